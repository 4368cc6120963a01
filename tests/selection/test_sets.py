"""Sets of adaptive size, through the selector."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.frozen import FrozenEstimator

from knockoffs import SweepKnockoffs
from knockoffs.gaussian.sweep import regrouped
from selection import KnockoffSelector
from selection.results import write_results
from tests.selection.simple_parts import covariance_difference

# x0 to x3 correlate at 0.96, and so do x4 to x7. x0, x10 and x11 have effects.
rng = np.random.default_rng(0)
X = rng.normal(size=(200, 16))
X[:, :8] = X[:, [0, 4]].repeat(4, axis=1) + 0.2 * rng.normal(size=(200, 8))
signal = X[:, 0] - X[:, 10] + X[:, 11]
y = signal + rng.normal(size=200)
TRUTH = [[0, 1, 2, 3], [10], [11]]


def adaptive(**options):
    defaults = {"n_draws": 8, "audit": False, "n_jobs": 1, "random_state": 0, "effects": "linear"}
    return KnockoffSelector.recommended(feature_groups="adaptive", **defaults | options)


def sets_of(selection):
    labels = selection.feature_groups
    return [np.flatnonzero(labels == k).tolist() for k in np.unique(labels[selection.support])]


def finds_the_signals(selection):
    """A near-identical variable may pass by chance, and stand for its set."""
    return selection.support[:4].any() and selection.support[10:12].all()


@pytest.fixture(scope="module")
def fitted():
    return adaptive(statistic=covariance_difference, n_draws=20, audit=True).fit(X, y)


def test_a_tight_cluster_is_reported_whole_and_an_isolated_signal_alone(fitted):
    selection = fitted.selection_
    assert sets_of(selection) == TRUTH
    assert len(set(selection.feature_groups)) == 13  # A cluster that is not reported is no group.
    assert np.array_equal(selection.q_values <= 0.2, selection.support)
    assert (selection.frequency[selection.support] > 0).all()
    assert selection.directions[:4].sum() == 1
    assert selection.directions[10:12].tolist() == [-1, 1]
    assert "Selected 3 of 13 groups (6 of 16 variables)" in selection.summary()


def test_another_target_regroups_as_a_fit_to_it_does(fitted):
    for fdr in (0.01, 0.9):
        refitted = KnockoffSelector(**fitted.at(fdr).settings).set_params(
            statistic=covariance_difference, audit=False, n_jobs=1
        )
        expected = refitted.fit(X, y).selection_
        found = fitted.at(0.5).at(fdr)
        for name in ("support", "feature_groups", "scores", "q_values", "e_values", "statistics"):
            assert np.array_equal(getattr(found, name), getattr(expected, name))
    assert "A group of several variables would need" in " ".join(fitted.at(0.01).summary().split())


def test_near_duplicates_are_never_told_apart():
    table = X.copy()
    table[:, 12] = -X[:, 10]
    table[:, 13] = X[:, 11] + 0.01 * X[:, 13]
    selection = adaptive().fit(table, y).selection_
    for fdr in (0.2, 0.9):
        found = sets_of(selection.at(fdr))
        assert [10, 12] in found
        assert [11, 13] in found


def test_the_audit_counts_sets(fitted):
    audit = fitted.audit_.at(0.5)
    false_shares = []
    for W in audit.statistics:
        decision = audit.rule.decide(W, 0.5)
        sets = set(decision.tests[decision.selected])
        false_shares.append(len(sets - set(decision.tests[audit.planted])) / max(len(sets), 1))
    assert audit.fdr == pytest.approx(np.mean(false_shares))
    assert fitted.audit_.power > 0.9  # Singly, the signal in the cluster could not be found.


def test_calibration_chooses_the_level_of_the_sets():
    selector = adaptive(statistic=covariance_difference, calibrate=True).fit(X, y)
    plain = adaptive(statistic=covariance_difference, fdr=selector.level_).fit(X, y)
    assert sets_of(selector.selection_) == sets_of(plain.selection_)
    assert finds_the_signals(selector.selection_)


def test_files_and_pickles_hold_the_sets(fitted, tmp_path):
    selection = pickle.loads(pickle.dumps(fitted)).selection_
    write_results(tmp_path / "sets.json", selection, X)
    saved = json.loads((tmp_path / "sets.json").read_text())
    members = [sorted(group["members"]) for group in saved["groups"] if group["selected"]]
    assert sorted(members) == [["x0", "x1", "x2", "x3"], ["x10"], ["x11"]]
    assert saved["settings"]["feature_groups"] == "adaptive"


def test_workers_change_nothing(fitted):
    other = adaptive(statistic=covariance_difference, n_draws=20, n_jobs=2).fit(X, y)
    assert np.array_equal(other.statistics_, fitted.statistics_)


@pytest.mark.parametrize(
    "response",
    [y > 0, np.column_stack([np.exp(-y), np.arange(200) % 5 > 0])],
    ids=["classes", "times"],
)
def test_an_untidy_study(response):
    frame = pd.DataFrame(X).add_prefix("x")
    frame["x14"] = 1.0
    frame["x15"] = pd.cut(X[:, 13], [-9, -0.5, 0.5, 9], labels=list("abc"))
    frame.loc[::9, "x12"] = np.nan
    selector = adaptive(missing="model", effects="curved")
    with pytest.warns(UserWarning, match="Constant"):
        selector.fit(frame, response, covariates=X[:, 8] ** 2)
    names = set(selector.get_feature_names_out())
    assert names >= {"x10", "x11"}
    assert names & {"x0", "x1", "x2", "x3"}


@pytest.mark.parametrize("shape", [(60, 12), (30, 210)], ids=["narrow", "wide"])
def test_a_regrouped_sweep_draws_as_one_that_was_fitted_to_the_groups(shape):
    table = np.exp(np.random.default_rng(1).normal(size=shape).cumsum(axis=1) / 9)
    groups = np.arange(shape[1]) // 3
    options = {"margins": "mixed", "random_state": 0}
    expected = SweepKnockoffs(groups=groups, **options).fit(table)
    found = regrouped(SweepKnockoffs(**options).fit(table), table, groups)
    for seed in range(6):
        assert np.array_equal(found.sample(table, seed), expected.sample(table, seed))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rule": "ebh"}, "needs the rule 'pooled'"),
        ({"sampler": "mvr"}, "the sampler 'sweep'"),
        ({"sampler": FrozenEstimator(SweepKnockoffs().fit(X))}, "frozen or loaded"),
        ({"n_draws": 7}, "at least 8"),
    ],
)
def test_parts_that_cannot_report_sets_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        adaptive(**options).fit(X, y)
