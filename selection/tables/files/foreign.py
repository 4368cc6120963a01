"""Files that hold tables which we cannot read, or none: what each is, and what to do with it."""

import re

from selection.tables.messages import Obstacle

HEAD = 600  # The bytes that tell a file's kind.
OTHER_HDF5 = (
    "an HDF5 file, but not AnnData: load it with the program that wrote it (scanpy reads 10x and "
    "loom files; for BIOM, use 'biom convert --to-tsv'), and save it as .h5ad or CSV"
)
_SAS = b"\xc2\xea\x81\x60\xb3\x14\x11\xcf"
_KINDS = {
    rb"RD[ABX][23]\n": "an R data file: load() it in R, and save the table with write.csv",
    rb"X\n\0\0\0[\x02\x03]": "an R data file: use readRDS, and save the table with write.csv",
    rb"\$FL[23]@": "an SPSS file: in SPSS, choose File, Export, CSV data",
    rb"\0{12}" + _SAS: "a SAS data set: save it with PROC EXPORT and DBMS=CSV",
    rb"HEADER RECORD\*{7}LIB": "a SAS transport file: save it with PROC EXPORT and DBMS=CSV",
    rb"<stata_dta>|[n-s][\x01\x02]\x01\0": "a Stata file: save it with 'export delimited'",
    rb"MATLAB \d\.\d MAT-file": "a MATLAB file: save the table with writetable",
    rb"\xd0\xcf\x11\xe0": "an old (.xls) or password-protected Excel workbook: save it as xlsx",
    rb"PK\x03\x04.{26}mimetypeapplication/vnd\.oasis": "an OpenDocument file: save it as xlsx",
    rb"ARROW1\0|FEA1\0": "a Feather (Arrow) file: save it as Parquet or CSV",
    rb"\x93NUMPY": "a NumPy array: save it with numpy.savetxt",
    rb"\x80[\x02-\x05]": "a Python pickle: load it in Python, and save the table as Parquet or CSV",
    rb"SQLite format 3\0": "an SQLite database: export one table as CSV",
    rb"\x6c\x1b\x01": "a PLINK .bed file: make a .raw file of it, with 'plink --recode A'",
    rb"BAM\x01": "a BAM file of reads: count them first, with featureCounts or HTSeq",
    rb"(\xef\xbb\xbf)?(!Checksum[^\^]*)?\^HEADER\s": (
        "a SomaScan ADAT file: load it with read_adat, of SomaDataIO in R or somadata in Python, "
        "and save the samples' rows as CSV"
    ),
    rb"%%MatrixMarket": "a Matrix Market file, which has no names: save it as .h5ad or CSV",
    rb'\s*(\[\s*)?\{\s*"[^"\n]*"\s*:': "JSON: save the table as CSV ('biom convert' does for BIOM)",
    rb"(?i)\s*<(!doctype html|html[\s>])": "a web page: download the raw file instead",
    rb"version https://git-lfs": "a Git LFS pointer: fetch the file itself, with 'git lfs pull'",
    rb"%PDF-": "a PDF document: find the table as CSV or xlsx",
    rb".{257}ustar(\0|  \0)": "a tar archive: unpack it, and give the table inside",
    rb"\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!\x1a|\x1f\x8b": "an archive: unpack it, and give the table",
}


def refuse_foreign(head: bytes) -> None:
    """Raise an error that names the file's kind, if `head` starts one of those."""
    for signature, kind in _KINDS.items():
        if re.match(signature, head, re.DOTALL):
            raise Obstacle(f"The file is {kind}.")
