"""Quantile regression by a D-vine. This is the one module of `dvine` that needs scikit-learn.

The response stands at one end of the path, and the covariates follow: y, x_1, ..., x_k. The
conditional quantiles of y are then inverse h-functions, one inside the other. They cannot cross,
and they may bend and spread with the covariates.

Covariates join the path one at a time. Each brings one edge to y, the copula of y and itself given
the earlier ones. Only that edge adds to the conditional likelihood, so only it scores.

Reference: Kraus and Czado (2017), Comput. Stat. Data Anal. 110; for discrete variables,
Schallhorn, Kraus, Nagler and Czado (2017), arXiv:1705.08310.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtrc, ndtr

try:
    from sklearn.base import BaseEstimator, RegressorMixin
except ImportError as error:
    raise ImportError("dvine.regression needs scikit-learn: pip install scikit-learn") from error
from sklearn.utils.validation import check_array, check_is_fitted, check_X_y, validate_data

from dvine.arguments import as_grid, as_levels
from dvine.common.alignment import require_aligned
from dvine.common.arrays import Array
from dvine.common.frames import Column, Schema
from dvine.common.validation import as_switch, column_names, names_or_default
from dvine.conditioning import Conditional, conditional
from dvine.discrete.conditionals import conditioned_pair
from dvine.discrete.family_choice import candidates_for
from dvine.discrete.intervals import Intervals
from dvine.display import effects
from dvine.engine.edges import Edges
from dvine.fitting.family_choice import FamilyChooser
from dvine.packed_vine import PackedVine
from dvine.univariate.base import Margin
from dvine.univariate.table import TableMargins, numbers_of, read_rows
from dvine.vine import vine_around
from dvine.vine_base import inside

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["DVineRegressor", "Entry"]

_SCORES = np.linspace(-4.0, 4.0, 65)  # The mean is a weighted sum of the quantiles at these.


class Entry(NamedTuple):
    """What one covariate added when it joined the path.

    Attributes
    ----------
    name : str
    loglik, n_params : float
        Of its edge to the response.
    gain : float
        2 loglik, less the criterion's penalty.
    p_value : float
        Of the likelihood ratio test. It does not allow for the selection.
    """

    name: str
    loglik: float
    n_params: float
    gain: float
    p_value: float


class DVineRegressor(RegressorMixin, BaseEstimator):
    """D-vine quantile regression, with forward selection of the covariates.

    Parameters
    ----------
    discrete : list of int or str, optional
        The discrete covariates. The columns' types count too, as in `dvine.JointModel.fit`.
    families : str or list of str, default "all"
        As in `dvine.Bicop.fit`. Only the kernel estimate, which "all" includes, can follow an
        effect that rises and falls again.
    criterion : {"aic", "bic", "loglik"}, default "aic"
        It chooses the pair copulas and the covariates.
    order : list of int or str, optional
        The covariates to use, in this order, in place of a selection.
    discrete_response : bool, default False

    Attributes
    ----------
    order_ : ndarray of shape (k,)
        The selected columns, in the order in which they joined.
    entries_ : tuple of Entry
        What each added.
    vine_ : dvine.DVine
        The copula of the response and the selected covariates.
    n_features_in_ : int
    feature_names_in_ : ndarray of shape (p,)
        If `X` had names.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(300, 2))
    >>> y = np.exp(X[:, 1] + 0.3 * rng.normal(size=300))
    >>> regressor = DVineRegressor(criterion="bic").fit(X, y)
    >>> regressor.order_
    array([1])
    >>> regressor.predict([[0.0, 0.0]], quantiles=[0.1, 0.5]).round(1)
    array([[0.7, 1. ]])
    """

    def __init__(
        self,
        discrete: Sequence[int | str] | None = None,
        *,
        families: str | Iterable[str] = "all",
        criterion: str = "aic",
        order: Sequence[int | str] | None = None,
        discrete_response: bool = False,
    ) -> None:
        self.discrete = discrete
        self.families = families
        self.criterion = criterion
        self.order = order
        self.discrete_response = discrete_response

    def fit(self, X: Any, y: ArrayLike) -> Self:
        """Fit the margins, and select the covariates.

        Parameters
        ----------
        X : table of shape (n, p)
        y : array_like of shape (n,)
        """
        if self.criterion not in ("aic", "bic", "loglik"):
            raise ValueError(f"criterion must be 'aic', 'bic' or 'loglik', got {self.criterion!r}.")
        chooser = FamilyChooser.of(self.families, self.criterion)
        require_aligned({"X": X, "y": y})
        if type(X) is dict:
            raise TypeError("X must be an array or a frame, not a dict.")
        validate_data(self, X, y, skip_check_array=True)
        self._schema = Schema.of(X) if column_names(X) else None
        data, response = check_X_y(self._as_numbers(X), y, y_numeric=True, ensure_min_samples=2)
        names = names_or_default(column_names(X), data.shape[1])
        dtype = "float64" if data.dtype.kind == "f" else data.dtype.name
        covariates = self._schema or Schema("numpy", tuple(Column(x, dtype) for x in names))
        label = next(name for k in range(len(names) + 1) if (name := "y" + "'" * k) not in names)
        schema = Schema("numpy", (Column(label, "float64"), *covariates.columns))
        discrete = [1 + j for j in numbers_of(self.discrete, covariates, "discrete")]
        if as_switch(self.discrete_response, "discrete_response"):
            discrete.append(0)
        table = np.column_stack([response, data]).astype(float)
        margins = TableMargins.fit(schema, table, None, "kernel", discrete, None)
        remedy = "name covariates in discrete=, and for y set discrete_response=True"
        margins.warn_if_misfit(table, None, remedy)

        order = [1 + j for j in numbers_of(self.order, covariates, "order")]
        path = _select(margins.intervals(table), chooser, None if self.order is None else order)
        columns = tuple(schema.columns[j] for j in path.columns)
        kept = tuple(margins.margins[j] for j in path.columns)
        self._margins = TableMargins(Schema("numpy", columns), kept)
        d = len(columns)
        packed = PackedVine.of(path.edges, range(d), d - 1, self._margins.schema.names, chooser)
        self.vine_ = vine_around(replace(packed, atoms=self._margins.atoms()))
        self.order_ = np.array(path.columns[1:], dtype=np.int64) - 1
        self.entries_ = tuple(
            Entry(names[j], loglik, size, gain, float(chdtrc(size, 2 * loglik)) if size else 1.0)
            for j, (loglik, size, gain) in zip(self.order_, path.scores, strict=True)
        )
        return self

    def predict(self, X: Any, quantiles: ArrayLike | None = None) -> Array:
        """Predict the response's mean, or its quantiles.

        Parameters
        ----------
        X : table of shape (n, p)
        quantiles : float, or array_like of shape (m,), optional
            Levels between 0 and 1.

        Returns
        -------
        ndarray of shape (n,), or (n, m) for a list of levels
        """
        distribution, n = self._conditional(X)
        margin = self._margins.margins[0]
        if quantiles is None:
            return _mean(distribution, margin, n)
        values = margin.quantile(distribution.quantile(np.tile(as_levels(quantiles), (n, 1))))
        return values if np.ndim(quantiles) else values[:, 0]

    def conditional_cdf(self, X: Any, y: ArrayLike) -> Array:
        """Return the chance that the response is at most `y`: (n,) or (n, m), as `y` is."""
        distribution, n = self._conditional(X)
        grid, shape = self._responses(X, y, n)
        return distribution.cdf(self._margins.margins[0].cdf(grid)).reshape(shape)

    def conditional_logpdf(self, X: Any, y: ArrayLike) -> Array:
        """Return the response's log-density at `y`: (n,) or (n, m), as `y` is."""
        distribution, n = self._conditional(X)
        grid, shape = self._responses(X, y, n)
        margin = self._margins.margins[0]
        log_density = margin.logpdf(grid) + distribution.logpdf(margin.intervals(grid).middle)
        return log_density.reshape(shape)

    def plot_effects(self, X: Any, quantiles: ArrayLike = (0.1, 0.5, 0.9)) -> "Figure":
        """Draw the predicted quantiles of the rows of `X` against each selected covariate.

        The lines are their local means. So they show a covariate's effect together with that of
        the others that go with it.

        Parameters
        ----------
        X : table of shape (n, p)
        quantiles : array_like of shape (m,), default (0.1, 0.5, 0.9)

        Returns
        -------
        matplotlib Figure
        """
        levels = as_levels(quantiles)
        predicted = self.predict(X, levels)
        if not len(self.order_):
            raise ValueError("No covariate was selected, so there is no effect to draw.")
        return effects.draw(self._selected(X), self._margins.schema.columns[1:], predicted, levels)

    def _as_numbers(self, X: Any) -> Any:
        """After a fit to a frame, code its categories. Else leave X to scikit-learn's checks."""
        return read_rows(self._schema, X, "X") if self._schema else X

    def _selected(self, X: Any) -> Array:
        check_is_fitted(self)
        if column_names(X) is None:
            X = check_array(X)
        validate_data(self, X, skip_check_array=True, reset=False)
        return check_array(self._as_numbers(X), dtype=float)[:, self.order_]

    def _conditional(self, X: Any) -> tuple[Conditional, int]:
        data = self._selected(X)
        given = self._margins.conditions(dict(enumerate(data.T, 1)))
        return conditional(inside(self.vine_), 0, given, len(data)), len(data)

    def _responses(self, X: Any, y: Any, n: int) -> tuple[Array, tuple[int, ...]]:
        require_aligned({"X": X, "y": y})
        values = np.asarray(y, dtype=float)
        if np.isnan(values).any():
            raise ValueError("y contains NaN.")
        return as_grid(values, n)


