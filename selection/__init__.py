"""Variable selection with false discovery rate control.

    table -> sampler -> statistic -> rule -> Selection -> summary, plots and files

Start at `selector`. What users import is at this level: `record`, `validation`, `power`,
`designs`, `preprocessing`, `plots`, `results`, `report` (with its `machinery`) and `cluster`. Below
it, in reading order:

study
    From X and y to what is tested: factors, covariates, groups and subjects.
core
    The steps of a fit.
statistics, lasso, solvers
    W for one draw, and the lasso behind it.
adjustment
    What the covariates leave of a column.
responses
    The kinds of y, one file each.
rules
    From the W of all draws to a selection: e-BH, one file a rule.
audit
    The real error rate, on planted signals.
analyses
    What needs no knockoffs: marginal tests, a global test, the effects' sizes, predictions.
findings, writing, figures
    What a fit found, part by part; and the same in words and in pictures.
execution
    Seeds and workers.
values, messages, limits
    What a single value means; warnings; and the most work that a fit accepts.
tables, cli
    The reader of files, and the command.
"""

from typing import TYPE_CHECKING

from dvine import __version__ as __version__
from dvine.common.imports import on_first_use

if TYPE_CHECKING:
    from selection.analyses.marginal import associations
    from selection.audit import Audit
    from selection.messages import FDRWarning
    from selection.power import detectable
    from selection.record import Selection
    from selection.rules.ebh import ebh
    from selection.rules.threshold import knockoff_evalues, knockoff_threshold
    from selection.selector import KnockoffSelector
    from selection.statistics import EstimatorStatistic, LassoStatistic
    from selection.tables import read_table
    from selection.validation import validate

__all__ = [
    "Audit",
    "EstimatorStatistic",
    "FDRWarning",
    "KnockoffSelector",
    "LassoStatistic",
    "Selection",
    "associations",
    "detectable",
    "ebh",
    "knockoff_evalues",
    "knockoff_threshold",
    "read_table",
    "validate",
]

# Imported on first use, so that the command's --help loads neither Numba nor scikit-learn.
__getattr__ = on_first_use(
    __name__,
    {
        "Audit": "selection.audit",
        "EstimatorStatistic": "selection.statistics",
        "FDRWarning": "selection.messages",
        "KnockoffSelector": "selection.selector",
        "LassoStatistic": "selection.statistics",
        "Selection": "selection.record",
        "associations": "selection.analyses.marginal",
        "detectable": "selection.power",
        "ebh": "selection.rules.ebh",
        "knockoff_evalues": "selection.rules.threshold",
        "knockoff_threshold": "selection.rules.threshold",
        "read_table": "selection.tables",
        "validate": "selection.validation",
    },
)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
