"""Choosing the pair copula of one edge whose data are intervals, and may have gaps.

The candidates, the screen and the optimiser are those of `dvine.fitting`. The screen's statistics
are sums of a(u) b(v); for an interval, the score of the true likelihood is the mean of a or b over
it, and has less variance.

The kernel estimate needs points. They are drawn inside the intervals from the current estimate,
which is then made anew: a stochastic EM algorithm, with a fixed seed.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.special import ndtri, xlogy

from dvine.common.arrays import Array, Indices
from dvine.discrete.intervals import Intervals
from dvine.discrete.pair import IntervalPair
from dvine.engine.edges import Edges
from dvine.engine.scales import clip_unit, from_uniform, require_both
from dvine.families import GAUSSIAN, INDEP, N_PARAMS, TLL
from dvine.fitting.batched import fit_pairs
from dvine.fitting.family_choice import CandidateFits, FamilyChooser
from dvine.fitting.kernel_density import fit_tll
from dvine.fitting.likelihood import parameter_at
from dvine.fitting.screen import Evidence
from dvine.fitting.trees import Tree

FEWEST_ROWS = 10  # An edge with fewer complete rows is independent.
_EM_ROUNDS = 4
_GIBBS_SWEEPS = 3


def candidates_for(
    chooser: FamilyChooser, number: int, u: Intervals, v: Intervals, weights: Array | None
) -> CandidateFits:
    """Fit the candidates of one edge of tree `number`, on its complete rows."""
    complete = u.is_present & v.is_present
    u = u[complete]
    v = v[complete]
    weights = None if weights is None else weights[complete]
    n = len(u) if weights is None else weights.sum()
    if n < FEWEST_ROWS or np.ptp(u.high) == 0 or np.ptp(v.high) == 0:
        nothing = np.full((1, 3, max(len(u), 1)), np.nan)
        tree = Tree(number, _ONLY, _ONLY, nothing, nothing)
        return replace(chooser, codes=(INDEP,)).candidates(tree)
    tree = Tree(number, _ONLY, _ONLY, _scores(u, weights), _scores(v, weights), weights)
    if not (u.is_wide.any() or v.is_wide.any()):
        return chooser.candidates(tree)
    return _IntervalChooser.like(chooser, _Sample(u, v, tree.row_weights)).candidates(tree)


_ONLY = np.array([0])


def _scores(column: Intervals, weights: Array | None) -> Array:
    """Return (1, 3, n) the mean of z, log(u) and log(1 - u) over each interval, standardised."""
    scores = from_uniform(column.middle[None])
    require_both(scores)
    wide = column.is_wide
    if wide.any():
        ends = np.array([column.low[wide], column.high[wide]])
        normal = np.exp(-(ndtri(ends) ** 2) / 2) / np.sqrt(2 * np.pi)
        integrals = np.array([-normal, xlogy(ends, ends) - ends, -xlogy(1 - ends, 1 - ends) - ends])
        scores[0][:, wide] = (integrals[:, 1] - integrals[:, 0]) / column.width[wide]
        means = np.array([[0.0], [-1.0], [-1.0]])  # Those of a uniform.
        variances = np.average((scores[0] - means) ** 2, axis=1, weights=weights, keepdims=True)
        scores[0] = means + (scores[0] - means) / np.sqrt(variances)
    return scores


@dataclass(frozen=True)
class _Sample:
    """The n complete rows of an edge."""

    u: Intervals
    v: Intervals
    weights: Array

    @cached_property
    def distinct(self) -> Self:
        """Each row once, with the weight of all its copies. Two 0/1 columns leave four."""
        table = np.column_stack([self.u.low, self.u.high, self.v.low, self.v.high])
        _, first, copy_of = np.unique(table, axis=0, return_index=True, return_inverse=True)
        weights = np.bincount(copy_of.ravel(), self.weights).astype(float)
        return type(self)(self.u[first], self.v[first], weights)

    def loglik(self, edge: Edges) -> float:
        """Return the log-likelihood of a pair copula."""
        rows = self.distinct
        return float(rows.weights @ IntervalPair(edge).log_factor(rows.u, rows.v))

    def fit(self, code: int, rotation: int, start: Array, min_loglik: float) -> tuple[Edges, float]:
        """Maximise one candidate's likelihood, as `dvine.fitting.likelihood.fit_pair` does."""

        def edge_at(point: Array) -> Edges:
            params = [parameter_at(code, i, x) for i, x in enumerate(point)]
            return Edges.of(0, [0], code, rotation, [params])

        def log_likelihoods(_: Indices, points: Array) -> Array:
            return np.array([[self.loglik(edge_at(point)) for point in points[0]]])

        starts = start[None, : N_PARAMS[code]].copy()
        points, logliks = fit_pairs(log_likelihoods, code, starts, np.array([min_loglik]))
        return edge_at(points[0]), float(logliks[0])

    def gaussian(self, correlation: float) -> Edges:
        """Fit the Gaussian copula, from the correlation of the scores."""
        return self.fit(GAUSSIAN, 0, np.arctanh([np.clip(correlation, -0.9, 0.9)]), -np.inf)[0]

    def latent(self, edge: Edges, rng: np.random.Generator) -> tuple[Array, Array]:
        """Draw a point in each row's rectangle from a pair copula, by Gibbs sampling."""
        pair = IntervalPair(edge)

        def draw(swap: bool, given: Array, value: Intervals) -> Array:
            allowed = pair.condition(swap, Intervals.points(given), value)
            w = allowed.low + rng.random(len(value)) * allowed.width
            return pair.quantile(swap, Intervals.points(given), w).clip(value.low, value.high)

        u = self.u.middle
        for _ in range(_GIBBS_SWEEPS):
            v = draw(False, u, self.v)
            u = draw(True, v, self.u)
        return clip_unit(u), clip_unit(v)


