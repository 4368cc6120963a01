"""From Kendall's tau to a family's parameters.

One parameter is determined by tau. Two are not, so a rule is needed: the free parameters move
together along the straight line, in search coordinates, from their lower limits to their upper.
"""

from collections.abc import Mapping
from functools import cache

import numpy as np
from scipy.optimize import brentq

from dvine.families.base import Family, from_coordinate
from dvine.numerics.compiler import Array


def params_from_tau(family: Family, tau: float, fixed: Mapping[str, float]) -> tuple[float, ...]:
    """Return parameters of the unrotated family with this tau, keeping those in `fixed`."""
    if family.name == "indep" and tau == 0:
        return ()
    free = [p for p in family.parameters if p.name not in fixed and p.typical is None]
    if not free:
        raise ValueError(f"{family.name} has no free parameter that could give tau = {tau}.")
    if tau == 0 and not family.rotates:
        return _along(family, 0.5, fixed)
    # The line need not end at the strongest dependence (BB7), so the box's sides are next.
    rules = [fixed] + [{**fixed, p.name: p.limits[0]} for p in free if len(free) > 1]
    reached = []
    for rule in rules:

        def miss(step: float, rule: Mapping[str, float] = rule) -> float:
            return family.tau(*_along(family, step, rule)) - tau

        low, high = miss(0.0), miss(1.0)
        if min(abs(low), abs(high)) < 1e-14:
            return _along(family, float(abs(high) < abs(low)), rule)
        if low * high < 0:
            return _along(family, brentq(miss, 0.0, 1.0, xtol=1e-18, maxiter=500), rule)
        reached += [family.tau(*_along(family, end, rule)) for end in (0.0, 1.0)]
    raise ValueError(
        f"{family.name} cannot reach tau = {tau:g}{f' with {dict(fixed)}' if fixed else ''}: "
        f"unrotated, its range is [{min(reached):.6g}, {max(reached):.6g}]."
    )


@cache
def tau_table(family: Family) -> tuple[Array, Array]:
    """Tabulate the line, for starting values: tau (m,), and the search coordinates (k, m)."""
    line = [_along(family, step, {}) for step in np.linspace(0, 1, 65)]
    values = zip(family.parameters, np.transpose(line), strict=True)
    taus = np.maximum.accumulate([family.tau(*params) for params in line])
    return taus, np.array([parameter.to_coordinate(value) for parameter, value in values])


def _along(family: Family, step: float, fixed: Mapping[str, float]) -> tuple[float, ...]:
    params = []
    for parameter in family.parameters:
        value = fixed.get(parameter.name, parameter.typical)
        if value is None:
            low, high = parameter.to_coordinate(parameter.limits)
            value = from_coordinate(parameter.coordinate, (1 - step) * low + step * high)
            value = (
                np.clip(value, *parameter.limits) if 0 < step < 1 else parameter.limits[int(step)]
            )
        params.append(float(value))
    return tuple(params)
