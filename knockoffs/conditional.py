"""Covariates and factors, for a sampler that knows only measurements.

Each measurement is split into what the covariates and factors predict, and the rest. The sampler
is fitted to those rests and draws their knockoffs, to which the predictions are added back. The
factors are redrawn by the sweep, given the original measurements.
"""

import copy
import json
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import clone

from dvine.common.arrays import Array
from dvine.common.scaling import moments, z_scores
from dvine.common.validation import Seed, as_matrix
from knockoffs.base import Sampler
from knockoffs.gaussian.sweep import SweepKnockoffs
from knockoffs.layout import Layout
from knockoffs.parts import describe_sampler, draw_from, fit_to


class ConditionalKnockoffs(Sampler):
    """Any sampler, for a table with covariates or factors. The selector builds it.

    Parameters
    ----------
    sampler : object
        With the methods ``fit`` and ``sample``.
    levels, given, random_state
        As in `SweepKnockoffs`. At least one column must be a measurement that is not given.

    Attributes
    ----------
    sampler_ : object
        The clone that was fitted to the measurements' rests.
    """

    def __init__(
        self,
        sampler: Any = None,
        *,
        levels: ArrayLike | None = None,
        given: ArrayLike | None = None,
        random_state: Seed = None,
    ) -> None:
        self.sampler = sampler
        self.levels = levels
        self.given = given
        self.random_state = random_state

    def describe(self) -> str:
        """Name the model in words, for a methods section."""
        factors = "; factors were redrawn by discriminant analysis" * bool(np.any(self.levels))
        return (
            f"{describe_sampler(self.sampler_)}, for the residuals of a regression on the "
            f"covariates and factors{factors}"
        )

    def to_json(self) -> str:
        """Return the fitted sampler as strict, versioned JSON."""
        return Sampler.to_json(copy.copy(self).set_params(sampler=None))  # The state holds it.

    def _fit(self, X: Array, progress: bool) -> None:
        layout = self._read_layout()
        known = self._known(X)
        mean, scale = moments(known)
        Z, measured = z_scores(known, mean, scale), X[:, self._measured]
        # A ridge that hardly touches a few covariates, and keeps many factors from fitting noise.
        gram = Z.T @ Z + len(mean) * np.eye(len(mean))
        self._slopes = np.linalg.solve(gram, Z.T @ measured) / np.where(scale, scale, 1)[:, None]
        names = self._names and tuple(np.array(self._names)[self._measured].tolist())
        self.sampler_ = clone(self.sampler, safe=False)
        fit_to(self.sampler_, measured - known @ self._slopes, names, progress)
        self._factors = None
        if (layout.levels > 0).any():
            given = layout.given | self._measured
            sweep = SweepKnockoffs(margins="normal", levels=layout.levels, given=given)
            self._factors = sweep.set_params(random_state=self.seed_).fit(X)

    def _read_layout(self) -> Layout:
        self._layout = Layout.of(self, self.n_features_in_)
        self._measured = (self._layout.levels == 0) & ~self._layout.given
        return self._layout

    def _known(self, X: Array) -> Array:
        others = np.flatnonzero(~self._measured)
        return self._layout.take(others).expand(X[:, others])

    def _sample(self, X: Array, rng: np.random.Generator) -> Array:
        predicted, seed = self._known(X) @ self._slopes, int(rng.integers(2**32))
        knockoff = X.copy() if self._factors is None else self._factors.sample(X, rng)
        rests = draw_from(self.sampler_, X[:, self._measured] - predicted, seed)
        knockoff[:, self._measured] = predicted + rests
        return knockoff

    def _state(self) -> dict[str, Any]:
        if not isinstance(self.sampler_, Sampler):
            raise ValueError(f"A {type(self.sampler_).__name__} cannot be saved as JSON.")
        return {
            "slopes": self._slopes.tolist(),
            "measurements": json.loads(self.sampler_.to_json()),
            "factors": self._factors and json.loads(self._factors.to_json()),
        }

    def _restore(self, state: dict[str, Any]) -> None:
        self._read_layout()
        self.sampler_ = Sampler.from_json(json.dumps(state["measurements"]))
        self.sampler, self._slopes = clone(self.sampler_), as_matrix(state["slopes"], "slopes")
        self._factors = state["factors"] and SweepKnockoffs.from_json(json.dumps(state["factors"]))
        known = self._known(np.zeros((1, self.n_features_in_)))
        if self._slopes.shape != (known.shape[1], self._measured.sum()):
            raise ValueError("its slopes do not fit its columns.")


def of_measurements(sampler: Any) -> Any:
    """Return the fitted sampler that draws the measurements: the one inside, or `sampler`."""
    return sampler.sampler_ if isinstance(sampler, ConditionalKnockoffs) else sampler
