"""From the cells as they stand in a file to a frame with a row per sample."""

from collections import Counter
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from dvine.common.wording import counted, listed
from selection.tables.formats.base import Declaration
from selection.tables.frame import Frame
from selection.tables.messages import Notes, Obstacle, setting


def as_declared(frame: Frame, declaration: Declaration) -> Frame:
    """Take a file with a row per sample as it is."""
    return replace(
        frame,
        set_aside=declaration.set_aside,
        worded=declaration.worded,
        id_column=declaration.id_column,
        aliases=declaration.aliases,
    )


def transposed(
    frame: Frame,
    declaration: Declaration,
    names_from: str | None,
    dropped: Collection[int],
    known_ids: Collection[str],
    notes: Notes,
) -> Frame:
    """Turn a file with a row per variable. Columns that describe the variables are left out.

    If the format has several sets of samples, the one that has any of the `known_ids` is taken.
    """
    columns = np.flatnonzero(frame.gap_counts < len(frame)).tolist()
    set_aside = declaration.set_aside if declaration.naming else {}
    if declaration.naming:
        naming, labels = (
            list(declaration.naming),
            _describing(frame, declaration, dropped, known_ids),
        )
    else:
        text = [j for j in columns if frame.is_text(j)]
        # Samples are often called "patient" or "x_id", so only leading columns can be numeric IDs.
        labels = text + [j for j in columns[: len(text[:2]) + 1] if frame.is_identifier(j)]
        naming = sorted(labels, key=lambda j: -len(set(frame.text(j)) - {""}))[:1]
    if names_from is not None:
        naming = [frame.find(names_from, "--names")]
    if not naming:
        raise Obstacle(
            "With --transpose each row is a variable, but no column seems to hold their names. "
            "Give it with --names.",
            remedy=setting(names=frame.names[0]),
        )
    notes.append(f"Each row of the file is a variable, named by {frame.names[naming[0]]!r}.")

    left_out = {*labels, *dropped, *naming}
    if counts := Counter(frame.headers[j] for j in sorted(left_out - {naming[0]})):
        described = (name + (f" ({k} times)" if k > 1 else "") for name, k in counts.items())
        notes.append(f"Left out columns of the file that are not samples: {listed(described)}.")
    unfilled = sorted(set(range(len(frame.headers))) - set(columns) - left_out)
    if empty := [frame.headers[j] for j in unfilled if frame.headers[j]]:
        notes.step(f"Left out {counted(len(empty), 'empty sample')}", listed(empty))
    fields = np.array([j for j in columns if j not in left_out], dtype=np.intp)
    if not len(fields):
        raise Obstacle(
            "With the variables in rows each column is a sample, but none holds numbers.",
            detour=setting(transpose=False, names=None),
        )

    texts = [frame.text(j) for j in naming]
    headers = [next(filter(None, own), "") for own in zip(*texts, strict=True)]
    if names_from is not None:  # An annotation is always named in the first column.
        headers = [first if i in set_aside else headers[i] for i, first in enumerate(frame.text(0))]
    is_run = fields[-1] - fields[0] == len(fields) - 1  # Then nothing need be copied.
    return Frame(
        headers,
        frame.kinds[:, slice(fields[0], fields[-1] + 1) if is_run else fields].T,
        frame.cells,
        frame.records,
        samples=[frame.headers[j] for j in fields],
        fields=fields,
        set_aside=set_aside,
        aliases=texts[-1] if len(texts) > 1 else (),
    )


def _describing(
    frame: Frame, declaration: Declaration, dropped: Collection[int], known_ids: Collection[str]
) -> list[int]:
    """Return the columns that are no samples, in a file that declares which may be."""
    choices = [own for own in declaration.samples if not set(own) <= set(dropped)] or [()]
    named = (own for own in choices if any(frame.headers[j] in known_ids for j in own))
    variables = np.setdiff1d(np.arange(len(frame)), list(declaration.set_aside))
    samples = {j for j in next(named, choices[0]) if not frame.is_text(j, variables)}
    return [j for j in range(len(frame.headers)) if j not in samples]
