"""`read_table`: the steps from a file to X and y, in order."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from numbers import Integral
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from dvine.common.wording import counted, listed
from selection.tables.frame import Frame, geo_annotations, transposed
from selection.tables.joining import join
from selection.tables.layout import Layout, find_layout
from selection.tables.messages import TableError
from selection.tables.numbers import find_decimal
from selection.tables.records import Record, read_records
from selection.tables.side_columns import SideColumn, read_covariates
from selection.tables.source import Source, name_of, read_bytes
from selection.tables.table import Table
from selection.tables.target import Target, read_target, warn_of_status
from selection.tables.variables import (
    ID,
    MISSING_POLICIES,
    Columns,
    read_variables,
    resolve_missing,
)

_ROLES = {"--event": "the events", "--subject": "the subjects", "--adjust": "adjusted for"}
_DECIMAL_MARKS = {None: None, "point": ".", ".": ".", "comma": ",", ",": ","}


def read_table(
    source: Source,
    target: str | None = None,
    *,
    drop: str | Sequence[str] = (),
    keep: str | Sequence[str] = (),
    missing: str = "error",
    na: str | Sequence[str] = (),
    transpose: bool = False,
    names: str | None = None,
    response_file: Source | None = None,
    id: str | None = None,
    response_id: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    header: int | None = None,
    sheet: str | None = None,
    subject: str | None = None,
    event: str | None = None,
    classes: Sequence[str] = (),
    positive: str | None = None,
    adjust: str | Sequence[str] = (),
    factors: bool | Literal["complete"] = False,
) -> Table:
    """Read variables and a response from delimited text (gzip or not) or an xlsx workbook.

    Each option is also a flag of the command, and messages name it that way: ``--response-id``
    is `response_id`. Columns are found by name, in any letter case.

    Parameters
    ----------
    source : str, path-like or open file
    target : str, optional
        The response's column. Rows without a response are dropped and counted.
    drop : str or sequence of str, optional
        Columns to leave out.
    keep : str or sequence of str, optional
        Columns that are variables although they look like IDs. With `factors`, also columns that
        are factors although they look like numbers with stray words or units.
    missing : {"error", "drop-rows", "drop-columns", "median"}, default "error"
        What to do about missing cells among the variables.
    na : str or sequence of str, optional
        Further values that mean "missing".
    transpose : bool, default False
        The file has a row per variable. A GEO series matrix is recognised without this.
    names : str, optional
        With `transpose`, the column that names the variables.
    response_file : str, path-like or open file, optional
        A second table, with a row per sample, that holds `target`. It is joined by sample ID.
    id, response_id : str, optional
        The column of sample IDs in `source`, and in `response_file`.
    delimiter : str, optional
        One character, or "comma", "tab", "semicolon", "pipe" or "space".
    decimal : {"point", "comma"}, optional
    encoding : str, optional
        Needed for anything but UTF-8, UTF-16 and Windows-1252.
    header : int, optional
        The line that holds the names, from 1; 0 if there is none. Columns are then V1, V2, ...
    sheet : str, optional
        The sheet of a workbook that has several.
    subject : str, optional
        The column, in either file, that says which rows belong together. If its IDs all differ,
        their stems do: M3_1 and M3_2 are the subject M3.
    event : str, optional
        The column, in either file, that says whether the time in `target` ended in its event.
    classes : pair of str, optional
        Keep only the rows of these two classes. The second is the positive one.
    positive : str, optional
        The positive one of two classes. With `event`, the value that means an event.
    adjust : str or sequence of str, optional
        Covariates, in either file.
    factors : bool or "complete", default False
        Keep text with more than two levels, as factors. "complete" keeps only those without a
        missing cell, as ``--recommended`` does.

    Returns
    -------
    Table

    Raises
    ------
    TableError
        A ValueError that names the cause, if the file is faulty or ambiguous.

    Examples
    --------
    >>> from io import StringIO
    >>> file = StringIO("id;dose;sex;cured\\nA;1,5;F;no\\nB;2,25;M;yes\\nC;4;F;yes\\n")
    >>> table = read_table(file, "Cured")
    >>> table
    Read 3 rows and 2 variables from the stream.
    Response 'cured': two classes, no (1 row) and yes (2 rows); the positive class is yes.
    Left out 1 column (an ID): id.
    Coded as 1 for the level named, else 0: sex=M.
    >>> table.X[:, 0]
    array([1.5 , 2.25, 4.  ])
    """
    _check_options(missing, decimal, header)
    drop, keep, na, adjust, classes = map(_as_list, (drop, keep, na, adjust, classes))
    positive = None if positive is None else str(positive)
    _check_response_options(target, response_file, response_id, event, classes, positive)
    notes: list[str] = []
    with _blaming(source):
        frame, is_geo = _load(source, na, notes, delimiter, decimal, encoding, header, sheet)
        if transpose or is_geo:
            not_samples = [j for name in drop for j in frame.matches(name)]
            drop = [name for name in drop if not frame.matches(name)]
            frame = transposed(frame, names, not_samples, notes)
        elif names is not None:
            raise TableError("--names needs --transpose.")
        left_out = {j: "as asked" for name in drop for j in frame.find_all(name, "--drop")}
        variables_kept = (name for name in keep if name not in adjust)
        kept = {j for name in variables_kept for j in frame.find_all(name, "--keep")}
        id_column = None if id is None else frame.find(id, "--id")

    named = {"--event": _as_list(event), "--subject": _as_list(subject), "--adjust": adjust}
    holder, positions, main = frame, np.arange(len(frame.values)), None
    with _blaming(source if response_file is None else response_file):
        if response_file is not None:
            asides: list[str] = []
            holder, _ = _load(response_file, na, asides, decimal=decimal, encoding=encoding)
            notes += [f"In the response file: {note}" for note in asides]
        elif target is not None:
            holder = _holder_of(frame, str(target))
        if target is not None:
            column = holder.find(str(target), "--target")
            if response_file is not None:
                key = None if response_id is None else holder.find(response_id, "--response-id")
                elsewhere = (n for own in named.values() for n in own if not frame.matches(n))
                taken = [j for name in elsewhere for j in holder.matches(name)]
                positions, id_column = join(frame, holder, column, taken, id_column, key, notes)
            main = SideColumn(holder, column, positions)
    if main is not None and holder is not frame:
        # A copy of the response in the table would be a perfect, and useless, discovery.
        left_out |= dict.fromkeys(frame.matches(main.name), "the response")
    with _blaming(source):
        sides = _side_columns(named, frame, holder, positions, main, left_out)
    response = Target(positions)
    if main is not None:
        with _blaming(source if response_file is None else response_file):
            status = next(iter(sides["--event"]), None)
            response = read_target(main, status, classes, positive, notes)
            if status is None and not classes:
                warn_of_status(main, [frame, holder], notes)

    with _blaming(source):
        if id_column is not None:
            left_out[id_column] = ID
        rows, own = response.rows, main.column if main and holder is frame else None
        others = [j for j in range(len(frame.names)) if j not in left_out and j != own]
        variables, unusable = read_variables(frame, others, rows, kept, factors, notes)
        left_out |= unusable
        covariates = read_covariates(sides["--adjust"], rows, keep, notes)
        complete = _complete_covariates(covariates, missing, notes)
        if not complete.all():
            variables = variables._replace(values=variables.values[complete])
        complete_rows, complete_columns = resolve_missing(variables, missing, notes)
        complete[complete] = complete_rows
        rows = rows[complete]
        table = replace(
            _table_of(variables, complete_rows),
            y=None if response.y is None else response.y[complete],
            target=None if main is None else main.name,
            subjects=sides["--subject"][0].subjects(rows, notes) if subject is not None else None,
            ids=_sample_ids(frame, id_column, left_out, rows, notes),
            rows=rows,
            source=name_of(source),
            left_out={
                frame.names[j] if frame.headers[j] or j else "(row names)": reason
                for j, reason in sorted(left_out.items())
                if j != own and (frame.headers[j] or reason != "empty")
            },
            notes=tuple(notes),
            covariates=_table_of(covariates, complete) if adjust else None,
            positive=response.positive,
        )
        if not complete_columns.all():
            table = table.take(complete_columns, "missing cells")
        _check_usable(table)
    return table


def _side_columns(
    named: dict[str, list[str]],
    frame: Frame,
    holder: Frame,
    positions: NDArray[np.intp],
    target: SideColumn | None,
    left_out: dict[int, str],
) -> dict[str, list[SideColumn]]:
    """Find the columns that each flag names, and add them to `left_out`."""
    roles = {} if target is None else {target.name: "--target"}
    sides: dict[str, list[SideColumn]] = {flag: [] for flag in named}
    for flag, names in named.items():
        for name in names:
            side = SideColumn.find(name, flag, frame, holder, positions)
            if roles.setdefault(side.name, flag) != flag:
                raise TableError(f"{side.name!r} cannot be both {roles[side.name]} and {flag}.")
            if all(side.name != other.name for other in sides[flag]):
                sides[flag].append(side)
            left_out |= dict.fromkeys(frame.matches(name), _ROLES[flag])
    return sides


def _complete_covariates(covariates: Columns, policy: str, notes: list[str]) -> NDArray[np.bool_]:
    """Return the rows to keep. A covariate was asked for by name, so it is never dropped."""
    gaps = np.isnan(covariates.values)
    if gaps.any() and policy in ("error", "drop-columns"):
        counts = zip(covariates.names, gaps.sum(axis=0), strict=True)
        raise TableError(
            f"Covariates have missing cells: {listed(f'{name} ({k})' for name, k in counts if k)}. "
            f"Choose --missing drop-rows (keeps at most {np.sum(~gaps.any(axis=1)):,} of "
            f"{counted(len(gaps), 'row')}) or --missing median."
        )
    return resolve_missing(covariates, policy, notes)[0]


def _table_of(columns: Columns, rows: NDArray[np.bool_]) -> Table:
    values, levels = columns.values, tuple(columns.levels)
    X = values if rows.all() else values[rows]
    return Table(X, tuple(columns.names), levels=levels if any(levels) else None)


def _check_response_options(
    target: str | None,
    response_file: Source | None,
    response_id: str | None,
    event: str | None,
    classes: list[str],
    positive: str | None,
) -> None:
    if target is None and response_file is not None:
        raise TableError("--response-file needs --target, the response's column in that file.")
    if response_id is not None and response_file is None:
        raise TableError("--response-id needs --response-file.")
    if target is None and (event is not None or classes or positive is not None):
        raise TableError("--event, --classes and --positive need --target.")
    if classes and (len(classes) != 2 or event is not None):
        raise TableError("--classes takes two classes, and cannot be combined with --event.")


def _check_options(missing: str, decimal: str | None, header: int | None) -> None:
    if missing not in MISSING_POLICIES:
        raise TableError(f"--missing takes one of {', '.join(MISSING_POLICIES)}; got {missing!r}.")
    if decimal not in _DECIMAL_MARKS:
        raise TableError(f"--decimal takes point or comma; got {decimal!r}.")
    if header is not None and (
        isinstance(header, bool) or not isinstance(header, Integral) or header < 0
    ):
        raise TableError(f"--header takes a line number, or 0 for no header; got {header!r}.")


def _as_list(names: str | Sequence[str] | None) -> list[str]:
    return [names] if isinstance(names, str) else [] if names is None else list(map(str, names))


@contextmanager
def _blaming(source: Source) -> Iterator[None]:
    """Start each error with the name of the file at fault."""
    try:
        yield
    except TableError as error:
        raise TableError(f"{name_of(source)}: {error}") from None


def _load(
    source: Source,
    na: Sequence[str],
    notes: list[str],
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    header: int | None = None,
    sheet: str | None = None,
) -> tuple[Frame, bool]:
    """Return the file's cells, and whether it is a GEO series matrix."""
    records, delimiter = read_records(read_bytes(source), encoding, delimiter, sheet, notes)
    layout = find_layout(records, header, notes)
    rows = (row.text for row in layout.body)
    frame = Frame.of(layout, _DECIMAL_MARKS[decimal] or find_decimal(rows, delimiter, notes), na)
    if any(record.text.startswith("!series_matrix_table_begin") for record in layout.comments):
        return replace(frame, annotations=geo_annotations(layout)), True
    return frame, False


