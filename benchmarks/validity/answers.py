"""The answers beside the selection: the global test, validation, power, modifiers, ordered classes.

    python -m benchmarks.validity.answers run results.jsonl --data DIR
    python -m benchmarks.validity.answers report results.jsonl

One job is one data set, at the default settings and a target of 20%. The audit changes no
selection, and is left out.
"""

import warnings
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.special import expit
from scipy.stats import zscore

from benchmarks import runner
from benchmarks.validity import untidy_designs as untidy
from benchmarks.validity.untidy_designs import Generator
from dvine.common.arrays import Array
from selection import KnockoffSelector, associations, detectable, validate
from selection.designs import gaussian_ar1, power_and_fdp, t_chain

Fields = dict[str, float]
_genes = untidy.real(untidy.GENE_FILE, p=100)


def _selector(rng: Generator, **options: Any) -> KnockoffSelector:
    return KnockoffSelector.recommended(audit=False, n_jobs=1, random_state=rng, **options)


def _censored(rng: Generator, predictor: Array, mean_end: float) -> Array:
    times = rng.exponential(np.exp(-predictor))
    ends = rng.exponential(mean_end, len(times))
    return np.column_stack([np.minimum(times, ends), times <= ends])


def _scored(selector: KnockoffSelector, signals: Array) -> Fields:
    support = selector.get_support()
    power, fdr = power_and_fdp(support, np.isin(np.arange(len(support)), signals))
    return {"power": power, "fdr": fdr}


# The global and the marginal tests, on pure noise


def _untidy(name: str) -> Callable[[Generator, Path], tuple[Any, ...]]:
    return lambda rng, data: (*untidy.DESIGNS[name](rng, data)[:2], None)


def _confounded(rng: Generator, data: Path) -> tuple[Any, ...]:
    Z = np.exp(rng.normal(size=(150, 3)))
    X = Z @ rng.normal(size=(3, 60)) + rng.normal(size=(150, 60))
    return X, Z.sum(axis=1) + rng.normal(size=150), Z


def _bad_batch(rng: Generator, data: Path) -> tuple[Any, ...]:
    sizes = untidy.bad_batch(40, 3.0)(rng, 250)
    X = gaussian_ar1(250, 60, rho=0.6, random_state=rng)
    return X * sizes[:, None], sizes * rng.normal(size=250), None


NOISE: dict[str, Callable[[Generator, Path], tuple[Any, ...]]] = {
    "genes": lambda rng, data: (_genes(rng, data), rng.normal(size=307), None),
    **{name: _untidy(name) for name in ("visits-0", "skew-0", "rare-0")},
    "batch-0": _bad_batch,
    "rare-class": lambda rng, data: (untidy.lognormal(rng, data), np.arange(200) < 10, None),
    "censored": lambda rng, data: (
        untidy.rare_ones(rng, data),
        _censored(rng, np.zeros(300), 0.1),
        None,
    ),
    "confounded": _confounded,
    "wide": lambda rng, data: (rng.normal(size=(40, 1000)), rng.normal(size=40), None),
}


def noise_job(design: str, rng: Generator, data: Path) -> Fields:
    X, y, covariates = NOISE[design](rng, data)
    found = associations(X, y, covariates=covariates, random_state=rng)
    return {"global": found.global_p <= 0.05, "marginal": found.q_values.min() <= 0.05}


# Validation, with y shuffled


def shuffled_job(design: str, rng: Generator, data: Path) -> Fields:
    X = _genes(rng, data)[:80]
    y = rng.permutation(80) < 40
    if design == "missing-model":
        X = np.where(rng.random(X.shape) < 0.1, np.nan, X)
    top_variance = 30 if design == "top-variance" else None
    found = validate(_selector(rng, missing="model"), X, y, top_variance=top_variance)
    return {
        "auc": found.score,
        "lasso": found.lasso_score,
        "selects": np.mean(found.n_selected > 0),
    }


# Power: predicted, and simulated directly

POWER_EFFECTS = {"t-chain": (0.3, 0.4), "genes": (2.0, 2.7)}  # Slopes; odds ratios.


def _power_data(design: str, rng: Generator, data: Path, coef: float) -> tuple[Array, Array, int]:
    """One X, and a response in which one random variable has the effect `coef`."""
    fixed = runner.generator("answers/power", 0)
    X = (
        t_chain(150, 40, rho=0.6, random_state=fixed)
        if design == "t-chain"
        else _genes(rng, data)[:150, :40]
    )
    j = int(rng.integers(X.shape[1]))
    predictor = rng.choice([-1, 1]) * coef * zscore(X[:, j])
    if design == "t-chain":
        return X, predictor + zscore(rng.normal(size=150)), j
    return X, rng.random(150) < expit(predictor), j


def predicted_job(design: str, rng: Generator, data: Path) -> Fields:
    X, y, _ = _power_data(design, rng, data, 0.0)
    found = detectable(_selector(rng), X, y, effects=POWER_EFFECTS[design])
    return {"smaller": found.power[0, 0], "larger": found.power[0, 1]}


def direct_job(design: str, rng: Generator, data: Path) -> Fields:
    fields = {}
    for name, effect in zip(("smaller", "larger"), POWER_EFFECTS[design], strict=True):
        X, y, j = _power_data(design, rng, data, effect if design == "t-chain" else np.log(effect))
        fields[name] = _selector(rng).fit(X, y).get_support()[j]
    return fields


# Effect modifiers


