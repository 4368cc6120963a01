"""The sweep by blocks: for groups of variables, for factors, and past columns that are given.

A block g is a group, or a variable on its own. Given the rest of the standardised row z, it is

    Normal(z[g] - C Θ[g] · z,  C),    where C is the inverse of Θ[g, g].

Redrawing a whole group at once frees its knockoffs from having to imitate how its members differ,
which is what makes near-identical variables so hard to select one by one.

A factor cannot be drawn from a normal distribution: it must be one of its levels. With d the
indicators of a level, Bayes's rule gives that level the odds

    share of the level * normal density of d given the rest / normal density of d alone.

That is linear discriminant analysis, with the shrunk covariance of the whole model. In a group the
factors go first, and each member is drawn given those before it.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import cholesky, inv

from dvine.common.arrays import Array, Indices
from dvine.common.scaling import z_scores
from knockoffs.layout import Indicators, Layout


class _Factor(NamedTuple):
    rows: slice  # Its model columns, within the block
    whiten: Array  # From those to independent standard normal innovations
    targets: Array  # (columns, levels): each level's indicators, whitened
    log_odds: Array  # (levels, 1): the terms that do not depend on the row


class _Block(NamedTuple):
    columns: Indices
    pull: Array  # C Θ[g]
    root: Array  # The lower Cholesky factor of C
    factors: list[_Factor]


class BlockSweep:
    """A normal model of the model columns of a `layout`, cut into its blocks."""

    def __init__(
        self, layout: Layout, mean: Array, scale: Array, correlation: Array, precision: Array
    ) -> None:
        self._mean, self._scale, self._correlation = mean, scale, correlation
        self._blocks, owner = [], Indicators(layout.levels).owner
        for group in np.unique(layout.groups[~layout.given]):
            members = np.flatnonzero((layout.groups == group) & ~layout.given)
            members = members[np.argsort(layout.levels[members] == 0, kind="stable")]
            own = [np.flatnonzero(owner == j) for j in members]
            columns = np.concatenate(own)
            covariance = inv(precision[np.ix_(columns, columns)])
            root, factors, start = cholesky(covariance, lower=True), [], 0
            for indicators, levels in zip(own, layout.levels[members], strict=True):
                rows = slice(start, start := start + len(indicators))
                if levels:
                    factors.append(self._factor(indicators, levels, rows, root))
            self._blocks.append(_Block(columns, covariance @ precision[columns], root, factors))

    def _factor(self, columns: Indices, levels: int, rows: slice, root: Array) -> _Factor:
        mean, whiten = self._mean[columns], inv(root[rows, rows])
        patterns = Indicators([levels]).expand(np.arange(float(levels))[:, None])
        d = z_scores(patterns, mean, self._scale[columns]).T
        alone = np.sum(d * np.linalg.solve(self._correlation[np.ix_(columns, columns)], d), axis=0)
        shares, targets = mean if levels > 2 else np.append(1 - mean, mean), whiten @ d
        with np.errstate(divide="ignore"):  # A level that the fit never saw is never drawn.
            log_odds = np.log(shares.clip(0)) + (alone - np.sum(targets**2, axis=0)) / 2
        return _Factor(rows, whiten, targets, log_odds[:, None])

    def sweep(self, X: Array, rng: np.random.Generator) -> Array:
        """Redraw the blocks of (n, m) model columns, in a random order."""
        Z = np.ascontiguousarray(z_scores(X, self._mean, self._scale).T)
        for number in rng.permutation(len(self._blocks)):
            columns, pull, root, factors = self._blocks[number]
            drawn, done = Z[columns] - pull @ Z, 0
            for rows, whiten, targets, log_odds in factors:
                expected = whiten @ drawn[rows]
                odds = log_odds + targets.T @ expected
                steps = np.exp(odds - odds.max(axis=0)).cumsum(axis=0)
                level = np.sum(steps[:-1] <= rng.random(len(X)) * steps[-1], axis=0)
                drawn += root[:, rows] @ (targets.take(level, axis=1) - expected)
                done = rows.stop
            Z[columns] = drawn + root[:, done:] @ rng.standard_normal((len(columns) - done, len(X)))
        return self._mean + self._scale * Z.T
