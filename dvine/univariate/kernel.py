"""A kernel estimate: a normal distribution around each value, on a transformed scale.

With an increasing transform z = g(x) and a bandwidth b,

    F(x) = mean of Phi((z - z_i) / b),    f(x) = g'(x) mean of phi((z - z_i) / b) / b.

g has two steps. The first takes the support to the whole line, so that no mass spills over a bound:
the probit for two bounds, and for one log(exp(t) - 1), where t is the distance from it in medians.
The second is arcsinh((y - median) / spread), which is straight over the bulk and logarithmic far
out, so that a long tail gets wider kernels. That would smear a distant second cluster, so the
spread is the whole range instead if that predicts left-out values clearly better.

The bandwidth is the two-stage plug-in rule of Wand and Jones (1995), Kernel Smoothing, 3.6. The
values are drawn towards their mean, so that smoothing does not add to the variance on that scale.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.special import eval_hermitenorm, logsumexp, ndtr, ndtri

from dvine.common.arrays import Array
from dvine.numerics.threads import blocks
from dvine.univariate.base import Margin, check_tally, tally

_LOG_ROOT_2PI = np.log(2 * np.pi) / 2
_CENTRES_PER_BANDWIDTH = 8  # The values are rounded this finely, which bounds the cost.
_REACH = 7  # Bandwidths, beyond which a kernel has no mass to speak of.
_CELLS_AT_ONCE = 2**18
_BINS = 1024
_SPREAD = 2.0  # Interquartile ranges within which the transform is nearly straight.
_CLEARLY = 10.0  # In log-likelihood.
_WIDE_GAP = 5.0  # In the scale of the bulk. Values further apart do not affect the bandwidth.


@dataclass(frozen=True)
class Transform:
    """g, for the support (low, high). None is no bound."""

    low: float | None
    high: float | None
    slack: float  # The bounds are moved out by this, so that a value on one stays finite.
    unit: float  # The median distance from a single bound.
    centre: float = 0.0  # These two are for the second step.
    spread: float = 1.0

    @classmethod
    def of(cls, values: Array, weights: Array, low: float | None, high: float | None) -> Self:
        """Suit the transform to distinct, sorted values."""
        bounds = np.array([bound for bound in (low, high) if bound is not None])
        distances = np.abs(values[:, None] - bounds)
        slack = distances[distances > 0].min() / 2 if (distances == 0).any() else 0.0
        unit = np.abs(_quartiles(values, weights)[1] - bounds).min() if len(bounds) else 1.0
        first = cls(low, high, float(slack), float(unit + slack))
        lower, centre, upper = _quartiles(first._to_line(values)[0], weights)
        return replace(first, centre=float(centre), spread=float(_SPREAD * (upper - lower)))

    def straightened(self, values: Array) -> Self:
        """Return the transform whose second step is nearly straight over all the values."""
        return replace(self, spread=float(np.ptp(self._to_line(values)[0])))

    def forward(self, x: Array) -> tuple[Array, Array]:
        """Return z and log g'(x). Beyond a bound, z is infinite."""
        with np.errstate(divide="ignore", invalid="ignore"):
            y, log_slope = self._to_line(x)
            standard = (y - self.centre) / self.spread
            return np.arcsinh(standard), log_slope - np.log(self.spread * np.hypot(1, standard))

    def backward(self, z: Array) -> Array:
        """Return x, within the bounds."""
        y = self.centre + self.spread * np.sinh(z)
        low, high = self._ends
        if self.low is None and self.high is None:
            return y
        if self.high is None:
            x = low + self.unit * np.logaddexp(0, y)
        elif self.low is None:
            x = high - self.unit * np.logaddexp(0, -y)
        else:
            x = low + (high - low) * ndtr(y)
        return np.clip(x, self.low, self.high)

    def _to_line(self, x: Array) -> tuple[Array, Array]:
        """Return the first step, and the log of its slope."""
        low, high = self._ends
        if self.low is None and self.high is None:
            return x, np.zeros(np.shape(x))
        if self.low is not None and self.high is not None:
            y = ndtri(np.clip((x - low) / (high - low), 0, 1))
            return y, y * y / 2 + _LOG_ROOT_2PI - np.log(high - low)
        sign, distance = (1, x - low) if self.high is None else (-1, high - x)
        t = np.maximum(distance, 0) / self.unit
        bend = np.log(-np.expm1(-t))
        return sign * (t + bend), -bend - np.log(self.unit)

    @property
    def _ends(self) -> tuple[float, float]:
        low = -np.inf if self.low is None else self.low - self.slack
        return low, np.inf if self.high is None else self.high + self.slack


