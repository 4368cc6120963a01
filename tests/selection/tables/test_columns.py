"""Which columns become variables, missing cells, and the response."""

import io

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from selection import read_table
from selection.tables import TableError


def file(**columns):
    rows = [columns, *zip(*columns.values(), strict=True)]
    return io.StringIO("".join(",".join(map(str, row)) + "\n" for row in rows))


A = [3.5, 1.5, 4.5, 1.25, 5.5, 9.5, 2.5, 6.5, 5.25, 3.25, 5.75, 8.5]
Y = [2.0, 7.0, 1.0, 8.0, 2.5, 8.5, 1.5, 8.25, 2.75, 8.75, 4.0, 5.0]


def test_ids_and_text_are_left_out_by_name():
    columns = dict(
        n=range(1, 13),
        patientID=[7 * i % 13 for i in range(12)],
        plate=[f"{i}_{i}" for i in range(12)],
        stage=["I", "II", "III"] * 4,
        site=["Oslo"] * 12,
        blank=[""] * 12,
        sex=["F", "M", "m"] * 4,
        ID1=[5, 3] * 6,
        patient=[0, 1] * 6,
        a=A,
        y=Y,
    )
    table = read_table(file(**columns), "y")
    assert table.columns == ("sex=M", "ID1", "patient", "a")
    assert_array_equal(table.X[:, 0], [0, 1, 1] * 4)
    assert list(table.left_out) == ["n", "patientID", "plate", "stage", "site", "blank"]
    assert all(name in repr(table) for name in table.left_out)
    assert read_table(file(**columns), "y", keep="n", drop=["id1", "sex"]).columns == (
        "n",
        "patient",
        "a",
    )
    with pytest.raises(TableError, match="'stage' cannot be kept"):
        read_table(file(**columns), "y", keep="stage")


@pytest.mark.parametrize("word", ["high", "<0.1", "inf", "1e999", "1_0", "#DIV/0!"])
def test_a_stray_word_is_an_error_with_its_place(word):
    cells = [*A[:4], word, *A[5:]]
    with pytest.raises(TableError, match=rf"'a'.*'{word}' in row 5 \(line 6\)"):
        read_table(file(y=Y, a=cells), "y")
    assert len(read_table(file(y=Y, a=cells), "y", na=word, missing="drop-rows")) == 11


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["<LOD"] * 8 + A[:4], "<LOD"),
        ([f"{a} kg" for a in A], "units"),
        ([f'"{i},5"' for i in range(12)], "decimal mark"),
    ],
)
def test_damaged_numbers_do_not_pass_for_text(cells, message):
    with pytest.raises(TableError, match=message):
        read_table(file(a=A, b=cells, y=Y), "y")


def test_missing_cells():
    columns = dict(a=["", "NA", "NaN", "?", "#N/A", *A[5:]], b=[*A[:11], -999], c=A, y=Y)

    def read(**options):
        return read_table(file(**columns), "y", na="-999", **options)

    with pytest.raises(TableError, match=r"a \(5\), b \(1\).*drop-rows \(keeps 6 of 12"):
        read()
    assert_array_equal(read(missing="drop-rows").y, Y[5:11])
    assert_array_equal(read(missing="drop-rows").rows, range(5, 11))
    assert read(missing="drop-columns").columns == ("c",)
    assert_array_equal(read(missing="median").X[:, 0], [np.median(A[5:])] * 5 + A[5:])


def test_rows_without_a_response_are_dropped_before_anything_else():
    table = read_table(file(a=["", *A[1:]], y=["NA", "", *Y[2:]]), "y")
    assert_array_equal(table.X[:, 0], A[2:])
    assert "Dropped 2 rows without a response." in table.notes


def test_repeated_names():
    content = "a,a,a#1,y,y\n1,2,3,4,5\n5,7,1,9,2\n"
    with pytest.raises(TableError, match="y#1, y#2"):
        read_table(io.StringIO(content), "y")
    table = read_table(io.StringIO(content), "y#2")
    assert table.columns == ("a#2", "a#3", "a#1", "y#1")
    assert_array_equal(table.y, [5, 2])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (dict(target="tumor"), "Did you mean 'tumour'"),
        (dict(target="stage", positive="I"), "has 3 values.*--classes A B"),
        (dict(target="one"), "1.0 in every row"),
        (dict(target="tumour", drop="a,one"), "with spaces"),
        (dict(target="tumour", drop=["a", "one"]), "No variable is left.*stage"),
        (dict(missing="mean"), "--missing takes"),
        (dict(header=True), "--header takes"),
        (dict(header=99), "past the end"),
        (dict(encoding="klingon"), "no text encoding"),
        (dict(delimiter="::"), "one character"),
        (dict(sheet="a"), "text file"),
    ],
)
def test_errors_name_the_cause(options, message):
    with pytest.raises(TableError, match=message):
        read_table(file(a=A, stage=["I", "II", "III"] * 4, one=[1] * 12, tumour=Y), **options)


