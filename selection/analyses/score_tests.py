"""Score tests: of each variable alone, and of whether any variable tells anything about y.

Fit y to the covariates alone, and let r be the residuals. Take the covariates out of a column x
too. If x adds nothing, then Σ x r has the mean 0, and

    z = Σ x r / √variance

is about standard normal. All p tests are a few matrix products.

There are two estimates of that variance. The model's, Σ x² Σ r² / n, is too small where some rows
are noisier than others. The robust one, Σ (x r)², is too small where both x and r are skewed, as a
rare mutation and a rare class are: when the two never meet, every product is small. So the larger
is taken. A factor, or a response of several classes, has several sums and a χ² in place of z².

The global test has two statistics. The largest χ² finds one strong variable, and the sum of them
all finds many weak ones (Goeman and others, 2004). Both are compared with their values for
resampled residuals, and the smaller of their two p-values is compared with its own such values.

There are two ways to resample, and again each can fail. Random signs keep the noisy rows, but take
the residuals to be symmetric. Shuffles keep the skew, but take all rows to be equally noisy. The
larger of the two p-values is valid if either is.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import chdtrc
from scipy.stats import rankdata

from dvine.common.arrays import Array, Indices, stripes
from dvine.common.scaling import standardised
from dvine.numerics.threads import blocks
from knockoffs.gaussian.noise import random_signs
from selection.adjustment import adjusted

N_RESAMPLES = 499
_CELLS_AT_ONCE = 2**19
_NEGLIGIBLE = 1e-10  # Of a variance.


class ScoreTests(NamedTuple):
    """The p-values of q variables, and that of all together."""

    p_values: Array
    global_p: float


class _Batch(NamedTuple):
    """The k variables that have d columns each. The residuals have m."""

    variables: Indices
    columns: NDArray[np.float32]  # (k, d, n): uncorrelated, with the variance 1.
    whitening: Array  # (k, d m, d m): it makes a variable's sums independent and standard.
    freedom: Indices  # (k,)

    def chi_squares(self, residuals: Array) -> Array:
        """Return (k, b) statistics, for b sets of residuals: (n, m, b)."""
        k, d, n = self.columns.shape
        sums = self.columns.reshape(k * d, n) @ residuals.reshape(n, -1).astype(np.float32)
        z = np.einsum("...ij,...jb->...ib", self.whitening, sums.reshape(k, -1, residuals.shape[2]))
        return np.einsum("kib,kib->kb", z, z)


def score_tests(
    columns: Array, owner: Indices, residuals: Array, basis: Array, rng: np.random.Generator
) -> ScoreTests:
    """Test (n, c) columns, each of the variable `owner`, against (n, m) residuals."""
    n = len(columns)
    residuals = _whitened(adjusted(residuals, basis).T).T
    widths = np.bincount(owner)
    batches = [
        _batch(np.flatnonzero(widths == d), columns[:, widths[owner] == d], residuals, basis)
        for d in np.unique(widths)
    ]
    p_values = np.empty(len(widths))
    for batch in batches:
        observed = batch.chi_squares(residuals[:, :, None])[:, 0]
        p_values[batch.variables] = chdtrc(batch.freedom, observed)

    def with_signs(count: int) -> Array:
        return residuals[:, :, None] * random_signs((n, 1, count), rng)

    def shuffled(count: int) -> Array:
        return np.stack([rng.permutation(residuals) for _ in range(count)], axis=2)

    # A shuffle would change the robust variances, so that test takes the model's.
    plain = [
        batch._replace(whitening=np.eye(batch.whitening.shape[1]) / n**0.5) for batch in batches
    ]
    by_signs = _global_p(batches, residuals, basis, with_signs)
    by_shuffles = _global_p(plain, residuals, basis, shuffled)
    return ScoreTests(p_values, max(by_signs, by_shuffles))


def _batch(variables: Indices, columns: Array, residuals: Array, basis: Array) -> _Batch:
    n, m = residuals.shape
    k = len(variables)
    d = columns.shape[1] // k
    by_variable = columns.reshape(n, k, d)
    white = np.empty((k, d, n), np.float32)
    robust = np.empty((k, d * m, d * m))
    for part in stripes(n * d * m, k):
        rest = adjusted(by_variable[:, part].reshape(n, -1), basis)
        white[part] = _whitened(rest.T.reshape(-1, d, n))
        products = (white[part, :, None] * residuals.T).reshape(-1, d * m, n)
        robust[part] = products @ products.mT

    # In each direction take the larger variance. With these columns, the model's is n.
    variances, directions = np.linalg.eigh(robust)
    kept = 1 - (basis.shape[1] + 1) / n  # The fit took the rest of the residuals' variance.
    whitening = directions.mT * np.sqrt(kept / np.maximum(variances, n))[:, :, None]
    freedom = white.any(axis=2).sum(axis=1) * residuals.any(axis=0).sum()
    return _Batch(variables, white, whitening, np.maximum(freedom, 1))


def _whitened(rows: Array) -> Array:
    """Make (..., d, n) rows centred, uncorrelated and of variance 1. A redundant one becomes 0."""
    centred = rows - rows[..., :1]  # Exactly 0 for a constant.
    centred -= centred.mean(axis=-1, keepdims=True)
    variances, directions = np.linalg.eigh(centred @ centred.mT / rows.shape[-1])
    is_needed = variances > _NEGLIGIBLE * variances[..., -1:]
    scales = np.where(is_needed, variances, np.inf) ** -0.5
    return scales[..., None] * (directions.mT @ centred)


def _global_p(
    batches: list[_Batch], residuals: Array, basis: Array, resample: Callable[[int], Array]
) -> float:
    """Compare the observed statistics with those of ``resample(b)``: b new sets of residuals."""
    n, m = residuals.shape
    statistics = [_global_statistics(batches, residuals[:, :, None])]
    longest = max(n, *(len(batch.variables) for batch in batches))
    for part in blocks(N_RESAMPLES, _CELLS_AT_ONCE // (longest * m)):
        # Like the real residuals, these may have no part along the null model. In a wide table
        # the sum of the χ² varies so little that even that small part would decide the test.
        drawn = resample(part.stop - part.start).reshape(n, -1)
        rest = standardised(adjusted(drawn, basis))
        statistics.append(_global_statistics(batches, rest.reshape(n, m, -1)))
    # A statistic's rank from the top is its p-value, times their number. The observed come first.
    best_ranks = rankdata(-np.hstack(statistics), method="max", axis=1).min(axis=0)
    return float(np.mean(best_ranks <= best_ranks[0]))


def _global_statistics(batches: list[_Batch], residuals: Array) -> Array:
    """Return minus the smallest p-value, and the sum of the χ², for b sets of residuals: (2, b)."""
    smallest_p = np.ones(residuals.shape[2])
    total = np.zeros(residuals.shape[2])
    for batch in batches:
        chi_squares = batch.chi_squares(residuals)
        for freedom in np.unique(batch.freedom):
            largest = chi_squares[batch.freedom == freedom].max(axis=0)
            smallest_p = np.minimum(smallest_p, chdtrc(freedom, largest))
        total += chi_squares.sum(axis=0)
    return np.array([-smallest_p, total])
