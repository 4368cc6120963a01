"""How close a knockoff draw is to being a valid one.

Valid knockoffs can trade places with their variables, in any set of columns, without changing the
joint distribution. Write each pair as a sum and a difference: a swap leaves the sum alone and
negates the difference. So, for valid knockoffs of independent rows, the sign of every difference
is a fair coin of its own, and all of these have mean zero:

    difference_j                    else the knockoff is shifted
    difference_j * sum_k            else the knockoffs spread or correlate unlike the variables
    difference_j * difference_k     else corr(X_j, knockoff_k) is not corr(X_j, X_k)

The swap test tosses those coins again, many times, and asks whether the real signs stand out.
"""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri
from scipy.stats import rankdata

from dvine.common.alignment import require_aligned
from dvine.common.arrays import WIDE, Array
from dvine.common.scaling import standardised
from dvine.common.validation import (
    Seed,
    as_count,
    as_generator,
    as_matrix,
    column_names,
    names_or_default,
)

# The part of a wide table that is checked.
_RUNS = 50
_RUN_LENGTH = 10


@dataclass(frozen=True, eq=False, repr=False)
class Diagnosis:
    """The result of `diagnose`. Print it for a summary.

    Attributes
    ----------
    names : tuple of str
    margin_distance : ndarray of shape (p,)
        The Kolmogorov-Smirnov distance between each column and its knockoff.
    correlation_gap : ndarray of shape (p, p)
        ``corr(X_j, knockoff_k) - corr(X_j, X_k)`` at ``[j, k]``, and 0 on the diagonal.
    own_correlation : ndarray of shape (p,)
        ``corr(X_j, knockoff_j)``. Near 1, variable j can hardly be selected.
    p_value : float
        Of the swap test. A small value shows that the knockoffs are not exact.
    n_unchecked : int
        The variables of a wide table that were left out. The p above counts only the others.
    """

    names: tuple[str, ...]
    margin_distance: Array
    correlation_gap: Array
    own_correlation: Array
    p_value: float
    n_unchecked: int = field(default=0, kw_only=True)

    def worst_pairs(self, count: int = 5) -> list[tuple[str, str, float]]:
        """List the largest correlation gaps.

        Parameters
        ----------
        count : int, default 5

        Returns
        -------
        list of (variable, the other variable whose knockoff it is compared with, gap)
        """
        rows, columns = np.nonzero(~np.eye(len(self.names), dtype=bool))
        gaps = self.correlation_gap[rows, columns]
        worst = np.argsort(-np.abs(gaps), kind="stable")[: as_count(count, "count")]
        return [(self.names[rows[i]], self.names[columns[i]], float(gaps[i])) for i in worst]

    def __repr__(self) -> str:
        return self.describe()

    def describe(self, *, moments_only: bool = False) -> str:
        """Return the summary.

        Parameters
        ----------
        moments_only : bool, default False
            Leave out the swap test and the margins: for knockoffs that are meant to match only
            means and covariances.
        """

        def spread(values: Array) -> str:
            j = values.argmax()
            return f"mean {values.mean():.2f}, largest {values[j]:.2f} ({self.names[j]})"

        verdict = "no evidence of a fault"
        if self.p_value <= 0.05:
            verdict = "not exchangeable: these knockoffs are approximate"
        lines = []
        if not moments_only:
            lines.append(f"Swap test: p = {self.p_value:.3g}, {verdict}")
            lines.append(f"Distance between margins: {spread(self.margin_distance)}")
        lines.append(f"Correlation with own knockoff: {spread(self.own_correlation)}")
        if self.n_unchecked:
            p = len(self.names)
            lines.insert(0, f"Checked {p:,} of {p + self.n_unchecked:,} variables, evenly spread")
        pairs = self.worst_pairs()
        if pairs:
            lines.append("Largest correlation gaps:")
            lines += [f"  {gap:+.2f}  {j} with the knockoff of {k}" for j, k, gap in pairs]
        return "\n".join(lines)


