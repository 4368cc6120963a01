"""Simulated data with a known truth, for planning and checking a study.

A design is a matrix of predictors and a response planted on it. The defaults are those of Román
Vásquez, Márquez Urbina, González Farías and Escarela (2025).

>>> X = t_chain(300, 100, nu=3, random_state=0)
>>> y, beta = linear_response(X, amplitude=8, random_state=1)
>>> int(np.count_nonzero(beta))
20
>>> power_and_fdp(beta > 0, beta)[1]
0.0

A response can be planted on any matrix, a real one included.
"""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special, stats
from scipy.integrate import cumulative_simpson
from scipy.interpolate import CubicSpline
from scipy.signal import lfilter

import dvine
from dvine.border import Margins, heavily_tied
from dvine.common.arrays import Array
from dvine.common.validation import Seed, as_count, as_generator, as_matrix

__all__ = [
    "VINE_FAMILIES",
    "FittedDVine",
    "gaussian_ar1",
    "linear_response",
    "logistic_response",
    "power_and_fdp",
    "t_chain",
    "truncated_dvine",
]

VINE_FAMILIES = ("clayton", "frank", "gumbel", "joe", "student", "bb1", "bb7")
_TAUS = 0.7 ** np.arange(1, 7)
_STUDENT_NU = 5.0
_MOST_FOR_INTERVALS = 40  # Columns.
# Tau does not fix two parameters, so these are the authors' own. BB7's last delta gives a tau of
# 0.38, not 0.12, but the published results were made with it.
_BB_PARAMETERS = {
    "bb1": [(1.34, 2.00), (1.10, 1.26), (0.80, 1.10), (0.51, 1.05), (0.25, 1.05), (0.20, 1.03)],
    "bb7": [(2.00, 4.50), (1.50, 1.45), (1.33, 0.70), (1.22, 0.40), (1.15, 0.24), (1.10, 1.14)],
}
_BALANCE_ATTEMPTS = 1000


def t_chain(
    n: int = 300, p: int = 100, *, nu: float = 3.0, rho: float = 0.8, random_state: Seed = None
) -> Array:
    """Simulate a Markov chain with Student t steps, scaled to variance 1.

    Parameters
    ----------
    n, p : int
        Rows and columns.
    nu : float, default 3
        Degrees of freedom, above 2.
    rho : float, default 0.8
        Correlation of neighbouring columns, in (-1, 1).
    random_state : int, Generator or None

    Returns
    -------
    ndarray of shape (n, p)
    """
    if not 2 < nu < np.inf:
        raise ValueError(f"nu must be finite and above 2, so that the variance exists; got {nu}.")
    steps = as_generator(random_state).standard_t(nu, _shape(n, p))
    return _chain(np.sqrt((nu - 2) / nu) * steps, rho)


def gaussian_ar1(
    n: int = 300, p: int = 100, *, rho: float = 0.8, random_state: Seed = None
) -> Array:
    """Simulate standard normal columns with correlations ``rho ** abs(i - j)``.

    Parameters
    ----------
    n, p : int
        Rows and columns.
    rho : float, default 0.8
        In (-1, 1).
    random_state : int, Generator or None

    Returns
    -------
    ndarray of shape (n, p)
    """
    return _chain(as_generator(random_state).standard_normal(_shape(n, p)), rho)


def truncated_dvine(
    n: int = 300, p: int = 100, *, family: str = "clayton", random_state: Seed = None
) -> Array:
    """Simulate a six-tree D-vine of one family, with skewed, heavy-tailed margins.

    Every pair in tree t has Kendall's tau ``0.7 ** t``. The margins are Azzalini's skew-t with
    location 0, scale 1, slant 4 and 5 degrees of freedom.

    Parameters
    ----------
    n, p : int
        Rows and columns.
    family : str, default "clayton"
        One of `VINE_FAMILIES`.
    random_state : int, Generator or None

    Returns
    -------
    ndarray of shape (n, p)
    """
    n, p = _shape(n, p)
    if family not in VINE_FAMILIES:
        raise ValueError(f"family must be one of {', '.join(VINE_FAMILIES)}; got {family!r}.")
    if family in _BB_PARAMETERS:
        pairs = [dvine.Bicop(family, params) for params in _BB_PARAMETERS[family]]
    elif family == "student":
        pairs = [dvine.Bicop(family, (np.sin(np.pi / 2 * tau), _STUDENT_NU)) for tau in _TAUS]
    else:
        pairs = [dvine.Bicop.from_tau(family, tau) for tau in _TAUS]
    trees = [[pair] * (p - t - 1) for t, pair in enumerate(pairs[: p - 1])]
    U = dvine.DVine(trees, order=range(p)).simulate(n, random_state=random_state)
    return _skew_t_quantile(U)


