"""The grid of penalties, the folds, and one cross-validation.

Most of a path's cost lies at its small penalties, far past the best one. So the folds go down the
grid together, and stop when their summed held-out loss has clearly turned upwards.
"""

import numpy as np
from numpy.typing import ArrayLike

from dvine.common.arrays import Array, Floats, Indices
from dvine.common.scaling import standardised
from dvine.numerics.threads import blocks
from selection.adjustment import covariate_basis
from selection.responses.registry import response_family
from selection.solvers.compact import Compact
from selection.solvers.path import LassoData
from selection.solvers.screening import ScreenedData

N_PENALTIES = 100
# The curve has turned once it is PATIENCE penalties past its minimum and has risen by RISE / n of
# it: about what RISE useless columns cost.
PATIENCE = 4
RISE = 6.0
_UNCORRELATED = 1e-9
_CELLS_PER_CALL = 2e7  # Cells of the table times penalties: Ctrl-C is heard only between calls.


class LassoProblem:
    """A data set made ready for the solvers. The arguments are `percentile_lasso`'s, as checked.

    Attributes
    ----------
    penalties : ndarray of shape (100,)
        Unless they are given, evenly spaced in log λ: from the smallest λ that keeps every
        coefficient at 0 down to 1e-4 of it, or to 1e-2 when the rows do not outnumber the columns.
    columns : ndarray or Compact
        Standardised. Those of an array that are constant are left out.
    varying : ndarray of bool, shape (p,)
        Which are left in.
    weights : ndarray of shape (n,)
        With mean 1.
    basis : ndarray of shape (n, c)
        Of the covariates.
    data : LassoData
    """

    def __init__(
        self,
        X: Array | Compact,
        y: Array,
        response: str,
        weights: Array | None = None,
        covariates: ArrayLike | None = None,
        *,
        penalties: Array | None = None,
    ) -> None:
        if y.min() == y.max():
            raise ValueError(f"y is constant: every value is {y.min():g}.")
        self.y = y
        self.family = response_family(response)
        self.weights = np.ones(len(y)) if weights is None else weights / weights.mean()
        self.basis = covariate_basis(covariates, len(y))
        self.columns: Array | Compact
        self.data: LassoData
        if isinstance(X, Compact):
            self._set_up_wide(X)
        else:
            self._set_up(standardised(X))

        self._grid = self._default_grid() if penalties is None else penalties / self.data.unit
        self.penalties = self.data.unit * self._grid
        self._strata = self.family.strata(y)
        self._rarest_count = self.family.rarest_count(y)
        self._paths = self.data.paths()
        self._lengths: list[int] = []  # Of the curves so far.

    def _set_up(self, columns: Array) -> None:
        self.varying = np.asarray(columns.any(axis=0))
        if not self.varying.all():
            columns = columns.compress(self.varying, axis=1)
        self.columns = columns
        self.data = self.family.lasso_data(columns, self.y, self.weights, self.basis)
        self._penalties_per_call = max(1, int(_CELLS_PER_CALL / (1 + columns.size)))

    def _set_up_wide(self, table: Compact) -> None:
        self.varying = np.ones(table.shape[1], bool)  # A constant column is simply never chosen.
        self.columns = table
        self.data = ScreenedData(
            table,
            self.basis,
            lambda columns: self.family.smooth_data(columns, self.y, self.weights, self.basis),
        )
        self._penalties_per_call = N_PENALTIES  # That solver returns to Python often enough.

    def _default_grid(self) -> Array:
        """Return the penalties in the solver's unit. They are all 0 if no column is correlated."""
        largest = np.abs(self.data.null_correlation).max(initial=0.0)
        if largest <= _UNCORRELATED:
            return np.zeros(N_PENALTIES)
        decades = 4 if len(self.y) > self.varying.sum() else 2
        return largest * np.logspace(0, -decades, N_PENALTIES)

    def folds(self, cv: int, rng: np.random.Generator) -> Indices:
        """Return each row's fold, for a new cross-validation."""
        n = len(self.y)
        if n < cv:
            raise ValueError(f"Cross-validation in {cv} folds needs at least {cv} rows, got {n}.")
        if self._rarest_count < cv:
            raise ValueError(
                f"Cross-validation in {cv} folds needs at least {cv} rows of each class, but the "
                f"rarest class of y has {self._rarest_count}."
            )
        return deal_folds(self._strata, cv, rng)

    def cv_curve(self, folds: Indices, *, shorten: bool = True) -> Array:
        """Return the mean held-out loss at the leading penalties, or at all if not `shorten`.

        The loss is the deviance, or the squared error in units of the range of y.
        """
        if self._grid[0] == 0:
            return np.zeros(1)
        held_out = self._held_out(folds)
        n = sum(map(len, held_out))
        self._paths.start(held_out)
        losses = np.zeros(N_PENALTIES)
        n_solved = 0
        # A curve is about as long as those before it, so the first look can wait until then.
        length = min(self._lengths, default=PATIENCE + 1) if shorten else N_PENALTIES
        while True:
            if n_solved < length:
                stop = max(length, n_solved + self.data.batch_size)
                self._advance(self._grid[n_solved:stop], losses[n_solved:stop])
                n_solved = stop
            needed = min(_length_needed(losses[:length], n), N_PENALTIES)
            if needed == length:
                break
            length = needed
        self._lengths.append(length)
        return losses[:length] / n

    def fit(self, penalty: float) -> tuple[Array, Floats]:
        """Fit all the rows at one penalty. Return the coefficients and the intercept."""
        solution = self.data.null_solution
        if penalty < self.penalties[0]:
            target = penalty / self.data.unit
            on_the_way = np.append(self._grid[self._grid > target], target)
            self._paths.start([np.empty(0, np.int64)])
            self._advance(on_the_way, np.zeros(len(on_the_way)))
            solution = self._paths.solution(target)
        coef = np.zeros((len(self.varying), *solution.shape[1:]))
        coef[self.varying] = solution[1:]
        return coef, solution[0] if solution.ndim > 1 else float(solution[0])

    def _held_out(self, folds: Indices) -> list[Indices]:
        """Return the rows of each fold, for as many folds as the response's family needs."""
        cv = folds.max() + 1
        n_needed = np.ceil(cv * self.family.enough_held_out / self._rarest_count)
        return [np.flatnonzero(folds == fold) for fold in range(int(min(cv, n_needed)))]

    def _advance(self, penalties: Array, losses: Array) -> None:
        for part in blocks(len(penalties), self._penalties_per_call):
            self._paths.advance(penalties[part], losses[part])


def deal_folds(strata: Indices, cv: int, rng: np.random.Generator) -> Indices:
    """Deal the shuffled rows into `cv` folds, stratum by stratum. Return each row's fold."""
    n = len(strata)
    order = rng.permutation(n)
    if strata.any():
        order = order[np.argsort(strata[order], kind="stable")]
    folds = np.empty(n, np.int64)
    folds[order] = np.arange(n) % cv
    return folds


def _length_needed(curve: Array, n: int) -> int:
    """Return the curve's length if it has turned upwards, and otherwise the length to try next."""
    best = int(curve.argmin())
    if len(curve) <= best + PATIENCE:
        return best + PATIENCE + 1
    has_risen = curve[-1] > curve[best] * (1 + RISE / n)
    return len(curve) if has_risen else len(curve) + 2
