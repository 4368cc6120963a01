"""Time the command in a new process, in this tree and in another: first with an empty cache.

    python -m benchmarks.timing.first_run OTHER_TREE [--rounds 2] [FLAGS OF SELECT]

The job is `select` with its defaults, on the t-chain at 300 x 100. The trees take turns.
"""

import argparse
import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks import runner
from selection import designs


def write_table(path: Path) -> None:
    X = designs.t_chain(random_state=0)
    y, _ = designs.linear_response(X, 8, random_state=1)
    header = ",".join(["y", *(f"x{j}" for j in range(X.shape[1]))])
    np.savetxt(path, np.column_stack([y, X]), delimiter=",", header=header, comments="")


def seconds(tree: Path, arguments: list[str], **variables: str) -> tuple[float, float]:
    """Return the command's time on the clock, and on the processor with its own children's."""

    def now() -> np.ndarray:
        return np.array(
            [time.perf_counter(), sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])]
        )

    command, start = [sys.executable, "-m", "selection.cli", *arguments], now()
    subprocess.run(command, cwd=tree, env=os.environ | variables, capture_output=True, check=True)
    return tuple(now() - start)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("other", type=Path, help="the root of the tree to compare with")
    parser.add_argument("--rounds", type=int, default=2)
    arguments, flags = parser.parse_known_args()
    if not (arguments.other / "dvine").is_dir():
        parser.error(f"{arguments.other} has no folder dvine")
    trees = arguments.other, Path(__file__).parents[2]
    times = np.empty((arguments.rounds, 2, 2, 2))  # By round, tree, first or later, and timer.
    with tempfile.TemporaryDirectory() as folder:
        write_table(table := Path(folder, "table.csv"))
        select = ["select", str(table), "--target", "y", "--seed", "0", *flags]
        for turn in range(arguments.rounds):
            for k in (0, 1) if turn % 2 else (1, 0):
                cache = tempfile.mkdtemp(dir=folder)
                times[turn, k] = [seconds(trees[k], select, NUMBA_CACHE_DIR=cache) for _ in "12"]
    rows = [["Run", "Timer", "Other tree", "This tree", "Times faster"]]
    for run, timer in np.ndindex(2, 2):
        other, own = np.median(times[:, :, run, timer], axis=0)
        labels = ("first", "later")[run], ("clock", "processor")[timer]
        rows.append([*labels, f"{other:.1f} s", f"{own:.1f} s", f"{other / own:.2f}"])
    print(runner.markdown(rows))


if __name__ == "__main__":
    main()
