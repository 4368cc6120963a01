"""GCT 1.2 and 1.3. Line 2 counts the genes, the samples and, in 1.3, the annotations of each."""

from selection.tables.files.layout import aligned
from selection.tables.formats.base import ABOUT_SAMPLES, Declaration, Dialect, Text
from selection.tables.messages import Obstacle

_NULL = "-666"  # An annotation that is missing.


def _declare(text: Text) -> Declaration | None:
    if text.sign > 0 or len(text.records) < 4:
        return None
    _, counts, header, *body = text.records
    sizes = " ".join(counts.cells).split()
    if len(sizes) not in (2, 4) or not all(s.isdecimal() and len(s) < 12 for s in sizes):
        return None
    n_genes, n_samples, n_describing, n_about = map(int, [*sizes, "1", "0"][:4])
    width = len("\0".join(header.cells).rstrip("\0 ").split("\0"))
    if width <= n_describing + 1 or len(body) <= n_about:
        raise Obstacle(f"The GCT file ends before the values that line {counts.line} declares.")
    found = len(body) - n_about, width - 1 - n_describing
    if found != (n_genes, n_samples):
        text.notes.warn(
            f"The GCT file declares {n_genes:,} variables and {n_samples:,} samples, but has "
            f"{found[0]:,} and {found[1]:,}. It may have been edited, or cut short."
        )
    return Declaration(
        aligned(header, body, width),
        naming=[0],
        samples=[range(n_describing + 1, width)],
        set_aside=dict.fromkeys(range(n_about), ABOUT_SAMPLES),
        codes=dict.fromkeys(range(n_about), [_NULL]),
    )


GCT = Dialect("GCT", r"#1\.[23]\s*$", _declare)
