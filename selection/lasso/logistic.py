"""The logistic lasso, by quasi-Newton steps on the active set.

Write c = Xᵀ w (y - μ) for the correlations, with μ the fitted probabilities and weights w that sum
to 1. At the solution c = λ sign(β) on the active columns and |c| ≤ λ elsewhere. For a fixed set of
columns and signs the problem is smooth, so at each penalty the solver repeats:

1. Add the columns with |c| > λ. At a new penalty, add those that are on course to get there.
2. Step by H⁻¹(c - λ sign(β)) until that gap closes. A coefficient that reaches 0 leaves.

Forming the Hessian H would cost as much as dozens of steps. But it changes slowly along the path,
so its factor is carried from one penalty to the next and corrected by BFGS updates.

A fold gives its held-out rows zero weight, which yields their predictions as a by-product.
"""

import warnings
from typing import NamedTuple

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from dvine.numerics.compiler import Array, Indices, kernel, routine, rows, where
from dvine.numerics.elementary import exp, log
from selection.lasso.active_set import (
    ActiveSet,
    append,
    dense_coef,
    distance_to_zero,
    empty_sets,
    remove,
    set_of,
    solve,
)
from selection.lasso.products import add_outer, combine, dot, first_smallest, project

# The largest violation of the optimality conditions, as a share of the penalty.
PATH_TOLERANCE = 1e-3
FINAL_TOLERANCE = 1e-9
_MAX_STEPS = 2000  # At one penalty; a handful is usual.
_ROUNDING = 1e-13


class _Fold(NamedTuple):
    """One fold's weights and current fit; or, where marked, a stack of them."""

    design: Array  # (q, n): a row for each column of the data
    label: Array  # (n,) +1 or -1
    weights: Array  # (n,) stacked: of the training rows
    held_weights: Array  # (n,) stacked
    logit: Array  # (n,) stacked
    correlation: Array  # (q,) stacked: at the last solution
    trend: Array  # (q,) stacked: its change since the solution before
    loss: Array  # (n,) the rest is work space
    residual: Array  # (n,)
    variance: Array  # (n,)
    change: Array  # (n,) of the logits along a direction
    vectors: Array  # (5, q)


class LogisticPaths:
    """The logistic lasso paths of several folds of one data set.

    Parameters
    ----------
    design : ndarray of shape (n, q)
        A column of ones, then the standardised columns.
    y : ndarray of shape (n,)
        Zeros and ones.
    weights : ndarray of shape (n,)
    """

    def __init__(self, design: Array, y: Array, weights: Array) -> None:
        self._design = np.ascontiguousarray(design.T)
        self._label = 2.0 * y - 1.0
        self._weights = weights
        self._sets = empty_sets(0, 0)

    def start(self, folds: Indices, n_folds: int) -> None:
        """Begin a path for each fold, without the rows that `folds` assigns to it."""
        q, n = self._design.shape
        if len(self._sets.size) < n_folds:
            self._sets = empty_sets(n_folds, min(q, 2 * n))
        self._sets.size[:] = 0
        held_weights = self._weights * (folds == np.arange(n_folds)[:, None])
        weights = self._weights - held_weights
        weights /= weights.sum(axis=1, keepdims=True)
        log_odds = 2.0 * np.arctanh(weights @ self._label)
        loss, residual, variance, change = np.empty((4, n))
        self._folds = _Fold(
            self._design,
            self._label,
            weights,
            held_weights,
            logit=np.repeat(log_odds[:, None], n, axis=1),
            correlation=np.empty((n_folds, q)),
            trend=np.zeros((n_folds, q)),
            loss=loss,
            residual=residual,
            variance=variance,
            change=change,
            vectors=np.empty((5, q)),
        )

    def advance(self, penalties: Array, tolerance: float | None = None) -> Array:
        """Move down through `penalties`. Return the total held-out deviance at each."""
        losses = np.zeros(len(penalties))
        if not _advance(self._folds, self._sets, penalties, tolerance or PATH_TOLERANCE, losses):
            message = f"The logistic lasso did not converge at a penalty near {penalties[-1]:.3g}."
            warnings.warn(message, ConvergenceWarning, stacklevel=2)
        return losses

    def solution(self, penalty: float) -> Array:
        """Return the first fold's coefficients at `penalty`, the last one that it advanced to."""
        self._folds.trend[:] = 0.0
        self.advance(np.array([penalty]), FINAL_TOLERANCE)
        return dense_coef(set_of(self._sets, 0), len(self._design))


