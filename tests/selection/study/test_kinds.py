"""Factors, covariates and groups, from the selector's fit to its files."""

import json
import pickle
import warnings

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats.contingency import association as cramer
from scipy.stats.contingency import crosstab
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import Ridge

from knockoffs import SweepKnockoffs
from knockoffs.layout import Indicators
from selection import KnockoffSelector, LassoStatistic
from selection.results import write_results
from selection.study.clusters import association
from selection.study.factors import as_table, pool_rare_levels
from tests.selection.simple_parts import covariance_difference, linear_data


def selector(**options):
    quick = {"n_draws": 5, "audit": False, "n_jobs": 1, "random_state": 0, "statistic": QUICK}
    return KnockoffSelector.recommended(**quick | options)


QUICK = LassoStatistic(cv=3, n_repeats=1)
RNG = np.random.default_rng(0)
X, _ = linear_data(p=6, signals=0)
CODES = RNG.integers(3, size=120)
Y = 2.0 * (CODES == 1) + X[:, 0] + RNG.normal(size=120) / 2  # No trend along the codes.
WORDS = np.array(["I", "II", "III"])[CODES]


def frame(library=pd, **columns):
    return library.DataFrame({f"g{j}": X[:, j] for j in range(6)} | columns)


@pytest.mark.parametrize(
    "table",
    [
        frame(stage=WORDS),
        frame(stage=pd.Categorical(CODES)),
        frame(pl, stage=WORDS),
        frame(pl, stage=pl.Series(CODES.astype(str)).cast(pl.Categorical)),
        frame(pl, stage=pl.Series(WORDS).cast(pl.Enum(["III", "II", "I", "IV"]))),
        frame(stage=WORDS).to_numpy(),
    ],
)
def test_text_and_categories_are_factors(table):
    read = as_table(table)
    assert_array_equal(read.X, np.column_stack([X, CODES]))
    assert [len(levels) for levels in read.levels] == [0] * 6 + [3]
    fitted = selector(statistic=covariance_difference).fit(table, Y)
    assert fitted.get_support()[6] and fitted.directions_[6] == 0
    assert fitted.transform(table).shape == (120, fitted.get_support().sum())


def test_numbers_written_as_text_stay_numbers():
    assert as_table(frame(dose=CODES.astype(str))).levels is None


@pytest.mark.parametrize(
    ("counts", "levels"),
    [
        ({"a": 60, "b": 54, "c": 3, "d": 3}, {"a": 60, "b": 54, "(rare levels)": 6}),
        ({"a": 58, "b": 60, "c": 2}, {"a": 58, "b": 62}),
        ({"a": 118, "c": 1, "d": 1}, {"a": 118, "(rare levels)": 2}),
    ],
)
def test_rare_levels_are_pooled_with_a_note(counts, levels):
    table, notes = pool_rare_levels(as_table(np.repeat([*counts], [*counts.values()])[:, None]))
    assert dict(zip(table.levels[0], np.bincount(table.X[:, 0].astype(int)), strict=True)) == levels
    assert "Pooled the levels with fewer than 5 rows in 1 factor: x0 (c" in notes[1]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (frame(name=[f"S{i}" for i in range(120)]), "'name' has 120 different values.*an ID"),
        (frame(stage=[None, *WORDS[1:]]), "'stage' of X has a missing value in row 0"),
        (frame(day=pd.date_range("2020-01-01", periods=120)), "'day' of X is not numeric"),
        (frame(pl, day=pl.Series(CODES).cast(pl.Date)), "'day' of X is not numeric: it holds Date"),
        (frame(pl, wait=pl.Series(CODES).cast(pl.Duration)), "'wait' of X is not numeric"),
    ],
)
def test_what_is_no_variable_is_named(table, message):
    with pytest.raises(ValueError, match=message):
        selector().fit(table, Y)


