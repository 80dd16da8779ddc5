"""Decorators for compiled code."""

from collections.abc import Callable
from typing import Any

import numba

_njit: Any = numba.njit  # its type hints lack the options below
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy"}


def _cached(function: Callable[..., Any], **options: Any) -> Any:
    try:
        return _njit(cache=True, **_OPTIONS, **options)(function)
    except RuntimeError:  # neither the package nor the user's cache folder can be written
        return _njit(**_OPTIONS, **options)(function)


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
