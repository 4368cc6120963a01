"""The inverse h-function of a family that supplies none, by Newton's method on all rows at once.

The unknown is logit(v) and the equation is in logit(h). That curve is nearly straight in both
tails, and for independence it is the identity, which gives the start. Each iterate becomes one end
of a bracket, and no step may pass the bracket's middle, so the method cannot cycle.
"""

from collections.abc import Callable

import numpy as np

from dvine.common.arrays import Array
from dvine.families.base import Family, Point, point_at
from dvine.numerics.compiler import rows, where
from dvine.numerics.elementary import exp, log1mexp, softplus
from dvine.numerics.primitives import total

_LOGIT_REACH = 64.0  # Clipped arguments keep every inverse above 1e-23, a logit of -53.


def newton_loop(family: Family) -> Callable[..., None]:
    """Return the row loop that stands in for `hinv`, for a family on the LOG scale."""
    hfunc, prepare = family.hfunc, family.constants_for("hfunc")
    log_density, prepare_density = family.log_density, family.constants_for("log_density")

    def loop(params: Array, u: Array, flip_u: int, w: Array, flip_w: int, log_v: Array) -> None:
        constants, density_constants, n = prepare(params), prepare_density(params), log_v.size
        work = np.empty((6, n))  # Many short loops vectorise better than a long one.
        log_rest, low, high, miss, slope, squared_step = (
            work[0], work[1], work[2], work[3], work[4], work[5]
        )  # fmt: skip
        log_w, log_w_rest = w[1 + flip_w], w[2 - flip_w]
        for i in rows(n):
            log_v[i], log_rest[i] = log_w[i], log_w_rest[i]
        for i in rows(n):
            low[i], high[i] = -_LOGIT_REACH, _LOGIT_REACH
        log_h, log_c = miss, slope  # Each is overwritten by what is made of it.
        for _ in range(100):
            for i in rows(n):
                v = Point(np.nan, log_v[i], log_rest[i])
                log_h[i] = hfunc(point_at(u, flip_u, i), v, *constants)
            for i in rows(n):
                v = Point(np.nan, log_v[i], log_rest[i])
                log_c[i] = log_density(point_at(u, flip_u, i), v, *density_constants)
            for i in rows(n):
                log_h_rest = log1mexp(log_h[i])
                slope[i] = exp(log_c[i] + log_v[i] + log_rest[i] - log_h[i] - log_h_rest)
                miss[i] = log_h[i] - log_h_rest - (log_w[i] - log_w_rest[i])
            for i in rows(n):
                logit = log_v[i] - log_rest[i]
                low[i] = where(miss[i] < 0.0, logit, low[i])
                high[i] = where(miss[i] < 0.0, high[i], logit)
            for i in rows(n):
                step, to_middle = -miss[i] / slope[i], 0.5 * (high[i] - low[i])
                squared_step[i] = step * step
                miss[i] = where(abs(step) < to_middle, step, np.copysign(to_middle, -miss[i]))
            for i in rows(n):
                logit = log_v[i] - log_rest[i] + miss[i]
                log_v[i], log_rest[i] = -softplus(-logit), -softplus(logit)
            if total(squared_step) < 1e-12:  # The error left is of the order of the squared step.
                return

    return loop
