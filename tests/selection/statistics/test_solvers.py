"""Every response's lasso, with and without covariates: against glmnet, and literal formulas."""

import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.optimize import brentq, minimize
from scipy.special import expit, log_softmax, logsumexp, softmax
from scipy.stats import poisson, zscore

from selection.lasso import percentile_lasso
from selection.lasso.problem import LassoProblem
from selection.responses.multinomial import Multinomial
from selection.responses.registry import RESPONSES, response_family
from selection.responses.regression import regress

GLMNET = json.loads(Path(__file__).with_name("glmnet_paths.json").read_text())
X, COVARIATES = np.array(GLMNET["X"]), np.array(GLMNET["covariates"])
# Ordered classes have no lasso of their own: see test_ordinal.py.
every_response = pytest.mark.parametrize("response", [r for r in RESPONSES if r != "ordinal"])


@every_response
@pytest.mark.parametrize("model", ["alone", "adjusted"])
def test_the_path_is_glmnets(response, model):
    path, covariates = GLMNET[response][model], COVARIATES if model == "adjusted" else None
    problem = LassoProblem(
        X, np.array(GLMNET[response]["y"], float), response, covariates=covariates
    )
    assert_allclose(problem.penalties[0], path["penalties"][0], rtol=1e-5)
    ours = [problem.fit(penalty)[0] for penalty in path["penalties"]]
    assert not ours[0].round(6).any() and ours[-1].any()
    assert_allclose(ours, path["coef"], rtol=0, atol=1e-5)


def log_likelihood(response, y, predictor):
    """As a textbook writes it."""
    if response == "cox":
        times, events = y.T
        return sum(
            predictor[i] - logsumexp(predictor[times >= times[i]]) for i in np.flatnonzero(events)
        )
    if response == "multinomial":
        return log_softmax(predictor, axis=1)[np.arange(len(y)), y.astype(int)].sum()
    return poisson.logpmf(y, np.exp(predictor)).sum()


def scores(response, y, predictor):
    if response == "cox":
        at_risk = np.where(y[:, 0] >= y[y[:, 1] == 1, :1], predictor, -np.inf)
        return y[:, 1] - softmax(at_risk, axis=1).sum(axis=0)
    if response == "multinomial":
        return np.eye(predictor.shape[1])[y.astype(int)] - softmax(predictor, axis=1)
    return y - {"linear": np.positive, "logistic": expit, "poisson": np.exp}[response](predictor)


