import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import toeplitz
from scipy.stats import binom, ks_2samp

from knockoffs import GaussianKnockoffs, diagnose

R = toeplitz(0.7 ** np.arange(6))
EXACT = GaussianKnockoffs(covariance=R, mean=np.zeros(6)).fit(np.eye(6))


def exact_pair(n, seed):
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((n, 6)) @ np.linalg.cholesky(R).T
    return X, EXACT.sample(X, rng)


def test_figures_agree_with_numpy_and_scipy():
    X, knockoff = (values.round(1) for values in exact_pair(80, 0))
    report, both = diagnose(X, knockoff), np.corrcoef(X.T, knockoff.T)
    assert_allclose(report.own_correlation, np.diag(both[:6, 6:]))
    assert_allclose(report.correlation_gap, (both[:6, 6:] - both[:6, :6]) * (1 - np.eye(6)))
    assert_allclose(report.margin_distance, ks_2samp(X, knockoff, method="asymp").statistic)


def test_swap_test_holds_its_size():
    runs = 600
    p_values = np.array(
        [
            diagnose(*exact_pair(30, i), n_swaps=19, random_state=runs + i).p_value
            for i in range(runs)
        ]
    )
    for level in (0.05, 0.2, 0.5):
        low, high = binom.interval(0.999, runs, level)
        assert low <= np.sum(p_values <= level) <= high


@pytest.mark.parametrize(
    "spoil",
    [
        lambda knockoff: knockoff[::-1],
        lambda knockoff: knockoff + [0, 0, 0.4, 0, 0, 0],
        lambda knockoff: knockoff * [1, 1, 1, 1.6, 1, 1],
    ],
    ids=["independent copy", "shifted", "too wide"],
)
def test_swap_test_finds_faults(spoil):
    X, knockoff = exact_pair(300, 0)
    report = diagnose(X, spoil(knockoff))
    assert report.p_value == 1 / 200
    assert "not exchangeable" in str(report)


def test_the_spoiled_variable_is_named():
    X, knockoff = exact_pair(500, 0)
    knockoff[:, 2] = knockoff[::-1, 2]
    report = diagnose(pd.DataFrame(X, columns=list("abcdef")), knockoff)
    assert {pair[:2] for pair in report.worst_pairs(2)} == {("b", "c"), ("d", "c")}
    assert "b with the knockoff of c" in str(report)


def test_a_copy_of_x_is_valid_and_useless():
    X = exact_pair(20, 0)[0]
    X[:, 0] = 0.1
    report = diagnose(X, X)
    assert report.p_value == 1
    assert_allclose(report.own_correlation, 1)
    assert_allclose(report.correlation_gap, 0)


def test_one_column_has_no_gaps():
    X, knockoff = exact_pair(20, 0)
    assert "gaps" not in str(diagnose(X[:, :1], knockoff[:, :1]))


def test_bad_input():
    X, knockoff = exact_pair(20, 0)
    with pytest.raises(ValueError, match=r"X_knockoff has shape \(19, 6\)"):
        diagnose(X, knockoff[1:])
    with pytest.raises(ValueError, match="X_knockoff contains NaN"):
        diagnose(X, knockoff * np.nan)
    with pytest.raises(ValueError, match="n_swaps"):
        diagnose(X, knockoff, n_swaps=0)
