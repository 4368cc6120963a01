"""The trees of a regular vine: which two variables each edge joins, and given which others.

The variables stand at *places* 0 to d - 1, in an order in which they can be drawn. The one at
place j is joined to an earlier one in each of the first j trees, its *partners*. An edge's
conditioning set is the partners that its later variable has in the trees below::

    place            0   1   2   3   4
    tree 1 partner       0   1   1   3        0,1     1,2     1,3     3,4
    tree 2 partner           0   0   1        0,2 | 1     0,3 | 1     1,4 | 3
    tree 3 partner               2   0        2,3 | 0,1       0,4 | 1,3
    tree 4 partner                   2        2,4 | 0,1,3

An edge's *position* in its tree counts from the first place that has one. In a D-vine the partners
of j are j - 1, j - 2, and so on. In a C-vine they are 0, 1, and so on. This is the usual R-vine
array, read from right to left.

Reference: Dissmann, Brechmann, Czado and Kurowicka (2013), Comput. Stat. Data Anal. 59.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from dvine.common.arrays import Indices

NO_TREE = -1


@dataclass(frozen=True, eq=False)
class Structure:
    """The first trees of a vine on `dim` places. Trees and positions count from 0.

    The edge (t, e) joins ``partners[t][e]``, its first argument, to the place e + t + 1.
    """

    dim: int
    partners: tuple[Indices, ...]

    @classmethod
    def path(cls, dim: int, n_trees: int) -> Self:
        """Return the structure of a D-vine."""
        places = np.arange(dim)
        return cls(dim, tuple(places[: dim - t - 1] for t in range(n_trees)))

    @classmethod
    def of(cls, dim: int, partners: Sequence[Any]) -> Self:
        """Check that lists of partners describe a vine."""
        if len(partners) >= dim:
            raise ValueError(f"A vine on {dim} variables has at most {dim - 1} trees.")
        conditioning: list[frozenset[int]] = [frozenset()] * dim
        for t, tree in enumerate(partners):
            if len(tree) != dim - t - 1:
                raise ValueError(f"Tree {t + 1} needs {dim - t - 1} edges, got {len(tree)}.")
            below = conditioning.copy()
            for place, partner in enumerate(tree, t + 1):
                if partner not in range(place) or partner in below[place]:
                    raise ValueError(f"Tree {t + 1} is not a tree.")
                others = conditioning[place] = below[place] | {int(partner)}
                latest = max(others)
                if others != below[latest] | {latest}:  # The proximity condition.
                    raise ValueError(f"Tree {t + 1} joins two edges that have no node in common.")
        return cls(dim, tuple(np.array(tree, dtype=np.int64) for tree in partners))

    @property
    def n_trees(self) -> int:
        """The number of trees."""
        return len(self.partners)

    def conditioned(self, tree: int, position: int) -> tuple[int, int]:
        """Return the places that an edge joins, in the order of its arguments."""
        return int(self.partners[tree][position]), int(position + tree + 1)

    def conditioning(self, tree: int, position: int) -> list[int]:
        """Return the places that an edge is conditioned on, sorted."""
        place = position + tree + 1
        return sorted(int(self.partners[t][place - t - 1]) for t in range(tree))

    def nodes_joined(self, tree: int) -> Indices:
        """Return (edges, 2) the nodes that a tree joins: places, or else positions one tree down.

        One node is the edge below at the same place. The other is the edge below at the latest
        place among the partners so far: by the proximity condition it has just those variables.
        """
        partners = [self.partners[t][tree - t :] for t in range(tree + 1)]
        return np.column_stack([np.max(partners, axis=0), np.arange(tree + 1, self.dim)]) - tree

    def joining_tree(self, left: int, right: int) -> int:
        """Return the tree in which two places, left < right, are joined; or `NO_TREE`."""
        trees = range(min(self.n_trees, right))
        return next((t for t in trees if self.partners[t][right - t - 1] == left), NO_TREE)

    def joining_trees(self) -> Indices:
        """Return (d, d) the tree in which two places are joined; `NO_TREE` if it is truncated."""
        trees = np.full((self.dim, self.dim), NO_TREE)
        for t, left in enumerate(self.partners):
            right = np.arange(t + 1, self.dim)
            trees[left, right] = t
            trees[right, left] = t
        return trees

    def leading(self, dim: int, n_trees: int | None = None) -> Self:
        """Return the structure of the first `dim` places, with at most `n_trees` trees."""
        kept = self.partners[: dim - 1][:n_trees]
        return type(self)(dim, tuple(tree[: dim - t - 1] for t, tree in enumerate(kept)))

    def to_lists(self) -> list[list[int]]:
        """Return the partners as plain data."""
        return [tree.tolist() for tree in self.partners]


def arrange(joining_trees: Indices, lateness: Indices) -> tuple[Indices, Structure]:
    """Find an order in which a vine's variables can be drawn, and its structure in that order.

    A variable can be last if it has exactly one partner in each tree. Without it the others form a
    vine again, so the order is found from its end.

    Parameters
    ----------
    joining_trees : ndarray of shape (d, d)
        As from `Structure.joining_trees`, for the variables in any order.
    lateness : ndarray of shape (d,)
        Among the variables that can be last, the one with the greatest value is.
    """
    d = len(joining_trees)
    n_trees = int(joining_trees.max()) + 1
    degree = np.array([np.bincount(row + 1, minlength=n_trees + 1)[1:] for row in joining_trees])
    remains = np.full(d, True)
    order = np.empty(d, dtype=np.int64)
    partners = np.zeros((n_trees, d), dtype=np.int64)
    for place in reversed(range(d)):
        depth = min(n_trees, place)
        leaves = np.flatnonzero(remains & (degree[:, :1] <= 1).all(axis=1))
        leaves = leaves[(degree[leaves, :depth] == 1).all(axis=1)]
        if not len(leaves):
            raise ValueError("These trees do not form a regular vine.")
        last = leaves[lateness[leaves].argmax()]
        order[place] = last
        remains[last] = False
        joined = np.flatnonzero(remains & (joining_trees[last] != NO_TREE))
        partners[joining_trees[last, joined], place] = joined
        degree[joined, joining_trees[last, joined]] -= 1
    places = np.argsort(order)
    return order, Structure(d, tuple(places[row[t + 1 :]] for t, row in enumerate(partners)))
