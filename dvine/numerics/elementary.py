"""Exponentials and logarithms that a compiler can vectorise, and stable forms built on them.

Numba calls the C library once per value for `exp` and `log`, which keeps a loop off the vector
registers. The compiled versions here use only arithmetic and bit operations, and are good to a
few units in the last place. Called from Python they are NumPy's own.

The compiled versions trade away the ends of the range: `exp` saturates outside [-708, 709], and
`log` expects a positive, finite argument (it gives about -709 at zero). NaN stays NaN.
"""

import math

import numpy as np
from scipy.special import gammaln

from dvine.common.arrays import Floats
from dvine.numerics.chebyshev import economised
from dvine.numerics.compiler import compiled_as, formula, where
from dvine.numerics.primitives import from_bits, polynomial, to_bits

_LOG2 = math.log(2)
_LOG2_HIGH = float.fromhex("0x1.62e42fee00000p-1")  # Short enough that k * _LOG2_HIGH is exact.
_LOG2_LOW = float.fromhex("0x1.a39ef35793c76p-33")
_ROUNDER = 1.5 * 2.0**52  # Adding this rounds to an integer, and leaves it in the low bits.
_ROUNDER_BITS = int(to_bits(_ROUNDER))
_SQRT_HALF_BITS = int(to_bits(math.sqrt(0.5)))
_FRACTION_BITS = 2**52 - 1
_WIDEST = (3 - math.sqrt(8)) ** 2  # Of the square of s, in the logarithm.
_EXPM1_SERIES = economised([1 / math.factorial(k) for k in range(2, 20)], -_LOG2 / 2, _LOG2 / 2, 10)
_ATANH_SERIES = (2.0, *economised([2 / (2 * k + 1) for k in range(1, 16)], 0, _WIDEST, 7))


@formula
def clip(x: Floats, low: Floats, high: Floats) -> Floats:
    """Limit x to [low, high]. NaN stays NaN."""
    return where(x < low, low, where(x > high, high, x))


@formula
def _reduce_exponent(x: Floats) -> tuple[Floats, Floats]:
    """Write exp(x) as scale * (1 + rest), with scale a power of two and rest small."""
    x = clip(x, -708.0, 709.0)
    rounded = x * (1 / _LOG2) + _ROUNDER
    k = rounded - _ROUNDER
    r = (x - k * _LOG2_HIGH) - k * _LOG2_LOW
    return from_bits((to_bits(rounded) + 1023) << 52), r + r * r * polynomial(r, _EXPM1_SERIES)


def _compiled_exp(x: float) -> float:
    scale, rest = _reduce_exponent(x)
    return scale * rest + scale


def _compiled_expm1(x: float) -> float:
    scale, rest = _reduce_exponent(x)
    return scale * rest + (scale - 1.0)


def _compiled_log(x: float) -> float:
    # x = 2**k * m with m near 1, and log(m) = 2 atanh((m - 1) / (m + 1)).
    bits = to_bits(x) + ((1024 << 52) - _SQRT_HALF_BITS)
    m = from_bits((bits & _FRACTION_BITS) + _SQRT_HALF_BITS)
    s = (m - 1.0) / (m + 1.0)
    # AVX2 can neither shift a signed integer nor convert one to a float.
    k = from_bits((bits >> 52) & 0xFFF | _ROUNDER_BITS) - (_ROUNDER + 1024)
    return k * _LOG2 + s * polynomial(s * s, _ATANH_SERIES) + 0.0 * x


@compiled_as(_compiled_exp)
def exp(x: Floats) -> Floats:
    """Return e**x."""
    return np.exp(x)


@compiled_as(_compiled_expm1)
def expm1(x: Floats) -> Floats:
    """Return e**x - 1, accurately near 0."""
    return np.expm1(x)


@compiled_as(_compiled_log)
def log(x: Floats) -> Floats:
    """Return the natural logarithm."""
    return np.log(x)


@compiled_as(lambda x: math.lgamma(x))
def log_gamma(x: Floats) -> Floats:
    """Return the log of the gamma function. This one is not vectorised, so it is for constants."""
    return gammaln(x)


@formula
def log_with_complement(p: Floats, complement: Floats) -> Floats:
    """Return log(p), given both p and 1 - p.

    Near 1, p has rounded away digits that its complement still holds. One term of the series for
    the logarithm puts them back.
    """
    lost = (1.0 - p) - complement
    return log(p) + where(abs(complement) < 0.5, lost * (1.0 + complement), 0.0)


@compiled_as(lambda x: log_with_complement(1.0 + x, -x))
def log1p(x: Floats) -> Floats:
    """Return log(1 + x), accurately near 0."""
    return np.log1p(x)


@formula
def log1mexp(x: Floats) -> Floats:
    """Return log(1 - e**x) for x < 0: the log of the complement of a probability."""
    return log_with_complement(abs(expm1(x)), exp(x))


@formula
def softplus(x: Floats) -> Floats:
    """Return log(1 + e**x), without overflow."""
    return 0.5 * (x + abs(x)) + log1p(exp(-abs(x)))
