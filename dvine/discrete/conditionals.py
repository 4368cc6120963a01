"""The data of a tree as intervals: `dvine.fitting.conditionals`, for discrete data and gaps."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from dvine.common.arrays import Array, Indices
from dvine.discrete.family_choice import candidates_for
from dvine.discrete.intervals import Intervals
from dvine.discrete.pair import IntervalPair
from dvine.engine.edges import Edges
from dvine.fitting.family_choice import FamilyChooser


@dataclass(frozen=True)
class IntervalConditionals:
    """Columns of intervals. Each edge is fitted by itself, to the rows that it has."""

    columns: list[Intervals]
    weights: Array | None

    @classmethod
    def of(cls, data: Intervals, weights: Array | None) -> Self:
        """Take the columns of (n, d) data."""
        return cls([data[:, j] for j in range(data.high.shape[1])], weights)

    def values(self) -> Array:
        """Return (k, n) numbers that order each column's rows."""
        return np.array([column.high for column in self.columns])

    def fit(self, chooser: FamilyChooser, number: int, pairs: Indices) -> tuple[Edges, float]:
        """Choose the copulas of (m, 2) pairs of columns. Return their gain in mBICV too."""
        edges = []
        gain = 0.0
        for k, (first, second) in enumerate(pairs):
            u = self.columns[first]
            v = self.columns[second]
            fits = candidates_for(chooser, number, u, v, self.weights)
            edges.append(fits.chosen().shifted(k))
            gain += fits.mbicv_gain(chooser.criterion.psi0)
        return Edges.join(edges), gain

    def passed_through(self, edges: Edges, pairs: Indices) -> Self:
        """Return the next tree's columns: the pairs' first variables, and then their second."""
        firsts = [self.columns[j] for j in pairs[:, 0]]
        seconds = [self.columns[j] for j in pairs[:, 1]]
        for k, position in enumerate(edges.position):
            both = conditioned_pair(edges[k : k + 1], firsts[position], seconds[position])
            firsts[position], seconds[position] = both
        return replace(self, columns=firsts + seconds)


def conditioned_pair(edge: Edges, u: Intervals, v: Intervals) -> tuple[Intervals, Intervals]:
    """Return u given v, and v given u. A gap in either is a gap in both."""
    pair = IntervalPair(edge)
    complete = u.is_present & v.is_present

    def with_gaps(values: Intervals) -> Intervals:
        ends = np.full((2, len(complete)), np.nan)
        ends[:, complete] = values.low, values.high
        return Intervals(*ends)

    first = pair.condition(True, v[complete], u[complete])
    second = pair.condition(False, u[complete], v[complete])
    return with_gaps(first), with_gaps(second)
