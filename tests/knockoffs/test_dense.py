import numpy as np
import pytest
from scipy.special import ndtri
from sklearn.covariance import ledoit_wolf
from sklearn.datasets import load_breast_cancer

from dvine import Bicop, DVine, pseudo_obs
from knockoffs import DVineKnockoffs


def chain(n, p, rho=0.8, seed=0):
    correlation = rho ** np.abs(np.subtract.outer(range(p), range(p)))
    return np.random.default_rng(seed).multivariate_normal(np.zeros(p), correlation, n)


def fitted(X, **options):
    return DVineKnockoffs(**{"dense": True, "random_state": 0} | options).fit(X)


def families(sampler):
    return {pair.family for tree in sampler.vine_.pair_copulas for pair in tree}


def cross_correlation_gap(sampler, X):
    """The root mean square of corr(X_j, knockoff_k) - corr(X_j, X_k) over j != k."""
    p = X.shape[1]
    joint = np.mean([np.corrcoef(X.T, sampler.sample(X, seed).T) for seed in range(5)], axis=0)
    return np.sqrt(np.mean((joint[:p, p:] - joint[:p, :p])[~np.eye(p, dtype=bool)] ** 2))


@pytest.mark.parametrize(("n", "p"), [(60, 6), (8, 11)])
def test_gaussian_edges_are_the_ledoit_wolf_partial_correlations(n, p):
    X = chain(n, p)
    covariance, _ = ledoit_wolf(ndtri(pseudo_obs(X)), assume_centered=True)
    trees = fitted(X, families=["gaussian"], order=None).vine_.pair_copulas
    for t in range(p - 1):
        for e, pair in enumerate(trees[t]):
            arc = np.arange(e, e + t + 2) % p
            precision = np.linalg.inv(covariance[np.ix_(arc, arc)])
            expected = -precision[0, -1] / np.sqrt(precision[0, 0] * precision[-1, -1])
            assert pair.params[0] == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize(("n", "p"), [(200, 20), (25, 30)])
def test_cross_correlations_are_kept_better_than_by_the_sparse_ring(n, p):
    X = chain(n, p)
    sparse = fitted(X, dense=False, families=["indep", "gaussian"])
    assert cross_correlation_gap(fitted(X), X) < 0.75 * cross_correlation_gap(sparse, X)


def test_other_families_take_the_edges_that_they_win():
    X = DVine([[Bicop("clayton", (4.0,))] * 4]).simulate(400, random_state=0)
    first_tree = fitted(X, order=None).vine_.pair_copulas[0][:4]
    assert {pair.family for pair in first_tree} <= {"clayton", "joe", "bb1", "bb7"}


def test_edge_wins_that_spoil_the_ring_are_given_up():
    X = load_breast_cancer().data[:, :12]
    assert families(fitted(X, dense=False)) - {"indep", "gaussian"}
    assert families(fitted(X)) == {"gaussian"}


def test_discrete_duplicated_and_constant_columns():
    Z = chain(80, 4)
    X = np.column_stack([Z > 0.5, np.floor(np.exp(Z)), Z[:, 0], Z[:, 0], np.full(80, 0.1)])
    knockoff = fitted(X).sample(X, 0)
    assert np.isfinite(knockoff).all()
    for j in [*range(8), 10]:
        assert set(knockoff[:, j]) <= set(X[:, j])


@pytest.mark.parametrize("shape", [(30, 1), (30, 2), (2, 3)])
def test_smallest_tables(shape):
    X = chain(*shape)
    knockoff = fitted(X).sample(X, 0)
    assert ((X.min(axis=0) <= knockoff) & (knockoff <= X.max(axis=0))).all()


def test_threads_and_saving_change_nothing():
    X = np.exp(chain(100, 8))
    sampler = fitted(X, n_jobs=1)
    for other in (fitted(X, n_jobs=2), DVineKnockoffs.from_json(sampler.to_json())):
        assert np.array_equal(other.sample(X, 0), sampler.sample(X, 0))
