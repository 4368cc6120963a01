"""From the cells as they stand in a file to a frame with a row per sample."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from dvine.common.wording import counted, listed
from selection.tables.columns.missing_codes import apply_missing_codes
from selection.tables.formats.base import Declaration
from selection.tables.formats.htseq import find_counters
from selection.tables.frame import Frame
from selection.tables.loading import File, Loaded
from selection.tables.long_tables import check_not_long
from selection.tables.messages import LayoutObstacle, Note, Obstacle, blaming, setting
from selection.tables.options import Options
from selection.values.numbers import is_number, tidy


@dataclass(frozen=True)
class Oriented:
    """A file's cells with a row per sample, and with its codes for "missing" applied."""

    source: str  # The file's name.
    frame: Frame
    to_drop: list[str]  # The names in --drop, but for those that transposing has removed.
    notes: list[Note]


def orient_table(file: File, options: Options, second: Oriented | None = None) -> Oriented:
    """Read the table's file. The IDs in a response file, `second`, may tell its orientation."""
    loaded = file.load(options)
    known_ids = set() if second is None else set(second.frame.cells.words.texts)
    if loaded.declaration.name_columns and not options.transpose:
        # A table that somebody has transposed keeps its format's first cell, such as Hugo_Symbol.
        has_target = second is None and options.target and loaded.frame.matches(options.target)
        n_known_rows = len(known_ids.intersection(loaded.frame.text(0)))
        if has_target or n_known_rows > len(loaded.frame) / 2:
            loaded = file.load(replace(options, plain=True))
    if not (options.plain or loaded.declaration.name_columns):
        notes = check_not_long(loaded.frame, options.target)
        loaded = loaded._replace(notes=[*loaded.notes, *notes])
    return _orient(file.name, loaded, options, known_ids)


def orient_response_file(file: File, options: Options) -> Oriented:
    """Read the second file. It has no flags for its sheet or its header: the target finds them."""
    target = options.target
    options = replace(options.for_response_file(), target=target, classes=options.classes)
    with blaming(file.name):
        try:
            oriented = _orient(file.name, file.load(options, target), options)
            if target and not oriented.frame.matches(target):
                header = oriented.frame.line_with(target)
                if header is not None and not _is_row_of_values(oriented.frame, header, target):
                    loaded = file.load(replace(options, header=header), target)
                    oriented = _orient(file.name, loaded, options)
        except LayoutObstacle as obstacle:
            raise Obstacle(obstacle.fault) from None
    notes = [note.prefixed("In the response file: ") for note in oriented.notes]
    return replace(oriented, notes=notes)


def _is_row_of_values(frame: Frame, line: int, target: str) -> bool:
    """Tell a line that holds the target's values, after its name, from a header."""
    record = next(record for record in frame.records if record.line == line)
    name, *cells = map(tidy, record.cells)
    values = list(filter(None, cells))
    are_names = len(set(values)) == len(values) and not all(map(is_number, values))
    return name.casefold() == tidy(target).casefold() and not are_names


def _orient(
    source: str, loaded: Loaded, options: Options, known_ids: Collection[str] = ()
) -> Oriented:
    declaration = loaded.declaration
    if options.transpose or declaration.name_columns:
        dropped = [j for name in options.drop for j in loaded.frame.matches(name)]
        to_drop = [name for name in options.drop if not loaded.frame.matches(name)]
        frame, notes = _transposed(loaded.frame, declaration, options.names, dropped, known_ids)
    elif options.names is not None and not declaration.handles_names:
        raise Obstacle("--names needs --transpose.", remedy=setting(names=None))
    else:
        to_drop = list(options.drop)
        frame = _as_declared(loaded.frame, declaration)
        notes = []
    counters = {} if options.plain else find_counters(frame.headers) | find_counters(frame.aliases)
    frame = replace(frame, excluded={**counters, **frame.excluded}, source=source)
    codes = _declared_codes(frame, declaration, options)
    frame, code_notes = apply_missing_codes(frame, codes, options, loaded.decimal)
    return Oriented(source, frame, to_drop, [*loaded.notes, *notes, *code_notes])


def _declared_codes(
    frame: Frame, declaration: Declaration, options: Options
) -> dict[int, Sequence[str]]:
    """Return the format's codes for "missing", by the frame's column."""
    if options.transpose and not declaration.name_columns:
        return {}  # They were meant for the other orientation.
    codes = dict(declaration.missing_codes)
    if options.target is not None and declaration.response_codes:
        for j in frame.matches(options.target):
            own = [
                code
                for code in declaration.response_codes.get(j, ())
                if code not in options.classes
            ]
            codes[j] = [*codes.get(j, ()), *own]
    return codes


