"""What is special to a family with three parameters that is not exchangeable."""

import json

import pytest
from numpy.testing import assert_allclose

from dvine import Bicop, DVine
from dvine.families import GROUPS


def test_the_released_groups_do_not_have_it():
    assert [name for name, group in GROUPS.items() if "tawn" in group] == ["asymmetric"]
    assert len(GROUPS["parametric"]) == 11 and GROUPS["all"] == [*GROUPS["parametric"], "tll"]


@pytest.mark.parametrize("rotation", [0, 90, 180, 270])
def test_a_screened_fit_finds_the_rotation_and_which_psi_is_which(rotation):
    truth = Bicop("tawn", (0.3, 0.6, 10), rotation)
    ((pair,),) = DVine.fit(truth.simulate(400, 0), None, ["onepar", "asymmetric"]).pair_copulas
    assert (pair.family, pair.rotation) == ("tawn", rotation)
    assert_allclose(pair.params, truth.params, rtol=0.3)


def test_a_tau_is_reached_through_theta_unless_that_is_held():
    assert_allclose(Bicop.from_tau("tawn", 0.5).params, (1, 1, 2))
    for fixed in ({"psi1": 0.7}, {"theta": 3}):
        assert Bicop.from_tau("tawn", -0.4, **fixed).tau == pytest.approx(-0.4)


def test_only_its_own_edges_are_saved_with_three_numbers():
    vine = DVine([[Bicop("tawn", (0.3, 0.6, 10), 90), Bicop("joe", 2)]])
    assert json.loads(vine.to_json())["edges"]["params"] == [[0.3, 0.6, 10], [2, 0]]
    assert DVine.from_json(vine.to_json()) == vine
    with pytest.raises(ValueError, match="a tawn edge has 2 parameters"):
        DVine.from_json(vine.to_json().replace(", 10.0]", "]"))
