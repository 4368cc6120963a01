"""A mass p at zero, beside a distribution G of the other values.

F(x) = p [x >= 0] + (1 - p) G(x).
"""

from typing import Any

import numpy as np

from dvine.common.arrays import Array
from dvine.univariate.base import Margin


class ZeroInflated(Margin):
    """The mixture of a zero and the `rest`, which has no mass there."""

    kind = "zero-inflated"

    def __init__(self, zeros: float, rest: Margin) -> None:
        if not 0 < zeros < 1:
            raise ValueError(f"the share of zeros must be between 0 and 1, got {zeros}.")
        self.zeros = zeros
        self.rest = rest

    @property
    def atoms(self) -> Array:
        """Zero."""
        return np.zeros(1)

    def cdf(self, x: Array) -> Array:
        """Return F(x)."""
        return self.zeros * np.greater_equal(x, 0) + (1 - self.zeros) * self.rest.cdf(x)

    def cdf_left(self, x: Array) -> Array:
        """Return F(x), less the mass if x is 0."""
        return self.zeros * np.greater(x, 0) + (1 - self.zeros) * self.rest.cdf(x)

    def quantile(self, u: Array) -> Array:
        """Return 0 on the jump, and the rest's quantile on either side of it."""
        start = self.cdf_left(np.zeros(1))[0]
        share = (u - np.clip(u - start, 0, self.zeros)) / (1 - self.zeros)
        is_zero = (start <= u) & (u <= start + self.zeros)
        return np.where(is_zero, 0.0, self.rest.quantile(share.clip(0, 1)))

    def logpdf(self, x: Array) -> Array:
        """Return log p at 0, and the log-density elsewhere."""
        elsewhere = np.log1p(-self.zeros) + self.rest.logpdf(x)
        return np.where(np.equal(x, 0), np.log(self.zeros), elsewhere)

    @property
    def n_params(self) -> float:
        """One more than the rest has."""
        return 1 + self.rest.n_params

    def to_dict(self) -> dict[str, Any]:
        """Return plain data for JSON."""
        return {"zeros": self.zeros, "rest": {"kind": self.rest.kind, **self.rest.to_dict()}}

    def __repr__(self) -> str:
        return f"{self.zeros:.0%} zeros, else {self.rest!r}"
