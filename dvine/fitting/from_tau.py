"""From Kendall's tau to a family's parameters.

One parameter is determined by tau. More are not, so a rule is needed: those with a typical value
are held at it, and the others move together along the straight line, in search coordinates, from
their lower limits to their upper.
"""

import math
from collections.abc import Callable, Mapping
from functools import cache

import numpy as np
from scipy.optimize import brentq

from dvine.common.arrays import Array
from dvine.families.base import Family, Parameter
from dvine.families.clayton import SMALLEST_THETA

_Path = Callable[[float], tuple[float, ...]]


def params_from_tau(
    family: Family, tau: float, fixed: Mapping[str, float], sign: int = 1
) -> tuple[float, ...]:
    """Return parameters with this tau, keeping `fixed`. `sign` is -1 if a rotation negates tau."""
    if family.name == "indep" and tau == 0:
        return ()
    free = _free(family, fixed)
    if not free:
        raise ValueError(f"{family.name} has no free parameter that could give tau = {tau}.")
    # The line need not end at the strongest dependence (BB7), so the box's sides are next.
    rules = [fixed] + [{**fixed, p.name: p.limits[0]} for p in free if len(free) > 1]
    reached = []
    for rule in rules:
        path, ends = _path(family, rule)
        knots = np.linspace(*ends, 17).tolist()  # BB7's tau can fall and then rise again.
        taus = [sign * family.tau(*path(knot)) + 0.0 for knot in knots]
        for k, knot in enumerate(knots):
            if math.isclose(taus[k], tau, rel_tol=1e-12):
                return path(knot)
            if k and min(taus[k - 1 : k + 1]) < tau < max(taus[k - 1 : k + 1]):
                return _solve(family, sign * tau, path, (knots[k - 1], knot))
        reached += taus
    raise ValueError(
        f"{family.name} cannot reach tau = {tau}{f' with {dict(fixed)}' if fixed else ''}: "
        f"in this rotation, its range is [{min(reached):.9g}, {max(reached):.9g}]."
    )


def _free(family: Family, fixed: Mapping[str, float]) -> list[Parameter]:
    """Return the parameters that move. If all have a typical value, the first gives it up."""
    unfixed = [parameter for parameter in family.parameters if parameter.name not in fixed]
    return [parameter for parameter in unfixed if parameter.typical is None] or unfixed[:1]


def _path(family: Family, fixed: Mapping[str, float]) -> tuple[_Path, tuple[float, float]]:
    """Return the curve through the parameters that the search follows, and its two ends."""
    free = _free(family, fixed)
    if len(free) > 1:
        return lambda step: _along(family, step, fixed), (0.0, 1.0)
    # A single parameter is its own coordinate, and so keeps all its digits near 0.
    (p,) = free
    low = p.low if p.admits(p.low) else math.nextafter(p.low, p.high) + SMALLEST_THETA
    high = p.high if p.admits(p.high) else math.nextafter(p.high, p.low)
    return lambda value: _along(family, 0.0, {**fixed, p.name: value}), (low, high)


def _solve(family: Family, tau: float, path: _Path, ends: tuple[float, float]) -> tuple[float, ...]:
    return path(brentq(lambda x: family.tau(*path(x)) - tau, *ends, xtol=1e-300, maxiter=2000))


@cache
def tau_table(family: Family) -> tuple[Array, Array]:
    """Tabulate the line, for starting values: tau (m,), and the search coordinates (k, m)."""
    line = [_along(family, step, {}) for step in np.linspace(0, 1, 65)]
    values = zip(family.parameters, np.transpose(line), strict=True)
    taus = np.maximum.accumulate([family.tau(*params) for params in line])
    return taus, np.array([parameter.to_coordinate(value) for parameter, value in values])


def _along(family: Family, step: float, fixed: Mapping[str, float]) -> tuple[float, ...]:
    held = [fixed.get(parameter.name, parameter.typical) for parameter in family.parameters]
    return tuple(
        parameter.at(step) if value is None else float(value)
        for parameter, value in zip(family.parameters, held, strict=True)
    )
