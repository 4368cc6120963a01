"""The percentile lasso: a lasso whose penalty is a percentile of several cross-validated ones.

On standardised columns, with a free intercept b and weights w that sum to 1, the lasso minimises

    Σ w_i loss(y_i, b + x_i β) + λ Σ |β_j|,

where the loss is that of the response's family, such as half the squared error. One
cross-validation picks a λ that depends much on how the rows fell into folds. Repeating it and
taking the median of the picks removes most of that noise.
"""

import bisect
import math
from collections.abc import Iterator
from dataclasses import dataclass
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from dvine.common.arrays import Array, Floats, Indices
from dvine.common.validation import Seed, as_count, as_generator
from selection.lasso.forecast import penalty_by_forecast
from selection.lasso.problem import N_PENALTIES, LassoProblem
from selection.solvers.compact import Compact

_ROUNDING = 1e-9  # Of a rank. NumPy's may fall on either side of a whole number.


@dataclass(frozen=True)
class LassoFit:
    """A fitted lasso.

    Attributes
    ----------
    coef : ndarray of shape (p,), or (p, K) for K classes of a multinomial response
        For the columns scaled to mean 0 and variance 1. A constant column gets 0.
    intercept : float, or ndarray of shape (K,)
    penalty : float
        The λ of the fit; 0 if no column is correlated with the response at all.
    """

    coef: Array
    intercept: Floats
    penalty: float


def coefficient_sizes(fit: LassoFit) -> Array:
    """Return the size of each column's coefficient, summed over the classes, (p,)."""
    return np.abs(fit.coef).reshape(len(fit.coef), -1).sum(axis=1)


def percentile_lasso(
    X: ArrayLike | Compact,
    y: ArrayLike,
    *,
    logistic: bool = False,
    response: str | None = None,
    cv: int = 5,
    n_repeats: int = 10,
    percentile: float = 50,
    weights: ArrayLike | None = None,
    covariates: ArrayLike | None = None,
    rng: Seed = None,
) -> LassoFit:
    """Fit a lasso at a percentile of the penalties that repeated cross-validation picks.

    Parameters
    ----------
    X : array_like of shape (n, p)
        In any units: the columns are standardised.
    y : array_like of shape (n,), or (n, 2) for times and events
        Numbers; classes are 0, 1, ...
    logistic : bool, default False
        Short for ``response="logistic"``.
    response : str, optional
        The family, as in `selection.KnockoffSelector`; linear by default. Each fold gets its
        share of every class.
    cv : int, default 5
        Folds in each cross-validation.
    n_repeats : int, default 10
        Cross-validations, each with its own random folds.
    percentile : float, default 50
        From 0 to 100. A higher one gives a sparser fit.
    weights : array_like of shape (n,), optional
        Positive weights of the rows, in the fit and in the held-out loss.
    covariates : array_like of shape (n, c), optional
        Always in the model, without a penalty. Their coefficients are not returned.
    rng : int, Generator or None

    Returns
    -------
    LassoFit

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> X = rng.standard_normal((200, 8))
    >>> y = 3 * X[:, 2] + rng.standard_normal(200)
    >>> int(np.argmax(percentile_lasso(X, y, logistic=False, rng=rng).coef))
    2
    """
    cv, n_repeats = as_count(cv, "cv", 2), as_count(n_repeats, "n_repeats", 1)
    if not (isinstance(percentile, Real) and 0 <= percentile <= 100):
        raise ValueError(f"percentile must be a number from 0 to 100, got {percentile!r}.")
    generator = as_generator(rng)
    if logistic and response not in (None, "logistic"):
        raise ValueError(f"logistic=True contradicts response={response!r}.")
    kind = response or ("logistic" if logistic else "linear")
    problem = LassoProblem(X, y, kind, weights, covariates)
    repeats = (problem.folds(cv, generator) for _ in range(n_repeats))
    if problem.is_tall and n_repeats > 2 and problem.penalties[0] > 0:
        penalty = penalty_by_forecast(problem, repeats, percentile)
    else:
        picks = _deciding_picks(problem, repeats, n_repeats, percentile)
        penalty = float(np.percentile(problem.penalties[picks], percentile))
    return LassoFit(*problem.fit(penalty), penalty)


def _deciding_picks(
    problem: LassoProblem, repeats: Iterator[Indices], n_repeats: int, percentile: float
) -> list[int]:
    """Return each repeat's best place on the grid, or one that gives the same percentile.

    The median of ten depends on the fifth and the sixth alone. So once six picks are known, a curve
    need only be followed until it has passed them; and if six are the same, the rest do not matter.
    """
    rank = (n_repeats - 1) * (1 - percentile / 100)  # The grid runs from large to small.
    first, last = math.floor(rank - _ROUNDING), math.ceil(rank + _ROUNDING)
    picks: list[int] = []
    for cv_curve in problem.cv_curves(repeats):
        to_come = n_repeats - len(picks)
        earliest = picks[first - to_come] if first >= to_come else 0
        latest = picks[last] if last < len(picks) else N_PENALTIES
        pick = latest if earliest == latest else cv_curve(past=latest).argmin()
        bisect.insort(picks, int(pick))
    return picks
