"""What each format declares, the files that we do not read, and the limits."""

import csv
import gzip
import io
import sys
import warnings
import zipfile

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from selection import read_table
from selection.tables import TableError
from tests.selection.tables.test_forms import HEADER, LINES, X, read, text, workbook

GCT = """\
#1.3
3	4	1	2
id	symbol	a	b	c	d
arm	na	old	new	old	new
dose	na	5	-666	7	8
p1	A	1.5	2.5	3.5	4.5
p2	B	-6	0.5	0.25	2
mean	C	3	1	4	1
"""


def test_gct_annotations_serve_every_role_but_that_of_a_variable():
    table = read(GCT, "arm", adjust="dose", missing="drop-rows")
    assert (table.columns, table.ids) == (("p1", "p2", "mean"), ("a", "c", "d"))
    assert (table.X[0, 1], table.covariates.X[:, 0].tolist()) == (-6, [5, 7, 8])
    assert read(GCT, "arm").left_out == {"dose": "describes the samples"}
    assert read(GCT, "arm", keep="dose", missing="median").columns[0] == "dose"
    assert read(GCT, "arm", names="symbol").columns == ("A", "B", "C")


def test_the_flags_that_a_format_used_to_need_still_work():
    table = read(GCT, "arm", transpose=True, header=3, drop=["dose", "symbol"])
    assert table.columns == ("p1", "p2", "mean")
    assert (
        "dose"
        in read(
            GCT, "arm", transpose=True, header=3, plain=True, na="-666", missing="median"
        ).columns
    )


def test_a_gct_that_is_cut_short():
    with pytest.warns(UserWarning, match="declares 3 variables and 4 samples, but has 2 and 4"):
        read(GCT.rpartition("mean")[0], "arm")


def test_a_geo_matrix_without_values_describes_a_file_of_counts():
    series = (
        "!Sample_title\tu\tv\tw\n!Sample_characteristics_ch1\tarm: A\tarm: B\tarm: A\n"
        "!series_matrix_table_begin\nID_REF\tGSM1\tGSM2\tGSM3\n!series_matrix_table_end\n"
    )
    counts = "gene,w,v,u\ng1,1,2,3\ng2,6,5,4\n"
    table = read(counts, "arm", transpose=True, response_file=io.StringIO(series))
    assert (table.ids, table.y.tolist()) == (("w", "v", "u"), ["A", "B", "A"])


@pytest.mark.parametrize("counter", ["__no_feature", "X__ambiguous", "N_noFeature"])
def test_counters_are_left_out_of_a_table_that_was_turned(counter):
    table = read(f"id,g1,g2,{counter},y\na,1,2,900,0\nb,5,3,800,1\nc,2,2,700,1\n", "y")
    assert table.columns == ("g1", "g2") and counter in repr(table)


def test_the_response_file_chooses_maxquants_block():
    content = (
        "Protein IDs\tiBAQ a\tiBAQ b\tLFQ intensity a\tLFQ intensity b\tOnly identified by site\n"
        "P1\t1\t2\t10\t0\t\nP2\t3\t4\t30\t40\t\nP3\t5\t6\t50\t60\t+\nCON__P4\t7\t8\t70\t80\t\n"
    )
    for prefix, first in (("", [10, 30]), ("iBAQ ", [1, 3])):
        labels = io.StringIO(f"id,y\n{prefix}a,0\n{prefix}b,1\n")
        assert read(content, "y", response_file=labels).X[0].tolist() == first


def test_cbioportal_prefers_symbols():
    content = (
        "Hugo_Symbol\tEntrez_Gene_Id\ts\tt\nAB\t1\t.5\t2\nAB\t2\t3\t4\n\t3\t5\t6\nC\t4\t7\t8\n"
    )
    assert read(content, None).columns == ("AB#1", "AB#2", "3", "C")
    assert read(content, None, drop="4").columns == ("AB#1", "AB#2", "3")


def test_plink_phenotypes():
    def raw(*phenotypes):
        rows = (f"f i{k} 0 0 {k % 3} {y} {k % 2}\n" for k, y in enumerate(phenotypes))
        return "FID IID PAT MAT SEX PHENOTYPE rs1_A\n" + "".join(rows)

    assert read(raw(1.5, 0, -9, 2), "PHENOTYPE").y.tolist() == [1.5, 0, 2]
    assert read(raw(0, 1, -9, 1), "PHENOTYPE").y.tolist() == [0, 1, 1]
    adjusted = read(raw(1, 2, 1, 2), "PHENOTYPE", adjust="SEX", missing="drop-rows")
    assert adjusted.ids == ("i1", "i2")
    second = io.StringIO("#FID\tIID\theight\nf\ti0\t-9\nf\ti1\t170\nf\ti2\t181\n")
    table = read(raw(-9, -9, -9), "height", response_file=second)
    assert (table.y.tolist(), table.columns) == ([170, 181], ("rs1_A",))


