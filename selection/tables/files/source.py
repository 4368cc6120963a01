"""From a path or a stream to unpacked bytes that can be read many times, and to lines of text."""

import codecs
import io
import os
import re
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from importlib import import_module
from typing import IO, TypeAlias

from selection.tables.files.foreign import HEAD, refuse_foreign
from selection.tables.files.limits import check_line, check_shape, check_unpacking
from selection.tables.files.spill import IN_MEMORY
from selection.tables.messages import Note, Obstacle, TableError

Source: TypeAlias = str | os.PathLike[str] | IO[bytes] | IO[str]

_BYTE_ORDER_MARKS = {  # UTF-32's little-endian mark begins with UTF-16's, so it comes first.
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_COMPRESSIONS = {  # A signature, with its name and the standard module that unpacks it.
    rb"\x1f\x8b": ("gzip", "gzip"),
    rb"BZh\d1AY&SY": ("bzip2", "bz2"),
    rb"\xfd7zXZ\0": ("xz", "lzma"),
}
_BINARY = "The file has NUL bytes, so it is no text. Save the table as CSV, xlsx or Parquet."
_CHUNK = 1 << 20


def name_of(source: Source) -> str:
    """Return what messages call `source`."""
    if isinstance(source, str | os.PathLike):
        return os.fspath(source)
    name = str(getattr(source, "name", "the stream"))
    return "standard input" if name == "<stdin>" else name


def is_folder(source: Source) -> bool:
    """Tell whether `source` is the path of a folder."""
    return isinstance(source, str | os.PathLike) and os.path.isdir(source)


def open_content(source: Source, stack: ExitStack) -> IO[bytes]:
    """Return the unpacked content of `source`, open until `stack` closes. Names play no part."""
    if isinstance(source, str | os.PathLike):
        file: IO[bytes] = stack.enter_context(open(source, "rb"))  # noqa: SIM115
        if not file.seekable():
            file = _copied(_chunks(file), stack)
    else:
        file = _copied(_chunks(source), stack)
    for signature, (kind, module) in _COMPRESSIONS.items():
        if re.match(signature, head_of(file)):
            file = _copied(_unpacked(file, kind, module), stack)
            break
    refuse_foreign(head_of(file))
    return file


def head_of(content: IO[bytes], size: int = HEAD) -> bytes:
    """Return the first bytes."""
    content.seek(0)
    return content.read(size)


def _chunks(stream: IO[bytes] | IO[str]) -> Iterator[bytes]:
    encoder = codecs.getincrementalencoder("utf-8-sig")()  # The mark overrules --encoding.
    while chunk := stream.read(_CHUNK):
        yield encoder.encode(chunk) if isinstance(chunk, str) else chunk


def _copied(chunks: Iterator[bytes], stack: ExitStack) -> IO[bytes]:
    copy = stack.enter_context(tempfile.SpooledTemporaryFile(IN_MEMORY))  # noqa: SIM115
    for chunk in chunks:
        copy.write(chunk)
    return copy


def _unpacked(file: IO[bytes], kind: str, module: str) -> Iterator[bytes]:
    library = import_module(module)
    packed_size = file.seek(0, os.SEEK_END)
    unpacked_size = 0
    file.seek(0)
    try:
        with library.open(file) as stream:
            for chunk in _chunks(stream):
                unpacked_size += len(chunk)
                check_unpacking(packed_size, unpacked_size, kind)
                yield chunk
    except (TableError, MemoryError):
        raise
    except Exception as error:  # Each of the modules has errors of its own.
        raise Obstacle(f"The {kind} file is damaged or cut short ({error}).") from None


def find_encoding(content: IO[bytes], given: str | None, notes: list[Note]) -> str:
    """Return the encoding: the one the file marks, else `given`, else the first that fits."""
    try:
        b"0000".decode(given or "utf-8", "ignore")
    except (LookupError, ValueError):
        raise Obstacle(f"There is no text encoding called {given!r}.") from None
    start = head_of(content, 2000)
    marked = _marked_encoding(start)
    if not (marked or given):
        marked = _unmarked_utf16(start)
    known = marked or given
    for encoding in [known] if known else ["utf-8", "cp1252"]:
        if not _decodes(content, encoding):
            continue
        if encoding == "cp1252" and given is None:
            notes.append(
                Note(
                    "The file is not UTF-8, and was read as Windows-1252. If names look wrong, "
                    "give --encoding."
                )
            )
        return encoding
    advice = "Save it anew, as UTF-8." if marked else "Name its encoding with --encoding."
    raise Obstacle(f"The file has bytes that are not {known or 'utf-8'} text. {advice}")


def _marked_encoding(start: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if start.startswith(mark):
            return encoding
    return None


def _unmarked_utf16(start: bytes) -> str | None:
    """Recognise UTF-16 by its digits, in which every other byte is zero."""
    if start.count(0) <= len(start) / 4:
        return None
    return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"


def _decodes(content: IO[bytes], encoding: str) -> bool:
    """Tell whether the file is text in that encoding. Check its size on the way."""
    content.seek(0)
    n_lines = 0
    line_length = 0
    try:
        for text in codecs.iterdecode(_chunks(content), encoding):
            if "\0" in text:
                raise Obstacle(_BINARY)
            line_ends = text.count("\n") or text.count("\r")
            n_lines += line_ends
            line_length = 0 if line_ends else line_length + len(text)
            check_shape(n_lines, 1)
            check_line(line_length)
    except UnicodeError:
        if encoding == "cp1252" and b"\0" in head_of(content):  # No encoding would help.
            raise Obstacle(_BINARY) from None
        return False
    return True


def text_lines(content: IO[bytes], encoding: str) -> Iterator[str]:
    """Yield the lines one by one, whatever their ends. Only one such pass can run at a time."""
    content.seek(0)
    lines = io.TextIOWrapper(content, encoding)
    try:
        for line in lines:
            # Joined files carry byte-order marks in the middle; DOS ends a file with Ctrl-Z.
            yield line.lstrip("\ufeff\x1a")
    finally:
        with suppress(ValueError):  # The content has been closed.
            lines.detach()
