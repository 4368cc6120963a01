"""Layouts that are not read are named, with the way to export or to reshape them."""

import io

import pytest

from selection.tables import TableError
from tests.selection.tables.test_declarations import lines
from tests.selection.tables.test_forms import read


def long_table(key, value, n_visits=1):
    pairs = [(i, k) for i in range(8) for k in range(4)] * n_visits
    rows = [(f"p{i}", f"k{k}", (n * 7 % 11) / 4, "ab"[i % 2]) for n, (i, k) in enumerate(pairs)]
    return lines(["patient", key, value, "y"], *rows)


@pytest.mark.parametrize("options", [{}, {"subject": "patient"}])
@pytest.mark.parametrize(
    ("key", "value", "n_visits"), [("gene", "tpm", 1), ("what", "level", 1), ("Assay", "NPX", 3)]
)
def test_a_long_table(key, value, n_visits, options):
    with pytest.raises(TableError, match=f"'patient' and '{key}'.* 8 rows and 4 variables"):
        read(long_table(key, value, n_visits), "y", **options)


def test_a_table_that_may_be_long():
    rows = [
        (f"p{i}", f"k{k}", (i + 1) * (k + 1) / 3, 40 + i % 5) for i in range(8) for k in range(4)
    ]
    with pytest.warns(UserWarning, match="may be a long table.*'patient' and 'what'"):
        read(lines(["patient", "what", "level", "age"], *rows), None)


@pytest.mark.filterwarnings("error")
def test_repeated_visits_are_no_long_table():
    rows = [(f"p{i}", f"v{k}", i * k / 3, i + k / 7, i % 2) for i in range(8) for k in range(4)]
    content = lines(["patient", "visit", "a", "b", "y"], *rows)
    assert read(content, "y", subject="patient").columns == ("a", "b")
    assert read(long_table("gene", "tpm"), "y", plain=True).columns == ("tpm",)


@pytest.mark.parametrize("top", ["", "!Checksum\t0a1b\n"])
def test_somascans_adat(top):
    with pytest.raises(TableError, match="SomaScan ADAT.*read_adat"):
        read(top + "^HEADER\n!Version\t1.2\n^COL_DATA\n")


SAMPLES = [["s1", 1.5, 2, 3], ["s2", 4, 6.5, 5], ["s3", 9, 7, 8.5]]
HEADINGS = [["Panel", *["Heart"] * 3], ["Assay", "A", "B", "C"], ["OlinkID", "O1", "O2", "O3"]]


def test_olinks_wide_layout():
    with pytest.raises(TableError, match=r"Olink's wide layout.*Assay \(line 2\)"):
        read(lines(*HEADINGS, *SAMPLES), None)


def test_a_heading_that_passes_for_the_header():
    with pytest.warns(UserWarning, match="3 of the 3 variables are called 'Heart'.*--header"):
        read(lines(HEADINGS[0], *SAMPLES), None)


@pytest.mark.parametrize("values", [[0.5, 2, 1], ["a", "b", "a"]])
def test_a_response_file_with_a_row_per_trait(values):
    traits = lines(["trait", "s1", "s2", "s3"], ["x", 3, 1, 2], ["y", *values], ["z", 4, 6, 5])
    with pytest.raises(TableError, match="needs a row per sample"):
        read(lines(["id", "A", "B", "C"], *SAMPLES), "y", response_file=io.StringIO(traits))
