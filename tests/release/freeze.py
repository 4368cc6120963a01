"""Make the samples that hold later code to a release. Run it on the release's own commit:

    python -m tests.release.freeze tests/samples/release-0.6

The tests beside this file make the same observations on today's code, and compare.
"""

import argparse
import contextlib
import csv
import importlib
import inspect
import io
import json
import pickle
import pkgutil
import sys
import tempfile
import warnings
from functools import partial
from pathlib import Path

import numpy as np
from scipy import stats
from sklearn.linear_model import Ridge

from dvine import Bicop, DVine, JointModel, RVine, pseudo_intervals, pseudo_obs
from dvine.regression import DVineRegressor
from knockoffs import SAMPLER_NAMES, GaussianKnockoffs, diagnose, make_sampler
from selection import (
    EstimatorStatistic,
    KnockoffSelector,
    LassoStatistic,
    designs,
    detectable,
    read_table,
    validate,
)
from selection.cli import main
from selection.cli.parser import build_parser
from selection.lasso import percentile_lasso
from selection.results import write_results
from tests.release import studies

PACKAGES = ("dvine", "knockoffs", "selection")
METHODS = ("default", "classes", "calibrated", "recommended", "recommended-classes")
# In no __all__, but the manual names them or a public call returns them.
UNLISTED = {
    "dvine.inspection": ["Candidate", "EdgeReport"],
    "dvine.numerics.elementary": ["exp", "expm1", "log", "log1mexp", "log1p", "softplus"],
    "knockoffs.base": ["Sampler"],
}


def public_names():
    """Return the public names of each module that has any."""
    modules = list(PACKAGES)
    for package in PACKAGES:
        found = pkgutil.walk_packages(importlib.import_module(package).__path__, f"{package}.")
        modules += [module.name for module in found]
    listed = {name: getattr(importlib.import_module(name), "__all__", []) for name in modules}
    return {name: sorted(names) for name, names in (listed | UNLISTED).items() if names}


def parameters(function):
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def describe(item):
    """Return a function's parameters; for a class, also its own bases and members."""
    if not inspect.isclass(item):
        return {"parameters": parameters(item)} if callable(item) else {}
    ours = [base for base in item.__mro__ if base.__module__.partition(".")[0] in PACKAGES]
    names = {name for base in ours for name in vars(base) if name[0] != "_" or name == "__call__"}
    members = {name: getattr(item, name) for name in sorted(names) if not name.endswith("_request")}
    return {
        "parameters": [] if issubclass(item, Exception) else parameters(item),
        "bases": [base.__name__ for base in item.__mro__[1:]],
        "members": {k: parameters(v) if callable(v) else None for k, v in members.items()},
    }


def flags():
    """Return each command's arguments."""
    (commands,) = (a for a in build_parser()._actions if isinstance(a, argparse._SubParsersAction))
    return {
        name: {
            "/".join(a.option_strings) or a.dest: {
                "nargs": a.nargs,
                "default": a.default,
                "required": a.required,
                "choices": a.choices and list(a.choices),
            }
            for a in command._actions
        }
        for name, command in commands.choices.items()
    }


def write_table(path):
    """An invented study: 24 measurements, a 0/1 column, a constant one, and two responses."""
    rng = np.random.default_rng(0)
    X = designs.t_chain(160, 26, rho=0.5, random_state=rng).round(6)
    X[:, 24], X[:, 25] = X[:, 24] > 0.3, 1
    y = (X[:, :24:2] @ np.tile([1, -1], 6) + rng.normal(size=160) / 2).round(4)
    rows = [[f"S{i}", y[i], "ill" if y[i] > 0 else "fit", *X[i]] for i in range(160)]
    header = ["id", "y", "group", *(f"g{j}" for j in range(26))]
    path.write_text("".join(",".join(map(str, row)) + "\n" for row in [header, *rows]))


def tables(folder):
    """Return the study with each response, and a few columns of it for the samplers."""
    linear = read_table(folder / "study.csv", "y", drop=["group"])
    classes = read_table(folder / "study.csv", "group", drop=["y"])
    return linear, classes, linear.X[:60, 21:25]


