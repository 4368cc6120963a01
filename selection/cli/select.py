"""``dvine-knockoffs select``: a table in, selected variables out."""

from collections.abc import Callable, Iterator
from contextlib import nullcontext
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from selection.cli.command_line import repeating_command
from selection.cli.console import say, tell
from selection.cli.inputs import Inputs, read_groups, read_new_rows, seed_of
from selection.cli.outputs import write_all
from selection.cli.request import SelectRequest
from selection.cli.review import checked_inputs
from selection.study.table import Table

if TYPE_CHECKING:
    from selection.findings.base import Finding
    from selection.record import Selection
    from selection.selector import KnockoffSelector


def run(request: SelectRequest) -> None:
    """Check, read, select, print, and write the files that were asked for."""
    inputs = checked_inputs(request)
    table = inputs.table
    groups = read_groups(request)
    say(table)
    new_rows = read_new_rows(request, table)

    from selection.cli.method import make_selector
    from selection.cluster import dask_cluster

    explicit = _made_explicit(request)
    if request.cv_repeats is not None and explicit.cv_repeats is None:
        tell(f"Warning: the statistic {explicit.statistic} has no use for --cv-repeats.")
    say(f"Selecting with the {explicit.sampler or 'saved'} sampler and seed {explicit.seed}.\n")
    selector = make_selector(explicit, inputs.saved, groups)
    with nullcontext() if request.scheduler is None else dask_cluster(request.scheduler):
        selection = selector.fit(table, np.asarray(table.y)).selection_
        try:
            for finding in _further_answers(explicit, selector, inputs, new_rows):
                selection = selection.including(finding)
        finally:  # If one of those fails or is interrupted, the selection is not lost.
            say(selection.summary())
            _write_outputs(explicit, selection, table)


def _further_answers(
    request: SelectRequest, selector: "KnockoffSelector", inputs: Inputs, new_rows: Table | None
) -> Iterator["Finding"]:
    """Yield the results of --validate and of --power."""
    from selection.power import detectable
    from selection.study.covariates import pair_column
    from selection.validation import validate

    if request.validate is not None:
        whole = inputs.unfiltered or inputs.table
        new = None if new_rows is None else (new_rows, new_rows.y)
        yield validate(
            selector, whole, np.asarray(whole.y), new=new, top_variance=request.top_variance
        )
    if request.power is not None:
        n = len(np.asarray(selector.selection_.run.y))
        has_pairs = pair_column(inputs.table.covariates) is not None
        rows = request.power or ((n,) if has_pairs else (n, 2 * n))
        yield detectable(selector, inputs.table, np.asarray(inputs.table.y), rows=rows)


def _made_explicit(request: SelectRequest) -> SelectRequest:
    """Return the request with its seed and its method filled in, so that it repeats the run."""
    from selection.cli.method import (
        effects_name,
        make_statistic,
        rule_name,
        sampler_name,
        statistic_name,
    )

    return replace(
        request,
        seed=seed_of(request),
        sampler=sampler_name(request) if request.load_sampler is None else None,
        statistic=statistic_name(request),
        rule=rule_name(request),
        effects=effects_name(request),
        cv_repeats=make_statistic(request).get_params().get("n_repeats"),
    )


def _write_outputs(request: SelectRequest, selection: "Selection", table: Table) -> None:
    command = repeating_command(request)
    writers: dict[str, Callable[[str], object]] = {}
    if request.output is not None:
        from selection.results import write_results

        writers[request.output] = lambda path: write_results(
            path, selection, table, command=command
        )
    if request.save_sampler is not None:
        writers[request.save_sampler] = selection.run.sampler.save
    if request.report is not None:
        from selection.report import write_report

        writers[request.report] = lambda path: write_report(path, selection, table, command=command)
    write_all(writers)
