"""A pair copula as a probability distribution: its functions, its criteria and its draws."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dvine.arguments import as_left_limits, as_pairs, as_two, with_weights
from dvine.common.arrays import Array, Floats
from dvine.common.validation import Seed, as_count, as_generator
from dvine.discrete.intervals import Intervals
from dvine.discrete.pair import IntervalPair
from dvine.discrete.standard_errors import standard_errors
from dvine.engine import pair as pair_engine
from dvine.engine.edges import Edges
from dvine.engine.plan import Plan, plan_of
from dvine.engine.row_loops import HFUNC, HINV, LOG_DENSITY
from dvine.fitting.criteria import Criterion, summed


class PairDistribution:
    """What a `Bicop` computes."""

    _edge: Edges

    @property
    def n_params(self) -> float:
        """The number of parameters; for ``tll``, the effective number."""
        return float(self._edge.n_params[0])

    def logpdf(
        self, u: ArrayLike, v: ArrayLike | None = None, *, left: ArrayLike | None = None
    ) -> Floats:
        """Return the log-density, in the broadcast shape of `u` and `v`.

        For discrete variables, the density is the probability divided by those of the margins.
        """
        if left is None:
            return self._evaluate(LOG_DENSITY, False, u, v)
        first, second, shape = _intervals(u, v, left)
        return IntervalPair(self._edge).log_factor(first, second).reshape(shape)[()]

    def pdf(
        self, u: ArrayLike, v: ArrayLike | None = None, *, left: ArrayLike | None = None
    ) -> Floats:
        """Return the density, in the broadcast shape of `u` and `v`."""
        return np.exp(self.logpdf(u, v, left=left))

    def cdf(self, u: ArrayLike, v: ArrayLike | None = None) -> Floats:
        """Return P(U <= u, V <= v), in the broadcast shape of `u` and `v`."""
        first, second, shape = _flatten(u, v)
        return pair_engine.cdf(self._edge, first, second).reshape(shape)[()]

    def hfunc1(
        self, u: ArrayLike, v: ArrayLike | None = None, *, left: ArrayLike | None = None
    ) -> Floats:
        """Return P(V <= v | U = u), in the broadcast shape of `u` and `v`."""
        return self._hfunc(False, u, v, left)

    def hfunc2(
        self, u: ArrayLike, v: ArrayLike | None = None, *, left: ArrayLike | None = None
    ) -> Floats:
        """Return P(U <= u | V = v), in the broadcast shape of `u` and `v`."""
        return self._hfunc(True, u, v, left)

    def hinv1(self, u: ArrayLike, w: ArrayLike | None = None) -> Floats:
        """Return the v with ``hfunc1(u, v) = w``, in the broadcast shape of `u` and `w`."""
        return self._evaluate(HINV, False, u, w, "uw")

    def hinv2(self, w: ArrayLike, v: ArrayLike | None = None) -> Floats:
        """Return the u with ``hfunc2(u, v) = w``, in the broadcast shape of `w` and `v`."""
        return self._evaluate(HINV, True, w, v, "wv")

    def loglik(
        self,
        u: ArrayLike,
        v: ArrayLike | None = None,
        *,
        weights: ArrayLike | None = None,
        left: ArrayLike | None = None,
    ) -> float:
        """Return the log-likelihood of data and `weights` that are given as to `fit`."""
        return self._likelihood(u, v, left, weights)[0]

    def aic(
        self,
        u: ArrayLike,
        v: ArrayLike | None = None,
        *,
        weights: ArrayLike | None = None,
        left: ArrayLike | None = None,
    ) -> float:
        """Return -2 `loglik` + 2 `n_params`. Lower is better."""
        return Criterion("aic").score(self.n_params, *self._likelihood(u, v, left, weights))

    def bic(
        self,
        u: ArrayLike,
        v: ArrayLike | None = None,
        *,
        weights: ArrayLike | None = None,
        left: ArrayLike | None = None,
    ) -> float:
        """Return -2 `loglik` + log(n) `n_params`. Lower is better."""
        return Criterion("bic").score(self.n_params, *self._likelihood(u, v, left, weights))

    def standard_errors(
        self,
        u: ArrayLike,
        v: ArrayLike | None = None,
        *,
        weights: ArrayLike | None = None,
        ranks: bool | None = None,
        left: ArrayLike | None = None,
    ) -> Array:
        """Estimate the standard errors of the parameters, from the data that they were fitted to.

        The family and its rotation are taken to be right.

        Parameters
        ----------
        u, v : array_like of shape (n,)
            Or `u` alone, of shape (n, 2).
        weights : array_like of shape (n,), optional
            Those of the fit.
        ranks : bool, optional
            True if the margins were estimated, as by `pseudo_obs`, which adds to the errors. False
            if they are known. The default is True if both columns are as evenly spaced as ranks,
            or discrete.
        left : array_like of shape (n, 2), optional

        Returns
        -------
        ndarray of shape (k,)
            In the order of `params`.

        Raises
        ------
        ValueError
            For ``tll``, or if the likelihood of the data has no peak near the parameters.

        Warns
        -----
        UserWarning
            If a parameter is at an end of its range. Its error is then NaN.
        """
        data, counts = _sample(u, v, left, weights, min_rows=2)
        return standard_errors(self._edge, data, counts, ranks)

    def simulate(self, n: int, random_state: Seed = None) -> Array:
        """Draw from the copula.

        Parameters
        ----------
        n : int
        random_state : int, Generator or None, default None

        Returns
        -------
        ndarray of shape (n, 2)
        """
        u, w = as_generator(random_state).random((as_count(n, "n"), 2)).T
        return np.column_stack([u, self.hinv1(u, w)])

    @cached_property
    def _plan(self) -> Plan:
        return plan_of(self._edge)

    def _likelihood(self, u: Any, v: Any, left: Any, weights: Any) -> tuple[float, float]:
        data, counts = _sample(u, v, left, weights, min_rows=1)
        return summed(IntervalPair(self._edge).log_factor(data[:, 0], data[:, 1]), counts)

    def _evaluate(self, function: int, swap: bool, u: Any, v: Any, names: str = "uv") -> Floats:
        first, second, shape = _flatten(u, v, names)
        given, value = (second, first) if swap else (first, second)
        result = pair_engine.evaluate(self._plan, function, swap, given, value)
        return result.reshape(shape)[()]

    def _hfunc(self, swap: bool, u: Any, v: Any, left: Any) -> Floats:
        if left is None:
            return self._evaluate(HFUNC, swap, u, v)
        first, second, shape = _intervals(u, v, left)
        given, value = (second, first) if swap else (first, second)
        return IntervalPair(self._edge).cdf(swap, given, value.high).reshape(shape)[()]


def _flatten(u: Any, v: Any, names: str = "uv") -> tuple[Array, Array, tuple[int, ...]]:
    first, second = np.broadcast_arrays(*as_two(u, v, names))
    return first.ravel(), second.ravel(), first.shape


def _intervals(u: Any, v: Any, left: Any) -> tuple[Intervals, Intervals, tuple[int, ...]]:
    high = np.stack(np.broadcast_arrays(*as_two(u, v)), axis=-1)
    data = Intervals(as_left_limits(left, high, u).reshape(-1, 2), high.reshape(-1, 2))
    return data[:, 0], data[:, 1], high.shape[:-1]


def _sample(
    u: Any, v: Any, left: Any, weights: Any, min_rows: int
) -> tuple[Intervals, Array | None]:
    high = as_pairs(u, v, min_rows)
    low = high if left is None else as_left_limits(left, high, u)
    return with_weights(Intervals(low, high), weights, u=u, v=v)
