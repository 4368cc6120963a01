"""Worker processes, and their shared memory, end with the run that started them."""

import os
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")

PROGRAM = """
import functools, time
import numpy as np
from dvine.common.processes import call_on_processes
from selection.execution import workers

def task(table, number):
    if number > 0:
        print("working", flush=True)
        time.sleep(600)

workers._SECONDS_WORTH_PROCESSES = -1
"""
# One worker is busy and the other idle. The table is large enough to be shared.
DRAWS = "list(workers.run_tasks(task, np.ones(2**18), 2, n_jobs=2))"
VINE_FIT = "call_on_processes([functools.partial(print, 'working', flush=True)], 2)"


@pytest.mark.parametrize(
    ("work", "signal_name", "shares_memory"),
    [(DRAWS, "SIGTERM", True), (f"{VINE_FIT}; time.sleep(600)", "SIGKILL", False)],
    ids=["draws", "after a vine's fit"],
)
def test_nothing_outlives_a_killed_run(work, signal_name, shares_memory, tmp_path):
    variables = {
        "PYTHONPATH": str(Path(__file__).parents[3]),
        "DVINE_BACKEND": "numpy",
        "JOBLIB_TEMP_FOLDER": str(tmp_path),
    }
    with subprocess.Popen(
        [sys.executable, "-c", PROGRAM + work],
        env=os.environ | variables,
        stdout=subprocess.PIPE,
        text=True,
        start_new_session=True,
    ) as run:
        try:
            assert run.stdout.readline() == "working\n"
            assert any(tmp_path.rglob("*.pkl")) == shares_memory
            run.send_signal(getattr(signal, signal_name))
            run.communicate(timeout=60)  # The pipe closes when the last of the processes ends.
        except BaseException:
            with suppress(ProcessLookupError):
                os.killpg(run.pid, signal.SIGKILL)
            raise
    assert not any(tmp_path.iterdir())
