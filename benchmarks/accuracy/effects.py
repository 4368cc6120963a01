"""Our estimates and intervals beside statsmodels' and those of R's survival and ordinal.

    python -m benchmarks.accuracy.effects --data DIR
    python -m benchmarks.accuracy.effects --record tests/selection/analyses/peer_effects.json

The second form writes the peers' values for the simulated studies, which the tests then hold us to.
"""

import argparse
import json
import subprocess
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks import runner
from dvine.common.arrays import Array
from selection import associations, read_table
from selection.analyses.refit import refit
from selection.analyses.terms import terms_of
from selection.study.reading import Study, read_study
from selection.study.sides import Sides
from tests.selection.analyses import studies

# statsmodels has ordered classes too, but with numerical derivatives, good to five digits.
IN_R = {
    "cox": """
control <- survival::coxph.control(eps = 1e-13, toler.chol = 1e-14)
fit <- survival::coxph(survival::Surv(y[, 1], y[, 2]) ~ X, ties = "breslow", control = control)
result <- cbind(coef(fit), confint(fit))
""",
    "ordinal": """
Z <- scale(X)
fit <- ordinal::clm(factor(y) ~ Z, control = list(gradTol = 1e-11))
result <- tail(cbind(coef(fit), confint(fit, type = "Wald")), ncol(X)) / attr(Z, "scaled:scale")
""",
}


def by_r(columns: Array, y: Array, kind: str) -> Array:
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(Path(folder, "X"), columns)
        np.savetxt(Path(folder, "y"), y)
        reading = "".join(f'{name} <- as.matrix(read.table("{name}"))\n' for name in "Xy")
        writing = 'writeBin(as.double(t(result)), "result")'
        Path(folder, "fit.R").write_text(reading + IN_R[kind] + writing)
        subprocess.run(["Rscript", "--vanilla", "fit.R"], cwd=folder, check=True)
        return np.fromfile(Path(folder, "result")).reshape(-1, 3)


def by_peer(columns: Array, y: Array, kind: str) -> Array:
    """Return a row of estimate, lower and upper for each effect of each column."""
    import statsmodels.api as sm
    from scipy.stats import chi2, norm

    if kind in IN_R:
        return np.exp(by_r(columns, y, kind))
    design = sm.add_constant(columns)
    if kind == "multinomial":
        fit = sm.MNLogit(y, design).fit(disp=False, tol=1e-13)
        margin = norm.ppf(0.975) * fit.bse[1:].ravel()
        return np.exp(fit.params[1:].reshape(-1, 1) + np.outer(margin, [0, -1, 1]))
    if kind == "linear":
        fit = sm.OLS(y, design).fit()
        return np.column_stack([fit.params, fit.conf_int()])[1:]
    model = sm.GLM(
        y, design, sm.families.Poisson() if kind == "poisson" else sm.families.Binomial()
    )
    fit = model.fit(tol=1e-14)
    if kind == "poisson" and chi2.sf(fit.pearson_chi2, fit.df_resid) < 0.05:
        fit = model.fit(tol=1e-14, scale="X2")
    return np.exp(np.column_stack([fit.params, fit.conf_int()])[1:])


def peer_values(study: Study) -> dict[str, Array]:
    """Fit all the variables together, and each one of a single effect alone."""
    terms = terms_of(study, study.hypotheses.tested)
    y = study.response.values
    kind = study.response.kind
    joint = by_peer(np.hstack([terms.values, study.covariates.values]), y, kind)
    marginal = np.full(study.table.shape[1], np.nan)
    for j in np.flatnonzero(np.bincount(terms.owner) == 1) if kind != "multinomial" else ():
        columns = np.hstack([terms.values[:, terms.owner == j], study.covariates.values])
        marginal[j] = by_peer(columns, y, kind)[0, 0]
    return {"joint": joint, "marginal": marginal}


def cases(data: Path | None) -> Iterator[tuple[str, Any, Any, Any, str]]:
    for name in studies.RESPONSES:
        yield name, *studies.study(name)
    if data is not None:
        options: dict[str, Any] = {"adjust": ["age", "sex"], "missing": "drop-rows"}
        pbc = read_table(data / "pbc.csv", "time", event="status", positive="2", **options)
        yield "pbc.csv: survival", pbc, pbc.y, None, "cox"
        for target, kind in (("hepato", "logistic"), ("albumin", "linear"), ("stage", "ordinal")):
            pbc = read_table(
                data / "pbc.csv", target, drop=["time", "status", "ascites"], **options
            )
            yield f"pbc.csv: {target}", pbc, pbc.y, None, kind


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--data", type=Path, metavar="DIR", help="the folder of pbc.csv")
    parser.add_argument("--record", type=Path, metavar="FILE")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    rows = [["Study", "Refit, with its intervals", "Marginal estimates"]]
    record = {}
    for name, X, y, covariates, kind in cases(options.data):
        study = read_study(X, y, kind, Sides(covariates))
        peer = peer_values(study)
        effects = refit(study, study.hypotheses.tested, study.hypotheses.tested[:0])
        parts = filter(None, (effects, effects.covariates))
        joint = np.vstack([np.column_stack([e.estimate, e.lower, e.upper]) for e in parts])
        marginal = associations(X, y, covariates=covariates, response=kind).estimate
        gaps = [np.abs(joint / peer["joint"] - 1), np.abs(marginal / peer["marginal"] - 1)]
        rows.append([name, *(f"{np.nanmax(gap):.0e}".replace("nan", "") for gap in gaps)])
        if name in studies.RESPONSES:
            record[name] = {key: np.where(np.isnan(v), None, v).tolist() for key, v in peer.items()}
    print(runner.markdown(rows))
    if options.record is not None:
        options.record.write_text(json.dumps(record) + "\n")


if __name__ == "__main__":
    main()