def case(name, folder):
    """Return an unfitted selector and its data."""
    if name not in METHODS:
        return studies.case(name, folder)
    linear, classes, _ = tables(folder)
    quick = {"statistic": LassoStatistic(n_repeats=2), "n_draws": 4, "random_state": 2}
    unusual = {"fdr_kn": 0.15, "early_stop": False, "calibrate": True}
    recommended = partial(KnockoffSelector.recommended, n_draws=5, random_state=3)
    return {
        "default": (KnockoffSelector(random_state=1), linear, linear.y),
        "classes": (KnockoffSelector(fdr=0.3, **quick), classes, classes.y),
        "calibrated": (KnockoffSelector("mvr", **unusual, **quick), linear.X, linear.y),
        "recommended": (recommended(), linear, linear.y),
        "recommended-classes": (recommended(), classes, classes.y),
    }[name]


def fitted_selector(name, folder):
    selector, X, y = case(name, folder)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        return selector.fit(X, y)


def observe_selector(selector):
    names = ["e_values_", "e_cutoff_", "selection_frequency_", "directions_", "level_", "seed_"]
    observed = {name: np.asarray(getattr(selector, name)).tolist() for name in names}
    observed["support"] = selector.get_support(indices=True).tolist()
    observed["first_w"] = selector.statistics_[0].tolist()
    observed["q_values_"] = selector.q_values_.tolist()
    observed["feature_groups_"] = selector.feature_groups_.tolist()
    audit = selector.audit_
    observed["audit"] = None
    if audit is not None:
        stricter = audit.at(0.1)
        observed["audit"] = [audit.fdr, audit.power, stricter.fdr, audit.kn_ratio, audit.early_stop]
    return observed


def public_attributes(item):
    """Return the names that a fit or a constructor has set, which the class does not show."""
    return sorted(name for name in vars(item) if not name.startswith("_"))


def sampler_rows(selector, X):
    """Return the first rows of what a selector's own sampler takes: X, then the covariates."""
    covariates = selector.selection_.run.covariates
    columns = [np.asarray(X)] if covariates is None else [np.asarray(X), covariates.values]
    return np.hstack(columns)[:3]


def written(selector, X, suffix):
    """Return the text of a result file."""
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, "result").with_suffix(suffix)
        write_results(path, selector, X)
        return path.read_text()


def samplers(X):
    named = {name: make_sampler(name, random_state=3) for name in SAMPLER_NAMES}
    named["gaussian-copula"] = GaussianKnockoffs(copula=True, random_state=3)
    return {name: sampler.fit(X) for name, sampler in named.items()}


def mixed_table(X):
    """Return a column for each kind of margin."""
    columns = {"kernel": X[:, 0], "scipy": np.exp(X[:, 1]), "zeros": np.maximum(X[:, 2], 0)}
    return columns | {"flag": X[:, 3] > 0, "count": np.rint(np.exp(X[:, 1] + X[:, 2] / 2))}


def models(X):
    """Return a fitted model of each kind that goes beyond a continuous D-vine."""
    table = mixed_table(X)
    margins = {"scipy": stats.lognorm, "zeros": "zero-inflated", "count": stats.nbinom}
    U, left = pseudo_intervals(X)
    return {
        "regular-vine": RVine.fit(pseudo_obs(X[:, :3]), families="all"),
        "mixed-vine": DVine.fit(U, left=left),
        "joint-model": JointModel.fit(table, margins),
        "regressor": DVineRegressor().fit(X[:, 1:], X[:, 0]),
    }


def observe_model(model, X):
    """Return a regressor's predictions; for any other model, some draws and their densities."""
    if isinstance(model, DVineRegressor):
        return model.predict(X[:5, 1:], quantiles=[0.1, 0.9]).ravel().tolist()
    draws = model.simulate(5, random_state=0)
    values = np.column_stack(list(draws.values())) if isinstance(draws, dict) else draws
    return [*model.logpdf(draws), *values.ravel()]


