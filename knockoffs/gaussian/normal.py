"""What a sweep asks of its normal model. R is the model's correlation matrix, and Θ its inverse."""

from abc import ABC, abstractmethod

import numpy as np

from dvine.common.arrays import Array, Indices
from dvine.common.scaling import z_scores


class ShrunkNormal(ABC):
    """A multivariate normal distribution, whose correlations are shrunk by `amount`."""

    mean: Array
    scale: Array
    amount: float

    @property
    def doubt(self) -> float:
        """Whatever the row, a factor's level gets at least this times its share of the draws."""
        return 0.0

    @abstractmethod
    def correlation_of(self, columns: Indices) -> Array:
        """Return R, for some columns."""

    @abstractmethod
    def precision_of(self, columns: Indices) -> Array:
        """Return Θ, for some columns."""

    @abstractmethod
    def pulls(self, Z: Array, columns: Indices | slice) -> tuple[Array, Array, Array]:
        """Return some columns of Z Θ, their diagonal of Θ, and z Θ z for each standardised row."""

    def held_out(self, X: Array, columns: Indices | slice = slice(None)) -> tuple[Array, Array]:
        """Predict each fitted cell of `columns` from the rest of its row, as if that were new.

        Return the means, and each column's deviation. Shrinkage makes each prediction a ridge
        regression, whose residual grows by 1 / (1 - leverage) when its row is left out.
        """
        Z = z_scores(X, self.mean, self.scale)
        pulls, diagonal, whole = self.pulls(Z, columns)
        leverage = (1 - self.amount) / len(X) * (whole[:, None] - pulls**2 / diagonal)
        means = Z[:, columns] - pulls / diagonal / np.maximum(1 - leverage, 1e-12)
        scale = self.scale[columns]
        return self.mean[columns] + scale * means, scale / np.sqrt(diagonal)
