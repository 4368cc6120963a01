import numpy as np
import pytest

from selection import FDRWarning
from selection.preprocessing import stable_smote, top_variance


@pytest.mark.parametrize("unit", [1, 1e200, 1e-200])
def test_top_variance_keeps_the_column_order(unit):
    X = unit * np.outer([-1, 0, 1], [2, 5, 0, 2, 9])
    assert top_variance(X, 3).tolist() == [0, 1, 4]
    assert top_variance(X, 99).tolist() == [0, 1, 2, 3, 4]


def test_top_variance_refuses_bad_input():
    with pytest.raises(ValueError, match="k must"):
        top_variance(np.eye(3), 0)
    with pytest.raises(ValueError, match="NaN in column 1"):
        top_variance([[0, np.nan], [1, 2]], 1)


def test_smote_worked_by_hand():
    # Six pairs and eight new rows: one round, then 0 -> 12 and 3 -> 12 once more.
    X = np.r_[0, 3, 12, np.arange(100, 111)][:, None]
    y = ["rare"] * 3 + ["common"] * 11
    with pytest.warns(FDRWarning, match="FDR control is lost"):
        more_X, more_y = stable_smote(X, y)
    assert np.array_equal(more_X[:14], X)
    assert more_y.tolist() == y + ["rare"] * 8
    assert sorted(more_X[14:, 0]) == sorted([4, 8, 6, 9, 6, 1.5, 1.5, 7.5])


def test_smote_leaves_balanced_classes_alone():
    more_X, more_y = stable_smote(np.eye(4), [0, 1, 0, 1])
    assert np.array_equal(more_X, np.eye(4))
    assert more_y.tolist() == [0, 1, 0, 1]


@pytest.mark.parametrize(
    ("y", "message"),
    [([0, 1, 2, 2], "exactly two"), ([0, 1, 1, 1], "at least two rows"), ([0, 1], "shape")],
)
def test_smote_refuses_bad_classes(y, message):
    with pytest.raises(ValueError, match=message):
        stable_smote(np.eye(4), y)
