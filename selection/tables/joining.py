"""A second file, joined to the table by sample ID."""

import re
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from dvine.common.wording import counted, listed
from selection.tables.files.cells import WORD
from selection.tables.frame import Frame
from selection.tables.matching import Match, Reading, loose_matches
from selection.tables.messages import Notes, Obstacle, setting

Candidates: TypeAlias = dict[int | None, list[str]]  # The key None is a transposed file's header.
_POSITION_NAMES = ("", "unnamed: 0", "...1", "index", "row")
_UNNAMED = re.compile(r"V\d+")  # Such a name is only a position.
_MOST_CANDIDATES = 6  # Of each file, for the loose comparison.
_MOST_SEARCHED = 500  # Columns, in the search for advice.


class _Way(NamedTuple):
    ours: int | None
    theirs: int | None
    match: Match

    @property
    def positions(self) -> NDArray[np.intp]:
        rows = {key: i for i, key in enumerate(self.match.theirs.keys) if key}
        return np.array([rows.get(key, -1) for key in self.match.ours.keys], dtype=np.intp)


def join(
    frame: Frame,
    other: Frame,
    taken: list[int],
    id_column: int | None,
    other_id_column: int | None,
    notes: Notes,
) -> tuple[NDArray[np.intp], int | None]:
    """Find each sample's row in `other`, or -1. Also return the column of `frame` that served.

    `taken` are the columns that will be taken from `other`: the response, and then any more.
    """
    ours, theirs = _candidates(frame, id_column), _candidates(other, other_id_column)
    theirs.pop(taken[0], None)
    exact = list(_exact_ways(ours, theirs))
    ways = exact or list(_loose_ways(ours, theirs))
    if not ways:
        raise _no_match(frame, other, ours, theirs, taken[0])
    most = max(way.match.size for way in ways)
    best, *rivals = (way for way in ways if way.match.size == most)
    j, k, match, positions = *best, best.positions
    for column in taken:
        what = "responses" if column == taken[0] else f"values of {other.names[column]!r}"
        _check_one_value_each(match, other.text(column), what)
    for rival in rivals:
        if (rival.positions != positions).any():
            raise _ambiguous(frame, other, ours, theirs, best, rival)

    key = "its header" if k is None else repr(other.names[k])
    rule = "" if exact else f", taking {match.describe(ours[j], theirs[k])}"
    notes.append(f"Joined the response file by the sample IDs in {key}{rule}.")
    _note_leftovers(ours[j], theirs[k], match, positions, notes)
    return positions, j


def _candidates(frame: Frame, given: int | None) -> Candidates:
    """List the columns that may be sample IDs."""
    if given is not None:
        return {given: frame.text(given)}
    found: Candidates = {} if frame.samples is None else {None: frame.samples}
    if frame.id_column is not None and frame.headers[frame.id_column]:
        found[frame.id_column] = frame.text(frame.id_column)
    has_words = frame.count(WORD) > 0
    for j in range(len(frame.headers)) if frame.samples is None else frame.set_aside:
        # Row numbers without a name would join the files by position.
        is_position = frame.headers[j].casefold() in (*_POSITION_NAMES, f"v{j + 1}")
        is_id = frame.is_identifier(j) and not (is_position and frame.is_counter(j))
        if is_id or (has_words[j] and len(np.unique(frame.values(j))) > len(frame) / 2):
            found[j] = frame.text(j)
    return found


def _exact_ways(ours: Candidates, theirs: Candidates) -> Iterator[_Way]:
    for j in ours:
        for k in theirs:
            if size := len({*ours[j]} & {*theirs[k]} - {""}):
                yield _Way(j, k, Match(Reading(ours[j], []), Reading(theirs[k], []), size))


def _loose_ways(ours: Candidates, theirs: Candidates) -> Iterator[_Way]:
    ways = [
        _Way(j, k, match)
        for j in list(ours)[:_MOST_CANDIDATES]
        if not all(map(_UNNAMED.fullmatch, ours[j]))
        for k in list(theirs)[:_MOST_CANDIDATES]
        for match in loose_matches(ours[j], theirs[k])
    ]
    # A sample's own ID beats its patient's.
    fine = [w for w in ways if not (w.match.ours.is_coarse or w.match.theirs.is_coarse)]
    most = max((way.match.size for way in ways), default=0)
    yield from fine if any(way.match.size == most for way in fine) else ways


