"""Pair copulas in mpmath, from their definitions and with nothing from `dvine`.

An Archimedean family is its generator and that function's inverse, which give its cdf. The
h-functions and the density are differences of the cdf, taken with hundreds of digits. An
elliptical family is its density, and the conditional law that follows from it.
"""

import math
from functools import cache
from typing import NamedTuple

from mpmath import exp, expm1, log, log1p, mp, mpf, sqrt
from scipy.special import ndtr, ndtri, stdtrit


class Values(NamedTuple):
    pdf: mpf
    hfunc1: mpf
    hfunc2: mpf


def remembering(function):
    """Cache a function's results, apart for each working precision."""
    cached = cache(lambda x, precision: function(x))
    return lambda x: cached(x, mp.prec)


def log1mexp(x):
    return log1p(-exp(x)) if x < -1 else log(-expm1(x))


def joe(t, theta):
    return -log1mexp(theta * log1p(-t))


def joe_inverse(x, theta):
    return -expm1(log1mexp(-x) / theta)


GENERATORS = {
    "indep": (lambda t: -log(t), lambda x: exp(-x)),
    "clayton": (lambda t, a: t**-a - 1, lambda x, a: (1 + x) ** (-1 / a)),
    "gumbel": (lambda t, a: (-log(t)) ** a, lambda x, a: exp(-(x ** (1 / a)))),
    "frank": (
        lambda t, a: -log(expm1(-a * t) / expm1(-a)),
        lambda x, a: -log1p(exp(-x) * expm1(-a)) / a,
    ),
    "joe": (joe, joe_inverse),
    "bb1": (lambda t, a, b: (t**-a - 1) ** b, lambda x, a, b: (1 + x ** (1 / b)) ** (-1 / a)),
    "bb6": (lambda t, a, b: joe(t, a) ** b, lambda x, a, b: joe_inverse(x ** (1 / b), a)),
    "bb7": (lambda t, a, b: expm1(b * joe(t, a)), lambda x, a, b: joe_inverse(log1p(x) / b, a)),
    "bb8": (
        lambda t, a, b: joe(b * t, a) - joe(b, a),
        lambda x, a, b: joe_inverse(x + joe(b, a), a) / b,
    ),
}


class FromCdf:
    """A copula whose derivatives are central differences of its `cdf`."""

    digits = 120

    def values(self, u, v):
        with mp.workdps(FromCdf.digits):  # More are slow, and needed only where a value is tiny.
            pdf, h1, h2 = first_try = self._differences(u, v)
            ample = min(pdf, h1, h2, 1 - h1, 1 - h2) > 1e-15
        return first_try if ample or self.digits == FromCdf.digits else self._differences(u, v)

    def _differences(self, u, v):
        du, dv = (mpf(10) ** -20 * min(x, 1 - x) for x in (u, v))
        a, b, c, d = (self.cdf(u + i * du, v + j * dv) for i in (-1, 1) for j in (-1, 1))
        return Values(
            (a - b - c + d) / (4 * du * dv), (c + d - a - b) / (4 * du), (b + d - a - c) / (4 * dv)
        )


class Archimedean(FromCdf):
    def __init__(self, family, params):
        generator, inverse = GENERATORS[family]
        exact = [mpf(x) for x in params]
        self.generator = remembering(lambda t: generator(t, *exact))
        self.inverse = remembering(lambda x: inverse(x, *exact))
        # A power p of 1e-10 buries the density 10 p digits below the cdf.
        self.digits += int(12 * min(50, math.prod(max(1, abs(x)) for x in params)))

    def cdf(self, u, v):
        return self.inverse(self.generator(u) + self.generator(v))

    def tau(self):
        def ratio(t):
            with mp.workdps(120):
                step, here = mpf(10) ** -30 * min(t, 1 - t), self.generator(t)
                return here * step / (self.generator(t + step) - here)

        with mp.workdps(26):
            return 1 + 4 * mp.quad(lambda t: ratio(t) if t < 1 else 0, [0, 1])

    def tails(self):
        low, high = mpf(10) ** -(10**15), 1 - mpf(10) ** -40
        return self.cdf(low, low) / low, (1 - 2 * high + self.cdf(high, high)) / (1 - high)


