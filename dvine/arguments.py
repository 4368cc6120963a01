"""What users pass to a vine or a pair copula: rows, conditions, and values under labels.

A dict or a Series is matched by its labels. A frame is taken by position, like an array, and is
refused if its names show that to be wrong. So are rows whose labels show that they do not pair.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from dvine.common.alignment import require_aligned
from dvine.common.arrays import Array
from dvine.common.validation import as_matrix, as_unit, as_weights, column_names, column_number
from dvine.common.wording import listed
from dvine.packed_vine import PackedVine


def as_rows(vine: PackedVine, U: Any, name: str, min_rows: int = 0) -> tuple[Array, tuple]:
    """Return (n, d) data in the vine's order, and (n,), or () if `U` is a single row."""
    labelled = _by_column(vine, U, name)
    if labelled is not None:
        missing = [label for j, label in enumerate(vine.labels) if j not in labelled]
        if missing:
            raise ValueError(f"{name} has no value for {listed(missing)}.")
        U = _stacked(labelled, range(vine.dim), name)
    table = np.asanyarray(U)[None] if np.ndim(U) == 1 else U
    data = as_unit(as_matrix(table, name, min_rows), name)
    if data.shape[1] != vine.dim:
        raise ValueError(f"{name} has {data.shape[1]} columns; the vine has {vine.dim}.")
    if _misplaced(vine, U, vine.labels):
        raise ValueError(
            f"{name} has the vine's columns, but in another order. It needs {listed(vine.labels)}."
        )
    return data[:, vine.order], np.shape(U)[:-1]


def as_conditions(vine: PackedVine, given: Any, n: int) -> Array:
    """Return the values (n, k) of the vine's first k variables."""
    labelled = _by_column(vine, given, "given")
    if labelled is not None:
        first = vine.order[: len(labelled)]
        if set(labelled) != set(first):
            raise _not_leading(vine, tuple(vine.labels[j] for j in labelled))
        given = _stacked(labelled, first, "given") if labelled else None
    leading = np.atleast_2d(as_unit(() if given is None else given, "given"))
    k = leading.shape[-1]
    if leading.ndim > 2 or len(leading) not in (1, n) or k > vine.dim:
        raise ValueError(
            f"given must have shape (k,) or ({n}, k) with k <= {vine.dim}, got {leading.shape}."
        )
    if _misplaced(vine, given, [vine.labels[j] for j in vine.order[:k]]):
        raise _not_leading(vine, column_names(given) or ())
    return np.broadcast_to(leading, (n, k))


def as_two(first: Any, second: Any, names: str = "uv") -> tuple[Array, Array]:
    """Return a pair copula's two arguments. With no `second`, `first` holds both as columns."""
    if second is not None:
        require_aligned({names[0]: first, names[1]: second})
        return as_unit(first, names[0]), as_unit(second, names[1])
    both = as_unit(first, "The data")
    if both.ndim != 2 or both.shape[1] != 2:
        raise ValueError(
            f"Give {names[0]} and {names[1]}, or one array of shape (n, 2); "
            f"got one of shape {both.shape}."
        )
    return both[:, 0], both[:, 1]


def as_pairs(u: Any, v: Any, min_rows: int) -> Array:
    """Return a sample of a pair copula as (n, 2)."""
    if isinstance(v, str) or (isinstance(v, list | tuple) and v and isinstance(v[0], str)):
        raise TypeError(f"The second argument is v, the second column. Write families={v!r}.")
    first, second = as_two(u, v)
    if first.ndim != 1 or first.shape != second.shape or first.size < min_rows:
        raise ValueError(
            f"u and v must be vectors of one length, {min_rows} or more; "
            f"got shapes {first.shape} and {second.shape}."
        )
    return np.column_stack([first, second])


def with_weights(data: Array, weights: Any, **passed: Any) -> tuple[Array, Array | None]:
    """Return the rows of (n, d) data that count at all, and their checked weights, if any.

    `passed` are the user's arguments that `data` was made from, which may label its rows.
    """
    checked = as_weights(weights, len(data), passed)
    return (data, None) if checked is None else (data[checked > 0], checked[checked > 0])


def _by_column(vine: PackedVine, values: Any, name: str) -> dict[int, Any] | None:
    """Return a dict's or a Series' values by column number; None if position is all there is."""
    if isinstance(values, Mapping):
        require_aligned({name: values})
        items = list(values.items())
    elif vine.names and hasattr(values, "items") and np.ndim(values) == 1:
        items = [(str(label), value) for label, value in values.items()]
        if not any(isinstance(key, str) or str(key) in vine.names for key in values.index):
            return None  # The row numbers that pandas puts in place of labels.
    else:
        return None
    found = {column_number(label, vine.labels): value for label, value in items}
    if len(found) < len(items):
        raise ValueError(f"{name} names a variable twice.")
    return found


def _stacked(labelled: dict[int, Any], columns: Sequence[int], name: str) -> Array:
    values = [as_unit(labelled[j], name) for j in columns]
    if len({x.shape for x in values} - {()}) > 1:
        raise ValueError(f"The values of {name} must be numbers, or vectors of one length.")
    return np.stack(np.broadcast_arrays(*values), axis=-1)


def _misplaced(vine: PackedVine, table: Any, wanted: Sequence[str]) -> bool:
    """Tell whether a frame has one of the vine's variables where another should stand."""
    labels = column_names(table) or ()
    known = set(vine.names or ())
    if len(set(labels)) < len(labels):
        return False  # Such as a frame joined to itself, for a sampler's vine.
    return any(a in known and a != b for a, b in zip(labels, wanted, strict=False))


def _not_leading(vine: PackedVine, labels: tuple[str, ...]) -> ValueError:
    wanted = tuple(vine.labels[j] for j in vine.order[: len(labels)])
    return ValueError(
        f"given has the variables {labels}, but the vine's order starts with {wanted}. "
        "DVine.fit(first=...) puts other variables first."
    )
