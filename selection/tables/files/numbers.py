"""Tell numbers from words and from missing cells, under a decimal point or a decimal comma."""

import math
import re
import unicodedata
from collections.abc import Iterable, Iterator
from itertools import islice

from selection.tables.messages import Notes, Obstacle, setting

GLUE = "\0"  # Joins the cells of a record. No text that is read contains it.
MISSING_WORDS = frozenset(["", "na", "nan", "?", "#n/a", "n/a", "<na>", "null", "."])

_CURRENCY = "$€£¥"
_PLAIN = str.maketrans(
    {"\u2212": "-", "\u2013": "-", "\u2019": "'"}
    | dict.fromkeys("\u200b\u200e\u200f\u2060\ufeff")  # Invisible marks.
)
_ENOUGH_EVIDENCE = 2000
# A point that cannot be grouping thousands: 1.5, 0.125 or 1234.567.
_TELLING_POINT = re.compile(r"\.(?:(?!\d{3}(?:\0|$))|(?<=\d{4}\.)|(?<!\d\.)|(?<=0\.)(?<!\d0\.))")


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


def find_decimal(rows: Iterable[str], delimiter: str | None, notes: Notes) -> str:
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
        raise Obstacle(
            f"The number {example!r} can be {to_number(example, '.'):g} or "
            f"{to_number(example, ','):g}, and no other number settles it. Give the decimal "
            "mark with --decimal point or --decimal comma.",
            remedy=setting(decimal="point" if "." in example or delimiter != ";" else "comma"),
        )
    if doubtful and delimiter is not None:
        notes.append(
            f"The point in numbers like {doubtful['.']} was read as a decimal point. If it "
            "groups thousands, give --decimal comma."
        )
    return "."


def _marked_cells(rows: Iterable[str]) -> Iterator[str]:
    """Yield the cells with a point or a comma, but only a few if a row's are all like 1.234."""
    for row in rows:
        if "." in row or "," in row:
            cells = (cell for cell in row.split(GLUE) if "." in cell or "," in cell)
            yield from cells if "," in row or _TELLING_POINT.search(row) else islice(cells, 3)
