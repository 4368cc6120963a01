"""Worker processes for the NumPy backend, whose threads would only wait for the GIL.

joblib keeps its workers for a few minutes, so a fit and the draws that follow it start them once.
"""

import multiprocessing
import pickle
import threading
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from joblib import Parallel, delayed, effective_n_jobs
from joblib.parallel import LokyBackend, get_active_backend

R = TypeVar("R")


def has_processes(n_jobs: int | None) -> bool:
    """Tell whether several processes are asked for, and are ours to start.

    They are not inside somebody's worker, nor under a backend that the user chose for larger tasks.
    """
    if n_jobs is None or multiprocessing.parent_process():
        return False
    if threading.current_thread() is not threading.main_thread():
        return False
    return isinstance(get_active_backend()[0], LokyBackend) and effective_n_jobs(n_jobs) > 1


def call_on_processes(calls: Iterable[Callable[[], R]], n_jobs: int | None) -> list[R]:
    """Make picklable calls, and return their results in order. Each gets its own copy of arrays."""
    # joblib would share large arrays read-only. Telling it not to would give the draws new workers.
    return Parallel(n_jobs, batch_size=1)(delayed(_call)(pickle.dumps(call)) for call in calls)


def _call(pickled: bytes) -> Any:
    return pickle.loads(pickled)()
