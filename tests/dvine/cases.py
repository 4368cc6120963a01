"""Pair copulas and vines that several test modules share."""

from functools import cache
from itertools import product

import numpy as np

from dvine import Bicop, DVine, RVine, pseudo_obs
from dvine.families import FAMILIES

BY_NAME = {family.name: family for family in FAMILIES}
KINDS = [
    (family.name, rotation)
    for family in FAMILIES
    for rotation in ((0, 90, 180, 270) if family.rotates else (0,))
]


@cache
def kernel_pair():
    """A `tll` copula that is far from exchangeable."""
    x, noise = np.random.default_rng(0).normal(size=(2, 300))
    return Bicop.fit(pseudo_obs(x), pseudo_obs(x + x * x + noise), "tll")


@cache
def pairs_across_the_box(name, rotation):
    """The box's corners, a point just inside its lowest one, and last an ordinary point."""
    if name == "tll":
        return [kernel_pair()]
    limits = [parameter.limits for parameter in BY_NAME[name].parameters]
    shares = [[1e-9] * len(limits), [0.2] * len(limits)]
    if not BY_NAME[name].exchangeable:  # Equal shares would make it so.
        shares[1:] = np.resize([[1, 0.4, 1], [0.5, 0.9, 0.04]], (2, len(limits))).tolist()
    inside = [
        tuple(low + share * (high - low) for share, (low, high) in zip(row, limits, strict=True))
        for row in shares
    ]
    return [Bicop(name, params, rotation) for params in dict.fromkeys([*product(*limits), *inside])]


def mixed_vine():
    """Five named variables out of order, with independent, rotated and `tll` edges."""
    return DVine(
        [
            [Bicop("clayton", 2, 90), kernel_pair(), Bicop("student", (0.6, 4)), Bicop("joe", 2)],
            [Bicop("frank", -3), Bicop(), Bicop("bb1", (0.5, 1.5), 180)],
            [Bicop("gumbel", 1.4, 270), Bicop("gaussian", 0.4)],
        ],
        order=[3, 0, 4, 1, 2],
        names=list("abcde"),
    )


def travelling_vine():
    """For another library: Tawn in every rotation, and in the last tree a `tll` edge."""
    tawn = [Bicop("tawn", (0.4, 0.9, 3), rotation) for rotation in (0, 90, 180, 270)]
    return DVine(
        [
            [tawn[1], Bicop("clayton", 2, 270), tawn[3], tawn[0]],
            [tawn[2], Bicop("student", (0.4, 5)), Bicop("bb1", (0.3, 1.2), 90)],
            [Bicop(), kernel_pair()],
        ],
        order=[3, 0, 4, 1, 2],
    )


def gaussian_vine(correlation, order):
    """The D-vine of a Gaussian copula: each edge holds a partial correlation."""

    def edge(places):
        precision = np.linalg.inv(correlation[np.ix_(places, places)])
        return Bicop("gaussian", -precision[0, -1] / np.sqrt(precision[0, 0] * precision[-1, -1]))

    d = len(order)
    return DVine([[edge(order[e : e + t + 1]) for e in range(d - t)] for t in range(1, d)], order)


# Five variables whose first tree is neither a path nor a star: (first, second, given).
REGULAR_EDGES = [
    [(0, 1, []), (3, 4, []), (1, 4, []), (2, 4, [])],
    [(0, 4, [1]), (3, 2, [4]), (1, 2, [4])],
    [(0, 2, [1, 4]), (3, 1, [2, 4])],
    [(0, 3, [1, 2, 4])],
]
CORRELATION = np.corrcoef(np.random.default_rng(1).normal(size=(5, 9)) + np.arange(9) / 4)


def regular_vine():
    """Those edges, with rotated, asymmetric and independent pair copulas."""
    pairs = iter(
        [
            *(Bicop("clayton", 2, 90), Bicop("tawn", (0.4, 0.9, 3), 270)),
            *(Bicop("student", (0.6, 4)), Bicop("joe", 2), Bicop("frank", -3), Bicop()),
            *(Bicop("bb1", (0.5, 1.5), 180), Bicop("gumbel", 1.4, 270), Bicop("gaussian", 0.4)),
            Bicop("tawn", (0.9, 0.3, 2)),
        ]
    )
    trees = [[(a, b, next(pairs)) for a, b, _ in tree] for tree in REGULAR_EDGES]
    return RVine(trees, names=list("abcde"))


def gaussian_regular_vine():
    """Those edges, with the partial correlations of `CORRELATION`."""

    def edge(a, b, given):
        precision = np.linalg.inv(CORRELATION[np.ix_([a, b, *given], [a, b, *given])])
        return (
            a,
            b,
            Bicop("gaussian", -precision[0, 1] / np.sqrt(precision[0, 0] * precision[1, 1])),
        )

    return RVine([[edge(*variables) for variables in tree] for tree in REGULAR_EDGES])
