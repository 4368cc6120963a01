"""Small data, and samplers and statistics whose behaviour is known without running anything."""

import numpy as np

from selection import KnockoffSelector, LassoStatistic


def linear_data(n=120, p=20, signals=10, seed=0):
    """Independent normal columns. The first `signals` have effects +1, -1, +1, ..."""
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n, p))
    return X, X[:, :signals] @ (-1.0) ** np.arange(signals) + rng.normal(size=n)


def quick_selector(**options):
    defaults = {
        "sampler": "mvr",
        "statistic": LassoStatistic(cv=3, n_repeats=1),
        "n_draws": 3,
        "audit": False,
        "n_jobs": 1,
        "random_state": 0,
    }
    return KnockoffSelector(**defaults | options)


class IndependentNormal:
    """Exact knockoffs for independent standard normal columns. A small scale makes them invalid."""

    def __init__(self, scale=1.0):
        self.scale = scale

    def fit(self, X):
        return self

    def sample(self, X, random_state):
        return self.scale * np.random.default_rng(random_state).normal(size=X.shape)


def covariance_difference(X, X_knockoff, y, random_state):
    centred = y - y.mean()
    return np.abs(centred @ X) - np.abs(centred @ X_knockoff)


def plain_selector(scale=1.0, **options):
    return quick_selector(
        **{"sampler": IndependentNormal(scale), "statistic": covariance_difference} | options
    )
