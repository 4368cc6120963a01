"""The Gibbs sampler of the masked likelihood ratio. `selection.statistics.mlr` has the model.

A sweep visits each pair of columns. With r the residual without that pair, each of its two
standardised columns z has the Bayes factor, against no effect,

    log BF = -log(1 + n g) / 2 + v (z·r)² / (2 σ²),    where v = 1 / (n + 1 / g).

The pair's state is drawn from "neither", "first" and "second", and then the coefficient from
Normal(v z·r, v σ²). The share of pairs that have an effect is integrated out, which leaves the odds
(k + 1) / (p - k) for a pair, when k of the others have one.

In a wide table nearly all pairs are unlikely, and visiting them would be nearly all the work. There
a pair waits between its visits: the longer, the lower its mean probability so far. A Gibbs sampler
may visit its variables at any fixed rates, and these rates settle, so the posterior is the same. A
visit counts for all the sweeps that the pair has waited.

That alone would trap an effect with whichever of two similar columns took it first: the other is
unlikely meanwhile, and so is away whenever the effect is free. But both go with y. So the pairs
that go with y most never wait.
"""

import math
from typing import NamedTuple

import numpy as np

from dvine.common.arrays import Array, Indices
from dvine.numerics.compiler import kernel, rows, summing_routine
from dvine.numerics.elementary import clip, log, log1mexp
from dvine.numerics.normal import normal_logs, normal_score
from selection.solvers.products import dot

SLAB_SCALE = 10.0  # n g is inverse gamma with shape 1 and this scale: effects of about 3 errors.
PROBIT_SLAB = 20.0  # n g for two classes. Left free, it grows until the classes are separated.
_LEAST_NOISE = 1e-10  # Of the variance of y, so that an exact fit has something to divide by.
_DEEPEST = 8.0  # A latent's mean counts as at most this far from the boundary.
_LIKELY = 0.1  # A pair with a k-th of this probability waits k sweeps, if it may.
_NEVER_WAITING = 150  # Pairs.


class Schedule(NamedTuple):
    """When each of the p pairs is visited."""

    has_waits: bool  # Or else every pair is visited in every sweep.
    longest_wait: Array  # In sweeps
    due: Array  # The sweep of the next visit
    wait: Array  # The sweeps between the last visit and the next
    summed_probability: Array  # Over all sweeps so far, the burn-in too
    n_counted: Array  # The sweeps after the burn-in that the visits stand for


class Chain(NamedTuple):
    """The sampler's state. Columns j and j + p are a pair.

    It needs z·r for every column z. With few columns `tracked` holds those products, and `table` is
    the Gram matrix: a pair that stays out then costs nothing. Otherwise `tracked` is the residual
    itself, and `table` holds the columns. Either way, a change of a coefficient takes a multiple
    of that column's row of `table` from `tracked`.
    """

    table: Array  # (2p, 2p) or (2p, n)
    tracked: Array
    is_gram: bool
    column: Indices  # (p,): each pair's column in the model, if its coefficient is not 0
    coef: Array  # (p,)
    totals: Array  # (2p,): the summed probabilities of being in the model
    schedule: Schedule


def make_schedule(columns: Array, y: Array, longest_wait: int) -> Schedule:
    """Return the schedule at the start, for (2p, n) standardised columns."""
    p = len(columns) // 2
    waits = np.full(p, float(longest_wait))
    if longest_wait > 1:
        products = np.abs(columns @ y.astype(columns.dtype))
        by_pair = np.maximum(products[:p], products[p:])
        waits[np.argsort(-by_pair)[:_NEVER_WAITING]] = 1.0
    return Schedule(longest_wait > 1, waits, np.zeros(p), np.ones(p), np.zeros(p), np.zeros(p))


def start_chain(table: Array, tracked: Array, is_gram: bool, schedule: Schedule) -> Chain:
    """Return the state in which no pair has an effect."""
    p = len(table) // 2
    return Chain(table, tracked, is_gram, np.arange(p), np.zeros(p), np.zeros(2 * p), schedule)


def probabilities(chain: Chain, n_counted: int) -> Array:
    """Return each column's mean probability, over the `n_counted` sweeps after the burn-in."""
    if chain.schedule.has_waits:
        return chain.totals / np.tile(chain.schedule.n_counted, 2)
    return chain.totals / n_counted


@kernel
def run_linear(chain: Chain, n: int, n_sweeps: int, burn_in: int, rng: np.random.Generator) -> None:
    """Sample for a standardised y."""
    squares = float(n)  # Of the residuals
    noise = 1.0  # σ²
    slab = SLAB_SCALE / n  # g
    size = np.int64(0)  # The number of pairs with an effect
    for sweep in range(n_sweeps):
        change, size = _sweep(chain, n, size, noise, slab, sweep, sweep >= burn_in, rng)
        squares += change
        spread = dot(chain.coef, chain.coef)
        noise = _noise_variance(max(squares, n * _LEAST_NOISE) + spread / slab, n + size, rng)
        slab = (SLAB_SCALE / n + spread / noise / 2) / rng.standard_gamma(1 + size / 2)


