"""JSON and pickle: round trips, the files of format version 1, and damaged files."""

import copy
import json
import os
import pickle
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from dvine import Bicop, DVine
from knockoffs import DVineKnockoffs, load_sampler
from tests.dvine.cases import mixed_vine

SAMPLES = Path(__file__).parents[1] / "samples" / "v1"
CLASSES = {"pair": Bicop, "pair_tll": Bicop, "vine": DVine, "dvine_knockoffs": DVineKnockoffs}
ROWS = [[0.5, 1.0, 2.0], [-1.0, 0.0, 0.0]]


def sample(name):
    return json.loads((SAMPLES / f"{name}.json").read_text())


def copies(model):
    text = model.to_json()
    json.loads(text, parse_constant=pytest.fail)
    return type(model).from_json(text), pickle.loads(pickle.dumps(model)), copy.deepcopy(model)


def test_pairs_round_trip(pairs):
    for pair in pairs:
        assert copies(pair) == (pair,) * 3


def test_vines_round_trip():
    vine = mixed_vine()
    U = vine.simulate(30, 0)
    for other in copies(vine):
        assert (other.pair_copulas, other.names) == (vine.pair_copulas, vine.names)
        assert_array_equal(other.logpdf(U), vine.logpdf(U))
        assert_array_equal(other.simulate(30, 0), U)


def test_a_fitted_vine_keeps_its_prior():
    U = mixed_vine().simulate(50, 0)
    vine = DVine.fit(U, families="onepar", psi0=0.5)
    assert {other.mbicv(U) for other in copies(vine)} == {vine.mbicv(U, 0.5)}


def test_version_1_pairs():
    assert Bicop.load(SAMPLES / "pair.json") == Bicop("bb1", (0.5, 1.5), 270)
    pair = Bicop.load(SAMPLES / "pair_tll.json")
    assert_allclose(
        [pair.n_params, pair.pdf(0.2, 0.7), pair.pdf(0.7, 0.2)],
        [19.87, 0.751472116, 0.872148519],
        rtol=1e-7,
    )


def test_version_1_vine():
    vine = DVine.load(SAMPLES / "vine.json")
    assert (vine.order, vine.names, vine.trunc_lvl) == ((3, 0, 4, 1, 2), tuple("abcde"), 3)
    assert vine.pair_copulas[1:] == mixed_vine().pair_copulas[1:]
    row = [0.2, 0.4, 0.5, 0.7, 0.6]
    assert vine.logpdf(row) == pytest.approx(1.74180921, rel=1e-7)
    assert_allclose(
        vine.rosenblatt(row), [0.178020237, 0.275138278, 0.612920766, 0.7, 0.786222305], rtol=1e-7
    )


def test_version_1_sampler():
    sampler = load_sampler(SAMPLES / "dvine_knockoffs.json")
    assert list(sampler.feature_names_in_) == ["dose", "level", "visits"]
    expected = [[0.355983549, -0.619288269, 0.0], [-2.325, 0.03291809, 1.0]]
    assert_allclose(sampler.sample(ROWS, np.random.default_rng(0)), expected, rtol=1e-7)


def test_version_1_with_a_three_parameter_edge():
    pairs = [Bicop("tawn", (0.4, 0.9, 3), 90), Bicop("joe", 2)]
    assert DVine.load(SAMPLES / "vine_tawn.json") == DVine([pairs], [2, 0, 1])


def test_version_1_with_a_samplers_ranges():
    with pytest.warns(UserWarning, match="far outside the fitted range in column 1,"):
        load_sampler(SAMPLES / "sampler_ranges.json").sample([[0, 50, 0]])


@pytest.mark.parametrize("name", CLASSES)
def test_newer_cut_and_foreign_files_are_refused(name):
    text = json.dumps(sample(name))
    foreign = json.dumps(sample("pair" if name == "vine" else "vine"))
    for damaged, message in [
        (json.dumps(sample(name) | {"version": 2}), "version 2, newer.*Upgrade"),
        (json.dumps(sample(name) | {"version": "1"}), "damaged"),
        (json.dumps(sample(name) | {"extra": np.nan}), "NaN is not a JSON number"),
        (text[: len(text) // 2], "damaged"),
        (b"\xff\xfe\x00", "damaged"),
        ("", "damaged"),
        ("[]", "Not a saved"),
        (foreign, "Not a saved"),
    ]:
        with pytest.raises(ValueError, match=message):
            CLASSES[name].from_json(damaged)


def places(node, path=()):
    """Yield the path to every value of a document, but only to the first item of each list."""
    keys = list(node) if isinstance(node, dict) else [0] if isinstance(node, list) and node else []
    for key in keys:
        yield (*path, key)
        yield from places(node[key], (*path, key))


@pytest.mark.parametrize("name", CLASSES)
def test_a_damaged_value_gives_a_clear_error_or_a_working_model(name):
    text, missing, refused = json.dumps(sample(name)), object(), 0
    for *parents, key in places(json.loads(text)):
        for junk in (missing, None, "text", -1, 2.5, 10**30, "1e999", [], {}):
            document = node = json.loads(text)
            for parent in parents:
                node = node[parent]
            node[key] = junk
            if junk is missing:
                del node[key]
            try:
                model = CLASSES[name].from_json(json.dumps(document).replace('"1e999"', "1e999"))
            except ValueError as error:
                assert "saved" in str(error)
                refused += 1
                continue
            if isinstance(model, DVineKnockoffs):
                assert np.isfinite(model.sample(ROWS, 0)).all(), (parents, key, junk)
            else:
                assert np.isfinite(model.simulate(2, 0)).all(), (parents, key, junk)
                model.to_json()
    assert refused > 40


@pytest.mark.parametrize(
    ("field", "value", "message"),
    [
        ("params", [99.0, 0.0], r"theta in \(0, 28\]"),
        ("params", ["2", 0.0], "number"),
        ("params", [2.0, 1.0], "too many"),
        ("position", 4, "outside"),
        ("position", 2**63 - 1, "outside"),
        ("position", 1, "twice"),
        ("tree", 3, "cannot have these trees"),
        ("rotation", 45, "rotation"),
        ("family", "tll", "grid"),
    ],
)
def test_an_impossible_edge_is_named(field, value, message):
    document = sample("vine")
    document["edges"][field][0] = value
    with pytest.raises(ValueError, match=f"damaged.*{message}"):
        DVine.from_json(json.dumps(document))


def test_a_failed_save_leaves_the_old_file(tmp_path, monkeypatch):
    path = tmp_path / "pair.json"
    Bicop("joe", 2).save(path)

    def full(descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match="No space.*pair.json"):
        Bicop("joe", 3).save(path)
    assert Bicop.load(path) == Bicop("joe", 2) and list(tmp_path.iterdir()) == [path]
