"""Newton's method with step halving, for one model or for a stack of them at once."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from dvine.common.arrays import Array, Floats

_MOST_STEPS = 50


class Minimum(NamedTuple):
    """Where the deviance is least. Leading axes number the models of a stack."""

    parameters: Array  # (..., q)
    covariance: Array  # (..., q, q): the inverse information, before the last step.
    deviance: Floats  # (...)


def minimise(
    deviance: Callable[[Array], Floats],
    derivatives: Callable[[Array], tuple[Array, Array]],
    start: Array,
    tolerance: float,
) -> Minimum:
    """Step until no deviance falls by `tolerance`. `derivatives` gives score and information."""
    parameters = start
    current = deviance(parameters)
    for _ in range(_MOST_STEPS):
        score, information = derivatives(parameters)
        covariance = _inverse(information)
        step = (covariance @ score[..., None])[..., 0]
        reached = deviance(parameters + step)
        while np.any(reached > current + tolerance):
            step[reached > current + tolerance] /= 2
            reached = deviance(parameters + step)
        parameters = parameters + step
        gain = current - reached
        current = reached
        if np.all(gain < tolerance):
            break
    return Minimum(parameters, covariance, current)


def _inverse(information: Array) -> Array:
    try:
        return np.asarray(np.linalg.inv(information), np.float64)
    except np.linalg.LinAlgError:  # Huge counts can drown the prior that kept it regular.
        return np.asarray(np.linalg.pinv(information, hermitian=True), np.float64)
