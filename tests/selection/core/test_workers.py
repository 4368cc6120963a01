import gc
import itertools
import os
import signal
import socket
import sys
import threading
import time
import weakref
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from importlib import import_module
from unittest.mock import Mock

import numpy as np
import pytest
from joblib import parallel_config
from numpy.testing import assert_array_equal
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from threadpoolctl import threadpool_info, threadpool_limits

from dvine.common.processes import has_processes
from dvine.numerics import threads as helper_threads
from selection import detectable, validate
from selection.cluster import dask_cluster
from selection.execution import blas, workers
from selection.execution.dask import active_client
from selection.execution.workers import run_tasks
from tests.selection.simple_parts import (
    IndependentNormal,
    covariance_difference,
    linear_data,
    plain_selector,
    quick_selector,
)

X, y = linear_data()


def blas_threads(*_):
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


def process_id(*_):
    return os.getpid()


def assert_same(found, expected):
    assert np.array_equal(found.statistics_, expected.statistics_)
    assert np.array_equal(found.audit_.statistics, expected.audit_.statistics)


def test_threads_give_the_serial_result():
    with parallel_config(backend="threading"):
        found = plain_selector(audit=True, n_jobs=3).fit(X, y)
    assert_same(found, plain_selector(audit=True).fit(X, y))


def test_the_default_sampler_and_lasso_on_one_thread_and_two():
    chain = X[:, :6].cumsum(axis=1)
    with parallel_config(backend="threading"):
        one, two = (quick_selector(sampler="tdck", n_jobs=k).fit(chain, y) for k in (1, 2))
    assert np.array_equal(one.statistics_, two.statistics_)


@pytest.mark.parametrize(("n_draws", "n_processes"), [(4, 1), (11, 2)])
def test_processes_start_only_for_enough_work(n_draws, n_processes, monkeypatch):
    monkeypatch.setattr(workers, "COMPILED", False)
    monkeypatch.setattr(workers, "time", Mock(perf_counter=itertools.count().__next__))  # 1 s each.
    monkeypatch.setattr(workers, "_map", spy := Mock(wraps=workers._map))
    plain_selector(n_draws=n_draws, audit=False, n_jobs=2).fit(X, y)
    assert spy.call_args.args[2] == n_processes


@pytest.mark.parametrize("compiled", [True, False])
@pytest.mark.parametrize("config", [{"backend": "multiprocessing"}, {"require": "sharedmem"}])
def test_joblib_settings_give_the_serial_result(config, compiled, monkeypatch):
    monkeypatch.setattr(workers, "COMPILED", compiled)
    monkeypatch.setattr(workers, "_SECONDS_WORTH_PROCESSES", -1)
    monkeypatch.setattr(workers, "_BATCH", 2)
    with parallel_config(**config):
        found = plain_selector(audit=True, n_jobs=2).fit(X, y)
        assert (os.getpid() in run_tasks(process_id, None, 3, n_jobs=2)) == ("require" in config)
    assert_same(found, plain_selector(audit=True).fit(X, y))


def in_a_passing_thread(function, *args):
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(function, *args).result()


@pytest.fixture
def two_blas_threads():
    """As in a new process: with threadpoolctl, the thread that sets a limit would own it."""
    limits = in_a_passing_thread(threadpool_limits, 2)
    try:
        if blas_threads() != {2}:
            pytest.skip("needs a BLAS with one limit for the process")
        yield
    finally:
        in_a_passing_thread(limits.restore_original_limits)


def test_blas_is_limited_inside_tasks_only(two_blas_threads):
    assert list(run_tasks(blas_threads, None, 4, n_jobs=2)) == [{1}] * 4
    assert blas_threads() == {2}


def test_blas_is_restored_inside_the_users_own_limit():
    with threadpool_limits(2):
        before = blas_threads()
        assert all(threads <= {1} for threads in run_tasks(blas_threads, None, 4, n_jobs=2))
        assert blas_threads() == before


def test_blas_is_limited_until_the_last_of_two_fits_ends(two_blas_threads):
    first_started, second_started, first_ended = (threading.Event() for _ in range(3))
    seen = []

    def fit(started, wait_for):
        def statistic(*data, random_state):
            started.set()
            assert wait_for.wait(60)
            seen.append(blas_threads())
            return covariance_difference(*data, random_state)

        plain_selector(statistic=statistic, n_draws=1).fit(X, y)

    with ThreadPoolExecutor(2) as pool:
        first = pool.submit(fit, first_started, second_started)
        assert first_started.wait(60)
        second = pool.submit(fit, second_started, first_ended)
        first.result()
        first_ended.set()
        second.result()
        assert seen == [{1}, {1}] and blas_threads() == {2}


