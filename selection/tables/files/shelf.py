"""Keep the text of a large file out of memory: it can be over twice the size of its numbers.

The text is needed again only now and then, for IDs such as 007 and for messages.
"""

import os
import tempfile
import weakref
from functools import cached_property
from typing import IO, NamedTuple

IN_MEMORY = 1 << 22  # Of a file's text, only what comes after this much goes to disk.


class Shelf:
    """A store of texts, which spills into a temporary file."""

    def __init__(self) -> None:
        self._size = 0

    def put(self, text: str) -> "str | Slip":
        """Return `text` itself while there is room, and later a slip to fetch it with."""
        self._size += len(text)
        if self._size <= IN_MEMORY:
            return text
        start = self._file.seek(0, os.SEEK_END)
        return Slip(self, start, self._file.write(text.encode()))

    def get(self, start: int, size: int) -> str:
        """Fetch `size` bytes of text. A character that is cut in two is left off."""
        self._file.seek(start)
        return self._file.read(size).decode(errors="ignore")

    @cached_property
    def _file(self) -> IO[bytes]:
        file = tempfile.TemporaryFile()  # noqa: SIM115
        weakref.finalize(self, file.close)
        return file


class Slip(NamedTuple):
    """Where a text is."""

    shelf: Shelf
    start: int
    size: int
