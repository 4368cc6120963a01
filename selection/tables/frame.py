"""A file's cells with a row per sample and a column per variable, whichever way it was saved."""

import difflib
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from dvine.common.wording import listed
from selection.tables.files.cells import MISSING, NUMBER, WORD, Category, Cells
from selection.tables.files.layout import ID_NAME
from selection.tables.files.records import Record
from selection.tables.messages import Obstacle, Remedy, renaming, setting
from selection.values.kinds import has_detection_limit, is_mostly_words
from selection.values.numbers import is_number, tidy

_FEWEST_COUNTED = 10  # Fewer rows than this can count up by chance.
_BLOCK = 1 << 18  # Cells that are copied at a time.


@dataclass(frozen=True)
class Frame:
    """Named columns of numbers, words and gaps, which remember their place in the file.

    Attributes
    ----------
    headers : list of str
        The columns' names as written. They may be empty or repeated.
    kinds : ndarray of shape (n, p)
        NUMBER, WORD or MISSING for each cell.
    cells, records
        The contents, in the file's own orientation. A file that is not text has no records.
    samples, sample_columns
        If the file was transposed, each sample's name and its column in the file.
    excluded, label_columns, categories, measurements, id_column, aliases
        What the file's format says of the columns: see `Declaration`.
    source : str or None
        The file's name.
    """

    headers: list[str]
    kinds: NDArray[np.uint8]
    cells: Cells
    records: Sequence[Record] = ()
    samples: list[str] | None = None
    sample_columns: NDArray[np.intp] | None = None
    excluded: Mapping[int, str] = field(default_factory=dict)
    label_columns: frozenset[int] = frozenset()
    categories: Mapping[int, Category] = field(default_factory=dict)
    measurements: range = range(0)
    id_column: int | None = None
    aliases: Sequence[str] = ()
    source: str | None = None

    @classmethod
    def of(cls, headers: list[str] | None, cells: Cells, records: Sequence[Record] = ()) -> Self:
        """Name the columns of `cells`."""
        headers = headers or [f"V{j + 1}" for j in range(cells.kinds.shape[1])]
        return cls(headers, cells.kinds, cells, records)

    def __len__(self) -> int:
        return len(self.kinds)

    @cached_property
    def names(self) -> list[str]:
        """A distinct name for each column: V3 for an unnamed third, a#1 and a#2 for two a's."""
        names = [header or f"V{j + 1}" for j, header in enumerate(self.headers)]
        counts = Counter(names)
        seen: Counter[str] = Counter()
        for j, name in enumerate(names):
            while counts[name] > 1 and names[j] in counts:
                seen[name] += 1
                names[j] = f"{name}#{seen[name]}"
        return names

    def shown_name(self, j: int) -> str:
        """Return what a message calls column `j`."""
        return "(row names)" if j == 0 and not self.headers[0] else self.names[j]

    def matches(self, name: str) -> list[int]:
        """Find the columns called `name`; failing that, those called so in another letter case."""
        name = tidy(name)
        for fold in (str, str.casefold):
            for names in (self.headers, self.names, self.aliases):
                found = [j for j, other in enumerate(names) if fold(other) == fold(name)]
                if found:
                    return found
        return []

    def find_all(self, name: str, flag: str, is_response_file: bool = False) -> list[int]:
        """Like `matches`, but explain a miss. `flag` is the option that gave the name."""
        found = self.matches(name)
        if not found:
            hint, remedy = self._hint(name, flag, is_response_file)
            cause = f"There is no column {name!r} ({flag}). {hint}"
            raise Obstacle(cause, remedy=remedy, detour=renaming(flag, name))
        return found

    def _hint(self, name: str, flag: str, is_response_file: bool) -> tuple[str, Remedy | None]:
        """Guess why no column has this name. A response file has no flags for its layout."""
        if tidy(name).casefold() in map(str.casefold, self.samples or self.text(0)):
            if is_response_file:
                return "A row has that name, but this file needs a row per sample.", None
            if self.samples is None:
                hint = "A row has that name: if the variables are in rows, give --transpose."
                return hint, setting(transpose=True, names=None)
            hint = "That is the name of a sample, since the variables are read from rows."
            return hint, setting(transpose=False, names=None)

        line = None if is_response_file else self.line_with(name)
        if line is not None:
            hint = f"Line {line} has that name: if it is the header, give --header {line}."
            return hint, setting(header=line)
        if "," in name and all(map(self.matches, name.split(","))):
            return "Separate several names with spaces.", renaming(flag, name, *name.split(","))

        known = {other.casefold(): other for other in self.names}
        close = [known[other] for other in difflib.get_close_matches(name.casefold(), known, 3)]
        if close:
            return f"Did you mean {' or '.join(map(repr, close))}?", renaming(flag, name, close[0])
        hint = f"The columns are: {listed(known.values())}."
        if flag in ("--drop", "--keep", "--na-in", "--na-level"):
            return hint, renaming(flag, name)
        return hint, None

    def line_with(self, name: str) -> int | None:
        """Find a line of data near the top that has a cell `name`, and so may be the header."""
        if self.sample_columns is not None:
            return None
        n_searched = 1 if is_number(name) else 5  # Further down, a number may well be a value.
        for record in self.records[:n_searched]:
            if tidy(name).casefold() in (tidy(cell).casefold() for cell in record.cells):
                return record.line
        return None

    def find(self, name: str, flag: str, is_response_file: bool = False) -> int:
        """Find the one column called `name`."""
        found = self.find_all(name, flag, is_response_file)
        if len(found) > 1:
            raise Obstacle(
                f"{len(found)} columns are called {name!r}. Give {flag} one of: "
                f"{listed(self.names[j] for j in found)}.",
                remedy=renaming(flag, name, self.names[found[0]]),
            )
        return found[0]

    def values(self, j: int) -> NDArray[np.float64]:
        """Return column `j` as it is stored: see `Cells`."""
        values = self.cells.values
        return values[:, j] if self.sample_columns is None else values[j, self.sample_columns]

    def numbers(self, j: int) -> NDArray[np.float64]:
        """Return column `j`, with NaN for words and gaps."""
        return np.where(self.kinds[:, j] == NUMBER, self.values(j), np.nan)

    def matrix(self, rows: NDArray[np.intp], columns: NDArray[np.intp]) -> NDArray[np.float64]:
        """Like `numbers`, for a part of the table. It needs no more memory than its result."""
        X = np.empty((len(rows), len(columns)))
        for part in _blocks(len(columns), len(rows)):
            if self.sample_columns is None:
                values = self.cells.values[np.ix_(rows, columns[part])]
            else:
                values = self.cells.values[np.ix_(columns[part], self.sample_columns[rows])].T
            kinds = self.kinds[np.ix_(rows, columns[part])]
            X[:, part] = np.where(kinds == NUMBER, values, np.nan)
        return X

    def count(self, kind: int, rows: NDArray[np.intp] | slice = slice(None)) -> NDArray[np.intp]:
        """Count the cells of one kind among `rows`, in each column."""
        blocks = (self.kinds[rows, part] for part in _blocks(len(self.headers), len(self)))
        return np.concatenate([np.count_nonzero(block == kind, axis=0) for block in blocks])

    def has_gaps(self, rows: NDArray[np.intp], columns: NDArray[np.intp]) -> NDArray[np.bool_]:
        """Tell which of `rows` have a gap in any of `columns`."""
        found = np.zeros(len(rows), dtype=bool)
        for part in _blocks(len(columns), len(rows)):
            found |= (self.kinds[np.ix_(rows, columns[part])] == MISSING).any(axis=1)
        return found

    def text(self, j: int) -> list[str]:
        """Return column `j` as written, with "" for a gap. 007 stays 007."""
        kinds = self.kinds[:, j].tolist()
        values = self.values(j).tolist()
        written = self._as_written(j) if NUMBER in kinds else []
        texts = []
        for i, kind in enumerate(kinds):
            if kind == NUMBER:
                texts.append(tidy(written[i]))
            elif kind == WORD:
                texts.append(self.cells.words.texts[int(values[i])])
            else:
                texts.append("")
        return texts

    def _as_written(self, j: int) -> list[str]:
        """Return the spelling of the numbers in column `j`, which `cells` does not keep."""
        if not self.records:
            return [repr(value).removesuffix(".0") for value in self.values(j).tolist()]
        if self.sample_columns is None:
            return [record.cell(j) for record in self.records]
        cells = self.records[j].cells
        return [cells[k] for k in self.sample_columns.tolist()]

    def distinct(self, j: int) -> set[str]:
        """Return the different values of column `j`, as written."""
        return set(self.text(j)) - {""}

    def declared_order(self, j: int) -> tuple[str, ...]:
        """Return the values of an ordered category, the lowest first; () for any other column.

        They are spelt as in `text`. A level that no row has is left out.
        """
        category = self.categories.get(j)
        if category is None or not category.is_ordered:
            return ()
        present = self.distinct(j)
        return tuple(level for level in category.levels if level in present)

    def gap_words(self, j: int) -> list[str]:
        """Return how each gap of column `j` was written, if the file is text: "NA", "?" or ""."""
        if not self.records:
            return []
        if self.sample_columns is None:
            kinds = self.cells.kinds[:, j]
        else:
            kinds = self.cells.kinds[j, self.sample_columns]
        return [self.cells.words.texts[int(word)] for word in self.values(j)[kinds == MISSING]]

    def locate(self, i: int, j: int) -> str:
        """Say where a cell is in the file."""
        row = f"row {i + 1}" if self.samples is None else f"sample {self.samples[i]!r}"
        if not self.records:
            return row
        record = self.records[i if self.sample_columns is None else j]
        return f"{row} (line {record.line})"

    def is_text(self, j: int, rows: NDArray | slice = slice(None)) -> bool:
        """Tell a column of text from one of numbers, which may have stray words."""
        is_word = self.kinds[rows, j] == WORD
        is_numeric = self.kinds[rows, j] == NUMBER
        if not is_mostly_words(int(np.count_nonzero(is_word)), int(np.count_nonzero(is_numeric))):
            return False
        values = self.values(j)[rows]
        words = np.unique(values[is_word])
        numbers = np.unique(values[is_numeric])
        return not has_detection_limit(len(words), len(numbers))

    def is_identifier(self, j: int) -> bool:
        """Tell whether column `j` names the rows, or groups of them, instead of measuring."""
        if j == self.id_column:
            return True
        if j in self.measurements and j not in self.excluded:
            return False
        is_unnamed_first = j == 0 and not self.headers[0]
        if not (is_unnamed_first or ID_NAME.fullmatch(self.headers[j])):
            return self.is_counter(j)
        numbers = self.values(j)[self.kinds[:, j] == NUMBER]
        if (numbers != np.round(numbers)).any() and not self.is_text(j):
            return False
        if is_unnamed_first:
            return len(set(self.text(0))) > len(self) / 2
        if len(self) <= 2 or not np.isin(numbers, (0, 1)).all():
            return True
        return self.distinct(j) != {"0", "1"}  # A column "patient" may mean yes or no.

    def is_counter(self, j: int) -> bool:
        """Tell whether column `j` only numbers the rows."""
        if len(self) < _FEWEST_COUNTED:
            return False
        with np.errstate(over="ignore"):
            column = self.numbers(j)
            return bool(column[0] % 1 == 0 and (np.diff(column) == 1).all())

    @cached_property
    def gap_counts(self) -> NDArray[np.intp]:
        """The number of gaps in each column."""
        return self.count(MISSING)

    @cached_property
    def percent_signs(self) -> dict[int, list[int]]:
        """The rows that have a percent sign, for each column that has any."""
        found: dict[int, list[int]] = {}
        if self.sample_columns is None:
            for record, position in _percent_cells(self.records):
                found.setdefault(position, []).append(record)
            return found
        row_of = {position: i for i, position in enumerate(self.sample_columns.tolist())}
        for record, position in _percent_cells(self.records):
            if position in row_of:
                found.setdefault(record, []).append(row_of[position])
        return found


def _percent_cells(records: Sequence[Record]) -> Iterator[tuple[int, int]]:
    """Yield the position of each record with a percent sign, and of the cell in that record."""
    for i, record in enumerate(records):
        if "%" in record.text:
            yield from ((i, j) for j, cell in enumerate(record.cells) if "%" in cell)


def _blocks(n_columns: int, n_rows: int) -> list[slice]:
    """Split the columns, so that no temporary array is as large as the table."""
    step = max(1, _BLOCK // max(1, n_rows))
    return [slice(start, start + step) for start in range(0, n_columns, step)]
