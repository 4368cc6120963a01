"""The memory and the time that reading a whole transcriptome takes.

    python -m benchmarks.timing.reading

Each file is read in a new process. Memory is that process's peak, the interpreter included.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

GENES = 60_000
PROGRAM = """
import sys, time
from selection import read_table
start = time.process_time()
table = read_table(sys.argv[1], transpose=sys.argv[2] == "True")
peak = next(line for line in open("/proc/self/status") if line.startswith("VmHWM"))
print(time.process_time() - start, 1024 * int(peak.split()[1]) / table.X.nbytes)
"""


def write(path: Path, n_samples: int, in_rows: bool, digits: int) -> None:
    names = [f"ENSG{j:011d}" for j in range(GENES)], [f"S{i}" for i in range(n_samples)]
    down, across = names if in_rows else names[::-1]
    rng, line = np.random.default_rng(0), "%s" + f",%.{digits}g" * len(across) + "\n"
    with path.open("w") as file:
        file.write(",".join(["id", *across]) + "\n")
        for name in down:
            file.write(line % (name, *rng.lognormal(size=len(across)).tolist()))


def measure(n_samples: int, in_rows: bool, digits: int) -> tuple[float, float]:
    with tempfile.TemporaryDirectory() as folder:
        write(path := Path(folder, "table.csv"), n_samples, in_rows, digits)
        printed = subprocess.check_output([sys.executable, "-c", PROGRAM, path, str(in_rows)])
    seconds, memory = map(float, printed.split())
    return seconds, memory


def main() -> None:
    print("| Genes in | Digits | 50 samples | 500 samples | Ratio | Peak memory over X |")
    print("|---|---|---|---|---|---|")
    for in_rows, digits in ((True, 4), (False, 4), (True, 17), (False, 17)):
        (few, _), (many, memory) = (measure(n, in_rows, digits) for n in (50, 500))
        where = "rows" if in_rows else "columns"
        print(
            f"| {where} | {digits} | {few:.1f} s | {many:.1f} s | {many / few:.1f} | {memory:.2f} |"
        )


if __name__ == "__main__":
    main()
