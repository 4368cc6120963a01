"""Pictures of a fitted selector, as in the report. They need matplotlib: the extra ``plot``.

Each function draws on `ax`, or on a new figure, and returns the Axes. The report's map of the vine
is `knockoffs.plots.knockoff_vine`.
"""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from dvine.common.arrays import Indices
from dvine.common.validation import as_count
from dvine.common.wording import printable
from dvine.display.canvas import axes
from knockoffs import Diagnosis
from selection.figures.estimates import forest, power, volcano
from selection.figures.outcome import against_outcome
from selection.figures.style import LIMIT, OTHER, SELECTED, finish
from selection.record import Selection, selection_of
from selection.selector import KnockoffSelector

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = [
    "against_outcome",
    "audit",
    "diagnostics",
    "e_values",
    "forest",
    "power",
    "statistics",
    "volcano",
]

_MOST_NAMED = 50


def e_values(
    selector: KnockoffSelector | Selection, *, top: int | None = 50, ax: "Axes | None" = None
) -> "Axes":
    """Plot the rule's scores, largest first, against the cut-off. e-BH's scores are the e-values.

    The dotted curve is the bar for each rank k; e-BH's is p / (level k). The last to reach it
    sets the cut-off; if none does, there is no cut-off and nothing is selected.

    Parameters
    ----------
    selector : KnockoffSelector or Selection
        Fitted.
    top : int or None, default 50
        How many variables to show; more if needed to pass the last selected one. None for all.
    ax : matplotlib Axes, optional

    Returns
    -------
    matplotlib Axes
    """
    selection = selection_of(selector)
    order = _ranked(selection, top)
    rule = selection.run.rule
    ax = axes(ax, 9, 4)
    ranks = np.arange(1, len(order) + 1)
    values = selection.scores[order]
    for chosen, style in _groups(selection, order):
        ax.bar(ranks[chosen], values[chosen], **style)
    bars = selection.bars[: len(order)]
    ax.plot(ranks[: len(bars)], bars, ":", color="0.25", label="needed at each rank")
    if selection.support.any():
        label = f"cut-off, {selection.cutoff:{rule.score_format}}"
        ax.axhline(selection.cutoff, color=LIMIT, label=label)
    highest = max(values.max(), np.nan_to_num(bars[-1], posinf=0), 1e-9)
    ax.set(ylabel=rule.score_name, ylim=(min(0, values.min()), 1.25 * highest))
    return finish(_name_variables(ax, selection, order))


def statistics(
    selector: KnockoffSelector | Selection, *, top: int | None = 50, ax: "Axes | None" = None
) -> "Axes":
    """Plot the median, the quartiles and the range of each variable's W across the draws.

    Parameters
    ----------
    selector, top, ax
        As in `e_values`.

    Returns
    -------
    matplotlib Axes
    """
    selection = selection_of(selector)
    order = _ranked(selection, top)
    ax = axes(ax, 9, 4)
    ranks = np.arange(1, len(order) + 1)
    quantiles = np.quantile(selection.statistics[:, order], [0, 0.25, 0.5, 0.75, 1], axis=0)
    width = np.clip(300 / len(order), 1, 7)
    ax.axhline(0, color="0.25", linewidth=0.8)
    for chosen, style in _groups(selection, order):
        low, lower, median, upper, high = quantiles[:, chosen]
        ax.vlines(ranks[chosen], low, high, color=style["color"], linewidth=min(1, width / 3))
        ax.vlines(ranks[chosen], lower, upper, linewidth=width, **style)
        ax.plot(ranks[chosen], median, "_", color="black", markersize=width + 2)
    ax.set_ylabel(f"W across {len(selection.statistics)} draws")
    return finish(_name_variables(ax, selection, order))


def audit(selector: KnockoffSelector | Selection, *, ax: "Axes | None" = None) -> "Axes":
    """Plot the audited FDR and power at each nominal level, with two standard errors.

    Parameters
    ----------
    selector : KnockoffSelector or Selection
        Fitted, with an audit.
    ax : matplotlib Axes, optional

    Returns
    -------
    matplotlib Axes
    """
    selection = selection_of(selector)
    if selection.audit is None:
        raise ValueError("This selector has no audit: it needs audit=True and oversample=False.")
    ax = axes(ax, 9, 3.6)
    levels = np.union1d(selection.fdr * np.linspace(0.2, 3, 15), [selection.level])
    levels = levels[levels < selection.run.rule.highest_level]
    audits = [selection.audit.at(level) for level in levels]
    curves = [("real FDR", LIMIT, [(a.fdr, a.fdr_se) for a in audits])]
    if len(selection.audit.planted):
        curves.append(("power", SELECTED, [(a.power, a.power_se) for a in audits]))
    for label, colour, estimates in curves:
        mean, error = np.transpose(estimates)
        ax.plot(levels, mean, color=colour, label=label)
        ax.fill_between(levels, mean - 2 * error, mean + 2 * error, color=colour, alpha=0.15, lw=0)
    ax.axhline(selection.fdr, color="0.25", linestyle=":", label="target FDR")
    ax.axvline(selection.level, color="0.25", linewidth=0.8, label="level used")
    ax.set(xlabel="nominal level", ylabel="on planted signals", ylim=(-0.01, 1.02))
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter(lambda share, _: f"{100 * share:.3g}%")
    return finish(ax)


def diagnostics(diagnosis: Diagnosis, *, ax: "Axes | None" = None) -> "Axes":
    """Plot each variable's largest correlation gap against its correlation with its knockoff.

    High up, the knockoff is a poor imitation. Far to the right, it is so like the variable that
    the variable can hardly be selected.

    Parameters
    ----------
    diagnosis : Diagnosis
        From `knockoffs.diagnose`.
    ax : matplotlib Axes, optional

    Returns
    -------
    matplotlib Axes
    """
    ax = axes(ax, 9, 3.6)
    gaps = np.abs(diagnosis.correlation_gap).max(axis=0)
    ax.scatter(diagnosis.own_correlation, gaps, 16, SELECTED, alpha=0.7, linewidths=0)
    ax.set_xlim(min(0, diagnosis.own_correlation.min()) - 0.03, 1.03)
    ax.set_ylim(0, max(0.5, 1.1 * gaps.max()))
    ax.set(xlabel="correlation with own knockoff", ylabel="largest correlation gap")
    return finish(ax)


def _ranked(selection: Selection, top: int | None) -> Indices:
    order = selection.leaders
    if top is None:
        return order
    n_selected = int(selection.support[order].sum())
    return order[: max(as_count(top, "top", 1), math.ceil(1.25 * n_selected))]


def _groups(selection: Selection, order: Indices) -> list[tuple[Any, dict[str, Any]]]:
    chosen = selection.support[order]
    groups = [(chosen, SELECTED, "selected"), (~chosen, OTHER, "not selected")]
    return [(mask, {"color": c, "label": label}) for mask, c, label in groups if mask.any()]


def _name_variables(ax: "Axes", selection: Selection, order: Indices) -> "Axes":
    hypotheses = selection.run.hypotheses
    if len(order) <= _MOST_NAMED:
        names = hypotheses.test_names
        labels = [printable(names[j], 22) for j in order]
        ax.set_xticks(np.arange(1, len(order) + 1), labels, rotation=90, size=8, parse_math=False)
    p = len(selection.leaders)
    label = f"{hypotheses.noun}s, ranked by {selection.run.rule.score_name}"
    if len(order) < p:
        label += f" (the first {len(order)} of {p})"
    ax.set(xlabel=label, xlim=(0.2, len(order) + 0.8))
    return ax
