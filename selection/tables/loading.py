"""Open a file: by its format if it declares one, and otherwise by the general reader."""

import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from itertools import islice
from typing import IO, NamedTuple

from selection.tables.files.cells import parse_records
from selection.tables.files.decimal_mark import find_decimal
from selection.tables.files.layout import Layout, find_layout
from selection.tables.files.records import (
    DELIMITERS,
    SEPARATOR,
    Record,
    find_delimiter,
    sheet_records,
    split_lines,
)
from selection.tables.files.source import (
    Source,
    find_encoding,
    head_of,
    is_folder,
    name_of,
    open_content,
    text_lines,
)
from selection.tables.files.workbook import is_workbook, sheet_rows
from selection.tables.formats.base import Declaration, Dialect, Text
from selection.tables.formats.parquet import read_folder
from selection.tables.formats.registry import DIALECTS, SYNTAXES
from selection.tables.frame import Frame
from selection.tables.messages import Note, Obstacle, setting
from selection.tables.options import DECIMAL_MARKS, Options

_PARSING_OPTIONS = ("delimiter", "decimal", "encoding", "header", "sheet", "names", "plain")
_HEAD_BYTES = 1 << 20  # An ARFF file may open with a whole README.
# A format's signature is looked for in so many lines, besides comments, and in so much of each.
_TOP_LINES = 300
_END_LINES = 10
_SIGNATURE_CHARACTERS = 1000
_DELIMITER_NAMES = {delimiter: name for name, delimiter in DELIMITERS.items()}


class Loaded(NamedTuple):
    """A file's cells as they stand in it, and what it declares."""

    frame: Frame
    declaration: Declaration
    notes: list[Note]
    decimal: str
    properties: list[str]  # Its format, delimiter and so on, in a few words each.


class File:
    """A source, which is opened once and parsed again only if the options for that change."""

    def __init__(self, source: Source, stack: ExitStack) -> None:
        self.name = name_of(source)
        self.notes: list[Note] = []  # The notes of the latest parsing, even if that failed.
        self._source = source
        self._stack = stack
        self._content: IO[bytes] | None = None
        self._loaded: Loaded | None = None
        self._parsed_with: list[object] = []

    @property
    def is_parsed(self) -> bool:
        """Whether the latest parsing succeeded."""
        return self._loaded is not None

    def load(self, options: Options, wanted: str | None = None) -> Loaded:
        """Parse the file. Of several sheets, the only one with the name `wanted` is taken."""
        parsing_options = [getattr(options, option) for option in _PARSING_OPTIONS]
        if self._loaded is None or self._parsed_with != parsing_options:
            self._loaded = None  # Free the old cells first.
            self.notes = []
            self._loaded = self._parse(options, wanted)
            self._parsed_with = parsing_options
        return self._loaded

    def _parse(self, options: Options, wanted: str | None) -> Loaded:
        if is_folder(self._source):
            declaration = read_folder(self.name)
            assert not isinstance(declaration.table, Layout)
            kind = "a folder of Parquet files"
            self.notes += [Note(f"Recognised {kind}."), *declaration.notes]
            return Loaded(Frame.of(*declaration.table), declaration, self.notes, ".", [kind])
        if self._content is None:
            self._content = open_content(self._source, self._stack)
        return _Loader(self._content, options, wanted, self.notes).load()


@contextmanager
def opened(source: Source, second: Source | None) -> Iterator[tuple[File, File | None]]:
    """Hold a table's file, and its response file if any."""
    with ExitStack() as stack:
        yield File(source, stack), None if second is None else File(second, stack)


def plain_records(source: Source) -> list[Record]:
    """Return the records of a small file that has no header or types to speak of."""
    with ExitStack() as stack:
        records, _ = _Loader(open_content(source, stack), Options(), None, []).records()
    return records


