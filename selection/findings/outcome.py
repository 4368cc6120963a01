"""What a fit found, and how. Every figure follows from the stored W, the rule and the target."""

from copy import deepcopy
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from dvine.common.arrays import Array, Indices, Mask
from selection.analyses.marginal import Associations
from selection.analyses.refit import Effects
from selection.audit.estimate import Audit, calibrated_level
from selection.findings.base import Finding
from selection.responses.base import Labels
from selection.rules.base import Decision, Rule, as_level
from selection.rules.ebh import as_ebh
from selection.study.covariates import Covariates
from selection.study.hypotheses import Hypotheses
from selection.study.treatment import Treatment

METHODS = {
    "published": {"sampler": "tdck", "statistic": "lasso", "rule": "ebh"},
    "recommended": {"sampler": "sweep", "statistic": "blend", "rule": "pooled"},
}


@dataclass(frozen=True, eq=False)
class Run:
    """How the statistics came about, as it was at the fit."""

    hypotheses: Hypotheses
    response: str
    classes: Labels | None
    sampler: Any  # Fitted.
    sampler_words: str
    statistic_words: str
    rule: Rule
    options: dict[str, Any]  # The selector's that decide the result, as plain data.
    seed: int
    version: str
    parts: dict[str, str]  # The names of the sampler, the statistic and the rule.
    subjects: Indices | None = None  # Each row's subject, if the rows were averaged.
    notes: tuple[str, ...] = ()  # What was done to the data.
    dependent_rows: str | None = None  # The warning, if the rows look like replicates.
    obstacle: str | None = None  # What in y is likely to leave the selection empty.
    covariates: Covariates | None = None  # The report needs them to draw a knockoff again.
    # Which of the variables and covariates the sampler takes. Releases up to 0.3 did not record it.
    sampler_columns: Indices | None = None
    is_curved: bool = False  # Whether the statistic had the columns for curved effects.
    fill: str | None = None  # How the gaps of X were filled, if it had any.
    y: Array | None = None  # Encoded, for the plots. Releases up to 0.4 did not record it.
    treatment: Treatment | None = None

    @property
    def method(self) -> str:
        """The name of this combination of parts: "published", "recommended" or "other"."""
        names = (name for name, parts in METHODS.items() if parts == self.parts)
        return "other" if self.oversampled else next(names, "other")

    @property
    def calibrated(self) -> bool:
        """Whether the level follows the audit."""
        return self.options["calibrate"]

    @property
    def oversampled(self) -> bool:
        """Whether rows were added to a rare class."""
        return self.options["oversample"]


