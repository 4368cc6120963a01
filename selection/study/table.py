"""The data of a study, as the reader returns them and as the method takes them."""

import textwrap
from collections import defaultdict
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dvine.common.wording import counted, joined, listed, shown
from selection.study.transformers import calling_transformer

# Two reasons in `Table.left_out`, for columns that could have been factors.
MANY_LEVELS = "text with more than two levels"
GAPPY_LEVELS = "a factor with gaps"
_CLASSES_SHOWN = 20
_BY_ROW = ("X", "y", "ids", "rows", "subjects", "covariates", "gaps", "exposure", "treatment")


@dataclass(frozen=True, eq=False, repr=False)
class Table:
    """The result of `read_table`. Print it to see what was read and what was left out.

    Selectors and samplers take it in place of X, and learn the variables' names from it. A
    selector also takes its factors, covariates, subjects, exposure, treatment and class order.
    ``table[rows]`` is a table of some rows, with all of those, so scikit-learn's splitters lose
    nothing. A transformer such as a scaler would lose them, and is refused.

    Attributes
    ----------
    X : ndarray of shape (n, p)
    columns : tuple of str
        The p names of the variables.
    y : ndarray of shape (n,) or (n, 2), or None
        Numbers, classes as text, or times and events. None without a target.
    target : str or None
        The response's name.
    ids : tuple of str or None
        The n sample IDs, if the file has any.
    rows : ndarray of int, shape (n,) or None
        The position of each row among the file's samples, from 0.
    source : str
        The file's name.
    left_out : dict
        The reason, by name, for each column that is not a variable.
    notes : tuple of str
        Everything else that was skipped, dropped, filled or assumed.
    subjects : tuple of str or None
        Each row's subject.
    levels : tuple or None
        For each column, the levels that a factor's codes in `X` stand for; () for a measurement.
        None if there is no factor.
    covariates : Table or None
        The columns to adjust for.
    positive : str, number or None
        The positive class, if it was named.
    steps : tuple of str
        What was done to the data, in order, as the report's methods paragraph states it.
    gaps : ndarray of bool, shape (n, p), or None
        The cells of `X` that were missing, if any have been filled.
    fill : {"model", "below", "median"} or None
        How they were filled.
    order : tuple or None
        The classes from the lowest to the highest, if they have an order.
    exposure : Table or None
        For counts, one column: each row's time or population at risk.
    treatment : Table or None
        One column: each row's arm in a randomised trial.
    """

    X: NDArray[np.float64]
    columns: tuple[str, ...]
    y: NDArray | None = None
    target: str | None = None
    ids: tuple[str, ...] | None = None
    rows: NDArray[np.intp] | None = None
    source: str = "the table"
    left_out: dict[str, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    subjects: tuple[str, ...] | None = field(default=None, kw_only=True)
    levels: tuple[tuple[str, ...], ...] | None = field(default=None, kw_only=True)
    covariates: "Table | None" = field(default=None, kw_only=True)
    positive: Any = field(default=None, kw_only=True)
    steps: tuple[str, ...] = field(default=(), kw_only=True)
    gaps: NDArray[np.bool_] | None = field(default=None, kw_only=True)
    fill: str | None = field(default=None, kw_only=True)
    order: tuple[Any, ...] | None = field(default=None, kw_only=True)
    exposure: "Table | None" = field(default=None, kw_only=True)
    treatment: "Table | None" = field(default=None, kw_only=True)

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of `X`."""
        return self.X.shape

    def take(self, columns: ArrayLike, reason: str = "not chosen") -> "Table":
        """Return a table of some of the variables.

        Parameters
        ----------
        columns : array-like of int or bool
            Positions, or a mask of shape (p,).
        reason : str, default "not chosen"
            Recorded in `left_out` for the others.
        """
        positions = np.arange(len(self.columns))[np.asarray(columns)]
        names = tuple(self.columns[j] for j in positions)
        kept = set(names)
        others = {name: reason for name in self.columns if name not in kept}
        X = self.X.take(positions, axis=1)
        levels = tuple(self.levels[j] for j in positions) if self.levels else ()
        step = [f"left out {counted(len(others), 'column')} ({reason})"] if others else []
        return replace(
            self,
            X=X,
            columns=names,
            left_out=self.left_out | others,
            levels=levels if any(levels) else None,
            steps=(*self.steps, *step),
            gaps=None if self.gaps is None else self.gaps.take(positions, axis=1),
        )

    def describe(self) -> list[str]:
        """List what was read, a sentence each: the size, the response, and all that is left out."""
        n, p = self.shape
        size = f"Read {counted(n, 'row')} and {counted(p, 'variable')} from {self.source}."
        return [size, *self._describe_response(), *describe_left_out(self.left_out), *self.notes]

    def _describe_response(self) -> list[str]:
        if self.y is None:
            return []
        response = describe_response(self.y, self.positive, self.order)
        return [f"Response {self.target!r}: {response}."]

    def _lost_in_an_array(self) -> list[str]:
        """Name what bears on a selection, and is not in `X`."""
        is_held = {
            "covariates": self.covariates is not None,
            "subjects": self.subjects is not None,
            "factors": any(len(levels) > 2 for levels in self.levels or ()),
            "exposure": self.exposure is not None,
            "treatment": self.treatment is not None,
            "order of classes": self.order is not None,
        }
        return [part for part in is_held if is_held[part]]

    def __getitem__(self, key: Any) -> Any:
        """Take some rows, or rows and columns, as a table. A single one is an array."""
        rows, columns = key if isinstance(key, tuple) else (key, ...)
        row_numbers = np.arange(len(self))[rows]
        column_numbers = np.arange(len(self.columns))[columns]
        if row_numbers.ndim != 1 or column_numbers.ndim != 1:
            return self.X[key]
        table = self._rows_at(row_numbers)
        return table if columns is ... else table.take(column_numbers)

    def _rows_at(self, rows: NDArray[np.intp]) -> "Table":
        parts: dict[str, Any] = {}
        for name in _BY_ROW:
            part = getattr(self, name)
            if isinstance(part, tuple):
                parts[name] = tuple(part[i] for i in rows)
            elif part is not None:
                parts[name] = part[rows]
        step = f"took {len(rows):,} of the {counted(len(self), 'row')}"
        return replace(self, steps=(*self.steps, step), **parts)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray:
        lost = self._lost_in_an_array()
        transformer = calling_transformer() if lost else None
        if transformer is not None:
            raise ValueError(
                f"{transformer} would make a bare array of the table, and lose its "
                f"{' and '.join(lost)}. Put it after the selector, which needs no scaling. If the "
                "numbers alone are meant, pass table.X."
            )
        return np.asarray(self.X, dtype=dtype, copy=copy)

    def __len__(self) -> int:
        return len(self.X)

    def __repr__(self) -> str:
        wrapper = textwrap.TextWrapper(
            88, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False
        )
        return "\n".join(map(wrapper.fill, self.describe()))


def describe_response(y: NDArray, positive: Any, order: tuple[Any, ...] | None) -> str:
    """Say what kind of response `y` is."""
    if y.ndim == 2:
        events = counted(int(y[:, 1].sum()), "event")
        return f"times from {y[:, 0].min():.6g} to {y[:, 0].max():.6g}, with {events}"
    values, counts = np.unique(y, return_counts=True)
    if order is not None:
        rising = np.argsort([order.index(value) for value in values.tolist()])
        values = values[rising]
        counts = counts[rising]

    def label(value: Any) -> str:
        return shown(value) if isinstance(value, str) else f"{value:.6g}"

    if len(values) > 2 and y.dtype.kind != "U" and order is None:
        return f"numbers from {label(values[0])} to {label(values[-1])} ({len(values):,} distinct)"
    sizes = [
        f"{label(v)} ({counted(k, 'row')})" for v, k in zip(values.tolist(), counts, strict=True)
    ]
    if len(values) != 2 and order is not None:
        return f"{len(values)} ordered classes, {joined(sizes, _CLASSES_SHOWN, ' < ')}"
    if len(values) != 2:
        return f"{len(values)} classes, {joined(sizes, _CLASSES_SHOWN)}"
    last = values[-1].item() if positive is None else positive
    return f"two classes, {sizes[0]} and {sizes[1]}; the positive class is {label(last)}"


def describe_left_out(left_out: dict[str, str]) -> list[str]:
    """Name the columns that are left out, in a sentence for each reason."""
    groups = defaultdict(list)
    for name, reason in left_out.items():
        groups[reason].append(name)
    sentences = []
    for reason, names in groups.items():
        sentence = f"Left out {counted(len(names), 'column')} ({reason}): {listed(names, 30)}."
        if reason in (MANY_LEVELS, GAPPY_LEVELS):
            sentence += " To test such a column as one variable, give --factors."
        sentences.append(sentence)
    return sentences
