"""What `validate` and `detectable` take over from a selector, which may have been fitted."""

from dataclasses import replace
from numbers import Integral
from typing import Any

from selection.core.options import Options
from selection.execution.seeds import as_seed
from selection.study.table import Table


def options_to_repeat(selector: Any, table: Table) -> Options:
    """Return the checked options with a fixed seed: the fit's, unless another has been set.

    Refuse a `table` that lacks a side column of the fit, since that would be another analysis.
    """
    options = Options.of(selector)
    options.check()
    if not hasattr(selector, "selection_"):
        return replace(options, random_state=as_seed(options.random_state))
    run = selector.selection_.run
    lacks = {
        "covariates": run.covariates is not None and table.covariates is table.exposure is None,
        "subjects": run.subjects is not None and table.subjects is None,
        "a treatment": run.treatment is not None and table.treatment is None,
    }
    for name in filter(lacks.get, lacks):
        raise ValueError(f"The selector was fitted with {name}. Give the same here.")
    if isinstance(options.random_state, Integral):
        return options
    return replace(options, random_state=run.seed)
