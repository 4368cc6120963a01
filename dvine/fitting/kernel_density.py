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
from dvine.numerics.compiler import compiled_as, kernel, routine, rows, summing_kernel
from dvine.numerics.elementary import exp, log
from dvine.numerics.primitives import total

_FLOOR = 1e-12  # A density of exactly 0 would have no logarithm, and h no inverse.
_REACH = 300.0  # The product of two factors of exp(-300) is still an ordinary double.
_MOST_COPIES = 100_000  # Weights that add up to more are split more coarsely.


def fit_tll(u: Array, v: Array, weights: Array | None = None) -> tuple[Array, Array, Array]:
    """Fit m pairs of columns, given as two arrays (m, n).

    Return their grids, their effective numbers of parameters, and their log-likelihoods.
    """
    first_difference = np.arange(len(u)), (u != v).argmax(axis=1)
    swap = (u > v)[first_difference]  # One orientation, so that (v, u) gives the transpose.
    pairs = np.where(swap[:, None], [v, u], [u, v])
    if weights is None:
        w = np.ones(u.shape[1])
        orders = _orders(pairs)
        ranks = _inverses(orders)
        scores = _fixed_for(w.size)[1][ranks]
    else:
        pairs, w, even = _split_rows(pairs, weights)
        scores = ndtri(np.apply_along_axis(weighted_ranks, 2, _orders(pairs), w))
        orders = _orders(pairs[..., even])
        ranks = _inverses(orders)
    x, y = np.ascontiguousarray(scores)
    n = w.sum()

    spread = (w * scores**2).sum(axis=2).max(axis=0, initial=1e-300)
    r = ((w * x * y).sum(axis=1) / spread).clip(-0.95, 0.95)
    to_u, to_v = np.ascontiguousarray(np.take_along_axis(ranks, orders[::-1], axis=2))
    strength = _maximal_correlations(to_u, to_v, np.tile(np.arange(float(w.size)), (len(u), 1)))
    strength[strength == 0] = 1e-12
    variance = n ** (-1 / 3) * np.maximum(abs(r / strength), 1e-12) ** (strength / 2)
    sums = _kernel_sums(x, y, w, r, variance)
    peak = 1 / (2 * np.pi * variance * np.sqrt(1 - r * r))
    normal = np.exp(-(tll.NODE_SCORES**2) / 2) / math.sqrt(2 * np.pi)
    grids = np.maximum(peak[:, None, None] / n * sums / np.outer(normal, normal), _FLOOR)
    make_margins_uniform(grids)
    influence = 1 / np.maximum(sums, 1 / 1.3)  # K(0) / (n f): a row's weight in its own estimate.

    sizes, logliks = _sum_over_rows(pairs, w, *(a.reshape(len(u), -1) for a in (influence, grids)))
    grids[swap] = grids[swap].transpose(0, 2, 1)
    return tll.check_grid(grids, (len(u),)), np.maximum(sizes, 1.0), logliks


def _split_rows(pairs: Array, weights: Array) -> tuple[Array, Array, Indices]:
    """Split heavy rows into copies that weigh at most 1, as if they had been repeated.

    Return their values and weights, and a pick of as many copies that stands for them unweighted.
    """
    copies = np.ceil(weights / max(1.0, weights.sum() / _MOST_COPIES)).astype(np.int64)
    pairs, w = (np.repeat(values, copies, axis=-1) for values in (pairs, weights / copies))
    return pairs, w, np.searchsorted(np.cumsum(w), (np.arange(w.size) + 0.5) * w.mean())


def _orders(pairs: Array) -> Indices:
    """Sort (2, m, n) columns. u and v shuffle their ties in two fixed ways: they add nothing."""
    shuffled = zip(pairs, _fixed_for(pairs.shape[2])[0], strict=True)
    return np.array([order[side[:, order].argsort(kind="stable")] for side, order in shuffled])


def _inverses(orders: Indices) -> Indices:
    ranks = np.empty_like(orders)
    np.put_along_axis(ranks, orders, np.arange(orders.shape[2]), axis=2)
    return ranks


