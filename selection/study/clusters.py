"""Clusters of similar variables, by average linkage, from X alone.

Average linkage starts with every variable on its own, and keeps joining the two clusters whose
members have the highest mean association. Stopping at a *cut* gives a partition, and a lower cut
gives a coarser one, whose clusters are unions of the first's.

That needs the association of every two variables, for which a wide table has no room. But two
clusters cannot be joined unless some pair of their members reaches the cut. So a wide table is
first split into parts with no such link between them, and each part is clustered on its own. That
is exact but for two economies: a variable keeps only its strongest links, and a part that would
outgrow `WIDE` columns is split at its weakest. Any groups that do not depend on y are valid.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.cluster.hierarchy import DisjointSet, fcluster, linkage
from scipy.sparse import coo_array
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial.distance import squareform

from dvine.common.arrays import WIDE, Array, Indices
from knockoffs.layout import Indicators
from selection.adjustment import covariate_basis

_LINKS = 16  # That a variable keeps, to earlier ones.
_TILE = 512  # Variables. The associations of so many with so many others fit in the cache.


def clusters(columns: Array, indicators: Indicators, cuts: Sequence[float]) -> Indices:
    """Cluster p variables, given as (n, m) model columns. Return (cuts, p) labels.

    A cluster's label is the position of its first member.
    """
    p = len(indicators.levels)
    if p <= WIDE and len(indicators.owner) <= 3 * WIDE:
        return _average_linkage(columns, indicators, cuts)
    labels = np.tile(np.arange(p), (len(cuts), 1))
    for part in _linked_parts(columns, indicators, min(cuts)):
        own_columns = columns[:, indicators.columns_of(part)]
        labels[:, part] = part[_average_linkage(own_columns, indicators.take(part), cuts)]
    return labels


def association(columns: Array, indicators: Indicators) -> Array:
    """Return how strongly each two variables go together, (p, p), from 0 to 1.

    For measurements it is the size of their correlation. With one factor it is the correlation
    ratio, and with two, Cramér's V: all three are one formula, on orthonormal columns.
    """
    variables = _Orthonormal(columns, indicators, np.float64)
    return variables.association(variables)


class _Orthonormal:
    """Some variables, each as uncorrelated, standardised columns with the span of its own."""

    def __init__(self, columns: Array, indicators: Indicators, dtype: type) -> None:
        self.indicators = indicators
        self.basis: NDArray[Any] = np.zeros(columns.shape, dtype)
        self.ranks: NDArray[Any] = np.ones(len(indicators.starts), dtype)
        for j, variable in enumerate(np.split(columns, indicators.starts[1:], axis=1)):
            spanning = covariate_basis(variable, len(variable))
            start = indicators.starts[j]
            self.basis[:, start : start + spanning.shape[1]] = spanning
            self.ranks[j] = max(spanning.shape[1], 1)

    def association(self, others: "_Orthonormal") -> Array:
        """Return a row for each of these variables, and a column for each of the `others`."""
        squares = (others.basis.T @ self.basis / len(self.basis)) ** 2
        if squares.shape == (len(others.ranks), len(self.ranks)):  # No factor has several columns.
            return np.sqrt(squares.T).clip(0, 1)
        squares = others.indicators.summed(self.indicators.summed(squares).T)
        return np.sqrt(squares / np.minimum.outer(self.ranks, others.ranks)).clip(0, 1)


def _average_linkage(columns: Array, indicators: Indicators, cuts: Sequence[float]) -> Indices:
    labels = np.zeros((len(cuts), len(indicators.levels)), np.int64)
    if len(indicators.levels) == 1:
        return labels
    tree = linkage(squareform(1 - association(columns, indicators), checks=False), "average")
    for row, cut in enumerate(cuts):
        numbers = fcluster(tree, 1 - cut, "distance")
        _, first_members, cluster = np.unique(numbers, return_index=True, return_inverse=True)
        labels[row] = first_members[cluster]
    return labels


def _linked_parts(columns: Array, indicators: Indicators, cut: float) -> list[Indices]:
    """Join the variables along their links, the strongest first, as in Kruskal's algorithm.

    Return the parts that have several variables.
    """
    forest = minimum_spanning_tree(_links(columns, indicators, cut)).tocoo()
    parts = DisjointSet(range(len(indicators.levels)))
    widths = np.bincount(indicators.owner)  # At a part's root: its number of columns.
    for link in np.argsort(forest.data, kind="stable"):
        first = parts[forest.row[link]]
        second = parts[forest.col[link]]
        width = widths[first] + widths[second]
        if width <= WIDE:
            parts.merge(first, second)
            widths[parts[first]] = width
    return [np.array(sorted(part)) for part in parts.subsets() if len(part) > 1]


def _links(columns: Array, indicators: Indicators, cut: float) -> coo_array:
    """Link each variable to its most associated earlier ones, if they reach the cut.

    An entry is 2 - association: a strong link is a short one, and none has a length of zero.
    """
    p = len(indicators.levels)
    tiles = []
    for start in range(0, p, _TILE):
        members = np.arange(start, min(start + _TILE, p))
        own_columns = columns[:, indicators.columns_of(members)]
        # Single precision is ample for a choice of links, and twice as fast.
        tiles.append(_Orthonormal(own_columns, indicators.take(members), np.float32))

    places = np.zeros((p, _LINKS), np.int32)
    strengths = np.zeros((p, _LINKS), np.float32)
    for number, tile in enumerate(tiles):
        for other, earlier in enumerate(tiles[: number + 1]):
            found = tile.association(earlier)
            if other == number:
                found = np.tril(found, -1)
            linked = np.flatnonzero(found.max(axis=1) >= cut)
            _keep_strongest(
                places, strengths, number * _TILE + linked, other * _TILE, found[linked]
            )
    variable, link = np.nonzero(strengths >= cut)
    ends = variable.astype(np.int32), places[variable, link]
    return coo_array((2.0 - strengths[variable, link], ends), shape=(p, p))


def _keep_strongest(
    places: NDArray[Any], strengths: NDArray[Any], variables: Indices, start: int, found: Array
) -> None:
    """Update the links of some variables, given their associations with those from `start` on."""
    new_places = np.broadcast_to(start + np.arange(found.shape[1]), found.shape)
    all_places = np.hstack([places[variables], new_places])
    all_strengths = np.hstack([strengths[variables], found])
    best = np.argpartition(all_strengths, -_LINKS, axis=1)[:, -_LINKS:]
    places[variables] = np.take_along_axis(all_places, best, axis=1)
    strengths[variables] = np.take_along_axis(all_strengths, best, axis=1)