def simulated(response, predictor, rng):
    n, noisy = len(predictor), predictor + rng.normal(size=len(predictor))
    ranks = noisy.argsort().argsort()
    if response == "cox":  # Ties, zeros, and ties of events with censored times.
        return np.column_stack([(n - 1 - ranks) // rng.integers(1, 5), np.arange(n) % 3 > 0]) * 1.0
    if response == "poisson":
        return 1.0 + rng.poisson(10 ** rng.uniform(0, 4) * np.exp(np.tanh(noisy)))
    n_classes = {"logistic": 2, "multinomial": rng.integers(3, 6)}.get(response)
    return noisy if n_classes is None else 1.0 * (ranks * n_classes // n)


@every_response
@settings(max_examples=12, derandomize=True, deadline=None, database=None)
@given(
    seed=st.integers(0, 2**32),
    n=st.integers(30, 60),
    p=st.integers(1, 45),
    columns=st.sampled_from(["normal", "heavy", "0/1", "collinear"]),
    adjusted=st.booleans(),
    depth=st.integers(1, 45),
)
def test_the_optimality_conditions_hold(response, seed, n, p, columns, adjusted, depth):
    rng = np.random.default_rng(seed)
    X = rng.standard_t(2 if columns == "heavy" else 50, (n, p))
    X = {"0/1": 1.0 * (np.median(X, axis=0) < X), "collinear": X[:, np.arange(p) // 2]}.get(
        columns, X
    )
    Z, age = zscore(X), zscore(rng.normal(size=n) + zscore(X[:, 0]) / 2)
    y = simulated(response, Z[:, 0] + age / 3, rng)
    problem = LassoProblem(X, y, response, covariates=age[:, None] if adjusted else None)
    penalty = problem.penalties[depth]
    coef, intercept = problem.fit(penalty)
    predictor = intercept + Z @ coef
    if adjusted:  # Its coefficients are not returned. They are those that zero its own gradient.
        predictor = with_best_covariate(response, y, predictor, age)
    score = scores(response, y, predictor) / n / penalty
    breach = np.where(coef != 0, abs(Z.T @ score - np.sign(coef)), abs(Z.T @ score) - 1)
    assert coef.any()
    assert max(breach.max(), np.abs(score.sum(axis=0)).max()) < 1e-6


def with_best_covariate(response, y, predictor, age):
    """Maximise over one column's coefficient for each predictor in turn, until none moves."""
    shape, predictor = predictor.shape, predictor.reshape(len(y), -1).copy()
    for _ in range(500):
        steps = []
        for k, unit in enumerate(np.eye(predictor.shape[1])):

            def gradient(step, k=k, unit=unit):
                moved = (predictor + step * np.outer(age, unit)).reshape(shape)
                return age @ scores(response, y, moved).reshape(len(y), -1)[:, k]

            steps.append(brentq(gradient, -20, 20, xtol=1e-14))
            predictor[:, k] += steps[-1] * age
        if np.abs(steps).max() < 1e-11:
            break
    return predictor.reshape(shape)


@pytest.mark.parametrize("response", ["multinomial", "poisson", "cox"])
def test_the_cv_curve_is_a_literal_one(response):
    Z, y = zscore(X[:, :3]), np.array(GLMNET[response]["y"])
    problem, shape = LassoProblem(Z, y, response), (4, 3) if response == "multinomial" else (4,)
    folds, design = np.arange(len(y)) % 2, np.column_stack([np.ones(len(y)), Z])
    penalised = np.ones(shape) * (np.arange(4) > 0).reshape(4, *[1] * (len(shape) - 1))

    def held_out(kept, penalty):
        def objective(halves):
            plus, minus = halves.reshape(2, *shape)
            predictor = design[kept] @ (plus - minus)
            gradient = -design[kept].T @ scores(response, y[kept], predictor) / kept.sum()
            loss = -log_likelihood(response, y[kept], predictor) / kept.sum()
            gradients = [penalty * penalised + gradient, penalty * penalised - gradient]
            return loss + penalty * np.sum(penalised * (plus + minus)), np.ravel(gradients)

        start, options = np.zeros(2 * penalised.size), {"ftol": 0, "gtol": 1e-8}
        best = minimize(
            objective, start, jac=True, bounds=[(0, None)] * len(start), options=options
        )
        predictor = design @ np.subtract(*best.x.reshape(2, *shape))
        return log_likelihood(response, y[kept], predictor[kept]) - log_likelihood(
            response, y, predictor
        )

    places = [3, 15, 40]
    literal = [sum(held_out(folds != k, problem.penalties[i]) for k in (0, 1)) for i in places]
    curve = problem.cv_curve(folds, shorten=False)[places]
    assert_allclose(np.diff(curve), 2 * np.diff(literal) / len(y), atol=1e-4)  # Up to a constant.


def test_many_rows_of_every_class_need_fewer_folds(monkeypatch):
    y = np.array(GLMNET["multinomial"]["y"])
    folds = np.arange(len(y)) % 5
    every = LassoProblem(X, y, "multinomial").cv_curve(folds, shorten=False)
    monkeypatch.setattr(Multinomial, "enough_held_out", 1)
    one = LassoProblem(X, y, "multinomial")
    each = [one.cv_curve((folds + k) % 5, shorten=False)[:20] for k in range(5)]
    assert np.ptp(each, axis=0).min() > 0.01
    assert_allclose(np.mean(each, axis=0), every[:20], rtol=1e-3)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("response", ["logistic", "multinomial", "poisson", "cox"])
def test_covariates_may_repeat_each_other_and_isolate_rows(response):
    y = simulated(response, 2 * X[:, 5], np.random.default_rng(0))
    awkward = np.column_stack([COVARIATES, 2 * COVARIATES, np.eye(len(y))[:, :2], np.ones(len(y))])
    options = {"response": response, "n_repeats": 1, "rng": 0}
    plain, fit = (percentile_lasso(X, y, covariates=c, **options) for c in (COVARIATES, awkward))
    assert plain.coef.any() and 0.5 < fit.penalty / plain.penalty < 2


@every_response
def test_the_plain_regression_has_its_deviances_score_and_curvature(response):
    family, y = response_family(response), np.array(GLMNET[response]["y"])
    design, rng = np.column_stack([np.ones(len(y)), zscore(X[:, :3])]), np.random.default_rng(0)
    fit = regress(design[:, 1:], y, family)
    step = 1e-5 * rng.normal(size=fit.coef.shape)
    step[0] *= response != "cox"

    def deviance(coef):
        return family.deviance(y, design @ coef, np.sum(coef[1:] ** 2) / 2.5**2)

    assert abs(deviance(fit.coef + step) - deviance(fit.coef - step)) < 1e-7
    above, below = (design.T @ family.score(y, design @ (fit.coef + s)) for s in (step, -step))
    curved = family.information(y, fit.predictor, design) @ step.ravel()
    assert_allclose((below - above).ravel() / 2, curved, atol=1e-10)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(6))
def test_a_level_without_events_counts_for_nothing(seed):
    rng = np.random.default_rng(seed)
    X, level = rng.normal(size=(100, 16)), rng.choice(3, 100, p=[0.06, 0.47, 0.47])
    times, ends = rng.exponential(np.exp(X[:, 1] - X[:, 0])), rng.uniform(0, 4, 100)
    y = np.column_stack([np.minimum(times, ends), (times <= ends) & (level > 0)])
    covariates, kept = np.eye(3)[level][:, 1:], level > 0
    fit = percentile_lasso(X, y, response="cox", n_repeats=1, covariates=covariates, rng=0)
    predictor = zscore(X) @ fit.coef
    predictor[kept] = with_best_covariate("cox", y[kept], predictor[kept], covariates[kept, 1])
    correlation = zscore(X)[kept].T @ scores("cox", y[kept], predictor[kept]) / 100 / fit.penalty
    assert fit.coef.any() and np.abs(correlation).max() < 1 + 1e-5
    assert_allclose(correlation[fit.coef != 0], np.sign(fit.coef[fit.coef != 0]), atol=1e-5)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("n", [60, 200])
def test_a_variable_that_orders_the_times_leaves_the_others_small(n):
    X = np.random.default_rng(1).normal(size=(n, 8))
    y = np.column_stack([np.exp(-X[:, 0]), np.ones(n)])
    coef = percentile_lasso(X, y, response="cox", n_repeats=1, rng=0).coef
    assert 100 * np.abs(coef[1:]).max() < coef[0] < 300
