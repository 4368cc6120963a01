"""What a text format declares is believed: its gaps, its types, its annotations and its key."""

import io

import numpy as np
import pytest

from selection.tables import TableError
from tests.selection.tables.test_forms import read

pytestmark = pytest.mark.filterwarnings("error")


def lines(*rows, delimiter="\t"):
    return "".join(delimiter.join(map(str, row)) + "\n" for row in rows)


def raw(keys):
    header = ["FID", "IID", "PAT", "MAT", "SEX", "PHENOTYPE", "rs7_T"]
    return lines(header, *([*key, 0, 0, 1, -9, i % 3] for i, key in enumerate(keys)), delimiter=" ")


def join(keys, header, rows, **options):
    second = io.StringIO(lines(header, *rows, delimiter=" "))
    return read(raw(keys), "y", response_file=second, **options)


def phenotype(values, **options):
    keys = [("fam", f"k{i}") for i in range(len(values))]
    rows = [(*key, value) for key, value in zip(keys, values, strict=True)]
    return join(keys, ["FID", "IID", "y"], rows, **options).y.tolist()


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        ([2, 0, 1, -9, 2], [2, 1, 2]),
        ([0, 1, -9, 1], [0, 1, 1]),
        ([0, 1, 2, 3], [0, 1, 2, 3]),
        ([-1.5, -9, 0, 2.5], [-1.5, 0, 2.5]),
        ([31.5, "-9.00", 28], [31.5, 28]),
        (["north", "NONE", "south", "north"], ["north", "south", "north"]),
        (["none", "some", "none"], ["none", "some", "none"]),
    ],
)
def test_plinks_codes_for_an_unknown_phenotype(written, expected):
    assert phenotype(written) == expected


def test_zero_is_unknown_only_in_the_response():
    content = lines(
        ["FID", "IID", "dose", "y"], *(["f", f"k{i}", i % 3, i + 0.5] for i in range(6))
    )
    assert read(content, "y").X[:, 0].tolist() == [0, 1, 2, 0, 1, 2]
    assert read(content, "dose").y.tolist() == [1, 2, 1, 2]
    assert read(content, "dose", classes=["0", "2"]).y.tolist() == [0, 2, 0, 2]


def test_a_code_among_the_values_gets_a_warning():
    with pytest.warns(UserWarning, match="Took -9 as a gap in 'y'"):
        assert phenotype([-12, -9, -8, 3]) == [-12, -8, 3]


SITES = [(site, k) for site in ("east", "west") for k in (1, 2, 3)]


def test_a_join_uses_the_family_and_the_individual():
    rows = [(*key, 10 + i) for i, key in enumerate(SITES)][::-1]
    assert join(SITES, ["FID", "IID", "y"], rows).y.tolist() == [10, 11, 12, 13, 14, 15]
    west = join(SITES, ["#FID", "IID", "y"], rows[:3], id="IID", response_id="IID")
    assert (west.rows.tolist(), west.y.tolist()) == ([3, 4, 5], [13, 14, 15])


def test_iids_that_recur_are_named_with_their_family():
    assert read(raw(SITES), None).ids[2:4] == ("east 3", "west 1")


def test_half_of_a_key_is_refused():
    with pytest.raises(TableError, match="IID '1' names different samples.*'east' and 'west'"):
        join(SITES, ["IID", "y"], [(1, 5), (2, 7), (3, 6)])


def test_families_that_only_one_file_has_or_that_disagree():
    keys = [("east", name) for name in "abc"]
    for families in ("000", "abc"):
        rows = zip(families, "abc", [5, 7, 6], strict=True)
        assert join(keys, ["FID", "IID", "y"], rows).y.tolist() == [5, 7, 6]
    with pytest.warns(UserWarning, match="No sample has the same FID and IID"):
        join(keys, ["FID", "IID", "y"], zip("www", "abc", [5, 7, 6], strict=True))


SAMPLES = [[f"m{i}", 7 + i % 3, i + 0.5, "uv"[i % 2]] for i in range(9)]
TYPES = ["#q2:types", "categorical", "numeric", "categorical"]
SCHEMES = ["#q2:missing", "blank", "INSDC:missing", "INSDC:missing"]


