"""Run the draws through joblib: on threads, on processes or on a Dask cluster.

A task's result depends only on the shared job and its own number. BLAS is held to one thread,
since it orders its sums by thread count. So no result depends on where or beside what it ran.
"""

import time
from collections.abc import Callable, Generator, Iterator
from contextlib import nullcontext
from functools import partial
from typing import Any, TypeVar

import numpy as np
from joblib import Parallel, delayed, effective_n_jobs
from joblib.parallel import get_active_backend

from dvine.common.processes import backend_is_chosen, can_start_thread, watchful_backend
from dvine.numerics.compiler import COMPILED
from dvine.numerics.threads import blocks, without_helpers
from selection.execution.blas import limit_this_thread, single_blas_thread
from selection.execution.dask import active_client, map_on_cluster

Job = TypeVar("Job")
Result = TypeVar("Result")

# A new process must import NumPy, SciPy and scikit-learn. Less work than this does not repay it.
_SECONDS_WORTH_PROCESSES = 8.0
_BATCH = 256  # Tasks between two reports, for a backend that returns all its results at once.
_LARGE_BLOCK = 2**24  # Bytes.
_THIS_PROCESS = object()  # Another process receives a copy, which is another object.


def run_tasks(
    task: Callable[[Job, int], Result],
    job: Job,
    n_tasks: int,
    n_jobs: int | None,
) -> Generator[Result, None, None]:
    """Yield ``task(job, i)`` for i = 0 ... n_tasks - 1, in that order.

    A backend chosen with `joblib.parallel_config` is respected. Otherwise compiled code, which
    releases the GIL, runs on threads, and NumPy code on processes if there is enough of it.
    """
    # The GNU C library keeps twice the largest block that it has seen freed. Without this one,
    # every task would wait for fresh pages, which takes a fifth of a small table's time.
    np.empty(_LARGE_BLOCK, np.uint8)
    if effective_n_jobs(n_jobs) > 1 and not can_start_thread():
        n_jobs = 1
    fills_cores = 1 < effective_n_jobs(n_jobs) <= n_tasks
    run = partial(_run, _THIS_PROCESS, fills_cores, task, job)
    numbers = range(n_tasks)
    client = active_client()
    with single_blas_thread():
        if client is not None:
            yield from map_on_cluster(client, run, ((number,) for number in numbers))
        elif COMPILED or backend_is_chosen():
            yield from _map(run, numbers, n_jobs, prefer="threads")
        else:
            start = time.perf_counter()
            yield run(0)
            seconds_left = (time.perf_counter() - start) * (n_tasks - 1)
            worth_it = seconds_left > _SECONDS_WORTH_PROCESSES
            yield from _map(run, numbers[1:], n_jobs if worth_it else 1, prefer=None)


def _map(
    run: Callable[[int], Result], numbers: range, n_jobs: int | None, prefer: str | None
) -> Iterator[Result]:
    calls = [delayed(run)(number) for number in numbers]
    if get_active_backend(prefer)[0].supports_return_generator:
        backend = watchful_backend(prefer)
        yield from Parallel(n_jobs, backend=backend, prefer=prefer, return_as="generator")(calls)
    else:
        with Parallel(n_jobs, prefer=prefer) as parallel:
            for batch in blocks(len(calls), _BATCH):
                yield from parallel(calls[batch])


def _run(
    sender: Any, fills_cores: bool, task: Callable[[Job, int], Result], job: Job, number: int
) -> Result:
    with (
        limit_this_thread() if sender is _THIS_PROCESS else single_blas_thread(),
        without_helpers() if fills_cores else nullcontext(),
    ):
        return task(job, number)
