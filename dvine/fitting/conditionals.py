"""The data of one tree of a regular vine: columns of conditional values, two from each edge."""

from dataclasses import dataclass, replace
from typing import Protocol, Self

import numpy as np

from dvine.common.arrays import Array, Indices
from dvine.engine.edges import Edges
from dvine.engine.plan import plan_of
from dvine.engine.regular import forward, slots_by_step
from dvine.engine.row_loops import HFUNC
from dvine.engine.scales import from_uniform, require_both
from dvine.fitting.family_choice import FamilyChooser
from dvine.fitting.trees import Tree


class Conditionals(Protocol):
    """k columns of n rows: all that the selection of a structure needs of the data."""

    @property
    def weights(self) -> Array | None:
        """How many times each row counts."""

    def values(self) -> Array:
        """Return (k, n) numbers that order each column's rows; NaN for a gap."""

    def fit(self, chooser: FamilyChooser, number: int, pairs: Indices) -> tuple[Edges, float]:
        """Choose the copulas of (m, 2) pairs of columns. Return their gain in mBICV too.

        An edge's position is the number of its pair.
        """

    def passed_through(self, edges: Edges, pairs: Indices) -> Self:
        """Return the next tree's columns: the pairs' first variables, and then their second."""


@dataclass(frozen=True)
class ContinuousConditionals:
    """`Conditionals` for the compiled engine: (k, 3, n), with both scales up to date."""

    columns: Array
    weights: Array | None

    @classmethod
    def of(cls, U: Array, weights: Array | None) -> Self:
        """Take the columns of (n, d) data."""
        columns = from_uniform(U.T)
        require_both(columns)
        return cls(columns, weights)

    def values(self) -> Array:
        """Return the normal scores."""
        return self.columns[:, 0]

    def fit(self, chooser: FamilyChooser, number: int, pairs: Indices) -> tuple[Edges, float]:
        """Fit all the edges at once."""
        each = np.arange(len(pairs))
        firsts, seconds = self.columns[pairs.T]
        fits = chooser.candidates(Tree(number, each, each, firsts, seconds, self.weights))
        return fits.chosen(), fits.mbicv_gain(chooser.criterion.psi0)

    def passed_through(self, edges: Edges, pairs: Indices) -> Self:
        """Copy every edge's arguments, and overwrite those of the dependent ones."""
        k = len(self.columns)
        slots = self.columns[np.concatenate([np.arange(k), *pairs.T])]
        writes = np.column_stack([edges.position + k, edges.position + k + len(pairs)])
        by_step = slots_by_step(edges, pairs[edges.position], writes)
        forward(*plan_of(edges, functions=(HFUNC,)), by_step, slots, np.empty(0))
        require_both(slots[k:])
        return replace(self, columns=slots[k:])
