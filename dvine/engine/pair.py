"""One pair copula's functions at plain vectors of probabilities: the engine behind `Bicop`."""

from typing import Any

import numpy as np
from scipy.special import ndtri

from dvine.common.arrays import Array
from dvine.engine.edges import Edges
from dvine.engine.hfunctions import apply_formula, condition, invert
from dvine.engine.plan import Plan, on_left, on_right, plan_of
from dvine.engine.rotation import flips, rotated_cdf, swapped
from dvine.engine.row_loops import HFUNC, LOG_DENSITY, loop_table
from dvine.engine.scales import BLOCK_ROWS, clip_unit, from_uniform, to_uniform
from dvine.families import FAMILIES
from dvine.families.base import NORMAL, Point
from dvine.numerics.compiler import kernel, quiet
from dvine.numerics.elementary import log_with_complement
from dvine.numerics.quadrature import COMPLEMENTS, NODES, WEIGHTS
from dvine.numerics.threads import blocks


@kernel
def _evaluate(
    loops: Any, steps: Any, values: Array, function: int, swap: bool, given: Array, value: Array
) -> Array:
    pair = on_right(steps[0], values) if swap else on_left(steps[0], values)
    out = np.empty(value.shape)
    if function == LOG_DENSITY:
        apply_formula(loops, function, pair, given, value, out[0])
    elif function == HFUNC:
        condition(loops, pair, given, value, out)
    else:
        invert(loops, pair, given, value, out)
    return out


def evaluate(plan: Plan, function: int, swap: bool, given: Array, value: Array) -> Array:
    """Evaluate a one-edge plan. With `swap`, `given` is the copula's second argument."""
    loop_table(plan.steps["code"].tolist(), function)
    result = np.empty(given.size)
    for part in blocks(given.size, 8 * BLOCK_ROWS):
        out = _evaluate(*plan, function, swap, from_uniform(given[part]), from_uniform(value[part]))
        result[part] = out[0] if function == LOG_DENSITY else to_uniform(out[None])[0]
    return result


@quiet
def cdf(edge: Edges, u: Array, v: Array) -> Array:
    """Return C(u, v), to full relative accuracy however small it is."""
    plan = plan_of(edge)
    family = FAMILIES[edge.code[0]]
    rotation = int(edge.rotation[0])
    u = clip_unit(u)
    v = clip_unit(v)
    result = np.empty(u.size)
    cancelled = np.full(u.size, True)
    if family.cdf is not None:
        flip_u, flip_v = flips(rotation)
        result = quick_cdf(edge, u, v)
        cancelled = result < 1e-4 * np.maximum(flip_u * v, flip_v * u) + 1e-4 * flip_u * flip_v
    for swap in (False, True):
        chosen = np.flatnonzero(cancelled & ((u > v) == swap))
        for part in blocks(chosen.size, 64):
            i = chosen[part]
            upper = np.minimum(u[i], v[i])
            value = np.maximum(u[i], v[i])
            result[i] = integrate_h(plan, swap, upper, value, _step(edge, swap, value))
    return np.clip(
        result, np.maximum(np.minimum(u, v) - (1 - np.maximum(u, v)), 0), np.minimum(u, v)
    )


@quiet
def quick_cdf(edge: Edges, u: Array, v: Array) -> Array:
    """Return C(u, v) with a small absolute error, which is all that a difference can use."""
    family = FAMILIES[edge.code[0]]
    formula = family.cdf or family.quick_cdf
    if formula is None:
        return cdf(edge, u, v)
    rotation = int(edge.rotation[0])
    flip_u, flip_v = flips(rotation)
    u = clip_unit(u)
    v = clip_unit(v)
    points = [_point(u, flip_u), _point(v, flip_v)]
    if family.scale == NORMAL:
        points = [points[0]._replace(z=ndtri(u)), points[1]._replace(z=ndtri(v))]
    return rotated_cdf(formula(*points, *edge.for_flips().arguments(0)), u, v, rotation)


def _step(edge: Edges, swap: bool, value: Array) -> Array:
    """Return the s, other than `value`, at which strong dependence can make h(value | s) a step."""
    family = FAMILIES[edge.code[0]]
    if family.ridge is None:
        return 1 - value
    flip_given, flip_value = flips(edge.rotation[0])[:: -1 if swap else 1]
    params = swapped(edge.for_flips().params, edge.code, swap)[0, : len(family.parameters)]
    log_s = family.ridge(_point(value, flip_value).log, *params)
    return -np.expm1(log_s) if flip_given else np.exp(log_s)


def integrate_h(plan: Plan, swap: bool, upper: Array, value: Array, step: Array) -> Array:
    """Return C as the integral of h(value | s) over s in (0, upper), for upper <= value.

    Under strong dependence h is nearly a step, at s = value or at s = `step`. Cutting the
    range at the latter leaves any step at the end of a piece, where the rule is finest.
    """
    cut = np.minimum(upper, step)
    start = np.stack([0 * cut, cut])[..., None]
    stop = np.stack([cut, upper])[..., None]
    s = np.maximum(start + (stop - start) * NODES, 1e-25).ravel()
    complement = (1 - stop + (stop - start) * COMPLEMENTS).ravel()
    z = np.copysign(ndtri(np.minimum(s, complement)), s - complement)
    given = np.stack([z, log_with_complement(s, complement), log_with_complement(complement, s)])
    values = np.tile(np.repeat(from_uniform(value), NODES.size, axis=1), 2)
    h = to_uniform(_evaluate(*plan, HFUNC, swap, given, values)[None]).reshape(2, -1, NODES.size)
    return ((stop - start) * h @ WEIGHTS).sum(axis=0)


def _point(u: Array, flip: int) -> Point:
    logs = from_uniform(u)
    return Point(None, logs[1 + flip], logs[2 - flip])
