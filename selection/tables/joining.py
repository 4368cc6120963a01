"""A second file, joined to the table by sample ID."""

import numpy as np
from numpy.typing import NDArray

from dvine.common.wording import counted, listed
from selection.tables.frame import Frame
from selection.tables.messages import TableError
from selection.tables.numbers import MISSING


def join(
    frame: Frame,
    other: Frame,
    target: int,
    sides: list[int],
    id_column: int | None,
    other_id_column: int | None,
    notes: list[str],
) -> tuple[NDArray[np.intp], int | None]:
    """Find each sample's row in `other`, or -1. Also return the column of `frame` that served.

    `target` and `sides` are the columns that will be taken from `other`.
    """
    ours = _candidates(frame, id_column)
    theirs = _candidates(other, other_id_column)
    theirs.pop(target, None)
    if not ours or not theirs:
        file, flag = ("response file", "--response-id") if ours else ("table", "--id")
        raise TableError(
            f"The files are joined by sample ID, never by position, but the {file} has no "
            f"column that is clearly one. Name it with {flag}."
        )
    shared = {(j, k): len({*ours[j]} & {*theirs[k]} - {""}) for j in ours for k in theirs}
    most = max(shared.values())
    best = [pair for pair, count in shared.items() if count == most]
    j, k = best[0]
    if not shared[j, k]:
        raise TableError(
            f"No sample ID is in both files. The table has {listed(ours[j], 3)}; the response "
            f"file has {listed(theirs[k], 3)}. Name the ID columns with --id and --response-id, "
            "or give --transpose if the samples are in columns."
        )
    pairings = [_positions(ours[a], theirs[b]) for a, b in best]
    if any((pairing != pairings[0]).any() for pairing in pairings):
        raise TableError(
            "Several columns could be the sample ID, and they pair the rows differently. Name "
            "the right ones with --id and --response-id."
        )
    for column in (target, *sides):
        what = "responses" if column == target else f"values of {other.names[column]!r}"
        _check_one_value_each(theirs[k], other.text(column), {*ours[j]}, what)

    key = "its header" if k is None else repr(other.names[k])
    notes.append(f"Joined the response file by the sample IDs in {key}.")
    if absent := [name for name, row in zip(ours[j], pairings[0], strict=True) if row < 0]:
        notes.append(
            f"Dropped {counted(len(absent), 'row')} whose ID is not in the response file: "
            f"{listed(absent)}."
        )
    if unused := list(dict.fromkeys(theirs[k]).keys() - {*ours[j], ""}):
        ordered = sorted(unused, key=lambda name: (len(name), name))
        notes.append(
            f"The response file has {counted(len(unused), 'ID')} not in the table: "
            f"{listed(ordered)}."
        )
    return pairings[0], j


def _candidates(frame: Frame, given: int | None) -> dict[int | None, list[str]]:
    """List the columns that may be sample IDs. The key None is a transposed file's header."""
    if given is not None:
        return {given: frame.text(given)}
    if frame.samples is not None:
        return {None: frame.samples}
    found: dict[int | None, list[str]] = {}
    has_words = frame.codes.max(axis=0) > MISSING
    for j, header in enumerate(frame.headers):
        # Row numbers without a name would join the files by position.
        position = header.casefold() in ("", "unnamed: 0", "...1", "index", "row", f"v{j + 1}")
        if has_words[j] or (frame.is_identifier(j) and not (position and frame.is_counter(j))):
            cells = frame.text(j)
            if len(set(cells)) > len(cells) / 2 or frame.is_identifier(j):
                found[j] = cells
    return found


def _positions(ours: list[str], theirs: list[str]) -> NDArray[np.intp]:
    rows = {name: i for i, name in enumerate(theirs) if name}
    return np.array([rows.get(name, -1) for name in ours], dtype=np.intp)


def _check_one_value_each(ids: list[str], values: list[str], used: set[str], what: str) -> None:
    first: dict[str, str] = {}
    for name, value in zip(ids, values, strict=True):
        if name and name in used and first.setdefault(name, value) != value:
            raise TableError(
                f"The response file gives sample {name!r} two {what}, {first[name]!r} and "
                f"{value!r}. Remove one, or name another ID column with --response-id."
            )