def _mean(distribution: Conditional, margin: Margin, n: int) -> Array:
    """Return the response's (n,) means: a sum over its values, or else over its quantiles."""
    if len(margin.atoms):
        cumulative = distribution.cdf(np.tile(margin.cdf(margin.atoms), (n, 1)))
        return np.diff(cumulative, prepend=0) @ margin.atoms
    quantiles = margin.quantile(distribution.quantile(np.tile(ndtr(_SCORES), (n, 1))))
    return np.average(quantiles, axis=1, weights=np.exp(-(_SCORES**2) / 2))


class _Path(NamedTuple):
    """A D-vine that grows at its far end."""

    columns: tuple[int, ...]
    given_right: tuple[Intervals, ...]  # Each variable, given all that follow it.
    edges: Edges
    scores: tuple[tuple[float, float, float], ...]  # Each covariate's loglik, size and gain.

    def extended(self, column: int, values: Intervals, chooser: FamilyChooser) -> "_Path":
        """Join one more variable to each of those there, from the nearest to the response."""
        given_right = list(self.given_right)
        given_left = values
        edges = [self.edges]
        for tree, position in enumerate(reversed(range(len(given_right)))):
            fits = candidates_for(chooser, tree + 1, given_right[position], given_left, None)
            edge = fits.chosen()
            if len(edge):
                both = conditioned_pair(edge, given_right[position], given_left)
                given_right[position], given_left = both
                edges.append(edge.shifted(position))
        best = fits.score[0].argmin()
        score = (
            float(fits.loglik[0, best]),
            float(edge.n_params.sum()),
            0 - float(fits.score[0, best]),
        )
        columns = (*self.columns, column)
        return _Path(columns, (*given_right, values), Edges.join(edges), (*self.scores, score))

    @property
    def gain(self) -> float:
        """What the last covariate added."""
        return self.scores[-1][2]


def _select(data: Intervals, chooser: FamilyChooser, fixed: list[int] | None) -> _Path:
    """Grow the path from column 0 of (n, d) data: through `fixed`, or while any column gains."""
    path = _Path((0,), (data[:, 0],), Edges.join([]), ())
    if fixed is not None:
        for column in fixed:
            path = path.extended(column, data[:, column], chooser)
        return path
    while others := [j for j in range(data.high.shape[1]) if j not in path.columns]:
        best = max((path.extended(j, data[:, j], chooser) for j in others), key=lambda p: p.gain)
        if best.gain <= 0:
            break
        path = best
    return path
