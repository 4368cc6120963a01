"""Hold BLAS to one thread during a fit, and give its threads back afterwards.

Some BLAS libraries keep one limit for the process, and others one for each thread. Fits that
overlap in time cannot each save and restore the first kind: the later one would save the earlier
one's limit, and leave it behind. So they share one limit, which the last to finish lifts.

Where no thread can start there is no shared limit, and a fit sets and lifts its own. A library that
threadpoolctl cannot control, such as Apple's Accelerate, keeps its threads.
"""

import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

_lock = threading.Lock()
_holders: set[object] = set()
_shared_limits: list[Any] = []


@contextmanager
def single_blas_thread() -> Iterator[None]:
    """Hold BLAS to one thread, in the whole process and in the calling thread."""
    holder = object()
    try:
        with _lock:
            _holders.add(holder)
            if not _shared_limits:
                libraries = _threaded_libraries()
                if libraries.info():
                    _in_new_thread(lambda: _shared_limits.append(libraries.limit(limits=1)))
        with limit_this_thread():
            yield
    finally:
        with _lock:
            _holders.discard(holder)
            if _shared_limits and not _holders:
                restore = _shared_limits.pop().restore_original_limits
                if not _in_new_thread(restore):
                    restore()


def limit_this_thread() -> AbstractContextManager[Any]:
    """Do the same for a thread that works for one inside `single_blas_thread`.

    It leaves the shared limit alone, so it may outlive an interrupted fit.
    """
    return _threaded_libraries().limit(limits=1)


def _in_new_thread(action: Callable[[], None]) -> bool:
    """Limits for one thread end with that thread, so only those for the process take effect.

    Besides, threadpoolctl lets no other thread change OpenBLAS while the one that did is alive.
    Return False, with nothing done, if no thread can start.
    """
    thread = threading.Thread(target=action)
    try:
        thread.start()
    except RuntimeError:
        return False
    thread.join()
    return True


def _threaded_libraries() -> ThreadpoolController:
    paths = [library["filepath"] for library in _libraries().info() if library["num_threads"] != 1]
    return _libraries().select(filepath=paths)


@cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")  # The search takes milliseconds.
