"""The pooled rule: one knockoff filter for all the draws together.

A variable's score is the smaller of the mean and the median of its W. The negative W of all M
draws estimate how many null scores pass a threshold t, so the rule takes the smallest t > 0 with

    (1 + #{(m, j): W[m, j] <= -t}) / M  <=  level * #{j: score[j] >= t}.

One draw's filter pays the "1 +" in full, and so cannot report fewer than 1 / level variables. Here
it is paid once in M draws, and a single variable can be reported. With M = 1 the two are the same.

The mean alone would select from pure noise too often, where a few draws carry a variable and the
rest give 0. The median alone ignores the draws that a variable loses badly.

The rule is not valid in general, even for exact knockoffs. Take one null variable, and
W = |Z| - |Z̃| for independent normal Z and Z̃. Every draw has the same Z, so a large one both raises
the score and hides the negative W: at a level of 20%, it is selected 28% of the time. Other null
variables supply negative W that it cannot hide, and with five of them that falls to 17%. So with p
up to five, a negative W counts from -t (p - 1) / p on. With one variable any does, and their share
is the p-value of the conditional randomisation test (Candès and others, 2018).

The rule leaves none of the level unspent, so unlike e-BH it cannot make up for loose knockoffs.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from dvine.common.arrays import Array, Mask
from dvine.common.wording import percent
from selection.rules.base import SLACK, Rule
from selection.rules.threshold import fewest_discoveries

_ENOUGH_VARIABLES = 6  # With fewer, a negative W counts as larger than it is.
_MARGIN_FOR_ONE = 1.25  # Times that p-value, which leaves no room for approximate knockoffs.


@dataclass(frozen=True)
class Pooled(Rule):
    """`n_draws` is the M under the "1 +". The audit has fewer draws, but must pay the same."""

    n_draws: int | None = None
    enough_variables: int = _ENOUGH_VARIABLES

    score_name = "score"
    chosen_means = (
        "that gave {noun} a W at or above the cut-off. All draws share that cut-off, so this is "
        "not how often a single draw would select it"
    )
    caveat = (
        "The pooled rule's error rate is measured in simulations, and has no guarantee. It leaves "
        "no margin, so it holds only with tight knockoffs, such as those of the sampler 'sweep'."
    )

    @classmethod
    def from_options(cls, options: Mapping[str, Any]) -> Self:
        return cls(int(options["n_draws"]))

    def scores(self, W: Array, level: float) -> Array:
        return np.minimum(W.mean(axis=0), np.median(W, axis=0))

    def bars(self, W: Array, level: float) -> Array:
        # Rank k can afford so many negative W beyond the threshold, and must clear the next one.
        budget = level * SLACK * np.arange(1, W.shape[1] + 1) - self.offset(W)
        affordable = np.floor(len(W) * budget).astype(np.int64)
        scores = self.scores(W, level)
        negatives = self.negatives(W)[::-1]
        least_score = scores[scores > 0].min(initial=np.inf)
        thresholds = np.append(np.nextafter(negatives, np.inf), least_score)
        thresholds = np.minimum.accumulate(thresholds)
        return np.where(affordable < 0, np.inf, thresholds[affordable.clip(0, len(negatives))])

    def chosen(self, W: Array, level: float) -> Mask:
        return self.decide(W, level).cutoff <= W

    def q_values(self, W: Array) -> Array:
        scores = self.scores(W, 0)
        negatives = self.negatives(W)
        order = np.argsort(scores)
        rising = scores[order]
        false = self.offset(W) + (len(negatives) - np.searchsorted(negatives, rising)) / len(W)
        estimates = false / (len(rising) - np.searchsorted(rising, rising))
        lowest = np.minimum.accumulate(np.where(rising > 0, estimates, 1.0).clip(max=1))
        return lowest[np.argsort(order)]

    def describe(self, level: float) -> str:
        return (
            "Each variable's score was the smaller of the mean and the median of its W, and the "
            "negative W of all draws together estimated the number of false discoveries. This "
            f"pooled rule, whose error rate is empirical, at level {level:.3g}"
        )

    def why_nothing(self, W: Array, level: float) -> str:
        if level * SLACK >= self.offset(W):
            return f"{super().why_nothing(W, level)} More rows may find some."
        return (
            f"Nothing was selected. At a level of {percent(level)}, a single variable needs at "
            f"least {fewest_discoveries(level)} draws, and this run had {len(W)}."
        )

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"enough_variables": 1} | state)  # Releases up to 0.3 made no allowance.

    def negatives(self, W: Array) -> Array:
        """Return the sizes of the negative W in rising order, enlarged if the variables are few."""
        sizes = np.sort(-W[W < 0])
        p = W.shape[1]
        if p == 1 and p < self.enough_variables:
            sizes = np.ones(math.ceil(_MARGIN_FOR_ONE * len(sizes)))
        return self.enlarged(sizes, p)

    def enlarged(self, sizes: Array, p: int) -> Array:
        """Return what the sizes of some negative W count as, in a draw with p tests."""
        if p >= self.enough_variables:
            return sizes
        if p == 1:
            return np.full(len(sizes), np.inf)
        return sizes * p / (p - 1)

    def offset(self, W: Array) -> float:
        """Return the "1 +", shared among the draws."""
        return 1 / (self.n_draws or len(W))


RULE = Pooled
