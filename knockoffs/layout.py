"""What the columns of a table are: measurements or factors, alone or in groups, redrawn or given.

A factor with L levels is one column of codes 0 ... L - 1. A model sees it as L indicator columns,
or as one if L is 2.

>>> indicators = Indicators([0, 3])
>>> indicators.expand(np.array([[1.5, 2.0], [0.5, 0.0]]))
array([[1.5, 0. , 0. , 1. ],
       [0.5, 1. , 0. , 0. ]])
"""

from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dvine.common.arrays import Array, Indices, Mask

LAYOUT_OPTIONS = ("levels", "groups", "given")  # Of the samplers that take a layout.


class Indicators:
    """The map between p variables and their m model columns. `levels` is 0 for a measurement.

    Attributes
    ----------
    owner : ndarray of int, shape (m,)
        Each model column's variable.
    starts : ndarray of int, shape (p,)
        Each variable's first model column.
    """

    def __init__(self, levels: ArrayLike) -> None:
        self.levels = np.asarray(levels, dtype=np.int64)
        widths = np.where(self.levels > 2, self.levels, 1)
        self.owner = np.repeat(np.arange(len(widths)), widths)
        self.starts = np.cumsum(widths) - widths
        self._wide = self.levels[self.owner] > 2
        self._code = np.arange(len(self.owner)) - self.starts[self.owner]

    def expand(self, X: Array) -> Array:
        """Return the (n, m) model columns of (n, p) variables. It may be `X` itself."""
        if not self._wide.any():
            return np.ascontiguousarray(X)
        columns = X.take(self.owner, axis=1)
        np.copyto(columns, columns == self._code, where=self._wide)
        return columns

    def collapse(self, columns: Array) -> Array:
        """Invert `expand`, up to rounding in the indicators."""
        if not self.levels.any():
            return columns
        X = self.summed(np.where(self._wide, self._code, 1) * columns)
        return np.where(self.levels > 0, np.abs(X.round()), X)

    def summed(self, values: NDArray[Any]) -> NDArray[Any]:
        """Add up, on the last axis, the values of each variable's model columns."""
        return np.add.reduceat(values, self.starts, axis=-1)

    def columns_of(self, variables: Indices) -> Indices:
        """Return the model columns of some variables, in their order."""
        stops = np.searchsorted(self.owner, variables, side="right")
        return np.concatenate(list(map(np.arange, self.starts[variables], stops)))

    def take(self, variables: Indices) -> "Indicators":
        """Return the map of some of the variables."""
        return Indicators(self.levels[variables])


class Layout(NamedTuple):
    """An entry for each column, as in the options of `knockoffs.SweepKnockoffs`."""

    levels: Indices
    groups: Indices
    given: Mask

    @classmethod
    def of(cls, sampler: Any, p: int) -> Self:
        """Check a sampler's options. One that has none takes p single measurements."""
        defaults = np.zeros(p, np.int64), np.arange(p), np.zeros(p, bool)
        entries = []
        for name, default in zip(LAYOUT_OPTIONS, defaults, strict=True):
            option = getattr(sampler, name, None)
            entry = default if option is None else np.asarray(option)
            kinds = "b" if name == "given" else "iu"
            if entry.shape != (p,) or entry.dtype.kind not in kinds or entry.min() < 0:
                noun = "True or False" if name == "given" else "a whole number"
                raise ValueError(f"{name} must have {noun} for each of the {p} columns.")
            entries.append(entry)
        return cls(*entries)

    @property
    def is_measurement(self) -> Mask:
        """Which columns are neither factors nor given."""
        return (self.levels == 0) & ~self.given

    @property
    def is_plain(self) -> bool:
        """Whether every column is a measurement that is redrawn on its own."""
        alone = len(np.unique(self.groups)) == len(self.groups)
        return alone and bool(self.is_measurement.all())

    def take(self, columns: Indices) -> "Layout":
        """Return the layout of some of the columns."""
        return Layout(self.levels[columns], self.groups[columns], self.given[columns])

    def expand(self, X: Array) -> Array:
        """Check the factors' codes, and return the model columns."""
        codes = X[:, self.levels > 0]
        levels = self.levels[self.levels > 0]
        faulty = (codes % 1 != 0) | (codes < 0) | (codes >= levels)
        if faulty.any():
            row, k = np.argwhere(faulty)[0]
            raise ValueError(
                f"Column {np.flatnonzero(self.levels)[k]} of X is a factor with the codes 0 to "
                f"{levels[k] - 1}, but row {row} has {codes[row, k]:g}."
            )
        return Indicators(self.levels).expand(X)
