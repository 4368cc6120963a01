"""What a format may declare about a file, and the two ways in which one is recognised."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from importlib import import_module
from typing import IO, Any, NamedTuple

from selection.tables.files.cells import Category, Cells
from selection.tables.files.layout import Layout, find_layout
from selection.tables.files.records import Record
from selection.tables.messages import Note


@dataclass(frozen=True)
class Declaration:
    """A table, and what its format says about it. Positions count from 0.

    Attributes
    ----------
    table : Layout, or a pair of names and Cells
        Text that is still to be parsed, or cells that a format has parsed itself.
    name_columns : sequence of int
        If each row is a variable, the columns that name it. The first filled one counts.
    position_column : int or None
        If each row is a place within what is named, the column that completes its name.
    samples : sequence of sequences of int
        If each row is a variable, the samples' columns. Of several such sets, the best is first.
    excluded : mapping
        The reason, by position, for each apparent variable that is only bookkeeping.
    missing_codes : mapping
        The values that mean "missing", by the variable's position.
    response_codes : mapping
        Like `missing_codes`, for a column only if it is the response.
    label_columns : frozenset of int
        If each row is a sample, the columns that hold labels, even if those look like numbers.
    categories : mapping
        The levels of those `label_columns` that list them.
    measurements : range
        If each row is a sample, the columns that are no IDs, whatever they are called.
    id_column : int or None
        If each row is a sample, the column of its ID.
    aliases : sequence of str
        If each row is a sample, second names by which flags find the columns too.
    notes : sequence of Note
        What a `Syntax` has to report.
    decimal : str or None
        The decimal mark, if the format fixes it.
    handles_names : bool
        Whether the format has dealt with the option --names.
    """

    table: Layout | tuple[list[str], Cells]
    name_columns: Sequence[int] = ()
    position_column: int | None = None
    samples: Sequence[Sequence[int]] = ()
    excluded: Mapping[int, str] = field(default_factory=dict)
    missing_codes: Mapping[int, Sequence[str]] = field(default_factory=dict)
    response_codes: Mapping[int, Sequence[str]] = field(default_factory=dict)
    label_columns: frozenset[int] = frozenset()
    categories: Mapping[int, Category] = field(default_factory=dict)
    measurements: range = range(0)
    id_column: int | None = None
    aliases: Sequence[str] = ()
    notes: Sequence[Note] = ()
    decimal: str | None = None
    handles_names: bool = False


class Text(NamedTuple):
    """Delimited text, or a sheet, in which a format's signature was found."""

    records: list[Record]
    signature: int  # The position of the record that has it.
    notes: list[Note]
    header_line: int | None  # The option --header.
    delimiter: str | None  # None for a sheet.

    def layout(self, header: int | None = None) -> Layout:
        """Find the table below the record `header`, by default the signature."""
        line = self.records[self.signature if header is None else header].line
        records = [record for record in self.records if record.line >= line]
        return find_layout(records, line, self.notes)


class Dialect(NamedTuple):
    """A format that is delimited text.

    Its `signature` matches the start of a line near the top or the end, with tabs between the
    cells. `declare` returns None if the file is not of this format after all. If the format
    `is_line_based`, a row ends with its line, so a quote that is not closed there is only text.
    """

    name: str
    signature: str
    declare: Callable[[Text], Declaration | None]
    is_line_based: bool = False


class Syntax(NamedTuple):
    """A format with a reader of its own.

    Its `signature` matches the start of the file. `read` takes the file, a function that yields
    its lines, and the option --names.
    """

    name: str
    signature: bytes
    read: Callable[[IO[bytes], Callable[[], Iterator[str]], str | None], Declaration]


def library(module: str, what: str, extra: str) -> Any:
    """Import a format's own library, or say how to get it."""
    try:
        return import_module(module)
    except ImportError:
        raise ImportError(
            f'Reading {what} needs {module.partition(".")[0]}: pip install ".[{extra}]". Or save '
            "the table as CSV."
        ) from None
