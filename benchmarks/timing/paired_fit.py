"""Time the parametric fit in this tree and in another, such as an earlier release, in turns.

    python -m benchmarks.timing.paired_fit OTHER_TREE [--rounds 6]

Each tree runs in its own process, on one thread and the same data. The two take turns, so that a
change in the machine's load falls on both. `DVINE_BACKEND` chooses the backend for both.
"""

import argparse
import os
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from benchmarks import runner

JOBS = {
    "`DVineKnockoffs.fit`, 300 x 100": "DVineKnockoffs(random_state=0, n_jobs=1).fit(X)",
    "`DVine.fit`, 300 x 100": "DVine.fit(U, n_jobs=1)",
    "`DVine.fit`, 300 x 12, no screen": "DVine.fit(U[:, :12], screen=False, n_jobs=1)",
    "`Bicop.fit`, 300 rows, 30 times": "[Bicop.fit(U[:, j], U[:, j + 1]) for j in range(30)]",
}
WORKER = """
import os, sys, time
import dvine
assert dvine.__file__.startswith(os.getcwd()), dvine.__file__
from dvine import Bicop, DVine, pseudo_obs
from knockoffs import DVineKnockoffs
from selection import designs
X = designs.t_chain(random_state=0)
U = pseudo_obs(X)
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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("other", type=Path, help="the root of the tree to compare with")
    parser.add_argument("--rounds", type=int, default=6)
    arguments = parser.parse_args()
    if not (arguments.other / "dvine").is_dir():
        parser.error(f"{arguments.other} has no folder dvine")
    rows = [["Job", "Other tree", "This tree", "Ratio, clock", "Ratio, processor"]]
    with ExitStack() as stack:
        trees = arguments.other, Path(__file__).parents[2]
        workers = [stack.enter_context(start(tree)) for tree in trees]
        for name, job in JOBS.items():
            times = np.empty((1 + arguments.rounds, 2, 2))
            for turn in range(len(times)):
                for k in (0, 1) if turn % 2 else (1, 0):
                    times[turn, k] = seconds(workers[k], job)
            times = times[1:]  # The first turn loads the machine code.
            medians = [f"{x:.3f} s" for x in np.median(times[:, :, 0], axis=0)]
            logs = map(runner.mean_and_se, np.log(times[:, 1] / times[:, 0]).T)
            rows.append([name, *medians, *(f"{np.exp(m):.3f} ± {se:.3f}" for m, se in logs)])
    print(runner.markdown(rows))


if __name__ == "__main__":
    main()
