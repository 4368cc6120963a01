"""Every sampler warns about rows far outside its fit, and about no others."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest

from dvine.common.ranges import Ranges
from knockoffs import DVineKnockoffs, GaussianKnockoffs, KurzKnockoffs, SweepKnockoffs

pytestmark = pytest.mark.filterwarnings("error:X lies far outside")

X = pd.DataFrame(np.random.default_rng(0).normal(size=(200, 3)), columns=list("abc"))


@pytest.mark.parametrize("kind", [DVineKnockoffs, GaussianKnockoffs, KurzKnockoffs, SweepKnockoffs])
def test_shifted_rows_are_warned_about_by_column(kind):
    fitted = kind(random_state=0).fit(X)
    for sampler in (fitted, kind.from_json(fitted.to_json()), pickle.loads(pickle.dumps(fitted))):
        sampler.sample(X)
        with pytest.warns(UserWarning, match="columns a, c, so") as caught:
            sampler.sample(X + [10, 0, -10])
        assert [warning.filename for warning in caught] == [__file__]


def test_one_wild_row_is_enough():
    sampler = GaussianKnockoffs().fit(X.to_numpy())
    with pytest.warns(UserWarning, match="column 1, so"):
        sampler.sample([[0, 20, 0]])


def test_a_heavy_tail_or_a_constant_does_not_hide_a_shift():
    fitted = np.column_stack([np.random.default_rng(0).pareto(1, 200), np.zeros(200)])
    assert Ranges.of(fitted).left_by(fitted - 10).tolist() == [0, 1]


@pytest.mark.parametrize("m", [1, 30, 300])
@pytest.mark.parametrize("law", [("standard_t", 1), ("standard_t", 3), ("lognormal", 0, 2)])
def test_new_rows_of_a_heavy_tailed_law_are_ordinary(law, m):
    rows = getattr(np.random.default_rng(0), law[0])(*law[1:], size=(300 + m, 1000))
    fitted, new = rows[:300], rows[300:]
    assert (new > fitted.max(axis=0)).any() and not len(Ranges.of(fitted).left_by(new))


def test_a_repeated_row_counts_once():
    row = X.max().to_numpy() + 0.1
    assert not len(Ranges.of(X.to_numpy()).left_by(np.tile(row, (500, 1))))


def test_the_saved_ranges_are_optional_and_checked():
    saved = json.loads(GaussianKnockoffs().fit(X).to_json())
    ranges = saved.pop("ranges")
    assert GaussianKnockoffs.from_json(json.dumps(saved)).sample(X + 10).shape == X.shape
    for marks in (ranges["marks"][::-1], ranges["marks"][:3], None):
        with pytest.raises(ValueError, match="damaged.*ranges"):
            GaussianKnockoffs.from_json(json.dumps(saved | {"ranges": ranges | {"marks": marks}}))


def test_a_vine_sampler_takes_its_order_by_name():
    assert DVineKnockoffs(order=["c", "a", "b"]).fit(X).order_.tolist() == [2, 0, 1]
