"""The *atoms* of a variable: its values that have a probability of their own, as intervals.

A vine that knows them can tell which value a number in [0, 1] stands for. It needs that to draw
from the distribution that its likelihood describes.
"""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from dvine.common.arrays import Array
from dvine.discrete.intervals import Intervals

_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class Atoms:
    """A discrete variable's k atoms, sorted. With none, they are not known."""

    ends: Array  # (k, 2)

    @classmethod
    def seen_in(cls, column: Intervals) -> Self:
        """Collect a column's atoms. If they overlap, each row had a margin of its own."""
        atoms = column[column.width > 0]
        ends = np.unique(np.column_stack([atoms.low, atoms.high]), axis=0)
        return cls(ends) if _are_apart(ends) else cls.unknown()

    @classmethod
    def unknown(cls) -> Self:
        """Return what is known of a variable that is only declared to be discrete."""
        return cls(np.empty((0, 2)))

    @classmethod
    def from_list(cls, saved: Any) -> Self:
        """Check a list of pairs from a file."""
        ends = np.array(saved, dtype=float).reshape(len(saved), 2)
        is_interval = (ends[:, 0] >= 0) & (ends[:, 0] < ends[:, 1]) & (ends[:, 1] <= 1)
        if not (is_interval.all() and _are_apart(ends)):
            raise ValueError("a variable's atoms are not sorted, separate intervals in [0, 1].")
        return cls(ends)

    @property
    def are_known(self) -> bool:
        """Whether there are any."""
        return len(self.ends) > 0

    def around(self, u: Array) -> Intervals:
        """Return the atom that holds each number; the number itself where none does."""
        if not self.are_known:
            return Intervals.points(u)
        nearest = np.searchsorted(self.ends[:, 1], u - _ROUNDING).clip(max=len(self.ends) - 1)
        low, high = self.ends[nearest].T
        inside = (low <= u) & (u <= high + _ROUNDING)
        return Intervals(np.where(inside, low, u), np.where(inside, high, u))

    def are_at_odds_with(self, u: Array) -> bool:
        """Tell the upper ends of another sample's intervals: they reach 1, and repeat off ours."""
        if not self.are_known or 1 not in u:
            return False
        values, repeats = np.unique(u, return_counts=True)
        repeated = values[repeats > 1]
        return bool((self.around(repeated).high - repeated > _ROUNDING).any())


def _are_apart(ends: Array) -> bool:
    return bool((ends[1:, 0] >= ends[:-1, 1] - _ROUNDING).all())
