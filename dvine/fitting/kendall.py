"""Kendall's tau, many times over.

SciPy's function serves long columns. On a few hundred rows its cost is nearly all overhead, and a
vine needs thousands of pairs, so short columns go through whole-array forms instead.
"""

from itertools import combinations

import numpy as np
from scipy.stats import kendalltau, rankdata, weightedtau

from dvine.common.arrays import Array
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
        pairs = list(combinations(np.flatnonzero(ranks.max(axis=0) > 1), 2))
        values = thread_map(lambda pair: _tau(ranks.T[list(pair)], weights), pairs, n_jobs)
        tau = np.eye(d)
        for (i, j), value in zip(pairs, values, strict=True):
            tau[i, j] = tau[j, i] = value
        return tau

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


def _tau(two: Array, weights: Array | None) -> float:
    if weights is None:
        return kendalltau(*two)[0]
    return weightedtau(*two, rank=False, weigher=weights.tolist().__getitem__, additive=False)[0]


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
