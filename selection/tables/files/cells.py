"""Every cell of a file as a number, a word or a gap, in nine bytes each."""

import math
from array import array
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from selection.tables.files.limits import check_shape
from selection.tables.files.records import SEPARATOR, Record
from selection.values.numbers import MISSING_WORDS, tidy, to_number

NUMBER, WORD, MISSING = range(3)


class Category(NamedTuple):
    """The levels that a file declares for a column. If they are ordered, the lowest is first."""

    levels: tuple[str, ...]
    is_ordered: bool = False

    @classmethod
    def of(cls, levels: Iterable[object], is_ordered: bool = False) -> "Category":
        """Spell the levels as their cells are spelt."""
        return cls(tuple(dict.fromkeys(map(_word, levels))), is_ordered)


def _word(label: object) -> str:
    return "" if label is None else tidy(str(label))


@dataclass(frozen=True)
class Words:
    """The distinct words of a file. A cell holds its word's position."""

    texts: list[str] = field(default_factory=list)
    positions: dict[str, int] = field(default_factory=dict)

    def add(self, word: str) -> int:
        """Return the position of `word`, which may be new."""
        if word not in self.positions:
            self.positions[word] = len(self.texts)
            self.texts.append(word)
        return self.positions[word]


@dataclass(frozen=True)
class Cells:
    """A matrix of cells. `values` holds a number, or the position of the word that was written."""

    values: NDArray[np.float64]
    kinds: NDArray[np.uint8]
    words: Words

    @classmethod
    def empty(cls, n_rows: int, n_columns: int) -> Self:
        """Return cells that are all numbers, still to be filled in."""
        check_shape(n_rows, n_columns)
        shape = n_rows, n_columns
        return cls(np.empty(shape), np.full(shape, NUMBER, dtype=np.uint8), Words())

    def put_numbers(self, j: int | slice, numbers: NDArray) -> None:
        """Fill columns with numbers. NaN is a gap, and infinity a word, as it is in a text file."""
        self.values[:, j] = numbers
        values = self.values[:, j]
        kinds = self.kinds[:, j]
        kinds[np.isnan(values)] = MISSING
        for infinity in (math.inf, -math.inf):
            found = values == infinity
            if found.any():
                values[found] = self.words.add(str(infinity))
                kinds[found] = WORD

    def put_words(self, j: int, labels: Iterable[object]) -> None:
        """Fill a column with labels, even if they look like numbers. None and "" are gaps."""
        words = [_word(label) for label in labels]
        self.values[:, j] = [self.words.add(word) for word in words]
        self.kinds[:, j] = [WORD if word else MISSING for word in words]


def parse_records(
    records: Sequence[Record], decimal: str, label_columns: Collection[int] = ()
) -> Cells:
    """Read records of one width. In the `label_columns`, every cell is a label or empty."""
    cells = Cells.empty(len(records), records[0].width)
    is_label = np.isin(np.arange(records[0].width), list(label_columns))
    known_words: dict[str, tuple[float, int]] = {}  # The value and the kind, by the cell's text.
    for record, values, kinds in zip(records, cells.values, cells.kinds, strict=True):
        text = record.text
        values[:] = _plain_numbers(text, decimal)
        unparsed = np.flatnonzero(~np.isfinite(values) | is_label).tolist()
        if not unparsed:
            continue
        written = text.split(SEPARATOR, unparsed[-1] + 1)
        for j in unparsed:
            cell = written[j]
            if j in label_columns:
                word = tidy(cell)
                values[j] = cells.words.add(word)
                kinds[j] = WORD if word else MISSING
            elif cell in known_words:
                values[j], kinds[j] = known_words[cell]
            elif (number := to_number(cell, decimal)) is not None:
                values[j] = number
            else:
                word = tidy(cell)
                kind = MISSING if word.casefold() in MISSING_WORDS else WORD
                known_words[cell] = cells.words.add(word), kind
                values[j], kinds[j] = known_words[cell]
    return cells


def _plain_numbers(row: str, decimal: str) -> "array[float]":
    """Convert at the speed of `float`, leaving NaN wherever a closer look is needed."""
    row = row.replace("_", "?")  # float reads the ID 1_2 as twelve.
    if decimal == ",":
        row = row.replace(".", "?").replace(",", ".")
    numbers = array("d")
    cells = iter(row.split(SEPARATOR))
    while True:
        try:
            numbers.extend(map(float, cells))
            return numbers
        except ValueError:  # `extend` kept what came before, and `cells` resumes after it.
            numbers.append(math.nan)
