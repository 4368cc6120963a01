"""Result files, plots and the report."""

import base64
import csv
import json
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from knockoffs import DVineKnockoffs, KurzKnockoffs, diagnose
from selection import KnockoffSelector, LassoStatistic, plots
from selection.report import write_report
from selection.results import write_results
from selection.tables import Table
from selection.writing.methods_paragraph import methods_paragraph
from tests.selection.simple_parts import (
    IndependentNormal,
    linear_data,
    plain_selector,
    quick_selector,
)

AWKWARD = ("=SUM(A1)", "<script>alert(1)</script>", '@a,"b"', "$\\frac$", "基因 & co", "a\x1b[0m")
SAMPLE = Path(__file__).parents[1] / "samples" / "v1" / "selection.json"


def fit(table, **options):
    options = {"statistic": LassoStatistic(n_repeats=1), "n_draws": 3, "n_jobs": 1} | options
    return KnockoffSelector(random_state=0, **options).fit(table, table.y)


@pytest.fixture(scope="module")
def table():
    rng = np.random.default_rng(0)
    X = np.column_stack([rng.normal(size=(100, 11)), np.ones(100)])
    names = (*AWKWARD, *"uvwxy", "constant")
    y = X[:, :7].sum(axis=1) + rng.normal(size=100) / 2
    return Table(X, names, y, "<b>y</b>", left_out={"<i>": "empty"})


@pytest.fixture(scope="module")
def selector(table):
    with pytest.warns(UserWarning, match="Constant"):
        return fit(table, fdr=0.4)  # Seven signals are too few for a stricter level.


@pytest.fixture
def ax():
    return pytest.importorskip("matplotlib.figure").Figure().subplots()


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.texts, self.links = [], [], []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.texts.append(data)


