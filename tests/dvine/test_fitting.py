"""Margins, the order, maximum likelihood and the screen, against slow literal versions."""

from itertools import permutations

import numpy as np
import pytest
from scipy import optimize, stats

from dvine import Bicop, DVine, pseudo_obs
from dvine.families import CODES, FAMILIES, tll
from dvine.fitting.kendall import kendall_matrix
from dvine.fitting.kernel_density import _kernel_sums, _maximal_correlations, fit_tll
from dvine.fitting.order import heaviest_path
from dvine.margins import Margins
from selection import designs

TRUTHS = [
    Bicop("gaussian", (-0.5,)),
    Bicop("student", (0.1, 3.0)),
    Bicop("clayton", (2.0,), 90),
    Bicop("gumbel", (3.0,), 180),
    Bicop("frank", (-6.0,)),
    Bicop("joe", (1.6,), 270),
    Bicop("bb1", (0.8, 1.6)),
    Bicop("bb6", (1.7, 1.7), 90),
    Bicop("bb7", (2.0, 1.5), 180),
    Bicop("bb8", (4.0, 0.8)),
]


def test_pseudo_observations_and_quantiles():
    rng = np.random.default_rng(0)
    X, U = rng.lognormal(size=(37, 3)), np.vstack([rng.random((50, 3)), [0] * 3, [1] * 3])
    np.testing.assert_allclose(pseudo_obs(X), stats.rankdata(X, axis=0) / 38)
    expected = [np.quantile(x, u, method="median_unbiased") for x, u in zip(X.T, U.T, strict=True)]
    np.testing.assert_allclose(Margins(X).quantile(U).T, expected)


def test_ties_are_broken_independently_in_each_column():
    X = np.repeat(np.arange(2000)[:, None] // 1000, 2, axis=1)
    U = pseudo_obs(X)
    np.testing.assert_allclose(np.sort(U[:, 0]), np.arange(1, 2001) / 2001)
    assert ((U > 0.5) == X).all()
    assert abs(np.corrcoef(U[:1000].T)[0, 1]) < 4 / 1000**0.5


@pytest.mark.parametrize("n", [40, 1500])  # One size for each of the two algorithms.
def test_kendall_matrix(n):
    X = np.random.default_rng(0).normal(size=(n, 5)).cumsum(axis=1)
    X[:, 3:] = X[:, 3:].round(1)  # Pairs with and without ties.
    expected = [[stats.kendalltau(a, b).statistic for a in X.T] for b in X.T]
    np.testing.assert_allclose(kendall_matrix(X), expected, atol=1e-12)


def test_path_is_nearly_the_heaviest_and_no_reversal_improves_it():
    rng = np.random.default_rng(0)
    every_path = np.array(list(permutations(range(7))))
    for _ in range(20):
        weights = np.triu(rng.random((7, 7)), 1)
        weights += weights.T
        path = heaviest_path(weights).tolist()
        turned = [path[:i] + path[i:j][::-1] + path[j:] for j in range(8) for i in range(j)]
        found, near, best = (
            weights[paths[:, :-1], paths[:, 1:]].sum(axis=1).max()
            for paths in (np.array([path]), np.array(turned), every_path)
        )
        assert sorted(path) == list(range(7))
        assert found == pytest.approx(near)
        assert found > 0.9 * best


def test_order_recovers_a_shuffled_chain():
    shuffle = np.random.default_rng(0).permutation(12)
    U = pseudo_obs(designs.gaussian_ar1(500, 12, random_state=0)[:, shuffle])
    assert (np.abs(np.diff(shuffle[list(DVine.fit(U, trunc_lvl=1).order)])) == 1).all()


@pytest.mark.parametrize("truth", TRUTHS, ids=lambda pair: pair.family)
def test_likelihood_is_maximised(truth):
    u, v = truth.simulate(400, random_state=0).T
    fitted = Bicop.fit(u, v, families=[truth.family], criterion="loglik")
    reference = optimize.minimize(
        lambda params: -Bicop(truth.family, params, truth.rotation).logpdf(u, v).sum(),
        truth.params,
        method="Nelder-Mead",
        bounds=[parameter.limits for parameter in FAMILIES[CODES[truth.family]].parameters],
    )
    assert fitted.logpdf(u, v).sum() > -reference.fun - 1e-4


def test_each_tree_is_fitted_to_the_h_functions_of_the_one_before():
    U = pseudo_obs(designs.truncated_dvine(200, 5, family="gumbel", random_state=0))
    vine = DVine.fit(U, order=None, criterion="bic", screen=False)
    first, second = list(U.T[:-1]), list(U.T[1:])
    for tree in vine.pair_copulas:
        for pair, u, v in zip(tree, first, second, strict=True):
            alone = Bicop.fit(u, v, criterion="bic")
            assert (pair.family, pair.rotation) == (alone.family, alone.rotation)
            np.testing.assert_allclose(pair.params, alone.params, rtol=1e-2)
        edges = list(zip(tree, first, second, strict=True))
        first = [pair.hfunc2(u, v) for pair, u, v in edges[:-1]]
        second = [pair.hfunc1(u, v) for pair, u, v in edges[1:]]


def test_maximal_correlation_is_the_leading_eigenvalue():
    n, half = 50, 10
    to_u = np.argsort(np.abs(np.arange(n) - 24.4) + np.random.default_rng(0).normal(size=n))
    starts = np.clip(np.arange(n) - half, 0, n - 2 * half - 1)[:, None]
    smooth = (np.arange(n) >= starts) & (np.arange(n) <= starts + 2 * half)
    smooth, permute = smooth - smooth.mean(axis=0), np.eye(n)[to_u]
    values, vectors = np.linalg.eig(smooth @ permute.T @ smooth @ permute)
    f = permute @ vectors[:, np.argmax(values.real)].real
    (found,) = _maximal_correlations(to_u[None], np.argsort(to_u)[None], np.arange(1.0 * n)[None])
    assert found == pytest.approx(abs(np.corrcoef(f, smooth @ f)[0, 1]), abs=1e-6)


@pytest.mark.parametrize("variance", [1e-6, 0.02, 0.15, 2.0])
def test_factored_kernel_sums_equal_the_plain_ones(variance):
    rng, r = np.random.default_rng(0), np.array([-0.95, -0.6, 0.0, 1e-3, 0.3, 0.8, 0.95])
    x, noise = rng.normal(size=(2, len(r), 60))
    y, w = r[:, None] * x + 0.5 * noise, rng.random(60)
    dx = x[:, None, None] - tll.NODE_SCORES[:, None, None]
    dy = y[:, None, None] - tll.NODE_SCORES[:, None]
    rho = r[:, None, None, None]
    plain = np.exp(-(dx**2 - 2 * rho * dx * dy + dy**2) / (2 * variance * (1 - rho**2))) @ w
    found = _kernel_sums(x, y, w, r, np.full(len(r), variance))
    np.testing.assert_allclose(found, plain, rtol=1e-10, atol=1e-20)


@pytest.mark.parametrize("weights", [None, np.linspace(0.2, 2.5, 90)])
def test_a_kernel_estimate_does_not_depend_on_its_batch(weights):
    u, noise = np.random.default_rng(0).random((2, 4, 90))
    v = (u + np.array([[0.02], [0.3], [1.0], [0.6]]) * noise) % 1
    together = fit_tll(u, v, weights)
    for k in range(len(u)):
        for alone, batched in zip(fit_tll(u[[k]], v[[k]], weights), together, strict=True):
            np.testing.assert_allclose(alone[0], batched[k], rtol=1e-12)
