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

from dvine.common.arrays import Array, Floats, Indices
from dvine.common.scaling import z_scores
from knockoffs.gaussian.normal import ShrunkNormal
from knockoffs.layout import Indicators, Layout


class _Factor(NamedTuple):
    rows: slice  # Its model columns, within the block
    whiten: Array  # From those to independent standard normal innovations
    targets: Array  # (columns, levels): each level's indicators, whitened
    log_odds: Array  # (levels, 1): the terms that do not depend on the row
    least: Floats = 0.0  # (levels, 1): each level's lowest probability, before rescaling


class _Block(NamedTuple):
    columns: Indices
    pull: Array  # C; in a `BlockSweep`, C Θ[g]
    root: Array  # The lower Cholesky factor of C
    factors: list[_Factor]

    def drawn(self, mean: Array, rng: np.random.Generator) -> Array:
        """Draw the block's columns, (g, n), given their `mean` under the normal model."""
        root, n, done = self.root, mean.shape[1], 0
        for rows, whiten, targets, log_odds, least in self.factors:
            expected = whiten @ mean[rows]
            odds = log_odds + targets.T @ expected
            odds = np.exp(odds - odds.max(axis=0))
            steps = np.maximum(odds, least * odds.sum(axis=0)).cumsum(axis=0)
            level = np.sum(steps[:-1] <= rng.random(n) * steps[-1], axis=0)
            mean = mean + root[:, rows] @ (targets.take(level, axis=1) - expected)
            done = rows.stop
        return mean + root[:, done:] @ rng.standard_normal((len(mean) - done, n))


def block_members(layout: Layout) -> list[Indices]:
    """List the variables of each block that is redrawn, the factors first."""
    order = np.lexsort((layout.levels == 0, layout.groups))
    order = order[~layout.given[order]]
    return np.split(order, np.unique(layout.groups[order], return_index=True)[1])[1:]


def block_of(members: Indices, indicators: Indicators, model: ShrunkNormal) -> _Block:
    """Work out the distribution of some variables, given all the others."""
    own = [np.arange(*np.searchsorted(indicators.owner, [j, j + 1])) for j in members]
    columns = np.concatenate(own)
    covariance = inv(model.precision_of(columns))
    root, factors, start = cholesky(covariance, lower=True), [], 0
    for its_columns, levels in zip(own, indicators.levels[members], strict=True):
        rows = slice(start, start := start + len(its_columns))
        if levels:
            factors.append(_factor(model, its_columns, levels, rows, root))
    return _Block(columns, covariance, root, factors)


def _factor(
    model: ShrunkNormal, columns: Indices, levels: int, rows: slice, root: Array
) -> _Factor:
    mean, whiten = model.mean[columns], inv(root[rows, rows])
    patterns = Indicators([levels]).expand(np.arange(float(levels))[:, None])
    d = z_scores(patterns, mean, model.scale[columns]).T
    alone = np.sum(d * np.linalg.solve(model.correlation_of(columns), d), axis=0)
    shares, targets = mean if levels > 2 else np.append(1 - mean, mean), whiten @ d
    with np.errstate(divide="ignore"):  # A level that the fit never saw is never drawn.
        log_odds = np.log(shares.clip(0)) + (alone - np.sum(targets**2, axis=0)) / 2
    return _Factor(rows, whiten, targets, log_odds[:, None], model.doubt * shares[:, None])


class BlockSweep:
    """A normal model of the model columns of a `layout`, cut into its blocks."""

    def __init__(self, layout: Layout, model: ShrunkNormal, precision: Array) -> None:
        self._mean, self._scale, indicators = model.mean, model.scale, Indicators(layout.levels)
        blocks = (block_of(members, indicators, model) for members in block_members(layout))
        self._blocks = [own._replace(pull=own.pull @ precision[own.columns]) for own in blocks]

    def sweep(self, X: Array, rng: np.random.Generator) -> Array:
        """Redraw the blocks of (n, m) model columns, in a random order."""
        Z = np.ascontiguousarray(z_scores(X, self._mean, self._scale).T)
        for number in rng.permutation(len(self._blocks)):
            block = self._blocks[number]
            Z[block.columns] = block.drawn(Z[block.columns] - block.pull @ Z, rng)
        return self._mean + self._scale * Z.T