class Tawn(FromCdf):
    """The extreme-value copula of the asymmetric logistic Pickands function."""

    def __init__(self, params):
        self.psi1, self.psi2, self.theta = map(mpf, params)
        self.digits += int(12 * params[2])
        self.minus_log = remembering(lambda t: -log(t))

    def exponent(self, x, y):
        a, b = self.psi1 * x, self.psi2 * y
        return x - a + y - b + (a**self.theta + b**self.theta) ** (1 / self.theta)

    def pickands(self, t):
        return self.exponent(1 - t, t)

    def cdf(self, u, v):
        x, y = self.minus_log(u), self.minus_log(v)
        # With a psi of 1 the density lies as far below the cdf as one power below the other.
        a, b = float(self.psi1 * x), float(self.psi2 * y)
        buried = (self.psi1 == 1 and 0 < a < b) or (self.psi2 == 1 and 0 < b < a)
        needed = 100 + (int(self.theta * abs(math.log10(a / b))) if buried else 0)
        with mp.workdps(min(needed, mp.dps)):
            return exp(-self.exponent(x, y))

    def tau(self):
        """Integrate t (1 - t) A'' / A, on both sides of the sharp bend in A."""

        def term(t):
            step = mpf(10) ** -20 * min(t, 1 - t)
            with mp.workdps(100):
                low, here, high = (self.pickands(t + k * step) for k in (-1, 0, 1))
                return t * (1 - t) * (low - 2 * here + high) / (step**2 * here)

        with mp.workdps(16):
            bend = self.psi1 / (self.psi1 + self.psi2)
            scale = term(bend)  # `quad` stops on an absolute error.
            return scale * mp.quad(lambda t: term(t) / scale if t < 1 else 0, [0, bend, 1])

    def tails(self):
        return 0, 2 - 2 * self.pickands(mpf(0.5))


class Bilinear(FromCdf):
    """The `tll` copula: a sum of products of hat functions."""

    def __init__(self, grid):
        self.grid = [[mpf(x) for x in row] for row in grid]
        self.nodes = [mpf(0), *(mpf(ndtr(-3.25 + 6.5 * k / 29)) for k in range(1, 29)), mpf(1)]
        self.areas = cache(self._areas)
        self.rows = cache(lambda v: [mp.fdot(row, self.areas(v)) for row in self.grid])

    def _areas(self, u):
        areas = [0] * 30
        for k, (low, high) in enumerate(zip(self.nodes, self.nodes[1:], strict=False)):
            length = min(max(u - low, 0), high - low)
            areas[k + 1] = length**2 / (2 * (high - low))
            areas[k] += length - areas[k + 1]
        return areas

    def cdf(self, u, v):
        return mp.fdot(self.areas(u), self.rows(v))

    def tails(self):
        return 0, 0  # The density is bounded.


def t_pdf(x, nu):
    if nu is None:
        return mp.npdf(x)
    return (1 + x * x / nu) ** (-(nu + 1) / 2) / (sqrt(nu) * mp.beta(nu / 2, 0.5))


def t_cdf(x, nu):
    if nu is None:
        return mp.ncdf(x)
    tail = mp.betainc(nu / 2, 0.5, 0, nu / (nu + x * x), regularized=True) / 2
    return tail if x < 0 else 1 - tail


@cache
def t_quantile(u, nu):
    if u > 0.5:
        return -t_quantile(1 - u, nu)
    x = mpf(ndtri(float(u)) if nu is None else stdtrit(float(nu), float(u)))
    for _ in range(2):
        x -= (t_cdf(x, nu) - u) / t_pdf(x, nu)
    return x


class Elliptical:
    """The Student copula; with no `nu`, the Gaussian."""

    digits = 40

    def __init__(self, rho, nu=None):
        self.rho, self.nu = mpf(rho), nu and mpf(nu)

    def _survival(self, x, y, rho, variance):
        """Return P(the radius exceeds that of (x, y))."""
        square = x * x + (y - rho * x) ** 2 / variance
        return exp(-square / 2) if self.nu is None else (1 + square / self.nu) ** (-self.nu / 2)

    def _conditional(self, x, y):
        rho, nu = self.rho, self.nu
        scale = sqrt((1 - rho**2) * (1 if nu is None else (nu + x * x) / (nu + 1)))
        return t_cdf((y - rho * x) / scale, nu and nu + 1)

    def values(self, u, v):
        rho, nu = self.rho, self.nu
        x, y = t_quantile(u, nu), t_quantile(v, nu)
        kernel = self._survival(x, y, rho, 1 - rho**2) ** (1 if nu is None else 1 + 2 / nu)
        pdf = kernel / (2 * mp.pi * sqrt(1 - rho**2) * t_pdf(x, nu) * t_pdf(y, nu))
        return Values(pdf, self._conditional(x, y), self._conditional(y, x))

    def cdf(self, u, v):
        """Integrate Plackett's dC / d(rho) from rho = -1, where C is the lower Frechet bound."""
        x, y = t_quantile(u, self.nu), t_quantile(v, self.nu)

        def slope(angle):
            with mp.workdps(self.digits):
                return self._survival(x, y, -mp.cos(angle), mp.sin(angle) ** 2)

        end = mp.acos(-self.rho)
        peak = min(end, mp.acos(-x * y / max(x * x, y * y, 1e-30)) or end)
        height = slope(peak)  # `quad` stops on an absolute error.
        with mp.workdps(13):
            area = mp.quad(lambda angle: slope(angle) / height, sorted({0, peak, end}))
        return max(u + v - 1, 0) + area * height / (2 * mp.pi)

    def tau(self):
        return 2 * mp.asin(self.rho) / mp.pi

    def tails(self):
        far = -(mpf(10) ** 15)  # By l'Hopital's rule, C(t, t) / t tends to 2 h(t | t).
        return (2 * self._conditional(far, far),) * 2


