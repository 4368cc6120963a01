"""Power and FDR of the recommended method on untidy and on wide tables, with susieR beside it.

    python -m benchmarks.validity.untidy run results.jsonl --data DIR
    python -m benchmarks.validity.untidy run results.jsonl --data DIR --method susie --data-sets 20
    python -m benchmarks.validity.untidy report results.jsonl

One job is one method on one data set, at its default settings and a target of 20%. A design without
a signal gets three times as many. The audit changes no selection, so only a median fill has it.
"""

import subprocess
import tempfile
import warnings
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks import runner
from benchmarks.validity.untidy_designs import DESIGNS, SECTIONS, WIDE, WITHOUT_SIGNAL, Trial
from dvine.common.arrays import Array, Mask
from selection import KnockoffSelector
from selection.designs import power_and_fdp

LEVEL = 0.2
SUSIE_DESIGNS = [name for name in WIDE if name != "modules-logit"]  # susieR fits linear models.
SUSIE = "result <- suppressWarnings(susieR::susie(X, y, L = 20))$pip"
_R_SCRIPT = """
y <- readBin("y", "double", file.size("y") / 8)
X <- matrix(readBin("X", "double", file.size("X") / 8), nrow = length(y), byrow = TRUE)
{code}
writeBin(result, "result")
"""


def recommended(trial: Trial, rng: np.random.Generator) -> tuple[Mask, dict[str, float]]:
    selector = KnockoffSelector.recommended(
        missing=trial.missing, audit=trial.missing == "median", n_jobs=1, random_state=rng
    )
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        record = selector.fit(trial.X, trial.y).selection_
    fields = {"curved": float(record.run.is_curved)}
    if record.audit is not None:
        fields |= {"audit_fdr": record.audit.fdr, "warned": float(record.audit.exceeds(LEVEL))}
    return record.support, fields


def run_r(code: str, trial: Trial) -> Array:
    """Run R code that reads `X` and `y`, and return the numbers that it puts in `result`."""
    script = _R_SCRIPT.format(code=code.strip())
    with tempfile.TemporaryDirectory() as folder:
        trial.X.tofile(Path(folder, "X"))
        trial.y.tofile(Path(folder, "y"))
        command = ["Rscript", "--vanilla", "-e", script.strip().replace("\n", "; ")]
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
        return np.fromfile(Path(folder, "result"))


def susie(trial: Trial, rng: np.random.Generator) -> tuple[Mask, dict[str, float]]:
    """Select the likeliest variables, while their mean probability of no effect is at most 20%."""
    inclusion = run_r(SUSIE, trial)
    order = np.argsort(-inclusion)
    bayesian_fdr = np.cumsum(1 - inclusion[order]) / np.arange(1, len(order) + 1)
    return np.isin(np.arange(len(order)), order[bayesian_fdr <= LEVEL]), {}


METHODS = {"recommended": recommended, "susie": susie}


def run_job(cell: str, replicate: int, data: Path = Path()) -> dict[str, float]:
    """Score one method on one data set. `data` is the folder of the real tables."""
    design, method = cell.split("/")
    trial = DESIGNS[design](runner.generator(f"untidy/{design}", replicate), data)
    selected, fields = METHODS[method](trial, runner.generator(cell, replicate))
    fields["power"], fields["fdr"] = power_and_fdp(selected, trial.signals)
    return {key: round(value, 4) for key, value in fields.items()}


def tables(records: list[runner.Result]) -> dict[str, str]:
    """Return each section's table: power / FDR in percent, ± the standard error."""
    cells = runner.by_cell(records)

    def figure(cell: str, key: str) -> str:
        mean, error = runner.mean_and_se([100 * row[key] for row in cells[cell]])
        text = f"{mean:.1f} ± {error:.1f}" if key == "fdr" else f"{mean:.0f} ± {error:.0f}"
        return f"**{text}**" if key == "fdr" and mean - 2 * error > 100 * LEVEL else text

    def entry(cell: str) -> str:
        if cell not in cells:
            return ""
        return f"{figure(cell, 'power')} / {figure(cell, 'fdr')} ({len(cells[cell])})"

    result = {}
    for section, designs in SECTIONS.items():
        rows = [["Design", "Recommended", "Fitted as curves", "susieR"]]
        for name in designs:
            cell = f"{name}/recommended"
            if cell in cells:
                share = np.mean([row["curved"] for row in cells[cell]])
                rows.append([name, entry(cell), f"{share:.0%}", entry(f"{name}/susie")])
        result[section] = runner.markdown([row if designs is WIDE else row[:-1] for row in rows])
    audited = "median-25/recommended"
    if audited in cells:
        result["audit"] = (
            f"On median-25 the audit put the FDR at {figure(audited, 'audit_fdr')}%, and warned in "
            f"{figure(audited, 'warned')}% of the runs."
        )
    return result


def main(arguments: Sequence[str] | None = None) -> None:
    parser = runner.study_parser(__doc__)
    parser.add_argument("--method", choices=METHODS, default="recommended")
    parser.add_argument("--designs", nargs="+", choices=DESIGNS, metavar="NAME")
    parser.add_argument("--data-sets", type=int, default=100, help="for each design")
    options = parser.parse_args(arguments)
    if options.command == "run":
        names = options.designs or (SUSIE_DESIGNS if options.method == "susie" else DESIGNS)
        jobs = []
        for turn in range(options.data_sets):  # So that a run cut short has all designs alike.
            for name in names:
                each = 3 if name in WITHOUT_SIGNAL else 1
                jobs += [(f"{name}/{options.method}", each * turn + k) for k in range(each)]
        work = partial(run_job, data=options.data)
        runner.run(
            options.results, {}, jobs, work, n_jobs=options.jobs, scheduler=options.scheduler
        )
    print(*tables(runner.read(options.results)[1]).values(), sep="\n\n")


if __name__ == "__main__":
    main()
