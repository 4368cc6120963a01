"""The audit: the selector's real error rate on the user's own X, measured on planted signals.

Knockoffs from a fitted model are approximate, so the nominal level is no guarantee. But where the
truth is known, false discoveries can be counted. The audit simulates responses from a sparse
model of y (`planted_model`), and selects on each. Knockoffs do not depend on the
response, so the selector's own draws serve again.

Only the last step, the rule, depends on the level. The same statistics therefore give the error
rate at every level, and `calibrated_level` picks the highest one that meets a target.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy.optimize import isotonic_regression

from dvine.common.arrays import Array, Indices
from selection.rules.base import Decision, Rule, as_level
from selection.rules.ebh import EBH

_LEVEL_RATIOS = np.arange(2, 31) / 10  # The levels that calibration tries, over the target.


@dataclass(frozen=True, eq=False)
class Audit:
    """The FDR and power of a selector at one nominal level, estimated on planted signals.

    Attributes
    ----------
    fdr, fdr_se : float
        The mean share of false discoveries over the simulated responses, and its standard error.
    power, power_se : float
        The mean share of the planted variables found; 0 when none was planted. With groups, both
        figures count groups. With sets of adaptive size, the FDR counts sets, and a variable is
        found if a reported set holds it.
    level : float
        The nominal level that these figures describe.
    planted : ndarray of int
        The columns of X that were given an effect.
    columns : ndarray of int, shape (q,)
        The columns of X that took part: those that are not constant.
    statistics : ndarray of shape (n_responses, n_draws, q)
        W for each simulated response. With groups, the last axis has one entry for each.
    kn_ratio, early_stop : float, bool
        For e-BH: each draw's level as a multiple of `level`, and whether it stops early.
    rule : object or None
        The rule that selects. None is e-BH.
    groups : ndarray of int, shape (q,), or None
        The group of each of `columns`.
    """

    level: float
    planted: Indices
    columns: Indices = field(repr=False)
    statistics: Array = field(repr=False)
    kn_ratio: float = field(repr=False)
    early_stop: bool = field(repr=False)
    rule: Rule | None = field(default=None, repr=False, kw_only=True)
    groups: Indices | None = field(default=None, repr=False, kw_only=True)

    @property
    def fdr(self) -> float:
        """The estimated false discovery rate."""
        return float(self._outcomes[0].mean())

    @property
    def fdr_se(self) -> float:
        """The standard error of `fdr`."""
        return _standard_error(self._outcomes[0])

    @property
    def power(self) -> float:
        """The estimated power."""
        return float(self._outcomes[1].mean())

    @property
    def power_se(self) -> float:
        """The standard error of `power`."""
        return _standard_error(self._outcomes[1])

    def exceeds(self, target: float) -> bool:
        """Tell whether `fdr` lies more than two standard errors above `target`."""
        return self.fdr - 2 * self.fdr_se > target

    def at(self, level: float) -> "Audit":
        """Return the audit of the same selector at another nominal level. Nothing is refitted."""
        return replace(self, level=as_level(level, "level"))

    @cached_property
    def _outcomes(self) -> tuple[Array, Array]:
        """The false discovery proportion and the power, for each simulated response."""
        rule = _rule_of(self)
        signals = planted_tests(self)
        counts = [_count(rule.decide(W, self.level), signals) for W in self.statistics]
        found, true, caught = np.transpose(counts)
        return (found - true) / np.maximum(found, 1), caught / max(len(signals), 1)

    def __repr__(self) -> str:
        return (
            f"Audit(level={self.level:.3g}, fdr={self.fdr:.3f}, fdr_se={self.fdr_se:.3f}, "
            f"power={self.power:.3f}, power_se={self.power_se:.3f})"
        )


def planted_tests(audit: Audit) -> Indices:
    """Return the variables, or the groups, that hold a planted effect: as places in W."""
    places = np.flatnonzero(np.isin(audit.columns, audit.planted))
    return places if audit.groups is None else np.unique(audit.groups[places])


def calibrated_level(audit: Audit, target: float) -> float:
    """Return the highest nominal level whose audited FDR meets `target`; else the lowest tried.

    Levels run from a fifth of the target to three times it. The estimates are noisy and the FDR
    rises with the level, so they are first made monotone.
    """
    levels = np.round(target * _LEVEL_RATIOS, 12)
    levels = levels[levels < _rule_of(audit).highest_level]
    if len(audit.planted) == 0:  # A higher level could then only add false discoveries.
        levels = levels[levels <= round(target, 12)]
    curve = isotonic_regression([audit.at(level).fdr for level in levels]).x
    return float(levels[curve <= target].max(initial=levels[0]))


def _count(decision: Decision, signals: Indices) -> tuple[int, int, int]:
    """Count the discoveries, the true ones among them, and the signals inside those."""
    selected = decision.selected
    tests = np.arange(len(selected)) if decision.tests is None else decision.tests
    caught = signals[selected[signals]]
    return len(np.unique(tests[selected])), len(np.unique(tests[caught])), len(caught)


def _rule_of(audit: Audit) -> Rule:
    return audit.rule or EBH(audit.kn_ratio, audit.early_stop)


def _standard_error(values: Array) -> float:
    return float(values.std(ddof=1) / np.sqrt(len(values)))
