"""Find the columns that the options name, in the table or in the response file."""

from dataclasses import dataclass

import numpy as np

from selection.tables.columns.side_columns import SideColumn
from selection.tables.frame import Frame
from selection.tables.joining import Join, join
from selection.tables.messages import Note, Obstacle, blaming, renaming, setting
from selection.tables.options import Options
from selection.tables.orientation import Oriented
from selection.tables.reasons import COVARIATE, EVENTS, ID, SUBJECTS, TREATMENT

_REASONS = {
    "--event": EVENTS,
    "--subject": SUBJECTS,
    "--adjust": COVARIATE,
    "--exposure": COVARIATE,
    "--treatment": TREATMENT,
}


@dataclass(frozen=True)
class Roles:
    """What each column is for. A column that is given by its position is one of the table."""

    target: SideColumn | None
    event: SideColumn | None
    subject: SideColumn | None
    exposure: SideColumn | None
    treatment: SideColumn | None
    covariates: list[SideColumn]
    id_column: int | None
    left_out: dict[int, str]  # The columns that the options rule out, each with the reason.
    candidates: list[int]  # The columns that may be variables.
    kept: set[int]  # The columns that --keep names.


def find_roles(
    first: Oriented, second: Oriented | None, options: Options
) -> tuple[Roles, list[Note]]:
    """Find the named columns in the table, `first`, and join it to any response file."""
    frame = first.frame
    left_out = {j: "as asked" for name in first.to_drop for j in frame.find_all(name, "--drop")}
    kept_names = [name for name in options.keep if name not in options.adjust]
    kept = {j for name in kept_names for j in frame.find_all(name, "--keep")}
    id_column = None if options.id is None else frame.find(options.id, "--id")
    _check_missing_code_columns(frame, None if second is None else second.frame, options)

    target = None
    notes: list[Note] = []
    if options.target is not None and second is None:
        target = SideColumn(frame, frame.find(options.target, "--target"), np.arange(len(frame)))
    elif options.target is not None and second is not None:
        with blaming(second.source):
            column = _find_target(frame, second.frame, options.target)
            joined, notes = _join(frame, second.frame, column, id_column, options)
        target = SideColumn(second.frame, column, joined.positions)
        id_column = joined.id_column
        # A copy of the response in the table would be a perfect, and useless, discovery.
        left_out |= dict.fromkeys(frame.matches(target.name), "the response")

    sides = _side_columns(frame, target, options)
    for flag, names in _side_names(options).items():
        left_out |= {j: _REASONS[flag] for name in names for j in frame.matches(name)}
    if id_column is not None:
        left_out[id_column] = ID
    target_column = target.column if target is not None and second is None else None
    columns = [j for j in range(len(frame.names)) if j != target_column]
    roles = Roles(
        target=target,
        event=next(iter(sides["--event"]), None),
        subject=next(iter(sides["--subject"]), None),
        exposure=next(iter(sides["--exposure"]), None),
        treatment=next(iter(sides["--treatment"]), None),
        covariates=sides["--adjust"],
        id_column=id_column,
        left_out={j: reason for j, reason in left_out.items() if j != target_column},
        candidates=[j for j in columns if j not in left_out],
        kept=kept,
    )
    return roles, notes


def _check_missing_code_columns(frame: Frame, other: Frame | None, options: Options) -> None:
    """Refuse a name in --na-in or --na-level that neither file has."""
    for flag, names in (("--na-in", dict(options.na_in)), ("--na-level", options.na_level)):
        for name in names:
            if other is None or not other.matches(name):
                frame.find_all(name, flag)


def _find_target(frame: Frame, other: Frame, target: str) -> int:
    """Find the response in the response file, `other`."""
    if not other.matches(target) and frame.matches(target):
        raise Obstacle(
            f"There is no column {target!r} (--target), but the table itself has one. Leave out "
            "--response-file.",
            detour=setting(target=None),
        )
    return other.find(target, "--target", is_response_file=True)


def _join(
    frame: Frame, other: Frame, target: int, id_column: int | None, options: Options
) -> tuple[Join, list[Note]]:
    other_id_column = None
    if options.response_id is not None:
        other_id_column = other.find(options.response_id, "--response-id", is_response_file=True)
    side_names = [name for names in _side_names(options).values() for name in names]
    sides = [j for name in side_names if not frame.matches(name) for j in other.matches(name)]
    try:
        return join(frame, other, [target, *sides], id_column, other_id_column)
    except Obstacle as obstacle:
        if obstacle.change is None:  # Go on without the response: the table may have faults too.
            obstacle.change = setting(target=None)
        raise


def _side_names(options: Options) -> dict[str, tuple[str, ...]]:
    return {
        "--event": () if options.event is None else (options.event,),
        "--subject": () if options.subject is None else (options.subject,),
        "--exposure": () if options.exposure is None else (options.exposure,),
        "--treatment": () if options.treatment is None else (options.treatment,),
        "--adjust": options.adjust,
    }


def _side_columns(
    frame: Frame, target: SideColumn | None, options: Options
) -> dict[str, list[SideColumn]]:
    """Find the columns that each flag names. No column may have two roles."""
    flag_of = {} if target is None else {target.name: "--target"}
    sides: dict[str, list[SideColumn]] = {}
    for flag, names in _side_names(options).items():
        sides[flag] = []
        for name in names:
            side = SideColumn.find(name, flag, frame, target)
            if side.name not in flag_of:
                flag_of[side.name] = flag
                sides[flag].append(side)
            elif flag_of[side.name] != flag:
                cause = f"{side.name!r} cannot be both {flag_of[side.name]} and {flag}."
                raise Obstacle(cause, remedy=renaming(flag, name))
    return sides
