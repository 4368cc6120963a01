"""Variables that are another record of the response, and so a perfect but useless discovery.

One measure finds a copy, a change of units, a threshold and a recoding alike. Put the rows in the
order of b. If a is a function of b, it barely changes from one row to the next; if it is unrelated,
it jumps as between any two rows. The *roughness* is the ratio of those two steps, in ranks. It is
1 - ξ of Chatterjee (2021, A new coefficient of correlation), less what even a straight line has.

A marker that merely separates two classes is no function of them: it still jumps within each.
"""

import math
from typing import NamedTuple

import numpy as np

from dvine.common.arrays import Array, Indices
from dvine.common.wording import joined
from selection.responses.encoding import Response
from selection.study.factors import level_counts
from selection.study.table import Table
from selection.values.events import is_status, names_an_entry

_SMOOTH = 0.1  # The roughness of a correlation of 0.995, or of a 0/1 copy with 2.5% of errors.
_ROWS_PER_LEVEL = 4  # A column with so many rows for each of its values has levels.
_CHANCE = 1e-3  # That any variable of a table passes for a copy by luck.
_MOST_ROWS = 2000
_MOST_SUSPECTS = 60  # Of each kind. It keeps the cost low in a wide table.
_SCREENED_ROWS = 200
_FEWEST_LATER = 20  # Rows that chance would put after the time, before it is odd that none is.


class Leak(NamedTuple):
    """A variable, and how it gives the response away."""

    column: int
    how: str


def find_leaks(table: Table, response: Response) -> list[Leak]:
    """Find the variables that repeat the response, or its time or its event."""
    rows = np.random.default_rng(0).permutation(len(table))[:_MOST_ROWS]  # It breaks ties, too.
    y = response.values[rows]
    parts = _parts(y)
    leaks = []
    for j in _suspects(table, rows, parts).tolist():
        x = table.X[rows, j]
        if table.gaps is not None:
            x[table.gaps[rows, j]] = np.nan
        how = _relation(x, parts, table.shape[1])
        if how is None and y.ndim == 2:
            how = _other_outcome(table.columns[j], x, y[:, 0])
        if how is not None:
            leaks.append(Leak(j, how))
    return leaks


def leakage_warning(table: Table, leaks: list[Leak]) -> str | None:
    """Return one warning for all the leaks, if there are any."""
    if not leaks:
        return None
    causes = [f"{table.columns[j]!r} {how}" for j, how in leaks]
    return (
        f"The response may be among the variables: {joined(causes, 8, '; ')}. Another record of "
        "the outcome is a sure but useless discovery, and hides the real ones. If that is what it "
        "is, leave it out (--drop)."
    )


def _parts(y: Array) -> dict[str, Array]:
    """Return what a variable may repeat, by name."""
    if y.ndim == 1:
        return {"the response": y}
    times, events = y.T
    both = _ranks(times) + len(y) * events
    return {"the event": events, "the time": times, "the time and the event": both}


def _suspects(table: Table, rows: Indices, parts: dict[str, Array]) -> Indices:
    """Choose the columns to examine: the smoothest, and those whose values hide how smooth."""
    if table.shape[1] <= _MOST_SUSPECTS:
        return np.arange(table.shape[1])
    suspects = [np.flatnonzero(level_counts(table) > 0)]
    if table.gaps is not None:
        n_gaps = table.gaps.sum(axis=0)
        suspects.append(np.argsort(-n_gaps, kind="stable")[: np.count_nonzero(n_gaps)])
    for part in parts.values():
        step = math.ceil(len(rows) / _SCREENED_ROWS)
        ordered = table.X[rows[np.argsort(part, kind="stable")][::step]]
        with np.errstate(all="ignore"):  # A constant column gets NaN, which is sorted last.
            near = np.abs(ordered[1:] - ordered[:-1]).sum(axis=0)
            suspects.append(np.argsort(near / np.ptp(ordered, axis=0), kind="stable"))
    return np.unique(np.concatenate([columns[:_MOST_SUSPECTS] for columns in suspects]))


def _relation(x: Array, parts: dict[str, Array], n_variables: int) -> str | None:
    """Say how a column, with NaN for a gap, follows from a part of the response, or fixes it."""
    is_gap = np.isnan(x)
    known = x[~is_gap]
    has_levels = _has_levels(known)
    for name, part in parts.items():
        if _is_function(known, part[~is_gap], n_variables):
            return f"is a copy or a function of {name}"
        if has_levels and _has_levels(part) and _is_function(part[~is_gap], known, n_variables):
            return f"determines {name}"
        if is_gap.any() and _is_function(is_gap.astype(np.float64), part, n_variables):
            return f"has gaps that follow from {name}"
    return None


def _other_outcome(name: str, x: Array, times: Array) -> str | None:
    """Tell the status or the time of another endpoint, such as a relapse before death."""
    is_known = ~np.isnan(x)
    known = x[is_known]
    values = np.unique(known)
    if is_status(name.partition("=")[0], values):
        return "is named like the status of an outcome"
    if len(values) > 2 and not names_an_entry(name) and (known <= times[is_known]).all():
        n_later_by_chance = np.searchsorted(np.sort(times[is_known]), known).mean()
        if n_later_by_chance >= _FEWEST_LATER:
            return "is never above the time, like another time of the same follow-up"
    return None


def _is_function(a: Array, b: Array, n_variables: int) -> bool:
    """Tell whether a is nearly a function of b, and has too many arrangements to be so by luck."""
    n = len(a)
    n_unusual = min(n - np.unique(a, return_counts=True)[1].max(initial=0), n // 2)
    if math.comb(n, int(n_unusual)) < n_variables / _CHANCE:
        return False
    return _roughness(a, b) <= _SMOOTH


def _roughness(a: Array, b: Array) -> float:
    n = len(a)
    order = np.argsort(b, kind="stable")
    ranks = _ranks(a)[order]
    steps = np.abs(np.diff(ranks))
    if _has_levels(b):  # From one level to the next, a function may jump as it likes.
        near = steps[np.diff(b[order]) == 0].mean()
    else:
        near = (steps.sum() - np.ptp(ranks)) / (n - 1)
    # This is the mean distance between any two of the ranks.
    far = 2 * np.sort(ranks) @ (2 * np.arange(n) - n + 1) / (n * (n - 1))
    return float(near / far)


def _has_levels(values: Array) -> bool:
    return _ROWS_PER_LEVEL * len(np.unique(values)) <= len(values)


def _ranks(values: Array) -> Array:
    """Count the smaller values."""
    return np.searchsorted(np.sort(values), values).astype(np.float64)
