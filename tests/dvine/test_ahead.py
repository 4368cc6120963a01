"""The second process of a first run: when it starts, and that it compiles what a fit calls."""

import subprocess
from unittest.mock import Mock

import numpy as np
import pytest

from dvine.engine.passes import backward, forward
from dvine.fitting import ahead
from dvine.fitting.family_choice import FamilyChooser
from dvine.fitting.likelihood import run_race
from dvine.numerics.compiler import COMPILED
from knockoffs import DVineKnockoffs

pytestmark = pytest.mark.skipif(not COMPILED, reason="nothing is compiled without Numba")
X = np.random.default_rng(0).normal(size=(60, 3)).cumsum(axis=1)


@pytest.fixture
def start(monkeypatch):
    """Pretend that the cache is empty, and record the process in place of starting it."""
    monkeypatch.setattr(ahead, "_helpers", [])
    monkeypatch.setattr(ahead, "is_awaited", lambda kernel: True)
    monkeypatch.setattr(ahead, "subprocess", Mock(DEVNULL=subprocess.DEVNULL))
    return ahead.subprocess.Popen


def test_no_helper_for_one_core_or_a_full_cache(start, monkeypatch):
    ahead.compile_ahead(FamilyChooser.of("parametric", n_jobs=1))
    ahead.compile_ahead(FamilyChooser.of("nonparametric", n_jobs=2))
    monkeypatch.setattr(ahead, "is_awaited", lambda kernel: False)
    ahead.compile_ahead(FamilyChooser.of("parametric", n_jobs=2))
    start.assert_not_called()


def test_one_helper_starts_and_its_command_works_from_any_folder(start, tmp_path):
    for _ in range(2):
        DVineKnockoffs(["gaussian", "clayton"], n_jobs=2).fit(X).sample(X)
    ((arguments, options),) = start.call_args_list
    (tmp_path / "dvine.py").write_text("raise ImportError('a file of the user')")
    assert subprocess.run(*arguments, **options, cwd=tmp_path).returncode == 0


def test_the_fit_goes_on_if_no_process_can_start(start):
    start.side_effect = OSError("Cannot allocate memory")
    assert DVineKnockoffs("gaussian", n_jobs=2).fit(X).sample(X).shape == X.shape
    start.assert_called_once()


def test_the_rehearsal_calls_the_kernels_as_a_fit_does(monkeypatch):
    DVineKnockoffs("gaussian", n_jobs=1).fit(X).sample(X)
    homes = {
        "fitting.runners": run_race,
        "fitting.trees": forward,
        "engine.rosenblatt": backward,
    }
    before, spies = [kernel.signatures for kernel in homes.values()], []
    for home, kernel in homes.items():
        spies.append(Mock(wraps=kernel))
        monkeypatch.setattr(f"dvine.{home}.{kernel.__name__}", spies[-1])
    ahead.rehearse([])
    assert all(spy.called for spy in spies)
    assert [kernel.signatures for kernel in homes.values()] == before
