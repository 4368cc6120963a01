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
from selection.tables.keys import check_partial_key, whole_key
from selection.tables.matching import Match, Normalisation, loose_matches
from selection.tables.messages import Note, Obstacle, setting

Candidates: TypeAlias = dict[int | None, list[str]]  # The key None is a transposed file's header.
_POSITION_NAMES = ("", "unnamed: 0", "...1", "index", "row")
_UNNAMED = re.compile(r"V\d+")  # Such a name is only a position.
_MOST_CANDIDATES = 6  # The loose comparison tries so many columns of each file.
_RIVAL_SHARE = 0.8  # A loose rule that pairs this share of what the best does is as believable.
_MOST_SEARCHED = 60  # The search for advice tries so many columns.


class Join(NamedTuple):
    """How the table's samples are found in the response file."""

    positions: NDArray[np.intp]  # Each sample's row there, or -1.
    id_column: int | None  # The table's column of IDs. None stands for a transposed file's header.


class _Pairing(NamedTuple):
    """A column of IDs in each file, and how they match."""

    our_column: int | None
    their_column: int | None
    match: Match
    is_exact: bool = False

    @property
    def positions(self) -> NDArray[np.intp]:
        rows = {key: i for i, key in enumerate(self.match.theirs.keys) if key}
        return np.array([rows.get(key, -1) for key in self.match.ours.keys], dtype=np.intp)


def join(
    frame: Frame, other: Frame, taken: list[int], id_column: int | None, other_id_column: int | None
) -> tuple[Join, list[Note]]:
    """Find each sample's row in the response file, `other`.

    `taken` are the columns that will be taken from `other`: the response, and then any more.
    """
    target = taken[0]
    ours = _candidates(frame, id_column)
    theirs = _candidates(other, other_id_column)
    theirs.pop(target, None)
    key = whole_key(frame, other, id_column, other_id_column)
    is_whole = key is not None and not set(key.ours).isdisjoint(key.theirs)
    if key is not None and is_whole:
        ours = {key.our_column: key.ours}
        theirs = {key.their_column: key.theirs}
    pairings = _best_pairings(frame, other, ours, theirs)
    if not pairings:
        raise _no_match(frame, other, ours, theirs, target)

    best, *rivals = pairings
    key_notes = [] if is_whole else check_partial_key(frame, best.our_column, key)
    our_ids = ours[best.our_column]
    their_ids = theirs[best.their_column]
    positions = best.positions
    rule = "" if best.is_exact else f", taking {best.match.describe(our_ids, their_ids)}"
    for column in taken:
        what = "responses" if column == target else f"values of {other.names[column]!r}"
        _check_one_value_each(best.match, their_ids, other.text(column), what + rule)
    for rival in rivals:
        differs = rival.positions != positions
        if not best.is_exact:  # Loose rules may differ in which samples they leave unpaired.
            differs &= (rival.positions >= 0) & (positions >= 0)
        if differs.any():
            raise _ambiguous(frame, other, ours, theirs, best, rival)

    if key is not None and is_whole:
        place = " and ".join(map(repr, key.names))
    elif best.their_column is None:
        place = "its header"
    else:
        place = repr(other.names[best.their_column])
    notes = [Note(f"Joined the response file by the sample IDs in {place}{rule}."), *key_notes]
    notes += _unpaired_notes(our_ids, their_ids, best.match, positions)
    return Join(positions, best.our_column), notes


def _candidates(frame: Frame, given: int | None) -> Candidates:
    """List the columns that may be sample IDs."""
    if given is not None:
        return {given: frame.text(given)}
    found: Candidates = {} if frame.samples is None else {None: frame.samples}
    has_words = frame.count(WORD) > 0
    columns = range(len(frame.headers)) if frame.samples is None else frame.excluded
    for j in columns:
        # Row numbers without a name would join the files by position.
        is_position = frame.headers[j].casefold() in (*_POSITION_NAMES, f"v{j + 1}")
        if is_position and _counts_rows(frame, j):
            continue
        is_id = frame.is_identifier(j)
        if is_id or (has_words[j] and len(np.unique(frame.values(j))) > len(frame) / 2):
            found[j] = frame.text(j)
    return found


