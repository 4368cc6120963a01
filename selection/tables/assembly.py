"""The steps from open files to X and y. Each returns its result or raises an `Obstacle`."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from dvine.common.wording import counted, listed
from selection.study.codes import ids_as_factors
from selection.study.table import GAPPY_LEVELS, MANY_LEVELS, Table
from selection.tables.columns.follow_up import incomplete_rows, lone_target_notes, survival_notes
from selection.tables.columns.gaps import (
    CompleteData,
    complete_data,
    gappy_variables,
    rows_with_covariates,
)
from selection.tables.columns.scales import hint_at_counts, rescale
from selection.tables.columns.side_columns import read_covariates
from selection.tables.columns.target import Target, read_target
from selection.tables.columns.variables import Variable, read_variables
from selection.tables.frame import Frame
from selection.tables.keys import sample_names
from selection.tables.loading import File
from selection.tables.messages import Note, Obstacle, blaming, setting, steps_of, texts_of
from selection.tables.options import Options
from selection.tables.orientation import orient_response_file, orient_table
from selection.tables.reasons import (
    COVARIATE,
    EMPTY,
    EVENTS,
    FREE_TEXT,
    ID,
    MISSING_CELLS,
    SUBJECTS,
    TREATMENT,
)
from selection.tables.roles import Roles, find_roles


def assemble(file: File, response_file: File | None, options: Options) -> tuple[Table, list[Note]]:
    """Read the table. Return it, and the notes of all the steps."""
    options.check_together(response_file is not None)
    if options.target is None:  # A detour may have removed the target: see `attempts`.
        options = replace(options, event=None, classes=(), positive=None, order=None, exposure=None)
        options = replace(options, treatment=None, arms=())

    with blaming(file.name):
        # Give each file a row per sample, and find the columns that the options name.
        second = None if response_file is None else orient_response_file(response_file, options)
        first = orient_table(file, options, second)
        frame = first.frame
        roles, role_notes = find_roles(first, second, options)

        # Read the response, the variables and the covariates.
        with blaming((response_file or file).name):
            target, target_notes = _read_response(frame, roles, options)
        variables, unusable, variable_notes = read_variables(
            frame, roles.candidates, target.rows, roles.kept, options.factors
        )
        covariates, covariate_notes = read_covariates(roles.covariates, target.rows, options)

        # Settle the missing cells, and only then copy the values.
        sources = {column.frame.source for column in roles.covariates}
        with blaming(sources.pop() if len(sources) == 1 else None):
            usable, row_notes = rows_with_covariates(covariates, options)
        gappy = gappy_variables(frame, variables, target.rows[usable], options)
        variables = [variable for variable in variables if variable.column not in gappy]
        left_out = roles.left_out | unusable | gappy
        data, gap_notes = complete_data(frame, variables, covariates, target.rows, usable, options)
        rows = target.rows[data.is_used]
        with blaming((response_file or file).name):
            exposure = _exposure_table(roles, rows)
            treatment = _treatment_table(roles, rows, options.arms)
        follow_up_notes = _follow_up_notes(frame, roles, target, data.is_used, _names(variables))

        # Name the rows.
        ids, id_notes = _sample_ids(frame, roles.id_column, left_out, rows)
        subjects, subject_notes = _subjects(roles, rows)

        notes = [
            *(() if second is None else second.notes),
            *first.notes,
            *role_notes,
            *target_notes,
            *variable_notes,
            *covariate_notes,
            *row_notes,
            *_left_out_steps(left_out),
            *gap_notes,
            *follow_up_notes,
            *id_notes,
            *subject_notes,
        ]
        table = Table(
            data.X,
            _names(variables),
            y=None if target.y is None else target.y[data.is_used],
            target=None if roles.target is None else roles.target.name,
            ids=ids,
            rows=rows,
            source=file.name,
            left_out=_by_name(frame, left_out),
            notes=texts_of(notes),
            subjects=subjects,
            levels=_levels(variables) if options.factors else None,
            covariates=_covariate_table(data, covariates.variables),
            gaps=data.gaps_in_X,
            positive=target.positive,
            order=target.order,
            exposure=exposure,
            treatment=treatment,
        )
        _check_usable(table)
        measured = np.flatnonzero([not variable.levels for variable in variables])
        if options.scale is None:
            notes += hint_at_counts(table.X, measured)
        if data.gaps_in_X is not None or data.gaps_in_Z is not None:
            table = _filled(table, measured, options)
        if options.scale is not None:  # In place, which spares a copy.
            samples = table.ids or [f"row {i + 1}" for i in rows]
            notes.append(rescale(table.X, measured, options.scale, table.columns, samples))
    return replace(table, notes=texts_of(notes), steps=steps_of(notes)), notes


def _read_response(frame: Frame, roles: Roles, options: Options) -> tuple[Target, list[Note]]:
    if roles.target is None:
        return Target(np.arange(len(frame))), []
    return read_target(roles.target, roles.event, roles.exposure, roles.treatment, options)


def _follow_up_notes(
    frame: Frame,
    roles: Roles,
    target: Target,
    is_used: NDArray[np.bool_],
    variables: tuple[str, ...],
) -> list[Note]:
    """Check a response that is a follow-up, or a part of one."""
    if roles.target is None or target.y is None:
        return []
    if roles.event is None:
        return lone_target_notes(roles.target, frame, variables)
    with_roles = [side.name for side in (*roles.covariates, roles.subject) if side is not None]
    return [
        *incomplete_rows(~is_used, target.y[:, 1] == 1),
        *survival_notes(roles.target, frame, target.rows[is_used], with_roles),
    ]


def _sample_ids(
    frame: Frame, id_column: int | None, left_out: Mapping[int, str], rows: NDArray[np.intp]
) -> tuple[tuple[str, ...] | None, list[Note]]:
    """Return the IDs of `rows`, and note those that are repeated."""
    labels = _row_labels(frame, id_column, left_out)
    if labels is None:
        return None, []
    ids = tuple(labels[i] for i in rows)
    repeated = [name for name, count in Counter(ids).items() if name and count > 1]
    if not repeated:
        return ids, []
    note = Note(f"Kept every row of {counted(len(repeated), 'repeated ID')}: {listed(repeated)}.")
    return ids, [note]


def _row_labels(
    frame: Frame, id_column: int | None, left_out: Mapping[int, str]
) -> list[str] | None:
    """Return the IDs that were named or declared, or else the first nearly distinct ones."""
    if id_column is not None:
        return sample_names(frame, id_column)
    if frame.samples is not None:
        return frame.samples
    if frame.id_column is not None:
        return sample_names(frame, frame.id_column)
    for j, reason in sorted(left_out.items()):
        if reason in (ID, FREE_TEXT) or frame.is_identifier(j):
            labels = frame.text(j)
            if len(set(labels)) + 1 >= 0.98 * len(labels):
                return labels
    return None


def _subjects(roles: Roles, rows: NDArray[np.intp]) -> tuple[tuple[str, ...] | None, list[Note]]:
    if roles.subject is None:
        return None, []
    return roles.subject.subjects(rows)


def _left_out_steps(left_out: Mapping[int, str]) -> list[Note]:
    """Count the columns that the study does without, for a methods paragraph."""
    return [
        Note(None, step=f"left out {counted(count, 'column')} ({reason})")
        for reason, count in Counter(left_out.values()).items()
        if reason not in (EVENTS, SUBJECTS, COVARIATE, TREATMENT)
    ]


def _by_name(frame: Frame, left_out: Mapping[int, str]) -> dict[str, str]:
    """Name the columns that are left out. One with neither a header nor a cell is not listed."""
    return {
        frame.shown_name(j): reason
        for j, reason in sorted(left_out.items())
        if frame.headers[j] or reason != EMPTY
    }


def _names(variables: list[Variable]) -> tuple[str, ...]:
    return tuple(variable.name for variable in variables)


def _levels(variables: list[Variable]) -> tuple[tuple[str, ...], ...] | None:
    levels = tuple(variable.levels for variable in variables)
    return levels if any(levels) else None


def _covariate_table(data: CompleteData, covariates: list[Variable]) -> Table | None:
    if not covariates:
        return None
    table = Table(data.Z, _names(covariates), levels=_levels(covariates), gaps=data.gaps_in_Z)
    return ids_as_factors(table)


def _exposure_table(roles: Roles, rows: NDArray[np.intp]) -> Table | None:
    if roles.exposure is None:
        return None
    return Table(roles.exposure.exposure(rows)[:, None], (roles.exposure.name,))


def _treatment_table(roles: Roles, rows: NDArray[np.intp], arms: tuple[str, ...]) -> Table | None:
    if roles.treatment is None:
        return None
    codes, labels = roles.treatment.arms(rows, arms)
    return Table(codes[:, None], (roles.treatment.name,), levels=(labels,))


def _filled(table: Table, measured: NDArray[np.intp], options: Options) -> Table:
    """Put a model's fill in the place of the medians. With a `scale`, it works on logarithms."""
    if options.missing == "median":
        return replace(table, fill="median")
    from selection.study.gaps import filled  # It loads scikit-learn, which most tables can spare.

    counts = table.X[:, measured]
    if options.scale is None or table.gaps is None or not counts.any() or counts.min() < 0:
        return filled(table, options.missing)
    offset = 1.0 if options.scale == "log" else counts[counts > 0].min() / 2
    table.X[:, measured] = np.log(counts + offset)
    result = filled(table, options.missing)
    fills = np.maximum(np.exp(result.X[:, measured]) - offset, 0.0)
    result.X[:, measured] = np.where(table.gaps[:, measured], fills, counts)
    return result


def _check_usable(table: Table) -> None:
    n, p = table.shape
    if p == 0 or n < 2:
        lack = "No variable is" if p == 0 else "Fewer than two rows are"
        _size, *details = replace(table, y=None).describe()
        why_left_out = set(table.left_out.values())
        remedy = None
        if why_left_out & {MANY_LEVELS, GAPPY_LEVELS}:
            remedy = setting(factors=True)
        elif n < 2 or MISSING_CELLS in why_left_out:
            remedy = setting(missing="model")
        raise Obstacle(" ".join([f"{lack} left.", *details]), remedy=remedy)
    if table.y is not None and (table.y == table.y[0]).all():
        raise Obstacle(f"The response {table.target!r} is {table.y[0].tolist()!r} in every row.")
