"""Kendall's tau, many times over.

Long columns go pair by pair: through SciPy's function, or a quicker count if there are no ties.
On a few hundred rows that is nearly all overhead, and a vine needs thousands of pairs, so short
columns go through whole-array forms instead.
"""

from itertools import combinations

import numpy as np
from scipy.stats import kendalltau, rankdata, weightedtau

from dvine.common.arrays import Array, Indices
from dvine.numerics.compiler import COMPILED, kernel
from dvine.numerics.threads import thread_map

_PARTS = 4  # Of the row differences. Each has a d-by-d sum of its own.
_WORTH_THREADS = 50  # Columns.


def kendall_matrix(X: Array, n_jobs: int | None = 1, weights: Array | None = None) -> Array:
    """Return Kendall's tau-b between all columns of (n, d) data; 0 for a constant column.

    With `weights`, two rows count as many times as the product of theirs.
    """
    n, d = X.shape
    ranks = rankdata(X, "dense", axis=0).astype(np.int32)
    if n > 1000 + 30 * d:  # Sorting, pair by pair, is n log n.
        return _by_pairs(np.ascontiguousarray(ranks.T) - 1, n_jobs, weights)

    # tau is the correlation of the signs of all row differences. That is n**2, but one matrix
    # product serves every pair, and single precision counts these whole numbers exactly.
    single, batch = ranks.astype(np.float32), max(1, 8 * d // n)

    def count(part: int) -> Array:
        counts = np.zeros((d, d))
        for lag in range(1, n, batch)[part::_PARTS]:
            lags = range(lag, min(lag + batch, n))
            signs = np.concatenate([single[k:] - single[:-k] for k in lags])
            np.clip(signs, -1, 1, out=signs)
            if weights is None:
                counts += signs.T @ signs
            else:
                both = np.concatenate([weights[k:] * weights[:-k] for k in lags])
                counts += signs.T * both @ signs
        return counts

    counts, *others = thread_map(count, range(_PARTS), n_jobs if d >= _WORTH_THREADS else 1)
    for other in others:
        counts += other
    scale = np.sqrt(np.where(counts.diagonal() > 0, counts.diagonal(), 1))
    return counts / np.outer(scale, scale)


def _by_pairs(ranks: Indices, n_jobs: int | None, weights: Array | None) -> Array:
    """Return the matrix for (d, n) dense ranks from 0."""
    d, n = ranks.shape
    highest, tau = ranks.max(axis=1), np.eye(d)
    is_counted = (highest == n - 1) & (COMPILED and weights is None)  # These have no ties.
    orders = {i: ranks[i].argsort().astype(np.int32) for i in np.flatnonzero(is_counted).tolist()}

    def fill(pair: tuple[int, int]) -> None:
        i, j = pair
        if weights is not None:
            weigher = weights.tolist().__getitem__
            value = weightedtau(ranks[i], ranks[j], rank=False, weigher=weigher, additive=False)[0]
        elif i in orders and j in orders:
            value = 1 - 4 * _inversions(ranks[j].take(orders[i])) / (n * (n - 1))
        else:
            value = kendalltau(ranks[i], ranks[j])[0]
        tau[i, j] = tau[j, i] = value

    thread_map(fill, list(combinations(np.flatnonzero(highest).tolist(), 2)), n_jobs)
    return tau


@kernel
def _inversions(ranks: Indices) -> int:
    """Count the pairs of a permutation that are out of order, by the highest bit that differs."""
    total, bit = 0, 0
    while ranks.size >> bit:
        seen = np.zeros((ranks.size >> bit) + 2, np.int32)  # By the bits from this one up.
        for rank in ranks:
            leading = rank >> bit
            total += seen[leading | 1] * (1 - (leading & 1))
            seen[leading] += 1
        bit += 1
    return total


def kendall_rows(first: Array, second: Array) -> Array:
    """Return Kendall's tau between the matching rows of two (m, n) arrays without ties.

    The discordant pairs are the inversions that a merge sort undoes. When two halves of a block
    merge, each inversion between them moves a member of the right half one place to the left.
    """
    n = first.shape[1]
    places = np.arange(n, dtype=np.min_scalar_type(-n * (n + 2)))  # Short keys sort faster.
    ranks = np.take_along_axis(second, first.argsort(), axis=1).argsort().astype(places.dtype)
    discordant = np.zeros(len(first))
    for level in range((n - 1).bit_length()):
        block, is_right = places >> (level + 1), (places >> level) & 1
        merged = np.sort(2 * ranks + (2 * n * block + is_right))
        discordant += (is_right - (merged & 1)) @ places.astype(np.float64)
    return 1 - 4 * discordant / (n * (n - 1))