class FittedDVine:
    """A generator of tables like a given one: a fitted D-vine with the table's own margins.

    Heavy ties get the discrete likelihood, in tables of up to 40 columns. In wider ones that would
    take many minutes, so the ties are broken at random, with a warning.

    Parameters
    ----------
    table : array_like of shape (n, p)
    **options
        Passed to `dvine.DVine.fit`.

    Attributes
    ----------
    vine : dvine.DVine
    """

    def __init__(self, table: ArrayLike, **options: Any) -> None:
        data = as_matrix(table, "table", min_rows=2)
        self._margins = Margins(data)
        # A few repeated values do not make a column discrete.
        n_distinct = 1 + (np.diff(self._margins.sorted) > 0).sum(axis=1)
        is_whole = (data == data.round()).all(axis=0)
        is_tied = heavily_tied(data)
        self._margins.discrete = is_whole | is_tied | (2 * n_distinct < len(data))
        if is_tied.any() and len(is_tied) <= _MOST_FOR_INTERVALS:
            U, left = dvine.pseudo_intervals(data)
            self.vine = dvine.DVine.fit(U, left=left, **options)
        else:
            self.vine = dvine.DVine.fit(dvine.pseudo_obs(data), **options)

    def simulate(self, n: int, random_state: Seed = None) -> Array:
        """Draw new rows, in the table's units.

        Parameters
        ----------
        n : int
        random_state : int, Generator or None

        Returns
        -------
        ndarray of shape (n, p)
        """
        return self._margins.quantile(self.vine.simulate(n, random_state=random_state))


def linear_response(
    X: ArrayLike,
    amplitude: float,
    *,
    n_signals: int | None = None,
    signs: str = "random",
    random_state: Seed = None,
) -> tuple[Array, Array]:
    """Plant signals in random columns: ``y = X @ beta`` plus standard normal noise.

    Parameters
    ----------
    X : array_like of shape (n, p)
        Used in its own units.
    amplitude : float
        The coefficients' sizes are uniform between half of and all of ``amplitude / sqrt(n)``.
    n_signals : int, optional
        A fifth of the columns by default. With 0 the response is pure noise.
    signs : {"random", "positive", "paired"}, default "random"
        With "paired", each size occurs once with either sign.
    random_state : int, Generator or None

    Returns
    -------
    y : ndarray of shape (n,)
    beta : ndarray of shape (p,)
    """
    data = as_matrix(X)
    rng = as_generator(random_state)
    beta = _coefficients(data.shape, amplitude, n_signals, signs, rng)
    return data @ beta + rng.standard_normal(len(data)), beta


def logistic_response(
    X: ArrayLike,
    amplitude: float,
    *,
    n_signals: int | None = None,
    signs: str = "random",
    balance: tuple[float, float] = (0.0, 1.0),
    random_state: Seed = None,
) -> tuple[Array, Array]:
    """Plant signals in random columns: y is 1 with log-odds ``X @ beta``, and otherwise 0.

    There is no intercept, so columns that are not centred can make one class rare. The paper
    answers that with ``signs="paired"``, and for genes also with ``balance=(0.3, 0.7)``.

    Parameters
    ----------
    X, amplitude, n_signals, signs, random_state
        As in `linear_response`.
    balance : (float, float), default (0, 1)
        Coefficients and response are drawn again until the share of ones lies in this range.

    Returns
    -------
    y : ndarray of shape (n,)
    beta : ndarray of shape (p,)
    """
    data = as_matrix(X)
    rng = as_generator(random_state)
    low, high = balance
    if not 0 <= low <= high <= 1:
        raise ValueError(f"balance must be (low, high) with 0 <= low <= high <= 1, got {balance}.")
    for _ in range(_BALANCE_ATTEMPTS):
        beta = _coefficients(data.shape, amplitude, n_signals, signs, rng)
        y = (rng.random(len(data)) < special.expit(data @ beta)).astype(np.float64)
        if low <= y.mean() <= high:
            return y, beta
    raise ValueError(
        f"In {_BALANCE_ATTEMPTS} attempts the share of ones was never between {low} and {high}. "
        "Centre the columns of X, or widen balance."
    )


