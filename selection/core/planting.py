"""The simulation behind `selection.detectable`: effects of known sizes, planted on the real X.

As in the audit, the simulated responses share the knockoff draws. Each has an effect of another
size, and one logistic curve through all their outcomes gives the power at any size. That is far
more precise than the same runs spent on a few sizes.

For fewer rows than there are, a random subset stands in. For more, each added row is a real one
after several knockoff draws in a row: a draw from the sampler's model of X, and no better than it.
"""

from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np
from scipy.special import expit

from dvine.common.arrays import Array, Indices
from dvine.common.scaling import standardised
from selection.analyses.terms import null_model, terms_of
from selection.audit.plan import AuditPlan
from selection.audit.planted_model import PlantedModel
from selection.core.curves import choose_columns
from selection.core.draws import draw_knockoff, run_draws
from selection.core.plan import Plan, make_plan
from selection.execution.seeds import Stream, spawn_seed
from selection.messages import quiet
from selection.responses.logistic import FAMILY as LOGISTIC
from selection.responses.regression import regress
from selection.study.covariates import pair_column
from selection.study.reading import Study
from selection.study.sides import Sides
from selection.study.table import Table

# The sizes that are planted, in standard errors of a variable that is fitted alone.
_SMALLEST = 1.5
_LARGEST = 20.0
_PRIOR_SD = 10.0  # Of the curve's coefficients: wide, since the curve is steep.
_REDRAWS = 5  # Of an added row.


class PowerCurve(NamedTuple):
    """The power on a fine grid of sizes, which are coefficients for one standard deviation."""

    sizes: Array
    power: Array
    power_se: Array
    unit: float  # The standard error of a lone variable's effect.

    @classmethod
    def through(cls, z: Array, found: Array, unit: float) -> Self:
        """Fit the log odds of being `found` as a parabola in the log of the size `z`."""

        def powers(z: Array) -> Array:
            u = np.log(z * z / (_SMALLEST * _LARGEST)) / np.log(
                _LARGEST / _SMALLEST
            )  # From -1 to 1.
            return np.column_stack([np.ones(len(u)), u, u * u])

        # Half a success and half a failure keep the fit finite, should all runs agree.
        design = powers(np.append(z, np.sqrt(_SMALLEST * _LARGEST)))
        fit = regress(design[:, 1:], np.append(found, 0.5), LOGISTIC, prior_sd=_PRIOR_SD)
        grid = np.geomspace(_SMALLEST, _LARGEST, 200)
        power = expit(powers(grid) @ fit.coef)
        error = (
            power * (1 - power) * np.sqrt(np.vecdot(powers(grid) @ fit.covariance, powers(grid)))
        )
        power[: power.argmin()] = power.min()  # A parabola may turn at either end.
        return cls(unit * grid, np.maximum.accumulate(power), error, unit)

    def at(self, sizes: Array) -> tuple[Array, Array]:
        """Return the power and its standard error. Past the grid they are those at its end."""
        return np.interp(sizes, self.sizes, self.power), np.interp(sizes, self.sizes, self.power_se)

    def size_for(self, power: float) -> float:
        """Return the smallest size with this power; NaN if none has it."""
        reached = self.sizes[self.power >= power]
        return float(reached[0]) if len(reached) else np.nan


def power_curve(plan: Plan, n_signals: int, n_runs: int) -> PowerCurve:
    """Plant effects, select, and count how often they are found."""
    study = plan.study
    hypotheses = study.hypotheses
    rng = np.random.default_rng(spawn_seed(plan.seed, Stream.POWER))
    null = null_model(study)
    unit = _standard_error(study, null.predictor, rng)
    z = np.geomspace(_SMALLEST, _LARGEST, n_runs)
    planted = [rng.choice(len(hypotheses.tested), n_signals, replace=False) for _ in z]
    effects = [_effect_of(study, hypotheses.tested[places], rng) for places in planted]

    response = replace(study.response, values=study.response.family.unitless(study.response.values))
    noise = PlantedModel(np.empty(0, np.int64), null.predictor, response, len(null.coef) - 1)
    responses = AuditPlan(
        noise,
        planted=noise.support,
        statistic=plan.statistic.for_audit(),
        n_draws=plan.options.n_draws,
        seed=plan.seed,
        n_partitions=1 if plan.rule.partitions is None else len(plan.rule.partitions),
        added=unit * _as_predictors(study, z[:, None] * np.array(effects)),
    )
    sampler = plan.sampler.fit(plan.options.progress)
    if plan.options.effects == "auto":  # The planted effects are straight, whatever y's are.
        plan = plan._replace(options=replace(plan.options, effects="linear"))
    statistics = run_draws(plan, sampler, choose_columns(plan, sampler), responses).planted

    found = []
    for W, places in zip(statistics, planted, strict=True):
        selected = plan.rule.decide(hypotheses.by_test(W), plan.options.fdr).selected
        found.append(selected[hypotheses.tests[places]].mean())
    return PowerCurve.through(
        z, np.array(found), unit * study.response.family.unit(study.response.values)
    )


