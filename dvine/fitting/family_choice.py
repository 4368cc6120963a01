"""Choosing a pair copula for each edge of a tree: fit the candidates, and keep the lowest score."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from dvine.common.arrays import Array, Indices
from dvine.common.processes import call_on_processes, has_processes
from dvine.common.validation import as_switch
from dvine.engine.edges import Edges
from dvine.engine.rotation import turned
from dvine.families import INDEP, MAX_PARAMS, TLL, family_codes
from dvine.fitting.criteria import Criterion
from dvine.fitting.kernel_density import fit_tll
from dvine.fitting.likelihood import N_PARAMS
from dvine.fitting.runners import WORTH_A_HEAT, Runners, qualify
from dvine.fitting.screen import Evidence, smooth_dependence
from dvine.fitting.trees import Tree
from dvine.numerics.compiler import COMPILED
from dvine.numerics.threads import blocks, thread_count, thread_map

# Rows times candidates in one task: a millisecond of compiled work, or enough for long NumPy calls.
_TASK_SIZE = 12_000 if COMPILED else 200_000
# Under NumPy, a call costs as much as this many rows. A fit with more squared variables times rows
# than the second figure takes several seconds, which repays starting processes.
_CALL_ROWS, _WORTH_PROCESSES = 300, 1.5e6
_TLL_TASK_SIZE = 8_000  # Rows times edges in one task.
_TLL_PRICE = 3.5  # A kernel estimate spends far more parameters than this.


@dataclass(frozen=True)
class Candidates:
    """c fitted candidates for each of a tree's m edges. One that was not fitted has loglik -inf."""

    tree: Tree
    code: Indices  # (c,)
    rotation: Indices  # (c,)
    params: Array  # (m, c, MAX_PARAMS)
    loglik: Array  # (m, c)
    penalty: Array  # (m, c)
    grid: NDArray[Any]  # (m,), the tll candidate's

    @property
    def score(self) -> Array:
        """The criterion, (m, c)."""
        return self.penalty - 2 * self.loglik

    def take(self, edge: Indices, choice: Indices) -> Edges:
        """Pack candidate ``choice[k]`` of edge ``edge[k]``, for each k."""
        code, params = self.code[choice], self.params[edge, choice]
        grid = np.where(code == TLL, self.grid[edge], None)  # type: ignore[call-overload]
        position = self.tree.left[edge]
        return Edges.of(self.tree.level - 1, position, code, self.rotation[choice], params, grid)

    def winners(self) -> Edges:
        """Pack the best candidate of each edge, unless that is independence."""
        choice = self.score.argmin(axis=1)
        edge = np.flatnonzero(self.code[choice] != INDEP)
        return self.take(edge, choice[edge])

    def mbicv_gain(self, psi0: float) -> float:
        """Return by how much the winners lower the mBICV, against an independent tree."""
        mbicv, n, level = Criterion("mbicv", psi0), self.tree.n, self.tree.level
        loglik = np.take_along_axis(self.loglik, self.score.argmin(axis=1)[:, None], axis=1).sum()
        extra = mbicv.penalty(self.winners().n_params, True, n, level)
        return float(2 * loglik - (extra - mbicv.penalty(0, False, n, level)).sum())


