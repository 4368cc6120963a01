import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from selection.responses.encoding import encode_response
from selection.responses.registry import response_family
from selection.responses.regression import regress
from selection.values.events import names_a_status, names_a_time


@pytest.mark.parametrize(
    "pair", [(0, 1), (-1.0, 2.5), (False, True), ("normal", "tumour"), (b"a", b"b")]
)
@pytest.mark.parametrize("form", [list, np.array, lambda y: np.array(y)[:, None]])
def test_two_values_are_classes_with_the_larger_positive(pair, form):
    encoded = encode_response(form([pair[1], pair[0]] * 3))
    assert (encoded.kind, tuple(encoded.classes)) == ("logistic", pair)
    assert encoded.values.dtype == np.float64
    assert_array_equal(encoded.values, [1, 0] * 3)


@pytest.mark.parametrize(("y", "response"), [([3, 1, 2], "auto"), ([5, 7, 7], "linear")])
def test_numbers_stay_as_they_are(y, response):
    encoded = encode_response(np.array(y, dtype=object), response)
    assert (encoded.kind, encoded.classes) == ("linear", None)
    assert_array_equal(encoded.values, y)


@pytest.mark.parametrize("dtype", ["string", "category", "object"])
def test_series(dtype):
    encoded = encode_response(pd.Series(["b", "a"] * 3, dtype=dtype))
    assert_array_equal(encoded.values, [1, 0] * 3)
    with pytest.raises(ValueError, match="missing value in row 1"):
        encode_response(pd.Series(["b", None, "a"], dtype=dtype))


@pytest.mark.parametrize(
    ("y", "response", "message"),
    [
        ([0.1] * 9, "auto", "y is constant"),
        ([1, 1] + [0] * 48, "auto", "Class 1 of y has only 2 of the 50 rows"),
        (list("abc") * 5, "logistic", r"3 classes \('a', 'b', 'c'\)"),
        (range(9), "logistic", r"9 classes \(0, 1, 2, 3, 4 and 4 more\)"),
        (list("ab") * 5, "linear", "must be numbers"),
        ([1, 2, np.nan], "auto", "NaN in row 2"),
        (np.ma.masked_equal([1, -999, 3], -999), "auto", "NaN in row 1"),
        (np.ma.masked_equal(["a", "?", "b"], "?"), "auto", "missing value in row 1"),
        ([1, -np.inf, 3], "auto", "infinity in row 1"),
        (["a", np.nan] * 5, "auto", "missing value in row 1"),
        ([1.0, None, 2.0], "auto", "missing value in row 1"),
        ([1.5, 2.5, "high"], "auto", "row 2 is 'high'"),
        ([1j, 2j, 3j], "auto", "real numbers"),
        (np.eye(3), "auto", "one column"),
        ([], "auto", "one column"),
        (None, "auto", "y is None"),
        ([1, 2, 3], "gamma", "response must be"),
    ],
)
def test_bad_responses_are_named(y, response, message):
    with pytest.raises(ValueError, match=message):
        encode_response(y, response)


def test_numbered_categories_are_classes():
    encoded = encode_response(pd.Series([4, 1, 2] * 5, dtype="category"))
    assert (encoded.kind, encoded.classes.tolist()) == ("multinomial", [1, 2, 4])
    assert_array_equal(encoded.values, [2, 0, 1] * 5)


def test_a_few_whole_numbers_are_doubted_unless_they_are_called_linear():
    assert "only the values 1, 2, 3" in encode_response([1, 2, 3] * 5).warning
    assert encode_response([1, 2, 3] * 5, "linear").warning is None
    assert encode_response([1, 2.5, 3] * 5).warning is None
    assert encode_response(list(range(8)) * 5).warning is None


def test_a_stray_code_is_named():
    assert "If 9 is a typing error" in encode_response([0, 1] * 20 + [9, 9]).warning
    assert "slip" not in encode_response([0, 1, 2] * 20).warning


TIMES, DIED = np.array([0.0, 3, 3, 5, 8, 13, 21]), np.array([1, 1, 0, 1, 1, 0, 1])


@pytest.mark.parametrize(
    "y",
    [
        np.column_stack([TIMES, DIED]),
        np.rec.fromarrays([DIED == 1, TIMES], names="status,days"),
        np.rec.fromarrays([TIMES, DIED], names="days,status"),
        pd.DataFrame({"t": TIMES, "e": np.where(DIED, "1:DECEASED", "0:LIVING")}),
        pd.DataFrame({"t": TIMES, "e": pd.Categorical(np.where(DIED, "Dead", "alive"))}),
        pl.DataFrame({"t": TIMES, "e": DIED == 1}),
    ],
)
def test_times_and_events_in_any_form(y):
    encoded = encode_response(y)
    assert encoded.kind == "cox"
    assert_array_equal(encoded.values, np.column_stack([TIMES, DIED]))


