"""The knockoff draw of the vine samplers: the inverse Rosenblatt transform of the joint vine.

`truncated` is the published sampler. It fits the vine, and maps the draw back to the data's units.
"""

from collections.abc import Callable, Sequence

import numpy as np

from dvine import DVine
from dvine.border import Conditioned, inside
from dvine.common.arrays import Array


class KnockoffDraws:
    """Draws the second half of a joint vine, given the first.

    The method transforms U to uniforms, appends p new ones, and inverts the whole vine. The first
    half of that inversion only returns U, so its conditional values are kept from one draw to the
    next, for as long as the rows stay the same.
    """

    def __init__(self, vine: DVine) -> None:
        self._vine = vine
        self._last: tuple[Array, Conditioned] | None = None

    def draw(
        self,
        X: Array,
        to_uniform: Callable[[Array], Array],
        rngs: Sequence[np.random.Generator],
        n_jobs: int | None,
    ) -> Array:
        """Return (m, p) knockoffs on the copula scale from each ``rng.random((m, p))``, stacked."""
        order = np.array(self._vine.order[: X.shape[1]])
        uniforms = np.stack([rng.random(X.shape).take(order, axis=1) for rng in rngs])
        last = self._last  # Read once: other threads may be drawing too.
        if last is None or not np.array_equal(last[0], X):
            edges = inside(self._vine).edges
            last = self._last = X, Conditioned(edges, to_uniform(X)[:, order], n_jobs)
        return last[1].complete(uniforms, n_jobs).take(np.argsort(order), axis=2)

    def __reduce__(self) -> tuple[type, tuple[DVine]]:
        return type(self), (self._vine,)  # The kept values point at this process's machine code.
