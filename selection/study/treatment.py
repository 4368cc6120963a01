"""A randomised treatment. With one, the question is who benefits, not who does well.

Let t be 1 in one arm and 0 in the other, less its mean. A variable x *modifies* the treatment if y
depends on t (x - mean), given t and the variables themselves. So the statistic sees that product in
the place of x, and the same product of x's knockoff. Because t is random, a knockoff of x is still
a knockoff. Because t is centred, the product is uncorrelated with every variable, at any
allocation: an effect on y alone cannot pass for a modifier (Tian and others, 2014).
"""

from typing import NamedTuple

import numpy as np

from dvine.common.arrays import Array, Indices
from dvine.common.wording import counted, listed, shown
from selection.study.subjects import subject_means
from selection.study.table import Table

_FEWEST_ROWS = 5  # In an arm.


class Treatment(NamedTuple):
    """Two arms."""

    name: str
    arms: tuple[str, ...]  # The control first.
    codes: Array  # (n,): 0 or 1.

    def times(self, columns: Array) -> Array:
        """Return the interactions of (n, k) columns with the treatment."""
        return (self.codes - self.codes.mean())[:, None] * (columns - columns.mean(axis=0))

    def describe(self) -> str:
        """Say what is tested."""
        control, treated = map(shown, self.arms)
        n_treated = int(self.codes.sum())
        return (
            f"Each variable was tested for changing the effect of {shown(self.name)}: of {treated} "
            f"({counted(n_treated, 'row')}) against {control} ({len(self.codes) - n_treated:,}). "
            "That is its linear interaction with the treatment, which must have been randomised."
        )


def read_treatment(column: Table | None, subjects: Indices | None) -> Treatment | None:
    """Check a column of arms. The control is the first level, or the smaller number."""
    if column is None:
        return None
    if column.shape[1] != 1:
        raise ValueError(f"treatment must be one column, but it has {column.shape[1]}.")
    if np.isnan(column.X).any():
        raise ValueError(f"treatment has a missing value in row {np.isnan(column.X).argmax()}.")
    values, codes = np.unique(column.X[:, 0], return_inverse=True)
    levels = column.levels[0] if column.levels else ()
    arms = tuple(levels[int(value)] if levels else f"{value:g}" for value in values)
    if len(arms) != 2:
        raise ValueError(
            f"The treatment must have two arms, but it has {len(arms):,}: {listed(arms, 6)}. Keep "
            "the rows of two (--arms A B)."
        )
    is_treated = codes.astype(np.float64)
    if subjects is not None:
        is_treated = subject_means(is_treated, subjects)
        if (is_treated % 1).any():
            raise ValueError("The treatment differs within a subject. Each must be in one arm.")
    if min(is_treated.sum(), len(is_treated) - is_treated.sum()) < _FEWEST_ROWS:
        raise ValueError(f"Each arm of the treatment needs at least {_FEWEST_ROWS} rows.")
    name = "the treatment" if column.columns[0] in ("x0", "0") else column.columns[0]
    return Treatment(name, arms, is_treated)
