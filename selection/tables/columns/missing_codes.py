"""Values that mean "missing" because a format or an option says so, and NA as a level."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from dvine.common.wording import counted, listed, shown
from selection.tables.files.cells import MISSING, NUMBER, WORD
from selection.tables.frame import Frame
from selection.tables.messages import Note
from selection.tables.options import Options
from selection.values.numbers import tidy, to_number


def apply_missing_codes(
    frame: Frame, declared: Mapping[int, Sequence[str]], options: Options, decimal: str
) -> tuple[Frame, list[Note]]:
    """Apply the codes that the format has `declared`, and the options for this frame's columns."""
    if not (declared or options.na or options.na_in or options.na_level):
        return frame, []
    frame = replace(frame, kinds=frame.kinds.copy())
    if frame.records:  # Only text spells out its gaps.
        for j in {j for name in options.na_level for j in frame.matches(name)}:
            _unmark_gap_words(frame, j)

    columns_by_codes: dict[tuple[str, ...], list[int]] = defaultdict(list)
    for j, codes in declared.items():
        columns_by_codes[tuple(codes)].append(j)
    for name, code in options.na_in:
        columns_by_codes[(code,)] += frame.matches(name)
    if options.na:
        columns_by_codes[options.na] = list(range(len(frame.headers)))

    notes = []
    for codes, columns in columns_by_codes.items():
        counts = _mark_missing(frame, columns, codes, decimal)
        if not counts:
            continue
        cells = counted(sum(counts.values()), "cell")
        written = _described(codes, frame)
        by_column = listed(f"{frame.names[j][:45]} ({k})" for j, k in counts.items())
        if codes == options.na and len(counts) > 1:
            by_column += ". For one column alone, give --na-in COLUMN VALUE"
        notes.append(Note.of_step(f"Took {cells} as missing ({written})", by_column))
    return frame, notes


def _described(codes: Sequence[str], frame: Frame) -> str:
    """List a few codes. Of many, name one that the file uses."""
    if len(codes) < 4:
        return listed(codes, None, " or ")
    words = {word.casefold() for word in frame.cells.words.texts if word}
    used = (code for code in codes if code.casefold() in words)
    return f"such as {shown(next(used, codes[0]))}"


def _unmark_gap_words(frame: Frame, j: int) -> None:
    """Make words of the gaps that are written as NA or the like. Empty cells stay missing."""
    gaps = np.flatnonzero(frame.kinds[:, j] == MISSING)
    is_written = np.array(frame.gap_words(j), dtype=object) != ""
    frame.kinds[gaps[is_written], j] = WORD


def _mark_missing(
    frame: Frame, columns: Iterable[int], codes: Sequence[str], decimal: str
) -> dict[int, int]:
    """Mark the cells that equal a code, as a word or as a number. Count them by column."""
    folded = {tidy(code).casefold() for code in codes}
    words = [i for i, word in enumerate(frame.cells.words.texts) if word.casefold() in folded]
    exact = [i for i in words if frame.cells.words.texts[i] in codes] or words
    parsed = (to_number(code, decimal) for code in folded)
    numbers = [number for number in parsed if number is not None]
    if not frame.records:  # The file may hold -999.9 in single precision.
        numbers += [float(np.float32(number)) for number in numbers if 1e-30 < abs(number) < 1e30]
    counts = {}
    for j in columns:
        kinds = frame.kinds[:, j]
        values = frame.values(j)
        # Among declared levels, the letter case has a meaning.
        is_code = (kinds == WORD) & _among(values, exact if j in frame.categories else words)
        is_code |= (kinds == NUMBER) & _among(values, numbers)
        if is_code.any():
            kinds[is_code] = MISSING
            counts[j] = int(is_code.sum())
    return counts


def _among(values: NDArray[np.float64], few: Sequence[float]) -> NDArray[np.bool_]:
    return (values[:, None] == np.array(few)).any(axis=1)