@kernel
def _advance(
    folds: _Fold, sets: ActiveSet, penalties: Array, tolerance: float, losses: Array
) -> bool:
    converged = True
    design, label, weights, held, logit, correlation, trend = folds[:7]
    for f in range(len(weights)):
        fold = _Fold(
            design, label, weights[f], held[f], logit[f], correlation[f], trend[f], *folds[7:]
        )
        converged &= _follow(fold, set_of(sets, f), penalties, tolerance, losses)
    return converged


@routine
def _follow(
    fold: _Fold, active: ActiveSet, penalties: Array, tolerance: float, losses: Array
) -> bool:
    converged = True
    _move(fold, 0.0)
    if active.size[0] == 0:
        _join(fold, active, active.size[0], 0.0)
        active.coef[0] = fold.logit[0]
        project(fold.design, None, fold.residual, fold.correlation)
    for place in range(penalties.size):
        converged &= _minimise(fold, active, penalties[place], tolerance * penalties[place])
        losses[place] += 2.0 * dot(fold.held_weights, fold.loss)
    return converged


@routine
def _minimise(fold: _Fold, active: ActiveSet, penalty: float, tolerance: float) -> bool:
    """Go from the solution at the last penalty to the solution at this one."""
    correlation, trend = fold.correlation, fold.trend
    q = correlation.size
    expected = fold.vectors[0]
    for j in rows(q):
        expected[j] = correlation[j] + 0.9 * trend[j]
        trend[j] = -correlation[j]
    _admit(fold, active, expected, penalty + tolerance)
    steps, since_rebuild = 0, 0
    while steps < _MAX_STEPS:
        steps += 1
        since_rebuild += 1
        if since_rebuild > 12 + active.size[0] // 4:
            _rebuild(fold, active)
            since_rebuild = 0
        if _step(fold, active, penalty) <= tolerance:
            project(fold.design, None, fold.residual, correlation)
            if not _admit(fold, active, correlation, penalty + tolerance):
                break
    for j in rows(q):
        trend[j] += correlation[j]
    return steps < _MAX_STEPS


@routine
def _admit(fold: _Fold, active: ActiveSet, correlation: Array, bound: float) -> bool:
    """Add the columns whose correlation exceeds `bound`, largest first. Say if there were any."""
    room = fold.vectors[1]
    for j in rows(room.size):
        room[j] = bound - abs(correlation[j])
    for i in rows(active.size[0]):
        room[active.columns[i]] = np.inf
    before = active.size[0]
    while active.size[0] < active.columns.size:
        column = first_smallest(room, 1e-9 * bound)
        if room[column] >= 0.0:
            break
        room[column] = np.inf
        _join(fold, active, column, np.sign(correlation[column]))
    return active.size[0] > before


@routine
def _join(fold: _Fold, active: ActiveSet, column: int, sign: float) -> None:
    k, values, change = active.size[0], fold.design[column], fold.change
    products, regression = fold.vectors[2][:k], fold.vectors[3][:k]
    for i in rows(values.size):
        change[i] = fold.variance[i] * values[i]
    whole = dot(change, values)
    project(fold.design, active.columns[:k], change, products)
    solve(active, products, regression)
    # The factor is approximate, so the residual is measured: a difference could be negative.
    combine(regression, fold.design, active.columns[:k], change)
    for i in rows(values.size):
        change[i] = (values[i] - change[i]) ** 2
    append(active, column, sign, regression, dot(fold.variance, change) + 1e-9 * whole + 1e-30)


