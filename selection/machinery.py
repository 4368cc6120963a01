"""The report's last sections: how the knockoffs were made, and how far they can be trusted."""

from typing import Any

import numpy as np

from dvine.common.arrays import Indices
from knockoffs import Diagnosis, diagnose
from knockoffs.adapters import adapt
from knockoffs.conditional import of_measurements
from knockoffs.plots import knockoff_vine
from selection import plots
from selection.core.draws import draw_knockoff
from selection.execution.blas import single_blas_thread
from selection.findings.error_rate import calibration_note
from selection.findings.outcome import Run
from selection.record import Selection
from selection.study.factors import level_counts
from selection.study.reading import with_covariates
from selection.study.table import Table
from selection.writing import markup
from selection.writing.markup import Markup, figure, folded, section, tag

_KNOCKOFF = "A knockoff is a synthetic copy of a variable that knows nothing of the response."
_SWAP_TEST = (
    "If the copies are exact, swapping values with their copies leaves the data looking the same. "
    "The swap test makes many random swaps, and asks whether the real table stands out. A p-value "
    "under 0.05 says that the copies are only approximate. It says nothing about any selected "
    "variable, nor how much the FDR suffers: the audit estimates that. The distance between "
    "margins is 0 if a copy has its variable's distribution, and at most 1."
)
_MOMENTS = (
    "This sampler aims to match the variables' means and covariances, which is all that a linear "
    "statistic sees."
)
_GAP = "A correlation gap compares a variable's correlation with another and with that one's copy."


def machinery(selection: Selection, analysed: Table, command: str | None) -> list[Markup]:
    """Return those sections. `analysed` holds the variables as the fit saw them."""
    return [
        section("The evidence from the knockoffs", *_evidence(selection)),
        section("The audit", *_audit(selection)),
        section("Knockoff diagnostics", *_diagnostics(selection, analysed)),
        section("The vine", *_vine(of_measurements(selection.run.sampler))),
        section("To repeat this run", *_repeat(selection, command)),
    ]


def _evidence(selection: Selection) -> list[Markup]:
    return [
        figure(
            plots.e_values,
            selection,
            "The scores against the cut-off. The last variable to reach the dotted curve sets the "
            "cut-off, and all that reach the cut-off are selected.",
        ),
        figure(
            plots.statistics,
            selection,
            "W across the draws: median, quartiles and range. Above zero, the variable beat its "
            "knockoff. Without an effect, either sign is equally likely.",
        ),
    ]


def _audit(selection: Selection) -> list[Markup]:
    if selection.audit is None:
        return []
    caption = (
        "The same selection on responses simulated from a sparse model of these data, where the "
        "truth is known. Bands are two standard errors wide on each side."
    )
    note = [tag("p", calibration_note(selection))] if selection.run.calibrated else []
    return [*note, figure(plots.audit, selection, caption)]


def _diagnostics(selection: Selection, table: Table) -> list[Markup]:
    run = selection.run
    with single_blas_thread():
        diagnosis = _first_draw_diagnosis(selection, table)
    source = "a draw for the original rows" if run.oversampled else "the first draw"
    caption = (
        f"One point per variable, from {source}. A valid knockoff correlates with the other "
        "variables just as its variable does, so gaps come from chance alone; larger ones can "
        "raise the FDR, which the audit measures. A variable far to the right is hard to select."
    )
    sampler = of_measurements(run.sampler)
    moments_only = type(sampler).__module__.startswith("knockoffs.gaussian.")
    parts = [
        tag("p", f"{_KNOCKOFF} {_MOMENTS if moments_only else _SWAP_TEST} {_GAP}"),
        tag("pre", diagnosis.describe(moments_only=moments_only)),
        figure(plots.diagnostics, diagnosis, caption),
    ]
    if run.hypotheses.groups is not None or run.hypotheses.levels:
        note = "A group is shown by its first member, and a factor by its commonest level."
        parts.insert(2, tag("p", note))
    return parts


def _first_draw_diagnosis(selection: Selection, table: Table) -> Diagnosis:
    """Check one column of each test: those can trade places with their knockoffs one by one."""
    run = selection.run
    columns = _sampler_columns(run)
    X = with_covariates(table, run.covariates).take(columns, axis=1)
    sampler = adapt(run.sampler)
    if run.is_curved:
        sampler = sampler.for_curves()
    sampler.check_rows(X)
    knockoff = draw_knockoff(sampler, X, run.seed, 0)

    variables = columns[columns < table.shape[1]]
    shown = np.unique(selection.feature_groups[variables], return_index=True)[1]
    X = X.copy()  # A sampler may keep the rows of its last draw.
    for j in np.flatnonzero(level_counts(table)[variables] > 2):
        commonest = np.bincount(X[:, j].astype(np.int64)).argmax()
        X[:, j] = X[:, j] == commonest
        knockoff[:, j] = knockoff[:, j] == commonest
    names = tuple(table.columns[j] for j in variables[shown])
    return diagnose(Table(X[:, shown], names), knockoff[:, shown])


def _sampler_columns(run: Run) -> Indices:
    if run.sampler_columns is not None:
        return run.sampler_columns
    # An earlier release gave its sampler either all columns, or the varying ones.
    p = len(run.hypotheses.names)
    covariates = p + np.arange(0 if run.covariates is None else len(run.covariates.names))
    took_all = getattr(run.sampler, "n_features_in_", None) == p + len(covariates)
    return np.append(np.arange(p) if took_all else run.hypotheses.tested, covariates)


def _vine(sampler: Any) -> list[Markup]:
    if not hasattr(sampler, "vine_"):
        return []
    caption = (
        "A mark for each dependent edge of the joint vine. Only the edges that join the variables "
        "to their knockoffs tie the knockoffs to the data."
    )
    return [figure(knockoff_vine, sampler, caption, height=5)]


def _repeat(selection: Selection, command: str | None) -> list[Markup]:
    listing = markup.table(["Option", "Value"], selection.settings.items(), "words")
    return [
        tag("p", f"dvine-knockoffs {selection.run.version}, seed {selection.run.seed}."),
        *([] if command is None else [tag("pre", command)]),
        folded("The options of KnockoffSelector", listing),
    ]
