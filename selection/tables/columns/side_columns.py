"""Subjects, covariates and events: columns that are no variables. They may be in either file."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from dvine.common.wording import counted, listed, shown
from selection.tables.columns.faults import require_numbers
from selection.tables.columns.labels import read_levels, rows_labelled
from selection.tables.columns.variables import Variable
from selection.tables.files.cells import WORD
from selection.tables.frame import Frame
from selection.tables.keys import sample_names
from selection.tables.messages import Note, Obstacle, blaming, renaming, setting
from selection.tables.options import Options
from selection.values.events import (
    has_death_as_2,
    is_censoring_flag,
    is_event,
    may_be_inverted,
    read_events,
)
from selection.values.ids import id_stems
from selection.values.numbers import is_number


@dataclass(frozen=True)
class SideColumn:
    """A column of `frame`. `positions` gives the row there of each of the table's samples."""

    frame: Frame
    column: int
    positions: NDArray[np.intp]

    @classmethod
    def find(cls, name: str, flag: str, table: Frame, target: "SideColumn | None") -> Self:
        """Look in the table, and then in the file that holds the `target`."""
        is_in_table = bool(table.matches(name))
        if target is not None and not is_in_table and target.frame.matches(name):
            return cls(target.frame, target.frame.find(name, flag), target.positions)
        try:
            return cls(table, table.find(name, flag), np.arange(len(table)))
        except Obstacle as obstacle:
            if target is not None and target.frame is not table and not is_in_table:
                obstacle.causes[0] += f" Beside the response are: {listed(target.frame.names)}."
            raise

    @property
    def name(self) -> str:
        """The column's name."""
        return self.frame.names[self.column]

    def text(self, rows: NDArray[np.intp]) -> NDArray[np.str_]:
        """Return the cells of the table's `rows` as written, with "" for a missing one."""
        return self._cells[self.positions[rows]]

    @cached_property
    def _cells(self) -> NDArray[np.str_]:
        """In a wide file, finding them takes as long as splitting every line."""
        return np.array(self.frame.text(self.column))

    def numbers(self, rows: NDArray[np.intp]) -> NDArray[np.float64]:
        """Return the cells of the table's `rows` as numbers, with NaN for any other."""
        return self.frame.numbers(self.column)[self.positions[rows]]

    def covariate(
        self, rows: NDArray[np.intp], kept: bool, factors: bool
    ) -> tuple[NDArray[np.float64], tuple[str, ...], list[Note]]:
        """Read the column as numbers, or as the codes of a factor. Return its levels too."""
        frame = self.frame
        positions = self.positions[rows]
        if (self.text(rows) == "").all():
            raise Obstacle(
                f"{self.name!r} (--adjust) is missing in every row.",
                remedy=renaming("--adjust", self.name),
            )
        has_words = (frame.kinds[positions, self.column] == WORD).any()
        if frame.is_text(self.column) or (kept and (has_words or factors)):
            return read_levels(frame, self.column, positions, kept, "--adjust")
        require_numbers(frame, self.column, positions, "--adjust")
        return self.numbers(rows), (), []

    def exposure(self, rows: NDArray[np.intp]) -> NDArray[np.float64]:
        """Read the column as the times, or the populations, at risk."""
        require_numbers(self.frame, self.column, self.positions[rows], "--exposure")
        values = self.numbers(rows)
        faulty = rows[values <= 0]
        if len(faulty):
            cell = self.frame.locate(self.positions[faulty[0]], self.column)
            raise Obstacle(
                f"{self.name!r} (--exposure) must be positive, but is {self.text(faulty)[0]} in "
                f"{cell}. Give the time or the population at risk itself, not its logarithm, and "
                "leave out rows without any (--na-in).",
                detour=setting(exposure=None),
            )
        return values

    def arms(
        self, rows: NDArray[np.intp], named: Sequence[str]
    ) -> tuple[NDArray[np.float64], tuple[str, ...]]:
        """Read the column as codes of the arms. Return their labels too, the control first."""
        declared = self.frame.declared_order(self.column)
        present = [label for label in declared if label in self.text(rows)]
        named = named or (present if len(present) == 2 else ())
        if named:
            is_treated = rows_labelled(self.text(rows), named[1], "--arms")
            return is_treated.astype(np.float64), tuple(named)
        values, levels, _ = self.covariate(rows, kept=False, factors=False)
        distinct, codes = np.unique(values, return_inverse=True)
        labels = levels or tuple(f"{value:g}" for value in distinct)
        if len(labels) != 2:
            raise Obstacle(
                f"{self.name!r} (--treatment) must have two arms, but it has {len(labels):,}: "
                f"{listed(labels, 6)}. Compare two with --arms A B; A is the control.",
                detour=setting(treatment=None),
            )
        return codes.astype(np.float64), labels

    def events(
        self, rows: NDArray[np.intp], positive: Sequence[str] | None
    ) -> tuple[NDArray, Note]:
        """Read the column as 1 for an event and 0 for a censored time, and note the reading."""
        labels = self.text(rows)
        distinct = np.unique(labels).tolist()
        is_trial_flag = positive is None and is_censoring_flag(self.name, distinct)
        if positive is not None:
            events = np.any(
                [rows_labelled(labels, code, "--positive") for code in positive], axis=0
            )
        elif is_trial_flag:
            events = labels.astype(np.float64) == 0
        else:
            meanings = self._meanings(distinct)
            events = np.array([meanings[label] for label in labels.tolist()])
        readings = [
            f"{listed(np.unique(labels[chosen]).tolist(), 6)} as {meaning} "
            f"({counted(int(chosen.sum()), 'row')})"
            for chosen, meaning in ((events, "the event"), (~events, "censored"))
            if chosen.any()
        ]
        reading = f"In {self.name!r}, read {' and '.join(readings)}."
        warning = None
        if is_trial_flag:
            reading += " That is what CNSR means in a clinical trial; --positive overrides it."
        elif positive is None and may_be_inverted(self.name, distinct):
            warning = (
                f"{reading} If that column marks the censored rows instead, name the event's "
                "value with --positive."
            )
        return events, Note(reading, warning=warning)

    def is_clear(self, rows: NDArray[np.intp], positive: Sequence[str] | None) -> NDArray[np.bool_]:
        """Tell which of the `rows` have a status that `events` can read."""
        labels = self.text(rows)
        if positive is not None:
            return np.asarray(labels != "")
        codes = labels[[is_number(label) for label in labels.tolist()]]
        if len(codes) and is_censoring_flag(self.name, codes):
            return np.isin(labels, codes)
        return np.array([is_event(label) is not None for label in labels.tolist()])

    def _meanings(self, labels: list[str]) -> dict[object, bool]:
        try:
            return read_events(labels)
        except ValueError as error:
            guess = setting(positive=(labels[-1],))
            is_usual = has_death_as_2(self.name, labels)
            usual = " With these codes 2 is usually death, but check that." if is_usual else ""
            raise Obstacle(
                f"{self.name!r} (--event): {error} Or name the event's value with --positive, "
                f"once for each if there are several. All other values count as censored.{usual}",
                remedy=guess if is_usual else None,
                detour=guess,
            ) from None

    def subjects(self, rows: NDArray[np.intp]) -> tuple[tuple[str, ...], list[Note]]:
        """Read the column as the subjects of the table's `rows`."""
        labels = self.text(rows).tolist()
        absent = labels.count("")
        if not absent:  # In PLINK's files a subject is a family and an individual.
            names = sample_names(self.frame, self.column)
            labels = [names[i] for i in self.positions[rows]]
        if absent:
            raise Obstacle(
                f"{self.name!r} (--subject) is missing in {counted(absent, 'row')}.",
                detour=setting(subject=None),
            )
        if len(set(labels)) < len(labels):
            return tuple(labels), []
        stems = id_stems(labels)
        if stems is None:
            raise Obstacle(
                f"Every row has its own {self.name!r}, such as {shown(labels[0])}, and no stems "
                "repeat, so --subject has nothing to average. Name or add a column that has the "
                "same label in all the rows of a subject.",
                detour=setting(subject=None),
            )
        note = Note(
            f"The subjects are the stems of {self.name!r}: {shown(labels[0])} belongs to "
            f"{shown(stems[0])}."
        )
        return tuple(stems), [note]


class CovariateColumns(NamedTuple):
    """The covariates as they were read."""

    variables: list[Variable]
    Z: NDArray[np.float64]  # It has a column for each, with NaN for a gap.


def read_covariates(
    columns: Sequence[SideColumn], rows: NDArray[np.intp], options: Options
) -> tuple[CovariateColumns, list[Note]]:
    """Read the covariates of the table's `rows`."""
    kept = {name.casefold() for name in options.keep}
    variables = []
    Z = np.empty((len(rows), len(columns)))
    notes = []
    for j, column in enumerate(columns):
        is_kept = column.name.casefold() in kept
        with blaming(column.frame.source):
            Z[:, j], levels, label_notes = column.covariate(rows, is_kept, options.factors is True)
        variables.append(Variable(column.column, column.name, levels))
        notes += label_notes
    return CovariateColumns(variables, Z), notes
