"""The response: numbers, classes, or times with their events."""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dvine.common.wording import counted, listed
from selection.tables.columns.faults import require_numbers
from selection.tables.columns.follow_up import untimed_rows
from selection.tables.columns.labels import read_labels, rows_labelled
from selection.tables.columns.side_columns import SideColumn
from selection.tables.messages import Note, Obstacle, marking_missing, setting
from selection.tables.options import Options
from selection.values.numbers import to_number

_CLASSES_SHOWN = 20
_WITHOUT_RESPONSE = setting(target=None)


class Target(NamedTuple):
    """The table's rows that have a response, that response, and what the options say of it."""

    rows: NDArray[np.intp]
    y: NDArray | None = None
    positive: Any = None
    order: tuple[Any, ...] | None = None


def read_target(
    target: SideColumn,
    event: SideColumn | None,
    exposure: SideColumn | None,
    treatment: SideColumn | None,
    options: Options,
) -> tuple[Target, list[Note]]:
    """Read the response."""
    rows, notes = _present(target, np.flatnonzero(target.positions >= 0), "a response")
    if treatment is not None:
        rows, arm_notes = _present(treatment, rows, "a treatment")
        notes += arm_notes
    if treatment is not None and options.arms:
        rows, arm_notes = _of_two(treatment, rows, options.arms, "arms")
        notes += arm_notes
    if event is not None:
        rows, status_notes = _present(event, rows, "a status")
        times = _numbers(target, rows)
        events, event_note = event.events(rows, options.positive)
        notes += [*status_notes, event_note, *untimed_rows(target, event, options.positive)]
        return Target(rows, np.column_stack([times, events])), notes

    if exposure is not None:
        rows, exposure_notes = _present(exposure, rows, "an exposure")
        notes += exposure_notes
    positive = options.positive[0] if options.positive else None
    if options.classes:
        rows, class_notes = _of_two(target, rows, options.classes, "classes")
        notes += class_notes
        if positive is None:
            positive = options.classes[1]
    if target.frame.is_text(target.column):
        y, label_notes = _labels(target, rows)
        notes += label_notes
    else:
        y = _as_classes(_numbers(target, rows))

    if positive is not None:
        return Target(rows, y, _positive_class(target.name, y, positive)), notes
    order = options.order or target.frame.declared_order(target.column)
    if order:
        return Target(rows, y, order=_ordered_classes(target.name, y, order)), notes
    if y.dtype.kind == "U" and len(np.unique(y)) > 2:
        advice = "If they have one, list them from the lowest up: --order A,B,C."
        notes.append(Note(f"Any order of the classes is ignored. {advice}"))
    return Target(rows, y), notes


def _ordered_classes(name: str, y: NDArray, order: Sequence[str]) -> tuple[Any, ...]:
    """Return the values of `y` in the order of --order, which may list absent classes too."""
    classes = np.unique(y)
    ordered = []
    for label in order:
        with suppress(Obstacle):
            ordered += classes[rows_labelled(classes, label.strip(), "--order")].tolist()
    faulty = [label for label in classes.tolist() if ordered.count(label) != 1]
    if faulty:
        raise Obstacle(
            f"--order must list each class of {name!r} once, with commas between them, but it "
            f"lacks or repeats {listed(faulty)}.",
            detour=setting(order=None),
        )
    return tuple(ordered)


def _of_two(
    column: SideColumn, rows: NDArray[np.intp], labels: Sequence[str], option: str
) -> tuple[NDArray[np.intp], list[Note]]:
    """Return those of the `rows` that are in one of two "classes", or "arms"."""
    written = column.text(rows)
    in_first = rows_labelled(written, labels[0], f"--{option}")
    in_second = rows_labelled(written, labels[1], f"--{option}")
    if (in_first & in_second).any():
        raise Obstacle(
            f"--{option} needs two different {option}; got {listed(labels)}.",
            detour=setting(**{option: ()}),
        )
    in_neither = ~(in_first | in_second)
    if not in_neither.any():
        return rows, []
    done = f"Dropped {counted(int(in_neither.sum()), 'row')} of other {option}"
    return rows[~in_neither], [Note.of_step(done, listed(np.unique(written[in_neither]).tolist()))]


def _positive_class(name: str, y: NDArray, positive: str) -> Any:
    """Return the value of `y` that --positive names."""
    if len(np.unique(y)) != 2:
        raise Obstacle(
            f"--positive needs two classes, but {name!r} has {len(np.unique(y)):,} values. "
            "Choose two with --classes A B.",
            remedy=setting(positive=None),
        )
    return y[rows_labelled(y, positive, "--positive")][0].item()


def _present(
    column: SideColumn, rows: NDArray[np.intp], noun: str
) -> tuple[NDArray[np.intp], list[Note]]:
    """Return those of the `rows` in which the column has a value."""
    absent = column.text(rows) == ""
    if absent.all():
        raise Obstacle(
            f"{column.name!r} is missing in every row, so none has {noun}.",
            detour=_WITHOUT_RESPONSE,
        )
    if not absent.any():
        return rows, []
    note = Note.of_step(f"Dropped {counted(int(absent.sum()), 'row')} without {noun}")
    return rows[~absent], [note]


def _numbers(target: SideColumn, rows: NDArray[np.intp]) -> NDArray:
    frame = target.frame
    positions = target.positions[rows]
    if frame.is_text(target.column):
        raise Obstacle(
            f"With --event the response must be times, but {target.name!r} is text.",
            detour=setting(event=None),
        )
    require_numbers(frame, target.column, positions, "--target")
    return frame.numbers(target.column)[positions]


def _as_classes(y: NDArray) -> NDArray:
    """Two whole numbers are classes, and are called 0 and 1, as in the file."""
    are_codes = len(np.unique(y)) == 2 and (y == y.round()).all() and np.abs(y).max() < 2**53
    return y.astype(np.int64) if are_codes else y


def _labels(target: SideColumn, rows: NDArray[np.intp]) -> tuple[NDArray, list[Note]]:
    labels, notes = read_labels(target.frame, target.column, target.positions[rows])
    y = labels.astype(str)
    counts = Counter(y.tolist())
    if len(counts) == 2:
        numbers = {label: to_number(label, ".") for label in counts}
        if len(set(numbers.values()) - {None}) == 2:  # A declared class 10 is still above 9.
            return _as_classes(np.array([numbers[label] for label in y.tolist()])), notes
    if len(counts) > 2 and min(counts.values()) == 1:
        raise _single_labels(target.name, counts)
    return y, notes


def _single_labels(name: str, counts: Counter[str]) -> Obstacle:
    classes = listed(f"{label} ({count})" for label, count in counts.most_common())
    cause = (
        f"The response {name!r} must be numbers or classes, but some of its {len(counts)} labels "
        f"occur only once: {classes}. Correct them"
    )
    single = [label for label, count in counts.items() if count == 1]
    if len(single) > min(len(counts) - 2, _CLASSES_SHOWN):
        return Obstacle(f"{cause}.", detour=_WITHOUT_RESPONSE)
    return Obstacle(
        f"{cause}, leave their rows out with --na-in, or compare two with --classes A B.",
        remedy=marking_missing({name: single}),
    )
