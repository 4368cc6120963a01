"""K classes: a row is in class k with probability μ[k] = exp(predictor[k]) / Σ exp(predictor).

The loss is minus the log of the probability of the row's class. The score is that class's
indicator less μ, and the Hessian diag(μ) - μ μᵀ. The lasso has a coefficient for every class, so
no class is the reference, and a variable's importance is the sum of their sizes.
"""

from typing import NamedTuple, Self

import numpy as np
from scipy.linalg import helmert
from scipy.special import log_softmax, softmax

from dvine.common.arrays import Array, Floats, Indices
from dvine.common.wording import listed
from dvine.numerics.compiler import rows, summing_routine
from dvine.numerics.elementary import exp, log
from selection.responses.base import Labels, ResponseFamily, as_classes, weighted_gram
from selection.responses.concordance import auc
from selection.solvers.products import copy, dot
from selection.solvers.smooth import SmoothData


class MultinomialLoss(NamedTuple):
    """The `Loss` of one fold. Predictors and residuals have n entries for each class in turn."""

    indicators: Array  # (K, n)
    weights: Array  # (n,): 0 for a held-out row; they sum to 1
    held_weights: Array  # 0 for the others
    probabilities: Array  # (K, n): μ, at the latest residuals
    work: Array  # (n,)

    @classmethod
    def of(cls, y: Array, weights: Array, held_out: Indices) -> Self:
        indicators = np.ascontiguousarray(_indicators(y).T)
        kept = weights.copy()
        kept[held_out] = 0.0
        probabilities = np.empty(indicators.shape)
        return cls(indicators, kept / kept.sum(), weights - kept, probabilities, np.empty(len(y)))

    def null_predictor(self) -> float:
        return 0.0

    def residuals(self, predictor: Array, out: Array) -> None:
        _softmax(predictor, self.work, self.probabilities)
        n_classes, n = self.probabilities.shape
        for k in range(n_classes):
            residual = out[k * n : (k + 1) * n]
            for i in rows(n):
                residual[i] = self.weights[i] * (self.indicators[k, i] - self.probabilities[k, i])

    def hessian_product(self, residual: Array, change: Array, out: Array) -> None:
        n_classes, n = self.probabilities.shape
        mean = self.work
        for i in rows(n):
            mean[i] = 0.0
        for k in range(n_classes):
            of_class = change[k * n : (k + 1) * n]
            for i in rows(n):
                mean[i] += self.probabilities[k, i] * of_class[i]
        for k in range(n_classes):
            of_class = change[k * n : (k + 1) * n]
            product = out[k * n : (k + 1) * n]
            for i in rows(n):
                product[i] = self.weights[i] * self.probabilities[k, i] * (of_class[i] - mean[i])

    def held_out_deviance(self, predictor: Array, work: Array) -> float:
        n_classes, n = self.probabilities.shape
        likelihood = self.work
        for i in rows(n):
            likelihood[i] = 1e-300
        for k in range(n_classes):
            for i in rows(n):
                likelihood[i] += self.indicators[k, i] * self.probabilities[k, i]
        for i in rows(n):
            work[i] = log(likelihood[i])
        return -2.0 * dot(self.held_weights, work[:n])


@summing_routine
def _softmax(predictor: Array, work: Array, out: Array) -> None:
    """Set the (K, n) matrix `out` to the classes' probabilities."""
    n_classes, n = out.shape
    largest = work  # It is subtracted from a row's predictors, so that nothing overflows.
    copy(predictor[:n], largest)
    for k in range(1, n_classes):
        of_class = predictor[k * n : (k + 1) * n]
        for i in rows(n):
            largest[i] = np.maximum(largest[i], of_class[i])
    for k in range(n_classes):
        of_class = predictor[k * n : (k + 1) * n]
        for i in rows(n):
            out[k, i] = exp(of_class[i] - largest[i])

    total = work
    copy(out[0], total)
    for k in range(1, n_classes):
        for i in rows(n):
            total[i] += out[k, i]
    for k in range(n_classes):
        for i in rows(n):
            out[k, i] /= total[i]


