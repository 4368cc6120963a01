"""What the vine samplers fit: a 2p-dimensional D-vine, as a ring.

The vine runs through the variables and on through their knockoffs, and is fitted to (U, U). So
places j and j + p hold the same data, and the path closes into a ring. For p = 3::

    a - b - c - a~ - b~ - c~          a --- b
                                       \\   /
    a-b and a~-b~ are one fit;           c
    c-a~ is the edge that closes the ring.

Each of the trees 1 to p - 1 therefore needs p fits. Tree p would join every variable to its own
copy, find perfect dependence, and return the data as their own knockoffs.
"""

from collections.abc import Callable, Sequence

from dvine import DVine
from dvine.border import (
    Edges,
    FamilyChooser,
    PackedVine,
    Tree,
    fit_trees,
    vine_around,
)
from dvine.common.arrays import Array, Indices
from dvine.common.validation import names_or_default


def fit_ring(
    columns: Array, choose: Callable[[Tree], Edges], progress: bool, n_jobs: int | None = 1
) -> Edges:
    """Fit trees 1 to p - 1 to (p, 3, n) columns, and unroll the ring along the 2p places."""
    p = len(columns)
    trees = fit_trees(columns, p - 1, choose, ring=True, progress=progress, n_jobs=n_jobs)
    ring = Edges.join(list(trees))
    return Edges.join([ring, ring[ring.right < p].shifted(p)])


def joint_vine(
    edges: Edges,
    order: Indices,
    trunc_lvl: int,
    names: Sequence[str] | None,
    chooser: FamilyChooser | None = None,
) -> DVine:
    """Return the vine of (X, knockoffs), in which variable j + p is the knockoff of variable j."""
    p = len(order)
    names = names_or_default(names, p)
    both = [*names, *(f"{name}~" for name in names)]
    return vine_around(PackedVine.of(edges, [*order, *(order + p)], trunc_lvl, both, chooser))
