"""The ready checks pass on every family, and each finds a fault that was planted for it."""

import pickle
from types import SimpleNamespace

import numpy as np
import pytest

from dvine import Bicop
from dvine.testing import IdentityError, check_pair, check_rotations, check_vine
from dvine.testing.identities import PAIR_IDENTITIES
from tests.dvine.cases import travelling_vine


def fgm(a=0.5, **faults):
    """Somebody's own Farlie-Gumbel-Morgenstern copula. A fault changes one method's result."""

    def inverse(u, w):
        b = a * (1 - 2 * u)
        return 2 * w / (1 + b + np.sqrt((1 + b) ** 2 - 4 * b * w))

    methods = {
        "cdf": lambda u, v: u * v * (1 + a * (1 - u) * (1 - v)),
        "pdf": lambda u, v: 1 + a * (1 - 2 * u) * (1 - 2 * v),
        "hfunc1": lambda u, v: v * (1 + a * (1 - 2 * u) * (1 - v)),
        "hfunc2": lambda u, v: u * (1 + a * (1 - u) * (1 - 2 * v)),
        "hinv1": inverse,
        "hinv2": lambda w, v: inverse(v, w),
        "tau": lambda: 2 * a / 9,
    }
    for name, fault in faults.items():
        methods[name] = lambda *x, right=methods[name], fault=fault: fault(right(*x), *x)
    return SimpleNamespace(**methods)


def slightly(result, *point):
    return result * 0.999


PLANTED = {
    "margins": fgm(cdf=slightly),
    "2-increasing": fgm(3),
    "mean1": fgm(hfunc1=slightly),
    "mean2": fgm(hfunc2=slightly),
    "hfunc1": fgm(cdf=lambda c, u, v: c + 1e-4 * u),
    "hfunc2": fgm(cdf=lambda c, u, v: c + 1e-4 * v),
    "density1": fgm(hfunc1=slightly),
    "density2": fgm(hfunc2=slightly),
    "inverse1": fgm(hinv1=lambda v, u, w: v * (1 - 1e-6)),
    "inverse2": fgm(hinv2=lambda u, w, v: u * (1 - 1e-6)),
    "tau": fgm(tau=lambda tau: tau + 1e-3),
}


def test_every_family_passes(pairs):
    check_pair(pairs[-1], n_points=6)


def test_a_right_copula_of_somebody_else_passes():
    check_pair(fgm())
    check_rotations(fgm(), lambda degrees: fgm(0.5 if degrees == 180 else -0.5))


@pytest.mark.parametrize("name", PAIR_IDENTITIES)
def test_a_planted_fault_is_found(name):
    with pytest.raises(IdentityError, match=f"^{name} fails") as caught:
        check_pair(PLANTED[name], name, n_points=20)
    assert set(caught.value.point.values()) <= {0.5, 0.1, 0.9, 0.01, 0.99}
    if name[-1] == "1":  # The other direction is sound.
        check_pair(PLANTED[name], name[:-1] + "2")


def test_a_fault_in_one_corner_is_shrunk_to_the_simplest_point_there():
    cornered = fgm(pdf=lambda c, u, v: np.where((u < 0.05) & (v > 0.8), np.nan, c))
    with pytest.raises(
        IdentityError, match="density1 fails at u = 0.01, v = 0.9: got nan"
    ) as caught:
        check_pair(cornered)
    error = pickle.loads(pickle.dumps(caught.value))
    assert (error.identity, error.point) == ("density1", {"u": 0.01, "v": 0.9})


@pytest.mark.parametrize("value", [np.nan, -0.1, 1.1])
def test_an_inverse_outside_the_unit_interval_fails(value):
    with pytest.raises(IdentityError, match="inverse1 fails at u = 0.5, w = 0.5"):
        check_pair(fgm(hinv1=lambda v, u, w: v * 0 + value), "inverse1")


def test_a_mirror_image_is_not_a_quarter_turn():
    def mirrored(degrees):
        return Bicop("tawn", (0.4, 0.9, 3) if degrees == 180 else (0.9, 0.4, 3), degrees)

    with pytest.raises(IdentityError, match="rotation fails(.|\n)*at 90, pdf"):
        check_rotations(Bicop("tawn", (0.4, 0.9, 3)), mirrored)


@pytest.mark.parametrize("method", ["cdf", "hfunc1", "hfunc2"])
def test_each_method_of_a_rotation_is_checked(method):
    with pytest.raises(IdentityError, match=f"at 270, {method}"):
        check_rotations(
            fgm(0), lambda degrees: fgm(0, **{method: slightly} if degrees == 270 else {})
        )


@pytest.mark.parametrize(
    "inverse",
    [travelling_vine().truncate(2).inverse_rosenblatt, np.zeros_like, lambda V: V * np.nan],
)
def test_a_wrong_inverse_of_a_vine_is_found(inverse):
    vine = travelling_vine()
    check_vine(vine)
    with pytest.raises(IdentityError, match="rosenblatt fails at v0 = 0.5, v1 = 0.5"):
        check_vine(SimpleNamespace(dim=5, rosenblatt=vine.rosenblatt, inverse_rosenblatt=inverse))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: check_pair(fgm(), []), "identities must be some of"),
        (lambda: check_pair(fgm(), "density"), "density1"),
        (lambda: check_pair(fgm(), margin=0), "margin"),
        (lambda: check_pair(fgm(), rtol=np.inf), "rtol"),
        (lambda: check_pair(fgm(), n_points=0), "n_points"),
        (lambda: check_pair(SimpleNamespace(cdf=fgm().cdf)), "'mean1' needs hfunc1"),
        (lambda: check_pair(fgm(cdf=lambda c, u, v: c[0])), "cdf gave 1 values for 50"),
        (lambda: check_rotations(fgm()), "rotate"),
        (lambda: check_rotations(Bicop("joe", 2, 90)), "unrotated"),
    ],
)
def test_misuse_is_named(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call()
