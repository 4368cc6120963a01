"""What a family of responses has to supply.

A family says how y depends on a linear predictor. Everything that differs between
families is in this class, so nothing else asks which one it has. The predictor has the shape (n,),
or (n, m) if a row needs several. With one a row, `deviance`, `score`, `information` and
`dispersion` also take a stack of predictors (..., n) and of designs (..., n, q): so a regression on
each of 20,000 variables needs no loop in Python.
"""

from abc import ABC, abstractmethod
from typing import Any, ClassVar, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from dvine.common.arrays import Array, Floats, Indices
from dvine.common.scaling import moments
from dvine.common.wording import listed
from selection.solvers.path import LassoData

Labels: TypeAlias = NDArray[Any]  # A user's y: finite numbers, or text.
_MIN_CLASS_SIZE = 3
_WILD = 15  # Standard deviations of the other values.
_RARE = 0.1  # Values that more of the rows share are no typing errors.
_MOST_WILD = 3


class ResponseFamily(ABC):
    """One kind of response. `y` is always the encoded form."""

    # For the likelihood ratio: y is a predictor plus normal noise ("direct"), or the sign of that.
    normal_model: ClassVar[Literal["direct", "probit"] | None] = None
    row_shape: ClassVar[tuple[int, ...]] = ()  # Of one row of y.
    # Cross-validation may skip the other folds once it has held out this many of the rarest rows.
    enough_held_out: ClassVar[float] = np.inf
    # Optional: a method from the predictor to each row's curvature. It speeds up a tall lasso.
    curvature: ClassVar[Any] = None
    # Whether the mean of a subject's responses is a response of the same kind.
    can_average: ClassVar[bool] = False
    effect_name: ClassVar[str] = "ratio"  # A "slope" is a coefficient, and all else is its exp.
    accuracy_name: ClassVar[str] = "accuracy"

    # Reading y

    def suits(self, labels: Labels) -> bool:
        """Tell whether response="auto" should take this family."""
        return False

    @abstractmethod
    def encode(self, labels: Labels) -> tuple[Array, Labels | None]:
        """Return y as floats, and its classes if it has any. Raise ValueError if it cannot be.

        A statistic encodes its y again, so encoding the result must change nothing.
        """

    def guess_warning(self, labels: Labels) -> str | None:
        """Return a warning if response="auto" took this family, but another may be meant."""
        return None

    # The lasso

    def strata(self, y: Array) -> Indices:
        """Return a label for each row; every fold gets its share of each label."""
        return np.zeros(len(y), np.int64)

    def rarest_count(self, y: Array) -> int:
        """Count the rows of the rarest kind that no fold can do without."""
        return int(np.bincount(self.strata(y)).min())

    @abstractmethod
    def lasso_data(self, columns: Array, y: Array, weights: Array, covariates: Array) -> LassoData:
        """Hand y and standardised columns and covariates to a solver. The weights have mean 1."""

    def smooth_data(self, columns: Array, y: Array, weights: Array, covariates: Array) -> Any:
        """Like `lasso_data`, but always a `SmoothData`: only that solver takes a wide table."""
        return self.lasso_data(columns, y, weights, covariates)

    def as_measurement(self, y: Array) -> Array:
        """Return the numbers that the `normal_model` fits."""
        return y

    # Plain regressions: the audit's model, the marginal tests and the effects

    def unitless(self, y: Array) -> Array:
        """Return y on the scale on which the methods below work, where an effect of 1 is large."""
        return y

    @abstractmethod
    def deviance(self, y: Array, predictor: Array, penalty: Floats) -> Floats:
        """Return minus twice the log-likelihood, up to a constant, with a prior's `penalty`."""

    def predictor_shape(self, y: Array) -> tuple[int, ...]:
        """Return the shape of one row's predictor."""
        return ()

    @abstractmethod
    def score(self, y: Array, predictor: Array) -> Array:
        """Return the log-likelihood's derivative in each entry of the predictor."""

    @abstractmethod
    def information(self, y: Array, predictor: Array, design: Array) -> Array:
        """Return minus its Hessian in the coefficients of an (n, q) design, column by column."""

    @abstractmethod
    def simulate(
        self,
        y: Array,
        predictor: Array,
        n_effects: int,
        rng: np.random.Generator,
        added: Floats = 0.0,
    ) -> Array:
        """Draw a response like `y`, from a `predictor` that was fitted to it.

        `added` is a further part of the predictor, which y itself does not have.
        """

    def simulate_by_row(
        self, y: Array, predictor: Array, n_effects: int, rng: np.random.Generator
    ) -> Array:
        """Like `simulate`, but a row that is noisier than others in y stays so."""
        return self.simulate(y, predictor, n_effects, rng)

    def unit(self, y: Array) -> float:
        """Return the size in y's own units of an effect of 1 on the `unitless` y."""
        return 1.0

    def dispersion(self, y: Array, predictor: Array, freedom: int) -> Floats:
        """Return the factor by which the estimates vary more than the information says."""
        return 1.0

    def n_informative(self, y: Array) -> int:
        """Count the rows that limit how many effects can be estimated, such as the events."""
        return self.rarest_count(y)

    def comparisons(self, y: Array, classes: Labels | None) -> tuple[Array, list[str]]:
        """Return the map from a column's m coefficients to its k effects, (m, k); and k labels."""
        return np.ones((1, 1)), [""]

    def tamed(self, residuals: Array) -> Array:
        """Return the `score` of a null model in the form that the marginal tests take."""
        return residuals

    def accuracy(self, y: Array, predictor: Array, all_y: Array) -> float:
        """Measure a prediction for new rows; higher is better. NaN if these rows cannot tell.

        A share that is explained is one of the variation in `all_y`, the rows of all the folds.
        """
        raise NotImplementedError(f"{type(self).__name__} has no measure of prediction.")

    # Words

    def describe(self, y: Array, classes: Labels | None) -> str | None:
        """Say how y was modelled, where that is not obvious."""
        return None

    def explain_empty_selection(self, y: Array) -> str | None:
        """Name anything about y itself that is likely to leave a selection empty."""
        return None

    def describe_positive_effect(self, classes: Labels | None) -> str | None:
        """Complete "'+' means that ... with the variable". None if an effect has no one sign."""
        return "the response rises"


