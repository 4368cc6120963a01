"""What users pass to a vine or a pair copula: rows, conditions, and values under labels.

A dict or a Series is matched by its labels, and so is a frame of conditions. A frame of whole rows
is taken by position, like an array, and is refused if its names show that to be wrong. So are rows
whose labels show that they do not pair.
"""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from dvine.common.alignment import require_aligned
from dvine.common.arrays import Array
from dvine.common.validation import as_matrix, as_unit, as_weights, column_names, column_number
from dvine.common.wording import listed
from dvine.discrete.atoms import Atoms
from dvine.discrete.intervals import Intervals
from dvine.guards import MisleadingData
from dvine.packed_vine import PackedVine

_ROUNDING = 1e-14  # A left limit this near its value is that value.


def as_rows(
    vine: PackedVine, U: Any, name: str, min_rows: int = 0, allow_nan: bool = False
) -> tuple[Array, tuple]:
    """Return (n, d) data in the vine's order, and (n,), or () if `U` is a single row."""
    labelled = _by_column(vine, U, name)
    if labelled is not None:
        missing = [label for j, label in enumerate(vine.labels) if j not in labelled]
        if missing:
            raise ValueError(f"{name} has no value for {listed(missing)}.")
        U = _stacked(labelled, range(vine.dim), name)
    table = np.asanyarray(U)[None] if np.ndim(U) == 1 else U
    data = as_unit(as_matrix(table, name, min_rows, allow_nan=allow_nan), name, allow_nan=allow_nan)
    if data.shape[1] != vine.dim:
        raise ValueError(f"{name} has {data.shape[1]} columns; the vine has {vine.dim}.")
    if _misplaced(vine, U, vine.labels):
        raise ValueError(
            f"{name} has the vine's columns, but in another order. It needs {listed(vine.labels)}."
        )
    return data[:, vine.order], np.shape(U)[:-1]


def as_intervals(
    vine: PackedVine, U: Any, left: Any, min_rows: int = 0, name: str = "U", allow_nan: bool = False
) -> tuple[Intervals, tuple]:
    """Return what `as_rows` does, as intervals: from `left` if it is given, or else the atoms."""
    high, shape = as_rows(vine, U, name, min_rows, allow_nan)
    if left is not None:
        require_aligned({"U": U, "left": left})
        low = as_rows(vine, left, "left", allow_nan=allow_nan)[0]
        return Intervals(as_left_limits(low, high, None), high), shape
    vine.require_atoms(range(vine.dim))
    if vine.atoms and any(map(Atoms.are_at_odds_with, vine.atoms_by_place, high.T)):
        warnings.warn(
            f"{name} seems to hold the intervals of another sample than the fit's, so some values "
            "will be taken for their neighbours. Pass its left as well, or use JointModel.",
            MisleadingData,
            stacklevel=3,
        )
    return vine.intervals_around(high), shape


def as_left_limits(left: Any, high: Array, U: Any) -> Array:
    """Return the left limits of `high`, which the user passed as `U`, in its shape."""
    require_aligned({"U": U, "left": left})
    low = as_unit(left, "left", allow_nan=True)
    if low.shape != high.shape:
        raise ValueError(
            f"left must have the shape of the data, {high.shape}, and equal them where a variable "
            f"is continuous; got shape {low.shape}."
        )
    if None not in (column_names(left), column_names(U)) and column_names(left) != column_names(U):
        raise ValueError("left must have the columns of U, in the same order.")
    if (np.isnan(low) != np.isnan(high)).any():
        raise ValueError("left must have gaps just where the data have.")
    if (low > high + _ROUNDING).any():
        raise ValueError("left is P(X < x), so it cannot exceed the data, which are P(X <= x).")
    return np.where(high - low < _ROUNDING, high, low)


