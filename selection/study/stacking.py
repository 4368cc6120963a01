"""Two tables of the same variables as one, so that both get the same codes."""

from dataclasses import replace
from typing import Any

import numpy as np

from dvine.common.arrays import Array
from dvine.common.wording import counted, listed
from selection.study.table import Table


def stacked(old: Table, new: Table, what: str = "variables") -> Table:
    """Put the rows of `new` below those of `old`. Columns go by name; further ones are ignored."""
    new = _named_alike(old, new)
    absent = sorted(set(old.columns) - set(new.columns), key=old.columns.index)
    if absent:
        reasons = [new.left_out.get(name.partition("=")[0]) for name in absent]
        named = (
            f"{name} (left out: {why})" if why else name
            for name, why in zip(absent, reasons, strict=True)
        )
        raise ValueError(
            f"Of the {what}, the new rows lack {counted(len(absent), 'column')}: {listed(named)}."
        )
    positions = {name: j for j, name in enumerate(new.columns)}
    new = new.take([positions[name] for name in old.columns])
    X = np.vstack([_with_gaps(old), _with_gaps(new)])

    levels = list(old.levels or [()] * old.shape[1])
    for j, labels in enumerate(new.levels or [()] * old.shape[1]):
        if len(labels) == 2 and not levels[j] and old.columns[j].endswith(f"={labels[1]}"):
            continue  # Both are 1 for that level.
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


def _named_alike(old: Table, new: Table) -> Table:
    """The reader calls a column of two levels "sex=M". A file with other levels has other names."""
    coded = {name.partition("=")[0]: j for j, name in enumerate(new.columns)}
    X = new.X.copy()
    names = list(new.columns)
    levels = list(new.levels or [()] * len(names))
    for k in np.flatnonzero(~np.isin(old.columns, new.columns)).tolist():
        stem, has_level, level = old.columns[k].partition("=")
        j = coded.get(stem)
        if j is None or not levels[j]:
            continue
        names[j] = old.columns[k]
        if has_level and not (old.levels and old.levels[k]):  # The old one is plain 0 and 1.
            is_level = X[:, j] == (levels[j].index(level) if level in levels[j] else -1)
            X[:, j] = np.where(np.isnan(X[:, j]), np.nan, is_level)
            levels[j] = ()
    return replace(new, X=X, columns=tuple(names), levels=tuple(levels))


def _with_gaps(table: Table) -> Array:
    return table.X if table.gaps is None else np.where(table.gaps, np.nan, table.X)


def _subjects(old: Table, new: Table) -> tuple[str, ...]:
    """Two cohorts may both number their subjects from 1."""
    return tuple(
        f"{cohort} {label}"
        for cohort, table in (("old", old), ("new", new))
        for label in table.subjects or range(len(table))
    )
