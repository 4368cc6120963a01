"""PLINK's .raw genotypes, which start with six columns of the pedigree, and its phenotype files."""

from selection.tables.formats.base import Declaration, Dialect, Text

_PEDIGREE = ("FID", "IID", "SID", "PAT", "MAT", "SEX", "PHENOTYPE")
_UNKNOWN = "-9"


def _declare(text: Text) -> Declaration:
    layout = text.layout()
    names = [name.lstrip("#") for name in layout.names or ()]
    is_raw = "PHENOTYPE" in names[: len(_PEDIGREE)] and "MAT" in names
    pedigree = {j: n for j, n in enumerate(names) if n in _PEDIGREE[: None if is_raw else -2]}
    phenotypes = [names.index("PHENOTYPE")] if is_raw else range(len(pedigree), len(names))
    codes = {j: [_UNKNOWN] for j in phenotypes}
    if is_raw:
        if "SEX" in names:
            codes[names.index("SEX")] = ["0", _UNKNOWN]
        values = {row.cell(phenotypes[0]).strip() for row in layout.body} - {"0", _UNKNOWN, "NA"}
        if values == {"1", "2"}:
            codes[phenotypes[0]].append("0")
            text.notes.append("In PHENOTYPE, 1 is a control and 2 a case; 0 and -9 are unknown.")
    return Declaration(
        layout,
        set_aside=dict.fromkeys(pedigree, "PLINK's pedigree"),
        codes=codes,
        id_column=names.index("IID"),
        aliases=names,
    )


PLINK = Dialect("PLINK data", r"(#?FID\t|#)IID\t", _declare)
