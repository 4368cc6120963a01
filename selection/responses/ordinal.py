"""Ordered classes 0 ... K - 1: the proportional odds model (McCullagh, 1980).

A row's class is the interval, between K - 1 thresholds, into which predictor + logistic noise
falls. With F the logistic distribution function, and a < b that interval less the predictor,

    probability = F(b) - F(a) = F(b) F(-a) (1 - exp(a - b)).

The second form loses no digits in the tails. The score of the predictor is F(a) + F(b) - 1.

The thresholds take the place of an intercept, as the common hazard does in Cox's model. They are
fitted anew for each predictor, so the likelihood here is a profile likelihood.

The knockoff statistics need only rank the variables, thousands of times. They fit the classes'
normal scores as a measurement, which is far quicker.
"""

import numpy as np
from scipy.special import expit, log_expit, logit

from dvine.common.arrays import Array, Floats, Indices
from dvine.common.wording import listed
from selection.responses.base import Labels, ResponseFamily, in_order_of, weighted_gram
from selection.responses.concordance import harrell_c
from selection.responses.linear import FAMILY as LINEAR
from selection.responses.linear import normal_scores
from selection.responses.newton import minimise
from selection.solvers.path import LassoData
from selection.solvers.smooth import SmoothData

_MOST_CLASSES = 50


class _Intervals:
    """Each row's interval (a, b), for given thresholds (..., K - 1) and a predictor (..., n)."""

    def __init__(self, classes: Indices, predictor: Array, thresholds: Array) -> None:
        infinity = np.full((*thresholds.shape[:-1], 1), np.inf)
        ends = np.concatenate([-infinity, thresholds, infinity], axis=-1)
        self.a = ends[..., classes] - predictor
        self.b = ends[..., classes + 1] - predictor
        self.widths = np.diff(ends)
        self.sizes = np.bincount(classes)
        # (n, K - 1): which threshold is each row's lower end, and which its upper end.
        self.is_lower = np.eye(len(self.sizes))[classes, 1:]
        self.is_upper = np.eye(len(self.sizes))[classes, :-1]

    def deviance(self) -> Floats:
        """It is infinite if the thresholds are out of order."""
        with np.errstate(divide="ignore"):
            of_widths = np.log(-np.expm1(-np.maximum(self.widths, 0))) @ self.sizes
        return -2 * (np.sum(log_expit(self.b) + log_expit(-self.a), axis=-1) + of_widths)

    def densities(self) -> tuple[Array, Array]:
        """Return the logistic density at a and at b."""
        below = expit(self.a)
        above = expit(-self.b)
        return below * (1 - below), above * (1 - above)

    def threshold_derivatives(self) -> tuple[Array, Array]:
        """Return the thresholds' score (..., K - 1), and their information."""
        k = len(self.sizes) - 1
        to_widths = np.eye(k + 1, k) - np.eye(k + 1, k, -1)
        odds = np.exp(-self.widths) / -np.expm1(-self.widths)  # The slope of log(1 - exp(-width))
        score = expit(-self.b) @ self.is_upper - expit(self.a) @ self.is_lower
        score += (self.sizes * odds) @ to_widths
        at_a, at_b = self.densities()
        diagonal = at_a @ self.is_lower + at_b @ self.is_upper + 1e-12  # It can underflow.
        of_widths = weighted_gram(to_widths, self.sizes * odds * (1 + odds))
        return score, diagonal[..., None] * np.eye(k) + of_widths


def _best_intervals(y: Array, predictor: Array) -> _Intervals:
    """Fit the thresholds. The start is right if predictor + noise is logistic too."""
    _, classes, sizes = np.unique(y, return_inverse=True, return_counts=True)  # Those present.
    shares = np.cumsum(sizes)[:-1] / len(y)
    spread = np.sqrt(1 + 3 * predictor.var(axis=-1, keepdims=True) / np.pi**2)
    best = minimise(
        lambda thresholds: _Intervals(classes, predictor, thresholds).deviance(),
        lambda thresholds: _Intervals(classes, predictor, thresholds).threshold_derivatives(),
        predictor.mean(axis=-1, keepdims=True) + spread * logit(shares),
        tolerance=1e-8 * len(y),
    )
    return _Intervals(classes, predictor, best.parameters)


class Ordinal(ResponseFamily):
    """Labels whose sorted order is their order. It is used by name, or for ordered categories."""

    normal_model = "direct"
    effect_name = "odds ratio"
    accuracy_name = "C"

    def encode(self, labels: Labels) -> tuple[Array, Labels]:
        classes, codes = np.unique(labels, return_inverse=True)
        if len(classes) > _MOST_CLASSES:
            raise ValueError(
                f"y has {len(classes):,} distinct values, but an ordinal response has at most "
                f"{_MOST_CLASSES} classes. For a measurement say response='linear'."
            )
        return codes.astype(np.float64), classes

    def lasso_data(self, columns: Array, y: Array, weights: Array, covariates: Array) -> LassoData:
        return LINEAR.lasso_data(columns, self.as_measurement(y), weights, covariates)

    def smooth_data(
        self, columns: Array, y: Array, weights: Array, covariates: Array
    ) -> SmoothData:
        return LINEAR.smooth_data(columns, self.as_measurement(y), weights, covariates)

    def as_measurement(self, y: Array) -> Array:
        return normal_scores(y)

    def deviance(self, y: Array, predictor: Array, penalty: Floats) -> Floats:
        return _best_intervals(y, predictor).deviance() + penalty

    def score(self, y: Array, predictor: Array) -> Array:
        intervals = _best_intervals(y, predictor)
        return expit(intervals.a) - expit(-intervals.b)

    def information(self, y: Array, predictor: Array, design: Array) -> Array:
        """That for known thresholds, less what goes into fitting them."""
        intervals = _best_intervals(y, predictor)
        at_a, at_b = intervals.densities()
        shared = (design.mT * at_a[..., None, :]) @ intervals.is_lower
        shared += (design.mT * at_b[..., None, :]) @ intervals.is_upper
        lost = shared @ np.linalg.solve(intervals.threshold_derivatives()[1], shared.mT)
        shift = design.mean(axis=-2, keepdims=True)  # It holds the needless intercept still.
        return weighted_gram(design, at_a + at_b) - lost + shift.mT @ shift

    def simulate(
        self,
        y: Array,
        predictor: Array,
        n_effects: int,
        rng: np.random.Generator,
        added: Floats = 0.0,
    ) -> Array:
        """Keep the class sizes."""
        return in_order_of(predictor + added + rng.logistic(size=len(y)), y)

    def accuracy(self, y: Array, predictor: Array, all_y: Array) -> float:
        """The share of pairs from different classes that are in the right order."""
        return harrell_c(y, np.ones(len(y), bool), -predictor)

    def describe(self, y: Array, classes: Labels | None) -> str:
        assert classes is not None
        return (
            f"The response was modelled as {len(classes)} ordered classes "
            f"({listed(classes.tolist(), separator=' < ')}): by their normal scores for the "
            "selection, and by proportional odds for the estimates."
        )

    def describe_positive_effect(self, classes: Labels | None) -> str:
        return "the odds of a higher class rise"


FAMILY = Ordinal()
