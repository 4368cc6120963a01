"""Open a file: by its format if it declares one, and otherwise by the general reader."""

import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from itertools import islice
from typing import IO, NamedTuple

from selection.tables.files.cells import parse_records
from selection.tables.files.layout import Layout, find_layout
from selection.tables.files.numbers import GLUE, find_decimal
from selection.tables.files.records import (
    DELIMITERS,
    Record,
    find_delimiter,
    sheet_records,
    split_lines,
)
from selection.tables.files.source import (
    Source,
    find_encoding,
    head_of,
    name_of,
    open_content,
    text_lines,
)
from selection.tables.files.workbook import is_workbook, sheet_rows
from selection.tables.formats.base import Declaration, Text
from selection.tables.formats.registry import DIALECTS, SYNTAXES
from selection.tables.frame import Frame
from selection.tables.messages import Notes, Obstacle, setting
from selection.tables.options import DECIMAL_MARKS, Options

_HEAD_BYTES = 1 << 20  # An ARFF file may open with a whole README.
_TOP_LINES, _END_LINES, _SIGN_CHARACTERS = 300, 10, 1000


class Loaded(NamedTuple):
    """A file's cells as they stand in it, and what it declares."""

    frame: Frame
    declaration: Declaration
    notes: Notes
    decimal: str
    facts: list[str]  # Its format, delimiter and so on, in a few words each.


class File:
    """A source, which is opened once and parsed again only if the options for that change."""

    def __init__(self, source: Source, stack: ExitStack) -> None:
        self.name, self._source, self._stack = name_of(source), source, stack
        self._content: IO[bytes] | None = None
        self._last: tuple[object, Loaded] | None = None
        self.notes = Notes()  # Those of the latest parsing, even if that failed.

    @property
    def is_parsed(self) -> bool:
        """Whether the latest parsing succeeded."""
        return self._last is not None

    def load(self, options: Options, wanted: str | None = None) -> Loaded:
        """Parse the file. Of several sheets, the only one with the name `wanted` is taken."""
        if self._content is None:
            self._content = open_content(self._source, self._stack)
        o = options
        key = o.delimiter, o.decimal, o.encoding, o.header, o.sheet, o.names, o.plain
        if self._last is None or self._last[0] != key:
            self._last, self.notes = None, Notes()  # Free the old cells first.
            self._last = key, _Loader(self._content, options, wanted, self.notes).load()
        return self._last[1]


@contextmanager
def opened(source: Source, second: Source | None) -> Iterator[tuple[File, File | None]]:
    """Hold a table's file, and its response file if any."""
    with ExitStack() as stack:
        yield File(source, stack), None if second is None else File(second, stack)


def plain_records(source: Source) -> list[Record]:
    """Return the records of a small file that has no header or types to speak of."""
    with ExitStack() as stack:
        return _Loader(open_content(source, stack), Options(), None, Notes()).records()[0]


class _Loader:
    def __init__(
        self, content: IO[bytes], options: Options, wanted: str | None, notes: Notes
    ) -> None:
        self.content, self.options, self.wanted, self.notes = content, options, wanted, notes
        self.encoding: str | None = None

    def load(self) -> Loaded:
        name, declaration, delimiter = self._declaration()
        facts = [name or ("a workbook" if is_workbook(self.content) else "delimited text")]
        if name is not None:
            self.notes.said.insert(0, f"Recognised the file as {name}.")
        self.notes.said += declaration.notes
        table, decimal = declaration.table, "."
        if isinstance(table, Layout):
            decimal = declaration.decimal or self._decimal(table, declaration, delimiter)
            cells = parse_records(table.body, decimal, declaration.worded)
            frame = Frame.of(table.names, cells, table.body)
            spelt = {mark: word for word, mark in DELIMITERS.items()}.get(delimiter or "")
            facts += [f"delimiter {spelt or repr(delimiter)}"] * (delimiter is not None)
            facts += [f"decimal {'point' if decimal == '.' else 'comma'}"]
        else:
            frame = Frame.of(*table)
        return Loaded(frame, declaration, self.notes, decimal, facts + [self.encoding or ""])

    def _declaration(self) -> tuple[str | None, Declaration, str | None]:
        if self.options.sheet is not None and not is_workbook(self.content):
            cause = "--sheet is for xlsx workbooks, and this is a text file or the like."
            raise Obstacle(cause, remedy=setting(sheet=None))
        head = head_of(self.content, _HEAD_BYTES)
        if head.startswith((b"\xff\xfe", b"\xfe\xff")):
            head = head.decode("utf-16", "ignore").encode()
        for syntax in SYNTAXES:
            if re.match(syntax.sign, head, re.DOTALL):
                return syntax.name, syntax.read(self.content, self._lines, self.options.names), None
        records, delimiter = self.records()
        for dialect in () if self.options.plain else DIALECTS:
            if (sign := _find_sign(dialect.sign, records)) is not None:
                notes = Notes()
                declared = dialect.declare(Text(records, sign, notes, self.options.header))
                if declared is not None and self._agrees(declared, records):
                    self.notes.include(notes)
                    return dialect.name, declared, delimiter
        return None, Declaration(find_layout(records, self.options.header, self.notes)), delimiter

    def _agrees(self, declaration: Declaration, records: list[Record]) -> bool:
        """Tell whether the option --header, if given, names the header that was declared."""
        line, table = self.options.header, declaration.table
        if line is None or not isinstance(table, Layout):
            return True
        if line == 0 or table.names is None:
            return line == 0 and table.names is None
        named = (r.cell(r.width // 2).strip() for r in records if r.line == line)
        return next(named, None) in table.names

    def _lines(self) -> Iterator[str]:
        if self.encoding is None:
            self.encoding = find_encoding(self.content, self.options.encoding, self.notes)
        return text_lines(self.content, self.encoding)

    def records(self) -> tuple[list[Record], str | None]:
        """Return the records that are not blank, and the delimiter: None for a workbook."""
        if is_workbook(self.content):
            rows = sheet_rows(self.content, self.options.sheet, self.wanted, self.notes)
            return sheet_records(rows), None
        given = self.options.delimiter or self._declared_tab()
        delimiter = find_delimiter(self._lines(), given)
        return split_lines(self._lines(), delimiter), delimiter

    def _declared_tab(self) -> str | None:
        """Cells full of commas or semicolons can mislead the search for a delimiter."""
        top = [line[:_SIGN_CHARACTERS] for line in islice(self._lines(), _TOP_LINES)]
        top = [line.replace('"', "").rstrip("\n") for line in top]
        is_signed = any(re.match(dialect.sign, line) for dialect in DIALECTS for line in top)
        return "tab" if is_signed and all("\t" in line for line in top[-3:-1]) else None

    def _decimal(self, layout: Layout, declaration: Declaration, delimiter: str | None) -> str:
        skipped = declaration.set_aside if declaration.naming else ()
        rows = (row.text for i, row in enumerate(layout.body) if i not in skipped)
        return DECIMAL_MARKS[self.options.decimal] or find_decimal(rows, delimiter, self.notes)


def _find_sign(sign: str, records: list[Record]) -> int | None:
    n = len(records)
    for i in (*range(min(n, _TOP_LINES)), *range(max(_TOP_LINES, n - _END_LINES), n)):
        text = records[i].text if i < 2 else records[i].start(_SIGN_CHARACTERS)
        if re.match(sign, text.replace(GLUE, "\t")):
            return i
    return None