@kernel
def run_probit(
    chain: Chain, signs: Array, free: Array, n_sweeps: int, burn_in: int, rng: np.random.Generator
) -> None:
    """Sample for classes of +1 and -1, through normal latents that have those signs.

    The latents' scale has no meaning, so it is drawn like a noise variance and divided out. That
    lets all coefficients grow together, which one at a time they would do very slowly.

    `free` has a row of ones, and one for each covariate: standardised and uncorrelated.
    """
    n = signs.size
    slab = PROBIT_SLAB / n
    residual = chain.tracked
    predictor = np.zeros(n)
    free_coef = np.zeros(len(free))
    size = np.int64(0)
    for sweep in range(n_sweeps):
        uniforms = 1.0 - rng.random(n)
        for i in rows(n):
            margin = clip(signs[i] * predictor[i], -_DEEPEST, _DEEPEST)
            log_p = log(uniforms[i]) + normal_logs(margin)[0]
            residual[i] = -signs[i] * normal_score(log_p, log1mexp(log_p))
        for k in range(len(free)):
            step = dot(free[k], residual) / n
            free_coef[k] += step
            _add(residual, -step, free[k])
        size = _sweep(chain, n, size, 1.0, slab, sweep, sweep >= burn_in, rng)[1]
        squares = dot(residual, residual) + dot(chain.coef, chain.coef) / slab
        unit = math.sqrt(_noise_variance(squares, n + size, rng))
        # The predictor is built anew: rescaling it again and again would blow its rounding up.
        for i in rows(n):
            predictor[i] = 0.0
        for k in range(len(free)):  # With that coefficient's uncertainty.
            free_coef[k] = free_coef[k] / unit + rng.standard_normal() / math.sqrt(n)
            _add(predictor, free_coef[k], free[k])
        for j in range(chain.coef.size):
            if chain.coef[j] != 0.0:
                chain.coef[j] /= unit
                _add(predictor, chain.coef[j], chain.table[chain.column[j]])


@summing_routine
def _noise_variance(squares: float, count: np.int64, rng: np.random.Generator) -> float:
    return squares / 2 / rng.standard_gamma(count / 2)


@summing_routine
def _sweep(
    chain: Chain,
    n: int,
    size: np.int64,
    noise: float,
    slab: float,
    sweep: int,
    counts: bool,
    rng: np.random.Generator,
) -> tuple[float, np.int64]:
    """Visit the pairs that are due. Return the change in the residual squares, and the new size."""
    p = chain.coef.size
    variance = 1 / (n + 1 / slab)
    occam_penalty = math.log1p(n * slab) / 2
    change = 0.0
    for j in range(p):
        if chain.schedule.due[j] > sweep:
            continue
        old_coef = chain.coef[j]
        old_column = chain.column[j]
        first = _product(chain, j)
        second = _product(chain, j + p)
        if old_coef != 0.0:  # Take the pair out, in the two products only: it may well stay.
            size -= 1
            first += old_coef * _overlap(chain, old_column, j)
            second += old_coef * _overlap(chain, old_column, j + p)
            change += old_coef * (2 * (first if old_column == j else second) - n * old_coef)

        # The posterior weights of the three states.
        log_first = variance * first**2 / (2 * noise) - occam_penalty
        log_second = variance * second**2 / (2 * noise) - occam_penalty
        largest = max(log_first, log_second, 0.0)
        prior_odds = (size + 1) / (p - size) / 2
        for_first = prior_odds * math.exp(log_first - largest)
        for_second = prior_odds * math.exp(log_second - largest)
        total = for_first + for_second + math.exp(-largest)
        waited = 1.0
        if chain.schedule.has_waits:
            probability = (for_first + for_second) / total
            waited = _schedule_next_visit(chain.schedule, j, probability, sweep, counts)
        if counts:  # Probabilities average out faster than the draws themselves.
            chain.totals[j] += waited * for_first / total
            chain.totals[j + p] += waited * for_second / total

        # Draw the state, and then the coefficient.
        pick = rng.random() * total
        coef = 0.0
        column = old_column
        if pick < for_first + for_second:
            column = j if pick < for_first else j + p
            product = first if pick < for_first else second
            coef = variance * product + math.sqrt(variance * noise) * rng.standard_normal()
            change -= coef * (2 * product - n * coef)
            size += 1
        if column == old_column:
            _add(chain.tracked, old_coef - coef, chain.table[column])
        else:
            _add(chain.tracked, old_coef, chain.table[old_column])
            _add(chain.tracked, -coef, chain.table[column])
        chain.coef[j] = coef
        chain.column[j] = column
    return change, size


@summing_routine
def _schedule_next_visit(
    schedule: Schedule, j: int, probability: float, sweep: int, counts: bool
) -> float:
    """Note a visit to pair j, and set its next. Return the sweeps that this one stands for."""
    waited = schedule.wait[j]
    schedule.summed_probability[j] += waited * probability
    if counts:
        schedule.n_counted[j] += waited
    wait = _LIKELY * (sweep + 1) / (schedule.summed_probability[j] + 1e-300)
    # Early on the model still changes fast, so no wait is longer than the run so far.
    schedule.wait[j] = max(math.floor(min(wait, schedule.longest_wait[j], sweep + 1)), 1)
    schedule.due[j] = sweep + schedule.wait[j]
    return waited


@summing_routine
def _product(chain: Chain, column: int) -> float:
    """Return a column's product with the residual."""
    return chain.tracked[column] if chain.is_gram else dot(chain.table[column], chain.tracked)


@summing_routine
def _overlap(chain: Chain, column: int, other: int) -> float:
    """Return the product of two columns."""
    row = chain.table[column]
    return row[other] if chain.is_gram else dot(row, chain.table[other])


@summing_routine
def _add(total: Array, step: float, row: Array) -> None:
    if step != 0.0:
        for i in rows(total.size):
            total[i] += np.float64(step) * row[i]  # A wide table is in single precision.
