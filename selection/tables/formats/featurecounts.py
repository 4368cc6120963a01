"""The output of featureCounts: six columns place each gene, and a column follows for each file."""

import re

from selection.tables.formats.base import Declaration, Dialect, Text

_PLACE = ("Geneid", "Chr", "Start", "End", "Strand", "Length")
_EXTRA_ATTRIBUTES = re.compile(r"--extraAttributes\W+([\w,.-]+)")
_ALIGNMENT = re.compile(r"(?i).*\.(bam|sam)")


def _declare(text: Text) -> Declaration:
    layout = text.layout()
    names = layout.names or []
    attributes = _extra_attributes(text, names[len(_PLACE) :])
    samples = [j for j in range(len(_PLACE), len(names)) if names[j] not in attributes]
    return Declaration(layout, name_columns=[0], samples=[samples])


def _extra_attributes(text: Text, names: list[str]) -> list[str]:
    """Return the annotations that the command above the header asked for. They may be numbers."""
    for record in text.records[: text.signature]:
        found = _EXTRA_ATTRIBUTES.search(record.text.replace("\0", ","))
        if found:
            return found[1].split(",")
    # If the command has been removed, they are what comes before the files' names.
    n_files = sum(_ALIGNMENT.fullmatch(name) is not None for name in names)
    leading = names[: len(names) - n_files]
    if n_files > len(leading) and not any(map(_ALIGNMENT.fullmatch, leading)):
        return leading
    return []


FEATURECOUNTS = Dialect("featureCounts output", "(?i)" + "\t".join(_PLACE) + "\t", _declare)
