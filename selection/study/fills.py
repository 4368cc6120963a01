"""The ways to fill a gap, by name, and the simplest one. The reader can load this file at once."""

import numpy as np

from dvine.common.arrays import Array, Indices

FILLS = {
    "model": "the conditional mean given the rest of the row",
    "below": "the conditional mean under the column's least value",
    "median": "the column's median",
}
MEDIAN_WARNING = (
    "A variable that is filled with its median loses to its complete neighbours, which can double "
    "the real FDR."
)


def fill_with_medians(X: Array, levels: Indices) -> None:
    """Replace each NaN by its column's median, or by a factor's commonest level."""
    for j in np.flatnonzero(np.isnan(X.min(axis=0, initial=0))).tolist():
        is_missing = np.isnan(X[:, j])
        known = X[~is_missing, j]
        if levels[j] > 2:
            X[is_missing, j] = np.bincount(known.astype(np.int64)).argmax()
        else:  # The lower median is one of the column's values: 0/1 stays 0/1.
            X[is_missing, j] = np.sort(known)[(len(known) - 1) // 2]
