"""Ready checks: try an identity at many points, and shrink the first at which it fails.

The search is the module's own and not Hypothesis's, so that it takes all points in one call, and
so that a check may stand inside a test whose copula Hypothesis draws and shrinks.
"""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from dvine.bicop import Bicop
from dvine.common.arrays import Array
from dvine.common.validation import Seed, as_count, as_generator
from dvine.testing.identities import PAIR_IDENTITIES, Accuracy, Identity, rotation, round_trip
from dvine.vine_base import Vine, inside

_SIMPLEST = (0.5, 0.1, 0.9, 0.3, 0.7, *(x for k in range(2, 11) for x in (10.0**-k, 1 - 10.0**-k)))


class IdentityError(AssertionError):
    """A copula breaks an identity. `identity` is its name, and `point` the shrunk input, a dict."""

    def __init__(self, message: str, identity: str = "", point: dict | None = None) -> None:
        super().__init__(message)
        self.identity = identity
        self.point = point or {}


def check_pair(
    pair: Any,
    identities: str | Iterable[str] | None = None,
    *,
    margin: float = 1e-3,
    rtol: float = 1e-8,
    atol: float = 1e-10,
    n_points: int = 50,
    random_state: Seed = 0,
) -> None:
    """Check that an object behaves as a pair copula.

    Parameters
    ----------
    pair : object
        With `tau`, and the methods `cdf`, `pdf`, `hfunc1`, `hfunc2`, `hinv1` and `hinv2`, as in
        `Bicop`; or those that the chosen identities use. Each is called on two vectors, (n,).
    identities : str or list of str, optional
        The default is all: "margins", "2-increasing", "tau", and, ending in 1 or 2 for the
        argument that is conditioned on, "mean1" (h averages to a uniform margin), "hfunc1" (h is
        the derivative of the cdf), "density1" (the density is that of h) and "inverse1".
    margin : float, default 1e-3
        The points lie in [margin, 1 - margin], half of their coordinates near an end.
    rtol, atol : float, default 1e-8 and 1e-10
        The error allowed in each value that `pair` returns. Quadrature adds 1e-5 of a derivative,
        1e-4 of a mean, and 1e-4 to tau.
    n_points : int, default 50
    random_state : int, Generator or None, default 0

    Raises
    ------
    IdentityError
        At the first identity that fails.
    """
    names = [identities] if isinstance(identities, str) else identities
    names = list(PAIR_IDENTITIES if names is None else names)
    if not names or not set(names) <= set(PAIR_IDENTITIES):
        raise ValueError(f"identities must be some of {list(PAIR_IDENTITIES)}, got {names}.")
    search = _Search(margin, rtol, atol, n_points, random_state)
    for name in names:
        search.run(pair, name, PAIR_IDENTITIES[name])


def check_rotations(
    pair: Any,
    rotate: Callable[[int], Any] | None = None,
    *,
    margin: float = 1e-3,
    rtol: float = 1e-8,
    atol: float = 1e-10,
    n_points: int = 50,
    random_state: Seed = 0,
) -> None:
    """Check the `pdf`, `cdf` and h-functions of a pair copula's rotations against its own.

    Parameters
    ----------
    pair : object
        Unrotated, with the methods of `check_pair`.
    rotate : callable, optional
        Given 90, 180 or 270, it returns that rotation of `pair`. A `Bicop` needs none.
    margin, rtol, atol, n_points, random_state
        As in `check_pair`.

    Raises
    ------
    IdentityError
        With the identity "rotation".
    """
    if rotate is None and not (isinstance(pair, Bicop) and pair.rotation == 0):
        raise TypeError("Give an unrotated Bicop, or rotate: a function from degrees to a copula.")
    search = _Search(margin, rtol, atol, n_points, random_state)
    for degrees in (90, 180, 270):
        turned = rotate(degrees) if rotate else Bicop(pair.family, pair.params, degrees)
        for method in ("pdf", "cdf", "hfunc1", "hfunc2"):
            search.run(turned, "rotation", rotation(degrees, method, pair))


