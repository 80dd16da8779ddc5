"""Digests of contents, by which saved work is known to belong to this run."""

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass
from functools import cache
from importlib.metadata import version

import numpy as np


def _pieces(value: object) -> Iterator[bytes | memoryview]:
    if isinstance(value, np.ndarray):
        yield f"{value.dtype}{value.shape}".encode()
        yield np.ascontiguousarray(value).ravel().data
    elif is_dataclass(value):
        yield from _pieces([getattr(value, field.name) for field in fields(value)])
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
        yield from _pieces(vars(value))
    else:
        yield f"{value!a},".encode()


@cache
def release() -> str:
    return version("hsmm-fst")


def digest(*values: object) -> str:
    """Covers arrays, dataclasses and containers of them, and this release of the package."""
    found = hashlib.sha256()
    for piece in _pieces((release(), values)):
        found.update(piece)
    return found.hexdigest()[:32]