def test_factors_that_differ_within_a_subject():
    table = frame(visit=["a", "b", "c"] * 40, arm=["x", "y", "y"] * 20 + ["x"] * 60)
    with warnings.catch_warnings(action="error"):
        fitted = selector().fit(table, np.repeat(Y[::3], 3), subjects=np.arange(120) // 3)
    assert "were not tested: visit." in " ".join(fitted.summary().split())
    assert fitted.sampler_.feature_names_in_.tolist()[-2:] == ["g5", "arm"]


def confounded():
    """The batch drives y, and x1 to x3. Only x0 has an effect."""
    rng = np.random.default_rng(1)
    shift = np.array([0.0, 3, -3])[CODES]
    table = X + np.outer(shift, [0, 1, 1, 1, 0, 0])
    return table, 2 * X[:, 0] + shift + rng.normal(size=120)


@pytest.mark.parametrize(
    ("options", "classes"),
    [
        ({}, False),
        ({"sampler": "mvr"}, False),
        ({"statistic": "blend"}, False),
        ({"statistic": "mlr"}, True),
        ({"statistic": Ridge()}, False),
    ],
    ids=str,
)
def test_a_variable_that_tracks_a_covariate_stays_null(options, classes):
    table, y = confounded()
    y, options = y > 0 if classes else y, options | {"n_draws": 2}
    naive = selector(**options).fit(table, y).statistics_.mean(axis=0)
    adjusted = selector(**options).fit(table, y, covariates=WORDS).statistics_.mean(axis=0)
    assert naive[1:4].sum() > 0.25 * naive[0] > 0
    assert adjusted[1:4].sum() < 0.25 * adjusted[0]


def test_covariates_in_any_form_give_one_result():
    table, y = confounded()
    forms = [WORDS, WORDS.tolist(), CODES, pd.Series(WORDS), pl.Series(WORDS), np.eye(3)[CODES, 1:]]
    forms.append(pd.Categorical(CODES + 0.5))
    results = [selector(n_draws=1).fit(table, y, covariates=form).statistics_ for form in forms]
    assert_allclose(results, [results[0]] * len(forms), atol=1e-9)


def test_the_audit_plants_no_effect_for_a_covariates_tracker():
    table, y = confounded()
    options = {"audit": True, "statistic": covariance_difference}
    assert selector(**options).fit(table, y, covariates=WORDS).audit_.planted.tolist() == [0]
    assert len(selector(**options).fit(table, y).audit_.planted) > 1


def test_a_variable_that_the_covariates_explain_is_named():
    with pytest.warns(UserWarning, match="explain these in full.*: g0, stage"):
        table = frame(stage=WORDS)
        fitted = selector().fit(table, Y, covariates=table[["g0", "stage"]])
    assert not fitted.statistics_[:, [0, 6]].any()


@pytest.mark.parametrize(
    ("covariates", "message"),
    [
        (CODES[1:], "120 rows, but covariates has 119"),
        (np.r_[np.nan, X[1:, 0]], "covariates contains NaN"),
        ("age", "values, not their names"),
        (Y, "explain y in full"),
        (np.arange(120).astype(str) + "x", "too many for 120 rows"),
        (pd.Series(CODES, index=np.arange(120)[::-1] + 5), "same index in different orders"),
    ],
)
def test_bad_covariates_are_named(covariates, message):
    with pytest.raises(ValueError, match=message):
        selector().fit(frame().set_axis(np.arange(120) + 5), Y, covariates=covariates)


def test_association_is_correlation_the_correlation_ratio_and_cramers_v():
    other = (CODES + (X[:, 1] > 1)) % 4
    indicators, means = Indicators([0, 0, 3, 4]), pd.Series(Y).groupby(CODES).transform("mean")
    found = association(indicators.expand(np.column_stack([X[:, 0], -Y, CODES, other])), indicators)
    assert found[0, 1] == pytest.approx(np.corrcoef(X[:, 0], Y)[0, 1])
    assert found[1, 2] == pytest.approx(np.std(means) / np.std(Y))
    assert found[2, 3] == pytest.approx(cramer(crosstab(CODES, other).count))


def triplets():
    """Six variables, each measured three times. The first three matter."""
    rng = np.random.default_rng(2)
    copies = np.repeat(X, 3, axis=1) * np.tile([1, -1, 1], 6) + rng.normal(size=(120, 18)) / 100
    return pd.DataFrame(copies).add_prefix("v"), X[:, :3] @ [1, 1, -1] + rng.normal(size=120)


@pytest.mark.parametrize("rule", ["pooled", "ebh"])
def test_groups_find_what_single_variables_cannot(rule, tmp_path):
    table, y = triplets()
    options = {"rule": rule, "fdr": 0.4 if rule == "ebh" else 0.2, "audit": rule == "pooled"}
    options |= {"fdr_kn": 0.34} if rule == "ebh" else {"n_draws": 20}
    grouped = selector(feature_groups="auto", **options).fit(table, y)
    assert_array_equal(grouped.feature_groups_, np.arange(18) // 3)
    assert (
        grouped.get_support()[:9].all()
        and np.ptp(grouped.q_values_.reshape(6, 3), axis=1).max() == 0
    )
    record = pickle.loads(pickle.dumps(grouped)).selection_
    leaders = record.strongest[:9:3]
    assert_array_equal(grouped.directions_[leaders], [1, 1, -1] * np.where(leaders % 3 == 1, -1, 1))
    assert np.count_nonzero(grouped.directions_[:9]) == 3
    assert f"of 6 groups ({record.support.sum()} of 18 variables)" in record.summary()
    assert record.audit is None or record.audit.power > 0.9
    write_results(tmp_path / "out.json", record, table)
    group = next(
        g for g in json.loads((tmp_path / "out.json").read_text())["groups"] if "v0" in g["members"]
    )
    assert (group["group"], group["strongest"]) == ("group 1", f"v{leaders[0]}")
    assert sorted(group["members"]) == ["v0", "v1", "v2"] and group["selected"]


def test_a_hidden_signal_names_the_switch_and_noise_does_not():
    table, y = triplets()
    assert "--group" in selector(rule="ebh", fdr=0.05).fit(table, y).summary()
    assert "--group" not in selector(rule="ebh", fdr=0.05).fit(table, y[::-1]).summary()
    assert "--group" not in selector(rule="ebh", fdr=0.05).fit(X, y).summary()


@pytest.mark.parametrize(
    "labels",
    [
        ["a", None, "b", "a", np.nan, "b"],
        np.array([7, 1, 3, 7, 2, 3]),
        {"g5": "b", "g0": "a", "g3": "a", "g2": "b"},
        pd.Series({"g5": "b", "g0": "a", "g3": "a", "g2": "b"}),
    ],
)
def test_groups_by_label(labels):
    fitted = selector(feature_groups=labels, n_draws=1).fit(frame(), Y)
    assert_array_equal(fitted.feature_groups_, [0, 1, 2, 0, 3, 2])
    again = json.loads(json.dumps(fitted.selection_.settings["feature_groups"]))
    assert_array_equal(
        fitted.statistics_, selector(feature_groups=again, n_draws=1).fit(frame(), Y).statistics_
    )


@pytest.mark.parametrize("option", ["yes", True, 1.0, [0, 1], {"nobody": 1}])
def test_bad_groups_are_named(option):
    with pytest.raises(ValueError, match=r"feature_groups must|name none of the variables"):
        selector(feature_groups=option).fit(frame(), Y)


def test_a_frozen_sampler_must_suit_the_study():
    table, labels = frame(stage=WORDS), [0, 0, 1, 2, 3, 4, 5]
    first = selector(feature_groups=labels).fit(table, Y, covariates=X[::-1, 0])
    again = selector(sampler=FrozenEstimator(first.sampler_), feature_groups=labels)
    assert_array_equal(again.fit(table, Y, covariates=X[::-1, 0]).statistics_, first.statistics_)
    with pytest.raises(ValueError, match="Covariates count as columns"):
        again.fit(table, Y)
    with pytest.raises(ValueError, match=r"other factors or levels \(columns: stage\)"):
        again.fit(frame(stage=CODES), Y, covariates=X[::-1, 0])
    with pytest.raises(ValueError, match="groups that are not tested together"):
        again.set_params(feature_groups=None).fit(table, Y, covariates=X[::-1, 0])
    with pytest.raises(ValueError, match="Leave out the sampler's option groups"):
        selector(sampler=SweepKnockoffs(groups=labels)).fit(table, Y)


def test_a_series_of_times_beside_its_status_is_doubted():
    with pytest.warns(UserWarning, match="--event status"):
        selector().fit(frame(status=CODES % 2), pd.Series(np.exp(Y), name="survival_time"))


def test_none_can_be_a_level():
    assert as_table(frame(dose=np.array(["None", "Low", "High"])[CODES])).levels[6][2] == "None"


def test_a_shared_covariate_makes_no_near_identical_variables():
    shifted, y = X + 8 * (CODES[:, None] == 1), X[:, 0] + X[::-1, 1]
    assert not selector(rule="ebh", fdr=0.05).fit(shifted, y, covariates=WORDS).selection_.hidden


def test_y_and_covariates_in_different_orders():
    y = pd.Series(Y, index=np.arange(120) + 5)
    with pytest.raises(ValueError, match="y and covariates have the same index"):
        selector().fit(X, y, covariates=pd.Series(CODES, index=y.index[::-1]))


def test_a_regressor_is_not_called_a_model_of_classes():
    with pytest.warns(UserWarning, match="takes this multinomial response for plain numbers"):
        assert "modelled" not in selector(statistic=Ridge()).fit(X, WORDS).summary()
