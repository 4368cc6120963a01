"""Which columns of X are tested, in which groups, and under which names.

A *test* is one variable, or one group of them. A factor is one variable.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dvine.common.arrays import Array, Indices
from knockoffs.layout import Indicators


@dataclass(frozen=True, eq=False)
class Hypotheses:
    """The tests of a study.

    Attributes
    ----------
    names : tuple of str
        Of all p columns.
    tested : ndarray of int, shape (q,)
        The columns that take part: those that are not constant.
    levels : tuple or None
        For each of the p columns, a factor's levels. None if there is no factor.
    groups : ndarray of int, shape (q,), or None
        The group of each tested column. None if every variable is tested alone.
    group_names : tuple of str
    """

    names: tuple[str, ...]
    tested: Indices
    levels: tuple[tuple[str, ...], ...] | None = None
    groups: Indices | None = None
    group_names: tuple[str, ...] = ()

    @property
    def tests(self) -> Indices:
        """The test of each tested column, (q,)."""
        return np.arange(len(self.tested)) if self.groups is None else self.groups

    @property
    def indicators(self) -> Indicators:
        """The map from the tested variables to their model columns."""
        return Indicators([len(self.levels[j]) if self.levels else 0 for j in self.tested])

    @property
    def labels(self) -> Indices:
        """A number for each of the p columns, which those of one test share. They count from 0."""
        first = np.arange(len(self.names))
        first[self.tested] = self.tested[np.unique(self.tests, return_index=True)[1]][self.tests]
        return np.unique(first, return_inverse=True)[1]

    @property
    def test_names(self) -> list[str]:
        """For each of the p columns, the name of its group, or else its own."""
        names = list(self.names)
        for j, group in zip(self.tested, () if self.groups is None else self.groups, strict=False):
            names[j] = self.group_names[group]
        return names

    @property
    def noun(self) -> str:
        """What a test is called."""
        return "variable" if self.groups is None else "group"

    def by_test(self, values: Array) -> Array:
        """Add up, on the last axis, the values of each test's variables."""
        if self.groups is None:
            return values
        order = np.argsort(self.groups, kind="stable")
        starts = np.unique(self.groups[order], return_index=True)[1]
        return np.add.reduceat(values[..., order], starts, axis=-1)

    def by_column(self, values: NDArray[Any], fill: float = 0) -> NDArray[Any]:
        """Spread results by test, on the last axis, over all columns. They are read-only."""
        full = np.full((*values.shape[:-1], len(self.names)), fill, dtype=values.dtype)
        full[..., self.tested] = values[..., self.tests]
        full.flags.writeable = False
        return full
