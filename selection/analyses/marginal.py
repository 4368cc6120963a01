"""Each variable against y with the other variables ignored, and one test of them all."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.stats import false_discovery_control

from dvine.common.arrays import Array, stripes
from dvine.common.scaling import moments, standardised, z_scores
from dvine.common.validation import Seed, as_generator
from dvine.common.wording import counted, listed, percent
from dvine.numerics.threads import blocks, thread_map
from selection.adjustment import adjusted
from selection.analyses.main_effects import with_main_effects
from selection.analyses.score_tests import N_RESAMPLES, score_tests
from selection.analyses.terms import Estimates, null_model, terms_of
from selection.execution.blas import single_blas_thread
from selection.responses.linear import normal_scores
from selection.responses.regression import LARGEST_VARIANCE, Regression, maximum_likelihood
from selection.study.factors import level_counts
from selection.study.reading import Study, read_study
from selection.study.sides import Sides

LEVEL = 0.05  # Of the global test and of the q-values, in what the summary says of them.
_CELLS_AT_ONCE = 2**16
_NAMES_SHOWN = 5


@dataclass(frozen=True, eq=False, repr=False)
class Associations(Estimates):
    """Which variables go with the response, each taken alone. Printing it says so in words.

    This is not a selection: a variable is also associated when it merely resembles one that
    matters. Everything is adjusted for the covariates.

    Attributes
    ----------
    global_p : float
        For the hypothesis that no variable is associated. It is at least 0.002.
    names : tuple of str
    p_values, q_values : ndarray of shape (p,)
        From score tests, and by Benjamini and Hochberg's rule. 1 for a column that is not tested.
    kind : {"slope", "odds ratio", "hazard ratio", "rate ratio"}
    estimate, estimate_per_sd : ndarray of shape (p,)
        By maximum likelihood, for one unit and for one standard deviation. NaN where no one finite
        number exists: for a constant, a factor of three or more levels, a variable that separates
        the classes, and a response of three or more unordered classes.
    """

    global_p: float
    p_values: Array
    q_values: Array
    with_what: str  # "the response", or "the treatment's effect".

    def describe(self) -> str:
        """Say whether there is a signal, and name the variables that lead."""
        bound = "≤" if self.global_p <= 1 / (1 + N_RESAMPLES) else "="
        test = f"global p {bound} {self.global_p:.3f}"
        count = int(np.sum(self.q_values <= LEVEL))
        level = f"marginal q-value of {percent(LEVEL)} or less"
        associated = f"associated with {self.with_what}"
        if count == 0 and self.global_p > LEVEL:
            return f"No variable is clearly {associated} ({test}, and none has a {level})."
        if count == 0:
            return f"Together the variables are {associated} ({test}), but none has a {level}."
        leaders = np.argsort(self.p_values, kind="stable")[: min(count, _NAMES_SHOWN)]
        names = listed(self.names[j] for j in leaders)
        verb = "is" if count == 1 else "are"
        lead = ", led by" if count > _NAMES_SHOWN else ":"
        return (
            f"Taken one at a time, {count:,} of {counted(len(self.names), 'variable')} {verb} "
            f"{associated} ({level}; {test}){lead} {names}."
        )

    def __repr__(self) -> str:
        return self.describe()


def associations(
    X: ArrayLike,
    y: ArrayLike,
    *,
    covariates: ArrayLike | None = None,
    subjects: ArrayLike | None = None,
    exposure: ArrayLike | None = None,
    treatment: ArrayLike | None = None,
    response: str = "auto",
    missing: str = "error",
    n_jobs: int | None = -1,
    random_state: Seed = 0,
) -> Associations:
    """Test whether any variable is associated with y, and test and estimate each one alone.

    A fitted selector has the same as ``associations_``.

    Parameters
    ----------
    X : array-like of shape (n, p)
    y : array-like of shape (n,) or (n, 2)
    covariates, subjects, exposure, treatment : array-like, optional
        As in `KnockoffSelector.fit`.
    response, missing, n_jobs
        As in `KnockoffSelector`.
    random_state : int, Generator or None, default 0
        For the global test's resampling.

    Returns
    -------
    Associations

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(200, 20))
    >>> found = associations(X, X[:, 3] + rng.normal(size=200))
    >>> found.global_p, np.flatnonzero(found.q_values < 0.05)
    (0.002, array([3]))
    """
    with single_blas_thread():
        rng = as_generator(random_state)
        sides = Sides(covariates, subjects, exposure, treatment)
        study = read_study(X, y, response, sides, missing=missing)
        return associations_of(with_main_effects(study, rng), rng, n_jobs)


def associations_of(study: Study, rng: np.random.Generator, n_jobs: int | None) -> Associations:
    """Do the work of `associations`."""
    family = study.response.family
    hypotheses = study.hypotheses
    null = null_model(study)
    residuals = family.tamed(family.score(family.unitless(study.response.values), null.predictor))
    tests = score_tests(
        _normal_scores(study),
        hypotheses.indicators.owner,
        residuals.reshape(len(residuals), -1),
        study.adjusting.basis,
        rng,
    )
    p_values = np.ones(len(hypotheses.names))
    q_values = np.ones(len(hypotheses.names))
    p_values[hypotheses.tested] = tests.p_values
    q_values[hypotheses.tested] = false_discovery_control(tests.p_values)
    coef, deviation = _one_at_a_time(study, null, n_jobs)
    return Associations(
        names=hypotheses.names,
        kind=family.effect_name,
        coef=coef,
        deviation=deviation,
        global_p=tests.global_p,
        p_values=p_values,
        q_values=q_values,
        with_what="the response" if study.treatment is None else "the treatment's effect",
    )


def _normal_scores(study: Study) -> Array:
    """Return the tested variables' model columns as normal scores, which have no outliers."""
    columns = study.hypotheses.indicators.expand(study.tested_X)
    scores = np.empty(columns.shape)
    for part in stripes(*columns.shape):
        scores[:, part] = normal_scores(columns[:, part].T).T
    return study.seen(scores)


def _one_at_a_time(study: Study, null: Regression, n_jobs: int | None) -> tuple[Array, Array]:
    """Regress y on the covariates and each variable. Return (p,) coefficients and deviations."""
    family = study.response.family
    y = family.unitless(study.response.values)
    basis = study.adjusting.basis
    tested = study.hypotheses.tested
    single = tested[level_counts(study.table)[tested] <= 2]
    values = terms_of(study, single).values

    def fit(part: slice) -> tuple[Array, Array]:
        mean, deviation = moments(values[:, part])
        z = z_scores(values[:, part], mean, deviation)
        added = [z]
        if study.treatment is not None:  # An interaction needs its variable beside it.
            added = [standardised(adjusted(z, basis)), study.seen(z)]
        shared = np.broadcast_to(basis.T, (z.shape[1], *basis.T.shape))
        columns = np.concatenate([shared, np.transpose(added, (2, 0, 1))], axis=1)
        fits = maximum_likelihood(columns.mT, y, family, np.pad(null.coef, (0, len(added))))
        exists = fits.variance[:, -1] < LARGEST_VARIANCE
        return np.where(exists, fits.coef[:, -1], np.nan) / deviation, deviation

    results = np.full((2, study.table.shape[1]), np.nan)
    if len(single) and not family.predictor_shape(y):
        parts = blocks(len(single), _CELLS_AT_ONCE // len(y) // (1 + len(null.coef)))
        results[:, single] = np.hstack(thread_map(fit, parts, n_jobs))
    return family.unit(study.response.values) * results[0], results[1]
