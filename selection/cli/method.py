"""The selector, or the sampler, that a request asks for.

This file imports scikit-learn. Import it only once the table is read and its cells are freed.
"""

import numpy as np
from sklearn.frozen import FrozenEstimator

from knockoffs.base import Sampler
from knockoffs.layout import Layout
from knockoffs.registry import make_sampler
from selection.cli.request import RunRequest, SampleRequest, SelectRequest
from selection.core.sampling import SamplerPlan, SamplerTable, plan_sampler
from selection.findings.outcome import METHODS
from selection.selector import KnockoffSelector
from selection.statistics.adapters import STATISTICS
from selection.statistics.base import ModelStatistic
from selection.study.factors import level_counts
from selection.study.table import Table


def sampler_name(request: RunRequest) -> str:
    """Name the sampler that is fitted, unless a saved one is loaded."""
    return request.sampler or _method(request)["sampler"]


def statistic_name(request: SelectRequest) -> str:
    """Name the statistic."""
    return request.statistic or _method(request)["statistic"]


def rule_name(request: SelectRequest) -> str:
    """Name the rule."""
    return request.rule or _method(request)["rule"]


def effects_name(request: SelectRequest) -> str:
    """Name the shape of the effects."""
    return request.effects or ("auto" if request.recommended else "linear")


def _method(request: RunRequest) -> dict[str, str]:
    is_recommended = isinstance(request, SelectRequest) and request.recommended
    return METHODS["recommended" if is_recommended else "published"]


def make_statistic(request: SelectRequest) -> ModelStatistic:
    """Return the statistic, with --cv-repeats if it has a use for that."""
    statistic = STATISTICS[statistic_name(request)]()
    if request.cv_repeats is not None and "n_repeats" in statistic.get_params():
        statistic.set_params(n_repeats=request.cv_repeats)
    return statistic


def make_selector(
    request: SelectRequest, saved: Sampler | None, groups: float | str | dict[str, str] | None
) -> KnockoffSelector:
    """Return the unfitted selector. `saved` and `groups` are what the request's files hold."""
    return KnockoffSelector(
        sampler=sampler_name(request) if saved is None else FrozenEstimator(saved),
        statistic=make_statistic(request),
        rule=rule_name(request),
        fdr=request.fdr,
        n_draws=request.draws,
        response=request.response,
        audit=not request.no_audit,
        calibrate=request.calibrate,
        n_jobs=request.jobs,
        random_state=request.seed,
        class_weight=request.class_weight,
        oversample=request.oversample,
        progress=True,
        feature_groups=groups,
        max_variables=request.max_variables,
        effects=effects_name(request),
    )


def plan_copies(
    request: SampleRequest, table: Table, saved: Sampler | None, seed: int
) -> SamplerPlan:
    """Set up the sampler as the selector does, so that one seed serves both commands."""
    p = len(table.columns)
    layout = Layout.of(None, p)._replace(levels=level_counts(table))
    return plan_sampler(
        make_sampler(sampler_name(request)) if saved is None else FrozenEstimator(saved),
        SamplerTable(table.X, table.columns, np.arange(p), layout),
        seed=seed,
        n_jobs=request.jobs,
        max_variables=request.max_variables,
    )
