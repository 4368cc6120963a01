"""One table, saved in many ways, is always the same table."""

import csv
import gzip
import io

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from selection import read_table
from selection.tables import TableError

rng = np.random.default_rng(0)
NAMES = ("Größe", "net income", "count")
X = np.column_stack(
    [rng.normal(size=12).round(2), rng.uniform(500, 2e6, 12).round(1), rng.integers(0, 9000, 12)]
)
Y = np.array(["no", "yes", "yes"] * 4)
IDS = tuple(f"S{i:02d}" for i in range(12))


def rows(number=repr, first="sample"):
    body = [[i, *map(number, x), y] for i, x, y in zip(IDS, X.tolist(), Y.tolist(), strict=True)]
    return [[first, *NAMES, "cured"], *body]


def text(cells=None, **dialect):
    file = io.StringIO()
    csv.writer(file, lineterminator="\n", **dialect).writerows(cells or rows())
    return file.getvalue()


def grouped(marks):
    return lambda value: f"{value:,}".translate(str.maketrans(",.", marks))


def workbook(**sheets):
    book = pytest.importorskip("openpyxl").Workbook()
    book.remove(book.active)
    for title, cells in sheets.items():
        sheet = book.create_sheet(title)
        for row in cells:
            sheet.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


def read(content, target="cured", **options):
    data = content.encode() if isinstance(content, str) else content
    return read_table(io.BytesIO(data), target, **options)


def assert_same(table):
    assert (table.columns, table.ids) == (NAMES, IDS)
    assert_array_equal(table.X, X)
    assert_array_equal(table.y, Y)


