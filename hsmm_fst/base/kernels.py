"""Decorators for compiled code."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numba

_njit: Any = numba.njit  # its type hints lack the options below
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy"}


def _cached(function: Callable[..., Any], **options: Any) -> Any:
    try:
        dispatcher = _njit(cache=True, **_OPTIONS, **options)(function)
    except RuntimeError:  # neither the package nor the user's cache folder can be written
        return _njit(**_OPTIONS, **options)(function)
    if cache := getattr(dispatcher, "_cache", None):
        cache.load_overload = partial(_load_or_forget, cache, cache.load_overload)
    return dispatcher


def _load_or_forget(cache: Any, load: Callable[..., Any], *arguments: Any) -> Any:
    """A cache outlives an upgrade, and may name types that have since moved."""
    try:
        return load(*arguments)
    except (ImportError, AttributeError):
        cache.flush()
        return None


def compiled(function: Callable[..., Any]) -> Any:
    """A cached function that releases the GIL and may allocate arrays."""
    return _cached(function)


def kernel(function: Callable[..., Any]) -> Any:
    """Like `compiled`, but it cannot allocate, and so counts no references in its loops."""
    return _cached(function, _nrt=False)


def inner(function: Callable[..., Any]) -> Any:
    """A part of a kernel, callable only from compiled code."""
    return _njit(_nrt=False, no_cpython_wrapper=True, no_cfunc_wrapper=True, **_OPTIONS)(function)


def inline(function: Callable[..., Any]) -> Any:
    """Like `inner`, but always inlined."""
    return _njit(
        _nrt=False, no_cpython_wrapper=True, no_cfunc_wrapper=True, forceinline=True, **_OPTIONS
    )(function)
