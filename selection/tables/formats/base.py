"""What a format may declare about a file, and the two ways in which one is recognised."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from importlib import import_module
from typing import IO, Any, NamedTuple

from selection.tables.files.cells import Cells
from selection.tables.files.layout import Layout, find_layout
from selection.tables.files.records import Record
from selection.tables.messages import Notes

ABOUT_SAMPLES = "describes the samples"


@dataclass(frozen=True)
class Declaration:
    """A table, and what is known about it. Positions count from 0."""

    table: Layout | tuple[list[str], Cells]  # Text that is still to be parsed, or names and cells.
    # For a file with a variable in each row:
    naming: Sequence[int] = ()  # The columns that name the variables. The first filled one counts.
    samples: Sequence[Sequence[int]] = ()  # The samples' columns; if several lists, the best first.
    # These go by variable, which is then a row, and otherwise a column:
    set_aside: Mapping[int, str] = field(default_factory=dict)  # Bookkeeping, and what it is.
    codes: Mapping[int, Sequence[str]] = field(default_factory=dict)  # Values that mean "missing".
    # For a file with a sample in each row:
    worded: frozenset[int] = frozenset()  # The columns of labels, even if they look like numbers.
    id_column: int | None = None
    aliases: Sequence[str] = ()
    # For a format with a syntax of its own:
    notes: Sequence[str] = ()
    decimal: str | None = None
    took_names: bool = False  # Whether the format has dealt with the option --names.


class Text(NamedTuple):
    """Delimited text, or a sheet, in which a format's sign was found."""

    records: list[Record]
    sign: int  # Its position among the records.
    notes: Notes
    header_line: int | None  # The option --header.

    def layout(self, header: int | None = None) -> Layout:
        """Find the table below the record `header`, by default the sign."""
        line = self.records[self.sign if header is None else header].line
        return find_layout([r for r in self.records if r.line >= line], line, self.notes)


class Dialect(NamedTuple):
    """A format that is delimited text."""

    name: str
    sign: str  # Matches the start of a line near the top or the end, with tabs between its cells.
    declare: Callable[[Text], Declaration | None]  # None if the sign has misled.


class Syntax(NamedTuple):
    """A format with a reader of its own."""

    name: str
    sign: bytes  # Matches the start of the file.
    # From the file, a function that yields its lines, and the option --names.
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