def forbid_threads(patch):
    def start(thread):
        raise RuntimeError("can't start new thread")

    patch.setattr(threading.Thread, "start", start)


@pytest.mark.parametrize("compiled", [True, False])
@pytest.mark.parametrize("n_jobs", [1, 2])
def test_a_fit_runs_where_no_thread_can_start(n_jobs, compiled, two_blas_threads, monkeypatch):
    expected = plain_selector(audit=True).fit(X, y)
    monkeypatch.setattr(workers, "COMPILED", compiled)
    monkeypatch.setattr(workers, "_SECONDS_WORTH_PROCESSES", -1)
    with monkeypatch.context() as patch:
        forbid_threads(patch)
        assert_same(plain_selector(audit=True, n_jobs=n_jobs).fit(X, y), expected)
        assert list(run_tasks(blas_threads, None, 3, n_jobs)) == [{1}] * 3
        assert not has_processes(n_jobs)
    assert blas_threads() == {2}


def test_blas_is_restored_if_the_threads_run_out_during_a_fit(two_blas_threads, monkeypatch):
    with monkeypatch.context() as patch, blas.single_blas_thread():
        forbid_threads(patch)
    assert blas_threads() == {2}


def test_kernels_run_and_keep_nothing_where_no_thread_can_start(monkeypatch):
    monkeypatch.setattr(helper_threads, "COMPILED", True)
    helper_threads._pool.cache_clear()
    forbid_threads(monkeypatch)
    results = helper_threads.thread_map(np.ones, [1, 2, 3], n_jobs=2)
    assert [len(result) for result in results] == [1, 2, 3]
    last = weakref.ref(results.pop())
    gc.collect()
    assert last() is None


def test_a_blas_that_cannot_be_controlled_keeps_its_threads(two_blas_threads, monkeypatch):
    unseen = blas._libraries().select(filepath=[])  # As threadpoolctl sees Accelerate.
    monkeypatch.setattr(blas, "_libraries", lambda: unseen)
    assert list(run_tasks(blas_threads, None, 2, n_jobs=1)) == [{2}] * 2


def test_a_blas_with_a_limit_for_each_thread(monkeypatch):
    own = threading.local()
    for library in blas._libraries().lib_controllers:
        path = library.filepath
        monkeypatch.setattr(library, "get_num_threads", lambda p=path: getattr(own, p, 4))
        monkeypatch.setattr(library, "set_num_threads", partial(setattr, own, path))

    def limits(*_):
        return {library["num_threads"] for library in blas._libraries().info()}

    before = limits()
    with parallel_config(backend="threading"):
        assert all(threads <= {1} for threads in run_tasks(limits, None, 4, n_jobs=2))
    assert limits() == before <= {4}


def test_numpy_backend_starts_processes_only_for_long_jobs(monkeypatch):
    monkeypatch.setattr(workers, "COMPILED", False)
    assert set(run_tasks(process_id, None, 3, n_jobs=2)) == {os.getpid()}
    monkeypatch.setattr(workers, "_SECONDS_WORTH_PROCESSES", -1)
    assert os.getpid() not in list(run_tasks(process_id, None, 3, n_jobs=2))[1:]


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_ctrl_c_restores_blas_and_does_not_wait_for_running_draws(two_blas_threads):
    release, finished, threads, calls = threading.Event(), [], [], itertools.count()

    def statistic(*data, random_state):
        threads.append(threading.current_thread())
        if next(calls) == 1:
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        finished.append(release.wait(60))
        return covariance_difference(*data, random_state)

    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with parallel_config(backend="threading"), pytest.raises(KeyboardInterrupt):
            plain_selector(statistic=statistic, n_draws=50, n_jobs=2).fit(X, y)
        assert not finished and blas_threads() == {2}
    finally:
        release.set()
        signal.signal(signal.SIGINT, previous)
    for thread in threads:
        thread.join(60)
    assert len(finished) >= 2 and blas_threads() == {2}


class Witness(IndependentNormal):
    """Notes each arrival in a process. One worker dies on its second draw."""

    def __init__(self, folder):
        super().__init__()
        self.folder, self.home, self.draws = folder, os.getpid(), 0

    def __getstate__(self):
        return vars(self) | {"draws": 0}

    def sample(self, X, random_state):
        self.draws += 1
        if self.draws == 1:
            with open(self.folder / "copies", "a") as file:
                print(os.getpid(), file=file)
        if self.draws == 2 and os.getpid() != self.home:
            try:
                (self.folder / "killed").touch(exist_ok=False)
                os._exit(1)
            except FileExistsError:
                pass
        time.sleep(0.01)
        return super().sample(X, random_state)


