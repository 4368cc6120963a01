"""The pooled rule for sets of adaptive size: report the smallest sets that beat their knockoffs.

One cut for all groups is too coarse for an isolated signal, and too fine for a tight cluster. So
the draws are dealt over `nested` partitions. A *candidate* is a variable or a set, and has the
pooled rule's score over its own draws. At a threshold t, a candidate is *open* if nothing inside it
reaches t. The open ones that reach t are reported, so no two reports overlap. The open ones' W of
-t or less estimate how many reports are false. The rule has two steps:

1. Take the smallest t with  1 / M + that estimate  <=  level * the number reported.
2. Keep t for the sets, and lower the variables' threshold as far as that bound allows. A set then
   gives way to any member that passes. Without this step the W of large sets, which are noisy where
   a signal is diffuse, would bury variables that the pooled rule finds.

A negative W counts as its share of the candidate's own draws. But one chance fluctuation shows in
every set around it, and only one of those can be reported. So a set's share is capped at 2 / the
number of draws that test any set, a factor that was chosen in simulations. Pure noise gets many
chances of a lone report, so a lone report has no such cap, and cannot come from step 2.

Like the pooled rule, this one has no guarantee.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from dvine.common.arrays import Array, Indices, Mask
from dvine.common.wording import percent
from selection.rules.base import SLACK, Decision, Rule
from selection.rules.nested import NestedPartitions
from selection.rules.pooled import Pooled

_MOST_COUNTS = 2  # How often one negative W can count, over all the sets around it.


class _Candidates:
    """The evidence for q variables and then s sets, at every threshold.

    Attributes
    ----------
    thresholds : ndarray
        The positive scores in rising order, and then infinity, which reports nothing.
    best_member, best_subset : ndarray of shape (s,)
        The highest scores inside each set.
    negatives, owners : ndarray
        The size of each negative W of a set in its own draws, and that set.
    shares, capped_shares : ndarray
        What each of those counts as.
    """

    def __init__(self, W: Array, nested: NestedPartitions, pooled: Pooled) -> None:
        singly = W[nested.single_draws(len(W))]
        by_set = nested.summed(W)
        dealt = nested.dealt(len(W))
        is_own = nested.is_in[dealt]

        self.variable_scores = pooled.scores(singly, 0)
        self.set_scores = np.zeros(by_set.shape[1])
        for partitions, sets in nested.by_partitions:
            self.set_scores[sets] = pooled.scores(by_set[np.ix_(partitions[dealt], sets)], 0)
        self.scores = np.append(self.variable_scores, self.set_scores)
        self.thresholds = np.append(np.unique(self.scores[self.scores > 0]), np.inf)
        self.best_member = nested.best_member(self.variable_scores)
        self.best_subset = nested.best_subset(self.set_scores)

        # A variable is always open, so its counts depend on its threshold alone.
        self.n_variables = _count_from(np.sort(self.variable_scores), self.thresholds)
        n_negatives = _count_from(pooled.negatives(singly), self.thresholds)
        self.false_variables = pooled.offset(W) + n_negatives / len(singly)

        draw, self.owners = np.nonzero(is_own & (by_set < 0))
        self.negatives = -by_set[draw, self.owners]
        for partition, n_groups in enumerate(nested.n_groups):
            there = dealt[draw] == partition
            self.negatives[there] = pooled.enlarged(self.negatives[there], n_groups)
        self.shares = 1 / is_own.sum(axis=0)[self.owners]
        self.capped_shares = np.minimum(self.shares, _MOST_COUNTS / max(len(W) - len(singly), 1))

    def first_step(self) -> Array:
        """Estimate the FDR at each threshold, if variables and sets share it."""
        inside = np.maximum(self.best_member, self.best_subset)
        n_reported = self.n_variables + self._count(inside, self.set_scores)
        capped = self._count(inside[self.owners], self.negatives, self.capped_shares)
        in_full = self._count(inside[self.owners], self.negatives, self.shares)
        n_false = self.false_variables + np.where(n_reported > 1, capped, in_full)
        return np.where(n_reported > 0, n_false / np.maximum(n_reported, 1), np.inf)

    def second_step(self, for_sets: float) -> Array:
        """Estimate the FDR at each threshold of the variables, given the sets' threshold.

        From `for_sets` on it is 0, so that the first step stands if this one finds nothing lower.
        """
        is_open = (self.best_subset < for_sets) & np.isfinite(for_sets)
        passes = is_open & (self.set_scores >= for_sets)
        n_reported = self.n_variables + self._count(self.best_member[passes], np.inf)
        counts = is_open[self.owners] & (self.negatives >= for_sets)
        best_members = self.best_member[self.owners[counts]]
        false_sets = self._count(best_members, np.inf, self.capped_shares[counts])
        n_false = self.false_variables + false_sets
        estimates = np.where(n_reported > 1, n_false / np.maximum(n_reported, 1), np.inf)
        return np.where(self.thresholds < for_sets, estimates, 0.0)

    def reported_between(self, for_sets: float) -> tuple[Array, Array]:
        """Return (low, high): a candidate is reported if low < the variables' threshold <= high."""
        passes = (self.best_subset < for_sets) & (for_sets <= self.set_scores)
        low = np.append(np.zeros(len(self.variable_scores)), self.best_member)
        return low, np.append(self.variable_scores, np.where(passes, np.inf, -np.inf))

    def threshold(self, estimates: Array, level: float) -> float:
        """Return the smallest threshold whose estimate meets the level, or else infinity."""
        return float(self.thresholds[estimates <= level * SLACK].min(initial=np.inf))

    def q_values(self) -> Array:
        """Return the lowest level that reports each candidate; 1 if none does."""
        lowest = np.ones(len(self.scores))
        for for_sets, start, end in self._stretches():
            estimates = np.maximum(self.second_step(for_sets), start)
            is_taken = _is_record(estimates) & (estimates * SLACK < end)
            taken = np.append(-np.inf, self.thresholds[is_taken])
            levels = np.append(1.0, estimates[is_taken])
            # The higher a threshold that is taken, the lower its level.
            low, high = self.reported_between(for_sets)
            highest = np.searchsorted(taken, high, side="right") - 1
            lowest = np.minimum(lowest, np.where(taken[highest] > low, levels[highest], 1.0))
        return lowest

    def _stretches(self) -> Iterator[tuple[float, float, float]]:
        """Yield each threshold of the first step, and the levels between which it is taken."""
        estimates = self.first_step()
        end = 1.0
        for k in np.flatnonzero(_is_record(estimates) & (estimates < 1)):
            yield self.thresholds[k], estimates[k], end
            end = estimates[k]
        yield np.inf, 0.0, end

    def _count(self, low: Array, high: Array | float, weights: Array | None = None) -> Array:
        """Count, or weigh, for each threshold t the items with low < t <= high."""
        n = len(self.thresholds)
        starts = np.searchsorted(self.thresholds, low, side="right")
        stops = np.maximum(np.searchsorted(self.thresholds, high, side="right"), starts)
        steps = np.bincount(stops, weights, n + 1) - np.bincount(starts, weights, n + 1)
        return np.cumsum(steps[::-1])[::-1][1:]  # From the top, where rounding would matter most.


