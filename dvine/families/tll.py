"""The `tll` copula: a density given at 30 x 30 nodes, and bilinear between them.

The nodes are equally spaced in normal scores over [-3.25, 3.25], with the outer ones moved to 0
and 1. Along any line u = constant the density is piecewise linear, so the h-function is piecewise
quadratic and has a closed-form inverse. The density is bounded, so there is no tail dependence.
`dvine.fitting.kernel_density` estimates the grid.

With g the grid, b_i the hat function that is 1 at node i and 0 at the others, and B_i its integral
from 0, each of these is a sum over i and j:

    cdf        C = sum of g[i, j] B_i(u) B_j(v)
    h          dC/du = sum of g[i, j] b_i(u) B_j(v)
    density    c = sum of g[i, j] b_i(u) b_j(v)
    tau        4 * integral of C c, less 1

Only two hats are nonzero at any point, so the code blends two rows of a table of running sums. It
divides h by its value at v = 1, since a grid's margins are uniform only nearly.

This family is not exchangeable: its second h-function runs the same formulas on the transpose.

Reference: Geenens, Charpentier and Paindaveine (2017), Bernoulli 23(3).
"""

from typing import Any

import numpy as np
from scipy.special import ndtr

from dvine.common.arrays import Array, Floats
from dvine.families.base import Family, Point, no_tails
from dvine.numerics.compiler import formula, where
from dvine.numerics.elementary import clip, exp, log

SIZE = 30
FREE_VALUES = (SIZE - 1) ** 2  # The number of parameters of a grid that was not estimated.
MARGIN_TOLERANCE = 1e-3
NODE_SCORES = np.linspace(-3.25, 3.25, SIZE)
NODES = np.concatenate([[0.0], ndtr(NODE_SCORES[1:-1]), [1.0]])
_WIDTHS = np.diff(NODES)
_MASS = SIZE * SIZE  # Where the cumulative table starts in `pack`'s result.
_STRIDES = (16, 8, 4, 2, 1)  # A binary search over the cells, unrolled by the compiler.


def hats(u: Array) -> Array:
    """Return each node's interpolation weight at each of m points, (m, SIZE)."""
    cell, fraction = locate(u)
    weights = np.zeros((u.size, SIZE))
    weights[np.arange(u.size), cell] = 1 - fraction
    weights[np.arange(u.size), cell + 1] = fraction
    return weights


def hat_integrals(u: Array) -> Array:
    """Return the integrals of `hats` from 0 to each point, (m, SIZE)."""
    fraction = ((u[:, None] - NODES[:-1]) / _WIDTHS).clip(0, 1)
    rising = _WIDTHS * fraction**2 / 2
    return np.pad(rising, [(0, 0), (1, 0)]) + np.pad(_WIDTHS * fraction - rising, [(0, 0), (0, 1)])


_TO_MASS = hat_integrals(NODES).T
AREAS = _TO_MASS[:, -1].copy()


def as_densities(values: Any, stack: tuple[int, ...] = ()) -> Array:
    """Return a copy of a grid of densities, or of a `stack` of them, whatever their margins."""
    grid = np.array(values, dtype=float)
    if grid.shape != (*stack, SIZE, SIZE) or not (np.isfinite(grid) & (grid > 0)).all():
        raise ValueError(f"tll takes a {SIZE} x {SIZE} grid of positive, finite densities.")
    return grid


def margin_error(grid: Array) -> float:
    """Return the largest distance of a marginal density from 1, which is that of a copula."""
    return float(np.abs([grid @ AREAS - 1, AREAS @ grid - 1]).max())


def check_grid(values: Any, stack: tuple[int, ...] = ()) -> Array:
    """Return `values` as a read-only grid, or a `stack` of grids, if each describes a copula."""
    grid = as_densities(values, stack)
    if margin_error(grid) > MARGIN_TOLERANCE:
        raise ValueError("The tll grid is not a copula density: its margins are not uniform.")
    grid.flags.writeable = False
    return grid


