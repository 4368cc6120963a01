"""An unpenalised regression in any family.

`regress` has a weak normal prior, which keeps it finite on duplicated columns and on separable
classes. That suits the audit's model, predictions, and the effects' directions. An estimate that is
to be published comes from `maximum_likelihood`, whose prior is too wide to move a printed digit.
"""

from typing import NamedTuple

import numpy as np

from dvine.common.arrays import Array, Floats
from selection.responses.base import ResponseFamily
from selection.responses.newton import minimise

_WEAK_PRIOR = 2.5  # The deviation of an effect per standard deviation of its column.
_FLAT_PRIOR = 1e4
# An estimate with more variance than this is held by the prior alone: it does not exist.
LARGEST_VARIANCE = 1e4


class Regression(NamedTuple):
    """A fit. That of a stack of models has their leading axes."""

    coef: Array  # The intercept first. A matrix, if a row has several predictors.
    covariance: Array  # Of the flattened coefficients, up to the family's dispersion.
    predictor: Array
    deviance: Floats  # With the prior's penalty.

    @property
    def variance(self) -> Array:
        """The covariance's diagonal, in the shape of `coef`."""
        return self.covariance.diagonal(axis1=-2, axis2=-1).reshape(self.coef.shape)


def regress(
    Z: Array,
    y: Array,
    family: ResponseFamily,
    start: Array | None = None,
    *,
    prior_sd: float = _WEAK_PRIOR,
    tolerance: float = 1e-6,
) -> Regression:
    """Find the posterior mode for (n, k) standardised columns and a unitless y.

    If the family has one predictor a row, Z may be a stack of tables, (..., n, k).
    """
    *stack, n, k = Z.shape
    of_row = family.predictor_shape(y)
    columns = np.ones((*stack, 1 + k, n))  # Row by row in memory, a stack would be far slower.
    columns[..., 1:, :] = Z.mT
    design = columns.mT
    precision = np.full((1 + k, *of_row), prior_sd**-2)
    precision[0] = 0.0
    shape = (*stack, *precision.shape)
    precision = precision.ravel()

    def predict(coef: Array) -> Array:
        return (design @ coef.reshape(*stack, 1 + k, -1)).reshape(*stack, n, *of_row)

    def deviance(coef: Array) -> Floats:
        return family.deviance(y, predict(coef), coef**2 @ precision)

    def derivatives(coef: Array) -> tuple[Array, Array]:
        predictor = predict(coef)
        score = columns @ family.score(y, predictor).reshape(*stack, n, -1)
        information = family.information(y, predictor, design)
        return score.reshape(coef.shape) - precision * coef, information + np.diag(precision)

    start = np.broadcast_to(0.0 if start is None else start, shape).reshape(*stack, -1)
    coef, covariance, reached = minimise(deviance, derivatives, start, tolerance)
    return Regression(coef.reshape(shape), covariance, predict(coef), reached)


def maximum_likelihood(
    Z: Array, y: Array, family: ResponseFamily, start: Array | None = None
) -> Regression:
    """Like `regress`, but with a flat prior, and to many digits."""
    return regress(Z, y, family, start, prior_sd=_FLAT_PRIOR, tolerance=1e-12 * len(y))
