"""Sets of adaptive size: the partitions that the draws are dealt over, and a sampler for each.

The finest partition is the study's own tests. Those are single variables, except that duplicates
and near-duplicates make one test: a shrunk model's knockoffs are too loose to tell them apart, and
whichever of them a lasso happens to prefer would be reported.
"""

from dataclasses import replace

import numpy as np

from dvine.common.arrays import Array, Indices
from knockoffs import SweepKnockoffs
from knockoffs.adapters import Adapter, adapt
from knockoffs.gaussian.sweep import regrouped
from selection.adjustment import adjusted
from selection.core.sampling import SamplerPlan
from selection.rules.base import Rule
from selection.rules.nested import NestedPartitions
from selection.rules.pooled import Pooled
from selection.rules.sets import AdaptiveSets
from selection.study.clusters import clusters
from selection.study.groups import ADAPTIVE_CUTS, INSEPARABLE, with_groups
from selection.study.reading import Study

_ROUND = 2 * len(ADAPTIVE_CUTS)  # Every other draw is of the finest partition.
_OPTION = "feature_groups='adaptive' (--group adaptive)"


def check_parts(sampler: SamplerPlan, rule: Rule) -> Pooled:
    """Refuse parts that cannot report sets. Return the rule."""
    if not isinstance(rule, Pooled) or not isinstance(sampler.adapter.sampler, SweepKnockoffs):
        raise ValueError(
            f"{_OPTION} needs the rule 'pooled' and the sampler 'sweep', which redraws whole "
            "groups. Use KnockoffSelector.recommended() (--recommended), or groups of one size: "
            "feature_groups='auto' (--group)."
        )
    if sampler.is_frozen:
        raise ValueError(
            f"{_OPTION} sets the sampler up for several partitions, so it cannot take a frozen or "
            "loaded one. Let the selector fit its own."
        )
    if (rule.n_draws or 0) < _ROUND:
        raise ValueError(
            f"{_OPTION} deals the draws over several partitions, so n_draws (--draws) must be at "
            f"least {_ROUND}; got {rule.n_draws}."
        )
    return rule


def plan_sets(study: Study, pooled: Pooled) -> tuple[Study, AdaptiveSets]:
    """Cluster the variables. Return the study with its finest tests, and the rule on those."""
    indicators = study.hypotheses.indicators
    columns = adjusted(indicators.expand(study.tested_X), study.covariates.basis)
    finest, *coarser = clusters(columns, indicators, [INSEPARABLE, *ADAPTIVE_CUTS])
    first_members, test = np.unique(finest, return_inverse=True)
    labels = np.tile(np.arange(len(first_members)), (_ROUND, 1))
    labels[1::2] = [test[row[first_members]] for row in coarser]
    study = replace(study, hypotheses=with_groups(study.hypotheses, test.tolist()))
    return study, AdaptiveSets(NestedPartitions(labels), pooled)


def sampler_by_partition(
    sampler: Adapter, X: Array, tests: Indices, partitions: Indices | None
) -> tuple[Adapter, ...]:
    """Return the sweep that was fitted to `X`, set to redraw the groups of each partition.

    `tests` gives each variable's place in a partition. Without partitions, one sampler of any kind
    serves every draw.
    """
    if partitions is None:
        return (sampler,)
    covariates = np.arange(len(tests), X.shape[1])
    samplers = {partitions[0].tobytes(): sampler}
    for labels in partitions:
        if labels.tobytes() not in samplers:
            groups = np.append(labels[tests], covariates)
            samplers[labels.tobytes()] = adapt(regrouped(sampler.sampler, X, groups))
    return tuple(samplers[labels.tobytes()] for labels in partitions)
