"""The predicted power, against a selection whose power has a formula."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm, zscore

from selection import KnockoffSelector, detectable
from selection.core.options import Options
from selection.core.plan import make_plan
from selection.core.planting import with_rows
from selection.designs import gaussian_ar1
from selection.study.sides import Sides
from tests.selection.analyses.studies import study
from tests.selection.simple_parts import IndependentNormal, linear_data


def z_test(X, knockoff, y, random_state):
    """Select where the correlation with y is more than four standard errors."""
    r = zscore(X).T @ zscore(y) / len(y)
    return 1.0 * (np.abs(r) * np.sqrt(len(y) / (1 - r**2)) > 4)


def selector_of(statistic=z_test, **options):
    options = {"rule": "pooled", "n_draws": 5, "n_jobs": 1, "random_state": 0} | options
    return KnockoffSelector(options.pop("sampler", IndependentNormal()), statistic, **options)


def test_the_power_is_that_of_the_z_test_at_any_number_of_rows():
    X, noise = linear_data(n=400, p=10, signals=0)
    y = 10 * zscore(noise)
    effects = np.array([1.5, 2.0, 3.0])
    found = detectable(selector_of(), X, y, rows=[200, 400, 800], effects=effects, n_runs=1000)
    exact = norm.cdf(np.sqrt(found.rows)[:, None] * effects / 10 - 4)
    assert_allclose(found.power, exact, atol=0.1)
    assert_allclose(found.smallest, 10 * (4 + norm.ppf(0.8)) / np.sqrt(found.rows), rtol=0.1)
    assert "800 rows (extrapolated)" in repr(found) and "400 rows (" not in repr(found)


@pytest.mark.parametrize("name", ["logistic", "multinomial", "ordinal", "poisson", "cox"])
def test_every_response_has_a_rising_curve(name):
    def statistic(X, knockoff, y, random_state):
        return z_test(X, knockoff, y if y.ndim == 1 else y[:, 0], random_state)

    X, y, covariates, kind = study(name)
    selector = selector_of(statistic, sampler="sweep", response=kind)
    found = detectable(selector, X, y, covariates=covariates, rows=[100], n_runs=40)
    assert found.power[0, 0] < 0.4 and found.power[0, -1] > 0.6 and found.effects.min() > 1


def test_added_rows_are_new_and_keep_the_correlations():
    X = gaussian_ar1(300, 6, rho=0.6, random_state=0)
    plan = make_plan(Options.of(selector_of(sampler="sweep")), X, X[:, 0] ** 3 + X[:, 1], Sides())
    added = with_rows(plan, 900).study.table.X[300:]
    assert not np.isin(added, X).any()
    assert_allclose(np.corrcoef(added.T), np.corrcoef(X.T), atol=0.15)


def test_added_rows_of_a_trial_keep_the_main_effects():
    X, noise = linear_data(n=200, p=4, signals=0)
    sides = Sides(treatment=np.arange(200) % 2)
    plan = make_plan(Options.of(selector_of(sampler="sweep")), X, 5 * X[:, 0] + noise, sides)
    larger = with_rows(plan, 600).study
    assert np.std(larger.response.values - 5 * larger.table.X[:, 0]) == pytest.approx(1, abs=0.15)


def test_the_published_rule_gets_enough_signals_and_bad_sizes_are_refused():
    X, y = linear_data(p=12)
    assert detectable(selector_of(rule="ebh"), X, y, n_runs=20).n_signals == 10
    with pytest.raises(ValueError, match="odds ratios per standard deviation"):
        detectable(selector_of(), X, y > 0, effects=[-1])
    with pytest.raises(ValueError, match="rows must be"):
        detectable(selector_of(), X, y, rows=[3])
