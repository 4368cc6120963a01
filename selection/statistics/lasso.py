"""The published statistic: the difference of two lasso coefficients."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator

from dvine.common.arrays import Array
from dvine.common.validation import Seed
from selection.lasso.percentile import coefficient_sizes, percentile_lasso
from selection.responses.encoding import encode_response
from selection.statistics.contrast import contrast


class LassoStatistic(BaseEstimator):
    """The lasso coefficient difference, ``W[j] = abs(beta[j]) - abs(beta[j + p])``.

    The lasso is fitted to the standardised variables and knockoffs together. Its penalty is a
    percentile of those that repeated cross-validation picks. With several classes a column has a
    coefficient for each, and their sizes are summed.

    Parameters
    ----------
    cv : int, default 5
        Folds in each cross-validation; stratified for classes.
    n_repeats : int, default 10
        Cross-validations.
    percentile : float, default 50
        From 0 to 100. A higher one gives a sparser fit.
    response : str, default "auto"
        As in `KnockoffSelector`.
    class_weight : None, "balanced" or dict, default None
        "balanced" gives all classes the same total weight; a dict maps each label of y to the
        weight of its rows.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> X, X_knockoff = rng.standard_normal((2, 200, 5))
    >>> y = 2 * X[:, 3] + rng.standard_normal(200)
    >>> int(np.argmax(LassoStatistic()(X, X_knockoff, y)))
    3
    """

    def __init__(
        self,
        cv: int = 5,
        n_repeats: int = 10,
        percentile: float = 50,
        *,
        response: str = "auto",
        class_weight: str | Mapping[Any, float] | None = None,
    ) -> None:
        self.cv = cv
        self.n_repeats = n_repeats
        self.percentile = percentile
        self.response = response
        self.class_weight = class_weight

    def __call__(
        self,
        X: ArrayLike,
        X_knockoff: ArrayLike,
        y: ArrayLike,
        random_state: Seed = 0,
        *,
        covariates: ArrayLike | None = None,
    ) -> Array:
        """Compute the statistics.

        Parameters
        ----------
        X, X_knockoff : array_like of shape (n, p)
        y : array_like of shape (n,), or (n, 2) for times and events
        random_state : int, Generator or None, default 0
            Decides the swaps and the folds.
        covariates : array_like of shape (n, c), optional
            Numbers. They are always in the model, without a penalty.

        Returns
        -------
        ndarray of shape (p,)
            Large and positive for a variable that matters.
        """
        response = encode_response(y, self.response)
        weights = response.class_weights(self.class_weight)

        def importances(columns: Array, seed: int) -> Array:
            fit = percentile_lasso(
                columns,
                response.values,
                response=response.kind,
                cv=self.cv,
                n_repeats=self.n_repeats,
                percentile=self.percentile,
                weights=None if weights is None else weights[response.values.astype(np.int64)],
                covariates=covariates,
                rng=seed,
            )
            return coefficient_sizes(fit)

        return contrast(importances, X, X_knockoff, len(response.values), random_state)

    def describe(self) -> str:
        """Say in words what W is, for a methods section."""
        weights = f" with class weights ({self.class_weight})" if self.class_weight else ""
        return (
            "the difference between the absolute coefficients of a variable and of its knockoff, "
            f"in a {self.response} lasso{weights} on standardised columns; its penalty was "
            f"percentile {self.percentile:g} of the minimisers from {self.n_repeats} run(s) of "
            f"{self.cv}-fold cross-validation"
        )
