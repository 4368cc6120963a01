"""Kendall's tau, many times over.

Long columns go pair by pair, by sorting. Short ones go through one matrix product, if all their
pairs are wanted.
"""

import numpy as np
from scipy.stats import kendalltau, rankdata, weightedtau

from dvine.common.arrays import Array, Indices
from dvine.numerics.compiler import COMPILED, kernel, routine
from dvine.numerics.threads import blocks, thread_map

_PARTS = 4  # Of the row differences. Each has a d-by-d sum of its own.
_WORTH_THREADS = 50  # Columns.
_TASK_SIZE = 100_000  # Rows times pairs in one task.


def kendall_matrix(X: Array, n_jobs: int | None = 1, weights: Array | None = None) -> Array:
    """Return Kendall's tau-b between all columns of (n, d) data; 0 for a constant column.

    With `weights`, two rows count as many times as the product of theirs.
    """
    n, d = X.shape
    if n > 1000 + 30 * d or np.isnan(X).any():  # Sorting, pair by pair, is n log n.
        pairs = np.transpose(np.triu_indices(d, 1))
        tau = np.zeros((d, d))
        tau[tuple(pairs.T)] = kendall_pairs(X.T, pairs, weights, n_jobs)
        return tau + tau.T + np.eye(d)

    # tau is the correlation of the signs of all row differences. That is n**2, but one matrix
    # product serves every pair, and single precision counts these whole numbers exactly.
    single = rankdata(X, "dense", axis=0).astype(np.float32)
    batch = max(1, 8 * d // n)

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


def kendall_pairs(
    columns: Array, pairs: Indices, weights: Array | None = None, n_jobs: int | None = 1
) -> Array:
    """Return tau-b for (m, 2) pairs of the (k, n) columns, as `kendall_matrix` defines it.

    A pair with gaps gets the tau of its complete rows, times the square root of their share: so
    it counts as much as its evidence.
    """
    used, numbers = np.unique(pairs, return_inverse=True)
    pairs = numbers.reshape(pairs.shape)
    columns = columns[used]
    if np.isnan(columns).any():
        return np.array([_with_gaps(columns[pair], weights) for pair in pairs])
    if not COMPILED:
        return np.array([_by_scipy(columns[i], columns[j], weights) for i, j in pairs])
    n = columns.shape[1]
    orders = columns.argsort(axis=1)
    ordered = np.take_along_axis(columns, orders, axis=1)
    ranks = np.empty_like(orders)
    steps = np.diff(ordered, axis=1, prepend=-np.inf) > 0
    np.put_along_axis(ranks, orders, steps.cumsum(axis=1), axis=1)
    w = np.ones(n) if weights is None else weights
    untied = np.array([w.sum() ** 2 - (np.bincount(r, w) ** 2).sum() for r in ranks]) / 2
    untied[ranks.max(axis=1) == 1] = np.inf
    excess = np.empty(len(pairs))

    def count(part: slice) -> None:
        _concordance(orders, ranks, w, pairs[part], excess[part])

    thread_map(count, blocks(len(pairs), _TASK_SIZE // n), n_jobs)
    return excess / np.sqrt(untied[pairs].prod(axis=1))


def _with_gaps(pair: Array, weights: Array | None) -> float:
    complete = ~np.isnan(pair).any(axis=0)
    if complete.sum() < 2:
        return 0.0
    kept = None if weights is None else weights[complete]
    tau = kendall_pairs(pair[:, complete], np.array([[0, 1]]), kept)[0]
    return float(tau * np.sqrt(np.average(complete, weights=weights)))


def _by_scipy(x: Array, y: Array, weights: Array | None) -> float:
    if np.ptp(x) == 0 or np.ptp(y) == 0:
        return 0.0
    if weights is None:
        return float(kendalltau(x, y, method="asymptotic" if len(x) > 2 else "auto")[0])
    weigher = weights.tolist().__getitem__
    return float(weightedtau(x, y, rank=False, weigher=weigher, additive=False)[0])


@kernel
def _concordance(orders: Indices, ranks: Indices, w: Array, pairs: Indices, out: Array) -> None:
    """Write the weight of the concordant pairs of rows, less that of the discordant ones.

    The rows are visited by increasing x. A Fenwick tree holds the weight of those with a smaller
    x, by their dense rank of y, which counts from 1.
    """
    n = len(w)
    tree = np.empty(n + 1)
    for k in range(len(pairs)):
        order = orders[pairs[k, 0]]
        x = ranks[pairs[k, 0]]
        y = ranks[pairs[k, 1]]
        tree[:] = 0.0
        entered = 0
        entered_weight = 0.0
        out[k] = 0.0
        for row in order:
            while x[order[entered]] < x[row]:
                _add(tree, y[order[entered]], w[order[entered]])
                entered_weight += w[order[entered]]
                entered += 1
            below = _weight_through(tree, y[row] - 1)
            above = entered_weight - _weight_through(tree, y[row])
            out[k] += w[row] * (below - above)


@routine
def _add(tree: Array, rank: int, weight: float) -> None:
    while rank < len(tree):
        tree[rank] += weight
        rank += rank & -rank


@routine
def _weight_through(tree: Array, rank: int) -> float:
    result = 0.0
    while rank > 0:
        result += tree[rank]
        rank -= rank & -rank
    return result
