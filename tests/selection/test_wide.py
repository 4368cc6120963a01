"""Tables of more than 2,000 variables, from end to end."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from knockoffs import GaussianKnockoffs
from selection import KnockoffSelector
from selection.audit import plan
from selection.solvers.compact import Compact
from tests.selection.simple_parts import covariance_difference, quick_selector

RNG = np.random.default_rng(0)
X = RNG.normal(size=(80, 2050))
SIGNAL = X[:, 3] - X[:, 2040]
y = SIGNAL + RNG.normal(size=80) / 3


def recommended(**options):
    defaults = {"n_draws": 3, "fdr": 0.4, "audit": False, "n_jobs": 1, "random_state": 0}
    return KnockoffSelector.recommended(**defaults | options)


def test_nothing_is_as_large_as_a_p_by_p_matrix(monkeypatch):
    monkeypatch.setattr(plan, "N_RESPONSES", 2)
    data = np.hstack([X, RNG.normal(size=(80, 2000))])
    selector = recommended(statistic="lasso", audit=True).fit(X, y)  # This loads the code.
    tracemalloc.start()
    summary = selector.fit(data, y).summary()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 0.3 * 8 * data.shape[1] ** 2
    assert selector.get_support()[[3, 2040]].all() and "of 4,050 variables" in summary
    assert {3, 2040} <= set(selector.audit_.planted)


def test_factors_covariates_and_given_groups():
    frame = pd.DataFrame(X).rename(columns=str)
    frame["site"], age = np.array(list("abc"))[np.arange(80) % 3], X[:, 3] + RNG.normal(size=80)
    response = y + 3 * (frame["site"] == "b") + 2 * age
    selector = recommended(feature_groups={"2040": "pair", "2041": "pair"})
    found = selector.fit(frame, response, covariates=age).get_feature_names_out()
    assert {"3", "2040", "2041", "site"} <= set(found) and len(found) < 8


def test_two_classes_and_the_workers_do_not_matter():
    one, two = (recommended(n_jobs=jobs).fit(X, SIGNAL > 0) for jobs in (1, 2))
    assert set(one.selection_.ranking[:2]) == {3, 2040}
    assert_array_equal(one.statistics_, two.statistics_)


def test_anothers_statistic_gets_plain_arrays():
    def statistic(real, knockoff, response, random_state):
        assert_array_equal(real, X)
        return 1.0 * (np.arange(knockoff.shape[1]) < 20)

    q_values = recommended(statistic=statistic, rule="ebh").fit(X, y).q_values_
    assert q_values[:20].max() < 0.2 and q_values[20:].min() == 1


def test_the_published_lasso_is_exact_up_to_2000_variables_whatever_their_levels(monkeypatch):
    class Used(Exception):
        pass

    def refuse(*arguments, **options):
        raise Used

    monkeypatch.setattr(Compact, "of", refuse)
    with pytest.raises(Used):
        recommended(statistic="lasso", effects="linear").fit(X[:30, :2001], y[:30])
    frame = pd.DataFrame(X[:30, :1999]).rename(columns=str).assign(site=list("abc") * 10)
    selector = recommended(statistic="lasso", effects="linear", n_draws=1)
    assert selector.fit(frame, y[:30], covariates=X[:30, -1]).statistics_.any()


@pytest.mark.parametrize(
    ("selector", "message"),
    [
        (KnockoffSelector(), "limit of 2,000 variables.*vine.*--recommended.*max_variables"),
        (KnockoffSelector("mvr"), "limit of 2,000 variables.*--recommended"),
        (recommended(max_variables=2049), "2,050 variables is past the limit of 2,049"),
        (recommended(max_variables=0), "max_variables must be an integer of at least 1"),
        (recommended(feature_groups=["all"] * 2050), "group 'all' has 2,050 variables"),
    ],
)
def test_what_cannot_go_wide_is_refused_by_name(selector, message):
    with pytest.raises(ValueError, match=message):
        selector.fit(X, y)


def test_the_limit_can_be_raised(monkeypatch):
    monkeypatch.setattr("knockoffs.limits.MAX_VARIABLES", 10)
    with pytest.raises(ValueError, match="limit of 10 variables"):
        quick_selector().fit(X[:, :12], y)
    selector = quick_selector(max_variables=12).fit(X[:, :12], y)
    assert isinstance(selector.sampler_, GaussianKnockoffs)
    assert selector.selection_.settings["max_variables"] == 12


def test_duplicates_are_sent_to_the_automatic_groups():
    with pytest.warns(UserWarning, match=r"x0 = x2050.*feature_groups='auto'"):
        recommended(statistic=covariance_difference, n_draws=1).fit(np.c_[X, X[:, 0]], y)
