"""What a family of pair copulas has to supply.

A family states its *unrotated* mathematics. Its formulas take two `Point`s and the parameters,
are free of branches (see `dvine.numerics.compiler`), and do no validation. Under NumPy a fit
passes arrays of parameters, to try many at once. It may have any
number of parameters. One h-function serves both directions: most families are exchangeable,
C(u, v) = C(v, u), and any other says which of its parameters trade places when u and v do.

Each family's file opens with its textbook formulas. h is always dC/du = P(V <= v | U = u), and the
density is dh/dv. An *Archimedean* family is given by a generator phi, through
phi(C) = phi(u) + phi(v). Differentiating that gives h = phi'(u) / phi'(C), and again
c = -phi''(C) phi'(u) phi'(v) / phi'(C)**3.

Probabilities are never handled as plain numbers, because 1 - 1e-20 is not a double. A family
works on one of two scales that keep both tails, and returns `hfunc` and `hinv` on that scale:

* `NORMAL`: it reads ``u.z``, and returns a normal score;
* `LOG`: it reads ``u.log`` and ``u.log_complement``, and returns the log of a probability. That
  log must keep its relative accuracy near 0, since a rotation needs 1 - h.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from dvine.common.arrays import Array, Floats
from dvine.numerics.compiler import formula
from dvine.numerics.quadrature import COMPLEMENTS, NODES, WEIGHTS

NORMAL = 0
LOG = 1

# The optimiser moves in a coordinate x in which the log-likelihood is nearly quadratic.
LINEAR, TANH, SINH, EXPM1, RECIPROCAL = range(5)
_TO_COORDINATE = (np.positive, np.arctanh, np.arcsinh, np.log1p, np.reciprocal)
_MARGIN = 1e-7  # How near a search comes to an excluded end of a range.


@formula
def from_coordinate(kind: int, x: Floats) -> Floats:
    """Map a search coordinate to its parameter."""
    if kind == TANH:
        return np.tanh(x)
    if kind == SINH:
        return np.sinh(x)
    if kind == EXPM1:
        return np.expm1(x)
    return 1.0 / x if kind == RECIPROCAL else x


class Point(NamedTuple):
    """A probability u as its normal score, as log(u) and as log(1 - u)."""

    z: Floats
    log: Floats
    log_complement: Floats


@formula
def point_at(column: Array, flip: int, i: Any) -> Point:
    """Read row i of a column that holds z, log(u) and log(1 - u). A flip swaps the two logs."""
    return Point(column[0, i], column[1 + flip, i], column[2 - flip, i])


@dataclass(frozen=True)
class Parameter:
    """A parameter's name, its range, and the coordinate in which it is searched."""

    name: str
    low: float
    high: float
    coordinate: int = EXPM1
    brackets: str = "[]"
    typical: float | None = None  # Its value while the other parameters are solved for a tau.

    def __str__(self) -> str:
        return f"{self.brackets[0]}{self.low:g}, {self.high:g}{self.brackets[1]}"

    def admits(self, value: Floats) -> Floats:
        """Tell whether `value` is in range. NaN is not."""
        above = value > self.low if self.brackets[0] == "(" else value >= self.low
        return above & (value < self.high if self.brackets[1] == ")" else value <= self.high)

    @property
    def limits(self) -> tuple[float, float]:
        """The closed range that a search covers."""
        return (
            self.low + _MARGIN * (self.brackets[0] == "("),
            self.high - _MARGIN * (self.brackets[1] == ")"),
        )

    def to_coordinate(self, value: Floats) -> Floats:
        """Invert `from_coordinate`."""
        return _TO_COORDINATE[self.coordinate](np.asarray(value, dtype=float))

    def at(self, share: float) -> float:
        """Return the value that lies this share of the way between the limits, as a search goes."""
        if share in (0, 1):
            return float(self.limits[int(share)])
        low, high = self.to_coordinate(self.limits)
        value = from_coordinate(self.coordinate, (1 - share) * low + share * high)
        return float(np.clip(value, *self.limits))


