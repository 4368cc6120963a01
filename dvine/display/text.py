"""Tables that show themselves as text in a terminal and as HTML in a notebook."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from html import escape

from dvine.bicop import Bicop, pair_at
from dvine.common.wording import counted, listed, printable
from dvine.families import FAMILIES
from dvine.packed_vine import PackedVine

_EDGE_COLUMNS = ("tree", "pair", "given", "family", "rotation", "parameters", "tau", "tails")
_NUMERIC = {"tree", "rotation", "tau", "loglik", "penalty", "score"}
_NUMERIC |= {"u", "v", "hfunc1", "hfunc2", "logpdf"}


@dataclass(frozen=True, repr=False)
class TextTable:
    """Rows of text under a title, and notes below them."""

    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    notes: Sequence[str] = ()

    def __repr__(self) -> str:
        grid = [self.columns, *self.rows] if self.rows else []
        widths = [max(map(len, column)) for column in zip(*grid, strict=True)]
        pads = [str.rjust if name in _NUMERIC else str.ljust for name in self.columns]
        lines = [
            "  ".join(pad(x, width) for pad, x, width in zip(pads, row, widths, strict=True))
            for row in grid
        ]
        return "\n".join([self.title, *map(str.rstrip, lines), *self.notes])

    def _repr_html_(self) -> str:
        sides = ["right" if name in _NUMERIC else "left" for name in self.columns]

        def line(tag: str, row: Sequence[str]) -> str:
            cells = zip(sides, map(escape, row), strict=True)
            text = "".join(f'<{tag} style="text-align:{side}">{x}</{tag}>' for side, x in cells)
            return f"<tr>{text}</tr>"

        body = "".join(line("td", row) for row in self.rows)
        table = f"<table><thead>{line('th', self.columns)}</thead><tbody>{body}</tbody></table>"
        notes = "".join(f"<p>{escape(note)}</p>" for note in self.notes)
        # The classes keep MathJax from reading a name with dollar signs as a formula.
        return (
            '<div class="tex2jax_ignore mathjax_ignore">'
            f"<p><b>{escape(self.title)}</b></p>{table if body else ''}{notes}</div>"
        )


def name_list(names: Sequence[str], width: int = 24) -> str:
    """Join names. Of more than three, give the first, the last and their number."""
    if len(names) <= 3:
        return ", ".join(printable(name, width) for name in names)
    return f"{printable(names[0], width)} ... {printable(names[-1], width)} ({len(names)})"


def pair_cells(pair: Bicop) -> list[str]:
    """Return the family, the rotation, the parameters and tau."""
    values = [f"df {pair.n_params:.1f}"] if pair.family == "tll" else map(_number, pair.params)
    return [pair.family, str(pair.rotation), ", ".join(values), f"{pair.tau:.3f}"]


def _number(x: float) -> str:
    """Return three digits, or more where three would round to 1: the end of many ranges."""
    return f"{x:.8g}" if f"{abs(x):.3g}" == "1" else f"{x:.3g}"


def vine_table(vine: PackedVine, max_rows: int | None) -> TextTable:
    """Tabulate a vine's dependent edges, lowest trees first."""
    edges = vine.edges
    rows = []
    for k in range(len(edges))[:max_rows]:
        pair = pair_at(edges, k)
        variables = vine.edge_variables(edges.tree[k], edges.position[k])
        tails = "{:.2f}, {:.2f}".format(*pair.tail_dependence)
        rows.append([str(edges.tree[k] + 1), *map(name_list, variables), *pair_cells(pair), tails])
    notes = []
    if len(rows) < len(edges):
        tally = Counter(edges.code.tolist()).most_common()
        notes = [
            f"... and {len(edges) - len(rows):,} more, up to tree {edges.tree.max() + 1}; "
            "table() lists them all.",
            "In all: " + ", ".join(f"{n:,} {FAMILIES[code].name}" for code, n in tally) + ".",
        ]
    total = sum(vine.dim - 1 - t for t in range(vine.trunc_lvl))
    if vine.atoms:
        notes.append(f"Discrete: {listed(vine.labels[j] for j in sorted(vine.atoms))}.")
    kind = "Regular vine" if vine.regular else "D-vine"
    title = (
        f"{kind} on {counted(vine.dim, 'variable')}, {counted(vine.trunc_lvl, 'tree')}: "
        f"{len(edges):,} of {counted(total, 'edge')} dependent"
    )
    return TextTable(title, _EDGE_COLUMNS, rows, notes)
