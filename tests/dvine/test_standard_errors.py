"""Standard errors, against closed forms. `benchmarks.accuracy.coverage` measures their coverage."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from dvine import Bicop, pseudo_obs

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def test_the_gaussian_copulas_errors_with_known_margins_and_with_ranks():
    # Klaassen and Wellner (1997): ranks cost the factor sqrt(1 + rho**2), here 1.28.
    n, rho = 20_000, -0.8
    pair = Bicop("gaussian", rho)
    U, with_ranks = pair.simulate(n, 0), (1 - rho**2) / n**0.5
    known = with_ranks / (1 + rho**2) ** 0.5
    for data, ranks, expected in [
        (U, None, known),
        (pseudo_obs(U), None, with_ranks),
        (U, True, with_ranks),
        (pseudo_obs(U), False, known),
    ]:
        assert pair.standard_errors(data, ranks=ranks) == pytest.approx([expected], rel=0.03)


def test_three_parameters_against_a_quadratic_fitted_to_the_likelihood():
    U = Bicop("tawn", (0.5, 0.8, 3), 90).simulate(500, 0)
    pair = Bicop.fit(U, families="tawn")
    errors = pair.standard_errors(U)
    moves = np.random.default_rng(0).normal(size=(40, 3)) * errors / 50
    costs = [-Bicop("tawn", pair.params + move, 90).loglik(U) for move in [*moves, *-moves]]
    even = np.reshape(costs, (2, -1)).sum(axis=0) + 2 * pair.loglik(U)
    products = (moves[:, :, None] * moves[:, None]).reshape(-1, 9)
    information = np.linalg.lstsq(products, even)[0].reshape(3, 3)
    assert_allclose(errors, np.linalg.inv(information).diagonal() ** 0.5, rtol=1e-3)


@pytest.mark.parametrize("transform", [np.copy, pseudo_obs])
def test_weights_count_rows(transform):
    pair, counts = Bicop("bb1", (1, 2), 180), np.random.default_rng(1).integers(1, 4, size=200)
    U = transform(pair.simulate(200, 0))
    errors = pair.standard_errors(U.repeat(counts, axis=0))
    assert_allclose(pair.standard_errors(*U.T, weights=counts), errors, rtol=1e-6)


def test_a_parameter_at_the_end_of_its_range_is_named_and_held():
    U = Bicop("clayton", 2).simulate(200, 0)
    with pytest.warns(UserWarning, match="that of delta is NaN"):
        errors = Bicop("bb1", (2, 1)).standard_errors(U)
    assert_allclose(errors, [*Bicop("clayton", 2).standard_errors(U), np.nan], rtol=1e-6)


def test_where_there_are_none():
    U = Bicop("gumbel", 2).simulate(100, 0)
    assert Bicop().standard_errors(U).shape == (0,)
    with pytest.raises(ValueError, match="kernel estimate"):
        Bicop.fit(U, families="tll").standard_errors(U)
    with pytest.raises(ValueError, match="no peak"):
        Bicop("tawn", (0.5, 0.5, 1)).standard_errors(U)
