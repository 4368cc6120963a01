"""How often a predictor puts two rows in the right order: the AUC, and Harrell's C."""

import numpy as np
from scipy.stats import rankdata

from dvine.common.arrays import Array, Mask
from dvine.numerics.threads import blocks

_PAIRS_AT_ONCE = 2**22


def auc(is_higher: Mask, predictor: Array) -> float:
    """Return the share of pairs from two classes that are in order; a tie counts half.

    It is NaN if a class has no row.
    """
    n_higher = int(is_higher.sum())
    n_pairs = n_higher * (len(is_higher) - n_higher)
    in_order = rankdata(predictor)[is_higher].sum() - n_higher * (n_higher + 1) / 2
    return float(in_order / n_pairs) if n_pairs else np.nan


def harrell_c(times: Array, events: Mask, risk: Array) -> float:
    """Return the share of pairs in which the row with the earlier event has the higher risk.

    A pair counts if one row is known to outlast the other. It is NaN if none is.
    """
    in_order = 0.0
    n_pairs = 0
    with_event = np.flatnonzero(events)
    for part in blocks(len(with_event), max(_PAIRS_AT_ONCE // len(times), 1)):
        first = with_event[part, None]
        outlasts = (times > times[first]) | ((times == times[first]) & ~events)
        in_order += np.sum(1 + np.sign(risk[first] - risk), where=outlasts) / 2
        n_pairs += int(outlasts.sum())
    return in_order / n_pairs if n_pairs else np.nan
