"""A vine of any structure on intervals, one variable at a time, in the order of its places.

Going up the edges that end at a place turns its value into its distribution function given all
earlier places. Going down them undoes that. Everything else follows from these two moves.
"""

from collections.abc import Iterator, Sequence
from copy import copy
from typing import Self

import numpy as np

from dvine.common.arrays import Array, Indices
from dvine.discrete.atoms import Atoms
from dvine.discrete.intervals import Intervals
from dvine.discrete.pair import IntervalPair
from dvine.engine.edges import Edges
from dvine.engine.wiring import Wiring


class Walk:
    """n rows on their way through a vine. A place can be used once all before it are observed."""

    def __init__(self, edges: Edges, wiring: Wiring, atoms: Sequence[Atoms]) -> None:
        self.slots: dict[int, Intervals] = {}
        self.pairs = [IntervalPair(edges[k : k + 1]) for k in range(len(edges))]
        self._wiring = wiring
        self._atoms = atoms
        self._ending_at = [np.flatnonzero(edges.right == place) for place in range(len(atoms))]

    def on_rows(self, rows: Indices) -> Self:
        """Return a walk that has come as far, with some of the rows, or with copies of them."""
        walk = copy(self)
        walk.slots = {slot: values[rows] for slot, values in self.slots.items()}
        return walk

    def observe(self, place: int, value: Intervals) -> Intervals:
        """Take note of a variable, and return it conditioned on all earlier ones."""
        self.slots[place] = value
        for k, pair, partner in self._edges_at(place):
            for_partner, for_value = self._wiring.writes[k]
            self.slots[for_partner] = pair.condition(True, value, partner)
            value = pair.condition(False, partner, value)
            self.slots[for_value] = value
        return value

    def cdf(self, place: int, u: Array) -> Array:
        """Return a variable's distribution function at `u`, given all earlier ones."""
        for _, pair, partner in self._edges_at(place):
            u = pair.cdf(False, partner, u)
        return u

    def quantile(self, place: int, w: Array) -> Array:
        """Invert `cdf`."""
        for _, pair, partner in reversed(list(self._edges_at(place))):
            w = pair.quantile(False, partner, w)
        return w

    def draw(self, place: int, w: Array) -> Array:
        """Return the `quantile` at `w`, and observe the value that it stands for."""
        u = self.quantile(place, w)
        self.observe(place, self._atoms[place].around(u))
        return u

    def observe_all(self, data: Intervals) -> Intervals:
        """Observe (n, d) data, and return each variable given all earlier ones."""
        places = range(data.high.shape[1])
        return Intervals.side_by_side([self.observe(place, data[:, place]) for place in places])

    def log_factor(self, k: int) -> Array:
        """Return the log of edge k's factor, once its variables are observed."""
        first, second = self._wiring.reads[k]
        return self.pairs[k].log_factor(self.slots[first], self.slots[second])

    def log_density(self, data: Intervals) -> Array:
        """Return the sum of all log factors, (n,), for (n, d) data."""
        self.observe_all(data)
        return sum(map(self.log_factor, range(len(self.pairs))), np.zeros(len(data)))

    def complete(self, leading: Array, V: Array) -> Array:
        """Turn (n, d - k) independent uniforms into the variables after the (n, k) `leading`."""
        for place, u in enumerate(leading.T):
            self.observe(place, self._atoms[place].around(u))
        result = np.empty_like(V)
        for j, w in enumerate(V.T):
            result[:, j] = self.draw(leading.shape[1] + j, w)
        return result

    def probability_below(self, corners: Array, V: Array) -> Array:
        """Return an unbiased estimate of P(U <= corner) from each row of (n, d) uniforms.

        Each variable is drawn below its limit, and the chances of that are multiplied. So a small
        probability keeps its relative accuracy (Genz 1992, J. Comput. Graph. Stat. 1(2)).
        """
        product = np.ones(len(V))
        for place, (limit, w) in enumerate(zip(corners.T, V.T, strict=True)):
            chance = self.cdf(place, limit)
            product *= chance
            self.draw(place, chance * w)
        return product

    def _edges_at(self, place: int) -> Iterator[tuple[int, IntervalPair, Intervals]]:
        """Yield the number, the copula and the first argument of each edge, up the trees."""
        for k in self._ending_at[place].tolist():
            yield k, self.pairs[k], self.slots[self._wiring.reads[k, 0]]
