"""What a run reads: its table, cut down to the variables that take part, and any groups."""

import re
import secrets
import sys
import warnings
from contextlib import AbstractContextManager
from dataclasses import asdict, fields, replace
from typing import IO, TYPE_CHECKING, NamedTuple, TypeVar

from dvine.common.wording import counted, listed
from selection.cli.console import say
from selection.cli.request import RunRequest, SelectRequest, TableRequest
from selection.study.table import Table
from selection.tables.attempts import attempt_table
from selection.tables.files.records import Record
from selection.tables.loading import File, opened, plain_records
from selection.tables.options import Options
from selection.values.numbers import MISSING_WORDS, tidy

if TYPE_CHECKING:
    from knockoffs.base import Sampler

AnyTableRequest = TypeVar("AnyTableRequest", bound=TableRequest)
_READER_OPTIONS = {option.name for option in fields(Options)}
_NAME_HEADER = re.compile(
    r"(?i)(variable|feature|gene|marker|snp|probe|column|name|symbol)s?(.?id)?"
)


class Inputs(NamedTuple):
    """The variables that take part in a run, and the sampler of --load-sampler."""

    table: Table
    saved: "Sampler | None" = None
    unfiltered: Table | None = None  # Before --top-variance.


def open_files(request: TableRequest) -> AbstractContextManager[tuple[File, File | None]]:
    """Hold the table's file, and the response file if any."""
    if request.file == request.response_file == "-":
        raise ValueError("Only one file can come from standard input.")
    second = None if request.response_file is None else _source(request.response_file)
    return opened(_source(request.file), second)


def _source(path: str) -> str | IO[bytes]:
    if path != "-":
        return path
    if sys.stdin is None or sys.stdin.isatty():
        raise ValueError("'-' means standard input, but nothing is piped into the command.")
    return sys.stdin.buffer


def reader_options(request: TableRequest) -> Options:
    """Return the flags that bear on reading."""
    given = {name: value for name, value in vars(request).items() if name in _READER_OPTIONS}
    options = Options(**given)
    takes_factors = (
        isinstance(request, SelectRequest) and request.recommended and not request.oversample
    )
    if takes_factors and not request.factors:
        # A column that nobody asked for must not cost any row.
        return replace(options, factors="complete")
    return options


def with_reader_options(request: AnyTableRequest, options: Options) -> AnyTableRequest:
    """Return the request with the options that the reader has had to change."""
    asked = asdict(reader_options(request))
    changed = {name: value for name, value in asdict(options).items() if value != asked[name]}
    return replace(request, **changed)


def seed_of(request: RunRequest) -> int:
    """Return --seed, or a new seed that is short enough to type."""
    return secrets.randbelow(10**6) if request.seed is None else request.seed


def choose_variables(request: RunRequest, table: Table) -> Inputs:
    """Apply the variance filter, or load the saved sampler and find its variables."""
    if request.top_variance:
        # The slow imports of this file wait until a large table has freed its cells.
        from selection.preprocessing import most_variable

        return Inputs(most_variable(table, request.top_variance), unfiltered=table)
    if request.load_sampler is not None:
        sampler = _load_sampler(request.load_sampler, request.jobs)
        return Inputs(_variables_of(sampler, table), sampler)
    return Inputs(table)


def _load_sampler(path: str, n_jobs: int) -> "Sampler":
    from knockoffs import load_sampler

    try:
        sampler = load_sampler(path)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    if "n_jobs" in sampler.get_params():
        sampler.set_params(n_jobs=n_jobs)
    return sampler


def _variables_of(sampler: "Sampler", table: Table) -> Table:
    from knockoffs.layout import Layout

    if not hasattr(sampler, "feature_names_in_"):
        return table  # The sampler was fitted to an array, so its columns go by position.
    positions = {name: j for j, name in enumerate(table.columns)}
    is_variable = ~Layout.of(sampler, sampler.n_features_in_).given
    wanted = sampler.feature_names_in_[is_variable].tolist()
    if table.target in wanted:
        raise ValueError(
            f"The saved sampler has the response {table.target!r} among its variables. Fit it "
            "again, with every response left out by --drop."
        )
    absent = [name for name in wanted if name not in positions]
    if absent:
        raise ValueError(
            f"The saved sampler needs {counted(len(absent), 'variable')} that the table lacks or "
            f"leaves out: {listed(absent)}. If they are factors, give --factors."
        )
    return table.take([positions[name] for name in wanted], "not in the saved sampler")


def read_new_rows(request: SelectRequest, table: Table) -> Table | None:
    """Read the file of --validate as the first was read. It must have the `table`'s variables."""
    if not isinstance(request.validate, str):
        return None
    from selection.study.stacking import stacked

    with open_files(replace(request, file=request.validate)) as files:
        options = reader_options(request)  # As factors, columns keep the names of their levels.
        attempt = attempt_table(*files, replace(options, factors=options.factors or "complete"))
    try:
        new_rows = attempt.result()
        stacked(table[:1], new_rows[:1])
        if request.scale in ("log-cpm", "clr") and set(new_rows.columns) - {
            *table.columns,
            *table.left_out,
        }:
            raise ValueError(f"--scale {request.scale} needs the same variables in both files.")
    except ValueError as error:
        raise ValueError(f"--validate {request.validate}: {error}") from error
    for warning in attempt.warnings:
        warnings.warn(warning, stacklevel=2)
    say(f"For --validate: {' '.join(new_rows.describe()[:2])}")
    return new_rows


def read_groups(request: SelectRequest) -> float | str | dict[str, str] | None:
    """Return the selector's option `feature_groups`."""
    return request.group if request.group_file is None else _read_group_file(request.group_file)


def _read_group_file(path: str) -> dict[str, str]:
    """Return each variable's group, from a file with those two columns. It may have a header."""
    groups: dict[str, str] = {}
    records = plain_records(path)
    for record in records:
        cells = [tidy(cell) for cell in record.cells]
        if not any(cells) or cells[0].startswith("#"):
            continue
        if len(cells) < 2 or any(cells[2:]):
            raise ValueError(
                f"{path}: line {record.line} must have two cells: a variable, and its group."
            )
        name, group = cells[:2]
        if not groups and _NAME_HEADER.fullmatch(name):
            continue
        if groups.get(name, group) != group:
            raise ValueError(
                f"{path}: {name!r} is in two groups, {groups[name]!r} and {group!r}. "
                f"Groups cannot overlap.{_swap_advice(records)}"
            )
        groups[name] = group
    return {
        name: "" if group.casefold() in MISSING_WORDS else group for name, group in groups.items()
    }


def _swap_advice(records: list[Record]) -> str:
    """If no name repeats in the second column, that is the one with the variables."""
    names = [cell for record in records for cell in record.cells[1:2] if cell]
    if len(set(names)) < len(names):
        return ""
    return " If the two columns are swapped, put the variable first, and then its group."
