"""Run tasks on the Dask cluster that joblib's configuration names.

joblib's own Dask backend would send the job anew with every task, keep the tasks on this machine
while the cluster has a single worker, and wait for ever on a worker that lacks the code.
"""

import operator
import pickle
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from typing import Any

from joblib.parallel import get_active_backend


class WorkerError(ConnectionError, RuntimeError):
    """A Dask worker is there, but cannot take the job."""


def active_client() -> Any:
    """Return the Dask client that joblib's configuration names, or None."""
    return getattr(get_active_backend()[0], "client", None)


def map_on_cluster(
    client: Any, function: Callable[..., Any], calls: Iterable[tuple[Any, ...]]
) -> Iterator[Any]:
    """Yield ``function(*call)`` for each call, in order. Each worker fetches `function` once.

    All are submitted at once, so that workers that join late find some waiting.
    """
    from distributed import KilledWorker

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        # Scattered data is lost with the workers that hold it. The result of a task is not,
        # because the scheduler can run the task again.
        shared = client.submit(*_parcel(function), pure=False)
    futures = [client.submit(operator.call, shared, *call, pure=False) for call in calls]
    try:
        with _thread_given_up():
            for future in futures:
                yield future.result()
    except ImportError as error:
        raise WorkerError(
            f"A Dask worker could not load the job ({error}). Workers need the same packages "
            "as this machine, and the code of any custom sampler or statistic."
        ) from error
    except KilledWorker as error:
        raise WorkerError(
            "Several Dask workers died on the same draw, perhaps for lack of memory. "
            "Their logs say why."
        ) from error
    except CancelledError as error:
        raise ConnectionError("The Dask scheduler was lost, or cancelled the draws.") from error
    finally:
        for future in (*futures, shared):
            future.release()


def _parcel(function: Callable[..., Any]) -> tuple[type, bytes]:
    """Return a class and its argument, from which a worker makes a stand-in for `function`.

    Dask itself unpickles what it moves, and a scheduler or a worker that lacks the code then
    crashes, or tries for ever. A parcel opens inside a task, which can simply fail. Its class is
    local, so it travels whole and needs nothing of this package.
    """
    import cloudpickle  # Comes with Dask.

    class Parcel:
        def __init__(self, content: bytes) -> None:
            self.content = content
            self.opened: Callable[..., Any] | None = None

        def __reduce__(self) -> tuple[type, tuple[bytes]]:
            return type(self), (self.content,)

        def __sizeof__(self) -> int:
            return len(self.content)

        def __call__(self, *args: Any) -> Any:
            if self.opened is None:
                try:
                    self.opened = pickle.loads(self.content)
                except Exception as error:
                    raise ImportError(str(error)) from error
            return self.opened(*args)

    return Parcel, cloudpickle.dumps(function)


@contextmanager
def _thread_given_up() -> Iterator[None]:
    """Let a fit that is itself a task, such as a fold of a cross-validation, wait for its draws.

    If it kept its place among the worker's threads, none might be left to run them.
    """
    from distributed import rejoin

    has_left = _leave_thread_pool()
    try:
        yield
    finally:
        if has_left:
            rejoin()


def _leave_thread_pool() -> bool:
    """Give up this thread's place in a worker's pool. Tell whether it had one."""
    from distributed import get_worker, secede

    try:
        get_worker()
    except ValueError:  # Not a task.
        return False
    try:
        secede()
    except KeyError:  # The task has left already, as in `worker_client`.
        return False
    return True
