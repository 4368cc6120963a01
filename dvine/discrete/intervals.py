"""On the copula scale a value x is the interval from P(X < x) to P(X <= x).

For a continuous variable that is a point. The same column can have both kinds, as when it has
excess zeros, so the difference is made row by row.
"""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from dvine.common.arrays import Array, Mask

NARROW = 5e-5  # A narrower interval is taken as its midpoint: a difference over it would cancel.


@dataclass(frozen=True, eq=False)
class Intervals:
    """The intervals (low, high], as two arrays of one shape. A gap is NaN in both."""

    low: Array
    high: Array

    @classmethod
    def points(cls, u: Array) -> Self:
        """Return continuous values."""
        return cls(u, u)

    @classmethod
    def side_by_side(cls, columns: list[Self]) -> Self:
        """Stack d columns (n,) as (n, d)."""
        low = np.column_stack([column.low for column in columns])
        return cls(low, np.column_stack([column.high for column in columns]))

    def __len__(self) -> int:
        return len(self.high)

    def __getitem__(self, index: Any) -> Self:
        return type(self)(self.low[index], self.high[index])

    @property
    def width(self) -> Array:
        """The probability of each value."""
        return self.high - self.low

    @property
    def middle(self) -> Array:
        """The midpoints."""
        return (self.low + self.high) / 2

    @property
    def is_wide(self) -> Mask:
        """Which values are treated as discrete."""
        return self.width > NARROW

    @property
    def is_present(self) -> Mask:
        """Which values are not gaps."""
        return ~np.isnan(self.high)
