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
from dataclasses import replace
from functools import cached_property
from typing import Any, Literal, Self

from numpy.typing import ArrayLike

from dvine import vinecopulib
from dvine.arguments import as_rows, with_weights
from dvine.bicop import Bicop, as_edge, pair_at
from dvine.common.arrays import Array
from dvine.common.storage import Saveable, decode, encode
from dvine.common.validation import (
    as_count,
    as_matrix,
    as_names,
    as_unit,
    column_names,
)
from dvine.display.text import TextTable, vine_table
from dvine.distribution import VineDistribution
from dvine.engine import rosenblatt
from dvine.engine.edges import Edges
from dvine.engine.plan import plan_of
from dvine.engine.scales import from_uniform
from dvine.fitting.family_choice import FamilyChooser
from dvine.fitting.order import check_order, resolve_order
from dvine.fitting.trees import Tree, fit_trees
from dvine.guards import constructor, warn_unless_uniform
from dvine.inspection import EdgeReport, inspect_edge
from dvine.packed_vine import PackedVine
from dvine.tracing import Trace, trace_row

_PRINTED_ROWS = 20
_HOW_TO_BUILD = (
    "pair_copulas must be a list of trees, each a list of Bicop. For d independent variables write "
    "DVine([], order=range(d)); for a fit to data, DVine.fit(U)."
)


