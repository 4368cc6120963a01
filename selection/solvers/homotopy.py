"""The linear lasso, solved exactly by following its path (the homotopy, or LARS-lasso).

Write c = Xᵀ(y - Xβ) for the correlations and L for the penalty times the number of rows. At the
solution c = L sign(β) on the active columns and |c| ≤ L elsewhere. As L falls, β therefore moves
in a straight line, in the direction H⁻¹ sign(β) with H the active columns' Gram matrix, until a
kink: another |c| catches up with L and its column joins, or a coefficient reaches 0 and leaves.

Only the Gram matrix's active rows are needed. A fold gets each by subtracting the share of its
held-out rows from the Gram matrix of all the data.

Covariates are regressed out of y and the columns beforehand. For the fit to all the rows that is
the same as leaving them in, unpenalised (Frisch and Waugh); the folds share that one regression.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dpstrf

from dvine.common.arrays import Array, Floats, Indices
from dvine.numerics.compiler import formula, part, rows, solver, where
from dvine.numerics.threads import blocks
from selection.solvers.active_set import (
    ActiveSet,
    append,
    dense_coef,
    distance_to_zero,
    empty_set,
    remove,
    solve,
)
from selection.solvers.covariates import adjusted
from selection.solvers.path import LassoData
from selection.solvers.products import aligned, combine, dot, first_smallest

_MAX_GRAM_COLUMNS = 2500  # 50 MB. Past this, a row of the Gram matrix is computed when needed.
_CELLS_AT_ONCE = 2**15  # Of a tall table: so many stay in the processor's cache.
_COLLINEAR = 1e-11  # A column may not join if the active ones explain all but this share of it.
_PARALLEL = 1e-9  # A correlation that gains on L more slowly than this is a duplicate's.
_TIE = 1e-11  # Kinks closer than this share of L are taken in the order of their columns.


class _Fold(NamedTuple):
    """The Gram matrix of a fold's training rows, as far as it is known."""

    table: Array  # (n, w): all the rows [1, x, padding, y], each times the root of its weight
    gram: Array  # (w, w) of the table, or no rows when that is too large
    held_out: Array  # (m, w)
    gram_rows: Array  # (capacity, w): the fold's, for the active columns
    held_columns: Array  # (capacity, m): the active columns' held-out values
    work: Array


class LinearData(LassoData):
    """The `LassoData` of a linear response.

    Parameters
    ----------
    columns : ndarray of shape (n, p)
        Standardised.
    y, weights : ndarray of shape (n,)
        The weights have mean 1.
    covariates : ndarray of shape (n, c)
        Centred.
    """

    def __init__(self, columns: Array, y: Array, weights: Array, covariates: Array) -> None:
        columns, y = adjusted(columns, covariates, weights), adjusted(y, covariates, weights)
        self.unit, self.null_intercept = float(np.ptp(y)), float(weights @ y / len(y))
        self.null_solution = np.append(self.null_intercept, np.zeros(columns.shape[1]))
        centred = (y - self.null_intercept) / self.unit
        self.null_correlation = (weights * centred) @ columns / len(y)
        self.weights, self.n_coef, roots = weights, 1 + columns.shape[1], np.sqrt(weights)
        self.table = aligned(len(y), self.n_coef + 1)
        self.table[:, self.n_coef :] = 0.0
        self.table[:, 0], self.table[:, -1] = roots, roots * centred
        np.multiply(columns, roots[:, None], out=self.table[:, 1 : self.n_coef])
        width = self.table.shape[1]
        small = width <= _MAX_GRAM_COLUMNS
        self.gram = self.table.T @ self.table if small else np.empty((0, width))

    def path(self) -> "LinearPath":
        """Return a solver for one fold at a time."""
        return LinearPath(self)


class LinearPath:
    """One fold's way down the penalties."""

    def __init__(self, data: LinearData) -> None:
        n, width = data.table.shape
        capacity = min(n, data.n_coef)
        self._data = data
        self._active = empty_set(capacity)
        self._gram_rows = aligned(capacity, width)
        self._work = aligned(2, max(n, width))
        self._vectors = np.empty((6, data.n_coef))
        self._level = np.empty(1)  # L at the last kink

    def start(self, held_out: Indices) -> None:
        """Go back to the top, and leave out the given rows."""
        data = self._data
        block = _held_out_rows(data.table, held_out)
        held_columns = np.empty((len(self._gram_rows), len(block)))
        self._fold = _Fold(data.table, data.gram, block, self._gram_rows, held_columns, self._work)
        self._weight = data.weights.sum() - data.weights[held_out].sum()
        self._active.size[0] = 0

    def advance(self, penalties: Array, losses: Array) -> None:
        """Move down through `penalties`, adding the held-out squared error at each to `losses`."""
        levels = penalties * self._weight
        _follow(self._fold, self._active, self._level, self._vectors, levels, losses)

    def solution(self, penalty: float) -> Array:
        """Return the intercept and coefficients at `penalty`, the last one advanced to."""
        active, k = self._active, self._active.size[0]
        past_kink = max(self._level[0] - penalty * self._weight, 0.0)
        coef = dense_coef(active, self._vectors.shape[1])
        coef[active.columns[:k]] += past_kink * self._vectors[0, :k]
        coef *= self._data.unit
        coef[0] += self._data.null_intercept
        return coef


