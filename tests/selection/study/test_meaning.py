"""What y and the side columns mean in Python, and that none of it is lost on the way."""

import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import cross_validate, train_test_split
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

from selection.responses.encoding import encode_response
from selection.study.reading import read_study
from selection.study.sides import Sides
from selection.tables import Table
from tests.selection.simple_parts import quick_selector

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

N = 120
RNG = np.random.default_rng(0)
X = pd.DataFrame(RNG.normal(size=(N, 6))).add_prefix("m")
Y = RNG.normal(size=N)
TIME = RNG.exponential(400, N).round() + 2
DIED = RNG.permutation(N) < 70
SURVIVAL = np.column_stack([TIME, DIED])
THREE = RNG.permutation(N) % 3
PAIRS = np.arange(N) // 2
TISSUE = np.arange(N) % 2


def study_of(table, y, kind="auto", missing="error", **sides):
    return read_study(table, y, kind, Sides(**sides), missing=missing)


@pytest.mark.parametrize("width", [0, 300])
@pytest.mark.parametrize(
    ("y", "column", "how"),
    [
        (Y, np.exp(3 * Y), "function of the response"),
        (Y, Y**2, "function of the response"),
        (Y, Y > 0, "function of the response"),
        (DIED, DIED ^ (np.arange(N) == 5), "function of the response"),
        (np.array(list("abc"))[THREE], THREE == 1, "function of the response"),
        (DIED, np.where(DIED, np.array(list("acf"))[THREE], np.array(list("bde"))[THREE]), "det"),
        (SURVIVAL, np.where(DIED, "dead", "alive"), "function of the event"),
        (SURVIVAL, (TIME / 30).round(), "function of the time"),
        (SURVIVAL, DIED & (TIME < 300), "function of the time and the event"),
        (SURVIVAL, np.where(DIED, Y, np.nan), "gaps that follow from the event"),
    ],
)
def test_a_variable_that_repeats_the_response_is_named(y, column, how, width):
    noise = pd.DataFrame(np.random.default_rng(1).normal(size=(N, width))).add_prefix("g")
    with pytest.warns(UserWarning, match=f"among the variables: 'leak' [^;]*{how}[^;]*$"):
        study_of(X.join(noise).assign(leak=column), y, missing="model")


def test_strong_markers_and_rare_mutations_are_no_copies():
    study_of(X.assign(separates=Y + 10 * DIED), DIED)
    study_of(X.assign(strong=Y + X.m0 / 3, rare=Y.max() == Y), Y)
    study_of(X.assign(STAT3=THREE > 0, age=50 + 5 * Y), SURVIVAL)


def test_the_event_may_come_first_and_the_times_may_be_durations():
    durations = pd.to_timedelta(TIME, unit="D")
    for columns in (
        {"status": DIED, "time": TIME},
        {"status": np.where(DIED, "dead", "alive"), "time": durations},
        {"time": durations, "status": DIED.astype(int)},
    ):
        assert_array_equal(encode_response(pd.DataFrame(columns)).values, SURVIVAL)


def test_a_frames_follow_up_is_checked_as_a_files_is():
    with pytest.warns(UserWarning, match="CNSR is 0 for an event"):
        study_of(X, pd.DataFrame({"AVAL": TIME, "CNSR": 1 - DIED}))
    with pytest.warns(UserWarning, match="--target os_days --event status"):
        study_of(X.assign(os_days=TIME), pd.Series(DIED, name="status"))
    stop = TIME.reshape(-1, 2).cumsum(axis=1).ravel()
    with pytest.raises(ValueError, match="a start and a stop"):
        study_of(X.assign(start=stop - TIME), np.column_stack([stop, DIED]))
    with pytest.warns(UserWarning, match="Delayed entry"):
        study_of(X.assign(entry=TIME * RNG.random(N)), SURVIVAL)


