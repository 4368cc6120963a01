"""Choosing a pair copula for each edge of a tree: fit the candidates, and keep the lowest score."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from dvine.common.arrays import Array, Indices, Mask
from dvine.common.validation import as_switch
from dvine.engine.edges import Edges
from dvine.engine.rotation import flips, turned
from dvine.families import INDEP, MAX_PARAMS, N_PARAMS, TLL, family_codes
from dvine.fitting.batched import fit_in_batches
from dvine.fitting.candidates import Candidates, FitTask, fit_in_turn
from dvine.fitting.criteria import Criterion
from dvine.fitting.kernel_density import fit_tll
from dvine.fitting.screen import Evidence, smooth_dependence
from dvine.fitting.trees import Tree
from dvine.numerics.compiler import COMPILED
from dvine.numerics.threads import blocks, thread_count, thread_map

try:
    from dvine.common import processes
except ImportError:  # Without joblib, a fit stays in this process.
    processes = None  # type: ignore[assignment]

# Rows times candidates in one task: a millisecond of compiled work, or enough for long NumPy calls.
_TASK_SIZE = 12_000 if COMPILED else 200_000
_CALL_ROWS = 300  # Under NumPy, a call costs as much as this many rows.
_WORTH_PROCESSES = 1.5e6  # Squared variables times rows: a fit that repays starting processes.
_TLL_TASK_SIZE = 8_000  # Rows times edges in one task.
_TLL_MIN_PARAMS = 3.5  # A kernel estimate has far more effective parameters than this.


@dataclass(frozen=True)
class CandidateFits:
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
        code = self.code[choice]
        params = self.params[edge, choice]
        grid = np.where(code == TLL, self.grid[edge], None)  # type: ignore[call-overload]
        position = self.tree.left[edge]
        return Edges.of(self.tree.number - 1, position, code, self.rotation[choice], params, grid)

    def chosen(self) -> Edges:
        """Pack the best candidate of each edge, unless that is independence."""
        choice = self.score.argmin(axis=1)
        edge = np.flatnonzero(self.code[choice] != INDEP)
        return self.take(edge, choice[edge])

    def mbicv_gain(self, psi0: float) -> float:
        """Return by how much the chosen pairs lower the mBICV, against an independent tree."""
        mbicv = Criterion("mbicv", psi0)
        loglik = np.take_along_axis(self.loglik, self.score.argmin(axis=1)[:, None], axis=1).sum()
        dependent = mbicv.penalty(self.chosen().n_params, True, self.tree.n, self.tree.number)
        independent = mbicv.penalty(0, False, self.tree.n, self.tree.number)
        return float(2 * loglik - (dependent - independent).sum())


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
        rotations = as_switch(rotations, "rotations")
        screen = as_switch(screen, "screen")
        return cls(family_codes(families), Criterion(criterion, psi0), rotations, screen, n_jobs)

    def __call__(self, tree: Tree) -> Edges:
        """Choose the pair copulas of a tree."""
        return self.candidates(tree).chosen()

    def candidates(self, tree: Tree) -> CandidateFits:
        """Fit the candidates. With `screen`, only the best one is sure to have converged."""
        code = self._candidates.code
        m = len(tree.left)
        c = len(code)
        penalty = self.criterion.penalty(N_PARAMS[code], code != INDEP, tree.n, tree.number)
        fits = CandidateFits(
            tree,
            code,
            self._candidates.rotation,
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
    def _candidates(self) -> Candidates:
        return Candidates.of(self.codes, self.rotations)

    def _fit_parametric(self, fits: CandidateFits) -> None:
        """Fill in the candidates that have parameters, on the edges where they are worth trying."""
        tree = fits.tree
        penalty = fits.penalty[0]  # So far, all edges are alike.
        score_to_beat = float(np.min(penalty - 2 * fits.loglik[0]))
        evidence = Evidence.of(tree)
        is_tried = self._worth_trying(evidence, (penalty - score_to_beat) / 2)
        edges = np.flatnonzero(is_tried.any(axis=1))
        if not len(edges):
            return
        starts = self._candidates.starting_points(evidence.correlation[edges])
        flip_u, flip_v = flips(fits.rotation)
        may_abandon = self._candidates.predictable & self.screen

        def task_for(part: slice) -> FitTask:
            return FitTask(
                fits.code,
                flip_u,
                flip_v,
                penalty,
                may_abandon,
                score_to_beat,
                tree.row_weights,
                u=tree.given_right[tree.left[edges[part]]],
                v=tree.given_left[tree.right[edges[part]]],
                is_tried=is_tried[edges[part]],
                starts=starts[part],
            )

        parts = blocks(len(edges), _TASK_SIZE * len(edges) // (tree.rows * int(is_tried.sum())))
        fit = fit_in_turn if COMPILED else fit_in_batches
        if len(parts) > 1 and self._uses_processes(tree):
            calls = (partial(fit, task_for(part)) for part in parts)
            results = processes.call_on_processes(calls, self.n_jobs)
        else:
            results = thread_map(lambda part: fit(task_for(part)), parts, self.n_jobs)
        params, logliks = map(np.concatenate, zip(*results, strict=True))
        fits.params[edges] = turned(params, fits.code, fits.rotation)
        fits.loglik[edges] = np.where(is_tried[edges], logliks, fits.loglik[edges])

    def _worth_trying(self, evidence: Evidence, min_loglik: Array) -> Mask:
        """Tell (m, c) which candidates to fit. Each needs `min_loglik` to beat independence."""
        candidates = self._candidates
        n_params = N_PARAMS[candidates.code]
        is_tried = np.tile(n_params > 0, (len(evidence.correlation), 1))
        if self.rotations:  # This holds without `screen` too: the opposite rotations are there.
            is_tried &= evidence.admits(candidates.sign)
        if self.screen:
            waived_params = np.where(candidates.predictable, 0, n_params - 1)
            needed = min_loglik - waived_params * self.criterion.per_parameter(evidence.n) / 2
            is_tried &= evidence.may_reach(needed, candidates.sign, n_params)
        return is_tried

    def _uses_processes(self, tree: Tree) -> bool:
        is_long = len(tree.given_left) ** 2 * (tree.rows + _CALL_ROWS) > _WORTH_PROCESSES
        may_start = not COMPILED and processes is not None and is_long
        return may_start and processes.has_processes(self.n_jobs)

    def _fit_kernel(self, fits: CandidateFits, c: int) -> None:
        """Fill in candidate c, the kernel estimate."""
        tree = fits.tree
        edges = np.arange(len(tree.left))
        if self.screen and INDEP in self.codes and self.criterion.name in ("bic", "mbicv"):
            min_penalty = _TLL_MIN_PARAMS * self.criterion.per_parameter(tree.n)
            edges = edges[smooth_dependence(tree) > min_penalty]

        def fit(part: slice) -> None:
            batch = edges[part]
            u = np.exp(tree.given_right[tree.left[batch], 1])
            v = np.exp(tree.given_left[tree.right[batch], 1])
            grids, n_params, logliks = fit_tll(u, v, tree.weights)
            fits.grid[batch] = np.fromiter(grids, object)
            fits.params[batch, c, 0] = n_params
            fits.loglik[batch, c] = logliks
            fits.penalty[batch, c] = self.criterion.penalty(n_params, True, tree.n, tree.number)

        edges_per_task = _TLL_TASK_SIZE // int(max(tree.n, tree.rows))
        thread_map(fit, blocks(len(edges), edges_per_task), self.n_jobs)
