"""The likelihood of discrete and mixed data, its draws, and gaps."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, optimize, stats

from dvine import Bicop, DVine, JointModel, RVine, pseudo_intervals, pseudo_obs
from dvine.engine.pair import quick_cdf
from dvine.testing import check_vine, pair_copulas, regular_vines
from tests.dvine.cases import kernel_pair, regular_vine
from tests.dvine.test_properties import QUICK

MARGINS = {
    "binary": lambda U: 1.0 * (U > 0.5),
    "poisson": stats.poisson(1).ppf,
    "zeros": lambda U: np.maximum(U - 0.7, 0),
}


def mixed_table(n, seed=0):
    X = regular_vine().simulate(n, seed)
    for column, margin in zip((0, 2, 4), MARGINS.values(), strict=True):
        X[:, column] = margin(X[:, column])
    return X


def test_the_quick_cdf_is_the_exact_one(pairs):
    u, v = np.array(list(product([1e-6, 0.03, 0.5, 0.5001, 0.8, 1 - 1e-6], repeat=2))).T
    for pair in pairs:
        assert_allclose(quick_cdf(pair._edge, u, v), pair.cdf(u, v), rtol=0, atol=1e-8)


@pytest.mark.parametrize(
    "pair", [Bicop("student", (0.6, 3)), Bicop("tawn", (0.4, 0.9, 3), 90)], ids=repr
)
def test_a_factor_is_the_mean_density_over_its_intervals(pair):
    both = integrate.dblquad(lambda v, u: pair.pdf(u, v), 0.2, 0.5, 0.6, 0.7, epsabs=1e-7)[0]
    first = integrate.quad(lambda u: pair.pdf(u, 0.7), 0.2, 0.5)[0]
    second = integrate.quad(lambda v: pair.pdf(0.5, v), 0.6, 0.7)[0]
    left = [[0.2, 0.6], [0.2, 0.7], [0.5, 0.6], [0.5, 0.7]]
    expected = [both / 0.03, first / 0.3, second / 0.1, pair.pdf(0.5, 0.7)]
    assert_allclose(pair.pdf([[0.5, 0.7]] * 4, left=left), expected, rtol=1e-6)
    mean_h = integrate.quad(lambda u: pair.hfunc1(u, 0.7), 0.2, 0.5)[0] / 0.3
    assert pair.hfunc1(0.5, 0.7, left=[0.2, 0.7]) == pytest.approx(mean_h)
    assert pair.hfunc2(0.5, 0.7, left=[0.2, 0.7]) == pair.hfunc2(0.5, 0.7)


@pytest.mark.parametrize("margin", MARGINS)
def test_rho_is_recovered_within_its_standard_error(margin):
    U, left = pseudo_intervals(MARGINS[margin](Bicop("gaussian", 0.7).simulate(5000, 0)))
    pair = Bicop.fit(U, families="gaussian", left=left)
    (error,) = pair.standard_errors(U, left=left)
    assert 0.005 < error < 0.02 and abs(pair.params[0] - 0.7) < 3 * error
    best = optimize.minimize_scalar(
        lambda rho: -Bicop("gaussian", rho).loglik(U, left=left), bounds=(0, 0.99)
    )
    assert pair.params[0] == pytest.approx(best.x, abs=1e-4)


def test_the_standard_error_of_a_tetrachoric_correlation_is_the_delta_methods():
    """With margins of a half, rho = cos(pi p) for the share p of discordant rows."""
    X = np.repeat([[0, 0], [1, 1], [0, 1], [1, 0]], [400, 400, 100, 100], axis=0)
    U, left = pseudo_intervals(X)
    pair = Bicop.fit(U, families="gaussian", left=left)
    assert pair.params[0] == pytest.approx(np.cos(np.pi * 0.2), abs=1e-5)
    expected = np.pi * np.sin(np.pi * 0.2) * np.sqrt(0.2 * 0.8 / 1000)
    assert pair.standard_errors(U, left=left) == pytest.approx([expected], rel=1e-3)


def test_identical_binary_columns_warn_or_reach_the_bound():
    X = np.tile(np.arange(1000)[:, None] < 100, 2)
    with pytest.warns(UserWarning, match="heavy ties in columns 0, 1.*discrete likelihood"):
        pseudo_obs(X)
    U, left = pseudo_intervals(X)
    with pytest.warns(UserWarning) as caught:
        Bicop.fit(U, families="gaussian")
    assert any("discrete likelihood" in str(warning.message) for warning in caught)
    assert Bicop.fit(U, families="gaussian", left=left).params[0] > 0.9999


def test_the_family_and_its_rotation_are_found_from_counts():
    U, left = pseudo_intervals(stats.poisson(3).ppf(Bicop("clayton", 3, 90).simulate(2000, 0)))
    pair = Bicop.fit(U, families=["gaussian", "frank", "clayton"], left=left)
    assert (pair.family, pair.rotation) == ("clayton", 90)


def test_the_kernel_estimate_sees_what_no_parametric_family_can():
    U, left = pseudo_intervals(stats.poisson(4).ppf(kernel_pair().simulate(1500, 0)))
    kernel = Bicop.fit(U, families="all", criterion="aic", left=left)
    assert kernel.family == "tll" and kernel.tau == pytest.approx(kernel_pair().tau, abs=0.05)


@settings(QUICK, max_examples=12)
@given(regular_vines(pair_copulas(["all", "asymmetric"], max_tau=0.7), min_dim=3, max_dim=4))
def test_the_masses_of_a_discrete_vine_sum_to_one_and_its_draws_match_them(vine):
    margins = [stats.binom(2, 0.3), stats.bernoulli(0.6), stats.binom(2, 0.5), stats.bernoulli(0.2)]
    model = JointModel(margins[: vine.dim], vine)
    cells = np.array(list(product(*(range(m.support()[1] + 1) for m in margins[: vine.dim]))))
    masses = model.pdf(cells)
    assert masses.sum() == pytest.approx(1, abs=1e-6)
    n = 4000
    counts = (model.simulate(n, 0)[:, None] == cells).all(axis=2).sum(axis=0)
    assert (counts <= stats.binom.isf(1e-6, n, masses)).all()
    assert (counts >= stats.binom.ppf(1e-6, n, masses)).all()


def test_draws_that_ignore_the_atoms_would_miss_the_masses():
    vine = DVine([[Bicop("clayton", 6), Bicop("clayton", 6)], [Bicop("gaussian", -0.7)]])
    model = JointModel([stats.bernoulli(0.5)] * 3, vine)
    cells = np.array(list(product([0, 1], repeat=3)))
    expected = 10_000 * model.pdf(cells)

    def p_value(X):
        counts = (X[:, None] == cells).all(axis=2).sum(axis=0)
        return stats.chisquare(counts, expected * 10_000 / expected.sum()).pvalue

    assert p_value(model.simulate(10_000, 0)) > 1e-3 > p_value(vine.simulate(10_000, 0) > 0.5)


@pytest.mark.parametrize("kind", [DVine, RVine])
def test_a_mixed_vine_remembers_its_atoms(kind):
    U, left = pseudo_intervals(mixed_table(400))
    fitted = kind.fit(U, families="onepar", left=left)
    vine = kind.from_json(fitted.to_json())
    assert vine == fitted and "Discrete: 0, 2, 4." in repr(vine)
    assert_array_equal(vine.logpdf(U), vine.logpdf(U, left=left))
    assert vine.trace(U[0]).logpdf == pytest.approx(vine.logpdf(U[0]))
    a, b, pair = RVine.from_dvine(vine).trees[0][0]
    report = vine.inspect(U, a, b)
    assert report.candidates[0].loglik == pytest.approx(
        pair.loglik(U[:, [a, b]], left=left[:, [a, b]]), abs=1e-3
    )
    drawn = vine.simulate(2000, 0)
    V = vine.rosenblatt(drawn)
    assert all(stats.kstest(x, "uniform").pvalue > 1e-4 for x in (*drawn.T, *V.T))
    assert np.abs(np.corrcoef(V.T) - np.eye(5)).max() < 4 / 2000**0.5


def test_the_screen_and_weights_hold_for_mixed_data():
    X = mixed_table(300)[:, [0, 1, 4]]
    U, left = pseudo_intervals(X)
    screened, whole = (RVine.fit(U, left=left, screen=screen) for screen in (True, False))
    assert screened.mbicv(U) == pytest.approx(whole.mbicv(U), abs=0.5)
    weights = 1 + np.arange(300) % 2
    weighted = RVine.fit(U, families="frank", left=left, weights=weights)
    repeated = RVine.fit(U.repeat(weights, 0), families="frank", left=left.repeat(weights, 0))
    assert_allclose(weighted.logpdf(U), repeated.logpdf(U), atol=1e-4)


@pytest.mark.parametrize("kind", [DVine, RVine])
def test_each_edge_is_fitted_to_the_rows_that_it_has(kind):
    X = regular_vine().simulate(600, 0)
    X[np.random.default_rng(1).random(X.shape) < 0.2] = np.nan
    U = pseudo_obs(X)
    assert_array_equal(np.isnan(U), np.isnan(X))
    vine = kind.fit(U, families="onepar", criterion="bic")
    for a, b, pair in RVine.from_dvine(vine).trees[0]:
        rows = U[~np.isnan(U[:, [a, b]]).any(axis=1)]
        alone = Bicop.fit(rows[:, a], rows[:, b], "onepar")
        assert (pair.family, pair.rotation) == (alone.family, alone.rotation)
        assert pair.params == pytest.approx(alone.params, rel=1e-3)
        assert len(vine.inspect(U, a, b).u) == len(rows)
    assert any(pair.family != "indep" for pair in vine.pair_copulas[1])
    with pytest.raises(ValueError, match="NaN"):
        vine.logpdf(U)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("kind", [DVine, RVine])
def test_edges_without_evidence_are_independent(kind):
    U = Bicop("gumbel", 3).simulate(100, 0)
    assert kind.fit(U[:2]).n_params == 0
    for third in (0.5, np.nan):
        assert kind.fit(np.column_stack([U, np.full(100, third)]), families="frank").n_params == 1


@pytest.mark.filterwarnings("ignore:There are heavy ties")
def test_a_constant_column_is_not_ranked_in_silence():
    X = np.column_stack([np.arange(50), np.ones(50)])
    with pytest.warns(UserWarning, match="only one value in column 1"):
        pseudo_obs(X)
    U, left = pseudo_intervals(X)
    assert RVine.fit(U, left=left).n_params == 0


def test_the_intervals_of_another_sample_need_their_left_ends():
    X = mixed_table(200)
    U, left = pseudo_intervals(X)
    vine = RVine.fit(U, families="frank", left=left)
    with pytest.warns(UserWarning, match="intervals of another sample"):
        vine.loglik(pseudo_intervals(X[:190])[0])
    with pytest.raises(ValueError, match="transform is random"):
        check_vine(vine)


def test_a_frames_names_survive_the_copula_scale():
    frame = pd.DataFrame(regular_vine().simulate(100, 0), columns=list("abcde"))
    U = pseudo_obs(frame)
    for data in (U, U[:60], pseudo_intervals(frame)[0]):
        vine = DVine.fit(data, first=["d"], trunc_lvl=0)
        assert vine.names == tuple("abcde") and vine.order[0] == 3
    for derived in (U[:, ::-1], U.T, 1 - U, U[0]):
        assert getattr(derived, "columns", None) is None
    assert repr(U) == repr(np.array(U)) and type(U.mean()) is np.float64


def test_intervals_count_weights_and_skip_gaps():
    U, left = pseudo_intervals([0, 0, 0.5, np.nan, 2.5], weights=[1, 3, 2, 9, 2])
    assert_allclose(U, [0.5, 0.5, 0.625, np.nan, 0.875])
    assert_allclose(left, [0, 0, 0.625, np.nan, 0.875])


@pytest.mark.parametrize(
    ("left", "message"),
    [
        (np.zeros((20, 1)), "shape of the data"),
        (np.full((20, 2), 0.6), "cannot exceed"),
        (np.full((20, 2), np.nan), "gaps just where"),
        (np.full((20, 2), -1), r"left must lie in \[0, 1\]"),
    ],
)
def test_wrong_left_limits_are_refused(left, message):
    for fit in (Bicop.fit, DVine.fit, RVine.fit):
        with pytest.raises(ValueError, match=message):
            fit(np.full((20, 2), 0.5), left=left)
