"""Who runs in the race of `likelihood`, and where each starts.

On very long columns there is a qualifying heat. A density hardly changes within a small cell of the
plane, so the rows in each cell can be replaced by their mean, which counts as often as they did.
The candidates race on those few thousand points first. Only the ones that come near the lead go on
to the rows themselves, and they start close to their best.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from dvine.common.arrays import Array, Indices, Mask
from dvine.engine.rotation import ROTATIONS, flips, tau_sign
from dvine.engine.row_loops import LOG_DENSITY, loop_table
from dvine.engine.scales import from_scores, require_both
from dvine.families import FAMILIES, GAUSSIAN, MAX_PARAMS
from dvine.fitting.from_tau import tau_table
from dvine.fitting.likelihood import N_PARAMS, run_race

_WEAKEST_START = 0.03  # Kendall's tau. At independence itself some families have no derivative.
WORTH_A_HEAT = 20_000  # Rows.
# A cell's side, in standard deviations of one normal score given the other; and its least.
_SIDE, _LEAST_SIDE = 0.15, 0.02
# A candidate qualifies if it trails by less than this share of the lead, plus this slack.
_SHARE, _SLACK = 0.02, 2.0


@dataclass(frozen=True)
class Runners:
    """c candidates: each family of a fit, in each of its rotations."""

    code: Indices  # (c,)
    rotation: Indices  # (c,)
    menu: Indices  # (c, 3): the code, and the two flips.
    sign: Indices  # (c,), of the dependence; 0 for a family that can take either.
    predictable: Mask  # (c,), as in `Family`.
    teams: dict[int, slice]  # By the code of a family with parameters: its rotations.

    @classmethod
    def of(cls, codes: tuple[int, ...], rotations: bool) -> Self:
        """Enter the families with these sorted codes."""
        turns = [ROTATIONS if rotations and family.rotates else (0,) for family in FAMILIES]
        code, rotation = np.array([(code, turn) for code in codes for turn in turns[code]]).T
        sign = tau_sign(rotation) * [FAMILIES[k].rotates for k in code]
        teams = {k: slice(*np.searchsorted(code, [k, k + 1])) for k in codes if N_PARAMS[k]}
        menu = np.column_stack([code, *flips(rotation)])
        predictable = np.array([FAMILIES[k].predictable for k in code])
        return cls(code, rotation, menu, sign, predictable, teams)

    def race(self, *arguments: Any) -> tuple[Array, Array]:
        """Call `run_race` with its arguments from `prices` on. Return the two arrays it fills."""
        run_race(loop_table(self.teams, LOG_DENSITY), self.menu, *arguments)
        return arguments[-2], arguments[-1]

    def starting_points(self, correlation: Array) -> Array:
        """Return (m, c, MAX_PARAMS) search coordinates, at the tau that a correlation suggests."""
        tau = (2 / np.pi * np.arcsin(correlation))[:, None]
        tau = np.where(self.sign == 0, tau, np.maximum(self.sign * tau, _WEAKEST_START))
        offsets, low, high, taus, coordinates = self._starts
        return np.interp(offsets + np.clip(tau[..., None], low, high), taus, coordinates)

    @cached_property
    def _starts(self) -> tuple[Array, ...]:
        """Lay the parameters' `tau_table`s end to end, so that one interpolation serves them all.

        Each parameter has an offset to its own stretch, and its least and greatest tau.
        """
        places = np.zeros((3, len(self.code), MAX_PARAMS))
        taus, coordinates = [np.zeros(1)], [np.zeros(1)]  # For the parameters that a family lacks.
        for code, team in self.teams.items():
            own, table = tau_table(FAMILIES[code])
            for k, values in enumerate(table):
                offset = 3.0 * len(taus)
                places[:, team, k] = [offset], [own[0]], [own[-1]]
                taus.append(offset + own)
                coordinates.append(values)
        return *places, np.concatenate(taus), np.concatenate(coordinates)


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
        is_behind &= runners.code != GAUSSIAN  # It is cheap, and others may be measured against it.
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
