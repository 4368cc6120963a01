"""The marginal tests against their literal formula, and the global test's level and power."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from selection import associations
from tests.selection.simple_parts import linear_data, plain_selector


def normal_scores(values):
    return stats.norm.ppf(stats.rankdata(values) / (len(values) + 1))


def test_p_values_follow_the_formula_and_q_values_the_rule():
    rng = np.random.default_rng(0)
    z = rng.normal(size=80)
    X = np.exp(rng.normal(size=(80, 6)) + z[:, None])
    y = z + np.log(X[:, 0]) + rng.standard_t(3, 80)
    design = np.column_stack([np.ones(80), z])

    def rest(values):
        return values - design @ np.linalg.lstsq(design, values)[0]

    r = rest(normal_scores(rest(y)))
    expected = []
    for column in X.T:
        x = rest(normal_scores(column))
        variance = max(np.sum((x * r) ** 2), np.sum(x**2) * np.mean(r**2)) * 80 / 78
        expected.append(stats.chi2.sf((x @ r) ** 2 / variance, 1))
    found = associations(X, y, covariates=z)
    assert_allclose(found.p_values, expected, rtol=1e-4)
    assert_allclose(found.q_values, stats.false_discovery_control(found.p_values))


def test_a_factor_against_classes_is_close_to_pearsons_test():
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"f": rng.choice(list("abcd"), 3000), "g": rng.choice(list("abc"), 3000)})
    y = rng.choice(list("pqr"), 3000)
    pearson = [stats.chi2_contingency(pd.crosstab(X[name], y)).pvalue for name in X]
    assert_allclose(associations(X, y).p_values, pearson, atol=0.02)


def unequal_rows(rng):
    sizes = np.where(np.arange(60) < 12, 3.0, 1.0)
    return rng.normal(size=(60, 15)) * sizes[:, None], rng.normal(size=60) * sizes


def rare_ones_and_few_events(rng):
    X = rng.permuted(np.tile(np.arange(200) < 5, (40, 1)), axis=1).T
    return X, np.column_stack([rng.random(200), np.arange(200) < 15])


@pytest.mark.filterwarnings("ignore::UserWarning")  # Noise can look like a copy of a rare event.
@pytest.mark.parametrize("design", [unequal_rows, rare_ones_and_few_events])
def test_pure_noise_is_rejected_at_the_level(design):
    rng = np.random.default_rng(0)
    results = [associations(*design(rng), random_state=rng) for _ in range(100)]
    most = stats.binom.ppf(0.995, 100, 0.05)
    assert sum(found.global_p <= 0.05 for found in results) <= most
    assert sum(found.q_values.min() <= 0.05 for found in results) <= most


def test_many_weak_associations_are_found_where_no_single_one_is():
    rng = np.random.default_rng(0)
    y = rng.normal(size=60)
    y -= y.mean()
    noise = rng.normal(size=(60, 200))
    noise -= np.outer(y, y @ noise) / (y @ y)
    found = associations(noise + 0.2 * y[:, None], y)  # Every correlation is about 0.2.
    assert found.global_p < 0.01 and found.q_values.min() > 0.05
    assert repr(found).startswith("Together the variables")


def test_an_empty_selection_says_which_kind_it_is():
    X, y = linear_data(n=100, p=15, signals=0)
    assert "no clear signal" in " ".join(plain_selector().fit(X, y).summary().split())
    selector = plain_selector(statistic=lambda X, *_, **__: np.zeros(15)).fit(X + y[:, None], y)
    text = " ".join(selector.summary().split())
    assert "15 of 15 variables are associated" in text and "stand in for each other" in text


def test_oversampled_rows_take_no_part_and_a_constant_is_not_tested():
    X, y = linear_data(p=5, signals=2)
    X[:, 4] = 1
    with pytest.warns(UserWarning):
        alone = associations(X, y > 1.5)
        found = plain_selector(oversample=True).fit(X, y > 1.5).associations_
    assert_allclose(found.p_values, alone.p_values)
    assert found.q_values[4] == 1 and np.isnan(found.estimate[4])
