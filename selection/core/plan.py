"""Every check that comes before the long work, and the method's parts set up for one study."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from dvine.common.arrays import Indices
from selection.analyses.main_effects import with_main_effects
from selection.core.options import Options
from selection.core.partitions import check_parts, plan_sets
from selection.core.sampling import SamplerPlan, SamplerTable, plan_sampler
from selection.execution.seeds import Stream, as_seed, spawn_seed
from selection.messages import FDRWarning, warn_user
from selection.preprocessing import stable_smote
from selection.rules.base import Rule
from selection.statistics.adapters import bind_statistic
from selection.statistics.base import BoundStatistic, ModelStatistic
from selection.study.checks import warn_of_duplicates
from selection.study.covariates import Covariates
from selection.study.groups import ADAPTIVE
from selection.study.reading import Study, read_study
from selection.study.sides import Sides
from selection.study.table import Table


class Plan(NamedTuple):
    """A study, and the parts that will work on it. Nothing has been fitted yet."""

    options: Options
    seed: int
    study: Study
    sampler: SamplerPlan
    statistic: BoundStatistic
    rule: Rule
    observed: Study  # Without the rows that oversampling adds.

    @property
    def tested_columns(self) -> Indices:
        """Where the tested variables are among the sampler's columns."""
        return np.searchsorted(self.sampler.columns, self.study.hypotheses.tested)


def make_plan(options: Options, X: ArrayLike, y: ArrayLike, sides: Sides) -> Plan:
    """Check the data against the options, and warn of what is suspect."""
    rule = options.make_rule()
    kind = response_kind(options)
    study = read_study(
        X, y, kind, sides, feature_groups=options.feature_groups, missing=options.missing
    )
    if study.treatment is not None and (options.oversample or options.effects == "curved"):
        raise ValueError("A treatment cannot be combined with oversample or with curved effects.")
    seed = as_seed(options.random_state)
    study = with_main_effects(study, np.random.default_rng(spawn_seed(seed, Stream.MAIN_EFFECTS)))
    adjusting = study.adjusting.values if study.adjusting.names else None
    statistic = bind_statistic(
        options.make_statistic(), study.response, options.class_weight, adjusting
    )
    observed = study
    if options.oversample:
        study = _oversampled(study)
    sampler = _plan_sampler(options, study, seed)
    if study.feature_groups == ADAPTIVE:
        study, rule = plan_sets(study, check_parts(sampler, rule))
        sampler = _plan_sampler(options, study, seed)  # Now with the near-duplicates as groups.
    warn_of_duplicates(study.table.X, study.hypotheses)
    if study.subjects is not None and sampler.is_frozen:
        warn_user(
            "With subjects, a frozen or loaded sampler is valid only if it was fitted to the "
            "averaged rows: by a selection with the same subjects.",
            FDRWarning,
        )
    return Plan(options, seed, study, sampler, statistic, rule, observed)


def _plan_sampler(options: Options, study: Study, seed: int) -> SamplerPlan:
    return plan_sampler(
        options.make_sampler(),
        SamplerTable.of(study),
        seed=seed,
        n_jobs=options.n_jobs,
        max_variables=options.max_variables,
    )


def response_kind(options: Options) -> str:
    """Return the selector's option `response`. If that is not set, a statistic's may be."""
    statistic = options.make_statistic()
    if options.response == "auto" and isinstance(statistic, ModelStatistic):
        return statistic.response
    return options.response


def _oversampled(study: Study) -> Study:
    if study.response.classes is None:
        raise ValueError("oversample needs a response with two classes.")
    if study.covariates.names or study.layout.levels.max() > 2:
        raise ValueError(
            "oversample makes rows between others, which factors and covariates do not allow. "
            "Leave them out, or use class_weight='balanced' (--class-weight balanced)."
        )
    X, y = stable_smote(study.table.X, study.response.values)
    return replace(
        study,
        table=Table(X, study.table.columns),  # No factors: new rows lie between two levels.
        response=replace(study.response, values=y),
        covariates=Covariates.none(len(X)),
    )
