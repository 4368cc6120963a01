"""A paragraph that describes a run, to adapt for the methods section of a paper."""

from collections.abc import Sequence

from selection.findings.outcome import Outcome
from selection.findings.registry import findings_of
from selection.writing.summary import question


def methods_paragraph(outcome: Outcome, n_rows: int, steps: Sequence[str] = ()) -> str:
    """Describe the `steps` that prepared the data, and the fit, each part in its own words."""
    run = outcome.run
    source = "Candès, Fan, Janson and Lv, 2018"
    if run.parts["rule"] == "ebh" and run.parts["sampler"].startswith(("tdck", "DVine")):
        source = "Román Vásquez, Márquez Urbina, González Farías and Escarela, 2025"
    sentences = []
    if steps:
        sentences.append(f"To prepare the data we {'; '.join(steps)}.")
    sentences.append(
        f"We selected among {len(outcome.names):,} variables, measured on {n_rows:,} samples, by "
        f"derandomised model-X knockoffs ({source}), using dvine-knockoffs {run.version} with seed "
        f"{run.seed}."
    )
    sentences.append(question(outcome).replace("The question is", "The method asks"))
    sentences += run.notes
    for finding in findings_of(outcome):
        sentences += finding.methods()
    return " ".join(sentences)
