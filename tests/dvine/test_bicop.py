"""Pair copulas: hard inputs, errors, simulation and fits."""

import dataclasses

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import quad
from scipy.stats import kendalltau

from dvine import Bicop, pseudo_obs
from dvine.families import FAMILIES, GROUPS, tll
from tests.dvine.cases import BY_NAME, kernel_pair
from tests.dvine.reference import Exact

ENDS = np.array([0, 1e-10, 0.5, 1 - 1e-10, 1])
GRID = np.linspace(0.02, 0.98, 7)
FUNCTIONS = ["logpdf", "pdf", "cdf", "hfunc1", "hfunc2", "hinv1", "hinv2"]


def test_corners_of_the_box_and_of_the_square(pairs):
    u, v = ENDS[:, None], ENDS
    for pair in pairs:
        assert np.isfinite(pair.logpdf(u, v)).all(), pair
        rising = pair.hfunc1(u, v), pair.hfunc2(v, u), pair.hinv1(u, v), pair.hinv2(v, u)
        for values in rising:
            assert np.all((values >= 0) & (values <= 1)), pair
            assert np.all(np.diff(values) >= 0), pair
        assert np.isfinite(pair.cdf(u, v)).all(), pair


@pytest.mark.parametrize(
    ("pair", "u", "v"),
    [
        (Bicop("bb7", (5, 0.01)), 1 - 1e-10, 1 - 1e-10),
        (Bicop("bb7", (6, 20)), 1e-10, 1e-10),
        (Bicop("clayton", 28), 1e-10, 1e-10),
        (Bicop("gumbel", 50, 180), 0.002115, 0.002105),
    ],
)
def test_densities_that_overflow_in_textbook_form(pair, u, v):
    assert pair.logpdf(u, v) == pytest.approx(float(Exact(pair).logpdf(u, v)), rel=3e-7)


@pytest.mark.parametrize("theta", [0, 1e-12, -1e-12, 1e-5, -1e-5])
def test_frank_passes_through_independence(theta):
    pair, u, v = Bicop("frank", theta), GRID[:, None], GRID
    assert pair.tau == pytest.approx(theta / 9, rel=1e-10, abs=0)
    for name in FUNCTIONS:
        found, limit = getattr(pair, name)(u, v), getattr(Bicop(), name)(u, v)
        assert_allclose(found, limit, rtol=0, atol=abs(theta) + 1e-14)


@pytest.mark.parametrize("theta", [35, -35])
@pytest.mark.parametrize("u", [0.001, 0.5, 0.999])
def test_frank_keeps_uniform_margins_at_its_ends(theta, u):
    assert quad(Bicop("frank", theta).pdf, 0, 1, args=(u,))[0] == pytest.approx(1, abs=1e-7)


@pytest.mark.parametrize("x", [1.0, 1.7, 6.0])
def test_two_parameter_families_contain_the_others(x):
    for wide, narrow in [
        (Bicop("bb8", (x, 1)), Bicop("joe", x)),
        (Bicop("bb7", (1, x)), Bicop("clayton", x)),
        (Bicop("bb1", (x, 1)), Bicop("clayton", x)),
        (Bicop("bb6", (1, x)), Bicop("gumbel", x)),
    ]:
        u = np.concatenate([ENDS, GRID])
        assert_allclose(wide.pdf(u[:, None], u), narrow.pdf(u[:, None], u), rtol=1e-10)
        assert wide.tau == pytest.approx(narrow.tau, abs=1e-12)


def test_students_cdf_is_smooth_in_nu():
    pair = Bicop("student", (0.92, 6.3))
    assert pair.cdf(0.61, 0.85) == pytest.approx(float(Exact(pair).cdf(0.61, 0.85)), rel=1e-8)
    values = [Bicop("student", (0.92, nu)).cdf(0.61, 0.85) for nu in np.linspace(5.8, 7.2, 15)]
    steps = np.diff(values)
    assert np.all(steps > 0) and np.abs(steps[1:] / steps[:-1] - 1).max() < 0.05


