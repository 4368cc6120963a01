"""What a release saved opens whole, and gives the same numbers."""

import json
import pickle
import re
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose

from dvine import Bicop, DVine
from knockoffs import load_sampler
from selection.report import write_report
from tests.release import freeze
from tests.release.samples import (
    COMPLETE,
    FIRST,
    LATER,
    RESULTS,
    TABLE,
    X,
    of_every_release,
    unpickled,
)

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")


@of_every_release("draws")
def test_a_pickled_sampler_draws_and_saves(release, name):
    sampler = unpickled(release, f"sampler-{name}")
    for copy in (sampler, type(sampler).from_json(sampler.to_json())):
        assert_allclose(copy.sample(X, 4)[:8], RESULTS[release]["draws"][name], atol=1e-7)


@pytest.mark.parametrize("release", LATER, ids=lambda folder: folder.name)
@pytest.mark.parametrize("name", RESULTS[COMPLETE]["draws"])
def test_a_saved_sampler_draws_as_it_did(release, name):
    draw = load_sampler(release / f"sampler-{name}.json").sample(X, 4)
    assert_allclose(draw[:8], RESULTS[release]["draws"][name], atol=1e-7)


@of_every_release("study_draws")
def test_the_sampler_of_a_study_draws_as_it_did(release, name):
    selector = unpickled(release, f"selector-{name}")
    rows = freeze.sampler_rows(selector, freeze.case(name, release)[1])
    for sampler in (selector.sampler_, load_sampler(release / f"sampler-{name}.json")):
        draw = sampler.sample(rows, 4)
        assert_allclose(draw[:, :30], RESULTS[release]["study_draws"][name], atol=1e-7)


def test_a_saved_dense_sampler_with_ties_draws_as_it_did():
    draw = load_sampler(FIRST / "sampler_dense_tied.json").sample(X, 4)
    assert_allclose(draw[:8], RESULTS[FIRST]["draws"]["tdck-dense"], atol=1e-7)


@pytest.mark.parametrize("name", ["sampler_sweep", "sampler_dense_latent"])
def test_kinds_of_file_that_release_0_2_added(name):
    sampler = load_sampler(FIRST / f"{name}.json")
    expected = json.loads((FIRST / "later_draws.json").read_text())[name]
    assert_allclose([sampler.sample(X, seed)[:3] for seed in range(4)], expected, atol=1e-7)


@pytest.mark.parametrize("name", ["sampler_blocks", "sampler_conditional"])
def test_kinds_of_file_that_release_0_3_added(name):
    sampler = load_sampler(FIRST / f"{name}.json")
    saved = json.loads((FIRST / "layout_draws.json").read_text())
    assert_allclose(sampler.sample(saved["X"], 0), saved[name], atol=1e-7)


@pytest.mark.parametrize(("kind", "name"), [(Bicop, "fitted-pair"), (DVine, "vine")])
def test_a_saved_copula_equals_its_pickle(kind, name):
    assert kind.load(COMPLETE / f"{name}.json") == unpickled(COMPLETE, name)


@of_every_release("models")
def test_a_saved_model_answers_as_it_did(release, name):
    models = [unpickled(release, name)]
    if name != "regressor":  # It is only pickled.
        models.append(type(models[0]).load(release / f"{name}.json"))
    for model in models:
        assert_allclose(freeze.observe_model(model, X), RESULTS[release]["models"][name], atol=1e-7)


def assert_as_observed(selector, expected):
    observed = freeze.observe_selector(selector)
    for key, value in expected.items():
        if value is None:
            assert observed[key] is None, key
        else:
            assert_allclose(observed[key], value, 0, 1e-12, err_msg=key)


@of_every_release("selectors")
def test_a_pickled_selector_reports_and_transforms(release, name):
    selector = unpickled(release, f"selector-{name}")
    expected = RESULTS[release]["selectors"][name]
    assert_as_observed(selector, expected)
    assert_as_observed(pickle.loads(pickle.dumps(selector)), expected)

    support = expected["support"]
    data = freeze.case(name, release if release in LATER else FIRST)[1]
    assert selector.summary().startswith("Selected ")
    assert_allclose(selector.transform(data), np.asarray(data)[:, support])
    assert freeze.written(selector, data, ".csv").count(",true,") == len(support)


@pytest.mark.parametrize("name", ["selector-default", "selector-adjusted", "selector-subjects"])
def test_a_pickled_selector_gives_a_report(name, tmp_path):
    data = freeze.case(name.removeprefix("selector-"), COMPLETE)[1]
    write_report(tmp_path / "report.html", unpickled(COMPLETE, name), data)
    assert "g18" in (tmp_path / "report.html").read_text("utf-8")


def test_a_selector_of_the_first_release_gives_a_report(tmp_path):
    write_report(tmp_path / "report.html", unpickled(FIRST, "selector-classes"), TABLE)
    assert "g22" in (tmp_path / "report.html").read_text("utf-8")


@of_every_release("attributes")
def test_a_pickle_keeps_its_attributes(release, name):
    item = unpickled(release, name)
    assert not [
        attribute
        for attribute in RESULTS[release]["attributes"][name]
        if not hasattr(item, attribute)
    ]


def numbers_in(text):
    return re.findall(r"-?\d+(?:\.\d+)?", text)


@of_every_release("printed")
def test_other_pickles_print_what_they_did(release, name):
    expected = RESULTS[release]["printed"][name]
    printed = repr(unpickled(release, name))
    if name not in ("selection", "further-answers"):
        assert printed == expected
    else:  # A summary may say more, and in better words, but keeps the figures in their order.
        numbers = iter(numbers_in(printed))
        assert all(number in numbers for number in numbers_in(expected))


def test_pickles_open_with_nothing_imported_first():
    program = "import pickle, sys; [pickle.load(open(path, 'rb')) for path in sys.argv[1:]]"
    paths = [FIRST / "pickles" / f"{name}.pickle" for name in ("vine-table", "sampler-kurz")]
    paths += [COMPLETE / "pickles" / f"{name}.pickle" for name in ("cohort", "selector-adjusted")]
    subprocess.run([sys.executable, "-c", program, *paths], check=True, cwd=FIRST.parents[2])
