"""The sweep sampler: redraw each column in turn, given the current row.

Let z be a standardised row, and Θ the inverse of the correlation matrix. In a random order, replace

    z[j]  by  Normal(z[j] - Θ[j] · z / Θ[j, j],  1 / Θ[j, j]),

its distribution given the other columns, be they already replaced or not yet. That is one Gibbs
sweep, and it is the dense ring of `knockoffs.vine` with Gaussian pairs. A ring treats the columns
before and after a variable differently; a new order for each draw evens that out.

The noise is not normal, though. A real null column has outliers, and is larger in the rows where y
is noisier, so by chance it fits y better than normal noise ever could. Each cell therefore gets the
residual that it had before the sweep, with a random sign: the wild bootstrap (Wu, 1986).

A linear statistic sees only covariances, in the columns' own units. So the sweep works in those
units, also for 0/1 columns and counts, whose knockoffs are then real numbers.

Strongly skewed columns depend on each other along curves, which such knockoffs do not follow, and
a curved response then finds the difference. The same sweep on normal scores follows the curves,
but misses some of the covariances. Where the scores predict the columns clearly better, half of the
draws use them, and a null variable has to beat both kinds of knockoff.

The steps themselves are in `full_rank`, and for wide tables in `components`.
"""

import copy
import math
from typing import Any, Self, cast

import numpy as np
from numpy.typing import ArrayLike

from dvine.border import Margins
from dvine.common.arrays import Array, Indices
from dvine.common.imports import on_first_use
from dvine.common.validation import Seed
from knockoffs.base import Sampler
from knockoffs.gaussian.components import N_COMPONENTS, ComponentModel, is_wide
from knockoffs.gaussian.full_rank import FullRankModel
from knockoffs.gaussian.low_rank import LowRankModel
from knockoffs.gaussian.normal import NormalModel
from knockoffs.gaussian.scores import ScoreScale, ScoreSweep, scores_predict_better
from knockoffs.layout import Indicators, Layout
from knockoffs.limits import TableSize, check_swept_size

_WIDE_SAMPLE = 500  # So many measurements of a wide table show whether it needs normal scores.

# The pickles of releases 0.2 and 0.3 look for these classes here.
__getattr__ = on_first_use(
    __name__,
    {
        "_Model": "knockoffs.gaussian.full_rank:FullRankModel",
        "_ScoreScale": "knockoffs.gaussian.scores:ScoreScale",
    },
)