ARFF = (
    """\
@relation r
@attribute site {1, 2, NA}
@attribute day date "yyyy-MM-dd"
@attribute x real
@attribute y {0,1}
@data
"""
    + "1,2024-01-01,1.234,0\n2,2024-01-02,?,1\nNA,2024-01-01,2.345,1\n" * 3
)


def test_arff_keeps_its_types():
    table = read(ARFF, "y", factors=True, missing="median")
    assert (table.levels, table.left_out) == ((("1", "2", "NA"), ()), {"day": "a date"})
    assert table.X[:3, 1].tolist() == [1.234, 1.234, 2.345]
    assert read(ARFF, "V4", missing="median").target == "y"  # Its name in the first release.


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("1,2024-01-01,1", "Line 16 has 3 values for 4"),
        ("1,'2024,1,0", "never closed"),
        ("1,?,1,0, {5}", "weight"),
        ("{0 1, 4 1}", "no sparse row"),
        ("{2 1, 2 5}", "no sparse row"),
    ],
)
def test_a_faulty_arff_row(line, message):
    with pytest.raises(TableError, match=message):
        read(ARFF + line, "y")


def test_parquet_keeps_its_types():
    pytest.importorskip("pyarrow")
    pd = pytest.importorskip("pandas")
    frame = pd.DataFrame(
        {
            "barcode": 2**60 + np.arange(6) * 3,
            "site": pd.Categorical([1, 2, 3] * 2),
            "region": ["NA", "EU"] * 3,
            "day": pd.date_range("2024-01-01", periods=6),
            "tags": [[1], []] * 3,
            "n": pd.array([1, None, 3, 4, 5, 6], "Int64"),
            "y": [True, False] * 3,
        }
    )
    table = read(frame.to_parquet(), "y", factors=True, missing="drop-rows")
    assert table.columns == ("site", "region=NA", "n") and table.levels[0] == ("1", "2", "3")
    assert table.ids[1] == str(2**60 + 6) and list(table.left_out) == ["barcode", "day", "tags"]
    with pytest.raises(TableError, match="'n' holds numbers, but has 'inf' in row 2"):
        read(frame.assign(n=[1, np.inf, 3, 4, 5, 6]).to_parquet(), "y")
    genes = pd.DataFrame({"a": [1.5, 2], "b": [3, 4]}, ["g1", "g2"]).to_parquet()
    assert read(genes, None, transpose=True).X.tolist() == [[1.5, 2], [3, 4]]
    with pytest.raises(TableError, match="Parquet file is damaged"):
        read(genes[:-20], None)


def test_anndata_and_other_hdf5(tmp_path):
    anndata, h5py, pd = map(pytest.importorskip, ("anndata", "h5py", "pandas"))
    obs = pd.DataFrame({"arm": pd.Categorical([2, 1, None, 1])}, pd.Index(list("abcd"), object))
    var = pd.DataFrame({"symbol": pd.Categorical(["A", None])}, pd.Index(["e1", "e2"], object))
    anndata.AnnData(np.arange(8.0).reshape(4, 2), obs, var).write_h5ad(tmp_path / "a.h5ad")
    table = read_table(tmp_path / "a.h5ad", "arm", names="symbol")
    assert (table.columns, table.ids, table.X[2, 1]) == (("A", "e2"), ("a", "b", "d"), 7)
    with h5py.File(tmp_path / "b.h5", "w") as file:
        file["matrix"] = [1, 2]
    with pytest.raises(TableError, match="HDF5 file, but not AnnData.*scanpy"):
        read_table(tmp_path / "b.h5")


@pytest.mark.parametrize(
    ("start", "module", "extra"),
    [(b"PAR1\x15", "pyarrow.parquet", "parquet"), (b"\x89HDF\r\n", "anndata", "anndata")],
)
def test_a_missing_library_is_named(start, module, extra, monkeypatch):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ImportError, match=rf"\.\[{extra}\]"):
        read(start + bytes(50))


@pytest.mark.parametrize(
    ("start", "message"),
    [
        (b"RDX3\nX\n", "R data file.*write.csv"),
        (b"X\n\0\0\0\3", "readRDS"),
        (b"$FL2@(#) SPSS", "SPSS.*CSV"),
        (bytes(12) + bytes.fromhex("c2ea8160b31411cfbd92"), "SAS.*PROC EXPORT"),
        (b"<stata_dta><header>", "Stata"),
        (b"MATLAB 7.3 MAT-file", "MATLAB"),
        (b"\x6c\x1b\x01", "--recode A"),
        (b'{"id": "biom"', "JSON"),
        (b"\n<!DOCTYPE html>", "web page"),
        (b"\x07\x81\0\0\x9d", "NUL bytes"),
    ],
)
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_a_foreign_file_is_named(start, message, pack):
    with pytest.raises(TableError, match=message) as error:
        read(pack(start + b"\xff\0" * 30 + b"a" * 300))
    assert "--encoding" not in str(error.value)


