"""pyvinecopulib's JSON, against what it wrote and computed for `benchmarks.accuracy.exchange`."""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from dvine import Bicop, DVine
from tests.dvine.cases import kernel_pair, travelling_vine
from tests.dvine.test_saving import places

RECORD = json.loads((Path(__file__).parents[1] / "samples" / "vinecopulib.json").read_text())
ROWS, OURS, FITTED = RECORD["rows"], RECORD["read from ours"], RECORD["fitted"]


def assert_same_document(ours, theirs):
    if isinstance(theirs, dict):
        assert ours.keys() == theirs.keys()
        for key in theirs.keys() - {"ll"}:  # A log-likelihood is no part of the model.
            assert_same_document(ours[key], theirs[key])
    elif isinstance(theirs, list) and isinstance(theirs[0], float):
        assert_allclose(ours, theirs, rtol=1e-6)
    else:
        assert ours == (pytest.approx(theirs) if isinstance(theirs, float) else theirs)


def test_the_peer_reads_what_we_write_as_the_same_model():
    vine = travelling_vine()
    assert_same_document(json.loads(vine.to_vinecopulib()), OURS["model"])
    assert_allclose(vine.logpdf(ROWS), OURS["logpdf"], rtol=0, atol=1e-8)


@pytest.mark.parametrize("case", [OURS, FITTED], ids=["ours", "fitted"])
def test_we_read_what_the_peer_writes_as_the_same_model(case):
    vine = DVine.from_vinecopulib(json.dumps(case["model"]), names=list("abcde"))
    assert_allclose(vine.logpdf(ROWS), case["logpdf"], rtol=0, atol=1e-8)
    assert vine.names == tuple("abcde") and {vine.order, vine.order[::-1]} >= {(3, 0, 4, 1, 2)}


def test_edges_that_point_the_other_way_are_transposed():
    # The path 1, 2, 3, with its second edge written as (3, 2).
    for pair in (kernel_pair(), Bicop("tawn", (0.4, 0.9, 3), 90)):
        document = json.loads(DVine([[Bicop(), pair]]).to_vinecopulib())
        document["structure"] = {"order": [1, 3, 2], "array": {"d": 3, "t": 1, "data": [[3, 3]]}}
        vine, U = DVine.from_vinecopulib(json.dumps(document)), np.array(ROWS)[:, :3]
        assert_allclose(vine.logpdf(U), pair.logpdf(U[:, 2], U[:, 1]))


def test_pairs_round_trip(pairs):
    for pair in pairs:
        assert Bicop.from_vinecopulib(pair.to_vinecopulib()) == pair


@pytest.mark.parametrize("vine", [DVine([]), DVine([], [2, 0, 1]), travelling_vine()])
def test_vines_round_trip(vine):
    assert DVine.from_vinecopulib(vine.to_vinecopulib()) == vine


def test_every_family_has_the_peers_name_and_shape():
    for document in RECORD["defaults"]:
        pair = Bicop.from_vinecopulib(json.dumps(document))
        written = json.loads(pair.to_vinecopulib())
        assert [written[key] for key in ("fam", "npars")] == [document["fam"], document["npars"]]
        assert written["par"]["shape"] == document["par"]["shape"]
    assert len(RECORD["defaults"]) == 12


def test_the_ends_of_ranges_that_only_one_library_includes():
    text = Bicop("bb1", (0.5, 2)).to_vinecopulib().replace("0.5", "0.0")
    assert Bicop.from_vinecopulib(text).pdf(0.2, 0.3) == pytest.approx(
        Bicop("gumbel", 2).pdf(0.2, 0.3)
    )
    assert json.loads(Bicop("clayton", 1e-20).to_vinecopulib())["par"]["data"] == [1e-10]


def with_long_keys(text):
    for short, long in {"fam": "family", "rot": "rotation", "par": "parameters"}.items():
        text = text.replace(f'"{short}":', f'"{long}":')
    return text.replace('"vt":', '"var_types":')


def test_the_long_keys_of_older_releases():
    pair = Bicop("bb1", (0.5, 2), 270)
    text = with_long_keys(pair.to_vinecopulib())
    assert Bicop.from_vinecopulib(text) == pair
    vine = travelling_vine()
    assert DVine.from_vinecopulib(with_long_keys(vine.to_vinecopulib())) == vine
    assert Bicop.from_vinecopulib(text.replace('"c"', '"d"')) == pair


