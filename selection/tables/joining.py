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
_RIVAL = 0.8  # A loose rule that pairs this share of what the best does is as believable.
_MOST_SEARCHED = 60  # Columns, in the search for advice.


class _Way(NamedTuple):
    ours: int | None
    theirs: int | None
    match: Match
    is_exact: bool = False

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
    ways = _best_ways(frame, other, ours, theirs)
    if not ways:
        raise _no_match(frame, other, ours, theirs, taken[0])
    best, *rivals = ways
    j, k, match, positions = best.ours, best.theirs, best.match, best.positions
    rule = "" if best.is_exact else f", taking {match.describe(ours[j], theirs[k])}"
    for column in taken:
        what = "responses" if column == taken[0] else f"values of {other.names[column]!r}"
        _check_one_value_each(match, theirs[k], other.text(column), what + rule)
    for rival in rivals:
        is_compared = best.is_exact | (rival.positions >= 0) & (positions >= 0)
        if (rival.positions != positions)[is_compared].any():
            raise _ambiguous(frame, other, ours, theirs, best, rival)

    key = "its header" if k is None else repr(other.names[k])
    notes.append(f"Joined the response file by the sample IDs in {key}{rule}.")
    _note_leftovers(ours[j], theirs[k], match, positions, notes)
    return positions, j


def _candidates(frame: Frame, given: int | None) -> Candidates:
    """List the columns that may be sample IDs."""
    if given is not None:
        return {given: frame.text(given)}
    found: Candidates = {} if frame.samples is None else {None: frame.samples}
    has_words = frame.count(WORD) > 0
    for j in range(len(frame.headers)) if frame.samples is None else frame.set_aside:
        # Row numbers without a name would join the files by position.
        is_position = frame.headers[j].casefold() in (*_POSITION_NAMES, f"v{j + 1}")
        if is_position and _counts_rows(frame, j):
            continue
        is_id = frame.is_identifier(j)
        if is_id or (has_words[j] and len(np.unique(frame.values(j))) > len(frame) / 2):
            found[j] = frame.text(j)
    return found


def _exact_ways(ours: Candidates, theirs: Candidates) -> Iterator[_Way]:
    their_sets = {k: set(ids) - {""} for k, ids in theirs.items()}
    for j, ids in ours.items():
        for k, known in their_sets.items():
            if size := len(known.intersection(ids)):
                yield _Way(j, k, Match(Reading(ids, []), Reading(theirs[k], []), size), True)


def _loose_ways(ours: Candidates, theirs: Candidates) -> list[_Way]:
    return [
        _Way(j, k, match)
        for j in list(ours)[:_MOST_CANDIDATES]
        if not all(map(_UNNAMED.fullmatch, ours[j]))
        for k in list(theirs)[:_MOST_CANDIDATES]
        for match in loose_matches(ours[j], theirs[k])
    ]


def _best_ways(frame: Frame, other: Frame, ours: Candidates, theirs: Candidates) -> list[_Way]:
    """Return the way to take, and then those that must not contradict it."""
    if exact := _largest(list(_exact_ways(ours, theirs)), 1.0):
        j, k, match, _ = best = exact[0]
        if len(exact) > 1 or match.size == min(len({*ours[j]} - {""}), len({*theirs[k]} - {""})):
            return exact
        # 100 to 120 match as they are, but 001 to 099 only without their zeros.
        paired = best.positions >= 0
        fuller = [
            way
            for way in _loose_ways({j: ours[j]}, {k: theirs[k]})
            if way.match.size > match.size and not (way.match.ours.words or way.match.theirs.words)
            if (way.positions == best.positions)[paired].all()
        ]
        return _largest(fuller, _RIVAL) or exact
    ways = _loose_ways(_without_counters(frame, ours), _without_counters(other, theirs))
    ways = [way for way in ways if not way.match.is_numeric] or ways
    own = [way for way in _largest(ways, _RIVAL) if not way.match.is_coarse]
    return own or _largest(ways, _RIVAL)  # A sample's own ID beats its patient's.


def _largest(ways: list[_Way], share: float) -> list[_Way]:
    """Return the ways that pair at least this share of what the best one does, best first."""
    ways = sorted(ways, key=lambda way: -way.match.size)
    return [way for way in ways if way.match.size >= share * ways[0].match.size]


def _counts_rows(frame: Frame, j: int) -> bool:
    is_default_index = j == frame.id_column and frame.text(j) == list(map(str, range(len(frame))))
    return is_default_index or frame.is_counter(j)


def _without_counters(frame: Frame, found: Candidates) -> Candidates:
    """Beside real IDs, a column that counts the rows would join the files by position."""
    return {j: ids for j, ids in found.items() if j is None or not frame.is_counter(j)} or found


def _check_one_value_each(match: Match, ids: list[str], values: list[str], what: str) -> None:
    used, first = set(match.ours.keys) - {""}, dict[str, int]()
    for i, key in enumerate(match.theirs.keys):
        if key in used and values[earlier := first.setdefault(key, i)] != values[i]:
            name = " or ".join(map(repr, dict.fromkeys([ids[earlier], ids[i]])))
            raise Obstacle(
                f"The response file gives sample {name} two {what}: {values[earlier]!r} and "
                f"{values[i]!r}. Remove one of its rows."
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
        detour=setting(**choices[0]),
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
    all_ours, all_theirs = _whole_columns(frame), _whole_columns(other)
    all_theirs.pop(target, None)
    for way in sorted(_exact_ways(all_ours, all_theirs), key=lambda way: -way.match.size)[:1]:
        if 2 * way.match.size > min(len(frame), len(other)) and way.match.size > 2:
            choice = _choice(frame, other, way)
            advice = f"If these columns name the samples, give {_flags(choice)}."
            remedy = None if way.match.is_numeric else setting(**choice)
            return Obstacle(f"{cause} {advice}", remedy=remedy, detour=setting(**choice))
    return Obstacle(f"{cause} Give the samples the same names in both.")


def _whole_columns(frame: Frame) -> Candidates:
    """List every column of words or whole numbers."""
    if frame.samples is not None:
        return {None: frame.samples}
    columns = range(min(len(frame.headers), _MOST_SEARCHED))
    return {j: frame.text(j) for j in columns if not (frame.numbers(j) % 1 > 0).any()}