class Multinomial(ResponseFamily):
    """Labels of any kind. Outside the lasso, a row's predictors are K - 1 class contrasts."""

    enough_held_out = 150  # A fit costs K times as much, and more rows hardly move the penalty.
    effect_name = "odds ratio"
    accuracy_name = "mean AUC of each class against the rest"

    def suits(self, labels: Labels) -> bool:
        return labels.dtype.kind in "US"

    def encode(self, labels: Labels) -> tuple[Array, Labels]:
        return as_classes(labels)

    def strata(self, y: Array) -> Indices:
        _, first, codes = np.unique(y, return_index=True, return_inverse=True)
        return first.argsort().argsort()[codes]  # By first row, so the labels do not matter.

    def lasso_data(self, columns: Array, y: Array, weights: Array, covariates: Array) -> SmoothData:
        classes = np.unique(y)
        if not np.array_equal(classes, np.arange(len(classes))):
            raise ValueError("For a multinomial lasso, y must hold the classes as 0, 1, 2, ...")
        return SmoothData(
            MultinomialLoss, columns, y, weights, covariates, n_predictors=len(classes)
        )

    def predictor_shape(self, y: Array) -> tuple[int, ...]:
        return (int(y.max()),)

    def deviance(self, y: Array, predictor: Array, penalty: Floats) -> Floats:
        return (
            -2 * np.sum(_indicators(y) * log_softmax(predictor @ _contrasts(y), axis=1)) + penalty
        )

    def score(self, y: Array, predictor: Array) -> Array:
        contrasts = _contrasts(y)
        return (_indicators(y) - softmax(predictor @ contrasts, axis=1)) @ contrasts.T

    def information(self, y: Array, predictor: Array, design: Array) -> Array:
        contrasts = _contrasts(y)
        q = design.shape[1]
        m = len(contrasts)
        probabilities = softmax(predictor @ contrasts, axis=1)
        means = probabilities @ contrasts.T
        blocks = np.empty((q, m, q, m))
        for a, b in zip(*np.triu_indices(m), strict=True):
            covariance = probabilities @ (contrasts[a] * contrasts[b]) - means[:, a] * means[:, b]
            blocks[:, a, :, b] = blocks[:, b, :, a] = weighted_gram(design, covariance)
        return blocks.reshape(q * m, q * m)

    def simulate(
        self,
        y: Array,
        predictor: Array,
        n_effects: int,
        rng: np.random.Generator,
        added: Floats = 0.0,
    ) -> Array:
        """Keep the class sizes: from the rarest on, each takes the rows that favour it most."""
        sizes = np.bincount(y.astype(np.int64))
        utility = (predictor + added) @ _contrasts(y) + rng.gumbel(size=(len(y), len(sizes)))
        order = np.argsort(sizes, kind="stable")
        drawn = np.full(len(y), float(order[-1]))
        left = np.arange(len(y))
        for place, k in enumerate(order[:-1], 1):
            advantage = utility[left, k] - utility[np.ix_(left, order[place:])].max(axis=1)
            taken, left = np.split(left[np.argsort(-advantage)], [sizes[k]])
            drawn[taken] = k
        return drawn

    def comparisons(self, y: Array, classes: Labels | None) -> tuple[Array, list[str]]:
        """Each class against the first."""
        assert classes is not None
        contrasts = _contrasts(y)
        labels = [f"{label} against {classes[0]}" for label in classes[1:]]
        return contrasts[:, 1:] - contrasts[:, :1], labels

    def accuracy(self, y: Array, predictor: Array, all_y: Array) -> float:
        probabilities = softmax(predictor @ helmert(predictor.shape[1] + 1), axis=1)
        present = np.unique(y).astype(np.int64)
        return float(np.mean([auc(y == k, probabilities[:, k]) for k in present]))

    def describe(self, y: Array, classes: Labels | None) -> str:
        assert classes is not None
        return (
            f"The response was modelled as {len(classes)} classes ({listed(classes.tolist())}); a "
            "variable counts if it tells any of them apart."
        )

    def describe_positive_effect(self, classes: Labels | None) -> None:
        return None


def _indicators(y: Array) -> Array:
    return (y[:, None] == np.arange(y.max() + 1)).astype(np.float64)


def _contrasts(y: Array) -> Array:
    """Return (K - 1, K) orthonormal rows that each sum to 0."""
    return helmert(int(y.max()) + 1)


FAMILY = Multinomial()