def _check_one_value_each(match: Match, values: list[str], what: str) -> None:
    used, first = set(match.ours.keys), dict[str, str]()
    for key, value in zip(match.theirs.keys, values, strict=True):
        if key and key in used and first.setdefault(key, value) != value:
            raise Obstacle(
                f"The response file gives sample {key!r} two {what}, {first[key]!r} and "
                f"{value!r}. Remove one of its rows."
            )


def _note_leftovers(
    ours: list[str], theirs: list[str], match: Match, positions: NDArray[np.intp], notes: Notes
) -> None:
    if absent := [name for name, row in zip(ours, positions, strict=True) if row < 0]:
        done = f"Dropped {counted(len(absent), 'row')} whose ID is not in the response file"
        notes.step(done, listed(absent))
    used = set(match.ours.keys)
    pairs = zip(theirs, match.theirs.keys, strict=True)
    if unused := {name for name, key in pairs if name and key not in used}:
        notes.append(
            f"The response file has {counted(len(unused), 'ID')} not in the table: "
            f"{listed(sorted(unused, key=lambda name: (len(name), name)))}."
        )
    shares = Counter(positions[positions >= 0].tolist())
    if match.ours.is_coarse and (several := [theirs[i] for i, k in shares.items() if k > 1]):
        notes.warn(
            f"Several samples share the response of {listed(several, 6)}, so the rows are not "
            "independent. Keep one sample of each, or average them: give --subject the response "
            "file's ID column."
        )


def _ambiguous(
    frame: Frame, other: Frame, ours: Candidates, theirs: Candidates, best: _Way, rival: _Way
) -> Obstacle:
    if best[:2] == rival[:2]:
        rules = (way.match.describe(ours[way.ours], theirs[way.theirs]) for way in (best, rival))
        return Obstacle(
            f"The sample IDs can be matched in two ways: taking {'; or '.join(rules)}. "
            "Write them alike in both files."
        )
    choices = [_choice(frame, other, way) for way in (best, rival)]
    return Obstacle(
        "Several columns could be the sample ID, and they pair the rows differently. Give "
        f"{', or '.join(map(_flags, choices))}.",
        remedy=setting(**choices[0]),
    )


def _choice(frame: Frame, other: Frame, way: _Way) -> dict[str, str]:
    columns = {"id": (frame, way.ours), "response_id": (other, way.theirs)}
    return {option: own.names[j] for option, (own, j) in columns.items() if j is not None}


def _flags(choice: dict[str, str]) -> str:
    return " ".join(f"--{option.replace('_', '-')} {name!r}" for option, name in choice.items())


def _no_match(
    frame: Frame, other: Frame, ours: Candidates, theirs: Candidates, target: int
) -> Obstacle:
    """Show IDs from both sides, and advise a flag only if it does lead to a match."""
    if ours and theirs:
        cause = (
            f"No sample ID is in both files. The table has {listed(next(iter(ours.values())), 3)}; "
            f"the response file has {listed(next(iter(theirs.values())), 3)}."
        )
    else:
        cause = (
            "The files are joined by sample ID, never by position, but the "
            f"{'response file' if ours else 'table'} has no column that is clearly one."
        )
    across: Candidates = {None: frame.headers}
    for way in [*_exact_ways(across, theirs), *_loose_ways(across, theirs)]:
        if way.match.size > 1 and frame.samples is None:
            advice = "The table's header has those IDs, so give --transpose."
            return Obstacle(f"{cause} {advice}", remedy=setting(transpose=True, id=None))
        if way.match.size > 1:
            advice = "The table has those IDs in its rows, so leave out --transpose."
            return Obstacle(f"{cause} {advice}", remedy=setting(transpose=False, names=None))
    all_ours, all_theirs = _distinct_columns(frame), _distinct_columns(other)
    all_theirs.pop(target, None)
    for way in sorted(_exact_ways(all_ours, all_theirs), key=lambda way: -way.match.size)[:1]:
        if 2 * way.match.size >= min(len(frame), len(other)):
            choice = _choice(frame, other, way)
            advice = f"If these columns name the samples, give {_flags(choice)}."
            return Obstacle(f"{cause} {advice}", detour=setting(**choice))
    return Obstacle(f"{cause} Give the samples the same names in both.")


def _distinct_columns(frame: Frame) -> Candidates:
    """List every column in which no value repeats and none has a fraction."""
    found: Candidates = {} if frame.samples is None else {None: frame.samples}
    for j in range(min(len(frame.headers), _MOST_SEARCHED)) if frame.samples is None else ():
        values = frame.values(j)
        if not frame.gap_counts[j] and len(np.unique(values.round())) == len(frame):
            found[j] = frame.text(j) if (values == values.round()).all() else []
    return found