def _effect_of(study: Study, variables: Indices, rng: np.random.Generator) -> Array:
    """Return the sum of the variables' effects of ±1 per SD. A factor acts through one level."""
    terms = terms_of(study, variables)
    first_terms = np.unique(terms.owner, return_index=True)[1]
    columns = study.seen(standardised(terms.values[:, first_terms]))
    return columns @ rng.choice([-1.0, 1.0], len(variables))


def _as_predictors(study: Study, effects: Array) -> Array:
    """With several classes, an effect moves the odds of the last one against the first alone."""
    family = study.response.family
    y = study.response.values
    to_effects, _ = family.comparisons(y, study.response.classes)
    return np.multiply.outer(
        effects, np.linalg.inv(to_effects)[-1].reshape(family.predictor_shape(y))
    )


def _standard_error(study: Study, null_predictor: Array, rng: np.random.Generator) -> float:
    """Return that of the effect of a standardised variable which resembles no other."""
    family = study.response.family
    y = family.unitless(study.response.values)
    column = study.seen(standardised(rng.normal(size=(len(y), 1))))
    information = family.information(y, null_predictor, column).diagonal().mean()
    freedom = len(y) - 1 - study.adjusting.basis.shape[1]
    return float(np.sqrt(family.dispersion(y, null_predictor, freedom) / information))


def with_rows(plan: Plan, count: int) -> Plan:
    """Return the plan for a study like this one, with so many rows."""
    study = plan.study
    n = len(study.table)
    if count == n:
        return plan
    if pair_column(study.given.covariates) is not None:
        raise ValueError(
            f"With pairs among the covariates, power is given only for the study's {n:,} rows."
        )
    rng = np.random.default_rng(spawn_seed(plan.seed, Stream.POWER, count))
    shuffled = rng.permutation(n)
    if count < n:  # Evenly through the classes, so that each keeps its share.
        strata = study.response.family.strata(study.response.values)
        by_class = shuffled[np.argsort(strata[shuffled], kind="stable")]
        rows = np.sort(by_class[(2 * np.arange(count) + 1) * n // (2 * count)])
    else:
        rows = np.append(np.arange(n), np.resize(shuffled, count - n))
    options = replace(plan.options, response=study.response.kind, missing="error")
    try:
        with quiet():
            other = study.at_rows(rows)
            if count > n:
                other.table.X[n:, study.hypotheses.tested] = _redrawn(plan, rows[n:], rng)
            if count > n and study.treatment is not None:
                other = _with_main_effects_moved(other, study, rows, rng)
            table = _as_table(other)
            return make_plan(options, table, np.asarray(table.y), Sides())
    except ValueError as error:
        raise ValueError(f"With {count:,} rows: {error}") from error


def _with_main_effects_moved(
    redrawn: Study, study: Study, rows: Indices, rng: np.random.Generator
) -> Study:
    """Simulate y anew, so that the main effects act through the `redrawn` variables."""
    family = study.response.family
    old = study.adjusting.values
    predictor = null_model(study).predictor
    coef = np.linalg.lstsq(old - old.mean(axis=0), predictor - predictor.mean(axis=0))[0]
    shift = (redrawn.adjusting.values - old[rows]) @ coef
    y = family.unitless(study.response.values)[rows]
    y = family.simulate(y, predictor[rows], old.shape[1], rng, shift)
    values = family.unit(study.response.values) * y
    return replace(redrawn, response=replace(redrawn.response, values=values))


def _as_table(study: Study) -> Table:
    """Return the study's own rows as the input of another."""
    response = study.response
    classes = response.classes
    covariates = study.covariates
    treatment = study.treatment
    return Table(
        study.table.X,
        study.table.columns,
        y=response.values if classes is None else classes[response.values.astype(np.int64)],
        order=None if classes is None else tuple(classes.tolist()),
        levels=study.table.levels,
        covariates=Table(covariates.values, covariates.names) if covariates.names else None,
        treatment=None if treatment is None else Table(treatment.codes[:, None], (treatment.name,)),
    )


def _redrawn(plan: Plan, rows: Indices, rng: np.random.Generator) -> Array:
    """Return new values of the tested variables: a chain of knockoffs from each of the `rows`."""
    sampler = plan.sampler.fit(plan.options.progress)
    X = plan.sampler.X
    copies = []
    for _ in range(-(-len(rows) // len(X))):  # Some samplers take only whole tables.
        drawn = X
        for draw in range(_REDRAWS):
            sampler.check_rows(drawn)
            drawn = draw_knockoff(sampler, drawn, int(rng.integers(2**32)), draw)
        copies.append(drawn[:, plan.tested_columns])
    return np.array(copies)[np.arange(len(rows)) // len(X), rows]
