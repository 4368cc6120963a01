"""The columns of a pandas, polars or pyarrow table, or of an array, without importing those."""

from collections.abc import Iterator
from typing import Any

from numpy.typing import NDArray

from dvine.common.validation import is_arrow, unmasked

_CATEGORIES = ("category", "categorical", "enum", "dictionary")
_TIMES = ("date", "time", "duration", "period")
_ABSENT = ("", "nan", "NaN", "<NA>", "NaT")


def is_categorical(dtype: Any) -> bool:
    """Tell whether a column's type says that its values are names, even if they are numbers."""
    return str(dtype).casefold().startswith(_CATEGORIES)


def declared_order(column: Any) -> tuple[Any, ...] | None:
    """Return the classes of an ordered pandas category, lowest first. None for other columns."""
    dtypes = dtypes_of(column)
    if len(dtypes) == 1 and getattr(dtypes[0], "ordered", False):
        return tuple(getattr(dtypes[0], "categories", ())) or None
    return None


def is_temporal(dtype: Any) -> bool:
    """Tell whether a column's type is a date, a time of day or a duration."""
    return str(dtype).casefold().startswith(_TIMES)


def is_absent(label: object) -> bool:
    """Tell whether a label is one of the libraries' marks for a missing value."""
    return label is None or str(label) in _ABSENT


def dtypes_of(table: Any) -> list[Any]:
    """Return the type of each column of a frame, or the one type of a series or an array."""
    if is_arrow(table):
        return list(table.schema.types)
    if hasattr(type(table), "null_count") and hasattr(type(table), "type"):  # A pyarrow column.
        return [table.type]
    return [table.dtype] if hasattr(table, "dtype") else list(getattr(table, "dtypes", []))


def columns_of(table: Any) -> Iterator[tuple[NDArray[Any], Any]]:
    """Yield the values and the type of each column of a 2-D table."""
    if is_arrow(table):
        for column in table.columns:
            yield unmasked(column), column.type
    elif hasattr(table, "get_columns"):  # A polars frame.
        for column in table.get_columns():
            yield unmasked(column), column.dtype
    elif hasattr(table, "iloc"):  # A pandas frame.
        for _, column in table.items():
            yield unmasked(column), column.dtype
    else:
        for column in unmasked(table).T:
            yield column, column.dtype
