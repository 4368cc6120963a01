"""Split a file into records of cells, after finding its delimiter."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import NamedTuple

from selection.tables.messages import TableError
from selection.tables.numbers import GLUE, is_number
from selection.tables.source import find_encoding, is_workbook, sheet_rows, text_lines

DELIMITERS = {"tab": "\t", "semicolon": ";", "pipe": "|", "comma": ",", "space": " "}

_COMMENT = re.compile(r"\s*(?:!|//|#(?!(?:N/A|DIV/0!|VALUE!|REF!|NAME\?|NUM!|NULL!)))")
_DECLARATION = re.compile(r'"?sep=(.)"?\s*', re.IGNORECASE)  # Excel's first line.
_FOREIGN_DELIMITER = re.compile(r"[\t;|,]")
_SAMPLE_LINES, _SAMPLE_CHARACTERS = 60, 2000


class Record(NamedTuple):
    """One row of the file. Its cells are kept in one string, a fifth of the memory of a list."""

    line: int
    text: str
    width: int

    @classmethod
    def of(cls, line: int, cells: list[str]) -> "Record":
        """Pack `cells`, which start on `line` of the file."""
        return cls(line, GLUE.join(cells), len(cells))

    @property
    def cells(self) -> list[str]:
        """The cells, as written."""
        return self.text.split(GLUE)

    @property
    def is_comment(self) -> bool:
        """Whether the record starts with a comment mark."""
        return _COMMENT.match(self.text) is not None

    def resized(self, width: int) -> "Record":
        """Add or remove empty cells at the end, to come as close to `width` as possible."""
        if width >= self.width:
            return Record(self.line, self.text + GLUE * (width - self.width), width)
        cells = self.cells
        while len(cells) > width and not cells[-1].strip():
            cells.pop()
        return Record.of(self.line, cells)


def read_records(
    data: bytes, encoding: str | None, delimiter: str | None, sheet: str | None, notes: list[str]
) -> tuple[list[Record], str | None]:
    """Return the records that are not blank, and the delimiter (None for a workbook)."""
    if is_workbook(data):
        rows = enumerate(sheet_rows(data, sheet, notes), 1)
        records = [Record.of(line, cells) for line, cells in rows if "".join(cells).strip()]
        width = max((record.width for record in records), default=0)
        return [record.resized(width) for record in records], None
    if sheet is not None:
        raise TableError("--sheet is for xlsx workbooks, and this is a text file.")
    encoding = find_encoding(data, encoding, notes)
    lines = text_lines(data, encoding)
    first = next(lines, "")
    if declared := _DECLARATION.fullmatch(first):
        delimiter, first = delimiter or declared[1], "\n"
    if delimiter is None:
        delimiter = _find_delimiter(text_lines(data, encoding))
    delimiter = DELIMITERS.get(delimiter, "\t" if delimiter == r"\t" else delimiter)
    if len(delimiter) != 1 or delimiter in '"\r\n':
        raise TableError(
            f"--delimiter takes one character, or one of {', '.join(DELIMITERS)}; "
            f"got {delimiter!r}."
        )
    return list(_split(chain([first], lines), delimiter)), delimiter


def _reader(lines: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _split(lines: Iterable[str], delimiter: str) -> Iterator[Record]:
    numbered = enumerate(lines, 1)
    for number, line in numbered:
        # A quoted cell may go on over further lines, but a quote in a comment means nothing.
        further = () if _COMMENT.match(line) else _continuation(numbered, number, line, delimiter)
        try:
            cells = next(_reader(chain([line], further), delimiter), [])
        except csv.Error as error:
            raise TableError(
                f"Line {number} cannot be split into cells ({error}). Look for a quote that is "
                "never closed, or give --delimiter."
            ) from None
        if any(map(str.strip, cells)):
            yield Record.of(number, cells)


def _continuation(
    numbered: Iterator[tuple[int, str]], start: int, first: str, delimiter: str
) -> Iterator[str]:
    """Yield the further lines of a quoted cell, unless the quote is swallowing whole rows."""
    for _, line in numbered:
        like_a_row = line.count(delimiter) == first.count(delimiter) > 1 and delimiter != " "
        if like_a_row and '"' not in line:
            break
        yield line
    raise TableError(f"Line {start} opens a quote that is never closed.")


def _find_delimiter(lines: Iterable[str]) -> str:
    """Choose the delimiter that gives rows of equal length, and the most numbers."""
    content = (line for line in lines if line.strip() and not _COMMENT.match(line))
    sample = list(islice(content, _SAMPLE_LINES))

    def score(delimiter: str) -> float:
        rows = [next(_reader([line[:_SAMPLE_CHARACTERS]], delimiter), []) for line in sample]
        widths = Counter(
            len(row) if len(line) <= _SAMPLE_CHARACTERS or len(row) == 1 else -1  # Cut short.
            for row, line in zip(rows, sample, strict=True)
        )
        width, agreeing = max(widths.items(), key=lambda item: item[::-1], default=(1, 0))
        if width == 1:
            return -2.0
        cells = [cell for row in rows for cell in row[:30]]
        words = [cell for cell in cells if not is_number(cell)]
        numeric = 1 - sum(map(len, words)) / max(1, sum(map(len, cells)))
        unsplit = sum(_FOREIGN_DELIMITER.search(word) is not None for word in words) / len(cells)
        return agreeing / len(rows) + 2 * numeric - unsplit

    scores = {delimiter: score(delimiter) for delimiter in DELIMITERS.values()}
    scores[" "] -= 0.5  # Spaces occur in any text, so they must win clearly.
    tabs = Counter(line.strip().count("\t") > 0 for line in sample)
    if tabs[True] > tabs[False]:  # Splitting at spaces would pass for splitting at tabs.
        del scores[" "]
    return max(scores, key=scores.__getitem__)