def as_conditions(vine: PackedVine, given: Any, n: int | None) -> tuple[dict[int, Array], int]:
    """Return the given values by column, and the number of rows: `n`, or else their own."""
    labelled = _by_column(vine, given, "given")
    labels = column_names(given)
    if labelled is None and labels and has_labels(vine, given):
        columns = [column_number(label, vine.labels) for label in labels]
        if len(set(columns)) == len(columns):
            labelled = dict(zip(columns, as_matrix(given, "given").T, strict=True))
    if labelled is not None:
        given = _stacked(labelled, list(labelled), "given") if labelled else None
    values = np.atleast_2d(as_unit(() if given is None else given, "given"))
    k = values.shape[-1]
    n = len(values) if n is None else n
    if values.ndim > 2 or len(values) not in (1, n) or k > vine.dim:
        raise ValueError(
            f"given must have shape (k,) or ({n}, k) with k <= {vine.dim}, got {values.shape}."
        )
    return dict(zip(labelled or vine.order[:k], values.T, strict=True)), n


def has_labels(vine: PackedVine, values: Any) -> bool:
    """Tell whether a frame or a Series is labelled by any of the vine's names."""
    labels = values.index if hasattr(values, "items") and np.ndim(values) == 1 else None
    found = column_names(values) or (() if labels is None else map(str, labels))
    return not set(found).isdisjoint(vine.names or ())


def as_levels(levels: Any) -> Array:
    """Return the levels of quantiles, (m,)."""
    checked = np.atleast_1d(np.asarray(levels, dtype=float))
    if checked.ndim != 1 or not checked.size or not ((checked > 0) & (checked < 1)).all():
        raise ValueError(f"Quantile levels must be numbers between 0 and 1, got {levels!r}.")
    return checked


def as_grid(values: Array, n: int) -> tuple[Array, tuple[int, ...]]:
    """Return (n, m) values at which to evaluate n rows' distributions, and the result's shape."""
    if values.ndim < 2 and (n == 1 or values.size in (1, n)):
        grid = np.broadcast_to(values, max(n, values.size)).reshape(n, -1)
        return grid, (grid.size,)
    if values.ndim == 2 and len(values) in (1, n):
        return np.broadcast_to(values, (n, values.shape[1])), (n, values.shape[1])
    raise ValueError(
        f"For {n} rows, the values must be one number, one for each row, or of shape ({n}, m) or "
        f"(1, m); got shape {values.shape}."
    )


def as_two(
    first: Any, second: Any, names: str = "uv", *, allow_nan: bool = False
) -> tuple[Array, Array]:
    """Return a pair copula's two arguments. With no `second`, `first` holds both as columns."""
    if second is not None:
        require_aligned({names[0]: first, names[1]: second})
        u = as_unit(first, names[0], allow_nan=allow_nan)
        return u, as_unit(second, names[1], allow_nan=allow_nan)
    both = as_unit(first, "The data", allow_nan=allow_nan)
    if both.ndim != 2 or both.shape[1] != 2:
        raise ValueError(
            f"Give {names[0]} and {names[1]}, or one array of shape (n, 2); "
            f"got one of shape {both.shape}."
        )
    return both[:, 0], both[:, 1]


def as_pairs(u: Any, v: Any, min_rows: int, *, allow_nan: bool = False) -> Array:
    """Return a sample of a pair copula as (n, 2)."""
    if isinstance(v, str) or (isinstance(v, list | tuple) and v and isinstance(v[0], str)):
        raise TypeError(f"The second argument is v, the second column. Write families={v!r}.")
    first, second = as_two(u, v, allow_nan=allow_nan)
    if first.ndim != 1 or first.shape != second.shape or first.size < min_rows:
        raise ValueError(
            f"u and v must be vectors of one length, {min_rows} or more; "
            f"got shapes {first.shape} and {second.shape}."
        )
    return np.column_stack([first, second])


def with_weights(data: Intervals, weights: Any, **passed: Any) -> tuple[Intervals, Array | None]:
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
