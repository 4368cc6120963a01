"""The Student t copula, rho in (-1, 1) and nu in [2, 50].

It is elliptical, and has no Archimedean generator. Write T_nu for the cdf of t(nu). The quantiles
x = T_nu^-1(u) and y = T_nu^-1(v) are bivariate t, so y given x is a shifted and scaled t(nu + 1).
With r = (y - rho x) / sqrt(1 - rho**2):

    cdf        C = T_2(x, y; rho, nu), the bivariate t cdf
    h          dC/du = T_(nu + 1)(r sqrt((nu + 1) / (nu + x**2)))
    density    c = K ((1 + x**2 / nu) (1 + y**2 / nu))**((nu + 1) / 2)
                   / (1 + (x**2 + r**2) / nu)**(nu / 2 + 1),
               K = Gamma(nu / 2 + 1) Gamma(nu / 2) / (Gamma((nu + 1) / 2)**2 sqrt(1 - rho**2))
    tau        2 arcsin(rho) / pi
    tails      both 2 T_(nu + 1)(-sqrt((nu + 1) (1 - rho) / (1 + rho)))

nu -> infinity is the Gaussian copula. rho = 0 is *not* independence: the two variables still tend
to be large together.

The code never forms u or h. It goes straight between normal scores and t quantiles (see
`dvine.numerics.student_t`), and `_hfunc` returns the normal score of h. The engine integrates h
for C; discrete data use `dvine.numerics.bivariate` instead.

Reference: Joe (2014), Dependence Modeling with Copulas, section 4.13.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import stdtr

from dvine.common.arrays import Array, Floats
from dvine.families.base import NORMAL, RECIPROCAL, Family, Parameter, Point
from dvine.families.gaussian import RHO, elliptical_tau, residual_sd
from dvine.numerics.bivariate import student_wedges
from dvine.numerics.compiler import formula
from dvine.numerics.elementary import log, log_gamma
from dvine.numerics.student_t import normal_from_t, quantile_series, score_series, t_from_normal


class _T(NamedTuple):
    """A t distribution, ready for conversions."""

    nu: float
    quantile: tuple[float, ...]
    score: tuple[tuple[float, ...], ...]


@formula
def _constants(params: Array) -> tuple[float, _T, _T]:
    rho = params[0]
    nu = params[1]
    margin = _T(nu, quantile_series(nu), score_series(nu))
    return rho, margin, _T(nu + 1, quantile_series(nu + 1), score_series(nu + 1))


@formula
def _density_constants(params: Array) -> tuple[float, float, float, tuple[float, ...]]:
    rho = params[0]
    nu = params[1]
    gammas = log_gamma(nu / 2 + 1) + log_gamma(nu / 2) - 2 * log_gamma(nu / 2 + 0.5)
    return rho, nu, gammas - np.log(residual_sd(rho)), quantile_series(nu)


@formula
def _location_and_scale(u: Point, rho: float, margin: _T) -> tuple[Floats, Floats]:
    x, _ = t_from_normal(u.z, margin.nu, margin.quantile)
    return rho * x, residual_sd(rho) * np.sqrt((margin.nu + x * x) / (margin.nu + 1.0))


@formula
def _hfunc(u: Point, v: Point, rho: float, margin: _T, conditional: _T) -> Floats:
    location, scale = _location_and_scale(u, rho, margin)
    y, _ = t_from_normal(v.z, margin.nu, margin.quantile)
    return normal_from_t((y - location) / scale, conditional.nu, conditional.score)


@formula
def _hinv(u: Point, w: Point, rho: float, margin: _T, conditional: _T) -> Floats:
    location, scale = _location_and_scale(u, rho, margin)
    residual, _ = t_from_normal(w.z, conditional.nu, conditional.quantile)
    return normal_from_t(location + scale * residual, margin.nu, margin.score)


@formula
def _log_density(
    u: Point, v: Point, rho: float, nu: float, log_norm: float, quantile: tuple[float, ...]
) -> Floats:
    x, log_kernel_x = t_from_normal(u.z, nu, quantile)
    y, log_kernel_y = t_from_normal(v.z, nu, quantile)
    residual = (y - rho * x) / residual_sd(rho)
    log_kernel = log(1.0 + (x * x + residual * residual) / nu)
    return log_norm + 0.5 * ((nu + 1.0) * (log_kernel_x + log_kernel_y) - (nu + 2.0) * log_kernel)


def _quick_cdf(u: Point, v: Point, rho: float, nu: float) -> Array:
    series = quantile_series(nu)
    x, _ = t_from_normal(u.z, nu, series)
    y, _ = t_from_normal(v.z, nu, series)
    return (np.exp(u.log) + np.exp(v.log)) / 2 - student_wedges(x, y, rho, nu)


def _tails(rho: float, nu: float) -> tuple[float, float]:
    both = 2 * stdtr(nu + 1, -math.sqrt((nu + 1) * (1 - rho) / (1 + rho)))
    return both, both


FAMILY = Family(
    "student",
    (RHO, Parameter("nu", 2, 50, RECIPROCAL, typical=6.0)),
    _log_density,
    _hfunc,
    elliptical_tau,
    _tails,
    hinv=_hinv,
    quick_cdf=_quick_cdf,
    constants=_constants,
    density_constants=_density_constants,
    scale=NORMAL,
    rotates=False,
)