class SweepKnockoffs(Sampler):
    """Tight, approximate knockoffs from one Gibbs sweep of a Gaussian model, in a random order.

    Each cell's noise is its own residual with a random sign, so the knockoffs keep a table's
    outliers and its noisy rows. It takes discrete columns, whose knockoffs are real numbers. With
    at least 200 measurements, and twice as many as rows, the model is a few principal components
    and a sparse remainder, and a draw's time and memory grow only in proportion to the columns.

    Parameters
    ----------
    margins : {"auto", "normal", "mixed"}, default "auto"
        "normal" works on the standardised columns. With "mixed", half of the draws work on normal
        scores instead, and return to each column's own distribution. "auto" is "mixed" where the
        scores predict the columns clearly better, as they do for strongly skewed ones.
    levels : array_like of int, shape (p,), optional
        For a factor, its number of levels L; its column holds the codes 0 to L - 1, and so does
        its knockoff. 0 for a measurement.
    groups : array_like of int, shape (p,), optional
        Columns with the same number are redrawn together. Such knockoffs are valid only for
        selecting whole groups.
    given : array_like of bool, shape (p,), optional
        Columns that the others are drawn given. They are returned as they are.
    random_state : int, Generator or None, default None

    Attributes
    ----------
    margins_ : {"normal", "mixed"}

    Examples
    --------
    >>> X = np.random.default_rng(0).normal(size=(200, 5)).cumsum(axis=1)
    >>> sampler = SweepKnockoffs().fit(X)
    >>> sampler.sample(X, random_state=0).shape, sampler.margins_
    ((200, 5), 'normal')
    """

    # A pickle of release 0.2 has none of these.
    levels: ArrayLike | None = None
    groups: ArrayLike | None = None
    given: ArrayLike | None = None

    _exchanges_residuals = False

    def __init__(
        self,
        *,
        margins: str = "auto",
        levels: ArrayLike | None = None,
        groups: ArrayLike | None = None,
        given: ArrayLike | None = None,
        random_state: Seed = None,
    ) -> None:
        self.margins = margins
        self.levels = levels
        self.groups = groups
        self.given = given
        self.random_state = random_state

    def describe(self) -> str:
        """Name the model in words, for a methods section."""
        units = "variables" if self.groups is None else "groups"
        model = getattr(self, "_plain", None)
        covariance = "a shrunk covariance"
        if isinstance(model, ComponentModel):
            covariance = f"up to {N_COMPONENTS} principal components and a sparse remainder"
        words = (
            f"a Gaussian model with {covariance}, each by one Gibbs sweep through the {units} in "
            "a random order"
        )
        if isinstance(model, ComponentModel) or getattr(model, "noise", None):
            words += ", with each row's residuals under random signs as the noise"
            if self._exchanges_residuals:
                words += ", after an exchange among equally noisy rows"
        if getattr(self, "margins_", None) == "mixed":
            words += ", half of them on normal scores"
        if np.any(self.levels):
            words += ", with factors redrawn by discriminant analysis"
        return words

    def _check_size(self, size: TableSize) -> None:
        check_swept_size(size)

    def _fit(self, X: Array, progress: bool) -> None:
        if self.margins not in ("auto", "normal", "mixed"):
            raise ValueError(f"margins must be 'auto', 'normal' or 'mixed', got {self.margins!r}.")
        self._layout = Layout.of(self, X.shape[1])
        columns = self._layout.expand(X)
        self._plain = self._fit_model(columns)
        self._on_scores: tuple[ScoreScale, NormalModel] | None = None
        if self._needs_scores(columns):
            scale = ScoreScale(Margins(columns))
            self._on_scores = scale, self._fit_model(scale.scores(columns))
        self._prepare_sweeps()

    def _fit_model(self, columns: Array) -> NormalModel:
        layout = self._layout
        given = layout.given[Indicators(layout.levels).owner]
        if is_wide(len(columns), int(layout.is_measurement.sum()), int(np.sum(~given))):
            return ComponentModel.of(columns, given, self._tie_breaker())
        return FullRankModel.of(columns).with_residual_noise(columns, layout)

    def _needs_scores(self, columns: Array) -> bool:
        measured = Indicators(self._layout.levels).starts[self._layout.is_measurement]
        if self.margins != "auto" or not len(measured):
            return self.margins == "mixed" and len(measured) > 0
        if isinstance(self._plain, ComponentModel):
            sample = measured[:: math.ceil(len(measured) / _WIDE_SAMPLE)]
            return scores_predict_better(columns[:, sample], np.arange(len(sample)))
        return scores_predict_better(columns, measured)

    def _prepare_sweeps(self) -> None:
        self.margins_ = "normal"
        self._sweeps = [self._plain.sweep_for(self._layout)]
        if self._on_scores is not None:
            scale, model = self._on_scores
            self.margins_ = "mixed"
            self._sweeps.append(ScoreSweep(scale, model.sweep_for(self._layout)))

    def _sample(self, X: Array, rng: np.random.Generator) -> Array:
        sweep = self._sweeps[0]
        if self.margins_ == "mixed" and rng.random() >= 0.5:
            sweep = self._sweeps[1]
        drawn = sweep.sweep(self._layout.expand(X), rng, self._exchanges_residuals)
        knockoff = Indicators(self._layout.levels).collapse(drawn)
        np.copyto(knockoff, X, where=self._layout.given)
        return knockoff

    def _for_curves(self) -> Self:
        if not self._layout.is_measurement.any():
            return self
        exchanging = copy.copy(self)
        exchanging._exchanges_residuals = True
        return exchanging

    def _regrouped(self, X: Array, groups: Indices) -> Self:
        other = copy.copy(self)
        other.groups = groups.tolist()
        other._fit_options = (self._fit_options or {}) | {"groups": other.groups}
        other._layout = self._layout._replace(groups=groups)
        if isinstance(self._plain, FullRankModel):  # Its noise is whitened within each group.
            columns = self._layout.expand(X)
            other._plain = self._plain.with_residual_noise(columns, other._layout)
            if self._on_scores is not None:
                scale, model = self._on_scores
                model = cast(FullRankModel, model)
                model = model.with_residual_noise(scale.scores(columns), other._layout)
                other._on_scores = scale, model
        other._prepare_sweeps()
        return other

    def _state(self) -> dict[str, Any]:
        state: dict[str, Any] = {"plain": self._plain.to_dict(), "scores": None, "margins": None}
        if self._on_scores is not None:
            scale, model = self._on_scores
            state |= {"scores": model.to_dict(), "margins": scale.margins.to_dict()}
        return state

    def _restore(self, state: dict[str, Any]) -> None:
        self._layout = Layout.of(self, self.n_features_in_)
        p = len(Indicators(self._layout.levels).owner)
        kind: type[NormalModel] = FullRankModel
        if "components" in state["plain"]:
            kind = ComponentModel
        elif "loadings" in state["plain"]:
            kind = LowRankModel
        self._plain = kind.from_dict(state["plain"], p)
        self._on_scores = None
        if state["scores"] is not None:
            margins = Margins.from_dict(state["margins"])
            if len(margins.sorted) != p:
                raise ValueError(f"it has {len(margins.sorted)} margins for {p} columns.")
            self._on_scores = ScoreScale(margins), kind.from_dict(state["scores"], p)
        self._prepare_sweeps()

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        if "n_features_in_" in state and "_sweeps" not in state:  # From release 0.2 or 0.3.
            self.__dict__.pop("_by_blocks", None)
            self._layout = state.get("_layout") or Layout.of(None, self.n_features_in_)
            self._prepare_sweeps()


def regrouped(sampler: SweepKnockoffs, X: Array, groups: Indices) -> SweepKnockoffs:
    """Return the sampler that a fit to the same rows `X` with these (p,) `groups` would give.

    The model of X does not depend on the groups, so it is not fitted again.
    """
    return sampler._regrouped(X, groups)
