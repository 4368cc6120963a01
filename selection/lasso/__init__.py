"""The lasso, with its penalty chosen by repeated cross-validation. In reading order:

percentile
    The objective, and the choice of the penalty.
problem
    The grid of penalties, the folds, and one cross-validation.
forecast
    How a tall table is spared most of the repeats.

`selection.solvers` does the fitting.
"""

from selection.lasso.percentile import LassoFit, percentile_lasso

__all__ = ["LassoFit", "percentile_lasso"]
