"""Counts, lists and users' own text in messages. This file imports nothing slow."""

from collections.abc import Iterable, Sequence


def counted(count: int, noun: str) -> str:
    """Return "1 row" or "2 rows"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def printable(text: str, width: int | None = None) -> str:
    """Make a user's text safe for a terminal: spell out line breaks and escape codes.

    Past `width` it loses its middle, since similar names differ at an end.
    """
    text = "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)
    if width is None or len(text) <= width:
        return text
    half = (width - 2) // 2
    return f"{text[:half]}..{text[-half:]}"


def shown(text: str) -> str:
    """Fit a user's text into a message, where even an empty one must be visible."""
    return printable(text, 60) or "''"


def joined(texts: Sequence[str], limit: int | None, separator: str = ", ") -> str:
    """Join `texts`, and count those past `limit`."""
    hidden = 0 if limit is None else len(texts) - limit
    return separator.join(texts[:limit]) + (f" and {hidden:,} more" if hidden > 0 else "")


def listed(items: Iterable[object], limit: int | None = 12, separator: str = ", ") -> str:
    """Like `joined`, for a user's own names or values."""
    return joined([shown(str(item)) for item in items], limit, separator)


def aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    """Return a table's lines: the first column flush left, and the others flush right."""
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = ([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])] for row in cells)
    return ["  ".join(line).rstrip() for line in lines]


def percent(share: float) -> str:
    """Write a level as the user gave it: 0.2 is "20%", and 0.125 is "12.5%"."""
    return f"{100 * share:.4g}%"
