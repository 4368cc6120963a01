"""Checks on what users pass in, with errors that name the cause."""

import sys
from collections.abc import Mapping, Sequence
from numbers import Integral
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dvine.common.alignment import require_own_weights
from dvine.common.wording import listed

Seed: TypeAlias = int | np.random.Generator | np.random.SeedSequence | np.random.RandomState | None


def is_arrow(table: Any) -> bool:
    """Tell a pyarrow table or record batch, whose `columns` are its data and not their names."""
    return hasattr(type(table), "column_names") and hasattr(type(table), "schema")


def column_names(table: Any) -> tuple[str, ...] | None:
    """Return the column names of a frame or a table, and None for an array."""
    columns = table.schema.names if is_arrow(table) else getattr(table, "columns", None)
    return None if columns is None else tuple(str(name) for name in columns)


def names_or_default(names: Sequence[str] | None, p: int) -> tuple[str, ...]:
    """Return the names of p columns: x0, x1, ... if they have none."""
    return tuple(names) if names else tuple(f"x{j}" for j in range(p))


def as_names(names: Any, p: int) -> tuple[str, ...] | None:
    """Return a user's names for p columns as a tuple of strings, or None."""
    if isinstance(names, str):
        raise TypeError(f"names must be a list of strings, got {names!r}.")
    names = None if names is None else tuple(map(str, names))
    if names is not None and len(names) != p:
        raise ValueError(f"There are {len(names)} names for {p} variables.")
    return names


def column_number(variable: Any, names: Sequence[str]) -> int:
    """Return the number of the column that a user means by a name or a number."""
    if isinstance(variable, Integral) and 0 <= int(variable) < len(names):
        return int(variable)
    count = names.count(variable)
    if count != 1:
        raise ValueError(
            f"There are {count or 'no'} variables called {variable!r}. Give one of the names "
            f"({listed(names)}), or a column number from 0 to {len(names) - 1}."
        )
    return names.index(variable)


def unmasked(values: ArrayLike) -> NDArray[Any]:
    """Return `values` as an array, with NaN in place of pd.NA and of what a mask hides."""
    array = np.asarray(values)
    pandas = sys.modules.get("pandas")
    if array.dtype == object and pandas:
        absent = np.array([value is pandas.NA for value in array.flat], dtype=bool)
        array = np.where(absent.reshape(array.shape), np.nan, array)
    if isinstance(values, np.ma.MaskedArray) and np.ma.is_masked(values):
        numeric = array.dtype.kind in "biufc"
        return np.where(values.mask, np.nan, array if numeric else array.astype(object))
    return array


def as_matrix(
    table: ArrayLike, name: str = "X", min_rows: int = 1, *, allow_nan: bool = False
) -> NDArray[np.float64]:
    """Return `table` as a finite, C-ordered float matrix that shares no memory with it."""
    if hasattr(table, "toarray"):
        raise TypeError(f"{name} is sparse; pass a dense array ({name}.toarray()).")
    values = unmasked(table)
    if values.ndim != 2:
        raise ValueError(f"{name} must be 2-D, rows by variables; got shape {values.shape}.")
    if values.dtype.kind in "cmM":
        raise ValueError(f"{name} must hold real numbers, got dtype {values.dtype}.")
    if len(values) < min_rows or values.shape[1] == 0:
        raise ValueError(
            f"{name} needs at least {min_rows} row(s) and one column; got shape {values.shape}."
        )
    labels = column_names(table) or range(values.shape[1])
    try:
        matrix = np.array(values, dtype=np.float64, order="C")
    except (TypeError, ValueError):
        for label, column in zip(labels, values.T, strict=True):
            try:
                column.astype(np.float64)
            except (TypeError, ValueError) as error:
                raise ValueError(f"Column {label!r} of {name} is not numeric: {error}.") from None
        raise
    is_faulty = np.isinf(matrix) if allow_nan else ~np.isfinite(matrix)
    if is_faulty.any():
        row, column = np.argwhere(is_faulty)[0]
        cell = f"in column {labels[column]!r}, row {row}"
        if np.isnan(matrix[row, column]):
            raise ValueError(f"{name} contains NaN {cell}. Fill or drop the missing values.")
        raise ValueError(f"{name} contains infinity {cell}.")
    return matrix


def as_unit(values: ArrayLike, name: str, *, allow_nan: bool = False) -> NDArray[np.float64]:
    """Return `values` as floats, after checking that they lie in [0, 1]."""
    array = np.asarray(unmasked(values), dtype=np.float64)
    outside = (array < 0) | (array > 1) if allow_nan else ~((array >= 0) & (array <= 1))
    if outside.any():
        raise ValueError(
            f"{name} must lie in [0, 1], got {array[outside][0]}. "
            "pseudo_obs puts data on that scale."
        )
    return array


def as_count(value: Any, name: str, minimum: int = 0, limit: int | None = None) -> int:
    """Return `value` as an int, after checking that it is a whole number in that range."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < minimum:
        raise ValueError(f"{name} must be an integer of at least {minimum}, got {value!r}.")
    if limit is not None and int(value) > limit:
        raise ValueError(f"{name} is {value:,}, but the limit is {limit:,}.")
    return int(value)


def as_switch(value: Any, name: str) -> bool:
    """Return `value`, after checking that it is True or False: the text "no" would be true."""
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be True or False, got {value!r}.")
    return bool(value)


def as_generator(random_state: Seed) -> np.random.Generator:
    """Return a generator for any kind of seed. NumPy's global state is never used."""
    if isinstance(random_state, np.random.RandomState):
        return np.random.default_rng(random_state.randint(2**32, size=4, dtype=np.uint32))
    try:
        return np.random.default_rng(random_state)
    except (TypeError, ValueError):
        raise ValueError(
            "random_state must be None, a non-negative integer or a NumPy generator, "
            f"got {random_state!r}."
        ) from None


def as_weights(
    weights: ArrayLike | None, n: int, data: Mapping[str, Any]
) -> NDArray[np.float64] | None:
    """Check observation weights for n rows. A weight is the number of times that its row counts.

    `data` has the arguments that hold those rows, by name and as the user passed them.
    """
    if weights is None:
        return None
    if isinstance(weights, Mapping):
        raise TypeError("weights must be an array or a Series in the rows' order, not a dict.")
    values = np.array(unmasked(weights), dtype=np.float64)
    if values.shape != (n,):
        raise ValueError(f"weights must have shape ({n},), one for each row; got {values.shape}.")
    require_own_weights(weights, data)
    wrong = np.flatnonzero(~(np.isfinite(values) & (values >= 0)))
    if len(wrong):
        raise ValueError(
            f"weights must be finite and not negative, got {values[wrong[0]]} in row {wrong[0]}."
        )
    if not 2 <= values.sum() < 1e15:
        raise ValueError(
            f"The weights add up to {values.sum():.3g}, but a weight of 2 stands for two rows. "
            "Scale them to add up to the number of observations."
        )
    return values
