"""Empirical margins: from data to the copula scale and back.

A copula describes ranks. `pseudo_obs` replaces each value by rank / (n + 1), and
`Margins.quantile` maps any number in [0, 1] back to the column's units.

Copulas assume that there are no ties, so tied rows get their ranks in a random order,
independently in each column. On the way back a *discrete* column is not interpolated, and so
keeps its own values. A column is discrete when any value occurs twice, or when all its values are
whole numbers. That covers 0/1 columns, counts, and a point mass such as excess zeros.

Random ranks hide much of a discrete column's dependence. `pseudo_intervals` gives each value the
whole stretch of [0, 1] that it stands for, and so keeps it.
"""

from hashlib import sha256
from numbers import Integral
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from dvine.common.arrays import Array, Indices, Mask
from dvine.common.frames import NamedArray
from dvine.common.validation import (
    Seed,
    as_generator,
    as_matrix,
    as_weights,
    column_names,
    unmasked,
)
from dvine.guards import warn_of_constants, warn_of_ties
from dvine.numerics.threads import blocks

_CELLS_AT_ONCE = 2**16  # A larger table goes in pieces, which stay in the cache.
_PIECES = 32


def pseudo_obs(X: ArrayLike, random_state: Seed = 0, *, weights: ArrayLike | None = None) -> Array:
    """Put data on the copula scale: rank / (n + 1), column by column.

    Parameters
    ----------
    X : array_like of shape (n, d) or (n,)
        NaN is a gap, and stays one.
    random_state : int, Generator or None, default 0
        Breaks ties. It has no effect on data without ties. Columns that are ranked one call at a
        time may share a seed; two tables that will be joined need different seeds.
    weights : array_like of shape (n,), optional
        How many times each row counts. A row gets the mean rank of its copies, and n is their sum.

    Returns
    -------
    ndarray with the shape of `X`
        From a frame, it has the names as `columns`, where a vine's fit finds them.

    Warns
    -----
    UserWarning
        If one value fills over a tenth of a column: see `pseudo_intervals`.

    Examples
    --------
    >>> pseudo_obs([30.0, 10.0, 20.0])
    array([0.75, 0.25, 0.5 ])
    """
    data, counts = _checked(X, weights)
    labels = column_names(X) or [str(j) for j in range(data.shape[1])]
    warn_of_constants(data, labels)
    warn_of_ties(data, labels, stacklevel=3)
    rng = as_generator(random_state)
    if data.shape[1] == 1 and isinstance(random_state, Integral | np.random.SeedSequence):
        # One seed would break the ties of any two columns alike, and so make them dependent.
        ranks = np.unique(data[:, 0], return_inverse=True)[1].astype("<i8")
        rng = np.random.default_rng([*rng.bytes(16), *sha256(ranks.tobytes()).digest()])
    U = np.full(data.shape, np.nan)
    for j, column in enumerate(data.T):
        present = ~np.isnan(column)
        x = column[present]
        u = _ranks(x, np.sort(x), rng) / (len(x) + 1)
        U[present, j] = u if counts is None else weighted_ranks(u.argsort(), counts[present])
    return _like(X, U)


def pseudo_intervals(X: ArrayLike, *, weights: ArrayLike | None = None) -> tuple[Array, Array]:
    """Put discrete or mixed data on the copula scale, for a fit with `left`.

    A value that is repeated, or in a column of whole numbers, is discrete. Any other is a point in
    the middle of its 1 / n.

    Parameters
    ----------
    X : array_like of shape (n, d) or (n,)
        NaN is a gap, and stays one.
    weights : array_like of shape (n,), optional
        How many times each row counts.

    Returns
    -------
    U, left : ndarray with the shape of `X`
        The share of the column that is at most each value, and the share that is below it.

    Examples
    --------
    >>> pseudo_intervals([0, 0, 0, 1])
    (array([0.75, 0.75, 0.75, 1.  ]), array([0.  , 0.  , 0.  , 0.75]))
    """
    data, counts = _checked(X, weights)
    counts = np.ones(len(data)) if counts is None else counts
    high = np.full(data.shape, np.nan)
    low = high.copy()
    for j, column in enumerate(data.T):
        present = ~np.isnan(column)
        values, level, repeats = np.unique(column[present], return_inverse=True, return_counts=True)
        cumulative = np.cumsum([0, *np.bincount(level, counts[present])])
        ends = np.array([cumulative[:-1], cumulative[1:]]) / (cumulative[-1] or 1)
        is_atom = (repeats > 1) | (values == values.round()).all()
        low[present, j], high[present, j] = np.where(is_atom, ends, ends.mean(axis=0))[:, level]
    return _like(X, high), _like(X, low)


def _checked(X: Any, weights: Any) -> tuple[Array, Array | None]:
    data = as_matrix(unmasked(X)[:, None] if np.ndim(X) == 1 else X, allow_nan=True)
    return data, as_weights(weights, len(data), {"X": X})


