"""Vines: known laws, hard inputs, conditional simulation, truncation and the cdf."""

from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import kstest, multivariate_normal, norm

from dvine import Bicop, DVine, pseudo_obs
from tests.dvine.cases import gaussian_vine, mixed_vine

CORRELATION = np.corrcoef(np.random.default_rng(0).normal(size=(4, 7)))
ORDER = [2, 0, 3, 1]
GAUSSIAN = gaussian_vine(CORRELATION, ORDER)
U4 = np.random.default_rng(1).random((30, 4))
MASKED = np.ma.masked_equal(U4, U4[5, 2])


def test_a_gaussian_vine_is_the_multivariate_normal():
    z = norm.ppf(U4)
    expected = multivariate_normal(cov=CORRELATION).logpdf(z) - norm.logpdf(z).sum(axis=1)
    assert_allclose(GAUSSIAN.logpdf(U4), expected, rtol=1e-9)
    assert GAUSSIAN.loglik(U4) == pytest.approx(expected.sum())
    assert GAUSSIAN.pdf(U4[0]) == pytest.approx(np.exp(expected[0]))
    root = np.linalg.cholesky(CORRELATION[np.ix_(ORDER, ORDER)])
    drawn = GAUSSIAN.inverse_rosenblatt(U4)
    assert_allclose(drawn[:, ORDER], norm.cdf(z[:, ORDER] @ root.T), rtol=1e-9)


def test_a_density_far_below_the_smallest_double():
    vine = DVine([[Bicop("gaussian", 0.95)] * 49])
    u, chain = np.tile([0.01, 0.99], 25), 0.95 ** np.abs(np.subtract.outer(*[np.arange(50)] * 2))
    expected = multivariate_normal(cov=chain).logpdf(norm.ppf(u)) - norm.logpdf(norm.ppf(u)).sum()
    assert expected < -4000 and vine.logpdf(u) == pytest.approx(expected, abs=5e-4)


def test_mbicv_counts_every_edge():
    vine = DVine([[Bicop("joe", 2), Bicop(), Bicop("bb1", (1, 2))]])
    prior = 2 * np.log(0.9) + np.log(0.1) + 2 * np.log(1 - 0.9**2) + np.log(1 - 0.9**3)
    expected = -2 * vine.loglik(U4) + 3 * np.log(30) - 2 * prior
    assert vine.mbicv(U4, psi0=0.9) == pytest.approx(expected)


@pytest.mark.parametrize("d", [1, 2, 4])
@pytest.mark.parametrize("level", ["0", "1", "d - 1", "d + 5", "'auto'"])
@pytest.mark.parametrize("dependent", [False, True])
def test_small_empty_and_truncated_vines_work(d, level, dependent):
    U = (GAUSSIAN.simulate(60, 0) if dependent else np.random.default_rng(0).random((60, 4)))[:, :d]
    level = eval(level)
    fitted = DVine.fit(U, families="onepar", trunc_lvl=level)
    vine = DVine.from_json(fitted.to_json())
    if level != "auto":
        assert vine.trunc_lvl == len(vine.pair_copulas) == min(level, d - 1)
    assert vine.loglik(U) >= 0 and np.isfinite(vine.mbicv(U))
    assert_allclose(vine.inverse_rosenblatt(vine.rosenblatt(U)), U, atol=1e-9)
    assert_array_equal(vine.simulate(5, 0), fitted.simulate(5, 0))
    assert vine.simulate(0).shape == (0, d) and vine.logpdf(U[:0]).shape == (0,)
    assert vine.cdf(np.ones(d), n_points=16) == 1 and repr(vine).startswith(f"D-vine on {d} ")


@pytest.mark.parametrize("families", ["parametric", "nonparametric"])
def test_duplicate_columns(families):
    x = np.random.default_rng(0).normal(size=80)
    U = pseudo_obs(np.column_stack([x, x, np.exp(x)]))
    vine = DVine.fit(U, families=families)
    assert sorted(vine.order) == [0, 1, 2] and 0 < vine.loglik(U) < np.inf
    assert np.corrcoef(vine.simulate(200, 0).T).min() > 0.9


def read_only(array):
    array = array.copy()
    array.flags.writeable = False
    return array


@pytest.mark.parametrize(
    "convert",
    [np.float32, np.asfortranarray, lambda a: np.repeat(a, 2, 1)[:, ::2], read_only, np.copy],
)
def test_the_kind_of_array_does_not_matter(convert):
    vine = mixed_vine()
    plain = vine.simulate(40, 0).astype(np.float32).astype(float)
    pair, other = vine.pair_copulas[0][0], convert(plain)
    for function in (
        vine.logpdf,
        vine.rosenblatt,
        vine.inverse_rosenblatt,
        pseudo_obs,
        lambda U: vine.simulate(40, 0, given=U[:, :2]),
        lambda U: DVine.fit(U, families="onepar").to_json(),
        lambda U: pair.hinv1(U[:, 0], U[:, 1]),
    ):
        assert_array_equal(function(other), function(plain))
    assert_array_equal(other, plain)


