"""Decide which columns are variables, and deal with their missing cells."""

import re
import shlex
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dvine.common.wording import counted, listed
from selection.tables.frame import Frame
from selection.tables.messages import TableError
from selection.tables.numbers import MISSING, is_number, to_number

MISSING_POLICIES = ("error", "drop-rows", "drop-columns", "median")
ID = "an ID"
_MANY_LEVELS, _GAPPY_LEVELS = _FACTORS = "text with more than two levels", "a factor with gaps"
_MOST_LEVELS = 20  # A factor has nine rows in ten in its commonest so many.
_DATE = re.compile(r"(?i:(?<![a-z])(date|dob)(?![a-z]))|[a-z]Date(?![a-z])")
_QUANTITY = re.compile(r"[-+]?\d[\d.,]* [^\d\s]{1,8}")


class Columns(NamedTuple):
    """Columns that have been read. A factor's values are codes, and NaN is a missing cell."""

    values: NDArray[np.float64]
    names: list[str]
    levels: list[tuple[str, ...]]  # () for a measurement


def read_labels(frame: Frame, j: int, rows: NDArray[np.intp], notes: list[str]) -> NDArray[np.str_]:
    """Return a column's text. Labels that differ only in letter case get their commonest spelling.

    That is done only where it leaves two labels. In AA, Aa and aa the case is the meaning.
    """
    written = np.array(frame.text(j))[rows]
    counts = Counter(sorted(written.tolist()))
    spelling: dict[str, str] = {}
    for label, _ in counts.most_common():
        spelling.setdefault(label.casefold(), label)
    if len(spelling.keys() - {""}) != 2:
        return written
    if changed := [label for label in counts if spelling[label.casefold()] != label]:
        pairs = listed(f"{label} as {spelling[label.casefold()]}" for label in changed)
        notes.append(f"Ignored letter case in {frame.names[j]!r}, reading {pairs}.")
    return np.array([spelling[label.casefold()] for label in written.tolist()], dtype=str)


def rows_labelled(labels: NDArray, wanted: str, flag: str) -> NDArray[np.bool_]:
    """Find the `labels` that a flag names: as written, in another letter case, or as a number."""
    number = to_number(wanted, ".")
    for same in (
        lambda label: str(label) == wanted,
        lambda label: str(label).casefold() == wanted.strip().casefold(),
        lambda label: number is not None and to_number(str(label), ".") == number,
    ):
        if found := [label for label in np.unique(labels).tolist() if same(label)]:
            return np.isin(labels, found)
    raise TableError(
        f"No row has the value {wanted!r} ({flag}). The values are: "
        f"{listed(np.unique(labels).tolist())}."
    )


def read_variables(
    frame: Frame,
    columns: Iterable[int],
    rows: NDArray[np.intp],
    keep: Collection[int],
    factors: bool | str,
    notes: list[str],
) -> tuple[Columns, dict[int, str]]:
    """Return the variables, and why each of the other `columns` is left out."""
    codes = frame.codes[rows]
    highest, lowest = codes.max(axis=0), codes.min(axis=0)
    has_words, is_empty = highest > MISSING, (highest == MISSING) & (lowest == MISSING)
    names: dict[int, str] = {}
    encoded: dict[int, tuple[NDArray, tuple[str, ...]]] = {}
    left_out: dict[int, str] = {}
    for j in columns:
        if is_empty[j]:
            left_out[j] = "empty"
        elif j not in keep and frame.is_identifier(j):
            left_out[j] = ID
        elif has_words[j] and ((forced := factors is True and j in keep) or frame.is_text(j)):
            values, labels = read_levels(frame, j, rows, forced, notes)
            reason = _why_no_variable(values, len(labels), factors, j in keep)
            if reason is None:
                names[j] = frame.names[j] + (f"={labels[1]}" if len(labels) == 2 else "")
                encoded[j] = values, labels
            elif j in keep:
                raise TableError(
                    f"Column {frame.names[j]!r} cannot be kept: it is {reason}."
                    + " Give --factors too." * (len(labels) > 2)
                )
            else:
                left_out[j] = reason
        else:
            if has_words[j]:
                with suggesting_a_factor(frame, j):
                    frame.check_numbers(j, rows)
            frame.check_percentages(j, rows)
            names[j] = frame.names[j]

    X = frame.values[np.ix_(rows, np.array(list(names), dtype=np.intp))]
    for position, j in enumerate(names):
        if j in encoded:
            X[:, position] = encoded[j][0]
    if binary := [names[j] for j, (_, labels) in encoded.items() if len(labels) == 2]:
        notes.append(f"Coded as 1 for the level named, else 0: {listed(binary)}.")
    if dates := [name for j, name in names.items() if j not in encoded and _DATE.search(name)]:
        notes.append(f"Taken as measurements, although named like dates: {listed(dates)}.")
    counts = Counter(frame.headers)
    if repeated := [names[j] for j in names if frame.headers[j] and counts[frame.headers[j]] > 1]:
        notes.append(f"Numbered the columns that share a name: {listed(repeated)}.")
    levels = [encoded[j][1] if factors and j in encoded else () for j in names]
    return Columns(X, list(names.values()), levels), left_out