def test_an_archive_that_unpacks_too_far(monkeypatch):
    monkeypatch.setattr("selection.tables.files.limits.FREELY_UNPACKED", 10**6)
    filler = b"1,2\n" * 10**6
    with pytest.raises(TableError, match="gzip file of 0.0 MB unpacks to more than 1 MB"):
        read(gzip.compress(filler))
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", filler)
    pytest.importorskip("openpyxl")
    with pytest.raises(TableError, match="zip file of 0.0 MB unpacks"):
        read(file.getvalue())


@pytest.mark.parametrize(
    ("limit", "content", "message"),
    [
        ("MAX_SIDE", "1,2\n" * 101, "101 rows"),
        ("MAX_SIDE", "1," * 200 + "\n", "200 columns"),
        ("MAX_CELLS", "1,2,3\n" * 40, "102 cells"),
        ("MAX_LINE", "1" * 101, "100 characters"),
    ],
    ids=["rows", "columns", "cells", "line"],
)
def test_a_table_that_is_too_large(limit, content, message, monkeypatch):
    monkeypatch.setattr(f"selection.tables.files.limits.{limit}", 100)
    with pytest.raises(TableError, match=message):
        read(content)


def test_formulas_and_errors_in_a_workbook():
    cells = [["a", "b", "y"], *([k, f"=A{k + 1}*2", k % 2] for k in (1, 2, 3))]
    with pytest.warns(UserWarning, match="3 formulas without a value.*B2, B3, B4"):
        assert read(workbook(S=cells), "y").columns == ("a",)
    with pytest.raises(TableError, match=r"(?s)missing in every row.*3 formulas"):
        read(workbook(S=cells), "b")
    with pytest.raises(TableError, match=r"'a' holds numbers, but has '#SPILL!' in row 2 \(line 3"):
        read(workbook(S=[["a", "y"], [1.5, 0], ["#SPILL!", 1], [2.5, 1]]), "y")
    with pytest.warns(UserWarning, match=r"A3 \(#SPILL!\)"):
        assert len(read(workbook(S=[["id", "a"], ["u", 0], ["#SPILL!", 1], ["w", 3]]), None)) == 3


def test_openpyxl_is_quiet_about_an_extension():
    source = zipfile.ZipFile(io.BytesIO(workbook(S=[["a", "b"], [1, 2], [3, 5]])))
    ending = b'<extLst><ext uri="{00000000-0000-0000-0000-000000000000}"/></extLst></worksheet>'
    with zipfile.ZipFile(file := io.BytesIO(), "w") as changed:
        for name in source.namelist():
            changed.writestr(name, source.read(name).replace(b"</worksheet>", ending))
    with warnings.catch_warnings(action="error"):
        assert read(file.getvalue(), None).shape == (2, 2)


@pytest.mark.parametrize("row", [0, 5, 11])
def test_a_row_whose_id_starts_like_a_comment(row):
    lines = [f"#{line}" if i == row else line for i, line in enumerate(LINES)]
    table = read(HEADER + "".join(lines))
    assert_array_equal(table.X, X)
    assert f"comment: #S{row:02d}" in repr(table).replace("\n ", "")
    assert len(read(HEADER + "".join(lines).replace("#", "# "))) == 11


def test_a_row_of_measurements_can_be_commented_out():
    assert len(read("a,b\n1,2\n#3,4\n5,7\n6,1\n", None)) == 3


def test_a_commented_header_above_text():
    content = "#name,arm\n" + "".join(f"s{i},{'AB'[i % 2]}\n" for i in range(6))
    assert read(content, None).columns == ("arm=B",)


@pytest.mark.parametrize("quote", ["", '"'])
def test_a_very_long_cell(quote):
    limit, cell = csv.field_size_limit(), quote + "x" * 200_000 + quote
    assert read(text().replace("S03", cell), drop="sample").shape == (12, 3)
    assert csv.field_size_limit() == limit


def test_a_stray_quote_cannot_swallow_the_next_row():
    with pytest.raises(TableError, match="Line 3 opens a quote"):
        read('id,a,b\nu,1,2\n"v,3,4\n"w,""x""",5,6\nz,7,9\n', None)
    assert len(read('id,a,b\nu,1,2\n"v\nw",3,4\nz,7,9\n', None)) == 3


