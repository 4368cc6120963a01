"""Joint models: margins, tables in and out, and files."""

import json
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, stats

from dvine import Bicop, DVine, JointModel, RVine
from dvine.univariate.kernel import plug_in_bandwidth
from tests.dvine.cases import CORRELATION, gaussian_regular_vine


def river(n=300, seed=0):
    U = gaussian_regular_vine().simulate(n, seed)
    grades = np.array(["low", "mid", "high"])[(3 * U[:, 3]).astype(int)]
    return pd.DataFrame(
        {
            "flow": stats.gamma(3, scale=200).ppf(U[:, 0]),
            "level": stats.t(5, 2).ppf(U[:, 1]).astype("float32"),
            "visits": stats.poisson(2).ppf(U[:, 2]).astype("int16"),
            "grade": pd.Categorical(grades, ["low", "mid", "high"], ordered=True),
            "open": U[:, 4] > 0.4,
        }
    )


FRAME = river()


@pytest.fixture(scope="module")
def model():
    return JointModel.fit(FRAME, families="onepar")


def margin_of(x, wish="kernel", **options):
    return JointModel.fit({"x": x}, wish, **options).margins["x"]


def test_normal_margins_on_a_gaussian_vine_are_the_multivariate_normal():
    means = np.arange(5.0)
    sds = 1 + means
    model = JointModel(list(map(stats.norm, means, sds)), gaussian_regular_vine())
    normal = stats.multivariate_normal(means, CORRELATION * np.outer(sds, sds), seed=0)
    X = normal.rvs(5)
    assert_allclose(model.logpdf(X), normal.logpdf(X))
    assert_allclose(model.cdf(X), normal.cdf(X), atol=2e-3)
    assert_allclose(model.inverse_rosenblatt(model.rosenblatt(X)), X)


@pytest.mark.parametrize(
    ("truth", "bounds"),
    [
        (stats.t(3), None),
        (stats.lognorm(1), None),
        (stats.beta(0.7, 2), {"x": (0, 1)}),
        (stats.weibull_max(2, 5), {"x": (None, 5)}),
    ],
    ids=["free", "positive", "both bounds", "upper bound"],
)
def test_a_kernel_margin_is_a_distribution_near_the_truth(truth, bounds):
    x = truth.rvs(1000, random_state=0)
    margin = margin_of(x, bounds=bounds)
    levels = np.array([1e-6, 0.01, 0.3, 0.9, 1 - 1e-6])
    points = margin.quantile(levels)
    assert_allclose(margin.cdf(points), levels, rtol=1e-4)
    assert_allclose(truth.cdf(points), levels, atol=0.04)
    assert truth.support()[0] <= points[0] < x.min() and x.max() < points[-1] <= truth.support()[1]
    mass = integrate.quad(lambda t: np.exp(margin.logpdf(np.array(t))), *points[[1, 3]])[0]
    assert mass == pytest.approx(0.89, abs=1e-5)


def test_the_bandwidth_is_the_plug_in_rules_without_bins():
    z = np.sort(stats.gamma(4).rvs(300, random_state=0))
    scale = min(z.std(), stats.iqr(z) / 1.349)

    def functional(hermite, pilot):
        t = (z[:, None] - z) / pilot
        return np.mean(np.polyval(hermite, t) * stats.norm.pdf(t)) / pilot ** len(hermite)

    psi8 = 105 / (32 * np.pi**0.5 * scale**9)
    psi6 = functional([1, 0, -15, 0, 45, 0, -15], (11.968 / (psi8 * 300)) ** (1 / 9))
    psi4 = functional([1, 0, -6, 0, 3], (-2.394 / (psi6 * 300)) ** (1 / 7))
    expected = (2 * np.pi**0.5 * psi4 * 300) ** -0.2
    assert plug_in_bandwidth(z, np.ones(300)) == pytest.approx(expected, rel=0.01)


def test_values_on_a_bound_have_a_density():
    x = np.linspace(0, 1, 50)
    margin = margin_of(x, bounds={"x": (0, 1)})
    assert np.isfinite(margin.logpdf(x)).all() and margin.logpdf(np.array([2.0])) == -np.inf
    assert margin.quantile(np.array([0.0, 1.0])).tolist() == [0, 1]


