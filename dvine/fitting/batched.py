"""The fits of `candidates` and `likelihood` again, on many edges at once, for the NumPy backend.

On a few hundred rows, a NumPy operation costs more to call than to compute. So here one candidate
takes its trust-region iterations on all edges together, and its density is evaluated on arrays of
(edges, points, rows). Each edge takes the steps that `fit_pair` would: read that first.
"""

from collections.abc import Callable
from functools import partial
from typing import TypeAlias

import numpy as np

from dvine.common.arrays import Array, Indices
from dvine.engine.scales import BLOCK_ROWS
from dvine.families import FAMILIES, N_PARAMS
from dvine.families.base import Point
from dvine.fitting.candidates import FitTask
from dvine.fitting.likelihood import (
    FIRST_RADIUS,
    LOWER,
    MAX_ITERATIONS,
    SPACING,
    TOLERANCE,
    UPPER,
    next_radius,
    optimistic_loglik,
    parameter_at,
)
from dvine.numerics.compiler import quiet
from dvine.numerics.quadratic import Quadratic, maximise
from dvine.numerics.threads import blocks

# Given m of the pairs, by number, and s points (m, s, k) for each: their log-likelihoods (m, s).
LogLikelihoods: TypeAlias = Callable[[Indices, Array], Array]


@quiet
def fit_in_batches(task: FitTask) -> tuple[Array, Array]:
    """Return what `fit_in_turn` does."""
    params = np.zeros(task.starts.shape)
    logliks = np.full(task.is_tried.shape, -np.inf)
    best_scores = np.full(len(task.u), task.score_to_beat)
    for c in np.flatnonzero(task.is_tried.any(axis=0)).tolist():
        edges = np.flatnonzero(task.is_tried[:, c])
        min_logliks = np.where(task.may_abandon[c], (task.penalty[c] - best_scores) / 2, -np.inf)
        code = task.code[c]
        starts = task.starts[edges, c, : N_PARAMS[code]]
        log_likelihoods = partial(_log_likelihoods, task, c, edges)
        points, logliks[edges, c] = fit_pairs(log_likelihoods, code, starts, min_logliks[edges])
        for i, coordinates in enumerate(points.T):
            params[edges, c, i] = parameter_at(code, i, coordinates)
        best_scores = np.fmin(best_scores, task.penalty[c] - 2 * logliks[:, c])
    return params, logliks


def fit_pairs(
    log_likelihoods: LogLikelihoods, code: int, points: Array, min_logliks: Array
) -> tuple[Array, Array]:
    """Fit one family to m pairs, moving the `points` (m, k). Return them, and their likelihoods."""
    pairs = np.arange(len(points))
    logliks = log_likelihoods(pairs, points[:, None])[:, 0]
    radii = np.full(len(pairs), FIRST_RADIUS)
    active = pairs.tolist()
    for _ in range(MAX_ITERATIONS):
        at_active = partial(log_likelihoods, pairs[active])
        models = _quadratic_models(at_active, code, points[active], logliks[active])
        steps = {}
        predicted_gains = {}
        for e, model in zip(active, models, strict=True):
            step, predicted_gain = maximise(model, np.inf)
            if optimistic_loglik(logliks[e], predicted_gain) < min_logliks[e]:
                continue
            if np.abs(step).max() > radii[e]:
                step, predicted_gain = maximise(model, radii[e])
            steps[e] = step
            predicted_gains[e] = predicted_gain
        active = list(steps)
        if not active:
            break

        trials = points[active] + list(steps.values())
        gains = log_likelihoods(pairs[active], trials[:, None])[:, 0] - logliks[active]
        for e, trial, gain in zip(active, trials, gains, strict=True):
            radii[e] = next_radius(radii[e], np.abs(steps[e]).max(), gain, predicted_gains[e])
            if gain > 0.0:
                points[e] = trial
                logliks[e] += gain
        active = [e for e in active if predicted_gains[e] > TOLERANCE]
        if not active:
            break
    return points, logliks


def _quadratic_models(
    log_likelihoods: Callable[[Array], Array], code: int, points: Array, logliks: Array
) -> list[Quadratic]:
    """Return each edge's model at its point, from one evaluation of all the differences."""
    m, k = points.shape
    lower = LOWER[code, :k] - points
    upper = UPPER[code, :k] - points
    h = np.where(upper > -lower, SPACING, -SPACING)
    # The stencil has a step of h in each coordinate i, and then one in i and j for each j <= i.
    unit = np.eye(k)
    pairs = [(i, j) for i in range(k) for j in range(i + 1)]
    stencil = np.array([*unit, *(unit[i] + unit[j] for i, j in pairs)])
    neighbours = points[:, None] + stencil * h[:, None]
    gains = (log_likelihoods(neighbours) - logliks[:, None]).T
    near = gains[:k]
    gradient = np.empty((m, k))
    hessian = np.empty((m, k, k))
    for (i, j), both in zip(pairs, gains[k:], strict=True):
        hessian[:, i, j] = hessian[:, j, i] = (both - near[j] - near[i]) / (h[:, i] * h[:, j])
        if i == j:
            gradient[:, i] = (2.0 * near[i] - 0.5 * both) / h[:, i]
    return list(map(Quadratic, gradient, hessian, lower, upper))


def _log_likelihoods(task: FitTask, c: int, tried: Indices, pairs: Indices, points: Array) -> Array:
    """Return the `LogLikelihoods` of candidate c, on the edges where it is `tried`."""
    edges = tried[pairs]
    m, s, k = points.shape
    n = len(task.weights)
    code = task.code[c]
    family = FAMILIES[code]
    logliks = np.zeros((m, s))
    for batch in blocks(m, BLOCK_ROWS // (n * s)):
        params = [parameter_at(code, i, points[batch, :, i, None]) for i in range(k)]
        constants = family.constants_for("log_density")(params)  # type: ignore[arg-type]
        for part in blocks(n, BLOCK_ROWS // s):
            u = _as_point(task.u[edges[batch], :, None, part], task.flip_u[c])
            v = _as_point(task.v[edges[batch], :, None, part], task.flip_v[c])
            logliks[batch] += family.log_density(u, v, *constants) @ task.weights[part]
    return logliks


def _as_point(columns: Array, flip: int) -> Point:
    return Point(columns[:, 0], columns[:, 1 + flip], columns[:, 2 - flip])