@dataclass(frozen=True)
class FamilyChooser:
    """The settings of a fit. Calling it on a `Tree` returns that tree's dependent edges."""

    codes: tuple[int, ...]
    criterion: Criterion
    rotations: bool = True
    screen: bool = True
    n_jobs: int | None = 1

    @classmethod
    def of(
        cls,
        families: str | Iterable[str],
        criterion: str = "mbicv",
        psi0: float = 0.95,
        rotations: bool = True,
        screen: bool = True,
        n_jobs: int | None = 1,
    ) -> Self:
        """Check a user's options."""
        thread_count(n_jobs)
        rotations, screen = as_switch(rotations, "rotations"), as_switch(screen, "screen")
        return cls(family_codes(families), Criterion(criterion, psi0), rotations, screen, n_jobs)

    def __call__(self, tree: Tree) -> Edges:
        """Choose the pair copulas of a tree."""
        return self.candidates(tree).winners()

    def candidates(self, tree: Tree) -> Candidates:
        """Fit the candidates. With `screen`, only the winner's figures are sure to be final."""
        code, rotation = self._runners.code, self._runners.rotation
        m, c = len(tree.left), len(code)
        penalty = self.criterion.penalty(N_PARAMS[code], code != INDEP, tree.n, tree.level)
        fits = Candidates(
            tree,
            code,
            rotation,
            params=np.zeros((m, c, MAX_PARAMS)),
            loglik=np.full((m, c), np.where(code == INDEP, 0.0, -np.inf)),
            penalty=np.full((m, c), penalty),
            grid=np.full(m, None),
        )
        if N_PARAMS[code].any():
            self._fit_parametric(fits)
        if TLL in self.codes:
            self._fit_kernel(fits, int(np.flatnonzero(code == TLL)[0]))
        return fits

    @cached_property
    def _runners(self) -> Runners:
        return Runners.of(self.codes, self.rotations)

    def _fit_parametric(self, fits: Candidates) -> None:
        tree, runners, n_params = fits.tree, self._runners, N_PARAMS[fits.code]
        prices, to_beat = fits.penalty[0] / 2, np.max(fits.loglik[0] - fits.penalty[0] / 2)
        evidence, edges = Evidence.of(tree), np.arange(len(tree.left))
        runs = np.asarray(n_params > 0)
        if self.screen:
            waived = ~runners.predictable * (n_params - 1) * self.criterion.per_parameter(tree.n)
            needed = to_beat + prices - waived / 2
            evidence = evidence.at(edges := evidence.promising(needed[runs].min()))
            runs = runs & evidence.may_reach(needed, runners.sign, n_params)
        runs = runs & (evidence.admits(runners.sign) | (not self.rotations))
        is_raced = runs.any(axis=1)
        if not is_raced.any():
            return
        edges, runs = edges[is_raced], runs[is_raced]
        loglik = np.where(runs, np.nan, fits.loglik[0])
        points = runners.starting_points(evidence.correlation[is_raced])
        shared = runners, self.screen, prices, tree.kernel_weights

        def race(part: slice) -> Callable[[], tuple[Array, Array]]:
            own = edges[part]
            columns = tree.given_right[tree.left[own]], tree.given_left[tree.right[own]]
            return partial(_race, *shared, *columns, to_beat, points[part], loglik[part])

        per_task = _TASK_SIZE * len(edges) // (tree.rows * int(runs.sum()) + 1)
        parts = blocks(len(edges), per_task)
        is_long = len(tree.given_left) ** 2 * (tree.rows + _CALL_ROWS) > _WORTH_PROCESSES
        if not COMPILED and is_long and len(parts) > 1 and has_processes(self.n_jobs):
            results = call_on_processes(map(race, parts), self.n_jobs)
        else:
            results = thread_map(lambda part: race(part)(), parts, self.n_jobs)
        params, fits.loglik[edges] = map(np.concatenate, zip(*results, strict=True))
        fits.params[edges] = turned(params, fits.code, fits.rotation)

    def _fit_kernel(self, fits: Candidates, slot: int) -> None:
        tree = fits.tree
        edges = np.arange(len(tree.left))
        if self.screen and INDEP in self.codes and self.criterion.name in ("bic", "mbicv"):
            price = _TLL_PRICE * self.criterion.per_parameter(tree.n)
            edges = edges[smooth_dependence(tree) > price]

        def fit(part: slice) -> None:
            own = edges[part]
            logs = tree.given_right[tree.left[own], 1], tree.given_left[tree.right[own], 1]
            u, v = np.exp(logs)
            grids, sizes, fits.loglik[own, slot] = fit_tll(u, v, tree.weights)
            fits.grid[own], fits.params[own, slot, 0] = np.fromiter(grids, object), sizes
            fits.penalty[own, slot] = self.criterion.penalty(sizes, True, tree.n, tree.level)

        thread_map(
            fit, blocks(len(edges), _TLL_TASK_SIZE // int(max(tree.n, tree.rows))), self.n_jobs
        )


def _race(
    runners: Runners, screen: bool, prices: Array, weights: Array, first: Array, *rest: Any
) -> tuple[Array, Array]:
    """Race on some edges, in any process. Return the parameters and the log-likelihoods."""
    if screen and first.shape[2] >= WORTH_A_HEAT:
        qualify(runners, prices, weights, first, *rest)
    return runners.race(prices, runners.predictable & screen, weights, first, *rest)
