"""The two passes over a regular vine's edges. They are those of `passes`, on the slots of `wiring`.

Columns here are in the vine's order: column j is the variable at place j.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from dvine.common.arrays import Array, Indices
from dvine.engine.edges import Edges
from dvine.engine.hfunctions import apply_formula, condition, invert
from dvine.engine.plan import on_left, on_right, plan_of
from dvine.engine.row_loops import HFUNC, HINV, LOG_DENSITY
from dvine.engine.scales import BLOCK_ROWS, from_uniform, store, to_uniform
from dvine.engine.wiring import Wiring
from dvine.numerics.compiler import COMPILED, kernel, rows
from dvine.numerics.threads import blocks, thread_map

UNUSED = -1  # In place of a slot that nothing reads.
_SLOT_CELLS = 2**19 if COMPILED else 2**22  # Slots times rows, in one piece of work.
_FEWEST_ROWS = 64


@kernel
def forward(
    loops: Any, steps: Any, values: Array, slots: Indices, columns: Array, log_density: Array
) -> None:
    """Fill the (3, n) columns that the edges write, from those that they read.

    Row k of `slots` has the two that step k reads, and the two that it writes. Each edge's
    log-density is added to `log_density`, unless that is empty.
    """
    n = columns.shape[2]
    result = np.empty((3, n))
    term = np.empty(n)
    for k in range(len(steps)):
        step = steps[k]
        left = columns[slots[k, 0]]
        right = columns[slots[k, 1]]
        if log_density.size:
            apply_formula(loops, LOG_DENSITY, on_left(step, values), left, right, term)
            for i in rows(n):
                log_density[i] += term[i]
        if slots[k, 2] != UNUSED:
            condition(loops, on_right(step, values), right, left, result)
            store(result, columns[slots[k, 2]])
        condition(loops, on_left(step, values), left, right, result)
        store(result, columns[slots[k, 3]])


@kernel
def backward(loops: Any, steps: Any, values: Array, slots: Indices, columns: Array) -> None:
    """Recover each edge's second argument from what it would write for that variable.

    The steps must go place by place, and at each place down the trees.
    """
    result = np.empty((3, columns.shape[2]))
    for k in range(len(steps)):
        step = steps[k]
        left = columns[slots[k, 0]]
        right = columns[slots[k, 1]]
        invert(loops, on_left(step, values), left, columns[slots[k, 3]], result)
        store(result, right)
        if slots[k, 2] != UNUSED:
            condition(loops, on_right(step, values), right, left, result)
            store(result, columns[slots[k, 2]])


def slots_by_step(edges: Edges, reads: Indices, writes: Indices) -> Indices:
    """Return (m, 4) slots in the order of the edges' plan."""
    return np.hstack([reads, writes])[np.lexsort((edges.tree, edges.right))]


class RegularPasses:
    """A regular vine's density, its Rosenblatt transform and the inverse, on plain matrices."""

    def __init__(self, edges: Edges, wiring: Wiring) -> None:
        writes = wiring.writes.copy()
        writes[~np.isin(writes[:, 0], wiring.reads), 0] = UNUSED
        self._edges = edges
        self._wiring = wiring
        self._slots = slots_by_step(edges, wiring.reads, writes)

    def log_density(self, U: Array, n_jobs: int | None) -> Array:
        """Return the log-density of each row of (n, d) data."""
        plan = plan_of(self._edges)
        result = np.zeros(len(U))

        def run(part: slice) -> None:
            forward(*plan, self._slots, self._columns(U[part]), result[part])

        self._in_blocks(run, len(U), n_jobs)
        return result

    def rosenblatt(self, U: Array, n_jobs: int | None) -> Array:
        """Return the Rosenblatt transform of (n, d) data."""
        plan = plan_of(self._edges, functions=(HFUNC,))
        result = np.empty_like(U)

        def run(part: slice) -> None:
            columns = self._columns(U[part])
            forward(*plan, self._slots, columns, np.empty(0))
            result[part] = to_uniform(columns[self._wiring.last]).T

        self._in_blocks(run, len(U), n_jobs)
        return result

    def complete(self, leading: Array, V: Array, n_jobs: int | None) -> Array:
        """Turn (n, d - k) independent uniforms into the variables after the (n, k) `leading`."""
        k = leading.shape[1]
        d = k + V.shape[1]
        loops, steps, values = plan_of(self._edges, functions=(HFUNC, HINV))
        head = np.flatnonzero(steps["right"] < k)
        tail = np.flatnonzero(steps["right"] >= k)[::-1]
        tail = tail[np.argsort(steps["right"][tail], kind="stable")]
        result = np.empty_like(V)

        def run(part: slice) -> None:
            columns = self._columns(leading[part])
            columns[self._wiring.last[k:]] = from_uniform(V[part].T)
            forward(loops, steps[head], values, self._slots[head], columns, np.empty(0))
            backward(loops, steps[tail], values, self._slots[tail], columns)
            result[part] = to_uniform(columns[k:d]).T

        self._in_blocks(run, len(V), n_jobs)
        return result

    def _columns(self, U: Array) -> Array:
        """Return all slots, with the first ones holding the columns of `U`."""
        columns = np.empty((self._wiring.n_slots, 3, len(U)))
        columns[: U.shape[1]] = from_uniform(U.T)
        return columns

    def _in_blocks(self, run: Callable[[slice], None], n: int, n_jobs: int | None) -> None:
        size = max(_FEWEST_ROWS, min(BLOCK_ROWS, _SLOT_CELLS // self._wiring.n_slots))
        thread_map(run, blocks(n, size), n_jobs)
