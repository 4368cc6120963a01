"""Standard errors of a pair copula's parameters.

With known margins their covariance is the inverse of the observed information I. Ranks are
themselves estimates: each row moves the ranks of all the rows above it, and with those the score.
If W is the sum of these effects on the score, the covariance is I^-1 + I^-1 var(W) I^-1.

Reference: Genest, Ghoudi and Rivest (1995), Biometrika 82(3).
"""

import warnings
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from dvine.common.arrays import Array, Mask
from dvine.common.validation import as_switch
from dvine.discrete.intervals import Intervals
from dvine.discrete.pair import IntervalPair
from dvine.engine.edges import Edges
from dvine.engine.scales import clip_unit
from dvine.families import FAMILIES, TLL
from dvine.margins import weighted_ranks

_DIFFERENCE = 1e-3  # As a share of a parameter's size, or of its room to the end of its range.
_ROUNDING = 1e-5  # A shorter difference drowns in rounding, so it is taken only for want of room.
_AT_END = 1e-6

_LogDensity = Callable[[Array, Intervals], Array]  # Of a change in the parameters, and the data.


def standard_errors(edge: Edges, U: Intervals, weights: Array | None, ranks: bool | None) -> Array:
    """Return the standard errors of one edge's parameters, fitted to (n, 2) data."""
    if edge.code[0] == TLL:
        raise ValueError("tll is a kernel estimate: it has no parameters to give errors for.")
    family = FAMILIES[edge.code[0]]
    w = np.ones(len(U)) if weights is None else weights
    if ranks is None:
        ranks = all(U[:, j].is_wide.any() or _are_ranks(U.high[:, j], w) for j in range(2))
    ranks = as_switch(ranks, "ranks")
    values = zip(family.parameters, edge.arguments(0), strict=True)
    room = np.array([min(x - parameter.low, parameter.high - x) for parameter, x in values])
    free = np.flatnonzero(room > _AT_END)
    errors = np.full(len(room), np.nan)
    scale = np.minimum(room, np.maximum(np.abs(edge.arguments(0)), 1))
    steps = np.maximum(_DIFFERENCE * scale, np.minimum(room / 10, _ROUNDING))[free]

    def log_density(moves: Array, data: Intervals) -> Array:
        params = edge.params.copy()
        params[0, free] += moves * steps
        return IntervalPair(replace(edge, params=params)).log_factor(data[:, 0], data[:, 1])

    if len(free):
        information = _information(log_density, len(free), U, w)
        if not np.linalg.eigvalsh(information).min() > 1e-14 * w.sum():
            raise ValueError(
                f"The likelihood of these data has no peak near these {family.name} parameters. "
                "Either they were fitted to other data, or the data cannot tell them apart."
            )
        covariance = np.linalg.inv(information)
        if ranks:
            effects = _rank_effects(log_density, len(free), U, w) @ covariance
            covariance = covariance + effects.T * w @ effects
        errors[free] = steps * np.sqrt(covariance.diagonal())
    ends = [p.name for k, p in enumerate(family.parameters) if k not in free]
    if ends:
        warnings.warn(
            f"No standard error exists at the end of a range, so that of {' and '.join(ends)} is "
            "NaN. Any others are computed as if it were known.",
            stacklevel=3,
        )
    return errors


def _information(log_density: _LogDensity, k: int, U: Intervals, w: Array) -> Array:
    """Return minus the Hessian of the log-likelihood, (k, k), by central differences."""
    result = np.empty((k, k))
    unit = np.eye(k) / 2
    for i, j in zip(*np.triu_indices(k), strict=True):
        along = unit[i] + unit[j]
        across = unit[i] - unit[j]
        terms = [log_density(moves, U) for moves in (across, along, -across, -along)]
        result[i, j] = result[j, i] = w @ (terms[0] - terms[1] + terms[2] - terms[3])
    return result


def _rank_effects(log_density: _LogDensity, k: int, U: Intervals, w: Array) -> Array:
    """Return W, (n, k), centred: the score's mean derivative in u, over the rows above each.

    A row moves the upper end of the values at or above it, and the lower end of those above it.
    """
    U = Intervals(*np.where(U.is_wide, [U.low, U.high], clip_unit(U.middle)))
    effects = np.zeros((len(U), k))
    for column in range(2):
        wide = U[:, column].is_wide
        rank = np.unique(U.high[:, column], return_inverse=True)[1]
        upper = _score_slopes(log_density, k, U, column, np.array([~wide, np.full(len(U), True)]))
        lower = _score_slopes(log_density, k, U, column, np.array([wide, np.full(len(U), False)]))
        for i in range(k):
            by_lower = np.bincount(rank, w * lower[i]) / w.sum()
            by_rank = np.bincount(rank, w * upper[i]) / w.sum() + by_lower
            effects[:, i] += (np.cumsum(by_rank[::-1])[::-1] - by_lower)[rank]
    return effects - w @ effects / w.sum()


def _score_slopes(
    log_density: _LogDensity, k: int, U: Intervals, column: int, moving: Mask
) -> Array:
    """Return (k, n) the scores' derivatives in the `moving` (2, n) ends of one column."""
    ends = np.array([U.low, U.high])
    own = U[:, column]
    room = np.where(own.is_wide, own.width / 4, np.inf)
    shift = np.zeros(ends.shape)
    distance = np.minimum(_DIFFERENCE * ends[..., column] * (1 - ends[..., column]), room)
    shift[..., column] = moving * distance
    step = 2 * shift[..., column].max(axis=0)
    slopes = np.zeros((k, len(U)))
    for i, move in enumerate(np.eye(k) / 2):
        shifted = (Intervals(*(ends + shift)), Intervals(*(ends - shift)))
        up, down = (log_density(move, V) - log_density(-move, V) for V in shifted)
        np.divide(up - down, step, out=slopes[i], where=step > 0)
    return slopes


def _are_ranks(u: Array, w: Array) -> bool:
    """Tell whether the values lie within two ranks of their ranks, with weights or without.

    Those of a uniform sample stray about sqrt(n) ranks.
    """
    values, rank = np.unique(u, return_inverse=True)
    order = np.arange(len(values))
    counts = np.array([np.bincount(rank, w), np.bincount(rank), np.ones(len(values))])
    return any(np.abs(values - weighted_ranks(order, c)).max() * len(values) < 2 for c in counts)
