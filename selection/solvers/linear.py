"""The data and the folds of the linear lasso. `homotopy` takes the steps.

Covariates are regressed out of y and the columns beforehand. For the fit to all the rows that is
the same as leaving them in, unpenalised (Frisch and Waugh); the folds share that one regression.
"""

from functools import partial

import numpy as np
from scipy.linalg.lapack import dpstrf

from dvine.common.arrays import Array, Indices
from dvine.numerics.compiler import COMPILED
from dvine.numerics.threads import blocks
from selection.solvers.active_set import dense_coef, empty_set, empty_sets
from selection.solvers.covariates import adjusted
from selection.solvers.homotopy import N_VECTORS, Fold, Whole, follow
from selection.solvers.lockstep import own, zeros_for
from selection.solvers.path import Advance, LassoData
from selection.solvers.products import aligned

_MAX_GRAM_COLUMNS = 2500  # 50 MB. Past this, a row of the Gram matrix is computed when needed.
_CELLS_AT_ONCE = 2**15  # Of a tall table: so many stay in the processor's cache.
# A team has at most so many cells in its matrices, and so many folds. Two teams can be in memory.
_CELLS_IN_STEP, _MOST_IN_STEP = 2**23, 30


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
        self.whole = Whole(self.table, self.table.T @ self.table if small else np.empty((0, width)))
        self.capacity = min(len(y), self.n_coef) + 1
        most_held = min(len(y) // 2 + 1, 2 * width)
        cells = (self.capacity + most_held) * (self.capacity + width)  # Of a fold's four matrices.
        is_quicker = small and not COMPILED
        self.folds_at_once = min(_CELLS_IN_STEP // cells, _MOST_IN_STEP) if is_quicker else 0

    def path(self) -> "LinearPath":
        """Return a solver for one fold at a time."""
        return LinearPath(self)

    def in_lock_step(self, held_out: list[list[Indices]], penalties: Array) -> list[Advance]:
        """Start the folds of several repeats on one grid."""
        team = _Team(self, held_out, penalties)
        return [partial(team.advance, repeat) for repeat in range(len(held_out))]

    def weight_without(self, held_out: Indices) -> float:
        """Return the total weight of a fold's training rows."""
        return self.weights.sum() - self.weights[held_out].sum()


class LinearPath:
    """One fold's way down the penalties."""

    def __init__(self, data: LinearData) -> None:
        n, width = data.table.shape
        self._data, self._active = data, empty_set(data.capacity)
        self._fold = Fold(
            held_out=data.table[:0],
            held_columns=data.table[:0],
            gram_rows=aligned(data.capacity, width),
            row=aligned(1, width)[0],
            direction=np.empty(data.capacity),
            vectors=np.empty((N_VECTORS, data.n_coef)),
            work=aligned(2, max(n, width)),
            level=np.empty(1),
            done=np.empty(1, np.int64),
        )

    def start(self, held_out: Indices) -> None:
        """Go back to the top, and leave out the given rows."""
        block = _held_out_rows(self._data.table, held_out)
        held_columns = np.empty((self._data.capacity, len(block)))
        self._fold = self._fold._replace(held_out=block, held_columns=held_columns)
        self._weight, self._active.size[0] = self._data.weight_without(held_out), 0

    def advance(self, penalties: Array, losses: Array) -> None:
        """Move down through `penalties`, adding the held-out squared error at each to `losses`."""
        levels, self._fold.done[0] = penalties * self._weight, 0
        follow(self._data.whole, self._fold, self._active, levels, len(levels), losses)

    def solution(self, penalty: float) -> Array:
        """Return the intercept and coefficients at `penalty`, the last one advanced to."""
        active, k = self._active, self._active.size[0]
        past_kink = max(self._fold.level[0] - penalty * self._weight, 0.0)
        coef = dense_coef(active, self._data.n_coef)
        coef[active.columns[:k]] += past_kink * self._fold.direction[:k]
        coef *= self._data.unit
        coef[0] += self._data.null_intercept
        return coef


class _Team:
    """The folds of several repeats, in lock-step. The later ones keep their losses until asked."""

    def __init__(self, data: LinearData, held_out: list[list[Indices]], penalties: Array) -> None:
        every = [rows for repeat in held_out for rows in repeat]
        held = [_held_out_rows(data.table, rows) for rows in every]
        zeros, m, width = partial(zeros_for, len(every)), max(map(len, held)), data.table.shape[1]
        self._whole, self._active = data.whole, empty_sets(len(every), data.capacity)
        self._folds = Fold(
            held_out=zeros(m, width),
            held_columns=zeros(data.capacity, m),
            gram_rows=zeros(data.capacity, width),
            row=zeros(width),
            direction=zeros(data.capacity),
            vectors=zeros(N_VECTORS, data.n_coef),
            work=zeros(2, max(m, width)),
            level=zeros(1),
            done=zeros(1, dtype=np.int64),
        )
        for fold, block in enumerate(held):
            self._folds.held_out[: len(block), :, fold] = block
        self._levels = np.outer(penalties, [data.weight_without(rows) for rows in every])
        self._losses, self._cv = zeros(len(penalties)), len(held_out[0])
        self._reached = [0] * len(held_out)

    def advance(self, repeat: int, penalties: Array, losses: Array) -> None:
        """Add a repeat's held-out squared error at its next `penalties` to `losses`."""
        start = self._reached[repeat]
        stop = self._reached[repeat] = start + len(penalties)
        left = slice(repeat * self._cv, None)  # The earlier repeats are over.
        folds, found = own(self._folds, left), own(self._losses, left)
        goal = np.where(np.arange(found.shape[1]) < self._cv, stop, 0)
        if (folds.done[0] < goal).any():
            active, levels = own(self._active, left), own(self._levels, left)
            follow(self._whole, folds, active, levels, goal, found)
        losses += found[start:stop, : self._cv].sum(axis=1)


def _held_out_rows(table: Array, held_out: Indices) -> Array:
    """Return these rows. If they are many, return a few with the same Gram matrix instead."""
    width = table.shape[1]
    if len(held_out) <= 2 * width:
        return table.take(held_out, axis=0, out=aligned(len(held_out), width), mode="clip")
    parts = blocks(len(held_out), max(_CELLS_AT_ONCE // width, 4 * width))
    pieces = (table.take(held_out[part], axis=0) for part in parts)
    factor, pivots, rank, _ = dpstrf(sum(piece.T @ piece for piece in pieces))
    return np.triu(factor[:rank]).take(np.argsort(pivots), axis=1)
