"""From a user's y to numbers, and the family that models them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import timedelta
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dvine.common.arrays import Array
from dvine.common.validation import column_names, unmasked
from dvine.common.wording import listed
from selection.responses.base import Labels, ResponseFamily, as_numbers
from selection.responses.registry import RESPONSES, response_family
from selection.values.events import is_censoring_flag, is_event, may_be_inverted, read_events
from selection.values.frames import columns_of, declared_order, dtypes_of, is_categorical

_CNSR_ADVICE = (
    "In a clinical trial's table CNSR is 0 for an event: if so here, pass CNSR == 0, under a name "
    "such as 'event'."
)


@dataclass(frozen=True)
class Response:
    """A response as the statistics see it.

    Attributes
    ----------
    values : ndarray of shape (n,), or (n, 2) for times and events
        Floats; 0, 1, ... for classes.
    kind : str
        The family's name.
    classes : ndarray or None
        The labels, in the order of their codes.
    warning : str or None
        A warning, if the family was guessed and another may be meant.
    """

    values: Array
    kind: str
    classes: Labels | None
    warning: str | None = None

    @property
    def family(self) -> ResponseFamily:
        """The family."""
        return response_family(self.kind)

    def with_positive(self, label: Any) -> "Response":
        """Make `label` the positive one, if it is the first of two classes."""
        if self.classes is None or self.classes.tolist()[:-1] != [label]:
            return self
        return replace(self, values=1 - self.values, classes=self.classes[::-1])

    def in_order(self, order: Sequence[Any]) -> "Response":
        """Number the classes in this order, which may list others too."""
        if self.classes is None:
            return self
        rank_of = {_plain_label(label): rank for rank, label in enumerate(order)}
        labels = self.classes.tolist()
        unlisted = [label for label in labels if label not in rank_of]
        if unlisted:
            raise ValueError(
                f"The order of the classes ({listed(order)}) lacks {listed(unlisted)}."
            )
        old_codes = np.argsort([rank_of[label] for label in labels])
        values = np.argsort(old_codes)[self.values.astype(np.int64)].astype(np.float64)
        return replace(self, values=values, classes=self.classes[old_codes])

    def class_weights(self, class_weight: Any) -> Array | None:
        """Check the option ``class_weight``, and return the weight of each class's rows."""
        if class_weight is None:
            return None
        if self.classes is None:
            raise ValueError(f"class_weight needs two classes or more, but y is {self.kind}.")
        if isinstance(class_weight, str) and class_weight == "balanced":
            return 1.0 / np.bincount(self.values.astype(np.int64))
        labels = self.classes.tolist()
        if not isinstance(class_weight, Mapping) or set(class_weight) != set(labels):
            raise ValueError(
                f"class_weight must be None, 'balanced' or a dict with the keys {labels}; "
                f"got {class_weight!r}."
            )
        weights = [class_weight[label] for label in labels]
        if not all(isinstance(weight, Real) and 0 < float(weight) < np.inf for weight in weights):
            raise ValueError(f"The class weights must be positive numbers, got {class_weight!r}.")
        return np.array(weights, dtype=np.float64)


def encode_response(
    y: ArrayLike, response: str = "auto", *, order: Sequence[Any] | None = None
) -> Response:
    """Check a response, and encode it for the family of that name.

    `order` lists the classes from the lowest up. An ordered pandas category brings its own.

    >>> encoded = encode_response(["tumour", "normal"] * 3)
    >>> encoded.kind, encoded.classes.tolist(), encoded.values.tolist()
    ('logistic', ['normal', 'tumour'], [1.0, 0.0, 1.0, 0.0, 1.0, 0.0])
    """
    guessed = response == "auto"
    labels = as_labels(y)
    order = declared_order(y) or order
    if guessed and order is not None and labels.ndim == 1 and len(np.unique(labels)) > 2:
        response = "ordinal"
    elif guessed:
        # Categories are names, even when they are written as numbers.
        is_category = labels.ndim == 1 and any(map(is_categorical, dtypes_of(y)))
        seen = labels.astype(str) if is_category else labels
        response = next(name for name in RESPONSES if _suits(response_family(name), seen))
    family = response_family(response)
    if labels.shape[1:] != family.row_shape:
        wanted = (
            "two columns, the time and the event (--event)" if family.row_shape else "one column"
        )
        raise ValueError(f"For a {response} response y must be {wanted}; got shape {labels.shape}.")
    if (labels == labels[0]).all():
        raise ValueError(
            f"y is constant (one class only): all {len(labels)} values are {labels[0].tolist()!r}."
        )
    values, classes = family.encode(labels)
    encoded = Response(values, response, classes)
    if labels.ndim == 2:
        return replace(encoded, warning=_inverted_events(y))
    if order is not None and response != "multinomial":
        return encoded.in_order(order)
    if response == "ordinal" and labels.dtype.kind in "US":
        return replace(encoded, warning=_alphabetical_order(labels))
    return replace(encoded, warning=family.guess_warning(labels) if guessed else None)


