"""What a statistician checks in a table of follow-ups before a fit.

Rows may be dropped at random, but not for their status: without its censored rows, a table says
that everybody had the event. And the file's other columns show whether each row is one subject,
followed from time 0. They show that even if they are left out.
"""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from dvine.common.wording import counted, listed
from selection.study.survival import (
    ONE_ROW_EACH,
    are_entries,
    are_intervals,
    censoring_warning,
    entry_warning,
    intervals_error,
    status_warning,
)
from selection.tables.columns.side_columns import SideColumn
from selection.tables.frame import Frame
from selection.tables.messages import Note, Obstacle
from selection.values.events import (
    is_follow_up,
    is_status,
    names_a_follow_up,
    names_a_status,
    names_a_time,
    names_an_entry,
)

Rows = NDArray[np.intp]
Mask = NDArray[np.bool_]
_SIGNIFICANT = 3.3  # Standard errors: a chance of one in a thousand.
_LEAST_DIFFERENCE = 0.1  # Between the shares that are dropped of the events and of the others.
_NEARLY_ALL = 0.9
_SUBJECT_NAME = re.compile(
    r"(?i)p?id|(pat(ient)?|u?subj(ect)?|participant|person)[ _.-]?id|patient|subject"
)


def untimed_rows(time: SideColumn, event: SideColumn, positive: Sequence[str] | None) -> list[Note]:
    """Refuse, or warn of, times that are missing because of the status."""
    rows = np.flatnonzero(time.positions >= 0)
    rows = rows[event.is_clear(rows, positive)]
    events, _ = event.events(rows, positive)
    is_untimed = time.text(rows) == ""
    if not _depends_on_status(is_untimed, events):
        return []
    cause = f"{time.name!r} is missing in {_by_status(is_untimed, events)} (by {event.name!r})."
    holders = [
        other.name
        for other in _columns_beside(time, event.frame)
        if names_a_follow_up(other.name)
        and np.mean(other.numbers(rows[is_untimed]) > 1) > 0.5  # A status is 0 or 1.
    ]
    need = "Every row needs a time: that of its event, or else that of its last visit."
    if holders:
        raise Obstacle(
            f"{cause} {need} The missing times seem to be in {listed(holders, 3, ' or ')}: merge "
            "the two into one column, and give that as --target."
        )
    if _loses_a_status(is_untimed, events):
        raise Obstacle(f"{cause} {need}")
    return [Note.of_warning(f"{cause} Dropping those rows can bias the result. {need}")]


def incomplete_rows(is_dropped: Mask, events: Mask) -> list[Note]:
    """Refuse, or warn of, dropping rows for gaps that depend on the status."""
    if not _depends_on_status(is_dropped, events):
        return []
    cause = (
        f"--missing drop-rows drops {_by_status(is_dropped, events)}, so the gaps depend on the "
        "outcome, and the rows that are left misrepresent it. If a column with gaps was recorded "
        "after the start, such as the date or the cause of death, --drop it. Otherwise give "
        "--missing model."
    )
    if _loses_a_status(is_dropped, events):
        raise Obstacle(cause)
    return [Note.of_warning(cause)]


def _depends_on_status(is_dropped: Mask, events: Mask) -> bool:
    """Test for independence in the 2 x 2 table, whose correlation has the variance 1 / n."""
    if is_dropped.all() or not is_dropped.any() or events.all() or not events.any():
        return False
    correlation = abs(np.corrcoef(is_dropped, events)[0, 1])
    is_significant = correlation * np.sqrt(len(events)) > _SIGNIFICANT
    difference = abs(is_dropped[events].mean() - is_dropped[~events].mean())
    return bool((is_significant and difference > _LEAST_DIFFERENCE) or difference == 1)


def _loses_a_status(is_dropped: Mask, events: Mask) -> bool:
    return bool(max(is_dropped[events].mean(), is_dropped[~events].mean()) >= _NEARLY_ALL)


def _by_status(is_dropped: Mask, events: Mask) -> str:
    censored = counted(int(np.sum(~events)), "censored row")
    return (
        f"{np.sum(is_dropped & ~events):,} of the {censored} and {np.sum(is_dropped & events):,} "
        f"of the {np.sum(events):,} with an event"
    )


def survival_notes(
    time: SideColumn, table: Frame, rows: Rows, roles: Collection[str]
) -> list[Note]:
    """Refuse rows with a start and a stop. Warn of delayed entry, and of subjects that repeat.

    `roles` names the covariates and the subjects, which need no warning.
    """
    times = time.numbers(rows)
    warnings = []
    for other in _columns_beside(time, table):
        if names_an_entry(other.name) and are_entries(other.numbers(rows), times):
            if are_intervals(other.numbers(rows), times):
                raise Obstacle(intervals_error(other.name))
            if other.name not in roles:
                warnings.append(entry_warning(other.name))
        elif _SUBJECT_NAME.fullmatch(other.name) and other.name not in roles:
            warnings += _repeated_subjects(other, rows, times)
    return [Note.of_warning(warning) for warning in warnings]


def _repeated_subjects(column: SideColumn, rows: Rows, times: NDArray[np.float64]) -> list[str]:
    """Warn if a subject has several times, as with a row for each endpoint or each episode."""
    follow_ups = set(zip(column.text(rows).tolist(), times.tolist(), strict=True))
    n_times = Counter(subject for subject, _ in follow_ups if subject)
    n_repeated = sum(count > 1 for count in n_times.values())
    if len(n_times) ** 2 < len(rows) or n_repeated < len(n_times) / 10:
        return []  # A few large groups are sites, and a few repeats do little harm.
    return [
        f"{n_repeated:,} of the {len(n_times):,} subjects in {column.name!r} have several rows "
        "with different times. Those are not independent, so noise may be selected. If each "
        f"endpoint has a row, keep those of one. {ONE_ROW_EACH}"
    ]


def lone_target_notes(target: SideColumn, table: Frame, variables: Collection[str]) -> list[Note]:
    """Warn if a target without --event is one half of a follow-up: its time, or its status."""
    labels = target.frame.distinct(target.column)
    if is_status(target.name, labels):
        for time in filter(names_a_follow_up, variables):
            if any(is_follow_up(time, table.distinct(j)) for j in table.matches(time)):
                return [Note(None, warning=status_warning(target.name, time))]
    if not names_a_time(target.name) or len(labels) <= 2:
        return []
    for other in _columns_beside(target, table):
        if names_a_status(other.name) and is_status(other.name, other.frame.distinct(other.column)):
            text = f"{target.name!r} was not read as a censored time, despite {other.name!r}."
            return [Note(text, warning=censoring_warning(target.name, other.name))]
    return []


def _columns_beside(target: SideColumn, table: Frame) -> Iterator[SideColumn]:
    """Yield the other columns of the table, and of the file that holds the target."""
    files = [(target.frame, target.positions)]
    if table is not target.frame:
        files.insert(0, (table, np.arange(len(table))))
    for frame, positions in files:
        for j, name in enumerate(frame.names):
            if name != target.name:
                yield SideColumn(frame, j, positions)
