"""The standard bivariate normal and t distribution functions, to an absolute error below 1e-8.

For a spherical distribution, the quadrant below (x, y) splits into two wedges (Owen 1956):

    F(x, y) = (F(x) + F(y)) / 2 - T(x, a_x) - T(y, a_y) - [x y < 0] / 2,
    a_x = (y - rho x) / (x sqrt(1 - rho**2)),    a_y likewise,
    2 pi T(h, a) = integral of P(R > |h| / cos(theta)) over theta from 0 to arctan(a),

where R is the distance from the centre. For the normal, T is Owen's function. For t(nu),
P(R > r) = (1 + r**2 / nu)**(-nu / 2), and the integral is taken by Gauss and Legendre's rule, in
s with tan(theta) = sinh(s). The range is cut where the probability falls, at r near sqrt(nu).
"""

from collections.abc import Callable

import numpy as np
from scipy.special import owens_t

from dvine.common.arrays import Array
from dvine.numerics.compiler import kernel, rows
from dvine.numerics.elementary import exp, log

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(20)
_NEAR_ZERO = 1e-14  # Stands in for an argument of 0, whose slope a would be undefined.


def normal_wedges(x: Array, y: Array, rho: float) -> Array:
    """Return by how much the bivariate normal cdf is below the mean of its two margins."""
    return _wedges(owens_t, x, y, rho)


def student_wedges(x: Array, y: Array, rho: float, nu: float) -> Array:
    """Return by how much the bivariate t cdf is below the mean of its two margins."""
    return _wedges(lambda h, a: _student_wedge(h, a, nu), x, y, rho)


def _wedges(wedge: Callable[[Array, Array], Array], x: Array, y: Array, rho: float) -> Array:
    x = np.where(np.abs(x) < _NEAR_ZERO, _NEAR_ZERO, x)
    y = np.where(np.abs(y) < _NEAR_ZERO, _NEAR_ZERO, y)
    sd = np.sqrt((1 - rho) * (1 + rho))
    return wedge(x, (y - rho * x) / (x * sd)) + wedge(y, (x - rho * y) / (y * sd)) + (x * y < 0) / 2


def _student_wedge(h: Array, a: Array, nu: float) -> Array:
    """Return T(h, a). Integrating P(R <= r) instead leaves no error where h is near 0."""
    reach = np.arcsinh(np.abs(a))
    cut = np.minimum(reach, np.arcsinh(np.sqrt(nu) / np.abs(h)))
    inside = np.zeros(len(h))
    _add_integral(h, np.zeros(len(h)), cut, nu, inside)
    _add_integral(h, cut, reach, nu, inside)
    return (np.arctan(a) - np.sign(a) * inside) / (2 * np.pi)


@kernel
def _add_integral(h: Array, start: Array, stop: Array, nu: float, out: Array) -> None:
    """Add the integral of P(R <= |h| cosh(s)) / cosh(s) from `start` to `stop`."""
    for k in range(len(_NODES)):
        for i in rows(len(h)):
            half = (stop[i] - start[i]) / 2.0
            growth = exp(start[i] + half * (_NODES[k] + 1.0))
            cosh = (growth + 1.0 / growth) / 2.0
            r = h[i] * cosh
            inside = 1.0 - exp(-nu / 2.0 * log(1.0 + r * r / nu))
            out[i] += half * _WEIGHTS[k] * inside / cosh
