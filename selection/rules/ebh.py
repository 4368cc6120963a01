"""The published rule: average each variable's e-values over the draws, and select by e-BH.

An e-value has a mean of at most 1 if its variable is null, and so has an average of several. e-BH
(Wang and Ramdas, 2022) then controls the FDR, however the e-values depend on each other.

>>> ebh([8, 8, 8, 8, 8, 8, 0, 0], fdr=0.2).nonzero()
(array([0, 1, 2, 3, 4, 5]),)
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import reduce
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dvine.common.arrays import Array, Mask, stripes
from dvine.common.wording import percent
from selection.rules.base import SLACK, Rule, as_level, step_up
from selection.rules.threshold import (
    as_vector,
    evalues_by_level,
    fewest_discoveries,
    turning_points,
)

_STEADY = 0.9  # A share of the draws.


def ebh(e_values: ArrayLike, fdr: float) -> NDArray[np.bool_]:
    """Select by e-BH: the k largest e-values, for the largest k at which all reach p / (fdr k).

    Parameters
    ----------
    e_values : array-like of shape (p,)
        Non-negative e-values.
    fdr : float
        The level, strictly between 0 and 1.

    Returns
    -------
    ndarray of bool, shape (p,)
    """
    values = as_vector(e_values, "e_values")
    fdr = as_level(fdr)
    if (values < 0).any():
        raise ValueError(f"e_values must not be negative, got {values.min()}.")
    return values >= step_up(values, _bars(len(values), fdr))


def _bars(p: int, level: float) -> Array:
    return p / (level * SLACK * np.arange(1, p + 1))


@dataclass(frozen=True)
class EBH(Rule):
    """e-BH on averaged e-values. Each draw's threshold is set at `kn_ratio` times the level."""

    kn_ratio: float = 0.5
    early_stop: bool = True

    score_name = "e-value"
    score_format = ".1f"
    chosen_means = "that chose {noun}, each by its own threshold"

    @classmethod
    def from_options(cls, options: Mapping[str, Any]) -> Self:
        ratio = cls.kn_ratio if options["fdr_kn"] is None else options["fdr_kn"] / options["fdr"]
        return cls(ratio, bool(options["early_stop"]))

    @property
    def highest_level(self) -> float:
        return 1 / max(self.kn_ratio, 1)

    def fewest_signals(self, level: float) -> int:
        return fewest_discoveries(min(self.kn_ratio, 1) * level)

    def scores(self, W: Array, level: float) -> Array:
        return self._by_draw(W, level).mean(axis=0)

    def bars(self, W: Array, level: float) -> Array:
        return _bars(W.shape[1], level)

    def chosen(self, W: Array, level: float) -> Mask:
        return self._by_draw(W, level) > 0

    def q_values(self, W: Array) -> Array:
        """The e-values depend on the level, but stay put between the draws' turning points."""
        points = np.concatenate([turning_points(row) for row in W]) / self.kn_ratio
        starts = np.unique(np.append(points[points < self.highest_level], 1e-9))
        ends = np.append(starts[1:], self.highest_level)
        parts = stripes(W.shape[1], len(starts))  # A wide table has no room for all levels at once.
        return reduce(np.minimum, (self._lowest(W, starts[part], ends[part]) for part in parts))

    def _lowest(self, W: Array, starts: Array, ends: Array) -> Array:
        """Return the lowest level that selects each variable, in some stretches of the levels."""
        total = sum(evalues_by_level(row, starts * self.kn_ratio, self.early_stop) for row in W)
        e_values = np.asarray(total) / len(W)
        p = W.shape[1]
        # The k largest are selected from the level p / (k e) on, where e is the least of them.
        order = np.argsort(-e_values, axis=1)
        with np.errstate(divide="ignore"):
            needed = p / (np.arange(1, p + 1) * np.take_along_axis(e_values, order, axis=1))
        needed = np.minimum.accumulate(needed[:, ::-1], axis=1)[:, ::-1]
        lowest = np.maximum(np.take_along_axis(needed, order.argsort(), axis=1), starts[:, None])
        return np.where(lowest * SLACK < ends[:, None], lowest, 1.0).min(axis=0)

    def describe(self, level: float) -> str:
        stopping = ", with early stopping" if self.early_stop else ""
        return (
            f"Each draw's threshold was set at level {level * self.kn_ratio:.3g}{stopping}. The "
            f"e-values were averaged over the draws, and the e-BH procedure at level {level:.3g}"
        )

    def why_nothing(self, W: Array, level: float) -> str:
        p = W.shape[1]
        fewest = fewest_discoveries(level)
        limit = (
            f"At a level of {percent(level)}, fewer than {fewest} discoveries are impossible "
            "(1/fdr)"
        )
        if p < fewest:
            count = "is only one variable" if p == 1 else f"are only {p} variables"
            return f"Nothing was selected. {limit}, and there {count}."
        steady = int(np.sum(self.chosen(W, level).mean(axis=0) > _STEADY))
        usual = fewest_discoveries(level * self.kn_ratio)
        if 0 < steady < usual:
            return (
                f"Nothing was selected, although nearly every draw chose {steady} of the "
                f"variables. {limit}, and fewer than {usual} are unlikely, however strong they are."
            )
        return (
            f"Nothing was selected: too few variables beat their knockoffs consistently. {limit}."
        )

    def _by_draw(self, W: Array, level: float) -> Array:
        levels = np.array([level * self.kn_ratio])
        return np.concatenate([evalues_by_level(row, levels, self.early_stop) for row in W])


def as_ebh(rule: Rule) -> EBH:
    """Return the rule that makes the e-values which every result carries, whatever selected."""
    return rule if isinstance(rule, EBH) else EBH()


RULE = EBH
