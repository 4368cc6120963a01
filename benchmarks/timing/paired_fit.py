"""Time the vine's fits and draws in this tree and in another, such as a release, in turns.

    python -m benchmarks.timing.paired_fit OTHER_TREE [--rounds 6] [--genes FILE] [--only WORD]

Each tree runs in its own process, on the same data, and on one thread unless a job says otherwise.
The two take turns, so that a change in the machine's load falls on both. `DVINE_BACKEND` chooses
the backend for both.

Two cores of a virtual machine may share one real core. So if a job has two threads, the last line
says what a second core gave to two separate processes, which is the most that threads can get.
"""

import argparse
import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from benchmarks import datasets, runner

JOBS = {
    "`DVineKnockoffs.fit`, 300 x 100": "DVineKnockoffs(random_state=0, n_jobs=1).fit(X)",
    "`DVine.fit`, 300 x 100": "DVine.fit(U, n_jobs=1)",
    "`DVine.fit`, 300 x 12, no screen": "DVine.fit(U[:, :12], screen=False, n_jobs=1)",
    "`Bicop.fit`, 300 rows, 30 times": "[Bicop.fit(U[:, j], U[:, j + 1]) for j in range(30)]",
    "Draw, t-chain, 10 times": "draw('X')",
    "`tll` fit, t-chain": "fit(X, 'nonparametric')",
    "Fit, 300 x 300, one thread": "fit(wide)",
    "Fit, 300 x 300, two threads": "fit(wide, n_jobs=2)",
}
GENE_JOBS = {
    "Fit, genes": "fit(genes)",
    "Draw, genes, 10 times": "draw('genes')",
    "`tll` fit, genes": "fit(genes, 'nonparametric')",
    "`tll` fit, genes, two threads": "fit(genes, 'nonparametric', n_jobs=2)",
}
WORKER = """
import functools, json, os, sys, time
import numpy as np
import dvine
assert dvine.__file__.startswith(os.getcwd()), dvine.__file__
from dvine import Bicop, DVine, pseudo_obs
from knockoffs import DVineKnockoffs
from selection import designs
X, wide = designs.t_chain(random_state=0), designs.t_chain(p=300, random_state=0)
genes = np.array(json.loads(input()))
U = pseudo_obs(X)
def fit(table, families="parametric", n_jobs=1):
    return DVineKnockoffs(families, random_state=0, n_jobs=n_jobs).fit(table)
fitted = functools.cache(lambda name: fit(globals()[name]))
def draw(name):
    return [fitted(name).sample(globals()[name], seed) for seed in range(10)]
for job in sys.stdin:
    wall, cpu = time.perf_counter(), time.process_time()
    eval(job)
    print(time.perf_counter() - wall, time.process_time() - cpu, flush=True)
"""


def start(tree: Path) -> subprocess.Popen:
    one_thread = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
    return subprocess.Popen(
        [sys.executable, "-c", WORKER],
        cwd=tree,  # Its packages come first on the path.
        env=os.environ | one_thread,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    )


def seconds(worker: subprocess.Popen, job: str) -> list[float]:
    """Return a job's time on the clock and on the processor."""
    print(job, file=worker.stdin, flush=True)
    return [float(x) for x in worker.stdout.readline().split()]


def second_core(workers: list[subprocess.Popen], rounds: int) -> str:
    """Compare what a second core gives to one fit's threads, and to two fits in two processes."""
    gains = []
    for _ in range(1 + rounds):
        alone, threads = (seconds(workers[0], f"fit(wide, n_jobs={k})")[0] for k in (1, 2))
        with ThreadPoolExecutor(2) as pool:
            both = pool.map(lambda worker: seconds(worker, "fit(wide)")[0], workers)
        gains.append([alone / threads, sum(alone / own for own in both)])
    found = (f"{m:.2f} ± {se:.2f}" for m, se in map(runner.mean_and_se, np.array(gains[1:]).T))
    return "In this tree a second core gives threads {}, and separate processes {}.".format(*found)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("other", type=Path, help="the root of the tree to compare with")
    parser.add_argument("--rounds", type=int, default=6)
    parser.add_argument("--genes", type=Path, help=f"{datasets.GENE_FILE}, to measure it as well")
    parser.add_argument("--only", default="", help="run the jobs whose names hold this word")
    arguments = parser.parse_args()
    if not (arguments.other / "dvine").is_dir():
        parser.error(f"{arguments.other} has no folder dvine")
    rows = [["Job", "Other tree", "This tree", "Ratio, clock", "Ratio, processor"]]
    with ExitStack() as stack:
        trees = arguments.other, Path(__file__).parents[2]
        workers = [stack.enter_context(start(tree)) for tree in trees]
        genes = datasets.read_genes(arguments.genes, 100).tolist() if arguments.genes else []
        for worker in workers:
            print(json.dumps(genes), file=worker.stdin)
        for name, job in (JOBS | (GENE_JOBS if arguments.genes else {})).items():
            if arguments.only.lower() not in name.lower():
                continue
            times = np.empty((1 + arguments.rounds, 2, 2))
            for turn in range(len(times)):
                for k in (0, 1) if turn % 2 else (1, 0):
                    times[turn, k] = seconds(workers[k], job)
            times = times[1:]  # The first turn loads the machine code.
            medians = [f"{x:.3f} s" for x in np.median(times[:, :, 0], axis=0)]
            logs = map(runner.mean_and_se, np.log(times[:, 1] / times[:, 0]).T)
            rows.append([name, *medians, *(f"{np.exp(m):.3f} ± {se:.3f}" for m, se in logs)])
        print(runner.markdown(rows))
        if any("two threads" in row[0] for row in rows):
            print("[]", file=(twin := stack.enter_context(start(trees[1]))).stdin)
            print(second_core([workers[1], twin], 3 * arguments.rounds))


if __name__ == "__main__":
    main()