def read_levels(
    frame: Frame, j: int, rows: NDArray[np.intp], forced: bool, notes: list[str]
) -> tuple[NDArray[np.float64], tuple[str, ...]]:
    """Return a column of text as codes, NaN where missing, and the levels that they stand for."""
    labels = read_labels(frame, j, rows, notes).tolist()
    levels = sorted(set(labels) - {""}, key=lambda level: (level.casefold(), level))
    if all(map(is_number, levels)):  # Numbers with the other decimal mark.
        frame.check_numbers(j, rows)
    if len(levels) > 2 and not forced and all(map(_QUANTITY.fullmatch, levels)):
        with suggesting_a_factor(frame, j):
            raise TableError(
                f"Column {frame.names[j]!r} holds numbers with units, such as {levels[0]!r}. "
                "Remove the units, or --drop the column."
            )
    codes = {level: float(code) for code, level in enumerate(levels)}
    return np.array([codes.get(label, np.nan) for label in labels]), tuple(levels)


@contextmanager
def suggesting_a_factor(frame: Frame, j: int) -> Iterator[None]:
    """Add to an error about a column's words how to read it as a factor, if it may be one."""
    try:
        yield
    except TableError as error:
        if len(set(frame.text(j))) > min(2 * _MOST_LEVELS, len(frame.values) / 2):
            raise
        advice = f"If its values are levels, give --factors --keep {shlex.quote(frame.names[j])}"
        raise TableError(f"{error} {advice}.") from None


def _why_no_variable(codes: NDArray, n_levels: int, factors: bool | str, kept: bool) -> str | None:
    if n_levels <= 2:
        return None if n_levels == 2 else "constant text"
    counts = np.sort(np.unique(codes[~np.isnan(codes)], return_counts=True)[1])
    is_factor = n_levels <= len(codes) / 2 and counts[-_MOST_LEVELS:].sum() >= 0.9 * counts.sum()
    if is_factor and factors == "complete" and not kept and np.isnan(codes).any():
        return _GAPPY_LEVELS
    if factors and (is_factor or kept):
        return None
    return _MANY_LEVELS if is_factor else "an ID or free text"


def describe_left_out(left_out: dict[str, str]) -> list[str]:
    """Name the columns that are left out, in a sentence for each reason."""
    groups = defaultdict(list)
    for name, reason in left_out.items():
        groups[reason].append(name)
    return [
        f"Left out {counted(len(names), 'column')} ({reason}): {listed(names, 30)}."
        + " To test such a column as one variable, give --factors." * (reason in _FACTORS)
        for reason, names in groups.items()
    ]


def resolve_missing(
    table: Columns, policy: str, notes: list[str]
) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """Return the rows and the columns to keep. The policy "median" fills the gaps in place."""
    X, names, levels = table
    gaps = np.isnan(X)
    rows, columns = np.ones(len(X), dtype=bool), np.ones(len(names), dtype=bool)
    if not gaps.any():
        return rows, columns
    counts, complete = gaps.sum(axis=0), gaps.sum(axis=1) == 0
    affected = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]
    cells = counted(int(counts.sum()), "missing cell")
    by_column = listed((f"{names[j][:45]} ({counts[j]})" for j in affected), 30)
    if policy == "error":
        raise TableError(
            f"{cells} in {counted(len(affected), 'column')}: {by_column}. Choose "
            f"--missing drop-rows (keeps {complete.sum():,} of {counted(len(X), 'row')}), "
            f"--missing drop-columns (keeps {len(names) - len(affected):,} of "
            f"{counted(len(names), 'variable')}) or --missing median."
        )
    if policy == "drop-rows":
        notes.append(f"Dropped {counted(int((~complete).sum()), 'row')} with gaps in: {by_column}.")
        return complete, columns
    if policy == "drop-columns":
        return rows, counts == 0
    for j in affected:  # The lower median is one of the column's own values: 0/1 stays 0/1.
        known = X[~gaps[:, j], j]
        if len(levels[j]) > 2:
            X[gaps[:, j], j] = np.bincount(known.astype(np.int64)).argmax()
        else:
            X[gaps[:, j], j] = np.quantile(known, 0.5, method="lower")
    or_mode = " (a factor's commonest level)" * any(len(levels[j]) > 2 for j in affected)
    notes.append(f"Filled {cells} with the column's median{or_mode}: {by_column}.")
    return rows, columns
