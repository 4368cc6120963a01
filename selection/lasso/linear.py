"""The linear lasso, solved exactly by following its path (the homotopy, or LARS-lasso).

Write c = Xᵀ(y - Xβ) for the correlations and L for the penalty times the number of rows. At the
solution c = L sign(β) on the active columns and |c| ≤ L elsewhere. As L falls, β therefore moves
in a straight line, in the direction H⁻¹ sign(β) with H the active columns' Gram matrix, until a
kink: another |c| catches up with L and its column joins, or a coefficient reaches 0 and leaves.

Only the Gram matrix's active rows are needed. A fold gets each by subtracting the share of its
held-out rows from the Gram matrix of all the data.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dpstrf

from dvine.numerics.compiler import Array, Indices, Real, formula, kernel, routine, rows, where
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
from selection.lasso.products import combine, dot, first_smallest

_MAX_GRAM_COLUMNS = 2500  # 50 MB. Past this, a row of the Gram matrix is computed when needed.
_COLLINEAR = 1e-11  # A column may not join if the active ones explain all but this share of it.
_PARALLEL = 1e-9  # A correlation that gains on L more slowly than this is a duplicate's.
_TIE = 1e-11  # Kinks closer than this share of L are taken in the order of their columns.


class _Problem(NamedTuple):
    """The data as rows [1, x, y], each times the root of its weight; and the folds' own parts."""

    table: Array  # (n, q + 1), with q counting the intercept
    gram: Array  # (q + 1, q + 1), or no rows when that is too large
    held_out: Array  # (folds, m, q + 1), padded with zeros
    weight: Array  # (folds,) of the training rows
    level: Array  # (folds,) L at the last kink
    correlation: Array  # (folds, q) at the last kink
    barred: Array  # (folds, q): infinite for a column that cannot join, else 0
    gram_rows: Array  # (folds, capacity, q + 1) of the active columns
    held_columns: Array  # (folds, capacity, m): their held-out values


class LinearPaths:
    """The lasso paths of several folds of one data set.

    Parameters
    ----------
    design : ndarray of shape (n, q)
        A column of ones, then the standardised columns.
    y, weights : ndarray of shape (n,)
    """

    def __init__(self, design: Array, y: Array, weights: Array) -> None:
        self._table = np.column_stack([design, y])
        self._table *= np.sqrt(weights)[:, None]
        self._weights = weights
        width = self._table.shape[1]
        small = width <= _MAX_GRAM_COLUMNS
        self._gram = self._table.T @ self._table if small else np.empty((0, width))
        self._sets = empty_sets(0, 0)

    def start(self, folds: Indices, n_folds: int) -> None:
        """Begin a path for each fold, without the rows that `folds` assigns to it."""
        n, width = self._table.shape
        blocks = [_compressed(self._table[folds == fold]) for fold in range(n_folds)]
        held_out = np.zeros((n_folds, max(map(len, blocks)), width))
        for padded, block in zip(held_out, blocks, strict=True):
            padded[: len(block)] = block
        capacity = min(n, width - 1)
        if len(self._sets.size) < n_folds:  # Fresh memory is slow to touch, so keep the big parts.
            self._sets = empty_sets(n_folds, capacity)
            self._gram_rows = np.empty((n_folds, capacity, width))
        self._sets.size[:] = 0
        held_weight = np.bincount(folds, self._weights, n_folds)[:n_folds]
        self._problem = _Problem(
            self._table,
            self._gram,
            held_out,
            weight=self._weights.sum() - held_weight,
            level=np.empty(n_folds),
            correlation=np.empty((n_folds, width - 1)),
            barred=np.zeros((n_folds, width - 1)),
            gram_rows=self._gram_rows,
            held_columns=np.empty((n_folds, capacity, held_out.shape[1])),
        )

    def advance(self, penalties: Array) -> Array:
        """Move down through `penalties`. Return the total held-out squared error at each."""
        losses = np.zeros(len(penalties))
        _advance(self._problem, self._sets, penalties, losses)
        return losses

    def solution(self, penalty: float) -> Array:
        """Return the first fold's coefficients at `penalty`, the last one that it advanced to."""
        active, problem = set_of(self._sets, 0), self._problem
        k, q = active.size[0], problem.correlation.shape[1]
        root = active.root[:k, :k]
        past_kink = max(problem.level[0] - penalty * problem.weight[0], 0.0)
        coef = dense_coef(active, q)
        coef[active.columns[:k]] += past_kink * (root @ active.signs[:k]) @ root
        return coef


def _compressed(block: Array) -> Array:
    """Replace a tall block by a square one with the same Gram matrix, which is all that counts."""
    if len(block) <= 2 * block.shape[1]:
        return block
    factor, pivots, rank, _ = dpstrf(block.T @ block)
    return np.triu(factor[:rank])[:, np.argsort(pivots)]


@kernel
def _advance(problem: _Problem, sets: ActiveSet, penalties: Array, losses: Array) -> None:
    n, width = problem.table.shape
    work = np.empty((6, max(n, width)))
    for fold in range(problem.weight.size):
        _follow(problem, fold, set_of(sets, fold), penalties, losses, work)


