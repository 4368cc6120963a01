"""Every pair-copula function against mpmath, to 1e-8 relative, across the parameter box."""

from itertools import product

import numpy as np
import pytest

from dvine import Bicop
from dvine.families import tll
from tests.dvine.cases import BY_NAME, kernel_pair
from tests.dvine.reference import Exact

# Each has an exact complement among the others, so the rotations share their reference values.
LEVELS = [2.0**-33, 2.0**-9, 5 / 16, 11 / 16, 1 - 2.0**-9, 1 - 2.0**-33]
POINTS = list(product(LEVELS, LEVELS))
TINY = 1e-290  # Near the end of the doubles' range, only absolute accuracy is left.


def close(exact, floor=TINY):
    return pytest.approx(np.array(exact, dtype=float), rel=1e-8, abs=floor)


def check(pair, function, points, floor=TINY):
    exact = [getattr(Exact(pair), function)(u, v) for u, v in points]
    assert getattr(pair, function)(*np.transpose(points)) == close(exact, floor), pair


def test_log_density(pairs):
    for pair in pairs:
        check(pair, "logpdf", POINTS, floor=1e-8)  # 1e-8 on the log is relative on the density.


@pytest.mark.parametrize("function", ["hfunc1", "hfunc2"])
def test_h_functions(pairs, function):
    for pair in pairs:
        check(pair, function, POINTS)


def test_cdf(pairs):
    for pair in pairs:
        check(pair, "cdf", POINTS if BY_NAME[pair.family].cdf else POINTS[::4])


def test_inverse_h_functions(pairs):
    u, w = np.transpose(POINTS[1::5] + POINTS[::15])
    for pair in pairs:
        exact, first, second = Exact(pair), pair.hinv1(u, w), pair.hinv2(w, u)
        first, second = np.minimum([first, second], 1 - 2.0**-53)
        assert first == close(list(map(exact.hinv1, u, w, first))), pair
        assert second[::3] == close(list(map(exact.hinv2, w[::3], u[::3], second[::3]))), pair


def test_tau_and_its_inverse(pairs):
    if pairs[0].family == "tll":
        with pytest.raises(ValueError, match="no free parameter"):
            Bicop.from_tau("tll", 0.3)
        return  # A grid's tau is tested below.
    for pair in pairs:
        tau = float(Exact(pair).tau())
        assert pair.tau == close(tau, 1e-25), pair
        names = [parameter.name for parameter in BY_NAME[pair.family].parameters]
        fixed = dict(zip(names, pair.params, strict=True))
        exchangeable = BY_NAME[pair.family].exchangeable
        if names:  # Two values of BB7's theta can share a tau, so there delta is sought.
            del fixed[names[-1 if pair.family == "bb7" or not exchangeable else 0]]
        found = Bicop.from_tau(pair.family, tau if abs(tau) > 1e-25 else 0, pair.rotation, **fixed)
        assert found.tau == close(tau, 1e-25), pair
        if exchangeable or abs(tau) > 1e-25:  # Else many members are independence.
            assert found.params == close(pair.params, 1e-14), pair  # tau itself was rounded.


def test_tau_of_a_grid():
    # 1 - 4 * the integral of h1 h2, which is cubic in each cell.
    points, weights = np.polynomial.legendre.leggauss(3)
    widths = np.diff(tll.NODES)[:, None]
    u, w = (tll.NODES[:-1, None] + widths * (points + 1) / 2).ravel(), (widths * weights).ravel()
    pair = kernel_pair()
    assert pair.tau == close(1 - w @ (pair.hfunc1(u[:, None], u) * pair.hfunc2(u[:, None], u)) @ w)


def test_tail_dependence(pairs):
    for pair in pairs:
        assert pair.tail_dependence == close(Exact(pair).tails(), 1e-25), pair


@pytest.mark.parametrize(
    ("pair", "u", "v"),
    [
        (Bicop("frank", -35), 2.590170359983125e-06, 1e-10),
        (Bicop("frank", 3e-16), 0.7, 1e-10),
        (Bicop("student", (0.6, 2.02)), 1 - 1e-10, 2.1e-5),
        (Bicop("student", (-0.9999999, 50)), 0.3, 0.6),
        (Bicop("gaussian", 1 - 1e-10), 0.3, 0.30001),
        (Bicop("bb8", (8, 0.99), 180), 0.999, 1e-10),
    ],
    ids=repr,
)
def test_points_where_digits_are_easily_lost(pair, u, v):
    for function in ("pdf", "cdf", "hfunc1", "hfunc2"):
        check(pair, function, [(u, v)])
    assert pair.hinv1(u, v) == close(Exact(pair).hinv1(u, v, pair.hinv1(u, v)))


@pytest.mark.parametrize(
    "pair", [Bicop("joe", 1 + 1e-13), Bicop("bb8", (1 + 1e-9, 1e-4)), Bicop("frank", 1e-12)]
)
def test_tau_next_to_independence(pair):
    assert pair.tau == close(Exact(pair).tau())


@pytest.mark.parametrize("family", ["gaussian", "student", "frank", "clayton"])
def test_a_tiny_tau_is_inverted_to_full_precision(family):
    assert Bicop.from_tau(family, 1e-13).tau == close(1e-13)


@pytest.mark.parametrize("theta", [5e-324, 1e-300, 1e-20])
def test_the_open_end_of_a_range_gives_the_limit(theta):
    u, v = np.transpose(POINTS)
    limits = {Bicop("clayton", theta): Bicop(), Bicop("bb1", (theta, 3)): Bicop("gumbel", 3)}
    for (pair, limit), name in product(limits.items(), ["pdf", "cdf", "hfunc1", "hinv1"]):
        assert getattr(pair, name)(u, v) == close(getattr(limit, name)(u, v))