def treatment_job(design: str, rng: Generator, data: Path) -> Fields:
    response, allocation, *variant = design.split()
    n, p = (300, 200) if variant == ["wide"] else (600, 30)
    X = t_chain(n, p, rho=0.5, random_state=rng)
    Z = zscore(X)
    treated = rng.permutation(n) < n * (1 / 2 if allocation == "1:1" else 2 / 3)
    prognostic = rng.choice(p, 10, replace=False)
    modifiers = rng.choice(p, 0 if variant == ["none"] else 3, replace=False)
    predictor = Z[:, prognostic] @ (0.4 * rng.choice([-1, 1], 10)) - 0.5 * treated
    sizes = np.sqrt(100 / n) * rng.choice([-1, 1], len(modifiers))
    predictor += treated * (Z[:, modifiers] @ sizes)
    y = (
        predictor + rng.normal(size=n)
        if response == "measurement"
        else _censored(rng, predictor, 4)
    )
    return _scored(_selector(rng).fit(X, y, treatment=treated), modifiers)


# Ordered classes


def ordinal_job(design: str, rng: Generator, data: Path) -> Fields:
    """Both responses are fitted to the same data set."""
    X = t_chain(200, 30, rho=0.5, random_state=rng)
    signals = rng.choice(30, 6, replace=False)
    latent = zscore(X)[:, signals] @ (0.6 * rng.choice([-1, 1], 6)) + rng.logistic(size=200)
    shares = [0.2, 0.4, 0.6, 0.8] if design == "even" else [0.5, 0.75, 0.88, 0.95]
    y = np.digitize(latent, np.quantile(latent, shares))
    fields = {}
    for response in ("ordinal", "linear"):
        scored = _scored(_selector(rng, response=response).fit(X, y), signals)
        fields |= {f"{response} {key}": value for key, value in scored.items()}
    return fields


TRIALS = [f"{y} {ratio}" for y in ("measurement", "times") for ratio in ("1:1", "1:2")]
# For each study: its job, its designs, and the number of data sets.
STUDIES: dict[str, tuple[Callable[[str, Generator, Path], Fields], Sequence[str], int]] = {
    "noise": (noise_job, list(NOISE), 500),
    "shuffled": (shuffled_job, ["plain", "top-variance", "missing-model"], 40),
    "predicted": (predicted_job, list(POWER_EFFECTS), 5),
    "direct": (direct_job, list(POWER_EFFECTS), 150),
    "treatment": (treatment_job, [*TRIALS, "measurement 1:2 none", "measurement 1:2 wide"], 100),
    "ordinal": (ordinal_job, ["even", "skewed"], 100),
}


def run_job(cell: str, replicate: int, data: Path = Path()) -> Fields:
    """Run one data set. `data` is the folder of the real tables."""
    study, design = cell.split("/")
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        fields = STUDIES[study][0](design, runner.generator(f"answers/{cell}", replicate), data)
    return {key: round(float(value), 4) for key, value in fields.items()}


def tables(records: list[runner.Result]) -> dict[str, str]:
    """Return each study's table: means in percent, ± the standard error."""
    cells = runner.by_cell(records)

    def figure(cell: str, key: str) -> str:
        return "{:.1f} ± {:.1f}".format(
            *runner.mean_and_se([100 * row[key] for row in cells[cell]])
        )

    def table(study: str, headings: dict[str, str]) -> str:
        rows = [["Design", "Data sets", *headings.values()]]
        for design in STUDIES[study][1]:
            cell = f"{study}/{design}"
            if cell in cells:
                rows.append(
                    [design, str(len(cells[cell])), *(figure(cell, key) for key in headings)]
                )
        return runner.markdown(rows)

    power = [["Design", "Effect", "Predicted", "Single predictions", "Simulated directly"]]
    for design, effects in POWER_EFFECTS.items():
        if {f"predicted/{design}", f"direct/{design}"} <= set(cells):
            for key, effect in zip(("smaller", "larger"), effects, strict=True):
                single = [100 * row[key] for row in cells[f"predicted/{design}"]]
                figures = [
                    figure(f"predicted/{design}", key),
                    f"{min(single):.0f} to {max(single):.0f}",
                ]
                power.append([design, f"{effect:g}", *figures, figure(f"direct/{design}", key)])
    by_response = {
        f"{response} {key}": f"{response.capitalize()}: {name}"
        for response in ("ordinal", "linear")
        for key, name in (("power", "power"), ("fdr", "FDR"))
    }
    return {
        "noise": table("noise", {"global": "Global p ≤ 5%", "marginal": "Any q ≤ 5%"}),
        "shuffled": table(
            "shuffled", {"auc": "AUC", "lasso": "The lasso's", "selects": "Folds that select"}
        ),
        "power": runner.markdown(power),
        "treatment": table("treatment", {"power": "Power", "fdr": "FDR"}),
        "ordinal": table("ordinal", by_response),
    }


def main(arguments: Sequence[str] | None = None) -> None:
    parser = runner.study_parser(__doc__)
    parser.add_argument("--studies", nargs="+", choices=STUDIES, default=list(STUDIES))
    options = parser.parse_args(arguments)
    if options.command == "run":
        jobs = []
        for study in options.studies:
            _, designs, count = STUDIES[study]
            jobs += [(f"{study}/{design}", k) for k in range(count) for design in designs]
        work = partial(run_job, data=options.data)
        runner.run(
            options.results, {}, jobs, work, n_jobs=options.jobs, scheduler=options.scheduler
        )
    print(*tables(runner.read(options.results)[1]).values(), sep="\n\n")


if __name__ == "__main__":
    main()
