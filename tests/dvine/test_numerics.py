"""The special functions, as kernels see them, against mpmath."""

import threading
import time
from concurrent.futures import ThreadPoolExecutor
from functools import cache

import mpmath
import numpy as np
import pytest

from dvine.numerics import elementary
from dvine.numerics.compiler import COMPILED, numba, options, quiet, rows
from dvine.numerics.normal import normal_logs, normal_score
from dvine.numerics.quadratic import Quadratic, maximise
from dvine.numerics.student_t import normal_from_t, quantile_series, score_series, t_from_normal
from dvine.numerics.threads import blocks, thread_count, thread_map

WIDE = np.geomspace(1e-300, 1e300, 101)
MODERATE = np.concatenate([np.geomspace(1e-20, 700, 101), np.linspace(0.004, 1.5, 200)])
BOTH_SIGNS = np.concatenate([-MODERATE, MODERATE])


def as_kernel(function):
    return numba.njit(**options())(function) if COMPILED else quiet(function)


@pytest.fixture(autouse=True)
def precision():
    with mpmath.workdps(60):
        yield


@pytest.mark.parametrize(
    ("function", "exact", "x"),
    [
        (elementary.exp, mpmath.exp, BOTH_SIGNS),
        (elementary.expm1, mpmath.expm1, BOTH_SIGNS),
        (elementary.log, mpmath.log, np.concatenate([WIDE, 1 - MODERATE[MODERATE < 1]])),
        (elementary.log1p, mpmath.log1p, np.concatenate([WIDE, -MODERATE[MODERATE < 1]])),
        (elementary.log1mexp, lambda x: mpmath.log1p(-mpmath.exp(x)), -MODERATE),
        (elementary.softplus, lambda x: mpmath.log1p(mpmath.exp(x)), BOTH_SIGNS),
    ],
    ids=lambda value: getattr(value, "__name__", ""),
)
def test_elementary_functions(function, exact, x):
    @as_kernel
    def apply(x, out):
        for i in rows(x.size):
            out[i] = function(x[i])

    x = np.append(x, np.nan)
    out = np.empty_like(x)
    apply(x, out)
    np.testing.assert_allclose(out[:-1], [float(exact(value)) for value in x[:-1]], rtol=2e-15)
    assert np.isnan(out[-1])


def test_normal_scale():
    @as_kernel
    def there_and_back(z, out):
        for i in rows(z.size):
            out[0, i], out[1, i] = normal_logs(z[i])
            out[2, i] = normal_score(out[0, i], out[1, i])

    z, out = np.linspace(-11, 11, 89), np.empty((3, 89))
    there_and_back(z, out)
    exact = [[float(mpmath.log(mpmath.ncdf(sign * value))) for value in z] for sign in (1, -1)]
    np.testing.assert_allclose(out[:2], exact, rtol=1e-11)
    np.testing.assert_allclose(out[2], z, atol=1e-11)


def test_student_scale():
    @as_kernel
    def there_and_back(z, nu, out):
        quantile, score = quantile_series(nu), score_series(nu)
        for i in rows(z.size):
            out[0, i] = t_from_normal(z[i], nu, quantile)[0]
            out[1, i] = normal_from_t(out[0, i], nu, score)

    z, out = np.linspace(-9, -0.01, 19), np.empty((2, 19))
    for nu in (2.0, 2.3, 6.3, 21.0, 51.0):
        there_and_back(z, nu, out)
        shares = [nu / (nu + mpmath.mpf(x) ** 2) for x in out[0]]
        tails = [float(mpmath.betainc(nu / 2, 0.5, 0, s, regularized=True) / 2) for s in shares]
        np.testing.assert_allclose(tails, [float(mpmath.ncdf(value)) for value in z], rtol=1e-9)
        np.testing.assert_allclose(out[1], z, rtol=1e-9)


@pytest.mark.parametrize("k", [1, 2, 3, 4])
def test_the_quadratics_maximum_beats_a_grid_search(k):
    rng = np.random.default_rng(0)
    for trial in range(200 if k < 3 else 20):
        root, g, box = rng.normal(size=(k, k)), rng.normal(size=k), rng.random((k, 2)) * [-2, 2]
        H = -root @ root.T if trial % 2 else root + root.T
        step, gain = maximise(Quadratic(g, H, *box.T), 1.5)
        ends = box.clip(-1.5, 1.5)
        grid = np.meshgrid(*np.linspace(*ends.T, 40 if k < 3 else 9).T)
        x = np.vstack([np.reshape(grid, (k, -1)).T, step])
        values = x @ g + np.vecdot(x @ H, x) / 2
        assert np.all((ends[:, 0] <= step) & (step <= ends[:, 1]))
        assert gain == pytest.approx(values[-1]) == values.max()


@pytest.mark.parametrize(("count", "size"), [(0, 3), (1, 0), (10, 3), (512, 512), (513, 512)])
def test_blocks_cover_the_range(count, size):
    parts = thread_map(lambda part: list(range(count))[part], blocks(count, size), 2)
    assert sum(parts, []) == list(range(count))
    assert all(0 < len(part) <= max(size, 1) for part in parts)


@pytest.mark.parametrize("failing", ["caller", "helper"])
def test_an_error_in_any_thread_is_raised_and_starts_nothing_more(failing, monkeypatch):
    monkeypatch.setattr("dvine.numerics.threads.COMPILED", True)
    caller, both, started = threading.current_thread(), threading.Barrier(2, timeout=30), []

    def task(number):
        started.append(number)
        if number < 2:
            both.wait()
        if (threading.current_thread() is caller) == (failing == "caller"):
            raise KeyError(failing)
        time.sleep(0.01)

    with pytest.raises(KeyError, match=failing):
        thread_map(task, range(10_000), 2)
    assert len(started) < 10_000


def test_a_task_may_use_threads_itself(monkeypatch):
    monkeypatch.setattr("dvine.numerics.threads.COMPILED", True)
    table = thread_map(lambda a: thread_map(lambda b: a * b, range(20), 3), range(20), 3)
    assert table == np.outer(range(20), range(20)).tolist()


@pytest.mark.parametrize("n_jobs", [0, 1.5, "two"])
def test_bad_n_jobs(n_jobs):
    with pytest.raises(ValueError, match="n_jobs"):
        thread_count(n_jobs)


def test_a_pool_that_takes_no_work_leaves_it_to_the_caller(monkeypatch):
    with ThreadPoolExecutor() as ended:
        monkeypatch.setattr("dvine.numerics.threads._pool", cache(lambda _: ended))
    assert thread_map(abs, range(-3, 0), 2) == [3, 2, 1]
