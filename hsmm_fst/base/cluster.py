"""Workers on other machines, through a Dask scheduler."""

import logging
import operator
import os
import pickle
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, Executor, Future
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from typing import Any

from hsmm_fst.base.digests import release
from hsmm_fst.base.errors import InputError, require
from hsmm_fst.base.output import StrPath
from hsmm_fst.base.parallel import Workers, local_workers, one_blas_thread

_LEAST_JOBS = 32  # workers may still be waiting in a queue, and results wait on the workers
_PATIENCE = 5.0  # seconds of waiting for a result before we look whether any worker is left
_NO_PACKAGE = "a worker cannot import {}; install hsmm-fst for every worker"

log = logging.getLogger(__name__)


def open_workers(
    jobs: int | None, scheduler: str | None, shared: Sequence[StrPath] = ()
) -> AbstractContextManager[Workers]:
    """A cluster whose workers must see the paths in `shared`; without an address, local threads."""
    return local_workers(jobs) if scheduler is None else _cluster(scheduler, jobs, shared)


def _run(task: Callable[..., Any], arguments: bytes) -> Any:
    with one_blas_thread():
        return task(*pickle.loads(arguments))


class _Result(Future[Any]):
    """Dask's future, which says so when it waits for workers that are gone."""

    def __init__(self, client: Any, future: Any) -> None:
        self._client, self._future = client, future

    def cancel(self) -> bool:
        return bool(self._future.cancel())

    def result(self, timeout: float | None = None) -> Any:
        while True:
            try:
                return self._future.result(_PATIENCE)
            except ImportError as error:  # of a worker that came after the check
                raise InputError(_NO_PACKAGE.format(error.name or "hsmm_fst")) from None
            except TimeoutError:
                if self._future.status == "error":
                    raise
                _wait_for_worker(self._client, "has lost its last worker")


def _wait_for_worker(client: Any, state: str) -> None:
    if not client.nthreads():
        log.warning("%s %s; waiting for one", client.scheduler.address, state)
        client.wait_for_workers(1)


class _Cluster(Executor):
    """Sends a task, with the model or graph that it holds, once for all its items.

    The scheduler keeps those bytes, so it can make up for any worker that dies. Scattered data
    would be lost with its worker. It never unpickles them, so it needs none of our code.
    """

    def __init__(self, client: Any) -> None:
        self._client = client
        self._task: object = None
        self._sent: object = None

    def submit(self, task: Callable[..., Any], /, *arguments: Any, **_: Any) -> Future[Any]:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            if task is not self._task:
                self._task = task
                pickled = pickle.dumps(partial(_run, task))
                self._sent = self._client.submit(pickle.loads, pickled, pure=False)
            sent = self._sent, pickle.dumps(arguments)
            return _Result(self._client, self._client.submit(operator.call, *sent, pure=False))


def _check(client: Any, shared: Sequence[StrPath]) -> None:
    """Ask the workers that are there, before hours of work depend on them."""
    paths = [os.path.abspath(path) for path in shared if os.path.exists(path)]
    try:
        # Through a task's own door, since Dask logs a traceback for a function it cannot load.
        client.run(pickle.loads, pickle.dumps(release))
        releases = client.run(release)
    except ImportError as error:
        raise InputError(_NO_PACKAGE.format(error.name or "hsmm_fst")) from None
    for worker, theirs in releases.items():
        require(theirs == release(), f"{worker} has hsmm-fst {theirs}; install {release()} there")
    for path in paths:
        for worker, seen in client.run(os.path.exists, path).items():
            if not seen:
                raise InputError(f"the worker {worker} cannot see it; use a shared disk", path)


@contextmanager
def _cluster(address: str, jobs: int | None, shared: Sequence[StrPath]) -> Iterator[Workers]:
    require(address.strip(), "the scheduler's address is empty; give one, as in tcp://host:8786")
    require(jobs is None or jobs >= 1, "the number of jobs must be at least 1")
    try:
        from distributed import Client, KilledWorker
        from distributed.comm import CommClosedError
    except ImportError:
        raise InputError("--scheduler needs Dask; run `pip install 'hsmm-fst[cluster]'`") from None
    try:
        client = Client(address, set_as_default=False)
    except (OSError, ValueError, TypeError):
        cause = "no Dask scheduler answers there; start one, and give tcp://host:port"
        raise InputError(cause, address) from None
    with client, one_blas_thread():
        try:
            _wait_for_worker(client, "has no workers yet")
            _check(client, shared)
            jobs = jobs or max(sum(client.nthreads().values()), _LEAST_JOBS)
            yield Workers(_Cluster(client), jobs)
        except KilledWorker:
            cause = "workers keep dying; give them more memory or time, and run again to resume"
            raise InputError(cause, address) from None
        except Exception as error:  # in older Dasks, a closed client raises a bare Exception
            if client.status == "closed" or isinstance(error, CancelledError | CommClosedError):
                raise InputError("lost the scheduler; run again to resume", address) from None
            raise
