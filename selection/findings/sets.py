"""A result with sets of adaptive size, whose groups depend on the level.

The record keeps every variable's own W. At each level the reported sets become its groups, and all
other variables stand alone, unless they are near-duplicates. So the writers see a result with
groups like any other.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self, cast

import numpy as np
from numpy.typing import NDArray

from dvine.common.arrays import Array, Indices
from selection.audit.estimate import Audit
from selection.findings.outcome import Outcome
from selection.rules.base import Decision
from selection.rules.ebh import EBH
from selection.rules.sets import AdaptiveSets
from selection.study.groups import with_groups
from selection.study.hypotheses import Hypotheses


@dataclass(frozen=True, eq=False, repr=False)
class SetOutcome(Outcome):
    """A result that can be grouped anew.

    Attributes
    ----------
    finest : Hypotheses
        The tests that the rule forms its sets from.
    variable_w : ndarray of shape (n_draws, q)
        The W of each tested variable.
    """

    finest: Hypotheses = field(kw_only=True)
    variable_w: Array = field(kw_only=True)

    @cached_property
    def e_values(self) -> Array:
        """Each variable's e-value from its own draws, averaged over a set's members, (p,)."""
        hypotheses = self.run.hypotheses
        nested = cast(AdaptiveSets, self.run.rule).nested
        e_values = EBH().scores(self._rule_w[nested.single_draws(len(self.W))], self.level)
        totals = hypotheses.by_test(e_values[self.finest.tests])
        return hypotheses.by_column(totals / np.bincount(hypotheses.tests))

    @property
    def _rule_w(self) -> Array:
        return self.finest.by_test(self.variable_w)

    def _by_test(self, values: NDArray[Any]) -> NDArray[Any]:
        return values[self.finest.tests[_first_members(self.run.hypotheses)]]

    def _q_by_test(self) -> Array:
        return self.run.rule.q_values(self._rule_w)[self._decision.tests]

    @cached_property
    def _decision(self) -> Decision:
        scores, cutoff, tests = self.run.rule.decide(self._rule_w, self.level)
        return Decision(self._by_test(scores), cutoff, self._by_test(cast(Indices, tests)))

    def _with_target(self, fdr: float, audit: Audit | None) -> Self:
        """Group the variables as the rule reports them. A sign stays with its variable."""
        other = replace(self, fdr=fdr, audit=audit)
        tests = cast(Indices, self.run.rule.decide(self._rule_w, other.level).tests)
        hypotheses = with_groups(self.run.hypotheses, tests[self.finest.tests].tolist())
        other = replace(
            other,
            run=replace(self.run, hypotheses=hypotheses),
            W=hypotheses.by_test(self.variable_w),
        )
        leaders = other.strongest[hypotheses.tested[_first_members(hypotheses)]]
        was_leader = self.strongest[leaders] == leaders
        by_column = self.run.hypotheses.by_column
        return replace(
            other,
            signs=by_column(self.signs)[leaders] * was_leader,
            firm_signs=by_column(self.firm_signs)[leaders] * was_leader,
        )


def _first_members(hypotheses: Hypotheses) -> Indices:
    """Return the place of each test's first variable, among the tested ones."""
    return np.unique(hypotheses.tests, return_index=True)[1]
