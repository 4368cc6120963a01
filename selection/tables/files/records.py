"""Split a file into records of cells, after finding its delimiter."""

import csv
import re
from collections import Counter, deque
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import NamedTuple

from selection.tables.files.limits import MAX_LINE, check_shape
from selection.tables.files.spill import SpilledText, SpillFile
from selection.tables.files.workbook import EXCEL_ERROR
from selection.tables.messages import Obstacle, setting
from selection.values.numbers import is_number

SEPARATOR = "\0"  # It joins the cells of a record. No text that is read contains it.
DELIMITERS = {"tab": "\t", "semicolon": ";", "pipe": "|", "comma": ",", "space": " "}

_COMMENT = re.compile(rf"\s*(?!{EXCEL_ERROR.pattern})(?:!|//|#)")
_SEP_LINE = re.compile(r'"?sep=(.)"?\s*', re.IGNORECASE)  # Excel may start with this.
_FOREIGN_DELIMITER = re.compile(r"[\t;|,]")
_QUOTED = re.compile(r'".*"')
_SAMPLE_LINES = 60
_SAMPLE_CHARACTERS = 2000


class Record(NamedTuple):
    """One row of the file. Its cells are kept in one string, a fifth of the memory of a list."""

    line: int
    width: int
    stored: str | SpilledText

    @classmethod
    def of(cls, line: int, cells: list[str], spill: SpillFile | None = None) -> "Record":
        """Pack `cells`, which start on `line` of the file."""
        text = SEPARATOR.join(cells)
        return cls(line, len(cells), text if spill is None else spill.store(text))

    def prefix(self, size: int = 256) -> str:
        """Return the start of the text, which is quick also for a long record in a spill file."""
        if isinstance(self.stored, str):
            return self.stored[:size]
        return self.stored.file.read(self.stored.offset, min(size, self.stored.size))

    @property
    def text(self) -> str:
        """All the cells, joined."""
        return self.stored if isinstance(self.stored, str) else self.prefix(self.stored.size)

    @property
    def cells(self) -> list[str]:
        """The cells, as written."""
        return self.text.split(SEPARATOR)

    def cell(self, j: int) -> str:
        """Return one cell, as written."""
        cells = self.prefix().split(SEPARATOR, j + 1)
        if len(cells) <= j + 1:  # The prefix may end within the cell.
            cells = self.text.split(SEPARATOR, j + 1)
        return cells[j]

    @property
    def is_comment(self) -> bool:
        """Whether the record starts with a comment mark."""
        return _COMMENT.match(self.prefix()) is not None

    def resized(self, width: int) -> "Record":
        """Add or remove empty cells at the end, to come as close to `width` as possible."""
        if width == self.width:
            return self
        cells = self.cells + [""] * (width - self.width)
        while len(cells) > width and not cells[-1].strip():
            cells.pop()
        spill = None if isinstance(self.stored, str) else self.stored.file
        return Record.of(self.line, cells, spill)


def sheet_records(rows: Iterable[list[str]]) -> list[Record]:
    """Return the rows of a sheet that are not blank, all of one width."""
    spill = SpillFile()
    numbered = enumerate(rows, 1)
    records = [Record.of(line, cells, spill) for line, cells in numbered if "".join(cells).strip()]
    width = max((record.width for record in records), default=0)
    check_shape(len(records), width)
    return [record.resized(width) for record in records]


def find_delimiter(lines: Iterator[str], given: str | None) -> str:
    """Return the delimiter: the one `given`, by name or not, else the declared or likeliest one."""
    first = next(lines, "")
    declared = _SEP_LINE.fullmatch(first)
    if given is None:
        given = declared[1] if declared else _likeliest_delimiter(chain([first], lines))
    delimiter = DELIMITERS.get(given, "\t" if given == r"\t" else given)
    if len(delimiter) != 1 or delimiter in '"\r\n\0':
        raise Obstacle(
            f"--delimiter takes one character, or one of {', '.join(DELIMITERS)}; got {given!r}.",
            remedy=setting(delimiter=None),
        )
    return delimiter


