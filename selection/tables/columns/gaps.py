"""Missing cells among the variables and the covariates: refuse, drop or fill."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dvine.common.wording import counted, listed, percent
from selection.tables.columns.variables import Variable
from selection.tables.messages import Notes, Obstacle, setting
from selection.tables.options import Options

_MOSTLY = 0.5  # A column with more gaps than this share is mostly empty.


class Gaps(NamedTuple):
    """Where some columns have gaps."""

    counts: NDArray[np.intp]  # For each column.
    in_row: NDArray[np.bool_]


def gappy_columns(shares: NDArray[np.float64], options: Options) -> dict[int, str]:
    """Return the positions of the variables whose share of gaps is too large, with the reason."""
    if options.missing == "drop-columns":
        return dict.fromkeys(np.flatnonzero(shares).tolist(), "missing cells")
    if options.max_missing is None:
        return {}
    reason = f"over {percent(options.max_missing)} missing"
    return dict.fromkeys(np.flatnonzero(shares > options.max_missing).tolist(), reason)


def rows_to_keep(
    gaps: Gaps, variables: Sequence[Variable], options: Options, notes: Notes
) -> NDArray[np.bool_]:
    """Apply the policy to the gaps that are left. "median" keeps them all, for `fill`."""
    counts, complete = gaps.counts, ~gaps.in_row
    if complete.all() or options.missing == "median":
        return np.ones_like(complete)
    by_column = _by_column(counts, variables)
    if options.missing == "drop-rows":
        notes.step(f"Dropped {counted(int((~complete).sum()), 'row')} with gaps", f"in {by_column}")
        return complete
    n, p = len(complete), len(counts)
    n_complete, affected = int(complete.sum()), int(np.count_nonzero(counts))
    choices = []
    if n_complete > 1:
        choices.append(f"--missing drop-rows (keeps {n_complete:,} of {counted(n, 'row')})")
    if affected < p:
        choices.append(
            f"--missing drop-columns (keeps {p - affected:,} of {counted(p, 'variable')})"
        )
    cause = (
        f"{counted(int(counts.sum()), 'missing cell')} in {counted(affected, 'column')}: "
        f"{by_column}. Choose {' or '.join([*choices, '--missing median'])}."
    )
    share = options.max_missing
    if 0 < (sparse := np.count_nonzero(counts > _MOSTLY * n)) < p and options.max_missing is None:
        cause += (
            f" --max-missing {_MOSTLY} first leaves out the "
            f"{counted(int(sparse), 'column')} with more gaps than values."
        )
        share = _MOSTLY
    raise Obstacle(
        cause + _level_advice(counts, variables),
        remedy=setting(missing="median", max_missing=share),
    )


def covariate_rows(
    Z: NDArray[np.float64], covariates: Sequence[Variable], options: Options, notes: Notes
) -> NDArray[np.bool_]:
    """Like `rows_to_keep`. A covariate was asked for by name, so it is never dropped."""
    gaps = Gaps(np.isnan(Z).sum(axis=0), np.isnan(Z).sum(axis=1) > 0)
    if gaps.counts.any() and options.missing in ("error", "drop-columns"):
        share = 0.0 if options.missing == "drop-columns" else options.max_missing or _MOSTLY
        raise Obstacle(
            f"Covariates have missing cells: {_by_column(gaps.counts, covariates)}. Choose "
            f"--missing drop-rows (keeps at most {np.sum(~gaps.in_row):,} of "
            f"{counted(len(Z), 'row')}) or --missing median.",
            remedy=setting(missing="median", max_missing=share),
        )
    return rows_to_keep(gaps, covariates, options, notes)


def fill(X: NDArray[np.float64], variables: Sequence[Variable], notes: Notes) -> None:
    """Fill the gaps of `X` in place, with each column's median or its commonest level."""
    counts = np.zeros(len(variables), dtype=np.intp)
    for j in np.flatnonzero(np.isnan(X.min(axis=0, initial=0))).tolist():
        gaps = np.isnan(X[:, j])
        known, counts[j] = X[~gaps, j], gaps.sum()
        if len(variables[j].levels) > 2:
            X[gaps, j] = np.bincount(known.astype(np.int64)).argmax()
        else:  # The lower median is one of the column's own values: 0/1 stays 0/1.
            X[gaps, j] = np.sort(known)[(len(known) - 1) // 2]
    if not counts.any():
        return
    has_factors = any(len(variables[j].levels) > 2 for j in np.flatnonzero(counts).tolist())
    how = "the column's median" + " (a factor's commonest level)" * has_factors
    cells = counted(int(counts.sum()), "missing cell")
    notes.step(f"Filled {cells} with {how}", _by_column(counts, variables))
    if (sparse := counts * (counts > _MOSTLY * len(X))).any():
        notes.warn(
            f"Most of the {len(X):,} values were made up in {_by_column(sparse, variables)}. To "
            f"leave out variables like that, give --max-missing {_MOSTLY}."
            + _level_advice(sparse, variables)
        )


def _by_column(counts: NDArray[np.intp], variables: Sequence[Variable]) -> str:
    affected = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]
    return listed((f"{variables[j].name[:45]} ({counts[j]})" for j in affected), 30)


def _level_advice(counts: NDArray[np.intp], variables: Sequence[Variable]) -> str:
    own = (variables[j] for j in np.flatnonzero(counts).tolist())
    names = [v.name.removesuffix(f"={v.levels[1]}") for v in own if v.spells_its_gaps]
    advice = f" If NA is a level of its own in {listed(names)}, give --na-level and the column."
    return advice if names else ""
