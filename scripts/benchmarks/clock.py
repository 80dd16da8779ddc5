"""The time that a Python job spends on its work, apart from numba's compiling and loading."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from numba.core import event


class Clock(event.Listener):
    """Numba holds its compiler lock both to compile a kernel and to load one from the cache."""

    def __init__(self) -> None:
        self.totals: dict[str, float] = dict.fromkeys(("work_cpu", "work_wall", "kernel_cpu"), 0.0)
        self._waiting, self._lock = 0, threading.Lock()

    def _work(self, sign: int) -> None:
        self.totals["work_cpu"] += sign * time.process_time()
        self.totals["work_wall"] += sign * time.perf_counter()

    def _kernels(self, change: int) -> None:
        with self._lock:
            before, self._waiting = self._waiting, self._waiting + change
            if not (before and self._waiting):
                self._work(change)
                self.totals["kernel_cpu"] -= change * time.process_time()

    def on_start(self, _: event.Event) -> None:
        self._kernels(1)

    def on_end(self, _: event.Event) -> None:
        self._kernels(-1)

    @contextmanager
    def running(self) -> Iterator[None]:
        with event.install_listener("numba:compiler_lock", self):
            self._work(-1)
            yield
            self._work(1)
