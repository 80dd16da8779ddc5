"""What one pass over the examples works out for each, kept for the next passes."""

from collections.abc import Callable
from operator import is_
from threading import Lock
from typing import Any, TypeVar

import numpy as np

T = TypeVar("T")

_OVERHEAD = 200  # bytes of each array's own


def _bytes(value: Any) -> int:
    return value.nbytes + _OVERHEAD if isinstance(value, np.ndarray) else sum(map(_bytes, value))


class Memo:
    """Arrays, or tuples of them, kept first come first served in `room` bytes.

    It changes no result, and threads may share it. A copy that is sent to a cluster keeps nothing.
    """

    def __init__(self, room: int = 0) -> None:
        self._room, self._lock = room, Lock()
        self._entries: dict[tuple[Any, int], tuple[Any, ...]] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return Memo, ()

    def __call__(self, make: Callable[..., T], subject: object, *inputs: object) -> T:
        """`make(subject, *inputs)`, unless its last call for `subject` had these very objects."""
        key = make, id(subject)
        entry = self._entries.get(key)
        if entry and len(entry[2]) == len(inputs) and all(map(is_, entry[2], inputs)):
            return entry[0]
        value = make(subject, *inputs)
        size = _bytes(value)
        with self._lock:
            self._room += self._entries.pop(key, (0,))[-1]
            if size <= self._room:
                self._room -= size
                self._entries[key] = value, subject, inputs, size  # so no other takes its id
        return value
