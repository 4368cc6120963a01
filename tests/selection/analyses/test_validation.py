"""Validation: the measures against scikit-learn and literal counts, and no leak into the folds."""

from io import StringIO
from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn import metrics
from sklearn.linear_model import LinearRegression

from selection import KnockoffSelector, read_table, validate
from selection.responses.registry import response_family
from tests.selection.analyses.studies import study
from tests.selection.simple_parts import IndependentNormal, linear_data


def selector_of(statistic, **options):
    options = {"rule": "pooled", "n_draws": 5, "n_jobs": 1, "random_state": 0} | options
    return KnockoffSelector(options.pop("sampler", IndependentNormal()), statistic, **options)


def always(*chosen):
    return lambda X, knockoff, y, random_state: 1.0 * np.isin(np.arange(X.shape[1]), chosen)


def test_the_measures_are_the_usual_ones():
    rng = np.random.default_rng(0)
    predictor = rng.normal(size=40).round(1)
    y = rng.poisson(np.exp(predictor)).astype(float)

    def accuracy(kind, y):
        return response_family(kind).accuracy(y, predictor, y)

    assert accuracy("linear", y) == pytest.approx(metrics.r2_score(y, predictor))
    assert accuracy("logistic", 1.0 * (y > 0)) == pytest.approx(
        metrics.roc_auc_score(y > 0, predictor)
    )
    assert accuracy("ordinal", 1.0 * (y > 0)) == pytest.approx(
        metrics.roc_auc_score(y > 0, predictor)
    )
    assert accuracy("poisson", y) == pytest.approx(
        metrics.d2_tweedie_score(y, np.exp(predictor), power=1)
    )
    died = rng.random(40) < 0.6
    pairs = [
        (1 + np.sign(predictor[i] - predictor[j])) / 2
        for i, j in permutations(range(40), 2)
        if died[i] and (y[i] < y[j] or (y[i] == y[j] and not died[j]))
    ]
    assert accuracy("cox", np.column_stack([y, died])) == pytest.approx(np.mean(pairs))


def test_new_rows_are_scored_by_a_regression_on_the_old_ones():
    X, y = linear_data(n=400, p=6, signals=3)
    new = pd.DataFrame(X[300:]).add_prefix("x").iloc[:, ::-1]  # Columns go by name.
    found = validate(selector_of(always(0, 1)), X[:300], y[:300], new=(new, y[300:]))
    expected = LinearRegression().fit(X[:300, :2], y[:300]).score(X[300:, :2], y[300:])
    assert found.score == pytest.approx(expected, abs=1e-3)
    assert found.baseline_score <= 0 < found.score < found.lasso_score and found.n_new == 100
    with pytest.raises(ValueError, match="lack 1 column: x5"):
        validate(selector_of(always(0)), X, y, new=(new.iloc[:, 1:], y[300:]))
    with pytest.raises(ValueError, match="need their covariates"):
        validate(selector_of(always(0)), X, y, covariates=X[:, 0] ** 2, new=(new, y[300:]))


def test_a_new_tables_levels_are_matched_by_name():
    X, y, _, _ = study("linear", n=400)
    old, new = X[:300], X[300:][X.site[300:] != "a"]
    selector = selector_of(always(2), sampler="sweep")
    found = validate(selector, old, y[:300], new=(new, y[new.index]))
    means = pd.Series(y[:300]).groupby(old.site).mean()
    assert found.score == pytest.approx(metrics.r2_score(y[new.index], means[new.site]), abs=1e-3)


def test_a_greedy_selection_of_noise_does_not_seem_to_predict():
    def greedy(X, knockoff, y, random_state):
        return 1.0 * (np.argsort(np.argsort(-np.abs((y - y.mean()) @ X))) < 5)

    rng = np.random.default_rng(0)
    scores = []
    for _ in range(10):
        X = rng.normal(size=(60, 200))
        found = validate(selector_of(greedy), X, np.arange(60) % 2, cv=3, top_variance=150)
        assert_array_equal(found.n_selected, 5)
        scores.append(found.score)
    # Selected on all rows, these variables would have an AUC near 0.85.
    assert abs(np.mean(scores) - 0.5) < 3 * np.std(scores, ddof=1) / np.sqrt(10) < 0.15