def local_cluster(n_workers, **options):
    distributed = pytest.importorskip("distributed")
    return distributed.LocalCluster(
        n_workers=n_workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        silence_logs=50,
        **options,
    )


def test_dask_gives_the_local_result_although_a_worker_dies(tmp_path):
    pytest.importorskip("distributed")  # If first loaded below, it would lose its defaults.
    options = {"n_draws": 20, "audit": True}
    # Every two seconds, Dask's memory manager would drop any copy of the job that is idle.
    keep = {"distributed.scheduler.active-memory-manager.start": False}
    with (
        pytest.importorskip("dask").config.set(keep),
        local_cluster(2) as cluster,
        dask_cluster(cluster.scheduler_address),
    ):
        found = plain_selector(sampler=Witness(tmp_path), n_jobs=-1, **options).fit(X, y)
    assert_same(found, plain_selector(**options).fit(X, y))
    assert (tmp_path / "killed").exists()
    copies = (tmp_path / "copies").read_text().split()
    assert str(os.getpid()) not in copies
    assert len(copies) == len(set(copies)) >= 2  # Each worker received the job once.


class Unloadable:
    def __reduce__(self):
        return import_module, ("a_module_that_the_worker_lacks",)


def scores(n_jobs):
    pipeline = make_pipeline(plain_selector(fdr=0.5, n_jobs=n_jobs), LinearRegression())
    return cross_val_score(pipeline, X, y, cv=3, n_jobs=n_jobs, error_score="raise")


def test_folds_on_a_cluster_leave_room_for_their_draws():
    with (
        local_cluster(2, processes=False, protocol="tcp://") as cluster,
        cluster.get_client() as client,
    ):
        watchdog = threading.Timer(60, client.close)  # Turns a deadlock into an error.
        watchdog.start()
        try:
            with parallel_config(backend="dask"):
                found = scores(n_jobs=-1)
        finally:
            watchdog.cancel()
    np.testing.assert_allclose(found, scores(n_jobs=1), rtol=1e-12)


def test_validation_and_power_run_their_draws_on_the_cluster():
    def answers():
        selector = plain_selector(fdr=0.5, n_jobs=-1)
        return validate(selector, X, y, cv=2).fold_scores, detectable(
            selector, X, y, n_runs=20
        ).power

    with (
        local_cluster(1, processes=False, protocol="tcp://") as cluster,
        dask_cluster(cluster.scheduler_address),
    ):
        remote = answers()
        assert cluster.scheduler.n_tasks >= 3 * 3  # Two folds and the planted runs, of three draws.
    for found, expected in zip(remote, answers(), strict=True):
        assert_array_equal(found, expected)


def fit_with_the_workers_client():
    from distributed import worker_client

    with worker_client(), parallel_config(backend="dask"):
        return plain_selector(audit=True).fit(X, y)


def test_a_fit_inside_worker_client():
    with (
        local_cluster(1, processes=False, protocol="tcp://") as cluster,
        cluster.get_client() as client,
    ):
        found = client.submit(fit_with_the_workers_client).result(timeout=60)
    assert_same(found, plain_selector(audit=True).fit(X, y))


def test_a_single_worker_does_the_work_or_says_what_it_lacks():
    with local_cluster(1) as cluster, dask_cluster(cluster.scheduler_address):
        assert os.getpid() not in list(run_tasks(process_id, None, 3, n_jobs=-1))
        with pytest.raises(RuntimeError, match="could not load.*a_module_that_the_worker_lacks"):
            list(run_tasks(process_id, Unloadable(), 3, n_jobs=-1))

        # As if this package had never been installed there. The command reports an OSError.
        ours = "[name for name in sys.modules if name.startswith('selection')]"
        hide = f"import sys; sys.modules.update(dict.fromkeys({ours}))"
        active_client().run(exec, hide, {})
        with pytest.raises(OSError, match="could not load.*selection.*same packages"):
            plain_selector().fit(X, y)


def test_a_cluster_without_workers_is_an_error():
    with (
        local_cluster(0) as cluster,
        pytest.raises(ConnectionError, match="has no worker"),
        dask_cluster(cluster.scheduler_address, timeout=1),
    ):
        pass


def test_a_scheduler_that_does_not_answer_is_an_error():
    pytest.importorskip("distributed")
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))  # Ours, and not listening.
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        with (
            pytest.raises(ConnectionError, match="No Dask scheduler answers"),
            dask_cluster(address, timeout=0.3),
        ):
            pass


def test_without_dask_the_error_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(ImportError, match=r"\[dask\]"), dask_cluster("unused"):
        pass
