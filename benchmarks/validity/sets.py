"""Sets of adaptive size, beside single variables and susieR's credible sets.

    python -m benchmarks.validity.sets run results.jsonl --data DIR
    python -m benchmarks.validity.sets run results.jsonl --designs mixed-small --methods adaptive
    python -m benchmarks.validity.sets report results.jsonl

One job is one method on one data set, at its default settings and a target of 20%. All methods see
the same data sets. The audit changes no selection, so it is left out.
"""

import warnings
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks import runner
from benchmarks.validity import study_designs, untidy_designs
from benchmarks.validity.untidy import LEVEL, run_r
from benchmarks.validity.untidy_designs import Generator, Source, Trial, planted
from dvine.common.arrays import Array, Indices, Mask
from selection import KnockoffSelector
from selection.designs import gaussian_ar1

# A column for each credible set, with a 1 for each of its members.
SUSIE = """
sets <- suppressWarnings(susieR::susie(X, y, L = 20, coverage = 0.8))$sets$cs
result <- as.double(unlist(lapply(sets, function(set) seq_len(ncol(X)) %in% set)))
"""


def mixed_blocks(p: int) -> Source:
    """AR(1) blocks of ten, from nearly independent to nearly identical."""

    def source(rng: Generator, data: Path) -> Array:
        correlations = rng.choice([0.3, 0.7, 0.95, 0.99], p // 10)
        return np.hstack([gaussian_ar1(300, 10, rho=rho, random_state=rng) for rho in correlations])

    return source


def markers(rng: Generator, data: Path) -> Trial:
    drawn = study_designs.markers(rng)
    return Trial(np.asarray(drawn.X), drawn.y, drawn.signals)


DESIGNS = {
    "mixed-wide": planted(mixed_blocks(1000), 10, 10),
    "mixed-small": planted(mixed_blocks(100), 8, 8),
    "markers": markers,
    "gordon": untidy_designs.DESIGNS["gordon"],
    "noise": planted(mixed_blocks(100), 0, 0),
}


def knockoff_sets(feature_groups: str | None, trial: Trial, rng: Generator) -> list[Indices]:
    selector = KnockoffSelector.recommended(
        feature_groups=feature_groups, audit=False, n_jobs=1, random_state=rng
    )
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        selector.fit(trial.X, trial.y)
    labels = selector.feature_groups_
    return [np.flatnonzero(labels == label) for label in np.unique(labels[selector.get_support()])]


def susie_sets(trial: Trial, rng: Generator) -> list[Indices]:
    is_member = run_r(SUSIE, trial).reshape(-1, len(trial.signals))
    return [np.flatnonzero(row) for row in is_member]


METHODS = {
    "adaptive": partial(knockoff_sets, "adaptive"),
    "singly": partial(knockoff_sets, None),
    "susie": susie_sets,
}


def score(sets: list[Indices], signals: Mask) -> dict[str, float]:
    """Return the share of signals inside a set, that share weighted, and the share of false sets.

    The weight of a signal is 1 / the size of the smallest set that holds it.
    """
    weights = np.zeros(len(signals))
    for members in sets:
        weights[members] = np.maximum(weights[members], 1 / len(members))
    n_signals = max(signals.sum(), 1)
    n_false = sum(not signals[members].any() for members in sets)
    return {
        "caught": np.count_nonzero(weights[signals]) / n_signals,
        "weighted": weights[signals].sum() / n_signals,
        "fdr": n_false / max(len(sets), 1),
    }


def run_job(cell: str, replicate: int, data: Path = Path()) -> dict[str, float]:
    """Score one method on one data set. `data` is the folder of the real tables."""
    design, method = cell.split("/")
    trial = DESIGNS[design](runner.generator(f"sets/{design}", replicate), data)
    sets = METHODS[method](trial, runner.generator(f"sets/{cell}", replicate))
    return {key: round(float(value), 4) for key, value in score(sets, trial.signals).items()}


def tables(records: list[runner.Result]) -> dict[str, str]:
    """Return the page's table: percentages, ± the standard error."""
    cells = runner.by_cell(records)

    def figure(cell: str, key: str) -> str:
        mean, error = runner.mean_and_se([100 * row[key] for row in cells[cell]])
        text = f"{mean:.1f} ± {error:.1f}"
        return f"**{text}**" if key == "fdr" and mean - 2 * error > 100 * LEVEL else text

    rows = [["Design", "Method", "Caught", "Weighted by size", "FDR", "Data sets"]]
    for design in DESIGNS:
        for method in METHODS:
            cell = f"{design}/{method}"
            if cell in cells:
                figures = [figure(cell, key) for key in ("caught", "weighted", "fdr")]
                rows.append([design, method, *figures, str(len(cells[cell]))])
    return {"sets": runner.markdown(rows)}


def main(arguments: Sequence[str] | None = None) -> None:
    parser = runner.study_parser(__doc__)
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=list(METHODS))
    parser.add_argument("--designs", nargs="+", choices=DESIGNS, default=list(DESIGNS))
    parser.add_argument("--data-sets", type=int, default=100, help="for each design")
    options = parser.parse_args(arguments)
    if options.command == "run":
        jobs = [
            (f"{design}/{method}", replicate)
            for replicate in range(options.data_sets)  # So that a run cut short has all alike.
            for design in options.designs
            for method in options.methods
        ]
        work = partial(run_job, data=options.data)
        runner.run(
            options.results, {}, jobs, work, n_jobs=options.jobs, scheduler=options.scheduler
        )
    print(*tables(runner.read(options.results)[1]).values(), sep="\n\n")


if __name__ == "__main__":
    main()
