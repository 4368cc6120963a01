"""Counts from HTSeq, or from STAR. The reads that fit no gene are counted as if they were genes."""

import re
from collections.abc import Sequence

from selection.tables.files.layout import find_layout
from selection.tables.files.records import Record
from selection.tables.formats.base import Declaration, Dialect, Text
from selection.tables.messages import Obstacle
from selection.values.numbers import is_number, tidy

# R puts an X before a name that starts with an underscore. Old versions had no underscores.
_MARKED = r"X?__(no_feature|ambiguous|too_low_aQual|not_aligned|alignment_not_unique)"
_SURE_COUNTER = re.compile(rf"{_MARKED}|too_low_aQual|N_noFeature")
_COUNTER = re.compile(
    rf"{_MARKED}|no_feature|too_low_aQual|alignment_not_unique"
    r"|N_(unmapped|multimapping|noFeature|ambiguous)"
)
_REASON = "counts the reads that fit no gene"


def find_counters(names: Sequence[str]) -> dict[int, str]:
    """Find the counters among the variables, to whatever format they have been copied."""
    if not any(map(_SURE_COUNTER.fullmatch, names)):
        return {}
    is_old = "no_feature" in names
    return {
        j: _REASON
        for j, name in enumerate(names)
        if _COUNTER.fullmatch(name) or (is_old and name in ("ambiguous", "not_aligned"))
    }


def _declare(text: Text) -> Declaration | None:
    _refuse_strands(text.records)
    layout = find_layout(text.records, text.header_line, text.notes)
    if find_counters(layout.names or []):  # Somebody has transposed the table already.
        return Declaration(layout)
    width = layout.body[0].width
    for j in range(min(width, 3)):  # R's row numbers may come first.
        counters = find_counters([tidy(row.cell(j)) for row in layout.body])
        if counters:
            # A counter has no annotations, so the samples start where its numbers do.
            cells = layout.body[min(counters)].cells
            first = next((k for k in range(j + 1, width) if is_number(cells[k])), j + 1)
            return Declaration(
                layout, name_columns=[j], samples=[range(first, width)], excluded=counters
            )
    return None


def _refuse_strands(records: list[Record]) -> None:
    """Refuse the file that STAR writes for one sample, bare or with the GDC's header."""
    cells = next((record.cells for record in records if not record.is_comment), [""])
    is_bare = cells[0] == "N_unmapped" and len(cells) == 4 * cells.count("N_unmapped")
    if is_bare or {"unstranded", "stranded_first"} <= set(cells):
        raise Obstacle(
            "The file is STAR's ReadsPerGene. Its columns are no samples: they count one sample's "
            "reads on both strands, on the first and on the second. Take the column that fits the "
            "library from each sample's file, and save them side by side under the samples' names."
        )


HTSEQ = Dialect("HTSeq counts", rf"(.*\t)?({_SURE_COUNTER.pattern})(\t|$)", _declare)
