"""The kinds of study that a release is frozen on, beyond the plain table of `freeze`."""

import warnings
from typing import Any, NamedTuple

import numpy as np
from sklearn.linear_model import Ridge

from selection import KnockoffSelector, LassoStatistic, designs, read_table

SIGNALS = [f"g{j}" for j in range(0, 20, 2)]
RESPONSES = ("y", "time", "died", "count", "grade")


def write_cohort(path):
    """An invented cohort: 20 measurements, a factor, two covariates, subjects, four responses."""
    n = 240
    rng = np.random.default_rng(3)
    X = designs.t_chain(n, 20, rho=0.4, random_state=rng).round(4)
    site = rng.choice(["north", "south", "west"], n)
    batch = rng.choice(["a", "b", "c"], n)
    age = rng.normal(60, 10, n).round(1)
    effect = X[:, ::2] @ np.tile([1, -1], 5) + 1.5 * (site == "west") + (age - 60) / 10
    lifetime = rng.exponential(np.exp(-effect / 2))
    follow_up = rng.exponential(6, n)
    columns = {
        "id": [f"S{i}" for i in range(n)],
        "patient": [f"P{i // 2}" for i in range(n)],
        "y": (effect + rng.normal(size=n) / 2).round(4),
        "time": np.minimum(lifetime, follow_up).round(5) + 0.001,
        "died": (lifetime < follow_up).astype(int),
        "count": rng.poisson(np.exp(1 + np.clip(effect, -8, 8) / 4)),
        "grade": np.array(["I", "II", "III"])[np.digitize(effect + rng.normal(size=n), [-1, 2])],
        "age": age,
        "batch": batch,
        "site": site,
    }
    columns |= {f"g{j}": X[:, j] for j in range(20)}
    rows = [list(columns), *zip(*columns.values(), strict=True)]
    path.write_text("".join(",".join(map(str, row)) + "\n" for row in rows))


def cohort(folder, target, **options):
    """Read the cohort with one response, without the side columns that `options` do not use."""
    used = [target, options.get("event"), options.get("subject"), *options.get("adjust", [])]
    used.append(options.get("treatment"))
    if options.get("factors"):
        used.append("site")
    unused = [name for name in (*RESPONSES, "patient", "age", "batch", "site") if name not in used]
    return read_table(folder / "cohort.csv", target, drop=unused, **options)


def wide_table():
    """40 rows of 2,010 variables, of which the first two matter."""
    rng = np.random.default_rng(4)
    X = rng.normal(size=(40, 2010)) + rng.normal(size=(40, 1)) / 2
    return X, 3 * X[:, 0] - 3 * X[:, 1] + rng.normal(size=40) / 4


class Case(NamedTuple):
    selector: KnockoffSelector
    X: Any
    y: Any


def _published(**options):
    statistic = LassoStatistic(n_repeats=2)
    defaults = {"statistic": statistic, "fdr": 0.3, "n_draws": 4, "random_state": 5}
    return KnockoffSelector(**defaults | options)


def _recommended(**options):
    return KnockoffSelector.recommended(**{"n_draws": 6, "random_state": 5} | options)


_ADJUSTED = {"adjust": ["age", "batch"], "factors": True}
_TRIAL = {"order": ["I", "II", "III"], "treatment": "batch", "arms": ["a", "b"]}
_PAIRS = {f"g{j}": f"pair{j // 2}" for j in range(4)}
# The method, its options, the target, and the reader's options.
STUDIES = {
    "cox": (_published, {}, "time", {"event": "died"}),
    "adjusted": (_published, {}, "y", _ADJUSTED),
    "groups": (_published, {"feature_groups": _PAIRS}, "y", {}),
    "counts": (_published, {"response": "poisson"}, "count", {}),
    "grades": (_published, {"class_weight": "balanced", "audit": False}, "grade", {}),
    "subjects": (_published, {"statistic": Ridge()}, "y", {"subject": "patient"}),
    "recommended-cox": (_recommended, {}, "time", {"event": "died", **_ADJUSTED}),
    "recommended-adjusted": (_recommended, {}, "y", _ADJUSTED),
    "recommended-groups": (_recommended, {"feature_groups": _PAIRS}, "y", _ADJUSTED),
    "recommended-sets": (_recommended, {"feature_groups": "adaptive", "n_draws": 8}, "y", {}),
    "recommended-trial": (_recommended, {}, "grade", _TRIAL),
}
NAMES = (*STUDIES, "recommended-wide", "recommended-untidy")


def case(name, folder):
    """Return an unfitted selector and its data."""
    if name == "recommended-wide":
        return Case(_recommended(n_draws=3, audit=False), *wide_table())
    if name == "recommended-untidy":
        rng = np.random.default_rng(0)
        X = rng.normal(size=(120, 6))
        y = X[:, 0] ** 2 + X[:, 1] + rng.normal(size=120) / 2
        X[rng.random(X.shape) < 0.05] = np.nan
        return Case(_recommended(missing="model"), X, y)
    method, options, target, reading = STUDIES[name]
    with warnings.catch_warnings(action="ignore"):
        table = cohort(folder, target, **reading)
    return Case(method(**options), table, table.y)
