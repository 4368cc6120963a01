import os
import pickle
import re
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd
import polars as pl
import pytest
from sklearn.linear_model import LinearRegression, Ridge
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

from selection import EstimatorStatistic, KnockoffSelector, LassoStatistic
from tests.selection.simple_parts import linear_data, quick_selector

# Beside array-api-compat, which anndata brings, scikit-learn 1.6 needs this for the import.
with patch.dict(os.environ, SCIPY_ARRAY_API="1"):
    from sklearn.utils.estimator_checks import parametrize_with_checks

X, y = linear_data()
COLUMNS = {f"v{j}": column for j, column in enumerate(X.T)}

# docs/selecting/selector.md lists these too.
EXCEPTIONS = {
    "check_dtype_object": "a cell that is no number raises a ValueError that names its column",
    "check_array_api_input": "nothing is selected, and inverse_transform needs a column",
}


@pytest.mark.filterwarnings("ignore::UserWarning")
@parametrize_with_checks(
    [KnockoffSelector("mvr", LassoStatistic(2, 1), n_draws=1, audit=False, n_jobs=1)],
    expected_failed_checks=lambda _: EXCEPTIONS,
)
def test_estimator_checks(estimator, check):
    check(estimator)


def test_the_manual_names_the_checks_that_fail():
    page = Path(__file__).parents[2] / "docs" / "selecting" / "selector.md"
    assert set(re.findall(r"`(check_\w+)`", page.read_text(encoding="utf-8"))) == set(EXCEPTIONS)


@pytest.mark.parametrize("library", [pd, pl])
def test_frames_in_and_out(library):
    expected = quick_selector().fit(X, y)
    names = [f"v{j}" for j in expected.get_support(indices=True)]
    selector = quick_selector().set_output(transform=library.__name__)
    result = selector.fit_transform(library.DataFrame(COLUMNS), library.Series(y))
    assert isinstance(result, library.DataFrame)
    assert list(result.columns) == list(selector.get_feature_names_out()) == names
    assert np.array_equal(selector.statistics_, expected.statistics_)
    assert list(selector.sampler_.feature_names_in_) == list(COLUMNS)


def test_grid_search_over_a_pipeline():
    pipeline = make_pipeline(quick_selector(n_draws=1), LinearRegression())
    grid = {"knockoffselector__fdr": [0.2, 0.4], "knockoffselector__statistic__cv": [2]}
    search = GridSearchCV(pipeline, grid, cv=2, error_score="raise").fit(*linear_data(n=240))
    assert search.best_score_ > 0.8  # The signals explain 10/11 of the variance.


def test_pickle():
    selector = quick_selector().fit(X, y)
    restored = pickle.loads(pickle.dumps(selector))
    assert restored.summary() == selector.summary()
    assert np.array_equal(restored.sampler_.sample(X, 1), selector.sampler_.sample(X, 1))


def test_an_estimator_serves_as_the_statistic():
    bare = quick_selector(statistic=Ridge()).fit(X, y)
    wrapped = quick_selector(statistic=EstimatorStatistic(Ridge())).fit(X, y)
    assert bare.get_support()[:10].all()
    assert np.array_equal(bare.statistics_, wrapped.statistics_)
