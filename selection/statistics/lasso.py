"""The published statistic: the difference of two lasso coefficients."""

from collections.abc import Mapping
from functools import partial
from typing import Any, Self

import numpy as np
from sklearn.base import clone

from dvine.common.arrays import Array
from dvine.common.validation import Seed, as_generator
from dvine.common.wording import counted
from selection.lasso.percentile import check_cross_validation, coefficient_sizes, fit_at_percentile
from selection.lasso.problem import LassoProblem
from selection.limits import check_cv_repeats
from selection.responses.encoding import Response
from selection.statistics.base import ModelStatistic
from selection.statistics.contrast import Columns, contrast


class RareClassError(ValueError):
    """Some `classes` have too few rows to be in every fold of the cross-validation."""

    def __init__(self, message: str, classes: tuple[Any, ...] = ()) -> None:
        super().__init__(message)
        self.classes = classes


class LassoStatistic(ModelStatistic):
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

    def describe(self) -> str:
        """Say in words what W is, for a methods section."""
        weights = f" with class weights ({self.class_weight})" if self.class_weight else ""
        return (
            "the difference between the absolute coefficients of a variable and of its knockoff, "
            f"in a {self.response} lasso{weights} on standardised columns; its penalty was "
            f"percentile {self.percentile:g} of the minimisers from "
            f"{counted(self.n_repeats, 'run')} of {self.cv}-fold cross-validation"
        )

    def _compute(
        self, X: Columns, knockoff: Columns, response: Response, basis: Array, random_state: Seed
    ) -> Array:
        return contrast(partial(self._importances, response, basis), X, knockoff, random_state)

    def _importances(self, response: Response, basis: Array, columns: Columns, seed: int) -> Array:
        """Return the size of each column's coefficient."""
        check_cross_validation(self.cv, self.n_repeats, self.percentile)
        by_class = response.class_weights(self.class_weight)
        weights = None if by_class is None else by_class[response.values.astype(np.int64)]
        problem = LassoProblem(columns, response.values, response.kind, weights, basis)
        rng = as_generator(seed)
        fit = fit_at_percentile(problem, self.cv, self.n_repeats, self.percentile, rng)
        return coefficient_sizes(fit)

    def _for_response(self, response: Response, class_weight: Any) -> Self:
        check_cross_validation(self.cv, self.n_repeats, self.percentile)
        check_cv_repeats(self.n_repeats)
        if class_weight is None:
            class_weight = self.class_weight
        if _is_list_of_pairs(class_weight):  # As `Selection.settings` records numbered classes.
            class_weight = dict(class_weight)
        response.class_weights(class_weight)
        # The lasso would say so too, but only after the sampler's long fit.
        _require_rows_for_folds(response, self.cv)
        lasso = clone(self).set_params(response=response.kind)
        return lasso if class_weight is None else lasso.set_params(class_weight=class_weight)

    def _for_audit(self) -> Self:
        return clone(self).set_params(n_repeats=1)


def _is_list_of_pairs(value: Any) -> bool:
    return isinstance(value, list) and all(isinstance(x, list) and len(x) == 2 for x in value)


def _require_rows_for_folds(response: Response, folds: int) -> None:
    n = len(response.values)
    if n < folds:
        raise ValueError(f"Cross-validation with {folds} folds needs {folds} rows; y has only {n}.")
    if response.classes is None or response.family.rarest_count(response.values) >= folds:
        return
    counts = np.bincount(response.values.astype(np.int64))
    if counts.min() < folds:
        raise RareClassError(
            f"Class '{response.classes[counts.argmin()]}' has only {counts.min()} rows; "
            f"cross-validation with {folds} folds needs {folds} of each class.",
            tuple(response.classes[counts < folds].tolist()),
        )