@cache
def _unrotated(family, params):
    if family in ("gaussian", "student"):
        return Elliptical(*params)
    if family == "tawn":
        return Tawn(params) if min(params) > 0 and params[2] > 1 else _unrotated("indep", ())
    if family == "frank" and params == (0,):
        return Archimedean("indep", ())
    return Bilinear(params) if family == "tll" else Archimedean(family, params)


@cache
def _remembered(copula, method, *args):
    """Let the rotations of a copula share its evaluations."""
    return getattr(copula, method)(*args)


class Exact:
    """A `Bicop` in mpmath. A rotation is the copula of (1 - V, U), (1 - U, 1 - V) or (V, 1 - U)."""

    def __init__(self, pair):
        params = tuple(map(tuple, pair.params)) if pair.family == "tll" else pair.params
        self.copula = _unrotated(pair.family, params)
        self.swap = pair.rotation % 180 and not isinstance(self.copula, Archimedean)
        self.flip_u, self.flip_v = pair.rotation in (90, 180), pair.rotation in (180, 270)

    def _call(self, method, u, v):
        first, second = 1 - mpf(u) if self.flip_u else u, 1 - mpf(v) if self.flip_v else v
        if not self.swap:
            return _remembered(self.copula, method, mpf(first), mpf(second))
        result = _remembered(self.copula, method, mpf(second), mpf(first))
        return Values(result.pdf, result.hfunc2, result.hfunc1) if method == "values" else result

    def cdf(self, u, v):
        with mp.workdps(self.copula.digits):
            result = self._call("cdf", u, v)
            if self.flip_u:
                result = (1 - mpf(v) if self.flip_v else v) - result
            return u - result if self.flip_v else result

    def values(self, u, v):
        with mp.workdps(self.copula.digits):
            pdf, h1, h2 = self._call("values", u, v)
            return Values(pdf, 1 - h1 if self.flip_v else h1, 1 - h2 if self.flip_u else h2)

    def pdf(self, u, v):
        return self.values(u, v).pdf

    def logpdf(self, u, v):
        return log(self.pdf(u, v))

    def hfunc1(self, u, v):
        return self.values(u, v).hfunc1

    def hfunc2(self, u, v):
        return self.values(u, v).hfunc2

    def hinv1(self, u, w, near):
        """Take one Newton step from `near`: exact if that is close, and far from it if not."""
        at = self.values(u, near)
        return near + (w - at.hfunc1) / at.pdf

    def hinv2(self, w, v, near):
        at = self.values(near, v)
        return near + (w - at.hfunc2) / at.pdf

    def tau(self):
        return _remembered(self.copula, "tau") * (-1 if self.flip_u != self.flip_v else 1)

    def tails(self):
        with mp.workdps(self.copula.digits):
            lower, upper = _remembered(self.copula, "tails")
        if self.flip_u != self.flip_v:
            return 0, 0
        return (upper, lower) if self.flip_u else (lower, upper)


@mp.workdps(40)
def exact_vine(trees, row):
    """Return the log-density and the Rosenblatt transform, by a table of every F(a | D)."""
    known = {(j, frozenset()): mp.mpf(u) for j, u in enumerate(row)}
    partners = {j: frozenset() for j in range(len(row))}
    total = 0
    for tree in trees:
        for first, second, pair in tree:
            given = partners[second]
            values = Exact(pair).values(known[first, given], known[second, given])
            known[first, given | {second}] = values.hfunc2
            known[second, given | {first}] = values.hfunc1
            partners[second] = given | {first}
            total += mp.log(values.pdf)
    return float(total), [float(known[j, partners[j]]) for j in range(len(row))]