@lru_cache(maxsize=1)
def _fixed_for(n: int) -> tuple[Indices, Array]:
    """Return two shuffles (2, n), and the normal scores of the ranks (n,)."""
    return np.random.default_rng(0).random((2, n)).argsort(), ndtri(np.arange(1, n + 1) / (n + 1))


def _kernel_sums(x: Array, y: Array, w: Array, r: Array, variance: Array) -> Array:
    """Return, for each of m pairs and each node (p, q), the weighted sum of K / K(0) over the rows.

    The kernel's exponent is rate ((x - p)**2 - 2 r (x - p) (y - q) + (y - q)**2). That is

        rate ((x - r y - p)**2 + (y - r x - q)**2 + r (2 x y - r (x**2 + y**2)) - 2 r p q),

    in which no term has the row, p and q all at once. So a row needs 60 exponentials, not 900, and
    the sum is a matrix product. For a very narrow kernel those factors would overflow. It is taken
    one p at a time, as rate ((1 - r**2) (x - p)**2 + (y - r (x - p) - q)**2).
    """
    rate = (-0.5 / (variance * (1.0 - r * r)))[:, None]
    r = r[:, None]
    by_row = rate * r * (2 * x * y - r * (x * x + y * y))
    by_node = -2 * (rate * r)[..., None] * np.outer(tll.NODE_SCORES, tll.NODE_SCORES)
    narrow = np.abs(by_row).max(axis=1) + np.abs(by_node[:, 0, 0]) > _REACH - 50
    by_row[narrow] = 0.0
    by_node[narrow] = 0.0
    sums = np.exp(by_node) * _bell_sums(x - r * y, y - r * x, w * np.exp(by_row), rate[:, 0])
    for k in np.flatnonzero(narrow):
        bells = np.empty((tll.SIZE, w.size))
        for a, distance in enumerate(x[k] - tll.NODE_SCORES[:, None]):
            _bells(y[k] - r[k] * distance, rate[k, 0], bells)
            sums[k, a] = bells @ (w * np.exp(rate[k] * (1 - r[k] ** 2) * distance**2))
    return sums


@kernel
def _bell_sums(first: Array, second: Array, amplitudes: Array, rates: Array) -> Array:
    """For each of m pairs, sum over the rows: an amplitude, times bells in p and in q."""
    m, n = amplitudes.shape
    sums = np.empty((m, tll.SIZE, tll.SIZE))
    by_p = np.empty((tll.SIZE, n))
    by_q = np.empty((tll.SIZE, n))
    for k in range(m):
        _bells(first[k], rates[k], by_p)
        _bells(second[k], rates[k], by_q)
        _products(by_p, by_q, amplitudes[k], sums[k])
    return sums


@kernel
def _bells(centres: Array, rate: float, out: Array) -> None:
    """Write exp(rate (centre - node)**2), by node and centre."""
    for a in range(tll.SIZE):
        for i in rows(centres.size):
            distance = centres[i] - tll.NODE_SCORES[a]
            out[a, i] = exp(np.maximum(rate * distance * distance, -_REACH))


@summing_kernel
def _compiled_products(first: Array, second: Array, w: Array, out: Array) -> None:
    for a in rows(len(first)):
        for b in rows(len(second)):
            result = 0.0
            for i in rows(w.size):
                result += w[i] * first[a, i] * second[b, i]
            out[a, b] = result


@compiled_as(lambda first, second, w, out: _compiled_products(first, second, w, out))
def _products(first: Array, second: Array, w: Array, out: Array) -> None:
    out[:] = w * first @ second.T