def _exact_pairings(ours: Candidates, theirs: Candidates) -> Iterator[_Pairing]:
    their_sets = {k: set(ids) - {""} for k, ids in theirs.items()}
    for j, ids in ours.items():
        for k, known in their_sets.items():
            size = len(known.intersection(ids))
            if size:
                match = Match(Normalisation(ids, []), Normalisation(theirs[k], []), size)
                yield _Pairing(j, k, match, is_exact=True)


def _loose_pairings(ours: Candidates, theirs: Candidates) -> list[_Pairing]:
    return [
        _Pairing(j, k, match)
        for j in list(ours)[:_MOST_CANDIDATES]
        if not all(map(_UNNAMED.fullmatch, ours[j]))
        for k in list(theirs)[:_MOST_CANDIDATES]
        for match in loose_matches(ours[j], theirs[k])
    ]


def _best_pairings(
    frame: Frame, other: Frame, ours: Candidates, theirs: Candidates
) -> list[_Pairing]:
    """Return the pairing to take, and then those that must not contradict it."""
    exact = _largest(list(_exact_pairings(ours, theirs)), 1.0)
    if len(exact) == 1:
        return _extensions(exact[0], ours, theirs) or exact
    if exact:
        return exact
    loose = _loose_pairings(_without_counters(frame, ours), _without_counters(other, theirs))
    not_numeric = [pairing for pairing in loose if not pairing.match.is_numeric]
    largest = _largest(not_numeric or loose, _RIVAL_SHARE)
    by_sample = [pairing for pairing in largest if not pairing.match.is_coarse]
    return by_sample or largest  # A sample's own ID beats its patient's.


def _extensions(exact: _Pairing, ours: Candidates, theirs: Candidates) -> list[_Pairing]:
    """Return the best pairings that agree with an exact one, and pair more IDs without trimming.

    100 to 120 match as they are, but 001 to 099 only without their zeros.
    """
    our_ids = ours[exact.our_column]
    their_ids = theirs[exact.their_column]
    if exact.match.size == min(len(set(our_ids) - {""}), len(set(their_ids) - {""})):
        return []
    is_paired = exact.positions >= 0
    extensions = []
    for pairing in _loose_pairings({exact.our_column: our_ids}, {exact.their_column: their_ids}):
        match = pairing.match
        if match.size <= exact.match.size or match.ours.steps or match.theirs.steps:
            continue
        if (pairing.positions == exact.positions)[is_paired].all():
            extensions.append(pairing)
    return _largest(extensions, _RIVAL_SHARE)


def _largest(pairings: list[_Pairing], share: float) -> list[_Pairing]:
    """Return the pairings with at least this share of the best one's size, best first."""
    pairings = sorted(pairings, key=lambda pairing: -pairing.match.size)
    return [pairing for pairing in pairings if pairing.match.size >= share * pairings[0].match.size]


def _counts_rows(frame: Frame, j: int) -> bool:
    is_default_index = j == frame.id_column and frame.text(j) == list(map(str, range(len(frame))))
    return is_default_index or frame.is_counter(j)


def _without_counters(frame: Frame, found: Candidates) -> Candidates:
    """Beside real IDs, a column that counts the rows would join the files by position."""
    return {j: ids for j, ids in found.items() if j is None or not frame.is_counter(j)} or found


def _check_one_value_each(match: Match, ids: list[str], values: list[str], what: str) -> None:
    used = set(match.ours.keys) - {""}
    first_rows: dict[str, int] = {}
    for i, key in enumerate(match.theirs.keys):
        earlier = first_rows.setdefault(key, i)
        if key in used and values[earlier] != values[i]:
            name = " or ".join(map(repr, dict.fromkeys([ids[earlier], ids[i]])))
            raise Obstacle(
                f"The response file gives sample {name} two {what}: {values[earlier]!r} and "
                f"{values[i]!r}. Remove one of its rows."
            )


