"""Censored times: Cox's model, in which a row's hazard is a common one times exp(predictor).

With the rows in order of time, the *risk* at row i is the sum of exp(predictor) from i on: over all
who were still being followed. Then

    log partial likelihood = Σ over events i of  predictor[i] - log risk[i].

Tied rows all have the risk of the first of them (Breslow), so their events are counted there. The
score of a row's predictor is its event less exp(predictor) H, where the *cumulative hazard* H sums
events / risk up to that row. Both sums are running sums, so a gradient costs O(n).

A common shift changes nothing, so the model has no intercept. The solvers expect one,
and a term (mean predictor)² / 2 in the loss holds it at 0 without moving any other coefficient.

If a variable all but orders the times, the best fit lies beyond the range of exp. So each row
also has a *barrier* term, 2 cosh(predictor) / exp(250). Below 200 that is far less than rounding.
"""

from contextlib import suppress
from typing import Any, NamedTuple, Self

import numpy as np

from dvine.common.arrays import Array, Floats, Indices
from dvine.common.wording import counted
from dvine.numerics.compiler import formula, rows, summing_routine
from dvine.numerics.elementary import clip, exp, log
from selection.responses.base import Labels, ResponseFamily, weighted_gram
from selection.responses.concordance import harrell_c
from selection.solvers.products import accumulate, dot
from selection.solvers.smooth import SmoothData

_LARGEST_PREDICTOR = 300.0  # So that no sum overflows.
_BARRIER = float(np.exp(-250.0))
_EMPTY_RISK = 1e-150  # The risk after the last row of a fold.
_FEWEST_EVENTS = 5


@formula
def _clipped(predictor: Floats) -> Floats:
    return clip(predictor, -_LARGEST_PREDICTOR, _LARGEST_PREDICTOR)


def _relative_hazard(predictor: Array) -> Array:
    return np.asarray(np.exp(_clipped(predictor)))


class _Sample(NamedTuple):
    """Weighted rows, in order of time."""

    weights: Array
    events: Array
    tied_events: Array  # The events of a whole tie, at its first row


def _in_order(y: Array, weights: Array) -> tuple[Indices, _Sample]:
    """Return the order of time, and the rows in that order."""
    order = np.argsort(y[:, 0], kind="stable")
    times = y[order, 0]
    events = weights[order] * y[order, 1]
    tied_events: Any = np.bincount(np.searchsorted(times, times), events, len(y))
    return order, _Sample(weights[order], events, tied_events)


class CoxLoss(NamedTuple):
    """The `Loss` of one fold. All its arrays are in order of time."""

    order: Indices
    training: _Sample  # A held-out row has the weight 0.
    all_rows: _Sample
    offset: float  # Makes the null model's deviance 1 a row: the scale that other losses have
    predictor: Array  # This and the next three are as at the latest residuals.
    relative_hazard: Array
    risk: Array
    cumulative_hazard: Array
    work: Array

    @classmethod
    def of(cls, y: Array, weights: Array, held_out: Indices) -> Self:
        kept = weights.copy()
        kept[held_out] = 0.0
        order, training = _in_order(y, kept)
        _, all_rows = _in_order(y, weights)
        null_deviance = 2 * (_null_log_likelihood(training) - _null_log_likelihood(all_rows))
        offset = weights[held_out].sum() - null_deviance
        return cls(order, training, all_rows, offset, *np.empty((5, len(y))))

    def null_predictor(self) -> float:
        return 0.0

    def residuals(self, predictor: Array, out: Array) -> None:
        weights, events, tied_events = self.training
        relative = self.relative_hazard
        hazard = self.cumulative_hazard
        for i in rows(out.size):
            self.predictor[i] = _clipped(predictor[self.order[i]])
        for i in rows(out.size):
            relative[i] = exp(self.predictor[i])
        _sum_risks(weights, relative, self.risk)
        for i in rows(out.size):
            hazard[i] = tied_events[i] / self.risk[i]
        accumulate(hazard, False)
        total = weights.sum()
        shift = predictor.sum() / out.size**2
        for i in rows(out.size):
            expected = weights[i] * relative[i] * hazard[i]
            barrier = weights[i] * _BARRIER * (relative[i] - 1.0 / relative[i])
            out[self.order[i]] = (events[i] - expected - barrier) / total - shift

    def hessian_product(self, residual: Array, change: Array, out: Array) -> None:
        """Each event adds the covariance, over those at risk, of `change` with each row."""
        weights, _, tied_events = self.training
        order = self.order
        relative = self.relative_hazard
        work = self.work
        for i in rows(out.size):
            work[i] = weights[i] * relative[i] * change[order[i]]
        accumulate(work, True)
        for i in rows(out.size):
            work[i] = work[i] / self.risk[i] * tied_events[i] / self.risk[i]
        accumulate(work, False)
        total = weights.sum()
        shift = change.sum() / out.size**2
        for i in rows(out.size):
            spread = self.cumulative_hazard[i] * change[order[i]] - work[i]
            barrier = _BARRIER * (relative[i] + 1.0 / relative[i]) * change[order[i]]
            out[order[i]] = weights[i] * (relative[i] * spread + barrier) / total + shift

    def held_out_deviance(self, predictor: Array, work: Array) -> float:
        """What the held-out rows add to the training rows' deviance.

        Verweij and van Houwelingen (1993), "Cross-validation in survival analysis", Statistics in
        Medicine 12.
        """
        of_all = _log_likelihood(self.all_rows, self.predictor, self.relative_hazard, work)
        of_training = _log_likelihood(self.training, self.predictor, self.relative_hazard, work)
        return 2.0 * (of_training - of_all) + self.offset


