"""The columns beside X and y. A fit takes each as an argument, or else from its `Table`."""

from dataclasses import replace
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from selection.study.checks import require_same_order
from selection.study.covariates import covariate_table
from selection.study.factors import as_table
from selection.study.subjects import subject_codes
from selection.study.table import Table
from selection.values.frames import declared_order


class Sides(NamedTuple):
    """The arguments of `KnockoffSelector.fit` that follow X and y."""

    covariates: ArrayLike | None = None
    subjects: ArrayLike | None = None
    exposure: ArrayLike | None = None
    treatment: ArrayLike | None = None


def gathered(X: ArrayLike, y: ArrayLike, sides: Sides) -> Table:
    """Check that the inputs have the same rows. Return X as a table that holds the `sides`."""
    table = as_table(X)
    n = len(table)
    inputs = {"X": X, "y": y, **sides._asdict()}
    for first, second in combinations(inputs, 2):
        require_same_order(inputs[first], inputs[second], first, second)
    if sides.subjects is not None:
        codes, labels = subject_codes(sides.subjects, n)
        table = replace(table, subjects=tuple(labels[code] for code in codes))

    def column(name: str) -> Table | None:
        given = getattr(table, name) if inputs[name] is None else inputs[name]
        return covariate_table(given, n, name)

    return replace(
        table,
        covariates=column("covariates"),
        exposure=column("exposure"),
        treatment=_in_order(column("treatment"), declared_order(sides.treatment)),
    )


def _in_order(arms: Table | None, order: tuple[Any, ...] | None) -> Table | None:
    """Make the first of an ordered category the control."""
    if arms is None or not arms.levels or not order:
        return arms
    labels = tuple(label for label in map(str, order) if label in arms.levels[0])
    codes = [labels.index(label) for label in arms.levels[0]]
    return replace(arms, X=np.interp(arms.X, range(len(codes)), codes), levels=(labels,))
