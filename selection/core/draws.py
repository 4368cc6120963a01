"""The draws: for each, a knockoff copy of X, and its statistics for y and for the audit."""

from collections.abc import Iterable
from contextlib import closing
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dvine.common.arrays import Array, Indices
from dvine.common.progress import with_progress
from knockoffs.adapters import Adapter
from selection.audit.plan import AuditPlan
from selection.core.partitions import sampler_by_partition
from selection.core.plan import Plan
from selection.execution.seeds import Stream, spawn_seed
from selection.execution.workers import run_tasks
from selection.statistics.base import BoundStatistic
from selection.statistics.columns import ModelColumns
from selection.statistics.contrast import Columns
from selection.study.reading import columns_at


class Statistics(NamedTuple):
    """W for each of the q tested variables."""

    real: Array  # For y: (n_draws, q).
    planted: Array  # For the audit: (n_responses, draws for each, q).


@dataclass(frozen=True)
class DrawJob:
    """All that a worker needs for any draw.

    Attributes
    ----------
    samplers : tuple of Adapter
        Fitted. The draws use them in turn.
    X : ndarray of shape (n, p)
        What a sampler is given.
    tested : ndarray of int, shape (q,)
        The columns of `X` that the statistic sees.
    columns : ModelColumns
        How it sees them.
    y : ndarray with n rows
    statistic : BoundStatistic
    audit : AuditPlan or None
    seed : int
    """

    samplers: tuple[Adapter, ...]
    X: Array
    tested: Indices
    columns: ModelColumns
    y: Array
    statistic: BoundStatistic
    audit: AuditPlan | None
    seed: int

    def columns_with(self, knockoff: Array) -> list[Columns]:
        """Return the statistic's columns for the tested variables, and for their knockoffs."""
        if len(self.columns.curved):  # Their ranks are pooled.
            return self.columns.of(columns_at(self.X, self.tested), knockoff)
        return [*self._variables, *self.columns.of(knockoff)]

    @cached_property
    def _variables(self) -> list[Columns]:
        return self.columns.of(columns_at(self.X, self.tested))


def run_draws(
    plan: Plan, sampler: Adapter, columns: ModelColumns, audit: AuditPlan | None
) -> Statistics:
    """Draw the knockoff copies, side by side, and collect their statistics."""
    options = plan.options
    sampler = sampler_for(plan, sampler, len(columns.curved) > 0)
    tests = plan.study.hypotheses.tests
    job = DrawJob(
        samplers=sampler_by_partition(sampler, plan.sampler.X, tests, plan.rule.partitions),
        X=plan.sampler.X,
        tested=plan.tested_columns,
        columns=columns,
        y=plan.study.response.values,
        statistic=plan.statistic,
        audit=audit,
        seed=plan.seed,
    )
    audit_draws = np.empty((0, 0), np.int64) if audit is None else audit.draws
    real = np.empty((options.n_draws, len(job.tested)))
    planted = np.empty((*audit_draws.shape, len(job.tested)))
    with closing(run_tasks(one_draw, job, options.n_draws, options.n_jobs)) as tasks:
        results: Iterable[tuple[Array, list[Array]]] = tasks
        if options.progress:
            results = with_progress(tasks, options.n_draws, "Knockoff draws", "draw")
        for draw, (for_y, for_audit) in enumerate(results):
            real[draw] = for_y
            if for_audit:
                planted[audit_draws == draw] = for_audit
    return Statistics(real, planted)


def sampler_for(plan: Plan, sampler: Adapter, is_curved: bool) -> Adapter:
    """Return the fitted sampler, set to draw for a statistic that may or may not see curves."""
    return sampler if plan.statistic.fits_lines and not is_curved else sampler.for_curves()


def one_draw(job: DrawJob, draw: int) -> tuple[Array, list[Array]]:
    """Return W for y, and for each audit response that uses this draw. The knockoff is dropped."""
    sampler = job.samplers[draw % len(job.samplers)]
    knockoff = columns_at(draw_knockoff(sampler, job.X, job.seed, draw), job.tested)
    variables, knockoffs = job.columns_with(knockoff)
    del knockoff  # That of a wide table is large.

    def evaluate(statistic: BoundStatistic, y: Array, seed: int) -> Array:
        return job.columns.summed(statistic(variables, knockoffs, y, seed))

    for_y = evaluate(job.statistic, job.y, spawn_seed(job.seed, Stream.STATISTIC, draw))
    for_audit = [] if job.audit is None else job.audit.run(draw, evaluate)
    return for_y, for_audit


def draw_knockoff(sampler: Adapter, X: Array, seed: int, draw: int) -> Array:
    """Return the knockoff copy that a selector with this seed uses in one of its draws."""
    return sampler.draw(X, spawn_seed(seed, Stream.KNOCKOFF, draw))
