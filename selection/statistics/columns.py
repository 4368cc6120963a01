"""The columns in which a statistic sees the variables.

A measurement is one column, and a factor has one for each level. A line cannot see an effect that
bends back, such as that of x², and picks the variable's neighbours instead. So for *curved* effects
a measurement gets two more columns: the second and the third Legendre polynomial of its ranks. They
are bounded, so no outlier can carry them. The ranks are those among the variable and its knockoff
together, which a swap of the two does not change.

A variable's W is the sum over its columns.
"""

from dataclasses import dataclass, field

import numpy as np
from scipy.stats import rankdata

from dvine.common.arrays import Array, Indices, stripes
from knockoffs.layout import Indicators
from selection.solvers.compact import Compact
from selection.statistics.contrast import Columns
from selection.study.treatment import Treatment


@dataclass(frozen=True)
class ModelColumns:
    """The map from q variables to their columns.

    Attributes
    ----------
    indicators : Indicators
        The leading columns.
    compact_past : float
        More variables and curved columns than this are handed over as a `Compact` table.
    curved : ndarray of int
        The variables that also have the two polynomials. All second ones precede all third ones.
    treatment : Treatment or None
        With one, the columns are the interactions with it.
    """

    indicators: Indicators
    compact_past: float = np.inf
    curved: Indices = field(default_factory=lambda: np.empty(0, np.int64))
    treatment: Treatment | None = None

    @property
    def owner(self) -> Indices:
        """Each column's variable."""
        return np.concatenate([self.indicators.owner, self.curved, self.curved])

    def of(self, *tables: Array) -> list[Columns]:
        """Return the columns of (n, q) variables, and of their knockoffs if those follow."""
        expanded = [self.indicators.expand(table) for table in tables]
        if self.treatment is not None:
            expanded = [self.treatment.times(columns) for columns in expanded]
        if len(self.curved):
            extra = np.split(polynomials(np.vstack(tables)[:, self.curved]), len(tables))
            expanded = [np.hstack(parts) for parts in zip(expanded, extra, strict=True)]
        is_compact = len(self.indicators.levels) + 2 * len(self.curved) > self.compact_past
        return [Compact.of(columns) if is_compact else columns for columns in expanded]

    def summed(self, W: Array) -> Array:
        """Add up the W of each variable's columns."""
        n_leading = len(self.indicators.owner)
        by_variable = self.indicators.summed(W[:n_leading])
        by_variable[self.curved] += W[n_leading:].reshape(2, -1).sum(axis=0)
        return by_variable


def polynomials(X: Array) -> Array:
    """Return the second Legendre polynomials of the ranks of (n, k) columns, and then the third."""
    n, k = X.shape
    result = np.empty((n, 2, k))
    for part in stripes(n, k):
        u = (2 * rankdata(X[:, part].T, axis=1).T - 1) / n - 1
        result[:, 0, part] = (3 * u * u - 1) / 2
        result[:, 1, part] = (5 * u * u - 3) * u / 2
    return result.reshape(n, 2 * k)
