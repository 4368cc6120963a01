"""Parquet, through pyarrow. Each column has a type, and pandas may have marked an index."""

from collections.abc import Callable, Iterator
from typing import IO, Any

from selection.tables.files.cells import Cells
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
    import pyarrow as arrow

    schema, n_rows = file.schema_arrow, file.metadata.num_rows
    index = [
        n for n in (schema.pandas_metadata or {}).get("index_columns", []) if n in schema.names
    ]
    names = index + [name for name in schema.names if name not in index]
    if len(set(names)) < len(names) or not (names and n_rows):
        raise Obstacle("The Parquet file has no rows, or its columns lack distinct names.")
    cells, set_aside, worded = Cells.empty(n_rows, len(names)), {}, set()
    step, kinds = max(1, _CELLS_AT_A_TIME // n_rows), arrow.types
    for start in range(0, len(names), step):
        part = file.read(names[start : start + step], use_threads=False)
        for j, name in enumerate(names[start : start + step], start):
            column = part[name]
            kind = column.type
            is_number = kinds.is_floating(kind) or kinds.is_decimal(kind) or kinds.is_boolean(kind)
            if is_number or kinds.is_integer(kind):
                numbers = column.cast(arrow.float64(), safe=False).to_numpy()
                if is_number or not (abs(numbers) >= _EXACT).any():
                    cells.put_numbers(j, numbers)
                    continue
            if kinds.is_temporal(kind) or kinds.is_nested(kind):
                set_aside[j] = "a date" if kinds.is_temporal(kind) else "lists or records"
            is_plain = not kinds.is_nested(kind)
            cells.put_words(
                j, column.cast(arrow.string()).to_pylist() if is_plain else [""] * n_rows
            )
            worded.add(j)
    headers = ["" if name.startswith("__index_level_") else name for name in names]
    return Declaration(
        (headers, cells),
        set_aside=set_aside,
        worded=frozenset(worded),
        id_column=0 if len(index) == 1 and (0 in worded or not headers[0]) else None,
    )


PARQUET = Syntax("Parquet", rb"PAR1(?:\x15|.{0,600}\0)", _read)
