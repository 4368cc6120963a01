"""D-vine quantile regression."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn.utils.estimator_checks import parametrize_with_checks

from dvine.regression import DVineRegressor

LEVELS = [0.1, 0.5, 0.9]
RNG = np.random.default_rng(0)
X = RNG.normal(size=(1500, 4)) @ np.triu(np.full((4, 4), 0.3) + 0.7 * np.eye(4))
NOISE = RNG.normal(size=1500)
Y = X[:, 2] - 0.5 * X[:, 0] + 0.5 * NOISE


@pytest.fixture(scope="module")
def fitted():
    return DVineRegressor(families="onepar", criterion="bic").fit(X, np.exp(Y))


def test_a_lognormal_model_is_recovered(fitted):
    assert fitted.order_.tolist() == [2, 0] and fitted.vine_.names == ("y", "x2", "x0")
    rows = X[np.abs(X).max(axis=1) < 1]
    centre = rows[:, 2] - 0.5 * rows[:, 0]
    expected = centre[:, None] + 0.5 * stats.norm.ppf(LEVELS)
    assert np.abs(np.log(fitted.predict(rows, LEVELS)) - expected).mean() < 0.05
    assert np.abs(np.log(fitted.predict(rows)) - centre - 0.125).mean() < 0.05


def test_quantiles_distribution_and_density_agree(fitted):
    quantiles = fitted.predict(X[:5], LEVELS)
    assert_array_equal(fitted.predict(X[:5], 0.5), quantiles[:, 1])
    assert_allclose(fitted.conditional_cdf(X[:5], quantiles), [LEVELS] * 5, atol=1e-6)
    above, below = (fitted.conditional_cdf(X[:5], quantiles + h) for h in (1e-5, -1e-5))
    density = np.exp(fitted.conditional_logpdf(X[:5], quantiles))
    assert_allclose(density, (above - below) / 2e-5, rtol=1e-5)


def test_only_the_edges_to_the_response_score(fitted):
    y = np.exp(Y)
    alone = DVineRegressor(order=[]).fit(X, y)
    gained = fitted.conditional_logpdf(X, y).sum() - alone.conditional_logpdf(X, y).sum()
    assert sum(entry.loglik for entry in fitted.entries_) == pytest.approx(gained)
    for entry in fitted.entries_:
        assert entry.gain == pytest.approx(2 * entry.loglik - entry.n_params * np.log(1500))
        assert entry.p_value == pytest.approx(stats.chi2.sf(2 * entry.loglik, entry.n_params))


def test_without_a_signal_the_margin_is_predicted():
    regressor = DVineRegressor(criterion="bic").fit(X, NOISE)
    assert not len(regressor.order_)
    assert_allclose(regressor.predict(X[:2], LEVELS), [np.quantile(NOISE, LEVELS)] * 2, atol=0.05)


def test_an_effect_may_fall_and_rise_again():
    regressor = DVineRegressor(order=[0]).fit(X, X[:, 0] ** 2 + 0.3 * NOISE)
    assert_allclose(regressor.predict(np.outer([-1, 0, 1], np.ones(4)), 0.5), [1, 0, 1], atol=0.25)


def test_a_frames_categories_are_discrete_and_are_drawn_by_name():
    dose = pd.cut(X[:, 2], [-9, -0.5, 0.5, 9], labels=["low", "mid", "high"])
    frame = pd.DataFrame({"dose": dose, "y": X[:, 0], "$x$": X[:, 3] > 0})
    regressor = DVineRegressor(families="onepar", order=["dose", "y", "$x$"]).fit(frame, Y)
    assert "Discrete: dose, $x$." in repr(regressor.vine_)
    covered = Y[:, None] <= pickle.loads(pickle.dumps(regressor)).predict(frame, LEVELS)
    for level in dose.categories:
        assert_allclose(covered[dose == level].mean(axis=0), LEVELS, atol=0.06)
    pyplot = pytest.importorskip("matplotlib.pyplot")
    figure = regressor.plot_effects(frame[:200])
    pyplot.close(figure)
    assert [ax.get_xlabel() for ax in figure.axes] == ["dose", "y", "$x$"]
    medians = pd.Series(regressor.predict(frame[:200], 0.5)).groupby(dose.codes[:200]).mean()
    assert_allclose(figure.axes[0].lines[1].get_ydata(), medians)


@pytest.mark.filterwarnings("ignore:X does not have valid feature names")
def test_an_array_holds_levels_and_its_type_counts():
    grades = 1 + np.digitize(X[:300, 2], [-0.5, 0.5])
    frame = pd.DataFrame({"grade": pd.Categorical(grades, ordered=True)})
    regressor = DVineRegressor(families="gaussian")
    expected = regressor.fit(frame, Y[:300]).predict(frame)
    assert_allclose(regressor.predict(grades[:, None].astype(float)), expected)
    assert_allclose(regressor.fit(grades[:, None], Y[:300]).predict(grades[:, None]), expected)


def test_the_mean_of_a_binary_response_is_its_probability():
    regressor = DVineRegressor(families="gaussian", discrete_response=True)
    regressor.fit(X[:300], Y[:300] > 0)
    assert_allclose(regressor.predict(X[:20]), 1 - regressor.conditional_cdf(X[:20], 0), atol=1e-8)


def test_a_discrete_response_has_its_own_values_as_quantiles():
    counts = stats.poisson(3).ppf(stats.norm.cdf(Y))
    regressor = DVineRegressor(families="gaussian", discrete_response=True).fit(X, counts)
    assert set(regressor.predict(X[:50], LEVELS).ravel()) <= set(counts)
    masses = np.exp(regressor.conditional_logpdf(X[:5], np.unique(counts)[None]))
    assert_allclose(masses.sum(axis=1), 1, atol=1e-6)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"criterion": "mbicv"}, "'aic', 'bic' or 'loglik'"),
        ({"discrete": 0}, r"write \[0\]"),
        ({"discrete": [4]}, "column number from 0 to 3"),
        ({"order": [1, 1]}, "twice"),
    ],
)
def test_errors_name_their_cause(options, message):
    with pytest.raises(ValueError, match=message):
        DVineRegressor(**options).fit(X, Y)


@pytest.mark.filterwarnings("ignore::UserWarning")
@parametrize_with_checks([DVineRegressor(families=["indep", "gaussian"])])
def test_it_is_a_scikit_learn_estimator(estimator, check):
    check(estimator)
