"""SciPy's distributions as margins: taken as they are, or fitted by maximum likelihood.

Where a family starts at 0 and the data are positive, it stays there: a free start makes the
likelihood of a gamma or a lognormal unbounded. One on (0, 1) likewise keeps that support.
"""

import warnings
from collections.abc import Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy import optimize, stats

from dvine.common.arrays import Array
from dvine.engine.scales import EPSILON
from dvine.fitting.criteria import Criterion
from dvine.univariate.base import Margin, likely_values, tally

_UNREACHABLE = 1e300  # The loss of parameters that are not allowed.


class Parametric(Margin):
    """A frozen SciPy distribution, of which `n_params` parameters were estimated."""

    kind = "scipy"

    def __init__(self, distribution: Any, n_params: int = 0) -> None:
        self.distribution = distribution
        self._n_params = n_params
        self._is_discrete = isinstance(distribution.dist, stats.rv_discrete)
        middle = distribution.ppf(0.5)
        if np.ndim(middle) or np.isnan(middle):
            raise ValueError(f"{self!r} does not have one valid number for each parameter.")
        some_values = np.append(getattr(distribution.dist, "xk", []), middle)
        self.is_whole = self._is_discrete and not (some_values % 1).any()

    @classmethod
    def fit(cls, families: Sequence[Any], x: Array, weights: Array, criterion: Criterion) -> Self:
        """Fit each family whose support suits the data, and return the best."""
        values, counts = tally(x, weights)
        scored = []
        with np.errstate(all="ignore"), warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)  # From a search, far from its end.
            for family in families:
                params, n_params = _maximise(family, x, values, counts)
                loglik = float(counts @ _log_likelihoods(family, params, values))
                if np.isfinite(loglik):
                    score = criterion.score(n_params, loglik, counts.sum())
                    scored.append((score, family(*params), n_params))
        if not scored:
            names = " or ".join(family.name for family in families)
            raise ValueError(f"its values, from {x.min():g} to {x.max():g}, do not suit {names}.")
        return cls(*min(scored, key=lambda fit: fit[0])[1:])

    def cdf(self, x: Array) -> Array:
        """Return SciPy's `cdf`."""
        return self.distribution.cdf(x)

    def cdf_left(self, x: Array) -> Array:
        """Return the `cdf`, less the probability of x itself."""
        mass = self.distribution.pmf(x) if self._is_discrete else 0.0
        return np.maximum(self.cdf(x) - mass, 0.0)

    def quantile(self, u: Array) -> Array:
        """Return SciPy's `ppf`, short of the infinite ends."""
        return self.distribution.ppf(np.clip(u, EPSILON, 1 - EPSILON))

    def logpdf(self, x: Array) -> Array:
        """Return SciPy's `logpdf` or `logpmf`."""
        return self.distribution.logpmf(x) if self._is_discrete else self.distribution.logpdf(x)

    @cached_property
    def atoms(self) -> Array:
        """If it is discrete, the values whose probability is not negligible."""
        return likely_values(self) if self._is_discrete else np.empty(0)

    @property
    def n_params(self) -> float:
        """The number of parameters that were estimated."""
        return self._n_params

    def to_dict(self) -> dict[str, Any]:
        """Return plain data for JSON: the family's name in `scipy.stats`, and the arguments."""
        family: Any = self.distribution.dist
        known = getattr(stats, family.name, None)
        if not isinstance(known, type(family)):
            raise ValueError(f"{self!r} is not a family of scipy.stats, and so cannot be saved.")
        return {
            "family": family.name,
            "args": [float(x) for x in self.distribution.args],
            "keywords": {key: float(x) for key, x in self.distribution.kwds.items()},
            "n_params": self._n_params,
        }

    @classmethod
    def from_dict(cls, saved: dict[str, Any]) -> Self:
        """Invert `to_dict`."""
        family: Any = getattr(stats, saved["family"], None)
        if not is_family(family):
            raise ValueError(f"scipy.stats has no family {saved['family']!r}.")
        return cls(family(*saved["args"], **saved["keywords"]), int(saved["n_params"]))

    def __repr__(self) -> str:
        frozen = self.distribution
        values = [np.array2string(np.asarray(x), precision=4) for x in frozen.args]
        values += [f"{key}={x}" for key, x in frozen.kwds.items()]
        return f"{frozen.dist.name}({', '.join(values)})"


def is_family(wish: Any) -> bool:
    """Tell a SciPy distribution whose parameters are still open."""
    return isinstance(wish, stats.rv_continuous | stats.rv_discrete)


def is_whole(wish: Any) -> bool:
    """Tell a discrete SciPy distribution or family, or a list of them."""
    wishes = wish if isinstance(wish, list) else [wish]
    return all(isinstance(getattr(x, "dist", x), stats.rv_discrete) for x in wishes)


def is_frozen(wish: Any) -> bool:
    """Tell a SciPy distribution that has its parameters."""
    return is_family(getattr(wish, "dist", None))


def _maximise(family: Any, x: Array, values: Array, counts: Array) -> tuple[Array, int]:
    """Return the family's arguments, and how many of them were free. NaN means that none fit."""
    start, free = _discrete_start(family, x) if is_whole(family) else _continuous_start(family, x)

    def loss(ratios: Array) -> float:
        loglik = counts @ _log_likelihoods(family, moved(ratios), values)
        return float(-loglik) if np.isfinite(loglik) else _UNREACHABLE

    def moved(ratios: Array) -> Array:
        params = start.copy()
        params[free] *= ratios
        return params

    if not free or loss(np.ones(len(free))) == _UNREACHABLE:
        return start, len(free)
    # SciPy fits neither weighted rows nor discrete families. Where it did, this changes nothing.
    options = {"xatol": 1e-7, "fatol": 1e-8}
    best = optimize.minimize(loss, np.ones(len(free)), method="Nelder-Mead", options=options)
    return moved(best.x), len(free)


def _continuous_start(family: Any, x: Array) -> tuple[Array, list[int]]:
    """Return SciPy's own estimate of a continuous family, and the places of the free arguments."""
    k = family.numargs
    fixed = {}
    if family.a == 0 and x.min() >= 0:
        fixed["floc"] = 0.0
        if family.b == 1 and x.max() <= 1 and k:
            fixed["fscale"] = 1.0
    free = [
        *range(k),
        *(place for place, key in enumerate(("floc", "fscale"), k) if key not in fixed),
    ]
    try:
        return np.array(family.fit(x, **fixed)), free
    except (ValueError, stats.FitError):
        return np.full(k + 2, np.nan), free


def _discrete_start(family: Any, x: Array) -> tuple[Array, list[int]]:
    """Return a discrete family's moment estimate, and the places of the free arguments."""
    mean = x.mean()
    success = min(mean / x.var(), 0.99) if x.var() else 0.99
    known = {
        "poisson": ([mean], [0]),
        "bernoulli": ([mean], [0]),
        "geom": ([1 / mean], [0]),
        "nbinom": ([mean * success / (1 - success), success], [0, 1]),
        "binom": ([x.max(), mean / x.max()], [1]),
    }
    if family.name not in known:
        raise ValueError(
            f"of the discrete families only {', '.join(known)} are fitted here. Give "
            f"{family.name} its parameters, such as from scipy.stats.fit."
        )
    start, free = known[family.name]
    return np.array(start), free


def _log_likelihoods(family: Any, params: Array, values: Array) -> Array:
    function = family.logpmf if isinstance(family, stats.rv_discrete) else family.logpdf
    return function(values, *params)
