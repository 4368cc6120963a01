"""The frozen record of a fit."""

import dataclasses
import pickle

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from sklearn.exceptions import NotFittedError

from selection import KnockoffSelector, LassoStatistic
from selection.results import write_results
from tests.selection.simple_parts import linear_data, plain_selector, quick_selector

X, y = linear_data(n=200, p=30, signals=12)


def test_later_options_change_nothing_that_is_written(tmp_path):
    def written():
        write_results(tmp_path / "o.json", selector, X)
        return selector.summary(), (tmp_path / "o.json").read_text()

    selector = quick_selector(audit=True).fit(X, y)
    before = written()
    selector.set_params(fdr=0.01, calibrate=True, statistic=LassoStatistic(cv=9), oversample=True)
    selector.e_values_[:] = 0
    assert written() == before
    assert "at a target FDR of 20%" in before[0]


def test_the_record_cannot_be_changed():
    record = plain_selector().fit(X, y).selection_
    with pytest.raises(dataclasses.FrozenInstanceError):
        record.fdr = 0.5
    for array in (record.support, record.e_values, record.q_values, record.statistics):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 0


@pytest.mark.parametrize("options", [{}, {"audit": True}, {"calibrate": True}, {"fdr_kn": 0.15}])
def test_another_level_equals_a_fit_at_that_level(options):
    record = plain_selector(**options).fit(X, y).at(0.4)
    scaled = {"fdr_kn": 0.3} if "fdr_kn" in options else {}
    refitted = plain_selector(fdr=0.4, **options | scaled).fit(X, y)
    assert_array_equal(record.support, refitted.get_support())
    assert_array_equal(record.e_values, refitted.e_values_)
    assert record.level == refitted.level_
    assert record.settings["fdr_kn"] == pytest.approx(refitted.fdr_kn)
    assert record.summary().split("\n\n")[-2:] == refitted.summary().split("\n\n")[-2:]
    assert record.summary().split("\n\n")[0] == refitted.summary().split("\n\n")[0]


def test_a_variable_that_a_higher_level_adds_has_its_direction():
    selector = quick_selector(fdr=0.01).fit(X, y)
    assert not selector.directions_.any()
    assert selector.at(0.3).directions[:12].tolist() == [1, -1] * 6


def test_the_record_pickles_and_prints():
    record = plain_selector().fit(X, y).at(0.3)
    assert repr(pickle.loads(pickle.dumps(record))) == record.summary()


def test_bad_levels_and_no_fit():
    with pytest.raises(ValueError, match="fdr must be a number"):
        plain_selector().fit(X, y).at(20)
    with pytest.raises(ValueError, match="fdr must be below 0.5"):
        plain_selector(fdr_kn=0.4).fit(X, y).at(0.6)
    with pytest.raises(NotFittedError):
        KnockoffSelector().at(0.1)


@pytest.mark.filterwarnings("ignore:Constant columns")
def test_a_constant_column_is_never_selected():
    selector = plain_selector().fit(np.insert(X, 3, 1, axis=1), y)
    assert (selector.q_values_[3], selector.at(0.99).support[3]) == (1, False)


def test_another_level_never_shows_the_marginal_direction_in_place_of_the_real_one():
    data = np.column_stack([X[:, 0], 0.8 * X[:, 0] + 0.6 * X[:, 1], X[:, 2:8]])
    response = 2 * data[:, 0] - data[:, 1] + X[:, 9]
    selector = quick_selector(rule="pooled", n_draws=5)
    assert selector.fit(data, response).directions_[:2].tolist() == [1, -1]
    assert not selector.set_params(fdr=0.05).fit(data, response).get_support().any()
    assert selector.at(0.2).directions[:2].tolist() == [1, 0]
