"""The variables that a test of effect modifiers is adjusted for.

Their own effects on y are noise to that test, and in a model with a curved link, such as Cox's,
they would leak into the interactions. So all are adjusted for if the rows can afford it. Otherwise
a lasso picks them, in a model without any interaction.
"""

from dataclasses import replace

import numpy as np

from dvine.common.arrays import WIDE, Indices
from selection.audit.planted_model import lasso_support
from selection.statistics.columns import ModelColumns
from selection.study.reading import Study

_ROWS_PER_EFFECT = 10  # Of those that inform, such as the events.


def main_effects_of(study: Study, rng: np.random.Generator) -> Indices:
    """Return the columns of X to adjust for: none, without a treatment."""
    tested = study.hypotheses.tested
    if study.treatment is None:
        return tested[:0]
    columns = ModelColumns(study.hypotheses.indicators, WIDE)
    n_informative = study.response.family.n_informative(study.response.values)
    if _ROWS_PER_EFFECT * len(columns.owner) <= n_informative:
        return tested
    (Z,) = columns.of(study.tested_X)
    chosen = lasso_support(Z, study.response, study.adjusting.basis, rng)
    return tested[np.unique(columns.owner[chosen])]


def with_main_effects(study: Study, rng: np.random.Generator) -> Study:
    """Return the study, ready for a model of y."""
    if study.treatment is None:
        return study
    return replace(study, main_effects=main_effects_of(study, rng))
