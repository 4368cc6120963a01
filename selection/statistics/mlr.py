"""The masked likelihood ratio of Spector and Fithian.

Hide which of each pair is the variable and which its knockoff, and ask a Bayesian model of y. W is
the posterior probability that the variable is in the model, less that of its knockoff. A wrong
prior costs power, never validity.

The model: at most one column of each pair has an effect, either with equal odds. The share of
pairs that have one is uniform. An effect is Normal(0, g σ²), and the noise Normal(0, σ²). The prior
of σ² is flat in its logarithm, and that of the intercept flat in units of σ. Two classes are the
signs of such a response: a probit model. Covariates have flat priors like the intercept, so they
are regressed out.
"""

from typing import Any, Self

import numpy as np
from sklearn.base import clone

from dvine.common.arrays import Array
from dvine.common.scaling import standardised
from dvine.common.validation import Seed, as_generator
from selection.adjustment import adjusted
from selection.responses.encoding import Response
from selection.solvers.compact import Compact
from selection.statistics.base import ModelStatistic
from selection.statistics.contrast import Columns, contrast
from selection.statistics.gibbs import (
    make_schedule,
    probabilities,
    run_linear,
    run_probit,
    start_chain,
)

N_SWEEPS = 400
COMPACT_PAST = 400  # Variables. From about here on, the methods for wide tables are the faster.
_MAX_GRAM_COLUMNS = 1000
_LONGEST_WAIT = 64  # Sweeps between two visits to a pair of a wide table.


class MLRStatistic(ModelStatistic):
    """The statistic "mlr", for a linear response or two classes."""

    _compact_past = COMPACT_PAST

    def __init__(self, *, response: str = "auto") -> None:
        self.response = response

    def describe(self) -> str:
        """Say in words what W is, for a methods section."""
        return (
            "the difference between the posterior inclusion probabilities of a variable and of "
            "its knockoff, in a spike-and-slab regression (the masked likelihood ratio of Spector "
            f"and Fithian; {N_SWEEPS} Gibbs sweeps)"
        )

    def _compute(
        self, X: Columns, knockoff: Columns, response: Response, basis: Array, random_state: Seed
    ) -> Array:
        def importances(columns: Columns, seed: int) -> Array:
            return inclusion_probabilities(columns, response, as_generator(seed), basis=basis)

        return contrast(importances, X, knockoff, random_state)

    def _for_response(self, response: Response, class_weight: Any) -> Self:
        if class_weight is not None:
            raise ValueError("class_weight is for the lasso, and this statistic does not take it.")
        require_normal_model(response)
        return clone(self).set_params(response=response.kind)


def require_normal_model(response: Response) -> None:
    """Refuse a response that the model does not cover."""
    if response.family.normal_model is None:
        raise ValueError(f"The statistic 'mlr' has no model for a {response.kind} response.")


def inclusion_probabilities(
    columns: Array | Compact,
    response: Response,
    rng: np.random.Generator,
    n_sweeps: int = N_SWEEPS,
    *,
    basis: Array | None = None,
) -> Array:
    """Return the posterior probability of each of (n, 2p) columns; j and j + p are a pair."""
    require_normal_model(response)
    n = len(columns)
    p = columns.shape[1] // 2
    basis = np.empty((n, 0)) if basis is None else basis
    burn_in = n_sweeps // 5
    # Of two similar variables, the one visited first has a head start. So the order is random.
    if isinstance(columns, Compact):  # `contrast` has seen to that.
        Z: Any = columns.given(basis).columns
        order = np.arange(2 * p)
        wait = min(_LONGEST_WAIT, n_sweeps - burn_in)
        is_gram = False
    else:
        pairs = rng.permutation(p)
        order = np.concatenate([pairs, pairs + p])
        Z = np.ascontiguousarray(standardised(adjusted(columns, basis)).T[order])
        wait = 1
        is_gram = 2 * p <= _MAX_GRAM_COLUMNS
    y = standardised(adjusted(response.family.as_measurement(response.values), basis))
    schedule = make_schedule(Z, y, wait)
    if response.family.normal_model == "probit":
        chain = start_chain(Z, np.empty(n), False, schedule)
        free = np.ascontiguousarray(np.vstack([np.ones(n), basis.T]))
        run_probit(chain, 2 * response.values - 1, free, n_sweeps, burn_in, rng)
    else:
        table, tracked = (Z @ Z.T, Z @ y) if is_gram else (Z, y)
        chain = start_chain(table, tracked, is_gram, schedule)
        run_linear(chain, n, n_sweeps, burn_in, rng)
    return probabilities(chain, n_sweeps - burn_in)[np.argsort(order)]
