"""Regular vines.

The first tree of a D-vine is a path. That of a regular vine is any tree, such as the one with the
strongest dependence. Each later tree joins edges of the one below that have a node in common::

    tree 1      0 --- 1 --- 2       tree 2      0,1 --- 1,2       tree 3      0,2|1 --- 0,3|1
                      |                          |
                      3                         1,3

If every tree is a star, the vine is *canonical*: a C-vine.

>>> star = RVine([[(0, 1, Bicop("gumbel", (2.0,))), (0, 2, Bicop("clayton", (2.0,))),
...                (0, 3, Bicop("frank", (6.0,)))]])
>>> fitted = RVine.fit(star.simulate(500, random_state=0), trunc_lvl=1)
>>> [(first, second, pair.family) for first, second, pair in fitted.trees[0]]
[(0, 1, 'gumbel'), (0, 2, 'clayton'), (0, 3, 'frank')]
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from dvine import vinecopulib
from dvine.bicop import Bicop, as_edge
from dvine.common.storage import decode, encode
from dvine.common.validation import as_names, column_number
from dvine.common.wording import listed
from dvine.engine.edges import Edges
from dvine.engine.structure import Structure
from dvine.fitting.dissmann import FittedTree, as_given, by_kendall, heaviest_star, heaviest_tree
from dvine.fitting.family_choice import FamilyChooser
from dvine.fitting.order import check_first, check_order
from dvine.guards import constructor
from dvine.packed_vine import PackedVine
from dvine.sample import Sample, count_trees
from dvine.vine_base import Vine, around, inside

_SPANS = {"regular": heaviest_tree, "canonical": heaviest_star}
_HOW_TO_BUILD = (
    "trees must be a list of trees, each a list of (first, second, Bicop). For a fit to data, "
    "write RVine.fit(U)."
)


class RVine(Vine):
    """An immutable regular vine copula. It takes data as a `DVine` does, and has its methods.

    Parameters
    ----------
    trees : list of lists of (int or str, int or str, Bicop)
        Each edge as its first variable, its second, and their pair copula. What it is conditioned
        on follows from the trees below. Trees left out are independent.
    order : sequence of int or str of shape (d,), optional
        The order of the Rosenblatt transform. The default is as near to 0, 1, ..., d - 1 as the
        trees allow.
    names : sequence of str of shape (d,), optional
        The columns' names.

    Raises
    ------
    ValueError
        If the trees do not form a vine, or cannot be drawn in that order.
    """

    def __init__(
        self,
        trees: Sequence[Sequence[tuple[int | str, int | str, Bicop]]],
        order: Sequence[int | str] | None = None,
        *,
        names: Sequence[str] | None = None,
    ) -> None:
        try:
            edges = [[(first, second, pair) for first, second, pair in tree] for tree in trees]
        except (TypeError, ValueError):
            raise TypeError(_HOW_TO_BUILD) from None
        if edges:
            d = len(edges[0]) + 1
        else:
            d = next((len(given) for given in (order, names) if given is not None), 1)
        names = as_names(names, d)
        wanted = check_order(order, d, names)
        labels = names or tuple(map(str, range(d)))
        checked = [_as_tree(tree, t, labels) for t, tree in enumerate(edges[: d - 1])]
        pairs = {frozenset(pair) for tree in checked for pair in tree.variables.tolist()}
        if len(pairs) < sum(map(len, edges)):
            raise ValueError("Two variables are joined twice: these trees do not form a vine.")
        packed = PackedVine.of_trees(checked, np.argsort(wanted))
        Structure.of(d, packed.structure.to_lists())
        if order is not None and packed.order != tuple(wanted):
            raise ValueError(f"These trees cannot be drawn in that order. One is {packed.order}.")
        super().__init__(replace(packed, names=names))

    @constructor
    def fit(
        cls,
        U: ArrayLike,
        structure: Literal["regular", "canonical"] | Vine = "regular",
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
        """Select the trees one by one by Dissmann's method, and each pair copula by a criterion.

        Parameters
        ----------
        U : array_like of shape (n, d)
            Data on the copula scale; see `pseudo_obs`. NaN is a gap.
        structure : {"regular", "canonical"}, RVine or DVine, default "regular"
            Each tree has the greatest sum of absolute Kendall's taus: among all that are allowed,
            or among the stars. Given a vine, only its pair copulas are chosen anew. Its variables
            are matched to the columns by name, if both have names.
        families, criterion, psi0, trunc_lvl, screen, n_jobs, first, rotations, names, weights, left
            As in `DVine.fit`.

        Warns
        -----
        UserWarning
            As `DVine.fit` does.
        """
        sample = Sample.of(U, left, weights, names)
        chooser = FamilyChooser.of(families, criterion, psi0, rotations, screen, n_jobs)
        leading = check_first(first, sample.dim, sample.names)
        n_trees = count_trees(trunc_lvl, sample.dim)
        lateness = np.arange(sample.dim)
        if isinstance(structure, Vine):
            if structure.dim != sample.dim:
                raise ValueError(f"U has {sample.dim} columns; the structure has {structure.dim}.")
            if leading:
                raise ValueError("first applies only to a structure that is selected.")
            lateness = np.argsort(structure.order)[_counterparts(sample, structure)]
            joining_trees = inside(structure).structure.joining_trees()
            join = as_given(joining_trees[np.ix_(lateness, lateness)])
            n_trees = min(n_trees, structure.trunc_lvl)
        elif isinstance(structure, str) and structure in _SPANS:
            join = by_kendall(_SPANS[structure], n_jobs)
        else:
            raise ValueError(
                f"structure must be 'regular', 'canonical' or a vine, got {structure!r}."
            )
        sample.warn_if_misleading()
        stops_early = trunc_lvl == "auto"
        packed = sample.fit_regular(join, leading, lateness, chooser, n_trees, stops_early)
        return around(cls, packed)

    @property
    def trees(self) -> tuple[tuple[tuple[int, int, Bicop], ...], ...]:
        """The edges, as the constructor takes them, laid out as `pair_copulas`."""
        return tuple(
            tuple((a, b, pair) for (a, b), pair in zip(tree.variables.tolist(), pairs, strict=True))
            for tree, pairs in zip(self._packed.trees(), self.pair_copulas, strict=True)
        )

    @classmethod
    def from_dvine(cls, vine: Vine) -> Self:
        """Return a `DVine` as a regular vine, with the same order."""
        if not isinstance(vine, Vine):
            raise TypeError(f"from_dvine takes a DVine, got a {type(vine).__name__}.")
        packed = inside(vine)
        return around(cls, replace(packed, regular=packed.structure))

    def to_json(self) -> str:
        """Return the vine as strict, versioned JSON."""
        return encode("regular vine", self._packed.to_dict())

    @classmethod
    def from_json(cls, text: str | bytes) -> Self:
        """Rebuild a vine from the text of `to_json`. Damaged or newer text is a ValueError."""
        return around(cls, decode(text, "regular vine", PackedVine.regular_from_dict))

    def to_vinecopulib(self) -> str:
        """Return the vine, without names, as text for pyvinecopulib's ``Vinecop.from_json``."""
        return vinecopulib.write_regular(self._packed)

    @classmethod
    def from_vinecopulib(cls, text: str | bytes, *, names: Sequence[str] | None = None) -> Self:
        """Read the text of pyvinecopulib's ``Vinecop.to_json``, whatever its structure.

        The density and both transforms are the same. That library lists the order backwards.

        Parameters
        ----------
        text : str or bytes
        names : sequence of str of shape (d,), optional
            The text holds none.

        Raises
        ------
        ValueError
            If the text is damaged.

        Warns
        -----
        UserWarning
            As `DVine.from_vinecopulib` does.
        """
        return around(cls, vinecopulib.read_regular(text, names))


