"""What a margin has to supply. Its functions work on arrays of any shape, value by value."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar

import numpy as np

from dvine.common.arrays import Array
from dvine.discrete.intervals import NARROW, Intervals


class Margin(ABC):
    """The distribution of one variable, in the data's units."""

    kind: ClassVar[str]  # Its name in a file.
    is_whole = False  # Whether its values are whole numbers by its nature.

    @abstractmethod
    def cdf(self, x: Array) -> Array:
        """Return P(X <= x)."""

    @abstractmethod
    def quantile(self, u: Array) -> Array:
        """Return the smallest x with ``cdf(x) >= u``."""

    @abstractmethod
    def logpdf(self, x: Array) -> Array:
        """Return the log-density; at an atom, the log of its probability."""

    @property
    @abstractmethod
    def n_params(self) -> float:
        """The number of parameters that were estimated, or their effective number."""

    @abstractmethod
    def to_dict(self) -> dict[str, Any]:
        """Return plain data for JSON, which `dvine.univariate.choice` reads."""

    @property
    def atoms(self) -> Array:
        """The sorted values that have a probability of their own."""
        return np.empty(0)

    def cdf_left(self, x: Array) -> Array:
        """Return P(X < x)."""
        return self.cdf(x)

    def intervals(self, x: Array) -> Intervals:
        """Put values on the copula scale. A narrow interval becomes a point; a gap stays one."""
        known = np.nan_to_num(x)
        high = self.cdf(known)
        exact = Intervals(self.cdf_left(known) if self.is_whole or len(self.atoms) else high, high)
        ends = np.where(exact.is_wide, [exact.low, exact.high], exact.middle)
        return Intervals(*np.where(np.isnan(x), np.nan, ends))

    def __repr__(self) -> str:
        return self.kind


def likely_values(margin: Margin) -> Array:
    """Return a discrete margin's values whose interval is not narrow, and perhaps some others."""
    return np.unique(margin.quantile(np.arange(NARROW / 2, 1, NARROW)))


def tally(x: Array, weights: Array) -> tuple[Array, Array]:
    """Return the distinct values, sorted, and the weight of each."""
    values, index = np.unique(x, return_inverse=True)
    return values, np.bincount(index, weights).astype(float)


def check_tally(values: Any, weights: Any) -> tuple[Array, Array]:
    """Return what `tally` did, from a file."""
    x = np.array(values, dtype=float)
    w = np.array(weights, dtype=float)
    if x.ndim != 1 or x.shape != w.shape or not len(x) or (np.diff(x) <= 0).any() or w.min() <= 0:
        raise ValueError("a margin does not have increasing values, each with a positive weight.")
    return x, w
