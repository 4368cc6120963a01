"""Polynomial stand-ins for special functions, fitted to SciPy's when the module is imported.

Interpolating a smooth function at Chebyshev nodes gives close to the best polynomial of that
degree, so the source needs no table of magic numbers.
"""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial, chebyshev

from dvine.common.arrays import Array


def chebyshev_series(function: Callable[[Array], Array], terms: int) -> Array:
    """Interpolate `function` on [-1, 1]. It may return several columns; so does this."""
    nodes = chebyshev.chebpts1(terms)
    basis = chebyshev.chebvander(nodes, terms - 1)
    return np.asarray(np.linalg.solve(basis, function(nodes)), dtype=float)


def power_series(function: Callable[[Array], Array], terms: int) -> Array:
    """Like `chebyshev_series`, as coefficients of 1, x, x**2, ..."""
    powers = np.eye(terms)  # Row k becomes T_k, by T_k = 2 x T_(k-1) - T_(k-2).
    for k in range(2, terms):
        powers[k] = 2 * np.roll(powers[k - 1], 1) - powers[k - 2]
    return powers.T @ chebyshev_series(function, terms)


def economised(series: Sequence[float], low: float, high: float, terms: int) -> tuple[float, ...]:
    """Shorten a power series, with close to the least error on [low, high] (Lanczos)."""
    expansion = Polynomial(series).convert([low, high], Chebyshev)
    return tuple(map(float, expansion.truncate(terms).convert(kind=Polynomial).coef))
