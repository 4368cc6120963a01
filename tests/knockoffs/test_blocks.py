"""Knockoffs of groups and factors, and knockoffs given covariates."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from knockoffs import GaussianKnockoffs, SweepKnockoffs, load_sampler
from knockoffs.conditional import ConditionalKnockoffs
from knockoffs.layout import Indicators

LEVELS, GIVEN = [0, 3, 0, 2, 0], [False] * 4 + [True]


def chain(n, p, seed=0):
    return (
        np.random.default_rng(seed).normal(size=(n, p)).cumsum(axis=1) / np.arange(1, p + 1) ** 0.5
    )


def mixed(n):
    """Two measurements, a factor whose middle stretch has the last code, a 0/1 one, a covariate."""
    X = chain(n, 5)
    X[:, 1], X[:, 3] = np.array([0, 2, 1])[np.digitize(X[:, 1], [-0.5, 0.8])], X[:, 3] > 0.5
    return X


def test_indicators_there_and_back():
    X, indicators = mixed(50), Indicators(LEVELS)
    columns = indicators.expand(X)
    assert_array_equal(columns[:, 1:4], np.eye(3)[X[:, 1].astype(int)])
    assert_allclose(indicators.collapse(columns - 1e-12), X, atol=1e-11)


def test_blocks_of_one_column_are_the_plain_sweep():
    X = chain(3000, 4)
    plain, rng = SweepKnockoffs().fit(X), np.random.default_rng(0)
    padded = np.column_stack([X, rng.normal(size=len(X))])
    by_blocks = SweepKnockoffs(given=GIVEN).fit(padded)
    draws = [(plain.sample(X, s), by_blocks.sample(padded, s)[:, :4]) for s in range(60)]
    first, second = (np.cov(np.vstack([np.hstack([X, d[k]]) for d in draws]).T) for k in (0, 1))
    assert_allclose(first, second, atol=0.05)


def test_a_group_is_drawn_from_its_distribution_given_the_rest():
    X = chain(20_000, 4)
    sampler = SweepKnockoffs(groups=[0, 0, 1, 2], given=[False, False, True, True]).fit(X)
    knockoff, design = sampler.sample(X, 0), np.column_stack([np.ones(len(X)), X[:, 2:]])
    fitted = design @ np.linalg.lstsq(design, X[:, :2])[0]
    real, fake = X[:, :2] - fitted, knockoff[:, :2] - fitted
    assert_array_equal(knockoff[:, 2:], X[:, 2:])
    assert_allclose(np.cov(fake.T), np.cov(real.T), atol=0.02)
    assert_allclose(fake.T @ X / len(X), 0, atol=0.02)


def test_a_factor_is_drawn_by_discriminant_analysis():
    X = mixed(20_000)[:, :3]
    sampler = SweepKnockoffs(levels=[0, 3, 0], given=[True, False, True]).fit(X)
    rows = np.repeat([[-1.0, 0, 0], [0.5, 0, 1]], 10_000, axis=0)
    drawn = sampler.sample(rows, 0)[:, 1].reshape(2, -1).astype(int)
    peer = LinearDiscriminantAnalysis().fit(X[:, ::2], X[:, 1]).predict_proba(rows[::10_000, ::2])
    assert_allclose([np.bincount(own, minlength=3) / 10_000 for own in drawn], peer, atol=0.02)


def test_a_groups_factors_are_redrawn_together():
    rng = np.random.default_rng(0)
    first = rng.integers(3, size=5000)
    second = np.where(rng.random(5000) < 0.95, first, rng.integers(3, size=5000))
    X = np.column_stack([first, second, first + rng.normal(size=5000) / 3])
    knockoff = SweepKnockoffs(levels=[3, 3, 0], groups=[0, 0, 0]).fit(X).sample(X, 0)
    assert np.mean(knockoff[:, 0] == knockoff[:, 1]) > 0.93
    assert np.corrcoef(knockoff.T)[0, 2] == pytest.approx(np.corrcoef(X.T)[0, 2], abs=0.02)
    assert np.mean(knockoff[:, 0] == first) == pytest.approx(1 / 3, abs=0.03)


SAMPLERS = {
    "blocks": SweepKnockoffs(margins="mixed", levels=LEVELS, groups=[0, 0, 1, 2, 3], given=GIVEN),
    "conditional": ConditionalKnockoffs(GaussianKnockoffs(), levels=LEVELS, given=GIVEN),
}


@pytest.mark.parametrize("name", SAMPLERS)
def test_levels_are_valid_and_the_tie_to_a_covariate_is_kept(name, tmp_path):
    X, indicators = mixed(5000), Indicators(LEVELS)
    sampler = SAMPLERS[name].set_params(random_state=0).fit(X)
    knockoff = sampler.sample(X, 1)
    assert (set(knockoff[:, 1]), set(knockoff[:, 3])) == ({0, 1, 2}, {0, 1})
    assert_array_equal(knockoff[:, 4], X[:, 4])
    real, fake = indicators.expand(X), indicators.expand(knockoff)
    assert_allclose(fake.mean(axis=0), real.mean(axis=0), atol=0.04)
    assert_allclose(np.corrcoef(fake.T)[-1], np.corrcoef(real.T)[-1], atol=0.05)
    sampler.save(tmp_path / "sampler.json")
    for copy in (load_sampler(tmp_path / "sampler.json"), pickle.loads(pickle.dumps(sampler))):
        assert_allclose(copy.sample(X, 1), knockoff, atol=1e-9)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"levels": [0, 2, 0, 2, 0]}, "Column 1 of X is a factor with the codes 0 to 1"),
        ({"levels": [3]}, "levels must have a whole number for each of the 5"),
        ({"groups": list("aabbc")}, "groups must have a whole number"),
        ({"given": [4, 0, 0, 0, 0]}, "given must have True or False"),
    ],
)
def test_a_bad_layout_is_named(options, message):
    with pytest.raises(ValueError, match=message):
        SweepKnockoffs(**options).fit(mixed(40))
