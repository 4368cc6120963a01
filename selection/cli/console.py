"""Standard output and error, whatever is at their other end."""

import errno
import io
import os
import sys
from typing import Any, TextIO

from dvine.common.wording import printable


def prepare_streams() -> None:
    """Escape, rather than fail on, the characters that a console cannot show."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def say(text: object = "", end: str = "\n") -> None:
    """Print a result."""
    _write(sys.stdout, f"{text}{end}")


def say_data(text: str) -> None:
    """Print data for another program: in UTF-8, whatever the console uses."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")
    say(text, end="")


def tell(text: object) -> None:
    """Print a remark, a warning or an error."""
    _write(sys.stderr, f"{text}\n")


def show_warning(message: Warning | str, *details: Any, **more_details: Any) -> None:
    """Stand in for `warnings.showwarning`: a user has no use for a line of our source."""
    tell(f"Warning: {printable(str(message))}")


def explained(error: Exception) -> str:
    """Say what went wrong, without the name of the exception."""
    if isinstance(error, MemoryError):
        return (
            "Out of memory. The table, or the number of draws, copies or jobs, is too large here."
        )
    if isinstance(error, OSError) and error.filename is not None:
        return f"{error.filename}: {error.strerror}."
    return str(error)


def _write(stream: TextIO | None, text: str) -> None:
    if stream is None:
        return
    try:
        stream.write(text)
        stream.flush()
    except OSError as error:
        # Silence the stream, or Python would fail on it again at exit.
        with open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())
        # If the reader has merely left (EINVAL on Windows), files may still be due: carry on.
        if error.errno not in (errno.EPIPE, errno.EINVAL):
            raise
