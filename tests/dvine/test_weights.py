"""Weights count rows: whole ones give what repeated rows give."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from dvine import Bicop, DVine, pseudo_obs
from dvine.engine.scales import from_uniform, require_both
from dvine.fitting.kendall import kendall_matrix
from dvine.fitting.screen import Evidence, smooth_dependence
from dvine.fitting.trees import Tree
from tests.dvine.cases import kernel_pair, mixed_vine

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

COUNTS = np.random.default_rng(1).integers(4, size=120)


@pytest.fixture(scope="module")
def U():
    return mixed_vine().simulate(len(COUNTS), 0)


def repeated(U):
    return np.repeat(U, COUNTS, axis=0)


def assert_same(pair, other):
    assert (pair.family, pair.rotation) == (other.family, other.rotation)
    assert_allclose(pair.params, other.params, rtol=1e-6)
    assert pair.n_params == pytest.approx(other.n_params)


@pytest.mark.parametrize("families", ["onepar", "student", "bb1", "tawn", "tll"])
def test_a_pairs_fit(U, families):
    pair = Bicop.fit(U[:, :2], families=families, weights=COUNTS)
    assert_same(pair, Bicop.fit(repeated(U[:, :2]), families=families))


def test_a_vines_fit(U):
    options = {"families": ["onepar", "tll"], "trunc_lvl": "auto"}
    vine, other = DVine.fit(U, weights=COUNTS, **options), DVine.fit(repeated(U), **options)
    assert (vine.order, vine.trunc_lvl) == (other.order, other.trunc_lvl) and vine.trunc_lvl > 1
    for pairs in zip(sum(vine.pair_copulas, ()), sum(other.pair_copulas, ()), strict=True):
        assert_same(*pairs)
    reports = vine.inspect(U, 0, 1, weights=COUNTS), vine.inspect(repeated(U), 0, 1)
    assert_allclose(*([c.score for c in report.candidates] for report in reports), atol=1e-4)


def test_the_screens_evidence(U):
    def evidence(data, weights):
        columns = from_uniform(data.T)
        require_both(columns)
        tree = Tree(1, np.arange(4), np.arange(1, 5), columns, columns, weights)
        return np.hstack([*vars(Evidence.of(tree)).values(), smooth_dependence(tree)])

    assert_allclose(evidence(U, 1.0 * COUNTS), evidence(repeated(U), None), rtol=1e-4)


@pytest.mark.parametrize("n", [40, 1200])  # One size for each of the two algorithms.
def test_kendalls_tau(n):
    rng = np.random.default_rng(0)
    X, counts = rng.normal(size=(n, 3)).cumsum(axis=1).round(1), rng.integers(1, 4, n)
    assert_allclose(kendall_matrix(X, 1, counts / 7), kendall_matrix(X.repeat(counts, axis=0)))


def test_ranks_are_the_mean_ranks_of_the_copies(U):
    copies = np.repeat(np.arange(len(U)), COUNTS)
    means = np.bincount(copies, pseudo_obs(repeated(U))[:, 3])[copies] / COUNTS[copies]
    assert_allclose(pseudo_obs(U, weights=COUNTS)[copies, 3], means)
    assert_allclose(pseudo_obs(U[:, 3], weights=COUNTS)[copies], means)


def test_fractional_weights_turn_one_copula_into_another():
    # Importance weights on independent rows.
    V, truth = np.random.default_rng(0).random((3000, 2)), Bicop("frank", 5)
    assert Bicop.fit(V, families="frank", weights=truth.pdf(V)).params[0] == pytest.approx(
        5, abs=0.3
    )
    kernel = Bicop.fit(V, families="tll", weights=kernel_pair().pdf(V))
    grid = np.linspace(0.1, 0.9, 5)
    assert_allclose(
        kernel.cdf(grid[:, None], grid), kernel_pair().cdf(grid[:, None], grid), atol=0.02
    )


def test_rows_that_are_uniform_only_with_their_weights_are_not_warned_about():
    V = np.random.default_rng(0).random((2000, 2)) ** [0.6, 1]
    DVine.fit(V, trunc_lvl=0, weights=V[:, 0] ** (1 - 1 / 0.6))
    with pytest.warns(UserWarning, match="column 0,"):
        DVine.fit(V, trunc_lvl=0, weights=V[:, 1])


@pytest.mark.parametrize(
    ("model", "k"),
    [(Bicop("bb1", (1, 2), 90), 2), (mixed_vine().truncate(1), None)],
    ids=["pair", "vine"],
)
def test_the_criteria(U, model, k):
    data, k = (U, 4 + kernel_pair().n_params) if k is None else (U[:, :2], k)
    loglik = model.logpdf(repeated(data)).sum()
    expected = {
        "loglik": loglik,
        "aic": 2 * k - 2 * loglik,
        "bic": k * np.log(COUNTS.sum()) - 2 * loglik,
    }
    if isinstance(model, DVine):
        expected["mbicv"] = model.mbicv(repeated(data))
    for name, value in expected.items():
        method = getattr(model, name)
        assert [method(data, weights=COUNTS), method(repeated(data))] == pytest.approx([value] * 2)


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        (COUNTS[1:], r"shape \(120,\)"),
        (COUNTS - 1, "not negative, got -1"),
        (COUNTS * np.nan, "got nan in row 0"),
        (COUNTS / COUNTS.sum(), "add up to 1, but"),
    ],
)
def test_bad_weights_are_named(U, weights, message):
    for call in (DVine.fit, mixed_vine().bic, pseudo_obs):
        with pytest.raises(ValueError, match=message):
            call(U, weights=weights)
    with pytest.raises(ValueError, match=message):
        Bicop.fit(U[:, :2], weights=weights)