def test_scipy_families_are_fitted_chosen_or_kept():
    x = stats.gamma(3, scale=2).rvs(500, random_state=0)
    chosen = margin_of(x, [stats.norm, stats.gamma, stats.lognorm, stats.poisson])
    assert chosen.distribution.dist.name == "gamma" and chosen.n_params == 2
    assert_allclose(chosen.distribution.args, stats.gamma.fit(x, floc=0), rtol=1e-5)
    weights = np.arange(500) % 3
    mean, _ = margin_of(x, stats.norm, weights=weights).distribution.args
    assert mean == pytest.approx(np.average(x, weights=weights), rel=1e-5)
    counts = stats.nbinom(2, 0.3).rvs(500, random_state=0)
    best = margin_of(counts, [stats.poisson, stats.nbinom]).distribution
    assert best.dist.name == "nbinom" and best.mean() == pytest.approx(counts.mean(), rel=1e-4)
    with pytest.warns(UserWarning, match="margin is far from the data in x"):
        assert margin_of(x, stats.norm(0, 1)).distribution.args == (0, 1)


@pytest.mark.parametrize("wish", ["zero-inflated", ("zero-inflated", stats.expon)])
def test_excess_zeros(wish):
    U = Bicop("gaussian", 0.7).simulate(2000, 0)
    X = {"rain": np.maximum(stats.expon.ppf(U[:, 0]) - 1.2, 0), "wind": U[:, 1]}
    with pytest.warns(UserWarning, match="heavy ties in rain.*'zero-inflated'"):
        JointModel.fit(X, families="gaussian")
    model = JointModel.fit(X, {"rain": wish}, families="gaussian")
    assert model.vine.pair_copulas[0][0].params[0] == pytest.approx(0.7, abs=0.04)
    rain = model.simulate(5000, 0)["rain"]
    assert rain.min() == 0 and np.mean(rain == 0) == pytest.approx(0.7, abs=0.03)
    assert not set(rain[rain > 0]) & set(X["rain"])


def test_zeros_in_the_middle_of_the_range():
    x = np.where(np.arange(400) % 2, 0, stats.norm.rvs(size=400, random_state=0))
    margin = margin_of(x, "zero-inflated")
    assert margin.quantile(np.array([0.4, 0.6])).tolist() == [0, 0]
    assert_allclose(margin.cdf(margin.quantile(np.array([0.1, 0.9]))), [0.1, 0.9], rtol=1e-5)


def test_many_whole_numbers_are_smoothed_and_stay_whole():
    ages = stats.norm(50, 12).rvs(300, random_state=0).astype(int)
    model = JointModel.fit({"age": ages})
    drawn = model.simulate(5000, 0)["age"]
    assert drawn.dtype == ages.dtype and set(drawn) - set(ages)
    assert model.pdf({"age": np.arange(300)}).sum() == pytest.approx(1, abs=1e-5)
    assert set(JointModel.fit({"age": ages}, discrete=["age"]).simulate(500, 0)["age"]) <= set(ages)


def test_whole_amounts_with_excess_zeros_stay_whole_and_can_be_new():
    rng = np.random.default_rng(0)
    x = np.where(rng.random(1000) < 0.4, 0, rng.lognormal(5, 1, 1000)).astype(int)
    for wish in ("kernel", "zero-inflated", ("zero-inflated", stats.lognorm)):
        model = JointModel.fit({"x": x[:500]}, {} if wish == "kernel" else {"x": wish})
        draws = model.simulate(20_000, 0)["x"]
        assert draws.dtype == x.dtype
        assert np.mean(draws == 0) == pytest.approx(np.mean(x[:500] == 0), abs=0.015)
        assert np.isfinite(model.logpdf({"x": x[500:]})).all()
    assert JointModel.fit({"x": x}, {"x": "empirical"}).simulate(5, 0)["x"].dtype == x.dtype


@pytest.mark.parametrize("gap", [100, 1000])
def test_a_distant_cluster_is_not_smeared(gap):
    x = np.random.default_rng(0).normal(size=500) + gap * (np.arange(500) < 100)
    upper = margin_of(x).quantile(np.linspace(0.8, 1, 1002)[1:-1])
    assert upper.std() == pytest.approx(x[:100].std(), rel=0.2)


def test_an_integer_is_a_label_before_it_is_a_place():
    named = FRAME[["flow", "level", "visits"]].astype(float)
    numbered = named.set_axis([2, 0, 1], axis=1)
    options = {"families": "frank", "structure": "dvine"}
    expected = JointModel.fit(named, discrete=["visits"], first=["level"], **options)
    model = JointModel.fit(numbered, discrete=[1], first=[0], **options)
    assert model.vine.order == expected.vine.order
    assert_allclose(model.logpdf(numbered[[0, 1, 2]]), expected.logpdf(named))
    found = model.quantile(2, [0.9], given=numbered[[0, 1]][:3])
    assert_allclose(found, expected.quantile("flow", [0.9], given=named[:3]))


