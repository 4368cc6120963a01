"""A vine's density, its Rosenblatt transform and the inverse, on plain matrices.

Each runs one of the `passes` on blocks of rows, spread over threads.
Columns here are in the vine's order: column j is the variable at place j.
"""

import numpy as np

from dvine.common.arrays import Array
from dvine.engine.edges import Edges
from dvine.engine.passes import backward, forward
from dvine.engine.plan import Plan, plan_of
from dvine.engine.row_loops import HFUNC, HINV
from dvine.engine.scales import from_uniform, row_blocks, to_uniform
from dvine.numerics.threads import thread_map


def conditionals(plan: Plan, U: Array, log_density: Array | None = None) -> tuple[Array, Array]:
    """Run `forward` on (n, d) data, and return the columns `given_right` and `given_left`."""
    given_right = from_uniform(U.T)
    given_left = given_right.copy()
    forward(*plan, given_right, given_left, np.empty(0) if log_density is None else log_density)
    return given_right, given_left


def log_density(plan: Plan, U: Array, n_jobs: int | None) -> Array:
    """Return the log-density of each row of (n, d) data."""
    result = np.zeros(len(U))
    thread_map(lambda part: conditionals(plan, U[part], result[part]), row_blocks(len(U)), n_jobs)
    return result


class Conditioned:
    """A vine whose first k variables are fixed at the rows of an (n, k) matrix. k may be 0.

    All that the other variables need to know of those is the conditional values at the join,
    so these are computed once, however many draws follow.
    """

    def __init__(self, edges: Edges, leading: Array, n_jobs: int | None) -> None:
        n, k = leading.shape
        head = plan_of(edges[edges.right < k], functions=(HFUNC,))
        self._tail = plan_of(edges[edges.right >= k], functions=(HFUNC, HINV))
        self._parts = row_blocks(n)
        self._joins = thread_map(
            lambda part: conditionals(head, leading[part])[0], self._parts, n_jobs
        )

    def complete(self, V: Array, n_jobs: int | None) -> Array:
        """Turn (n, d - k) independent uniforms into the other variables."""
        result = np.empty_like(V)

        def transform(block: int) -> None:
            part = self._parts[block]
            drawn = from_uniform(V[part].T)
            given_right = np.concatenate([self._joins[block], np.empty_like(drawn)])
            backward(*self._tail, given_right, drawn)
            result[part] = to_uniform(drawn).T

        thread_map(transform, range(len(self._parts)), n_jobs)
        return result


class PathPasses:
    """A D-vine's three computations, as `dvine.engine.regular.RegularPasses` has them."""

    def __init__(self, edges: Edges) -> None:
        self._edges = edges

    def log_density(self, U: Array, n_jobs: int | None) -> Array:
        """Return the log-density of each row of (n, d) data."""
        return log_density(plan_of(self._edges), U, n_jobs)

    def rosenblatt(self, U: Array, n_jobs: int | None) -> Array:
        """Return the Rosenblatt transform of (n, d) data."""
        plan = plan_of(self._edges)
        result = np.empty_like(U)

        def transform(part: slice) -> None:
            result[part] = to_uniform(conditionals(plan, U[part])[1]).T

        thread_map(transform, row_blocks(len(U)), n_jobs)
        return result

    def complete(self, leading: Array, V: Array, n_jobs: int | None) -> Array:
        """Turn (n, d - k) independent uniforms into the variables after the (n, k) `leading`."""
        return Conditioned(self._edges, leading, n_jobs).complete(V, n_jobs)
