"""Pair sample IDs that are written differently in two files, as /bam/S01.bam and S01 are.

A `Reading` cuts every ID of one file in the same way. Two readings, one for each file, make a
`Match`. A cut never falls inside a number or a word, so S101 is not taken for 1.
"""

import re
from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

_SEPARATORS = re.compile(r"[\W_]+")
_JOINT = re.compile(r"(?<=[\W_])(?![\W_])|(?<=\d)(?=[^\W\d_])|(?<=\D)(?=\d)")
_VIAL = re.compile(r"(?<=\d)[A-Za-z]$")  # The A of 01A.
_MOST_PARTS, _MOST_AFFIXES = 5, 6
_COMMON = 0.9  # The share of IDs that have a common prefix: a pool or a blank may lack it.


class Reading(NamedTuple):
    """What is compared of each ID."""

    keys: list[str]
    words: list[str]  # How they were cut.
    is_coarse: bool = False  # Whether IDs may share a key, as a patient's samples do.


class Match(NamedTuple):
    """A way to pair two lists of IDs."""

    ours: Reading
    theirs: Reading
    size: int  # The number of our IDs that find a partner.

    def describe(self, our_ids: Sequence[str], their_ids: Sequence[str]) -> str:
        """State the rule, with an example."""
        partners = dict(zip(self.theirs.keys, their_ids, strict=True))
        pairs = zip(our_ids, self.ours.keys, strict=True)
        name, key = next((name, key) for name, key in pairs if key and key in partners)
        rules = [
            f"the {file}'s {' and '.join(reading.words)}"
            for file, reading in (("table", self.ours), ("response file", self.theirs))
            if reading.words
        ]
        rule = ", and ".join(rules) or "them regardless of case, punctuation and leading zeros"
        return f"{rule}, so that {name!r} goes with {partners[key]!r}"


def loose_matches(ours: Sequence[str], theirs: Sequence[str]) -> list[Match]:
    """List the ways to pair most of the shorter list: those that cut one side only, if any do."""
    mine, others = list(_readings(ours)), list(_readings(theirs))
    fewer = min(len(set(ours) - {""}), len(set(theirs) - {""}))
    found: dict[bool, list[Match]] = {False: [], True: []}
    sets = ([set(reading.keys) - {""} for reading in side] for side in (mine, others))
    our_sets, their_sets = sets
    for (a, our_keys), (b, their_keys) in product(
        zip(mine, our_sets, strict=True), zip(others, their_sets, strict=True)
    ):
        shared, both = our_keys & their_keys, bool(a.words and b.words)
        are_numbers = all(map(str.isdecimal, shared))
        # S01 and P01 have only their count in common; so have batch 1 and patient 1.
        if len(shared) < 2 or (are_numbers and (both or 2 * len(shared) < fewer)):
            continue
        size = len({name for name, key in zip(ours, a.keys, strict=True) if key in shared})
        if 2 * size >= fewer and not (a.is_coarse and b.is_coarse):
            found[both].append(Match(a, b, size))
    return found[False] or found[True]


def _readings(ids: Sequence[str]) -> Iterator[Reading]:
    """Yield each distinct reading, the one that cuts least first."""
    n_distinct, seen = len(set(ids)), set()
    for cut, words, may_merge in _cuts(ids):
        keys, is_coarse = [_key(name) for name in cut], len(set(cut)) < n_distinct
        is_faithful = len(set(keys)) == len(set(cut))  # Case may be all that tells IDs apart.
        if is_faithful and (may_merge or not is_coarse) and tuple(keys) not in seen:
            seen.add(tuple(keys))
            yield Reading(keys, words, is_coarse)


def _cuts(ids: Sequence[str]) -> Iterator[tuple[list[str], list[str], bool]]:
    """Yield the IDs as cut, the cut in words, and whether it may make different IDs alike."""
    yield list(ids), [], False
    forms = [(list(ids), list[str]())]
    if any("/" in name or "\\" in name for name in ids):
        forms.insert(0, ([re.split(r"[/\\]", name)[-1] for name in ids], ["without their folders"]))
    for names, words in forms:
        for prefix in _affixes(names):
            rests = [name.removeprefix(prefix) for name in names]
            said = words + [f"without {prefix!r} at the start"] * bool(prefix)
            for suffix in (end[::-1] for end in _affixes([name[::-1] for name in rests])):
                ending = [f"without {suffix!r} at the end"] * bool(suffix)
                yield [name.removesuffix(suffix) for name in rests], said + ending, False
            parts = [_SEPARATORS.split(name) for name in rests]
            for k in range(1, _MOST_PARTS + 1):
                heads = ["-".join(own[:k]) for own in parts]
                first = [*said, f"by their first {f'{k} parts' if k > 1 else 'part'}"]
                yield heads, first, True
                yield (
                    [_VIAL.sub("", head) for head in heads],
                    [*first, "without a last letter"],
                    True,
                )


def _affixes(names: Sequence[str]) -> list[str]:
    """Return "", and the longest prefixes that nearly all names have, each ending at a joint."""
    filled = sorted(filter(None, names))
    middle = filled[len(filled) // 2] if filled else ""
    starts = (middle[: joint.end()] for joint in _JOINT.finditer(middle[:300]))
    common = [
        start
        for start in starts
        if start and sum(_starts(name, start) for name in filled) >= _COMMON * len(filled)
    ]
    return ["", *common[-_MOST_AFFIXES:]]


def _starts(name: str, start: str) -> bool:
    return (
        len(name) > len(start) and name.startswith(start) and bool(_JOINT.match(name, len(start)))
    )


def _key(name: str) -> str:
    """R turns TCGA-A1 into TCGA.A1, and a spreadsheet 007 into 7."""
    key = _SEPARATORS.sub("-", name).strip("-").casefold()
    return key.lstrip("0") or "0" if key.isdecimal() else key
