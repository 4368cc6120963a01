"""Tell numbers from words and from missing cells, under a decimal point or a decimal comma."""

import math
import re
import unicodedata
from array import array
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from selection.tables.messages import TableError

GLUE = "\0"  # Joins the cells of a record. No text that is read contains it.
NUMBER, MISSING = 0, 1  # A cell's code. Higher codes stand for words.
MISSING_WORDS = frozenset(["", "na", "nan", "?", "#n/a", "n/a", "<na>", "null", "."])

_CURRENCY = "$€£¥"
_PLAIN = str.maketrans(
    {"\u2212": "-", "\u2013": "-", "\u2019": "'"}
    | dict.fromkeys("\u200b\u200e\u200f\u2060\ufeff")  # Invisible marks.
)
_ENOUGH_EVIDENCE = 2000


def _number_pattern(decimal: str, groups: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{groups}]\d{{2}})*(?:[{groups}]\d{{3}})+"  # India groups by two.
    return re.compile(
        rf"([-+]?)[{_CURRENCY}]? ?([-+]?)({grouped}|\d*)(?:[{decimal}](\d*))?([eE][-+]?\d+)?"
        rf" ?([%{_CURRENCY}]?)"
    )


_PATTERNS = {".": _number_pattern(".", ", '"), ",": _number_pattern(",", ". '")}


def tidy(text: str) -> str:
    """Return `text` as it looks: without padding or invisible marks, and with plain spaces."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).strip().strip("\u200b\u200e\u200f\u2060\ufeff")
    return " ".join(text.split())


def to_number(text: str, decimal: str) -> float | None:
    """Read a number as a spreadsheet shows it, or return None.

    >>> to_number("1.234,5", ","), to_number("($1,200)", "."), to_number("1,5", ".")
    (1234.5, -1200.0, None)
    """
    text = tidy(text if text.isascii() else unicodedata.normalize("NFKC", text).translate(_PLAIN))
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1]
    match = _PATTERNS[decimal].fullmatch(text.lstrip("'"))
    if match is None:
        return None
    sign, late_sign, whole, fraction, exponent, unit = match.groups("")
    if not (whole or fraction) or (sign and late_sign):
        return None
    digits = "".join(filter(str.isdigit, whole))
    value = float(f"{sign}{late_sign}{digits}.{fraction}{exponent}")
    if not math.isfinite(value):
        return None
    return value / 100 if unit == "%" else value


def is_number(text: str) -> bool:
    """Tell whether `text` is a number under either decimal mark."""
    return to_number(text, ".") is not None or to_number(text, ",") is not None


def is_word(text: str) -> bool:
    """Tell whether `text` is neither a number nor missing."""
    return tidy(text).casefold() not in MISSING_WORDS and not is_number(text)


def find_decimal(rows: Iterable[str], delimiter: str | None, notes: list[str]) -> str:
    """Return the decimal mark, from the numbers that can be read in one way only."""
    votes, doubtful = {".": 0, ",": 0}, {}
    for seen, cell in enumerate(_marked_cells(rows)):
        point, comma = to_number(cell, "."), to_number(cell, ",")
        if (point is None) != (comma is None):
            votes["," if point is None else "."] += 1
        elif point != comma:
            doubtful["," if "," in cell else "."] = cell.strip()
        if seen >= _ENOUGH_EVIDENCE and votes["."] != votes[","]:
            break
    if any(votes.values()):
        return max(votes, key=votes.__getitem__)
    example = doubtful.get(",") or (doubtful.get(".") if delimiter == ";" else None)
    if example:
        raise TableError(
            f"The number {example!r} can be {to_number(example, '.'):g} or "
            f"{to_number(example, ','):g}, and no other number settles it. Give the decimal "
            "mark with --decimal point or --decimal comma."
        )
    if doubtful and delimiter is not None:
        notes.append(
            f"The point in numbers like {doubtful['.']} was read as a decimal point. If it "
            "groups thousands, give --decimal comma."
        )
    return "."


def _marked_cells(rows: Iterable[str]) -> Iterable[str]:
    for row in rows:
        if "." in row or "," in row:
            yield from (cell for cell in row.split(GLUE) if "." in cell or "," in cell)


def parse_rows(
    rows: Sequence[str], width: int, decimal: str, also_missing: Iterable[str]
) -> tuple[NDArray[np.float64], NDArray[np.int32], list[str]]:
    """Return the cells' values (NaN unless a number), their codes, and the word of each code."""
    missing = MISSING_WORDS | {tidy(word).casefold() for word in also_missing}
    values = np.empty((len(rows), width))
    codes = np.zeros((len(rows), width), dtype=np.int32)
    words = {"0": NUMBER, "": MISSING}
    known: dict[str, int] = {}
    for i, row in enumerate(rows):
        values[i] = _plain_numbers(row, decimal)
        others = np.flatnonzero(~np.isfinite(values[i])).tolist()
        cells = row.split(GLUE, others[-1] + 1) if others else []
        for j in others:
            cell = cells[j]
            if cell not in known:
                if (value := to_number(cell, decimal)) is not None:
                    values[i, j] = value
                    continue
                word = tidy(cell)
                is_missing = word.casefold() in missing
                known[cell] = MISSING if is_missing else words.setdefault(word, len(words))
            values[i, j], codes[i, j] = np.nan, known[cell]
    for word in missing:
        if (value := to_number(word, decimal)) is not None:  # A stand-in such as -999.
            codes[values == value] = MISSING
            values[values == value] = np.nan
    return values, codes, list(words)


def _plain_numbers(row: str, decimal: str) -> "array[float]":
    """Convert at the speed of `float`, leaving NaN wherever a closer look is needed."""
    row = row.replace("_", "?")  # float reads the ID 1_2 as twelve.
    if decimal == ",":
        row = row.replace(".", "?").replace(",", ".")
    numbers, cells = array("d"), iter(row.split(GLUE))
    while True:
        try:
            numbers.extend(map(float, cells))
            return numbers
        except ValueError:  # `extend` kept what came before, and `cells` resumes after it.
            numbers.append(math.nan)
