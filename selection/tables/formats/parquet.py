"""Parquet, through pyarrow. Each column has a type, and pandas may have marked an index."""

from collections.abc import Callable, Iterator
from typing import IO, Any

from numpy.typing import NDArray

from selection.tables.files.cells import Cells
from selection.tables.files.numbers import tidy
from selection.tables.formats.base import Declaration, Syntax, library
from selection.tables.messages import Obstacle, TableError

_EXACT = 2**53  # Larger whole numbers are IDs, which float64 would change.
_CELLS_AT_A_TIME = 1 << 21


def _read(content: IO[bytes], _: Callable[[], Iterator[str]], names: str | None) -> Declaration:
    parquet = library("pyarrow.parquet", "a Parquet file", "parquet")
    try:
        return _declare(parquet.ParquetFile(content))
    except (TableError, MemoryError):
        raise
    except Exception as error:  # pyarrow passes on whatever its decoders raise.
        raise Obstacle(f"The Parquet file is damaged or cut short ({error}).") from None


def _declare(file: Any) -> Declaration:
    from pyarrow import types

    schema, n_rows = file.schema_arrow, file.metadata.num_rows
    pandas, known = schema.pandas_metadata or {}, set(schema.names)
    index = [n for n in pandas.get("index_columns", []) if isinstance(n, str) and n in known]
    about = pandas.get("columns", [])
    categories = {own["field_name"] for own in about if own["pandas_type"] == "categorical"}
    names = index + [name for name in schema.names if name not in index]
    if len(known) < len(names) or not (names and n_rows):
        raise Obstacle("The Parquet file has no rows, or its columns lack distinct names.")

    cells, set_aside, worded = Cells.empty(n_rows, len(names)), {}, set()
    step = max(1, _CELLS_AT_A_TIME // n_rows)
    for start in range(0, len(names), step):
        part = file.read(names[start : start + step], use_threads=False)
        for j, name in enumerate(names[start : start + step], start):
            column, is_nested = part[name], types.is_nested(part[name].type)
            if name not in categories and (numbers := _numbers(column, types)) is not None:
                cells.put_numbers(j, numbers)
                continue
            if is_nested or types.is_temporal(column.type):
                set_aside[j] = "lists or records" if is_nested else "a date"
            cells.put_words(j, [""] * n_rows if is_nested else _labels(column, types))
            worded.add(j)
    headers = ["" if name.startswith("__index_level_") else tidy(name) for name in names]
    return Declaration(
        (headers, cells),
        set_aside=set_aside,
        worded=frozenset(worded),
        id_column=0 if len(index) == 1 else None,
    )


def _numbers(column: Any, types: Any) -> NDArray | None:
    """Return a column as floats, if that is what it holds."""
    tests = types.is_integer, types.is_floating, types.is_decimal, types.is_boolean
    if not any(test(column.type) for test in tests):
        return None
    numbers = column.cast("float64", safe=False).to_numpy()
    return None if types.is_integer(column.type) and (abs(numbers) >= _EXACT).any() else numbers


def _labels(column: Any, types: Any) -> list[object]:
    # Python's own dates cannot hold nanoseconds.
    return (column.cast("string") if types.is_temporal(column.type) else column).to_pylist()


PARQUET = Syntax("Parquet", rb"PAR1(?:\x15|.{0,600}\0)", _read)