@routine
def _follow(
    problem: _Problem, fold: int, active: ActiveSet, penalties: Array, losses: Array, work: Array
) -> None:
    """Take one fold from kink to kink, and stop at the last kink above the last penalty."""
    correlation, barred = problem.correlation[fold], problem.barred[fold]
    columns, signs, coef = active.columns, active.signs, active.coef
    q = correlation.size
    direction, slope, distance, spare = work[0], work[1][:q], work[2][:q], work[3:]
    if active.size[0] == 0:
        _fit_intercept(problem, fold, active, spare)
    k, done = active.size[0], 0
    solve(active, signs[:k], direction[:k])
    while True:
        level = problem.level[fold]
        combine(direction[:k], problem.gram_rows[fold], None, slope)
        for j in rows(q):
            distance[j] = _distance_to_join(correlation[j], slope[j], level) + barred[j]
        for i in rows(k):
            distance[columns[i]] = distance_to_zero(coef[i], direction[i], signs[i])
        column = first_smallest(distance, _TIE * level)
        step = distance[column]

        while level - step <= penalties[done] * problem.weight[fold]:
            past_kink = max(level - penalties[done] * problem.weight[fold], 0.0)
            losses[done] += _held_out_error(problem, fold, coef[:k], direction, past_kink, spare)
            done += 1
            if done == penalties.size:
                return

        problem.level[fold] = level - step
        for i in rows(k):
            coef[i] += step * direction[i]
        for j in rows(q):
            correlation[j] -= step * slope[j]
        if barred[column]:  # So it is active: nothing else that is barred has a finite distance.
            _leave(problem, fold, active, column, spare[0])
            k -= 1
            solve(active, signs[:k], direction[:k])
        elif _join(problem, fold, active, column, np.sign(correlation[column]), spare):
            direction[k] = 0.0
            k += 1
            gain = dot(active.root[k - 1][:k], signs[:k])  # H⁻¹ has grown by one outer product.
            for i in rows(k):
                direction[i] += gain * active.root[k - 1, i]


@formula
def _distance_to_join(correlation: Real, slope: Real, level: float) -> Real:
    """How far L must fall for a correlation, which falls at `slope`, to meet +L or -L."""
    # The sign that the correlation would have at L = 0 is the side on which it gets there.
    side = np.copysign(1.0, correlation - level * slope)
    gap, gain = level - side * correlation, 1.0 - side * slope
    return where(gain > _PARALLEL, np.maximum(gap, 0.0) / gain, np.inf)


@routine
def _gram_row(
    problem: _Problem, fold: int, column: int, held: Array, out: Array, work: Array
) -> None:
    """Set `out` to a column's row of the fold's Gram matrix, `held` to its held-out values."""
    table, held_out = problem.table, problem.held_out[fold]
    for i in rows(held.size):
        held[i] = held_out[i, column]
    combine(held, held_out, None, out)
    if len(problem.gram):
        whole = problem.gram[column]
    else:
        values, whole = work[0][: len(table)], work[1][: out.size]
        for i in rows(values.size):
            values[i] = table[i, column]
        combine(values, table, None, whole)
    for j in rows(out.size):
        out[j] = whole[j] - out[j]


@routine
def _fit_intercept(problem: _Problem, fold: int, active: ActiveSet, work: Array) -> None:
    correlation, ones = problem.correlation[fold], problem.gram_rows[fold, 0]
    q = correlation.size
    response = work[2][: q + 1]
    _gram_row(problem, fold, q, problem.held_columns[fold, 0], response, work)
    _join(problem, fold, active, active.size[0], 0.0, work)
    mean = response[0] / ones[0]
    active.coef[0] = mean
    for j in rows(q):
        correlation[j] = response[j] - mean * ones[j]
    problem.level[fold] = np.sqrt(dot(correlation, correlation))  # Anything above the largest.


@routine
def _join(
    problem: _Problem, fold: int, active: ActiveSet, column: int, sign: float, work: Array
) -> bool:
    """Make a column active, unless it is a combination of those that are."""
    k = active.size[0]
    problem.barred[fold, column] = np.inf
    if k == active.columns.size:
        return False
    row = problem.gram_rows[fold, k]
    _gram_row(problem, fold, column, problem.held_columns[fold, k], row, work)
    products, regression, explained = work[0][:k], work[1][:k], active.work[0][:k]
    for i in rows(k):
        products[i] = row[active.columns[i]]
    solve(active, products, regression)
    rest = row[column] - dot(explained, explained)
    if rest <= _COLLINEAR * problem.weight[fold]:
        return False
    append(active, column, sign, regression, rest)
    return True


@routine
def _leave(problem: _Problem, fold: int, active: ActiveSet, column: int, work: Array) -> None:
    gram_rows, held, barred = (
        problem.gram_rows[fold],
        problem.held_columns[fold],
        problem.barred[fold],
    )
    last = active.size[0] - 1
    for i in rows(last + 1):
        work[i] = abs(active.columns[i] - column)
    place = first_smallest(work[: last + 1], 0.0)
    remove(active, place)
    for j in rows(gram_rows.shape[1]):
        gram_rows[place, j] = gram_rows[last, j]
    for i in rows(held.shape[1]):
        held[place, i] = held[last, i]
    for j in rows(barred.size):  # What was collinear with the larger set may not be with this one.
        barred[j] = 0.0
    for i in rows(last):
        barred[active.columns[i]] = np.inf


@routine
def _held_out_error(
    problem: _Problem, fold: int, coef: Array, direction: Array, step: float, work: Array
) -> float:
    held_out = problem.held_out[fold]
    moved, residual = work[0][: coef.size], work[1][: len(held_out)]
    for i in rows(coef.size):
        moved[i] = coef[i] + step * direction[i]
    combine(moved, problem.held_columns[fold], None, residual)
    for i in rows(residual.size):
        residual[i] -= held_out[i, -1]
    return dot(residual, residual)
