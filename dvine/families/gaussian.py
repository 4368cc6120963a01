"""The Gaussian copula, rho in (-1, 1).

It is elliptical, and has no Archimedean generator. The normal scores x = Phi^-1(u) and
y = Phi^-1(v) are standard bivariate normal with correlation rho, so that y given x is
N(rho x, 1 - rho**2). With r = (y - rho x) / sqrt(1 - rho**2):

    cdf        C = Phi_2(x, y; rho), the bivariate normal cdf
    h          dC/du = Phi(r)
    density    c = exp((y**2 - r**2) / 2) / sqrt(1 - rho**2)
    tau        2 arcsin(rho) / pi
    tails      none

rho = 0 is independence, and rho -> 1 or -1 gives the Frechet bounds.

The code stays on normal scores, where both tails keep their digits: `_hfunc` returns r, not Phi(r).
C has no closed form, so the engine integrates h; discrete data use Owen's function instead.

Reference: Joe (2014), Dependence Modeling with Copulas, section 4.3.
"""

import math

import numpy as np

from dvine.common.arrays import Array, Floats
from dvine.families.base import NORMAL, TANH, Family, Parameter, Point, no_tails
from dvine.numerics.bivariate import normal_wedges
from dvine.numerics.compiler import formula
from dvine.numerics.elementary import log

RHO = Parameter("rho", -1, 1, TANH, "()")


@formula
def residual_sd(rho: Floats) -> Floats:
    """Return sqrt(1 - rho**2), factored so that it stays accurate near 1 and -1."""
    return np.sqrt((1.0 - rho) * (1.0 + rho))


def elliptical_tau(rho: float, *others: float) -> float:
    """Return Kendall's tau, which is the same for every elliptical copula."""
    return 2 / math.pi * math.asin(rho)


@formula
def _constants(params: Array) -> tuple[float, float]:
    return params[0], residual_sd(params[0])


@formula
def _hfunc(u: Point, v: Point, rho: float, sd: float) -> Floats:
    return (v.z - rho * u.z) / sd


@formula
def _hinv(u: Point, w: Point, rho: float, sd: float) -> Floats:
    return rho * u.z + sd * w.z


@formula
def _log_density(u: Point, v: Point, rho: float, sd: float) -> Floats:
    # The conditional density of y over its marginal one.
    residual = _hfunc(u, v, rho, sd)
    return 0.5 * (v.z * v.z - residual * residual) - log(sd)


def _quick_cdf(u: Point, v: Point, rho: float) -> Array:
    return (np.exp(u.log) + np.exp(v.log)) / 2 - normal_wedges(u.z, v.z, rho)


FAMILY = Family(
    "gaussian",
    (RHO,),
    _log_density,
    _hfunc,
    elliptical_tau,
    no_tails,
    hinv=_hinv,
    quick_cdf=_quick_cdf,
    constants=_constants,
    scale=NORMAL,
    rotates=False,
)
