"""A small vine's trees, one above the other. One tree's edges are the next one's nodes."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from dvine.bicop import Bicop
from dvine.common.arrays import Array, Indices
from dvine.common.wording import printable
from dvine.display import canvas
from dvine.display.text import name_list
from dvine.packed_vine import PackedVine

if TYPE_CHECKING:
    from matplotlib.axes import Axes

INK = "#1f4e79"
_CENTRED: dict[str, Any] = {"ha": "center", "va": "center", "parse_math": False}
_NODE = {"boxstyle": "round,pad=0.35", "facecolor": "#e8f0f8", "edgecolor": INK}
_LABEL = {"boxstyle": "round,pad=0.1", "facecolor": "white", "edgecolor": "none"}


def path_trees(vine: PackedVine, trees: Sequence[Sequence[Bicop]], ax: "Axes | None") -> "Axes":
    """Draw each tree of a D-vine as a row."""
    d = vine.dim
    path, width = _short_names(vine)
    ax = canvas.axes(ax, 0.8 + (1 + 0.08 * width) * d, 0.4 + 0.95 * len(trees))
    for t, tree in enumerate(trees):
        for e in range(d - t):
            label = _node_label(path[e : e + t + 1], width)
            ax.text(e + t / 2, t + 1, label, bbox=_NODE, **_CENTRED)
        for e, pair in enumerate(tree):
            x = e + t / 2
            colour = _line(ax, [x, x + 1], [t + 1] * 2, pair)
            ax.text(x + 0.5, t + 1.17, canvas.pair_label(pair), color=colour, size=9, **_CENTRED)
            if pair.family != "indep":
                ax.text(x + 0.5, t + 0.82, f"τ = {pair.tau:.2f}", color=colour, size=9, **_CENTRED)
    _frame(ax, np.arange(1.0, len(trees) + 1), (-0.4, d - 0.6), (0.5, len(trees) + 0.5))
    return ax


def regular_trees(vine: PackedVine, trees: Sequence[Sequence[Bicop]], ax: "Axes | None") -> "Axes":
    """Draw each tree of a regular vine from left to right, with its branches in rows."""
    structure = vine.structure
    names, width = _short_names(vine)
    links = [structure.nodes_joined(t) for t in range(len(trees))]
    layouts = [_layout(joined) for joined in links]
    floors = np.cumsum([0, *(layout[:, 1].max() + 1.4 for layout in layouts)])
    length = max(layout[:, 0].max() for layout in layouts)
    ax = canvas.axes(ax, 0.8 + (1.1 + 0.08 * width) * (length + 1), 0.4 + 0.7 * floors[-1])
    for t, tree in enumerate(trees):
        points = layouts[t] + [0, floors[t]]
        for node, (x, y) in enumerate(points):
            places = [node]
            if t:
                first, second = structure.conditioned(t - 1, node)
                places = [first, *structure.conditioning(t - 1, node), second]
            label = _node_label([names[place] for place in places], width)
            ax.text(x, y, label, bbox=_NODE, **_CENTRED)
        for ends, pair in zip(points[links[t]], tree, strict=True):
            colour = _line(ax, ends[:, 0], ends[:, 1], pair)
            tau = "" if pair.family == "indep" else f"\nτ = {pair.tau:.2f}"
            x, y = ends.mean(axis=0)
            label = canvas.pair_label(pair) + tau
            ax.text(x, y, label, color=colour, size=8, bbox=_LABEL, **_CENTRED)
    _frame(ax, (floors[:-1] + floors[1:] - 1.4) / 2, (-0.4, length + 0.4), (-0.6, floors[-1] - 0.8))
    return ax


def _layout(links: Indices) -> Array:
    """Return (x, y) for the nodes of a tree: x is the distance from node 0, and a leaf has a row.

    Link e joins node e + 1 to an earlier one, its parent.
    """
    parents = links[:, 0]
    points = np.zeros((len(links) + 1, 2))
    n_rows = 0

    def place(node: int, depth: int) -> None:
        nonlocal n_rows
        children = np.flatnonzero(parents == node) + 1
        for child in children.tolist():
            place(child, depth + 1)
        if len(children):
            points[node] = depth, points[children, 1].mean()
        else:
            points[node] = depth, n_rows
            n_rows += 1

    place(0, 0)
    return points


def _short_names(vine: PackedVine) -> tuple[list[str], int]:
    """Return the names by place, and the width of a node in characters."""
    names = [printable(vine.labels[j], 16) for j in vine.order]
    return names, max(11, *(len(name) + 2 for name in names))


def _line(ax: "Axes", x: Any, y: Any, pair: Bicop) -> str:
    """Draw an edge, and return its colour."""
    colour, style = ("0.55", ":") if pair.family == "indep" else (INK, "-")
    ax.plot(x, y, style, color=colour, lw=1 + 4 * abs(pair.tau))
    return colour


def _frame(
    ax: "Axes", heights: Array, xlim: tuple[float, float], ylim: tuple[float, float]
) -> None:
    ax.set_yticks(heights, [f"tree {t + 1}" for t in range(len(heights))])
    ax.set(xticks=[], xlim=xlim, ylim=ylim, frame_on=False)
    ax.tick_params(length=0)


def _node_label(names: list[str], width: int) -> str:
    """Name a variable, or the edge of the first and last names, in lines of at most `width`."""
    if len(names) == 1:
        return names[0]
    first, *between, last = names
    ends = f"{first}, {last}"
    given = f"| {name_list(between)}" if between else ""
    if len(f"{ends} {given}") <= width:
        return f"{ends} {given}".strip()
    lines = [ends] if len(ends) <= width else [f"{first},", last]
    return "\n".join([*lines, given if len(given) <= width else f"| {len(between)} others"]).strip()
