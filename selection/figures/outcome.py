"""One variable against the response, with nothing adjusted: the data as they are."""

from itertools import product
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.stats import CensoredData, ecdf

from dvine.common.arrays import Array, Mask
from dvine.common.wording import printable
from dvine.display.canvas import axes
from selection.figures.style import SERIES, finish
from selection.record import Selection, selection_of
from selection.results import analysed_table
from selection.selector import KnockoffSelector
from selection.study.table import Table

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FEW_VALUES = 4  # A measurement with so few is shown value by value.
_MOST_POINTS = 1000  # More are drawn as an image.


class _Group(NamedTuple):
    """Some of the rows."""

    label: str
    rows: Mask


def against_outcome(
    selector: KnockoffSelector | Selection, X: ArrayLike, variable: str, *, ax: "Axes | None" = None
) -> "Axes":
    """Plot one variable against the response: for survival times, as Kaplan-Meier curves.

    With a treatment, each arm has its own line.

    Parameters
    ----------
    selector : KnockoffSelector or Selection
        Fitted.
    X : Table or array-like of shape (n, p)
        What it was fitted to.
    variable : str
        Its name.
    ax : matplotlib Axes, optional

    Returns
    -------
    matplotlib Axes
    """
    selection = selection_of(selector)
    if variable not in selection.names:
        raise ValueError(f"There is no variable named {variable!r}.")
    table = analysed_table(selection, X)
    return draw_outcome(selection, table, selection.names.index(variable), ax=axes(ax, 4.5, 3.4))


def draw_outcome(selection: Selection, table: Table, j: int, *, ax: "Axes") -> "Axes":
    """Do the work of `against_outcome`, for column j of the analysed table."""
    run = selection.run
    y = run.y
    if y is None:
        raise ValueError("This selection is from an earlier release, which did not keep y.")
    x = table.X[:, j]
    levels = table.levels[j] if table.levels else ()
    arms = [_Group("", np.ones(len(y), bool))]
    if run.treatment is not None:
        arms = [_Group(arm, run.treatment.codes == k) for k, arm in enumerate(run.treatment.arms)]
    name = printable(table.columns[j], 36)
    target = printable(table.target or "y", 36)
    is_grouped = bool(levels) or len(np.unique(x)) <= _FEW_VALUES

    if y.ndim == 2:
        _kaplan_meier(ax, y, _bins(x, levels, 3 if len(arms) == 1 else 2), arms)
        ax.set_title(name, size=11, parse_math=False)
        labels = (target, "share without the event")
    elif run.classes is None:
        _scatter(ax, x, y, _bins(x, levels, 5), arms, is_grouped)
        labels = (name, target)
    elif is_grouped or len(arms) > 1:
        _shares(ax, y, list(map(str, run.classes)), _bins(x, levels, 3), arms)
        labels = (name, f"share of {target}")
    else:
        classes = [_Group(str(label), y == k) for k, label in enumerate(run.classes)]
        _scatter(ax, y, x, classes, arms, True)
        labels = (target, name)
    ax.set_xlabel(labels[0], parse_math=False)
    ax.set_ylabel(labels[1], parse_math=False)
    return finish(ax, inside=True)


def _bins(x: Array, levels: tuple[str, ...], count: int) -> list[_Group]:
    """Return a factor's levels, a few values, or else up to `count` ranges of equal size."""
    values = np.unique(x)
    if levels or len(values) <= _FEW_VALUES:
        return [_Group(levels[int(v)] if levels else f"{v:g}", x == v) for v in values]
    cuts = np.quantile(x, np.arange(1, count) / count, method="lower")
    codes = np.searchsorted(cuts, x)
    members = [codes == code for code in np.unique(codes)]
    return [_Group(f"{x[rows].min():.4g} to {x[rows].max():.4g}", rows) for rows in members]


def _kaplan_meier(ax: "Axes", y: Array, bins: list[_Group], arms: list[_Group]) -> None:
    for (k, group), (arm, dashes) in product(enumerate(bins), zip(arms, ("-", "--"), strict=False)):
        times, events = y[group.rows & arm.rows].T
        if len(times):
            curve = ecdf(CensoredData.right_censored(times, events == 0)).sf
            label = f"{_joined(group.label, arm.label)} (n = {len(times):,})"
            steps = np.append(0, curve.quantiles), np.append(1, curve.probabilities)
            ax.step(*steps, dashes, where="post", color=_colour(k), label=label)
    ax.set(xlim=(0, None), ylim=(0, 1.02))


def _scatter(
    ax: "Axes", x: Array, y: Array, bins: list[_Group], arms: list[_Group], is_grouped: bool
) -> None:
    """Draw the rows, and a line through each bin's mean. Groups are spread out sideways."""
    if is_grouped:
        x = np.argmax([group.rows for group in bins], axis=0).astype(np.float64)
        _name_groups(ax, bins)
    jitter = np.random.default_rng(0).uniform(-0.15, 0.15, len(x)) if is_grouped else 0.0
    for k, arm in enumerate(arms):
        style: dict[str, Any] = {
            "alpha": 0.35,
            "linewidths": 0,
            "rasterized": len(x) > _MOST_POINTS,
        }
        ax.scatter((x + jitter)[arm.rows], y[arm.rows], 12, _colour(k), **style)
        cells = [group.rows & arm.rows for group in bins]
        means = [(x[rows].mean(), y[rows].mean()) for rows in cells if rows.any()]
        line: dict[str, Any] = {
            "color": _colour(k),
            "markeredgecolor": "white",
            "label": _joined(arm.label),
        }
        ax.plot(*np.transpose(means), "o-", **line)


def _shares(
    ax: "Axes", y: Array, classes: list[str], bins: list[_Group], arms: list[_Group]
) -> None:
    """Draw each class's share of each bin. Of two classes, the positive one says it all."""
    shown = [1] if len(classes) == 2 else range(len(classes))
    for k, (code, arm) in enumerate(product(shown, arms)):
        cells = [group.rows & arm.rows for group in bins]
        shares = [np.mean(y[rows] == code) if rows.any() else np.nan for rows in cells]
        ax.plot(shares, "o-", color=_colour(k), label=_joined(classes[code], arm.label))
    _name_groups(ax, bins)
    ax.set_ylim(0, 1.02)


def _name_groups(ax: "Axes", groups: list[_Group]) -> None:
    labels = [printable(group.label, 20) for group in groups]
    is_crowded = sum(map(len, labels)) > 40
    ax.set_xticks(range(len(labels)), labels, rotation=45 if is_crowded else 0, parse_math=False)
    ax.set_xlim(-0.5, len(labels) - 0.5)


def _joined(*labels: str) -> str:
    return ", ".join(printable(label, 24) for label in labels if label)


def _colour(k: int) -> str:
    return SERIES[k % len(SERIES)]
