"""What the plots share: axes, labels, and the map of a vine's trees.

On the map the variables stand in a row at height 0, and each edge sits at the height of its tree,
midway between the two variables that it joins.
"""

from typing import TYPE_CHECKING, Any

import numpy as np

from dvine.bicop import Bicop, pair_at
from dvine.common.wording import printable
from dvine.packed_vine import PackedVine

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

LABELLED = 8  # Up to this many variables, a map has room to name each edge's family.
TRUNCATED = {"facecolor": "#f3f3f3", "edgecolor": "#cfcfcf", "hatch": "//", "linewidth": 0}


def axes(ax: "Axes | None", width: float, height: float) -> "Axes":
    """Return `ax`, or the axes of a new figure of this size in inches."""
    return figure(width, height).subplots() if ax is None else ax


def figure(width: float, height: float) -> "Figure":
    """Return a new figure of this size in inches."""
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ImportError('Plots need matplotlib: pip install ".[plot]"') from error
    return pyplot.figure(figsize=(width, height), layout="constrained")


def map_axes(ax: "Axes | None", vine: PackedVine) -> "Axes":
    """Return axes of a size that suits the vine's map."""
    return axes(ax, 7.5, 4.5) if vine.dim < LABELLED else axes(ax, 10, 6)


def pair_label(pair: Bicop) -> str:
    """Return the family and, if there is one, the rotation."""
    return f"{pair.family} {pair.rotation}°" if pair.rotation else pair.family


def frame_map(ax: "Axes", vine: PackedVine, n_trees: int) -> None:
    """Name the variables below a map, and number its trees."""
    from matplotlib.ticker import MaxNLocator

    places = np.arange(0, vine.dim, -(-vine.dim // 40))
    labels = [printable(vine.labels[vine.order[place]], 16) for place in places]
    crowded = len(labels) * (max(map(len, labels)) + 1) > 80
    style: dict[str, Any] = {"rotation": 90, "size": 8} if crowded else {"size": 10}
    ax.set_xticks(places, labels, parse_math=False, **style)
    ticks = MaxNLocator(8, integer=True, steps=[1, 2, 5, 10]).tick_values(0, n_trees)
    ax.set_yticks([1, *(tree for tree in ticks if 1 < tree <= n_trees)])
    ax.set_xlim(-0.3 - vine.dim / 100, vine.dim - 0.7 + vine.dim / 100)
    ax.set_ylim(0.5 - n_trees / 100, n_trees + 0.5)
    some = f" ({len(places)} of {vine.dim} named)" if len(places) < vine.dim else ""
    ax.set(xlabel=f"variables, in the vine's order{some}", ylabel="tree")
    ax.spines[["top", "right"]].set_visible(False)


def shade(ax: "Axes", corners: list[tuple[float, float]], **style: Any) -> Any:
    """Fill a region of the map, given its corners as (first place, second place)."""
    first, second = np.transpose(corners)
    return ax.fill((first + second) / 2, second - first, zorder=0, **style)[0]


def shade_truncated(ax: "Axes", vine: PackedVine) -> Any:
    """Hatch the trees above the truncation level."""
    low = vine.trunc_lvl + 0.5
    end = vine.dim - 0.5
    corners = [(-0.5, low - 0.5), (end - low, end), (-0.5, end)]
    return shade(ax, corners, label=f"truncated: from tree {vine.trunc_lvl + 1}", **TRUNCATED)


def mark_edges(ax: "Axes", vine: PackedVine, n_trees: int) -> None:
    """Mark the dependent edges, coloured by tau, and add the colour bar."""
    from matplotlib.colors import FuncNorm

    edges = vine.edges
    taus = edges.taus
    x = (edges.position + edges.right) / 2
    y = edges.tree + 1
    # Most edges are weak. A square-root scale keeps them visible beside the first tree's.
    root = (lambda t: np.sign(t) * np.sqrt(np.abs(t)), lambda s: s * np.abs(s))
    style: dict[str, Any] = {"cmap": "RdBu_r", "norm": FuncNorm(root, -1, 1)}
    box = ax.get_window_extent()
    room = 60 / ax.figure.dpi * min(box.width / vine.dim, box.height / n_trees)  # In points.
    if vine.dim <= LABELLED:
        marks = ax.scatter(x, y, 0, taus, **style)
        for k, colour in enumerate(marks.to_rgba(taus)):
            ax.text(
                x[k],
                y[k],
                f"{pair_label(pair_at(edges, k))}\n{taus[k]:.2f}",
                ha="center",
                va="center",
                size=8.5,
                color="white" if abs(taus[k]) > 0.35 else "black",
                bbox={"boxstyle": "round", "facecolor": colour, "edgecolor": "0.4"},
            )
    else:
        strongest_last = np.argsort(np.abs(taus))
        x = x[strongest_last]
        y = y[strongest_last]
        taus = taus[strongest_last]
        sparse = len(edges) < vine.dim * n_trees / 8
        side = np.clip(room, 3.5 if sparse else 2, 18)
        style |= {"edgecolors": "0.25", "linewidths": 0.3 if sparse or side > 5 else 0}
        marks = ax.scatter(x, y, side**2, taus, marker="s", rasterized=True, **style)
    ticks = [-1, -0.5, -0.2, -0.05, 0, 0.05, 0.2, 0.5, 1]
    ax.figure.colorbar(marks, ax=ax, label="Kendall's τ", ticks=ticks, format="%g", aspect=30)
