"""The forest plot, the volcano plot and the curves of power."""

from typing import TYPE_CHECKING, Any

import numpy as np

from dvine.common.wording import printable
from dvine.display.canvas import axes
from selection.analyses.marginal import LEVEL
from selection.figures.style import LIMIT, OTHER, SELECTED, SERIES, finish
from selection.power import ENOUGH_POWER, Power
from selection.record import Selection, selection_of
from selection.selector import KnockoffSelector

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_IN_FOREST = 30
_NAMED_IN_VOLCANO = 6
_SMALLEST_P = 1e-300


def forest(selector: KnockoffSelector | Selection, *, ax: "Axes | None" = None) -> "Axes":
    """Plot the first 30 effects of the selected variables, with their 95% intervals.

    A measurement's effect is for one standard deviation, and that of a two-valued term for one
    unit.

    Parameters
    ----------
    selector : KnockoffSelector or Selection
        Fitted.
    ax : matplotlib Axes, optional

    Returns
    -------
    matplotlib Axes
    """
    effects = selection_of(selector).effects
    if effects is None or np.isnan(effects.coef).all():
        raise ValueError("This selection has no effects to plot.")
    shown = np.flatnonzero(~np.isnan(effects.coef))[:MOST_IN_FOREST]
    per_unit = [effects.lower, effects.estimate, effects.upper]
    per_sd = [effects.lower_per_sd, effects.estimate_per_sd, effects.upper_per_sd]
    lower, estimate, upper = np.where(effects.is_binary, per_unit, per_sd)[:, shown]

    ax = axes(ax, 7, forest_height(len(shown)))
    places = np.arange(len(shown))
    ax.hlines(places, lower, upper, color=SELECTED)
    ax.plot(estimate, places, "s", color=SELECTED, markersize=5)
    ax.set_yticks(places, [printable(effects.names[k], 36) for k in shown], parse_math=False)
    ax.set_ylim(len(shown) - 0.4, -0.6)
    step = "per SD (per unit, if it has two values)" if effects.is_binary[shown].any() else "per SD"
    _effect_axis(ax, effects.kind, step)
    return finish(ax)


def forest_height(n_effects: int) -> float:
    """Return a forest plot's height in inches."""
    return 0.9 + 0.28 * min(n_effects, MOST_IN_FOREST)


def volcano(selector: KnockoffSelector | Selection, *, ax: "Axes | None" = None) -> "Axes":
    """Plot each variable's marginal p-value against its marginal estimate, if it has one.

    Parameters
    ----------
    selector : KnockoffSelector or Selection
        Fitted.
    ax : matplotlib Axes, optional

    Returns
    -------
    matplotlib Axes
    """
    selection = selection_of(selector)
    found = selection.associations
    if found is None or np.isnan(found.coef).all():
        raise ValueError("This selection has no marginal estimates to plot.")
    x = found.estimate_per_sd
    heights = -np.log10(np.maximum(found.p_values, _SMALLEST_P))
    is_associated = found.q_values <= LEVEL
    groups = [
        (~is_associated & ~selection.support, OTHER, 14, "neither"),
        (is_associated & ~selection.support, LIMIT, 14, f"associated (q ≤ {LEVEL:g})"),
        (selection.support, SELECTED, 36, "selected"),
    ]
    ax = axes(ax, 7, 4)
    for chosen, colour, size, label in groups:
        if chosen.any():
            style: dict[str, Any] = {
                "linewidths": 0,
                "alpha": 0.8,
                "rasterized": chosen.sum() > 1000,
            }
            ax.scatter(x[chosen], heights[chosen], size, colour, label=label, **style)
    _effect_axis(ax, found.kind, "per SD, one variable at a time")
    ax.set(ylabel="−log₁₀ p", ylim=(0, 1.12 * max(heights.max(), 2)))
    ax.margins(x=0.12)

    # Names go to the highest points, as long as they do not collide.
    named: list[int] = []
    widths = (found.coef * found.deviation) / np.nanmax(np.abs(found.coef * found.deviation))
    for j in np.lexsort((-heights, ~selection.support))[:50]:
        is_near = (np.abs(widths[named] - widths[j]) < 0.3) & (
            np.abs(heights[named] - heights[j]) < 0.05 * heights.max()
        )
        is_notable = (is_associated[j] or selection.support[j]) and np.isfinite(x[j])
        if is_notable and not is_near.any() and len(named) < _NAMED_IN_VOLCANO:
            named.append(j)
            place: dict[str, Any] = {
                "xytext": (0, 4),
                "textcoords": "offset points",
                "ha": "center",
            }
            name = printable(found.names[j], 16)
            ax.annotate(name, (x[j], heights[j]), size=8, parse_math=False, **place)
    return finish(ax)


def power(found: Power, *, ax: "Axes | None" = None) -> "Axes":
    """Plot the power against the size of an effect, for each number of rows.

    Parameters
    ----------
    found : Power
        From `selection.detectable`.
    ax : matplotlib Axes, optional

    Returns
    -------
    matplotlib Axes
    """
    ax = axes(ax, 7, 3.4)
    for k, n in enumerate(found.rows):
        colour = SERIES[k % len(SERIES)]
        label = f"{n:,} rows" + (" (extrapolated)" if n > found.n_observed else "")
        margin = 2 * found.power_se[k]
        ax.plot(found.effects, found.power[k], ".-", color=colour, label=label)
        band = np.clip([found.power[k] - margin, found.power[k] + margin], 0, 1)
        ax.fill_between(found.effects, *band, color=colour, alpha=0.15, linewidth=0)
    ax.axhline(ENOUGH_POWER, color="0.25", linestyle=":")
    _effect_axis(ax, found.kind, "per SD")
    ax.set(ylabel="power", ylim=(0, 1.02))
    ax.yaxis.set_major_formatter(lambda share, _: f"{share:.0%}")
    return finish(ax, 3)


def _effect_axis(ax: "Axes", kind: str, step: str) -> None:
    """Mark "no effect". A ratio gets a logarithmic axis, with plain numbers on it."""
    from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

    ax.axvline(0 if kind == "slope" else 1, color="0.25", linewidth=0.8)
    ax.set_xlabel(f"{kind}, {step}")
    if kind == "slope":
        return
    ax.set_xscale("log")
    low, high = ax.get_xlim()
    if high / low < 8:
        ax.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    elif high / low < 1000:
        ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    ax.xaxis.set_major_formatter(lambda ratio, _: f"{ratio:g}")
    ax.xaxis.set_minor_formatter(NullFormatter())
    ax.tick_params(axis="x", which="minor", bottom=False)
