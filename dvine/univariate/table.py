"""The margins of all the columns of a table: from the data's units to the copula scale and back."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from dvine.common.alignment import require_aligned
from dvine.common.arrays import Array
from dvine.common.frames import Column, Schema, columns_of
from dvine.common.validation import column_names
from dvine.common.wording import listed
from dvine.discrete.atoms import Atoms
from dvine.discrete.intervals import Intervals
from dvine.engine.scales import EPSILON
from dvine.fitting.criteria import Criterion
from dvine.guards import far_from_uniform, heavily_tied
from dvine.univariate.base import Margin
from dvine.univariate.choice import Wish, margin_from_dict
from dvine.univariate.empirical import Discrete
from dvine.univariate.parametric import is_family, is_whole
from dvine.univariate.rounded import Rounded

_FEW_VALUES = 30  # A column of an integer type with no more than these has them counted.


@dataclass(frozen=True)
class TableMargins:
    """A margin for each column of a `Schema`."""

    schema: Schema
    margins: tuple[Margin, ...]

    @classmethod
    def fit(
        cls,
        schema: Schema,
        X: Array,
        weights: Array | None,
        wishes: Any,
        discrete: Any,
        bounds: Mapping[Any, Any] | None,
    ) -> Self:
        """Fit (n, d) numbers with gaps. The last three arguments are as in `JointModel.fit`."""
        default, by_column = _wishes_by_column(wishes, schema)
        for j in numbers_of(discrete, schema, "discrete"):
            wish = by_column.setdefault(j, default if is_whole(default) else "discrete")
            if not (wish == "discrete" or is_whole(wish) or schema.columns[j].is_discrete):
                raise ValueError(f"Column {schema.names[j]!r} is discrete, but its margin is not.")
        if not isinstance(bounds, Mapping | None):
            raise ValueError(f"bounds must be a dict of (low, high) by column, got {bounds!r}.")
        limits = {schema.number(key): pair for key, pair in (bounds or {}).items()}
        counts = np.ones(len(X)) if weights is None else weights
        margins = []
        for j, column in enumerate(schema.columns):
            present = ~np.isnan(X[:, j]) & (counts > 0)
            x = X[present, j]
            try:
                if not len(x):
                    raise ValueError("it has no values.")
                wish = by_column.get(j, default)
                if j not in by_column or wish in ("empirical", "zero-inflated"):
                    wish = _suited_to_type(column, x, wish)
                margin = Wish(wish, limits.get(j), Criterion("bic")).fit(x, counts[present])
                margins.append(_in_type(column, margin))
            except ValueError as error:
                raise ValueError(f"Column {column.name!r}: {error}") from None
        return cls(schema, tuple(margins))

    def warn_if_misfit(self, X: Array, weights: Array | None, remedy_for_ties: str) -> None:
        """Warn of continuous margins on columns that are heavily tied, or that they do not fit."""
        data = self.intervals(X)
        points = np.where(data.is_wide, np.nan, X)
        names = np.array(self.schema.names)
        is_tied = heavily_tied(points)
        if is_tied.any():
            warnings.warn(
                f"There are heavy ties in {listed(names[is_tied])}. Treated as continuous, they "
                "make the dependence look weaker than it is. Use the discrete likelihood: "
                f"{remedy_for_ties}.",
                stacklevel=3,
            )
        is_far = far_from_uniform(data.high, weights) & ~data.is_wide.any(axis=0) & ~is_tied
        if is_far.any():
            warnings.warn(
                f"The margin is far from the data in {listed(names[is_far])}, so the fit can find "
                "dependence where there is none. The margin 'kernel' assumes no shape.",
                stacklevel=3,
            )

    def intervals(self, X: Array) -> Intervals:
        """Put (n, d) numbers on the copula scale. Gaps stay gaps."""
        return Intervals.side_by_side(
            [m.intervals(x) for m, x in zip(self.margins, X.T, strict=True)]
        )

    def quantile(self, U: Array) -> Array:
        """Return (n, d) numbers in the data's units."""
        return np.column_stack([m.quantile(u) for m, u in zip(self.margins, U.T, strict=True)])

    def atoms(self) -> dict[int, Atoms]:
        """Return the atoms of the columns that have any."""
        found = {j: Atoms.seen_in(m.intervals(m.atoms)) for j, m in enumerate(self.margins)}
        return {j: atoms for j, atoms in found.items() if atoms.are_known}

    def conditions(self, values: Mapping[int, Array]) -> dict[int, Array]:
        """Put given values on the copula scale. Warn of those that their margin does not allow."""
        result = {}
        for j, x in values.items():
            margin = self.margins[j]
            data = margin.intervals(x)
            is_outside = (data.high < EPSILON) | (data.low > 1 - EPSILON)
            if isinstance(margin, Discrete):
                is_outside |= ~np.isin(x, margin.atoms)
            elif margin.is_whole:
                is_outside |= x != np.round(x)
            if is_outside.any():
                warnings.warn(
                    f"The margin of {self.schema.names[j]!r} has no probability at "
                    f"{x[is_outside][0]:g}. A neighbouring value that it allows stands in.",
                    stacklevel=3,
                )
            result[j] = data.middle
        return result

    def to_dict(self) -> dict[str, Any]:
        """Return plain data for JSON."""
        margins = [{"kind": margin.kind, **margin.to_dict()} for margin in self.margins]
        return {"table": self.schema.to_dict(), "margins": margins}

    @classmethod
    def from_dict(cls, saved: dict[str, Any]) -> Self:
        """Invert `to_dict`."""
        schema = Schema.from_dict(saved["table"])
        if len(saved["margins"]) != len(schema.columns):
            raise ValueError("it does not have one margin for each column.")
        return cls(schema, tuple(map(margin_from_dict, saved["margins"])))


