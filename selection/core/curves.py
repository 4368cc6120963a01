"""Whether the statistic looks for curved effects.

Where effects are linear, the extra columns cost power. So "auto" asks the data, by a score test:
fit a linear model to the variables and one set of knockoffs, and see whether a curved column of
either explains what is left. Swapping a variable with that knockoff changes nothing in the test. It
is not one of the knockoffs behind W, though, so a null variable that raises a false alarm gains a
little. Those alarms are kept to one table in twenty.
"""

from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from dvine.common.arrays import Array, Indices, stripes
from knockoffs.adapters import Adapter
from selection.adjustment import adjusted, covariate_basis
from selection.audit.planted_model import lasso_support
from selection.core.draws import draw_knockoff
from selection.core.plan import Plan
from selection.execution.seeds import Stream, spawn_seed
from selection.limits import MAX_AUTO_CURVED
from selection.responses.regression import regress
from selection.solvers.compact import Compact
from selection.statistics.columns import ModelColumns, polynomials
from selection.study.reading import Study, columns_at

_FALSE_ALARMS = 0.05  # Per table.


def choose_columns(plan: Plan, sampler: Adapter) -> ModelColumns:
    """Return the statistic's columns: with the curved ones if they are asked for, or called for."""
    study = plan.study
    effects = plan.options.effects
    linear = ModelColumns(
        study.hypotheses.indicators, plan.statistic.compact_past, treatment=study.treatment
    )
    is_narrow = len(study.hypotheses.tested) <= MAX_AUTO_CURVED
    may_choose = plan.statistic.fits_lines and is_narrow and study.treatment is None
    if effects == "linear" or (effects == "auto" and not may_choose):
        return linear
    curved = np.flatnonzero(study.is_continuous[study.hypotheses.tested])
    if effects == "auto" and len(curved):
        drawn = draw_knockoff(sampler, plan.sampler.X, spawn_seed(plan.seed, Stream.CURVES), 0)
        knockoff = columns_at(drawn, plan.tested_columns)
        rng = np.random.default_rng(spawn_seed(plan.seed, Stream.CURVES))
        if not shows_curves(study, knockoff, linear, curved, rng):
            return linear
    return replace(linear, curved=curved)


def shows_curves(
    study: Study, knockoff: Array, linear: ModelColumns, curved: Indices, rng: np.random.Generator
) -> bool:
    """Test the polynomials of the `curved` variables and knockoffs, by Bonferroni's rule."""
    X = study.tested_X
    n = len(X)
    both = Compact.of(np.hstack([linear.indicators.expand(table) for table in (X, knockoff)]))
    family = study.response.family
    y = family.unitless(study.response.values)
    basis = study.covariates.basis
    in_model = np.hstack([basis, both[:, lasso_support(both, study.response, basis, rng)]])
    scores = family.score(y, regress(in_model, y, family).predictor).reshape(n, -1)
    in_model = covariate_basis(in_model, n)

    largest = 0.0
    for part in stripes(n, len(curved)):
        lines = np.vstack([X[:, curved[part]], knockoff[:, curved[part]]])
        for line, curves in zip(np.split(lines, 2), np.split(polynomials(lines), 2), strict=True):
            largest = max(largest, _largest_chi_square(scores, curves, np.tile(line, 2), in_model))
    n_tests = 4 * len(curved) * scores.shape[1]
    freedom = 1 - (in_model.shape[1] + 1) / n  # The fit has taken the rest out of the scores.
    return bool(freedom * largest > ndtri(_FALSE_ALARMS / 2 / n_tests) ** 2)


def _largest_chi_square(scores: Array, curves: Array, lines: Array, basis: Array) -> float:
    """Score each curve beyond its line and the model. Every row brings its own variance."""
    lines = adjusted(lines - lines.mean(axis=0), basis)
    curves = adjusted(curves - curves.mean(axis=0), basis)
    lines = lines / np.maximum(np.linalg.norm(lines, axis=0), np.finfo(float).tiny)
    curves = curves - lines * np.sum(lines * curves, axis=0)
    return float(np.max((scores.T @ curves) ** 2 / ((scores**2).T @ curves**2 + 1e-300)))
