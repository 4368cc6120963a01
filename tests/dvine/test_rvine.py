"""Regular vines: against mpmath, the normal distribution, the D-vine passes and the peer."""

import json
import pickle
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.sparse.csgraph import minimum_spanning_tree

from dvine import Bicop, DVine, RVine, pseudo_obs
from dvine.fitting.kendall import kendall_pairs
from dvine.testing import check_vine, pair_copulas, regular_vines
from tests.dvine.cases import (
    CORRELATION,
    REGULAR_EDGES,
    gaussian_regular_vine,
    mixed_vine,
    regular_vine,
)
from tests.dvine.reference import exact_vine
from tests.dvine.test_properties import QUICK

RECORD = json.loads((Path(__file__).parents[1] / "samples/vinecopulib_regular.json").read_text())
VINE = regular_vine()
U = pseudo_obs(VINE.simulate(400, 0))
PAIR = Bicop("frank", 2)


def pairs_of(tree):
    return {frozenset(edge[:2]) for edge in tree}


def test_the_density_and_the_transform_are_mpmaths():
    for row in U[:2]:
        log_density, transform = exact_vine(VINE.trees, row)
        assert VINE.logpdf(row) == pytest.approx(log_density, abs=1e-9)
        assert_allclose(VINE.rosenblatt(row), transform, atol=1e-9)


def test_partial_correlations_give_the_gaussian_copula():
    z = stats.norm.ppf(U)
    expected = stats.multivariate_normal(cov=CORRELATION).logpdf(z) - stats.norm.logpdf(z).sum(1)
    near = expected > -5  # Further out, conditional values are clipped.
    assert near.sum() > 50
    assert_allclose(gaussian_regular_vine().logpdf(U[near]), expected[near], atol=1e-9)


def test_each_edge_keeps_its_variables_and_its_orientation():
    steps = {frozenset(step.conditioned): step for step in VINE.trace(U[0]).steps}
    for a, b, between in (edge for tree in REGULAR_EDGES for edge in tree):
        step = steps[frozenset("abcde"[j] for j in (a, b))]
        assert set(step.conditioning) == {"abcde"[j] for j in between}
    turned = RVine([[(1, 0, Bicop("tawn", (0.4, 0.9, 3), 90))]])
    assert_allclose(turned.pdf(U[:, :2]), Bicop("tawn", (0.4, 0.9, 3), 90).pdf(U[:, 1], U[:, 0]))


def test_a_dvine_computes_the_same_as_a_regular_vine():
    path = mixed_vine()
    vine = RVine.from_dvine(path)
    assert vine != path and vine.order == path.order and vine.pair_copulas == path.pair_copulas
    for method in ("logpdf", "rosenblatt", "inverse_rosenblatt"):
        assert_allclose(getattr(vine, method)(U), getattr(path, method)(U), atol=1e-12)


@QUICK
@given(regular_vines(pair_copulas("all", max_tau=0.5), max_dim=6))
def test_any_regular_vine_inverts_and_travels(vine):
    check_vine(vine)
    assert RVine.from_json(vine.to_json()) == vine == pickle.loads(pickle.dumps(vine))
    assert RVine(vine.trees, vine.order) == vine
    row = vine.simulate(1, 0)[0]
    assert vine.trace(row).logpdf == pytest.approx(vine.logpdf(row), abs=1e-9)
    back = RVine.from_vinecopulib(vine.to_vinecopulib())
    assert_allclose(back.rosenblatt(row), vine.rosenblatt(row), atol=1e-9)


@pytest.mark.parametrize("name", ["whole", "truncated"])
def test_the_peers_vines_are_read_and_written(name):
    record = RECORD[name]
    vine = RVine.from_vinecopulib(json.dumps(record["model"]))
    assert_allclose(vine.logpdf(record["U"]), record["logpdf"], rtol=0, atol=1e-8)
    assert_allclose(vine.rosenblatt(record["U"]), record["rosenblatt"], rtol=0, atol=1e-8)
    assert_allclose(vine.inverse_rosenblatt(record["V"]), record["U"], rtol=0, atol=1e-8)
    assert json.loads(vine.to_vinecopulib())["structure"] == record["model"]["structure"]


def test_a_mixed_vine_of_the_peers_needs_its_left_limits():
    record = RECORD["mixed"]
    vine = RVine.from_vinecopulib(json.dumps(record["model"]))
    assert_allclose(vine.logpdf(record["U"], left=record["left"]), record["logpdf"], atol=1e-6)
    written = json.loads(vine.to_vinecopulib())
    assert written["var_types"] == record["model"]["var_types"]
    for tree, pairs in record["model"]["pair copulas"].items():
        assert all(written["pair copulas"][tree][e]["vt"] == pairs[e]["vt"] for e in pairs)
    with pytest.raises(ValueError, match=r"discrete variables \(0, 2, 3\).*left="):
        vine.logpdf(record["U"])


def test_kendalls_tau_with_ties_weights_and_gaps():
    rng = np.random.default_rng(0)
    X = rng.poisson(2, (2, 60)).cumsum(axis=0).astype(float)
    weights = rng.integers(1, 4, 60)
    pair = np.array([[0, 1]])
    expected = stats.kendalltau(*X.repeat(weights, axis=1))[0]
    assert kendall_pairs(X, pair, weights.astype(float)) == pytest.approx([expected])
    X[0, :15] = np.nan
    assert kendall_pairs(X, pair) == pytest.approx([stats.kendalltau(*X[:, 15:])[0] * 0.75**0.5])


