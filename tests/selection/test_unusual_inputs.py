import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import PoissonRegressor

from selection import KnockoffSelector

X = np.random.default_rng(0).normal(size=(300, 30))


def test_a_few_strong_signals_are_explained_as_too_few():
    y = X[:, :3].sum(axis=1) + np.random.default_rng(1).normal(size=300)
    selector = KnockoffSelector("mvr", n_draws=5, audit=False, random_state=0).fit(X, y)
    summary = " ".join(selector.summary().split())
    assert "although nearly every draw chose" in summary
    assert "fewer than 10 are unlikely" in summary


def test_a_statistic_that_cannot_take_the_audits_response_blames_the_audit():
    counts = np.random.default_rng(1).poisson(np.exp(X[:, 0]))
    selector = KnockoffSelector("mvr", PoissonRegressor(), n_draws=2, random_state=0)
    with pytest.raises(ValueError, match="audit's simulated response.*audit=False"):
        selector.fit(X, counts)
    assert selector.set_params(audit=False).fit(X, counts).statistics_.argmax(axis=1).max() == 0


def test_a_column_of_dates_is_named():
    frame = pd.DataFrame({"a": X[:, 0], "seen": pd.date_range("2020-01-01", periods=300)})
    with pytest.raises(ValueError, match="Column 'seen' of X is not numeric"):
        KnockoffSelector().fit(frame, X[:, 1])