def run_command(folder):
    """Return the cells of the default command's result file that no release may change."""
    with tempfile.TemporaryDirectory() as scratch, contextlib.redirect_stdout(io.StringIO()):
        output = Path(scratch) / "out.csv"
        options = ["--target", "y", "--drop", "group", "--seed", "1", "--output", str(output)]
        assert main(["select", str(folder / "study.csv"), *options]) == 0
        header, *rows = csv.reader(output.read_text().splitlines())
    return {"header": header, "rows": [row[:5] for row in rows]}


def freeze_studies(folder, selectors):
    """Save the samplers and the result files of the kinds of study. Return the samplers' draws."""
    draws = {}
    for name in ("adjusted", "recommended-groups", "recommended-wide"):
        sampler = selectors[name].sampler_
        sampler.save(folder / f"sampler-{name}.json")
        rows = sampler_rows(selectors[name], case(name, folder)[1])
        draws[name] = sampler.sample(rows, 4)[:, :30].tolist()
    for name in ("cox", "recommended-groups"):
        for suffix in (".csv", ".json"):
            text = written(selectors[name], case(name, folder)[1], suffix)
            (folder / f"result-{name}{suffix}").write_text(text)
    return draws


def freeze(folder):
    (folder / "pickles").mkdir(parents=True, exist_ok=True)
    write_table(folder / "study.csv")
    studies.write_cohort(folder / "cohort.csv")
    table, _, X = tables(folder)
    fitted = samplers(X)
    U = pseudo_obs(X)
    vine = DVine.fit(U)
    chosen = {name: fitted_selector(name, folder) for name in (*METHODS, *studies.NAMES)}
    printed = {
        "pair": Bicop("bb1", (0.5, 1.5), 270),
        "fitted-pair": Bicop.fit(U[:, :2], families=["tawn"]),
        "vine": vine,
        "vine-table": vine.table(),
        "edge-report": vine.inspect(U, 0, 1),
        "trace": vine.trace(U[0]),
        "diagnosis": diagnose(X, fitted["mvr"].sample(X, 0)),
        "lasso": percentile_lasso(X, table.y[:60], logistic=False, rng=0),
        "table": table.take([0, 1]),
        "cohort": case("recommended-cox", folder)[1].take([0, 1]),
        "selection": chosen["recommended"].at(0.3),
        "audit": chosen["recommended-groups"].audit_,
        "further-answers": chosen["recommended"].selection_.including(
            validate(chosen["recommended"], table, table.y, cv=2),
            detectable(chosen["recommended"], table, table.y, n_runs=20),
        ),
        "estimator-statistic": EstimatorStatistic(Ridge()),
        "unfitted-selector": KnockoffSelector("kurz", LassoStatistic(cv=3), fdr=0.1),
    }
    further = models(X)
    printed |= further
    everything = printed | {f"sampler-{name}": sampler for name, sampler in fitted.items()}
    everything |= {f"selector-{name}": selector for name, selector in chosen.items()}
    results = {
        "printed": {name: repr(item) for name, item in printed.items()},
        "draws": {name: sampler.sample(X, 4)[:8].tolist() for name, sampler in fitted.items()},
        "selectors": {name: observe_selector(selector) for name, selector in chosen.items()},
        "models": {name: observe_model(model, X) for name, model in further.items()},
        "command": run_command(folder),
        "study_draws": freeze_studies(folder, chosen),
        "attributes": {
            name: public_attributes(item)
            for name, item in everything.items()
            if name.startswith(("sampler-", "selector-"))
        },
    }
    for name, item in everything.items():
        (folder / "pickles" / f"{name}.pickle").write_bytes(pickle.dumps(item))
    for name, sampler in fitted.items():
        sampler.save(folder / f"sampler-{name}.json")
    for name in ("fitted-pair", "vine", "regular-vine", "mixed-vine", "joint-model"):
        printed[name].save(folder / f"{name}.json")
    surface = {
        f"{module}:{name}": describe(getattr(importlib.import_module(module), name))
        for module, names in public_names().items()
        for name in names
    }
    for name, content in {"surface": surface, "flags": flags(), "results": results}.items():
        lines = ",\n".join(f"{json.dumps(k)}: {json.dumps(v)}" for k, v in content.items())
        (folder / f"{name}.json").write_text(f"{{\n{lines}\n}}\n")


if __name__ == "__main__":
    freeze(Path(sys.argv[1]))
