"""MaxQuant's proteinGroups.txt and its kin: several blocks of columns, with a sample in each."""

import re

from selection.tables.formats.base import Declaration, Dialect, Text

_BLOCKS = (  # The best first. R turns the spaces into points.
    r"LFQ.intensity.",
    r"Reporter.intensity.corrected.\d+[ .].",  # With an experiment's name. Without, their sums.
    r"Reporter.intensity.corrected.\d+$",
    r"Ratio.[HM].[LM].normalized.",
    r"Reporter.intensity.\d+[ .].",
    r"Reporter.intensity.\d+$",
    r"iBAQ.(?!peptides$)",
    r"Intensity.(?![LMH]$)",
)
_NAMES = ("protein ids", "majority protein ids", "sequence", "proteins", "id")
_FLAGS = {  # A + in one of these columns.
    "reverse": "a decoy",
    "decoy": "a decoy",
    "potential contaminant": "a contaminant",
    "contaminant": "a contaminant",
    "only identified by site": "only identified by site",
}
_PREFIXES = {"REV__": "a decoy", "CON__": "a contaminant"}


def _declare(text: Text) -> Declaration | None:
    header = [cell.strip() for cell in text.records[text.sign].cells]
    blocks = [
        # Names with ___ split a site's intensity by the number of modifications.
        [j for j, name in enumerate(header) if re.match(block, name) and "___" not in name]
        for block in _BLOCKS
    ]
    known = {name.casefold().replace(".", " "): j for j, name in enumerate(header)}
    naming = [known[name] for name in _NAMES if name in known][:1]
    if not (any(blocks) and naming):
        return None
    layout = text.layout()
    if len(layout.names or ()) > len(header):  # R has added row names.
        return None
    flags = {known[name]: what for name, what in _FLAGS.items() if name in known}
    set_aside = {}
    for i, row in enumerate(layout.body):
        cells = row.cells
        marks = [what for j, what in flags.items() if cells[j].strip() == "+"]
        marks += [what for start, what in _PREFIXES.items() if cells[naming[0]].startswith(start)]
        if marks:
            set_aside[i] = marks[0]
    text.notes.append(
        "MaxQuant writes 0 for what it did not quantify. To take those as gaps, give --na 0."
    )
    return Declaration(
        layout, naming=naming, samples=list(filter(None, blocks)), set_aside=set_aside
    )


MAXQUANT = Dialect(
    "MaxQuant output",
    r"(.*\t)?(Protein.IDs|Majority.protein.IDs|Leading.razor.protein|Leading.proteins)\t",
    _declare,
)
