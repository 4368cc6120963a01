"""The audit's share of the draws: which simulated responses use which knockoffs."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from dvine.common.arrays import WIDE, Array, Indices
from selection.audit.planted_model import PlantedModel, fit_planted_model
from selection.execution.seeds import Stream, spawn_seed
from selection.statistics.base import BoundStatistic
from selection.statistics.columns import ModelColumns
from selection.study.reading import Study

N_RESPONSES = 16
DRAWS_PER_RESPONSE = 5
_ROUNDS_OF_PARTITIONS = 2  # With one, a set's score is a single W, and the FDR is overstated.


@dataclass(frozen=True)
class AuditPlan:
    """A source of responses, and the statistic to compute on them."""

    model: PlantedModel
    planted: Indices  # The tested variables that have an effect in it.
    statistic: BoundStatistic
    n_draws: int
    seed: int
    n_partitions: int = 1  # That the draws are dealt over.
    added: Array | None = None  # For each response, a further part of its predictor.

    @property
    def draws(self) -> Indices:
        """The draws that each response uses, a row each; dealt out in turn.

        They are whole rounds of the partitions, so a row is dealt over those as all draws are.
        """
        usable = self.n_draws - self.n_draws % self.n_partitions
        rounds = DRAWS_PER_RESPONSE if self.n_partitions == 1 else _ROUNDS_OF_PARTITIONS
        each = min(rounds * self.n_partitions, usable)
        n_responses = N_RESPONSES if self.added is None else len(self.added)
        return np.arange(n_responses * each).reshape(n_responses, each) % usable

    def run(self, draw: int, evaluate: Callable[..., Array]) -> list[Array]:
        """Return W for each response that uses this draw, by ``evaluate(statistic, y, seed)``."""
        results = []
        for response in np.nonzero(self.draws == draw)[0].tolist():
            rng = np.random.default_rng(spawn_seed(self.seed, Stream.PLANTED_RESPONSE, response))
            seed = spawn_seed(self.seed, Stream.PLANTED_STATISTIC, response, draw)
            y = self.model.simulate(rng, None if self.added is None else self.added[response])
            try:
                results.append(evaluate(self.statistic, y, seed))
            except ValueError as error:
                raise ValueError(
                    "The statistic works on y, but not on the audit's simulated response, which "
                    f"is {self.model.response.kind}. Use audit=False. It said: {error}"
                ) from error
        return results


def plant_signals(
    study: Study,
    columns: ModelColumns,
    statistic: BoundStatistic,
    *,
    n_draws: int,
    seed: int,
    keeps_rows: bool,
) -> AuditPlan:
    """Fit a sparse model to y, from which responses with known signals can be simulated.

    Its variables have the model's fill in their gaps, while the statistic goes on seeing the user's
    fill. So the audit counts the false discoveries that a poor fill causes.
    """
    rng = np.random.default_rng(spawn_seed(seed, Stream.PLANTED_MODEL))
    X = study.completed_X() if keeps_rows or study.given.fill else study.tested_X
    (Z,) = replace(columns, compact_past=min(columns.compact_past, WIDE)).of(X)
    model = fit_planted_model(Z, study.response, rng, study.adjusting.values)
    planted = np.unique(columns.owner[model.support])
    return AuditPlan(
        replace(model, keeps_rows=keeps_rows), planted, statistic.for_audit(), n_draws, seed
    )