@pytest.mark.parametrize("corner", ["#SampleID", "sample-id", "id"])
@pytest.mark.parametrize("directives", [[TYPES, SCHEMES], [SCHEMES, TYPES]])
def test_qiimes_directives(corner, directives):
    unknown = ["m9", 7, "restricted access", "not provided"]
    content = lines(["# made today"], [corner, "cage", "ph", "y"], *directives, *SAMPLES, unknown)
    table = read(content, "y", factors=True)
    assert (table.y.tolist(), table.levels) == (list("uvuvuvuvu"), (("7", "8", "9"), ()))


def test_qiimes_words_for_a_gap_where_none_is_declared():
    content = lines(["#SampleID", "cage", "ph", "y"], *SAMPLES, *[["m9", 7, 1, "missing"]] * 2)
    with pytest.warns(UserWarning, match="such as missing, but no line #q2:missing"):
        assert "missing" in read(content, "y").y


def test_a_sample_that_is_commented_out_of_qiimes_metadata():
    content = lines(["sample-id", "cage", "ph", "y"], *SAMPLES).replace("m4", "#m4")
    assert read(content, "y").ids == tuple(f"m{i}" for i in range(9) if i != 4)


def test_a_line_below_the_header_is_not_qiimes_header():
    content = lines(["clade", "a", "b"], ["#SampleID", "run", "run"], ["k1", 1.5, 2], ["k2", 3, 4])
    table = read(content, None, transpose=True)
    assert (table.ids, table.columns) == (("a", "b"), ("k1", "k2"))


def clinical(**columns):
    names = ["SAMPLE_ID", *columns]
    types = ["#STRING", *("NUMBER" if name == "AGE" else "STRING" for name in columns)]
    rows = [(f"t{i}", *cells) for i, cells in enumerate(zip(*columns.values(), strict=True))]
    return lines(["#Sample ID", *columns], types, names, *rows)


AGES = [50 + i * 7 % 12 for i in range(12)]


@pytest.mark.parametrize("gap", ["[Null]", "Not Available", "not applicable", "NA"])
@pytest.mark.parametrize("levels", [["no", "yes"], ["1", "2", "4"]])
def test_cbioportals_gaps_and_strings(gap, levels):
    labels = (levels * 6)[:10]
    assert read(clinical(AGE=AGES, Y=[gap, gap, *labels]), "Y").y.tolist() == labels


def test_a_string_of_measurements_stays_numbers():
    table = read(clinical(WEIGHT=AGES, Y="ab" * 6), "Y")
    assert table.X[:, 0].tolist() == AGES and "although declared as STRING" in repr(table)


def test_a_faulty_covariate_is_blamed_on_its_own_file(tmp_path):
    (tmp_path / "c.txt").write_text(clinical(AGE=["<18", *AGES[1:]], Y="ab" * 6))
    table = lines(["id", "x"], *((f"t{i}", age / 7) for i, age in enumerate(AGES)))
    with pytest.raises(TableError, match=r"c\.txt: Column 'AGE'.*'<18' in row 1") as error:
        read(table, "Y", response_file=tmp_path / "c.txt", adjust="AGE", missing="drop-rows")
    assert "--header" not in str(error.value)


GENES = [["ID", 7, 31, 12, 40], ["g2", 9, 15, 33, 21], ["g3", 7, 18, 25, 6]]
PLACE = ["Geneid", "Chr", "Start", "End", "Strand", "Length"]
PLACED = [[name, 1, 5, 9, "+", 5, *cells] for name, *cells in GENES]
COMMAND = '# Program:featureCounts v2; Command:"featureCounts" "--extraAttributes" "tier" "-o" "o"'


@pytest.mark.parametrize(
    "rows",
    [
        [["gene", "chrom", "a", "b", "c"], *GENES, ["__no_feature", "", 90, 80, 70]],
        [[COMMAND], [*PLACE, "tier", "a", "b", "c"], *PLACED],
        [[*PLACE, "tier", "a.bam", "b.bam", "c.bam"], *PLACED],
        [["Hugo_Symbol", "Chromosome", "a", "b", "c"], *GENES],
        [["ENTITY_STABLE_ID", "TIER", "t1", "t2", "t3"], *GENES],
    ],
)
def test_an_annotation_of_numbers_is_no_sample_and_a_gene_is_no_id(rows):
    table = read(lines(*rows), None)
    assert table.X.T.tolist() == [row[2:] for row in GENES]


@pytest.mark.parametrize(
    "header", [[], [["gene_id", "unstranded", "stranded_first", "stranded_second"]]]
)
def test_stars_strands_are_no_samples(header):
    rows = [["N_unmapped", 5, 5, 5], ["N_noFeature", 9, 70, 12], ["g1", 8, 1, 7], ["g2", 4, 0, 4]]
    with pytest.raises(TableError, match="STAR's ReadsPerGene"):
        read(lines(*header, *rows), None)


