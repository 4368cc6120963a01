"""A sparse model of y that can stand in for the truth, and new responses simulated from it.

A cross-validated lasso proposes variables. It keeps too many and shrinks their effects, so
backward elimination by BIC prunes them and a refit restores their size.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from dvine.common.arrays import Array, Indices
from dvine.common.scaling import standardised
from selection.adjustment import covariate_basis
from selection.lasso.percentile import coefficient_sizes, percentile_lasso
from selection.responses.encoding import Response
from selection.responses.regression import regress
from selection.solvers.compact import Compact


@dataclass(frozen=True)
class PlantedModel:
    """A truth on the rows of a given X.

    Attributes
    ----------
    support : ndarray of int
        The columns that have an effect.
    predictor : ndarray with n rows
        The linear predictor, with the covariates' share.
    response : Response
        What the model imitates, without its units.
    n_covariates : int
    keeps_rows : bool
        Whether each row keeps the size of its residual.
    """

    support: Indices
    predictor: Array
    response: Response
    n_covariates: int
    keeps_rows: bool = False

    def simulate(self, rng: np.random.Generator, added: Array | None = None) -> Array:
        """Draw a new response. `added` is an effect that the model does not have."""
        n_effects = len(self.support) + self.n_covariates
        family = self.response.family
        if added is not None:
            return family.simulate(self.response.values, self.predictor, n_effects, rng, added)
        simulate = family.simulate_by_row if self.keeps_rows else family.simulate
        return simulate(self.response.values, self.predictor, n_effects, rng)


def fit_planted_model(
    X: Array | Compact,
    response: Response,
    rng: np.random.Generator,
    covariates: Array | None = None,
) -> PlantedModel:
    """Fit a sparse model to `X`, which has no constant column, and a response."""
    n = len(X)
    family = response.family
    basis = covariate_basis(covariates, n)
    n_covariates = basis.shape[1]
    Z = X if isinstance(X, Compact) else standardised(X)
    y = family.unitless(response.values)
    support = lasso_support(Z, response, basis, rng)
    n_predictors = math.prod(family.predictor_shape(y))  # A row has several with several classes.

    n_fixed = 1 + n_covariates  # With the intercept.
    fit = regress(np.hstack([basis, Z[:, support]]), y, family)
    while len(support):
        wald = (fit.coef**2 / fit.variance)[n_fixed:].reshape(len(support), -1).sum(axis=1)
        weakest = np.argmin(wald)
        others = np.delete(support, weakest)
        start = np.delete(fit.coef, n_fixed + weakest, axis=0)
        smaller = regress(np.hstack([basis, Z[:, others]]), y, family, start)
        if smaller.deviance - fit.deviance > n_predictors * np.log(n):
            break
        support = others
        fit = smaller
    return PlantedModel(support, fit.predictor, replace(response, values=y), n_covariates)


def lasso_support(
    Z: Array | Compact, response: Response, basis: Array, rng: np.random.Generator
) -> Indices:
    """Return the columns that a cross-validated lasso uses most: too few to fit every row."""
    family = response.family
    y = family.unitless(response.values)
    folds = min(5, family.rarest_count(y))
    lasso = percentile_lasso(
        Z, y, response=response.kind, cv=folds, n_repeats=1, covariates=basis, rng=rng
    )
    sizes = coefficient_sizes(lasso)
    most = (len(Z) - basis.shape[1]) // (3 * math.prod(family.predictor_shape(y)))
    return np.sort(np.argsort(-sizes, kind="stable")[: min(np.count_nonzero(sizes), most)])