def test_the_format_that_quotes_its_numbers_is_refused_by_release():
    for model in (Bicop("joe", 2), travelling_vine()):
        quoted = json.loads(with_long_keys(model.to_vinecopulib()), parse_int=str, parse_float=str)
        with pytest.raises(ValueError, match=r"releases before 0\.6\.1"):
            type(model).from_vinecopulib(json.dumps(quoted))


def unbalanced(pair):
    """The document of a `tll` pair whose first margin runs from 0.96 to 1.04."""
    document = json.loads(pair.to_vinecopulib())
    grid = pair.params * np.linspace(0.96, 1.04, 30)[:, None]
    document["par"]["data"] = grid.ravel("F").tolist()
    return document


def test_a_grid_with_uneven_margins_is_rescaled_with_a_warning():
    pair = kernel_pair()
    with pytest.warns(UserWarning, match="1 tll grid .* up to 0.04 away") as caught:
        found = Bicop.from_vinecopulib(json.dumps(unbalanced(pair)))
    assert_allclose(found.params, pair.params, rtol=1e-9)
    assert caught[0].filename == __file__


def test_a_vine_has_one_warning_for_all_its_grids():
    pair = kernel_pair()
    document = json.loads(DVine([[pair] * 3]).to_vinecopulib())
    document["pair copulas"]["tree0"] |= {"pc0": unbalanced(pair), "pc2": unbalanced(pair)}
    with pytest.warns(UserWarning, match="2 tll grids") as caught:
        vine = DVine.from_vinecopulib(json.dumps(document))
    assert len(caught) == 1
    assert vine.pair_copulas[0][1] == pair


def test_a_negative_density_is_not_rescaled():
    document = unbalanced(kernel_pair())
    document["par"]["data"][7] = -1.0
    with pytest.raises(ValueError, match="positive, finite"):
        Bicop.from_vinecopulib(json.dumps(document))


def reshaped(first_tree):
    structure = {"order": [1, 2, 3, 4, 5], "array": {"d": 5, "t": 1, "data": [first_tree]}}
    return FITTED["model"] | {"structure": structure}


@pytest.mark.parametrize(
    ("document", "message"),
    [
        (RECORD["c-vine"], "not a D-vine.*C-vine: variable 3 has 3 neighbours"),
        (reshaped([3, 3, 4, 5]), "not a D-vine.*R-vine: variable 3 has 3 neighbours"),
        (reshaped([2, 1, 4, 5]), "not a tree"),
        (reshaped([2, 3, 4, 5]), "more trees"),
        (FITTED["model"] | {"var_types": list("ccxcc")}, "var_types"),
        (RECORD["defaults"][0], "Vinecop: it has no 'structure'"),
    ],
)
def test_other_vines_are_refused_by_name(document, message):
    with pytest.raises(ValueError, match=message):
        DVine.from_vinecopulib(json.dumps(document))


def test_other_pairs_are_refused_by_name():
    joe = json.loads(Bicop("joe", 2).to_vinecopulib())
    for change, message in [
        ({"fam": "Galambos"}, "no family 'Galambos'"),
        ({"fam": "BB1"}, "bb1 has 2 parameters"),
        ({"fam": "TLL"}, r"30 x 30 here, got \[1, 1\]"),
        ({"fam": "Gaussian"}, "rho in"),
    ]:
        with pytest.raises(ValueError, match=message):
            Bicop.from_vinecopulib(json.dumps(joe | change))
    with pytest.raises(ValueError, match="text, not its name"):
        Bicop.from_vinecopulib("model.json")
    with pytest.raises(TypeError, match=r"Bicop.to_json\(\), not a dict"):
        Bicop.from_vinecopulib(joe)


def test_a_damaged_value_gives_a_clear_error_or_a_working_model():
    text, refused = DVine([[Bicop("joe", 2), Bicop()], [Bicop()]]).to_vinecopulib(), 0
    for *parents, key in places(json.loads(text)):
        for junk in (None, "text", 0, 2.5, 9, np.nan, []):
            document = node = json.loads(text)
            for parent in parents:
                node = node[parent]
            node[key] = junk
            try:
                assert np.isfinite(DVine.from_vinecopulib(json.dumps(document)).n_params)
            except ValueError as error:
                assert str(error).startswith("Cannot read this as vinecopulib's Vinecop")
                refused += 1
    assert refused > 100
