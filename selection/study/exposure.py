"""The time or the population at risk, for counts.

The mean of a count is its exposure times a rate. So on the scale of Poisson's model, the logarithm
of the exposure is a covariate.
"""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from selection.study.covariates import covariate_table
from selection.study.factors import level_counts
from selection.study.table import Table
from selection.values.events import names_a_follow_up
from selection.values.names import has_word

_EXPOSURE_NAME = re.compile(
    r"(?i)(.*[ _.-])?(exposure|pop(ulation)?|at[ _.-]?risk|pyrs?"
    r"|(p|person|patient)[ _.-]?(time|years?|months?|days?))"
)
_LOGARITHM_NAME = re.compile(r"ln|log.*")


def with_exposure(covariates: Table | None, exposure: Any, n: int) -> Table | None:
    """Check the exposure of n rows, and return the covariates with its logarithm as the last."""
    column = covariate_table(exposure, n, "exposure")
    if column is None:
        return covariates
    if column.shape[1] != 1 or level_counts(column).any():
        raise ValueError("exposure must be one column of numbers.")
    is_faulty = ~(column.X[:, 0] > 0)
    if is_faulty.any():
        row = is_faulty.argmax()
        raise ValueError(
            f"The exposure must be positive, but row {row} is {column.X[row, 0]:g}. Give the time "
            "or the population at risk itself, not its logarithm, and leave out rows without any."
        )
    name = "log(exposure)" if column.columns[0] in ("x0", "0") else f"log({column.columns[0]})"
    if covariates is None:
        return Table(np.log(column.X), (name,))
    return replace(
        covariates,
        X=np.hstack([covariates.X, np.log(column.X)]),
        columns=(*covariates.columns, name),
        levels=None if covariates.levels is None else (*covariates.levels, ()),
        gaps=None if covariates.gaps is None else np.pad(covariates.gaps, ((0, 0), (0, 1))),
    )


def exposure_warning(table: Table) -> str | None:
    """Return a warning if a covariate or a variable of a table of counts looks like an exposure."""
    for part in (table.covariates, table):
        if part is None:
            continue
        for j in np.flatnonzero((part.X.min(axis=0) > 0) & (level_counts(part) == 0)).tolist():
            name = part.columns[j]
            is_named_so = _EXPOSURE_NAME.fullmatch(name) or names_a_follow_up(name)
            if is_named_so and not has_word(name, _LOGARITHM_NAME):
                return (
                    f"{name!r} looks like the time or the population at risk. Counts are in "
                    "proportion to that, so unless its logarithm is adjusted for, variables that "
                    f"only track it are selected. Give --exposure {name} (exposure=)."
                )
    return None
