"""A pair copula whose arguments are intervals.

Given that U lies in (a, b], the distribution function of V is a difference of the copula,

    g(s) = (C(b, s) - C(a, s)) / (b - a),

which becomes the h-function as the interval shrinks. An edge passes on V's interval (c, d] as
(g(c), g(d)]. Its *factor* in the likelihood is (g(d) - g(c)) / (d - c), which becomes the density
as both intervals shrink. Under independence it is 1, so the criteria keep their form.

Reference: Panagiotelis, Czado and Joe (2012), JASA 107(499); Stoeber, Hong, Czado and Ghosh (2015),
Comput. Stat. Data Anal. 88.
"""

from functools import cached_property

import numpy as np
from scipy.optimize.elementwise import find_root
from scipy.special import ndtr

from dvine.common.arrays import Array
from dvine.discrete.intervals import Intervals
from dvine.engine.edges import Edges
from dvine.engine.pair import evaluate, quick_cdf
from dvine.engine.plan import Plan, plan_of
from dvine.engine.row_loops import HFUNC, HINV, LOG_DENSITY
from dvine.engine.scales import Z_LIMIT, clip_unit

_SMALLEST = np.finfo(float).tiny


class IntervalPair:
    """One edge's functions, on n rows. With `swap`, `given` is the copula's second argument."""

    def __init__(self, edge: Edges) -> None:
        self._edge = edge

    def log_factor(self, u: Intervals, v: Intervals) -> Array:
        """Return the log of the edge's factor in the likelihood."""
        result = np.empty(len(u))
        narrow = ~(u.is_wide | v.is_wide)
        if narrow.any():
            result[narrow] = evaluate(
                self._plan, LOG_DENSITY, False, u.middle[narrow], v.middle[narrow]
            )
        for swap, given, value, chosen in (
            (False, u, v, v.is_wide),
            (True, v, u, u.is_wide & ~v.is_wide),
        ):
            if chosen.any():
                low, high = self._at_both_ends(swap, given[chosen], value[chosen])
                result[chosen] = np.log(np.maximum((high - low) / value.width[chosen], _SMALLEST))
        return result

    def condition(self, swap: bool, given: Intervals, value: Intervals) -> Intervals:
        """Return the intervals that the edge passes on for one of its variables."""
        high = clip_unit(self.cdf(swap, given, value.high))
        low = high.copy()
        atom = value.width > 0
        low[atom] = clip_unit(self.cdf(swap, given[atom], value.low[atom]))
        return Intervals(np.minimum(low, high), high)

    def cdf(self, swap: bool, given: Intervals, s: Array) -> Array:
        """Return g(s)."""
        result = np.empty(len(s))
        wide = given.is_wide
        if not wide.all():
            result[~wide] = evaluate(self._plan, HFUNC, swap, given.middle[~wide], s[~wide])
        if wide.any():
            result[wide] = self._difference(swap, given[wide], s[wide])
        return result

    def quantile(self, swap: bool, given: Intervals, w: Array) -> Array:
        """Return the s with g(s) = w."""
        result = np.empty(len(w))
        wide = given.is_wide
        if not wide.all():
            result[~wide] = evaluate(self._plan, HINV, swap, given.middle[~wide], w[~wide])
        if wide.any():
            result[wide] = self._solve_difference(swap, given[wide], clip_unit(w[wide]))
        return result

    @cached_property
    def _plan(self) -> Plan:
        return plan_of(self._edge, functions=())

    def _at_both_ends(self, swap: bool, given: Intervals, value: Intervals) -> Array:
        twice = given[np.tile(np.arange(len(given)), 2)]
        return self.cdf(swap, twice, np.concatenate([value.low, value.high])).reshape(2, -1)

    def _difference(self, swap: bool, given: Intervals, s: Array) -> Array:
        ends = np.concatenate([given.low, given.high])
        twice = np.tile(s, 2)
        u, v = (twice, ends) if swap else (ends, twice)
        joint = np.minimum(u, v)  # On the border of the square, every copula is this.
        inside = (joint > 0) & (np.maximum(u, v) < 1)
        joint[inside] = quick_cdf(self._edge, u[inside], v[inside])
        low, high = joint.reshape(2, -1)
        return ((high - low) / given.width).clip(0, 1)

    def _solve_difference(self, swap: bool, given: Intervals, w: Array) -> Array:
        """Search among normal scores, whose two limits stand for 0 and 1."""

        def excess(z: Array, low: Array, high: Array, target: Array) -> Array:
            s = np.where(np.abs(z) < Z_LIMIT, ndtr(z), z > 0)
            return self._difference(swap, Intervals(low, high), s) - target

        rows = (given.low, given.high, w)
        root = find_root(excess, (-Z_LIMIT, Z_LIMIT), args=rows, tolerances={"xatol": 1e-10})
        return ndtr(root.x)
