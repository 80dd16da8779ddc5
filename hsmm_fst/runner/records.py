"""Nested records in a bundle. Reading builds only the kinds of record that the caller names."""

from collections.abc import Sequence
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

from hsmm_fst.base.output import StrPath
from hsmm_fst.formats.bundle import Arrays, read_bundle, write_bundle

_VERSION = 1


def write_records(path: StrPath, records: object) -> None:
    """Store dataclasses, named tuples, tuples and lists of arrays, numbers and text."""
    arrays: Arrays = {}

    def packed(value: Any) -> Any:
        if isinstance(value, np.ndarray):
            arrays[name := str(len(arrays))] = value
            return ["array", name]
        if is_dataclass(value):
            return [type(value).__name__, *(packed(getattr(value, f.name)) for f in fields(value))]
        if isinstance(value, list | tuple):
            return [type(value).__name__, *map(packed, value)]
        return value.item() if isinstance(value, np.generic) else value

    write_bundle(path, "shard", _VERSION, {"records": packed(records)}, arrays)


def read_records(path: StrPath, kinds: Sequence[type]) -> Any:
    builders: dict[str, Any] = {kind.__name__: kind for kind in kinds}
    with read_bundle(path, "shard", _VERSION) as (header, arrays):
        builders |= {"array": arrays.__getitem__, "list": lambda *a: [*a], "tuple": lambda *a: a}

        def unpacked(value: Any) -> Any:
            return builders[value[0]](*map(unpacked, value[1:])) if type(value) is list else value

        return unpacked(header["records"])