def _alphabetical_order(labels: Labels) -> str:
    return (
        f"The classes were put in alphabetical order: {listed(np.unique(labels), 12, ' < ')}. For "
        "another, make y an ordered pandas category, or give --order A,B,C."
    )


def _inverted_events(y: Any) -> str | None:
    for name, values in _named_columns(y):
        labels = set(values.tolist())
        if may_be_inverted(name, labels):
            reading = f"In {name!r}, 1 or true was read as the event."
            if is_censoring_flag(name, labels):
                return f"{reading} {_CNSR_ADVICE}"
            return f"{reading} If it marks the rows without one instead, pass its opposite."
    return None


def _named_columns(y: Any) -> list[tuple[str, NDArray[Any]]]:
    """Return the columns of a frame, or the fields of records. Anything else has none."""
    names = column_names(y)
    if names is not None:
        return [(name, values) for name, (values, _) in zip(names, columns_of(y), strict=True)]
    records = unmasked(y)
    fields = records.dtype.names if records.ndim == 1 else None
    return [(name, records[name]) for name in fields or ()]


def _plain_label(label: Any) -> Any:
    """A category may be any object, such as an interval. Those become text."""
    return label if isinstance(label, Real | str | None) else str(label)


def _suits(family: ResponseFamily, labels: Labels) -> bool:
    return labels.shape[1:] == family.row_shape and family.suits(labels)


def as_labels(y: ArrayLike) -> NDArray[Any]:
    """Return y as a vector of finite numbers or of text, or as columns of times and events."""
    if y is None:
        raise ValueError("Selection requires y to be passed, but the target y is None.")
    columns = _named_columns(y)
    if len(columns) == 2 and len(columns[0][1]):
        return _times_and_events(*columns)
    labels = unmasked(y)
    if labels.dtype.kind in "UST" and not (isinstance(y, np.ndarray) and y.dtype.kind != "T"):
        labels = np.asarray(y, dtype=object)  # NumPy would turn a NaN among words into "nan".
    if labels.dtype == object and labels.ndim == 1 and any(map(is_categorical, dtypes_of(y))):
        labels = np.array([_plain_label(label) for label in labels], dtype=object)
    if labels.ndim == 2 and labels.shape[1] == 2 and labels.size:
        return _times_and_events(("", labels[:, 0]), ("", labels[:, 1]))
    if labels.ndim == 2 and labels.shape[1] == 1:
        labels = labels[:, 0]
    if labels.ndim != 1 or labels.size == 0:
        has_start = labels.shape[1:] == (3,)
        advice = " A start or entry time is not supported: see the manual." if has_start else ""
        raise ValueError(
            "y must be one column with a value per row, or two with a time and an event; got "
            f"shape {labels.shape}.{advice}"
        )
    return _checked_column(labels)


def _times_and_events(*columns: tuple[str, NDArray[Any]]) -> Array:
    """Take two named columns. The event may come first, as in scikit-survival's records."""
    checked = [(name, _checked_column(values)) for name, values in columns]
    (_, times), (name, events) = sorted(checked, key=lambda column: _are_events(column[1]))
    labels = events.tolist()
    try:
        meanings = read_events(set(labels))
        return np.column_stack([as_numbers(times, "cox"), [meanings[label] for label in labels]])
    except ValueError as error:
        advice = f" {_CNSR_ADVICE}" if is_censoring_flag(name, set(labels)) else ""
        raise ValueError(
            f"Two columns of y are the time and then the event. {error}{advice}"
        ) from None


def _are_events(labels: NDArray[Any]) -> bool:
    return all(is_event(label) is not None for label in set(labels.tolist()))


def _checked_column(labels: NDArray[Any]) -> NDArray[Any]:
    if labels.dtype == object:
        labels = _from_objects(labels)
    if labels.dtype.kind == "m":
        labels = labels / np.timedelta64(1, "D")
    if labels.dtype.kind not in "biufUS":
        raise ValueError(f"y must hold real numbers or text, got dtype {labels.dtype}.")
    if labels.dtype.kind == "f" and not np.isfinite(labels).all():
        row = int(np.argmin(np.isfinite(labels)))
        raise ValueError(
            f"y contains {'NaN' if np.isnan(labels[row]) else 'infinity'} in row {row}."
        )
    return labels


def _from_objects(labels: NDArray[Any]) -> NDArray[Any]:
    if all(isinstance(label, timedelta) for label in labels):
        return np.array([label / timedelta(days=1) for label in labels])
    is_text = np.array([isinstance(label, str | bytes) for label in labels])
    for row in np.flatnonzero(~is_text):
        label = labels[row]
        if label is None or str(label) in ("nan", "NaN", "<NA>", "NaT"):
            raise ValueError(f"y contains NaN or a missing value in row {row}.")
        if not isinstance(label, Real | np.bool_):
            raise ValueError(f"y must hold real numbers or text, but row {row} is {label!r}.")
    if is_text.any() and not is_text.all():
        word = is_text.argmax()
        number = is_text.argmin()
        raise ValueError(
            f"y mixes text and numbers: row {word} is {labels[word]!r} and row {number} is "
            f"{labels[number]!r}."
        )
    return np.array(labels.tolist())
