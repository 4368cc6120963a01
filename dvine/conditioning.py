"""Conditioning a fitted vine on some of its variables.

A set can be given if the vine can be put in an order that starts with it: its variables then form
a vine of their own. One further variable has a conditional distribution in closed form if it can
come next in that order. If it cannot, but completes such a set, the joint density is integrated.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping
from typing import Any

import numpy as np
from scipy.special import logsumexp, ndtr

from dvine.common.arrays import Array
from dvine.common.wording import listed
from dvine.discrete.walk import Walk
from dvine.engine.scales import Z_LIMIT
from dvine.numerics.threads import blocks
from dvine.packed_vine import PackedVine

_CUTS = np.concatenate([[0.0], ndtr(np.linspace(-Z_LIMIT, Z_LIMIT, 1201)), [1.0]])
_CELLS_AT_ONCE = 2**21


def starting_with(vine: PackedVine, given: Collection[int]) -> PackedVine:
    """Return the vine in an order that starts with these columns, or refuse them."""
    arranged = _arranged(vine, given)
    if set(arranged.order[: len(given)]) != set(given):
        raise _refusal(vine, given)
    return arranged


def leading_values(vine: PackedVine, given: Mapping[int, Array], n: int) -> Array:
    """Return (n, k) the values of the k given columns, which start the vine's order."""
    columns = vine.order[: len(given)]
    vine.require_atoms(columns)
    return np.array([np.broadcast_to(given[j], n) for j in columns]).reshape(len(given), n).T


class Conditional(ABC):
    """The distribution of one variable, in each of n rows. All arrays are (n, m)."""

    @abstractmethod
    def cdf(self, u: Array) -> Array:
        """Return the distribution function."""

    @abstractmethod
    def quantile(self, levels: Array) -> Array:
        """Invert `cdf`."""

    @abstractmethod
    def logpdf(self, u: Array) -> Array:
        """Return the log-density. Over an atom it is constant."""


def conditional(vine: PackedVine, variable: int, given: Mapping[int, Array], n: int) -> Conditional:
    """Return the distribution of one column, given n rows of some others."""
    k = len(given)
    arranged = _arranged(vine, given, variable)
    if set(arranged.order[: k + 1]) != {*given, variable}:
        raise _refusal(vine, [*given, variable])
    vine.require_atoms(given)
    values = {**given, variable: np.full(n, 0.5)}
    rows = np.column_stack([np.broadcast_to(values[j], n) for j in arranged.order[: k + 1]])
    place = arranged.order.index(variable)
    margin = arranged.margin(k + 1)
    return _Last(margin, rows) if place == k else _Integrated(margin, rows, place)


class _Last(Conditional):
    """The variable is the last of its vine, so that its edges say all."""

    def __init__(self, vine: PackedVine, rows: Array) -> None:
        self._place = vine.dim - 1
        self._atoms = vine.atoms_by_place[-1]
        self._edges = np.flatnonzero(vine.edges.right == self._place).tolist()
        self._walk = vine.walk()
        data = vine.intervals_around(rows)
        for place in range(self._place):
            self._walk.observe(place, data[:, place])

    def cdf(self, u: Array) -> Array:
        return self._apply(lambda walk, x: walk.cdf(self._place, x), u)

    def quantile(self, levels: Array) -> Array:
        return self._apply(lambda walk, w: walk.quantile(self._place, w), levels)

    def logpdf(self, u: Array) -> Array:
        def log_density(walk: Walk, x: Array) -> Array:
            walk.observe(self._place, self._atoms.around(x))
            return sum(map(walk.log_factor, self._edges), np.zeros(len(x)))

        return self._apply(log_density, u)

    def _apply(self, function: Callable[[Walk, Array], Array], values: Array) -> Array:
        """Evaluate (n, m) values as one long vector, in pieces."""
        flat = values.ravel()
        rows = np.repeat(np.arange(len(values)), values.shape[1])
        result = np.empty(len(flat))
        for part in blocks(len(flat), _CELLS_AT_ONCE // (len(self._walk.slots) + 1)):
            result[part] = function(self._walk.on_rows(rows[part]), flat[part])
        return result.reshape(values.shape)


class _Integrated(Conditional):
    """The joint density, summed by the midpoint rule over cells that are even in normal scores.

    An atom is one cell, so the sum is exact for a discrete variable.
    """

    def __init__(self, vine: PackedVine, rows: Array, place: int) -> None:
        self._vine = vine
        self._rows = rows
        self._place = place
        atoms = vine.atoms_by_place[place]
        outside = _CUTS[atoms.around(_CUTS).width == 0]
        self._cuts = np.unique(np.concatenate([[0.0, 1.0], outside, atoms.ends.ravel()]))
        middles = (self._cuts[1:] + self._cuts[:-1]) / 2
        log_masses = self._joint(np.tile(middles, (len(rows), 1))) + np.log(np.diff(self._cuts))
        self._log_total = logsumexp(log_masses, axis=1, keepdims=True)
        masses = np.exp(log_masses - self._log_total)
        self._cumulative = np.pad(masses.cumsum(axis=1), [(0, 0), (1, 0)]).clip(max=1)

    def cdf(self, u: Array) -> Array:
        rows = zip(u, self._cumulative, strict=True)
        return np.array([np.interp(x, self._cuts, cumulative) for x, cumulative in rows])

    def quantile(self, levels: Array) -> Array:
        rows = zip(levels, self._cumulative, strict=True)
        return np.array([np.interp(w, cumulative, self._cuts) for w, cumulative in rows])

    def logpdf(self, u: Array) -> Array:
        return self._joint(u) - self._log_total

    def _joint(self, u: Array) -> Array:
        result = np.empty(u.shape)
        for part in blocks(len(u), _CELLS_AT_ONCE // (u.shape[1] * self._vine.dim)):
            data = np.repeat(self._rows[part], u.shape[1], axis=0)
            data[:, self._place] = u[part].ravel()
            log_density = self._vine.log_density(self._vine.intervals_around(data), n_jobs=1)
            result[part] = log_density.reshape(-1, u.shape[1])
        return result


def _arranged(vine: PackedVine, given: Collection[int], then: int | None = None) -> PackedVine:
    """Put the given columns first and `then` next, as far as the structure allows."""
    rank = np.full(vine.dim, 2)
    rank[list(given)] = 0
    if then is not None:
        rank[then] = 1
    if (np.diff(rank[list(vine.order)]) >= 0).all():
        return vine
    return vine.reordered(rank * vine.dim + np.argsort(vine.order))


def _refusal(vine: PackedVine, columns: Any) -> ValueError:
    wanted = [vine.labels[j] if vine.names else int(j) for j in columns]
    if vine.regular:
        allowed = "a single variable, or the variables of an edge"
    else:
        allowed = f"any stretch of its path, {listed(vine.labels[j] for j in vine.order)}"
    return ValueError(
        f"The variables {wanted} do not form a vine of their own inside this one, so it cannot be "
        f"conditioned on them. It allows {allowed}. Fit it with first={wanted} to allow these."
    )
