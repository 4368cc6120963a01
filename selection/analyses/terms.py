"""The columns of a plain regression, and its coefficients as the effects that a paper reports."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dvine.common.arrays import Array, Indices
from selection.responses.regression import Regression, maximum_likelihood
from selection.study.factors import level_counts
from selection.study.reading import Study


class Terms(NamedTuple):
    """A measurement is one term. A factor has one for each level but its first."""

    values: Array  # (n, k), in the user's units.
    names: list[str]
    owner: Indices  # (k,): each term's column of X.


def terms_of(study: Study, variables: Indices) -> Terms:
    """Return the terms of some columns of X."""
    table = study.table
    levels = level_counts(table)
    owner = np.repeat(variables, np.maximum(levels[variables] - 1, 1))
    values = table.X.take(owner, axis=1)
    names = [table.columns[j] for j in owner]
    for term in np.flatnonzero(levels[owner]):
        assert table.levels is not None
        labels = table.levels[owner[term]]
        code = 1 + np.count_nonzero(owner[:term] == owner[term])
        values[:, term] = values[:, term] == code
        names[term] += f" ({labels[code]} against {labels[0]})"
    return Terms(values, names, owner)


def null_model(study: Study) -> Regression:
    """Fit the unitless response to the covariates' basis alone."""
    family = study.response.family
    y = family.unitless(study.response.values)
    return maximum_likelihood(study.adjusting.basis, y, family)


@dataclass(frozen=True, eq=False, repr=False)
class Estimates:
    """Coefficients per unit, on the scale of the predictor: a slope, or the log of a ratio."""

    names: tuple[str, ...]
    kind: str
    coef: Array
    deviation: Array  # Of each one's column.

    @property
    def estimate(self) -> Array:
        """The slope or the ratio for one unit of each variable; NaN where there is none."""
        return as_effect(self.coef, self.kind)

    @property
    def estimate_per_sd(self) -> Array:
        """The same for one standard deviation."""
        return as_effect(self.coef * self.deviation, self.kind)


def as_effect(coef: Array, kind: str) -> Array:
    """Turn coefficients into slopes or ratios."""
    with np.errstate(over="ignore"):  # A unit may be a thousand deviations.
        return coef.copy() if kind == "slope" else np.exp(coef)
