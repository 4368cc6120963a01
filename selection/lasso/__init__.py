"""The lasso, linear and logistic, with its penalty chosen by repeated cross-validation.

Read the modules in this order:

percentile
    The problem, the grid of penalties, and the cross-validation.
active_set
    The non-zero coefficients, and the matrix factor that both solvers keep for them.
linear, logistic
    The two solvers. Each follows one fold's solution down the grid.
products
    The matrix-vector products in which they spend their time.
compiling
    How all this becomes machine code.
"""

from selection.lasso.percentile import LassoFit, percentile_lasso

__all__ = ["LassoFit", "percentile_lasso"]
