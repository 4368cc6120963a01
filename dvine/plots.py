"""Pictures of pair copulas and vines. They need matplotlib: the extra ``plot``."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from dvine.bicop import Bicop
from dvine.common.alignment import require_aligned
from dvine.common.validation import as_count, as_unit
from dvine.common.wording import counted
from dvine.display import canvas, diagrams
from dvine.engine.scales import clip_unit
from dvine.vine_base import Vine, inside

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["contours", "trees", "vine_map"]

_DENSITIES = (0.005, 0.02, 0.05, 0.1, 0.15, 0.2, 0.3, 0.5)
_DIAGRAM_LIMIT = 10


def contours(
    pair: Bicop, u: ArrayLike | None = None, v: ArrayLike | None = None, *, ax: "Axes | None" = None
) -> "Axes":
    """Draw a pair copula's density with standard normal margins, over its data.

    On this scale independence is circles and a Gaussian copula ellipses. A pointed end is a
    dependent tail.

    Parameters
    ----------
    pair : Bicop
    u, v : array_like of shape (n,), optional
        Data on the copula scale, such as those of `DVine.inspect`.
    ax : matplotlib Axes, optional

    Returns
    -------
    matplotlib Axes
    """
    require_aligned({"u": u, "v": v})
    first, second = (as_unit(() if x is None else x, "u and v").ravel() for x in (u, v))
    if first.size != second.size:
        raise ValueError("Give both u and v, of one length, or neither.")
    data = ndtri(clip_unit(np.array([first, second])))
    ax = canvas.axes(ax, 4.2, 4.2)
    reach = max(3.0, np.abs(data).max(initial=0) + 0.2)
    opacity = min(0.6, 20 / (data.size + 1) ** 0.5)
    ax.scatter(data[0], data[1], s=9, color="#d9822b", alpha=opacity, lw=0)
    z = np.linspace(-reach, reach, 201)
    normal = np.exp(-z * z / 2) / np.sqrt(2 * np.pi)
    density = pair.pdf(ndtr(z), ndtr(z)[:, None]) * np.outer(normal, normal)
    ax.contour(z, z, density, _DENSITIES, colors=diagrams.INK, linewidths=1)
    ax.set(aspect="equal", xlabel="normal score of u", ylabel="normal score of v")
    ax.set_title(f"{canvas.pair_label(pair)}, τ = {pair.tau:.2f}")
    return ax


def trees(vine: Vine, *, max_trees: int | None = None, ax: "Axes | None" = None) -> "Axes":
    """Draw a small vine's trees, one above the other. One tree's edges are the next one's nodes.

    Parameters
    ----------
    vine : DVine or RVine
        Of at most 10 variables; `vine_map` draws any.
    max_trees : int, optional
        The default is all, up to the truncation level.
    ax : matplotlib Axes, optional

    Returns
    -------
    matplotlib Axes
    """
    d = vine.dim
    if d > _DIAGRAM_LIMIT:
        raise ValueError(
            f"A tree diagram has room for {_DIAGRAM_LIMIT} variables, not {d}; use vine_map."
        )
    packed = inside(vine)
    if max_trees is not None:
        packed = packed.truncated(as_count(max_trees, "max_trees", 1))
    pairs = vine.pair_copulas[: packed.trunc_lvl]
    if packed.regular and pairs:
        return diagrams.regular_trees(packed, pairs, ax)
    return diagrams.path_trees(packed, pairs or ((Bicop(),) * (d - 1),), ax)


def vine_map(vine: Vine, *, ax: "Axes | None" = None) -> "Axes":
    """Map a vine of any size: a mark for each dependent edge, by tree and place, coloured by tau.

    An edge sits midway between the two variables that it joins in a D-vine. In a regular vine, the
    slanting line that rises to the left from a variable holds its edges to the earlier ones. The
    map stops just above the highest tree that has a dependent edge.

    Parameters
    ----------
    vine : DVine or RVine
    ax : matplotlib Axes, optional

    Returns
    -------
    matplotlib Axes
    """
    packed = inside(vine)
    ax = canvas.map_axes(ax, packed)
    d = vine.dim
    n_trees = max(1, min(d - 1, int(1.05 * packed.edges.tree.max(initial=0)) + 2))
    whole = [(-0.5, -0.5), (d - 0.5, d - 0.5), (-0.5, d - 0.5)]
    canvas.shade(ax, whole, facecolor="#ecebe4")
    if vine.trunc_lvl < min(n_trees, d - 1):
        canvas.shade_truncated(ax, packed)
        ax.legend(loc="upper right", fontsize=9)
    canvas.frame_map(ax, packed, n_trees)
    canvas.mark_edges(ax, packed, n_trees)
    ax.set_title(f"{counted(len(packed.edges), 'dependent edge')} of {d * (d - 1) // 2:,}")
    return ax
