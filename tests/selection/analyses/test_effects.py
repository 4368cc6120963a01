"""The refit and the marginal estimates, against recorded fits by statsmodels and R."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from selection import associations
from selection.analyses.refit import refit
from selection.results import write_results
from selection.study.reading import read_study
from selection.study.sides import Sides
from tests.selection.analyses.studies import RESPONSES, study
from tests.selection.simple_parts import linear_data, plain_selector

PEERS = json.loads(Path(__file__).with_name("peer_effects.json").read_text())
NONE = np.empty(0, np.int64)


def effects_of(X, y, variables, kind="auto", covariates=None):
    return refit(read_study(X, y, kind, Sides(covariates)), np.array(variables), NONE)


@pytest.mark.parametrize("name", RESPONSES)
def test_estimates_and_intervals_are_the_peers(name):
    X, y, covariates, kind = study(name)
    effects = effects_of(X, y, range(4), kind, covariates)
    ours = [np.column_stack([e.estimate, e.lower, e.upper]) for e in (effects, effects.covariates)]
    assert_allclose(np.vstack(ours), PEERS[name]["joint"], rtol=1e-6)
    assert ("times the model's" in " ".join(effects.notes)) == (name == "overdispersed")
    found = associations(X, y, covariates=covariates, response=kind)
    assert_allclose(found.estimate, np.array(PEERS[name]["marginal"], float), rtol=1e-6)


def test_names_and_the_scale_per_standard_deviation():
    X, y, _, _ = study("cox")
    effects = effects_of(X, y, [0, 2])
    assert effects.names == ("dose", "site (b against a)", "site (c against a)")
    assert effects.kind == "hazard ratio"
    scaled = effects_of(X.assign(dose=X.dose / X.dose.std(ddof=0)), y, [0, 2])
    for end in ("estimate", "lower", "upper"):
        assert getattr(effects, f"{end}_per_sd")[0] == pytest.approx(getattr(scaled, end)[0])
    X, y, _, _ = study("multinomial")
    assert effects_of(X, y, [0]).names == ("dose, q against p", "dose, r against p")


def test_separation_gives_no_estimate_and_says_so():
    X, y = linear_data(p=3, signals=1)
    classes = y > 0
    X[:, 1] = classes & (np.arange(120) < 30)  # Its ones are all in one class.
    effects = effects_of(X, classes, [0, 1])
    assert_array_equal(np.isnan(effects.estimate), [False, True])
    assert "no finite estimate" in repr(effects)
    assert_array_equal(np.isnan(associations(X, classes).estimate), [False, True, False])


def test_duplicates_and_too_many_terms_give_no_estimate():
    X, y = linear_data(n=12, p=12, signals=1)
    assert np.isnan(effects_of(X, y, range(11)).estimate).all()
    X[:, 1] = X[:, 0]
    assert_array_equal(np.isnan(effects_of(X, y, range(3)).estimate), [True, True, False])


def test_huge_counts_are_fitted_quietly():
    X, _ = linear_data(p=2, signals=1)
    counts = np.random.default_rng(0).poisson(1e9 * np.exp(X.sum(axis=1) / 10))
    assert_allclose(effects_of(X, counts, [0, 1], "poisson").coef, 0.1, atol=1e-4)


def test_covariates_that_repeat_each_other_change_no_effect():
    rng = np.random.default_rng(5)
    X = rng.normal(size=(100, 2))
    counts = rng.poisson(1e7 * np.exp(X.sum(axis=1) / 3))
    batches = np.eye(3)[rng.integers(0, 3, 100)]
    effects = effects_of(X, counts, [0, 1], "poisson", batches)
    assert_allclose(effects.upper, effects_of(X, counts, [0, 1], "poisson", batches[:, 1:]).upper)
    assert np.isnan(effects.covariates.estimate).all()


def test_a_fit_has_its_effects_and_another_selection_has_none(tmp_path):
    X, y = linear_data(n=300, p=20, signals=12)
    selector = plain_selector().fit(X, y)
    chosen = selector.effects_.variables
    assert_array_equal(np.sort(chosen), selector.get_support(indices=True))
    slopes = np.linalg.lstsq(np.column_stack([X[:, chosen], np.ones(300)]), y)[0][:-1]
    assert_allclose(selector.effects_.estimate, slopes)
    assert selector.at(0.01).effects is None and "not adjusted" in selector.summary()

    write_results(tmp_path / "o.csv", selector, X)
    rows = list(csv.DictReader((tmp_path / "o.csv").read_text().splitlines()))
    assert list(rows[0])[-5:] == ["estimate", "lower", "upper", "marginal_estimate", "marginal_q"]
    assert_allclose([float(rows[j]["estimate"]) for j in chosen], slopes)
    assert all((row["upper"] == "") == (row["selected"] == "false") for row in rows)
    write_results(tmp_path / "o.json", selector, X)
    record = json.loads((tmp_path / "o.json").read_text())
    assert record["global_p"] == 0.002 and len(record["refit"]["effects"]) == len(chosen)
