"""Conditioning a fitted vine, against the normal distribution's own conditionals."""

from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from dvine import Bicop, DVine, JointModel
from tests.dvine.cases import (
    CORRELATION,
    REGULAR_EDGES,
    gaussian_regular_vine,
    gaussian_vine,
    regular_vine,
)

PATH = [3, 0, 4, 1, 2]
VINES = {"path": gaussian_vine(CORRELATION, PATH), "regular": gaussian_regular_vine()}
ALLOWED = {
    "path": [set(PATH[a:b]) for a, b in combinations(range(6), 2)],
    "regular": [{j} for j in range(5)]
    + [{a, b, *given} for tree in REGULAR_EDGES for a, b, given in tree],
}
SCORES = np.linalg.cholesky(CORRELATION) @ [0.8, -0.6, 1.0, 0.3, -0.9]
ROW = stats.norm.cdf(SCORES)


def normal_given(free, given):
    slopes = CORRELATION[np.ix_(free, given)] @ np.linalg.inv(CORRELATION[np.ix_(given, given)])
    covariance = CORRELATION[np.ix_(free, free)] - slopes @ CORRELATION[np.ix_(given, free)]
    return slopes @ SCORES[given], covariance


@pytest.mark.parametrize("name", VINES)
def test_every_allowed_set_gives_the_exact_moments_and_every_other_is_refused(name):
    n = 20_000
    for given in (list(given) for k in range(1, 5) for given in combinations(range(5), k)):
        values = {j: ROW[j] for j in given}
        if set(given) not in ALLOWED[name]:
            with pytest.raises(ValueError, match=r"Fit it with first=\["):
                VINES[name].simulate(1, given=values)
            continue
        U = VINES[name].simulate(n, 0, given=values)
        assert (U[:, given] == ROW[given]).all()
        free = [j for j in range(5) if j not in given]
        mean, covariance = normal_given(free, given)
        white = np.linalg.solve(
            np.linalg.cholesky(covariance), (stats.norm.ppf(U[:, free]) - mean).T
        )
        assert np.abs(white.mean(axis=1)).max() < 4 / n**0.5
        assert np.abs(np.cov(white) - np.eye(len(free))).max() < 4 * (2 / n) ** 0.5


@pytest.mark.parametrize("name", VINES)
@pytest.mark.parametrize("variable", range(5))
def test_one_variable_given_all_others(name, variable):
    """The ends of the vine have a closed form. The others are integrated."""
    vine = VINES[name]
    (mean,), ((variance,),) = normal_given([variable], [j for j in range(5) if j != variable])
    normal = stats.norm(mean, variance**0.5)
    is_last = set(range(5)) - {variable} in ALLOWED[name]
    tolerance = 1e-9 if is_last else 1e-3
    levels = np.array([0.01, 0.5, 0.9])
    z = normal.ppf(levels)
    u = stats.norm.cdf(z)
    assert_allclose(stats.norm.ppf(vine.quantile(variable, levels, given=ROW)), [z], atol=tolerance)
    assert_allclose(vine.conditional_cdf(variable, u, given=ROW), levels, atol=tolerance)
    log_density = normal.logpdf(z) - stats.norm.logpdf(z)
    assert_allclose(vine.conditional_logpdf(variable, u, given=ROW), log_density, atol=tolerance)


def test_one_variable_given_some_others():
    vine = VINES["regular"]
    for variable, given in [(0, [1, 4]), (1, [0, 4]), (2, [4])]:
        (mean,), _ = normal_given([variable], given)
        median = vine.quantile(variable, 0.5, given={j: ROW[j] for j in given})
        assert stats.norm.ppf(median) == pytest.approx(mean, abs=1e-3)
    assert_allclose(vine.quantile(2, [0.2, 0.7]), [[0.2, 0.7]])
    with pytest.raises(ValueError, match=r"first=\[3, 0\]"):
        vine.quantile(0, 0.5, given={3: 0.5})


def test_rows_may_come_as_a_frame_and_values_in_any_fitting_shape():
    vine = regular_vine()
    U = vine.simulate(4, 0)
    frame = pd.DataFrame(U, columns=vine.names)
    quantiles = vine.quantile("a", [0.2, 0.9], given=frame[list("edcb")])
    assert_allclose(quantiles, vine.quantile(0, [0.2, 0.9], given=U))
    assert_allclose(quantiles[:1], vine.quantile("a", [0.2, 0.9], given=frame.iloc[0]))
    assert_allclose(vine.conditional_cdf("a", quantiles, given=frame), [[0.2, 0.9]] * 4)
    assert_allclose(vine.conditional_cdf("a", quantiles[:, 0], given=frame), [0.2] * 4)
    with pytest.raises(ValueError, match=r"For 4 rows.*got shape \(2,\)"):
        vine.conditional_cdf("a", [0.1, 0.2], given=frame)
    with pytest.raises(ValueError, match="between 0 and 1"):
        vine.quantile("a", [50], given=frame)


@pytest.mark.parametrize("variable", range(5))
def test_a_discrete_variable_has_the_ratios_of_the_joint_masses(variable):
    model = JointModel([stats.binom(2, 0.4)] * 5, regular_vine())
    rows = np.tile([1, 0, 1, 1, 0], (3, 1))
    rows[:, variable] = range(3)
    masses = model.pdf(rows) / model.pdf(rows).sum()
    found = model.conditional_logpdf(variable, [0, 1, 2], given=rows[0])
    assert_allclose(np.exp(found), masses, atol=1e-7)
    cumulative = model.conditional_cdf(variable, [0, 1, 2], given=rows[0])
    assert_allclose(cumulative, masses.cumsum(), atol=1e-7)
    levels = [0.05, 0.5, 0.95]
    expected = np.searchsorted(masses.cumsum(), levels)
    assert model.quantile(variable, levels, given=rows[0]).tolist() == [expected.tolist()]


def test_draws_given_a_discrete_value_in_the_middle_of_a_path():
    pairs = [[Bicop("clayton", 3), Bicop("gumbel", 2, 90)], [Bicop("frank", 5)]]
    model = JointModel([stats.bernoulli(0.4)] * 3, DVine(pairs))
    cells = np.array(list(product([0, 1], [1], [0, 1])))
    counts = (model.simulate(5000, 0, given={1: 1})[:, None] == cells).all(axis=2).sum(axis=0)
    masses = model.pdf(cells)
    assert stats.chisquare(counts, 5000 * masses / masses.sum()).pvalue > 1e-3


def test_a_small_probability_keeps_its_digits():
    vine = DVine([[Bicop("gaussian", 0.6), Bicop("gaussian", 0.5)]])
    z = stats.norm.ppf(0.002)
    middle = np.linspace(-9, z, 20_001)
    ends = stats.norm.cdf(z, 0.6 * middle, 0.8) * stats.norm.cdf(z, 0.5 * middle, 0.75**0.5)
    exact = np.trapezoid(stats.norm.pdf(middle) * ends, middle)
    assert exact == pytest.approx(1.87e-5, rel=0.01)
    assert vine.cdf([0.002] * 3) == pytest.approx(exact, rel=0.01)
    assert vine.cdf([0, 0.5, 0.5]) == 0
