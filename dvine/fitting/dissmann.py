"""Dissmann's selection of a regular vine: each tree is the heaviest that the one below allows.

The nodes of a tree are the edges of the one below. Each brings two columns: either of its
variables, given all its others. That conditioning set is one of the edge's own two nodes. Two
columns may be joined if they have the same one: this is the proximity condition. So the columns
fall into *groups*, within which any two may be joined, and a spanning tree of each group makes a
spanning tree of the whole. The weight of a pair is its absolute Kendall's tau.

Reference: Dissmann, Brechmann, Czado and Kurowicka (2013), Comput. Stat. Data Anal. 59.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple, Self, TypeAlias

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import minimum_spanning_tree

from dvine.common.arrays import Array, Indices, Mask
from dvine.engine.edges import Edges
from dvine.fitting.conditionals import Conditionals
from dvine.fitting.family_choice import FamilyChooser
from dvine.fitting.kendall import kendall_pairs


@dataclass(frozen=True)
class Nodes:
    """What each of a tree's k columns is."""

    tree: int  # From 0.
    variable: Indices
    node: Indices
    group: Indices
    is_first: Mask  # Whether all the variables of its node are to come first in the order.

    @classmethod
    def of_variables(cls, is_first: Mask) -> Self:
        """Return the nodes of the first tree, where any two may be joined."""
        variables = np.arange(len(is_first))
        return cls(0, variables, variables, np.zeros_like(variables), is_first)

    def joined(self, pairs: Indices) -> Self:
        """Return the nodes of the next tree, in the order of `Conditionals.passed_through`."""
        return type(self)(
            self.tree + 1,
            variable=self.variable[pairs.T].ravel(),
            node=np.tile(np.arange(len(pairs)), 2),
            group=self.node[pairs.T[::-1]].ravel(),
            is_first=np.tile(self.is_first[pairs].all(axis=1), 2),
        )

    def groups(self) -> list[Indices]:
        """Return the columns of each group that has several."""
        labels, sizes = np.unique(self.group, return_counts=True)
        return [np.flatnonzero(self.group == label) for label in labels[sizes > 1]]


Join: TypeAlias = Callable[[Nodes, Conditionals], Indices]  # It picks a tree: (m, 2) columns.


class FittedTree(NamedTuple):
    """A tree of m edges. The position of a dependent one is its row in `variables`."""

    variables: Indices  # (m, 2)
    edges: Edges


def select_trees(
    columns: Conditionals,
    is_first: Mask,
    join: Join,
    chooser: FamilyChooser,
    n_trees: int,
    stops_early: bool,
) -> Iterator[FittedTree]:
    """Yield the trees. With `stops_early`, end before one that does not lower the mBICV."""
    nodes = Nodes.of_variables(is_first)
    for number in range(1, n_trees + 1):
        pairs = join(nodes, columns)
        edges, gain = columns.fit(chooser, number, pairs)
        if stops_early and gain <= 0:
            return
        yield FittedTree(nodes.variable[pairs], edges)
        if number < n_trees:
            columns = columns.passed_through(edges, pairs)
            nodes = nodes.joined(pairs)


def by_kendall(span: Callable[[Array], Indices], n_jobs: int | None) -> Join:
    """Return the rule that spans each group as heavily as `span` can."""

    def join(nodes: Nodes, columns: Conditionals) -> Indices:
        groups = nodes.groups()
        pairs = [group[None] for group in groups if len(group) == 2]  # These leave no choice.
        groups = [group for group in groups if len(group) > 2]
        if groups:
            weights = _weights(nodes, columns, groups, n_jobs)
            pairs += [group[span(weights[np.ix_(group, group)])] for group in groups]
        return np.concatenate(pairs)

    return join


def as_given(joining_trees: Indices) -> Join:
    """Return the rule that follows a structure, given as by `Structure.joining_trees`."""

    def join(nodes: Nodes, columns: Conditionals) -> Indices:
        is_edge = joining_trees[np.ix_(nodes.variable, nodes.variable)] == nodes.tree
        return np.argwhere(np.triu(is_edge & (nodes.group == nodes.group[:, None])))

    return join


def heaviest_tree(weights: Array) -> Indices:
    """Return the (k - 1, 2) edges of a maximum spanning tree, for (k, k) weights."""
    lengths = np.triu(weights.max() + 1 - weights, 1)
    return np.transpose(minimum_spanning_tree(csr_array(lengths)).nonzero())


def heaviest_star(weights: Array) -> Indices:
    """Return the (k - 1, 2) edges of the heaviest star, for (k, k) weights with a zero diagonal."""
    root = weights.sum(axis=1).argmax()
    return np.array([(root, other) for other in range(len(weights)) if other != root])


def _weights(
    nodes: Nodes, columns: Conditionals, groups: list[Indices], n_jobs: int | None
) -> Array:
    """Return (k, k) weights within the groups. A pair among the first variables outweighs all."""
    k = len(nodes.variable)
    pairs = np.array([pair for group in groups for pair in combinations(group.tolist(), 2)])
    taus = kendall_pairs(columns.values(), pairs, columns.weights, n_jobs)
    weights = np.zeros((k, k))
    weights[tuple(pairs.T)] = np.abs(taus) + k * nodes.is_first[pairs].all(axis=1)
    return weights + weights.T
