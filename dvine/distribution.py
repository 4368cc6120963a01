"""A vine as a probability distribution: its density, its criteria, its transforms and its draws.

All of them follow from three computations, which `PackedVine` passes to the engine that suits it.
"""

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy.stats import qmc

from dvine.arguments import as_conditions, as_grid, as_intervals, as_levels, as_rows, has_labels
from dvine.common.arrays import Array
from dvine.common.validation import (
    Seed,
    as_count,
    as_generator,
    as_unit,
    as_weights,
    column_number,
)
from dvine.conditioning import Conditional, conditional, leading_values, starting_with
from dvine.fitting.criteria import Criterion, summed
from dvine.numerics.threads import blocks
from dvine.packed_vine import PackedVine

Given: TypeAlias = ArrayLike | Mapping[Any, ArrayLike] | None

_MOST_POINTS = 2**30  # The length of SciPy's Sobol' sequence.
_POINTS_AT_ONCE = 2**14
_SMALL = 0.01  # A smaller probability is estimated in another way...
_TAIL_POINTS = 2**10  # ...from at most this many points.


class VineDistribution:
    """What a vine copula computes.

    Where a method takes `left`, (n, d), that is P(X < x) for discrete variables, while `U` is
    P(X <= x); elsewhere the two are equal. A vine that was fitted with `left` knows its variables'
    values, and does without: any number in a value's interval stands for it.
    """

    def __init__(self, packed: PackedVine) -> None:
        self._packed = packed

    @property
    def dim(self) -> int:
        """The number of variables, d."""
        return len(self._packed.order)

    @property
    def n_params(self) -> float:
        """The number of parameters, over all edges."""
        return float(self._packed.edges.n_params.sum())

    def logpdf(
        self, U: ArrayLike, *, n_jobs: int | None = -1, left: ArrayLike | None = None
    ) -> Array:
        """Return the log-density, (n,), of the rows of `U`, (n, d).

        For discrete variables, the density is the probability divided by those of the margins.
        """
        data, shape = as_intervals(self._packed, U, left)
        return self._packed.log_density(data, n_jobs).reshape(shape)[()]

    def pdf(self, U: ArrayLike, *, n_jobs: int | None = -1, left: ArrayLike | None = None) -> Array:
        """Return the density, (n,), of the rows of `U`, (n, d)."""
        return np.exp(self.logpdf(U, n_jobs=n_jobs, left=left))

    def loglik(
        self, U: ArrayLike, *, weights: ArrayLike | None = None, left: ArrayLike | None = None
    ) -> float:
        """Return the log-likelihood of `U`, (n, d). `weights`, (n,), are as in `fit`."""
        return self._likelihood(U, left, weights, min_rows=0)[0]

    def aic(
        self, U: ArrayLike, *, weights: ArrayLike | None = None, left: ArrayLike | None = None
    ) -> float:
        """Return -2 `loglik` + 2 `n_params` on `U`, (n, d). Lower is better."""
        return Criterion("aic").score(self.n_params, *self._likelihood(U, left, weights))

    def bic(
        self, U: ArrayLike, *, weights: ArrayLike | None = None, left: ArrayLike | None = None
    ) -> float:
        """Return -2 `loglik` + log(n) `n_params` on `U`, (n, d). Lower is better."""
        return Criterion("bic").score(self.n_params, *self._likelihood(U, left, weights))

    def mbicv(
        self,
        U: ArrayLike,
        psi0: float | None = None,
        *,
        weights: ArrayLike | None = None,
        left: ArrayLike | None = None,
    ) -> float:
        """Return the mBICV on `U`, (n, d), summed over all edges, truncated ones included.

        Lower is better. `psi0` defaults to the fit's, or 0.95.
        """
        if psi0 is None:
            psi0 = self._packed.chooser.criterion.psi0 if self._packed.chooser else 0.95
        criterion = Criterion("mbicv", psi0)
        edges = self._packed.edges
        loglik, n = self._likelihood(U, left, weights)
        trees = np.arange(1, self.dim)
        independent = self.dim - trees - np.bincount(edges.tree, minlength=self.dim - 1)
        penalty = criterion.penalty(edges.n_params, True, n, edges.tree + 1).sum()
        penalty += independent @ criterion.penalty(0, False, n, trees)
        return float(penalty - 2 * loglik)

    def cdf(self, U: ArrayLike, *, n_points: int = 2**14, random_state: Seed = 0) -> Array:
        """Estimate the distribution function by quasi-Monte Carlo.

        It is the share of draws below each row. Under 1%, the draws are made below the
        row instead, and weighted, so that a small probability keeps its first digits.

        Parameters
        ----------
        U : array_like of shape (n, d)
        n_points : int, default 16384
            Scrambled Sobol' points, rounded up to a power of two; ``2**30`` at most. The absolute
            error is typically well below the 0.5 / sqrt(n_points) of plain Monte Carlo.
        random_state : int, Generator or None, default 0

        Returns
        -------
        ndarray of shape (n,)
        """
        vine = self._packed
        corners, shape = as_rows(vine, U, "U")
        power = (as_count(n_points, "n_points", 1, limit=_MOST_POINTS) - 1).bit_length()
        total = 2**power
        batch = min(total, _POINTS_AT_ONCE)
        sequence = qmc.Sobol(self.dim, rng=as_generator(random_state))
        counts = np.zeros(len(corners))
        for _ in range(total // batch):
            sample = self.inverse_rosenblatt(vine.in_place(sequence.random(batch)), n_jobs=1)
            counts += [(sample <= corner).all(axis=1).sum() for corner in vine.in_place(corners)]
        result = counts / total
        small = np.flatnonzero(result < _SMALL)
        points = sequence.reset().random(min(total, _TAIL_POINTS))
        for part in blocks(len(small), _POINTS_AT_ONCE // len(points)):
            rows = corners[small[part]]
            repeated = np.repeat(rows, len(points), axis=0)
            estimates = vine.walk().probability_below(repeated, np.tile(points, (len(rows), 1)))
            means = estimates.reshape(len(rows), -1).mean(axis=1)
            result[small[part]] = np.minimum(means, rows.min(axis=1))
        return result.reshape(shape)[()]

    def rosenblatt(
        self,
        U: ArrayLike,
        *,
        n_jobs: int | None = -1,
        left: ArrayLike | None = None,
        random_state: Seed = 0,
    ) -> Array:
        """Turn data from this vine into independent uniforms.

        Parameters
        ----------
        U : array_like of shape (n, d)
        n_jobs : int, default -1
        left : array_like of shape (n, d), optional
        random_state : int, Generator or None, default 0
            A discrete variable's distribution function jumps. This picks a point on the jump.

        Returns
        -------
        ndarray of shape (n, d)
            Column ``order[j]`` is that variable's distribution function given ``order[:j]``.
        """
        data, shape = as_intervals(self._packed, U, left)
        jumps = self._packed.rosenblatt(data, n_jobs)
        result = jumps.high
        if jumps.low is not jumps.high:
            # A stream of its own: the data may have been simulated with the same seed.
            rng = np.random.default_rng(as_generator(random_state).integers(2**63, size=2))
            result = jumps.low + rng.random(result.shape) * jumps.width
        return self._packed.in_place(result).reshape(*shape, self.dim)

    def inverse_rosenblatt(self, V: ArrayLike, *, n_jobs: int | None = -1) -> Array:
        """Turn independent uniforms `V`, (n, d), into data from this vine: undo `rosenblatt`."""
        uniforms, shape = as_rows(self._packed, V, "V")
        return self._packed.complete(uniforms[:, :0], uniforms, n_jobs).reshape(*shape, self.dim)

    def simulate(
        self, n: int, random_state: Seed = None, *, given: Given = None, n_jobs: int | None = -1
    ) -> Array:
        """Draw from the vine, optionally given some of its variables.

        Parameters
        ----------
        n : int
        random_state : int, Generator or None, default None
        given : dict, Series, frame, or array_like of shape (k,) or (n, k), optional
            Values by name or column number: numbers, or of shape (n,). An array holds those of
            ``order[:k]``. The variables must form a vine of their own, as a single one does, or
            any stretch of a D-vine's path, or those that the fit had as `first`.
        n_jobs : int, default -1

        Returns
        -------
        ndarray of shape (n, d)
            A discrete variable's number lies in the interval of the value that was drawn.
        """
        values, n = as_conditions(self._packed, given, as_count(n, "n"))
        vine = starting_with(self._packed, values)
        uniforms = as_generator(random_state).random((n, self.dim - len(values)))
        return vine.complete(leading_values(vine, values, n), uniforms, n_jobs)

    def quantile(self, variable: int | str, levels: ArrayLike, *, given: Given = None) -> Array:
        """Return the quantiles of one variable, given others.

        Parameters
        ----------
        variable : int or str
        levels : array_like of shape (m,)
        given : dict, Series, frame, or array_like of shape (n, d) or (d,), optional
            All other variables, or any that form a vine together with `variable`. Its own
            values, if they are there, are not used.

        Returns
        -------
        ndarray of shape (n, m)
        """
        checked = as_levels(levels)
        distribution, n = self._conditional(variable, given)
        return distribution.quantile(np.tile(checked, (n, 1)))

    def conditional_cdf(self, variable: int | str, u: ArrayLike, *, given: Given = None) -> Array:
        """Return the distribution function of one variable, given others.

        Parameters
        ----------
        variable : int or str
        u : float, or array_like of shape (n,), (n, m) or (1, m)
        given : dict, Series, frame, or array_like of shape (n, d) or (d,), optional
            As in `quantile`.

        Returns
        -------
        ndarray of shape (n,) or (n, m)
        """
        distribution, n = self._conditional(variable, given)
        grid, shape = as_grid(as_unit(u, "u"), n)
        return distribution.cdf(grid).reshape(shape)

    def conditional_logpdf(
        self, variable: int | str, u: ArrayLike, *, given: Given = None
    ) -> Array:
        """Return the log-density of one variable given others, as `conditional_cdf` does."""
        self._packed.require_atoms([column_number(variable, self._packed.labels)])
        distribution, n = self._conditional(variable, given)
        grid, shape = as_grid(as_unit(u, "u"), n)
        return distribution.logpdf(grid).reshape(shape)

    def _conditional(self, variable: int | str, given: Any) -> tuple[Conditional, int]:
        vine = self._packed
        column = column_number(variable, vine.labels)
        if given is None or isinstance(given, Mapping) or has_labels(vine, given):
            values, n = as_conditions(vine, given, None)
        else:
            rows, _ = as_rows(vine, given, "given", min_rows=1)
            values = dict(zip(vine.order, rows.T, strict=True))
            n = len(rows)
        values.pop(column, None)
        return conditional(vine, column, values, n), n

    def _likelihood(
        self, U: Any, left: Any, weights: Any, min_rows: int = 1
    ) -> tuple[float, float]:
        data, _ = as_intervals(self._packed, U, left, min_rows)
        counts = as_weights(weights, len(data), {"U": U})
        return summed(self._packed.log_density(data, n_jobs=1), counts)
