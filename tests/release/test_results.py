"""What a release computed from a seed, and what it saved, stay as they were."""

import json
import pickle
import subprocess
import sys
from pathlib import Path

import pytest
from numpy.testing import assert_allclose

from dvine import backend
from knockoffs import load_sampler, make_sampler
from selection.results import write_results
from tests.release import freeze

SAMPLES = Path(__file__).parents[1] / "samples" / "v1"
RESULTS = json.loads((SAMPLES / "results.json").read_text())
LATER = SAMPLES.with_name("release-0.2")
RELEASES = {SAMPLES: RESULTS, LATER: json.loads((LATER / "results.json").read_text())}
TABLE, CLASSES, X = freeze.tables(SAMPLES)

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
slow = pytest.mark.skipif(backend() == "numpy", reason="too slow without Numba")


def of_every_release(kind):
    cases = [(folder, name) for folder, results in RELEASES.items() for name in results[kind]]
    ids = [f"{folder.name}-{name}" for folder, name in cases]
    return pytest.mark.parametrize(("release", "name"), cases, ids=ids)


def unpickled(release, name):
    return pickle.loads((release / "pickles" / f"{name}.pickle").read_bytes())


def assert_same_selector(selector, release, name):
    for key, value in freeze.observe_selector(selector).items():
        expected = RELEASES[release]["selectors"][name][key]
        if expected is None:
            assert value is None, key
            continue
        # W follows the vine's fitted parameters, which the search finds to about four digits.
        assert_allclose(value, expected, 0, 1e-3 if key == "first_w" else 1e-12, err_msg=key)


@pytest.mark.parametrize(
    ("release", "name"),
    [
        pytest.param(SAMPLES, "default", marks=slow),
        pytest.param(SAMPLES, "classes", marks=slow),
        (SAMPLES, "calibrated"),
        pytest.param(LATER, "recommended", marks=slow),
        pytest.param(LATER, "recommended-classes", marks=slow),
    ],
)
def test_seeded_selections(release, name):
    assert_same_selector(freeze.fitted_selector(name, SAMPLES), release, name)


@slow
def test_the_seeded_command():
    old, new = RESULTS["command"], freeze.run_command(SAMPLES)
    assert new["header"][: len(old["header"])] == old["header"]
    assert new["rows"] == old["rows"]


@pytest.mark.parametrize("name", ["tdck", "tdck-nonparametric", "kurz", "mvr", "second-order"])
def test_seeded_samplers(name):
    draw = make_sampler(name, random_state=3).fit(X).sample(X, 4)
    assert_allclose(draw[:8], RESULTS["draws"][name], atol=1e-3)


@of_every_release("draws")
def test_a_pickled_sampler_draws_and_saves(release, name):
    sampler = unpickled(release, f"sampler-{name}")
    for copy in (sampler, type(sampler).from_json(sampler.to_json())):
        assert_allclose(copy.sample(X, 4)[:8], RELEASES[release]["draws"][name], atol=1e-7)


def test_a_saved_dense_sampler_with_ties_draws_as_it_did():
    draw = load_sampler(SAMPLES / "sampler_dense_tied.json").sample(X, 4)
    assert_allclose(draw[:8], RESULTS["draws"]["tdck-dense"], atol=1e-7)


@of_every_release("selectors")
def test_a_pickled_selector_reports_and_transforms(release, name, tmp_path):
    selector = unpickled(release, f"selector-{name}")
    support = RELEASES[release]["selectors"][name]["support"]
    assert_same_selector(selector, release, name)
    assert_same_selector(pickle.loads(pickle.dumps(selector)), release, name)
    assert selector.summary().startswith(f"Selected {len(support)} of 26 variables")
    data = TABLE.X if name == "calibrated" else TABLE
    assert_allclose(selector.transform(data), TABLE.X[:, support])
    write_results(tmp_path / "out.csv", selector, data)
    assert (tmp_path / "out.csv").read_text().count(",true,") == len(support)


@of_every_release("printed")
def test_other_pickles_print_as_they_did(release, name):
    assert repr(unpickled(release, name)) == RELEASES[release]["printed"][name]


def test_pickles_open_with_nothing_imported_first():
    program = "import pickle, sys; [pickle.load(open(path, 'rb')) for path in sys.argv[1:]]"
    paths = [SAMPLES / "pickles" / f"{name}.pickle" for name in ("vine-table", "sampler-kurz")]
    subprocess.run([sys.executable, "-c", program, *paths], check=True, cwd=SAMPLES.parents[2])


@pytest.mark.parametrize("name", ["sampler_sweep", "sampler_dense_latent"])
def test_kinds_of_file_that_release_0_2_added(name):
    sampler = load_sampler(SAMPLES / f"{name}.json")
    expected = json.loads((SAMPLES / "later_draws.json").read_text())[name]
    assert_allclose([sampler.sample(X, seed)[:3] for seed in range(4)], expected, atol=1e-7)


@pytest.mark.parametrize("name", ["sampler_blocks", "sampler_conditional"])
def test_kinds_of_file_that_release_0_3_added(name):
    sampler, saved = (
        load_sampler(SAMPLES / f"{name}.json"),
        json.loads((SAMPLES / "layout_draws.json").read_text()),
    )
    assert_allclose(sampler.sample(saved["X"], 0), saved[name], atol=1e-7)