def pack(grid: Array) -> Array:
    """Lay out a grid for the formulas: the densities, then their integrals along each row."""
    return np.concatenate([grid.ravel(), (grid @ _TO_MASS).ravel()])


@formula
def _constants(params: Array) -> tuple[Array]:
    return (params,)


@formula
def locate(u: Floats) -> tuple[Floats, Floats]:
    """Return the cell that holds u, and how far across it u lies."""
    cell = where(u < 0.0, 0, 0)
    for stride in _STRIDES:
        probe = np.minimum(cell + stride, SIZE - 2)
        cell = where(NODES[probe] <= u, probe, cell)
    return cell, (u - NODES[cell]) / _WIDTHS[cell]


@formula
def _blend(table: Array, row: tuple[Floats, Floats], column: Floats) -> Floats:
    """Interpolate one column of the table between two neighbouring rows."""
    index = row[0] * SIZE + column
    return (1.0 - row[1]) * table[index] + row[1] * table[index + SIZE]


@formula
def interpolate(table: Array, row: tuple[Floats, Floats], column: tuple[Floats, Floats]) -> Floats:
    """Read a flattened grid at a point, whose two coordinates come from `locate`."""
    cell, t = column
    return (1.0 - t) * _blend(table, row, cell) + t * _blend(table, row, cell + 1)


@formula
def _log_density(u: Point, v: Point, table: Array) -> Floats:
    return log(interpolate(table, locate(exp(u.log)), locate(exp(v.log))))


@formula
def _hfunc(u: Point, v: Point, table: Array) -> Floats:
    row = locate(exp(u.log))
    cell, t = locate(exp(v.log))
    low = _blend(table, row, cell)
    high = _blend(table, row, cell + 1)
    mass = _blend(table, row, _MASS + cell) + _WIDTHS[cell] * t * (low + 0.5 * t * (high - low))
    return log(clip(mass / _blend(table, row, _MASS + SIZE - 1), 1e-300, 1.0))


@formula
def _hinv(u: Point, w: Point, table: Array) -> Floats:
    row = locate(exp(u.log))
    mass = exp(w.log) * _blend(table, row, _MASS + SIZE - 1)
    cell = 0 * row[0]
    for stride in _STRIDES:
        probe = np.minimum(cell + stride, SIZE - 2)
        cell = where(_blend(table, row, _MASS + probe) <= mass, probe, cell)
    low = _blend(table, row, cell)
    high = _blend(table, row, cell + 1)
    rest = (mass - _blend(table, row, _MASS + cell)) / _WIDTHS[cell]
    # The root of low t + (high - low) t**2 / 2 = rest, in the form that allows high = low.
    t = 2.0 * rest / (low + np.sqrt(abs(low * low + 2.0 * (high - low) * rest)))
    return log(clip(NODES[cell] + t * _WIDTHS[cell], 1e-300, NODES[cell + 1]))


def _cdf(u: Point, v: Point, grid: Array) -> Array:
    return ((hat_integrals(np.exp(u.log)) @ grid) * hat_integrals(np.exp(v.log))).sum(axis=1)


def _tau(grid: Array) -> float:
    # 4 E[C(U, V)] - 1. The integrand is cubic in each cell, so two Gauss points are exact.
    points = (NODES[:-1, None] + _WIDTHS[:, None] * (0.5 + np.array([-1, 1]) / 12**0.5)).ravel()
    moments = hat_integrals(points).T * np.repeat(_WIDTHS / 2, 2) @ hats(points)
    return 4 * np.sum(moments.T @ grid @ moments * grid) - 1


FAMILY = Family(
    "tll",
    (),
    _log_density,
    _hfunc,
    _tau,
    no_tails,
    hinv=_hinv,
    cdf=_cdf,
    constants=_constants,
    rotates=False,
)
