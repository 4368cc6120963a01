"""Counts on a log scale, where a gene's variance no longer just follows its abundance."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from dvine.common.wording import counted, listed
from selection.tables.messages import Note, Obstacle, adding, setting

_FEWEST_COLUMNS = 5
_PROBED = 500  # So many rows and columns tell whether the values are counts.
_LARGEST_LOGARITHM = 40  # 2 ** 40 is above any count or intensity.
_MANY_COLUMNS = 30  # Fewer are more often a clinic's measurements than an assay's.
_DESCRIPTIONS = {
    "log": "log2(x + 1)",
    "log-cpm": "log2(counts per million + 1), from each sample's total over them",
    "clr": "centred log-ratios: the natural log of x{offset}, less its mean in the sample",
}


def rescale(
    X: NDArray[np.float64],
    measured: NDArray[np.intp],
    scale: str,
    names: Sequence[str],
    samples: Sequence[str],
) -> Note:
    """Put the `measured` columns of `X` on that scale, in place."""
    if not len(measured):
        raise Obstacle("--scale finds no column of numbers.", remedy=setting(scale=None))
    negative = [names[j] for j in measured[X.min(axis=0)[measured] < 0]]
    if negative:
        cause = (
            f"--scale {scale} is for counts, but {counted(len(negative), 'variable')} can be "
            f"negative: {listed(negative, 6)}."
        )
        if len(negative) > len(measured) / 10:
            raise Obstacle(f"{cause} Are they logarithms already?", remedy=setting(scale=None))
        raise Obstacle(f"{cause} Give them to --adjust or --drop.", remedy=adding("drop", negative))
    empty = [name for name, row in zip(samples, X, strict=True) if not row[measured].any()]
    if empty and scale != "log":
        raise Obstacle(
            f"--scale {scale} compares each count with its sample's others, but all are zero in: "
            f"{listed(empty, 6)}. Remove those samples, or give --scale log.",
            remedy=setting(scale="log"),
        )
    warning = None
    if _look_logged(_probe(X, measured)):
        warning = (
            f"--scale {scale} is for counts or intensities, but these values do not look like "
            "counts: they are small, and not whole. If they are logarithms already, leave out "
            "--scale."
        )
    offset = _offset(X, measured) if scale == "clr" else 0.0
    for row in X:
        row[measured] = _scaled(row[measured], scale, offset)
    words = _DESCRIPTIONS[scale].format(offset=f" + {offset:.3g}" if offset else "")
    step = Note.of_step(f"Replaced the values of {counted(len(measured), 'variable')} by {words}")
    return replace(step, warning=warning)


def _probe(X: NDArray[np.float64], measured: NDArray[np.intp]) -> NDArray[np.float64]:
    """Return the first rows of some of the `measured` columns."""
    step = math.ceil(len(measured) / _PROBED)
    return X[:_PROBED, measured[::step]]


def _look_logged(probe: NDArray[np.float64]) -> bool:
    """Tell whether values are small fractions, without the long tail that abundances have."""
    highest = probe.max(axis=0)
    if not 1 < np.quantile(highest, 0.9) < _LARGEST_LOGARITHM or highest.max() > 1e100:
        return False
    totals = probe.sum(axis=1)
    if np.allclose(totals, 100, rtol=0.01):  # They are percentages.
        return False
    positive = probe[probe > 0]
    are_fractions = np.mean(positive != positive.round()) > 0.5
    return bool(are_fractions and positive.mean() < 3 * np.median(positive))


def _scaled(counts: NDArray[np.float64], scale: str, offset: float) -> NDArray[np.float64]:
    if scale == "clr":
        logs = np.log(counts + offset)
        return logs - logs.mean()
    if scale == "log-cpm":
        shares = counts / counts.max()  # So that the sum cannot overflow.
        counts = 1e6 * shares / shares.sum()
    return np.log1p(counts) / np.log(2)


def _offset(X: NDArray[np.float64], measured: NDArray[np.intp]) -> float:
    """Zero has no logarithm: if there is one, add half of the least positive value to all."""
    if X.min(axis=0)[measured].all():
        return 0.0
    return float(min(counts[counts > 0].min() for counts in (row[measured] for row in X)) / 2)


def _look_like_counts(probe: NDArray[np.float64]) -> bool:
    """Tell counts and intensities from ages, weights and flags, which may be whole numbers too."""
    lowest = probe.min(axis=0)
    highest = probe.max(axis=0)
    if lowest.min() < 0 or np.mean(highest > 30) < 0.25 or highest.max() > 1e100:
        return False
    means = probe.mean(axis=0)
    is_whole = (probe == probe.round()).all(axis=0)
    # A flag has two codes, and neither is rare. A scarce gene has 0 nearly everywhere.
    is_flag = is_whole & (highest - lowest == 1) & (means - lowest > 0.1)
    if is_flag.mean() > 0.15:
        return False
    is_skewed = means > np.median(probe, axis=0)
    if probe.shape[1] >= _MANY_COLUMNS:
        return bool(is_whole.mean() > 0.9 or (is_skewed.mean() > 0.9 and np.median(highest) > 100))
    # A few columns must be of one kind, and reach what a body's measurements seldom do.
    if is_whole.all():
        return bool(np.sort(highest)[-2] > 300 and highest.max() > 1000)
    return bool(is_skewed.all() and np.median(highest) > 1000)


def hint_at_counts(X: NDArray[np.float64], measured: NDArray[np.intp]) -> list[Note]:
    """Suggest --scale if the columns are large whole numbers, or all are skewed as counts are."""
    if len(measured) < _FEWEST_COLUMNS or not _look_like_counts(_probe(X, measured)):
        return []
    hint = (
        "The values look like raw counts or intensities, whose variance follows their size and "
        "the sample's total. Consider --scale log-cpm (RNA), clr (microbes) or log."
    )
    return [Note(hint)]
