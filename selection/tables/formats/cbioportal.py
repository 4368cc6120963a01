"""cBioPortal's matrices of genes by samples, and its clinical files with four lines of #."""

import re
from collections import Counter

from dvine.common.wording import listed
from selection.tables.files.layout import Layout
from selection.tables.formats.base import Declaration, Dialect, Text
from selection.tables.messages import Note
from selection.values.kinds import MAIN_LEVELS, is_id_like
from selection.values.numbers import MISSING_WORDS, is_number, tidy

_NAMES = ("Hugo_Symbol", "Composite.Element.REF", "ENTITY_STABLE_ID", "Entrez_Gene_Id")
_DESCRIBING = (*_NAMES, "Cytoband", "Locus ID", "Gene ID", "NAME", "DESCRIPTION", "URL")
_PLACE = re.compile(r"(?i)chr|chrom|chromosome|pos|position|(start|end)(.pos(ition)?)?|strand")
_DIGIT = re.compile(r"\d")
_UNKNOWN = (
    *("[Not Available]", "[Not Applicable]", "[Not Evaluated]", "[Not Reported]"),
    *("[Unknown]", "[Discrepancy]", "[Pending]", "[Completed]", "[Null]"),
    *("Not Available", "Not Applicable", "Discrepancy", "Pending"),
)
_GAPS = MISSING_WORDS | {word.casefold() for word in _UNKNOWN}
_TYPE = "(STRING|NUMBER|BOOLEAN)"


def _declare_matrix(text: Text) -> Declaration | None:
    if "Tumor_Sample_Barcode" in text.records[text.signature].cells:  # A list of mutations.
        return None
    layout = text.layout()
    names = layout.names or []
    samples = [
        j for j, name in enumerate(names) if name not in _DESCRIBING and not _PLACE.fullmatch(name)
    ]
    if "ENTITY_STABLE_ID" in names:
        samples = samples[_count_properties([names[j] for j in samples]) :]
    return Declaration(
        layout,
        name_columns=[names.index(name) for name in _NAMES if name in names] or [0],
        samples=[samples],
    )


def _count_properties(names: list[str]) -> int:
    """Count the annotations that come before a generic assay's samples.

    Only another file lists them. They show if their names alone, and few, have no digit.
    """
    is_bare = [_DIGIT.search(name) is None for name in names]
    count = sum(is_bare)
    return count if all(is_bare[:count]) and count < len(names) / 2 else 0


def _declare_clinical(text: Text) -> Declaration | None:
    below = range(text.signature + 1, len(text.records))
    header = next((i for i in below if not text.records[i].is_comment), None)
    if header is None:
        return None
    layout = text.layout(header)
    names = layout.names or []
    id_columns = [names.index(name) for name in ("SAMPLE_ID", "PATIENT_ID") if name in names]
    types = [tidy(cell).lstrip("#") for cell in text.records[text.signature].cells[: len(names)]]
    strings = [j for j, kind in enumerate(types) if kind == "STRING" and j not in id_columns]
    coded = _coded_columns(layout, strings, text.notes)
    codes = dict.fromkeys(range(len(names)), _UNKNOWN)
    return Declaration(
        layout,
        missing_codes=codes | dict.fromkeys(coded, (*_UNKNOWN, *sorted(MISSING_WORDS))),
        label_columns=frozenset(coded),
        id_column=id_columns[0] if id_columns else None,
    )


def _coded_columns(layout: Layout, strings: list[int], notes: list[Note]) -> list[int]:
    """Return those of the columns of text whose levels are written as numbers.

    STRING is also what a study declares when it does not care, so numbers that are too varied to be
    levels stay numbers. So do two codes, which read alike either way.
    """
    columns = list(zip(*(row.cells for row in layout.body), strict=True))
    coded = []
    measured = []
    for j in strings:
        sizes = Counter(cell for cell in map(tidy, columns[j]) if cell.casefold() not in _GAPS)
        if len(sizes) <= 2 or not any(map(is_number, sizes)):
            continue
        if len(sizes) <= MAIN_LEVELS and not is_id_like(len(sizes), len(layout.body)):
            coded.append(j)
        elif all(map(is_number, sizes)):
            measured.append((layout.names or [])[j])
    if measured:
        notes.append(Note(f"Read as numbers, although declared as STRING: {listed(measured)}."))
    return coded


CBIOPORTAL_MATRIX = Dialect(
    "a cBioPortal matrix", f"({'|'.join(_NAMES)})\t", _declare_matrix, is_line_based=True
)
CBIOPORTAL_CLINICAL = Dialect(
    "cBioPortal clinical data", rf"#{_TYPE}(\t{_TYPE})+(\t|$)", _declare_clinical
)
