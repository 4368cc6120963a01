"""The part of a result that comes from W and the rule: scores, q-values, and what is selected."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from dvine.common.wording import percent, printable
from selection.findings.base import Column, Finding
from selection.findings.outcome import METHODS, Outcome

SWITCH = "the recommended method (KnockoffSelector.recommended(), or --recommended)"
_NEAR_MISSES = 5


@dataclass(frozen=True)
class Evidence(Finding):
    """How strongly each variable beat its knockoffs."""

    outcome: Outcome

    def columns(self) -> list[Column]:
        outcome = self.outcome
        rule = outcome.run.rule
        noun = outcome.run.hypotheses.noun
        return [
            Column(
                rule.score_name,
                [format(score, rule.score_format) for score in outcome.scores],
                f"The evidence for the {noun}, over all draws. Larger is stronger, and all that "
                "reach the cut-off are selected.",
            ),
            Column(
                "q-value",
                [f"{q:.3f}" for q in outcome.q_values],
                f"The lowest target FDR at which the {noun} is selected; 1 if at none. The FDR is "
                "the expected share of false ones among those selected.",
            ),
            Column(
                "chosen",
                [f"{share:.0%}" for share in outcome.frequency],
                f"The share of the knockoff draws {rule.chosen_means.format(noun=f'the {noun}')}.",
            ),
            Column(
                "mean W",
                [f"{mean:#.3g}" for mean in outcome.statistics.mean(axis=0)],
                f"How much better the {noun} explains the response than its knockoff, a synthetic "
                "copy, averaged over the draws. Around zero means no better.",
                in_summary=False,
            ),
        ]

    def legend(self) -> list[str]:
        run = self.outcome.run
        rule = run.rule
        return [
            f"The {rule.score_name} cut-off is {self.outcome.cutoff:{rule.score_format}}. The "
            f"q-value is the lowest level that selects the {run.hypotheses.noun}, and 'chosen' the "
            f"share of draws {rule.chosen_means.format(noun='it')}."
        ]

    def cautions(self) -> list[str]:
        run = self.outcome.run
        return [text for text in (run.dependent_rows, run.rule.caveat) if text]

    def methods(self) -> list[str]:
        outcome = self.outcome
        run = outcome.run
        return [
            f"We drew {len(outcome.W)} knockoff copies from {run.sampler_words}.",
            f"For each, the statistic W was {run.statistic_words}.",
            f"{run.rule.describe(outcome.level)} selected {n_selected(outcome)} of the "
            f"{run.hypotheses.noun}s.",
        ]

    def file_columns(self) -> dict[str, list[Any]]:
        outcome = self.outcome
        return {
            "selected": outcome.support.tolist(),
            "e_value": outcome.e_values.tolist(),
            "frequency": outcome.frequency.tolist(),
            "mean_w": outcome.statistics.mean(axis=0).tolist(),
            "q_value": outcome.q_values.tolist(),
            "score": outcome.scores.tolist(),
        }

    def file_fields(self) -> dict[str, Any]:
        outcome = self.outcome
        return {
            "level": outcome.level,
            "e_cutoff": outcome.e_cutoff,
            "cutoff": outcome.cutoff if np.isfinite(outcome.cutoff) else None,
        }


def n_selected(outcome: Outcome) -> int:
    """Count the selected variables, or groups."""
    return len(outcome.discoveries)


def why_nothing(outcome: Outcome) -> str:
    """Explain an empty selection, and say what came closest."""
    run = outcome.run
    if run.obstacle:
        return f"Nothing was selected. {run.obstacle} {_closest(outcome)}"
    sentences = [run.rule.why_nothing(outcome.W, outcome.level), _closest(outcome)]
    if run.parts["rule"] != METHODS["recommended"]["rule"]:
        sentences.append(f"Try {SWITCH}: it can report a single variable.")
    return " ".join(sentences)


def _closest(outcome: Outcome) -> str:
    q_values = outcome.q_values
    mean_w = outcome.statistics.mean(axis=0)
    test_names = outcome.run.hypotheses.test_names
    order = outcome.leaders[np.argsort(q_values[outcome.leaders], kind="stable")]
    closest = [j for j in order if q_values[j] < 1 or mean_w[j] > 0][:_NEAR_MISSES]
    if not closest:
        return "No variable came close."
    entries = []
    for j in closest:
        name = test_names[j]
        if name != outcome.names[j]:
            name += f", led by {outcome.names[j]}"
        # Rounded up, so that the level as printed does select the variable.
        level = percent(np.ceil(1000 * q_values[j] - 1e-9) / 1000) if q_values[j] < 1 else "none"
        entries.append(f"{printable(name)} ({level})")
    return (
        f"Closest, with the lowest level that would select each: {', '.join(entries)}. These are "
        "not discoveries: a level that is chosen after seeing them has a weaker guarantee."
    )
