"""A qualifying heat for the race on a very long column.

A density hardly changes within a small cell of the plane. So the rows in each cell can be replaced
by their mean, which counts as often as they did: a few thousand points in place of all the rows.
That moves a log-likelihood by under 1%. The candidates race on those points first. Only the ones
that come near the lead go on to the rows themselves, and they start close to their best.
"""

import numpy as np

from dvine.common.arrays import Array
from dvine.engine.scales import from_scores, require_both
from dvine.families import FAMILIES
from dvine.fitting.runners import Runners

WORTH_A_HEAT = 20_000  # Rows.
# A cell's side, in standard deviations of one normal score given the other; and its least.
_SIDE, _LEAST_SIDE = 0.15, 0.02
# A candidate qualifies if it trails by less than this share of the lead, plus this slack.
_SHARE, _SLACK = 0.02, 2.0


def qualify(
    runners: Runners,
    prices: Array,
    weights: Array,
    first: Array,
    second: Array,
    to_beat: float,
    points: Array,
    loglik: Array,
) -> None:
    """Run the heat of each edge. The arguments are those of `run_race`, and are made ready for it.

    `points` moves to the heat's results, and `loglik` gets -inf for those that do not qualify.
    """
    for u, v, start, own in zip(first, second, points, loglik, strict=True):
        counts, means = _cells(u[0], v[0], weights)
        require_both(cells := from_scores(means))
        heat = counts, cells[:1], cells[1:], to_beat, start[None].copy(), own[None].copy()
        (params,), (found,) = runners.race(prices, runners.predictable, *heat)
        lead = max(to_beat, np.max(found - prices))
        is_behind = found - prices < lead - _SHARE * (lead - to_beat) - _SLACK
        own[np.isnan(own) & is_behind] = -np.inf
        for c in np.flatnonzero(np.isnan(own)):
            for k, parameter in enumerate(FAMILIES[runners.code[c]].parameters):
                start[c, k] = parameter.to_coordinate(params[c, k])


def _cells(x: Array, y: Array, weights: Array) -> tuple[Array, Array]:
    """Return the weight (k,) and the mean normal scores (2, k) of each cell that has any rows."""
    correlation = np.vecdot(x, y) / np.sqrt(np.vecdot(x, x) * np.vecdot(y, y) + 1e-300)
    side = max(_SIDE * np.sqrt(abs(1 - correlation**2)), _LEAST_SIDE)
    across, up = (((z - z.min()) / side).astype(np.int64) for z in (x, y))
    cell = across * (up.max() + 1) + up
    counts = np.bincount(cell, weights if weights.size else None).astype(np.float64)
    sums = np.array([np.bincount(cell, z * weights if weights.size else z) for z in (x, y)])
    used = np.flatnonzero(counts)
    return counts[used], sums[:, used] / counts[used]
