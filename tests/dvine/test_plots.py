"""The plots put the right marks in the right places."""

import io
import sys

import numpy as np
import pytest
from scipy.stats import multivariate_normal, norm

from dvine import Bicop, DVine
from dvine.plots import contours, trees, vine_map
from tests.dvine.cases import mixed_vine, regular_vine

Figure = pytest.importorskip("matplotlib.figure").Figure


@pytest.fixture
def ax():
    """Axes that must also render."""
    figure = Figure(figsize=(6, 4))
    yield figure.subplots()
    figure.savefig(io.BytesIO(), format="raw", dpi=30)


def texts(ax):
    return {text.get_text(): text.get_position() for text in ax.texts}


def test_contours_of_a_gaussian_pair_are_those_of_the_bivariate_normal(ax):
    pair = Bicop("gaussian", -0.6)
    data = pair.simulate(50, 0)
    assert contours(pair, *data.T, ax=ax) is ax
    points, lines = ax.collections
    np.testing.assert_allclose(points.get_offsets(), norm.ppf(data))
    law = multivariate_normal(cov=[[1, -0.6], [-0.6, 1]])
    np.testing.assert_allclose(law.pdf(lines.get_paths()[2].vertices), lines.levels[2], rtol=1e-2)


def test_contours_put_u_across_and_v_up(ax):
    # Clayton at 90 degrees has its tail where u is high and v low, and so its peak.
    lines = contours(Bicop("clayton", 3, 90), ax=ax).collections[-1]
    innermost = [path for path in lines.get_paths() if len(path)][-1]
    x, y = innermost.vertices.mean(axis=0)
    assert x > 0.2 > -0.2 > y


@pytest.mark.parametrize("data", [([0.5], None), ([0.5], [0.5, 0.2]), ([2.0], [0.5])])
def test_contours_check_their_data(data, ax):
    with pytest.raises(ValueError, match=r"both u and v|\[0, 1\]"):
        contours(Bicop(), *data, ax=ax)


def test_tree_diagram(ax):
    found = texts(trees(mixed_vine(), ax=ax))
    assert [found[name] for name in "daebc"] == [(place, 1) for place in range(5)]
    assert found["d, e | a"] == (1, 3)
    assert found["gumbel 270°"] == pytest.approx((1.5, 3), abs=0.2)
    assert found["indep"] == pytest.approx((2, 2), abs=0.2)


def test_tree_diagram_can_be_cut_short(ax):
    found = texts(trees(mixed_vine(), max_trees=1, ax=ax))
    assert "joe" in found and "frank" not in found


def test_a_large_vine_is_sent_to_the_map(ax):
    pairs = [[Bicop()] * (29 - t) for t in range(3)]
    pairs[0][4], pairs[2][10] = Bicop("clayton", 2, 90), Bicop("gumbel", 4)
    with pytest.raises(ValueError, match="vine_map"):
        trees(DVine(pairs), ax=ax)
    (marks,) = vine_map(DVine(pairs), ax=ax).collections
    assert marks.get_offsets().tolist() == [[4.5, 1], [11.5, 3]]
    assert marks.get_array().tolist() == [-0.5, 0.75]


@pytest.mark.parametrize("plot", [trees, vine_map])
@pytest.mark.parametrize("names", [["$\\nope$"], ["$a", "b$", "$_$"]])
def test_names_are_not_formulas_and_a_vine_may_be_empty(plot, names, ax):
    plot(DVine([], names=names), ax=ax)
    assert set(names) <= {text.get_text() for text in [*ax.texts, *ax.get_xticklabels()]}


def test_a_missing_matplotlib_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(ImportError, match=r"\.\[plot\]"):
        vine_map(mixed_vine())


def test_a_regular_vines_diagram_joins_the_right_nodes(ax):
    trees(regular_vine(), max_trees=2, ax=ax)
    places = texts(ax)
    lines = {frozenset(map(tuple, line.get_xydata())) for line in ax.lines}
    joined = ["a/b", "b/e", "c/e", "d/e", "a, b/b, e", "b, e/e, c", "e, c/e, d"]
    assert lines == {frozenset(places[node] for node in pair.split("/")) for pair in joined}


def test_a_regular_vine_has_a_map(ax):
    vine_map(regular_vine(), ax=ax)
    assert ax.get_title() == "9 dependent edges of 10" and len(set(texts(ax).values())) == 9
