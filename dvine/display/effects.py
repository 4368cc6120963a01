"""Predicted quantiles against each covariate."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from dvine.common.arrays import Array
from dvine.common.frames import Column
from dvine.common.wording import percent, printable
from dvine.display import canvas

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_BINS = 12
_FEW_TICKS = 5
_PANELS_IN_A_ROW = 4


def draw(X: Array, columns: Sequence[Column], predicted: Array, levels: Array) -> "Figure":
    """Draw (n, m) quantiles against each of the (n, k) covariates, with their means in bins."""
    wide = min(len(columns), _PANELS_IN_A_ROW)
    high = -(-len(columns) // wide)
    figure = canvas.figure(0.9 + 2.7 * wide, 0.5 + 2.4 * high)
    panels = figure.subplots(high, wide, sharey=True, squeeze=False).ravel()
    for ax, column, x in zip(panels, columns, X.T, strict=False):
        cuts = np.unique(x)
        if len(cuts) > _BINS:
            cuts = np.unique(np.quantile(x, np.arange(_BINS) / _BINS, method="lower"))
        bins = np.searchsorted(cuts, x, "right") - 1
        sizes = np.bincount(bins)
        for k, (level, y) in enumerate(zip(levels, predicted.T, strict=True)):
            ax.scatter(x, y, s=5, color=f"C{k}", alpha=0.15, lw=0)
            means = np.bincount(bins, x) / sizes, np.bincount(bins, y) / sizes
            ax.plot(*means, ".-", color=f"C{k}", label=percent(level))
        if column.levels is not None:
            labels = [printable(str(level), 12) for level in column.levels]
            ax.set_xticks(range(len(labels)), labels, parse_math=False)
        elif len(cuts) <= _FEW_TICKS:
            ax.set_xticks(cuts)
        ax.set_xlabel(printable(str(column.name), 24), parse_math=False)
    for ax in panels[len(columns) :]:
        ax.remove()
    figure.supylabel("predicted quantile", size="medium")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=5)
    return figure