class DVine(VineDistribution, Saveable):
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
    ) -> Self:
        """Fit a D-vine tree by tree, choosing each pair copula by a criterion.

        Parameters
        ----------
        U : array_like of shape (n, d)
            Data on the copula scale; see `pseudo_obs`.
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

        Warns
        -----
        UserWarning
            If a column is far from uniform, or if called on a vine, which it would ignore.
        """
        data, counts = with_weights(as_unit(as_matrix(U, "U", min_rows=2), "U"), weights, U=U)
        chooser = FamilyChooser.of(families, criterion, psi0, rotations, screen, n_jobs)
        n_trees = data.shape[1] - 1
        if trunc_lvl not in (None, "auto"):
            n_trees = min(n_trees, as_count(trunc_lvl, "trunc_lvl, unless None or 'auto',"))
        names = as_names(column_names(U) if names is None else names, data.shape[1])
        path = resolve_order(order, data, first, n_jobs, names, counts)
        warn_unless_uniform(data, names, counts)

        def choose(tree: Tree) -> Edges:
            fits = chooser.candidates(tree)
            if trunc_lvl == "auto" and fits.mbicv_gain(psi0) <= 0:
                return Edges.join([])
            return fits.chosen()

        trees = []
        columns = from_uniform(data[:, path].T)
        for edges in fit_trees(columns, n_trees, choose, weights=counts, n_jobs=n_jobs):
            if trunc_lvl == "auto" and not len(edges):
                break
            trees.append(edges)
        return cls._around(PackedVine.of(Edges.join(trees), path, len(trees), names, chooser))

    @property
    def order(self) -> tuple[int, ...]:
        """The variables along the path."""
        return self._packed.order

    @property
    def trunc_lvl(self) -> int:
        """The number of trees; all later ones are independent."""
        return self._packed.trunc_lvl

    @property
    def names(self) -> tuple[str, ...]:
        """The columns' names; their numbers if none were given."""
        return self._packed.labels

    @cached_property
    def pair_copulas(self) -> tuple[tuple[Bicop, ...], ...]:
        """The pair copulas of the first `trunc_lvl` trees, laid out as in the constructor."""
        edges = self._packed.edges
        return self._by_tree(Bicop(), [pair_at(edges, k) for k in range(len(edges))])

    @property
    def taus(self) -> tuple[tuple[float, ...], ...]:
        """Kendall's tau of each edge, laid out as `pair_copulas`."""
        return self._by_tree(0.0, self._packed.edges.taus.tolist())

    def truncate(self, trunc_lvl: int) -> Self:
        """Return a new vine with at most `trunc_lvl` trees. This one stays as it is."""
        kept = min(as_count(trunc_lvl, "trunc_lvl"), self.trunc_lvl)
        edges = self._packed.edges
        return self._around(replace(self._packed, edges=edges[edges.tree < kept], trunc_lvl=kept))

    def table(self, max_rows: int | None = None) -> TextTable:
        """Tabulate the dependent edges, for a terminal or a notebook.

        The column "tails" is the lower and the upper tail dependence. Printing the vine itself
        shows the first 20 rows.

        Parameters
        ----------
        max_rows : int, optional
            The default is all.
        """
        return vine_table(
            self._packed, None if max_rows is None else as_count(max_rows, "max_rows")
        )

    def inspect(
        self, U: ArrayLike, first: int | str, second: int | str, *, weights: ArrayLike | None = None
    ) -> EdgeReport:
        """Show the data of one edge, and how each candidate family scores on them.

        The candidates are fitted anew, unscreened, with the settings of the vine's fit or else
        with the defaults.

        Parameters
        ----------
        U : array_like of shape (n, d)
            The data that the vine was fitted to.
        first, second : int or str
            Two variables, by column number or name. Exactly one edge joins any two.
        weights : array_like of shape (n,), optional
            Those of the fit.

        Returns
        -------
        dvine.inspection.EdgeReport
        """
        data, _ = as_rows(self._packed, U, "U", min_rows=2)
        return inspect_edge(self._packed, *with_weights(data, weights, U=U), first, second)

    def trace(self, row: ArrayLike) -> Trace:
        """Show every edge's arguments, h-values and log-density, for one row.

        Parameters
        ----------
        row : array_like of shape (d,), or dict

        Returns
        -------
        dvine.tracing.Trace
            It prints as a table, in a terminal or a notebook.
        """
        data, _ = as_rows(self._packed, row, "row")
        if len(data) != 1:
            raise ValueError(f"trace takes one row, such as U[0]; got {len(data)}.")
        return trace_row(self._packed, data[0])

    def to_json(self) -> str:
        """Return the vine as strict, versioned JSON."""
        return encode("vine", self._packed.to_dict())

    @classmethod
    def from_json(cls, text: str | bytes) -> Self:
        """Rebuild a vine from the text of `to_json`. Damaged or newer text is a ValueError."""
        return cls._around(decode(text, "vine", PackedVine.from_dict))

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
            If the vine is not a D-vine, has discrete variables, or is damaged.

        Warns
        -----
        UserWarning
            If ``tll`` grids have to be rescaled to uniform margins, as before that library's 1.0.
            That changes the density.
        """
        return cls._around(vinecopulib.read_vine(text, names))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, DVine) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key()[:3])

    def __repr__(self) -> str:
        return repr(self.table(_PRINTED_ROWS))

    def _repr_html_(self) -> str:
        return self.table(_PRINTED_ROWS)._repr_html_()

    def __getstate__(self) -> dict[str, Any]:
        return {"json": self.to_json()}  # Pickles outlive changes to the layout.

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(vars(self.from_json(state["json"])))

    def _log_density(self, data: Array, n_jobs: int | None) -> Array:
        return rosenblatt.log_density(plan_of(self._packed.edges), data, n_jobs)

    def _rosenblatt(self, data: Array, n_jobs: int | None) -> Array:
        return rosenblatt.rosenblatt(plan_of(self._packed.edges), data, n_jobs)

    def _inverse_rosenblatt(self, leading: Array, uniforms: Array, n_jobs: int | None) -> Array:
        conditioned = rosenblatt.Conditioned(self._packed.edges, leading, n_jobs)
        return conditioned.complete(uniforms, n_jobs)

    def _key(self) -> tuple[Any, ...]:
        """What makes two vines equal: the model and the names, however they were fitted."""
        return self.order, self.trunc_lvl, self.names, self._packed.edges.to_dict()

    def _by_tree(self, independent: Any, values: list[Any]) -> tuple[tuple[Any, ...], ...]:
        """Lay out one value for each dependent edge, with `independent` at the others."""
        edges = self._packed.edges
        trees = [[independent] * (self.dim - t - 1) for t in range(self.trunc_lvl)]
        for t, e, value in zip(edges.tree, edges.position, values, strict=True):
            trees[t][e] = value
        return tuple(map(tuple, trees))

    @classmethod
    def _around(cls, packed: PackedVine) -> Self:
        vine = cls.__new__(cls)
        vine._packed = packed
        return vine


def inside(vine: DVine) -> PackedVine:
    """Return what a vine consists of, for code that works on all its edges at once."""
    return vine._packed


def vine_around(packed: PackedVine) -> DVine:
    """Invert `inside`."""
    return DVine._around(packed)