@routine
def _rebuild(fold: _Fold, active: ActiveSet) -> None:
    """Replace a factor that has stopped giving good steps with the exact one."""
    k = active.size[0]
    active.size[0] = 0
    for i in range(k):
        coef = active.coef[i]
        _join(fold, active, active.columns[i], active.signs[i])
        active.coef[i] = coef


@routine
def _step(fold: _Fold, active: ActiveSet, penalty: float) -> float:
    """Take one quasi-Newton step. Return the largest gap that is left on the active columns."""
    columns, signs, coef, correlation = active.columns, active.signs, active.coef, fold.correlation
    while True:
        k = active.size[0]
        gap, direction = fold.vectors[0][:k], fold.vectors[1][:k]
        distance, new_gap = fold.vectors[2][:k], fold.vectors[3][:k]
        for i in rows(k):
            gap[i] = correlation[columns[i]] - penalty * signs[i]
        solve(active, gap, direction)
        for i in rows(k):
            distance[i] = distance_to_zero(coef[i], direction[i], signs[i])
        nearest = first_smallest(distance, 0.0)
        if distance[nearest] > 0.0:
            break
        remove(active, nearest)  # It has just joined, and would move the wrong way.

    combine(direction, fold.design, columns[:k], fold.change)
    length = _line_search(fold, min(distance[nearest], 1.0), penalty * dot(direction, signs[:k]))
    project(fold.design, columns[:k], fold.residual, new_gap)
    for i in rows(k):
        correlation[columns[i]] = new_gap[i]
    for i in rows(k):
        coef[i] += length * direction[i]
        new_gap[i] -= penalty * signs[i]
        gap[i] -= new_gap[i]
    _update_factor(active, direction, length, gap)
    if length == distance[nearest]:
        remove(active, nearest)
        return np.inf
    for i in rows(k):
        new_gap[i] = -abs(new_gap[i])
    return -new_gap[first_smallest(new_gap, 0.0)]


@routine
def _line_search(fold: _Fold, length: float, penalty_slope: float) -> float:
    """Move the logits by `length` times their change, or by less until the objective falls."""
    before = dot(fold.weights, fold.loss)
    _move(fold, length)
    while dot(fold.weights, fold.loss) + length * penalty_slope > before + _ROUNDING:
        length *= 0.5
        _move(fold, -length)
    return length


@routine
def _move(fold: _Fold, length: float) -> None:
    """Move the logits along their change, and update each row's loss and its two derivatives."""
    label, weights, logit = fold.label, fold.weights, fold.logit
    if length != 0.0:
        for i in rows(logit.size):
            logit[i] += length * fold.change[i]
    for i in rows(logit.size):
        margin = label[i] * logit[i]
        odds = exp(-abs(margin))  # Of the less likely class, so that nothing overflows.
        likelier = 1.0 / (1.0 + odds)
        fold.loss[i] = log(1.0 + odds) + 0.5 * (abs(margin) - margin)
        fold.residual[i] = weights[i] * label[i] * where(margin > 0.0, odds, 1.0) * likelier
        fold.variance[i] = weights[i] * odds * likelier * likelier


@routine
def _update_factor(active: ActiveSet, direction: Array, length: float, fall: Array) -> None:
    """Correct the factor for the `fall` in the correlations that a step caused (BFGS).

    The step was `length` times `direction`, which `solve` made as rootᵀ u. Afterwards H⁻¹ maps the
    fall to the step. On a factor the update has rank one (Brodlie, Gourlay and Greenstadt, 1973).
    """
    k = direction.size
    u, left = active.work[0][:k], active.work[1][:k]
    predicted, observed = dot(u, u), dot(direction, fall)
    if length * observed <= 1e-26 or observed <= 1e-6 * length * predicted:
        return  # Rounding error, or a direction in which the loss is flat.
    project(active.root, None, fall, left)
    scale = np.sqrt(length * observed / predicted)
    for i in rows(k):
        left[i] = scale * u[i] - left[i]
    add_outer(active.root, 1.0 / observed, left, direction)
