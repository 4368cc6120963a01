"""What D-vines and regular vines share: their parts, their inspection, and being a value."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any, Self, TypeVar

from numpy.typing import ArrayLike

from dvine.arguments import as_intervals, with_weights
from dvine.bicop import Bicop, pair_at
from dvine.common.storage import Saveable
from dvine.common.validation import as_count
from dvine.display.text import TextTable, vine_table
from dvine.distribution import VineDistribution
from dvine.inspection import EdgeReport, inspect_edge
from dvine.packed_vine import PackedVine
from dvine.tracing import Trace, trace_row

V = TypeVar("V", bound="Vine")
_PRINTED_ROWS = 20


class Vine(VineDistribution, Saveable, ABC):
    """The base of `DVine` and `RVine`."""

    @abstractmethod
    def to_vinecopulib(self) -> str:
        """Return the vine as text for pyvinecopulib."""

    @property
    def order(self) -> tuple[int, ...]:
        """The variables in the order in which they are drawn: for a D-vine, along its path."""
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
        """The pair copulas of the first `trunc_lvl` trees.

        The second argument of ``pair_copulas[t][e]`` is ``order[e + t + 1]``.
        """
        edges = self._packed.edges
        return self._by_tree(Bicop(), [pair_at(edges, k) for k in range(len(edges))])

    @property
    def taus(self) -> tuple[tuple[float, ...], ...]:
        """Kendall's tau of each edge, laid out as `pair_copulas`."""
        return self._by_tree(0.0, self._packed.edges.taus.tolist())

    def truncate(self, trunc_lvl: int) -> Self:
        """Return a new vine with at most `trunc_lvl` trees. This one stays as it is."""
        return around(type(self), self._packed.truncated(as_count(trunc_lvl, "trunc_lvl")))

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
        self,
        U: ArrayLike,
        first: int | str,
        second: int | str,
        *,
        weights: ArrayLike | None = None,
        left: ArrayLike | None = None,
    ) -> EdgeReport:
        """Show the data of one edge, and how each candidate family scores on them.

        The candidates are fitted anew, unscreened, with the settings of the vine's fit or else
        with the defaults.

        Parameters
        ----------
        U : array_like of shape (n, d)
            The data that the vine was fitted to.
        first, second : int or str
            Two variables, by column number or name. Exactly one edge joins any two, unless a
            regular vine was truncated below it.
        weights : array_like of shape (n,), optional
            Those of the fit.
        left : array_like of shape (n, d), optional

        Returns
        -------
        dvine.inspection.EdgeReport
        """
        data, _ = as_intervals(self._packed, U, left, min_rows=2, allow_nan=True)
        return inspect_edge(self._packed, *with_weights(data, weights, U=U), first, second)

    def trace(self, row: ArrayLike, *, left: ArrayLike | None = None) -> Trace:
        """Show every edge's arguments, h-values and log-density, for one row.

        Parameters
        ----------
        row : array_like of shape (d,), or dict
        left : array_like of shape (d,), or dict, optional

        Returns
        -------
        dvine.tracing.Trace
            It prints as a table, in a terminal or a notebook.
        """
        data, _ = as_intervals(self._packed, row, left, name="row")
        if len(data) != 1:
            raise ValueError(f"trace takes one row, such as U[0]; got {len(data)}.")
        return trace_row(self._packed, data)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Vine) and self._key() == other._key()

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

    def _key(self) -> tuple[Any, ...]:
        """What makes two vines equal: the model and the names, however they were fitted."""
        model = self._packed.to_dict() | {"fit": None, "names": None}
        return self.order, self.trunc_lvl, self.names, model

    def _by_tree(self, independent: Any, values: list[Any]) -> tuple[tuple[Any, ...], ...]:
        """Lay out one value for each dependent edge, with `independent` at the others."""
        edges = self._packed.edges
        trees = [[independent] * (self.dim - t - 1) for t in range(self.trunc_lvl)]
        for t, e, value in zip(edges.tree, edges.position, values, strict=True):
            trees[t][e] = value
        return tuple(map(tuple, trees))


def inside(vine: Vine) -> PackedVine:
    """Return what a vine consists of, for code that works on all its edges at once."""
    return vine._packed


def around(kind: type[V], packed: PackedVine) -> V:
    """Invert `inside`, for a `kind` of vine."""
    vine = kind.__new__(kind)
    vine._packed = packed
    return vine
