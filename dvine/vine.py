"""D-vines.

A D-vine builds a d-dimensional copula from pair copulas. The variables stand in a row. Tree 1
joins neighbours, tree 2 joins those two apart *given* the one between, and so on::

    tree 3                 0,3 | 1,2
    tree 2          0,2 | 1         1,3 | 2
    tree 1      0,1           1,2           2,3
            0            1            2            3

The density is the product of all the edges' densities, each taken at the conditional
distributions of its two variables. Truncating after a tree makes all later edges independent.

>>> vine = DVine([[Bicop("gumbel", (2.0,)), Bicop("clayton", (1.0,))]])
>>> U = vine.simulate(500, random_state=0)
>>> [pair.family for pair in DVine.fit(U, order=None).pair_copulas[0]]
['gumbel', 'clayton']
"""

from collections.abc import Iterable, Sequence
from typing import Literal, Self

from numpy.typing import ArrayLike

from dvine import vinecopulib
from dvine.bicop import Bicop, as_edge
from dvine.common.storage import decode, encode
from dvine.common.validation import as_names
from dvine.engine.edges import Edges
from dvine.fitting.family_choice import FamilyChooser
from dvine.fitting.order import check_order, resolve_order
from dvine.guards import constructor
from dvine.packed_vine import PackedVine
from dvine.sample import Sample, count_trees
from dvine.vine_base import Vine, around

_HOW_TO_BUILD = (
    "pair_copulas must be a list of trees, each a list of Bicop. For d independent variables write "
    "DVine([], order=range(d)); for a fit to data, DVine.fit(U)."
)


