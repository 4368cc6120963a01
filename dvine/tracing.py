"""One row's way through a vine, edge by edge."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from dvine.bicop import Bicop, pair_at
from dvine.common.arrays import Array
from dvine.common.wording import counted
from dvine.discrete.intervals import Intervals
from dvine.display.text import TextTable, name_list
from dvine.engine.plan import plan_of
from dvine.engine.regular import forward
from dvine.engine.scales import from_uniform, to_uniform
from dvine.packed_vine import PackedVine

__all__ = ["Step", "Trace"]

_COLUMNS = ("tree", "pair", "given", "family", "rotation", "u", "v", "hfunc1", "hfunc2", "logpdf")


class Step(NamedTuple):
    """What one edge takes and gives, for one row.

    Attributes
    ----------
    tree : int
        From 1.
    conditioned, conditioning : tuple of str
        The two variables that the edge joins, and those that it is conditioned on.
    pair : Bicop
    u, v : float
        Its arguments: each conditioned variable's distribution function, given the conditioning.
    hfunc1, hfunc2, logpdf : float
        The pair's functions at (u, v). The two h-values are clipped, as the next tree takes them.
        For a discrete variable all are upper ends, and `logpdf` is the log of the edge's factor.
    """

    tree: int
    conditioned: tuple[str, str]
    conditioning: tuple[str, ...]
    pair: Bicop
    u: float
    v: float
    hfunc1: float
    hfunc2: float
    logpdf: float


@dataclass(frozen=True, repr=False)
class Trace:
    """The result of a vine's `trace`. It prints as a table.

    Attributes
    ----------
    steps : tuple of Step
        Every edge up to the truncation level, tree by tree.
    """

    steps: tuple[Step, ...]
    _is_regular: bool = field(default=False, kw_only=True, compare=False)

    @property
    def logpdf(self) -> float:
        """The vine's log-density at the row: the sum over the steps."""
        return float(sum(step.logpdf for step in self.steps))

    def __repr__(self) -> str:
        return repr(self._table())

    def _repr_html_(self) -> str:
        return self._table()._repr_html_()

    def _table(self) -> TextTable:
        rows = [
            [str(tree), name_list(ends), name_list(between), pair.family, str(pair.rotation)]
            + [*map(_probability, values), f"{logpdf:z.4f}"]
            for tree, ends, between, pair, *values, logpdf in self.steps
        ]
        title = f"One row through {counted(len(rows), 'edge')}: log-density {self.logpdf:z.4f}"
        note = "hfunc2 is the first variable's next u, and hfunc1 the second variable's next v."
        if self._is_regular:
            note = "The next tree takes hfunc2 for the first variable, and hfunc1 for the second."
        return TextTable(title, _COLUMNS, rows, [note] if rows and rows[-1][0] != "1" else [])


def trace_row(vine: PackedVine, row: Intervals) -> Trace:
    """Follow one row, (1, d) in the vine's order, through every edge."""
    values, log_densities = _on_intervals(vine, row) if row.width.any() else _compiled(vine, row)
    edges = vine.edges
    index = {place: k for k, place in enumerate(zip(edges.tree, edges.position, strict=True))}
    independent = Bicop()
    steps = []
    for tree, arguments in enumerate(vine.wiring.arguments):
        for position, reads in enumerate(arguments):
            k = index.get((tree, position))
            pair = independent if k is None else pair_at(edges, k)
            logpdf = 0.0 if k is None else log_densities[k]
            u, v = values[reads].tolist()
            hfunc2, hfunc1 = values[reads if k is None else vine.wiring.writes[k]].tolist()
            ends, given = vine.edge_variables(tree, position)
            steps.append(Step(tree + 1, ends, given, pair, u, v, hfunc1, hfunc2, logpdf))
    return Trace(tuple(steps), _is_regular=vine.regular is not None)


def _compiled(vine: PackedVine, row: Intervals) -> tuple[Array, list[float]]:
    """Run the forward pass one edge at a time. Return all slots, and each edge's log-density."""
    columns = np.empty((vine.wiring.n_slots, 3, 1))
    columns[: vine.dim] = from_uniform(row.high.T)
    slots = np.hstack([vine.wiring.reads, vine.wiring.writes])
    log_densities = np.zeros(len(vine.edges))
    for k in range(len(vine.edges)):
        one = slice(k, k + 1)
        forward(*plan_of(vine.edges[one]), slots[one], columns, log_densities[one])
    return to_uniform(columns)[:, 0], log_densities.tolist()


def _on_intervals(vine: PackedVine, row: Intervals) -> tuple[Array, list[float]]:
    """Return the upper ends in all slots, and the log of each edge's factor."""
    walk = vine.walk()
    walk.observe_all(row)
    values = np.concatenate([walk.slots[slot].high for slot in range(vine.wiring.n_slots)])
    return values, [walk.log_factor(k).item() for k in range(len(vine.edges))]


def _probability(p: float) -> str:
    """Return four decimals, or the distance from an end that those would round to."""
    if min(p, 1 - p) >= 1e-4:
        return f"{p:.4f}"
    return f"{p:.1e}" if p < 0.5 else f"1 - {1 - p:.1e}"