def test_a_structure_is_lent_by_name():
    named = FRAME[["flow", "level", "visits"]]
    model = JointModel.fit(named, families="frank", trunc_lvl=1)
    for columns in (["level", "flow", "visits"], ["visits", "flow", "level"]):
        again = JointModel.fit(named[columns], families="frank", structure=model.vine)
        assert again.loglik(named) == pytest.approx(model.loglik(named))
    with pytest.raises(ValueError, match="the structure has flow, level"):
        JointModel.fit(FRAME[["flow", "level", "open"]], structure=model.vine)


def test_discrete_values_need_not_be_whole():
    values = [0, 0.5, 1]
    halves = stats.rv_discrete(values=(values, [0.2, 0.3, 0.5]))()
    model = JointModel({"k": halves, "x": stats.norm()}, DVine([[Bicop("gaussian", 0.7)]]))
    masses = np.exp(model.conditional_logpdf("k", [values], given={"x": 1.5}))
    assert masses.sum() == pytest.approx(1)
    tenths = JointModel.fit({"k": np.float32([0.1, 0.2, 0.2, 0.2])}, discrete=["k"])
    assert tenths.pdf({"k": 0.1}) == pytest.approx(0.25)


def test_an_empirical_margin_stays_in_range_and_has_no_density():
    model = JointModel.fit(FRAME[["flow", "level"]], "empirical", families="gaussian")
    assert model.simulate(2000, 0).flow.between(FRAME.flow.min(), FRAME.flow.max()).all()
    with pytest.raises(ValueError, match="no density"):
        model.logpdf(FRAME[["flow", "level"]])


def test_synthetic_rows_keep_the_dependence(model):
    def spearman(frame):
        return frame.assign(grade=frame.grade.cat.codes).corr("spearman")

    assert_allclose(spearman(model.simulate(4000, 0)), spearman(FRAME), atol=0.1)


TABLES = {
    "pandas": lambda: FRAME,
    "nullable": lambda: FRAME.convert_dtypes().mask(np.eye(300, 5, dtype=bool)),
    "text": lambda: FRAME.assign(open=np.where(FRAME.open, "yes", "no")),
    "numbered": lambda: FRAME.set_axis([4, 3, 2, 1, 0], axis=1),
    "polars": lambda: pl.from_pandas(FRAME).cast({"grade": pl.Enum(["low", "mid", "high"])}),
    "pyarrow": lambda: pa.Table.from_pandas(FRAME).replace_schema_metadata(),
}


@pytest.mark.parametrize("name", TABLES)
def test_names_and_types_come_back_also_from_a_file(name):
    table = TABLES[name]()
    fitted = JointModel.fit(table, families="gaussian", trunc_lvl=1)
    for model in (JointModel.from_json(fitted.to_json()), pickle.loads(pickle.dumps(fitted))):
        drawn = model.simulate(20, 0)
        assert type(drawn) is type(table) and drawn.equals(fitted.simulate(20, 0))
        if isinstance(table, pd.DataFrame):
            assert drawn.dtypes.equals(table.dtypes)
        else:
            assert drawn.schema == table.schema
        assert_array_equal(model.logpdf(drawn), fitted.logpdf(drawn))


def test_an_array_comes_back_as_one():
    X = FRAME[["flow", "visits"]].to_numpy(float)
    model = JointModel.fit(X, discrete=[1], structure="dvine")
    drawn = model.simulate(50, 0, given={1: 3})
    assert isinstance(model.vine, DVine) and drawn.shape == (50, 2) and (drawn[:, 1] == 3).all()


def test_conditions_are_in_the_tables_units(model):
    assert isinstance(model.vine, RVine)
    for given in ({"flow": 800}, {"grade": "high"}):
        drawn = model.simulate(500, 0, given=given)
        ((name, value),) = given.items()
        assert (drawn[name] == value).all()
    rows = FRAME[:6]
    levels = model.quantile("level", [0.5, 0.99], given=rows[rows.columns[::-1]])
    assert_allclose(
        model.conditional_cdf("level", levels, given=rows), [[0.5, 0.99]] * 6, atol=1e-5
    )
    assert set(model.quantile("grade", [0.01, 0.99], given=rows).ravel()) <= {"low", "mid", "high"}
    assert_allclose(model.logpdf(rows.iloc[2]), model.logpdf(rows)[2:3])
    with pytest.warns(UserWarning, match="'flow' has no probability at -5"):
        model.simulate(1, given={"flow": -5})


def test_rows_that_the_margins_rule_out_have_no_density(model):
    assert model.logpdf(FRAME[:1].assign(visits=99)) == model.logpdf(FRAME[:1].assign(flow=-1.0))
    assert model.pdf(FRAME[:1].assign(visits=99)) == 0


