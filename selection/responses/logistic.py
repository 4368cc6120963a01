"""Two classes: y is 1 with probability μ = 1 / (1 + exp(-predictor)).

The loss is log(1 + exp(predictor)) - y predictor. The score is y - μ, and the curvature
μ (1 - μ).
"""

from typing import NamedTuple, Self

import numpy as np
from scipy.special import expit

from dvine.common.arrays import Array, Floats, Indices
from dvine.common.wording import listed
from dvine.numerics.compiler import rows
from dvine.numerics.elementary import exp, softplus
from selection.responses.base import Labels, ResponseFamily, as_classes, in_order_of, weighted_gram
from selection.responses.concordance import auc
from selection.solvers.products import dot
from selection.solvers.smooth import SmoothData


class LogisticLoss(NamedTuple):
    """The `Loss` of one fold. A weight carries its row's class as a sign: + for 1, - for 0."""

    weights: Array  # (n,): 0 for a held-out row; the sizes sum to 1
    held_out: Indices
    held_weights: Array

    @classmethod
    def of(cls, y: Array, weights: Array, held_out: Indices) -> Self:
        signed = weights * (2.0 * y - 1.0)
        held_weights = signed[held_out]
        signed[held_out] = 0.0
        return cls(signed / np.abs(signed).sum(), held_out, held_weights)

    def null_predictor(self) -> float:
        return float(2.0 * np.arctanh(self.weights.sum()))

    def residuals(self, predictor: Array, out: Array) -> None:
        weights = self.weights
        for i in rows(out.size):
            out[i] = weights[i] / (1.0 + exp(np.copysign(1.0, weights[i]) * predictor[i]))

    def hessian_product(self, residual: Array, change: Array, out: Array) -> None:
        weights = self.weights
        for i in rows(out.size):  # w μ (1 - μ), from ±w and w (y - μ)
            curvature = abs(residual[i] * (weights[i] - residual[i])) / (abs(weights[i]) + 1e-300)
            out[i] = curvature * change[i]

    def held_out_deviance(self, predictor: Array, work: Array) -> float:
        weights = self.held_weights
        loss = work[: self.held_out.size]
        for i in rows(loss.size):
            loss[i] = predictor[self.held_out[i]]
        for i in rows(loss.size):
            loss[i] = np.copysign(softplus(-np.copysign(1.0, weights[i]) * loss[i]), weights[i])
        return 2.0 * dot(weights, loss)


class Logistic(ResponseFamily):
    """Two labels of any kind. The later in sorted order is the positive class."""

    normal_model = "probit"
    effect_name = "odds ratio"
    accuracy_name = "AUC"

    def suits(self, labels: Labels) -> bool:
        return len(np.unique(labels)) == 2

    def encode(self, labels: Labels) -> tuple[Array, Labels]:
        classes = np.unique(labels)
        if len(classes) > 2:
            is_numeric = classes.dtype.kind in "iuf"
            raise ValueError(
                f"y has {len(classes)} classes ({listed(map(repr, classes.tolist()), 5)}), but a "
                "logistic response needs exactly two. Say response='multinomial', or compare two "
                "of them (--classes A B)."
                + (" If they are amounts, say response='linear'." if is_numeric else "")
            )
        return as_classes(labels)

    def strata(self, y: Array) -> Indices:
        return (y != y[0]).astype(np.int64)  # So it does not matter which class is called 1.

    def lasso_data(self, columns: Array, y: Array, weights: Array, covariates: Array) -> SmoothData:
        if not np.all((y == 0) | (y == 1)):
            raise ValueError("For a logistic lasso, y must hold zeros and ones.")
        return SmoothData(LogisticLoss, columns, y, weights, covariates)

    def deviance(self, y: Array, predictor: Array, penalty: Floats) -> Floats:
        return 2 * np.sum(np.logaddexp(0, predictor) - y * predictor, axis=-1) + penalty

    def score(self, y: Array, predictor: Array) -> Array:
        return y - expit(predictor)

    def curvature(self, predictor: Array) -> Array:
        mean = expit(predictor)
        return mean * (1 - mean)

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
        """Keep the class sizes, so that a rare class stays large enough for cross-validation."""
        return in_order_of(predictor + added + rng.logistic(size=len(y)), y)

    def accuracy(self, y: Array, predictor: Array, all_y: Array) -> float:
        return auc(y == 1, predictor)

    def describe_positive_effect(self, classes: Labels | None) -> str:
        assert classes is not None
        return f"the odds of class '{classes[-1]}' rise"


FAMILY = Logistic()
