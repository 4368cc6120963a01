"""The files that a run writes: checked before the work, and never lost after it."""

import os
import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import count
from pathlib import Path

from dvine.common.writing import is_stream
from selection.cli.command_line import flag_of
from selection.cli.console import explained, tell
from selection.cli.faults import Fault
from selection.cli.request import RunRequest

_NOT_WRITTEN = (".xlsx", ".xls", ".ods", ".gz", ".zip", ".tsv", ".parquet", ".h5ad", ".pdf")
_INPUTS = ("file", "response_file", "load_sampler", "group_file", "validate")
_SUGGESTED_NAMES = {"output": "output.csv", "report": "report.html", "save_sampler": "sampler.json"}


def output_faults(request: RunRequest) -> Iterator[Fault]:
    """Find the files that cannot or must not be written. The remedy is another name, or no file."""
    roles = dict.fromkeys(_paths(request, _INPUTS).values(), "an input")
    for name, path in _paths(request, _SUGGESTED_NAMES).items():
        flag = flag_of(name)
        cause = _why_unwritable(path, flag, roles)
        if cause is not None:
            path = _free_name(Path(_SUGGESTED_NAMES[name]))
            is_writable = _why_unwritable(path, flag, roles) is None
            yield Fault(cause, {name: path if is_writable else None})
        roles[path] = f"the file of {flag}"


def _paths(request: RunRequest, names: Iterable[str]) -> dict[str, str]:
    """Return the paths in those of the named fields that the request has, and has set."""
    given = vars(request)
    return {name: given[name] for name in names if isinstance(given.get(name), str)}


def write_all(writers: Mapping[str, Callable[[str], object]]) -> None:
    """Write each path with its writer. One that fails costs no other: the error comes last."""
    failures = {}
    for path, writer in writers.items():
        try:
            _write(path, writer)
        except (OSError, ValueError, ImportError) as error:
            failures[path] = error
    if failures:
        causes = [f"{path} was not written: {explained(error)}" for path, error in failures.items()]
        raise OSError("\n".join(causes)) from next(iter(failures.values()))


def _write(path: str, writer: Callable[[str], object]) -> None:
    """Call `writer`. If another program has locked the file meanwhile, take another name."""
    try:
        writer(path)
    except PermissionError:
        if not os.path.isfile(path):
            raise
        tell(f"Warning: {path} cannot be replaced. Is it open in another program?")
        path = _free_name(Path(path))
        writer(path)
    tell(f"Wrote {path}.")


def _free_name(path: Path) -> str:
    names = (path.with_stem(f"{path.stem}-{k}" if k > 1 else path.stem) for k in count(1))
    return str(next(name for name in names if not os.path.lexists(name)))


def _why_unwritable(path: str, flag: str, roles: dict[str, str]) -> str | None:
    """Say why `path` will not do, if it will not. `roles` has the run's other files."""
    if path in ("", "-") or path.endswith(("/", os.sep)) or os.path.isdir(path):
        return f"{flag} needs the name of a file, not {path!r}."
    for other, role in roles.items():
        if _same_file(path, other):
            return f"{flag} {path} would overwrite {role}. Choose another name."
    suffix = Path(path).suffix.lower()
    if suffix in _NOT_WRITTEN:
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