def damaged(model, path, value):
    saved = part = json.loads(model.to_json())
    for key in path[:-1]:
        part = part[key]
    part[path[-1]] = value
    return JointModel.from_json(json.dumps(saved))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda m: JointModel.fit(FRAME.astype({"grade": str})), "'grade' has categories without"),
        (lambda m: JointModel.fit(FRAME.assign(day=pd.Timestamp(0))), "'day' holds neither"),
        (lambda m: JointModel.fit(FRAME.assign(flow=np.nan)), "'flow': it has no values"),
        (lambda m: JointModel.fit(FRAME.assign(flow=np.inf)), "'flow' contains infinity"),
        (lambda m: JointModel.fit(FRAME, "kde"), "'flow': its margin must be 'kernel'"),
        (lambda m: JointModel.fit(FRAME, {"grade": "kernel"}), "must be 'discrete'"),
        (lambda m: JointModel.fit(FRAME, {"level": stats.expon()}), "impossible under expon"),
        (lambda m: JointModel.fit(FRAME, {"flow": stats.poisson}), "do not suit poisson"),
        (lambda m: JointModel.fit(FRAME, discrete="visits"), r"write \['visits'\]"),
        (lambda m: JointModel.fit(FRAME, discrete=["x"]), "no variables called 'x'"),
        (lambda m: JointModel.fit(FRAME, bounds={"flow": (0, 1)}), "beyond its bounds"),
        (lambda m: JointModel.fit(FRAME, bounds=(0, 1)), "bounds must be a dict"),
        (lambda m: JointModel.fit(FRAME, stats.norm, bounds={0: (0, None)}), "only a kernel"),
        (lambda m: JointModel.fit(FRAME, {"flow": stats.norm}, ["flow"]), "its margin is not"),
        (lambda m: JointModel.fit(FRAME, discrete=[True, False]), "not as True and False"),
        (lambda m: JointModel.fit(FRAME, names=list("abcde")), "takes no names="),
        (lambda m: JointModel.fit({"t": 2**60 + np.arange(9)}), "too large to tell apart"),
        (lambda m: JointModel.fit(FRAME, structure="path"), "'canonical', 'dvine'"),
        (lambda m: JointModel([stats.norm] * 5, m.vine), "with its parameters"),
        (lambda m: m.logpdf(FRAME.drop(columns="open")), "no value for open"),
        (lambda m: m.logpdf(FRAME.assign(flow=np.nan)), "gap in column 'flow', row 0"),
        (lambda m: m.simulate(3, given={"grade": "top"}), "no level 'top'"),
        (lambda m: m.simulate(3, given={"flow": [1, 2]}), "one value for each variable, or 3"),
        (lambda m: damaged(m, ["margins", 0, "bandwidth"], 0), "width that is not positive"),
        (lambda m: damaged(m, ["margins", 0, "kind"], "x"), "no margin 'x'"),
        (lambda m: damaged(m, ["margins"], []), "one margin for each column"),
        (lambda m: damaged(m, ["table", "library"], "os"), "unknown kind"),
    ],
)
def test_errors_name_their_cause(model, call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call(model)


ALONE = """
import sys, threading
for name in "sklearn joblib threadpoolctl tqdm numba pandas matplotlib".split():
    sys.modules[name] = None
def refuse(*args):
    raise SystemExit("A thread was started.")
threading.Thread.start = refuse
import numpy as np
from dvine import DVine, JointModel, pseudo_obs
X = np.random.default_rng(0).gamma(2, size=(300, 3)).cumsum(axis=1)
vine = DVine.fit(pseudo_obs(X), n_jobs=1)
vine.bic(vine.simulate(1000, n_jobs=1)), vine.cdf([0.5] * 3), DVine.fit(pseudo_obs(X))
X[:, 0] = X[:, 0].round()
model = JointModel.fit(X, discrete=[0], families="onepar", n_jobs=1)
print(model.logpdf(model.simulate(7, n_jobs=1)).shape, "multiprocessing.popen_fork" in sys.modules)
"""


def test_numpy_and_scipy_are_enough():
    root = Path(__file__).parents[2]
    assert subprocess.check_output([sys.executable, "-c", ALONE], cwd=root) == b"(7,) False\n"


def test_one_job_starts_no_thread(monkeypatch):
    def refuse(*args):
        raise AssertionError("A helper was asked for.")

    monkeypatch.setattr("dvine.numerics.threads._pool", refuse)
    X = gaussian_regular_vine().simulate(3000, 0, n_jobs=1)
    for structure in ("regular", "dvine"):
        model = JointModel.fit(X, structure=structure, families="onepar", n_jobs=1)
        assert np.isfinite(model.bic(model.simulate(3000, 0, n_jobs=1)) + model.cdf(X[:2])).all()
        assert model.vine.inspect(X, 0, 1).candidates
