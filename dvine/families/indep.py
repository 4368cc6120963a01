"""The independence copula. It has no parameter.

    generator  phi(t) = -log t
    cdf        C = u v
    h          dC/du = v
    density    c = 1
    tau        0
    tails      none

The code returns log h and log c.
"""

import numpy as np

from dvine.common.arrays import Array, Floats
from dvine.families.base import Family, Point, no_tails
from dvine.numerics.compiler import formula


@formula
def _log_density(u: Point, v: Point) -> Floats:
    return 0.0


@formula
def _identity(u: Point, v: Point) -> Floats:
    return v.log


def _cdf(u: Point, v: Point) -> Array:
    return np.exp(u.log + v.log)


FAMILY = Family(
    "indep",
    (),
    _log_density,
    _identity,
    tau=lambda: 0.0,
    tails=no_tails,
    hinv=_identity,
    cdf=_cdf,
    rotates=False,
)
