"""Ordered classes: the profile likelihood against a literal one, and a selection."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import minimize
from scipy.special import expit
from scipy.stats import norm, rankdata

from selection import KnockoffSelector
from selection.responses.encoding import encode_response
from selection.responses.ordinal import FAMILY
from selection.responses.regression import maximum_likelihood
from selection.statistics.blend import BlendStatistic


def grades(n, coef, seed):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n, len(coef)))
    return X, 1.0 * np.digitize(X @ coef + rng.logistic(size=n), [-2, 0, 0.5, 3])


def test_the_fit_maximises_the_literal_likelihood_and_has_its_curvature():
    X, y = grades(200, [1.0, -0.5], seed=0)
    classes = y.astype(int)

    def loss(parameters):
        ends = np.r_[-np.inf, parameters[2:], np.inf]
        predictor = X @ parameters[:2]
        masses = expit(ends[classes + 1] - predictor) - expit(ends[classes] - predictor)
        return -np.log(masses.clip(1e-300)).sum()

    best = minimize(loss, [0, 0, -2, 0, 0.5, 3], method="BFGS", jac="3-point").x
    steps = 1e-4 * np.eye(6)
    hessian = [
        [
            loss(best + a + b) - loss(best + a - b) - loss(best - a + b) + loss(best - a - b)
            for a in steps
        ]
        for b in steps
    ]
    fit = maximum_likelihood(X, y, FAMILY)
    assert_allclose(fit.coef[1:], best[:2], atol=1e-6)
    assert_allclose(fit.covariance[1:, 1:], np.linalg.inv(np.array(hessian) / 4e-8)[:2, :2], 1e-4)


def test_simulated_grades_keep_their_sizes_and_effects():
    X, y = grades(4000, [1.0], seed=1)
    drawn = FAMILY.simulate(y, X[:, 0], 1, np.random.default_rng(2))
    assert_array_equal(np.sort(drawn), np.sort(y))
    assert maximum_likelihood(X, drawn, FAMILY).coef[1] == pytest.approx(1, abs=0.1)


def test_only_the_order_counts_and_a_grade_may_be_rare():
    X, y = grades(200, [1.5, -1.5, 0, 0, 0, 0], seed=3)
    y[y.argmax()] = 5
    selector = KnockoffSelector.recommended(response="ordinal", n_draws=6, random_state=0)
    W = selector.fit(X, y).statistics_
    assert_array_equal(selector.directions_[:2], [1, -1])
    assert "6 ordered classes" in selector.summary()
    assert selector.audit_.power > 0.8
    assert_array_equal(selector.set_params(audit=False).fit(X, 10**y).statistics_, W)


def test_the_statistic_is_the_linear_one_of_the_normal_scores():
    X, y = grades(100, [1.5, -1.5, 0, 0], seed=4)
    scores = norm.ppf(rankdata(y) / 101)
    W = BlendStatistic(response="ordinal")(X, X[::-1], y)
    assert_allclose(W, BlendStatistic(response="linear")(X, X[::-1], scores))


def test_a_measurement_is_refused():
    with pytest.raises(ValueError, match="at most 50 classes"):
        encode_response(np.arange(60.0), "ordinal")
