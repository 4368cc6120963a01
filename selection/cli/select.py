"""``dvine-knockoffs select``: a table in, selected variables out."""

from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from selection.cli.command_line import repeating_command
from selection.cli.console import say, tell
from selection.cli.inputs import read_groups, seed_of
from selection.cli.outputs import write_all
from selection.cli.request import SelectRequest
from selection.cli.review import checked_inputs
from selection.study.table import Table

if TYPE_CHECKING:
    from selection.selector import KnockoffSelector


def run(request: SelectRequest) -> None:
    """Check, read, select, print, and write the files that were asked for."""
    table, saved = checked_inputs(request)
    groups = read_groups(request)
    say(table)

    from selection.cli.method import make_selector
    from selection.cluster import dask_cluster

    explicit = _made_explicit(request)
    if request.cv_repeats is not None and explicit.cv_repeats is None:
        tell(f"Warning: the statistic {explicit.statistic} has no use for --cv-repeats.")
    say(f"Selecting with the {explicit.sampler or 'saved'} sampler and seed {explicit.seed}.\n")
    selector = make_selector(explicit, saved, groups)
    with nullcontext() if request.scheduler is None else dask_cluster(request.scheduler):
        selector.fit(table, np.asarray(table.y))
    say(selector.summary())
    _write_outputs(explicit, selector, table)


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


def _write_outputs(request: SelectRequest, selector: "KnockoffSelector", table: Table) -> None:
    command = repeating_command(request)
    writers: dict[str, Callable[[str], object]] = {}
    if request.output is not None:
        from selection.results import write_results

        writers[request.output] = lambda path: write_results(path, selector, table, command=command)
    if request.save_sampler is not None:
        writers[request.save_sampler] = selector.sampler_.save
    if request.report is not None:
        from selection.report import write_report

        writers[request.report] = lambda path: write_report(path, selector, table, command=command)
    write_all(writers)
