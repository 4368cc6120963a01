"""Columns of numbers that have something else in them. Every such value is named at once."""

import re
import shlex
from collections import Counter
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from dvine.common.wording import counted, joined, listed
from selection.tables.files.cells import NUMBER, WORD
from selection.tables.frame import Frame
from selection.tables.messages import (
    Obstacle,
    Remedy,
    adding,
    blaming,
    in_turn,
    marking_missing,
    setting,
)
from selection.values.kinds import MAIN_LEVELS
from selection.values.numbers import is_number

_FEW_COLUMNS = 5
_FEW_WORDS = 20
_BOUND = re.compile(r"[<>≤≥]=? ?-?[\d.,]+")


def require_numbers(frame: Frame, j: int, rows: NDArray[np.intp], flag: str) -> None:
    """Raise an error unless `rows` of the column that `flag` names are plain numbers or gaps."""
    faults = number_faults(frame, [j], rows, flag)
    if faults:
        with blaming(frame.source):
            raise Obstacle.combined(faults)


def number_faults(
    frame: Frame, columns: Iterable[int], rows: NDArray[np.intp], flag: str | None = None
) -> list[Obstacle]:
    """Find what is wrong with columns of numbers. `flag` gave their role, if they have one."""
    strays = {}  # For each column with words, the rows that have them.
    faults = []
    for j in columns:
        found = rows[frame.kinds[rows, j] == WORD]
        if len(found):
            strays[j] = found
        elif j in frame.percent_signs:
            faults += _mixed_percentages(frame, j, rows, flag)
    if len(strays) > _FEW_COLUMNS:
        return [_stray_words_everywhere(frame, strays), *faults]
    return [*(_stray_words(frame, j, found, flag) for j, found in strays.items()), *faults]


def as_a_factor(frame: Frame, j: int) -> tuple[str, Remedy | None]:
    """Return advice on how to read a column as a factor, and that remedy, if it may be one."""
    if len(set(frame.text(j))) > min(2 * MAIN_LEVELS, len(frame) / 2):
        return "", None
    name = frame.names[j]
    advice = f" If its values are levels, give --factors --keep {shlex.quote(name)}."
    return advice, in_turn([setting(factors=True), adding("keep", [name])])


def _words(frame: Frame, j: int, rows: NDArray[np.intp]) -> Counter[str]:
    return Counter(frame.cells.words.texts[int(code)] for code in frame.values(j)[rows])


def _stray_words(frame: Frame, j: int, strays: NDArray[np.intp], flag: str | None) -> Obstacle:
    name = frame.names[j]
    words = list(_words(frame, j, strays))
    first_cell = frame.locate(strays[0], j)
    cause = f"Column {name!r} holds numbers, but has {words[0][:60]!r} in {first_cell}"
    if len(strays) > 1:
        others = joined([repr(word[:60]) for word in words], 2 * _FEW_WORDS)
        cause += f", and {counted(len(strays) - 1, 'more such cell')} ({others})"
    advice = "Correct that, or mark it as missing with --na-in"
    drop = None
    if not flag:  # A column that was asked for by name is never dropped.
        advice += ", or --drop the column"
        drop = adding("drop", [name])
    factor_advice, factor = as_a_factor(frame, j) if flag in (None, "--adjust") else ("", None)
    mark = marking_missing({name: words})

    if is_number(words[0]):
        advice = "Its decimal mark is not that of the other numbers: correct it, or see --decimal"
        remedy = drop
    elif _is_second_header(frame, strays[0]):
        return _second_header(frame, cause)
    elif factor and len(words) > 1:
        remedy = factor
    elif len(words) > _FEW_WORDS:
        remedy = drop
    else:
        remedy = mark
    return Obstacle(f"{cause}. {advice}.{factor_advice}", remedy=remedy, detour=mark)


def _stray_words_everywhere(frame: Frame, strays: dict[int, NDArray[np.intp]]) -> Obstacle:
    words = Counter[str]()
    for j, found in strays.items():
        words.update(_words(frame, j, found))
    names = [frame.names[j] for j in strays]
    first = next(iter(strays))
    counts = [f"{word[:60]!r} ({count:,})" for word, count in words.most_common()]
    cause = (
        f"{len(strays):,} columns of numbers ({listed(names, 4)}) have words in them, first in "
        f"{frame.locate(strays[first][0], first)}: {joined(counts, 2 * _FEW_WORDS)}"
    )
    if _is_second_header(frame, strays[first][0]):
        return _second_header(frame, cause)
    is_few = len(words) <= _FEW_WORDS and not any(map(is_number, words))
    return Obstacle(
        f"{cause}. Correct them, or mark them as missing with --na, or --drop the columns.",
        remedy=adding("na", words) if is_few else adding("drop", names),
    )


def _is_second_header(frame: Frame, row: int) -> bool:
    is_first_line = row == 0 and bool(frame.records) and frame.sample_columns is None
    if not is_first_line or NUMBER in frame.kinds[0]:
        return False
    # A row of data shows itself by a bound such as >89, or by a word that comes again below.
    for j in np.flatnonzero(frame.kinds[0] == WORD).tolist():
        word, *below = frame.text(j)
        if _BOUND.fullmatch(word) or word in below:
            return False
    return True


def _second_header(frame: Frame, cause: str) -> Obstacle:
    line = frame.records[0].line
    return Obstacle(
        f"{cause}. If that line is the header, give --header {line}; if it holds units, remove it "
        "or start it with #."
    )


def _mixed_percentages(
    frame: Frame, j: int, rows: NDArray[np.intp], flag: str | None
) -> list[Obstacle]:
    """Find a mix of 6% with 5, which may or may not mean 5%."""
    rows = rows[np.abs(frame.numbers(j)[rows]) > 0]
    marked = np.isin(rows, frame.percent_signs[j])
    if marked.all() or not marked.any():
        return []
    name = frame.names[j]
    cells = frame.text(j)
    with_sign = rows[marked]
    without = rows[~marked]
    cause = (
        f"Column {name!r} mixes percentages, such as {cells[with_sign[0]]!r}, with plain numbers, "
        f"such as {cells[without[0]]!r} in row {without[0] + 1}. Write them all one way"
    )
    if flag:
        return [Obstacle(f"{cause}.")]
    return [Obstacle(f"{cause}, or --drop the column.", remedy=adding("drop", [name]))]
