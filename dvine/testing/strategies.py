"""Hypothesis strategies for pair copulas, vines and points."""

from collections.abc import Iterable
from functools import lru_cache

import numpy as np
from hypothesis import strategies as st

from dvine.bicop import Bicop
from dvine.common.arrays import Array
from dvine.common.validation import as_count
from dvine.engine.rotation import ROTATIONS
from dvine.engine.scales import EPSILON
from dvine.families import FAMILIES, TLL, family_codes
from dvine.families.base import Family
from dvine.fitting.dissmann import Nodes
from dvine.margins import pseudo_obs
from dvine.rvine import RVine
from dvine.vine import DVine


def unit_floats(margin: float = EPSILON) -> st.SearchStrategy[float]:
    """Generate numbers in [margin, 1 - margin], most of them near an end. They shrink to 0.5.

    Parameters
    ----------
    margin : float, default 1e-10
        The default is where pair copulas clip their arguments. 0 includes the ends themselves.
    """
    if not 0 <= margin < 0.5:
        raise ValueError(f"margin must be in [0, 0.5), got {margin!r}.")
    depth = st.floats(0, 1).map(lambda x: max(margin, 0.5 * (2 * max(margin, 1e-16)) ** x))
    ends = st.sampled_from([margin, 1 - margin])
    return depth | depth.map(lambda x: 1 - x) | st.floats(margin, 1 - margin) | ends


def points(dim: int = 2, *, max_rows: int = 8, margin: float = EPSILON) -> st.SearchStrategy[Array]:
    """Generate (n, dim) matrices of `unit_floats`: points near the corners of the unit cube.

    Parameters
    ----------
    dim : int, default 2
    max_rows : int, default 8
    margin : float, default 1e-10
    """
    row = st.tuples(*[unit_floats(margin)] * as_count(dim, "dim", 1))
    return st.lists(row, min_size=1, max_size=as_count(max_rows, "max_rows", 1)).map(np.array)


def pair_copulas(
    families: str | Iterable[str] = "all",
    *,
    rotations: Iterable[int] = ROTATIONS,
    max_tau: float = 1.0,
) -> st.SearchStrategy[Bicop]:
    """Generate pair copulas from the whole parameter box, its corners included.

    Parameters
    ----------
    families : str or list of str, default "all"
        As in `Bicop.fit`, so Tawn needs "asymmetric". A ``tll`` copula is a kernel estimate from a
        small simulated sample.
    rotations : list of int, default (0, 90, 180, 270)
        For the families that rotate.
    max_tau : float, default 1
        A bound on the absolute Kendall's tau, from 0.1 to 1.
    """
    turns = tuple(rotations)
    if not turns or not set(turns) <= set(ROTATIONS):
        raise ValueError(f"rotations must be some of {ROTATIONS}, got {turns}.")
    if not 0.1 <= max_tau <= 1:
        raise ValueError(f"max_tau must be in [0.1, 1], got {max_tau!r}.")

    def members(code: int) -> st.SearchStrategy[Bicop]:
        family = FAMILIES[code]
        if code == TLL:
            return st.builds(_kernel_estimate, st.integers(0, 31), st.just(max_tau))
        shares = st.tuples(*[st.floats(0, 1)] * len(family.parameters))
        params = shares.map(lambda drawn: _params(family, np.array(drawn), max_tau))
        rotation = st.sampled_from(turns if family.rotates else (0,))
        return st.builds(Bicop, st.just(family.name), params, rotation)

    return st.one_of([members(code) for code in family_codes(families)])


def vines(
    pairs: st.SearchStrategy[Bicop] | None = None, *, min_dim: int = 1, max_dim: int = 5
) -> st.SearchStrategy[DVine]:
    """Generate D-vines, with any order and any truncation level.

    Parameters
    ----------
    pairs : strategy of Bicop, optional
        The default is ``pair_copulas(max_tau=0.7)``. Stronger edges push most conditional values
        to where they are clipped, and identities stop holding.
    min_dim, max_dim : int, default 1 and 5
    """
    as_count(max_dim, "max_dim", as_count(min_dim, "min_dim", 1))
    edge = pair_copulas(max_tau=0.7) if pairs is None else pairs

    def of_dim(d: int) -> st.SearchStrategy[DVine]:
        trees = [st.tuples(*[edge] * (d - t)) for t in range(1, d)]
        kept = st.integers(0, d - 1).flatmap(lambda cut: st.tuples(*trees[: d - 1 - cut]))
        return st.builds(DVine, kept, st.permutations(range(d)))

    return st.integers(min_dim, max_dim).flatmap(of_dim)


def regular_vines(
    pairs: st.SearchStrategy[Bicop] | None = None, *, min_dim: int = 1, max_dim: int = 5
) -> st.SearchStrategy[RVine]:
    """Generate regular vines, with any structure and any truncation level.

    Parameters
    ----------
    pairs : strategy of Bicop, optional
        As in `vines`.
    min_dim, max_dim : int, default 1 and 5
    """
    as_count(max_dim, "max_dim", as_count(min_dim, "min_dim", 1))
    edge = pair_copulas(max_tau=0.7) if pairs is None else pairs

    @st.composite
    def vine(draw: st.DrawFn) -> RVine:
        d = draw(st.integers(min_dim, max_dim))
        nodes = Nodes.of_variables(np.full(d, False))
        trees = []
        for _ in range(d - 1 - draw(st.integers(0, d - 1))):
            links = []
            for group in nodes.groups():  # Any tree grows by joining a new node to an old one.
                grown = draw(st.permutations(group.tolist()))
                links += [(draw(st.sampled_from(grown[:k])), x) for k, x in enumerate(grown) if k]
            joined = np.array(links)
            trees.append([(a, b, draw(edge)) for a, b in nodes.variable[joined].tolist()])
            nodes = nodes.joined(joined)
        return RVine(trees, None if trees else range(d))

    return vine()


def _params(family: Family, shares: Array, max_tau: float) -> tuple[float, ...]:
    """Go these shares of the way across the box, then back towards independence if too strong."""
    weakest = 0.0 if family.rotates else 0.5
    while True:
        params = [p.at(share) for p, share in zip(family.parameters, shares, strict=True)]
        if abs(family.tau(*params)) <= max_tau:
            return tuple(params)
        free = [parameter.typical is None for parameter in family.parameters]
        shares = np.where(free, weakest + 0.7 * (shares - weakest), shares)


@lru_cache(maxsize=128)
def _kernel_estimate(seed: int, max_tau: float) -> Bicop:
    rng = np.random.default_rng(seed)
    x, noise = rng.normal(size=(2, 100))
    trend = np.polyval(rng.normal(size=3), x)
    while True:
        pair = Bicop.fit(pseudo_obs(x), pseudo_obs(trend + noise), "tll")
        if abs(pair.tau) <= max_tau:
            return pair
        trend = trend / 2
        noise = rng.permutation(noise)