def check_vine(
    vine: Any,
    *,
    margin: float = 0.02,
    rtol: float = 0.0,
    atol: float = 1e-7,
    n_points: int = 50,
    random_state: Seed = 0,
) -> None:
    """Check that a vine's Rosenblatt transform undoes its inverse.

    Points whose inverse comes within 1e-7 of 0 or 1 are passed over, unless all do.

    Parameters
    ----------
    vine : object
        With `dim`, and the methods `rosenblatt` and `inverse_rosenblatt` on (n, d) arrays.
    margin, rtol, atol, n_points, random_state
        As in `check_pair`. The tolerances are for the whole round trip.

    Raises
    ------
    IdentityError
        With the identity "rosenblatt".
    ValueError
        For a vine with discrete variables, whose transform is random.
    """
    if isinstance(vine, Vine) and inside(vine).atoms:
        raise ValueError("A discrete variable's Rosenblatt transform is random: it has no inverse.")
    identity = round_trip(as_count(vine.dim, "vine.dim", 1))
    _Search(margin, rtol, atol, n_points, random_state).run(vine, "rosenblatt", identity)


class _Search:
    """A user's options, checked."""

    def __init__(self, margin: float, rtol: float, atol: float, n: int, seed: Seed) -> None:
        if not 1e-10 <= margin < 0.5:
            raise ValueError(f"margin must be in [1e-10, 0.5), got {margin!r}.")
        if not (0 <= rtol < 1 and 0 <= atol < 1):
            raise ValueError(f"rtol and atol must be in [0, 1), got {rtol!r} and {atol!r}.")
        self.margin: float = margin
        self.accuracy = Accuracy(rtol, atol)
        self.n = as_count(n, "n_points", 1)
        self.rng = as_generator(seed)

    def run(self, model: Any, name: str, identity: Identity) -> None:
        """Raise an IdentityError if the identity fails at any point."""
        missing = [method for method in identity.needs if not hasattr(model, method)]
        if missing:
            raise TypeError(
                f"The identity {name!r} needs {' and '.join(missing)}, which {model!r} lacks."
            )

        def first_failure(points: Array) -> tuple[int, float, float] | None:
            sides = identity.sides(model, self.accuracy, *points.T)
            found, expected, wrong = np.atleast_2d(sides.found, sides.expected, sides.wrong)
            for row, k in np.argwhere(wrong.T)[:1]:
                return int(row), found[k, row], expected[k, row]
            return None

        points = self._points(len(identity.coordinates))
        failure = first_failure(points)
        if failure is None:
            return
        point = points[failure[0]]
        before = None
        while before is None or (point != before).any():
            before = point
            for j in range(len(point)):
                simpler = np.array(
                    [[*point[:j], x, *point[j + 1 :]] for x in self._simpler(point[j])]
                )
                again = first_failure(simpler) if len(simpler) else None
                if again is not None:
                    point = simpler[again[0]]
                    failure = again
        named = dict(zip(identity.coordinates, point.tolist(), strict=True))
        values = ", ".join(f"{key} = {x!r}" for key, x in named.items())
        place = f" at {values}" if named else ""
        raise IdentityError(
            f"{name} fails{place}: got {failure[1]:.10g}, expected {failure[2]:.10g}.\n"
            f"The identity: {identity.statement}.\nThe copula: {model!r}",
            name,
            named,
        )

    def _points(self, dim: int) -> Array:
        """Return (n, dim) coordinates: uniform, uniform in their log, or at the margin itself."""
        share, kind, side = self.rng.random((3, self.n, dim))
        depth = np.where(kind < 0.4, 0.5 * (2 * self.margin) ** share, self.margin)
        depth = np.where(kind < 0.5, depth, self.margin + share * (0.5 - self.margin))
        return np.where(side < 0.5, depth, 1 - depth)

    def _simpler(self, x: float) -> list[float]:
        """Return the values that are simpler than x, the simplest first."""
        roundings = [round(float(x), digits) for digits in range(1, 16)]
        ladder = [*_SIMPLEST, *roundings, x]
        return [y for y in ladder[: ladder.index(x)] if self.margin <= y <= 1 - self.margin]
