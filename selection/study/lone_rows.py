"""Covariates whose coefficient would rest on a single row.

A covariate has no penalty. If it sets one row apart, by a level of its own or by a wild value, its
coefficient serves that row alone. With classes as y, the best coefficient is then infinite, and the
solver cannot converge.
"""

from dataclasses import replace

import numpy as np

from dvine.common.arrays import Array
from dvine.common.scaling import moments
from dvine.common.wording import listed
from selection.messages import warn_user
from selection.study.codes import are_codes
from selection.study.table import Table

_WILD = 100  # Standard deviations of the other values. A long tail does not reach so far.
_RARE = 0.1  # A value that more of the rows share is no typing error.
_FEWEST_ROWS = 10


def without_lone_rows(covariates: Table | None, *, has_classes: bool) -> Table | None:
    """Warn of wild values in complete covariates. For classes, tame them and pool lone levels."""
    if covariates is None or len(covariates) < _FEWEST_ROWS:
        return covariates
    X = covariates.X.copy()
    for j, name in enumerate(covariates.columns):
        labels = covariates.levels[j] if covariates.levels else ()
        distinct = np.unique(X[:, j])
        if not (labels or len(distinct) <= 2 or are_codes(distinct, len(X))):
            X[:, j] = _without_wild_value(X[:, j], name, may_change=has_classes)
        elif has_classes:
            X[:, j] = _without_lone_levels(X[:, j], name, labels)
    return replace(covariates, X=X)


def _without_wild_value(values: Array, name: str, *, may_change: bool) -> Array:
    wild = values[np.abs(values - np.median(values)).argmax()]
    rest = values[values != wild]
    mean, deviation = moments(rest)
    if len(rest) < (1 - _RARE) * len(values) or abs(wild - mean) <= _WILD * deviation:
        return values
    stand_in = np.clip(wild, rest.min(), rest.max()) if may_change else wild
    change = f" It was taken as {stand_in:.3g}." if may_change else ""
    warn_user(
        f"The covariate {name!r} has the value {wild:g}, while its others run from "
        f"{rest.min():.3g} to {rest.max():.3g}. Such a value undoes the adjustment.{change} "
        "Correct it, or mark it as missing; if it is right, adjust for a logarithm."
    )
    return np.where(values == wild, stand_in, values)


def _without_lone_levels(values: Array, name: str, labels: tuple[str, ...]) -> Array:
    distinct, counts = np.unique(values, return_counts=True)
    lone = distinct[counts == 1]
    if len(lone) == 0 or len(lone) > len(values) / 2:  # So many are an ID, which is refused later.
        return values
    pooled = lone[0] if len(lone) > 1 else distinct[counts.argmax()]
    how = "They were pooled" if len(lone) > 1 else "It was merged with the commonest level"
    names = [labels[int(value)] if labels else f"{value:g}" for value in lone]
    warn_user(
        f"The covariate {name!r} has only one row of {listed(names, 6)}, and with classes as y "
        f"such a level has no finite effect. {how}."
    )
    return np.where(np.isin(values, lone), pooled, values)
