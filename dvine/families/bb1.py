"""The BB1 (Clayton-Gumbel) copula, theta in (0, 7] and delta in [1, 7].

With x = u**-theta - 1, y = v**-theta - 1 and A = (x**delta + y**delta)**(1 / delta):

    generator  phi(t) = (t**-theta - 1)**delta
    cdf        C = (1 + A)**(-1 / theta)
    h          dC/du = (C / u)**(theta + 1) (x / A)**(delta - 1)
    density    c = h (y / A)**(delta - 1) v**(-theta - 1)
                   * ((theta + 1) / (1 + A) + theta (delta - 1) / A)
    tau        1 - 2 / (delta (theta + 2))
    tails      lower 2**(-1 / (theta delta)), upper 2 - 2**(1 / delta)

delta = 1 is Clayton(theta), and theta -> 0 is Gumbel(delta).

The code takes the logs of these factors. Gumbel's `power_sum` gives A - x and log(A / x), and
log(u / C) = log(1 + (A - x) / (1 + x)) / theta has nothing left to cancel.

Reference: Joe (2014), Dependence Modeling with Copulas, section 4.17.
"""

import numpy as np

from dvine.common.arrays import Array, Floats
from dvine.families.base import Family, Parameter, Point
from dvine.families.clayton import SMALLEST_THETA
from dvine.families.gumbel import other_term, power_sum, upper_tail
from dvine.families.inversion import root
from dvine.numerics.compiler import formula
from dvine.numerics.elementary import expm1, log, log1p


@formula
def _constants(params: Array) -> tuple[float, float]:
    return np.maximum(params[0], SMALLEST_THETA), params[1]


@formula
def _terms(u: Point, v: Point, theta: float, delta: float) -> tuple[Floats, Floats, Floats, Floats]:
    """Return log(u / C), log h, A and log(A / y)."""
    x = expm1(-theta * u.log)
    gap, over_x, over_y = power_sum(x, expm1(-theta * v.log), delta)
    excess = log1p(gap / (1.0 + x)) / theta
    return excess, -(1.0 + theta) * excess - (delta - 1.0) * over_x, x + gap, over_y


@formula
def _hfunc(u: Point, v: Point, theta: float, delta: float) -> Floats:
    return _terms(u, v, theta, delta)[1]


@formula
def _hinv(u: Point, w: Point, theta: float, delta: float) -> Floats:
    x = expm1(-theta * u.log)
    over_x = root(-w.log, 1.0 + 1.0 / theta, x / (1.0 + x), delta - 1.0)  # s = log(A / x)
    return -log1p(other_term(x, over_x, delta)) / theta


@formula
def _log_density(u: Point, v: Point, theta: float, delta: float) -> Floats:
    _, log_h, a, over_y = _terms(u, v, theta, delta)
    curvature = (theta + 1.0) / (1.0 + a) + theta * (delta - 1.0) / a
    return log_h - (delta - 1.0) * over_y - (theta + 1.0) * v.log + log(curvature)


def _cdf(u: Point, v: Point, theta: float, delta: float) -> Array:
    return np.exp(u.log - _terms(u, v, max(theta, SMALLEST_THETA), delta)[0])


FAMILY = Family(
    "bb1",
    (Parameter("theta", 0, 7, brackets="(]"), Parameter("delta", 1, 7)),
    _log_density,
    _hfunc,
    tau=lambda theta, delta: (delta * theta + 2 * (delta - 1)) / (delta * (theta + 2)),
    tails=lambda theta, delta: (2 ** (-1 / (theta * delta)), upper_tail(delta)),
    hinv=_hinv,
    cdf=_cdf,
    constants=_constants,
)
