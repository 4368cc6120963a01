"""Pair copulas.

A copula is the joint distribution of two uniform variables: dependence with the margins taken
out. A vine uses little more of it than its density and its *h-functions*, the conditional
distributions. Feeding a uniform through an inverse h-function draws V given U:

>>> pair = Bicop("clayton", (2.0,))
>>> v = pair.hinv1(0.1, 0.5)  # the median of V, given U = 0.1
>>> print(f"{v:.4f} {pair.hfunc1(0.1, v):.4f}")
0.1294 0.5000
"""

from collections.abc import Iterable
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from dvine import vinecopulib
from dvine.arguments import as_pairs
from dvine.common.storage import Saveable, decode, encode
from dvine.common.validation import column_names
from dvine.engine.edges import Edges
from dvine.engine.rotation import ROTATIONS, rotated_tails, tau_sign
from dvine.families import FAMILIES, TLL, family_code, tll
from dvine.fitting.family_choice import FamilyChooser
from dvine.fitting.from_tau import params_from_tau
from dvine.guards import constructor
from dvine.pair_distribution import PairDistribution
from dvine.sample import Sample


class Bicop(PairDistribution, Saveable):
    """An immutable pair copula.

    Its functions broadcast their two arguments, which must lie in [0, 1] and are clipped to
    [1e-10, 1 - 1e-10]. Scalars give a scalar. One array of shape (n, 2) may stand for both.

    For discrete data the arguments are P(X <= x), and `left`, of shape (n, 2), has P(X < x) for
    both. Where a variable is continuous the two are equal.

    Parameters
    ----------
    family : str, default "indep"
        Such as gaussian, student, clayton, gumbel, frank, joe, bb1, bb6, bb7, bb8, tawn or tll.
    params : array_like of shape (k,)
        For ``tll``, the (30, 30) grid of densities.
    rotation : {0, 90, 180, 270}, default 0
        90 is the copula of (1 - V, U), 180 of (1 - U, 1 - V), and 270 of (V, 1 - U).
    n_params : float, optional
        For ``tll`` only: the effective number of parameters. The default is the grid's 29**2.

    Raises
    ------
    ValueError
        If a parameter is outside its range.
    """

    def __init__(
        self,
        family: str = "indep",
        params: ArrayLike = (),
        rotation: int = 0,
        *,
        n_params: float | None = None,
    ) -> None:
        code = family_code(family)
        if np.ndim(rotation):
            raise TypeError("The parameters come before the rotation: Bicop(family, params, 90).")
        names = [parameter.name for parameter in FAMILIES[code].parameters]
        if code == TLL:
            grid = tll.check_grid(params)
            values = [tll.FREE_VALUES if n_params is None else n_params]
        else:
            grid = None
            values = np.array(params, dtype=float).ravel().tolist()
            if len(values) != len(names):
                raise ValueError(f"{family} takes the parameters {names}, got {values}.")
            if n_params not in (None, len(names)):
                raise ValueError(f"n_params is for tll only; {family} has {len(names)}.")
        if rotation not in ROTATIONS:
            raise ValueError(f"rotation must be one of {ROTATIONS}, got {rotation!r}.")
        self._edge = Edges.of(0, [0], code, rotation, [values], [grid])
        self._edge.check()

    @classmethod
    def from_tau(cls, family: str, tau: float, rotation: int | None = None, **fixed: float) -> Self:
        """Return the member of a family that has a given Kendall's tau.

        Parameters
        ----------
        family : str
        tau : float
        rotation : {0, 90, 180, 270}, optional
            The default is 0, or 90 for a negative tau in a family that rotates.
        **fixed : float
            A parameter to hold, such as ``nu=4`` or ``delta=2``. Otherwise Student has nu = 6,
            Tawn has psi1 = psi2 = 1, and the two parameters of a BB family rise together.

        Raises
        ------
        ValueError
            If the family cannot reach `tau`. The message gives its range.

        Examples
        --------
        >>> Bicop.from_tau("gumbel", -0.5)
        Bicop('gumbel', params=(2,), rotation=90)
        """
        facts = FAMILIES[family_code(family)]
        for name, value in fixed.items():
            facts.check(name, value)
        if rotation is None:
            rotation = 90 if tau < 0 and facts.rotates else 0
        return cls(family, params_from_tau(facts, tau, fixed, int(tau_sign(rotation))), rotation)

    @constructor
    def fit(
        cls,
        u: ArrayLike,
        v: ArrayLike | None = None,
        families: str | Iterable[str] = "parametric",
        criterion: str = "bic",
        *,
        psi0: float = 0.95,
        rotations: bool = True,
        weights: ArrayLike | None = None,
        left: ArrayLike | None = None,
    ) -> Self:
        """Fit each family by maximum likelihood, and return the best.

        Parameters
        ----------
        u, v : array_like of shape (n,)
            Data on the copula scale; see `pseudo_obs`. Or `u` alone, of shape (n, 2). NaN is a gap.
            With fewer than 10 complete rows, or a constant column, the result is independence.
        families : str or list of str, default "parametric"
            Names, or the groups "parametric", "onepar", "nonparametric", "all" (the first and
            the third) and "asymmetric", which no other includes. Every group has independence.
        criterion : {"bic", "aic", "loglik", "mbicv"}, default "bic"
        psi0 : float, default 0.95
            For mBICV: the prior probability that the pair is dependent.
        rotations : bool, default True
            Whether rotated families compete.
        weights : array_like of shape (n,), optional
            How many times each row counts: a weight of 2 stands for two rows.
        left : array_like of shape (n, 2), optional
            For discrete data; see `pseudo_intervals`.

        Warns
        -----
        UserWarning
            If a continuous column is far from uniform or heavily tied; or if called on a pair
            copula, which it would ignore.
        """
        data = as_pairs(u, v, min_rows=2, allow_nan=True)
        names = column_names(u) if v is None else ("u", "v")
        sample = Sample.of(data, left, weights, names, u=u, v=v)
        chooser = FamilyChooser.of(families, criterion, psi0, rotations, screen=False)
        sample.warn_if_misleading()
        edges = sample.fit_path(np.arange(2), chooser, trunc_lvl=1).edges
        best = cls()
        if len(edges):
            best._edge = edges
        return best

    @property
    def family(self) -> str:
        """The family's name."""
        return FAMILIES[self._edge.code[0]].name

    @property
    def params(self) -> Any:
        """The parameters, as a tuple of floats; for ``tll``, the (30, 30) grid."""
        return self._edge.grid[0].copy() if self.family == "tll" else self._arguments

    @property
    def rotation(self) -> int:
        """The rotation, in degrees."""
        return int(self._edge.rotation[0])

    @property
    def tau(self) -> float:
        """Kendall's tau."""
        return float(self._edge.taus[0])

    @property
    def tail_dependence(self) -> tuple[float, float]:
        """The limits of P(V < t | U < t) at 0 and of P(V > t | U > t) at 1: (lower, upper).

        A rotation by 90 or 270 moves the tails to the other two corners, which leaves (0, 0).
        A ``tll`` estimate has a bounded density, and so gives (0, 0) whatever the data were.
        """
        lower, upper = (
            float(x) + 0.0 for x in FAMILIES[self._edge.code[0]].tails(*self._arguments)
        )
        return rotated_tails(lower, upper, self.rotation)

    def to_json(self) -> str:
        """Return the copula as strict, versioned JSON."""
        params = np.asarray(self.params).tolist()
        content = {"family": self.family, "params": params, "rotation": self.rotation}
        return encode("pair copula", content | {"n_params": self.n_params})

    @classmethod
    def from_json(cls, text: str | bytes) -> Self:
        """Rebuild a copula from the text of `to_json`. Damaged or newer text is a ValueError."""
        keys = ("family", "params", "rotation", "n_params")
        return decode(text, "pair copula", lambda saved: cls(**{key: saved[key] for key in keys}))

    def to_vinecopulib(self) -> str:
        """Return the copula as the text that pyvinecopulib's ``Bicop.from_json`` reads."""
        return vinecopulib.write_pair(self._edge)

    @classmethod
    def from_vinecopulib(cls, text: str | bytes) -> Self:
        """Read the text of pyvinecopulib's ``Bicop.to_json``.

        Raises
        ------
        ValueError
            If the text is damaged.

        Warns
        -----
        UserWarning
            If a ``tll`` grid has to be rescaled to uniform margins, as before that library's 1.0.
        """
        pair = cls()
        pair._edge = vinecopulib.read_pair(text)
        return pair

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Bicop) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def __repr__(self) -> str:
        if self.family == "tll":
            return f"Bicop('tll', <30 x 30 grid>, n_params={self.n_params:.3g})"
        values = ", ".join(f"{x:.12g}" for x in self.params)
        if len(self.params) == 1:
            values += ","
        params = f", params=({values})" if self.params else ""
        rotation = f", rotation={self.rotation}" if self.rotation else ""
        return f"Bicop({self.family!r}{params}{rotation})"

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self).from_json, (self.to_json(),)  # Pickles outlive changes to the layout.

    def _key(self) -> tuple[Any, ...]:
        return self.family, self.rotation, self.n_params, *np.ravel(self.params).tolist()

    @property
    def _arguments(self) -> tuple[Any, ...]:
        return self._edge.arguments(0)


def pair_at(edges: Edges, k: int) -> Bicop:
    """Return one of a vine's packed edges, which are known to be valid."""
    edge = edges[k : k + 1]
    pair = Bicop.__new__(Bicop)
    pair._edge = Edges.of(0, [0], edge.code, edge.rotation, edge.params, edge.grid)
    return pair


def as_edge(pair: Bicop, tree: int, position: int) -> Edges:
    """Pack a pair copula as an edge of a vine."""
    edge = pair._edge
    return Edges.of(tree, [position], edge.code, edge.rotation, edge.params, edge.grid)
