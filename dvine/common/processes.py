"""Worker processes for the NumPy backend, whose threads would only wait for the GIL.

joblib keeps its workers for a few minutes, so a fit and the draws that follow it start them once.
It would keep them even after this process was killed, so each worker watches for that itself.
"""

import multiprocessing
import os
import pickle
import signal
import threading
from collections.abc import Callable, Iterable
from functools import cache
from multiprocessing.connection import Connection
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
    if not isinstance(get_active_backend()[0], LokyBackend):
        return False
    return effective_n_jobs(n_jobs) > 1 and can_start_thread()


def can_start_thread() -> bool:
    """Tell whether the system allows another thread. joblib needs one even to run processes."""
    thread = threading.Thread()
    try:
        thread.start()
    except RuntimeError:
        return False
    thread.join()
    return True


def backend_is_chosen() -> bool:
    """Tell whether the user named a joblib backend, which then ignores what we prefer."""
    one, other = (get_active_backend(kind, require=None)[0] for kind in ("threads", "processes"))
    return one is other


def watchful_backend(prefer: str | None = None) -> LokyBackend | None:
    """Return a backend whose workers end with this process, in place of joblib's default one.

    None leaves the choice to joblib: for threads, for a backend that the user named, and on
    Windows, whose pipes reach a worker in another way.
    """
    active = get_active_backend(prefer)[0]
    if os.name != "posix" or backend_is_chosen() or not isinstance(active, LokyBackend):
        return None
    return _WatchfulBackend(nesting_level=active.nesting_level)


def call_on_processes(calls: Iterable[Callable[[], R]], n_jobs: int | None) -> list[R]:
    """Make picklable calls, and return their results in order. Each gets its own copy of arrays."""
    # joblib would share large arrays read-only. Telling it not to would give the draws new workers.
    parallel = Parallel(n_jobs, backend=watchful_backend(), batch_size=1)
    return parallel(delayed(_call)(pickle.dumps(call)) for call in calls)


def _call(pickled: bytes) -> Any:
    return pickle.loads(pickled)()


class _WatchfulBackend(LokyBackend):
    """joblib's processes, each of which starts by watching this one."""

    def configure(self, *args: Any, **options: Any) -> int:
        reader, _ = _lifeline(os.getpid())
        return super().configure(*args, initializer=_watch, initargs=(reader,), **options)


@cache
def _lifeline(process: int) -> tuple[Connection, Connection]:
    """Return a pipe that nothing is written to. However the process ends, the system closes it."""
    return multiprocessing.Pipe(duplex=False)


def _watch(lifeline: Connection) -> None:
    threading.Thread(target=_exit_when_closed, args=(lifeline,), daemon=True).start()


def _exit_when_closed(lifeline: Connection) -> None:
    """End this worker. Once all have gone, joblib's resource tracker frees their shared memory."""
    lifeline.poll(timeout=None)
    os.kill(os.getpid(), signal.SIGKILL)