def _holder_of(frame: Frame, target: str) -> Frame:
    """Return `frame`, or its samples' characteristics if `target` is one of those."""
    if frame.matches(target) or target.casefold() not in map(str.casefold, frame.annotations):
        return frame
    rows = zip(*frame.annotations.values(), strict=True)
    records = [Record.of(i + 1, list(cells)) for i, cells in enumerate(rows)]
    return Frame.of(Layout(list(frame.annotations), records, []), ".", ())


def _sample_ids(
    frame: Frame,
    id_column: int | None,
    left_out: dict[int, str],
    rows: NDArray[np.intp],
    notes: list[str],
) -> tuple[str, ...] | None:
    """Return the IDs of `rows`, and note those that are repeated."""
    labels = frame.samples if id_column is None else frame.text(id_column)
    if labels is None:
        columns = [j for j, why in left_out.items() if ID in why or frame.is_identifier(j)]
        candidates = (frame.text(j) for j in sorted(columns))
        distinct = (text for text in candidates if len(set(text)) + 1 >= 0.98 * len(text))
        labels = next(distinct, None)
    if labels is None:
        return None
    ids = tuple(labels[i] for i in rows)
    if repeated := [name for name, count in Counter(ids).items() if name and count > 1]:
        notes.append(
            f"Kept every row of {counted(len(repeated), 'repeated ID')}: {listed(repeated)}."
        )
    return ids


def _check_usable(table: Table) -> None:
    n, p = table.shape
    if p == 0 or n < 2:
        lack = "No variable is" if p == 0 else "Fewer than two rows are"
        raise TableError(" ".join([f"{lack} left.", *replace(table, y=None).describe()[1:]]))
    if table.y is not None and (table.y == table.y[0]).all():
        raise TableError(f"The response {table.target!r} is {table.y[0].tolist()!r} in every row.")
