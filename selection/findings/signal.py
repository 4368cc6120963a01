"""The part of a result that asks a looser question: which variables go with y at all?"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from selection.analyses.marginal import LEVEL, Associations
from selection.analyses.score_tests import N_RESAMPLES
from selection.findings.base import Column, Finding, plain_numbers
from selection.findings.outcome import Outcome

_MANY = 10  # Associated variables.


@dataclass(frozen=True)
class Signal(Finding):
    """The global and the marginal tests, and what they say of an empty selection."""

    outcome: Outcome
    found: Associations

    def answers(self) -> list[str]:
        if self.outcome.support.any():
            return [
                f"{self.found.describe()} Association is a looser question than the selection's."
            ]
        return [f"{self.found.describe()} {self._why_empty()}"]

    def columns(self) -> list[Column]:
        meaning = (
            "From a test of the variable alone, with the other variables ignored. It is no part of "
            "the selection, and is also small for a variable that only resembles one that matters."
        )
        cells = [f"{q:.2g}" for q in self.found.q_values]
        return [Column("marginal q", cells, meaning, in_summary=False)]

    def methods(self) -> list[str]:
        adjusted = "" if self.outcome.run.covariates is None else ", adjusted for the covariates,"
        return [
            f"Apart from the selection, each variable was tested alone{adjusted} by a robust score "
            "test on its normal scores, with Benjamini and Hochberg's q-values. A global test "
            f"compared the largest and the sum of those statistics with {N_RESAMPLES} sign changes "
            f"and {N_RESAMPLES} shuffles of the residuals (p = {self.found.global_p:.3f})."
        ]

    def file_columns(self) -> dict[str, list[Any]]:
        return {
            "marginal_estimate": plain_numbers(self.found.estimate),
            "marginal_q": self.found.q_values.tolist(),
        }

    def file_fields(self) -> dict[str, Any]:
        return {"global_p": self.found.global_p}

    def _why_empty(self) -> str:
        count = int(np.sum(self.found.q_values <= LEVEL))
        if count == 0 and self.found.global_p > LEVEL:
            return "So there was no clear signal to select from. A weak one may have been missed."
        if count == 0:
            return "So there is a signal, but it is spread too thinly to name its variables."
        if count < _MANY:
            return "So there is a signal, but too little to show which variables it needs."
        return (
            "So there is a signal, but no variable could be shown to be needed: the associated "
            "ones stand in for each other, or there are too few rows to tell them apart."
        )
