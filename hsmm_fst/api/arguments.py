"""Holding the public functions' arguments to their annotations."""

import inspect
import numbers
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from functools import cache, wraps
from os import PathLike
from types import NoneType, UnionType
from typing import Any, ParamSpec, TypeVar, Union, get_args, get_origin, get_type_hints

import numpy as np

from hsmm_fst.base.errors import InputError
from hsmm_fst.base.ownership import guarded

P = ParamSpec("P")
R = TypeVar("R")

_ACCEPTED: dict[type, Any] = {
    int: numbers.Integral,
    float: numbers.Real,
    Sequence: Iterable,
    Collection: Iterable,
    bool: (numbers.Integral, np.bool_),
}
_NAMES: dict[type, str] = {
    int: "a whole number",
    float: "a number",
    bool: "True or False",
    str: "a string",
    PathLike: "a path",
    Mapping: "a dictionary",
    dict: "a dictionary",
    Sequence: "a list",
    Collection: "a list",
    NoneType: "None",
}


@cache
def _classes(hint: Any) -> list[type]:
    if get_origin(hint) in (Union, UnionType):
        return [kind for each in get_args(hint) for kind in _classes(each)]
    return [get_origin(hint) or hint]


def _checked(name: str, value: Any, hint: Any) -> Any:
    classes = _classes(hint)
    if int in classes and isinstance(value, float) and value.is_integer():
        return int(value)
    if Any in classes or any(isinstance(value, _ACCEPTED.get(kind, kind)) for kind in classes):
        return value
    named = (kind for kind in classes if kind is not str or PathLike not in classes)
    kinds = dict.fromkeys(_NAMES.get(kind, f"an hsmm_fst.{kind.__name__}") for kind in named)
    raise InputError(f"`{name}` must be {' or '.join(kinds)}, not {type(value).__name__}")


def listed(names: Sequence[str]) -> tuple[str, ...]:
    """One name may stand for a list of it."""
    return (names,) if isinstance(names, str) else tuple(map(str, names))


def public(function: Callable[P, R]) -> Callable[P, R]:
    """Refuse arguments of the wrong kind, and outputs that are among the inputs."""
    names, hints = [*inspect.signature(function).parameters], get_type_hints(function)

    @wraps(function)
    def call(*args: P.args, **kwargs: P.kwargs) -> R:
        placed = [_checked(n, v, hints.get(n, Any)) for n, v in zip(names, args, strict=False)]
        placed += args[len(names) :]
        named = {n: _checked(n, v, hints.get(n, Any)) for n, v in kwargs.items()}
        with guarded():  # Python itself refuses too many arguments, and unknown ones
            return function(*placed, **named)

    return call