@pytest.mark.parametrize("order", [["low", "high"], ["low", "mid", "high"], [3, 1, 2]])
@pytest.mark.parametrize("subjects", [None, PAIRS])
def test_an_ordered_category_keeps_its_order(order, subjects):
    codes = np.repeat(THREE[: N // 2] % len(order), 2)
    y = pd.Series(pd.Categorical.from_codes(codes, order, ordered=True))
    response = study_of(X, y, subjects=subjects).response
    assert response.kind == ("ordinal" if len(order) > 2 else "logistic")
    assert response.classes.tolist() == order
    assert_array_equal(response.values, codes if subjects is None else codes[::2])


def test_ordinal_text_without_an_order_gets_a_warning():
    with pytest.warns(UserWarning, match="alphabetical order: high < low < mid"):
        study_of(X, np.array(["low", "mid", "high"])[THREE], "ordinal")


def test_an_exposure_is_checked_and_one_that_is_not_named_gets_a_warning():
    study = study_of(X, THREE, exposure=TIME)
    assert study.covariates.names == ("log(exposure)",)
    assert_allclose(study.covariates.values[:, 0], np.log(TIME))
    with pytest.raises(ValueError, match="must be positive, but row 0 is 0"):
        study_of(X, THREE, exposure=np.arange(N))
    with pytest.raises(ValueError, match="An exposure is for counts"):
        study_of(X, THREE, "linear", exposure=TIME)
    with pytest.warns(UserWarning, match="--exposure person_years"):
        study_of(X, THREE, "poisson", covariates=pd.Series(TIME, name="person_years"))
    study_of(X, THREE, "poisson", covariates=pd.Series(np.log(TIME), name="log_person_years"))


def test_a_covariate_that_numbers_the_pairs_is_a_factor_or_gets_a_warning():
    for name in ("patient", "pair_no", "tumourID"):
        assert (
            len(study_of(X, TISSUE, covariates=pd.Series(PAIRS, name=name)).covariates.names) == 59
        )
    with pytest.warns(UserWarning, match="straight line, but its 60 whole numbers look like IDs"):
        study_of(X, TISSUE, covariates=PAIRS)
    ages = pd.Series((50 + 5 * Y).round(), name="patient_age")
    assert study_of(X, TISSUE, covariates=ages).covariates.names == ("patient_age",)


def test_averaging_names_the_paired_way_and_what_it_loses():
    with pytest.raises(ValueError, match="--adjust in place of --subject"):
        study_of(X, TISSUE, subjects=PAIRS)
    with pytest.raises(ValueError, match="one row per subject"):
        study_of(X, SURVIVAL, subjects=PAIRS)
    with pytest.warns(UserWarning, match=r"9\d% of the response's variance is within subjects"):
        study_of(X, Y + 6 * TISSUE, subjects=PAIRS)
    study_of(X, Y + PAIRS, subjects=PAIRS)


@pytest.mark.parametrize(
    ("first", "others", "message", "taken_as"),
    [(1e9, Y, "'z' has the value 1e.09", Y[1:].max()), ("x", np.where(DIED, "b", "a"), "of x", 1)],
)
def test_a_covariate_that_rests_on_one_row_gets_one_warning(first, others, message, taken_as):
    with pytest.warns(UserWarning, match=message) as caught:
        study = study_of(X, TISSUE, covariates=pd.DataFrame({"z": [first, *others[1:]]}))
    assert len(caught) == 1 and study.covariates.values[0].tolist() == [taken_as]


def full_table():
    return Table(
        np.column_stack([X, THREE]),
        (*X.columns, "site"),
        y=Y + X.m0.to_numpy(),
        ids=tuple(f"S{i}" for i in range(N)),
        levels=(*[()] * 6, ("A", "B", "C")),
        covariates=Table(TIME[:, None], ("dose",)),
    )


def test_a_split_takes_the_rows_with_all_that_belongs_to_them():
    table = full_table()
    gaps = table.X > 1
    table = replace(table, subjects=tuple(map(str, PAIRS)), exposure=table.covariates, gaps=gaps)
    part, _, rows, _ = train_test_split(table, np.arange(N), random_state=0)
    assert part.levels == table.levels and part.ids == tuple(f"S{i}" for i in rows)
    assert part.subjects == tuple(map(str, PAIRS[rows]))
    for taken, whole in (
        (part.X, table.X),
        (part.y, table.y),
        (part.gaps, gaps),
        (part.covariates.X[:, 0], TIME),
        (part.exposure.X[:, 0], TIME),
    ):
        assert_array_equal(taken, whole[rows])


def test_cross_validation_adjusts_in_every_fold():
    table = full_table()
    y = X.sum(axis=1) + Y / 5
    pipeline = make_pipeline(quick_selector(n_draws=1, fdr=0.8), "passthrough")
    options = {"scoring": lambda *_: 0, "return_estimator": True, "error_score": "raise"}
    for fitted in cross_validate(pipeline, table, y, cv=2, **options)["estimator"]:
        notes = " ".join(fitted[0].selection_.run.notes)
        assert "Adjusted for dose." in notes and "one variable: site." in notes
        assert len(fitted.transform(table)) == N


@pytest.mark.parametrize("step", [StandardScaler(), FunctionTransformer(np.abs)])
def test_a_transformer_may_not_strip_a_table(step):
    table = full_table()
    with pytest.raises(ValueError, match="lose its covariates and factors"):
        make_pipeline(step, quick_selector()).fit(table, table.y)
    assert step.fit_transform(Table(table.X, table.columns)).shape == table.shape
    assert LinearRegression().fit(table, table.y).n_features_in_ == 7


def test_a_table_that_was_pickled_without_the_newer_fields_works():
    table = full_table()
    del table.__dict__["order"], table.__dict__["exposure"]
    old = pickle.loads(pickle.dumps(table))
    assert study_of(old[:60], old.y[:60]).covariates.names == ("dose",)
