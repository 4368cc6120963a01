"""A column of text as labels, or as the codes of its levels."""

import re
from collections import Counter

import numpy as np
from numpy.typing import NDArray

from dvine.common.wording import listed
from selection.tables.columns.faults import as_a_factor, require_numbers
from selection.tables.frame import Frame
from selection.tables.messages import Note, Obstacle, adding, blaming, marking_missing, setting
from selection.values.numbers import is_number, to_number

_QUANTITY = re.compile(r"[-+]?\d[\d.,]* [^\d\s]{1,8}")


def read_labels(frame: Frame, j: int, rows: NDArray[np.intp]) -> tuple[NDArray, list[Note]]:
    """Return a column's text. Labels that differ only in letter case get their commonest spelling.

    That is done only where it leaves two labels, and the file does not list the levels. In AA, Aa
    and aa the case is the meaning.
    """
    written = np.array(frame.text(j), dtype=object)[rows]
    if j in frame.categories:
        _check_declared(frame, j, rows, written)
        return written, []
    counts = Counter(sorted(written.tolist()))
    spelling: dict[str, str] = {}
    for label, _ in counts.most_common():
        spelling.setdefault(label.casefold(), label)
    if len(spelling.keys() - {""}) != 2:
        return written, []
    changed = [label for label in counts if spelling[label.casefold()] != label]
    if not changed:
        return written, []
    labels = np.array([spelling[label.casefold()] for label in written.tolist()], dtype=object)
    pairs = listed(f"{label} as {spelling[label.casefold()]}" for label in changed)
    return labels, [Note(f"Ignored letter case in {frame.names[j]!r}, reading {pairs}.")]


def _check_declared(frame: Frame, j: int, rows: NDArray[np.intp], labels: NDArray) -> None:
    """Refuse `labels` that are not among the levels which the file lists for their column."""
    levels = frame.categories[j].levels
    allowed = {*levels, ""}
    undeclared = [label for label in dict.fromkeys(labels.tolist()) if label not in allowed]
    if not undeclared:
        return
    name = frame.names[j]
    first_row = rows[labels.tolist().index(undeclared[0])]
    with blaming(frame.source):
        raise Obstacle(
            f"Column {name!r} is declared with the levels {listed(levels)}, but also has "
            f"{listed(undeclared)}, first in {frame.locate(first_row, j)}. Correct that, declare "
            "it, or mark it as missing with --na-in.",
            remedy=marking_missing({name: undeclared}),
        )


def rows_labelled(labels: NDArray, wanted: str, flag: str) -> NDArray[np.bool_]:
    """Find the `labels` that a flag names: as written, in another letter case, or as a number."""
    number = {"true": 1.0, "false": 0.0}.get(wanted.casefold(), to_number(wanted, "."))
    for same in (
        lambda label: str(label) == wanted,
        lambda label: str(label).casefold() == wanted.strip().casefold(),
        lambda label: number is not None and to_number(str(label), ".") == number,
    ):
        found = [label for label in np.unique(labels).tolist() if same(label)]
        if found:
            return np.isin(labels, found)
    raise Obstacle(
        f"No row has the value {wanted!r} ({flag}). The values are: "
        f"{listed(np.unique(labels).tolist())}.",
        detour=setting(classes=(), positive=None),
    )


def read_levels(
    frame: Frame, j: int, rows: NDArray[np.intp], forced: bool, flag: str = ""
) -> tuple[NDArray[np.float64], tuple[str, ...], list[Note]]:
    """Return a column of text as codes, NaN where missing, and the levels that they stand for.

    If it is `forced` to be a factor, values such as "5 mg" are levels too. `flag` gave the column
    its role, if it has one.
    """
    labels, notes = read_labels(frame, j, rows)
    levels = sorted(set(labels.tolist()) - {""}, key=lambda level: (level.casefold(), level))
    if j not in frame.label_columns:
        if all(map(is_number, levels)):  # They are numbers with the other decimal mark.
            require_numbers(frame, j, rows, flag)
        if len(levels) > 2 and not forced and all(map(_QUANTITY.fullmatch, levels)):
            with blaming(frame.source):
                raise _with_units(frame, j, levels[0], flag)
    code_of = {level: float(code) for code, level in enumerate(levels)}
    codes = np.array([code_of.get(label, np.nan) for label in labels.tolist()])
    return codes, tuple(levels), notes


def _with_units(frame: Frame, j: int, example: str, flag: str) -> Obstacle:
    name = frame.names[j]
    cause = f"Column {name!r} holds numbers with units, such as {example!r}. Remove the units"
    advice, factor = as_a_factor(frame, j)
    if flag:
        return Obstacle(f"{cause}.{advice}", remedy=factor)
    return Obstacle(f"{cause}, or --drop the column.{advice}", remedy=adding("drop", [name]))
