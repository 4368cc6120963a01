"""QIIME's feature tables, as 'biom convert' writes them, and its files of sample metadata."""

import re

from dvine.common.wording import listed
from selection.tables.files.layout import Layout, aligned
from selection.tables.files.records import Record
from selection.tables.formats.base import Declaration, Dialect, Text
from selection.tables.messages import Note
from selection.values.numbers import tidy

_LINEAGE = ("taxonomy", "consensuslineage", "consensus lineage", "confidence")
_OF_THE_RUN = ("BarcodeSequence", "LinkerPrimerSequence", "ReversePrimer", "Description")
_INSDC_MISSING = ("not applicable", "missing", "not collected", "not provided", "restricted access")
_DIRECTIVES = ("#q2:types", "#q2:missing")
_OLD_HEADER = re.compile(r"#Sample ?ID")
_COMMENTED_OUT = re.compile(r"#[^\s#]")


def _declare_features(text: Text) -> Declaration:
    layout = text.layout()
    samples = [j for j, name in enumerate(layout.names or ()) if name.casefold() not in _LINEAGE]
    return Declaration(layout, name_columns=[0], samples=[samples[1:]])


def _declare_metadata(text: Text) -> Declaration | None:
    position = _find_header(text)
    if position is None:
        return None
    header, *below = text.records[position:]
    # Here every line that starts with # is a comment, and rows may end early.
    body = [row.resized(header.width) for row in below if not row.cell(0).startswith("#")]
    if not body:
        return None
    layout = aligned(header, body, header.width)
    names = layout.names or []
    directives = {
        tidy(row.cell(0)): [tidy(cell).casefold() for cell in row.cells[: len(names)]]
        for row in below
        if tidy(row.cell(0)) in _DIRECTIVES
    }
    n_comments = len(below) - len(body) - len(directives)
    if n_comments:
        text.notes.append(
            Note(f"Skipped the lines that start with #, as QIIME does: {n_comments}.")
        )
    types = directives.get("#q2:types", [])
    schemes = directives.get("#q2:missing", [])
    text.notes.extend(_undeclared_gap_notes(layout, schemes))
    return Declaration(
        layout,
        excluded={j: "describes the run" for j, name in enumerate(names) if name in _OF_THE_RUN},
        missing_codes={
            j: _INSDC_MISSING for j, scheme in enumerate(schemes) if scheme == "insdc:missing"
        },
        label_columns=frozenset(j for j, kind in enumerate(types) if kind == "categorical"),
        id_column=0,
        aliases=[name.lstrip("#") for name in names],
    )


def _find_header(text: Text) -> int | None:
    """Return the position of the header, or None if the file is no metadata after all."""
    records = text.records
    position = text.signature
    first_cell = records[position].cell(0)
    if first_cell in _DIRECTIVES:  # They follow the header.
        position -= 1
    elif not _OLD_HEADER.match(first_cell):
        # Plain tables have a sample-id too. It takes QIIME's delimiter, and a use of its # lines.
        starts = [row.cell(0) for row in records[position + 1 :]]
        has_directive = any(start in _DIRECTIVES for start in starts)
        n_marked = sum(_COMMENTED_OUT.match(start) is not None for start in starts)
        if not (has_directive or (text.delimiter == "\t" and 0 < n_marked < len(starts) / 2)):
            return None
    # In merged MetaPhlAn profiles, the line #SampleID comes below the real header.
    if position < 0 or any(_is_full_row(row, records[position]) for row in records[:position]):
        return None
    return position


def _is_full_row(row: Record, header: Record) -> bool:
    n_filled = sum(bool(cell.strip()) for cell in row.cells)
    return not row.is_comment and n_filled > max(1, header.width / 2)


def _undeclared_gap_notes(layout: Layout, schemes: list[str]) -> list[Note]:
    """Warn of QIIME's words for a gap in columns that do not say whether they mean one."""
    declared = {j for j, scheme in enumerate(schemes) if scheme}
    found: dict[str, None] = {}
    for row in layout.body:
        for j, cell in enumerate(row.cells):
            if j not in declared and cell.strip().casefold() in _INSDC_MISSING:
                found[cell.strip()] = None
    if not found:
        return []
    warning = (
        f"The file has cells such as {listed(found)}, but no line #q2:missing that makes them "
        "gaps. They are values, unless --na names them."
    )
    return [Note.of_warning(warning)]


QIIME_FEATURES = Dialect("a QIIME feature table", r"#(OTU|Feature) ?ID\t", _declare_features)
QIIME_METADATA = Dialect(
    "QIIME metadata", r"(#Sample ?ID|(?i:sample[ -]?id)|#q2:(types|missing))\t", _declare_metadata
)
