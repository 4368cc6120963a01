"""The table of results in the summary and the report: a row for each variable or group."""

from collections import defaultdict

from selection.core.outcome import Outcome
from selection.responses.registry import response_family

DIRECTION_MARKS = {1: "+", -1: "-", 0: "?"}


def members(outcome: Outcome) -> dict[int, list[str]]:
    """Return each group's names, strongest first, by the position of that strongest member."""
    found = defaultdict(list)
    for j in outcome.ranking:
        found[int(outcome.strongest[j])].append(outcome.names[j])
    return dict(found)


def n_selected(outcome: Outcome) -> int:
    """Count the selected variables, or groups."""
    return int(outcome.support[outcome.leaders].sum())


def result_columns(outcome: Outcome) -> dict[str, list[str]]:
    """Return the cells by heading, best row first. The selected rows lead."""
    run, order = outcome.run, outcome.leaders
    names, rule = run.hypotheses.test_names, run.rule
    columns = {
        run.hypotheses.noun: [names[j] for j in order],
        rule.score_name: [format(score, rule.score_format) for score in outcome.scores[order]],
        "q-value": [f"{q:.3f}" for q in outcome.q_values[order]],
        "chosen": [f"{share:.0%}" for share in outcome.frequency[order]],
        "mean W": [f"{mean:#.3g}" for mean in outcome.statistics.mean(axis=0)[order]],
    }
    if response_family(run.response).rising(run.classes):
        is_wide = [len(levels) > 2 for levels in run.hypotheses.levels or [()] * len(names)]
        signs = outcome.directions
        columns["direction"] = [
            "factor" if is_wide[j] else DIRECTION_MARKS[signs[j]] for j in order
        ]
    if run.hypotheses.groups is not None:
        columns["members"] = [", ".join(names) for names in members(outcome).values()]
    return columns