@pytest.mark.parametrize(
    ("y", "response", "message"),
    [
        (np.column_stack([DIED + 1, TIMES]), "cox", "the time and then the event"),
        (np.column_stack([TIMES, DIED + 1]), "cox", "which of 1.0, 2.0 means an event"),
        (np.column_stack([TIMES - 1, DIED]), "cox", "row 0 of y is negative"),
        (np.column_stack([TIMES, 1 - DIED]), "cox", "only 2 events"),
        (np.column_stack([TIMES, DIED]), "linear", "must be one column"),
        (np.column_stack([1 - DIED, DIED]), "auto", "Classes go in one column"),
        (TIMES, "cox", "must be two columns"),
        (TIMES / 2, "poisson", "row 1 is 1.5"),
        (-TIMES, "poisson", "row 1 is -3"),
        ([0] * 20 + [3, 1], "poisson", "Only 2 of the counts"),
        (list("aaabbbc"), "auto", "Class 'c' of y has only 1"),
    ],
)
def test_bad_times_counts_and_classes_are_named(y, response, message):
    with pytest.raises(ValueError, match=message):
        encode_response(y, response)


@pytest.mark.parametrize(
    ("name", "is_time", "is_status"),
    [
        ("OS_MONTHS", True, False),
        ("futime", True, False),
        ("Pat_Died", False, True),
        ("vital.status", False, True),
        ("status", False, True),
        ("smoking_status", False, False),
        ("dose", False, False),
    ],
)
def test_names_of_times_and_statuses(name, is_time, is_status):
    assert (names_a_time(name), names_a_status(name)) == (is_time, is_status)


def refitted(response, x, y, rng):
    """Fit one column, simulate from that fit, and fit again."""
    family = response_family(response)
    fit = regress(x, y, family)
    drawn = family.simulate(y, fit.predictor, 1, rng)
    assert_allclose(regress(x, drawn, family).coef[1], fit.coef[1], atol=0.15)
    assert not np.array_equal(drawn, y)
    return drawn, fit


def test_simulated_times_have_the_effect_the_times_and_the_censoring_of_y():
    rng = np.random.default_rng(0)
    x, ends = rng.normal(size=(4000, 1)), rng.uniform(0, 2, 4000)
    times = rng.weibull(1.5, 4000) * np.exp(-x[:, 0] / 1.5)
    y = np.column_stack([np.minimum(times, ends), times <= ends])
    drawn, fit = refitted("cox", x, y, rng)
    assert fit.coef[1] == pytest.approx(1, abs=0.1)
    assert_allclose(drawn.mean(axis=0), y.mean(axis=0), atol=0.03)


@pytest.mark.parametrize("dispersion", [1e-9, 0.5])
def test_simulated_counts_are_as_dispersed_as_y(dispersion):
    rng = np.random.default_rng(0)
    x = rng.normal(size=(4000, 1))
    mean = np.exp(2 + x[:, 0] / 2)
    y = 1.0 * rng.poisson(mean * rng.gamma(1 / dispersion, dispersion, 4000))
    drawn, _ = refitted("poisson", x, y, rng)
    assert np.mean(((drawn - mean) ** 2 - mean) / mean**2) == pytest.approx(dispersion, abs=0.08)


def test_simulated_classes_keep_their_sizes_and_effects():
    rng = np.random.default_rng(0)
    x = rng.normal(size=(4000, 1))
    y = 1.0 * np.argmax(x * [1, 0, -1] + [1, 0, -1] + rng.gumbel(size=(4000, 3)), axis=1)
    assert_array_equal(np.sort(refitted("multinomial", x, y, rng)[0]), np.sort(y))


def test_a_column_that_may_mark_the_censored_is_doubted():
    for name, labels, doubted in [
        ("censored", DIED == 1, True),
        ("alive", np.where(DIED, "Yes", "No"), True),
        ("alive", np.where(DIED, "dead", "alive"), False),
        ("died", 1.0 * DIED, False),
    ]:
        assert bool(encode_response(pd.DataFrame({"t": TIMES, name: labels})).warning) == doubted


def test_intervals_are_classes():
    assert len(encode_response(pd.qcut(pd.Series(range(15)), 3)).classes) == 3


@pytest.mark.parametrize("response", ["linear", "poisson"])
def test_two_wild_values_are_named(response):
    y, family = np.arange(60.0) % 7, response_family(response)
    assert family.explain_empty_selection(y) is None
    assert "999 or 998" in family.explain_empty_selection(np.r_[y, 998, 999])
