"""Nested partitions of the variables, over which the draws are dealt, and the sets that they hold.

Draw m redraws the groups of partition m mod L, so its W is evidence about those groups only. A
*set* is a group of several variables. It has the draws of all the partitions that hold it.

>>> nested = NestedPartitions(np.array([[0, 1, 2], [0, 0, 2], [0, 0, 0]]))
>>> nested.set_of
array([[-1, -1, -1],
       [ 0,  0, -1],
       [ 1,  1,  1]])
>>> nested.summed(np.array([[1.0, 2.0, 4.0]]))
array([[3., 7.]])
"""

import numpy as np
from scipy.sparse import csr_array

from dvine.common.arrays import Array, Indices, Mask


class NestedPartitions:
    """L partitions of q variables, with s distinct sets, each two of them disjoint or nested.

    Parameters
    ----------
    labels : ndarray of int, shape (L, q)
        The position of the first member of each variable's group.

    Attributes
    ----------
    n_groups : ndarray of int, shape (L,)
    set_of : ndarray of int, shape (L, q)
        Each variable's set, or -1 where it is alone. The sets are numbered from small to large.
    members : sparse array of shape (s, q)
    is_in : ndarray of bool, shape (L, s)
        Which partitions hold each set.
    by_partitions : list of (mask of shape (L,), ndarray of int)
        Each distinct column of `is_in`, with the sets that have it.
    """

    def __init__(self, labels: Indices) -> None:
        q = labels.shape[1]
        self.labels = labels
        self.n_groups = np.sum(labels == np.arange(q), axis=1)

        # Among nested sets, the size and the first member tell which one it is.
        sizes = np.array([np.bincount(row)[row] for row in labels])
        partition, variable = np.nonzero(sizes > 1)
        keys, numbers = np.unique((sizes * q + labels)[partition, variable], return_inverse=True)
        self.set_of = np.full(labels.shape, -1)
        self.set_of[partition, variable] = numbers
        self.is_in = np.zeros((len(labels), len(keys)), bool)
        self.is_in[partition, numbers] = True
        patterns, pattern = np.unique(self.is_in.T, axis=0, return_inverse=True)
        self.by_partitions = [(row, np.flatnonzero(pattern == k)) for k, row in enumerate(patterns)]
        entries = np.ones(len(numbers), bool)
        self.members = csr_array((entries, (numbers, variable)), shape=(len(keys), q))

    def dealt(self, n_draws: int) -> Indices:
        """Return each draw's partition."""
        return np.arange(n_draws) % len(self.labels)

    def single_draws(self, n_draws: int) -> Mask:
        """Tell which draws redraw every variable on its own."""
        return self.n_groups[self.dealt(n_draws)] == self.labels.shape[1]

    def summed(self, W: Array) -> Array:
        """Add up (M, q) statistics over each set's members, in every draw: (M, s)."""
        return (self.members @ W.T).T

    def best_member(self, values: Array) -> Array:
        """Return for each set the largest of (q,) values among its members."""
        return np.maximum.reduceat(values[self.members.indices], self.members.indptr[:-1])

    def best_subset(self, values: Array) -> Array:
        """Return for each set the largest of (s,) values among the sets inside it; at least 0."""
        best = np.zeros(len(values))
        for outer in self.set_of:
            for inner in self.set_of:
                is_inside = (inner >= 0) & (inner < outer)
                np.maximum.at(best, outer[is_inside], values[inner[is_inside]])
        return best
