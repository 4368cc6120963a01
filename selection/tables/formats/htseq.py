"""Counts from HTSeq, or from STAR. The reads that fit no gene are counted as if they were genes."""

import re

from selection.tables.files.layout import find_layout
from selection.tables.files.numbers import tidy
from selection.tables.formats.base import Declaration, Dialect, Text

# R puts an X before a name that starts with an underscore. Old versions had no underscores.
_COUNTER = re.compile(
    r"X?__(no_feature|ambiguous|too_low_aQual|not_aligned|alignment_not_unique)"
    r"|no_feature|too_low_aQual|alignment_not_unique|N_(unmapped|multimapping|noFeature|ambiguous)"
)
_WHAT = "counts the reads that fit no gene"


def _declare(text: Text) -> Declaration | None:
    layout = find_layout(text.records, None, text.notes)
    if counters := _counters(layout.names or []):  # Somebody has turned the table already.
        return Declaration(layout, set_aside=counters)
    counters = _counters([tidy(row.cell(0)) for row in layout.body])
    samples = [range(1, layout.body[0].width)]
    return (
        Declaration(layout, naming=[0], samples=samples, set_aside=counters) if counters else None
    )


def _counters(names: list[str]) -> dict[int, str]:
    is_old = "no_feature" in names
    return {
        j: _WHAT
        for j, name in enumerate(names)
        if _COUNTER.fullmatch(name) or (is_old and name in ("ambiguous", "not_aligned"))
    }


HTSEQ = Dialect("HTSeq counts", rf"(.*\t)?(?!no_feature)({_COUNTER.pattern})(\t|$)", _declare)