@summing_routine
def _sum_risks(weights: Array, relative: Array, risk: Array) -> None:
    for i in rows(risk.size):
        risk[i] = weights[i] * relative[i] + _EMPTY_RISK
    accumulate(risk, True)


@summing_routine
def _log_likelihood(sample: _Sample, predictor: Array, relative: Array, work: Array) -> float:
    _sum_risks(sample.weights, relative, work)
    for i in rows(work.size):
        work[i] = log(work[i])
    return dot(sample.events, predictor) - dot(sample.tied_events, work)


def _null_log_likelihood(sample: _Sample) -> float:
    n = len(sample.weights)
    return _log_likelihood(sample, np.zeros(n), np.ones(n), np.empty(n))


class _RiskSets:
    """The same sums for all the rows, outside the compiled solver."""

    def __init__(self, y: Array, predictor: Array) -> None:
        self.order, sample = _in_order(y, np.ones(len(y)))
        self.events = sample.events
        self.tied = sample.tied_events
        self.relative = _relative_hazard(predictor.take(self.order, axis=-1))
        self.risk = _sum_from_each_row_on(self.relative)
        self.hazard = np.cumsum(self.tied / self.risk, axis=-1)


def _sum_from_each_row_on(values: Array) -> Array:
    return np.cumsum(values[..., ::-1], axis=-1)[..., ::-1]


class Cox(ResponseFamily):
    """y has two columns: the time, and 1 for an event or 0 for a censored time."""

    row_shape = (2,)
    effect_name = "hazard ratio"
    accuracy_name = "Harrell's C"

    def suits(self, labels: Labels) -> bool:
        return True

    def encode(self, labels: Labels) -> tuple[Array, None]:
        times, events = labels.T
        if not np.isin(events, (0, 1)).all():
            raise ValueError("The second column of y must be 1 for an event, and otherwise 0.")
        if times.min() < 0:
            raise ValueError(f"The time in row {times.argmin()} of y is negative: {times.min():g}.")
        if np.isin(times, (0, 1)).all():
            raise ValueError(
                "Two columns of y are a time and an event, but the times are all 0 or 1. Classes "
                "go in one column."
            )
        if events.sum() < _FEWEST_EVENTS:
            raise ValueError(
                f"y has only {counted(int(events.sum()), 'event')}; at least {_FEWEST_EVENTS} are "
                "needed."
            )
        if np.ptp(times) == 0:
            raise ValueError(f"Every time in y is {times[0]:g}. Use the events as two classes.")
        return labels.astype(np.float64), None

    def strata(self, y: Array) -> Indices:
        return y[:, 1].astype(np.int64)

    def rarest_count(self, y: Array) -> int:
        return len(y)

    def lasso_data(self, columns: Array, y: Array, weights: Array, covariates: Array) -> SmoothData:
        return SmoothData(CoxLoss, columns, self.encode(y)[0], weights, covariates)

    def deviance(self, y: Array, predictor: Array, penalty: Floats) -> Floats:
        sets = _RiskSets(y, predictor)
        loglik = np.log(sets.relative) @ sets.events - np.log(sets.risk) @ sets.tied
        return penalty - 2 * loglik

    def score(self, y: Array, predictor: Array) -> Array:
        sets = _RiskSets(y, predictor)
        return (sets.events - sets.relative * sets.hazard).take(np.argsort(sets.order), axis=-1)

    def information(self, y: Array, predictor: Array, design: Array) -> Array:
        sets = _RiskSets(y, predictor)
        columns = design.mT.take(sets.order, axis=-1)
        shift = design.mean(axis=-2, keepdims=True)
        sums = _sum_from_each_row_on(columns * sets.relative[..., None, :])
        means = sums / sets.risk[..., None, :]
        squares = weighted_gram(columns.mT, sets.relative * sets.hazard)
        return squares - weighted_gram(means.mT, sets.tied) + shift.mT @ shift

    def simulate(
        self,
        y: Array,
        predictor: Array,
        n_effects: int,
        rng: np.random.Generator,
        added: Floats = 0.0,
    ) -> Array:
        """Draw times from the fitted hazard, and censor them as y is censored."""
        sets = _RiskSets(y, predictor)
        censoring = _RiskSets(np.column_stack([y[:, 0], 1 - y[:, 1]]), np.zeros(len(y)))
        times = np.append(y[sets.order, 0], np.inf)
        n = len(y)
        while True:
            # A time comes when the row's cumulative hazard passes an exponential draw.
            passed = rng.exponential(size=n) / _relative_hazard(predictor + added)
            event = times[np.searchsorted(sets.hazard, passed)]
            end = times[np.searchsorted(censoring.hazard, rng.exponential(size=n)).clip(max=n - 1)]
            drawn = np.column_stack([np.minimum(event, end), event <= end])
            with suppress(ValueError):  # Too few events, say.
                return self.encode(drawn)[0]

    def n_informative(self, y: Array) -> int:
        return int(y[:, 1].sum())

    def accuracy(self, y: Array, predictor: Array, all_y: Array) -> float:
        return harrell_c(y[:, 0], y[:, 1] == 1, predictor)

    def describe(self, y: Array, classes: Labels | None) -> str:
        return (
            "The response was modelled as survival times (Cox, with Breslow's ties): "
            f"{counted(int(y[:, 1].sum()), 'event')}, and {int(len(y) - y[:, 1].sum()):,} censored."
        )

    def describe_positive_effect(self, classes: Labels | None) -> str:
        return "the hazard rises, and so the event comes sooner,"


FAMILY = Cox()
