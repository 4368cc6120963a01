"""From the importances of 2p columns to W.

A statistic must change sign when a variable and its knockoff trade places. A model can break that
by favouring the first of two equally good columns. So each pair is swapped at random before the
model sees it, and swapped back afterwards: being first then wins nothing.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dvine.common.arrays import Array
from dvine.common.validation import Seed, as_generator, as_matrix
from selection.solvers.compact import Compact


def contrast(
    importances: Callable[[Any, int], Array],
    X: ArrayLike | Compact,
    X_knockoff: ArrayLike | Compact,
    n: int,
    random_state: Seed,
) -> Array:
    """Return each variable's importance less its knockoff's, with each pair in random order."""
    real, fake = _checked(X, "X"), _checked(X_knockoff, "X_knockoff")
    if real.shape != fake.shape:
        raise ValueError(f"X has shape {real.shape}, but X_knockoff has {fake.shape}.")
    if len(real) != n:
        raise ValueError(f"X has {len(real)} rows, but y has {n}.")
    rng = as_generator(random_state)
    seed = int(rng.integers(2**32))
    swapped = rng.random(real.shape[1]) < 0.5
    if isinstance(real, Compact):  # Its pairs are shuffled too, which saves the models a copy.
        places, identical = (
            rng.permutation(len(swapped)),
            (real.columns == fake.columns).all(axis=1),
        )
        sizes = importances(real.beside(fake, swapped, places), seed)
        first, second = sizes.reshape(2, -1)[:, places]
    else:
        identical = (real == fake).all(axis=0)
        columns = np.hstack([np.where(swapped, fake, real), np.where(swapped, real, fake)])
        first, second = importances(columns, seed).reshape(2, -1)
    W = np.where(swapped, second - first, first - second)
    W[identical] = 0.0  # Between identical columns any difference is arbitrary.
    return W


def _checked(table: ArrayLike | Compact, name: str) -> Any:
    return table if isinstance(table, Compact) else as_matrix(table, name)
