"""The Clayton copula, theta in (0, 28].

With S = u**-theta + v**-theta - 1:

    generator  phi(t) = t**-theta - 1
    cdf        C = S**(-1 / theta)
    h          dC/du = u**(-theta - 1) S**(-1 / theta - 1)
    density    c = (1 + theta) (u v)**(-theta - 1) S**(-1 / theta - 2)
    tau        theta / (theta + 2)
    tails      lower 2**(-1 / theta), upper 0

theta -> 0 is independence, and theta -> infinity the upper Frechet bound.

S overflows at a large theta, and is 1 to all digits at a small one. So the code factors u**-theta
out of it, and works with the excess e = log(u / C) = log(1 + u**theta (v**-theta - 1)) / theta.
Then h = (C / u)**(1 + theta), and `_hfunc` returns log h = -(1 + theta) e. Solving that for v gives
`_hinv`.

Reference: Joe (2014), Dependence Modeling with Copulas, section 4.6.
"""

import numpy as np

from dvine.common.arrays import Array, Floats
from dvine.families.base import Family, Parameter, Point
from dvine.numerics.compiler import formula
from dvine.numerics.elementary import exp, expm1, log1p

SMALLEST_THETA = 1e-30  # A smaller one changes no digit, but theta log(u) could underflow.


@formula
def _constants(params: Array) -> tuple[float]:
    return (np.maximum(params[0], SMALLEST_THETA),)


@formula
def _excess(u: Point, v: Point, theta: float) -> Floats:
    # log(u / C), from the bracket with u**-theta factored out. Nothing is left to cancel.
    return log1p(exp(theta * u.log) * expm1(-theta * v.log)) / theta


@formula
def _hfunc(u: Point, v: Point, theta: float) -> Floats:
    return -(1.0 + theta) * _excess(u, v, theta)


@formula
def _hinv(u: Point, w: Point, theta: float) -> Floats:
    return -log1p(exp(-theta * u.log) * expm1(-theta / (1.0 + theta) * w.log)) / theta


@formula
def _log_density(u: Point, v: Point, theta: float) -> Floats:
    excess = _excess(u, v, theta)
    return log1p(theta) + theta * (u.log - v.log) - v.log - (1.0 + 2.0 * theta) * excess


def _cdf(u: Point, v: Point, theta: float) -> Array:
    return np.exp(u.log - _excess(u, v, max(theta, SMALLEST_THETA)))


FAMILY = Family(
    "clayton",
    (Parameter("theta", 0, 28, brackets="(]"),),
    _log_density,
    _hfunc,
    tau=lambda theta: theta / (theta + 2),
    tails=lambda theta: (2 ** (-1 / theta), 0.0),
    hinv=_hinv,
    cdf=_cdf,
    constants=_constants,
)