def power_and_fdp(selected: ArrayLike, beta: ArrayLike) -> tuple[float, float]:
    """Score a selection against the truth.

    Parameters
    ----------
    selected : boolean array_like of shape (p,)
    beta : array_like of shape (p,)
        Non-zero at the signals.

    Returns
    -------
    power : float
        The share of the signals that were selected; 0 when there are none.
    fdp : float
        The share of the selected that are not signals; 0 when there are none.
    """
    chosen = np.asarray(selected)
    signal = np.asarray(beta) != 0
    if chosen.dtype != bool or chosen.shape != signal.shape:
        raise ValueError(
            f"selected must be a boolean mask of shape {signal.shape}, "
            f"got {chosen.dtype} of shape {chosen.shape}."
        )
    power = np.sum(chosen & signal) / max(1, signal.sum())
    return float(power), float(np.sum(chosen & ~signal) / max(1, chosen.sum()))


def _shape(n: int, p: int) -> tuple[int, int]:
    return as_count(n, "n", 1), as_count(p, "p", 1)


def _chain(steps: Array, rho: float) -> Array:
    """Return X with X[0] = steps[0] and X[j] = rho X[j - 1] + sqrt(1 - rho^2) steps[j]."""
    if not -1 < rho < 1:
        raise ValueError(f"rho must lie in (-1, 1), got {rho}.")
    steps[:, 1:] *= np.sqrt(1 - rho**2)
    return lfilter([1.0], [1.0, -rho], steps, axis=1)


def _coefficients(
    shape: tuple[int, ...],
    amplitude: float,
    n_signals: int | None,
    signs: str,
    rng: np.random.Generator,
) -> Array:
    n, p = shape
    k = max(1, round(p / 5)) if n_signals is None else as_count(n_signals, "n_signals")
    if k > p:
        raise ValueError(f"n_signals is {k}, but X has only {p} columns.")
    if not 0 <= amplitude < np.inf:
        raise ValueError(f"amplitude must be finite and not negative, got {amplitude}.")
    values = rng.uniform(0.5, 1.0, k) * amplitude / np.sqrt(n)
    if signs == "random":
        values *= rng.choice([-1.0, 1.0], k)
    elif signs == "paired":
        values[1::2] = -values[: k - 1 : 2]
    elif signs != "positive":
        raise ValueError(f"signs must be 'random', 'positive' or 'paired', got {signs!r}.")
    beta = np.zeros(p)
    beta[rng.choice(p, k, replace=False)] = values
    return beta


def _skew_t_quantile(U: Array) -> Array:
    return np.sinh(_skew_t_spline()(special.logit(U.clip(1e-12, 1 - 1e-12))))


@cache
def _skew_t_spline(slant: float = 4.0, nu: float = 5.0) -> CubicSpline:
    """Tabulate asinh(x) against logit(F(x)): on these scales both tails are straight lines."""
    grid = np.linspace(-12, 12, 12001)
    x = np.sinh(grid)
    tilt = special.stdtr(nu + 1, slant * x * np.sqrt((nu + 1) / (nu + x**2)))
    density = 2 * stats.t.pdf(x, nu) * tilt * np.cosh(grid)
    below = cumulative_simpson(density, x=grid, initial=0)
    above = cumulative_simpson(density[::-1], x=grid, initial=0)[::-1]
    return CubicSpline(np.log(below[1:-1] / above[1:-1]), grid[1:-1])
