"""How a file was understood, in words: what `dvine-knockoffs inspect` prints."""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from dvine.common.wording import counted, joined, listed, percent, shown
from selection.tables.columns.scales import hint_at_counts
from selection.tables.columns.variables import DATE_NAME, may_be_identifier
from selection.tables.files.cells import WORD
from selection.tables.frame import Frame
from selection.tables.loading import File
from selection.tables.messages import blaming, texts_of
from selection.tables.options import Options
from selection.tables.orientation import orient_table
from selection.tables.reasons import ABOUT_SAMPLES, DATE, PEDIGREE
from selection.values.events import (
    is_event,
    is_status,
    names_a_follow_up,
    names_a_status,
    names_a_time,
)
from selection.values.kinds import is_id_like
from selection.values.names import words_of
from selection.values.numbers import is_number

_WRITTEN_DATE = re.compile(
    r"(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/. ](\d\d?|[A-Za-z]{3})[-/. ]\d{2,4})\b.*"
)
_RESPONSE_NAME = re.compile(
    r"(?i)y|(.*[ _.-])?(class|label|target|response|outcome|group|status|diagnosis|phenotype"
    r"|condition|disease|(sub)?type|tumou?r|cancer|case|treatment)([ _.-].*)?"
)
# "tumour_size", "smoking_status" and "treatment" may be responses, but are more often variables.
_SURE_RESPONSE_NAME = re.compile(
    r"(?i)y|(.*[ _.-])?(class|label|target|response|outcome|diagnosis|phenotype)"
    r"|((group|status|condition|disease|subtype|tumou?r|cancer|case)[ _.-]?)+"
)
_MOST_CLASSES = 20
_SHOWN = 8
_PROBED = 500  # So many rows and columns tell whether the values are counts.

# These are the kinds of column on which advice depends.
_NUMBERS = "Numbers"
_TWO_NUMBERS = "Numbers with two values"
_STRAYS = "Numbers with stray words"
_TWO_LEVELS = "Text with two levels"
_LEVELS = "Text with more levels (see --factors)"
_IDS = "IDs"
_FREE_TEXT = "IDs or free text"


@dataclass(frozen=True)
class Overview:
    """The description, and what it found out about the response."""

    lines: list[str]
    target: str | None  # The response, if the file leaves little doubt of it.
    events: dict[str, str]  # For each column of times, its status, if that is as clear.


def overview(file: File, options: Options) -> Overview:
    """Describe the file. Gaps and stray words are reported, and are no obstacle."""
    with blaming(file.name):
        oriented = orient_table(file, options)
        properties = file.load(options).properties
    frame = oriented.frame
    kinds: dict[str, list[int]] = defaultdict(list)
    for j in range(len(frame.names)):
        kinds[_kind(frame, j)].append(j)

    probe = _probe(frame, kinds.get(_NUMBERS, []))
    lines = [
        f"{file.name}: {', '.join(properties)}.",
        f"{counted(len(frame), 'sample')} and {counted(len(frame.names), 'column')}.",
        *texts_of(oriented.notes),
        *texts_of(hint_at_counts(probe, np.arange(probe.shape[1]))),
    ]
    statuses: dict[int, list[int]] = {}
    candidates: list[int] = []
    if _seems_transposed(frame, kinds):
        lines.append(f"If the rows ({listed(frame.text(0), 3)}) are variables, give --transpose.")
    else:
        statuses = _follow_ups(frame)
        candidates = _candidates(frame, kinds, statuses)
    lines.append("")
    for kind, columns in kinds.items():
        lines.append(f"{kind}, {len(columns):,}: {_examples(frame, columns, kind)}.")
    lines += ["", _gaps(frame), _responses(frame, candidates, statuses)]

    target = _sure_response(frame, candidates, statuses)
    names = frame.names
    events = {names[j]: names[found[0]] for j, found in statuses.items() if len(found) == 1}
    return Overview(lines, None if target is None else names[target], events)