def _count_from(rising: Array, thresholds: Array) -> Indices:
    """Count the values that reach each threshold."""
    return len(rising) - np.searchsorted(rising, thresholds)


def _is_record(estimates: Array) -> Mask:
    """Tell which thresholds some level takes: those with a lower estimate than any smaller one."""
    return estimates * SLACK < np.minimum.accumulate(np.append(np.inf, estimates[:-1]))


@dataclass(frozen=True)
class AdaptiveSets(Rule):
    """The rule takes W by variable. A member of a reported set has that set's score."""

    nested: NestedPartitions
    pooled: Pooled

    score_name = Pooled.score_name
    caveat = Pooled.caveat
    chosen_means = (
        "that gave {noun} a W at or above the cut-off, among those that tested it. All draws share "
        "that cut-off, so this is not how often a single draw would select it"
    )

    @property
    def partitions(self) -> Indices:
        return self.nested.labels

    def decide(self, W: Array, level: float) -> Decision:
        candidates = _Candidates(W, self.nested, self.pooled)
        for_sets = candidates.threshold(candidates.first_step(), level)
        for_variables = candidates.threshold(candidates.second_step(for_sets), level)
        low, high = candidates.reported_between(for_sets)
        is_reported = (low < for_variables) & (for_variables <= high)

        q = W.shape[1]
        tests = np.arange(q)
        for sets in self.nested.set_of:
            tests = np.where((sets >= 0) & is_reported[q + sets], q + sets, tests)
        return Decision(candidates.scores[tests], for_variables, tests)

    def scores(self, W: Array, level: float) -> Array:
        return self.decide(W, level).scores

    def bars(self, W: Array, level: float) -> Array:
        """Those of the variables alone: a set's bar depends on which others are reported."""
        return self.pooled.bars(W[self.nested.single_draws(len(W))], level)

    def chosen(self, W: Array, level: float) -> Mask:
        """A draw that did not test a variable, or its reported set, is masked."""
        decision = self.decide(W, level)
        is_single = np.broadcast_to(self.nested.single_draws(len(W))[:, None], W.shape)
        is_own = np.hstack([is_single, self.nested.is_in[self.nested.dealt(len(W))]])
        reaches = np.hstack([W, self.nested.summed(W)]) >= decision.cutoff
        return np.ma.array(reaches, mask=~is_own)[:, decision.tests]

    def q_values(self, W: Array) -> Array:
        """There is one for each candidate, as `Decision.tests` numbers them."""
        return _Candidates(W, self.nested, self.pooled).q_values()

    def describe(self, level: float) -> str:
        return (
            "The draws were dealt over the single variables and over nested groups of them. The "
            "score of a variable or group was the smaller of the mean and the median of its W, in "
            "the draws that tested it. The smallest groups whose scores reached a threshold were "
            "reported, and the negative W estimated how many were false. The threshold for single "
            "variables was then lowered as far as the level allowed. This pooled rule, whose "
            f"error rate is empirical, at level {level:.3g}"
        )

    def why_nothing(self, W: Array, level: float) -> str:
        reason = self.pooled.why_nothing(W, level)
        lowest = self.q_values(W)[W.shape[1] :].min(initial=1.0)
        if lowest == 1:
            return f"{reason} No level selects a group of several variables."
        needed = percent(np.ceil(100 * lowest - 1e-9) / 100)
        return f"{reason} A group of several variables would need a level of {needed}."
