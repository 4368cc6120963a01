"""Random tables, written in each format as its own programs write it. None uses our reader."""

import bz2
import csv
import gzip
import io
import lzma
from dataclasses import dataclass, field

import numpy as np
import pytest
from scipy import sparse

NAMES = ["TP53", "gene", "Größe", "a b", "1007_s_at", "HLA-DRB1", "it's", "x,y", 'q"t', "p;q", "n%"]


@dataclass
class Truth:
    names: list
    ids: list
    X: np.ndarray
    y: list

    def cells(self, j=None):
        """The values as text: of all the samples, or of one variable."""
        rows = [[repr(v).removesuffix(".0") for v in row] for row in self.X.tolist()]
        return rows if j is None else [row[j] for row in rows]

    def by_variable(self):
        return [(name, self.cells(j)) for j, name in enumerate(self.names)]


@dataclass
class Written:
    content: bytes
    target: str | None = "y"  # None if the file has no room for a response.
    options: dict = field(default_factory=dict)
    ids: str = "{}"  # How the file writes a sample's ID; "" if it has none.


def random_truth(rng):
    n, p = rng.integers(4, 40), rng.integers(2, 9)
    names = [f"{name}{j}" for j, name in enumerate(rng.choice(NAMES, p).tolist())]
    X = [
        rng.normal(size=(n, p)) * 10.0 ** rng.integers(-9, 9, p),
        rng.normal(size=(n, p)).round(2),
        rng.poisson(rng.uniform(3, 500, p), (n, p)).astype(float),
    ][rng.integers(3)]
    ids = [f"{rng.choice(['S', 'GSM00', 'pt-'])}{i}" for i in rng.permutation(n)]
    return Truth(
        names, ids, X + 0.0, rng.permutation(["ill", "fit"] * n)[:n][2:].tolist() + ["ill", "fit"]
    )


def text_of(rows, delimiter="\t", **dialect):
    file = io.StringIO()
    csv.writer(file, delimiter=delimiter, lineterminator="\n", **dialect).writerows(rows)
    return file.getvalue()


def saved(text, rng):
    """The text with any line ends, in any encoding, packed or not."""
    text = text.replace("\n", rng.choice(["\n", "\r\n", "\r"]))
    data = text.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    packers = [
        bytes,
        bytes,
        bytes,
        gzip.compress,
        bz2.compress,
        lambda b: lzma.compress(b, preset=0),
    ]
    return packers[rng.integers(len(packers))](data)


def wide_rows(t):
    body = [[i, *cells, y] for i, cells, y in zip(t.ids, t.cells(), t.y, strict=True)]
    return [["sample", *t.names, "y"], *body]


def delimited(t, rng):
    rows, options, delimiter = wide_rows(t), {}, rng.choice(list(",\t;| "))
    if rng.random() < 0.3:
        rows[1:] = [[cell.replace(".", ",") for cell in row] for row in rows[1:]]
    if rng.random() < 0.3:
        rows, options = [list(row) for row in zip(*rows, strict=True)][:-1], {"transpose": True}
    if rng.random() < 0.3:
        rows[0][0] = ""
    quoting = csv.QUOTE_ALL if delimiter == " " or rng.random() < 0.3 else csv.QUOTE_MINIMAL
    top = rng.choice(["", "", "# a comment\n", "\n"])
    text = top + text_of(rows, delimiter, quoting=quoting)
    return Written(saved(text, rng), None if options else "y", options)


def gct12(t, rng):
    rows = [["#1.2"], [len(t.names), len(t.ids)], ["Name", "Description", *t.ids]]
    rows += [[name, rng.choice(["na", "7", "a kinase"]), *own] for name, own in t.by_variable()]
    return Written(saved(text_of(rows), rng), None)


def gct13(t, rng):
    k, n = rng.integers(3), len(t.ids)
    rows = [["#1.3"], [len(t.names), n, k, 2], ["id", *[f"about{i}" for i in range(k)], *t.ids]]
    rows += [["y", *["na"] * k, *t.y], ["dose", *["-666"] * k, *rng.integers(0, 9, n)]]
    rows += [[name, *rng.integers(0, 9, k), *own] for name, own in t.by_variable()]
    return Written(saved(text_of(rows), rng))


def geo(t, rng):
    rows = [["!Series_title", "A trial, of sorts"], ["!Sample_title", *map("t {}".format, t.ids)]]
    rows += [["!Sample_characteristics_ch1", *map("y: {}".format, t.y)]]
    rows += [["!series_matrix_table_begin"], ["ID_REF", *t.ids]]
    rows += [[name, *own] for name, own in t.by_variable()] + [["!series_matrix_table_end"]]
    return Written(saved(text_of(rows), rng))


def featurecounts(t, rng):
    ids, k = "/runs/7/{}.sorted.bam", rng.integers(1, 30)
    rows = [["Geneid", "Chr", "Start", "End", "Strand", "Length", *map(ids.format, t.ids)]]
    place = [";".join([cell] * k) for cell in ("1", "100", "250", "+")]
    rows += [[name, *place, 151 * k, *own] for name, own in t.by_variable()]
    top = '# Program:featureCounts v2.0.1; Command:"featureCounts" "-a" "a.gtf"\n'
    return Written(saved(top + text_of(rows), rng), None, ids=ids)


def htseq(t, rng):
    counters = ["__no_feature", "__ambiguous", "__too_low_aQual", "__not_aligned"]
    body = [[name, *own] for name, own in t.by_variable()]
    tail = [[name, *rng.integers(0, 10**6, len(t.ids))] for name in counters]
    rows = [
        [rng.choice(["", "gene"]), *t.ids],
        *(body + tail if rng.random() < 0.5 else tail + body),
    ]
    return Written(saved(text_of(rows, rng.choice(["\t", ","])), rng), None)