def test_formulas_stay_text_in_csv_and_names_stay_exact_in_json(selector, table, tmp_path):
    write_results(tmp_path / "o.csv", selector, table)
    with open(tmp_path / "o.csv", newline="", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert [row["variable"] for row in rows[:3]] == ["'=SUM(A1)", AWKWARD[1], '\'@a,"b"']
    assert json.loads(rows[0]["settings"])["n_draws"] == 3 and rows[0]["seed"] == "0"
    write_results(tmp_path / "o.JSON", selector, table)
    record = json.loads((tmp_path / "o.JSON").read_text())
    assert tuple(row["variable"] for row in record["variables"]) == table.columns
    assert record["audit"]["fdr"] == selector.audit_.fdr


def test_json_keeps_every_key_of_version_1(selector, table, tmp_path):
    def keys(record):
        parts = [record, record["variables"][0], *map(record.get, ["data", "audit", "software"])]
        return {(i, key) for i, part in enumerate(parts) for key in part}

    write_results(tmp_path / "o.json", selector, table)
    old, new = (json.loads(path.read_text()) for path in (SAMPLE, tmp_path / "o.json"))
    assert keys(old) <= keys(new) and (new["format"], new["version"]) == ("selection", 1)


def test_writers_refuse_other_data_and_the_tables_own_file(selector, table, tmp_path):
    with pytest.raises(ValueError, match="does not have the columns"):
        write_results(tmp_path / "o.csv", selector, table.X[:, :5])
    (source := tmp_path / "t.csv").write_text("data")
    with pytest.raises(ValueError, match="overwrite"):
        write_results(source, selector, Table(table.X, table.columns, source=str(source)))
    assert source.read_text() == "data"


def test_the_report_is_self_contained_and_escapes_names(selector, table, tmp_path, ax):
    write_report(tmp_path / "r.html", selector, table, command="run <this>")
    page = Page(tmp_path / "r.html")
    assert not {"script", "b", "i", "link", "this"} & set(page.tags)
    assert {*AWKWARD, "<i>", "run <this>", "Knockoff selection for <b>y</b>"} <= set(page.texts)
    assert len(page.links) == 13  # The forest, six variables, the volcano, and five of machinery.
    images = [link.removeprefix("data:image/svg+xml;base64,") for link in page.links]
    labels = [set(ElementTree.fromstring(base64.b64decode(image)).itertext()) for image in images]
    assert {"$\\frac$", "基因 & co"} <= labels[0] & labels[8] & labels[9] & labels[12]
    assert "3 knockoff copies from a truncated D-vine" in " ".join(page.texts)


def test_a_report_with_no_selection_no_audit_and_no_vine(table, tmp_path, ax):
    table = table.take(range(6, 11))
    selector = fit(table, sampler="mvr", audit=False, fdr=0.05)
    write_report(tmp_path / "r.html", selector, table.X)
    text = " ".join(Page(tmp_path / "r.html").texts)
    assert all(part in text for part in ("Nothing was selected", "Audit: not run"))
    assert not any(part in text for part in ("The vine", "The audit", "How large", "exchangeable"))
    with pytest.raises(ValueError, match="no audit"):
        plots.audit(selector, ax=ax)


def test_the_e_value_plot_shows_the_values_and_the_cutoff(selector, ax):
    assert plots.e_values(selector, ax=ax) is ax
    assert_allclose([bar.get_height() for bar in ax.patches], np.sort(selector.e_values_)[::-1])
    assert len(ax.containers[0]) == selector.get_support().sum() > 0
    assert ax.lines[1].get_ydata()[0] == selector.e_cutoff_


def test_the_statistics_plot_shows_each_median_under_its_name(selector, table, ax):
    plots.statistics(selector, ax=ax)
    medians = np.concatenate([line.get_ydata() for line in ax.lines[1:]])
    shown = dict(zip((label.get_text() for label in ax.get_xticklabels()), medians, strict=True))
    for name in ("=SUM(A1)", "u", "y"):
        assert shown[name] == np.median(selector.statistics_[:, table.columns.index(name)])


def test_the_audit_plot_passes_through_the_audit(selector, ax):
    fdr, power = plots.audit(selector, ax=ax).lines[:2]
    assert np.interp(selector.level_, *fdr.get_data()) == selector.audit_.fdr
    assert np.interp(selector.level_, *power.get_data()) == selector.audit_.power


def test_the_diagnostics_plot_of_a_perfect_copy(table, ax):
    points = plots.diagnostics(diagnose(table.X, table.X), ax=ax).collections[0].get_offsets()
    assert_array_equal(points, [[1, 0]] * 12)


def test_the_bars_count_only_the_tested_columns(ax):
    X, y = linear_data(n=200, p=14, signals=12)
    with pytest.warns(UserWarning, match="Constant"):
        selector = plain_selector().fit(np.hstack([X, np.ones((200, 14))]), y)
    bars, k = plots.e_values(selector, ax=ax).lines[0].get_ydata(), selector.get_support().sum()
    assert k > 0 and bars[k - 1] == selector.e_cutoff_ == pytest.approx(14 / (0.2 * k))


@pytest.mark.parametrize(
    ("sampler", "words"),
    [
        (DVineKnockoffs("gaussian", criterion="bic"), "(pair copulas: gaussian), fitted with BIC."),
        (DVineKnockoffs("gaussian"), "fitted with mBICV."),
        (KurzKnockoffs("gaussian"), "Kurz's D-vine"),
        ("second-order", "second-order"),
        ("mvr", "Ledoit-Wolf covariance and the MVR construction"),
        (IndependentNormal(), "the sampler IndependentNormal"),
    ],
)
def test_the_methods_paragraph_says_what_was_done(sampler, words):
    X, y = linear_data(p=5, signals=2)
    options = {"fdr_kn": 0.15, "early_stop": False, "class_weight": {False: 1, True: 2}}
    text = methods_paragraph(
        quick_selector(sampler=sampler, **options).fit(X, y > 0).selection_, 120
    )
    assert words in text
    assert "logistic lasso with class weights ({False: 1, True: 2})" in text
    assert "1 run of 3-fold" in text
    assert "at level 0.15. The e-values" in text


def test_the_diagnostics_use_a_draw_that_the_selector_made(tmp_path, ax):
    X, y = linear_data(p=6, signals=2)
    seen = []

    def statistic(X, X_knockoff, y, random_state):
        seen.append(X_knockoff)
        return np.ones(6)

    write_report(tmp_path / "r.html", quick_selector(statistic=statistic).fit(X, y).at(0.3), X)
    assert diagnose(X, seen[0]).describe(moments_only=True) in Page(tmp_path / "r.html").texts
