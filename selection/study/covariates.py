"""The columns that a study is adjusted for: always in the model, and never tested."""

from typing import Any, NamedTuple

import numpy as np

from dvine.common.arrays import Array
from dvine.common.wording import joined, shown
from selection.solvers.covariates import covariate_basis
from selection.study.factors import RARE, as_table

_MOST_CODES = 12  # A column of this many whole numbers, or fewer, may well number batches.


class Covariates(NamedTuple):
    """Numeric columns, (n, c). A factor is the indicators of all its levels but the first."""

    values: Array
    names: tuple[str, ...]

    @property
    def basis(self) -> Array:
        """Uncorrelated, standardised columns with the same span."""
        return covariate_basis(self.values, len(self.values))


def read_covariates(covariates: Any, n: int) -> tuple[Covariates, list[str]]:
    """Check a column or a table of covariates, or None. Return them, and a note."""
    if covariates is None:
        return Covariates(np.empty((n, 0)), ()), []
    if np.ndim(covariates) == 1:
        is_series = hasattr(covariates, "to_frame")
        covariates = covariates.to_frame() if is_series else np.asanyarray(covariates)[:, None]
    table = as_table(covariates, "covariates")
    if len(table) != n:
        raise ValueError(f"X has {n} rows, but covariates has {len(table)}.")
    columns, names, described = [np.empty((n, 0))], [], []
    for j, name in enumerate(table.columns):
        values, labels = table.X[:, j], table.levels[j] if table.levels else ()
        distinct = np.unique(values)
        if len(distinct) > 1 and not labels and not _are_codes(distinct, n):
            columns.append(values[:, None])
            names.append(name)
            described.append(shown(name))
            continue
        columns.append(1.0 * (values[:, None] == distinct[1:]))
        names += [f"{name}={labels[int(x)] if labels else f'{x:g}'}" for x in distinct[1:]]
        kind = "constant" if len(distinct) == 1 else f"{len(distinct)} levels"
        described.append(f"{shown(name)} ({kind})")
    if len(names) > n / 2:
        raise ValueError(
            f"The covariates take {len(names):,} coefficients, too many for {n:,} rows: "
            f"{joined(described, 12)}. Is one of them an ID?"
        )
    return Covariates(np.hstack(columns), tuple(names)), [f"Adjusted for {joined(described, 30)}."]


def _are_codes(distinct: Array, n: int) -> bool:
    """A coefficient for each value fits a straight line too, so little is lost if they are not."""
    return 2 < len(distinct) <= min(_MOST_CODES, n / (2 * RARE)) and not (distinct % 1).any()
