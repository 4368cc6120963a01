"""Telling whether new rows lie far outside those of a fit.

One new value in n / 2 falls outside the range of n old ones, and under a heavy tail it can fall
far outside. So a column counts only if it has too many such values, or one that is too far out
even for its own tail.
"""

from typing import Any, NamedTuple, Self

import numpy as np
from scipy.special import gammaln

from dvine.common.arrays import Array, Indices
from dvine.common.validation import as_count

_FALSE_ALARMS = 1e-5  # For a call on rows like the fitted ones, from the count.
_SHARE = 0.1  # However many rows there are, this share may lie outside.
_LIGHT_TAIL = 5.0  # A normal column's range, in interquartile ranges.
_AMPLE_ROWS = 200  # Fewer rows say less about a tail.


class Ranges(NamedTuple):
    """The number of fitted rows, and each column's minimum, two quartiles and maximum, (4, p)."""

    n: int
    marks: Array

    @classmethod
    def of(cls, X: Array) -> Self:
        """Summarise (n, p) rows."""
        last = len(X) - 1
        return cls(
            len(X), np.sort(np.ascontiguousarray(X.T)).T[[0, last // 4, last - last // 4, last]]
        )

    def left_by(self, X: Array) -> Indices:
        """Return the columns in which (m, p) rows lie far outside."""
        outside = X[((self.marks[0] > X) | (self.marks[3] < X)).any(axis=1)]
        if not len(outside) or not len(self._left_by(outside, len(X))):
            return np.empty(0, dtype=np.int64)
        distinct = np.unique(outside, axis=0)  # A row may be repeated, to get many draws for it.
        return self._left_by(distinct, len(X) - len(outside) + len(distinct))

    def _left_by(self, rows: Array, m: int) -> Indices:
        """Judge m rows by those of them that lie outside in some column."""
        low, lower, upper, high = self.marks
        with np.errstate(all="ignore"):  # A column with no spread has no measure of "far".
            excess = -np.sort(-np.maximum(low - rows, rows - high), axis=0)
            heaviness = np.maximum((high - low) / (upper - lower) / _LIGHT_TAIL, 1)
            reach = (high - low) * (heaviness * max(_AMPLE_ROWS / self.n, 1)) ** 2
            # The k-th furthest of m values is allowed m / k times as much as a lone one.
            allowed = reach * m / np.arange(1, len(rows) + 1)[:, None]
        return np.flatnonzero(
            (excess > allowed).any(axis=0) | self._too_many((excess > 0).sum(axis=0), m)
        )

    def _too_many(self, k: Indices, m: int) -> Any:
        """Tell where k of m values outside are too many for any distribution.

        There are k + 1 ways to share them between the two ends. Each has the chance that k
        named places, among n + m, all hold new values.
        """
        chance = gammaln(m + 1) - gammaln(m - k + 1) - gammaln(self.n + m + 1)
        chance += gammaln(self.n + m - k + 1) + np.log(k + 1)
        return (k > _SHARE * m) & (chance < np.log(_FALSE_ALARMS / len(k)))

    def to_dict(self) -> dict[str, Any]:
        """Return plain data for JSON."""
        return {"n": self.n, "marks": self.marks.tolist()}

    @classmethod
    def from_dict(cls, content: dict[str, Any], p: int) -> Self:
        """Invert `to_dict`, for p columns."""
        marks = np.array(content["marks"], dtype=float)
        if marks.shape != (4, p) or not np.isfinite(marks).all() or (marks[1:] < marks[:-1]).any():
            raise ValueError(f"its ranges are not those of {p} columns.")
        return cls(as_count(content["n"], "the number of fitted rows", 2), marks)
