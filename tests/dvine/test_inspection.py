"""Printed vines, and the report on one edge."""

import pickle
from itertools import combinations
from xml.etree import ElementTree

import numpy as np
import pytest

from dvine import Bicop, DVine
from knockoffs import DVineKnockoffs
from tests.dvine.cases import BY_NAME, mixed_vine


@pytest.fixture(scope="module")
def data():
    return mixed_vine().simulate(200, 0)


def html_rows(table):
    rows = ElementTree.fromstring(table._repr_html_()).iter("tr")
    return [[cell.text or "" for cell in row] for row in rows]


def test_a_printed_vine_lists_its_dependent_edges():
    pairs = [[Bicop("clayton", 2, 180), Bicop()], [Bicop("gaussian", -0.5)]]
    assert str(DVine(pairs, [2, 0, 1], names=["age", "dose", "mass"])).splitlines() == [
        "D-vine on 3 variables, 2 trees: 2 of 3 edges dependent",
        "tree  pair        given  family    rotation  parameters     tau  tails",
        "   1  mass, age          clayton        180  2            0.500  0.00, 0.71",
        "   2  mass, dose  age    gaussian         0  -0.5        -0.333  0.00, 0.00",
    ]


def test_html_holds_the_same_cells():
    rows = html_rows(mixed_vine())
    assert len(rows) == 9
    assert rows[7] == ["3", "d, b", "a, e", "gumbel", "270", "1.4", "-0.286", "0.00, 0.00"]


def test_a_large_vine_prints_short():
    pair, independent = Bicop("frank", 2), Bicop()
    pairs = [[independent] * (499 - t) for t in range(249)]
    for t in range(0, 249, 2):
        pairs[t][0] = pair
    vine = DVine(pairs, names=[f"x{j}" for j in range(500)])
    lines = repr(vine).splitlines()
    assert len(lines) == 24 and max(map(len, lines)) <= 100 and len(html_rows(vine)) == 21
    assert "105 more, up to tree 249" in lines[-2] and "125 frank" in lines[-1]
    assert html_rows(vine.table())[-1][:3] == ["249", "x0, x249", "x1 ... x248 (248)"]
    assert len(vine.table(3).rows) == 3


def test_names_stay_text():
    names = ["<b>&amp;", "two\nlines\x1b[2J", "a" * 99 + "z"]
    vine = DVine([[Bicop("joe", 2)] * 2], names=names)
    assert html_rows(vine)[1][1] == "<b>&amp;, two\\nlines\\x1b[2J"
    assert html_rows(vine)[2][1].endswith("aaaaaaaaaaa..aaaaaaaaaaz")
    assert len(repr(vine).splitlines()) == 4
    report = vine.inspect(vine.simulate(20, 0), 0, 1)
    assert "<b>&amp;" in ElementTree.fromstring(report._repr_html_()).find("p/b").text


def test_a_parameter_near_its_limit_is_not_rounded_onto_it():
    assert "0.9999999" in repr(DVine([[Bicop("gaussian", 0.9999999)]]))


def test_an_edge_has_the_h_functions_of_the_trees_below(data):
    vine = mixed_vine()
    (first, second, third, _), (lower, _, _), (top, _) = vine.pair_copulas
    d, a, e, b = data[:, [3, 0, 4, 1]].T
    report = vine.inspect(data, "b", 3)
    assert (report.tree, report.conditioned, report.conditioning) == (3, ("d", "b"), ("a", "e"))
    assert report.pair == top
    np.testing.assert_allclose(report.u, lower.hfunc2(first.hfunc2(d, a), second.hfunc1(a, e)))
    np.testing.assert_allclose(report.v, third.hfunc1(e, b))


