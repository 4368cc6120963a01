"""From coefficients to predictors and back, for a model with one predictor a row or with several.

`design` is (q, n), a row for each column of the data. With K predictors a row (one for each
class), they lie end to end in a vector of length K n, and coefficient j K + k belongs to column j
and predictor k. `which` lists the coefficients that take part; None means all.
"""

import numpy as np

from dvine.common.arrays import Array, Indices
from dvine.numerics.compiler import looped_as
from selection.solvers.products import combine, dot, project


def _predict(coef: Array, design: Array, which: Indices, out: Array) -> None:
    n = design.shape[1]
    width = out.size // n
    if width == 1:
        combine(coef, design, which, out)
        return
    for i in range(out.size):
        out[i] = 0.0
    for place in range(coef.size):
        weight, start = coef[place], which[place] % width * n
        column, predictor = design[which[place] // width], out[start : start + n]
        for i in range(n):
            predictor[i] += weight * column[i]


@looped_as(_predict)
def predict(coef: Array, design: Array, which: Indices, out: Array) -> None:
    """Set `out` to the predictors that the coefficients give."""
    width = out.size // design.shape[1]
    if width == 1:
        combine(coef, design, which, out)
    else:
        by_predictor = coef * (which % width == np.arange(width)[:, None])
        out[:] = (by_predictor @ design[which // width]).ravel()


def _correlate(design: Array, which: Indices | None, residual: Array, out: Array) -> None:
    n = design.shape[1]
    width = residual.size // n
    if width == 1:
        project(design, which, residual, out)
        return
    for place in range(out.size):
        number = place if which is None else which[place]
        start = number % width * n
        out[place] = dot(design[number // width], residual[start : start + n])


@looped_as(_correlate)
def correlate(design: Array, which: Indices | None, residual: Array, out: Array) -> None:
    """Set `out` to the product of each coefficient's column with its predictor's residuals."""
    width = residual.size // design.shape[1]
    if width == 1:
        project(design, which, residual, out)
    elif which is None:
        out[:] = (design @ residual.reshape(width, -1).T).ravel()
    else:
        out[:] = np.vecdot(design[which // width], residual.reshape(width, -1)[which % width])
