"""Signs that the rows are not independent.

Rows of one subject share their response and their noise, so every variable looks predictive, and
neither the knockoffs nor the audit can tell. Similar rows alone prove nothing: real tables have
clusters, and 0/1 tables have chance copies. So each sign below also asks that the rows which go
together share their response.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import ndtri
from scipy.stats import rankdata

from dvine.common.arrays import Array, Indices
from dvine.common.scaling import standardised
from dvine.common.wording import listed
from selection.study.survival import ONE_ROW_EACH
from selection.values.ids import id_stems

_FEWEST_ROWS = 12
_MOST_COLUMNS = 500  # Distances need no more.
_FEWEST_COLUMNS = 5  # With fewer, rows are alike by chance. A 0/1 column counts as a quarter.
_ROWS_SEARCHED = 150
_FAR_RANK = 30  # The neighbour that is taken to belong to another subject.
# How close a row's nearest must be, against a table without replicates, and for what share of the
# rows. Images of digits, and the crowded tail of a Clayton copula, fall short of both.
_CLOSE_ROWS = ((0.65, 0.4), (0.1, 0.1))
# Of the squared distance between rows that are far apart in the table. Tumours in the order of a
# clustering reach 0.78, and visits with as much noise as there is between subjects, 0.6.
_RUN_DISTANCE = 0.7
_SIGNIFICANT = 4.0  # Standard errors.


def dependent_rows(X: Array, y: Array, ids: Sequence[str] | None) -> str | None:
    """Return a warning if the rows of `X`, with no constant column, look like replicates."""
    if len(X) < _FEWEST_ROWS:
        return None
    # Ranks, so that no outlier or heavy tail dominates a distance.
    step = math.ceil(X.shape[1] / _MOST_COLUMNS)
    Z = standardised(rankdata(X[:, ::step], axis=0))
    outcome = standardised(rankdata(y.reshape(len(y), -1)[:, 0]))
    sign = _shared_stems(ids, outcome) or _runs(Z, outcome) or _near_copies(Z, outcome)
    advice = (
        "Name the subjects with subjects= (--subject COLUMN), to analyse one averaged row of each."
    )
    if y.ndim == 2:
        advice = f"{ONE_ROW_EACH} If a subject's rows agree on the time and the status: {advice}"
    return sign and (
        f"The rows look like replicates: {sign}, and share their response. Knockoffs and the "
        f"audit assume independent rows; on replicates they select pure noise. {advice}"
    )


def _shared_stems(ids: Sequence[str] | None, y: Array) -> str | None:
    stems = None if ids is None else id_stems(ids)
    if ids is None or stems is None:
        return None
    groups = np.unique(stems, return_inverse=True)[1]
    if (groups.max() + 1) ** 2 < len(ids):  # A few large groups are diagnoses, or sites.
        return None
    order = np.argsort(groups, kind="stable")
    together = np.diff(groups[order]) == 0
    if not _agree(y, order[:-1][together], order[1:][together], 0.5):
        return None
    example = [ids[i] for i in np.flatnonzero(groups == np.bincount(groups).argmax()).tolist()]
    return f"their IDs fall into {groups.max() + 1} groups (such as {listed(example, 3)})"


def _runs(Z: Array, y: Array) -> str | None:
    """Compare each row with the next, and with one further on: sorting by y would fool neither."""
    lag = max(len(Z) // 8, 6)
    near, far = (np.sum((Z[k:] - Z[:-k]) ** 2, axis=1) for k in (1, lag))
    rows = np.arange(len(near))
    votes = np.sign(far - near[: len(far)])
    is_clear = votes.sum() > _SIGNIFICANT * np.sqrt(np.count_nonzero(votes))
    if is_clear and near.mean() < _RUN_DISTANCE * far.mean() and _agree(y, rows, rows + 1, 0.7):
        return "consecutive rows resemble each other"
    return None


def _near_copies(Z: Array, y: Array) -> str | None:
    """Compare with a Gaussian copula's table that has the same margins and correlations."""
    n = len(Z)
    rng = np.random.default_rng(0)
    n_measured = np.sum(((Z.min(axis=0) < Z) & (Z.max(axis=0) > Z)).any(axis=0))
    if n_measured + (Z.shape[1] - n_measured) / 4 < _FEWEST_COLUMNS:
        return None
    root = np.linalg.qr(ndtri(rankdata(Z, axis=0) / (n + 1)), mode="r")
    order = (rng.standard_normal((n, len(root))) @ root).argsort(axis=0)
    reference = np.empty(Z.shape)
    np.put_along_axis(reference, order, np.sort(Z, axis=0), axis=0)
    rows = rng.permutation(n)[:_ROWS_SEARCHED]
    closeness, nearest = _nearest(Z, rows)
    usual, _ = _nearest(reference, rows)
    for ratio, share in _CLOSE_ROWS:
        close = closeness < min(ratio * np.median(usual), np.quantile(usual, 0.05))
        if close.mean() >= share and _agree(y, rows[close], nearest[close], 0.3):
            return f"about {close.mean():.0%} of them are copies or near copies of another"
    return None


def _nearest(Z: Array, rows: Indices) -> tuple[Array, Indices]:
    """Return each given row's distance to its nearest, over that to a far one; and that row."""
    lengths = np.vecdot(Z, Z)
    far = min(_FAR_RANK, len(Z) // 2)
    ratios = np.empty(len(rows))
    nearest = np.empty(len(rows), np.int64)
    for k, row in enumerate(rows):
        squares = (lengths + lengths[row] - 2 * (Z @ Z[row])).round(8).clip(0)
        squares[row] = np.inf
        nearest[k] = squares.argmin()
        other = np.partition(squares, far)[far]
        ratios[k] = np.sqrt(squares[nearest[k]] / other) if other > 0 else 0.0
    return ratios, nearest


def _agree(y: Array, first: Indices, second: Indices, share: float) -> bool:
    """Tell whether paired responses differ by under `share` of what random pairs of them would."""
    spread = np.var(np.concatenate([y[first], y[second]]))
    return bool(np.mean((y[first] - y[second]) ** 2) < 2 * share * spread)
