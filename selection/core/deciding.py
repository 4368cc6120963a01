"""The audit's two steps, and the way from the statistics of all draws to a `Selection`."""

from dataclasses import replace

import numpy as np

from dvine import __version__
from dvine.common.arrays import Array
from knockoffs import SweepKnockoffs
from knockoffs.adapters import Adapter
from knockoffs.registry import sampler_name
from selection.analyses.marginal import associations_of
from selection.analyses.refit import refit
from selection.audit.estimate import Audit
from selection.audit.plan import AuditPlan, plant_signals
from selection.core.draws import sampler_for
from selection.core.plan import Plan
from selection.execution.seeds import Stream, spawn_seed
from selection.findings.directions import with_directions
from selection.findings.outcome import Run
from selection.limits import MAX_AUTO_CURVED
from selection.record import Selection, SetSelection
from selection.rules.ebh import as_ebh
from selection.statistics.adapters import statistic_name
from selection.statistics.columns import ModelColumns
from selection.study.hypotheses import Hypotheses

_SINGLE_KNOCKOFFS = (
    "This sampler redraws one variable at a time, which is valid for groups but finds few of them; "
    "the sampler 'sweep' redraws whole groups."
)


def plan_audit(plan: Plan, columns: ModelColumns) -> AuditPlan | None:
    """Plant the audit's signals, if an audit is wanted."""
    if not plan.options.wants_audit:
        return None
    # The other samplers' audit shuffles the residuals, so that its seeded calibrations stay.
    is_sweep = isinstance(plan.sampler.adapter.sampler, SweepKnockoffs)
    n_draws = plan.options.n_draws
    audit = plant_signals(
        plan.study, columns, plan.statistic, n_draws=n_draws, seed=plan.seed, keeps_rows=is_sweep
    )
    partitions = plan.rule.partitions
    return audit if partitions is None else replace(audit, n_partitions=len(partitions))


def estimate_error_rate(plan: Plan, audit: AuditPlan, planted_w: Array) -> Audit:
    """Return the rule's FDR and power on the audit's responses, whose signals are known."""
    hypotheses = plan.study.hypotheses
    ebh = as_ebh(plan.rule)
    return Audit(
        level=plan.options.fdr,
        planted=hypotheses.tested[audit.planted],
        columns=hypotheses.tested,
        statistics=hypotheses.by_test(planted_w),
        kn_ratio=ebh.kn_ratio,
        early_stop=ebh.early_stop,
        rule=plan.rule,
        groups=hypotheses.groups,
    )


def apply_rule(
    plan: Plan, sampler: Adapter, columns: ModelColumns, W: Array, audit: Audit | None
) -> Selection:
    """Sum W over each group, and select at the target, or at the level that calibration chooses."""
    hypotheses = plan.study.hypotheses
    by_test = hypotheses.by_test(W)
    unknown_signs = np.zeros(by_test.shape[1], np.int64)
    selection = Selection(
        run=_record_of(plan, sampler, len(columns.curved) > 0),
        W=by_test,
        signs=unknown_signs,
        firm_signs=unknown_signs,
        fdr=plan.options.fdr,
        audit=audit,
        member_w=None if hypotheses.groups is None else W.mean(axis=0),
    )
    if plan.rule.partitions is not None:
        selection = SetSelection(**vars(selection), finest=hypotheses, variable_w=W)
    return selection.at(plan.options.fdr)


def with_analyses(selection: Selection, plan: Plan) -> Selection:
    """Add what needs no knockoffs: the effects' directions and sizes, and the marginal tests."""
    selection = with_directions(selection, plan.study)
    turning = np.array(selection.turning, np.int64)
    rng = np.random.default_rng(spawn_seed(plan.seed, Stream.GLOBAL_TEST))
    return replace(
        selection,
        effects=refit(plan.observed, selection.discoveries, turning),
        associations=associations_of(plan.observed, rng, plan.options.n_jobs),
    )


def _record_of(plan: Plan, sampler: Adapter, is_curved: bool) -> Run:
    study = plan.study
    hypotheses = study.hypotheses
    response = study.response
    notes = [*plan.statistic.notes(), *study.notes, *_effect_notes(plan, is_curved)]
    has_groups = len(set(hypotheses.tests)) < len(hypotheses.tested)
    if has_groups and getattr(sampler.sampler, "groups", None) is None:
        notes.append(_SINGLE_KNOCKOFFS)
    return Run(
        hypotheses=hypotheses,
        response=response.kind,
        classes=response.classes,
        sampler=sampler.sampler,
        sampler_words=sampler_for(plan, sampler, is_curved).describe(),
        statistic_words=plan.statistic.describe() + _describe_sums(hypotheses, is_curved),
        rule=plan.rule,
        options=plan.options.as_plain_data() | {"feature_groups": study.feature_groups},
        seed=plan.seed,
        version=__version__,
        parts={
            "sampler": sampler_name(sampler.sampler),
            "statistic": statistic_name(plan.statistic.statistic),
            "rule": plan.options.rule,
        },
        subjects=study.subjects,
        notes=tuple(notes),
        dependent_rows=study.dependent_rows,
        obstacle=response.family.explain_empty_selection(response.values),
        covariates=study.covariates if study.covariates.names else None,
        sampler_columns=plan.sampler.columns,
        is_curved=is_curved,
        fill=study.given.fill,
        y=plan.observed.response.values.copy(),
        treatment=study.treatment,
    )


def _effect_notes(plan: Plan, is_curved: bool) -> list[str]:
    is_automatic = plan.options.effects == "auto" and plan.study.treatment is None
    if is_curved:
        reason = ", because straight lines clearly fell short" if is_automatic else ""
        return [f"Effects were fitted as curves{reason}."]
    if is_automatic and len(plan.study.hypotheses.tested) > MAX_AUTO_CURVED:
        return [
            f"Past {MAX_AUTO_CURVED:,} variables, curved effects are looked for only with "
            "effects='curved' (--effects curved)."
        ]
    return []


def _describe_sums(hypotheses: Hypotheses, is_curved: bool) -> str:
    terms = []
    if is_curved:
        terms.append(
            "each measurement and the second and third Legendre polynomials of its ranks, which "
            "allow for curved effects"
        )
    if hypotheses.levels:
        terms.append("a factor's levels")
    if hypotheses.groups is not None:
        terms.append("a group's members")
    if not terms:
        return ""
    separator = ", and over " if is_curved else " and "
    return f". It was summed over {separator.join(terms)}"
