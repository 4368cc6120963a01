"""Checks on the rows and columns of X before any long work: order, constants and duplicates."""

import hashlib
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from dvine.common.arrays import Array, Indices
from dvine.common.wording import joined, listed
from knockoffs.limits import MAX_SWEPT_VARIABLES
from selection.messages import warn_user
from selection.study.hypotheses import Hypotheses

_NAMES_SHOWN = 20


def require_same_order(
    first: ArrayLike | None, second: ArrayLike | None, first_name: str, second_name: str
) -> None:
    """Refuse pandas objects whose indexes show that their rows do not go together by position."""
    indexes = [getattr(values, "index", None) for values in (first, second)]
    if not all(hasattr(index, "equals") for index in indexes):
        return
    a, b = (list(cast(Any, index)) for index in indexes)
    if a == b or Counter(a) != Counter(b):
        return
    row = next(i for i in range(len(a)) if a[i] != b[i])
    message = (
        f"{first_name} and {second_name} have the same index in different orders: row {row} is "
        f"{a[row]!r} in {first_name} and {b[row]!r} in {second_name}. Rows are paired by position. "
        f"Align them with {second_name}.loc[{first_name}.index], or pass {second_name}.to_numpy() "
        "if the positions are right."
    )
    if list(range(len(a))) not in (a, b):
        raise ValueError(message)
    warn_user(message)  # An index that only counts may just have been reset.


def grouping_advice(n_variables: int) -> str:
    """Say how to test similar variables together: the widest tables cannot be clustered."""
    if n_variables > MAX_SWEPT_VARIABLES:
        return "a shared label in feature_groups (--group-file)"
    return "feature_groups='auto' (--group)"


def unexplained_columns(spread: Array, tested: Indices, names: Sequence[str]) -> Indices:
    """Return those of the `tested` variables that vary given the covariates. Warn of the others."""
    if not spread.any():
        raise ValueError("The covariates explain every variable, so there is nothing to select.")
    if not spread.all():
        explained = listed((names[j] for j in tested[spread == 0].tolist()), _NAMES_SHOWN)
        warn_user(f"The covariates explain these in full, so they are never selected: {explained}.")
    return tested[spread > 0]


def varying_columns(X: Array, names: Sequence[str], excused: Sequence[int]) -> Indices:
    """Return the positions of the columns that vary. Warn of the others, unless `excused`."""
    varies = X.min(axis=0) < X.max(axis=0)
    if not varies.any():
        raise ValueError("Every column of X is constant, so there is nothing to select from.")
    constant = [names[j] for j in np.flatnonzero(~varies).tolist() if j not in excused]
    if constant:
        message = f"Constant columns are never selected: {listed(constant, _NAMES_SHOWN)}."
        warn_user(message)
    return np.flatnonzero(varies)


def warn_of_duplicates(X: Array, hypotheses: Hypotheses) -> None:
    """Name columns of different tests that rank the rows alike, or in exactly reverse order."""
    groups: dict[bytes, dict[int, str]] = defaultdict(dict)
    for j, test in zip(hypotheses.tested, hypotheses.tests, strict=True):
        _, ranks = np.unique(X[:, j], return_inverse=True)
        key = min(ranks.tobytes(), (ranks.max() - ranks).tobytes())
        groups[hashlib.sha256(key).digest()].setdefault(test, hypotheses.names[j])
    alike = (group.values() for group in groups.values() if len(group) > 1)
    duplicates = [listed(group, _NAMES_SHOWN, " = ") for group in alike]
    if duplicates:
        groups_shown = joined(duplicates, _NAMES_SHOWN, "; ")
        warn_user(
            f"Duplicate columns (equal up to a monotone transform): {groups_shown}. "
            "The data cannot tell them apart, so their effect may be missed or credited to the "
            "wrong one. Keep one of each group, or test them together with "
            f"{grouping_advice(len(hypotheses.tested))}."
        )
