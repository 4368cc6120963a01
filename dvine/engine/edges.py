"""A vine's dependent edges, as packed arrays.

At 1000 variables a vine has half a million edges, nearly all independent. Only the others are
stored, one array per field and no object per edge.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from dvine.common.arrays import Array, Indices, Mask
from dvine.engine.rotation import ROTATIONS, swapped, tau_sign, turned
from dvine.families import FAMILIES, GAUSSIAN, INDEP, MAX_PARAMS, N_PARAMS, TLL, family_code, tll

_SAVED_PARAMS = 2  # A file pads each edge's parameters to this many.


@dataclass(frozen=True, eq=False)
class Edges:
    """m edges. The one at (tree, position) ends at the place `position + tree + 1`.

    In a D-vine it starts at the place `position`. For any other vine, see `structure`.
    """

    tree: Indices  # From 0.
    position: Indices
    code: Indices
    rotation: Indices
    params: Array  # (m, MAX_PARAMS), padded with zeros. For tll: its effective degrees of freedom.
    grid: NDArray[Any]  # Objects: a tll edge's grid, else None.

    @classmethod
    def of(
        cls, tree: Any, position: Any, code: Any, rotation: Any, params: Any, grid: Any = None
    ) -> Self:
        """Pack edges. `position` gives their number; scalars are repeated, `params` padded."""
        m = len(position)
        integers = [np.full(m, x, dtype=np.int64) for x in (tree, position, code, rotation)]
        grids = np.full(m, None) if grid is None else np.fromiter(grid, object, m)
        given = np.array(params, dtype=float, ndmin=2)
        padded = np.zeros((m, MAX_PARAMS))
        padded[:, : given.shape[1]] = given
        return cls(*integers, padded, grids)  # type: ignore

    @classmethod
    def gaussian(cls, tree: int, position: Indices, rho: Array) -> Self:
        """Pack Gaussian edges of one tree."""
        return cls.of(tree, position, GAUSSIAN, 0, rho[:, None])

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        """Concatenate edges, leaving out the independent ones, sorted by tree and position."""
        parts = [cls.of(0, [], 0, 0, []), *parts]
        edges = cls(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(cls)))
        order = np.lexsort((edges.position, edges.tree))
        return edges[order[edges.code[order] != INDEP]]

    def __len__(self) -> int:
        return len(self.tree)

    def __getitem__(self, index: Any) -> Self:
        return type(self)(*(values[index] for values in vars(self).values()))

    @property
    def right(self) -> Indices:
        """The place of each edge's second variable."""
        return self.position + self.tree + 1

    @property
    def n_params(self) -> Array:
        """The number of parameters of each edge."""
        return np.where(self.code == TLL, self.params[:, 0], N_PARAMS[self.code])

    @property
    def taus(self) -> Array:
        """Kendall's tau of each edge."""
        taus = [FAMILIES[self.code[k]].tau(*self.arguments(k)) for k in range(len(self))]
        return tau_sign(self.rotation) * taus + 0.0

    def arguments(self, k: int) -> tuple[Any, ...]:
        """Return what the functions of edge k's family take."""
        if self.code[k] == TLL:
            return (self.grid[k],)
        return tuple(self.params[k, : len(FAMILIES[self.code[k]].parameters)].tolist())

    def for_flips(self) -> Self:
        """Return the edges with the parameters that a family's formulas take at flipped points."""
        return replace(self, params=turned(self.params, self.code, self.rotation))

    def transposed(self, chosen: Mask) -> Self:
        """Return the edges with the copula of (V, U) in place of each `chosen` one."""
        grid = self.grid.copy()
        for k in np.flatnonzero(chosen & (self.code == TLL)):
            grid[k] = tll.check_grid(grid[k].T)
        rotation = np.where(chosen, -self.rotation % 360, self.rotation)
        params = swapped(self.params, self.code, chosen)
        return replace(self, rotation=rotation, params=params, grid=grid)

    def shifted(self, places: int) -> Self:
        """Return the same edges, further along the path."""
        return replace(self, position=self.position + places)

    def check(self) -> None:
        """Raise a ValueError unless every edge is a valid pair copula."""
        for code in np.unique(self.code):
            family = FAMILIES[code]
            mine = self[self.code == code]
            for parameter, values in zip(family.parameters, mine.params.T, strict=False):
                family.check(parameter.name, values)
            if mine.params[:, len(family.parameters) + (code == TLL) :].any():
                raise ValueError(f"{family.name} has too many parameters.")
            allowed = ROTATIONS if family.rotates else (0,)
            wrong = set(mine.rotation.tolist()) - set(allowed)
            if wrong:
                raise ValueError(f"{family.name} takes a rotation in {allowed}, got {min(wrong)}.")
            if code == TLL and not (np.isfinite(mine.params) & (mine.params >= 0)).all():
                raise ValueError("tll needs a finite, non-negative number of parameters.")

    def to_dict(self) -> dict[str, Any]:
        """Return plain data for JSON: one list per field, and the tll grids in their order."""
        sizes = [max(_SAVED_PARAMS, len(family.parameters)) for family in FAMILIES]
        rows = zip(self.params.tolist(), self.code.tolist(), strict=True)
        return {
            "tree": self.tree.tolist(),
            "position": self.position.tolist(),
            "family": [FAMILIES[code].name for code in self.code],
            "rotation": self.rotation.tolist(),
            "params": [row[: sizes[code]] for row, code in rows],
            "grids": [grid.tolist() for grid in self.grid[self.code == TLL]],
        }

    @classmethod
    def from_dict(cls, content: dict[str, Any]) -> Self:
        """Invert `to_dict`, checking everything."""
        codes = [family_code(name) for name in content["family"]]
        tree, position, rotation = (content[key] for key in ("tree", "position", "rotation"))
        if any(len(field) != len(codes) for field in (tree, position, rotation, content["params"])):
            raise ValueError("its lists of edges differ in length.")
        if any(type(x) is not int or x < 0 for x in tree + position + rotation):
            raise ValueError("a tree, position or rotation is not a whole number.")
        if any(type(x) not in (int, float) for row in content["params"] for x in row):
            raise ValueError("a parameter is not a number.")
        if len(set(zip(tree, position, strict=True))) < len(codes):
            raise ValueError("an edge appears twice.")
        if len(content["grids"]) != codes.count(TLL):
            raise ValueError("it does not have one grid for each tll edge.")
        grids = iter(content["grids"])
        grid = [tll.check_grid(next(grids)) if code == TLL else None for code in codes]
        for code, row in zip(codes, content["params"], strict=True):
            if len(row) != max(_SAVED_PARAMS, len(FAMILIES[code].parameters)):
                raise ValueError(f"a {FAMILIES[code].name} edge has {len(row)} parameters.")
        params = [row + [0] * (MAX_PARAMS - len(row)) for row in content["params"]]
        edges = cls.of(tree, position, codes, rotation, params, grid)
        edges.check()
        return edges
