"""Rows are paired by position. These checks stop where a pandas index says that this is wrong.

Nothing is reordered, because an index that only counts the rows may be a set of labels, or may
just have been reset. Only the user knows which.
"""

from collections import Counter
from collections.abc import Mapping
from itertools import combinations
from typing import Any


def require_aligned(arguments: Mapping[str, Any]) -> None:
    """Refuse any two of the named arguments that have the same row labels in different orders.

    Different labels pass: a series may be paired with its own past.
    """
    indexes = _indexes(arguments)
    for first, second in combinations(indexes, 2):
        if indexes[first].equals(indexes[second]):
            continue
        first_labels = list(indexes[first])
        second_labels = list(indexes[second])
        if first_labels == second_labels or Counter(first_labels) != Counter(second_labels):
            continue
        row = next(i for i, label in enumerate(first_labels) if label != second_labels[i])
        raise ValueError(
            f"{first} and {second} have the same index in different orders: row {row} is "
            f"{first_labels[row]!r} in {first} and {second_labels[row]!r} in {second}. Rows are "
            f"paired by position. Align them with {second}.loc[{first}.index], or pass "
            f"{second}.to_numpy() if the positions are right."
        )


def require_own_weights(weights: Any, data: Mapping[str, Any]) -> None:
    """Refuse weights that are labelled for other rows than those of the named `data`."""
    require_aligned({**data, "weights": weights})
    if not _has_index(weights) or _only_counts(weights.index):
        return
    indexes = _indexes(data).values()
    if not indexes or any(_only_counts(index) for index in indexes):
        return
    known = set().union(*indexes)
    for label in weights.index:
        if label not in known:
            raise ValueError(
                f"weights has the label {label!r}, but no row of the data has. Pass the weights "
                "of these rows, or weights.to_numpy() if the positions are right."
            )


def _indexes(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """Return the pandas indexes by name. A dict of columns has one for each."""
    indexes: dict[str, Any] = {}
    for name, values in arguments.items():
        if isinstance(values, Mapping):
            indexes |= _indexes({f"{name}[{key!r}]": column for key, column in values.items()})
        elif _has_index(values):
            indexes[name] = values.index
    return indexes


def _has_index(values: Any) -> bool:
    return hasattr(getattr(values, "index", None), "equals")  # A list's `index` is a method.


def _only_counts(index: Any) -> bool:
    return list(index) == list(range(len(index)))
