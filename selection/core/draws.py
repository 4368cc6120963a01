"""The draws: for each, a knockoff copy of X, and its statistics for y and for the audit."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from typing import Any

import numpy as np

from dvine.common.arrays import Array, Indices
from dvine.common.progress import with_progress
from knockoffs.layout import Indicators
from knockoffs.parts import draw_from
from selection.audit.plan import AuditPlan
from selection.core.seeds import Stream, spawn_seed
from selection.core.workers import run_tasks


@dataclass(frozen=True)
class DrawJob:
    """All that a worker needs for any draw.

    Attributes
    ----------
    sampler : object
        Fitted, with a method ``sample``.
    X : ndarray of shape (n, p)
        What the sampler is given.
    columns : ndarray of int, shape (q,)
        The columns of `X` that the statistic sees.
    indicators : Indicators
        How it sees them. A factor's W is the sum over its levels.
    y : ndarray with n rows
    statistic : callable
    audit : AuditPlan or None
    n_draws, seed : int
    """

    sampler: Any
    X: Array
    columns: Indices
    indicators: Indicators
    y: Array
    statistic: Callable[..., Any]
    audit: AuditPlan | None
    n_draws: int
    seed: int


def run_draws(job: DrawJob, n_jobs: int | None, progress: bool) -> tuple[Array, Array]:
    """Return W by draw, and the audit's W by response and draw."""
    statistics = np.empty((job.n_draws, len(job.columns)))
    used = np.empty((0, 0), np.int64) if job.audit is None else job.audit.draws
    audited = np.empty((*used.shape, len(job.columns)))
    with closing(run_tasks(run_draw, job, job.n_draws, n_jobs)) as done:
        results = with_progress(done, job.n_draws, "Knockoff draws", "draw") if progress else done
        for draw, (real, simulated) in enumerate(results):
            statistics[draw] = real
            if simulated:
                audited[used == draw] = simulated
    return statistics, audited


def draw_knockoff(sampler: Any, X: Array, seed: int, draw: int) -> Array:
    """Return the knockoff copy that a selector with this seed uses in one of its draws."""
    return draw_from(sampler, X, spawn_seed(seed, Stream.KNOCKOFF, draw))


def run_draw(job: DrawJob, draw: int) -> tuple[Array, list[Array]]:
    """Return W for y, and for each audit response that uses this draw. The knockoff is dropped."""
    knockoff = draw_knockoff(job.sampler, job.X, job.seed, draw)
    pair = [job.indicators.expand(own.take(job.columns, axis=1)) for own in (job.X, knockoff)]
    width = len(job.indicators.owner)

    def statistics(statistic: Callable[..., Any], y: Array, seed: int) -> Array:
        # Fresh copies, so that a statistic may work in place.
        given = statistic(*(own.copy() for own in pair), y.copy(), random_state=seed)
        W = np.asarray(given, dtype=np.float64)
        if W.shape != (width,) or not np.isfinite(W).all():
            raise ValueError(
                f"The statistic must return {width} finite numbers, one per variable; "
                f"got shape {W.shape} with {np.sum(~np.isfinite(W))} NaN or infinite."
            )
        return job.indicators.summed(W)

    real = statistics(job.statistic, job.y, spawn_seed(job.seed, Stream.STATISTIC, draw))
    return real, [] if job.audit is None else job.audit.run(draw, statistics)