def maxquant(t, rng):
    n = len(t.ids)
    blocks = [f"{b} {i}" for b in ("Peptides", "Intensity", "LFQ intensity") for i in t.ids]
    header = [
        "Protein IDs",
        "Score",
        "Intensity",
        *blocks,
        "Reverse",
        "Potential contaminant",
        "id",
    ]
    proteins = [(name, own, "", "") for name, own in t.by_variable()]
    proteins += [("REV__Q1", [5] * n, "+", ""), ("P02768;CON__P02768", [9] * n, "", "+")]
    rows = [
        [name, 3.5, 99, *rng.integers(0, 99, 2 * n), *own, *flags, i]
        for i, (name, own, *flags) in enumerate(proteins)
    ]
    return Written(saved(text_of([header, *rows]), rng), None, ids="LFQ intensity {}")


def qiime_features(t, rng):
    k = rng.integers(2)
    rows = [["# Constructed from biom file"], ["#OTU ID", *t.ids, *["taxonomy"] * k]]
    rows += [[name, *own, *["k__Bacteria; p__; c__; o__"] * k] for name, own in t.by_variable()]
    return Written(saved(text_of(rows), rng), None)


def qiime_metadata(t, rng):
    header, *body = wide_rows(t)
    types = ["#q2:types", *["numeric"] * len(t.names), "categorical"]
    top = [["#SampleID", *header[1:]], ["#A comment"]], [["sample-id", *header[1:]], types]
    return Written(saved(text_of([*top[rng.integers(2)], *body]), rng))


def cbioportal_matrix(t, rng):
    rows = [["Hugo_Symbol", "Entrez_Gene_Id", *map("{}-01".format, t.ids)]]
    rows += [[name, rng.integers(10**5), *own] for name, own in t.by_variable()]
    return Written(saved(text_of(rows), rng), None, ids="{}-01")


def cbioportal_clinical(t, rng):
    header, *body = wide_rows(t)
    header[0], k = "PATIENT_ID", len(t.names)
    top = [["#Patient", *header[1:]]] * 2 + [["#STRING", *["NUMBER"] * k, "STRING"]]
    unknown = ["P0", *["[Not Available]"] * (k + 1)]
    return Written(saved(text_of([*top, ["#1", *"1" * (k + 1)], header, *body, unknown]), rng))


def plink(t, rng):
    t.y = [2 if label == "ill" else 1 for label in t.y]
    rows = [["FID", "IID", "PAT", "MAT", "SEX", "PHENOTYPE", *t.names]]
    for name, y, own in zip([*t.ids, "u", "v"], [*t.y, -9, 0], t.cells() * 2, strict=False):
        rows.append([rng.integers(99), name, 0, rng.integers(9), rng.integers(3), y, *own])
    return Written(saved(text_of(rows, rng.choice([" ", "\t"])), rng), "PHENOTYPE")


def arff(t, rng):
    def quoted(text):
        return "'" + text.replace("'", "\\'") + "'"

    keyword = rng.choice(["@attribute", "@ATTRIBUTE"])
    lines = ["% It's a table, with a, b and c", "@relation 'a table'"]
    lines += [f"{keyword} {quoted(n)}\t{rng.choice(['numeric', 'REAL'])}" for n in t.names]
    lines += [f"{keyword} y {{fit, 'ill'}} % the class", "", "@data"]
    for cells, y in zip(t.cells(), t.y, strict=True):
        entries = [f"{j} {cell}" for j, cell in enumerate([*cells, y]) if cell not in ("0", "fit")]
        forms = [",".join([*cells, y]), ", ".join([*cells, quoted(y)]), f"{{{', '.join(entries)}}}"]
        lines.append(rng.choice(forms))
    return Written(saved("\n".join(lines) + "\n", rng), ids="")


def xlsx(t, rng):
    book = pytest.importorskip("openpyxl").Workbook()
    t.X = np.vectorize(lambda value: float(f"{value:.15g}"))(t.X)  # As many digits as Excel has.
    book.active.append(["sample", *t.names, "y"])
    for name, values, y in zip(t.ids, t.X.tolist(), t.y, strict=True):
        book.active.append([name, *values, y])
    book.save(file := io.BytesIO())
    return Written(file.getvalue())


def parquet(t, rng):
    pytest.importorskip("pyarrow")
    frame = pytest.importorskip("pandas").DataFrame(t.X, t.ids, t.names).assign(y=t.y)
    frame = frame.astype({"y": rng.choice(["category", "object"])})
    if rng.random() < 0.5:
        frame = frame.rename_axis("specimen")
    return Written(frame.to_parquet(row_group_size=int(rng.integers(3, 50))))


def h5ad(t, rng):
    anndata, h5py, pd = map(pytest.importorskip, ("anndata", "h5py", "pandas"))
    X = [np.array, sparse.csr_matrix, sparse.csc_matrix][rng.integers(3)](t.X)
    obs = pd.DataFrame(
        {"y": pd.Categorical(t.y), "depth": t.X.sum(axis=1)}, pd.Index(t.ids, object)
    )
    data = anndata.AnnData(X, obs, pd.DataFrame(index=pd.Index(t.names, object)))
    with h5py.File(file := io.BytesIO(), "w") as store:
        anndata.io.write_elem(store, "/", data)
    return Written(file.getvalue())


TEXT = [delimited, gct12, gct13, geo, featurecounts, htseq, maxquant, qiime_features]
TEXT += [qiime_metadata, cbioportal_matrix, cbioportal_clinical, plink, arff]
BINARY = [xlsx, parquet, h5ad]