def _like(X: Any, U: Array) -> Array:
    """Give (n, d) results the shape and the names of the user's `X`."""
    names = column_names(X)
    if np.ndim(X) == 1:
        return U[:, 0]
    return U if names is None else NamedArray.of(U, names)


def weighted_ranks(order: Indices, weights: Array) -> Array:
    """Return each row's mean rank / (n + 1), given the order that sorts the rows."""
    ranks = np.empty(len(order))
    ranks[order] = np.cumsum(weights[order]) - (weights[order] - 1) / 2
    return ranks / (weights.sum() + 1)


class Margins:
    """The empirical distribution of each column of a finite (n, d) matrix."""

    def __init__(self, X: Array) -> None:
        self.sorted = np.sort(np.ascontiguousarray(X.T), axis=1)  # (d, n)
        tied = (self.sorted[:, 1:] == self.sorted[:, :-1]).any(axis=1)
        self.discrete = tied | (self.sorted == np.round(self.sorted)).all(axis=1)

    @property
    def coarse(self) -> Mask:
        """The columns in which one value fills over a tenth of the rows: ranks say little."""
        lag = max(1, self.sorted.shape[1] // 10)
        return np.asarray((self.sorted[:, lag:] == self.sorted[:, :-lag]).any(axis=1))

    def intervals(self, X: Array) -> tuple[Array, Array]:
        """Return, for (m, d) rows, the ends of the stretch of [0, 1] that each value stands for."""
        n = self.sorted.shape[1]
        below, through = (
            np.column_stack(
                [np.searchsorted(*pair, side) for pair in zip(self.sorted, X.T, strict=True)]
            )
            for side in ("left", "right")
        )
        unseen = 0.5 * (below == through)
        return ((below - unseen) / n).clip(0, 1), ((through + unseen) / n).clip(0, 1)

    def to_uniform(self, X: Array, rng: np.random.Generator) -> Array:
        """Rank any (m, d) rows among the fitted ones, and divide by n + 1."""
        ranks = [_ranks(new, known, rng) for new, known in zip(X.T, self.sorted, strict=True)]
        return np.column_stack(ranks) / (self.sorted.shape[1] + 1)

    def spreads_ties(self, X: Array) -> bool:
        """Tell whether `X` has enough rows for one fixed way of breaking ties to be fair.

        A few rows at a time would land on the same few ranks again and again.
        """
        return len(X) >= self.sorted.shape[1]

    def quantile(self, U: Array) -> Array:
        """Map (m, d) uniforms to the data's units, by Hyndman and Fan's definition 8."""
        values = np.empty(U.shape)
        size = max(_CELLS_AT_ONCE // len(self.sorted), len(U) // _PIECES)
        for part in blocks(len(U), size):
            values[part] = self._quantile(U[part])
        return values

    def _quantile(self, U: Array) -> Array:
        d, n = self.sorted.shape
        position = np.where(self.discrete, np.floor(U * n), (n + 1 / 3) * U - 2 / 3).clip(0, n - 1)
        below = position.astype(np.int64)
        values = self.sorted.ravel()
        start = n * np.arange(d)
        low = values.take(start + below)
        high = values.take(start + np.minimum(below + 1, n - 1))
        return low + (position - below) * (high - low)

    def to_dict(self) -> dict[str, Any]:
        """Return plain data for JSON."""
        return {"sorted": self.sorted.tolist()}

    @classmethod
    def from_dict(cls, content: dict[str, Any]) -> Self:
        """Invert `to_dict`."""
        return cls(as_matrix(np.array(content["sorted"], dtype=float).T, "the margins"))


def _ranks(new: Array, known: Array, rng: np.random.Generator) -> Array:
    """Rank `new` values among the sorted `known` ones. An unseen value gets a half rank."""
    shuffle = rng.permutation(new.size)
    order = new.argsort()
    values = new[order]
    if np.array_equal(values, known) and (known[1:] > known[:-1]).all():  # No tie to break.
        ranks = np.empty(new.size)
        ranks[order] = np.arange(1, new.size + 1)
        return ranks
    order = shuffle[np.argsort(new[shuffle], kind="stable")]
    first, last = (np.searchsorted(values, values, side) for side in ("left", "right"))
    below, through = (np.searchsorted(known, values, side) for side in ("left", "right"))

    # Rows that share a value spread evenly over the ranks that this value holds. For the fitted
    # rows that is a permutation of those ranks; for a single new row it is a uniform draw.
    held = through - below
    step = (held * (np.arange(new.size) - first) + rng.integers(np.maximum(held, 1))) // (
        last - first
    )
    ranks = np.empty(new.size)
    ranks[order] = below + np.where(held > 0, step + 1, 0.5)
    return ranks
