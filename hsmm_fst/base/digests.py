"""Digests of contents, by which saved work is known to belong to this run."""

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass
from functools import cache, partial
from importlib.metadata import version
from types import CodeType, FunctionType, MethodType

import numpy as np


def _pieces(value: object) -> Iterator[bytes | memoryview]:
    if isinstance(value, np.ndarray):
        yield f"{value.dtype}{value.shape}".encode()
        yield np.ascontiguousarray(value).ravel().data
    elif isinstance(value, type):
        yield f"{value.__module__}.{value.__qualname__},".encode()
    elif is_dataclass(value):
        yield from _pieces([type(value), *(getattr(value, field.name) for field in fields(value))])
    elif isinstance(value, partial):
        yield from _pieces((value.func, value.args, value.keywords))
    elif isinstance(value, MethodType):
        yield from _pieces((value.__func__, value.__self__))
    elif isinstance(value, FunctionType):
        held = [cell.cell_contents for cell in value.__closure__ or ()]
        name = value.__module__, value.__qualname__
        yield from _pieces((name, value.__code__, value.__defaults__, held))
    elif isinstance(value, CodeType):
        yield from _pieces((value.co_code, value.co_consts, value.co_names))
    elif isinstance(value, Mapping):
        yield from _pieces(list(value.items()))
    elif isinstance(value, set | frozenset):
        yield from _pieces(sorted(value))
    elif isinstance(value, list | tuple):
        yield f"[{len(value)}]".encode()
        for part in value:
            yield from _pieces(part)
        if hasattr(value, "__dict__"):  # a subclass may carry more than its items
            yield from _pieces(vars(value))
    elif hasattr(value, "__dict__"):  # its repr would be an address
        yield from _pieces((type(value), vars(value)))
    else:
        yield f"{value!a},".encode()


@cache
def release() -> str:
    return version("hsmm-fst")


def digest(*values: object) -> str:
    """Covers arrays, functions, dataclasses, containers of them, and the package's release."""
    found = hashlib.sha256()
    for piece in _pieces((release(), values)):
        found.update(piece)
    return found.hexdigest()[:32]
