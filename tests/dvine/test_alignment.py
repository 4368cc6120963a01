"""Rows are paired by position, and never against what their labels say."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from dvine import Bicop, DVine, pseudo_obs
from dvine.plots import contours
from knockoffs import diagnose

PAIR = Bicop("gaussian", 0.6)
VINE = DVine([[PAIR]], names=["a", "b"])
FRAME = pd.DataFrame(pseudo_obs(PAIR.simulate(60, 0)), columns=["a", "b"])
WEIGHTS = pd.Series(np.random.default_rng(0).integers(1, 4, 60))
IDS = [f"s{row}" for row in range(60)]

WEIGHTED = {
    "Bicop.fit": lambda U, w: Bicop.fit(U, families="gaussian", weights=w).params,
    "Bicop.fit(u, v)": lambda U, w: Bicop.fit(U.a.to_numpy(), U.b, "gaussian", weights=w).params,
    "Bicop.loglik": lambda U, w: PAIR.loglik(U, weights=w),
    "Bicop.bic": lambda U, w: PAIR.bic(U.a, U.b, weights=w),
    "standard_errors": lambda U, w: PAIR.standard_errors(U, weights=w),
    "DVine.fit": lambda U, w: DVine.fit(U, families="gaussian", weights=w).taus,
    "DVine.loglik": lambda U, w: VINE.loglik(U, weights=w),
    "DVine.mbicv(dict)": lambda U, w: VINE.mbicv(dict(U), weights=w),
    "inspect": lambda U, w: repr(VINE.inspect(U, "a", "b", weights=w)),
    "pseudo_obs": lambda U, w: pseudo_obs(U, weights=w),
    "pseudo_obs(column)": lambda U, w: pseudo_obs(U.a, weights=w),
}


def shuffled(values):
    return values.sample(frac=1, random_state=0)


@pytest.mark.parametrize("call", WEIGHTED.values(), ids=WEIGHTED)
def test_weights_in_another_order_are_refused_until_aligned(call):
    for index in (FRAME.index, IDS):
        frame = FRAME.set_axis(index)
        weights = shuffled(WEIGHTS.set_axis(index))
        with pytest.raises(ValueError, match=r"different orders: row 0 .*weights\.loc\["):
            call(frame, weights)
    assert_array_equal(call(frame, weights.loc[frame.index]), call(FRAME, WEIGHTS.to_numpy()))


def test_weights_for_other_rows_are_refused():
    with pytest.raises(ValueError, match="label 'stranger', but no row"):
        PAIR.loglik(FRAME.set_axis(IDS), weights=WEIGHTS.set_axis([*IDS[1:], "stranger"]))
    with pytest.raises(TypeError, match="not a dict"):
        PAIR.loglik(FRAME, weights=dict(WEIGHTS))


def test_an_index_that_only_counts_goes_with_any_other_labels():
    expected = PAIR.loglik(FRAME.to_numpy(), weights=WEIGHTS.to_numpy())
    assert PAIR.loglik(FRAME, weights=WEIGHTS.set_axis(IDS)) == expected
    assert PAIR.loglik(FRAME.set_axis(IDS), weights=WEIGHTS) == expected


def test_a_series_may_be_paired_with_its_own_past():
    series = FRAME.a.set_axis(IDS)
    weights = WEIGHTS.set_axis(IDS).iloc[1:]
    expected = PAIR.loglik(series.to_numpy()[:-1], series.to_numpy()[1:], weights=list(weights))
    assert PAIR.loglik(series.iloc[:-1], series.iloc[1:], weights=weights) == expected


@pytest.mark.parametrize(
    "call",
    [
        Bicop.fit,
        PAIR.hinv1,
        lambda u, v: contours(PAIR, u, v),
        lambda u, v: VINE.logpdf({"a": u, "b": v}),
        lambda u, v: VINE.simulate(60, given={"a": u, "b": v}),
        lambda u, v: diagnose(u.to_frame(), v.to_frame()),
    ],
)
def test_columns_in_different_orders_are_refused(call):
    with pytest.raises(ValueError, match="same index in different orders"):
        call(FRAME.a, shuffled(FRAME.b))
