"""The files that a run writes: checked before the work, and never lost after it."""

import os
import sys
import tempfile
from argparse import Namespace
from collections.abc import Callable, Iterator
from itertools import count
from pathlib import Path

from dvine.common.writing import is_stream
from selection.cli.console import tell

_NOT_WRITTEN = (".xlsx", ".xls", ".ods", ".gz", ".zip", ".tsv", ".parquet", ".h5ad", ".pdf")
_SUFFIXES = {"output": ".csv", "report": ".html", "save_sampler": ".json"}


def output_faults(args: Namespace) -> Iterator[tuple[str, str, str | None]]:
    """Yield each option whose file cannot or must not be written, why, and a name that can."""
    inputs = [args.file, args.response_file, args.load_sampler, getattr(args, "group_file", None)]
    taken = {path: "an input" for path in inputs if path is not None}
    for option, suffix in _SUFFIXES.items():
        if (path := getattr(args, option, None)) is None:
            continue
        flag = "--" + option.replace("_", "-")
        if fault := _fault(path, flag, taken):
            path = _free_name(Path(option.removeprefix("save_") + suffix))
            yield option, fault, None if _fault(path, flag, taken) else path
        taken[path] = f"the file of {flag}"


def write(path: str, writer: Callable[[str], object]) -> None:
    """Call `writer`. If another program has locked the file meanwhile, take another name."""
    try:
        writer(path)
    except PermissionError:
        if not os.path.isfile(path):
            raise
        tell(f"Warning: {path} cannot be replaced. Is it open in another program?")
        writer(path := _free_name(Path(path)))
    tell(f"Wrote {path}.")


def _free_name(path: Path) -> str:
    names = (path.with_stem(f"{path.stem}-{k}" if k > 1 else path.stem) for k in count(1))
    return str(next(name for name in names if not os.path.lexists(name)))


def _fault(path: str, flag: str, taken: dict[str, str]) -> str | None:
    if path in ("", "-") or path.endswith(("/", os.sep)) or os.path.isdir(path):
        return f"{flag} needs the name of a file, not {path!r}."
    for other, role in taken.items():
        if _same_file(path, other):
            return f"{flag} {path} would overwrite {role}. Choose another name."
    if (suffix := Path(path).suffix.lower()) in _NOT_WRITTEN:
        return f"{flag} does not write {suffix} files; see --help for its formats."
    if os.path.exists(path) and not os.access(path, os.W_OK):
        return f"{flag} {path} is read-only."
    try:
        if is_stream(path):
            return None
        if os.path.exists(path):
            open(path, "r+b").close()  # Windows refuses this while Excel has the file open.
    except PermissionError:
        return f"{flag} {path} cannot be replaced. If another program has it open, close that."
    except OSError as error:
        return f"{flag} {path}: {error.strerror}."
    folder = Path(os.path.realpath(path)).parent
    try:
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        return f"{flag} {path}: cannot write in the folder {folder} ({error.strerror})."
    return None


def _same_file(path: str, other: str) -> bool:
    try:
        status = os.fstat(sys.stdin.fileno()) if other == "-" else os.stat(other)
        return os.path.samestat(os.stat(path), status)
    except (OSError, AttributeError):
        return os.path.realpath(path) == os.path.realpath(other)
