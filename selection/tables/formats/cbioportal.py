"""cBioPortal's matrices of genes by samples, and its clinical files with four lines of #."""

from selection.tables.formats.base import Declaration, Dialect, Text

_NAMES = ("Hugo_Symbol", "Composite.Element.REF", "ENTITY_STABLE_ID", "Entrez_Gene_Id")
_DESCRIBING = (*_NAMES, "Cytoband", "Locus ID", "Gene ID", "NAME", "DESCRIPTION", "URL")
_UNKNOWN = (
    *("[Not Available]", "[Not Applicable]", "[Not Evaluated]", "[Not Reported]"),
    *("[Unknown]", "[Discrepancy]", "[Pending]", "[Completed]"),
)
_TYPE = "(STRING|NUMBER|BOOLEAN)"


def _declare_matrix(text: Text) -> Declaration | None:
    if "Tumor_Sample_Barcode" in text.records[text.sign].cells:  # A list of mutations.
        return None
    layout = text.layout()
    names = layout.names or []
    return Declaration(
        layout,
        naming=[names.index(name) for name in _NAMES if name in names] or [0],
        samples=[[j for j, name in enumerate(names) if name not in _DESCRIBING]],
    )


def _declare_clinical(text: Text) -> Declaration | None:
    below = (i for i, r in enumerate(text.records) if i > text.sign and not r.is_comment)
    if (header := next(below, None)) is None:
        return None
    layout = text.layout(header)
    names = layout.names or []
    return Declaration(
        layout,
        codes=dict.fromkeys(range(len(names)), _UNKNOWN),
        id_column=next((names.index(n) for n in ("SAMPLE_ID", "PATIENT_ID") if n in names), None),
    )


CBIOPORTAL_MATRIX = Dialect("a cBioPortal matrix", f"({'|'.join(_NAMES)})\t", _declare_matrix)
CBIOPORTAL_CLINICAL = Dialect(
    "cBioPortal clinical data", rf"#{_TYPE}(\t{_TYPE})+(\t|$)", _declare_clinical
)