def weighted_gram(design: Array, weights: Array) -> Array:
    """Return designᵀ diag(weights) design, for (..., n, q) and (..., n)."""
    return (design.mT * weights[..., None, :]) @ design


def in_order_of(latent: Array, y: Array) -> Array:
    """Deal the values of y out anew: the smallest to the row with the smallest `latent`."""
    return np.sort(y)[np.argsort(np.argsort(latent))]


def as_numbers(labels: Labels, kind: str) -> Array:
    """Return one column of labels as floats."""
    if labels.dtype.kind in "US":
        words = listed(map(repr, np.unique(labels).tolist()), 5)
        raise ValueError(f"A {kind} response must be numbers, but y is text: {words}.")
    return labels.astype(np.float64)


def as_classes(labels: Labels) -> tuple[Array, Labels]:
    """Return each row's class as a number, and the classes in sorted order."""
    classes, codes, counts = np.unique(labels, return_inverse=True, return_counts=True)
    if counts.min() < _MIN_CLASS_SIZE:
        many = f" It has {len(classes)} classes: merge the rare ones." if len(classes) > 2 else ""
        raise ValueError(
            f"Class {classes[counts.argmin()].item()!r} of y has only {counts.min()} of the "
            f"{len(labels)} rows: too few to cross-validate.{many}"
        )
    return codes.astype(np.float64), classes


def describe_outliers(y: Array) -> str | None:
    """Name the values, if there are a few, that lie so far out that they outweigh the others."""
    values = np.unique(y)
    farthest = values[np.argsort(-np.abs(values - np.median(y)), kind="stable")]
    for wild in (farthest[:k] for k in range(1, _MOST_WILD + 1)):
        rest = y[~np.isin(y, wild)]
        if len(rest) < (1 - _RARE) * len(y) or len(rest) < 2:
            return None
        mean, deviation = moments(rest)
        if 0 < _WILD * deviation < np.abs(wild - mean).min():
            return (
                f"The likely reason is the value {' or '.join(f'{x:g}' for x in wild)} in the "
                f"response, whose other values run from {rest.min():.3g} to {rest.max():.3g}: it "
                "outweighs them. If it is a typing error or a code for 'missing', correct it or "
                "leave its row out."
            )
    return None
