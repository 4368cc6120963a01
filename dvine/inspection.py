"""Why an edge has its pair copula.

A fit keeps neither its data nor the other candidates. Both can be had again: the lower trees
give the edge's two columns, and the fit's own settings give the candidates.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from dvine.bicop import Bicop, pair_at
from dvine.common.arrays import Array
from dvine.common.validation import column_number
from dvine.discrete.conditionals import conditioned_pair
from dvine.discrete.family_choice import candidates_for
from dvine.discrete.intervals import Intervals
from dvine.display.text import TextTable, name_list, pair_cells
from dvine.engine.structure import NO_TREE
from dvine.fitting.family_choice import FamilyChooser
from dvine.packed_vine import PackedVine

_COLUMNS = ("", "family", "rotation", "parameters", "tau", "loglik", "penalty", "score")


class Candidate(NamedTuple):
    """A family's best member on one edge. The lowest score, penalty - 2 loglik, wins."""

    pair: Bicop
    loglik: float
    penalty: float
    score: float


@dataclass(frozen=True, eq=False, repr=False)
class EdgeReport:
    """One edge of a vine, from its `inspect`. It prints as the table of its candidates.

    Attributes
    ----------
    tree : int
        From 1.
    conditioned : tuple of two str
        The variables that the edge joins, in the vine's order.
    conditioning : tuple of str
        The variables that it is conditioned on: in a D-vine, those between the two.
    pair : Bicop
        The vine's pair copula on this edge.
    u, v : ndarray of shape (n,)
        Its arguments: each conditioned variable's distribution function, given the conditioning.
        Rows with a gap are left out.
    criterion : str
    candidates : tuple of (pair, loglik, penalty, score)
        Named tuples, best first. Every family is there, but not the rotations whose sign the data
        contradict by over four standard errors.
    """

    tree: int
    conditioned: tuple[str, str]
    conditioning: tuple[str, ...]
    pair: Bicop
    u: Array
    v: Array
    criterion: str
    candidates: tuple[Candidate, ...]

    def __repr__(self) -> str:
        return repr(self._table())

    def _repr_html_(self) -> str:
        return self._table()._repr_html_()

    def _table(self) -> TextTable:
        kind = self.pair.family, self.pair.rotation
        rows = []
        for pair, *figures in self.candidates:
            mark = "*" if (pair.family, pair.rotation) == kind else ""
            rows.append([mark, *pair_cells(pair), *(f"{x:z.2f}" for x in figures)])
        given = f" | {name_list(self.conditioning)}" if self.conditioning else ""
        title = f"Tree {self.tree}, edge {name_list(self.conditioned)}{given}: {self.u.size} rows"
        notes = [f"score = {self.criterion} penalty - 2 loglik; * marks the family in the vine."]
        if not rows[0][0]:
            notes.append(
                f"The vine holds {self.pair!r} instead of the best: the edge was truncated, "
                "screened out, set by another rule, or fitted to other data."
            )
        return TextTable(title, _COLUMNS, rows, notes)


def inspect_edge(
    vine: PackedVine, data: Intervals, weights: Array | None, first: int | str, second: int | str
) -> EdgeReport:
    """Report on the edge between two variables, for (n, d) data in the vine's order."""
    left, right = sorted(vine.order.index(column_number(x, vine.labels)) for x in (first, second))
    if left == right:
        raise ValueError(f"An edge joins two different variables, got {first!r} and {second!r}.")
    if not vine.regular:  # A D-vine's path implies even its truncated edges.
        vine = replace(vine, trunc_lvl=max(vine.trunc_lvl, right - left))
    tree = vine.structure.joining_tree(left, right)
    if tree == NO_TREE:
        raise ValueError(f"No edge joins {first!r} and {second!r}: the vine is truncated below it.")
    position = right - tree - 1
    u, v = _arguments(vine, data, tree, position)
    edges = vine.edges_of(tree)
    edge = edges[edges.position == position]

    chooser = replace(vine.chooser or FamilyChooser.of("parametric"), screen=False)
    fits = candidates_for(chooser, tree + 1, u, v, weights)
    ranking = np.argsort(fits.score[0], kind="stable")
    ranking = ranking[np.isfinite(fits.score[0, ranking])]
    ranked = fits.take(np.zeros_like(ranking), ranking)
    figures = np.column_stack([fits.loglik[0], fits.penalty[0], fits.score[0]])[ranking].tolist()
    conditioned, conditioning = vine.edge_variables(tree, position)
    complete = u.is_present & v.is_present
    return EdgeReport(
        tree=tree + 1,
        conditioned=conditioned,
        conditioning=conditioning,
        pair=pair_at(edge, 0) if len(edge) else Bicop(),
        u=u.high[complete],
        v=v.high[complete],
        criterion=chooser.criterion.name,
        candidates=tuple(Candidate(pair_at(ranked, k), *x) for k, x in enumerate(figures)),
    )


def _arguments(vine: PackedVine, data: Intervals, tree: int, position: int) -> list[Intervals]:
    """Return an edge's two arguments, by way of the edges that feed it."""
    wiring = vine.wiring
    wanted = wiring.arguments[tree][position].tolist()
    needed = set(wanted)
    feeding = []
    for k in reversed(range(len(vine.edges))):
        if not needed.isdisjoint(wiring.writes[k].tolist()):
            needed.update(wiring.reads[k].tolist())
            feeding.append(k)
    slots = {place: data[:, place] for place in range(vine.dim)}
    for k in reversed(feeding):
        first, second = wiring.reads[k]
        results = conditioned_pair(vine.edges[k : k + 1], slots[first], slots[second])
        slots.update(zip(wiring.writes[k].tolist(), results, strict=True))
    return [slots[slot] for slot in wanted]
