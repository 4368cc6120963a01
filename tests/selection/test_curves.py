"""Curved effects: their columns, the choice between lines and curves, and their directions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import eval_legendre

from knockoffs.layout import Indicators
from selection import KnockoffSelector
from selection.core.curves import shows_curves
from selection.designs import gaussian_ar1
from selection.statistics.columns import ModelColumns
from selection.study.reading import read_study

X = gaussian_ar1(300, 12, rho=0.5, random_state=0)
NOISE = np.random.default_rng(1).normal(size=300)
BENT = X[:, 2] ** 2 - 1 + np.exp(X[:, 6] / 2) - X[:, 10] + NOISE / 2


def fit(y, table=X, **options):
    return KnockoffSelector.recommended(n_draws=10, random_state=0, **options).fit(table, y)


def test_the_columns_are_legendre_polynomials_of_the_pooled_ranks():
    first = np.column_stack([X[:20, 0], np.arange(20) % 3, np.arange(20) % 2])
    second = np.column_stack([X[20:40, 0], np.arange(20) % 3, NOISE[:20]])
    indicators = Indicators([0, 3, 0])
    columns = ModelColumns(indicators, curved=np.array([0]))
    u = (2 * X[:40, 0].argsort().argsort() + 1) / 40 - 1
    both = np.vstack(columns.of(first, second))
    assert_allclose(both[:, 5:], np.column_stack([eval_legendre(2, u), eval_legendre(3, u)]))
    assert_allclose(columns.summed(np.arange(7.0)), [0 + 5 + 6, 1 + 2 + 3, 4])


def test_the_choice_treats_a_variable_and_its_knockoff_alike():
    knockoff = gaussian_ar1(300, 12, rho=0.5, random_state=2)
    swapped = np.arange(12) % 2 == 0
    pairs = (X, knockoff), (np.where(swapped, knockoff, X), np.where(swapped, X, knockoff))
    choices = []
    for size in np.linspace(0, 0.4, 15):
        y = X[:, 0] + size * X[:, 2] ** 2 + NOISE
        for table, copy in pairs:
            study = read_study(table, y, "linear")
            linear = ModelColumns(study.hypotheses.indicators)
            choices.append(
                shows_curves(study, copy, linear, np.arange(12), np.random.default_rng(0))
            )
    assert choices[::2] == choices[1::2]
    assert not choices[0] and choices[-1]


RANKS = BENT.argsort().argsort()
RESPONSES = {
    "linear": BENT,
    "logistic": RANKS >= 150,
    "multinomial": RANKS // 100,
    "poisson": np.random.default_rng(2).poisson(np.exp(RANKS / 100)),
    "cox": np.column_stack([-np.log((RANKS + 1) / 301), np.arange(300) % 4 > 0]),
}


@pytest.mark.parametrize("response", RESPONSES)
def test_a_u_shape_is_found_and_has_no_sign(response):
    selector = fit(RESPONSES[response], response=response, audit=False)
    assert selector.get_support()[[2, 6, 10]].all()
    assert "fitted as curves" in selector.summary()
    if response != "multinomial":
        assert selector.directions_[[2, 6, 10]].tolist() == [0, 1, -1]
        assert "'turns'" in selector.summary()
        assert selector.at(0.9).directions[2] == 0


@pytest.mark.parametrize(
    ("p", "groups"), [(1, None), (3, None), (6, [0, 0, 1, 1, 2, 2]), (620, None)]
)
def test_a_u_shape_is_found_among_independent_variables(p, groups):
    table = np.random.default_rng(p).normal(size=(300, p))
    selector = fit(table[:, 0] ** 2 + NOISE, table, audit=False, feature_groups=groups)
    assert selector.statistics_[:, 0].min() > 0.5


def test_the_audit_plants_curves():
    audit = fit(BENT).audit_
    assert {2, 6, 10} <= set(audit.planted) and audit.power > 0.6


def test_straight_effects_are_fitted_as_lines():
    y = X[:, :3].sum(axis=1) + NOISE
    assert_allclose(fit(y).statistics_, fit(y, effects="linear").statistics_)
    assert "curves" not in fit(y).summary()
    assert "fitted as curves." in fit(y, effects="curved").summary()


def test_a_users_statistic_gets_curved_columns_only_on_request():
    widths = set()

    def statistic(X, knockoff, y, random_state=None):
        widths.add(X.shape[1])
        return np.abs(y @ X) - np.abs(y @ knockoff)

    fit(BENT, statistic=statistic, audit=False)
    assert widths == {12}
    fit(BENT, statistic=statistic, audit=False, effects="curved")
    assert widths == {12, 36}


def test_the_widest_tables_get_no_curves_unasked(monkeypatch):
    wide = np.hstack([X, np.random.default_rng(3).normal(size=(300, 600))])
    for module in ("curves", "deciding"):
        monkeypatch.setattr(f"selection.core.{module}.MAX_AUTO_CURVED", 600)
    assert "only with effects='curved'" in " ".join(fit(BENT, wide, audit=False).summary().split())


def test_an_unknown_shape_is_refused():
    with pytest.raises(ValueError, match="effects must be one of"):
        fit(BENT, effects="cubic")