class DVine(Vine):
    """An immutable D-vine copula.

    Data are (n, d) matrices in [0, 1], or single rows. Their columns always stay in place,
    whatever the vine's order. A dict or a Series is matched to the columns by its labels. Methods
    that take `n_jobs` spread long inputs over that many threads (-1: all cores); the result does
    not depend on it.

    Parameters
    ----------
    pair_copulas : list of lists of Bicop
        ``pair_copulas[t][e]`` joins ``order[e]`` (its first argument) and ``order[e + t + 1]``.
        Trees left out are independent.
    order : sequence of int or str of shape (d,), optional
        The variables along the path, by column number or name. The default is 0, 1, ..., d - 1.
    names : sequence of str of shape (d,), optional
        The columns' names.
    """

    def __init__(
        self,
        pair_copulas: Sequence[Sequence[Bicop]],
        order: Sequence[int | str] | None = None,
        *,
        names: Sequence[str] | None = None,
    ) -> None:
        try:
            trees = [list(tree) for tree in pair_copulas]
        except TypeError:
            raise TypeError(_HOW_TO_BUILD) from None
        if order is not None:
            d = len(order)
        elif trees:
            d = len(trees[0]) + 1
        else:
            d = 1 if names is None else len(names)
        for t, tree in enumerate(trees):
            if not all(isinstance(pair, Bicop) for pair in tree):
                raise TypeError(f"Tree {t + 1} holds what is not a Bicop. {_HOW_TO_BUILD}")
            if len(tree) != max(d - t - 1, 0):
                raise ValueError(
                    f"Tree {t + 1} of a vine on {d} variables has {max(d - t - 1, 0)} pair "
                    f"copulas, got {len(tree)}."
                )
        edges = [
            as_edge(pair, t, e)
            for t, tree in enumerate(trees)
            for e, pair in enumerate(tree)
            if pair.family != "indep"
        ]
        path = check_order(order, d, as_names(names, d))
        super().__init__(PackedVine.of(Edges.join(edges), path, min(len(trees), d - 1), names))

    @constructor
    def fit(
        cls,
        U: ArrayLike,
        order: Literal["auto"] | Sequence[int | str] | None = "auto",
        families: str | Iterable[str] = "parametric",
        criterion: str = "mbicv",
        psi0: float = 0.95,
        trunc_lvl: int | Literal["auto"] | None = None,
        screen: bool = True,
        n_jobs: int | None = -1,
        *,
        first: Sequence[int | str] = (),
        rotations: bool = True,
        names: Sequence[str] | None = None,
        weights: ArrayLike | None = None,
        left: ArrayLike | None = None,
    ) -> Self:
        """Fit a D-vine tree by tree, choosing each pair copula by a criterion.

        Parameters
        ----------
        U : array_like of shape (n, d)
            Data on the copula scale; see `pseudo_obs`. NaN is a gap: each edge is fitted to the
            rows that it has. With fewer than 10, or a constant column, it is independent.
        order : "auto", sequence of int or str of shape (d,), or None, default "auto"
            "auto" puts strongly dependent variables side by side; None keeps the columns' order.
        families : str or list of str, default "parametric"
            As in `Bicop.fit`.
        criterion : {"mbicv", "bic", "aic", "loglik"}, default "mbicv"
        psi0 : float, default 0.95
            For mBICV: an edge of tree t is dependent with prior probability ``psi0**t``.
        trunc_lvl : int, "auto" or None, default None
            The number of trees to fit; None is all. "auto" stops before the first tree that does
            not lower the vine's mBICV.
        screen : bool, default True
            Skip or abandon the candidates that are unlikely to be chosen. False fits them all,
            except for rotations whose sign the data contradict by over four standard errors.
        n_jobs : int, default -1
        first : sequence of int or str, optional
            Variables that an automatic order must put first, so that `simulate` can be given them.
        rotations : bool, default True
            Whether rotated families are candidates.
        names : sequence of str of shape (d,), optional
            The default is a frame's column names.
        weights : array_like of shape (n,), optional
            How many times each row counts: a weight of 2 stands for two rows.
        left : array_like of shape (n, d), optional
            For discrete data: P(X < x), while `U` is P(X <= x). See `pseudo_intervals`.

        Warns
        -----
        UserWarning
            If a continuous column is far from uniform or heavily tied; or if called on a vine,
            which it would ignore.
        """
        sample = Sample.of(U, left, weights, names)
        chooser = FamilyChooser.of(families, criterion, psi0, rotations, screen, n_jobs)
        count_trees(trunc_lvl, sample.dim)
        path = resolve_order(order, sample.data.high, first, n_jobs, sample.names, sample.weights)
        sample.warn_if_misleading()
        return around(cls, sample.fit_path(path, chooser, trunc_lvl))

    def to_json(self) -> str:
        """Return the vine as strict, versioned JSON."""
        return encode("vine", self._packed.to_dict())

    @classmethod
    def from_json(cls, text: str | bytes) -> Self:
        """Rebuild a vine from the text of `to_json`. Damaged or newer text is a ValueError."""
        return around(cls, decode(text, "vine", PackedVine.from_dict))

    def to_vinecopulib(self) -> str:
        """Return the vine, without names, as text for pyvinecopulib's ``Vinecop.from_json``."""
        return vinecopulib.write_vine(self._packed)

    @classmethod
    def from_vinecopulib(cls, text: str | bytes, *, names: Sequence[str] | None = None) -> Self:
        """Read the text of pyvinecopulib's ``Vinecop.to_json``.

        The density is the same. That library's Rosenblatt transform starts from the other end of
        the order.

        Parameters
        ----------
        text : str or bytes
        names : sequence of str of shape (d,), optional
            The text holds none.

        Raises
        ------
        ValueError
            If the vine is not a D-vine, or is damaged. `RVine` reads any structure.

        Warns
        -----
        UserWarning
            If ``tll`` grids have to be rescaled to uniform margins, as before that library's 1.0.
            That changes the density.
        """
        return around(cls, vinecopulib.read_vine(text, names))


def vine_around(packed: PackedVine) -> DVine:
    """Invert `dvine.vine_base.inside`."""
    return around(DVine, packed)
