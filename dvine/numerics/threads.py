"""Threads for kernels, which run without the GIL.

Numba's own ``parallel=True`` is not safe to call from several threads at once, as the selector
does. Tasks are cut the same way for any number of threads, so results never depend on it, and
they are short, so Ctrl-C is answered between two of them.
"""

import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from numbers import Integral
from typing import TypeVar

from dvine.numerics.compiler import COMPILED

T = TypeVar("T")
R = TypeVar("R")
_MOST_HELPERS = 256
_cores_are_taken = ContextVar("cores_are_taken", default=False)


def thread_count(n_jobs: int | None) -> int:
    """Resolve `n_jobs` as joblib does: None is one thread, -1 all cores, -2 all but one."""
    if n_jobs is None:
        return 1
    if not isinstance(n_jobs, Integral) or n_jobs == 0:
        raise ValueError(f"n_jobs must be a non-zero integer or None, got {n_jobs!r}.")
    if not COMPILED:
        return 1  # NumPy holds the GIL for most of its work on short columns.
    return n_jobs if n_jobs > 0 else max(1, _cpu_count() + 1 + n_jobs)


@cache
def _cpu_count() -> int:
    """Count the cores. joblib, if it is installed, also knows a container's limit."""
    try:
        from joblib import cpu_count
    except ImportError:
        return os.cpu_count() or 1
    return int(cpu_count())


def thread_map(function: Callable[[T], R], tasks: Sequence[T], n_jobs: int | None) -> list[R]:
    """Apply `function` to each task, and return the results in order."""
    threads = min(thread_count(n_jobs), len(tasks))
    if threads <= 1 or _cores_are_taken.get():
        return [function(task) for task in tasks]
    waiting = deque(enumerate(tasks))
    results = {}

    def work() -> None:
        try:
            while waiting:
                try:
                    place, task = waiting.popleft()
                except IndexError:  # Another thread was quicker.
                    return
                results[place] = function(task)
        finally:
            waiting.clear()  # After an error or an interruption, nothing more starts.

    # This thread works too, so a helper that is late or never free delays nothing.
    helpers = []
    try:
        for _ in range(threads - 1):
            helpers.append(_pool(os.getpid()).submit(work))
    except RuntimeError:  # No thread can start, or the main thread has ended.
        _pool.cache_clear()  # Its queue would hold on to `work`, and so to the results.
    try:
        work()
    finally:
        started = [helper for helper in helpers if not helper.cancel()]
        wait(started)
    for helper in started:
        helper.result()  # Raises its error.
    return [results[place] for place in range(len(tasks))]


@contextmanager
def without_helpers() -> Iterator[None]:
    """Keep this thread's tasks to itself, because others like it occupy the other cores."""
    token = _cores_are_taken.set(True)
    try:
        yield
    finally:
        _cores_are_taken.reset(token)


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """Return a process's helpers, which start as needed. A fork inherits no running thread.

    They are kept, since a new thread takes about as long to reach its own core as a tree's fit.
    """
    return ThreadPoolExecutor(_MOST_HELPERS, "dvine")


def blocks(count: int, size: int) -> list[slice]:
    """Cut range(count) into nearly equal slices of at most `size`."""
    parts = -(-count // max(1, size))
    return [slice(count * k // parts, count * (k + 1) // parts) for k in range(parts)]