def test_a_parameter_outside_its_box_is_told_the_range(kind):
    name, rotation = kind
    parameters = BY_NAME[name].parameters
    for k, parameter in enumerate(parameters):
        excluded = [x for x in (parameter.low, parameter.high) if not parameter.admits(x)]
        for value in (parameter.low - 1e-9, parameter.high + 1e-9, np.nan, np.inf, *excluded):
            params = [value if j == k else p.limits[0] for j, p in enumerate(parameters)]
            with pytest.raises(ValueError, match=f"{parameter.low:g}, {parameter.high:g}"):
                Bicop(name, params, rotation)
    with pytest.raises(ValueError, match="takes"):
        Bicop(name, [1.0] * (len(parameters) + 1), rotation)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Bicop.from_tau("gumbel", 0.99), r"range is \[0, 0.98\]"),
        (lambda: Bicop.from_tau("gumbel", -0.5, rotation=0), r"range is \[0, 0.98\]"),
        (lambda: Bicop.from_tau("gumbel", 0.5, rotation=90), r"tau = 0.5.*\[-0.98, 0\]"),
        (lambda: Bicop.from_tau("gumbel", -0.99), r"tau = -0.99.*\[-0.98, 0\]"),
        (lambda: Bicop.from_tau("gaussian", 1), "range"),
        (lambda: Bicop.from_tau("frank", np.nan), "range"),
        (lambda: Bicop.from_tau("bb1", 0.2, delta=2), r"range is \[0.5, "),
        (lambda: Bicop.from_tau("student", 0.2, df=2), "no parameter 'df'"),
        (lambda: Bicop.from_tau("indep", 0.2), "no free parameter"),
        (lambda: Bicop("normal", 0.5), "gaussian"),
        (lambda: Bicop("gaussian", 0.5, 90), "rotation"),
        (lambda: Bicop("joe", 2, 45), "rotation"),
        (lambda: Bicop("tll", np.full((30, 30), 2.0)), "margins"),
        (lambda: Bicop.fit([0.1, 0.2], [0.3]), "one length"),
        (lambda: Bicop.fit(GRID, GRID, criterion="dic"), "criterion"),
        (lambda: Bicop.fit(GRID, GRID, families=[]), "empty"),
        (lambda: Bicop().simulate(-1), "at least 0"),
    ],
)
def test_errors_name_their_cause(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize("function", FUNCTIONS)
@pytest.mark.parametrize("bad", [-1e-9, 1.5, np.nan])
def test_arguments_must_be_probabilities(function, bad):
    for arguments in ([0.5, bad], 0.5), (0.5, bad):
        with pytest.raises(ValueError, match=r"\[0, 1\]"):
            getattr(Bicop("joe", 2), function)(*arguments)


@pytest.mark.parametrize("function", FUNCTIONS)
def test_arguments_broadcast(function):
    method = getattr(Bicop("gumbel", 2, 90), function)
    assert isinstance(method(0.2, 0.7), float) and method([], 0.5).shape == (0,)
    table = method(GRID[:3, None], GRID)
    assert table.shape == (3, 7) and table[1, 5] == pytest.approx(method(GRID[1], GRID[5]))


def test_a_pair_is_an_immutable_value():
    pair = Bicop("bb1", [1, 2], 90)
    assert len({pair, Bicop("bb1", (1.0, 2.0), 90), Bicop("bb1", (1, 2))}) == 2
    assert eval(repr(pair)) == pair
    with pytest.raises(AttributeError):
        pair.rotation = 0
    kernel_pair().params[:] = 0
    assert kernel_pair().params.min() > 0


def test_simulation_follows_the_cdf(pairs):
    pair, n = pairs[-1], 4000
    u, v = pair.simulate(n, 0).T
    shares = [[np.mean((u <= a) & (v <= b)) for b in GRID] for a in GRID]
    assert_allclose(shares, pair.cdf(GRID[:, None], GRID), atol=4 * 0.5 / n**0.5)
    assert kendalltau(u, v)[0] == pytest.approx(pair.tau, abs=4 * 0.7 / n**0.5)


def test_a_fit_is_at_least_as_likely_as_the_truth(pairs):
    truth = pairs[-1]
    u, v = truth.simulate(300, 0).T
    fitted = Bicop.fit(u, v, [truth.family], "loglik")
    assert fitted.tau == pytest.approx(truth.tau, abs=0.12)
    if truth.family != "tll":  # A kernel estimate maximises nothing.
        assert fitted.logpdf(u, v).sum() >= truth.logpdf(u, v).sum() - 1e-6


def test_clayton_fitted_against_its_direction_stops_at_the_boundary():
    u, v = Bicop.from_tau("gaussian", -0.01).simulate(50_000, 0).T
    assert -0.02 < kendalltau(u, v)[0] < 0
    pair = Bicop.fit(u, v, "clayton", rotations=False)
    assert pair.params[0] < 1e-6 and Bicop("clayton", pair.params) == pair


@pytest.mark.parametrize("family", [name for name in BY_NAME if name != "indep"])
@pytest.mark.parametrize("sign", [1, -1])
def test_perfect_dependence_is_fitted_at_the_boundary(family, sign):
    u = np.arange(1, 101) / 101
    v = u if sign == 1 else 1 - u
    pair = Bicop.fit(u, v, family)
    assert Bicop(pair.family, pair.params, pair.rotation, n_params=pair.n_params) == pair
    assert sign * pair.tau > 0.75 and np.isfinite(pair.logpdf(u, v)).all()
    if family != "tll":
        limits = [parameter.limits for parameter in BY_NAME[family].parameters]
        assert np.isclose(np.transpose(limits), pair.params, rtol=1e-9).any()


@pytest.mark.parametrize("family", BY_NAME)
def test_twelve_rows_with_an_empty_quadrant(family):
    u = np.arange(1, 13) / 13
    v = np.array([2, 1, 5, 3, 6, 4, 9, 7, 12, 8, 11, 10]) / 13
    assert not np.any((u < 0.5) & (v > 0.5))
    pair = Bicop.fit(u, v, family)
    assert pair.family == family and pair.logpdf(u, v).sum() >= 0


@pytest.mark.parametrize("truth", [Bicop(), Bicop("gumbel", 2), Bicop("clayton", 1, 270)], ids=repr)
@pytest.mark.parametrize("criterion", ["bic", "loglik"])
def test_the_order_of_the_families_does_not_matter(truth, criterion):
    u, v = truth.simulate(100, 0).T
    names = GROUPS["all"]
    assert Bicop.fit(u, v, names, criterion) == Bicop.fit(u, v, names[::-1], criterion)


def test_the_switch_for_rotations():
    u, v = Bicop("clayton", 3, 270).simulate(500, 0).T
    free, fixed = (Bicop.fit(u, v, "onepar", rotations=switch) for switch in (True, False))
    assert free.rotation != 0 and fixed.rotation == 0 and fixed.tau < -0.4
    assert free.logpdf(u, v).sum() > fixed.logpdf(u, v).sum()


@pytest.mark.parametrize("decimals", [9, 1], ids=["distinct", "tied"])
def test_tll_of_swapped_columns_is_the_transpose(decimals):
    u, v = kernel_pair().simulate(200, 0).T.round(decimals)
    pair, swapped = Bicop.fit(u, v, "tll"), Bicop.fit(v, u, "tll")
    assert_array_equal(pair.params, swapped.params.T)
    assert pair.n_params == swapped.n_params
    for axis in (0, 1):
        assert_allclose(np.trapezoid(pair.params, tll.NODES, axis=axis), 1, atol=1e-10)


def test_tll_wins_where_dependence_is_not_monotone_and_only_there():
    x, noise = np.random.default_rng(0).normal(size=(2, 400))
    u, fresh = pseudo_obs(x), np.random.default_rng(1).normal(size=(2, 400))
    pair = Bicop.fit(u, pseudo_obs(x * x + noise / 2), "all")
    assert pair.family == "tll" and 1 < pair.n_params < 100
    assert pair.logpdf(pseudo_obs(fresh[0]), pseudo_obs(fresh[0] ** 2 + fresh[1] / 2)).mean() > 0.3
    assert Bicop.fit(u, pseudo_obs(x + noise), "all").family == "gaussian"
    assert Bicop.fit(u, pseudo_obs(noise), "nonparametric").family == "indep"


def test_a_family_that_breaks_the_contract_is_refused():
    gaussian = next(family for family in FAMILIES if family.name == "gaussian")
    with pytest.raises(ValueError, match="needs constants"):
        dataclasses.replace(gaussian, parameters=gaussian.parameters * 3, constants=None)
    with pytest.raises(ValueError, match="not an order"):
        dataclasses.replace(gaussian, swap=(1, 0))
    with pytest.raises(ValueError, match="needs hinv"):
        dataclasses.replace(gaussian, hinv=None)
