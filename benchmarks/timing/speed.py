"""Time each step beside its peer, on the same data in the same run.

    python -m benchmarks.timing.speed --size 20                    # about a minute
    python -m benchmarks.timing.speed --genes lung_expression.csv  # the paper's size: 40 minutes

Needs the extra ``bench``, and Rscript with glmnet. Run it on an idle machine.
"""

import argparse
import platform
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from importlib.metadata import version
from statistics import median
from typing import Any

import numpy as np
import pyvinecopulib as pv
from threadpoolctl import threadpool_limits

from benchmarks import datasets, runner
from benchmarks.timing import job
from benchmarks.timing.lasso_peers import time_glmnet, time_sklearn
from dvine import pseudo_obs
from dvine.common.arrays import Array
from dvine.families import GROUPS
from knockoffs import DVineKnockoffs
from selection import LassoStatistic, designs

DRAWS, PSI0 = 50, 0.95
ROUNDS = 3  # Of the whole job. The one with the median time counts.


def timed(function: Callable[[], Any], budget: float = 5.0) -> tuple[float, Any]:
    """Return the median seconds of up to nine calls within the budget, and the last result."""
    times: list[float] = []
    while len(times) < 9 and sum(times) < budget:
        start = time.perf_counter()
        result = function()
        times.append(time.perf_counter() - start)
    return median(times), result


@dataclass
class Report:
    """The timed steps of one table, and the notes that go below them."""

    rows: list[list[str]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def add(self, step: str, peer: str, theirs: float, ours: float) -> None:
        self.rows.append([step, peer, f"{theirs:.3g} s", f"{ours:.3g} s", f"{theirs / ours:.1f}"])
        print(f"Timed: {step} ({peer})", file=sys.stderr)  # The whole table takes many minutes.

    def __str__(self) -> str:
        table = runner.markdown([["Step", "Peer", "Its time", "Ours", "Ratio"], *self.rows])
        return "\n".join([table, "", *self.notes])


def peer_fit(U: Array, families: str, threads: int) -> Any:
    """Fit the truncated vine to (U, U), whose columns are in the path's order."""
    p = U.shape[1]
    controls = pv.FitControlsVinecop(
        family_set=[getattr(pv.BicopFamily, name) for name in GROUPS[families]],
        selection_criterion="mbicv",
        psi0=PSI0,
        trunc_lvl=p - 1,
        num_threads=threads,
    )
    # The peer's transforms start from the end of its order.
    structure = pv.DVineStructure(list(range(2 * p, 0, -1)), p - 1)
    return pv.Vinecop.from_data(np.asfortranarray(np.tile(U, 2)), controls, structure=structure)


def peer_draw(vine: Any, U: Array, threads: int) -> Array:
    """Draw as Algorithm 1 says. The step back to the data's units is not charged to the peer."""
    p = U.shape[1]
    V = vine.rosenblatt(np.asfortranarray(np.tile(U, 2)), num_threads=threads)
    V[:, p:] = np.random.default_rng(0).random(U.shape)
    return vine.inverse_rosenblatt(V, num_threads=threads)[:, p:]


def compare_fits(X: Array, families: str, threads: int, report: Report) -> tuple[Any, Any, float]:
    """Report the fit's time. Return our sampler, the peer's vine, and the peer's seconds."""
    make = partial(DVineKnockoffs, families, random_state=0, n_jobs=threads)
    make(screen=False).fit(X[:, :4]).sample(X[:, :4])  # Loads the machine code.
    ours, sampler = timed(lambda: make().fit(X))
    exhaustive, _ = timed(lambda: make(screen=False).fit(X))
    U = pseudo_obs(X)
    theirs, vine = timed(lambda: peer_fit(U[:, sampler.order_], families, threads))
    report.add(f"Vine fit, {families}", "pyvinecopulib", theirs, ours)
    report.add("The same with `screen=False`", "pyvinecopulib", theirs, exhaustive)
    doubled = np.tile(sampler.to_uniform(X), 2)
    report.notes.append(
        f"Log-likelihood and parameters, {families}: ours {sampler.vine_.loglik(doubled):.0f} with "
        f"{sampler.vine_.n_params:.0f}, the peer's {vine.loglik():.0f} with {vine.npars:.0f}."
    )
    return sampler, vine, theirs


def compare_lassos(X: Array, knockoffs: Array, y: Array, response: str, report: Report) -> float:
    """Report ten five-fold cross-validations on one thread. Return glmnet's seconds."""
    statistic, logistic = LassoStatistic(response=response), response == "logistic"
    Z = np.hstack([X, knockoffs])
    with threadpool_limits(1):
        statistic(X, knockoffs, y, random_state=0)
        ours, _ = timed(lambda: statistic(X, knockoffs, y, random_state=0))
        glmnet, sklearn = (peer(Z, y, logistic=logistic) for peer in (time_glmnet, time_sklearn))
    report.add(f"Percentile lasso, {response}", "glmnet", glmnet, ours)
    report.add("The same", "scikit-learn", sklearn, ours)
    return glmnet


def compare(name: str, X: Array, threads: int, without_numba: str | None) -> None:
    print(f"\n{name}, {X.shape[0]} x {X.shape[1]}\n")
    report = Report()
    sampler, vine, fit = compare_fits(X, "parametric", threads, report)
    compare_fits(X, "nonparametric", threads, report)

    knockoffs, U = sampler.sample(X, random_state=0), pseudo_obs(X)[:, sampler.order_]
    draw, _ = timed(lambda: peer_draw(vine, U, threads))
    report.add("One knockoff draw", "pyvinecopulib", draw, timed(lambda: sampler.sample(X))[0])

    y, _ = designs.linear_response(X, 8, random_state=1)
    lasso = compare_lassos(X, knockoffs, y, "linear", report)
    classes, _ = designs.logistic_response(X, 50, random_state=1)
    compare_lassos(X, knockoffs, classes, "logistic", report)

    theirs = fit + DRAWS * (draw + lasso / threads)  # As if its lassos shared the cores perfectly.
    run = partial(job.measure, X, y, n_draws=DRAWS, n_jobs=threads)
    bare = {"python": without_numba or sys.executable, "numpy": without_numba is None}
    rounds = [[run(), run(audit=True), run(**bare)] for _ in range(ROUNDS)]
    ours, audited, plain = (sorted(own)[ROUNDS // 2] for own in zip(*rounds, strict=True))
    alone, exhaustive = run(n_jobs=1), run(sampler=DVineKnockoffs(screen=False))
    for step, outcome in (
        ("Whole job", ours),
        ("The same with the audit", audited),
        ("The same with `screen=False`", exhaustive),
        (f"The same on the {plain.backend} backend", plain),
    ):
        report.add(step, "both", theirs, outcome.seconds)
    for label, other in (("one thread", alone), (plain.backend, plain)):
        changed = len(set(ours.selected) ^ set(other.selected))
        report.notes.append(
            f"On {label}: {other.seconds:.3g} s, and {changed} changes to the "
            f"{len(ours.selected)} selected variables."
        )
    print(report, flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    datasets.add_arguments(parser)
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--without-numba", metavar="PYTHON", help="an interpreter that lacks it")
    arguments = parser.parse_args()
    packages = "numpy", "scipy", "numba", "scikit-learn", "pyvinecopulib"
    print(f"Python {platform.python_version()}", *(f"{n} {version(n)}" for n in packages), sep=", ")
    for name, X in datasets.tables(arguments).items():
        compare(name, X, arguments.threads, arguments.without_numba)


if __name__ == "__main__":
    main()
