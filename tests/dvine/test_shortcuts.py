"""The quicker ways to a fit, against the plain ones."""

import threading
import time

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import ndtr, ndtri

from dvine import Bicop, DVine, pseudo_obs
from dvine.engine.scales import BLOCK_ROWS, from_uniform, require_both, row_blocks
from dvine.families import FAMILIES, GAUSSIAN
from dvine.fitting import runners
from dvine.fitting.family_choice import FamilyChooser
from dvine.fitting.trees import Tree
from dvine.numerics.threads import thread_map, without_helpers

PAIRS = [
    Bicop("indep"),
    Bicop("gaussian", (0.98,)),
    Bicop("student", (0.02, 20.0)),
    Bicop("clayton", (0.05,), 90),
    Bicop("bb7", (2.0, 1.5), 180),
    Bicop("bb8", (4.0, 0.8)),
]


def sample(pair, n):
    u, w = np.random.default_rng(0).random((2, n))
    return pseudo_obs(np.column_stack([u, pair.hinv1(u, w)]))


@pytest.mark.parametrize("pair", PAIRS, ids=lambda pair: pair.family)
def test_a_heat_leaves_the_winner_as_it_was(pair, monkeypatch):
    U, cells, sizes = sample(pair, runners.WORTH_A_HEAT), runners._cells, []

    def counted(*arguments):
        sizes.append(len((found := cells(*arguments))[0]))
        return found

    monkeypatch.setattr(runners, "_cells", counted)
    quick, plain = (DVine.fit(U, order=None, screen=screen) for screen in (True, False))
    assert pair.family == "indep" or 0 < sum(sizes) < len(U) / 4
    assert quick.n_params == plain.n_params
    assert_allclose(quick.loglik(U), plain.loglik(U), rtol=0, atol=1e-4)


@pytest.mark.parametrize("pair", PAIRS[1:], ids=lambda pair: pair.family)
def test_the_cells_have_nearly_the_likelihood_of_weighted_rows(pair):
    U = sample(pair, runners.WORTH_A_HEAT)
    weights = np.random.default_rng(1).integers(0, 4, len(U)) * 1.0
    counts, means = runners._cells(*ndtri(U.T), weights)
    assert counts.sum() == weights.sum()
    assert_allclose(counts @ pair.logpdf(*ndtr(means)), weights @ pair.logpdf(*U.T), rtol=0.02)


@pytest.mark.parametrize("n", [80, 1500])  # NumPy takes the longer columns in pieces.
def test_a_race_reports_each_edges_own_likelihood_whatever_its_company(n):
    U = np.hstack([sample(pair, n) for pair in PAIRS[2:]])
    require_both(columns := from_uniform(U.T))
    left, weights = np.arange(0, U.shape[1], 2), 1.0 + np.arange(n) % 3
    choose = FamilyChooser.of(["parametric", "tawn"], rotations=False, screen=False)
    together = choose.candidates(Tree(1, left, left + 1, columns, columns, weights))
    for edge, j in enumerate(left):
        alone = choose.candidates(
            Tree(1, left[[edge]], left[[edge]] + 1, columns, columns, weights)
        )
        assert_allclose(together.loglik[edge], alone.loglik[0], atol=1e-4)
        for code, params, loglik in zip(
            together.code, together.params[edge], together.loglik[edge], strict=True
        ):
            pair = Bicop(FAMILIES[code].name, params[: len(FAMILIES[code].parameters)])
            assert_allclose(loglik, weights @ pair.logpdf(*U[:, j : j + 2].T), atol=1e-7)


def test_the_gaussian_always_qualifies():
    columns = from_uniform(sample(PAIRS[-1], runners.WORTH_A_HEAT).T)
    require_both(columns)
    tree = Tree(1, np.array([0]), np.array([1]), columns, columns)
    quick, plain = (
        FamilyChooser.of("parametric", screen=s).candidates(tree) for s in (True, False)
    )
    assert np.isinf(quick.loglik).sum() > np.isinf(plain.loglik).sum()
    assert_allclose(*(fits.loglik[:, fits.code == GAUSSIAN] for fits in (quick, plain)))


@pytest.mark.parametrize("n", [0, 1, 199, 200, 300, 513, 10_001])
def test_row_blocks_cover_the_rows(n):
    parts = [range(n)[part] for part in row_blocks(n)]
    assert [row for part in parts for row in part] == list(range(n))
    assert all(0 < len(part) <= BLOCK_ROWS for part in parts)


def test_a_thread_can_do_without_helpers(monkeypatch):
    monkeypatch.setattr("dvine.numerics.threads.COMPILED", True)

    def task(_):
        time.sleep(0.002)
        return threading.get_ident()

    with without_helpers():
        assert set(thread_map(task, range(10), 2)) == {threading.get_ident()}
    both = threading.Barrier(2, timeout=30)
    assert sorted(thread_map(lambda _: both.wait(), range(2), 2)) == [0, 1]