def _unpaired_notes(
    our_ids: list[str], their_ids: list[str], match: Match, positions: NDArray[np.intp]
) -> list[Note]:
    """Note the IDs that have no partner, or that share one."""
    notes = []
    absent = [name for name, row in zip(our_ids, positions, strict=True) if row < 0]
    if absent:
        done = f"Dropped {counted(len(absent), 'row')} whose ID is not in the response file"
        notes.append(Note.of_step(done, listed(absent)))

    used = set(match.ours.keys)
    pairs = zip(their_ids, match.theirs.keys, strict=True)
    unused = {name for name, key in pairs if name and key not in used}
    if unused:
        names = listed(sorted(unused, key=lambda name: (len(name), name)))
        count = counted(len(unused), "ID")
        notes.append(Note(f"The response file has {count} not in the table: {names}."))

    uses = Counter(positions[positions >= 0].tolist())
    shared = [their_ids[row] for row, count in uses.items() if count > 1]
    if match.ours.is_coarse and shared:
        warning = (
            f"Several samples share the response of {listed(shared, 6)}, so the rows are not "
            "independent. Keep one sample of each, or average them: give --subject the response "
            "file's ID column."
        )
        notes.append(Note.of_warning(warning))
    return notes


def _ambiguous(
    frame: Frame,
    other: Frame,
    ours: Candidates,
    theirs: Candidates,
    best: _Pairing,
    rival: _Pairing,
) -> Obstacle:
    if best.our_column == rival.our_column and best.their_column == rival.their_column:
        ids = ours[best.our_column], theirs[best.their_column]
        rules = [pairing.match.describe(*ids) for pairing in (best, rival)]
        return Obstacle(
            f"The sample IDs can be matched in two ways: taking {'; or '.join(rules)}. "
            "Write them alike in both files."
        )
    choices = [_choice(frame, other, pairing) for pairing in (best, rival)]
    return Obstacle(
        "Several columns could be the sample ID, and they pair the rows differently. Give "
        f"{', or '.join(map(_flags, choices))}.",
        detour=setting(**choices[0]),
    )


def _choice(frame: Frame, other: Frame, pairing: _Pairing) -> dict[str, str]:
    """Return the options that name a pairing's columns."""
    choice = {}
    if pairing.our_column is not None:
        choice["id"] = frame.names[pairing.our_column]
    if pairing.their_column is not None:
        choice["response_id"] = other.names[pairing.their_column]
    return choice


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
    for pairing in [*_exact_pairings(across, theirs), *_loose_pairings(across, theirs)]:
        if pairing.match.size > 1 and frame.samples is None:
            advice = "The table's header has those IDs, so give --transpose."
            return Obstacle(f"{cause} {advice}", remedy=setting(transpose=True, id=None))
        if pairing.match.size > 1:
            advice = "The table has those IDs in its rows, so leave out --transpose."
            return Obstacle(f"{cause} {advice}", remedy=setting(transpose=False, names=None))
    all_theirs = _whole_columns(other)
    all_theirs.pop(target, None)
    exact = _exact_pairings(_whole_columns(frame), all_theirs)
    best = max(exact, key=lambda pairing: pairing.match.size, default=None)
    if best is not None and best.match.size > max(2, min(len(frame), len(other)) / 2):
        choice = _choice(frame, other, best)
        advice = f"If these columns name the samples, give {_flags(choice)}."
        remedy = None if best.match.is_numeric else setting(**choice)
        return Obstacle(f"{cause} {advice}", remedy=remedy, detour=setting(**choice))
    return Obstacle(f"{cause} Give the samples the same names in both.")


def _whole_columns(frame: Frame) -> Candidates:
    """List every column of words or whole numbers."""
    if frame.samples is not None:
        return {None: frame.samples}
    columns = range(min(len(frame.headers), _MOST_SEARCHED))
    return {j: frame.text(j) for j in columns if not (frame.numbers(j) % 1 > 0).any()}
