"""The files that a run reads, and the checks on those that it will write."""

import os
import re
import sys
import tempfile
from argparse import Namespace
from pathlib import Path
from typing import IO, TYPE_CHECKING

import numpy as np

from dvine.common.wording import counted, listed
from dvine.common.writing import is_stream
from selection.tables import Table, read_table
from selection.tables.numbers import MISSING_WORDS, tidy
from selection.tables.records import read_records
from selection.tables.source import read_bytes

if TYPE_CHECKING:
    from knockoffs.base import Sampler

_READER_OPTIONS = (
    *("drop", "keep", "missing", "na", "transpose", "names", "id", "response_id"),
    *("delimiter", "decimal", "encoding", "header", "sheet"),
    *("subject", "event", "classes", "positive", "adjust", "factors"),
)
_NAME_HEADER = re.compile(
    r"(?i)(variable|feature|gene|marker|snp|probe|column|name|symbol)s?(.?id)?"
)
_NOT_WRITTEN = (".xlsx", ".xls", ".ods", ".gz", ".zip", ".tsv", ".parquet", ".pdf")


def check_outputs(args: Namespace) -> None:
    """Fail now, not after the long work, if a result cannot or must not be written."""
    inputs = [args.file, args.response_file, args.load_sampler, getattr(args, "group_file", None)]
    taken = {path: "an input" for path in inputs if path is not None}
    for option in ("output", "report", "save_sampler"):
        path, flag = getattr(args, option, None), "--" + option.replace("_", "-")
        if path is None:
            continue
        if path in ("", "-") or path.endswith(("/", os.sep)) or Path(path).is_dir():
            raise ValueError(f"{flag} needs the name of a file, not {path!r}.")
        for other, role in taken.items():
            if _same_file(path, other):
                raise ValueError(f"{flag} {path} would overwrite {role}. Choose another name.")
        if (suffix := Path(path).suffix.lower()) in _NOT_WRITTEN:
            raise ValueError(f"{flag} does not write {suffix} files; see --help for its formats.")
        _check_writable(path, flag)
        taken[path] = f"the file of {flag}"


def _same_file(path: str, other: str) -> bool:
    try:
        status = os.fstat(sys.stdin.fileno()) if other == "-" else os.stat(other)
        return os.path.samestat(os.stat(path), status)
    except (OSError, AttributeError):
        return os.path.realpath(path) == os.path.realpath(other)


def _check_writable(path: str, flag: str) -> None:
    through, target = is_stream(path), Path(os.path.realpath(path))
    if os.path.exists(path) and not os.access(path, os.W_OK):
        raise ValueError(f"{flag} {path} is read-only.")
    if through:
        return
    try:
        tempfile.TemporaryFile(dir=target.parent).close()
    except OSError as error:
        raise ValueError(
            f"{flag} {path}: cannot write in the folder {target.parent} ({error.strerror})."
        ) from None


def read_inputs(args: Namespace) -> tuple[Table, "Sampler | None"]:
    """Return the table, cut down to the variables that take part, and any saved sampler."""
    if args.load_sampler is not None and (args.sampler or args.top_variance):
        flag = "--sampler" if args.sampler else "--top-variance"
        raise ValueError(f"Leave out {flag}: --load-sampler fixes the sampler and its variables.")
    if args.file == args.response_file == "-":
        raise ValueError("Only one file can come from standard input.")
    options = {option: getattr(args, option) for option in _READER_OPTIONS if option in args}
    if getattr(args, "recommended", False) and not (args.factors or args.oversample):
        options["factors"] = "complete"  # A column that nobody asked for must not cost any row.
    table = read_table(
        _source(args.file),
        args.target,
        response_file=None if args.response_file is None else _source(args.response_file),
        **options,
    )
    # Imported only now: a faulty table is reported sooner, and a large one has freed its text.
    from knockoffs import load_sampler
    from selection.preprocessing import top_variance
    from selection.study.factors import level_counts

    if args.top_variance:
        kept = level_counts(table) > 2  # A factor's codes have no variance to speak of.
        if not kept.all():
            measured = table.X[:, ~kept] if kept.any() else table.X
            kept[np.flatnonzero(~kept)[top_variance(measured, args.top_variance)]] = True
        return table.take(kept, f"not among the {args.top_variance} of largest variance"), None
    if args.load_sampler is None:
        return table, None
    try:
        sampler = load_sampler(args.load_sampler)
    except ValueError as error:
        raise ValueError(f"{args.load_sampler}: {error}") from None
    if "n_jobs" in sampler.get_params():
        sampler.set_params(n_jobs=args.jobs)
    return _variables_of(sampler, table), sampler


def read_group_file(path: str) -> dict[str, str]:
    """Return each variable's group, from a file with those two columns. It may have a header."""
    records, _ = read_records(read_bytes(path), None, None, None, [])
    groups: dict[str, str] = {}
    for record in records:
        cells = [tidy(cell) for cell in record.cells]
        if not any(cells) or cells[0].startswith("#"):
            continue
        if len(cells) < 2 or any(cells[2:]):
            raise ValueError(
                f"{path}: line {record.line} must have two cells: a variable, and its group."
            )
        if not groups and _NAME_HEADER.fullmatch(cells[0]):
            continue
        if groups.setdefault(cells[0], cells[1]) != cells[1]:
            raise ValueError(
                f"{path}: {cells[0]!r} is in two groups, {groups[cells[0]]!r} and {cells[1]!r}. "
                "Groups cannot overlap."
            )
    return {
        name: "" if group.casefold() in MISSING_WORDS else group for name, group in groups.items()
    }


def _source(path: str) -> str | IO[bytes]:
    if path != "-":
        return path
    if sys.stdin is None or sys.stdin.isatty():
        raise ValueError("'-' means standard input, but nothing is piped into the command.")
    return sys.stdin.buffer


def _variables_of(sampler: "Sampler", table: Table) -> Table:
    from knockoffs.layout import Layout

    if not hasattr(sampler, "feature_names_in_"):
        return table  # Fitted to an array in Python: its columns go by position.
    positions = {name: j for j, name in enumerate(table.columns)}
    is_variable = ~Layout.of(sampler, sampler.n_features_in_).given
    wanted = sampler.feature_names_in_[is_variable].tolist()
    if table.target in wanted:
        raise ValueError(
            f"The saved sampler has the response {table.target!r} among its variables. Fit it "
            "again, with every response left out by --drop."
        )
    if absent := [name for name in wanted if name not in positions]:
        raise ValueError(
            f"The saved sampler needs {counted(len(absent), 'variable')} that the table lacks or "
            f"leaves out: {listed(absent)}. If they are factors, give --factors."
        )
    return table.take([positions[name] for name in wanted], "not in the saved sampler")
