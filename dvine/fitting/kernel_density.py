"""Estimating the `tll` copula.

A kernel estimate spills over the edges of the unit square. On normal scores there are no edges,
so the density is estimated there and then divided by the two normal margins.
"""

import math

import numpy as np
from scipy.special import ndtri

from dvine.families import tll
from dvine.numerics.compiler import Array, Indices, kernel, rows
from dvine.numerics.elementary import exp
from dvine.numerics.primitives import total

_FLOOR = 1e-12  # A density of exactly 0 would have no logarithm, and h no inverse.


def fit_tll(u: Array, v: Array) -> tuple[Array, float, float]:
    """Return the grid, its effective number of parameters and its log-likelihood."""
    n = u.size
    # Tied rows are ranked in one fixed shuffled order for each column, so ties add no dependence.
    swap = tuple(u[u != v][:1]) > tuple(v[u != v][:1])  # One orientation, so (v, u) is a transpose.
    u, v = (v, u) if swap else (u, v)
    rng = np.random.default_rng(0)
    order_u, order_v = (np.lexsort((rng.random(n), column)) for column in (u, v))
    x, y = np.empty((2, n))
    x[order_u] = y[order_v] = ndtri(np.arange(1, n + 1) / (n + 1))

    r = float(np.clip(x @ y / (x @ x), -0.95, 0.95))
    strength = max(_maximal_correlation(order_u, order_v), 1e-12)
    variance = n ** (-1 / 3) * max(abs(r / strength), 1e-12) ** (strength / 2)
    sums = _kernel_sums(x, y, r, variance)
    peak = 1 / (2 * np.pi * variance * math.sqrt(1 - r * r))
    normal = np.exp(-(tll.NODE_SCORES**2) / 2) / math.sqrt(2 * np.pi)
    grid = _uniform_margins(np.maximum(peak * sums / n / np.outer(normal, normal), _FLOOR))
    influence = 1 / np.maximum(sums, 1 / 1.3)  # K(0) / (n f): a row's weight in its own estimate.

    hats_u, hats_v = tll.hats(u), tll.hats(v)
    density, weight = (((hats_u @ table) * hats_v).sum(axis=1) for table in (grid, influence))
    grid = tll.check_grid(grid.T if swap else grid)
    return grid, max(weight.sum(), 1.0), np.log(density).sum()


@kernel
def _kernel_sums(x: Array, y: Array, r: float, variance: float) -> Array:
    """Return the sum over the rows of K / K(0), at each node."""
    sums, terms = np.empty((tll.SIZE, tll.SIZE)), np.empty(x.size)
    rate = -0.5 / (variance * (1.0 - r * r))
    for a in range(tll.SIZE):
        for b in range(tll.SIZE):
            node_x, node_y = tll.NODE_SCORES[a], tll.NODE_SCORES[b]
            for i in rows(x.size):
                dx, dy = x[i] - node_x, y[i] - node_y
                terms[i] = exp(rate * (dx * dx - 2.0 * r * dx * dy + dy * dy))
            sums[a, b] = total(terms)
    return sums


def _maximal_correlation(order_u: Indices, order_v: Indices) -> float:
    """Return max corr(f(u), g(v)) by alternating conditional expectations, given the row orders."""
    n = order_u.size
    half = min(math.ceil(n / 5), (n - 1) // 2)
    window = np.clip(np.arange(n) - half, 0, n - 2 * half - 1)  # Held still at both ends.

    def expectation(values: Array, order: Indices) -> Array:
        running = np.zeros(n + 1)
        np.cumsum(values[order], out=running[1:])
        smooth = np.empty(n)
        smooth[order] = running[window + 2 * half + 1] - running[window]
        smooth -= smooth.sum() / n
        return smooth / math.sqrt(smooth @ smooth + 1e-300)

    f, correlation = np.argsort(order_u).astype(float), 0.0
    for _ in range(100):
        g = expectation(f, order_v)
        f = expectation(g, order_u)
        previous, correlation = correlation, abs(float(f @ g))
        if abs(correlation - previous) < 1e-8:
            break
    return correlation


def _uniform_margins(grid: Array) -> Array:
    """Rescale the rows and the columns in turn (Sinkhorn), until both integrate to 1."""
    weighted_rows, weighted_columns = grid * tll.AREAS, grid.T * tll.AREAS
    row_factor = np.ones(tll.SIZE)
    for _ in range(1000):
        for _ in range(10):
            column_factor = 1 / (weighted_columns @ row_factor)
            previous, row_factor = row_factor, 1 / (weighted_rows @ column_factor)
        if np.abs(row_factor / previous - 1).max() < 1e-13:
            break
    return row_factor[:, None] * grid * column_factor
