"""Estimating the `tll` copula.

A kernel estimate spills over the edges of the unit square. On normal scores there are no edges,
so the density is estimated there and then divided by the two normal margins.
"""

import math
from functools import lru_cache

import numpy as np
from scipy.special import ndtri

from dvine.common.arrays import Array, Indices
from dvine.families import tll
from dvine.margins import weighted_ranks
from dvine.numerics.compiler import compiled_as, kernel, routine, rows
from dvine.numerics.elementary import exp
from dvine.numerics.primitives import total

_FLOOR = 1e-12  # A density of exactly 0 would have no logarithm, and h no inverse.
_MOST_COPIES = 100_000  # Weights that add up to more are split more coarsely.


def fit_tll(u: Array, v: Array, weights: Array | None = None) -> tuple[Array, float, float]:
    """Return the grid, its effective number of parameters and its log-likelihood."""
    swap = tuple(u[u != v][:1]) > tuple(v[u != v][:1])  # One orientation, so (v, u) is a transpose.
    u, v = (v, u) if swap else (u, v)
    if weights is None:
        w, orders = np.ones(u.size), _orders(u, v)
        ranks = _inverses(orders)
        x, y = _fixed_for(u.size)[1][ranks]
    else:
        u, v, w, even = _split_rows(u, v, weights)
        x, y = (ndtri(weighted_ranks(order, w)) for order in _orders(u, v))
        orders = _orders(u[even], v[even])
        ranks = _inverses(orders)

    n = w.sum()
    r = float(np.clip(w * x @ y / max(w * x @ x, w * y @ y, 1e-300), -0.95, 0.95))
    start = np.arange(u.size, dtype=float)
    strength = _maximal_correlation(ranks[0, orders[1]], ranks[1, orders[0]], start) or 1e-12
    variance = n ** (-1 / 3) * max(abs(r / strength), 1e-12) ** (strength / 2)
    sums = _kernel_sums(x, y, w, r, variance)
    peak = 1 / (2 * np.pi * variance * math.sqrt(1 - r * r))
    normal = np.exp(-(tll.NODE_SCORES**2) / 2) / math.sqrt(2 * np.pi)
    grid = _uniform_margins(np.maximum(peak * sums / n / np.outer(normal, normal), _FLOOR))
    influence = 1 / np.maximum(sums, 1 / 1.3)  # K(0) / (n f): a row's weight in its own estimate.

    hats_u, hats_v = tll.hats(u), tll.hats(v)
    density, weight = (((hats_u @ table) * hats_v).sum(axis=1) for table in (grid, influence))
    grid = tll.check_grid(grid.T if swap else grid)
    return grid, max((w * weight).sum(), 1.0), (w * np.log(density)).sum()


def _split_rows(u: Array, v: Array, weights: Array) -> tuple[Array, Array, Array, Indices]:
    """Split heavy rows into copies that weigh at most 1, as if they had been repeated.

    Return their u, v and weights, and a pick of as many copies that stands for them unweighted.
    """
    copies = np.ceil(weights / max(1.0, weights.sum() / _MOST_COPIES)).astype(np.int64)
    u, v, w = (np.repeat(values, copies) for values in (u, v, weights / copies))
    return u, v, w, np.searchsorted(np.cumsum(w), (np.arange(w.size) + 0.5) * w.mean())


def _orders(u: Array, v: Array) -> Indices:
    """Sort both columns, (2, n). Each shuffles its ties in its own fixed way: they add nothing."""
    shuffles = _fixed_for(u.size)[0]
    return np.array([np.lexsort((shuffles[0], u)), np.lexsort((shuffles[1], v))])


def _inverses(orders: Indices) -> Indices:
    ranks = np.empty_like(orders)
    np.put_along_axis(ranks, orders, np.arange(orders.shape[1]), axis=1)
    return ranks


@lru_cache(maxsize=1)
def _fixed_for(n: int) -> tuple[Array, Array]:
    """Return two tie-breaking keys (2, n), and the normal scores of the ranks (n,)."""
    return np.random.default_rng(0).random((2, n)), ndtri(np.arange(1, n + 1) / (n + 1))


@kernel
def _kernel_sums(x: Array, y: Array, w: Array, r: float, variance: float) -> Array:
    """Return the weighted sum over the rows of K / K(0), at each node."""
    sums, terms = np.empty((tll.SIZE, tll.SIZE)), np.empty(x.size)
    rate = -0.5 / (variance * (1.0 - r * r))
    for a in range(tll.SIZE):
        for b in range(tll.SIZE):
            node_x, node_y = tll.NODE_SCORES[a], tll.NODE_SCORES[b]
            for i in rows(x.size):
                dx, dy = x[i] - node_x, y[i] - node_y
                terms[i] = w[i] * exp(rate * (dx * dx - 2.0 * r * dx * dy + dy * dy))
            sums[a, b] = total(terms)
    return sums


@kernel
def _maximal_correlation(rank_u: Indices, rank_v: Indices, f: Array) -> float:
    """Return max corr(f(u), g(v)) by alternating conditional expectations.

    f is held in the order of u, and g in that of v: `rank_u[k]` is the rank in u of the row that
    has rank k in v, and `rank_v` is its inverse. `f` is the start.

    Near independence the smoother can give a small negative value. Its sign is kept, as in
    vinecopulib: it widens the kernel where there is nothing to resolve.
    """
    n = f.size
    g, terms, running = np.empty(n), np.empty(n), np.empty(n + 1)
    correlation = 0.0
    for _ in range(100):
        _expectation(f, rank_u, running, g)
        _expectation(g, rank_v, running, f)
        for i in rows(n):
            terms[i] = f[rank_u[i]] * g[i]
        previous, correlation = correlation, total(terms)
        if abs(correlation - previous) < 1e-8:
            break
    return correlation


@routine
def _expectation(values: Array, order: Indices, running: Array, out: Array) -> None:
    """Write the moving average of ``values[order]``, centred and of length 1."""
    n = out.size
    half = min((n + 4) // 5, (n - 1) // 2)
    for i in rows(n):
        out[i] = values[order[i]]
    _running_sums(out, running)
    middle, ahead = out[half : n - half], running[2 * half + 1 :]
    for i in rows(middle.size):
        middle[i] = ahead[i] - running[i]
    out[:half], out[n - half :] = middle[0], middle[-1]  # The window is held still at both ends.
    mean = total(out) / n
    for i in rows(n):
        running[i] = (out[i] - mean) ** 2
    length = math.sqrt(total(running[:n]) + 1e-300)
    for i in rows(n):
        out[i] = (out[i] - mean) / length


def _compiled_running_sums(values: Array, out: Array) -> None:
    out[0] = running = 0.0
    for i in range(values.size):
        out[i + 1] = running = running + values[i]


@compiled_as(_compiled_running_sums)
def _running_sums(values: Array, out: Array) -> None:
    out[0], out[1:] = 0.0, np.cumsum(values)


def _uniform_margins(grid: Array) -> Array:
    """Rescale the rows and the columns in turn (Sinkhorn), until both integrate to 1."""
    weighted_rows, weighted_columns = grid * tll.AREAS, grid.T * tll.AREAS
    row_factor = np.ones(tll.SIZE)
    for _ in range(1000):
        for _ in range(5):
            column_factor = 1 / weighted_columns.dot(row_factor)
            previous, row_factor = row_factor, 1 / weighted_rows.dot(column_factor)
        if np.abs(row_factor / previous - 1).max() < 1e-13:
            break
    return row_factor[:, None] * grid * column_factor
