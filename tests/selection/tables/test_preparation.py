"""Gaps, missing-value codes and scales."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from selection import read_table
from selection.tables import TableError
from tests.selection.tables.test_columns import A, Y, file

GAPPY = dict(a=["", *A[1:]], b=[*A[:3], *[""] * 9], c=[*A[:9], "", "", ""], y=Y)


def test_columns_above_a_share_of_gaps_go_and_the_rest_are_filled():
    table = read_table(file(**GAPPY), "y", max_missing=0.25, missing="median")
    assert (table.columns, table.left_out) == (("a", "c"), {"b": "over 25% missing"})
    assert_array_equal(table.X[9:, 1], np.median(A[:9]))
    assert len(read_table(file(**GAPPY), "y", max_missing=0.1, missing="drop-rows")) == 11


def test_filling_a_mostly_empty_column_gets_a_warning():
    with pytest.warns(UserWarning, match=r"made up in b \(9\)\. .*--max-missing"):
        read_table(file(**GAPPY), "y", missing="median")


def test_a_choice_that_keeps_nothing_is_not_offered():
    with pytest.raises(TableError) as error:
        read_table(file(**GAPPY | {"a": ["", "", *A[2:]]}), "y")
    assert "drop-" not in str(error.value) and "--max-missing 0.5" in str(error.value)


def test_na_as_a_level():
    columns = dict(lane=["NA", "NA", "dirt", "NA", "paved", "NA"] * 2, y=Y)
    with pytest.raises(TableError, match="level of its own in lane, give --na-level"):
        read_table(file(**columns), "y")
    table = read_table(file(**columns), "y", na_level="lane", factors=True)
    assert table.levels == (("dirt", "NA", "paved"),) and table.X[:3, 0].tolist() == [1, 1, 0]
    labels = read_table(file(a=A, y=["NA", "EU", ""] * 4), "y", na_level="y").y
    assert labels.tolist() == ["NA", "EU"] * 4


def test_a_code_for_one_column_leaves_the_others_alone():
    columns = dict(a=[3, 1, 4] * 4, smoker=["no", "yes"] * 6, y=[1, 2, 3] * 4)
    table = read_table(file(**columns), "y", na_in={"Y": 3, "smoker": ["unknown"]})
    assert table.X[:, 0].tolist() == [3, 1] * 4 and table.columns == ("a", "smoker=yes")
    everywhere = read_table(file(**columns), "y", na="3", missing="drop-columns")
    assert "a (4), y (4). For one column alone, give --na-in" in " ".join(everywhere.notes)
    with pytest.raises(TableError, match=r"no column 'z' \(--na-in\)"):
        read_table(file(**columns), "y", na_in={"z": 3})


def test_likely_ids_are_noted():
    columns = dict(n=[1, *range(1, 12)], PID=[900 * i % 1301 for i in range(12)], a=A, y=Y)
    assert "look like IDs (see --drop): n, PID." in " ".join(read_table(file(**columns), "y").notes)


COUNTS = np.random.default_rng(0).poisson([0.7, 20, 300, 4000, 50, 90], (12, 6))


def counts(values=COUNTS, **others):
    return file(**{f"g{j}": column for j, column in enumerate(values.T.tolist())}, **others)


@pytest.mark.parametrize(
    ("scale", "formula"),
    [
        ("log", lambda x, row: math.log2(x + 1)),
        ("log-cpm", lambda x, row: math.log2(10**6 * x / sum(row) + 1)),
        ("clr", lambda x, row: math.log((x + 0.5) / math.prod(v + 0.5 for v in row) ** (1 / 6))),
    ],
)
def test_scales_follow_their_formulas_and_spare_what_is_no_count(scale, formula):
    others = dict(sex=["F", "M"] * 6, age=A, y=Y)
    table = read_table(counts(**others), "y", scale=scale, adjust="age")
    assert_allclose(
        table.X[:, :6], [[formula(x, row) for x in row] for row in COUNTS.tolist()], 1e-12
    )
    assert (table.X[:, 6].tolist(), table.covariates.X[:, 0].tolist()) == ([0, 1] * 6, A)
    assert table.y.tolist() == Y and "raw counts" not in repr(table)


def test_counts_get_a_hint_and_their_logarithms_none():
    assert "--scale" in repr(read_table(counts()))
    assert "--scale" not in repr(read_table(counts(np.log1p(COUNTS))))


def test_what_has_no_logarithm_is_refused():
    with pytest.raises(TableError, match="can be negative: change"):
        read_table(counts(change=[-1.5, *A[1:]]), scale="log")
    with pytest.raises(TableError, match="all are zero in: row 1"):
        read_table(counts(COUNTS * (np.arange(12) > 0)[:, None]), scale="log-cpm")


def test_every_obstacle_is_listed_at_once():
    columns = dict(a=["x", *A[1:11], "z"], b=["", *A[1:]], s=["6%", "5"] * 6, y=Y)
    with pytest.raises(TableError) as error:
        read_table(file(**columns), "y", drop="w")
    lines = str(error.value).splitlines()
    expected = ["4 things", "no column 'w'", "('x', 'z')", "mixes percentages", "b (1)"]
    assert [part in line for part, line in zip(expected, lines, strict=True)] == [True] * 5


def test_stray_words_in_many_columns_are_one_obstacle():
    columns = {f"g{j}": ["--" if j % 2 else "NC", *A[1:]] for j in range(40)}
    with pytest.raises(TableError, match=r"40 columns of numbers.*'NC' \(20\), '--' \(20\)"):
        read_table(file(**columns, y=Y), "y")