def test_the_positive_class_is_named():
    table = read_table(file(a=A, y=["tumour", "normal", "tumour"] * 4), "y")
    assert "the positive class is tumour" in table.describe()[1]


def test_numbered_classes_keep_their_spelling():
    assert str(read_table(file(a=A, y=[0, 1] * 6), "y").y[1]) == "1"


def test_the_response_is_joined_by_id_and_the_unmatched_are_named():
    matrix = "about,probe,3,call,007,call,1,call,9,call\n" + "".join(
        f"a gene,g{k},{k}.3,A,{k}.7,P,{k}.1,A,{k}.9,A\n" for k in range(5)
    )
    labels = file(patient=[1, 7, "007", 3], cancer=["ALL", "ALL", "AML", "ALL"])
    table = read_table(io.StringIO(matrix), "cancer", transpose=True, response_file=labels)
    assert table.ids == ("3", "007", "1") and table.columns == ("g0", "g1", "g2", "g3", "g4")
    assert_array_equal(table.X[:, 2], [2.3, 2.7, 2.1])
    assert_array_equal(table.y, ["ALL", "AML", "ALL"])
    notes = " ".join(table.notes)
    assert "not in the response file: 9." in notes and "not in the table: 7." in notes
    assert "about, call (4 times)" in notes


def test_a_copy_of_a_joined_response_is_no_variable():
    ids = list("abcdefghijkl")
    labels = file(name=ids[::-1], y=Y[::-1])
    table = read_table(file(code=ids, a=A, y=Y), "y", response_file=labels)
    assert table.columns == ("a",)
    assert_array_equal(table.y, Y)


@pytest.mark.parametrize(
    ("ours", "theirs", "message"),
    [
        ({}, {}, "never by position"),
        ({"": range(1, 13)}, {"": range(1, 13)}, "never by position"),
        ({"id": range(12)}, {"id": range(20, 32)}, "No sample ID is in both"),
        ({"id": range(12)}, {"id": [0, *range(11)]}, "sample '0' two responses"),
        ({"id": range(12)}, {"id": range(12), "lab_id": range(11, -1, -1)}, "differently"),
    ],
)
def test_a_doubtful_join_is_refused(ours, theirs, message):
    with pytest.raises(TableError, match=message):
        read_table(file(**ours, a=A, b=Y), "y", response_file=file(**theirs, c=A, y=Y))


def test_named_id_columns_settle_a_join():
    labels = file(id=range(12), lab_id=range(11, -1, -1), y=Y)
    table = read_table(
        file(k=range(12), a=A), "y", response_file=labels, id="k", response_id="lab_id"
    )
    assert_array_equal(table.y, Y[::-1])


def test_take_records_what_it_leaves_out():
    table = read_table(file(a=A, b=Y)).take([1], "low variance")
    assert (table.columns, table.left_out) == (("b",), {"a": "low variance"})
    assert_array_equal(np.asarray(table)[:, 0], Y)


def test_letter_case_is_ignored_only_aloud_and_only_down_to_two_labels():
    table = read_table(
        file(sex=["F", "M", "m"] * 4, locus=["AA", "Aa", "aa"] * 4, a=A, y=["R", "r"] * 6), "y"
    )
    assert "Ignored letter case in 'sex', reading m as M." in repr(table)
    assert table.columns == ("sex=M", "a")
    assert "more than two levels" in table.left_out["locus"]
    assert table.y.tolist() == ["R", "r"] * 6


def test_percentages_may_not_be_mixed_with_plain_numbers():
    assert_array_equal(read_table(file(s=["0", "50%"] * 6, y=Y), "y").X[:, 0], [0, 0.5] * 6)
    with pytest.raises(TableError, match="'s' mixes percentages, such as '6%'.*'5' in row 2"):
        read_table(file(s=["6%", "5"] * 6, y=Y), "y")