def read_columns(schema: Schema, values: Any, name: str) -> dict[int, Array]:
    """Return vectors of one length, by column number.

    `values` is a frame, a dict or a labelled row, with any of the columns; or rows with all.
    """
    is_row = np.ndim(values) == 1 and not column_names(values)
    if is_row and hasattr(values, "items") and set(map(str, values.index)) & set(schema.names):
        values = dict(values.items())
    elif is_row:
        values = np.array(values, dtype=object)[None]
    if isinstance(values, Mapping):
        require_aligned({name: values})
    found = columns_of(values)
    has_names = all(isinstance(column.name, str) for column in schema.columns)
    labels = column_names(values)
    is_labelled = isinstance(values, Mapping) or (
        labels is not None and (has_names or set(labels) <= set(schema.names))
    )
    if not is_labelled and len(found) != len(schema.columns):
        raise ValueError(f"{name} has {len(found)} columns; the model has {len(schema.columns)}.")
    numbers = [schema.number(key) for key in found] if is_labelled else list(range(len(found)))
    if len(set(numbers)) < len(numbers):
        raise ValueError(f"{name} names a variable twice.")
    columns = zip(numbers, found.values(), strict=True)
    vectors = [np.atleast_1d(schema.columns[j].encode(column)) for j, column in columns]
    if len({x.shape for x in vectors} - {(1,)}) > 1 or any(x.ndim > 1 for x in vectors):
        raise ValueError(f"The values of {name} must be single, or vectors of one length.")
    return dict(zip(numbers, np.broadcast_arrays(*vectors), strict=True))


def read_rows(schema: Schema, table: Any, name: str) -> Array:
    """Return a table that has all the columns as (n, d) numbers."""
    columns = read_columns(schema, table, name)
    missing = [label for j, label in enumerate(schema.names) if j not in columns]
    if missing:
        raise ValueError(f"{name} has no value for {listed(missing)}.")
    return np.column_stack([columns[j] for j in range(len(columns))])


def refuse_gaps(schema: Schema, columns: Mapping[int, Array], name: str) -> None:
    """Raise a ValueError that names the first gap."""
    for j, x in columns.items():
        if np.isnan(x).any():
            raise ValueError(
                f"{name} has a gap in column {schema.names[j]!r}, row {np.isnan(x).argmax()}. "
                "Only a fit takes gaps."
            )


def numbers_of(columns: Any, schema: Schema, argument: str) -> list[int]:
    """Return the numbers of a user's list of columns, which may be None."""
    if np.isscalar(columns):
        raise ValueError(f"{argument} must be a list of columns: write [{columns!r}].")
    numbers = [schema.number(column) for column in (() if columns is None else columns)]
    if len(set(numbers)) < len(numbers):
        raise ValueError(f"{argument} names a column twice.")
    return numbers


def _wishes_by_column(wishes: Any, schema: Schema) -> tuple[Any, dict[int, Any]]:
    """Return the wish for all columns, and those for single ones."""
    if isinstance(wishes, Mapping):
        return "kernel", {schema.number(key): wish for key, wish in wishes.items()}
    if isinstance(wishes, list) and not all(map(is_family, wishes)):
        if len(wishes) != len(schema.columns):
            raise ValueError(f"There are {len(wishes)} margins for {len(schema.columns)} columns.")
        return "kernel", dict(enumerate(wishes))
    return wishes, {}


def _suited_to_type(column: Column, x: Array, wish: Any) -> Any:
    """Count the values of a discrete type, unless they are many and none but 0 is common."""
    if not column.is_discrete or (is_whole(wish) and column.levels is None):
        return wish
    is_spread = len(np.unique(x)) > _FEW_VALUES and not heavily_tied(x[x != 0, None])[0]
    if column.levels is not None or wish == "empirical" or not is_spread:
        return "discrete"
    return "zero-inflated" if wish == "kernel" and heavily_tied(x[:, None])[0] else wish


def _in_type(column: Column, margin: Margin) -> Margin:
    """Make a margin give only values that its column's type can hold."""
    if column.levels is not None or column.dtype == "bool":
        if not isinstance(margin, Discrete):
            raise ValueError("it holds categories, so its margin must be 'discrete'.")
    elif column.is_discrete and not (margin.is_whole or isinstance(margin, Discrete)):
        return Rounded(margin)
    return margin