@dataclass(frozen=True)
class _IntervalChooser(FamilyChooser):
    """The settings of a fit, for the one edge whose rows are `sample`."""

    sample: _Sample = field(kw_only=True)

    @classmethod
    def like(cls, chooser: FamilyChooser, sample: _Sample) -> Self:
        settings = chooser.codes, chooser.criterion, chooser.rotations, chooser.screen
        return cls(*settings, sample=sample)

    def _fit_parametric(self, fits: CandidateFits) -> None:
        penalty = fits.penalty[0]
        evidence = Evidence.of(fits.tree)
        is_tried = self._worth_trying(evidence, (penalty - fits.score.min()) / 2)[0]
        if not is_tried.any():
            return
        rho = self.sample.gaussian(evidence.correlation[0]).params[:, 0]
        starts = self._candidates.starting_points(rho)[0]
        may_abandon = self._candidates.predictable & self.screen
        for c in np.flatnonzero(is_tried):
            min_loglik = (penalty[c] - fits.score.min()) / 2 if may_abandon[c] else -np.inf
            edge, loglik = self.sample.fit(fits.code[c], fits.rotation[c], starts[c], min_loglik)
            fits.params[0, c] = edge.params[0]
            fits.loglik[0, c] = loglik

    def _fit_kernel(self, fits: CandidateFits, c: int) -> None:
        tree = fits.tree
        rng = np.random.default_rng(0)
        edge = self.sample.gaussian(Evidence.of(tree).correlation[0])
        for _ in range(_EM_ROUNDS):
            u, v = self.sample.latent(edge, rng)
            grids, n_params, _ = fit_tll(u[None], v[None], tree.weights)
            edge = Edges.of(0, [0], TLL, 0, [n_params], grids)
        fits.grid[0] = grids[0]
        fits.params[0, c] = edge.params[0]
        fits.loglik[0, c] = self.sample.loglik(edge)
        fits.penalty[0, c] = self.criterion.penalty(n_params[0], True, tree.n, tree.number)
