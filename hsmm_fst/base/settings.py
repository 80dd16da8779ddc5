"""Typed settings: frozen dataclasses filled from TOML or JSON tables."""

import dataclasses
import math
import types
import typing
from collections.abc import Mapping
from typing import Any, Literal, TypeVar

from hsmm_fst.base.errors import InputError, suggest

T = TypeVar("T")

_NAMES = {bool: "true or false", int: "a whole number", float: "a number", str: "a quoted string"}


def from_table(cls: type[T], table: Mapping[str, Any], section: str = "") -> T:
    """Build the dataclass `cls`, refusing unknown keys and values of the wrong type."""
    hints = typing.get_type_hints(cls)
    values = {}
    for key, value in table.items():
        if key not in hints:
            raise InputError(f"unknown setting {section + key!r}; {suggest(key, hints)}")
        values[key] = _checked(hints[key], value, section + key)
    return cls(**values)


def _checked(hint: Any, value: Any, name: str) -> Any:
    origin, arguments = typing.get_origin(hint), typing.get_args(hint)
    if origin in (types.UnionType, typing.Union):  # only ever `X | None`
        return None if value is None else _checked(arguments[0], value, name)
    if origin is Literal:
        if value not in arguments:
            raise InputError(f"{name} cannot be {value!r}; {suggest(str(value), arguments)}")
        return value
    if origin is tuple:
        if not isinstance(value, list | tuple):
            raise InputError(f"{name} must be a list, not {value!r}")
        return tuple(_checked(arguments[0], item, name) for item in value)
    if isinstance(hint, type) and dataclasses.is_dataclass(hint):
        if not isinstance(value, Mapping):
            raise InputError(f"{name} must be a section, written [{name}]")
        return from_table(hint, value, name + ".")
    if hint is float and type(value) is int:
        value = float(value)
    if type(value) is not hint or (hint is float and math.isnan(value)):
        raise InputError(f"{name} must be {_NAMES[hint]}, not {value!r}")
    return value