def test_each_tree_is_the_heaviest_that_is_allowed():
    """Every spanning tree on the edges below is tried, with the data that `inspect` gives."""
    fitted = RVine.fit(U, families="onepar")
    taus = np.abs([[stats.kendalltau(x, y)[0] for x in U.T] for y in U.T])
    best = np.transpose(minimum_spanning_tree(2 - taus).nonzero())
    assert pairs_of(fitted.trees[0]) == pairs_of(best.tolist())

    def weight(edges):
        try:
            vine = RVine([fitted.trees[0], [(a, b, Bicop()) for a, b in edges]])
        except ValueError:
            return -1
        reports = [vine.inspect(U, a, b) for a, b in edges]
        return sum(abs(stats.kendalltau(report.u, report.v)[0]) for report in reports)

    unused = [pair for pair in combinations(range(5), 2) if {*pair} not in pairs_of(best.tolist())]
    assert pairs_of(fitted.trees[1]) == pairs_of(max(combinations(unused, 3), key=weight))


def test_a_given_structure_is_kept_and_its_copulas_are_recovered():
    fitted = RVine.fit(VINE.simulate(3000, 0), VINE, ["parametric", "asymmetric"])
    assert fitted.order == VINE.order
    assert_allclose(sum(fitted.taus, ()), sum(VINE.taus, ()), atol=0.04)
    as_path = RVine.fit(U, DVine.fit(U))
    assert_allclose(as_path.logpdf(U), DVine.fit(U).logpdf(U), atol=1e-5)


def test_every_tree_of_a_canonical_vine_is_a_star():
    vine = RVine.fit(U, "canonical", "onepar")
    assert all(frozenset.intersection(*pairs_of(tree)) for tree in vine.trees)
    sums = np.abs([[stats.kendalltau(x, y)[0] for x in U.T] for y in U.T]).sum(axis=1)
    assert frozenset.intersection(*pairs_of(vine.trees[0])) == {sums.argmax()}


@pytest.mark.parametrize("structure", ["regular", "canonical"])
@pytest.mark.parametrize("trunc_lvl", [0, 1, None])
@pytest.mark.parametrize("first", [[0, 3], [0, 2, 3]])
def test_chosen_variables_come_first(structure, trunc_lvl, first):
    vine = RVine.fit(U, structure, "gaussian", trunc_lvl=trunc_lvl, first=first)
    assert set(vine.order[: len(first)]) == set(first)


def test_weights_stand_for_repeated_rows():
    weights = np.arange(len(U)) % 3
    weighted = RVine.fit(U, families="onepar", weights=weights)
    repeated = RVine.fit(U.repeat(weights, axis=0), families="onepar")
    assert_allclose(weighted.logpdf(U), repeated.logpdf(U), atol=1e-4)


def test_truncation():
    markov = RVine(VINE.trees[:1], VINE.order, names=VINE.names)
    assert markov == VINE.truncate(1)
    families = ["parametric", "asymmetric"]
    assert (
        RVine.fit(markov.simulate(500, 0), VINE, families, psi0=0.3, trunc_lvl="auto").trunc_lvl
        == 1
    )
    assert RVine.fit(U[:, :1]).simulate(3, 0).shape == (3, 1)
    with pytest.raises(ValueError, match="truncated below"):
        markov.inspect(U, "a", "c")


def test_inspection_shows_what_the_trace_does():
    report = VINE.inspect(U, "c", "a")
    (step,) = (step for step in VINE.trace(U[0]).steps if step.conditioned == report.conditioned)
    assert (report.tree, report.conditioning, report.pair) == (3, ("b", "e"), step.pair)
    assert (report.u[0], report.v[0]) == pytest.approx((step.u, step.v))


def test_threads_change_nothing():
    assert_array_equal(VINE.simulate(2000, 0, n_jobs=1), VINE.simulate(2000, 0, n_jobs=2))
    assert RVine.fit(U, n_jobs=1) == RVine.fit(U, n_jobs=2)


def damaged(**changes):
    return RVine.from_json(json.dumps(json.loads(VINE.to_json()) | changes))


CHAIN = [(0, 1, PAIR), (1, 2, PAIR), (2, 3, PAIR)]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: RVine([[PAIR]]), r"\(first, second, Bicop\)"),
        (lambda: RVine([[(0, 1, PAIR), (1, 0, PAIR)]]), "joined twice"),
        (lambda: RVine([[(0, 0, PAIR)]]), "to itself"),
        (lambda: RVine([[(0, 1, PAIR), (1, 2, PAIR), (0, 2, PAIR)]]), "not form a regular vine"),
        (lambda: RVine([CHAIN, [(0, 2, PAIR)]]), "has 2 edges, got 1"),
        (lambda: RVine([CHAIN, [(0, 2, PAIR), (0, 3, PAIR)]]), "no node in common|not form"),
        (lambda: RVine([CHAIN], order=[0, 3, 1, 2]), "cannot be drawn in that order"),
        (lambda: RVine.fit(U, "star"), "'regular', 'canonical' or a vine"),
        (lambda: RVine.fit(U[:, :3], VINE), "structure has 5"),
        (lambda: RVine.from_json(mixed_vine().to_json()), "its 'format' is 'vine'"),
        (lambda: damaged(partners=[[0, 1, 2, 3]]), "one list of partners for each tree"),
        (lambda: damaged(partners=[[0, 1, 2, 4], [0] * 3, [0] * 2, [0]]), "not a tree"),
        (lambda: damaged(partners=[[0, 1, 2, 3], [0] * 3, [1] * 2, [2]]), "no node in common"),
        (lambda: damaged(atoms=[[0, [[0.5, 0.2]]]]), "atoms are not sorted"),
    ],
)
def test_errors_name_their_cause(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()
