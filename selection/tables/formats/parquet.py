"""Parquet, through pyarrow: one file, or a folder of parts. pandas may have marked an index."""

import base64
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from itertools import chain
from pathlib import Path
from typing import IO, Any, NamedTuple
from urllib.parse import unquote

import numpy as np
from numpy.typing import NDArray

from dvine.common.wording import listed
from selection.tables.files.cells import Category, Cells
from selection.tables.files.limits import check_shape
from selection.tables.formats.base import Declaration, Syntax, library
from selection.tables.messages import Note, Obstacle, TableError
from selection.tables.reasons import DATE, INDEX
from selection.values.numbers import MISSING_WORDS, tidy

_EXACT = 2**53  # Larger whole numbers are IDs, which float64 would change.
_NUMBER = re.compile(  # 007 is an ID.
    r"[-+]?((0|[1-9][0-9]{0,14})(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?"
)
_TEXT_TYPES = ("string", "large_string", "string_view", "binary", "large_binary", "binary_view")
_NO_PARTITION = "__HIVE_DEFAULT_PARTITION__"
_CELLS_AT_A_TIME = 1 << 21


class _Stored(NamedTuple):
    """A table as Parquet holds it."""

    names: list[str]
    n_rows: int
    read: Callable[[list[str]], Any]  # It returns those columns, as a pyarrow table.
    is_ordered: dict[str, bool]  # It has an entry for each column that is a category.
    index_names: list[str]  # The columns that are pandas' index.
    # pandas stores a RangeIndex as its name and its ends. None stands for values that are lost.
    ranges: dict[str, NDArray | None]


def _read(content: IO[bytes], _: Callable[[], Iterator[str]], names: str | None) -> Declaration:
    parquet = library("pyarrow.parquet", "a Parquet file", "parquet")
    with _decoding("The Parquet file"):
        return _declare(_stored(parquet.ParquetFile(content)))


@contextmanager
def _decoding(what: str) -> Iterator[None]:
    try:
        yield
    except (TableError, MemoryError):
        raise
    except Exception as error:  # pyarrow passes on whatever its decoders raise.
        raise Obstacle(f"{what} is damaged or cut short ({error}).") from None


def _stored(file: Any) -> _Stored:
    names = file.schema_arrow.names
    n_rows = file.metadata.num_rows
    pandas = file.schema_arrow.pandas_metadata or {}
    index_names = []
    ranges: dict[str, NDArray | None] = {}
    for index in pandas.get("index_columns", []):
        if isinstance(index, str) and index in names:
            index_names.append(index)
        elif isinstance(index, dict) and index["name"]:
            # The range outlives a filter or a split into parts, and then describes other rows.
            ids = range(index["start"], index["stop"], index["step"])
            ranges[str(index["name"])] = np.array(ids) if len(ids) == n_rows else None

    is_ordered = {
        field.name: field.type.ordered
        for field in _written_schema(file)
        if hasattr(field.type, "ordered")
    }
    for column in pandas.get("columns", []):
        if column["pandas_type"] == "categorical":
            is_ordered[column["field_name"]] = bool((column["metadata"] or {}).get("ordered"))
    read = partial(file.read, use_threads=False)
    return _Stored(names, n_rows, read, is_ordered, index_names, ranges)


def _written_schema(file: Any) -> Any:
    """Return the types as they were written. pyarrow reads a dictionary of numbers as numbers."""
    import pyarrow

    encoded = (file.metadata.metadata or {}).get(b"ARROW:schema")
    if encoded is None:
        return file.schema_arrow
    return pyarrow.ipc.read_schema(pyarrow.py_buffer(base64.b64decode(encoded)))


def read_folder(folder: str) -> Declaration:
    """Read the Parquet files below a folder as one table. A subfolder site=A makes a column."""
    root = Path(folder)
    paths = _part_paths(root)
    parquet = library("pyarrow.parquet", "a folder of Parquet files", "parquet")
    import pyarrow

    parts: list[_Stored] = []
    tables = []
    for path in paths:
        with _decoding(f"The part {path}"), parquet.ParquetFile(root / path) as file:
            parts.append(_stored(file))
            check_shape(sum(part.n_rows for part in parts), len(parts[0].names))
            tables.append(_with_partitions(file.read(use_threads=False), path))
        differing = set(tables[0].column_names) ^ set(tables[-1].column_names)
        if differing:
            raise Obstacle(
                f"{paths[0]} and {path} are not parts of one table: only one of them has "
                f"{listed(sorted(differing))}. Give one file."
            )
    try:
        table = pyarrow.concat_tables(tables, promote_options="permissive")
    except pyarrow.ArrowException as error:
        raise Obstacle(f"The folder's files give a column different types ({error}).") from None

    first = parts[0]
    ranges: dict[str, NDArray | None] = {}
    for name in first.ranges:
        pieces = [ids for part in parts if (ids := part.ranges.get(name)) is not None]
        ranges[name] = np.concatenate(pieces) if len(pieces) == len(parts) else None
    partitions = dict.fromkeys(set(table.column_names) - set(first.names), False)
    is_ordered = first.is_ordered | partitions
    whole = _Stored(
        table.column_names, table.num_rows, table.select, is_ordered, first.index_names, ranges
    )
    with _decoding("A Parquet file of the folder"):
        return _declare(whole)