def diagnose(
    X: ArrayLike, X_knockoff: ArrayLike, *, n_swaps: int = 199, random_state: Seed = 0
) -> Diagnosis:
    """Check one knockoff draw against the variables it imitates.

    The check compares every two variables. So of more than 2,000 it takes 500: evenly spread runs
    of ten neighbours. To check others, pass their columns alone.

    Parameters
    ----------
    X, X_knockoff : array_like of shape (n, p)
        Matching rows and columns. The variables' names come from `X`, if it is a frame.
    n_swaps : int, default 199
        Random swaps, a million at most. The smallest possible p-value is ``1 / (n_swaps + 1)``.
    random_state : int, Generator or None, default 0

    Returns
    -------
    Diagnosis

    Examples
    --------
    Shuffled rows keep every margin, but they are not knockoffs of correlated columns:

    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(200, 5)).cumsum(axis=1)
    >>> report = diagnose(X, rng.permutation(X))
    >>> float(report.margin_distance.max()), report.p_value
    (0.0, 0.005)
    """
    data = as_matrix(X, min_rows=2)
    copy = as_matrix(X_knockoff, "X_knockoff")
    if copy.shape != data.shape:
        raise ValueError(f"X has shape {data.shape}, but X_knockoff has shape {copy.shape}.")
    require_aligned({"X": X, "X_knockoff": X_knockoff})
    n, p = data.shape
    names = names_or_default(column_names(X), p)
    if p > WIDE:
        starts = np.linspace(0, p - _RUN_LENGTH, _RUNS).astype(np.int64)
        checked = (starts[:, None] + np.arange(_RUN_LENGTH)).ravel()
        data = data.take(checked, axis=1)
        copy = copy.take(checked, axis=1)
        names = tuple(names[j] for j in checked)
    n_swaps = as_count(n_swaps, "n_swaps", 1, limit=1_000_000)

    Z = standardised(data)
    Z_copy = standardised(copy)
    gap = Z.T @ (Z_copy - Z) / n
    np.fill_diagonal(gap, 0.0)
    own_correlation = np.where((data == copy).all(axis=0), 1.0, np.mean(Z * Z_copy, axis=0))
    return Diagnosis(
        names=names,
        margin_distance=np.array([_distance(a, b) for a, b in zip(data.T, copy.T, strict=True)]),
        correlation_gap=gap,
        own_correlation=own_correlation.clip(-1, 1),
        p_value=_swap_test(data, copy, n_swaps, as_generator(random_state)),
        n_unchecked=p - len(names),
    )


def _distance(first: Array, second: Array) -> float:
    """Return the largest difference between the empirical cdfs of two samples of one size."""
    pooled = np.concatenate([first, second])
    a, b = (np.searchsorted(np.sort(sample), pooled, "right") for sample in (first, second))
    return float(np.abs(a - b).max() / first.size)


def _swap_test(data: Array, copy: Array, n_swaps: int, rng: np.random.Generator) -> float:
    # Ranks within the pooled column tame heavy tails, and no swap changes them.
    n = len(data)
    scores = ndtri(rankdata(np.vstack([data, copy]), axis=0) / (2 * n + 1))
    total = scores[:n] + scores[n:]
    difference = scores[:n] - scores[n:]
    total -= total.mean(axis=0)

    def weights(partner: Array) -> Array:
        variance = difference.T**2 @ partner**2  # Of a sum of products, over the coin tosses.
        return np.divide(1, variance, out=np.zeros_like(variance), where=variance > 0)

    ones = np.ones((n, 1))
    shift_weights = weights(ones)
    total_weights = weights(total)
    cross_weights = weights(difference)
    np.fill_diagonal(cross_weights, 0.0)

    def evidence(signed: Array) -> list[float]:
        """Sum the squared z-scores, for many small faults, and take the largest, for a few."""
        squares = [
            (signed.T @ ones) ** 2 * shift_weights,
            (signed.T @ total) ** 2 * total_weights,
            (signed.T @ signed) ** 2 * cross_weights,
        ]
        return [summary(z2) for z2 in squares for summary in (np.sum, np.max)]

    tosses = (1 - 2 * rng.integers(2, size=data.shape, dtype=np.int8) for _ in range(n_swaps))
    table = np.array([evidence(difference), *(evidence(difference * signs) for signs in tosses)])
    # The real signs are treated exactly like the tossed ones, which makes the p-value exact.
    # Single precision lets equal evidence tie in spite of rounding.
    table = table.astype(np.float32).astype(np.float64)
    surprise = standardised(table).max(axis=1)
    return float(np.mean(surprise >= surprise[0]))
