"""Tables of any library, taken apart into columns of numbers and put together again.

An ordered category, or one with two levels, is coded by its levels' places. A table goes back into
the library that it came from, which is imported only then.
"""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from importlib import import_module
from typing import Any, Self

import numpy as np

from dvine.common.arrays import Array
from dvine.common.validation import column_names, column_number, is_arrow, unmasked
from dvine.common.wording import listed

LIBRARIES = ("numpy", "dict", "pandas", "polars", "pyarrow")


class NamedArray(np.ndarray):
    """A matrix that remembers its `columns`, as long as only rows are picked from it."""

    columns: tuple[str, ...] | None = None

    @classmethod
    def of(cls, matrix: Array, columns: tuple[str, ...] | None) -> Self:
        """Name the columns of (n, d) data."""
        named = matrix.view(cls)
        named.columns = columns
        return named

    def __getitem__(self, index: Any) -> Any:
        picked = np.asarray(self)[index]
        keeps_columns = not isinstance(index, tuple) and np.ndim(picked) == self.ndim == 2
        return self.of(picked, self.columns) if keeps_columns else picked

    def __array_wrap__(self, result: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return np.asarray(result)[()] if return_scalar else np.asarray(result)

    def __repr__(self) -> str:
        return repr(np.asarray(self))


@dataclass(frozen=True)
class Column:
    """A column's name and type."""

    name: str | int
    dtype: str  # NumPy's name for its numbers, or "category" or "text".
    levels: tuple[Any, ...] | None = None
    is_ordered: bool = False
    own_dtype: str | None = None  # Its library's name for its type, or for a category's codes.

    @classmethod
    def of(cls, name: Any, values: Any) -> Self:
        """Describe a series or a vector."""
        name = int(name) if isinstance(name, int | np.integer) else str(name)
        levels, is_ordered = _declared_levels(values)
        array = _as_array(values)
        own_dtype = str(values.dtype) if hasattr(values, "name") else None
        if levels is None:
            dtype = _number_type(values, array)
            if dtype is not None:
                return cls(name, dtype, own_dtype=own_dtype)
            texts = [x for x in array.tolist() if not _is_gap(x)]
            if not all(isinstance(x, str) for x in texts):
                raise ValueError(
                    f"Column {name!r} holds neither numbers nor categories that can be modelled. "
                    "Turn dates and decimals into floats first."
                )
            column = cls(name, "text", tuple(sorted(set(texts))), own_dtype=own_dtype)
        else:
            codes = str(values.type.index_type) if hasattr(values, "to_pylist") else None
            column = cls(name, "category", levels, is_ordered, codes)
        if len(column.levels or ()) > 2 and not is_ordered:
            raise ValueError(
                f"Column {name!r} has categories without an order ({listed(column.levels or ())}), "
                "and a copula needs one. Make it an ordered category, or code it as numbers."
            )
        return column

    @property
    def is_discrete(self) -> bool:
        """Whether its type allows only separate values."""
        return not self.dtype.startswith("float")

    def encode(self, values: Any) -> Array:
        """Return values as numbers, with NaN for a gap."""
        array = _as_array(values)
        if self.levels is None:
            return self._as_floats(array)
        codes = {level: float(k) for k, level in enumerate(self.levels)}
        try:
            found = [np.nan if _is_gap(x) else codes[x] for x in array.ravel().tolist()]
        except KeyError as error:
            raise ValueError(
                f"Column {self.name!r} has no level {error}; it has {listed(self.levels)}."
            ) from None
        return np.reshape(found, array.shape)

    def decode(self, numbers: Array) -> Any:
        """Invert `encode`. Whole numbers that have become fractions, or too large, stay floats."""
        if self.levels is not None:
            return np.array(self.levels, dtype=object)[numbers.astype(int)]
        with np.errstate(invalid="ignore", over="ignore"):
            typed = numbers.astype(self.dtype)
        return numbers if self.is_discrete and (typed != numbers).any() else typed

    def _as_floats(self, array: Any) -> Array:
        try:  # A float32 column's 0.1 is not a float64's, so values pass through its own type.
            with np.errstate(over="ignore"):
                numbers = array.astype(float if self.is_discrete else self.dtype).astype(float)
        except (TypeError, ValueError) as error:
            raise ValueError(f"Column {self.name!r} is not numeric: {error}.") from None
        if np.isinf(numbers).any():
            raise ValueError(f"Column {self.name!r} contains infinity.")
        if self.is_discrete and (np.abs(numbers) > 2.0**53).any():
            raise ValueError(
                f"Column {self.name!r} has integers too large to tell apart as floats. Subtract "
                "an origin from it."
            )
        return numbers


@dataclass(frozen=True)
class Schema:
    """The columns of a table, and the library that it came from."""

    library: str
    columns: tuple[Column, ...]

    @classmethod
    def of(cls, table: Any) -> Self:
        """Describe a frame, a dict of columns or an (n, d) array."""
        home = type(table).__module__.partition(".")[0]
        library = "dict" if isinstance(table, Mapping) else home if home in LIBRARIES else "numpy"
        return cls(library, tuple(Column.of(*item) for item in columns_of(table).items()))

    @property
    def names(self) -> tuple[str, ...]:
        """The columns' names as text."""
        return tuple(str(column.name) for column in self.columns)

    def number(self, key: Any) -> int:
        """Find a column by its label; failing that, by its place."""
        if isinstance(key, bool | np.bool_):
            raise ValueError("Give columns by their names or numbers, not as True and False.")
        return column_number(str(key) if str(key) in self.names else key, self.names)

    def build(self, X: Array) -> Any:
        """Return (n, d) numbers as a table like the one described."""
        if self.library == "numpy" and all(column.levels is None for column in self.columns):
            return np.column_stack([c.decode(x) for c, x in zip(self.columns, X.T, strict=True)])
        values = {c.name: c.decode(x) for c, x in zip(self.columns, X.T, strict=True)}
        if self.library == "numpy":
            return np.column_stack(list(values.values()))
        if self.library == "dict":
            return values
        try:
            library = import_module(self.library)
        except ImportError:  # A saved model may be opened where its library is missing.
            return values
        build = {"pandas": _pandas_series, "polars": _polars_series, "pyarrow": _arrow_array}
        series = {c.name: build[self.library](library, c, values[c.name]) for c in self.columns}
        return library.table(series) if self.library == "pyarrow" else library.DataFrame(series)

    def to_dict(self) -> dict[str, Any]:
        """Return plain data for JSON."""
        return asdict(self)

    @classmethod
    def from_dict(cls, saved: dict[str, Any]) -> Self:
        """Invert `to_dict`."""
        if saved["library"] not in LIBRARIES:
            raise ValueError(f"its tables are of an unknown kind, {saved['library']!r}.")
        columns = []
        for column in saved["columns"]:
            levels = None if column["levels"] is None else tuple(column["levels"])
            if levels is None and np.dtype(column["dtype"]).kind not in "biuf":
                raise ValueError(f"a column has the type {column['dtype']!r}.")
            columns.append(Column(**column | {"levels": levels}))
        return cls(saved["library"], tuple(columns))


def columns_of(table: Any) -> dict[Any, Any]:
    """Return a table's columns by name, or by number if it has no names."""
    if isinstance(table, Mapping):
        return dict(table)
    names = column_names(table)
    if names is not None and len(set(names)) < len(names):
        raise ValueError("Two columns have the same name.")
    if is_arrow(table):
        return dict(zip(names or (), table.columns, strict=True))
    if names is not None and not isinstance(table, np.ndarray):
        return {name: table[name] for name in table.columns}
    array = unmasked(table)
    if array.ndim != 2:
        raise ValueError(f"The table must be 2-D, rows by variables; got shape {array.shape}.")
    return dict(zip(names or range(array.shape[1]), array.T, strict=True))


def _as_array(values: Any) -> Any:
    is_arrow_column = hasattr(values, "to_pylist")
    return unmasked(values.to_pylist() if is_arrow_column else values)


def _is_gap(value: Any) -> bool:
    return value is None or value != value


def _number_type(values: Any, array: Any) -> str | None:
    """Return NumPy's type for a column of numbers: the one that it would have without gaps."""
    if hasattr(values, "drop_nulls"):  # polars
        array = np.asarray(values.drop_nulls())
    elif hasattr(values, "drop_null"):  # pyarrow
        array = np.asarray(values.drop_null())
    elif hasattr(getattr(values, "dtype", None), "numpy_dtype"):  # pandas, with a mask
        array = np.empty(0, values.dtype.numpy_dtype)
    elif array.dtype == object:
        array = np.array([x for x in array.tolist() if not _is_gap(x)])
    return array.dtype.name if array.dtype.kind in "biuf" else None


def _declared_levels(values: Any) -> tuple[tuple[Any, ...] | None, bool]:
    """Return the levels of a categorical column, and whether they are ordered."""
    dtype: Any = getattr(values, "dtype", None)
    levels: Sequence[Any]
    if hasattr(dtype, "ordered"):  # pandas
        levels = dtype.categories.tolist()
        is_ordered = bool(dtype.ordered)
    elif type(dtype).__name__ == "Enum":  # polars
        levels = dtype.categories.to_list()
        is_ordered = True
    elif hasattr(getattr(values, "type", None), "ordered"):  # pyarrow
        whole = values.combine_chunks() if hasattr(values, "combine_chunks") else values
        levels = whole.dictionary.to_pylist()
        is_ordered = values.type.ordered
    else:
        return None, False
    if not all(isinstance(level, str | int | float) for level in levels):
        raise ValueError(
            f"The categories {listed(levels)} are neither text nor numbers. Rename them first."
        )
    return tuple(levels), is_ordered


def _pandas_series(pandas: Any, column: Column, values: Any) -> Any:
    if column.dtype == "category":
        return pandas.Categorical(values, column.levels, ordered=column.is_ordered)
    is_own_type = column.dtype in ("text", values.dtype.name)
    return pandas.Series(values, dtype=column.own_dtype if is_own_type else None)


def _polars_series(polars: Any, column: Column, values: Any) -> Any:
    if column.dtype == "category":
        return polars.Series(values.tolist(), dtype=polars.Enum(column.levels))
    if column.dtype == "text":
        is_categorical = str(column.own_dtype).startswith("Categorical")
        dtype = polars.Categorical if is_categorical else polars.String
        return polars.Series(values.tolist(), dtype=dtype)
    return polars.Series(values)


def _arrow_array(pyarrow: Any, column: Column, values: Any) -> Any:
    if column.dtype != "category":
        return pyarrow.array(values)
    codes = column.encode(values).astype(column.own_dtype)
    return pyarrow.DictionaryArray.from_arrays(codes, column.levels, ordered=column.is_ordered)