def _part_paths(root: Path) -> list[Path]:
    """List the files below `root`. Names that start with _ or a point are the writer's own."""
    if (root / "_delta_log").exists():
        raise Obstacle("The folder is a Delta table, which keeps deleted rows: save it as Parquet.")
    paths = []
    for path in sorted(root.rglob("*")):
        below = path.relative_to(root)
        if path.is_dir() or any(part.startswith(("_", ".")) for part in below.parts):
            continue
        with path.open("rb") as file:
            if file.read(4) != b"PAR1":
                raise Obstacle(
                    f"This is a folder, and {below} in it is not Parquet. Give one file, or a "
                    "folder that holds only the parts of a Parquet table."
                )
        paths.append(below)
    if not paths:
        raise Obstacle("This is a folder, with no Parquet file in it. Give a file.")
    return paths


def _with_partitions(table: Any, path: Path) -> Any:
    """Add a column for each folder such as site=A in a part's `path`."""
    import pyarrow

    for folder in path.parent.parts:
        name, equals, value = map(unquote, folder.partition("="))
        if equals and name not in table.column_names:
            labels = [None if value == _NO_PARTITION else value] * table.num_rows
            table = table.append_column(name, pyarrow.array(labels, pyarrow.string()))
    return table


def _declare(stored: _Stored) -> Declaration:
    from pyarrow import types

    n_rows = stored.n_rows
    if len(set(stored.names)) < len(stored.names) or not (stored.names and n_rows):
        raise Obstacle("The Parquet file has no rows, or its columns lack distinct names.")
    index_names = stored.index_names
    names = index_names + [name for name in stored.names if name not in index_names]
    ranges = {name: ids for name, ids in stored.ranges.items() if ids is not None}
    notes = [
        Note.of_warning(
            f"The index {name!r} is lost: pandas saved only its range, which is not that of these "
            "rows. To keep such IDs, call reset_index() before saving."
        )
        for name in stored.ranges
        if name not in ranges
    ]

    cells = Cells.empty(n_rows, len(ranges) + len(names))
    label_columns = set()
    categories = {}
    excluded = {}
    if len(index_names) > 1:
        excluded = dict.fromkeys(range(len(index_names)), INDEX)
    for ids in ranges.values():
        cells.put_numbers(0, ids)
    for j, (name, column) in enumerate(_columns(stored, names), len(ranges)):
        numbers = None if name in stored.is_ordered else _numbers(column, types)
        if numbers is not None:
            cells.put_numbers(j, numbers)
            continue
        label_columns.add(j)
        if types.is_nested(column.type):
            excluded[j] = "lists or records"
            cells.put_words(j, [""] * n_rows)
        elif types.is_temporal(column.type):
            excluded[j] = DATE
            cells.put_words(j, column.cast("string").to_pylist())  # datetime lacks nanoseconds.
        else:
            cells.put_words(j, _labels(column))
            if name in stored.is_ordered:
                categories[j] = _category(name, column, stored.is_ordered[name], notes)

    names = [*ranges, *names]
    headers = ["" if name.startswith("__index_level_") else tidy(name) for name in names]
    return Declaration(
        (headers, cells),
        excluded=excluded,
        label_columns=frozenset(label_columns),
        categories=categories,
        id_column=0 if len(index_names) + len(ranges) == 1 else None,
        notes=notes,
    )


def _columns(stored: _Stored, names: list[str]) -> Iterator[tuple[str, Any]]:
    """Yield each name with its column, reading a few at a time to save memory."""
    step = max(1, _CELLS_AT_A_TIME // stored.n_rows)
    for start in range(0, len(names), step):
        batch_names = names[start : start + step]
        batch = stored.read(batch_names)
        for name in batch_names:
            yield name, batch[name]


def _labels(column: Any) -> list[Any]:
    """Return a column's values. Bytes are text that was saved without its encoding."""
    return [
        value.decode(errors="backslashreplace") if isinstance(value, bytes) else value
        for value in column.to_pylist()
    ]


def _category(name: str, column: Any, is_ordered: bool, notes: list[Note]) -> Category:
    """Return a category's levels. Only those that are text come back in their order."""
    if hasattr(column.type, "ordered"):
        dictionaries = sorted((chunk.dictionary for chunk in column.chunks), key=len, reverse=True)
        return Category.of(chain.from_iterable(map(_labels, dictionaries)), is_ordered)
    levels = [level for level in _labels(column.unique()) if level is not None]
    if not is_ordered:
        return Category.of(levels)
    if all(isinstance(level, int | float) for level in levels):
        notes.append(Note(f"Took the ordered levels of {name!r}, which are numbers, as rising."))
        return Category.of(sorted(levels), is_ordered=True)
    notes.append(Note(f"The file does not give the order of the levels of {name!r}."))
    return Category.of(levels)


def _numbers(column: Any, types: Any) -> NDArray | None:
    """Return a column as floats, if that is what it holds, even as text."""
    if types.is_duration(column.type):
        return column.to_numpy() / np.timedelta64(1, "D")
    if str(column.type) in _TEXT_TYPES:
        texts = [(text or "").strip() for text in _labels(column)]
        texts = ["nan" if text.casefold() in MISSING_WORDS else text for text in texts]
        are_numbers = all(text == "nan" or _NUMBER.fullmatch(text) for text in texts)
        return np.array(texts, dtype=np.float64) if are_numbers else None
    tests = types.is_integer, types.is_floating, types.is_decimal, types.is_boolean
    if not any(test(column.type) for test in tests):
        return None
    numbers = column.cast("float64", safe=False).to_numpy()
    return None if types.is_integer(column.type) and (abs(numbers) >= _EXACT).any() else numbers


PARQUET = Syntax("Parquet", rb"PAR1(?:\x15|.{0,600}\0)", _read)
