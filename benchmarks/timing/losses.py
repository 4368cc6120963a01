"""Time the percentile lasso of each smooth loss, beside glmnet and adelie, on one thread.

    python -m benchmarks.timing.losses --adelie OTHER_VENV/bin/python --genes lung_expression.csv

The columns are a table's variables and their D-vine knockoffs. Ours runs ten five-fold
cross-validations and the final fit. A peer runs the first few of those, on the same folds and
penalties, and its time is scaled up to ten. Each keeps its own tolerance and its rules for ending a
path. adelie is spared the held-out losses. Its multinomial lasso takes a column's classes together.
It needs NumPy 1, and so an environment of its own.

Ours leaves the grid once the held-out loss has turned, and the smallest penalties are by far the
hardest. So each peer is timed twice: on the whole grid, and on the part that ours visited.
"""

import argparse
import os
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks import datasets, runner
from dvine.common.arrays import Array
from dvine.common.scaling import standardised
from knockoffs import DVineKnockoffs
from selection import designs
from selection.lasso import percentile_lasso
from selection.lasso.problem import LassoProblem

REPEATS, FOLDS = 10, 5
PATIENCE = 20  # Seconds for a peer's start and one repeat. A slower one is shown as "inf".
GLMNET = """
suppressMessages(library(glmnet))
read <- function(name) as.matrix(read.table(name))
Z <- read("Z"); y <- read("y"); folds <- read("folds") + 1; lambda <- c(read("penalties"))
family <- sub("logistic", "binomial", commandArgs(trailingOnly = TRUE)[1])
if (family == "cox") colnames(y) <- c("time", "status") else y <- c(y)
invisible(glmnet(Z, y, family = family, lambda = lambda[1:3]))
cat(system.time(for (r in seq_len(nrow(folds))) suppressWarnings(
  cv.glmnet(Z, y, family = family, lambda = lambda, foldid = folds[r, ])
))[["elapsed"]])
"""
ADELIE = """
import logging, sys, time
import adelie, numpy as np
adelie.logger.logger.setLevel(logging.CRITICAL)
Z, y, penalties = (np.loadtxt(name) for name in ("Z", "y", "penalties"))

def problem(rows):
    own = y[rows]
    loss = {
        "logistic": lambda: adelie.glm.binomial(own),
        "poisson": lambda: adelie.glm.poisson(own),
        "multinomial": lambda: adelie.glm.multinomial(np.eye(int(y.max()) + 1)[own.astype(int)]),
        "cox": lambda: adelie.glm.cox(0 * own[:, 0], *own.T.copy(), tie_method="breslow"),
    }[sys.argv[1]]()
    return np.asfortranarray(Z[rows]), loss

options = {"progress_bar": False, "intercept": sys.argv[1] != "cox"}
top = adelie.grpnet(*problem(slice(None)), lmda_path_size=0, **options).lmda_max
penalties *= top / penalties[0]
repeats, start = np.loadtxt("folds", ndmin=2), time.perf_counter()
for folds in repeats:
    for fold in np.unique(folds):
        adelie.grpnet(*problem(folds != fold), lmda_path=penalties, **options)
print(time.perf_counter() - start)
"""


def responses(X: Array) -> dict[str, Array]:
    """Plant signals in a response of each kind."""
    rng = np.random.default_rng(1)
    classes, beta = designs.logistic_response(X, 50, random_state=rng)
    signal, n = standardised(X @ beta), len(X)
    times, ends = rng.exponential(np.exp(-1.5 * signal)), rng.exponential(3, n)
    by_class = beta[:, None] * np.eye(3)[rng.integers(3, size=len(beta))] / 2
    return {
        "logistic": classes,
        "cox": np.column_stack([np.minimum(times, ends), times <= ends]),
        "poisson": rng.poisson(np.exp(1 + 0.7 * signal.clip(-3, 3))),
        "multinomial": np.argmax(X @ by_class + rng.gumbel(size=(n, 3)), axis=1),
    }


def time_ours(Z: Array, y: Array, response: str) -> float:
    """Return the median seconds of five calls, after one that loads the machine code."""
    times = []
    for _ in range(6):
        start = time.perf_counter()
        percentile_lasso(Z, y, response=response, cv=FOLDS, n_repeats=REPEATS, rng=0)
        times.append(time.perf_counter() - start)
    return float(np.median(times[1:]))


def time_peer(command: list[str], Z: Array, y: Array, response: str, repeats: int) -> list[float]:
    """Return the seconds that a peer would take for all the repeats: whole grid, and visited."""
    problem, rng, times = LassoProblem(Z, y, response), np.random.default_rng(0), []
    folds = [problem.folds(FOLDS, rng) for _ in range(repeats)]
    visited = max(len(problem.cv_curve(own)) for own in folds)
    one_thread = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "time.R").write_text(GLMNET)
        for penalties in (problem.penalties, problem.penalties[:visited]):
            for name, values in {"Z": Z, "y": y, "folds": folds, "penalties": penalties}.items():
                np.savetxt(Path(folder, name), values)
            try:
                printed = subprocess.check_output(
                    [*command, response], cwd=folder, env=one_thread, timeout=PATIENCE * repeats
                )
                times.append(float(printed.split()[-1]) * REPEATS / repeats)
            except subprocess.TimeoutExpired:
                times.append(np.inf)
    return times


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    datasets.add_arguments(parser)
    parser.add_argument("--adelie", type=Path, metavar="PYTHON", help="an interpreter that has it")
    parser.add_argument("--peer-repeats", type=int, default=1, choices=range(1, REPEATS + 1))
    arguments = parser.parse_args()
    peers = {"glmnet": ["Rscript", "--vanilla", "time.R"]}
    if arguments.adelie:
        peers["adelie"] = [str(arguments.adelie.absolute()), "-c", ADELIE]
    rows = [["Table", "Response", "Ours", *(f"{peer}: whole grid, visited" for peer in peers)]]
    for name, X in datasets.tables(arguments).items():
        Z = standardised(np.hstack([X, DVineKnockoffs(random_state=0).fit(X).sample(X, 0)]))
        for response, y in responses(X).items():
            with threadpool_limits(1):
                ours = time_ours(Z, y, response)
            theirs = [time_peer(p, Z, y, response, arguments.peer_repeats) for p in peers.values()]
            cells = (", ".join(f"{s:.3g} s ({s / ours:.0f} times)" for s in own) for own in theirs)
            rows.append([name, response, f"{ours:.3g} s", *cells])
    print(runner.markdown(rows))


if __name__ == "__main__":
    main()
