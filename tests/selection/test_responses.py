import numpy as np
import pytest
from numpy.testing import assert_array_equal

from selection.responses.encoding import encode_response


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
    pandas = pytest.importorskip("pandas")
    encoded = encode_response(pandas.Series(["b", "a"] * 3, dtype=dtype))
    assert_array_equal(encoded.values, [1, 0] * 3)
    with pytest.raises(ValueError, match="missing value in row 1"):
        encode_response(pandas.Series(["b", None, "a"], dtype=dtype))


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
    pandas = pytest.importorskip("pandas")
    encoded = encode_response(pandas.Series([4, 1, 2] * 5, dtype="category"))
    assert (encoded.kind, encoded.classes.tolist()) == ("multinomial", [1, 2, 4])
    assert_array_equal(encoded.values, [2, 0, 1] * 5)


def test_a_few_whole_numbers_are_doubted_unless_they_are_called_linear():
    assert "only the values 1, 2, 3" in encode_response([1, 2, 3] * 5).doubt
    assert encode_response([1, 2, 3] * 5, "linear").doubt is None
    assert encode_response([1, 2.5, 3] * 5).doubt is None
    assert encode_response(list(range(8)) * 5).doubt is None
