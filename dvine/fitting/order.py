"""The order of a D-vine's variables: a heavy path through their absolute Kendall's taus.

The first tree joins neighbours only, so the order should put strongly dependent variables side by
side. That is a travelling salesman's problem, solved here by two classic, deterministic heuristics.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from dvine.common.arrays import Array, Indices
from dvine.common.validation import column_number
from dvine.common.wording import listed
from dvine.fitting.kendall import kendall_matrix

_IMPROVEMENT = 1e-12


def resolve_order(
    order: str | Sequence[int | str] | Indices | None,
    U: Array,
    first: Sequence[int | str] = (),
    n_jobs: int | None = 1,
    names: Sequence[str] | None = None,
    row_weights: Array | None = None,
) -> Indices:
    """Turn a user's `order` into a permutation. "auto" searches, with `first` at the front."""
    d = U.shape[1]
    first = check_first(first, d, names)
    if not isinstance(order, str):
        if len(first):
            raise ValueError("first applies to order='auto' only.")
        return check_order(order, d, names)
    if order != "auto":
        raise ValueError(f"order must be 'auto', None or a permutation, got {order!r}.")
    weights = np.abs(kendall_matrix(U, n_jobs, row_weights))
    if not 0 < len(first) < d:
        return heaviest_path(weights)

    chosen = np.array(first, dtype=np.int64)
    head = chosen[heaviest_path(weights[np.ix_(chosen, chosen)])]
    paths = []
    for front in (head, head[::-1]):
        rest = np.concatenate([front[-1:], np.setdiff1d(np.arange(d), chosen)])
        tail = rest[heaviest_path(weights[np.ix_(rest, rest)], anchored=True)]
        paths.append(np.concatenate([front[:-1], tail]))
    return max(paths, key=lambda path: weights[path[:-1], path[1:]].sum())


def check_first(first: Any, d: int, names: Sequence[str] | None) -> Sequence[int]:
    """Return the column numbers of the variables that a user wants at the front of the order."""
    if np.isscalar(first):
        raise ValueError(f"first must be a list of column numbers or names: write [{first!r}].")
    numbers = list(_numbered(first, names))
    if len(set(numbers)) < len(numbers) or not set(numbers) <= set(range(d)):
        raise ValueError(f"first must list distinct variables from 0 to {d - 1}, got {numbers}.")
    return numbers


def check_order(order: Any, d: int, names: Sequence[str] | None = None) -> Indices:
    """Return `order` as a permutation of range(d). None is the columns' own order."""
    path = np.arange(d) if order is None else np.array(_numbered(order, names))
    if path.shape != (d,) or path.dtype.kind not in "iu" or (np.sort(path) != np.arange(d)).any():
        raise ValueError(f"order must be a permutation of 0 to {d - 1}, got {order!r}.")
    return path.astype(np.int64)


def _numbered(variables: Any, names: Sequence[str] | None) -> Any:
    """Replace any names in a user's list by their column numbers."""
    if np.ndim(variables) != 1 or not any(isinstance(x, str) for x in variables):
        return variables
    if names is None:
        raise ValueError(
            f"The columns have no names, so {listed(variables)} cannot be found. Give column "
            "numbers, or name the columns with a frame or with names=."
        )
    return [column_number(x, names) for x in variables]


def heaviest_path(weights: Array, anchored: bool = False) -> Indices:
    """Return a heavy Hamiltonian path. With `anchored`, it starts at vertex 0."""
    return _two_opt(_nearest_neighbour(weights, 1 if anchored else len(weights)), weights, anchored)


def _nearest_neighbour(weights: Array, n_starts: int) -> Indices:
    """Walk greedily from each of the first vertices, all at once, and keep the best walk."""
    walks = np.empty((len(weights), n_starts), dtype=np.int64)
    walks[0] = walker = np.arange(n_starts)
    visited = np.zeros((n_starts, len(weights)))
    for step in range(1, len(weights)):
        visited[walker, walks[step - 1]] = -np.inf
        walks[step] = (weights[walks[step - 1]] + visited).argmax(axis=1)
    return walks[:, weights[walks[:-1], walks[1:]].sum(axis=0).round(10).argmax()]


def _two_opt(path: Indices, weights: Array, anchored: bool) -> Indices:
    """Reverse stretches of the path for as long as that makes it heavier."""
    d = len(path)
    weights = np.pad(weights, (0, 1))  # A weightless vertex at both ends lets the ends move too.
    tour = np.concatenate([[d], path, [d]])
    improved = True
    while improved:
        improved = False
        for i in range(1 + anchored, d):
            before = tour[i - 1]
            start = tour[i]
            ends = tour[i + 1 : -1]
            after = tour[i + 2 :]
            gains = weights[before, ends] + weights[start, after]
            gains -= weights[before, start] + weights[ends, after]
            if gains.max() > _IMPROVEMENT:
                stop = i + 2 + gains.argmax()
                tour[i:stop] = tour[i:stop][::-1]
                improved = True
    return tour[1:-1]
