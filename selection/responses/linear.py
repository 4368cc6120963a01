"""A measurement: y = predictor + noise. The loss is half the squared error."""

from typing import NamedTuple, Self

import numpy as np
from scipy.special import ndtri
from scipy.stats import rankdata

from dvine.common.arrays import Array, Floats, Indices
from dvine.common.scaling import moments, standardised
from dvine.common.wording import listed
from dvine.numerics.compiler import rows
from selection.responses.base import Labels, ResponseFamily, as_numbers, describe_outliers
from selection.solvers.linear import LinearData
from selection.solvers.products import dot
from selection.solvers.smooth import SmoothData

_FEW_CODES = 5
_STRAY = 0.1  # Of the rows, beside two common values.


class SquaredLoss(NamedTuple):
    """The `Loss` of one fold of a wide table. Other tables have an exact solver."""

    y: Array
    weights: Array  # 0 for a held-out row; they sum to 1
    held_weights: Array  # 0 for the others

    @classmethod
    def of(cls, y: Array, weights: Array, held_out: Indices) -> Self:
        kept = weights.copy()
        kept[held_out] = 0.0
        return cls(y, kept / kept.sum(), weights - kept)

    def null_predictor(self) -> float:
        return float(self.weights @ self.y)

    def residuals(self, predictor: Array, out: Array) -> None:
        for i in rows(out.size):
            out[i] = self.weights[i] * (self.y[i] - predictor[i])

    def hessian_product(self, residual: Array, change: Array, out: Array) -> None:
        for i in rows(out.size):
            out[i] = self.weights[i] * change[i]

    def held_out_deviance(self, predictor: Array, work: Array) -> float:
        for i in rows(work.size):
            work[i] = (self.y[i] - predictor[i]) ** 2
        return dot(self.held_weights, work)


class Linear(ResponseFamily):
    """Any numbers."""

    normal_model = "direct"
    can_average = True
    effect_name = "slope"
    accuracy_name = "R²"

    def suits(self, labels: Labels) -> bool:
        return True

    def encode(self, labels: Labels) -> tuple[Array, None]:
        return as_numbers(labels, "linear"), None

    def guess_warning(self, labels: Labels) -> str | None:
        values, counts = np.unique(labels, return_counts=True)
        if len(values) > min(_FEW_CODES, len(labels) / 2) or (values % 1).any():
            return None
        rare = values[np.argsort(-counts, kind="stable")[2:]]
        stray = ""
        if np.isin(labels, rare).mean() <= _STRAY:
            codes = listed(f"{x:g}" for x in rare)
            stray = f" If {codes} is a typing error or a code for 'missing', leave its rows out."
        return (
            f"y takes only the values {listed(f'{x:g}' for x in values)}, and is fitted as a "
            "measurement. Which is meant? Set response= (--response) to 'linear' for a "
            f"measurement, 'multinomial' for classes, or 'poisson' for counts.{stray}"
        )

    def lasso_data(self, columns: Array, y: Array, weights: Array, covariates: Array) -> LinearData:
        return LinearData(columns, y, weights, covariates)

    def smooth_data(
        self, columns: Array, y: Array, weights: Array, covariates: Array
    ) -> SmoothData:
        origin = float(y.mean())
        unit = float(np.ptp(y))
        scaled = (y - origin) / unit
        return SmoothData(
            SquaredLoss, columns, scaled, weights, covariates, origin=origin, unit=unit
        )

    def unitless(self, y: Array) -> Array:
        return standardised(y)

    def deviance(self, y: Array, predictor: Array, penalty: Floats) -> Floats:
        """At the best noise variance."""
        return len(y) * np.log(np.sum((y - predictor) ** 2, axis=-1) + penalty)

    def score(self, y: Array, predictor: Array) -> Array:
        return y - predictor

    def information(self, y: Array, predictor: Array, design: Array) -> Array:
        return design.mT @ design

    def simulate(
        self,
        y: Array,
        predictor: Array,
        n_effects: int,
        rng: np.random.Generator,
        added: Floats = 0.0,
    ) -> Array:
        """Reshuffle the residuals."""
        return predictor + added + rng.permutation(_noise(y, predictor, n_effects))

    def simulate_by_row(
        self, y: Array, predictor: Array, n_effects: int, rng: np.random.Generator
    ) -> Array:
        """Give each residual a random sign: the wild bootstrap."""
        return predictor + rng.choice([-1.0, 1.0], len(y)) * _noise(y, predictor, n_effects)

    def unit(self, y: Array) -> float:
        return float(moments(y)[1])

    def dispersion(self, y: Array, predictor: Array, freedom: int) -> Floats:
        return np.sum((y - predictor) ** 2, axis=-1) / freedom

    def tamed(self, residuals: Array) -> Array:
        """A few outliers would decide every test."""
        return normal_scores(residuals.round(10))  # Equal values of y stay tied.

    def accuracy(self, y: Array, predictor: Array, all_y: Array) -> float:
        return 1 - float(np.mean((y - predictor) ** 2) / all_y.var()) if np.ptp(all_y) else np.nan

    def explain_empty_selection(self, y: Array) -> str | None:
        return describe_outliers(y)


def normal_scores(values: Array) -> Array:
    """Return the normal quantiles of the ranks along the last axis. Ties share their mean rank."""
    return ndtri(rankdata(values, axis=-1) / (values.shape[-1] + 1))


def _noise(y: Array, predictor: Array, n_effects: int) -> Array:
    """Return the residuals, enlarged by what the fit has taken out of them."""
    return np.sqrt(len(y) / (len(y) - n_effects - 1)) * (y - predictor)


FAMILY = Linear()
