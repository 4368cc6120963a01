"""The columns that a study is adjusted for: always in the model, and never tested."""

from typing import Any, NamedTuple

import numpy as np

from dvine.common.arrays import Array
from dvine.common.validation import as_matrix, unmasked
from dvine.common.wording import joined, shown
from selection.adjustment import covariate_basis
from selection.messages import warn_user
from selection.study.codes import are_codes, id_warning, ids_as_factors
from selection.study.factors import as_table, level_counts, read_column
from selection.study.table import Table

_NOT_NAMES = "It takes the columns' values, not their names."
_ROWS_PER_MATCHED_SET = 5  # Fewer, on average.
_FEWEST_SETS = 8


class Covariates(NamedTuple):
    """Numeric columns, (n, c). A factor is the indicators of all its levels but the first."""

    values: Array
    names: tuple[str, ...]

    @classmethod
    def none(cls, n: int) -> "Covariates":
        """Return the covariates of n rows that have none."""
        return cls(np.empty((n, 0)), ())

    @property
    def basis(self) -> Array:
        """Uncorrelated, standardised columns with the same span."""
        return covariate_basis(self.values, len(self.values))


def read_covariates(table: Table | None, n: int, n_units: int) -> tuple[Covariates, list[str]]:
    """Code the complete covariates of n rows, from `n_units` subjects. Return them, and a note."""
    if table is None:
        return Covariates.none(n), []
    columns = [np.empty((n, 0))]
    names = []
    described = []
    for j, name in enumerate(table.columns):
        values = table.X[:, j]
        labels = table.levels[j] if table.levels else ()
        distinct = np.unique(values)
        if len(distinct) > 1 and not labels and not are_codes(distinct, n):
            if warning := id_warning(name, values):
                warn_user(warning)
            columns.append(values[:, None])
            names.append(name)
            described.append(shown(name))
            continue
        columns.append((values[:, None] == distinct[1:]).astype(np.float64))
        names += [f"{name}={labels[int(x)] if labels else f'{x:g}'}" for x in distinct[1:]]
        kind = "constant" if len(distinct) == 1 else f"{len(distinct)} levels"
        described.append(f"{shown(name)} ({kind})")
    if len(names) > n_units / 2:
        raise ValueError(
            f"The covariates take {len(names):,} coefficients, too many for {n_units:,} "
            f"{'rows' if n_units == n else 'subjects'}: {joined(described, 12)}. Is one an ID?"
        )
    return Covariates(np.hstack(columns), tuple(names)), [f"Adjusted for {joined(described, 30)}."]


def pair_column(covariates: Table | None) -> int | None:
    """Find a covariate that names pairs, or other small matched sets."""
    covariates = ids_as_factors(covariates)
    if covariates is None or not covariates.levels:
        return None
    counts = level_counts(covariates)
    is_small = counts.max() > max(len(covariates) / _ROWS_PER_MATCHED_SET, _FEWEST_SETS)
    return int(counts.argmax()) if is_small else None


def covariate_table(covariates: Any, n: int, name: str = "covariates") -> Table | None:
    """Check a user's covariates for n rows. Their gaps are NaN. Messages call them `name`."""
    if covariates is None:
        return None
    table = _as_table(covariates, name)
    if len(table) != n:
        raise ValueError(f"X has {n} rows, but {name} has {len(table)}. {_NOT_NAMES}")
    return table


def _as_table(covariates: Any, name: str) -> Table:
    if isinstance(covariates, str):
        raise ValueError(f"{name} is the text {covariates!r}. {_NOT_NAMES}")
    if np.ndim(covariates) != 1:
        return as_table(covariates, name)
    if hasattr(covariates, "to_frame"):
        return as_table(covariates.to_frame(), name)
    dtype = getattr(covariates, "dtype", None)
    values, levels = read_column(unmasked(covariates), dtype)
    column = as_matrix(np.asarray(values)[:, None], name, allow_nan=True)
    return Table(column, ("x0",), levels=(levels,))
