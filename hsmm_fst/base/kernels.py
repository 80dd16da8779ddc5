"""Decorators for compiled code, and the care of numba's cache."""

import logging
import os
import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from types import ModuleType
from typing import Any

import numba
from numba.core import caching
from numba.core.runtime import rtsys

from hsmm_fst.base.digests import digest

_njit: Any = numba.njit  # its type hints lack the options below
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}

log = logging.getLogger(__name__)


_CacheFiles: Any = getattr(caching, "IndexDataCacheFile", object)


class _CheckedFiles(_CacheFiles):
    """Numba's files for one function, of which a damaged one counts as missing.

    Garbled machine code would crash the process, so each pickle is followed by its checksum and
    its length, in 16 hexadecimal digits.
    """

    def _dump(self, value: object) -> bytes:
        data = super()._dump(value)
        return data + b"%08x%08x" % (zlib.crc32(data), len(data))

    def _load_index(self) -> Any:
        with suppress(Exception):  # unpickling may raise anything, as when a type has moved
            if _is_intact(self._index_path):
                return super()._load_index()
        return {}

    def _load_data(self, name: str) -> Any:
        with suppress(Exception):
            if _is_intact(self._data_path(name)):
                return super()._load_data(name)
        return None

    def save(self, key: object, data: object) -> None:
        try:
            super().save(key, data)
        except OSError:  # a full disk; the index may by now name an old file
            with suppress(OSError):
                os.unlink(self._index_path)


def _is_intact(path: str) -> bool:
    data = Path(path).read_bytes()
    if data.endswith(b"."):  # a bare pickle, from before there were checksums
        return True
    checksum, size = int(data[-16:-8], 16), int(data[-8:], 16)
    return zlib.crc32(data[-16 - size : -16]) == checksum


def _cached(function: Callable[..., Any], **options: Any) -> Any:
    try:
        dispatcher = _njit(cache=True, **_OPTIONS, **options)(function)
    except RuntimeError:  # neither the package nor the user's cache folder can be written
        dispatcher = _njit(**_OPTIONS, **options)(function)
    if stored := getattr(dispatcher, "_cache", None):
        stored.load_overload = partial(_load, function, stored, stored.load_overload)
    return dispatcher


def _load(
    function: Any, stored: Any, load: Callable[..., Any], signature: Any, context: Any
) -> Any:
    """A function's machine code from the cache `stored`, or None if it has to be compiled.

    A cache outlives an upgrade. Numba checks only the file that holds the function, so we add
    what it calls. Numba also imports its whole library of implementations before it loads
    anything, which takes 0.3 s and which only compiling needs.
    """
    if index := getattr(stored, "_cache_file", None):
        index.__class__ = _CheckedFiles
        index._source_stamp = digest(*_ingredients(function))
    rtsys.initialize(context)
    found = None
    with suppress(ImportError, AttributeError):  # it names a module that has since moved
        found = getattr(stored, "_load_overload", load)(signature, context)
    if found is None:
        announce_compiling(kept=index is not None)
    return found


def _ingredients(function: Any) -> Iterator[object]:
    """The source files and the constants that go into a function's machine code."""
    functions, package = [function], function.__module__.partition(".")[0]
    for each in functions:  # grows as it goes
        yield _source(each.__code__.co_filename)
        for value in map(each.__globals__.get, each.__code__.co_names):
            if isinstance(value, int | float):
                yield value
            elif isinstance(value, ModuleType):
                if value.__name__.partition(".")[0] == package:
                    yield _source(value.__file__)
            elif hasattr(value, "py_func") and value.py_func not in functions:
                functions.append(value.py_func)


@cache
def _source(path: str) -> str:
    return digest(Path(path).read_bytes())


@cache
def announce_compiling(*, kept: bool) -> None:
    """Explain the wait, once in a process."""
    later = "later runs skip this" if kept else "set NUMBA_CACHE_DIR to keep the result"
    log.info("compiling for this processor, which takes some seconds; %s", later)


def compiled(function: Callable[..., Any]) -> Any:
    """A cached function that releases the GIL and may allocate arrays."""
    return _cached(function)


def kernel(function: Callable[..., Any]) -> Any:
    """Like `compiled`, but it cannot allocate, and so counts no references in its loops.

    It also compiles sooner: each way of making an array costs `compiled` 0.1 to 0.2 s.
    """
    return _cached(function, _nrt=False)


def inner(function: Callable[..., Any]) -> Any:
    """A part of a kernel, callable only from compiled code."""
    return _njit(_nrt=False, no_cpython_wrapper=True, **_OPTIONS)(function)


def inline(function: Callable[..., Any]) -> Any:
    """Like `inner`, but always inlined."""
    return _njit(_nrt=False, no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function)
