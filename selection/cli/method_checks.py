"""What the method would refuse in a table that was read, found by the method's own checks.

The quick checks are made before every run, since a flag may remedy what they find. `check_in_full`
repeats the start of the run, so it is made only before a command is suggested.
"""

import warnings
from collections.abc import Iterator

import numpy as np

from knockoffs.adapters import adapt
from knockoffs.limits import TableSize, TooWideError
from knockoffs.registry import make_sampler
from selection.cli.faults import Fault
from selection.cli.inputs import choose_variables, read_groups
from selection.cli.method import make_selector, make_statistic, plan_copies, sampler_name
from selection.cli.request import RunRequest, SampleRequest, SelectRequest
from selection.responses.encoding import Response
from selection.selector import check
from selection.statistics.adapters import bind_statistic
from selection.statistics.lasso import RareClassError
from selection.study.factors import pool_rare_levels
from selection.study.leakage import find_leaks, leakage_warning
from selection.study.reading import columns_at, read_response
from selection.study.replicates import dependent_rows
from selection.study.table import Table

MAX_WRITTEN_VALUES = 200_000_000


def width_faults(request: RunRequest, table: Table) -> Iterator[Fault]:
    """Find whether the table has too many variables for the sampler."""
    if request.load_sampler is not None:
        return
    n_varying = int(np.count_nonzero(table.X.min(axis=0) < table.X.max(axis=0)))
    size = TableSize(len(table), n_varying, max_variables=request.max_variables)
    try:
        adapt(make_sampler(sampler_name(request))).check_size(size)
    except TooWideError as error:
        if isinstance(request, SelectRequest) and request.sampler is None and error.sweep_takes_it:
            yield Fault(str(error), {"recommended": True})
        else:
            yield Fault(str(error), {"top_variance": error.advised_width})


def response_faults(request: RunRequest, table: Table) -> Iterator[Fault]:
    """Find whether the statistic of a selection cannot take the response."""
    if not isinstance(request, SelectRequest) or table.y is None:
        return
    try:
        response = response_of(request, table)
        bind_statistic(make_statistic(request), response, request.class_weight, None)
    except RareClassError as error:
        yield _rare_class_fault(request, table, error)
    except ValueError as error:
        yield Fault(str(error))


def response_of(request: SelectRequest, table: Table) -> Response:
    """Encode the table's response as the selection will."""
    has_exposure = table.exposure is not None
    y = np.asarray(table.y)
    return read_response(y, request.response, order=table.order, has_exposure=has_exposure)


def _rare_class_fault(request: SelectRequest, table: Table, error: RareClassError) -> Fault:
    n_common_classes = len(_labels(table)) - len(error.classes)
    if n_common_classes < 2:
        return Fault(str(error))
    codes = tuple((str(table.target), str(label)) for label in error.classes)
    return Fault(
        f"{error} Leave out the rows of rare classes with --na-in, or merge those classes.",
        {"na_in": request.na_in + codes},
    )


def design_faults(request: RunRequest, table: Table) -> Iterator[Fault]:
    """Find replicated rows, or variables that repeat the response. A run only warns of them."""
    if not isinstance(request, SelectRequest) or _has_rows_to_leave_out(request, table):
        return
    response = response_of(request, table)
    varying = np.flatnonzero(table.X.min(axis=0) < table.X.max(axis=0))
    replicates = dependent_rows(columns_at(table.X, varying), response.values, table.ids)
    if replicates is not None:
        yield Fault(replicates)
        return
    leaks = find_leaks(table, response)
    warning = leakage_warning(table, leaks)
    if warning is not None:
        yield Fault(warning, {"drop": (*request.drop, *(_header(table, j) for j, _ in leaks))})


def _header(table: Table, j: int) -> str:
    """Return a variable's name in its file. The reader calls a column with two levels "sex=M"."""
    is_binary = len(np.unique(table.X[:, j])) == 2
    return table.columns[j].partition("=")[0] if is_binary else table.columns[j]


def copy_faults(request: RunRequest, table: Table) -> Iterator[Fault]:
    """Find whether ``sample`` would write too many values."""
    if not isinstance(request, SampleRequest) or request.copies is None:
        return
    n_values = table.X.size * request.copies
    if request.copies > 1 and n_values > MAX_WRITTEN_VALUES:
        yield Fault(
            f"--copies {request.copies} would write {n_values:,} values; "
            f"the limit is {MAX_WRITTEN_VALUES:,}. For more, run again with another --seed.",
            {"copies": max(MAX_WRITTEN_VALUES // table.X.size, 1)},
        )


QUICK_CHECKS = (width_faults, response_faults, copy_faults)


def check_in_full(request: RunRequest, table: Table) -> None:
    """Raise any error that the run would raise before its long work."""
    if isinstance(request, SelectRequest) and _has_rows_to_leave_out(request, table):
        return  # The check would find the rare classes again.
    table, saved, _ = choose_variables(request, table)  # A remedy may have added a variance filter.
    with warnings.catch_warnings(action="ignore"):  # The run will give them.
        if isinstance(request, SelectRequest):
            selector = make_selector(request, saved, read_groups(request))
            check(selector, table, np.asarray(table.y))
        elif isinstance(request, SampleRequest):
            table, _ = pool_rare_levels(table)
            plan_copies(request, table, saved, seed=0)


def _has_rows_to_leave_out(request: SelectRequest, table: Table) -> bool:
    """Tell whether a remedy has marked a class as missing since the table was read."""
    labels = _labels(table)
    return any(column == table.target and code in labels for column, code in request.na_in)


def _labels(table: Table) -> set[str]:
    return set(map(str, np.unique(np.asarray(table.y)).tolist()))
