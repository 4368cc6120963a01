"""From coefficients to predictors and back, for a model with one predictor a row or with several.

With K predictors a row (one for each class), they lie end to end in a vector of length K n, and
coefficient j K + k belongs to column j and predictor k. `which` lists the coefficients that take
part. The compiled loops sort them by predictor, so that `products` can take four at a time.
"""

from typing import NamedTuple

import numpy as np

from dvine.common.arrays import Array, Indices
from dvine.numerics.compiler import formula, looped_as
from selection.solvers.products import combine, project


class Design(NamedTuple):
    """The columns, and work space for as many entries."""

    columns: Array  # (q, n)
    picks: Indices  # (2, q): places in `which`, and their columns
    values: Array  # (q,)


def design_of(columns: Array) -> Design:
    """Return a design with work space of its own."""
    return Design(columns, np.empty((2, len(columns)), np.int64), np.empty(len(columns)))


@formula
def _pick(picks: Indices, which: Indices, k: int, width: int) -> int:
    """List the coefficients of predictor k. Return their number."""
    count = 0
    for place in range(which.size):
        column = which[place] if width == 1 else which[place] // width
        if which[place] == column * width + k:
            picks[0, count], picks[1, count] = place, column
            count += 1
    return count


def _predict(coef: Array, design: Design, which: Indices, out: Array) -> None:
    columns, picks, values = design
    n = columns.shape[1]
    for k in range(out.size // n):
        count = _pick(picks, which, k, out.size // n)
        for i in range(count):
            values[i] = coef[picks[0, i]]
        combine(values[:count], columns, picks[1], out[k * n : (k + 1) * n])


@looped_as(_predict)
def predict(coef: Array, design: Design, which: Indices, out: Array) -> None:
    """Set `out` to the predictors that the coefficients give."""
    width = out.size // design.columns.shape[1]
    if width == 1:
        combine(coef, design.columns, which, out)
    else:
        by_predictor = coef * (which % width == np.arange(width)[:, None])
        out[:] = (by_predictor @ design.columns[which // width]).ravel()


def _correlate(design: Design, which: Indices, residual: Array, out: Array) -> None:
    columns, picks, values = design
    n = columns.shape[1]
    for k in range(residual.size // n):
        count = _pick(picks, which, k, residual.size // n)
        project(columns, picks[1], residual[k * n : (k + 1) * n], values[:count])
        for i in range(count):
            out[picks[0, i]] = values[i]


@looped_as(_correlate)
def correlate(design: Design, which: Indices, residual: Array, out: Array) -> None:
    """Set `out` to the product of each coefficient's column with its predictor's residuals."""
    width = residual.size // design.columns.shape[1]
    if width == 1:
        project(design.columns, which, residual, out)
    else:
        by_predictor = design.columns[which // width] @ residual.reshape(width, -1).T
        out[:] = by_predictor[np.arange(len(which)), which % width]


def _correlate_all(design: Design, residual: Array, out: Array) -> None:
    columns, _, values = design
    q, n = columns.shape
    width = residual.size // n
    step = q if width == 1 else 4  # So few columns stay in the cache for every predictor.
    for start in range(0, q, step):
        block = columns[start : start + step]
        for k in range(width):
            project(block, None, residual[k * n : (k + 1) * n], values[: len(block)])
            for i in range(len(block)):
                out[(start + i) * width + k] = values[i]


@looped_as(_correlate_all)
def correlate_all(design: Design, residual: Array, out: Array) -> None:
    """Like `correlate`, for every coefficient."""
    out[:] = (design.columns @ residual.reshape(-1, design.columns.shape[1]).T).ravel()