def split_lines(lines: Iterable[str], delimiter: str, is_line_based: bool = False) -> list[Record]:
    """Return the records that are not blank. Unless `is_line_based`, a cell may span lines."""
    records = []
    spill = SpillFile()
    numbered = enumerate(lines, 1)
    n_cells = 0
    for number, line in numbered:
        if number == 1 and _SEP_LINE.fullmatch(line):
            continue
        if delimiter != " ":
            check_shape(1, line.count(delimiter))
        if '"' in line and is_line_based:
            text = SEPARATOR.join(_cells_of_one_line(line, delimiter))
        elif '"' in line or delimiter == " ":
            text = SEPARATOR.join(_quoted_cells(line, number, numbered, delimiter))
        else:
            text = line.removesuffix("\n").replace(delimiter, SEPARATOR)
        if text.replace(SEPARATOR, "").strip():
            records.append(Record(number, text.count(SEPARATOR) + 1, spill.store(text)))
            n_cells += records[-1].width
            check_shape(len(records), n_cells // len(records))
    return records


def _reader(lines: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _cells_of_one_line(line: str, delimiter: str) -> list[str]:
    """Split a line. If its quotes do not pair up, they are a part of the text."""
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error:
        cells = line.removesuffix("\n").split(delimiter)
        return [cell[1:-1] if _QUOTED.fullmatch(cell) else cell for cell in cells]


def _quoted_cells(
    line: str, number: int, numbered: Iterator[tuple[int, str]], delimiter: str
) -> list[str]:
    # A quoted cell may go on over further lines, but a quote in a comment means nothing.
    further = () if _COMMENT.match(line) else _continuation(numbered, number, line, delimiter)
    usual_limit = csv.field_size_limit(MAX_LINE)
    try:
        return next(_reader(chain([line], further), delimiter), [])
    except csv.Error as error:
        raise Obstacle(
            f"Line {number} cannot be split into cells ({error}). Look for a quote that is "
            "never closed."
        ) from None
    finally:
        csv.field_size_limit(usual_limit)


def _continuation(
    numbered: Iterator[tuple[int, str]], start: int, first: str, delimiter: str
) -> Iterator[str]:
    """Yield the further lines of a quoted cell, unless the quote is swallowing whole rows."""
    # In a line that continues the cell, a quote is doubled, or it closes the cell.
    continues_cell = re.compile(rf'(?:[^"]|"")*+(?:$|"\s*(?:{re.escape(delimiter)}|$))')
    for _, line in numbered:
        has_row_width = line.count(delimiter) == first.count(delimiter) > 1 and delimiter != " "
        is_whole_row = has_row_width and line.count('"') % 2 == 0
        if is_whole_row or not continues_cell.match(line):
            break
        yield line
    raise Obstacle(f"Line {start} opens a quote that is never closed.")


def _likeliest_delimiter(lines: Iterable[str]) -> str:
    """Choose the delimiter that gives rows of equal length, and the most numbers."""
    sample = _sample_lines(lines)
    scores = {delimiter: _delimiter_score(sample, delimiter) for delimiter in DELIMITERS.values()}
    scores[" "] -= 0.5  # Spaces occur in any text, so they must win clearly.
    n_with_tabs = sum("\t" in line.strip() for line in sample)
    if n_with_tabs > len(sample) / 2:  # Splitting at spaces would pass for splitting at tabs.
        del scores[" "]
    return max(scores, key=scores.__getitem__)


def _sample_lines(lines: Iterable[str]) -> list[str]:
    """Return the first lines that are not comments. A long one is cut just past the limit."""
    sample = []
    comments: deque[str] = deque(maxlen=_SAMPLE_LINES)
    for line in filter(str.strip, lines):
        start = line[: _SAMPLE_CHARACTERS + 1]
        if _COMMENT.match(line):
            comments.append(start)
        else:
            sample.append(start)
        if len(sample) == _SAMPLE_LINES:
            break
    return sample or list(comments)  # With IDs such as #1 and #2, every line looks like a comment.


def _delimiter_score(sample: list[str], delimiter: str) -> float:
    rows = [next(_reader([line[:_SAMPLE_CHARACTERS]], delimiter), []) for line in sample]
    widths: Counter[int] = Counter()
    for row, line in zip(rows, sample, strict=True):
        is_cut_short = len(line) > _SAMPLE_CHARACTERS and len(row) != 1
        widths[-1 if is_cut_short else len(row)] += 1  # Rows of unknown width count as equal.
    usual_width = max(widths, key=lambda width: (widths[width], width), default=1)
    if usual_width == 1:
        return -2.0  # Any delimiter that splits the lines scores more.
    cells = [cell for row in rows for cell in row[:30]]
    words = [cell for cell in cells if not is_number(cell)]
    agreement = widths[usual_width] / len(rows)
    numeric_share = 1 - sum(map(len, words)) / max(1, sum(map(len, cells)))
    unsplit_share = sum(_FOREIGN_DELIMITER.search(word) is not None for word in words) / len(cells)
    return agreement + 2 * numeric_share - unsplit_share
