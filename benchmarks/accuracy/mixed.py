"""Measure what the discrete likelihood recovers, and how well the regressor predicts.

    python -m benchmarks.accuracy.mixed [--data FOLDER]

The folder holds the HIV mutations and the bike rentals; without it, only simulated pairs are used.
"""

import argparse
import warnings
from pathlib import Path

import numpy as np
from scipy import stats
from sklearn.linear_model import QuantileRegressor
from sklearn.metrics import mean_pinball_loss
from sklearn.model_selection import KFold

from benchmarks import runner
from benchmarks.datasets import BIKE_FILE, HIV_FILE, read_hiv, read_numbers
from dvine import Bicop, DVine, JointModel, pseudo_intervals, pseudo_obs
from dvine.common.arrays import Array
from dvine.regression import DVineRegressor

RHO = 0.7
LEVELS = (0.1, 0.5, 0.9)
MARGINS = {
    "Binary": lambda U: U > 0.5,
    "Poisson(1)": stats.poisson(1).ppf,
    "70% zeros": lambda U: np.maximum(U - 0.7, 0),
}


def with_error(values: list[float], digits: int) -> str:
    return "{:.{digits}f} ± {:.{digits}f}".format(*runner.mean_and_se(values), digits=digits)


def recovery(count: int = 500, n: int = 5000) -> str:
    """Fit a Gaussian pair to its own draws, made discrete."""
    table = [["Margins", "Random ranks", "Discrete likelihood", "Its spread", "Its standard error"]]
    for name, margin in MARGINS.items():
        ranked = []
        exact = []
        errors = []
        for seed in range(count):
            X = margin(Bicop("gaussian", RHO).simulate(n, runner.generator(name, seed)))
            ranked.append(Bicop.fit(pseudo_obs(X), families="gaussian").params[0])
            U, left = pseudo_intervals(X)
            pair = Bicop.fit(U, families="gaussian", left=left)
            exact.append(pair.params[0])
            errors.append(pair.standard_errors(U, left=left)[0])
        spreads = (f"{x:.4f}" for x in (np.std(exact, ddof=1), np.mean(errors)))
        table.append([name, with_error(ranked, 3), with_error(exact, 3), *spreads])
    return runner.markdown(table)


def mutations(path: Path, n: int = 100_000) -> str:
    """Compare the correlations of synthetic rows with those of the nine commonest mutations."""
    X = read_hiv(path)[2]
    X = X[:, np.argsort(-X.sum(axis=0))[:9]]
    upper = np.triu_indices(9, 1)
    real = np.corrcoef(X.T)[upper]
    samples = {
        "Random ranks": DVine.fit(pseudo_obs(X)).simulate(n, 0) > 1 - X.mean(axis=0),
        "`JointModel`": JointModel.fit(X, discrete=range(9)).simulate(n, 0),
    }
    table = [["Model", "Share of the correlations kept", "Mean absolute error"]]
    for name, sample in samples.items():
        found = np.corrcoef(sample.T)[upper]
        kept = found @ np.sign(real) / np.abs(real).sum()
        table.append([name, f"{kept:.1%}", f"{np.abs(found - real).mean():.3f}"])
    return runner.markdown(table)


def bikes(path: Path, shuffles: int = 5) -> str:
    """Return the pinball loss in three folds, over several shuffles of the rows."""
    table = read_numbers(path)
    X = table[:, :-1]
    y = table[:, -1]

    def predict(families: str | None, train: Array, test: Array) -> Array:
        if families is not None:
            regressor = DVineRegressor(discrete=range(5), families=families)
            return regressor.fit(X[train], y[train]).predict(X[test], LEVELS)
        models = [QuantileRegressor(quantile=level, alpha=0) for level in LEVELS]
        return np.column_stack([model.fit(X[train], y[train]).predict(X[test]) for model in models])

    methods = {
        "Linear quantile regression": None,
        "`DVineRegressor`": "all",
        'With `families="parametric"`': "parametric",
    }
    rows = [["Method", "Pinball loss"]]
    for name, families in methods.items():
        losses = []
        for seed in range(shuffles):
            predicted = np.empty((len(y), len(LEVELS)))
            for train, test in KFold(3, shuffle=True, random_state=seed).split(X):
                predicted[test] = predict(families, train, test)
            by_level = zip(LEVELS, predicted.T, strict=True)
            losses.append(np.mean([mean_pinball_loss(y, q, alpha=level) for level, q in by_level]))
        rows.append([name, with_error(losses, 4)])
    return runner.markdown(rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--data", type=Path)
    arguments = parser.parse_args()
    warnings.filterwarnings("ignore", "There are heavy ties")  # Ignored on purpose, to compare.
    print(recovery(), end="\n\n")
    if arguments.data:
        print(mutations(arguments.data / HIV_FILE), end="\n\n")
        print(bikes(arguments.data / BIKE_FILE))


if __name__ == "__main__":
    main()
