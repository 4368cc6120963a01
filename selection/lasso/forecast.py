"""Repeated cross-validation on a tall table, without running most of the repeats.

With very many rows, every fold's fit near the best penalty is close to the fit to all the rows.
Around that, a loss such as the logistic is nearly its quadratic approximation: a weighted squared
error, whose lasso reads the table once for a whole cross-validation instead of thousands of times.

That approximation only *forecasts* a repeat's pick. The first repeat is run in full, and shows how
wrong a forecast's curve is. Most of that error is the same in every repeat, so it is taken out; but
any penalty that twice as much error could make the best is still a candidate. A repeat with several
candidates is run in full too, but only while the choice among them could move the percentile. So
the result is that of running them all, unless a forecast is far worse than the first. A poor
approximation costs time, not accuracy.
"""

from collections.abc import Iterator

import numpy as np

from dvine.common.arrays import Array, Indices
from selection.lasso.problem import PATIENCE, RISE, LassoProblem

_SAFETY = 2.0  # Times the first forecast's largest error, from one penalty to the next.


def penalty_by_forecast(
    problem: LassoProblem, repeats: Iterator[Indices], percentile: float
) -> float:
    """Return that percentile of the penalties which the folds of each repeat pick."""
    first = next(repeats)
    curve = problem.cv_curve(first)
    best = int(curve.argmin())
    forecast = problem.quadratic_curves(problem.penalties[best])
    missed = curve - forecast(first)[: len(curve)]
    error = _SAFETY * np.abs(np.diff(missed[max(best - PATIENCE, 0) : best + PATIENCE + 1])).max()
    missed = np.pad(missed, (0, len(problem.penalties) - len(curve)), "edge")
    # The errors add up along the grid. They shrink as the fit settles, about like the penalty.
    drift = error * np.sqrt(problem.penalties / problem.penalties[best]).clip(max=1).cumsum()
    turn = curve[best] * RISE / len(first) / 2

    ranges, unsure = [(best, best)], {}
    for number, folds in enumerate(repeats, 1):
        ranges.append(_candidates(forecast(folds) + missed, drift, turn))
        if ranges[-1][0] < ranges[-1][1]:
            unsure[number] = folds.astype(np.min_scalar_type(folds.max() + 1))
    penalties = problem.penalties[np.array(ranges)]  # The most and the least of each repeat.
    while True:
        most, least = np.percentile(penalties, percentile, axis=0)
        if most == least:
            return float(most)
        distances = np.abs(penalties.mean(axis=1) - (most + least) / 2)
        number = min(unsure, key=distances.__getitem__)
        folds = unsure.pop(number).astype(np.int64)
        penalties[number] = problem.penalties[problem.cv_curve(folds).argmin()]


def _candidates(curve: Array, drift: Array, turn: float) -> tuple[int, int]:
    """Return the first and the last place at which the true curve may have its minimum."""
    best = int(curve.argmin())
    if (curve - np.minimum.accumulate(curve))[: best + 1].max() > turn:
        return 0, len(curve) - 1  # The true one may be cut short at that earlier turn.
    places = np.flatnonzero(curve - curve[best] <= np.abs(drift - drift[best]))
    return int(places[0]), int(places[-1])
