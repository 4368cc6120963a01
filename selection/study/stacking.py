"""Two tables of the same variables as one, so that both get the same codes."""

from dataclasses import replace
from typing import Any

import numpy as np

from dvine.common.arrays import Array
from dvine.common.wording import counted, listed
from selection.study.table import Table


def stacked(old: Table, new: Table, what: str = "variables") -> Table:
    """Put the rows of `new` below those of `old`. Columns go by name; further ones are ignored."""
    absent = sorted(set(old.columns) - set(new.columns), key=old.columns.index)
    if absent:
        raise ValueError(
            f"Of the {what}, the new rows lack {counted(len(absent), 'column')}: {listed(absent)}."
        )
    positions = {name: j for j, name in enumerate(new.columns)}
    new = new.take([positions[name] for name in old.columns])
    X = np.vstack([_with_gaps(old), _with_gaps(new)])

    levels = list(old.levels or [()] * old.shape[1])
    for j, labels in enumerate(new.levels or [()] * old.shape[1]):
        if bool(labels) != bool(levels[j]):
            raise ValueError(
                f"{old.columns[j]!r} is a factor in one table, and numbers in the other."
            )
        if labels:
            levels[j] += tuple(label for label in labels if label not in levels[j])
            recoded = np.array([*map(levels[j].index, labels), np.nan])
            X[len(old) :, j] = recoded[np.nan_to_num(X[len(old) :, j], nan=-1).astype(np.int64)]

    sides: dict[str, Any] = {}
    for name in ("covariates", "exposure", "treatment"):
        first = getattr(old, name)
        second = getattr(new, name)
        if first is not None and second is None:
            raise ValueError(f"The new rows need their {name} too.")
        sides[name] = None if first is None else stacked(first, second, name)
    return replace(
        old,
        X=X,
        y=None if old.y is None or new.y is None else np.concatenate([old.y, new.y]),
        levels=tuple(levels) if any(levels) else None,
        subjects=None if old.subjects is new.subjects is None else _subjects(old, new),
        ids=None,
        rows=None,
        gaps=None,
        fill=None,
        **sides,
    )


def _with_gaps(table: Table) -> Array:
    return table.X if table.gaps is None else np.where(table.gaps, np.nan, table.X)


def _subjects(old: Table, new: Table) -> tuple[str, ...]:
    """Two cohorts may both number their subjects from 1."""
    return tuple(
        f"{cohort} {label}"
        for cohort, table in (("old", old), ("new", new))
        for label in table.subjects or range(len(table))
    )
