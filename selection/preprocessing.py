"""Two steps that may precede the selection: a variance filter, and oversampling of a rare class."""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.spatial import KDTree

from dvine.common.arrays import Array, Indices
from dvine.common.validation import as_count, as_matrix
from selection.messages import FDRWarning, warn_user
from selection.study.factors import level_counts
from selection.study.table import Table

__all__ = ["stable_smote", "top_variance"]


def top_variance(X: ArrayLike, k: int) -> Indices:
    """Find the `k` columns of largest variance.

    The filter never sees the response, so it leaves FDR control intact among the columns kept.
    It compares variances in the columns' own units, which should therefore be alike.

    Parameters
    ----------
    X : array-like of shape (n, p)
    k : int
        How many columns to keep. Of equal variances, the first is kept.

    Returns
    -------
    ndarray of int, shape (min(k, p),)
        Column positions, in increasing order.

    Examples
    --------
    >>> top_variance([[0, 0, 0], [9, 1, 5]], 2)
    array([0, 2])
    """
    k = as_count(k, "k", 1)
    matrix = as_matrix(X)
    _, exponent = np.frexp(max(matrix.max(), -matrix.min()))
    np.ldexp(matrix, -exponent, out=matrix)  # Exact, and squares can no longer overflow.
    return np.sort(np.argsort(-matrix.var(axis=0), kind="stable")[:k])


def most_variable(table: Table, k: int) -> Table:
    """Keep the `k` columns of largest variance, and all factors: their codes have no variance."""
    is_factor = level_counts(table) > 2
    is_kept = is_factor.copy()
    if not is_factor.all():
        measured = np.flatnonzero(~is_factor)
        X = table.X[:, measured] if is_factor.any() else table.X
        is_kept[measured[top_variance(X, k)]] = True
    return table.take(is_kept, f"not among the {k} of largest variance")


def stable_smote(X: ArrayLike, y: ArrayLike, *, n_neighbors: int = 5) -> tuple[Array, NDArray]:
    """Balance two classes with synthetic rows, without randomness. This breaks FDR control.

    Each row of the rare class is paired with its nearest neighbours in that class. Whole rounds
    over all pairs are used while they fit, and the remainder goes to each row's farthest
    neighbours first. A pair chosen m times gives m evenly spaced points between its two ends.

    Parameters
    ----------
    X : array-like of shape (n, p)
    y : array-like of shape (n,)
        Two classes.
    n_neighbors : int, default 5
        Neighbours per row, by Euclidean distance; fewer if the rare class has too few rows.

    Returns
    -------
    X : ndarray of shape (m, p)
        The given rows, then the synthetic ones; m is twice the size of the common class.
    y : ndarray of shape (m,)

    Warns
    -----
    FDRWarning
        Whenever rows are added. They are made from `y`, so noise columns become predictive.
    """
    matrix = as_matrix(X)
    labels = np.asarray(y)
    n_neighbors = as_count(n_neighbors, "n_neighbors", 1)
    if labels.shape != (len(matrix),):
        raise ValueError(f"y must have shape ({len(matrix)},) to match X, got {labels.shape}.")
    classes, counts = np.unique(labels, return_counts=True)
    if len(classes) != 2:
        raise ValueError(f"Oversampling needs exactly two classes; y has {len(classes)} values.")
    if counts.min() < 2:
        raise ValueError("Oversampling needs at least two rows of the rare class; y has one.")
    n_new = int(np.ptp(counts))
    if n_new == 0:
        return matrix, labels.copy()
    warn_user(
        "Oversampling makes rows from the response, so FDR control is lost: pure noise gets "
        "selected. Balanced class weights (class_weight='balanced') are the sound choice.",
        FDRWarning,
    )
    rare = np.flatnonzero(labels == classes[counts.argmin()])
    synthetic = _interpolate(matrix[rare], n_new, min(n_neighbors, len(rare) - 1))
    return np.vstack([matrix, synthetic]), np.concatenate([labels, labels[rare[[0] * n_new]]])


def _interpolate(points: Array, n_new: int, n_neighbors: int) -> Array:
    # The nearest hit is the point itself, or an exact copy, which gives the same new points.
    _, nearest = KDTree(points).query(points, n_neighbors + 1)
    starts = np.tile(np.arange(len(points)), n_neighbors)
    ends = nearest[:, :0:-1].T.ravel()  # Every row's farthest neighbour, then the next, ...
    rounds, remainder = divmod(n_new, len(starts))
    uses = rounds + (np.arange(len(starts)) < remainder)
    return np.vstack(
        [
            np.linspace(points[start], points[end], m + 2)[1:-1]
            for start, end, m in zip(starts, ends, uses, strict=True)
        ]
    )
