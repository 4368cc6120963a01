"""Sample IDs that are written differently in the two files."""

import io
import re

import pytest

from selection import read_table
from selection.tables import TableError
from tests.selection.tables.test_columns import A, Y, file
from tests.selection.tables.test_forms import workbook


def join(ours, theirs, **options):
    ids = [
        [own.format(i) for i in range(1, 13)] if isinstance(own, str) else own
        for own in (ours, theirs)
    ]
    labels = file(sample=ids[1][::-1], y=Y[: len(ids[1])][::-1])
    return read_table(file(sample=ids[0], a=A), "y", response_file=labels, **options)


@pytest.mark.parametrize(
    ("ours", "theirs", "rule"),
    [
        (
            "/bam/S{}.sorted.bam",
            "S{}",
            "without their folders and without '.sorted.bam' at the end",
        ),
        ("run{0}\\S{0}", "S{}", "without their folders"),
        ("out/S{}/Aligned.bam", "S{}", "'out/' at the start and without '/Aligned.bam'"),
        ("LFQ intensity S{}", "S{}", "'LFQ intensity ' at the start"),
        ("S{}", "S{}_R1", "the response file's without '_R1' at the end"),
        ("X{}", "{}", "without 'X'"),
        ("P{}.CEL", "P{}.txt", "'.CEL' at the end, and the response file's without '.txt'"),
        ("TCGA-A{0}-01A-{0}R", "TCGA-A{}", "by their first 2 parts"),
        ("TCGA-A{0}-01A-{0}R", "TCGA-A{}-01", "3 parts and without a last letter"),
        ("TCGA.A{}.01", "tcga-a{}-01", "regardless of case, punctuation"),
        ("{:04d}", "{}", "leading zeros"),
        ("S{:02d}", "S{}", "leading zeros"),  # S10 to S12 match as they are.
        ("w{}aAligned.out.bam", "w{}a", "without 'Aligned.out.bam'"),
    ],
)
def test_a_rule_is_found_and_printed(ours, theirs, rule):
    table = join(ours, theirs)
    assert table.y.tolist() == Y and rule in " ".join(table.notes)


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ("S{}", "P{}"),
        ("1{:02d}", "{}"),
        ("V{}", "{}"),
        ("AB{}", "B{}"),
        ("S{}", "S{}0x"),
        ("Case_A{}", "Ctrl_A{}"),
        ("P{}_T", "P{}_N"),
        ("M{}_CD4+", "M{}_CD4-"),
    ],
)
def test_a_likeness_by_chance_is_refused_with_ids_of_both_sides(ours, theirs):
    with pytest.raises(
        TableError, match=f"table has {re.escape(ours.format(1))}.*has {theirs.format(12)}"
    ) as e:
        join(ours, theirs)
    assert "--" not in str(e.value)  # No flag could help.


def test_batches_are_not_taken_for_numbered_patients():
    with pytest.raises(TableError, match="No sample ID"):
        join([f"{1 + i % 3}_{'abcd'[i // 3]}" for i in range(12)], "{}")


def test_two_rules_that_disagree():
    ours = [f"a{i}/a{i % 12 + 1}" for i in range(1, 13)]
    with pytest.raises(TableError, match="matched in two ways"):
        join(ours, "a{}")


def test_a_patient_with_two_samples():
    ours = [*(f"P{i}-01" for i in range(1, 11)), "P1-11", "P2-11"]
    with pytest.warns(UserWarning, match="share the response of P1, P2"):
        assert join(ours, [f"P{i}" for i in range(1, 11)]).y.tolist() == Y[:10] + Y[:2]


def test_advice_is_given_only_if_it_leads_to_a_match():
    genes = "gene,S1.bam,S2.bam,S3.bam\ng1,1,2,3\ng2,4,6,5\n"
    with pytest.raises(TableError, match="header has those IDs, so give --transpose"):
        read_table(io.StringIO(genes), "y", response_file=file(id=["S1", "S2", "S3"], y=Y[:3]))
    tubes = [7 * i % 13 for i in range(12)]
    with pytest.raises(TableError, match="--id 'tube' --response-id 'id'"):
        read_table(file(tube=tubes, a=A), "y", response_file=file(id=tubes, y=Y))


def test_the_target_finds_the_second_files_sheet_and_header():
    rows = [["Trial", "May"], ["id", "arm"], ["a", "u"], ["b", "v"], ["c", "u"]]
    labels = io.BytesIO(workbook(Sites=[["site", "n"], ["Oslo", 3]], Patients=rows))
    table = read_table(file(id="cba", a=A[:3]), "arm", response_file=labels)
    assert table.y.tolist() == ["u", "v", "u"]
    with pytest.raises(TableError, match="several tables") as error:
        read_table(file(id="cba", a=A[:3]), "age", response_file=io.BytesIO(labels.getvalue()))
    assert "--sheet" not in str(error.value)  # That flag is the first file's.


@pytest.mark.parametrize("counter", ["X", "ID", "No."])
def test_a_row_counter_never_beats_a_real_id(counter):
    names = [f"S{i}" for i in range(12, 1, -1)] + ["other"]
    labels = file(**{counter: range(1, 13)}, sample=names, y=Y[::-1])
    ours = file(sample=[f"/bam/S{i}.bam" for i in range(1, 13)], a=A)
    assert read_table(ours, "y", response_file=labels).y.tolist() == Y[1:]


def test_two_samples_of_a_patient_that_disagree_are_named_as_written():
    theirs = [f"P{1 + i // 2}_{i % 2}" for i in range(12)]
    with pytest.raises(TableError, match="'P6_1' or 'P6_0' two responses, taking"):
        join("P{}", theirs)


def test_among_exact_matches_an_odd_id_is_not_cut_to_fit():
    table = join([*(f"S{i}" for i in range(1, 12)), "S12_blank"], "S{}")
    assert table.y.tolist() == Y[:11]