def test_integer_arrays():
    counts = np.random.default_rng(0).poisson(3, size=(30, 5))
    assert_array_equal(pseudo_obs(counts), pseudo_obs(counts.astype(float)))
    assert_array_equal(mixed_vine().logpdf(counts % 2), mixed_vine().logpdf(counts % 2.0))


def test_threads_do_not_change_a_result():
    one, two = (mixed_vine().simulate(2000, 0, n_jobs=n_jobs) for n_jobs in (1, 2))
    assert_array_equal(one, two)


def test_conditional_simulation_has_the_conditional_law():
    given, known, rest = np.array([0.9, 0.2]), ORDER[:2], ORDER[2:]
    U = GAUSSIAN.simulate(4000, 0, given=given)
    assert np.all(U[:, known] == given)
    slope = CORRELATION[np.ix_(rest, known)] @ np.linalg.inv(CORRELATION[np.ix_(known, known)])
    covariance = CORRELATION[np.ix_(rest, rest)] - slope @ CORRELATION[np.ix_(known, rest)]
    residuals = norm.ppf(U[:, rest]) - slope @ norm.ppf(given)
    white = np.linalg.solve(np.linalg.cholesky(covariance), residuals.T)
    assert all(kstest(z, "norm").pvalue > 1e-3 for z in (*white, white.sum(axis=0) / 2**0.5))


def test_a_frame_of_conditions_is_matched_by_its_names():
    vine = DVine(GAUSSIAN.pair_copulas, ORDER, names=list("abcd"))
    given = pd.DataFrame({"c": [0.9], "a": [0.2]})
    assert_array_equal(vine.simulate(3, 0, given=given), vine.simulate(3, 0, given=[0.9, 0.2]))
    assert_array_equal(
        vine.simulate(3, 0, given=given[["a", "c"]]), vine.simulate(3, 0, given=given)
    )
    assert (vine.simulate(3, given=given[["a"]])[:, 0] == 0.2).all()


@pytest.mark.parametrize("k", range(6))
def test_each_row_can_have_its_own_condition(k):
    vine = mixed_vine()
    order = list(vine.order)
    given = vine.simulate(20, 0)[:, order[:k]]
    U = vine.simulate(20, 1, given=given)
    assert_array_equal(U[:, order[:k]], given)
    assert_allclose(vine.rosenblatt(U)[:, order[k:]], np.random.default_rng(1).random((20, 5 - k)))


@pytest.mark.parametrize("first", [[2], [4, 0], [1, 3, 2], [4, 3, 2, 1, 0]])
def test_chosen_variables_come_first(first):
    chain = DVine([[Bicop("gaussian", 0.8)] * 4]).simulate(300, 0)
    assert DVine.fit(chain, trunc_lvl=0).order in [(0, 1, 2, 3, 4), (4, 3, 2, 1, 0)]
    order = DVine.fit(chain, trunc_lvl=0, first=first).order
    assert set(order[: len(first)]) == set(first) and sorted(order) == list(range(5))


@pytest.mark.parametrize("depth", [0, 1, 2])
def test_automatic_truncation_stops_where_mbicv_stops_falling(depth):
    truth = DVine([[Bicop("frank", 4)] * (4 - t) for t in range(depth)], range(5))
    U, options = truth.simulate(1000, 0), {"order": None, "families": ["frank"]}
    scores = [DVine.fit(U, trunc_lvl=level, **options).mbicv(U) for level in range(4)]
    vine = DVine.fit(U, trunc_lvl="auto", **options)
    assert vine.trunc_lvl == np.argmax(np.diff([*scores, np.inf]) >= 0)
    assert vine.trunc_lvl >= depth and vine.mbicv(U) == pytest.approx(scores[vine.trunc_lvl])


def test_the_cdf_beats_plain_monte_carlo():
    exact = multivariate_normal(cov=CORRELATION, seed=0).cdf(norm.ppf(U4[:8]))
    plain_error = np.sqrt(exact * (1 - exact) / 2**14)
    assert np.mean(((GAUSSIAN.cdf(U4[:8]) - exact) / plain_error) ** 2) < 0.5


def test_the_cdf_has_the_first_trees_pairs_as_margins():
    vine = mixed_vine()
    corners = np.ones((4, 5))
    for e in range(4):
        corners[e, vine.order[e : e + 2]] = 0.3, 0.8
    expected = [pair.cdf(0.3, 0.8) for pair in vine.pair_copulas[0]]
    assert_allclose(vine.cdf(corners), expected, atol=2e-3)


def test_the_cdf_takes_its_points_in_batches_up_to_a_limit(monkeypatch):
    at_once = GAUSSIAN.cdf(U4[:8], n_points=1000)
    monkeypatch.setattr("dvine.distribution._POINTS_AT_ONCE", 256)
    with patch.object(GAUSSIAN, "inverse_rosenblatt", wraps=GAUSSIAN.inverse_rosenblatt) as spy:
        assert_array_equal(GAUSSIAN.cdf(U4[:8], n_points=1000), at_once)
    assert [len(call.args[0]) for call in spy.call_args_list] == [256] * 4
    with pytest.raises(ValueError, match="n_points is .* limit is 1,073,741,824"):
        GAUSSIAN.cdf(U4[0], n_points=10**12)


