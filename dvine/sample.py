"""The data of a fit, checked; and the fit of a pair copula, a D-vine or a regular vine to them.

Complete continuous data take the compiled path. Anything else is fitted edge by edge.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from dvine.arguments import as_left_limits, with_weights
from dvine.common.arrays import Array, Indices
from dvine.common.validation import as_count, as_matrix, as_names, as_unit, column_names
from dvine.discrete.atoms import Atoms
from dvine.discrete.conditionals import IntervalConditionals
from dvine.discrete.family_choice import FEWEST_ROWS
from dvine.discrete.intervals import Intervals
from dvine.engine.edges import Edges
from dvine.engine.scales import from_uniform
from dvine.engine.structure import Structure
from dvine.fitting.conditionals import Conditionals, ContinuousConditionals
from dvine.fitting.dissmann import Join, as_given, select_trees
from dvine.fitting.family_choice import FamilyChooser
from dvine.fitting.trees import Tree, fit_trees
from dvine.guards import warn_of_ties, warn_unless_uniform
from dvine.packed_vine import PackedVine


@dataclass(frozen=True)
class Sample:
    """The (n, d) rows that count, on the copula scale."""

    data: Intervals
    weights: Array | None
    names: tuple[str, ...] | None

    @classmethod
    def of(cls, U: Any, left: Any, weights: Any, names: Any, **passed: Any) -> Self:
        """Check a user's arguments. `passed` are those that `U` was made from, if any."""
        high = as_unit(as_matrix(U, "U", min_rows=2, allow_nan=True), "U", allow_nan=True)
        data = Intervals(high if left is None else as_left_limits(left, high, U), high)
        names = as_names(column_names(U) if names is None else names, high.shape[1])
        return cls(*with_weights(data, weights, **(passed or {"U": U})), names)

    @property
    def dim(self) -> int:
        """The number of columns."""
        return self.data.high.shape[1]

    def warn_if_misleading(self) -> None:
        """Warn of columns that are taken as continuous, but are tied or far from uniform."""
        continuous = np.flatnonzero(~(self.data.width > 0).any(axis=0))
        labels = [self.names[j] if self.names else str(j) for j in continuous]
        columns = self.data.high[:, continuous]
        warn_unless_uniform(columns, labels, self.weights)
        warn_of_ties(columns, labels, stacklevel=4)

    def fit_path(self, path: Indices, chooser: FamilyChooser, trunc_lvl: Any) -> PackedVine:
        """Fit the D-vine with this order."""
        n_trees = count_trees(trunc_lvl, self.dim)
        if not self._is_plain():
            places = np.argsort(path)
            joining_trees = Structure.path(self.dim, n_trees).joining_trees()
            join = as_given(joining_trees[np.ix_(places, places)])
            vine = self.fit_regular(join, (), places, chooser, n_trees, trunc_lvl == "auto")
            return replace(vine, regular=None)

        def choose(tree: Tree) -> Edges:
            fits = chooser.candidates(tree)
            if trunc_lvl == "auto" and fits.mbicv_gain(chooser.criterion.psi0) <= 0:
                return Edges.join([])
            return fits.chosen()

        trees = []
        columns = from_uniform(self.data.high[:, path].T)
        n_jobs = chooser.n_jobs
        for edges in fit_trees(columns, n_trees, choose, weights=self.weights, n_jobs=n_jobs):
            if trunc_lvl == "auto" and not len(edges):
                break
            trees.append(edges)
        return PackedVine.of(Edges.join(trees), path, len(trees), self.names, chooser)

    def fit_regular(
        self,
        join: Join,
        first: Sequence[int],
        lateness: Indices,
        chooser: FamilyChooser,
        n_trees: int,
        stops_early: bool,
    ) -> PackedVine:
        """Fit the trees that `join` picks. The order starts with `first`, and obeys `lateness`."""
        columns: Conditionals
        if self._is_plain():
            columns = ContinuousConditionals.of(self.data.high, self.weights)
        else:
            columns = IntervalConditionals.of(self.data, self.weights)
        is_first = np.isin(np.arange(self.dim), first)
        trees = list(select_trees(columns, is_first, join, chooser, n_trees, stops_early))
        vine = PackedVine.of_trees(trees, lateness - self.dim * is_first)
        discrete = np.flatnonzero((self.data.width > 0).any(axis=0)).tolist()
        atoms = {j: Atoms.seen_in(self.data[:, j]) for j in discrete}
        return replace(vine, names=self.names, chooser=chooser, atoms=atoms)

    def _is_plain(self) -> bool:
        """Tell whether every edge has enough continuous rows, and no constant column."""
        n = len(self.data) if self.weights is None else self.weights.sum()
        varies = np.ptp(self.data.high, axis=0) > 0  # False with gaps.
        return bool(n >= FEWEST_ROWS and varies.all() and not self.data.width.any())


def count_trees(trunc_lvl: Any, d: int) -> int:
    """Return how many trees a user's `trunc_lvl` allows."""
    if trunc_lvl in (None, "auto"):
        return d - 1
    return min(d - 1, as_count(trunc_lvl, "trunc_lvl, unless None or 'auto',"))
