"""What the cross-validation asks of a solver."""

from collections.abc import Callable, Sequence
from typing import Protocol, runtime_checkable

from dvine.common.arrays import Array, Indices

Advance = Callable[[Array, Array], None]  # Like `Path.advance`, for all the folds of one repeat.


class Path(Protocol):
    """One fold's way down the penalties, which are in units of `LassoData.unit`."""

    def start(self, held_out: Indices) -> None:
        """Go back to the top, and leave out the given rows."""

    def advance(self, penalties: Array, losses: Array) -> None:
        """Move down through `penalties`, adding the held-out loss at each to `losses`."""

    def solution(self, penalty: float) -> Array:
        """Return the intercept and coefficients at `penalty`, the last one advanced to.

        The shape is (1 + p,), or (1 + p, K) if a row has K predictors. Covariates are left out.
        """


class LassoData(Protocol):
    """A data set, in the form that its folds share.

    Attributes
    ----------
    unit : float
        The solver's unit of y, and so of the penalty.
    null_solution : ndarray
        The fit without any column, in the form of `Path.solution`.
    null_correlation : ndarray
        Minus the loss's gradient there. A column joins once the penalty falls to its size.
    stretch : int
        Advancing by fewer penalties than this costs about as much.
    """

    unit: float
    null_solution: Array
    null_correlation: Array
    stretch: int = 1

    def path(self) -> Path:
        """Return a solver for one fold at a time."""

    def advance(self, paths: Sequence[Path], penalties: Array, losses: Array) -> None:
        """Advance the paths of several folds. They may share work."""
        for path in paths:
            path.advance(penalties, losses)


@runtime_checkable
class InLockStep(Protocol):
    """A `LassoData` that can also solve many folds together.

    Attributes
    ----------
    folds_at_once : int
        How many; 0 if that would be no quicker.
    """

    folds_at_once: int

    def in_lock_step(self, held_out: list[list[Indices]], penalties: Array) -> list[Advance]:
        """Start the folds of several repeats on one grid. The repeats must be used in order."""
