"""GCT 1.2 and 1.3. Line 2 counts the genes, the samples and, in 1.3, the annotations of each."""

import re

from selection.tables.files.layout import aligned
from selection.tables.files.records import SEPARATOR, Record
from selection.tables.formats.base import Declaration, Dialect, Text
from selection.tables.messages import Note, Obstacle
from selection.tables.reasons import ABOUT_SAMPLES

_NULL = "-666"  # What is missing.
_NULL_CELL = re.compile(r"\0-666(\.0*)?(\0|$)")
_LOW_CELL = re.compile(rf"(?!{_NULL_CELL.pattern})\0-\d{{3}}")  # Another of -100 or less.


def _declare(text: Text) -> Declaration | None:
    if text.signature > 0 or len(text.records) < 4:
        return None
    _, counts, header, *body = text.records
    sizes = " ".join(counts.cells).split()
    if len(sizes) not in (2, 4) or not all(s.isdecimal() and len(s) < 12 for s in sizes):
        return None
    if len(sizes) == 2:  # In version 1.2 a gene has one annotation, and a sample has none.
        sizes += ["1", "0"]
    n_genes, n_samples, n_gene_annotations, n_sample_annotations = map(int, sizes)
    width = len("\0".join(header.cells).rstrip("\0 ").split("\0"))
    if width <= n_gene_annotations + 1 or len(body) <= n_sample_annotations:
        raise Obstacle(f"The GCT file ends before the values that line {counts.line} declares.")
    found = len(body) - n_sample_annotations, width - 1 - n_gene_annotations
    if found != (n_genes, n_samples):
        text.notes.append(
            Note.of_warning(
                f"The GCT file declares {n_genes:,} variables and {n_samples:,} samples, but has "
                f"{found[0]:,} and {found[1]:,}. It may have been edited, or cut short."
            )
        )
    with_null = _rows_with_null(body, n_sample_annotations, n_gene_annotations + 1, text)
    return Declaration(
        aligned(header, body, width),
        name_columns=[0],
        samples=[range(n_gene_annotations + 1, width)],
        excluded=dict.fromkeys(range(n_sample_annotations), ABOUT_SAMPLES),
        missing_codes=dict.fromkeys([*range(n_sample_annotations), *with_null], [_NULL]),
    )


def _rows_with_null(body: list[Record], first_row: int, first_column: int, text: Text) -> list[int]:
    """Return the rows of values in which -666 stands for a gap."""

    def has(pattern: re.Pattern[str], i: int) -> bool:
        values = body[i].text.split(SEPARATOR, first_column)[-1]
        return pattern.search(SEPARATOR + values) is not None

    rows = range(first_row, len(body))
    with_null = [i for i in rows if has(_NULL_CELL, i)]
    if not (with_null and any(has(_LOW_CELL, i) for i in rows)):
        return with_null
    doubt = (
        f"Took {_NULL} as a value, since others are about as low, as on old arrays. If it marks a "
        f"gap, give --na={_NULL}."
    )
    has_code = text.records[0].cell(0).startswith("#1.3")  # The code came with that version.
    text.notes.append(Note.of_warning(doubt) if has_code else Note(doubt))
    return []


GCT = Dialect("GCT", r"#1\.[23]\s*$", _declare, is_line_based=True)