def test_an_arff_row_that_is_commented_out_is_noted():
    assert "on line 16" in " ".join(read(ARFF + "%1,?,1,0\n%\n", "y", missing="median").notes)


@pytest.mark.parametrize("corner", ["Hugo_Symbol", "#OTU ID"])
def test_a_matrix_that_was_turned_is_not_turned_back(corner):
    content = f"{corner},g1,g2,y\nu,1,2,0\nv,3,5,1\nw,4,4,1\n"
    assert read(content, "y").columns == ("g1", "g2")
    labels = io.StringIO("id,z\nw,a\nv,b\nu,a\n")
    assert read(content, "z", response_file=labels).ids == ("u", "v", "w")


def test_htseq_behind_row_numbers_and_under_numeric_names():
    rows = ["g1,1,2,3", "g2,6,5,4", "__no_feature,90,80,70"]
    numbered = '"",gene,a,b,c\n' + "".join(f"{i},{row}\n" for i, row in enumerate(rows, 1))
    assert read(numbered, None).columns == ("g1", "g2")
    table = read("\n".join(["g0,71,35,52", *rows]), None, transpose=True, header=1)
    assert (table.columns, table.ids) == (("g1", "g2"), ("71", "35", "52"))


def test_plain_tables_that_only_resemble_a_format():
    body = ",y\nu,1,-9,0\nv,3,-2,1\nw,4,4,1\n"
    assert read("id,N_unmapped,no_feature" + body, "y").columns == ("N_unmapped", "no_feature")
    with pytest.warns(UserWarning, match="Took -9 as a value in 'a'"):
        table = read("FID,IID,a" + body, "y")
    assert table.X[:, -1].tolist() == [-9, -2, 4]


def test_geo_keeps_both_channels_and_lines_without_keys():
    content = (
        "!Sample_characteristics_ch1\ttissue: lung\ttissue: gut\n"
        "!Sample_characteristics_ch1\tcase\tcontrol\n"
        "!Sample_characteristics_ch2\ttissue: pool\ttissue: mix\n"
        "!series_matrix_table_begin\nID_REF\tGSM1\tGSM2\np1\t1.5\t2\np2\t3\t4\n"
    )
    assert read(content, "tissue").y.tolist() == ["lung", "gut"]
    assert read(content, "Sample_characteristics_ch1").y.tolist() == ["case", "control"]


def test_maxquants_sums_over_experiments_are_no_samples():
    names = [f"Reporter intensity corrected {end}" for end in ("1", "10", "1 A", "10 A")]
    content = "\t".join(["Protein IDs", *names]) + "\nP1\t1\t2\t3\t4\nP2\t5\t6\t7\t8\n"
    assert read(content, None).X.tolist() == [[3, 7], [4, 8]]


def test_declared_classes_that_are_numbers_sort_as_numbers():
    content = "@relation r\n@attribute x real\n@attribute y {9,10}\n@data\n1,9\n2,10\n4,9\n"
    assert read(content, "y").describe()[1].endswith("positive class is 10.")


def test_parquets_indexes_and_stand_ins():
    pytest.importorskip("pyarrow")
    pd = pytest.importorskip("pandas")
    frame = pd.DataFrame(
        {
            "single": np.float32([1.5, -999.9, 3, 4]),
            "text": ["1.5", "2", None, "-4e1"],
            "span": pd.to_timedelta([12, 24, 48, 6], "h"),
            "y": [True, False] * 2,
        },
        pd.RangeIndex(101, 105, name="pid"),
    )
    table = read(frame.to_parquet(), "y", na="-999.9", missing="drop-rows", positive=True)
    assert (table.ids, table.X.tolist()) == (("101", "104"), [[1.5, 1.5, 0.5], [4, -40, 0.25]])
    nested = frame[["span", "y"]].set_index([pd.Index([1, 1, 2, 2]), pd.Index([5, 6, 5, 6])])
    assert read(nested.to_parquet(), "y").columns == ("span",)


def test_every_line_may_start_like_a_comment():
    assert read("#id,a,y\n#1,1.5,0\n#2,3,1\n#3,2,1\n", "y").shape == (3, 1)
    assert read("#,a,y\n7,1.5,0\n8,3,1\n9,2,1\n", "y", drop="#").columns == ("a",)
    assert len(read("#S0,1.5,0\nS1,3,1\nS2,2,1\n", None, header=0)) == 3


def test_a_series_matrix_with_nothing_in_it():
    with pytest.raises(TableError, match="no values, and says nothing"):
        read("!series_matrix_table_begin\nID_REF\tGSM1\tGSM2\n", None)
