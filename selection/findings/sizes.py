"""The part of a result that says how large the selected variables' effects are."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from selection.analyses.refit import CONFIDENCE, Effects
from selection.findings.base import Exhibit, Finding, plain_numbers
from selection.findings.outcome import Outcome

_NOT_ADJUSTED = (
    "They are not adjusted for the selection: the same rows chose the variables, so an effect that "
    "only just made it is overstated, and its interval too narrow."
)
_OF_MODIFIERS = (
    "Each says how the treatment's effect changes with the variable: by a difference of slopes, or "
    "by a ratio of ratios."
)


@dataclass(frozen=True)
class Sizes(Finding):
    """The joint refit of the selected variables."""

    outcome: Outcome

    def exhibits(self) -> list[Exhibit]:
        effects = self.outcome.effects
        if effects is None or not effects.names:
            return []
        sentences = [f"These effects are from {self._model(effects)}.", _NOT_ADJUSTED]
        if self.outcome.run.treatment is not None:
            sentences.insert(1, _OF_MODIFIERS)
        return [Exhibit("How large", effects.rows(), " ".join([*sentences, *effects.notes]))]

    def paragraphs(self) -> list[str]:
        if (
            self.outcome.effects is None
            and self.outcome.associations
            and self.outcome.support.any()
        ):
            return ["Effects are estimated only for the selection at the fit's own target."]
        return []

    def methods(self) -> list[str]:
        effects = self.outcome.effects
        if effects is None or not effects.names:
            return []
        return [
            f"The {effects.kind}s and their {CONFIDENCE:.0%} Wald intervals are from "
            f"{self._model(effects)}, and are not adjusted for the selection."
        ]

    def file_columns(self) -> dict[str, list[Any]]:
        """A variable with several effects has them in the JSON's field "refit"."""
        p = len(self.outcome.names)
        columns = {name: np.full(p, np.nan) for name in ("estimate", "lower", "upper")}
        effects = self.outcome.effects
        if effects is not None:
            is_single = np.bincount(effects.variables, minlength=p)[effects.variables] == 1
            for name, column in columns.items():
                column[effects.variables[is_single]] = getattr(effects, name)[is_single]
        return {name: plain_numbers(column) for name, column in columns.items()}

    def file_fields(self) -> dict[str, Any]:
        effects = self.outcome.effects
        if effects is None:
            return {"refit": None}
        return {
            "refit": {
                "kind": effects.kind,
                "adjusted_for_selection": False,
                "effects": _records(effects),
                "covariates": _records(effects.covariates) if effects.covariates else [],
                "notes": list(effects.notes),
            }
        }

    def _model(self, effects: Effects) -> str:
        terms = "the selected variables"
        if self.outcome.run.hypotheses.groups is not None:
            terms = "the strongest member of each selected group"
        if self.outcome.run.treatment is not None:
            terms = f"the treatment's interactions with {terms}, beside the main effects"
        if self.outcome.run.covariates is not None:
            terms += " and the covariates"
        return f"one unpenalised regression on {terms}"


def _records(effects: Effects) -> list[dict[str, Any]]:
    columns: dict[str, Any] = {"name": effects.names}
    for figure in ("estimate", "lower", "upper"):
        for name in (figure, f"{figure}_per_sd"):
            columns[name] = plain_numbers(getattr(effects, name))
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
