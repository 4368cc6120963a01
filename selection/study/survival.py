"""Signs that the columns of a follow-up have the wrong roles, or that its rows are not plain.

Cox's model here takes one row for each subject, followed from time 0. The reader applies these
rules to all the columns of a file, also those that are left out, and a study to those of a frame.
"""

from collections.abc import Iterable

import numpy as np

from dvine.common.arrays import Array

START_AND_STOP = (
    "Rows with a start and a stop are not supported, as for variables that change with time or "
    "events that recur. Give one row per subject: the variables at the start, and the time of the "
    "first event or else of the last visit."
)
_FEWEST_ROWS = 5
_NEARLY_ALL = 0.98  # Real tables have a few typing errors.
_SAME_SCALE = 0.25  # An age in years is under most times in days, and yet is no entry time.


def censoring_warning(time: str, status: str) -> str:
    """Return the warning for a time that is fitted as a plain number, beside its status."""
    return (
        f"{time!r} looks like a survival time, and {status!r} like its status. Censored times are "
        "no plain measurements, and the status is no variable. For a survival analysis give "
        f"--event {status}, or in Python the two columns as y."
    )


def status_warning(status: str, times: Iterable[str]) -> str | None:
    """Return a warning if a status is the response, while `times` of follow-up are variables."""
    time = next(iter(times), None)
    if time is None:
        return None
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
    return f"Rows start ({start!r}) at the times at which others stop. {START_AND_STOP}"


def entry_warning(entry: str) -> str:
    """Return the warning for an entry time that is not adjusted for."""
    return (
        f"{entry!r} looks like the time at which each follow-up began. Delayed entry is not "
        "supported: every row counts as at risk from time 0, so whatever goes with a late entry "
        f"is selected. Adjust for it (--adjust {entry}, or covariates=), best with the time since "
        "entry as the response."
    )