def test_silacs_channels_are_samples_only_on_request():
    names = [f"Intensity {label}{run}" for run in "xy" for label in ("", "L ", "H ")]
    content = lines(["Protein IDs", *names], ["P1", 3, 1, 2, 9, 4, 5], ["P2", 8, 6, 2, 7, 1, 6])
    assert read(content, None).X.tolist() == [[3, 8], [9, 7]]
    labels = io.StringIO("id,y\nIntensity L x,0\nIntensity H x,1\n")
    assert read(content, "y", response_file=labels).X.tolist() == [[1, 6], [2, 2]]


def test_maxquants_sites_are_named_by_position():
    header = [
        "Proteins",
        "Positions within proteins",
        "Leading proteins",
        "Intensity x",
        "Intensity y",
    ]
    content = lines(header, ["Q9", 15, "Q9", 1, 2], ["Q9", 88, "Q9", 4, 3], ["O4", 7, "O4", 5, 6])
    assert read(content, None).columns == ("Q9_15", "Q9_88", "O4_7")
    assert read(content, None, drop="Q9").columns == ("O4_7",)


def test_arffs_levels_are_those_that_it_lists():
    header = "@relation r\n@attribute x real\n@attribute g {Bb,bb,none}\n@data\n"
    content = header + "1,Bb\n2,bb\n4,none\n" * 2
    assert read(content, "g").y.tolist() == ["Bb", "bb", "none"] * 2
    with pytest.raises(TableError, match=r"levels Bb, bb, none, but also has BB.*line 11"):
        read(content + "3,BB\n", "g")
    assert len(read(content + "3,BB\n", "g", na="BB")) == 6
    assert len(read(content + "3,BB\n", None, drop="g")) == 7


def gct(*rows):
    return lines(["#1.3"], [len(rows), 3, 1, 0], ["id", "about", "a", "b", "c"], *rows)


def test_gcts_code_is_a_gap_unless_values_are_as_low():
    first = ["p1", -666, 1.5, "-666.0", 2]
    assert read(gct(first, ["p2", -900, 1, 2, 3]), None, missing="drop-rows").ids == ("a", "c")
    with pytest.warns(UserWarning, match="Took -666 as a value"):
        assert read(gct(first, ["p2", "x", -701, 2, 3]), None).X[1, 0] == -666


def test_a_quote_is_only_text_in_a_format_without_quoting():
    content = gct(["p1", '"5 prime', 1, 2, 3], ["p2", '3 prime"', 6, 5, 4], ['"p3"', "", 7, 9, 8])
    assert read(content, None).columns == ("p1", "p2", "p3")


@pytest.mark.parametrize("n_authors", [0, 400])
def test_geos_keys_in_any_case_below_a_header_of_any_length(n_authors):
    content = lines(
        ["!Sample_characteristics_ch1", "Diet: fat", "diet: lean", "DIET: fat"],
        *[["!Series_contributor", "A,,B"]] * n_authors,
        ["!series_matrix_table_begin"],
        ["ID_REF", "GSM1", "GSM2", "GSM3"],
        *([f"p{k}", k + 0.5, 2, 3] for k in range(15)),
    )
    assert read(content, "diet").y.tolist() == ["fat", "lean", "fat"]


def matrix(values):
    return lines([f"v{j}" for j in range(values.shape[1])], *values.tolist())


def test_logarithms_get_a_warning_when_they_are_scaled_again():
    rng = np.random.default_rng(0)
    counts = rng.poisson(rng.lognormal(4, 1.5, 12), (15, 12))
    with pytest.warns(UserWarning, match="do not look like counts"):
        read(matrix(np.log2(counts + 1)), None, scale="log")
    shares = counts / counts.sum(axis=1, keepdims=True)
    for values in (counts, counts % 9, 1.7 * counts, shares, 100 * shares):
        read(matrix(values), None, scale="clr")


@pytest.mark.parametrize("n_flags", [0, 3, 30])
def test_clinical_measurements_get_no_hint_at_counts(n_flags):
    rng = np.random.default_rng(0)
    means = [60, 80, 170, 130, 200] * (1 + n_flags // 10)
    measured = rng.normal(means, 12, (40, len(means))).round()
    flags = rng.integers(0, 2, (40, n_flags))
    assert "--scale" not in repr(read(matrix(np.hstack([measured, flags])), None))
