"""Colours, and the finish that all plots share."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SELECTED = "#1f66ad"
OTHER = "#a3a9b0"
LIMIT = "#c2410c"
SERIES = (SELECTED, LIMIT, "#2e8b57", "#7b4ea3", "#b8860b", "#4d555e")


def finish(ax: "Axes", n_columns: int = 4) -> "Axes":
    """Open the frame, and put a legend above it if anything has a label."""
    ax.spines[["top", "right"]].set_visible(False)
    if ax.get_legend_handles_labels()[0]:
        legend = ax.legend(
            loc="lower right", bbox_to_anchor=(1, 1), ncols=n_columns, frameon=False, fontsize=9
        )
        for text in legend.get_texts():
            text.set_parse_math(False)  # A user's label may hold dollar signs.
    return ax