def test_the_switch_for_rotations():
    U = mixed_vine().simulate(200, 0)
    for switch in (True, False):
        trees = DVine.fit(U, families="onepar", rotations=switch).pair_copulas
        assert any(pair.rotation for tree in trees for pair in tree) == switch


def test_parametric_and_kernel_edges_share_a_vine():
    x, *noise = np.random.default_rng(0).normal(size=(3, 400))
    U = pseudo_obs(np.column_stack([x + noise[0], x, x * x + noise[1] / 2]))
    vine = DVine.fit(U, None, "all")
    assert [pair.family for pair in vine.pair_copulas[0]] == ["gaussian", "tll"]


def test_a_frame_gives_its_names_and_must_keep_its_order():
    frame = pytest.importorskip("pandas").DataFrame(U4, columns=list("wxyz"))
    vine = DVine.fit(frame, families="onepar")
    assert vine.names == ("w", "x", "y", "z")
    with pytest.raises(ValueError, match="another order"):
        vine.logpdf(frame[list("zyxw")])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: DVine([[Bicop()] * 2, [Bicop()] * 2]), "Tree 2 .* has 1"),
        (lambda: DVine([Bicop()]), "list of trees"),
        (lambda: DVine([["gaussian"]]), "not a Bicop"),
        (lambda: DVine([[Bicop()]], [1, 1]), "permutation"),
        (lambda: DVine([[Bicop()]], names=["a"]), "1 names for 2"),
        (lambda: DVine([[Bicop()]], names="ab"), "list of"),
        (lambda: DVine.fit(U4 * 2), "pseudo_obs"),
        (lambda: DVine.fit(U4[:1]), "at least 2"),
        (lambda: DVine.fit(U4, trunc_lvl=-1), "trunc_lvl"),
        (lambda: DVine.fit(U4, psi0=1), "psi0"),
        (lambda: DVine.fit(U4, first=[4]), "first"),
        (lambda: DVine.fit(U4, order=None, first=[1]), "first"),
        (lambda: GAUSSIAN.logpdf(U4[:, :3]), "3 columns"),
        (lambda: GAUSSIAN.mbicv(U4[:0]), "row"),
        (lambda: GAUSSIAN.rosenblatt(U4 * np.nan), "NaN"),
        (lambda: GAUSSIAN.simulate(3, given=U4[:2, :2]), "shape"),
        (lambda: GAUSSIAN.simulate(3, given=[0.5] * 5), "shape"),
        (lambda: DVine.fit(U4, first=2), "list of column numbers"),
        (lambda: GAUSSIAN.logpdf(MASKED[5]), "NaN in column 2"),
        (lambda: Bicop().cdf(MASKED[:, 2], 0.5), "got nan"),
        (lambda: GAUSSIAN.simulate(3, given=[2]), r"\[0, 1\]"),
    ],
)
def test_errors_name_their_cause(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()


def test_an_independent_vine_takes_a_frames_columns_as_names():
    columns = pytest.importorskip("pandas").Index(["a", "b", "c"])
    assert DVine([], names=columns).names == ("a", "b", "c")


def test_vines_are_equal_when_their_models_and_names_are():
    trees = [[Bicop("gumbel", (2.0,)), Bicop("clayton", (1.0,), 90)]]
    vine = DVine(trees)
    assert vine == DVine.from_json(vine.to_json())
    assert len({vine, DVine(trees)}) == 1
    for other in (
        DVine(trees, [1, 0, 2]),
        DVine(trees, names=list("abc")),
        DVine([trees[0][::-1]]),
    ):
        assert vine != other


@pytest.mark.parametrize("option", ["screen", "rotations"])
def test_text_is_not_a_switch(option):
    with pytest.raises(ValueError, match=f"{option} must be True or False"):
        DVine.fit(np.random.default_rng(0).random((20, 2)), **{option: "no"})


@pytest.mark.parametrize("level", [0, 2, 9])
def test_truncate_gives_a_new_vine_with_the_first_trees(level):
    vine = mixed_vine()
    assert vine.truncate(level) == DVine(vine.pair_copulas[:level], vine.order, names=vine.names)
    assert vine == mixed_vine()
    with pytest.raises(ValueError, match="trunc_lvl"):
        vine.truncate(-1)


def test_taus_are_laid_out_as_the_pair_copulas():
    vine = DVine([[Bicop("clayton", 2, 90), Bicop()], [Bicop("gumbel", 4)]], [2, 0, 1])
    assert vine.taus == ((-0.5, 0.0), (0.75,))


def test_a_masked_cell_is_a_gap():
    assert np.argwhere(np.isnan(pseudo_obs(MASKED))).tolist() == [[5, 2]]
    assert np.flatnonzero(np.isnan(pseudo_obs(MASKED[:, 2]))).tolist() == [5]
