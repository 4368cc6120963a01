"""The Gibbs sampler against exact posteriors: every model is listed, and the rest integrated."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import log_ndtr, logsumexp
from scipy.stats import invgamma, zscore

from dvine import backend
from selection import KnockoffSelector, LassoStatistic
from selection.designs import gaussian_ar1
from selection.responses.encoding import encode_response
from selection.solvers.compact import Compact
from selection.statistics import gibbs, mlr
from selection.statistics.blend import BlendStatistic
from selection.statistics.mlr import MLRStatistic, inclusion_probabilities
from tests.selection.simple_parts import linear_data

# The error of a run falls with the root of its length.
SWEEPS, TOLERANCE = (100_000, 0.01) if backend() == "numba" else (6_250, 0.04)


def problem(n, p, seed):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n, p)) + 0.7 * rng.normal(size=(n, 1))
    Z = zscore(np.hstack([X, 0.6 * X + 0.8 * rng.normal(size=(n, p))]))
    return Z, 0.6 * Z[:, 0] - 0.4 * Z[:, p + 1] + rng.normal(size=n)


def enumerated(Z, log_evidence):
    """Each column's posterior probability, given the log evidence of any list of columns."""
    p = Z.shape[1] // 2
    shares = np.linspace(0, 1, 2001)
    models, weights = [], []
    for sides in itertools.product([None, 0, p], repeat=p):
        model = [j + side for j, side in enumerate(sides) if side is not None]
        k = len(model)
        prior = np.trapezoid((shares / 2) ** k * (1 - shares) ** (p - k), shares)
        models.append(np.isin(np.arange(2 * p), model))
        weights.append(np.log(prior) + log_evidence(Z[:, model]))
    return np.exp(np.array(weights) - logsumexp(weights)) @ np.array(models)


@pytest.mark.parametrize("gram_columns", [1000, 0], ids=["gram", "residual"])
def test_linear_probabilities_are_the_exact_ones(gram_columns, monkeypatch):
    monkeypatch.setattr(mlr, "_MAX_GRAM_COLUMNS", gram_columns)
    Z, y = problem(30, 3, seed=0)
    slabs = invgamma(1, scale=gibbs.SLAB_SCALE / 30).ppf((np.arange(200) + 0.5) / 200)

    def log_evidence(columns):
        # y is Normal(0, σ² (I + g ZZᵀ)), and σ² integrates out in closed form.
        covariances = np.eye(30) + slabs[:, None, None] * (columns @ columns.T)
        squares = np.linalg.solve(covariances, zscore(y)) @ zscore(y)
        return logsumexp(-np.linalg.slogdet(covariances)[1] / 2 - 30 / 2 * np.log(squares))

    found = inclusion_probabilities(Z, encode_response(y), np.random.default_rng(1), SWEEPS)
    exact = enumerated(Z, log_evidence)
    assert exact.min() > 0.02 and exact.max() < 0.98
    assert_allclose(found, exact, atol=TOLERANCE)