@pytest.mark.parametrize(
    "options", [{"families": "all"}, {"criterion": "aic", "families": "onepar", "rotations": False}]
)
def test_the_best_candidate_is_what_the_fit_chose(data, options):
    vine = pickle.loads(pickle.dumps(DVine.fit(data[:, :4], screen=False, **options)))
    for i, j in combinations(range(4), 2):
        report = vine.inspect(data[:, :4], i, j)
        best = report.candidates[0].pair
        assert (best.family, best.rotation) == (report.pair.family, report.pair.rotation)
        np.testing.assert_allclose(best.params, report.pair.params, rtol=1e-4)
        assert html_rows(report)[1][:2] == ["*", best.family]


def test_every_family_is_scored_by_mbicv(data):
    data = data[:, [3, 0, 4]]
    report = DVine.fit(data, None, BY_NAME, psi0=0.8).inspect(data, 0, 2)
    assert {candidate.pair.family for candidate in report.candidates} == set(BY_NAME)
    for pair, loglik, penalty, score in report.candidates:
        prior = 1 - 0.8**2 if pair.family == "indep" else 0.8**2
        assert loglik == pytest.approx(pair.logpdf(report.u, report.v).sum(), abs=1e-6)
        assert penalty == pytest.approx(pair.n_params * np.log(200) - 2 * np.log(prior))
        assert score == pytest.approx(penalty - 2 * loglik)
    scores = [candidate.score for candidate in report.candidates]
    assert scores == sorted(scores)


def test_a_samplers_vine_explains_its_joining_and_its_truncated_edges(data):
    sampler = DVineKnockoffs("onepar", order=None, random_state=0).fit(data[:, [0, 1, 4]])
    doubled = np.tile(sampler.to_uniform(data[:, [0, 1, 4]]), 2)
    joining = sampler.vine_.inspect(doubled, "x2", "x1~")
    assert joining.conditioning == ("x0~",) and joining.pair.family != "indep"
    assert joining.candidates[0].pair.tau == pytest.approx(joining.pair.tau, abs=1e-4)
    truncated = sampler.vine_.inspect(doubled, "x0", "x0~")
    assert truncated.pair == Bicop() and truncated.candidates[0].pair.tau > 0.5
    assert "truncated" in repr(truncated) and "truncated" not in repr(joining)


@pytest.mark.parametrize(
    ("first", "message"),
    [("z", "no variables called 'z'"), (3, "0 to 2"), ("a", "2 variables"), (2, "different")],
)
def test_an_edge_needs_two_clear_variables(first, message):
    with pytest.raises(ValueError, match=message):
        DVine([], names=["a", "a", "b"]).inspect(np.full((5, 3), 0.5), first, "b")


def test_a_trace_is_the_recursion_of_the_pairs_own_methods(data):
    vine = mixed_vine()
    trace = vine.trace(dict(zip("edcba", data[0, ::-1], strict=True)))
    as_u, as_v = (dict(zip("abcde", data[0], strict=True)) for _ in range(2))
    assert [step.pair for step in trace.steps] == [*sum(vine.pair_copulas, ())]
    for _, (first, second), _, pair, *values in trace.steps:
        u, v = as_u[first], as_v[second]
        as_u[first], as_v[second] = pair.hfunc2(u, v), pair.hfunc1(u, v)
        assert values == pytest.approx([u, v, as_v[second], as_u[first], pair.logpdf(u, v)])
    assert trace.logpdf == pytest.approx(vine.logpdf(data[0]))
    assert trace.steps[-1][:3] == (3, ("a", "c"), ("e", "b"))
    with pytest.raises(ValueError, match="one row"):
        vine.trace(data)


def test_a_trace_prints_as_a_table_that_keeps_names_as_text():
    trace = DVine([[Bicop()]], names=["<b>", "y"]).trace([1e-7, 1 - 1e-6])
    cells = ["1", "<b>, y", "", "indep", "0", "1.0e-07", *["1 - 1.0e-06"] * 2, "1.0e-07", "0.0000"]
    assert html_rows(trace)[1] == cells
    assert repr(trace).startswith("One row through 1 edge: log-density 0.0000\ntree  pair")
    assert DVine([], range(3)).trace([0.5] * 3).steps == ()