def _held_out_rows(table: Array, held_out: Indices) -> Array:
    """Return these rows. If they are many, return a few with the same Gram matrix instead."""
    width = table.shape[1]
    if len(held_out) <= 2 * width:
        return table.take(held_out, axis=0, out=aligned(len(held_out), width), mode="clip")
    parts = blocks(len(held_out), max(_CELLS_AT_ONCE // width, 4 * width))
    pieces = (table.take(held_out[own], axis=0) for own in parts)
    factor, pivots, rank, _ = dpstrf(sum(piece.T @ piece for piece in pieces))
    return np.triu(factor[:rank]).take(np.argsort(pivots), axis=1)


@solver
def _follow(
    fold: _Fold, active: ActiveSet, level: Array, vectors: Array, levels: Array, losses: Array
) -> None:
    """Go from kink to kink, and stop at the last one above the last of `levels`."""
    direction, correlation, barred = vectors[0], vectors[1], vectors[2]  # Kept between calls.
    slope, distance, moved = vectors[3], vectors[4], vectors[5]
    columns, signs, coef, root = active.columns, active.signs, active.coef, active.root
    k, q, done = active.size[0], correlation.size, 0
    if k == 0:  # Fit the intercept alone.
        _gram_row(fold, fold.table.shape[1] - 1, k)
        for j in rows(q):
            correlation[j] = fold.gram_rows[0, j]
            barred[j] = 0.0
        _join(fold, active, k, 0.0)
        coef[0], direction[0], barred[0] = correlation[0] / fold.gram_rows[0, 0], 0.0, np.inf
        for j in rows(q):
            correlation[j] -= coef[0] * fold.gram_rows[0, j]
        level[0] = np.sqrt(dot(correlation, correlation))  # Anything above the largest will do.

    while True:
        k, now = active.size[0], level[0]
        combine(direction[:k], fold.gram_rows, None, slope)
        for j in rows(q):
            distance[j] = _distance_to_join(correlation[j], slope[j], now) + barred[j]
        for i in rows(k):
            distance[columns[i]] = distance_to_zero(coef[i], direction[i], signs[i])
        column = first_smallest(distance, _TIE * now)
        step = distance[column]

        while now - step <= levels[done]:
            past_kink = max(now - levels[done], 0.0)
            for i in rows(k):
                moved[i] = coef[i] + past_kink * direction[i]
            losses[done] += _held_out_error(fold, moved[:k])
            done += 1
            if done == levels.size:
                return

        level[0] = now - step
        for i in rows(k):
            coef[i] += step * direction[i]
        for j in rows(q):
            correlation[j] -= step * slope[j]
        if barred[column]:  # So it is active: nothing else that is barred has a finite distance.
            _leave(fold, active, column, barred)
            solve(root, signs[: k - 1], moved[: k - 1], direction[: k - 1])
        else:
            barred[column] = np.inf
            if _join(fold, active, column, np.copysign(1.0, correlation[column])):
                gain = dot(signs[: k + 1], root[k][: k + 1])  # H⁻¹ grew by one outer product.
                direction[k] = 0.0
                for i in rows(k + 1):
                    direction[i] += gain * root[k, i]


@formula
def _distance_to_join(correlation: Floats, slope: Floats, level: float) -> Floats:
    """How far L must fall for a correlation, which falls at `slope`, to meet +L or -L."""
    # The sign that the correlation would have at L = 0 is the side on which it gets there.
    side = np.copysign(1.0, correlation - level * slope)
    gap, gain = level - side * correlation, 1.0 - side * slope
    return where(gain > _PARALLEL, np.maximum(gap, 0.0) / gain, np.inf)


@part
def _gram_row(fold: _Fold, column: int, place: int) -> None:
    """Store a column's row of the fold's Gram matrix, and its held-out values, at `place`."""
    row, held = fold.gram_rows[place], fold.held_columns[place]
    for i in rows(held.size):
        held[i] = fold.held_out[i, column]
    combine(held, fold.held_out, None, row)
    if len(fold.gram):
        whole = fold.gram[column]
    else:
        values, whole = fold.work[0][: len(fold.table)], fold.work[1][: row.size]
        for i in rows(values.size):
            values[i] = fold.table[i, column]
        combine(values, fold.table, None, whole)
    for j in rows(row.size):
        row[j] = whole[j] - row[j]


@part
def _join(fold: _Fold, active: ActiveSet, column: int, sign: float) -> bool:
    """Make a column active, unless it is a combination of those that are."""
    k = active.size[0]
    if k == active.columns.size:
        return False
    _gram_row(fold, column, k)
    row = fold.gram_rows[k]
    products, regression, explained = fold.work[0][:k], fold.work[1][:k], active.work[0][:k]
    for i in rows(k):
        products[i] = row[active.columns[i]]
    solve(active.root, products, explained, regression)
    rest = row[column] - dot(explained, explained)
    if rest <= _COLLINEAR * fold.gram_rows[0, 0]:
        return False
    append(active, column, sign, regression, rest)
    return True


@part
def _leave(fold: _Fold, active: ActiveSet, column: int, barred: Array) -> None:
    last = active.size[0] - 1
    offset = fold.work[0][: last + 1]
    for i in rows(last + 1):
        offset[i] = abs(active.columns[i] - column)
    place = first_smallest(offset, 0.0)
    remove(active, place)
    for j in rows(fold.gram_rows.shape[1]):
        fold.gram_rows[place, j] = fold.gram_rows[last, j]
    for i in rows(fold.held_columns.shape[1]):
        fold.held_columns[place, i] = fold.held_columns[last, i]
    for j in rows(barred.size):  # What was collinear with the larger set may not be with this one.
        barred[j] = 0.0
    for i in rows(last):
        barred[active.columns[i]] = np.inf


@part
def _held_out_error(fold: _Fold, coef: Array) -> float:
    residual = fold.work[0][: len(fold.held_out)]
    combine(coef, fold.held_columns, None, residual)
    for i in rows(residual.size):
        residual[i] -= fold.held_out[i, -1]
    return dot(residual, residual)