class _Loader:
    def __init__(
        self, content: IO[bytes], options: Options, wanted: str | None, notes: list[Note]
    ) -> None:
        self.content = content
        self.options = options
        self.wanted = wanted
        self.notes = notes
        self.encoding: str | None = None

    def load(self) -> Loaded:
        name, declaration, delimiter = self._declaration()
        properties = [name or ("a workbook" if is_workbook(self.content) else "delimited text")]
        if name is not None:
            self.notes.insert(0, Note(f"Recognised the file as {name}."))
        self.notes.extend(declaration.notes)
        table = declaration.table
        if isinstance(table, Layout):
            decimal = declaration.decimal or self._decimal(table, declaration, delimiter)
            cells = parse_records(table.body, decimal, declaration.label_columns)
            frame = Frame.of(table.names, cells, table.body)
            if delimiter is not None:
                properties.append(f"delimiter {_DELIMITER_NAMES.get(delimiter, repr(delimiter))}")
            properties.append("decimal point" if decimal == "." else "decimal comma")
        else:
            decimal = "."
            frame = Frame.of(*table)
        if self.encoding is not None:
            properties.append(self.encoding)
        return Loaded(frame, declaration, self.notes, decimal, properties)

    def _declaration(self) -> tuple[str | None, Declaration, str | None]:
        """Return the format's name, what it declares, and the delimiter."""
        if self.options.sheet is not None and not is_workbook(self.content):
            cause = "--sheet is for xlsx workbooks, and this is a text file or the like."
            raise Obstacle(cause, remedy=setting(sheet=None))
        head = head_of(self.content, _HEAD_BYTES)
        if head.startswith((b"\xff\xfe", b"\xfe\xff")):
            head = head.decode("utf-16", "ignore").encode()
        for syntax in SYNTAXES:
            if re.match(syntax.signature, head, re.DOTALL):
                return syntax.name, syntax.read(self.content, self._lines, self.options.names), None
        records, delimiter = self.records()
        dialects = () if self.options.plain else DIALECTS
        starts = _searched_starts(records)
        for dialect in dialects:
            matches = (i for i, start in starts.items() if re.match(dialect.signature, start))
            position = next(matches, None)
            if position is None:
                continue
            notes: list[Note] = []  # They count only if this dialect is taken.
            text = Text(records, position, notes, self.options.header, delimiter)
            declared = dialect.declare(text)
            if declared is not None and self._agrees(declared, records):
                self.notes.extend(notes)
                return dialect.name, declared, delimiter
        return None, Declaration(find_layout(records, self.options.header, self.notes)), delimiter

    def _agrees(self, declaration: Declaration, records: list[Record]) -> bool:
        """Tell whether the option --header, if given, names the header that was declared."""
        line = self.options.header
        table = declaration.table
        if line is None or not isinstance(table, Layout):
            return True
        if line == 0 or table.names is None:
            return line == 0 and table.names is None
        header = next((record for record in records if record.line == line), None)
        return header is not None and header.cell(header.width // 2).strip() in table.names

    def _lines(self) -> Iterator[str]:
        if self.encoding is None:
            self.encoding = find_encoding(self.content, self.options.encoding, self.notes)
        return text_lines(self.content, self.encoding)

    def records(self) -> tuple[list[Record], str | None]:
        """Return the records that are not blank, and the delimiter: None for a workbook."""
        if is_workbook(self.content):
            rows = sheet_rows(self.content, self.options.sheet, self.wanted, self.notes)
            return sheet_records(rows), None
        dialects = self._tabbed_dialects()
        # Cells full of commas or semicolons can mislead the search for a delimiter.
        given = self.options.delimiter or ("tab" if dialects else None)
        delimiter = find_delimiter(self._lines(), given)
        is_line_based = delimiter == "\t" and any(dialect.is_line_based for dialect in dialects)
        return split_lines(self._lines(), delimiter, is_line_based), delimiter

    def _tabbed_dialects(self) -> list[Dialect]:
        """Return the formats whose signature is near the top, if the lines there have tabs."""
        top = [line[:_SIGNATURE_CHARACTERS] for line in islice(self._lines(), _TOP_LINES)]
        top = [line.replace('"', "").rstrip("\n") for line in top]
        if not all("\t" in line for line in top[-3:-1]):
            return []
        return [
            dialect
            for dialect in DIALECTS
            if any(re.match(dialect.signature, line) for line in top)
        ]

    def _decimal(self, layout: Layout, declaration: Declaration, delimiter: str | None) -> str:
        skipped = declaration.excluded if declaration.name_columns else ()
        rows = (row.text for i, row in enumerate(layout.body) if i not in skipped)
        return DECIMAL_MARKS[self.options.decimal] or find_decimal(rows, delimiter, self.notes)


def _searched_starts(records: list[Record]) -> dict[int, str]:
    """Return the starts of the records that may have a signature, by position and with tabs."""
    n = len(records)
    uncommented = (i for i, record in enumerate(records) if not record.is_comment)
    n_top = next(islice(uncommented, _TOP_LINES, None), n)
    starts = {}
    for i in (*range(n_top), *range(max(n_top, n - _END_LINES), n)):
        # A header can have its signature far to the right, so the first records are read whole.
        text = records[i].text if i < 2 else records[i].prefix(_SIGNATURE_CHARACTERS)
        starts[i] = text.replace(SEPARATOR, "\t")
    return starts
