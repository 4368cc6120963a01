"""What users pass in: labels, names, one array for a pair, and data that would mislead a fit."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from dvine import Bicop, DVine, pseudo_obs

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

PAIR = Bicop("clayton", 2, 90)
TREES = [[PAIR, Bicop("frank", 5)], [Bicop("gaussian", 0.3)]]
VINE = DVine(TREES, [2, 0, 1], names=list("abc"))
ROW = {"c": 0.9, "b": 0.6, "a": 0.2}
FRAME = pd.DataFrame(np.random.default_rng(0).random((80, 3)), columns=list("abc"))


@pytest.mark.parametrize("seed", [(), (7,), (np.random.SeedSequence(7),)], ids=str)
@pytest.mark.parametrize("shape", [(1000,), (1000, 1)], ids=str)
def test_columns_ranked_one_at_a_time_stay_independent(seed, shape):
    x, y = np.random.default_rng(0).random((2, *shape)) < 0.1
    with pytest.warns(UserWarning, match="heavy ties"):
        u, v, again, scaled = (pseudo_obs(z, *seed) for z in (x, y, x, 5.0 * x - 1))
        other = pseudo_obs(x, 8)
    assert Bicop.fit(u.ravel(), v.ravel(), "onepar") == Bicop()
    assert_array_equal(u, again)
    assert_array_equal(u, scaled)
    assert np.any(u != other) and u[x].min() > u[~x].max()


def test_a_table_keeps_the_ranks_that_its_seed_always_gave():
    ranks = 6 * pseudo_obs([[0, 1], [0, 1], [0, 0], [1, 1], [0, 0]])
    assert ranks.round().tolist() == [[3, 3], [4, 5], [1, 1], [5, 4], [2, 2]]


@pytest.mark.parametrize("labelled", [dict, pd.Series])
def test_labels_are_matched(labelled):
    for method in (VINE.logpdf, VINE.rosenblatt, VINE.inverse_rosenblatt):
        assert_array_equal(method(labelled(ROW)), method([0.2, 0.6, 0.9]), strict=True)
    for given, values in [({"c": 0.9}, [0.9]), ({"a": 0.2, "c": 0.9}, [0.9, 0.2])]:
        drawn = VINE.simulate(3, 0, given=labelled(given))
        assert_array_equal(drawn, VINE.simulate(3, 0, given=values))
    with pytest.raises(ValueError, match=r"stretch of its path, c, a, b.*first=\['c', 'b'\]"):
        VINE.simulate(3, given=labelled({"c": 0.9, "b": 0.5}))
    with pytest.raises(ValueError, match=r"no variables called 'z'.*\(a, b, c\)"):
        VINE.simulate(3, given=labelled({"z": 0.9}))
    with pytest.raises(ValueError, match="no value for b"):
        VINE.logpdf(labelled({"a": 0.1, "c": 0.2}))


def test_a_dict_takes_column_numbers_and_vectors():
    drawn = VINE.simulate(2, 0, given={0: [0.1, 0.2], "c": 0.9})
    assert_array_equal(drawn, VINE.simulate(2, 0, given=[[0.9, 0.1], [0.9, 0.2]]))
    assert_array_equal(VINE.simulate(2, 0, given={}), VINE.simulate(2, 0))


def test_a_series_without_labels_is_taken_by_position():
    assert VINE.logpdf(pd.Series([0.2, 0.6, 0.9])) == VINE.logpdf(ROW)


def test_names_go_wherever_numbers_do():
    assert DVine(TREES, ["c", 0, "b"], names=list("abc")) == VINE
    assert DVine.fit(FRAME, order=["c", "a", "b"], trunc_lvl=0).order == (2, 0, 1)
    for name, column in zip("abc", range(3), strict=True):
        assert DVine.fit(FRAME, first=[name], trunc_lvl=0).order[0] == column


@pytest.mark.parametrize("name", ["pdf", "logpdf", "cdf", "hfunc1", "hfunc2", "hinv1", "hinv2"])
def test_one_array_stands_for_both_arguments(name):
    method = getattr(PAIR, name)
    assert_array_equal(method(FRAME[["a", "b"]]), method(FRAME["a"], FRAME["b"]))


def test_a_pair_is_fitted_to_one_array():
    U = PAIR.simulate(100, 0)
    assert Bicop.fit(U, families="onepar") == Bicop.fit(*U.T, "onepar") != Bicop()


def test_a_fit_called_on_an_instance_says_that_it_ignores_it():
    U = Bicop("clayton", 2).simulate(100, 0)
    with pytest.warns(UserWarning, match=r"new Bicop.*Bicop.fit\(\.\.\., families=") as caught:
        assert Bicop("gaussian", (0.1,)).fit(*U.T, "onepar") == Bicop.fit(*U.T, "onepar")
    assert [warning.filename for warning in caught] == [__file__]
    with pytest.warns(UserWarning, match="new DVine"):
        VINE.fit(FRAME, trunc_lvl=0)


def test_data_far_from_uniform_are_warned_about():
    X = np.random.default_rng(0).lognormal(size=(300, 3))
    scaled = pd.DataFrame((X - X.min(axis=0)) / np.ptp(X, axis=0), columns=list("abc"))
    scaled["b"] = pseudo_obs(X[:, 1])
    with pytest.warns(UserWarning, match="columns a, c,.*pseudo_obs") as caught:
        DVine.fit(scaled, families="onepar")
    assert [warning.filename for warning in caught] == [__file__]
    with pytest.warns(UserWarning, match="column v,.*pseudo_obs"):
        Bicop.fit(scaled["b"], scaled["c"], "gaussian")


@pytest.mark.parametrize("n", [2, 10, 100, 1000])
def test_uniform_samples_are_not_warned_about(n):
    assert DVine.fit(np.random.default_rng(0).random((n, 300)), None, trunc_lvl=0).dim == 300


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: DVine(4), r"DVine\(\[\], order=range\(d\)\)"),
        (lambda: DVine(FRAME.to_numpy()), r"DVine.fit\(U\)"),
        (lambda: Bicop.fit(FRAME[["a", "b"]], "gaussian"), "Write families='gaussian'"),
        (lambda: Bicop.fit(FRAME[["a", "b"]], ["joe"]), r"Write families=\['joe'\]"),
        (lambda: Bicop("gaussian", 0, [[0.5]]), "parameters come before the rotation"),
        (lambda: Bicop.fit(FRAME), r"\(n, 2\); got one of shape \(80, 3\)"),
        (lambda: PAIR.hinv1([0.1, 0.2]), "Give u and w"),
        (lambda: DVine.fit(FRAME, first="a"), r"write \['a'\]"),
        (lambda: DVine.fit(FRAME, first=["z"]), "no variables called 'z'"),
        (lambda: DVine.fit(FRAME.to_numpy(), list("abc")), "have no names"),
        (lambda: DVine(TREES, list("aab"), names=list("abc")), "permutation"),
        (lambda: VINE.logpdf(FRAME.set_axis(list("bzc"), axis=1)), "another order"),
        (lambda: VINE.simulate(2, given={"c": 0.1, 2: 0.2}), "twice"),
        (lambda: VINE.simulate(2, given={"c": [0.1] * 2, "a": [0.2] * 3}), "one length"),
    ],
)
def test_errors_say_what_to_type(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call()
