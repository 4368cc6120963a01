import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats
from scipy.integrate import quad
from scipy.linalg import toeplitz
from sklearn.linear_model import LogisticRegression

import dvine
from selection import designs


def test_gaussian_ar1_covariance():
    X = designs.gaussian_ar1(50_000, 5, rho=0.8, random_state=0)
    assert_allclose(np.cov(X.T), toeplitz(0.8 ** np.arange(5)), atol=0.03)


def test_t_chain_steps_are_scaled_student():
    X = designs.t_chain(3000, 4, nu=3, rho=0.8, random_state=0)
    steps = np.column_stack([X[:, 0], (X[:, 1:] - 0.8 * X[:, :-1]) / 0.6]) * np.sqrt(3)
    assert stats.kstest(steps.ravel(), stats.t(3).cdf).pvalue > 0.001


@pytest.mark.parametrize("u", [1e-8, 1e-3, 0.3, 0.5, 0.99, 1 - 1e-8])
def test_skew_t_quantile_inverts_the_integral_of_the_density(u):
    def density(x):
        return 2 * stats.t.pdf(x, 5) * stats.t.cdf(4 * x * np.sqrt(6 / (5 + x * x)), 6)

    x = float(designs._skew_t_quantile(np.array(u)))
    limits = (-np.inf, x) if u < 0.5 else (x, np.inf)
    assert quad(density, *limits, epsabs=0)[0] == pytest.approx(min(u, 1 - u), rel=1e-6)


def test_linear_response():
    X = designs.gaussian_ar1(2500, 100, random_state=0)
    y, beta = designs.linear_response(X, 10, random_state=1)
    sizes = np.abs(beta[beta != 0])
    assert sizes.size == 20 and sizes.min() >= 0.1 and sizes.max() <= 0.2
    assert beta.min() < 0 < beta.max()
    assert stats.kstest(y - X @ beta, "norm").pvalue > 0.001


def test_logistic_response_has_the_stated_log_odds():
    X = designs.gaussian_ar1(20_000, 4, rho=0, random_state=0)
    y, beta = designs.logistic_response(X, 200, n_signals=2, random_state=1)
    assert_allclose(LogisticRegression(C=1e6).fit(X, y).coef_[0], beta, atol=0.08)


@pytest.mark.parametrize("k", [0, 1, 6, 7])
def test_signs_and_number_of_signals(k):
    X = np.ones((4, 10))
    positive = designs.linear_response(X, 5, n_signals=k, signs="positive", random_state=0)[1]
    paired = designs.linear_response(X, 5, n_signals=k, signs="paired", random_state=0)[1]
    assert np.sum(positive > 0) == np.count_nonzero(positive) == np.count_nonzero(paired) == k
    assert np.isin(-paired[paired < 0], paired).sum() == k // 2


def test_balance():
    X = designs.gaussian_ar1(100, 20, random_state=0) + np.arange(20)
    shares = [
        designs.logistic_response(X, 20, balance=balance, random_state=seed)[0].mean()
        for balance in [(0, 1), (0.3, 0.7)]
        for seed in range(5)
    ]
    inside = np.abs(np.array(shares) - 0.5) <= 0.2 + 1e-12
    assert inside[5:].all() and not inside[:5].all()
    with pytest.raises(ValueError, match="Centre the columns"):
        designs.logistic_response(X + 100, 20, signs="positive", balance=(0.3, 0.7))


def test_seeds():
    assert_array_equal(designs.t_chain(random_state=1), designs.t_chain(random_state=1))
    assert not np.array_equal(designs.t_chain(random_state=1), designs.t_chain(random_state=2))


def test_power_and_fdp():
    beta = [1.0, -2.0, 0.0, 0.0, 3.0, 4.0]
    assert designs.power_and_fdp(np.arange(6) < 3, beta) == (0.5, 1 / 3)
    assert designs.power_and_fdp(np.zeros(6, bool), beta) == (0, 0)
    assert designs.power_and_fdp(np.ones(2, bool), [0, 0]) == (0, 1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: designs.t_chain(nu=2), "nu must be"),
        (lambda: designs.gaussian_ar1(rho=1), "rho must"),
        (lambda: designs.gaussian_ar1(0), "n must be"),
        (lambda: designs.truncated_dvine(family="tll"), "family must be one of clayton"),
        (lambda: designs.linear_response(np.eye(3), 1, n_signals=4), "only 3 columns"),
        (lambda: designs.linear_response(np.eye(3), np.nan), "amplitude"),
        (lambda: designs.linear_response(np.eye(3), 1, signs="mixed"), "signs must be"),
        (lambda: designs.logistic_response(np.eye(3), 1, balance=(30, 70)), "balance must be"),
        (lambda: designs.power_and_fdp([0, 1], [1, 0]), "boolean mask"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize("family", designs.VINE_FAMILIES)
def test_truncated_dvine_has_the_stated_tau_and_mean(family):
    X = designs.truncated_dvine(2000, 3, family=family, random_state=0)
    assert stats.kendalltau(X[:, 1], X[:, 2]).statistic == pytest.approx(0.7, abs=0.03)
    mean = 4 / np.sqrt(17) * np.sqrt(5 / np.pi) * special.gamma(2) / special.gamma(2.5)
    assert_allclose(X.mean(axis=0), mean, atol=0.1)


def test_truncated_dvine_weakens_tree_by_tree():
    U = dvine.pseudo_obs(designs.truncated_dvine(2000, 9, family="frank", random_state=0))
    trees = dvine.DVine.fit(U, order=None, families="frank").pair_copulas
    taus = [np.mean([pair.tau for pair in tree]) for tree in trees]
    assert_allclose(taus, [*0.7 ** np.arange(1, 7), 0, 0], atol=0.04)


def test_fitted_dvine_imitates_its_table():
    Z = designs.gaussian_ar1(1000, 3, rho=0.7, random_state=0)
    table = np.column_stack([np.exp(Z[:, 1]), 100 - Z[:, 0], Z[:, 2] > 1])
    X = designs.FittedDVine(table, families="onepar").simulate(3000, random_state=1)
    assert_allclose(stats.spearmanr(X).statistic[0, 1], stats.spearmanr(table)[0][0, 1], atol=0.04)
    assert stats.ks_2samp(X[:, 0], table[:, 0]).statistic < 0.03
    assert set(X[:, 2]) == {0, 1}


def test_fitted_dvine_keeps_what_binary_columns_share_and_ignores_one_repeat():
    Z = designs.gaussian_ar1(1000, 3, rho=0.8, random_state=0)
    Z[1, 0] = Z[0, 0]
    table = np.column_stack([Z[:, 0], Z[:, 1:] > 0.5])
    X = designs.FittedDVine(table, families="onepar").simulate(3000, random_state=1)
    assert_allclose(np.corrcoef(X.T), np.corrcoef(table.T), atol=0.06)
    assert np.isin(X[:, 0], table[:, 0]).mean() < 0.01