def _probe(frame: Frame, columns: list[int]) -> NDArray[np.float64]:
    """Return the first rows of some of the `columns`, with 0 for a gap."""
    rows = np.arange(min(len(frame), _PROBED))
    spread = np.array(columns[:: 1 + len(columns) // _PROBED], dtype=np.intp)
    return np.nan_to_num(frame.matrix(rows, spread))


def _kind(frame: Frame, j: int) -> str:
    if j in frame.excluded:
        return "Dates" if frame.excluded[j] == DATE else f"No variables ({frame.excluded[j]})"
    if frame.gap_counts[j] == len(frame):
        return "Empty"
    if frame.is_identifier(j):
        return _IDS
    if frame.is_text(j):
        levels = frame.distinct(j)
        if all(map(_WRITTEN_DATE.fullmatch, levels)):
            return "Dates"
        if is_id_like(len(levels), len(frame)):
            return _FREE_TEXT
        if len(levels) == 1:
            return "Constant"
        return _TWO_LEVELS if len(levels) == 2 else _LEVELS
    if WORD in frame.kinds[:, j]:
        return _STRAYS
    if DATE_NAME.search(frame.names[j]):
        return "Numbers that may be dates"
    if may_be_identifier(frame, j):
        return "Numbers that may be IDs"
    numbers = frame.numbers(j)
    low = np.nanmin(numbers)
    high = np.nanmax(numbers)
    if low == high:
        return "Constant"
    has_third_value = ((low < numbers) & (numbers < high)).any()
    return _NUMBERS if has_third_value else _TWO_NUMBERS


def _examples(frame: Frame, columns: list[int], kind: str) -> str:
    """Name the first columns of a kind, with their words if those matter."""
    examples = []
    for j in columns[:_SHOWN]:
        example = shown(frame.shown_name(j))
        if kind in (_STRAYS, _TWO_LEVELS, _LEVELS):
            words = compress(frame.text(j), frame.kinds[:, j] == WORD)
            example += f" ({listed(dict.fromkeys(words), 5)})"
        examples.append(example)
    more = f" and {len(columns) - _SHOWN:,} more" if len(columns) > _SHOWN else ""
    return ", ".join(examples) + more


def _seems_transposed(frame: Frame, kinds: dict[str, list[int]]) -> bool:
    """A long table of named rows and nothing but numbers is probably genes by samples."""
    has_row_names = 0 in kinds.get(_IDS, []) + kinds.get(_FREE_TEXT, [])
    has_classes = _TWO_LEVELS in kinds or _TWO_NUMBERS in kinds
    is_mostly_text = len(kinds.get(_LEVELS, [])) > len(frame.names) / 2
    is_long = len(frame) > 5 * len(frame.names) > 0
    return (
        frame.samples is None and has_row_names and is_long and not (has_classes or is_mostly_text)
    )


def _gaps(frame: Frame) -> str:
    counts = frame.gap_counts
    if not counts.any():
        return "Gaps: none."
    worst = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]
    shares = (f"{frame.names[j][:45]} ({percent(round(counts[j] / len(frame), 3))})" for j in worst)
    return f"Gaps: {counted(int(counts.sum()), 'cell')}, in {listed(shares, _SHOWN)}."


def _candidates(
    frame: Frame, kinds: dict[str, list[int]], statuses: dict[int, list[int]]
) -> list[int]:
    """List the columns that may be the response, the likeliest first."""
    classes = [j for kind in (_TWO_LEVELS, _LEVELS, _TWO_NUMBERS) for j in kinds.get(kind, [])]
    if len(classes) > 10 * _MOST_CLASSES:  # So many are genotypes or the like.
        classes = []
    annotations = [j for j, why in frame.excluded.items() if why in (ABOUT_SAMPLES, PEDIGREE)]
    most_classes = min(_MOST_CLASSES, len(frame) / 2)
    classes += [j for j in annotations if 2 <= len(frame.distinct(j)) <= most_classes]
    numbers = [j for kind in (_NUMBERS, _STRAYS) for j in kinds.get(kind, [])]
    possible = classes + annotations
    if frame.samples is None:
        possible += numbers

    likely = [j for j in statuses if j in possible]
    likely += [j for j in possible if _RESPONSE_NAME.fullmatch(frame.names[j])]
    others = list(classes)
    if len(numbers) < len(classes):  # Beside many markers, a few columns of numbers are traits.
        others = numbers + classes
    if frame.samples is None:  # Many people put the response last.
        last = len(frame.names) - 1
        if last in classes and len(classes) <= 3:
            likely.append(last)
        elif last in numbers and not likely:
            others.append(last)
    return list(dict.fromkeys(likely + others))


def _sure_response(
    frame: Frame, candidates: list[int], statuses: dict[int, list[int]]
) -> int | None:
    """Return the response if one column is named as such, and no other is."""
    if len(candidates) == 1 and len(frame.names) == 2:  # A file of IDs and responses.
        return candidates[0]
    in_follow_ups = {j for found in statuses.values() for j in found}
    times = [j for j in statuses if j in candidates and names_a_follow_up(frame.names[j])]
    named = [j for j in candidates if _SURE_RESPONSE_NAME.fullmatch(frame.names[j])]
    rivals = times + [j for j in named if j not in in_follow_ups]
    if len(rivals) != 1 or len(statuses.get(rivals[0], ())) > 1:
        return None
    return rivals[0]


def _follow_ups(frame: Frame) -> dict[int, list[int]]:
    """For each column of times, the likeliest first, list the statuses that fit it best."""
    statuses = [j for j, name in enumerate(frame.names) if names_a_status(name)]
    statuses = [j for j in statuses if _may_be_a_status(frame.names[j], frame.distinct(j))]
    if not statuses:
        return {}
    times = [j for j, name in enumerate(frame.names) if names_a_time(name) and j not in statuses]
    times = [j for j in times if not frame.is_text(j) and len(frame.distinct(j)) > 2]
    clear_times = [j for j in times if names_a_follow_up(frame.names[j])]
    return {j: _named_most_alike(frame, j, statuses) for j in clear_times or times}


def _may_be_a_status(name: str, labels: set[str]) -> bool:
    if not is_status(name, labels):
        return False
    return set(map(is_event, labels)) == {True, False} or all(map(is_number, labels))


def _named_most_alike(frame: Frame, time: int, statuses: list[int]) -> list[int]:
    """Return the statuses that share the most words with a time: OS_STATUS for OS_MONTHS."""
    words = set(words_of(frame.names[time]))
    n_shared = {j: len(words.intersection(words_of(frame.names[j]))) for j in statuses}
    return [j for j in statuses if n_shared[j] == max(n_shared.values())]


def _responses(frame: Frame, candidates: list[int], statuses: dict[int, list[int]]) -> str:
    if not candidates:
        return "No column looks like a response. If it is in another file, give --response-file."
    described = [_response(frame, j, statuses.get(j, [])) for j in candidates]
    return f"Candidate responses: {joined(described, _SHOWN, '; ')}."


def _response(frame: Frame, j: int, statuses: list[int]) -> str:
    counts = Counter(filter(None, frame.text(j)))
    if statuses:
        what = f"times, with --event {listed((frame.names[k] for k in statuses), 4, ' or ')}"
    elif len(counts) <= 2 or (frame.is_text(j) and len(counts) <= _MOST_CLASSES):
        what = listed((f"{label}: {k}" for label, k in counts.most_common()), 4)
    else:
        what = f"{len(counts):,} distinct values"
    return f"{shown(frame.names[j])} ({what})"
