"""Tables of other libraries, and our own, keep their names, their types and their gaps."""

import warnings

import numpy as np
import pytest

from dvine import DVine, pseudo_intervals, pseudo_obs
from knockoffs import diagnose, make_sampler
from selection.tables import Table
from tests.selection.simple_parts import linear_data, plain_selector, quick_selector

X, y = linear_data(p=12)
NAMES = tuple("abcdefghijkl")


@pytest.fixture(params=["own", "table", "record_batch"])
def table_of(request):
    if request.param == "own":
        return lambda values, names=NAMES: Table(values, names)
    make = getattr(pytest.importorskip("pyarrow"), request.param)
    return lambda values, names=NAMES: make(dict(zip(names, values.T, strict=True)))


def test_vines_and_samplers_learn_the_names(table_of):
    assert DVine.fit(table_of(pseudo_obs(table_of(X))), families="gaussian").names == NAMES
    sampler = make_sampler("mvr").fit(table_of(X))
    assert tuple(sampler.feature_names_in_) == NAMES
    assert diagnose(table_of(X), sampler.sample(table_of(X)), n_swaps=1).names == NAMES


def test_the_selector_learns_the_names_and_checks_them(table_of):
    selector, unnamed = (plain_selector(fdr=0.5).fit(own, y) for own in (table_of(X), X))
    support = unnamed.get_support()
    assert support.any() and selector.selection_.names == NAMES
    assert list(selector.get_feature_names_out()) == list(np.array(NAMES)[support])
    with warnings.catch_warnings(action="error"):
        np.testing.assert_array_equal(selector.transform(table_of(X)), X[:, support])
    with pytest.raises(ValueError, match="columns of the fit, in order: a, b"):
        selector.transform(table_of(X, NAMES[::-1]))
    assert not hasattr(selector.fit(X, y), "feature_names_in_")


def test_arrow_types_are_respected():
    pa = pytest.importorskip("pyarrow")
    coded = pa.array([1, 2, 3] * 40).dictionary_encode()
    table = pa.table({"a": X[:, 0], "site": coded, "sex": ["f", "m"] * 60})
    selector = quick_selector(sampler="sweep").fit(table, y)
    assert "Factors, each of them one variable: site, sex." in selector.selection_.run.notes
    assert plain_selector().fit(X, table["site"]).response_ == "multinomial"
    with pytest.raises(ValueError, match="Column 'day' of X is not numeric: it holds date32"):
        selector.fit(table.append_column("day", pa.array(range(120), pa.date32())), y)


@pytest.mark.parametrize("dtype", ["Int64", "Float64", "boolean", "object"])
def test_pandas_na_is_a_missing_cell(dtype):
    pd = pytest.importorskip("pandas")
    frame = pd.DataFrame({"a": X[:, 0], "b": pd.array([1, 0, pd.NA] * 40, dtype=dtype)})
    assert np.isnan(pseudo_intervals(frame)[0][:3, 1]).tolist() == [False, False, True]
    for use in (
        make_sampler("mvr").fit,
        lambda table: plain_selector().fit(table, y),
        lambda table: plain_selector().fit(table.assign(sex=["f", "m"] * 60), y),
        lambda table: plain_selector().fit(X, y, covariates=table),
    ):
        with pytest.raises(ValueError, match="NaN in column 'b', row 2. .* missing"):
            use(frame)
