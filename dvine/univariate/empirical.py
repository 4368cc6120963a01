"""Margins that stay within the sample: the frequencies of its values, or its own quantiles."""

from typing import Any, Literal, Self

import numpy as np

from dvine.common.arrays import Array
from dvine.univariate.base import Margin, check_tally


class _Tallied(Margin):
    """k distinct, sorted values with their weights."""

    def __init__(self, values: Array, weights: Array) -> None:
        self._values = values
        self._weights = weights
        cumulative = np.cumsum([0, *weights])
        self._shares = cumulative / cumulative[-1]  # (k + 1,), from 0 to 1.

    @property
    def n_params(self) -> float:
        """One for each value but the last."""
        return len(self._values) - 1

    def to_dict(self) -> dict[str, Any]:
        """Return plain data for JSON."""
        return {"values": self._values.tolist(), "weights": self._weights.tolist()}

    @classmethod
    def from_dict(cls, saved: dict[str, Any]) -> Self:
        """Invert `to_dict`."""
        return cls(*check_tally(saved["values"], saved["weights"]))


class Discrete(_Tallied):
    """Each value has its share of the sample. One that was not seen has no probability."""

    kind = "discrete"

    @property
    def atoms(self) -> Array:
        """The values."""
        return self._values

    def cdf(self, x: Array) -> Array:
        """Return the share that is at most x."""
        return self._share_before(x, "right")

    def cdf_left(self, x: Array) -> Array:
        """Return the share that is below x."""
        return self._share_before(x, "left")

    def quantile(self, u: Array) -> Array:
        """Return the first value whose `cdf` reaches u."""
        return self._values[np.searchsorted(self._shares[1:-1], u, "left")]

    def logpdf(self, x: Array) -> Array:
        """Return the log of the share."""
        with np.errstate(divide="ignore"):
            return np.log(self.cdf(x) - self.cdf_left(x))

    def _share_before(self, x: Array, side: Literal["left", "right"]) -> Array:
        return np.where(np.isnan(x), np.nan, self._shares[np.searchsorted(self._values, x, side)])


class Empirical(_Tallied):
    """Straight lines between the values, each at the middle of its share. It has no density."""

    kind = "empirical"

    def cdf(self, x: Array) -> Array:
        """Interpolate. A value beyond the sample is taken as its smallest or largest."""
        return np.interp(x, self._values, self._middles)

    def quantile(self, u: Array) -> Array:
        """Interpolate."""
        return np.interp(u, self._middles, self._values)

    def logpdf(self, x: Array) -> Array:
        """Refuse."""
        raise ValueError('An empirical margin has no density. Fit with margins="kernel".')

    @property
    def _middles(self) -> Array:
        return (self._shares[:-1] + self._shares[1:]) / 2
