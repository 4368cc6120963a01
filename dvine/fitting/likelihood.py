"""Maximum likelihood for pair copulas, as a race.

Each candidate family climbs its log-likelihood by a trust-region Newton method, with derivatives
from finite differences. The quadratic model behind a step also forecasts how high the climb will
end. A candidate whose forecast falls well short of the best score so far can be given up there.
"""

from typing import Any, NamedTuple

import numpy as np

from dvine.common.arrays import Array, Indices, Mask
from dvine.engine.row_loops import LOG_DENSITY
from dvine.families import FAMILIES, MAX_PARAMS
from dvine.families.base import from_coordinate
from dvine.numerics.compiler import kernel, routine, rows
from dvine.numerics.linking import call
from dvine.numerics.primitives import total
from dvine.numerics.quadratic import best_step

_DIFFERENCE = 1e-4
_CONVERGED = 1e-5  # A step that promises less log-likelihood than this is the last.
_OPTIMISM, _SLACK = 2.0, 0.5  # Give up if twice the forecast gain, plus 0.5, is still too little.
_VALUE, _RISE = (
    0,
    1,
)  # Kept for mixed derivatives: a parameter one difference on, and what it gains.


def _tabulate() -> tuple[Indices, Indices, Array, Array]:
    kinds = np.zeros((len(FAMILIES), MAX_PARAMS), dtype=np.int64)
    limits, box = np.zeros((2, len(FAMILIES), MAX_PARAMS, 2))
    for code, family in enumerate(FAMILIES):
        for k, parameter in enumerate(family.parameters):
            kinds[code, k], limits[code, k] = parameter.coordinate, parameter.limits
            box[code, k] = np.sort(parameter.to_coordinate(parameter.limits))
    return np.array([len(family.parameters) for family in FAMILIES]), kinds, limits, box


# By family code and parameter.
N_PARAMS, _KINDS, _LIMITS, _BOX = _tabulate()


class _Problem(NamedTuple):
    """One candidate on one edge, with scratch space."""

    loop: Any
    code: int
    u: Array
    flip_u: int
    v: Array
    flip_v: int
    point: Array  # The best search coordinates so far.
    params: Array  # The parameters being tried.
    terms: Array
    weights: Array


class _Space(NamedTuple):
    """The arrays of `best_step`."""

    step: Array
    box: Array
    model: Array
    work: Array


@kernel
def run_race(
    loops: Any,
    menu: Indices,
    prices: Array,
    give_up: Mask,
    weights: Array,
    first: Array,
    second: Array,
    to_beat: float,
    points: Array,
    loglik: Array,
) -> None:
    """Fit c candidates to m edges, in place.

    `menu` (c, 3) holds each candidate's family code and flips, and `first` and `second` (m, 3, n)
    each edge's two columns. A candidate leads if its log-likelihood less its price exceeds
    `to_beat`, and that of every earlier one. `give_up` (c,) marks those that may be stopped if they
    are unlikely to. `points` (m, c, k) turns from starting coordinates into parameters. `loglik`
    (m, c) is filled wherever it holds NaN. `weights` (n,) may be empty.
    """
    k = MAX_PARAMS
    terms, point = np.empty(first.shape[2]), np.empty(k)
    space = _Space(np.empty(k), np.empty((k, 2)), np.empty((k, k + 1)), np.empty((k, k + 1)))
    for edge in range(len(first)):
        u, v, lead = first[edge], second[edge], to_beat
        for c in range(len(menu)):
            if np.isnan(loglik[edge, c]):
                code, flip_u, flip_v = menu[c, 0], menu[c, 1], menu[c, 2]
                loop = loops[code, LOG_DENSITY]
                problem = _Problem(
                    loop, code, u, flip_u, v, flip_v, point, points[edge, c], terms, weights
                )
                loglik[edge, c] = _climb(
                    problem, space, lead + prices[c] if give_up[c] else -np.inf
                )
                lead = max(lead, loglik[edge, c] - prices[c])


@routine
def _climb(problem: _Problem, space: _Space, needed: float) -> float:
    """Maximise from the coordinates in `problem.params`, and leave the parameters there."""
    k, point, (step, box, model, work) = N_PARAMS[problem.code], problem.point, space
    for i in range(k):
        point[i] = problem.params[i]
        problem.params[i] = _parameter(problem, i, 0.0)
    height, radius = _loglik(problem), 0.5
    for _ in range(200):
        _local_model(problem, space, height)
        promised = best_step(k, model, box, np.inf, step, work)
        if height + _OPTIMISM * promised + _SLACK < needed:
            break
        while True:
            if _length(step, k) > radius:
                promised = best_step(k, model, box, radius, step, work)
            for i in range(k):
                problem.params[i] = _parameter(problem, i, step[i])
            gained, length = _loglik(problem) - height, _length(step, k)
            if gained > 0.75 * promised:
                radius = max(radius, 2.0 * length)
            elif not gained > 0.25 * promised:
                radius = length / 3.0
            if gained > 0.0 or not promised > _CONVERGED:
                break
        if gained > 0.0:
            height += gained
            for i in range(k):
                point[i] += step[i]
        if not promised > _CONVERGED:
            break
    for i in range(k):
        problem.params[i] = _parameter(problem, i, 0.0)
    return height


@routine
def _local_model(problem: _Problem, space: _Space, height: float) -> None:
    """Write the room to move, and the gradient and Hessian, by differences into that room."""
    k, params, (delta, box, model, work) = N_PARAMS[problem.code], problem.params, space
    for i in range(k):
        for end in range(2):
            box[i, end] = _BOX[problem.code, i, end] - problem.point[i]
        delta[i] = _DIFFERENCE if box[i, 0] + box[i, 1] > 0.0 else -_DIFFERENCE
        here = params[i]
        params[i] = _parameter(problem, i, 2.0 * delta[i])
        far = _loglik(problem) - height
        params[i] = work[i, _VALUE] = _parameter(problem, i, delta[i])
        near = work[i, _RISE] = _loglik(problem) - height
        model[i, k] = (2.0 * near - 0.5 * far) / delta[i]
        model[i, i] = (far - 2.0 * near) / (delta[i] * delta[i])
        for j in range(i):
            kept, params[j] = params[j], work[j, _VALUE]
            both = _loglik(problem) - height
            model[i, j] = model[j, i] = (both - work[j, _RISE] - near) / (delta[i] * delta[j])
            params[j] = kept
        params[i] = here


@routine
def _loglik(problem: _Problem) -> float:
    loop, _, u, flip_u, v, flip_v, _, params, terms, weights = problem
    call(loop, params, u, flip_u, v, flip_v, terms)
    if weights.size:
        for i in rows(terms.size):
            terms[i] *= weights[i]
    return total(terms)


@routine
def _parameter(problem: _Problem, i: int, offset: float) -> float:
    """Return the value of parameter i at `offset` from the current point."""
    value = from_coordinate(_KINDS[problem.code, i], problem.point[i] + offset)
    return min(max(value, _LIMITS[problem.code, i, 0]), _LIMITS[problem.code, i, 1])


@routine
def _length(step: Array, k: int) -> float:
    longest = 0.0
    for i in range(k):
        longest = max(longest, abs(step[i]))
    return longest
