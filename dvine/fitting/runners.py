"""Who runs in the race of `likelihood`, and where each starts."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from dvine.common.arrays import Array, Indices, Mask
from dvine.engine.rotation import ROTATIONS, flips, tau_sign
from dvine.engine.row_loops import LOG_DENSITY, loop_table
from dvine.families import FAMILIES, MAX_PARAMS
from dvine.fitting.from_tau import tau_table
from dvine.fitting.likelihood import N_PARAMS, run_race

_WEAKEST_START = 0.03  # Kendall's tau. At independence itself some families have no derivative.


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