def test_pairs_that_wait_get_the_same_probabilities(monkeypatch):
    chains = []

    def start_chain(*arguments):
        chains.append(gibbs.start_chain(*arguments))
        return chains[-1]

    monkeypatch.setattr(mlr, "start_chain", start_chain)
    monkeypatch.setattr(gibbs, "_NEVER_WAITING", 20)
    Z, y = problem(60, 250, seed=0)
    y += 4 * Z[:, 7]  # With a clear model, most pairs are unlikely.
    dense, waiting = (
        inclusion_probabilities(own, encode_response(y), np.random.default_rng(1), SWEEPS // 10)
        for own in (Z, Compact.of(Z))
    )
    assert np.median(chains[1].schedule.wait) > 1
    assert_allclose(waiting, dense, atol=TOLERANCE * 10**0.5)
    assert np.median(waiting / dense) == pytest.approx(1, abs=10 * TOLERANCE)


@pytest.mark.skipif(backend() == "numpy", reason="too slow without Numba")
def test_likely_pairs_that_never_wait_free_an_effect_from_a_wrong_neighbour(monkeypatch):
    def found(seed):
        rng = np.random.default_rng(seed)
        X = gaussian_ar1(200, 2000, rho=0.95, random_state=rng)
        signals = np.arange(5, 500, 50)
        y = 0.7 * X[:, signals].sum(axis=1) + rng.normal(size=200)
        return inclusion_probabilities(Compact.of(X), encode_response(y), rng)[signals].mean()

    never_waiting = np.mean([found(seed) for seed in range(20)])
    monkeypatch.setattr(gibbs, "_NEVER_WAITING", 0)
    assert never_waiting > np.mean([found(seed) for seed in range(20)]) + 0.05


def test_probit_probabilities_are_the_exact_ones():
    Z, latent = problem(25, 2, seed=1)
    signs = np.where(latent > 0.4, 1, -1)
    nodes, weights = np.polynomial.hermite_e.hermegauss(30)
    intercepts = np.linspace(-4, 4, 81)

    def log_evidence(columns):
        points = np.array(list(itertools.product(range(30), repeat=columns.shape[1])), dtype=int)
        signals = np.sqrt(gibbs.PROBIT_SLAB / 25) * nodes[points] @ columns.T
        logliks = log_ndtr(signs * (signals + intercepts[:, None, None])).sum(axis=2)
        return logsumexp(logliks + np.log(weights / weights.sum())[points].sum(axis=1))

    found = inclusion_probabilities(Z, encode_response(signs), np.random.default_rng(1), SWEEPS)
    exact = enumerated(Z, log_evidence)
    assert exact.min() > 0.02 and exact.max() < 0.98
    assert_allclose(found, exact, atol=TOLERANCE)


@pytest.mark.parametrize("statistic", [MLRStatistic(), BlendStatistic(cv=3)], ids=repr)
@pytest.mark.parametrize("classes", [False, True])
def test_a_swap_flips_the_sign_and_units_do_not_matter(statistic, classes):
    X, y = linear_data(n=150, p=6, signals=2)
    knockoff, y = np.random.default_rng(1).normal(size=X.shape), y > 0 if classes else y
    W = statistic(X, knockoff, y, 0)
    assert W[:2].min() > max(0.5, np.abs(W[2:]).max())
    assert statistic(knockoff, X, y, 0)[:2].max() < -0.5
    assert_allclose(statistic(1e9 * X, 1e9 * knockoff, y if classes else y / 1e9, 0), W, atol=1e-6)


@pytest.mark.parametrize("classes", [False, True])
def test_an_exact_fit_and_constant_or_repeated_columns_stay_finite(classes):
    X = np.random.default_rng(0).normal(size=(20, 30))
    X[:, 1], X[:, 2] = 1, X[:, 3]
    knockoff = np.random.default_rng(1).normal(size=X.shape)
    W = MLRStatistic()(X, knockoff, X[:, 0] > 0 if classes else X[:, 0])
    assert np.abs(W).max() <= 1 + 1e-12 and W.argmax() == 0


def test_for_two_classes_the_blend_is_the_lassos_signed_square():
    X, y = linear_data(p=6, signals=2)
    arguments = X, X[::-1], y > 0, 3
    lasso = LassoStatistic(n_repeats=1)(*arguments)
    assert_allclose(BlendStatistic()(*arguments), np.sign(lasso) * lasso**2)


def test_the_selector_takes_it_by_name():
    X, y = linear_data(p=6, signals=2)
    selector = KnockoffSelector("mvr", "mlr", n_draws=5, audit=False, rule="pooled", random_state=0)
    assert selector.fit(X, y).get_support()[:2].all()
    with pytest.raises(ValueError, match="class_weight is for the lasso"):
        selector.set_params(class_weight="balanced").fit(X, y > 0)


def test_a_table_in_single_precision_is_sampled_in_double():
    Z, y = problem(40, 30, seed=0)
    table, totals = np.ascontiguousarray(Z.T, np.float32), []
    for own in (table, table.astype(np.float64)):
        chain = gibbs.start_chain(own, zscore(y), False, gibbs.make_schedule(own, y, 1))
        gibbs.run_linear(chain, 40, 50, 10, np.random.default_rng(0))
        totals.append(chain.totals)
    assert_allclose(*totals, rtol=1e-10)
