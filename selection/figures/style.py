"""Colours, and the finish that all plots share."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SELECTED = "#1f66ad"
OTHER = "#a3a9b0"
LIMIT = "#c2410c"
SERIES = (SELECTED, LIMIT, "#2e8b57", "#7b4ea3", "#b8860b", "#4d555e")


def finish(ax: "Axes", n_columns: int = 4, *, inside: bool = False) -> "Axes":
    """Open the frame. If anything has a label, put a legend above it, or `inside`."""
    ax.spines[["top", "right"]].set_visible(False)
    if ax.get_legend_handles_labels()[0]:
        above: dict[str, Any] = {"loc": "lower right", "bbox_to_anchor": (1, 1), "ncols": n_columns}
        place: dict[str, Any] = {"loc": "best", "handlelength": 1.5} if inside else above
        legend = ax.legend(frameon=False, fontsize=9, **place)
        for text in legend.get_texts():
            text.set_parse_math(False)  # A user's label may hold dollar signs.
    return ax