@kernel
def _sum_over_rows(pairs: Array, w: Array, influence: Array, grids: Array) -> Array:
    """Return each pair's total influence and log-density, (2, m). The tables are flattened."""
    sums = np.empty((2, len(grids)))
    sizes = np.empty(w.size)
    logs = np.empty(w.size)
    for k in range(len(grids)):
        own_influence = influence[k]
        grid = grids[k]
        for i in rows(w.size):
            row = tll.locate(pairs[0, k, i])
            column = tll.locate(pairs[1, k, i])
            sizes[i] = w[i] * tll.interpolate(own_influence, row, column)
            logs[i] = w[i] * log(tll.interpolate(grid, row, column))
        sums[0, k] = total(sizes)
        sums[1, k] = total(logs)
    return sums


@kernel
def _maximal_correlations(ranks_u: Indices, ranks_v: Indices, starts: Array) -> Array:
    """Return max corr(f(u), g(v)) for each of m pairs, by alternating conditional expectations.

    f is held in the order of u, and g in that of v: `rank_u[k]` is the rank in u of the row that
    has rank k in v, and `rank_v` is its inverse. f begins as the pair's row of `starts`.

    Near independence the smoother can give a small negative value. Its sign is kept, as in
    vinecopulib: it widens the kernel where there is nothing to resolve.
    """
    m, n = starts.shape
    g = np.empty(n)
    terms = np.empty(n)
    running = np.empty(n + 1)
    found = np.empty(m)
    for pair in range(m):
        f = starts[pair]
        rank_u = ranks_u[pair]
        rank_v = ranks_v[pair]
        correlation = 0.0
        for _ in range(100):
            _expectation(f, rank_u, running, g)
            _expectation(g, rank_v, running, f)
            for i in rows(n):
                terms[i] = f[rank_u[i]] * g[i]
            previous = correlation
            correlation = total(terms)
            if abs(correlation - previous) < 1e-8:
                break
        found[pair] = correlation
    return found


@routine
def _expectation(values: Array, order: Indices, running: Array, out: Array) -> None:
    """Write the moving average of ``values[order]``, centred and of length 1."""
    n = out.size
    half = min((n + 4) // 5, (n - 1) // 2)
    for i in rows(n):
        out[i] = values[order[i]]
    _running_sums(out, running)
    middle = out[half : n - half]
    ahead = running[2 * half + 1 :]
    for i in rows(middle.size):
        middle[i] = ahead[i] - running[i]
    out[:half] = middle[0]  # The window is held still at both ends.
    out[n - half :] = middle[-1]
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
    out[0] = 0.0
    out[1:] = np.cumsum(values)


@kernel
def make_margins_uniform(grids: Array) -> None:
    """Rescale each grid's rows and columns in turn (Sinkhorn), until both integrate to 1."""
    by_row = np.empty(tll.SIZE)
    by_column = np.empty(tll.SIZE)
    change = np.empty(tll.SIZE)
    for k in range(len(grids)):
        grid = grids[k]
        for i in rows(tll.SIZE):
            by_row[i] = 1.0
        transposed = grid.T.copy()
        for sweep in range(5000):
            for i in rows(tll.SIZE):
                change[i] = by_row[i]
            _inverse_integrals(grid, by_row, by_column)
            _inverse_integrals(transposed, by_column, by_row)
            if sweep % 5 == 4:
                for i in rows(tll.SIZE):
                    change[i] = (by_row[i] / change[i] - 1.0) ** 2
                if total(change) < 1e-26:
                    break
        for a in range(tll.SIZE):
            for i in rows(tll.SIZE):
                grid[a, i] *= by_row[a] * by_column[i]


def _compiled_inverse_integrals(grid: Array, factor: Array, out: Array) -> None:
    for i in rows(tll.SIZE):
        out[i] = 0.0
    for a in rows(tll.SIZE):
        weight = tll.AREAS[a] * factor[a]
        for i in rows(tll.SIZE):
            out[i] += weight * grid[a, i]
    for i in rows(tll.SIZE):
        out[i] = 1.0 / out[i]


@compiled_as(_compiled_inverse_integrals)
def _inverse_integrals(grid: Array, factor: Array, out: Array) -> None:
    """Write 1 over the integral of each column, when the rows are scaled by `factor`."""
    out[:] = 1 / (tll.AREAS * factor).dot(grid)
