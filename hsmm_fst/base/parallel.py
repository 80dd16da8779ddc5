"""Ordered parallel maps behind the `concurrent.futures.Executor` interface."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

from hsmm_fst.base.errors import require
from hsmm_fst.base.progress import track

T = TypeVar("T")
R = TypeVar("R")


@dataclass(frozen=True)
class Workers:
    """An executor and the number of tasks that it runs at once. `Workers()` runs in place."""

    executor: Executor | None = None
    jobs: int = 1

    def map(self, task: Callable[[T], R], items: Sequence[T], description: str = "") -> Iterator[R]:
        """Yield `task(item)` in the order of `items`, holding few results at a time.

        Tasks and items must be picklable, so that a cluster can run them.
        """
        return track(self._results(task, items), description, len(items))

    def _results(self, task: Callable[[T], R], items: Sequence[T]) -> Iterator[R]:
        if self.executor is None:
            yield from map(task, items)
            return
        running: deque[Future[R]] = deque()
        try:
            for item in items:
                running.append(self.executor.submit(task, item))
                if len(running) > 2 * self.jobs:
                    yield running.popleft().result()
            while running:
                yield running.popleft().result()
        finally:
            for future in running:
                future.cancel()


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class _BlasLimit:
    """BLAS has one setting for the whole process, so the last of overlapping users restores it."""

    def __init__(self) -> None:
        self._lock, self._users = threading.Lock(), 0
        self._original: dict[str, tuple[Any, int]] = {}  # each library and its threads, by its file

    @contextmanager
    def one_thread(self) -> Iterator[None]:
        """Threads of BLAS and OpenMP would fight with ours for the cores, and round differently."""
        libraries = ThreadpoolController()
        with self._lock:
            self._users += 1
            for blas in libraries.select(user_api="blas").lib_controllers:
                self._original.setdefault(blas.filepath, (blas, blas.num_threads))
                blas.set_num_threads(1)
        try:
            with libraries.select(user_api="openmp").limit(limits=1):  # set for each thread
                yield
        finally:
            with self._lock:
                self._users -= 1
                while self._original and not self._users:
                    _, (blas, threads) = self._original.popitem()
                    blas.set_num_threads(threads)


one_blas_thread = _BlasLimit().one_thread


@contextmanager
def local_workers(jobs: int | None = None) -> Iterator[Workers]:
    """Threads on this machine, one per core by default. The kernels release the GIL."""
    jobs = available_cores() if jobs is None else jobs
    require(jobs >= 1, "the number of jobs must be at least 1")
    with one_blas_thread():
        if jobs == 1:
            yield Workers()
        else:
            with ThreadPoolExecutor(jobs) as executor:
                yield Workers(executor, jobs)