def test_the_fill_the_filter_and_the_selection_see_only_whole_training_subjects():
    seen = []

    def spy(X, knockoff, y, random_state):
        seen.append((X, y))
        return np.zeros(X.shape[1])

    rng = np.random.default_rng(0)
    X = rng.normal(size=(60, 4)) * [1, 1, 5, 5]
    X[::7, 2] = np.nan
    subjects = np.arange(60) // 2
    selector = selector_of(spy, n_draws=1, missing="model")
    found = validate(selector, X, 1.0 * subjects, cv=3, subjects=subjects, top_variance=2)
    assert [table.shape for table, _ in seen] == [(20, 2)] * 3
    assert_array_equal(np.bincount(np.concatenate([y for _, y in seen]).astype(int)), 2)
    assert found.score == found.baseline_score and not found.frequency.any()


@pytest.mark.parametrize("name", ["logistic", "multinomial", "ordinal", "poisson", "cox"])
def test_every_response_with_covariates_and_a_factor(name):
    X, y, covariates, kind = study(name, n=400)
    selector = selector_of(always(0, 1, 2), sampler="sweep", response=kind)
    found = validate(selector, X, y, covariates=covariates, cv=2)
    assert min(found.score, found.lasso_score) > found.baseline_score + 0.03
    assert_allclose(found.frequency, [1, 1, 1, 0])


@pytest.mark.filterwarnings("ignore:.*within subjects")
def test_new_subjects_are_the_only_ones_scored_however_the_old_rows_are_ordered():
    X, y = linear_data(n=100, p=3, signals=1)
    subjects = np.arange(60) // 2
    new = X[60:], y[60:], {"subjects": np.arange(40) // 2}
    scores = [
        validate(selector_of(always(0)), X[rows], y[rows], subjects=subjects[rows], new=new).score
        for rows in (np.arange(60), np.r_[1:60, 0])
    ]
    assert scores[0] == pytest.approx(scores[1])
    with pytest.raises(ValueError, match="X_new has 4"):
        validate(selector_of(always(0)), X, y, new=(np.c_[y, X], y))


def test_a_pair_stays_in_one_fold():
    rng = np.random.default_rng(0)
    y = np.arange(100) % 2
    X = rng.normal(size=(100, 3)) + 2 * np.outer(y, [1, 0, 0])
    patients = np.array([f"P{i // 2}" for i in range(100)])
    found = validate(selector_of(always(0), sampler="sweep"), X, y, covariates=patients)
    assert found.score == pytest.approx(metrics.roc_auc_score(y, X[:, 0]), abs=0.03)
    assert found.baseline_score == 0.5


def test_small_folds_share_one_variance_and_a_rare_grade_costs_no_fold():
    X = np.random.default_rng(0).normal(size=(20, 3))
    y = X[:, 0] + X[:, 1] / 2
    assert -0.3 < validate(selector_of(always(0)), X, y, cv=10).baseline_score < 0
    X, y = linear_data(p=3, signals=1)
    grades = np.where(y == y.min(), 0, 1 + np.digitize(y, [-1, 1]))
    found = validate(selector_of(always(0), response="ordinal"), X, grades, cv=3)
    assert found.fold_scores[:, 0].min() > 0.6


def test_groups_follow_the_filter_and_the_fits_covariates_cannot_be_forgotten():
    X, y = linear_data(p=4, signals=1)
    selector = selector_of(always(0), sampler="sweep", feature_groups=list("aabb"))
    found = validate(selector, X * [1, 3, 3, 3], y, cv=2, top_variance=3)
    assert_array_equal(found.frequency, [0, 1, 0, 0])
    with pytest.raises(ValueError, match="fitted with covariates"):
        validate(selector.fit(X, y, covariates=X[:, 0] ** 2), X, y)


@pytest.mark.parametrize("factors", [False, True])
def test_a_new_file_may_lack_some_levels(factors):
    X, y, _, _ = study("linear", n=300)
    frame = X.assign(marker=np.where(X.marker == 1, "yes", "no"), y=y)
    few = frame[200:].query("site != 'b'")
    old = read_table(StringIO(frame[:200].to_csv(index=False)), "y", factors=factors)
    new = read_table(StringIO(few.to_csv(index=False)), "y", factors=True)
    selector = selector_of(always(0, 1, 2), sampler="sweep")
    columns = ["dose", "marker", "site", "noise"] if factors else ["dose", "marker", "noise"]
    expected = validate(selector, frame[columns][:200], y[:200], new=(few, few.y)).score
    assert validate(selector, old, old.y, new=(new, new.y)).score == pytest.approx(expected)
    alike = read_table(StringIO(few.assign(marker="no").to_csv(index=False)), "y", factors=True)
    with pytest.raises(ValueError, match="left out: constant text"):
        validate(selector, old, old.y, new=(alike, alike.y))


def test_too_many_folds_are_refused():
    with pytest.raises(ValueError, match="cv is at most 60"):
        validate(selector_of(always(0)), *linear_data(), cv=100)
