"""MaxQuant's proteinGroups.txt and its kin: several blocks of columns, with a sample in each."""

import re

from selection.tables.formats.base import Declaration, Dialect, Text
from selection.tables.messages import Note

_BLOCKS = (  # The best first. R turns the spaces into points.
    r"LFQ.intensity.",
    r"Reporter.intensity.corrected.\d+[ .].",  # These end in an experiment's name.
    r"Reporter.intensity.corrected.\d+$",  # These are sums over the experiments.
    r"Ratio.[HM].[LM].normalized.",
    r"Reporter.intensity.\d+[ .].",
    r"Reporter.intensity.\d+$",
    r"iBAQ.(?!peptides$)",
    r"Intensity.(?![LMH]$)",
)
_NAMES = ("protein ids", "majority protein ids", "sequence", "proteins", "id")
_LABEL = re.compile(r"[ .][LMH](?=[ .]|$)")  # SILAC's light, medium or heavy channel.
_MARKS = {  # A + in one of these columns excludes the row.
    "reverse": "a decoy",
    "decoy": "a decoy",
    "potential contaminant": "a contaminant",
    "contaminant": "a contaminant",
    "only identified by site": "only identified by site",
}
_PREFIXES = {"REV__": "a decoy", "CON__": "a contaminant"}


def _declare(text: Text) -> Declaration | None:
    header = [cell.strip() for cell in text.records[text.signature].cells]
    blocks = [
        # Names with ___ split a site's intensity by the number of modifications.
        [j for j, name in enumerate(header) if re.match(block, name) and "___" not in name]
        for block in _BLOCKS
    ]
    known = {name.casefold().replace(".", " "): j for j, name in enumerate(header)}
    name_columns = [known[name] for name in _NAMES if name in known][:1]
    if not (any(blocks) and name_columns):
        return None
    layout = text.layout()
    if len(layout.names or ()) > len(header):  # R has added row names.
        return None
    mark_columns = {known[name]: reason for name, reason in _MARKS.items() if name in known}
    excluded = {}
    for i, row in enumerate(layout.body):
        cells = row.cells
        name = cells[name_columns[0]]
        reasons = [reason for j, reason in mark_columns.items() if cells[j].strip() == "+"]
        reasons += [reason for prefix, reason in _PREFIXES.items() if name.startswith(prefix)]
        if reasons:
            excluded[i] = reasons[0]
    text.notes.append(
        Note("MaxQuant writes 0 for what it did not quantify. To take those as gaps, give --na 0.")
    )
    # A response file may still ask for the channels, by their names.
    without_channels = [
        [j for j in block if not _is_channel(header[j], header)] for block in blocks
    ]
    return Declaration(
        layout,
        name_columns=name_columns,
        position_column=known.get("positions within proteins"),
        samples=list(filter(None, without_channels + blocks)),
        excluded=excluded,
    )


def _is_channel(name: str, header: list[str]) -> bool:
    """Tell whether a column is a part of another, as Intensity L a is of Intensity a."""
    label = _LABEL.search(name)
    if label is None:
        return False
    before = name[: label.start()]
    after = name[label.end() :]
    space = label[0][0]
    return all(before + part + after in header for part in ("", f"{space}L", f"{space}H"))


MAXQUANT = Dialect(
    "MaxQuant output",
    r"(.*\t)?(Protein.IDs|Majority.protein.IDs|Leading.razor.protein|Leading.proteins)\t",
    _declare,
    is_line_based=True,
)
