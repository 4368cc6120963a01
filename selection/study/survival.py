"""Signs that the columns of a follow-up have the wrong roles, or that its rows are not plain.

Cox's model here takes one row for each subject, followed from time 0. The reader applies these
rules to all the columns of a file, also those that are left out, and a study to those of a frame.
"""

import numpy as np

from dvine.common.arrays import Array
from selection.study.table import Table
from selection.values.events import (
    is_follow_up,
    is_status,
    names_a_follow_up,
    names_a_status,
    names_a_time,
    names_an_entry,
)

ONE_ROW_EACH = (
    "A survival analysis needs one row per subject: the variables at the start, and the time of "
    "the first event or else of the last visit."
)
_FEWEST_ROWS = 5
_NEARLY_ALL = 0.98  # Real tables have a few typing errors.
_SAME_SCALE = 0.25  # An age in years is under most times in days, and yet is no entry time.


def follow_up_warning(table: Table, y_name: object, y: Array, *, is_measured: bool) -> str | None:
    """Return a warning if a variable belongs to a follow-up: its status, its time or its entry."""
    if y.ndim == 2:
        return _entry_warning(table, y[:, 0])
    if not isinstance(y_name, str):
        return None
    if is_status(y_name, np.unique(y)):
        for name, column in zip(table.columns, table.X.T, strict=True):
            if names_a_follow_up(name) and is_follow_up(name, np.unique(column)):
                return status_warning(y_name, name)
    if is_measured and names_a_time(y_name):
        for name, column in zip(table.columns, table.X.T, strict=True):
            if names_a_status(name) and is_status(name, np.unique(column)):
                return censoring_warning(y_name, name)
    return None


def _entry_warning(table: Table, times: Array) -> str | None:
    """Refuse rows with a start and a stop. Return a warning if an entry time is a variable."""
    warning = None
    for part in (table,) if table.covariates is None else (table, table.covariates):
        for name, column in zip(part.columns, part.X.T, strict=True):
            if names_an_entry(name) and are_entries(column, times):
                if are_intervals(column, times):
                    raise ValueError(intervals_error(name))
                if part is table:
                    warning = entry_warning(name)
    return warning


def censoring_warning(time: str, status: str) -> str:
    """Return the warning for a time that is fitted as a plain number, beside its status."""
    return (
        f"{time!r} looks like a survival time, and {status!r} like its status. Censored times are "
        "no plain measurements, and the status is no variable. For a survival analysis give "
        f"--event {status}, or in Python the two columns as y."
    )


def status_warning(status: str, time: str) -> str:
    """Return the warning for a status that is the response, while its time is a variable."""
    return (
        f"The response {status!r} looks like the status of a follow-up, and the variable {time!r} "
        "like its time. That time is part of the outcome, and a row that was censored early may "
        f"yet have had the event. For a survival analysis give --target {time} --event {status}, "
        "or in Python the two columns as y."
    )


def are_entries(values: Array, times: Array) -> bool:
    """Tell whether a column, with NaN for a gap, can say when each follow-up began."""
    is_known = ~np.isnan(values)
    entries = values[is_known]
    if len(entries) < _FEWEST_ROWS or entries.min() < 0 or np.ptp(entries) == 0:
        return False
    are_earlier = np.mean(entries <= times[is_known]) >= _NEARLY_ALL
    return bool(are_earlier and entries.max() >= _SAME_SCALE * np.median(times))


def are_intervals(starts: Array, stops: Array) -> bool:
    """Tell whether follow-ups were cut into rows, so that the late ones start where another stops.

    Times in whole years coincide by chance. So either the other row is the one before, or the rows
    are in any order, and each start above 0 has a stop of its own.
    """
    is_late = starts > np.nanmin(starts)
    follows = (starts[1:] == stops[:-1])[is_late[1:]]
    if follows.sum() >= max(_FEWEST_ROWS, len(follows) / 2):
        return True
    values, n_starting = np.unique(starts[is_late], return_counts=True)
    in_order = np.sort(stops)
    n_stopping = np.searchsorted(in_order, values, "right") - np.searchsorted(in_order, values)
    is_chained = np.nanmin(starts) == 0 and (n_starting <= n_stopping).all()
    return bool(is_chained and is_late.sum() >= _FEWEST_ROWS)


def intervals_error(start: str) -> str:
    """Return the refusal of such rows."""
    return (
        f"Rows start ({start!r}) at the times at which others stop. Rows with a start and a stop, "
        f"for variables that change or events that recur, are not supported. {ONE_ROW_EACH}"
    )


def entry_warning(entry: str) -> str:
    """Return the warning for an entry time that is not adjusted for."""
    return (
        f"{entry!r} looks like the time at which each follow-up began. Delayed entry is not "
        "supported: every row counts as at risk from time 0, so whatever goes with a late entry "
        f"is selected. Adjust for it (--adjust {entry}, or covariates=), best with the time since "
        "entry as the response."
    )
