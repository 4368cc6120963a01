"""A vine as a probability distribution: its density, its criteria, its transforms and its draws.

All of them follow from three computations, which a subclass supplies for its kind of structure.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.stats import qmc

from dvine.arguments import as_conditions, as_rows
from dvine.common.arrays import Array
from dvine.common.validation import Seed, as_count, as_generator, as_weights
from dvine.fitting.criteria import Criterion, summed
from dvine.packed_vine import PackedVine

_MOST_POINTS = 2**30  # The length of SciPy's Sobol' sequence.
_POINTS_AT_ONCE = 2**14


class VineDistribution(ABC):
    """Base of the vine copulas. The three abstract methods have columns in the vine's order."""

    def __init__(self, packed: PackedVine) -> None:
        self._packed = packed

    @abstractmethod
    def _log_density(self, data: Array, n_jobs: int | None) -> Array:
        """Return the log-density, (n,), of (n, d) data."""

    @abstractmethod
    def _rosenblatt(self, data: Array, n_jobs: int | None) -> Array:
        """Return the Rosenblatt transform of (n, d) data."""

    @abstractmethod
    def _inverse_rosenblatt(self, leading: Array, uniforms: Array, n_jobs: int | None) -> Array:
        """Turn (n, d - k) uniforms into the other variables, given the (n, k) `leading` ones."""

    @property
    def dim(self) -> int:
        """The number of variables, d."""
        return len(self._packed.order)

    @property
    def n_params(self) -> float:
        """The number of parameters, over all edges."""
        return float(self._packed.edges.n_params.sum())

    def logpdf(self, U: ArrayLike, *, n_jobs: int | None = -1) -> Array:
        """Return the log-density, (n,), of the rows of `U`, (n, d)."""
        data, shape = as_rows(self._packed, U, "U")
        return self._log_density(data, n_jobs).reshape(shape)[()]

    def pdf(self, U: ArrayLike, *, n_jobs: int | None = -1) -> Array:
        """Return the density, (n,), of the rows of `U`, (n, d)."""
        return np.exp(self.logpdf(U, n_jobs=n_jobs))

    def loglik(self, U: ArrayLike, *, weights: ArrayLike | None = None) -> float:
        """Return the log-likelihood of `U`, (n, d). `weights`, (n,), are as in `fit`."""
        return self._likelihood(U, weights, min_rows=0)[0]

    def aic(self, U: ArrayLike, *, weights: ArrayLike | None = None) -> float:
        """Return -2 `loglik` + 2 `n_params` on `U`, (n, d). Lower is better."""
        return Criterion("aic").score(self.n_params, *self._likelihood(U, weights))

    def bic(self, U: ArrayLike, *, weights: ArrayLike | None = None) -> float:
        """Return -2 `loglik` + log(n) `n_params` on `U`, (n, d). Lower is better."""
        return Criterion("bic").score(self.n_params, *self._likelihood(U, weights))

    def mbicv(
        self, U: ArrayLike, psi0: float | None = None, *, weights: ArrayLike | None = None
    ) -> float:
        """Return the mBICV on `U`, (n, d), summed over all edges, truncated ones included.

        Lower is better. `psi0` defaults to the fit's, or 0.95.
        """
        if psi0 is None:
            psi0 = self._packed.chooser.criterion.psi0 if self._packed.chooser else 0.95
        criterion = Criterion("mbicv", psi0)
        edges = self._packed.edges
        loglik, n = self._likelihood(U, weights)
        trees = np.arange(1, self.dim)
        independent = self.dim - trees - np.bincount(edges.tree, minlength=self.dim - 1)
        penalty = criterion.penalty(edges.n_params, True, n, edges.tree + 1).sum()
        penalty += independent @ criterion.penalty(0, False, n, trees)
        return float(penalty - 2 * loglik)

    def cdf(self, U: ArrayLike, *, n_points: int = 2**14, random_state: Seed = 0) -> Array:
        """Estimate the distribution function by quasi-Monte Carlo.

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
        corners, shape = as_rows(self._packed, U, "U")
        power = (as_count(n_points, "n_points", 1, limit=_MOST_POINTS) - 1).bit_length()
        total = 2**power
        batch = min(total, _POINTS_AT_ONCE)
        sequence = qmc.Sobol(self.dim, rng=as_generator(random_state))
        counts = np.zeros(len(corners))
        for _ in range(total // batch):
            sample = self.inverse_rosenblatt(self._in_place(sequence.random(batch)))
            counts += [(sample <= corner).all(axis=1).sum() for corner in self._in_place(corners)]
        return np.reshape(counts / total, shape)[()]

    def rosenblatt(self, U: ArrayLike, *, n_jobs: int | None = -1) -> Array:
        """Turn data from this vine into independent uniforms.

        Parameters
        ----------
        U : array_like of shape (n, d)
        n_jobs : int, default -1

        Returns
        -------
        ndarray of shape (n, d)
            Column ``order[j]`` is that variable's distribution function given ``order[:j]``.
        """
        data, shape = as_rows(self._packed, U, "U")
        result = self._rosenblatt(data, n_jobs)
        return self._in_place(result).reshape(*shape, self.dim)

    def inverse_rosenblatt(self, V: ArrayLike, *, n_jobs: int | None = -1) -> Array:
        """Turn independent uniforms `V`, (n, d), into data from this vine: undo `rosenblatt`."""
        uniforms, shape = as_rows(self._packed, V, "V")
        return self._complete(uniforms[:, :0], uniforms, n_jobs).reshape(*shape, self.dim)

    def simulate(
        self,
        n: int,
        random_state: Seed = None,
        *,
        given: ArrayLike | Mapping[Any, ArrayLike] | None = None,
        n_jobs: int | None = -1,
    ) -> Array:
        """Draw from the vine, optionally given its leading variables.

        Parameters
        ----------
        n : int
        random_state : int, Generator or None, default None
        given : dict, or array_like of shape (k,) or (n, k), optional
            The values of the variables ``order[:k]``: in that order, or in a dict or a Series by
            name or column number. A dict's values are numbers, or of shape (n,).
        n_jobs : int, default -1

        Returns
        -------
        ndarray of shape (n, d)
        """
        n = as_count(n, "n")
        leading = as_conditions(self._packed, given, n)
        uniforms = as_generator(random_state).random((n, self.dim - leading.shape[1]))
        return self._complete(leading, uniforms, n_jobs)

    def _likelihood(self, U: Any, weights: Any, min_rows: int = 1) -> tuple[float, float]:
        data, _ = as_rows(self._packed, U, "U", min_rows)
        counts = as_weights(weights, len(data), {"U": U})
        return summed(self._log_density(data, -1), counts)

    def _in_place(self, along_path: Array) -> Array:
        return along_path[:, np.argsort(self._packed.order)]

    def _complete(self, leading: Array, uniforms: Array, n_jobs: int | None) -> Array:
        others = self._inverse_rosenblatt(leading, uniforms, n_jobs)
        return self._in_place(np.hstack([leading, others]))
