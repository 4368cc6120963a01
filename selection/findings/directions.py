"""The part of a result that comes from a plain regression: directions, and hidden signals."""

from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from dvine.common.wording import joined, shown
from selection.findings.base import Column, Finding
from selection.findings.outcome import Outcome
from selection.findings.signs import SignModel
from selection.responses.registry import response_family
from selection.study.checks import grouping_advice
from selection.study.reading import Study

_MARKS = {1: "+", -1: "-", 0: "?"}
_NEXT_STRONGEST = 30
_PAIRS_SHOWN = 5
_TURNS = "'turns' marks an effect that goes both ways, such as a U shape."

Record = TypeVar("Record", bound=Outcome)


def with_directions(outcome: Record, study: Study) -> Record:
    """Regress y on the selected variables. Return the record with its signs and hidden signals."""
    hypotheses = study.hypotheses
    tested = hypotheses.tested
    model = SignModel(study, outcome.run.is_curved)
    # A group is represented by its strongest member: side by side, their signs would be noise.
    is_leader = outcome.strongest[tested] == tested
    selected = outcome.support[tested] & is_leader
    signs, scores, turns = model.fit(selected)

    # The record keeps no data to refit at another level. It keeps the signs that stay the same
    # when the next strongest variables join the regression.
    firm_signs = signs
    if signs.any():
        rows_each = 9 if outcome.run.is_curved else 3  # Three for each coefficient.
        n_leading = min(selected.sum() + _NEXT_STRONGEST, len(study.table) // rows_each)
        wider_signs = model.fit(selected | np.isin(tested, outcome.leaders[:n_leading])).signs
        firm_signs = np.where(signs == wider_signs, signs, 0)

    pairs = model.hidden_signals(selected, scores) if hypotheses.groups is None else []
    hidden = tuple((int(tested[j]), int(tested[k])) for j, k in pairs)
    by_test = np.flatnonzero(is_leader)[np.argsort(hypotheses.tests[is_leader])]
    return replace(
        outcome,
        signs=signs[by_test],
        firm_signs=firm_signs[by_test],
        hidden=hidden,
        turning=tuple(tested[turns].tolist()),
    )


@dataclass(frozen=True)
class Directions(Finding):
    """Which way each selected variable acts, and which others may have been missed."""

    outcome: Outcome

    def columns(self) -> list[Column]:
        effect = self._positive_effect()
        if effect is None:
            return []
        cells = [_MARKS[sign] for sign in self.outcome.directions]
        for j, levels in enumerate(self.outcome.run.hypotheses.levels or ()):
            if len(levels) > 2:
                cells[j] = "factor"
        for j in self.outcome.turning:
            cells[j] = "turns"
        meaning = (
            f"'+' if {effect} with it, given the other selected variables; '-' for the reverse; "
            "'?' if that is unclear. A factor has no one direction."
        )
        if self.outcome.turning:
            meaning += f" {_TURNS}"
        return [Column("direction", cells, meaning, selected_only=True)]

    def legend(self) -> list[str]:
        effect = self._positive_effect()
        if effect is None:
            return []
        names = self.outcome.names
        hypotheses = self.outcome.run.hypotheses
        directions = self.outcome.directions
        subject = "it" if hypotheses.groups is None else "the strongest member"
        sentences = [f"'+' means that {effect} with {subject}, given the other selected variables."]
        higher_levels = [
            f"{shown(levels[1])} in {shown(names[j])}"
            for j, levels in enumerate(hypotheses.levels or ())
            if len(levels) == 2 and directions[j] and "=" not in names[j]
        ]
        if higher_levels:
            sentences.append(f"The higher of two levels is {joined(higher_levels, 12)}.")
        if self.outcome.turning:
            sentences.append(_TURNS)
        return sentences

    def cautions(self) -> list[str]:
        outcome = self.outcome
        support = outcome.support
        pairs = [
            f"{shown(outcome.names[j])} (like {shown(outcome.names[k])})"
            for j, k in outcome.hidden
            if not (support[j] or support[k])
        ]
        if not pairs:
            return []
        advice = grouping_advice(len(outcome.run.hypotheses.tested))
        return [
            "Near-identical variables may hide a signal. These go with the response, but cannot "
            f"be told from a neighbour, so neither was selected: {joined(pairs, _PAIRS_SHOWN)}. "
            f"Test such variables together, with {advice}."
        ]

    def file_columns(self) -> dict[str, list[Any]]:
        return {"direction": self.outcome.directions.tolist()}

    def file_fields(self) -> dict[str, Any]:
        return {"effects": "curved" if self.outcome.run.is_curved else "linear"}

    def _positive_effect(self) -> str | None:
        run = self.outcome.run
        effect = response_family(run.response).describe_positive_effect(run.classes)
        if effect is None or run.treatment is None:
            return effect
        control, treated = map(shown, run.treatment.arms)
        return f"in arm {treated}, relative to arm {control}, {effect}"
