"""All that a vine consists of, with no object per edge: what a fit makes and a file holds."""

from collections.abc import Iterable, Mapping, Sequence, Sized
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from dvine.common.arrays import Array, Indices
from dvine.common.validation import as_count, as_names
from dvine.common.wording import listed
from dvine.discrete.atoms import Atoms
from dvine.discrete.intervals import Intervals
from dvine.discrete.walk import Walk
from dvine.engine.edges import Edges
from dvine.engine.regular import RegularPasses
from dvine.engine.rosenblatt import PathPasses
from dvine.engine.structure import NO_TREE, Structure, arrange
from dvine.engine.wiring import Wiring
from dvine.families import FAMILIES
from dvine.fitting.dissmann import FittedTree
from dvine.fitting.family_choice import FamilyChooser
from dvine.fitting.order import check_order
from dvine.numerics.threads import blocks

_WALK_CELLS = 2**22  # Slots times rows that one walk holds.


@dataclass(frozen=True, eq=False)
class PackedVine:
    """The inside of a `DVine` or an `RVine`. `chooser` says how it was fitted, if it was."""

    edges: Edges
    order: tuple[int, ...]  # The column at each place.
    trunc_lvl: int
    names: tuple[str, ...] | None
    chooser: FamilyChooser | None
    regular: Structure | None = None  # A D-vine has none: its order says it all.
    atoms: Mapping[int, Atoms] = field(default_factory=dict)  # Of the discrete columns.

    @classmethod
    def of(
        cls,
        edges: Edges,
        order: Any,
        trunc_lvl: int,
        names: Any = None,
        chooser: FamilyChooser | None = None,
    ) -> Self:
        """Check that the parts fit together. `order` and `names` may be any sequences."""
        d = len(order)
        if not (trunc_lvl < d and (edges.tree < trunc_lvl).all()):
            raise ValueError(f"A vine on {d} variables cannot have these trees.")
        if (edges.position >= d - 1 - edges.tree).any():
            raise ValueError(f"An edge lies outside a vine on {d} variables.")
        return cls(edges, tuple(map(int, order)), trunc_lvl, as_names(names, d), chooser)

    @classmethod
    def of_trees(cls, trees: Sequence[FittedTree], lateness: Indices) -> Self:
        """Lay out trees that are given by their variables, in an order as from `arrange`."""
        joining_trees = np.full((len(lateness), len(lateness)), NO_TREE)
        for t, (variables, _) in enumerate(trees):
            joining_trees[tuple(variables.T)] = t
            joining_trees[tuple(variables.T[::-1])] = t
        order, structure = arrange(joining_trees, lateness)
        places = np.argsort(order)
        parts = []
        for t, (variables, edges) in enumerate(trees):
            first, second = places[variables[edges.position]].T
            position = np.maximum(first, second) - t - 1
            parts.append(replace(edges, position=position).transposed(first > second))
        return replace(cls.of(Edges.join(parts), order, len(trees)), regular=structure)

    @property
    def dim(self) -> int:
        """The number of variables."""
        return len(self.order)

    @cached_property
    def labels(self) -> tuple[str, ...]:
        """The columns' names; their numbers if they have none."""
        return self.names or tuple(map(str, range(self.dim)))

    @cached_property
    def structure(self) -> Structure:
        """The trees."""
        return self.regular or Structure.path(self.dim, self.trunc_lvl)

    @cached_property
    def wiring(self) -> Wiring:
        """Which edge feeds which."""
        return Wiring.of(self.structure, self.edges)

    @cached_property
    def atoms_by_place(self) -> list[Atoms]:
        """The atoms of each variable, in the vine's order. A continuous one has none."""
        return [self.atoms.get(column, Atoms.unknown()) for column in self.order]

    @cached_property
    def passes(self) -> PathPasses | RegularPasses:
        """The compiled engine, for continuous data."""
        return RegularPasses(self.edges, self.wiring) if self.regular else PathPasses(self.edges)

    def log_density(self, data: Intervals, n_jobs: int | None) -> Array:
        """Return the log-density, or the sum of the log factors, of (n, d) data in this order."""
        if not data.width.any():
            return self.passes.log_density(data.high, n_jobs)
        return np.concatenate([self.walk().log_density(data[part]) for part in self._parts(data)])

    def rosenblatt(self, data: Intervals, n_jobs: int | None) -> Intervals:
        """Return each variable of (n, d) data in this order, given those before it."""
        if not data.width.any():
            return Intervals.points(self.passes.rosenblatt(data.high, n_jobs))
        parts = [self.walk().observe_all(data[part]) for part in self._parts(data)]
        return Intervals(np.vstack([x.low for x in parts]), np.vstack([x.high for x in parts]))

    def complete(self, leading: Array, V: Array, n_jobs: int | None) -> Array:
        """Return rows with their columns in place, from k leading ones and (n, d - k) uniforms."""
        if len(V) and any(atoms.are_known for atoms in self.atoms.values()):
            parts = [self.walk().complete(leading[part], V[part]) for part in self._parts(V)]
            others = np.vstack(parts)
        else:
            others = self.passes.complete(leading, V, n_jobs)
        return self.in_place(np.hstack([leading, others]))

    def in_place(self, by_place: Array) -> Array:
        """Put the columns of (n, d) data from this vine's order back into their own."""
        return by_place[:, np.argsort(self.order)]

    def require_atoms(self, columns: Iterable[int]) -> None:
        """Refuse to take a number for the value of a discrete column whose atoms are not known."""
        unknown = [j for j in columns if j in self.atoms and not self.atoms[j].are_known]
        if unknown:
            raise ValueError(
                f"The vine has discrete variables ({listed(self.labels[j] for j in unknown)}), "
                "but does not know their values. Give the left limits as left=, or make a "
                "JointModel of the vine and its margins."
            )

    def walk(self) -> Walk:
        """Start a walk through the vine."""
        return Walk(self.edges, self.wiring, self.atoms_by_place)

    def intervals_around(self, data: Array) -> Intervals:
        """Return the values that (n, k) numbers stand for, at the first k places."""
        if not self.atoms:
            return Intervals.points(data)
        columns = zip(self.atoms_by_place, data.T, strict=False)
        return Intervals.side_by_side([atoms.around(u) for atoms, u in columns])

    def edge_variables(self, tree: int, position: int) -> tuple[tuple[str, str], tuple[str, ...]]:
        """Name an edge's conditioned pair and its conditioning set. Both numbers count from 0."""
        conditioned = self.structure.conditioned(tree, position)
        places = [*conditioned, *self.structure.conditioning(tree, position)]
        first, second, *given = (self.labels[self.order[place]] for place in places)
        return (first, second), tuple(given)

    def trees(self) -> list[FittedTree]:
        """Invert `of_trees`."""
        order = np.array(self.order)
        return [
            FittedTree(np.column_stack([order[left], order[t + 1 :]]), self.edges_of(t))
            for t, left in enumerate(self.structure.partners)
        ]

    def edges_of(self, tree: int) -> Edges:
        """Return the dependent edges of one tree."""
        return self.edges[slice(*np.searchsorted(self.edges.tree, [tree, tree + 1]))]

    def truncated(self, trunc_lvl: int) -> Self:
        """Return the vine with at most `trunc_lvl` trees."""
        kept = min(trunc_lvl, self.trunc_lvl)
        regular = self.regular and self.regular.leading(self.dim, kept)
        edges = self.edges[self.edges.tree < kept]
        return replace(self, edges=edges, trunc_lvl=kept, regular=regular)

    def reordered(self, lateness: Indices) -> Self:
        """Return the same distribution, with columns of greater `lateness` later if possible."""
        laid_out = self.of_trees(self.trees(), lateness)
        return replace(laid_out, names=self.names, chooser=self.chooser, atoms=self.atoms)

    def margin(self, k: int) -> Self:
        """Return the vine of the first k places. Its columns are those places."""
        structure = self.structure.leading(k)
        atoms = {j: self.atoms[c] for j, c in enumerate(self.order[:k]) if c in self.atoms}
        names = tuple(self.labels[column] for column in self.order[:k])
        edges = self.edges[self.edges.right < k]
        order = tuple(range(k))
        return type(self)(edges, order, structure.n_trees, names, self.chooser, structure, atoms)

    def _parts(self, rows: Sized) -> list[slice]:
        return blocks(len(rows), _WALK_CELLS // self.wiring.n_slots)

    def to_dict(self) -> dict[str, Any]:
        """Return plain data for JSON."""
        fit = self.chooser and {
            "families": [FAMILIES[code].name for code in self.chooser.codes],
            "criterion": self.chooser.criterion.name,
            "psi0": float(self.chooser.criterion.psi0),
            "rotations": self.chooser.rotations,
            "screen": self.chooser.screen,
        }
        content: dict[str, Any] = {
            "order": self.order,
            "trunc_lvl": self.trunc_lvl,
            "names": self.names,
            "fit": fit,
            "edges": self.edges.to_dict(),
        }
        if self.regular:
            content["partners"] = self.regular.to_lists()
        if self.atoms:
            content["atoms"] = [[j, self.atoms[j].ends.tolist()] for j in sorted(self.atoms)]
        return content

    @classmethod
    def from_dict(cls, saved: dict[str, Any]) -> Self:
        """Invert `to_dict` for a D-vine, checking everything."""
        vine = cls.of(
            Edges.join([Edges.from_dict(saved["edges"])]),
            check_order(saved["order"], len(saved["order"])),
            as_count(saved["trunc_lvl"], "trunc_lvl"),
            saved["names"],
            None if saved["fit"] is None else FamilyChooser.of(**saved["fit"]),
        )
        atoms = {
            as_count(column, "a discrete column", limit=vine.dim - 1): Atoms.from_list(ends)
            for column, ends in saved.get("atoms", ())
        }
        return replace(vine, atoms=atoms)

    @classmethod
    def regular_from_dict(cls, saved: dict[str, Any]) -> Self:
        """Invert `to_dict` for a regular vine, checking everything."""
        vine = cls.from_dict(saved)
        if len(saved["partners"]) != vine.trunc_lvl:
            raise ValueError("it does not have one list of partners for each tree.")
        return replace(vine, regular=Structure.of(vine.dim, saved["partners"]))