@dataclass(frozen=True, eq=False, repr=False)
class Outcome:
    """The numbers of a `Selection`, which documents them.

    `W` and the signs have an entry for each test; all else has one for each column of X.
    """

    run: Run
    W: Array
    signs: Indices
    firm_signs: Indices  # Those that do not depend on what else is selected; the rest are 0.
    fdr: float
    audit: Audit | None
    # With groups: each tested column's own mean W.
    member_w: Array | None = field(default=None, kw_only=True)
    # Columns that go with y but were not selected, each with a near-identical one.
    hidden: tuple[tuple[int, int], ...] = field(default=(), kw_only=True)
    # Columns whose effect rises and falls, and so has no direction.
    turning: tuple[int, ...] = field(default=(), kw_only=True)
    # The refit of this very selection, and the marginal tests.
    effects: Effects | None = field(default=None, kw_only=True)
    associations: Associations | None = field(default=None, kw_only=True)
    # Findings that do not come from W, and are the same at every level.
    extras: tuple[Finding, ...] = field(default=(), kw_only=True)

    def __post_init__(self) -> None:
        for array in (self.W, self.signs, self.firm_signs):
            array.flags.writeable = False

    def at(self, fdr: float) -> Self:
        """Return the selection for another target, from the same draws. Nothing is refitted.

        A calibrated selection is calibrated anew. A target that was chosen after seeing the
        results no longer carries the guarantee of one that was fixed before. If the selection
        changes, a direction that may depend on the other selected variables becomes 0, and
        `effects` becomes None.

        Parameters
        ----------
        fdr : float
        """
        fdr = as_level(fdr)
        audit = self.audit
        if fdr >= self.run.rule.highest_level:
            raise ValueError(
                f"With this fdr_kn, fdr must be below {self.run.rule.highest_level:g}."
            )
        if audit is not None:
            audit = audit.at(calibrated_level(audit, fdr) if self.run.calibrated else fdr)
        other = self._with_target(fdr, audit)
        same_tests = np.array_equal(other.feature_groups, self.feature_groups)
        if same_tests and np.array_equal(other.support, self.support):
            return other
        return replace(other, signs=other.firm_signs, effects=None)

    def including(self, *findings: Finding) -> Self:
        """Return the selection with further results, for its summary, its report and its files.

        Parameters
        ----------
        *findings
            From `validate` or `detectable`.
        """
        for finding in findings:
            if not isinstance(finding, Finding):
                raise ValueError(f"Expected the result of validate or detectable, got {finding!r}.")
        added = (finding.for_variables(self.names) for finding in findings)
        return replace(self, extras=(*self.extras, *added))

    @property
    def names(self) -> tuple[str, ...]:
        """The variables' names."""
        return self.run.hypotheses.names

    @property
    def level(self) -> float:
        """The nominal level used: `fdr`, unless calibrated."""
        return self.fdr if self.audit is None else self.audit.level

    @property
    def support(self) -> Mask:
        """The mask of selected variables, (p,)."""
        return self.run.hypotheses.by_column(self._decision.selected)

    @property
    def scores(self) -> Array:
        """What the rule ranks the variables by, (p,)."""
        return self.run.hypotheses.by_column(self._decision.scores)

    @property
    def cutoff(self) -> float:
        """A variable is selected when its score reaches this."""
        return self._decision.cutoff

    @property
    def bars(self) -> Array:
        """The score that the rule asks for at ranks 1, 2, ..."""
        return self.run.rule.bars(self._rule_w, self.level)

    @cached_property
    def e_values(self) -> Array:
        """The e-values, averaged over the draws, (p,). They are e-BH's scores."""
        return self.run.hypotheses.by_column(as_ebh(self.run.rule).scores(self.W, self.level))

    @property
    def e_cutoff(self) -> float | None:
        """The e-value that a variable must reach; None if the rule selects by another score."""
        return self.cutoff if as_ebh(self.run.rule) is self.run.rule else None

    @cached_property
    def q_values(self) -> Array:
        """The lowest nominal level that selects each variable, or 1 if none does, (p,)."""
        levels = [float(f"{q:.13g}") for q in self._q_by_test()]  # 0.2, not 0.2000...1
        return self.run.hypotheses.by_column(np.array(levels), fill=1)

    @cached_property
    def frequency(self) -> Array:
        """The share of draws that chose each variable, (p,)."""
        shares = np.asarray(self.run.rule.chosen(self._rule_w, self.level).mean(axis=0))
        return self.run.hypotheses.by_column(self._by_test(shares))

    @property
    def directions(self) -> Indices:
        """The sign of each selected variable's effect, given the other selected ones, (p,)."""
        signs = self.run.hypotheses.by_column(self.signs * self._decision.selected)
        return signs if self.member_w is None else signs * (self.strongest == np.arange(len(signs)))

    @property
    def statistics(self) -> Array:
        """W for each draw, (n_draws, p)."""
        return self.run.hypotheses.by_column(self.W)

    @property
    def ranking(self) -> Indices:
        """The variables' positions, best first: by score, and then by mean W, (p,).

        A group's members follow each other, the strongest first.
        """
        keys = -self._member_w, self.feature_groups, -self.statistics.mean(axis=0), -self.scores
        return np.lexsort(keys)

    @property
    def leaders(self) -> Indices:
        """The `ranking`, with each group's strongest member alone standing for it."""
        ranking = self.ranking
        return ranking[self.strongest[ranking] == ranking]

    @property
    def discoveries(self) -> Indices:
        """The `leaders` that are selected."""
        leaders = self.leaders
        return leaders[self.support[leaders]]

    @cached_property
    def feature_groups(self) -> Indices:
        """A number for each variable, which the members of a group share, (p,)."""
        return self.run.hypotheses.labels

    @cached_property
    def strongest(self) -> Indices:
        """For each variable, the position of its group's member with the largest mean W, (p,)."""
        order = np.lexsort((-self._member_w, self.feature_groups))
        first = np.unique(self.feature_groups[order], return_index=True)[1]
        return order[first][self.feature_groups]

    @cached_property
    def _member_w(self) -> Array:
        by_column = np.zeros(len(self.names))
        if self.member_w is not None:
            by_column[self.run.hypotheses.tested] = self.member_w
        return by_column

    @property
    def settings(self) -> dict[str, Any]:
        """The options of a `KnockoffSelector` that repeats this selection, as plain data.

        A sampler or a statistic that is not one of this package's own, or a frozen sampler, is
        recorded by its repr. Pass the object itself again in its place.
        """
        options = deepcopy(self.run.options) | {"fdr": self.fdr, "random_state": self.run.seed}
        if options["fdr_kn"] is not None:
            options["fdr_kn"] *= self.fdr / self.run.options["fdr"]
        return options

    # The rule works on the tests. Where it forms the groups itself, `sets` overrides these.

    @property
    def _rule_w(self) -> Array:
        return self.W

    def _by_test(self, values: NDArray[Any]) -> NDArray[Any]:
        """Turn values for the columns of `_rule_w` into one for each test."""
        return values

    def _q_by_test(self) -> Array:
        return self.run.rule.q_values(self.W)

    @cached_property
    def _decision(self) -> Decision:
        return self.run.rule.decide(self.W, self.level)

    def _with_target(self, fdr: float, audit: Audit | None) -> Self:
        return replace(self, fdr=fdr, audit=audit)
