"""A GEO series matrix: lines about the samples start with !, and the probes are in rows."""

from collections import defaultdict
from itertools import chain, count

from selection.tables.files.layout import Layout, aligned
from selection.tables.files.records import Record
from selection.tables.formats.base import Declaration, Dialect, Text
from selection.tables.messages import Note, Obstacle
from selection.tables.reasons import ABOUT_SAMPLES
from selection.values.numbers import tidy

_ABOUT = ("!Sample_title", "!Sample_source_name", "!Sample_characteristics")


def _declare(text: Text) -> Declaration | None:
    table = [row for row in text.records[text.signature :] if not row.prefix().startswith("!")]
    if not table or table[0].width < 2:
        return None
    if len(table) > 1:
        layout = text.layout(text.signature + 1)
    else:
        layout = aligned(table[0], [], table[0].width)
        text.notes.append(
            Note(
                "The series matrix has no values, as is usual for sequencing. Give the series' "
                "file of counts as the table, and this one as --response-file."
            )
        )
    about = _characteristics(text.records[: text.signature], len(layout.names or ()))
    if not layout.body + about:
        raise Obstacle("The series matrix has no values, and says nothing about its samples.")
    return Declaration(
        Layout(layout.names, layout.body + about),
        name_columns=[0],
        samples=[range(1, len(layout.names or ()))],
        excluded={len(layout.body) + i: ABOUT_SAMPLES for i in range(len(about))},
    )


def _characteristics(records: list[Record], width: int) -> list[Record]:
    """Make a row of each key in cells such as "tissue: lung", and of each line without keys."""
    rows: dict[str, list[str]] = defaultdict(lambda: [""] * width)
    lines: dict[str, int] = {}
    spellings: dict[str, str] = {}  # The first of those that differ only in letter case.
    for record in records:
        if not record.prefix().startswith(_ABOUT):
            continue
        kind = record.cell(0)[1:]
        for j, cell in list(enumerate(record.cells))[1:width]:
            key, colon, value = map(tidy, cell.partition(":"))
            if not (colon and "characteristics" in kind):
                key = kind
                value = tidy(cell)
            elif kind.endswith("ch2"):
                key += " (ch2)"
            if value:
                spelling = spellings.setdefault(key.casefold(), key)
                names = chain([spelling, key], (f"{key} ({k})" for k in count(2)))
                name = next(name for name in names if not rows[name][j])  # A key may come twice.
                rows[name][j] = value
                lines[name] = record.line
    return [Record.of(lines[key], [key, *cells[1:]]) for key, cells in rows.items()]


GEO = Dialect("a GEO series matrix", r"!series_matrix_table_begin", _declare, is_line_based=True)
