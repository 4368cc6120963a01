"""How often the warning about replicate rows fires, and what averaging the subjects does.

python -m benchmarks.validity.replicates --data DIR
"""

import argparse
import warnings
from pathlib import Path

import numpy as np

from benchmarks import runner
from benchmarks.validity.designs import DESIGNS, REAL, data_set
from dvine.common.arrays import Array
from selection import KnockoffSelector
from selection.study.replicates import dependent_rows

RUNS = 100
SUBJECTS = np.repeat(np.arange(40), 5)


def visits(noise: float, replicate: int) -> tuple[Array, Array]:
    """Five visits by each of 40 subjects, 50 variables, and a response that is pure noise."""
    rng = runner.generator("visits", replicate)
    X = rng.normal(size=(40, 50))[SUBJECTS] + noise * rng.normal(size=(200, 50))
    return X, rng.normal(size=40)[SUBJECTS]


def warns(X: Array, y: Array, rows: Array | slice = slice(None)) -> bool:
    return dependent_rows(X[rows], y[rows], None) is not None


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, metavar="DIR", help="the folder of the real tables")
    data = parser.parse_args().data
    names = [name for name, design in DESIGNS.items() if data or design.table not in REAL]
    alarms = {name: sum(warns(*data_set(name, r, data)[:2]) for r in range(RUNS)) for name in names}
    print(f"False alarms in {RUNS} data sets of each of {len(names)} designs:")
    print({name: count for name, count in alarms.items() if count} or "none")

    shuffled = np.random.default_rng(0).permutation(len(SUBJECTS))
    rows = [["Visit noise", "Warns, in order", "Warns, shuffled"]]
    for noise in (0.0, 0.4, 0.7, 1.0):
        tables = [visits(noise, r) for r in range(RUNS)]
        counts = [
            sum(warns(*table, order) for table in tables) for order in (slice(None), shuffled)
        ]
        rows.append([f"{noise:.0%}", *map(str, counts)])
    print(runner.markdown(rows))

    warnings.simplefilter("ignore", UserWarning)
    found = 0
    for r in range(RUNS):
        selector = KnockoffSelector.recommended(audit=False, n_jobs=1, random_state=r)
        found += selector.fit(*visits(0.4, r), subjects=SUBJECTS).get_support().any()
    print(f"With subjects, at 40% noise, {found} of {RUNS} runs select anything.")


if __name__ == "__main__":
    main()
