"""A continuous margin G, rounded to whole numbers: F(k) = G(k + 1/2)."""

from functools import cached_property
from typing import Any

import numpy as np

from dvine.common.arrays import Array
from dvine.univariate.base import Margin, likely_values


class Rounded(Margin):
    """For a column of whole numbers that has too many for each to be counted."""

    kind = "rounded"
    is_whole = True

    def __init__(self, exact: Margin) -> None:
        self.exact = exact

    @cached_property
    def atoms(self) -> Array:
        """The whole numbers whose probability is not negligible."""
        return likely_values(self)

    def cdf(self, x: Array) -> Array:
        """Return F(x)."""
        return self.exact.cdf(np.floor(x) + 0.5)

    def cdf_left(self, x: Array) -> Array:
        """Return F at the whole number below x."""
        return self.exact.cdf(np.ceil(x) - 0.5)

    def quantile(self, u: Array) -> Array:
        """Round G's quantile."""
        return np.ceil(self.exact.quantile(u) - 0.5) + 0.0

    def logpdf(self, x: Array) -> Array:
        """Return the log of the probability. Where that would cancel, the density stands in."""
        mass = self.cdf(x) - self.cdf_left(x)
        result = np.where(mass > 1e-9, np.log(np.maximum(mass, 1e-9)), self.exact.logpdf(x))
        return np.where(np.round(x) == x, result, -np.inf)

    @property
    def n_params(self) -> float:
        """As many as G has."""
        return self.exact.n_params

    def to_dict(self) -> dict[str, Any]:
        """Return plain data for JSON."""
        return {"exact": {"kind": self.exact.kind, **self.exact.to_dict()}}

    def __repr__(self) -> str:
        return f"{self.exact!r}, rounded"
