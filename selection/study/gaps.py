"""Gaps among the variables and the covariates: refuse them, or fill them without a look at y."""

from dataclasses import replace

import numpy as np

from dvine.common.arrays import Array, Mask
from dvine.common.wording import counted, listed
from knockoffs.gaussian.imputation import conditional_means
from knockoffs.layout import Indicators
from selection.messages import FDRWarning, warn_user
from selection.study.codes import are_codes
from selection.study.factors import level_counts
from selection.study.fills import FILLS, MEDIAN_WARNING, fill_with_medians
from selection.study.table import Table

_MIN_REPEATS = 5  # Of a value, and four times those of any other, before it passes for a fill.


def without_gaps(table: Table, covariates: Table | None, missing: str) -> tuple[Table, list[str]]:
    """Apply the selector's option `missing`. Return the table with its covariates, and a note."""
    table = replace(table, covariates=covariates)
    parts = {"X": table} if covariates is None else {"X": table, "covariates": covariates}
    if missing == "error":
        for name, part in parts.items():
            _require_no_gaps(part, name)
        return table, []
    n_gaps = sum(int(np.isnan(part.X).sum()) for part in parts.values())
    if n_gaps == 0:
        if table.fill not in (None, missing):
            warn_user(
                f"missing={missing!r} applies to NaN, but read_table has already filled each gap "
                f"with {FILLS[str(table.fill)]}. Give that option to read_table."
            )
        return table, []
    if missing == "median":
        warn_user(f"{MEDIAN_WARNING} Use missing='model'.", FDRWarning)
    return filled(table, missing), [
        f"Filled {counted(n_gaps, 'missing cell')} with {FILLS[missing]}."
    ]


def filled(table: Table, fill: str) -> Table:
    """Fill the NaN and the remembered gaps of a table and its covariates, in one of the `FILLS`."""
    parts = [table] if table.covariates is None else [table, table.covariates]
    gaps = np.hstack([_gaps_of(part) for part in parts])
    X = np.where(gaps, np.nan, np.hstack([part.X for part in parts]))
    names = np.concatenate([part.columns for part in parts])
    if gaps.all(axis=0).any():
        raise ValueError(f"These columns have no value at all: {listed(names[gaps.all(axis=0)])}.")
    levels = np.concatenate([level_counts(part) for part in parts])
    p = table.shape[1]
    if fill == "median":
        fill_with_medians(X, levels)
    else:
        is_variable = np.arange(len(levels)) < p
        X = _filled_by_model(X, levels > 0, is_variable, is_censored=fill == "below")

    def with_values(part: Table, columns: slice) -> Table:
        return replace(
            part, X=np.ascontiguousarray(X[:, columns]), gaps=gaps[:, columns], fill=fill
        )

    covariates = None if table.covariates is None else with_values(table.covariates, slice(p, None))
    return replace(with_values(table, slice(p)), covariates=covariates)


def completed(table: Table) -> Table:
    """Return the table that the audit takes for the truth: where a constant fills gaps, refilled.

    The gaps of a table that came filled are known only by their one repeated value.
    """
    gaps = table.gaps if table.fill == "median" else None
    if table.fill is None:
        gaps = _repeated_middle_values(table.X) & (level_counts(table) == 0)
    if gaps is None or not gaps.any():
        return table
    return filled(replace(table, gaps=gaps), "model")


def has_third_value(X: Array) -> Mask:
    """Tell which columns take more than two values, their NaN aside."""
    is_between = (np.nanmin(X, axis=0) < X) & (np.nanmax(X, axis=0) > X)
    return np.asarray(is_between.any(axis=0))


def _gaps_of(table: Table) -> Mask:
    return np.isnan(table.X) if table.gaps is None else np.isnan(table.X) | table.gaps


def _require_no_gaps(table: Table, name: str) -> None:
    gaps = np.isnan(table.X)
    if not gaps.any():
        return
    row, j = np.argwhere(gaps)[0].tolist()
    if level_counts(table)[j]:
        raise ValueError(
            f"Column {table.columns[j]!r} of {name} has a missing value in row {row}. Give "
            "missing='model' to fill it, or make 'missing' a level."
        )
    label = j if table.columns[j] == f"x{j}" else table.columns[j]
    raise ValueError(
        f"{name} contains NaN in column {label!r}, row {row}. Give missing='model' to fill each "
        "gap from the rest of its row, or missing='below' for values under a detection limit."
    )


def _filled_by_model(X: Array, is_factor: Mask, is_variable: Mask, *, is_censored: bool) -> Array:
    """A factor, or a covariate that numbers batches, gets its likeliest value."""
    gaps = np.isnan(X)
    values = {}
    for j in np.flatnonzero(is_factor | ~is_variable).tolist():
        distinct = np.unique(X[~gaps[:, j], j])
        if is_factor[j] or are_codes(distinct, len(X)):
            values[j] = distinct
    codes = X.copy()
    levels = np.zeros(X.shape[1], np.int64)
    for j, distinct in values.items():
        codes[:, j] = np.searchsorted(distinct, X[:, j])
        levels[j] = len(distinct)

    indicators = Indicators(levels)
    columns = np.where(gaps[:, indicators.owner], np.nan, indicators.expand(codes))
    # A column of two values, such as yes and no, has no detection limit.
    has_limit = is_variable & ~is_factor & has_third_value(X) & is_censored
    means = conditional_means(columns, has_limit[indicators.owner])
    result = means[:, indicators.starts]
    for j, distinct in values.items():
        shares = means[:, indicators.owner == j]
        likeliest = shares.argmax(axis=1) if len(distinct) > 2 else shares[:, 0] > 0.5
        result[:, j] = distinct[likeliest.astype(np.int64)]
    return result


def _repeated_middle_values(X: Array) -> Mask:
    """Find the cells that share one value near the middle of a column of otherwise rare values."""
    n = len(X)
    ordered = np.sort(X, axis=0)
    found = np.zeros(X.shape, bool)
    repeats = (ordered[_MIN_REPEATS - 1 :] == ordered[: 1 - _MIN_REPEATS]).any(axis=0)
    for j in np.flatnonzero(repeats).tolist():
        values, counts = np.unique(ordered[:, j], return_counts=True)
        commonest = counts.argmax()
        others = np.delete(counts, commonest)
        share_below = counts[:commonest].sum() / max(others.sum(), 1)
        if len(values) > n / 4 and counts.max() >= 4 * others.max() and 0.25 < share_below < 0.9:
            found[:, j] = X[:, j] == values[commonest]
    return found
