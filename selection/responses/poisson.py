"""Counts: y has the mean μ = exp(predictor).

The loss is μ - y predictor. The score is y - μ, and the curvature μ. Real counts mostly vary more
than Poisson's. Knockoffs do not mind, and the audit's model allows for it.
"""

from typing import NamedTuple, Self

import numpy as np
from scipy.optimize import brentq
from scipy.special import chdtri, kl_div, xlogy

from dvine.common.arrays import Array, Floats, Indices
from dvine.numerics.compiler import formula, rows
from dvine.numerics.elementary import exp
from selection.responses.base import (
    Labels,
    ResponseFamily,
    as_numbers,
    describe_outliers,
    weighted_gram,
)
from selection.solvers.products import dot
from selection.solvers.smooth import SmoothData

_LARGEST_PREDICTOR = 300.0  # A step that overshoots must give a large loss, not an infinite one.
_FEWEST_POSITIVE = 5


@formula
def _mean(predictor: Floats) -> Floats:
    return exp(np.minimum(predictor, _LARGEST_PREDICTOR))


class PoissonLoss(NamedTuple):
    """The `Loss` of one fold."""

    y: Array
    weights: Array  # 0 for a held-out row; they sum to 1
    held_weights: Array  # 0 for the others
    saturated: Array  # y log y - y, which makes the loss a deviance
    means: Array  # At the latest residuals

    @classmethod
    def of(cls, y: Array, weights: Array, held_out: Indices) -> Self:
        kept = weights.copy()
        kept[held_out] = 0.0
        return cls(y, kept / kept.sum(), weights - kept, xlogy(y, y) - y, np.empty(len(y)))

    def null_predictor(self) -> float:
        return float(np.log(self.weights @ self.y))

    def residuals(self, predictor: Array, out: Array) -> None:
        for i in rows(out.size):
            self.means[i] = _mean(predictor[i])
        for i in rows(out.size):
            out[i] = self.weights[i] * (self.y[i] - self.means[i])

    def hessian_product(self, residual: Array, change: Array, out: Array) -> None:
        for i in rows(out.size):
            out[i] = self.weights[i] * self.means[i] * change[i]

    def held_out_deviance(self, predictor: Array, work: Array) -> float:
        for i in rows(work.size):
            work[i] = self.saturated[i] + self.means[i] - self.y[i] * predictor[i]
        return 2.0 * dot(self.held_weights, work)


class Poisson(ResponseFamily):
    """Whole numbers from 0. It is used only by name."""

    effect_name = "rate ratio"
    accuracy_name = "share of deviance explained"

    def encode(self, labels: Labels) -> tuple[Array, None]:
        y = as_numbers(labels, "poisson")
        faulty = (y < 0) | (y % 1 != 0)
        if faulty.any():
            raise ValueError(
                f"A poisson response must be counts (0, 1, 2, ...), but row {faulty.argmax()} is "
                f"{y[faulty.argmax()]:g}. For other numbers say response='linear'."
            )
        if np.count_nonzero(y) < _FEWEST_POSITIVE:
            raise ValueError(
                f"Only {np.count_nonzero(y)} of the counts are above 0: too few to cross-validate."
            )
        return y, None

    def strata(self, y: Array) -> Indices:
        return (y > 0).astype(np.int64)

    def rarest_count(self, y: Array) -> int:
        return len(y)

    def lasso_data(self, columns: Array, y: Array, weights: Array, covariates: Array) -> SmoothData:
        self.encode(y)
        return SmoothData(PoissonLoss, columns, y, weights, covariates, size=y.max())

    def deviance(self, y: Array, predictor: Array, penalty: Floats) -> Floats:
        """At the best dispersion, so that overdispersion does not pass for effects."""
        return len(y) * np.log(_deviance(y, _mean(predictor)) + penalty)

    def score(self, y: Array, predictor: Array) -> Array:
        return y - _mean(predictor)

    def curvature(self, predictor: Array) -> Array:
        return _mean(predictor)

    def information(self, y: Array, predictor: Array, design: Array) -> Array:
        return weighted_gram(design, self.curvature(predictor))

    def simulate(
        self,
        y: Array,
        predictor: Array,
        n_effects: int,
        rng: np.random.Generator,
        added: Floats = 0.0,
    ) -> Array:
        """Draw negative binomial counts, as dispersed as y."""
        shape = 1 / overdispersion(y, _mean(predictor), len(y) - n_effects - 1)
        mean = _mean(predictor + added)
        while True:
            counts = rng.poisson(mean * rng.gamma(shape, 1 / shape, len(y))).astype(np.float64)
            if np.count_nonzero(counts) >= _FEWEST_POSITIVE and np.ptp(counts) > 0:
                return counts

    def dispersion(self, y: Array, predictor: Array, freedom: int) -> Floats:
        """Quasi-Poisson, if Pearson's χ² is larger than Poisson counts allow at the 5% level."""
        mean = _mean(predictor)
        pearson = np.sum((y - mean) ** 2 / mean, axis=-1)
        return np.where(pearson > chdtri(freedom, 0.05), pearson / freedom, 1.0)

    def accuracy(self, y: Array, predictor: Array, all_y: Array) -> float:
        if np.ptp(all_y) == 0:
            return np.nan
        null_deviance = _deviance(all_y, all_y.mean()) * len(y) / len(all_y)
        return 1 - _deviance(y, _mean(predictor)) / null_deviance

    def describe(self, y: Array, classes: Labels | None) -> str:
        return "The response was modelled as counts (Poisson, with a log link)."

    def explain_empty_selection(self, y: Array) -> str | None:
        return describe_outliers(y)

    def describe_positive_effect(self, classes: Labels | None) -> str:
        return "the mean count rises"


def _deviance(y: Array, mean: Floats) -> Floats:
    """A row's term is never negative, although for huge counts its rounding can be."""
    return 2 * np.sum(np.maximum(kl_div(y, mean), 0), axis=-1)


def overdispersion(y: Array, mean: Array, freedom: int) -> float:
    """Return the a for which a variance of μ + a μ² makes Pearson's χ² equal its `freedom`."""

    def excess(log_a: float) -> float:
        return np.sum((y - mean) ** 2 / (mean + np.exp(log_a) * mean**2)) - freedom

    low = np.log(1e-12)
    high = np.log(100.0)
    if excess(low) <= 0 or excess(high) >= 0:
        return float(np.exp(low if excess(low) <= 0 else high))
    return float(np.exp(brentq(excess, low, high)))


FAMILY = Poisson()