HEADER, *LINES = text().splitlines(keepends=True)
BODY = "".join(LINES)
DECIMAL_COMMA = rows(lambda value: repr(value).replace(".", ","))
FORMS = {
    "comma": text(),
    "tab": text(delimiter="\t"),
    "semicolon": text(delimiter=";"),
    "pipe": text(delimiter="|"),
    "spaces": text(delimiter=" "),
    "aligned": "\n".join("".join(f"{chr(34) + c + chr(34):>16}" for c in r) for r in rows()),
    "quoted": text(quoting=csv.QUOTE_ALL),
    "declared delimiter": "sep=:\n" + text(delimiter=":"),
    "decimal comma": text(DECIMAL_COMMA, delimiter=";"),
    "decimal comma, quoted": text(DECIMAL_COMMA),
    "decimal comma, spaces": text(DECIMAL_COMMA, delimiter=" "),
    "1,234.5": text(rows(grouped(",."))),
    "1.234,5": text(rows(grouped(".,")), delimiter=";"),
    "1 234,5": text(rows(grouped("\u202f,")), delimiter=";"),
    "1'234.5": text(rows(grouped("'.")), delimiter="\t"),
    "typographic minus": text().replace("-", "\u2212"),
    "gzip": gzip.compress(text().encode()),
    **{name: text().encode(name) for name in ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"]},
    "decomposed accents": text().replace("ö", "o\u0308"),
    "crlf": text().replace("\n", "\r\n"),
    "cr": text().replace("\n", "\r"),
    "ctrl-z": text() + "\x1a",
    "padded": text().replace(",", " , "),
    "title": "Trial of 3 May, second arm\n\n" + text(),
    "padded title": "Trial,,,,\nSaved:,2024-05-03,,,\n,,,,\n" + text(),
    "comments": '# a 5" disk, 1, 2\n' + HEADER + "# checked\n" + BODY + "# end\n",
    "header as a comment": "# " + text(),
    "blank rows": text().replace("\n", "\n\n,,,,\n"),
    "totals and a footnote": text() + "Total,1,2,3,\nSource: the registry\n",
    "repeated header": HEADER + "".join(LINES[:5]) + HEADER + "".join(LINES[5:]),
    "delimiter ends each line": text().replace("\n", ",\n"),
    "delimiter ends each row": HEADER + BODY.replace("\n", ",\n"),
    "R write.csv": text(rows(first="")),
    "R write.table": text([rows()[0][1:], *rows()[1:]], delimiter=" "),
    "classes in another case": text().replace("yes", "Yes", 1),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_table(form):
    assert_same(read(FORMS[form]))


def test_a_path_and_a_text_stream(tmp_path):
    (tmp_path / "t.dat").write_bytes(FORMS["gzip"])
    assert_same(read_table(tmp_path / "t.dat", "CURED"))
    assert_same(read_table(io.StringIO(text()), " cured "))


def test_workbooks():
    cells = rows(float)
    assert_same(read(workbook(About=[["Read me"]], Data=[["A title"], [], *cells])))
    two = workbook(Old=cells[:4], New=cells)
    with pytest.raises(TableError, match="Old, New.*--sheet"):
        read(two)
    assert_same(read(two, sheet="new"))
    with pytest.raises(TableError, match="not a readable xlsx"):
        read(two[:300])


def test_a_workbooks_true_numbers_are_never_regrouped():
    mixed = workbook(Data=[["a", "b"], [1.234, "1,5"], [2.345, "2,5"], [3, "3,5"]])
    with pytest.raises(TableError, match="'1.2340'.*decimal mark"):
        read(mixed, None)


def test_skipped_lines_are_shown():
    assert "14 (Total 1 2 3), 15 (Source: the" in read(FORMS["totals and a footnote"]).notes[0]


def test_no_header():
    table = read(BODY, "V5")
    assert table.columns == ("V2", "V3", "V4")
    assert_array_equal(table.X, X)
    assert "--header 1" in " ".join(table.notes)


@pytest.mark.parametrize("header", ["0,1,2", "729238,3853,286887"])
def test_numbers_as_names(header):
    table = read(header + "\n" + "0.5,1.5,2.5\n1.5,0.25,3.5\n" * 2, None)
    assert table.columns == tuple(header.split(",")) and len(table) == 4


def test_header_option_settles_counts_under_numeric_names():
    content = "20,7,11\n1,2,3\n4,5,6\n"
    assert read(content, None).shape == read(content, None, header=0).shape == (3, 3)
    assert read(content, None, header=1).columns == ("20", "7", "11")


def test_variables_in_rows():
    flipped = text(list(zip(*rows(), strict=True)))
    assert_same(read(flipped, transpose=True))
    with pytest.raises(TableError, match="--transpose"):
        read(flipped)


def test_a_transposed_file_without_samples():
    with pytest.raises(TableError, match="none holds numbers"):
        read("gene,about\ng1,kinase\ng2,ligase\n", None, transpose=True)


def test_a_long_footnote():
    assert_same(read(text() + "A note on the method\n" * 40, delimiter="comma"))


def test_a_title_that_passes_for_the_header():
    content = "Trial,arm B,May,Oslo,final\n" + text()
    with pytest.raises(TableError, match="--header 2"):
        read(content)
    assert_same(read(content, header=2))


def test_a_gap_in_the_first_cell_does_not_make_a_header():
    assert read(",1.5,2\n2,3.5,4\n5,6.5,1\n", None, missing="median").shape == (3, 3)


def test_geo_series_matrix():
    table = [list(row) for row in zip(*rows(first="ID_REF"), strict=True)][:-1]
    lines = [
        ["!Series_title", "A trial, with commas"],
        ["!Sample_title", *IDS],
        ["!Sample_characteristics_ch1", *(f"cured: {y}" for y in Y)],
        ["!series_matrix_table_begin"],
        *table,
        ["!series_matrix_table_end"],
    ]
    assert_same(read(text(lines, delimiter="\t")))


def test_other_encodings_need_their_name():
    content = text().replace("Größe", "рост").encode("cp1251")
    assert "--encoding" in " ".join(read(content).notes)
    assert read(content, encoding="cp1251").columns[0] == "рост"


@pytest.mark.parametrize(
    ("content", "point", "comma"),
    [('a,y\n"1,234",1\n7,2\n', 1234, 1.234), ("a;y\n1.234;1\n7;2\n", 1.234, 1234)],
)
def test_an_ambiguous_number_is_never_guessed(content, point, comma):
    with pytest.raises(TableError, match="1.234.*--decimal"):
        read(content, "y")
    assert read(content, "y", decimal="point").X[0, 0] == point
    assert read(content, "y", decimal="comma").X[0, 0] == comma


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        (HEADER, "fewer than two rows"),
        ("a\n1\n2\n", "one column, and a table needs two or more.$"),
        ("a:b\n1:5\n2:7\n", "one column.*':'.*--delimiter"),
        (text() + "S99,1,2", "Line 14 has 3 cells"),
        (text().replace("S04,", "S04,9,"), "Line 6 has 6 cells"),
        (text().replace("no", '"no', 1), "Line 2 opens a quote"),
        (text().replace(",no", ',"no', 2), "Line 2 opens a quote"),
        (HEADER + ",cm,USD,-,\n" + BODY.replace("no", "0").replace("yes", "1"), None),
        (FORMS["gzip"][:-9], "damaged or cut short"),
        (b"\xd0\xcf\x11\xe0" + bytes(50), r"\.xls"),
        (bytes(range(256)), "NUL bytes"),
    ],
    ids=lambda value: value[:12] if isinstance(value, str) else "",
)
def test_faulty_files_name_the_cause(content, message):
    with pytest.raises(TableError, match=message or "'cm' in row 1.*units"):
        read(content, None)