def _counterparts(sample: Sample, vine: Vine) -> list[int]:
    """Return the vine's variable for each column: by name if they share any, else by place."""
    ours = sample.names or ()
    theirs = inside(vine).names or ()
    if ours == theirs or not set(ours) & set(theirs):
        return list(range(sample.dim))
    if sorted(ours) != sorted(set(theirs)):
        raise ValueError(f"U has the names {listed(ours)}; the structure has {listed(theirs)}.")
    return [theirs.index(name) for name in ours]


def _as_tree(tree: list[tuple[Any, Any, Any]], t: int, labels: tuple[str, ...]) -> FittedTree:
    d = len(labels)
    if not all(isinstance(pair, Bicop) for *_, pair in tree):
        raise TypeError(f"Tree {t + 1} holds what is not a Bicop. {_HOW_TO_BUILD}")
    if len(tree) != d - t - 1:
        raise ValueError(
            f"Tree {t + 1} of a vine on {d} variables has {d - t - 1} edges, got {len(tree)}."
        )
    variables = np.array([[column_number(x, labels) for x in edge[:2]] for edge in tree])
    if (variables[:, 0] == variables[:, 1]).any():
        raise ValueError(f"Tree {t + 1} joins a variable to itself.")
    edges = [as_edge(pair, t, k) for k, (*_, pair) in enumerate(tree)]
    return FittedTree(variables, Edges.join(edges))
