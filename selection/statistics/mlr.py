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

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator

from dvine.common.arrays import Array
from dvine.common.scaling import standardised
from dvine.common.validation import Seed, as_generator
from selection.responses.encoding import Response, encode_response
from selection.solvers.covariates import adjusted, covariate_basis
from selection.statistics.contrast import contrast
from selection.statistics.gibbs import Chain, run_linear, run_probit

N_SWEEPS = 400
_MAX_GRAM_COLUMNS = 1000


class MLRStatistic(BaseEstimator):
    """The statistic "mlr", for a linear response or two classes."""

    def __init__(self, *, response: str = "auto") -> None:
        self.response = response

    def __call__(
        self,
        X: ArrayLike,
        X_knockoff: ArrayLike,
        y: ArrayLike,
        random_state: Seed = 0,
        *,
        covariates: ArrayLike | None = None,
    ) -> Array:
        """Compute the statistics, (p,), each between -1 and 1."""
        response = encode_response(y, self.response)
        basis = covariate_basis(covariates, len(response.values))

        def importances(columns: Array, seed: int) -> Array:
            return inclusion_probabilities(columns, response, as_generator(seed), basis=basis)

        return contrast(importances, X, X_knockoff, len(response.values), random_state)

    def describe(self) -> str:
        """Say in words what W is, for a methods section."""
        return (
            "the difference between the posterior inclusion probabilities of a variable and of "
            "its knockoff, in a spike-and-slab regression (the masked likelihood ratio of Spector "
            f"and Fithian; {N_SWEEPS} Gibbs sweeps)"
        )


def require_normal_model(response: Response) -> None:
    """Refuse a response that the model does not cover."""
    if response.family.normal_model is None:
        raise ValueError(f"The statistic 'mlr' has no model for a {response.kind} response.")


def inclusion_probabilities(
    columns: Array,
    response: Response,
    rng: np.random.Generator,
    n_sweeps: int = N_SWEEPS,
    *,
    basis: Array | None = None,
) -> Array:
    """Return the posterior probability of each of (n, 2p) columns; j and j + p are a pair."""
    require_normal_model(response)
    n, p = len(columns), columns.shape[1] // 2
    basis = np.empty((n, 0)) if basis is None else basis
    columns = adjusted(columns, basis)
    pairs = rng.permutation(p)  # Of two similar variables, the one visited first has a head start.
    order = np.concatenate([pairs, pairs + p])
    Z, burn_in = np.ascontiguousarray(standardised(columns).T[order]), n_sweeps // 5
    start = np.arange(p), np.zeros(p), np.zeros(2 * p)
    if response.family.normal_model == "probit":
        chain = Chain(Z, np.empty(n), False, *start)
        free = np.ascontiguousarray(np.vstack([np.ones(n), basis.T]))
        run_probit(chain, 2 * response.values - 1, free, n_sweeps, burn_in, rng)
    else:
        y, is_gram = standardised(adjusted(response.values, basis)), 2 * p <= _MAX_GRAM_COLUMNS
        chain = Chain(Z @ Z.T, Z @ y, True, *start) if is_gram else Chain(Z, y, False, *start)
        run_linear(chain, n, n_sweeps, burn_in, rng)
    return chain.totals[np.argsort(order)] / (n_sweeps - burn_in)