@dataclass(frozen=True, eq=False)
class Family:
    """One family's facts and formulas.

    Attributes
    ----------
    log_density, hfunc : formula (u, v, *constants)
        log c(u, v), and P(V <= v | U = u) on the family's scale.
    tau, tails : function (*params)
        Kendall's tau, and the lower and upper tail dependence.
    hinv : formula (u, w, *constants), optional
        The v with hfunc(u, v) = w. Optional on the LOG scale only, where the default is Newton's
        method.
    cdf : function (u, v, *params), optional
        The default is to integrate `hfunc`.
    quick_cdf : function (u, v, *params), optional
        For a family without `cdf`: one whose error is small only absolutely. The likelihood of
        discrete data calls it again and again, and would be slow with the integral.
    constants : formula (params), optional
        What to compute once per column. The default, for up to two, is the parameters themselves.
    density_constants : formula (params), optional
        The same for `log_density`, which a fit calls again and again, if it needs less.
    rotates : bool
        False for a family that covers negative dependence by itself.
    swap : tuple of int, optional
        For a family that is not exchangeable: the order of the parameters that gives C(v, u).
    ridge : function (log_v, *params), optional
        The log of the u at which strong dependence makes h a step, if that is not v or 1 - v.
    predictable : bool
        False if the likelihood can end far above what its start promises. The screen then asks
        no more of the family than of one with a single parameter, and never cuts its fit short.
    """

    name: str
    parameters: tuple[Parameter, ...]
    log_density: Callable[..., Floats]
    hfunc: Callable[..., Floats]
    tau: Callable[..., float]
    tails: Callable[..., tuple[float, float]]
    hinv: Callable[..., Floats] | None = None
    cdf: Callable[..., Array] | None = None
    quick_cdf: Callable[..., Array] | None = None
    constants: Callable[[Array], tuple] | None = None
    density_constants: Callable[[Array], tuple] | None = None
    scale: int = LOG
    rotates: bool = True
    swap: tuple[int, ...] | None = None
    ridge: Callable[..., Array] | None = None
    predictable: bool = True

    def __post_init__(self) -> None:
        if self.swap is not None and sorted(self.swap) != list(range(len(self.parameters))):
            raise ValueError(f"The swap of {self.name} is not an order of its parameters.")
        if len(self.parameters) > 2 and self.constants is None:
            raise ValueError(f"{self.name} has more than two parameters, and so needs constants.")
        if self.scale == NORMAL and self.hinv is None:
            raise ValueError(f"{self.name} works on the normal scale, and so needs hinv.")

    @property
    def exchangeable(self) -> bool:
        """Whether the same parameters serve with u and v swapped."""
        return self.swap is None

    def constants_for(self, name: str) -> Callable[[Array], tuple]:
        """Return the formula that turns the parameters into the constants of formula `name`."""
        defaults = (_no_parameter, _one_parameter, _two_parameters)
        special = self.density_constants if name == "log_density" else None
        return special or self.constants or defaults[len(self.parameters)]

    def check(self, name: str, value: Floats) -> None:
        """Raise a ValueError that states the range, unless every value is inside it."""
        known = {parameter.name: parameter for parameter in self.parameters}
        if name not in known:
            raise ValueError(f"{self.name} has no parameter {name!r}; it has {list(known)}.")
        values = np.atleast_1d(value)
        outside = values[~known[name].admits(values)]
        if outside.size:
            raise ValueError(f"{self.name} needs {name} in {known[name]}, got {outside[0]}.")


@formula
def _no_parameter(params: Array) -> tuple[()]:
    return ()


@formula
def _one_parameter(params: Array) -> tuple[float]:
    return (params[0],)


@formula
def _two_parameters(params: Array) -> tuple[float, float]:
    return params[0], params[1]


def no_tails(*params: Floats) -> tuple[float, float]:
    """Return the tail dependence of a family that has none."""
    return 0.0, 0.0


def archimedean_tau(
    ratio: Callable[[Point], Array], log_slope: Callable[[Point], Array] | None = None
) -> float:
    """Return 1 + 4 * integral of phi(t) / phi'(t), given that ratio for the generator phi.

    Near independence the two terms cancel. A family that comes so near also gives `log_slope`,
    log q'(t) for q = exp(-phi): the 1 equals -4 * integral of ratio * q'**2, and so can be
    subtracted under the integral, by `expm1`.
    """
    log_t = np.where(NODES < 0.5, np.log(NODES), np.log1p(-np.minimum(COMPLEMENTS, 0.5)))
    t = Point(None, log_t, log_t[::-1])
    if log_slope is None:
        return float(1 + 4 * ratio(t) @ WEIGHTS)
    return float(-4 * (ratio(t) * np.expm1(2 * log_slope(t))) @ WEIGHTS) + 0.0
