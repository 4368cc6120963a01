import multiprocessing
import os
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from unittest.mock import Mock

import numpy as np
import pytest
from joblib import parallel_config

from dvine import DVine, pseudo_obs
from dvine.common import processes
from dvine.fitting import family_choice
from selection.execution import workers

U = pseudo_obs(np.random.default_rng(0).gamma(1.0, size=(400, 6)).cumsum(axis=1))


@pytest.fixture
def spy(monkeypatch):
    monkeypatch.setattr(family_choice, "COMPILED", False)
    monkeypatch.setattr(family_choice, "_TASK_SIZE", 12_000)
    spy = Mock(wraps=processes.call_on_processes)
    monkeypatch.setattr(processes, "call_on_processes", spy)
    return spy


def test_only_a_long_fit_uses_processes_and_they_change_nothing(spy, monkeypatch):
    options = {"weights": np.arange(len(U)) % 3, "n_jobs": 2}
    alone = DVine.fit(U, **options)
    assert not spy.called
    monkeypatch.setattr(family_choice, "_WORTH_PROCESSES", 0)
    assert DVine.fit(U, **options).to_json() == alone.to_json()
    assert spy.called


def test_the_draws_find_the_workers_of_the_fit_still_running():
    (worker,) = processes.call_on_processes([os.getpid], 2)
    list(workers._map(abs, range(1), 2, prefer=None))
    assert worker in [child.pid for child in multiprocessing.active_children()]


def test_a_call_may_write_to_a_large_array():
    large = np.ones(2**18)
    (result,) = processes.call_on_processes([partial(np.negative, large, large)], 2)
    assert (result == -1).all() and (large == 1).all()


def test_no_processes_start_where_they_are_not_ours_to_start():
    assert processes.has_processes(2)
    assert not processes.has_processes(1) and not processes.has_processes(None)
    with parallel_config(backend="threading"):
        assert not processes.has_processes(2)
    with ThreadPoolExecutor(1) as pool:
        assert not pool.submit(processes.has_processes, 2).result()
