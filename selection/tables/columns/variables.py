"""Decide which columns are variables."""

import re
from collections import Counter
from collections.abc import Collection, Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dvine.common.wording import listed
from selection.study.table import GAPPY_LEVELS, MANY_LEVELS
from selection.tables.columns.faults import number_faults
from selection.tables.columns.labels import read_levels
from selection.tables.files.cells import MISSING, WORD
from selection.tables.frame import Frame
from selection.tables.messages import Note, Obstacle, renaming, setting
from selection.tables.reasons import EMPTY, FREE_TEXT, ID
from selection.values.kinds import TextKind, text_kind

DATE_NAME = re.compile(r"(?i:(?<![a-z])(date|dob)(?![a-z]))|[a-z]Date(?![a-z])")
_CODE_NAME = re.compile(r"[A-Z]{1,2}ID|(?i:(.*[ _.-])?(order|no\.?|nr\.?|code|barcode|serial|key))")
_FEWEST_ROWS = 10  # Fewer can look like IDs by chance.


class Variable(NamedTuple):
    """A column that takes part. One of text comes with its levels, and their codes."""

    column: int
    name: str
    levels: tuple[str, ...] = ()
    codes: NDArray | None = None
    spells_its_gaps: bool = False  # Whether they are words such as NA, which may be a level.


def read_variables(
    frame: Frame,
    columns: Iterable[int],
    rows: NDArray[np.intp],
    keep: Collection[int],
    factors: bool | str,
) -> tuple[list[Variable], dict[int, str], list[Note]]:
    """Return the variables, and why each of the other `columns` is left out."""
    has_words = frame.count(WORD, rows) > 0
    is_empty = frame.count(MISSING, rows) == len(rows)
    variables = []
    left_out = {}
    faults = []
    notes = []
    for j in columns:
        is_kept = j in keep
        if j in frame.excluded and not is_kept:
            left_out[j] = frame.excluded[j]
        elif is_empty[j]:
            left_out[j] = EMPTY
        elif not is_kept and frame.is_identifier(j):
            left_out[j] = ID
        elif has_words[j] and ((factors is True and is_kept) or frame.is_text(j)):
            try:
                found, label_notes = _text_variable(frame, j, rows, is_kept, factors)
            except Obstacle as fault:
                faults.append(fault)
                continue
            notes += label_notes
            if isinstance(found, Variable):
                variables.append(found)
            else:
                left_out[j] = found
        else:
            variables.append(Variable(j, frame.names[j]))

    measured = [variable.column for variable in variables if not variable.levels]
    suspect = [j for j in measured if has_words[j] or j in frame.percent_signs]
    faults += number_faults(frame, suspect, rows)
    if faults:
        raise Obstacle.combined(faults)
    notes += _assumption_notes(frame, variables, keep)
    notes += _heading_notes(frame, variables)
    return variables, left_out, notes


def _text_variable(
    frame: Frame, j: int, rows: NDArray[np.intp], kept: bool, factors: bool | str
) -> tuple[Variable | str, list[Note]]:
    """Return a column of text as a variable, or the reason why it is none."""
    name = frame.names[j]
    codes, levels, notes = read_levels(frame, j, rows, forced=kept and factors is True)
    reason = _why_no_variable(codes, factors, kept)
    if reason is None:
        if len(levels) == 2:
            name += f"={levels[1]}"
        return Variable(j, name, levels, codes.astype(np.float32), any(frame.gap_words(j))), notes
    if not kept:
        return reason, notes
    cause = f"Column {name!r} cannot be kept: it is {reason}."
    if len(levels) > 2:
        raise Obstacle(f"{cause} Give --factors too.", remedy=setting(factors=True))
    raise Obstacle(cause, remedy=renaming("--keep", name))


def _why_no_variable(codes: NDArray, factors: bool | str, kept: bool) -> str | None:
    """Return the reason to leave out a column of text, or None if it is a variable."""
    is_missing = np.isnan(codes)
    _, level_sizes = np.unique(codes[~is_missing], return_counts=True)
    kind = text_kind(level_sizes.tolist(), len(codes))
    if kind is TextKind.CONSTANT:
        return "constant text"
    if kind is TextKind.BINARY or (factors and kept):
        return None
    if kind is not TextKind.FACTOR:
        return FREE_TEXT
    if not factors:
        return MANY_LEVELS
    if factors == "complete" and is_missing.any():
        return GAPPY_LEVELS
    return None


def _assumption_notes(frame: Frame, variables: list[Variable], keep: Collection[int]) -> list[Note]:
    """Name the variables that were read in a way that the user may not expect."""
    binary = []
    like_dates = []
    like_ids = []
    renamed = []
    header_counts = Counter(filter(None, frame.headers))
    for variable in variables:
        if len(variable.levels) == 2:
            binary.append(variable.name)
        elif not variable.levels and variable.column not in keep:
            if DATE_NAME.search(variable.name):
                like_dates.append(variable.name)
            elif may_be_identifier(frame, variable.column):
                like_ids.append(variable.name)
        if header_counts[frame.headers[variable.column]] > 1:
            renamed.append(variable.name)
    assumptions = {
        "Coded as 1 for the level named, else 0": binary,
        "Taken as measurements, although named like dates": like_dates,
        "Taken as measurements, although they look like IDs (see --drop)": like_ids,
        "Numbered the columns that share a name": renamed,
    }
    return [Note(f"{what}: {listed(names)}.") for what, names in assumptions.items() if names]


def _heading_notes(frame: Frame, variables: list[Variable]) -> list[Note]:
    """Warn if most variables share one name: it is then a heading above their real names."""
    counts = Counter(frame.headers[variable.column] for variable in variables)
    for name, count in counts.most_common(1):
        if name and count > max(2, len(variables) / 2):
            flag = "--header" if frame.samples is None else "--names"
            warning = (
                f"{count:,} of the {len(variables):,} variables are called {name!r}. If their own "
                f"names stand elsewhere in the file, give {flag}."
            )
            return [Note.of_warning(warning)]
    return []


def may_be_identifier(frame: Frame, j: int) -> bool:
    """Tell whether a column has nearly distinct whole numbers that rise, or the name of a code."""
    if frame.samples is not None or j in frame.measurements or len(frame) < _FEWEST_ROWS:
        return False
    numbers = frame.numbers(j)
    is_likely = _CODE_NAME.fullmatch(frame.headers[j]) or (numbers[1:] >= numbers[:-1]).all()
    is_whole = is_likely and (numbers == numbers.round()).all()
    return bool(is_whole and len(np.unique(numbers)) >= 0.9 * len(numbers))
