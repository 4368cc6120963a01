"""The rule for sets of adaptive size, against its definition written out."""

import numpy as np
import pytest

from selection.rules.nested import NestedPartitions
from selection.rules.pooled import Pooled
from selection.rules.sets import AdaptiveSets

P = 24
N_DRAWS = 14  # Not a whole number of rounds.


def case(seed):
    """Random nested partitions, and W with effects that show alone or only in a sum."""
    rng = np.random.default_rng(seed)
    labels = np.tile(np.arange(P), (6, 1))
    gaps = np.append(1, rng.random(P - 1))
    for row, cut in zip((1, 3, 5), (0.3, 0.55, 0.85), strict=True):
        labels[row] = np.maximum.accumulate(np.arange(P) * (gaps > cut))
    W = rng.normal(size=(N_DRAWS, P)) * (rng.random((N_DRAWS, P)) < 0.6)
    W[::2] += rng.uniform(0, 2, P) * (rng.random(P) < 0.2)
    W[1::2] += rng.uniform(0, 3, P) * (rng.random(P) < 0.25)
    order = rng.permutation(P)  # The members of a set need not be neighbours.
    labels = np.array([[list(row).index(label) for label in row] for row in labels[:, order]])
    W = W[:, order]
    return AdaptiveSets(NestedPartitions(labels), Pooled()), W.round() if seed % 2 else W


def by_definition(labels, W, level):
    own = {}  # For each candidate: its W, and the factor on a negative one, in each of its draws.
    for m, row in enumerate(W):
        partition = labels[m % len(labels)]
        groups = [frozenset(np.flatnonzero(partition == k).tolist()) for k in set(partition)]
        k = len(groups)
        factor = 1 if k > 5 else k / (k - 1) if k > 1 else np.inf
        for group in groups:
            if len(group) > 1 or k == P:
                own.setdefault(group, []).append((row[sorted(group)].sum(), factor))
    n_single = len(own[frozenset([0])])
    sums = {group: [w for w, _ in draws] for group, draws in own.items()}
    score = {group: min(np.mean(w), np.median(w)) for group, w in sums.items()}

    def attempt(for_variables, for_sets):
        reported = []
        false = 1 / len(W)
        capped = summed = 0
        for group in sorted(own, key=len):
            if any(other < group for other in reported):
                continue
            t = for_variables if len(group) == 1 else for_sets
            count = sum(w < 0 and -w * factor >= t and t < np.inf for w, factor in own[group])
            if len(group) == 1:
                false += count / n_single
            else:
                capped += count * min(1 / len(own[group]), 2 / (len(W) - n_single))
                summed += count / len(own[group])
            if score[group] >= t:
                reported.append(group)
        false += capped if len(reported) > 1 else summed
        return reported if false <= level * len(reported) + 1e-9 else []

    thresholds = sorted({value for value in score.values() if value > 0})
    t = next((t for t in thresholds if attempt(t, t)), np.inf)
    u = next((u for u in thresholds if u < t and len(attempt(u, t)) > 1), t)
    return set(attempt(u, t))


def reported(decision):
    tests = np.unique(decision.tests[decision.selected])
    return {frozenset(np.flatnonzero(decision.tests == test).tolist()) for test in tests}


def test_the_rule_follows_its_definition():
    sizes = []
    for seed in range(24):
        rule, W = case(seed)
        for level in (0.05, 0.1, 0.2, 0.4):
            expected = by_definition(rule.partitions, W, level)
            assert reported(rule.decide(W, level)) == expected
            sizes += map(len, expected)
    assert min(sizes) == 1
    assert max(sizes) > 4


@pytest.mark.parametrize("seed", range(4))
def test_a_q_value_is_the_lowest_level_that_reports(seed):
    rule, W = case(seed)
    q = rule.q_values(W)
    assert (q[:P] < 1).any()
    assert (q[P:] < 1).any()
    levels = np.unique(q[q < 1])
    lowest = np.ones(len(q))
    for level in sorted([*levels, *levels * (1 - 1e-9), *np.arange(0.01, 1, 0.013)], reverse=True):
        decision = rule.decide(W, level)
        lowest[decision.tests[decision.selected]] = level
    assert lowest == pytest.approx(q, rel=1e-11)


@pytest.mark.parametrize("p", [1, 3, P])
def test_without_sets_it_is_the_pooled_rule(p):
    rng = np.random.default_rng(p)
    W = rng.normal(size=(16, p)) + np.linspace(1.2, 0, p)
    rule = AdaptiveSets(NestedPartitions(np.tile(np.arange(p), (8, 1))), Pooled())
    assert rule.q_values(W) == pytest.approx(Pooled().q_values(W))
    assert np.array_equal(rule.decide(W, 0.3).selected, Pooled().decide(W, 0.3).selected)


def test_noisy_sets_do_not_bury_variables():
    labels = np.array([np.arange(P), np.arange(P) // 3 * 3])
    W = np.zeros((8, P))
    W[::2, [0, 3]] = 1.0
    W[1::2, 6:] = np.array([[5.0], [-5.0], [5.0], [-5.0]])
    rule = AdaptiveSets(NestedPartitions(labels), Pooled())
    assert reported(rule.decide(W, 0.2)) == {frozenset([0]), frozenset([3])}