def _as_declared(frame: Frame, declaration: Declaration) -> Frame:
    """Take a file with a row per sample as it is."""
    return replace(
        frame,
        excluded=declaration.excluded,
        label_columns=declaration.label_columns,
        categories=declaration.categories,
        measurements=declaration.measurements,
        id_column=declaration.id_column,
        aliases=declaration.aliases,
    )


def _transposed(
    frame: Frame,
    declaration: Declaration,
    names_from: str | None,
    dropped: Collection[int],
    known_ids: Collection[str],
) -> tuple[Frame, list[Note]]:
    """Transpose a file with a row per variable. Columns that annotate the variables are left out.

    If the format has several sets of samples, the one with most of the `known_ids` is taken.
    """
    filled = np.flatnonzero(frame.gap_counts < len(frame)).tolist()
    if declaration.name_columns:
        annotations = _declared_annotations(frame, declaration, dropped, known_ids)
        name_columns = list(declaration.name_columns)
        excluded = declaration.excluded
    else:
        annotations = _apparent_annotations(frame, filled)
        name_columns = sorted(annotations, key=lambda j: -len(frame.distinct(j)))[:1]
        excluded = {}
    if names_from is not None:
        name_columns = [frame.find(names_from, "--names")]
    if not name_columns:
        raise Obstacle(
            "With --transpose each row is a variable, but no column seems to hold their names. "
            "Give it with --names.",
            remedy=setting(names=frame.names[0]),
        )

    not_samples = {*annotations, *dropped, *name_columns}
    samples = np.array([j for j in filled if j not in not_samples], dtype=np.intp)
    if not len(samples):
        raise Obstacle(
            "With the variables in rows each column is a sample, but none holds numbers.",
            detour=setting(transpose=False, names=None),
        )

    names = [frame.text(j) for j in name_columns]
    headers = [next(filter(None, choices), "") for choices in zip(*names, strict=True)]
    aliases = names[-1] if len(names) > 1 else []
    if declaration.position_column is not None and names_from is None:
        aliases = headers
        positions = frame.text(declaration.position_column)
        headers = [f"{name}_{place}" for name, place in zip(aliases, positions, strict=True)]
    if names_from is not None:  # A row that is no variable is always named in the first column.
        headers = [first if i in excluded else headers[i] for i, first in enumerate(frame.text(0))]
    are_adjacent = samples[-1] - samples[0] == len(samples) - 1
    columns = slice(samples[0], samples[-1] + 1) if are_adjacent else samples  # A slice is a view.
    transposed = Frame(
        headers,
        frame.kinds[:, columns].T,
        frame.cells,
        frame.records,
        samples=[frame.headers[j] for j in samples],
        sample_columns=samples,
        excluded=excluded,
        measurements=range(len(headers) if declaration.name_columns else 0),
        aliases=aliases,
    )
    return transposed, _transposing_notes(frame, name_columns[0], not_samples, filled)


def _declared_annotations(
    frame: Frame, declaration: Declaration, dropped: Collection[int], known_ids: Collection[str]
) -> list[int]:
    """Return the columns that are no samples, in a file that declares which may be."""
    blocks = [block for block in declaration.samples if not set(block) <= set(dropped)] or [()]
    chosen = max(blocks, key=lambda block: sum(frame.headers[j] in known_ids for j in block))
    variables = np.setdiff1d(np.arange(len(frame)), list(declaration.excluded))
    samples = {j for j in chosen if not frame.is_text(j, variables)}
    return [j for j in range(len(frame.headers)) if j not in samples]


def _apparent_annotations(frame: Frame, filled: list[int]) -> list[int]:
    """Return those of the `filled` columns that hold text or IDs."""
    text = [j for j in filled if frame.is_text(j)]
    # Samples are often called "patient" or "x_id", so only leading columns can be numeric IDs.
    leading = filled[: min(len(text), 2) + 1]
    return text + [j for j in leading if frame.is_identifier(j)]


def _transposing_notes(
    frame: Frame, name_column: int, not_samples: set[int], filled: list[int]
) -> list[Note]:
    notes = [Note(f"Each row of the file is a variable, named by {frame.names[name_column]!r}.")]
    counts = Counter(frame.headers[j] for j in sorted(not_samples - {name_column}))
    if counts:
        names = [name if k == 1 else f"{name} ({k} times)" for name, k in counts.items()]
        notes.append(Note(f"Left out columns of the file that are not samples: {listed(names)}."))
    unfilled = sorted(set(range(len(frame.headers))) - set(filled) - not_samples)
    empty = [frame.headers[j] for j in unfilled if frame.headers[j]]
    if empty:
        notes.append(Note.of_step(f"Left out {counted(len(empty), 'empty sample')}", listed(empty)))
    return notes
