"""The lasso on a wide table: solve on a few of the columns, and check the others.

A solution has fewer columns than rows, and a column is out of it as long as the size of its
correlation with the residuals stays below the penalty. So each fold's solver sees only a *working
set*: its active columns, and those that are closest to joining. After every few penalties:

1. One pass over the table gives the correlations of all columns, for all the folds at once.
2. Each working set trades its weakest columns for the strongest outside. That is the screening
   rule: the sequential strong rule, with a count for its threshold (Tibshirani and others, 2012,
   "Strong rules for discarding predictors in lasso-type problems", JRSS B 74).
3. If a column outside was already past the penalty, that fold solves those penalties again.

So the fit is the whole table's at every check, and at the final penalty. A held-out loss between
two checks can be off only if a column outside would have joined and left again in between.
"""

import copy
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from dvine.common.arrays import Array, Indices
from dvine.numerics.compiler import COMPILED, summing_kernel
from dvine.numerics.threads import blocks
from selection.adjustment import adjusted
from selection.solvers.compact import Compact
from selection.solvers.path import LassoData
from selection.solvers.smooth import PATH_TOLERANCE, SmoothData, SmoothPath, SmoothPaths

_SPARE = 250  # Places in a working set, besides the most that a solution can need.


class ScreenedData(LassoData):
    """The `LassoData` of a wide table.

    Parameters
    ----------
    table : Compact
    covariates : ndarray of shape (n, c)
        Uncorrelated and standardised.
    data_of : callable
        Returns the response's `SmoothData`, for any (n, k) columns.
    """

    batch_size = 8  # Penalties between two checks.

    def __init__(
        self, table: Compact, covariates: Array, data_of: Callable[[Array], SmoothData]
    ) -> None:
        n, p = table.shape
        self.table = table
        self.covariates = covariates
        null = data_of(np.empty((n, 0)))
        self.unit = null.unit
        set_size = min(p, n * max(null.n_predictors - 1, 1) + _SPARE)
        self.null_solution = np.zeros((1 + p, *null.null_solution.shape[1:]))
        self.null_solution[0] = null.null_solution[0]
        self.null_correlation = self.correlations([null.null_residual])[0]
        self.first_set = _largest(self.null_correlation, set_size)
        self.first_data = data_of(table[:, self.first_set])

    def paths(self) -> "ScreenedPaths":
        """Return a solver for the folds."""
        return ScreenedPaths(self)

    def correlations(self, residuals: list[Array]) -> Array:
        """Return each column's largest correlation in size with each fit's (K, n) residuals."""
        # The solver's columns are adjusted for the covariates. Adjusting the residuals is the same.
        stacked = adjusted(np.concatenate(residuals).T, self.covariates)
        sizes = np.abs(_products(np.ascontiguousarray(stacked.T, np.float32), self.table.columns))
        return sizes.reshape(len(residuals), -1, sizes.shape[1]).max(axis=1).astype(np.float64)


class ScreenedPaths(SmoothPaths):
    """The `Paths` of some folds, which share their passes over the table."""

    def __init__(self, data: ScreenedData) -> None:
        super().__init__(lambda: ScreenedPath(data))
        self._data = data

    def advance(self, penalties: Array, losses: Array) -> None:
        """Move down through `penalties`, adding the held-out loss at each to `losses`."""
        for batch in blocks(len(penalties), self._data.batch_size):
            pending = self._paths
            while pending:
                found = np.zeros((len(pending), len(penalties[batch])))
                for path, path_losses in zip(pending, found, strict=True):
                    path.solver.advance(penalties[batch], path_losses)
                sizes = self._data.correlations([path.solver.residual for path in pending])
                passed = [
                    path.renew(path_sizes, penalties[batch][-1])
                    for path, path_sizes in zip(pending, sizes, strict=True)
                ]
                losses[batch] += found[passed].sum(axis=0)
                pending = [path for path, done in zip(pending, passed, strict=True) if not done]


class ScreenedPath:
    """One fold's solver, and its working set."""

    def __init__(self, data: ScreenedData) -> None:
        self._data = data
        self._working = data.first_set.copy()
        working_data = copy.copy(data.first_data)
        working_data.design = working_data.design.copy()
        self.solver = SmoothPath(working_data)

    def start(self, held_out: Indices) -> None:
        """Go back to the largest penalty, and leave out the given rows."""
        self._hold(self._data.first_set)
        self.solver.start(held_out)

    def solution(self, penalty: float) -> Array:
        """Return the intercept and coefficients at `penalty`, the last one advanced to."""
        working_coef = self.solver.solution(penalty)
        coef = np.zeros(self._data.null_solution.shape)
        coef[0] = working_coef[0]
        coef[1 + self._working] = working_coef[1:]
        return coef

    def renew(self, sizes: Array, penalty: float) -> bool:
        """Choose the working set by all columns' correlations. Say if the old one was enough."""
        inside = sizes[self._working]
        sizes[self._working] = 0.0
        was_enough = sizes.max() <= penalty * (1 + PATH_TOLERANCE)
        sizes[self._working] = np.where(self.solver.in_use, np.inf, inside)
        wanted = _largest(sizes, len(inside))
        # A set that takes nothing new in has its own columns at the penalty, within the tolerance.
        return not self._hold(wanted) or bool(was_enough)

    def _hold(self, wanted: Indices) -> bool:
        """Make `wanted` the working set. Those in it keep their places. Say if any was new."""
        data = self._data
        is_missing = np.zeros(data.table.shape[1], bool)
        is_missing[wanted] = True
        places = np.flatnonzero(~is_missing[self._working])
        is_missing[self._working] = False
        new = np.flatnonzero(is_missing)
        self._working[places] = new
        self.solver.replace(places, adjusted(data.table[:, new], data.covariates))
        return len(new) > 0


@summing_kernel
def _products(residuals: NDArray[np.float32], columns: NDArray[np.float32]) -> NDArray[np.float32]:
    """Return ``residuals @ columns.T``. For so few residuals, BLAS takes twice as long."""
    if not COMPILED:
        return (columns @ residuals.T).T
    products = np.empty((len(residuals), len(columns)), np.float32)
    for j in range(len(columns)):
        for k in range(len(residuals)):
            total = np.float32(0)
            for i in range(columns.shape[1]):
                total += residuals[k, i] * columns[j, i]
            products[k, j] = total
    return products


def _largest(sizes: Array, count: int) -> Indices:
    """Return the places of the largest sizes, in rising order."""
    return np.sort(np.argpartition(sizes, -count)[-count:])
