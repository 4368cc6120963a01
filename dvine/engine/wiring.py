"""Which h-function feeds which edge of a regular vine.

An edge (a, b | D) reads F(a | D) and F(b | D), and yields F(a | D, b) and F(b | D, a). In a D-vine
each of these is read once, and may be overwritten. In a regular vine one can feed many edges, so
each gets a *slot* of its own. Slots 0 to d - 1 hold the data, and every dependent edge adds two.
An independent edge changes nothing: it hands on the slots that it was given.

The second argument of an edge comes from the edge below it, at the same place. The first comes
from the edge below at the latest place among the first variable and D: by the proximity condition
that edge has just those variables.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from dvine.common.arrays import Indices
from dvine.engine.edges import Edges
from dvine.engine.structure import Structure


@dataclass(frozen=True)
class Wiring:
    """The slots of a vine with m dependent edges."""

    arguments: tuple[Indices, ...]  # For each tree, (edges, 2): what each of all its edges reads.
    reads: Indices  # (m, 2): the same, for the dependent edges.
    writes: Indices  # (m, 2): where the first and the second variable go next.
    last: Indices  # (d,): the slot of each variable given all earlier ones.

    @classmethod
    def of(cls, structure: Structure, edges: Edges) -> Self:
        """Follow the slots up the trees. `edges` are sorted by tree."""
        d = structure.dim
        writes = d + np.arange(2 * len(edges)).reshape(-1, 2)
        reads = np.empty_like(writes)
        arguments = []
        of_place = np.arange(d)  # The slot of each place, given its partners so far.
        of_partner = np.arange(d)  # That of its newest partner, given it and the older ones.
        latest = np.zeros(d, dtype=np.int64)  # The latest place among its partners.
        bounds = np.searchsorted(edges.tree, np.arange(structure.n_trees + 1))
        for t, partners in enumerate(structure.partners):
            right = slice(t + 1, d)
            latest[right] = np.maximum(latest[right], partners)
            source = latest[right]
            first = np.where(partners == source, of_place[source], of_partner[source])
            arguments.append(np.column_stack([first, of_place[right]]))

            dependent = slice(bounds[t], bounds[t + 1])
            positions = edges.position[dependent]
            reads[dependent] = arguments[t][positions]
            results = arguments[t].copy()
            results[positions] = writes[dependent]
            of_partner[right], of_place[right] = results.T
        return cls(tuple(arguments), reads, writes, of_place)

    @property
    def n_slots(self) -> int:
        """The number of slots."""
        return len(self.last) + self.writes.size
