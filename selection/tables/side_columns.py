"""Subjects, covariates and events: columns that are no variables. They may be in either file."""

import warnings
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from dvine.common.wording import counted, listed, shown
from selection.responses.events import may_be_inverted, read_events
from selection.tables.frame import Frame
from selection.tables.ids import id_stems
from selection.tables.messages import TableError
from selection.tables.numbers import MISSING
from selection.tables.variables import Columns, read_levels, rows_labelled, suggesting_a_factor


@dataclass(frozen=True)
class SideColumn:
    """A column of `frame`. `positions` gives the row there of each of the table's samples."""

    frame: Frame
    column: int
    positions: NDArray[np.intp]

    @classmethod
    def find(
        cls, name: str, flag: str, table: Frame, other: Frame, positions: NDArray[np.intp]
    ) -> Self:
        """Look in the table, and then in the frame that holds the response."""
        if not table.matches(name) and other.matches(name):
            return cls(other, other.find(name, flag), positions)
        try:
            return cls(table, table.find(name, flag), np.arange(len(table.values)))
        except TableError as error:
            if other is table or table.matches(name):
                raise
            raise TableError(f"{error} Beside the response are: {listed(other.names)}.") from None

    @property
    def name(self) -> str:
        """The column's name."""
        return self.frame.names[self.column]

    def text(self, rows: NDArray[np.intp]) -> NDArray[np.str_]:
        """Return the cells of the table's `rows` as written, with "" for a missing one."""
        return np.array(self.frame.text(self.column))[self.positions[rows]]

    def covariate(
        self, rows: NDArray[np.intp], kept: bool, notes: list[str]
    ) -> tuple[NDArray[np.float64], tuple[str, ...]]:
        """Read the column as numbers, or as the codes of a factor. Return its levels too."""
        frame, own = self.frame, self.positions[rows]
        if (self.text(rows) == "").all():
            raise TableError(f"{self.name!r} (--adjust) is missing in every row.")
        has_words = (frame.codes[own, self.column] > MISSING).any()
        if frame.is_text(self.column) or (kept and has_words):
            return read_levels(frame, self.column, own, kept, notes)
        with suggesting_a_factor(frame, self.column):
            frame.check_numbers(self.column, own)
        frame.check_percentages(self.column, own)
        return frame.values[own, self.column], ()

    def events(self, rows: NDArray[np.intp], positive: str | None, notes: list[str]) -> NDArray:
        """Read the column as 1 for an event and 0 for a censored time, and note the reading."""
        labels = self.text(rows)
        distinct = np.unique(labels).tolist()
        try:
            meanings = read_events(distinct) if positive is None else None
        except ValueError as error:
            raise TableError(
                f"{self.name!r} (--event): {error} Or name the event's value with --positive."
            ) from None
        if meanings is None:
            events = rows_labelled(labels, str(positive), "--positive")
        else:
            events = np.array([meanings[label] for label in labels.tolist()])
        readings = [
            f"{listed(np.unique(labels[chosen]).tolist(), 6)} as {meaning} "
            f"({counted(int(chosen.sum()), 'row')})"
            for chosen, meaning in ((events, "the event"), (~events, "censored"))
            if chosen.any()
        ]
        notes.append(f"In {self.name!r}, read {' and '.join(readings)}.")
        if positive is None and may_be_inverted(self.name, distinct):
            warnings.warn(
                f"{notes[-1]} If that column marks the censored rows instead, name the event's "
                "value with --positive.",
                stacklevel=5,
            )
        return events

    def subjects(self, rows: NDArray[np.intp], notes: list[str]) -> tuple[str, ...]:
        """Read the column as the subjects of the table's `rows`."""
        labels = self.text(rows).tolist()
        if absent := labels.count(""):
            raise TableError(f"{self.name!r} (--subject) is missing in {counted(absent, 'row')}.")
        if len(set(labels)) < len(labels):
            return tuple(labels)
        if (stems := id_stems(labels)) is None:
            raise TableError(
                f"Every row has its own {self.name!r}, so --subject has nothing to average. Name "
                "a column that repeats, or leave the flag out."
            )
        notes.append(
            f"The subjects are the stems of {self.name!r}: {shown(labels[0])} belongs to "
            f"{shown(stems[0])}."
        )
        return tuple(stems)


def read_covariates(
    sides: list[SideColumn], rows: NDArray[np.intp], keep: list[str], notes: list[str]
) -> Columns:
    """Read the columns to adjust for."""
    read = [
        side.covariate(rows, side.name.casefold() in map(str.casefold, keep), notes)
        for side in sides
    ]
    values = np.array([column for column, _ in read]).reshape(len(sides), len(rows)).T
    return Columns(values, [side.name for side in sides], [levels for _, levels in read])
