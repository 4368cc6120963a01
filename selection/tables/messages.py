"""The reader's error, and the wording that its messages share."""

from collections.abc import Iterable


class TableError(ValueError):
    """A table cannot be read, or can be read in more than one way."""


def counted(count: int, noun: str) -> str:
    """Return "1 row" or "2 rows"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def shown(text: str) -> str:
    """Make a user's text safe for a terminal: short, with no line break or escape code."""
    text = text if len(text) <= 60 else text[:57] + "..."
    return text if text.isprintable() and text else repr(text)


def listed(items: Iterable[object], limit: int | None = 12) -> str:
    """Join `items` with commas, and count those past `limit`."""
    texts = [str(item) for item in items]
    hidden = 0 if limit is None else len(texts) - limit
    return ", ".join(map(shown, texts[:limit])) + (f" and {hidden:,} more" if hidden > 0 else "")
