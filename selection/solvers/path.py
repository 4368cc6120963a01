"""What the cross-validation asks of a solver."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Protocol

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

    def solver(self) -> "Solver":
        """Return a solver for all the folds."""
        return Solver(self)


class Solver:
    """Starts the folds of one data set. Fresh memory is slow, so a start ends the one before."""

    def __init__(self, data: LassoData) -> None:
        self._data = data
        self._paths: list[Path] = []

    def repeats_at_once(self, cv: int) -> int:
        """Return how many cross-validations in `cv` folds `start_repeats` can take."""
        return 1

    def start_repeats(self, held_out: list[list[Indices]], penalties: Array) -> list[Advance]:
        """Start each repeat's folds on a grid. The repeats must be advanced in their order."""
        (folds,) = held_out
        return [partial(self._data.advance, self.start_paths(folds))]

    def start_paths(self, held_out: list[Indices]) -> list[Path]:
        """Start a path for each set of held-out rows."""
        self._paths += [self._data.path() for _ in held_out[len(self._paths) :]]
        for path, rows in zip(self._paths, held_out, strict=False):
            path.start(rows)
        return self._paths[: len(held_out)]
