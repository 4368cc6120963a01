"""Pair sample IDs that are written differently in two files, as /bam/S01.bam and S01 are.

A `Reading` cuts every ID of one file in the same way. Two readings, one for each file, make a
`Match`. A cut never falls inside a number or a word, so S101 is not taken for 1. Only one file's
IDs may lose more than a folder or a file's ending, so Case_A1 is not taken for Control_A1.
"""

import re
from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

_SEPARATORS = re.compile(r"[\W_]+")
_PUNCTUATION, _ZEROS = re.compile(r"[\s_.-]+"), re.compile(r"(?<!\d)0+(?=\d)")
_JOINT = re.compile(
    r"(?<=[\W_])(?![\W_])|(?<=\d)(?=[^\W\d_])|(?<=\D)(?=\d)|(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[a-z])"
)
_VIAL = re.compile(r"(?<=\d)[A-Za-z]$")  # The A of 01A.
_MOST_PARTS, _MOST_AFFIXES = 5, 4
_COMMON = 0.9  # The share of IDs that have a common prefix: a pool or a blank may lack it.
_FILING, _AFFIX, _TAIL = range(3)  # What a cut takes off, from the least to the most.


class Reading(NamedTuple):
    """What is compared of each ID."""

    keys: list[str]
    words: list[str]  # How they were cut.
    loses: int = _FILING
    is_coarse: bool = False  # Whether IDs share a key, as a patient's samples do.


class Match(NamedTuple):
    """A way to pair two lists of IDs."""

    ours: Reading
    theirs: Reading
    size: int  # The number of our IDs that find a partner.

    @property
    def is_coarse(self) -> bool:
        """Whether it pairs samples with patients."""
        return self.ours.is_coarse or self.theirs.is_coarse

    @property
    def is_numeric(self) -> bool:
        """Whether it rests on bare numbers, which can agree by chance."""
        return all(map(str.isdecimal, {*self.ours.keys} & {*self.theirs.keys} - {""}))

    def describe(self, our_ids: Sequence[str], their_ids: Sequence[str]) -> str:
        """State the rule, with an example."""
        partners = dict(zip(self.theirs.keys, their_ids, strict=True))
        pairs = zip(our_ids, self.ours.keys, strict=True)
        joined = ((name, key) for name, key in pairs if key and key in partners)
        name, key = min(joined, key=lambda pair: pair[0] == partners[pair[1]])
        rules = [
            f"the {file}'s {' and '.join(reading.words)}"
            for file, reading in (("table", self.ours), ("response file", self.theirs))
            if reading.words
        ]
        rule = ", and ".join(rules) or "them regardless of case, punctuation and leading zeros"
        return f"{rule}, so that {name!r} goes with {partners[key]!r}"


def loose_matches(ours: Sequence[str], theirs: Sequence[str]) -> list[Match]:
    """List the ways to pair most of the shorter list: those that cut one side only, if any do."""
    sides = ([(own, set(own.keys) - {""}) for own in _readings(ids)] for ids in (ours, theirs))
    fewer = min(len(set(ours) - {""}), len(set(theirs) - {""}))
    found: dict[bool, list[Match]] = {False: [], True: []}
    for (a, our_keys), (b, their_keys) in product(*sides):
        if min(a.loses, b.loses) > _FILING or len(shared := our_keys & their_keys) < 2:
            continue
        if 2 * len(shared) < fewer and all(map(str.isdecimal, shared)):
            continue  # Batch 1 is not patient 1.
        size = len({name for name, key in zip(ours, a.keys, strict=True) if key in shared})
        if 2 * size >= fewer:
            found[bool(a.words and b.words)].append(Match(a, b, size))
    return found[False] or found[True]


def _readings(ids: Sequence[str]) -> Iterator[Reading]:
    """Yield each distinct reading, the one that cuts least first."""
    n_distinct, seen = len(set(ids)), set()
    for cut, words, loses in _cuts(ids):
        is_coarse = len(set(cut)) < n_distinct
        if tuple(cut) in seen or len(set(cut)) < 2 or (is_coarse and loses != _TAIL):
            continue
        seen.add(tuple(cut))
        keys = list(map(_key, cut))
        if len(set(keys)) == len(set(cut)):  # Case or a zero may be all that tells IDs apart.
            yield Reading(keys, words, loses, is_coarse)


def _cuts(ids: Sequence[str]) -> Iterator[tuple[list[str], list[str], int]]:
    """Yield the IDs as cut, the cut in words, and what it takes off."""
    yield list(ids), [], _FILING
    forms = [(list(ids), list[str]())]
    if any("/" in name or "\\" in name for name in ids):
        forms.insert(0, ([re.split(r"[/\\]", name)[-1] for name in ids], ["without their folders"]))
    for names, words in forms:
        for prefix in _affixes(names):
            rests = [name.removeprefix(prefix) for name in names]
            said = words + [f"without {prefix!r} at the start"] * bool(prefix)
            for suffix in (end[::-1] for end in _affixes([name[::-1] for name in rests])):
                ending = [f"without {suffix!r} at the end"] * bool(suffix)
                is_filing = prefix[-1:] in "/\\" and re.match(r"$|[./\\][A-Za-z]{2}", suffix)
                cut = [name.removesuffix(suffix) for name in rests]
                yield cut, said + ending, _FILING if is_filing else _AFFIX
            yield from _heads(rests, said)


def _heads(names: list[str], said: list[str]) -> Iterator[tuple[list[str], list[str], int]]:
    """Yield the first parts of each name: TCGA-44-6777 of TCGA-44-6777-01A."""
    parts = [_SEPARATORS.split(name) for name in names]
    n_parts = max(map(len, parts))
    for k in range(1, min(_MOST_PARTS, n_parts) + 1):
        heads = ["-".join(own[:k]) for own in parts]
        words = [*said, f"by their first {f'{k} parts' if k > 1 else 'part'}"]
        if k < n_parts:
            yield heads, words, _TAIL
        if any(map(_VIAL.search, heads[:20])):
            yield [_VIAL.sub("", head) for head in heads], [*words, "without a last letter"], _TAIL


def _affixes(names: Sequence[str]) -> list[str]:
    """Return "", and the longest prefixes that nearly all names have, each ending at a joint."""
    filled = sorted(filter(None, names))
    filled = filled[:: 1 + len(filled) // 200]
    middle = filled[len(filled) // 2] if filled else ""
    starts = (middle[: joint.end()] for joint in _JOINT.finditer(middle[:300]))
    common = [
        start
        for start in starts
        if start and sum(_starts(name, start) for name in filled) >= _COMMON * len(filled)
    ]
    return ["", *common[-_MOST_AFFIXES:]]


def _starts(name: str, start: str) -> bool:
    is_longer = len(name) > len(start) and name.startswith(start)
    return is_longer and _JOINT.match(name, len(start)) is not None


def _key(name: str) -> str:
    """R turns TCGA-A1 into TCGA.A1, and a spreadsheet 007 into 7."""
    return _ZEROS.sub("", _PUNCTUATION.sub("-", name)).casefold()
