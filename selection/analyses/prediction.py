"""Fit a model to the training rows of a study, and return the predictors of the other rows."""

import numpy as np

from dvine.common.arrays import WIDE, Array, Indices, Mask
from dvine.common.scaling import moments, z_scores
from selection.analyses.terms import terms_of
from selection.lasso.percentile import percentile_lasso
from selection.responses.regression import regress
from selection.solvers.compact import Compact
from selection.statistics.columns import polynomials
from selection.study.reading import Study

_LASSO_FOLDS = 5


def by_refit(study: Study, training: Mask, variables: Indices, is_curved: bool) -> Array:
    """Predict by a regression on some columns of X. With none, the covariates are alone."""
    study = study.with_effects_of(variables)
    columns = study.seen(terms_of(study, variables).values)
    if is_curved:
        measurements = variables[study.is_continuous[variables]]
        columns = np.hstack([columns, polynomials(study.table.X[:, measurements])])
    return _predict(study, training, columns)


def by_lasso(study: Study, training: Mask, variables: Indices, rng: np.random.Generator) -> Array:
    """Predict by a cross-validated lasso on some columns of X, beside the covariates."""
    family = study.response.family
    y = family.unitless(study.response.values)[training]
    columns = study.seen(terms_of(study, variables).values)
    Z = z_scores(columns, *moments(columns[training]))
    fit = percentile_lasso(
        Compact.of(Z[training]) if Z.shape[1] > WIDE else Z[training],
        y,
        response=study.response.kind,
        cv=min(_LASSO_FOLDS, family.rarest_count(y)),
        n_repeats=1,
        covariates=study.adjusting.values[training],
        rng=rng,
    )
    # The lasso's predictor lacks the covariates' share. A regression on both supplies it.
    return _predict(study, training, (Z @ fit.coef).reshape(len(Z), -1))


def _predict(study: Study, training: Mask, columns: Array) -> Array:
    """Regress the training rows on the covariates and `columns`. Return the others' predictors."""
    family = study.response.family
    y = family.unitless(study.response.values)
    columns = np.hstack([study.adjusting.values, columns])
    Z = z_scores(columns, *moments(columns[training]))
    coef = regress(Z[training], y[training], family).coef
    return coef[0] + Z[~training] @ coef[1:]
