"""Automatic groups on wide tables, and groups that are given as lists of members."""

import tracemalloc

import numpy as np
import pytest
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.spatial.distance import pdist

from knockoffs.layout import Indicators
from selection.designs import gaussian_ar1
from selection.study.clusters import clusters
from tests.selection.simple_parts import linear_data, plain_selector

CUTS = (0.9, 0.7, 0.5)


def modules(n, p, rng):
    """Modules of about 25 columns, scattered over the table, with loadings of either sign."""
    shares = rng.uniform(0.3, 0.99, p)
    shared = rng.normal(size=(n, p // 25))[:, rng.integers(p // 25, size=p)]
    X = np.sqrt(shares) * shared + np.sqrt(1 - shares) * rng.normal(size=(n, p))
    return X * rng.choice([-1, 1], p)


def first_members(labels):
    _, first, inverse = np.unique(labels, return_index=True, return_inverse=True)
    return first[inverse]


def test_a_wide_table_gets_the_clusters_of_scipy():
    X = modules(120, 2100, np.random.default_rng(0))
    tree = linkage(1 - np.abs(1 - pdist(X.T, "correlation")), "average")
    expected = [first_members(fcluster(tree, 1 - cut, "distance")) for cut in CUTS]
    assert np.array_equal(clusters(X, Indicators(np.zeros(2100)), CUTS), expected)


def test_factors_are_clustered_in_parts_as_in_a_whole(monkeypatch):
    X = modules(300, 150, np.random.default_rng(1))
    levels = np.tile([0, 3, 0, 2, 4], 30)
    for j in np.flatnonzero(levels):
        X[:, j] = X[:, j].argsort().argsort() * levels[j] // len(X)
    indicators = Indicators(levels)
    whole = clusters(indicators.expand(X), indicators, CUTS)
    assert (whole[1] != np.arange(150))[levels > 2].any()
    monkeypatch.setattr("selection.study.clusters.WIDE", 100)
    monkeypatch.setattr("selection.study.clusters._TILE", 32)
    assert np.array_equal(clusters(indicators.expand(X), indicators, CUTS), whole)


def test_one_long_chain_is_split_and_no_square_matrix_is_formed(monkeypatch):
    p = 2000
    X = gaussian_ar1(60, p, rho=0.9, random_state=0)
    indicators = Indicators(np.zeros(p))
    whole = clusters(X, indicators, [0.7])[0]
    monkeypatch.setattr("selection.study.clusters.WIDE", 200)
    tracemalloc.start()
    labels = clusters(X, indicators, [0.7])[0]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4 * p * p
    assert np.mean(labels == whole) > 0.95


X, y = linear_data(p=6, signals=2)


def group_names(groups):
    return plain_selector(feature_groups=groups).fit(X, y).selection_.run.hypotheses.test_names


def test_a_dict_may_list_the_members_of_each_group():
    groups = {"x0": ["x0", "x2"], "b": np.array(["x3", "x5"])}
    assert group_names(groups) == ["x0", "x1", "x0", "b", "x4", "b"]


def test_a_group_does_not_take_the_name_of_a_lone_variable():
    names = group_names({"x1": "x0", "x2": "x0"})
    assert names == ["x0", "x0 (group)", "x0 (group)", "x3", "x4", "x5"]


@pytest.mark.parametrize(
    ("groups", "message"),
    [
        ({"a": ["x0", "x1"], "b": ["x1"]}, "'x1' is in two groups, 'a' and 'b'"),
        ({"a": ["x0", "x1"], "x2": "a"}, "does both"),
        ({"x0": [0, 2]}, "name none of the variables"),
    ],
)
def test_unclear_lists_of_members_are_refused(groups, message):
    with pytest.raises(ValueError, match=message):
        group_names(groups)
