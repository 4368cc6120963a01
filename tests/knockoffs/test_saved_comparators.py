"""Files written by format version 1 must keep loading, and keep their seeded draws."""

import json
from pathlib import Path

import pytest
from numpy.random import default_rng
from numpy.testing import assert_allclose

from knockoffs import GaussianKnockoffs, KurzKnockoffs, SecondOrderKnockoffs, load_sampler

SAMPLES = Path(__file__).parents[1] / "samples" / "v1"


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        ("gaussian", GaussianKnockoffs),
        ("gaussian_copula", GaussianKnockoffs),
        ("second_order", SecondOrderKnockoffs),
        ("kurz", KurzKnockoffs),
    ],
)
def test_version_1(name, kind):
    expected = json.loads((SAMPLES / "comparator_draws.json").read_text())
    sampler = load_sampler(SAMPLES / f"sampler_{name}.json")
    assert type(sampler) is kind
    assert_allclose(sampler.sample(expected["rows"], default_rng(1)), expected[name], atol=1e-6)