class Kernel(Margin):
    """A mixture of k normal distributions of one width, on the scale of a `Transform`."""

    kind = "kernel"

    def __init__(
        self, transform: Transform, centres: Array, weights: Array, bandwidth: float
    ) -> None:
        self._transform = transform
        self._centres = centres
        self._weights = weights
        self._shares = weights / weights.sum()
        self._bandwidth = bandwidth

    @classmethod
    def fit(cls, x: Array, weights: Array, low: float | None, high: float | None) -> Self:
        """Estimate the distribution of values that are not all the same."""
        values, weights = tally(x, weights)
        bent = Transform.of(values, weights, low, high)
        kernels = [cls._on(g, values, weights) for g in (bent, bent.straightened(values))]
        scores = [kernel._left_out_loglik(values, weights) for kernel in kernels]
        return kernels[1] if scores[1] > scores[0] + _CLEARLY else kernels[0]

    @classmethod
    def _on(cls, transform: Transform, values: Array, weights: Array) -> Self:
        z = transform.forward(values)[0]
        bandwidth = plug_in_bandwidth(z, weights)
        mean = np.average(z, weights=weights)
        shrinkage = 1 / np.sqrt(1 + bandwidth**2 / np.average((z - mean) ** 2, weights=weights))
        step = bandwidth / _CENTRES_PER_BANDWIDTH
        centres = mean + shrinkage * step * np.round((z - mean) / step)
        return cls(transform, *tally(centres, weights), float(shrinkage * bandwidth))

    def cdf(self, x: Array) -> Array:
        """Return F(x)."""
        return self._mixture(self._transform.forward(np.asarray(x, float))[0], self._mean_cdf)

    def logpdf(self, x: Array) -> Array:
        """Return log f(x)."""
        z, log_slope = self._transform.forward(np.asarray(x, float))
        inside = np.isfinite(z)
        log_density = self._mixture(np.where(inside, z, 0), self._log_mean_density)
        return np.where(inside, log_density + log_slope, -np.inf)

    def quantile(self, u: Array) -> Array:
        """Invert F, by interpolation on a fine grid."""
        scores = np.clip(ndtri(u), *self._inverse.x[[0, -1]])
        return self._transform.backward(self._inverse(scores))

    @property
    def n_params(self) -> float:
        """The sum, over the rows, of each one's weight in its own estimate."""
        log_density = self._mixture(self._centres, self._log_mean_density)
        return float(self._shares @ np.exp(-log_density - _LOG_ROOT_2PI) / self._bandwidth)

    def to_dict(self) -> dict[str, Any]:
        """Return plain data for JSON."""
        return {
            "transform": vars(self._transform).copy(),
            "centres": self._centres.tolist(),
            "weights": self._weights.tolist(),
            "bandwidth": self._bandwidth,
        }

    @classmethod
    def from_dict(cls, saved: dict[str, Any]) -> Self:
        """Invert `to_dict`."""
        fields = {key: None if x is None else float(x) for key, x in saved["transform"].items()}
        transform = Transform(**fields)  # type: ignore[arg-type]
        if min(saved["bandwidth"], transform.unit, transform.spread) <= 0 or transform.slack < 0:
            raise ValueError("a kernel margin has a width that is not positive.")
        return cls(transform, *check_tally(saved["centres"], saved["weights"]), saved["bandwidth"])

    @cached_property
    def _inverse(self) -> PchipInterpolator:
        """z as a function of the normal score of F, which is nearly straight in both tails."""
        step = self._bandwidth / _CENTRES_PER_BANDWIDTH / 2
        reach = 2 * _REACH * _CENTRES_PER_BANDWIDTH
        z = step * np.unique(np.round(self._centres / step)[:, None] + np.arange(-reach, reach + 1))
        scores, first = np.unique(ndtri(self._mixture(z, self._mean_cdf)), return_index=True)
        finite = np.isfinite(scores)
        return PchipInterpolator(scores[finite], np.sort(z[first][finite]))

    def _left_out_loglik(self, values: Array, weights: Array) -> float:
        """Return the log-likelihood of the fit's values, each without its own row's kernel."""
        density = np.exp(self._mixture(self._centres, self._log_mean_density))
        row_share = np.minimum(self._weights, 1) / self._weights.sum()
        row_density = row_share * np.exp(-_LOG_ROOT_2PI) / self._bandwidth
        log_density = np.log(np.maximum(density - row_density, 1e-12 * row_density))
        return float(self._weights @ log_density + weights @ self._transform.forward(values)[1])

    def _mixture(self, z: Array, reduce: Callable[[Array], Array]) -> Array:
        """Apply `reduce` to the (m, k) distances of any number of points, in bandwidths."""
        flat = np.ravel(z)
        result = np.empty(len(flat))
        for part in blocks(len(flat), _CELLS_AT_ONCE // len(self._centres)):
            result[part] = reduce((flat[part, None] - self._centres) / self._bandwidth)
        return result.reshape(np.shape(z))

    def _mean_cdf(self, distances: Array) -> Array:
        return np.minimum((ndtr(distances) * self._shares).sum(axis=1), 1.0)

    def _log_mean_density(self, distances: Array) -> Array:
        log_sum = logsumexp(-(distances**2) / 2, axis=1, b=self._shares)
        return log_sum - _LOG_ROOT_2PI - np.log(self._bandwidth)


def plug_in_bandwidth(z: Array, weights: Array) -> float:
    """Return the bandwidth for distinct, sorted values. It is never below their usual spacing."""
    n = weights.sum()
    lower, centre, upper = _quartiles(z, weights)
    sd = np.sqrt(np.cov(z, aweights=weights, ddof=0))
    scale = min(sd, (upper - lower) / 1.349)
    closed_up = np.cumsum(np.minimum(np.diff(z, prepend=z[0]) / scale, _WIDE_GAP))
    standard = closed_up - np.interp(centre, z, closed_up)
    counts, edges = np.histogram(standard.clip(-20, 20), _BINS, weights=weights)
    pairs = np.correlate(counts, counts, "full") / n**2
    lags = np.arange(1 - _BINS, _BINS) * (edges[1] - edges[0])

    def functional(order: int, pilot: float) -> float:
        """Estimate the mean of the density's derivative of this even order."""
        t = lags / pilot
        derivative = eval_hermitenorm(order, t) * np.exp(-t * t / 2 - _LOG_ROOT_2PI)
        return float(pairs @ derivative / pilot ** (order + 1))

    peak = np.exp(-_LOG_ROOT_2PI)
    psi8 = 105 / (32 * np.sqrt(np.pi))  # That of the standard normal.
    psi6 = functional(6, (30 * peak / (psi8 * n)) ** (1 / 9))
    psi4 = functional(4, (-6 * peak / (psi6 * n)) ** (1 / 7))
    bandwidth = scale * (2 * np.sqrt(np.pi) * psi4 * n) ** (-1 / 5)
    return float(max(bandwidth, np.median(np.diff(z)) / 2))


def _quartiles(values: Array, weights: Array) -> Array:
    return np.interp([0.25, 0.5, 0.75], (weights.cumsum() - weights / 2) / weights.sum(), values)
