"""PLINK's .raw genotypes, which start with six columns of the pedigree, and its phenotype files."""

from selection.tables.files.layout import Layout
from selection.tables.files.records import SEPARATOR
from selection.tables.formats.base import Declaration, Dialect, Text
from selection.tables.messages import Note
from selection.tables.reasons import PEDIGREE
from selection.values.numbers import to_number

_ID_NAMES = ("FID", "IID", "SID", "PAT", "MAT")
_PEDIGREE_NAMES = (*_ID_NAMES, "SEX", "PHENOTYPE")
_UNKNOWN = "-9"
_NO_CATEGORY = "NONE"
_FEW = 20  # So many distinct cells show what kind of column it is.


def _declare(text: Text) -> Declaration:
    layout = text.layout()
    names = [name.lstrip("#") for name in layout.names or ()]
    is_raw = "PHENOTYPE" in names[: len(_PEDIGREE_NAMES)] and "MAT" in names
    if is_raw:
        bookkeeping: tuple[str, ...] = _PEDIGREE_NAMES
        phenotypes = [names.index("PHENOTYPE")]
    else:
        bookkeeping = _ID_NAMES
        phenotypes = [j for j, name in enumerate(names) if name not in _ID_NAMES]
    codes: dict[int, list[str]] = {}
    response_codes = {}
    for j, cells in _distinct_cells(layout, phenotypes).items():
        numbers = {number for cell in cells if (number := to_number(cell, ".")) is not None}
        if _NO_CATEGORY in cells:
            codes[j] = [_NO_CATEGORY, _UNKNOWN]
        elif -9 in numbers and _is_code(names[j], numbers, is_raw, text):
            codes[j] = [_UNKNOWN]
        if numbers - {0, -9} != {1, 2}:
            continue
        if is_raw:
            codes[j] = [_UNKNOWN, "0"]
            text.notes.append(
                Note("In PHENOTYPE, 1 is a control and 2 a case; 0 and -9 are unknown.")
            )
        elif 0 in numbers:  # In a covariate or a genotype, 0 is a value.
            response_codes[j] = ["0"]
    if response_codes:
        text.notes.append(
            Note(
                "In a response of 0, 1 and 2, PLINK takes 1 for a control, 2 for a case and 0 for "
                "unknown. If they are measurements, give --plain."
            )
        )
    if is_raw and "SEX" in names:
        codes[names.index("SEX")] = [_UNKNOWN, "0"]
    return Declaration(
        layout,
        excluded={j: PEDIGREE for j, name in enumerate(names) if name in bookkeeping},
        missing_codes=codes,
        response_codes=response_codes,
        id_column=names.index("IID"),
        aliases=names,
    )


def _distinct_cells(layout: Layout, columns: list[int]) -> dict[int, set[str]]:
    """Return, for each of the `columns`, its first few distinct cells and all that may be codes."""
    found: dict[int, set[str]] = {j: set() for j in columns}
    for row in layout.body:
        cells = row.text.split(SEPARATOR, max(columns, default=0) + 1)
        for j, distinct in found.items():
            cell = cells[j].strip()
            if len(distinct) < _FEW or cell.startswith(("-8", "-9", _NO_CATEGORY)):
                distinct.add(cell)
    return found


def _is_code(name: str, numbers: set[float], is_raw: bool, text: Text) -> bool:
    """Tell whether -9 is a gap in a column that has it, and warn if that is in doubt."""
    lowest = min(numbers - {-9}, default=0)
    is_spreadsheet = not is_raw and text.delimiter not in (" ", "\t")
    if is_spreadsheet and lowest < 0:
        warning = (
            f"Took -9 as a value in {name!r}, which has other negative values. If it is PLINK's "
            "code for a gap, give --na=-9."
        )
        text.notes.append(Note.of_warning(warning))
        return False
    if lowest <= -8:
        warning = (
            f"Took -9 as a gap in {name!r}, as PLINK does, although other values are as low. If "
            "it is a value, give --plain."
        )
        text.notes.append(Note.of_warning(warning))
    return True


PLINK = Dialect("PLINK data", r"(#?FID\t|#)IID\t", _declare)
