"""What a rule has to supply.

A rule gives each variable a score, and each rank k a bar that falls with k. It selects the k best
scores, for the largest k at which all of them reach that rank's bar. Throughout, W has a row for
each draw and a column for each variable.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from dvine.common.arrays import Array, Indices, Mask

# A bar is often met with equality, as in 1/10 <= 0.1. Rounding must not decide that.
SLACK = 1 + 1e-12


def as_level(value: Any, name: str = "fdr") -> float:
    """Return `value` as a float, after checking that it lies strictly between 0 and 1."""
    if not isinstance(value, Real) or not 0 < float(value) < 1:
        raise ValueError(
            f"{name} must be a number strictly between 0 and 1 (0.2 for 20%), got {value!r}."
        )
    return float(value)


def step_up(scores: Array, bars: Array) -> float:
    """Return the lowest bar that the score of its rank reaches; the first bar if none does."""
    return float(bars[np.sort(scores)[::-1] >= bars].min(initial=bars.max(initial=0)))


class Decision(NamedTuple):
    """What a rule makes of several draws."""

    scores: Array
    cutoff: float
    # If the rule forms groups itself: a number for each variable, which a group's members share.
    tests: Indices | None = None

    @property
    def selected(self) -> Mask:
        """The mask of selected variables."""
        return self.scores >= self.cutoff


@dataclass(frozen=True)
class Rule(ABC):
    """A way to select from many draws."""

    score_name: ClassVar[str]
    score_format: ClassVar[str] = "#.3g"
    caveat: ClassVar[str | None] = None  # What every summary must say about this rule.
    # Completes "The share of the draws ...", to say what `chosen` means.
    chosen_means: ClassVar[str] = "that chose {noun}"

    @classmethod
    def from_options(cls, options: Mapping[str, Any]) -> Self:
        """Build the rule from the selector's options."""
        return cls()

    @property
    def highest_level(self) -> float:
        """Every level must lie below this."""
        return 1.0

    @property
    def partitions(self) -> Indices | None:
        """If the rule forms groups itself: (L, p) labels. Draw m redraws those of row m mod L."""
        return None

    def decide(self, W: Array, level: float) -> Decision:
        """Select at one level."""
        scores = self.scores(W, level)
        return Decision(scores, step_up(scores, self.bars(W, level)))

    @abstractmethod
    def scores(self, W: Array, level: float) -> Array:
        """Return each variable's score."""

    @abstractmethod
    def bars(self, W: Array, level: float) -> Array:
        """Return the score that is needed at ranks 1, 2, ..., p."""

    @abstractmethod
    def chosen(self, W: Array, level: float) -> Mask:
        """Tell, for each entry of W, whether that draw counts as having chosen that variable."""

    @abstractmethod
    def q_values(self, W: Array) -> Array:
        """Return the lowest level that selects each variable; 1 if none does."""

    @abstractmethod
    def describe(self, level: float) -> str:
        """Say what was done, for a methods section, in words that "selected 5" can follow."""

    def fewest_signals(self, level: float) -> int:
        """Return about how many variables must matter before any can be reported."""
        return 1

    def why_nothing(self, W: Array, level: float) -> str:
        """Explain an empty selection."""
        return "Nothing was selected: no variable beat its knockoff clearly enough."
