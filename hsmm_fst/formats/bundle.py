"""Stored files of our own: a NumPy .npz archive of plain arrays, one of which holds JSON."""

import json
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from hsmm_fst.base.errors import InputError
from hsmm_fst.base.output import StrPath, atomic_file
from hsmm_fst.formats.compressed import check_zip_members

Header = dict[str, Any]
Arrays = dict[str, np.ndarray]

# What NumPy, zipfile and our own constructors raise on contents that are not as written
DAMAGE = (ValueError, KeyError, TypeError, IndexError, AttributeError, OverflowError, EOFError)
_ZIP_DAMAGE = (zipfile.BadZipFile, zlib.error, RuntimeError, MemoryError, OSError)


def check_version(header: Any, kind: str, newest: int, path: StrPath) -> None:
    """Refuse a header that is not of this kind, or that a later release wrote."""
    if not isinstance(header, dict) or header.get("format") != f"hsmm-fst {kind}":
        raise InputError(f"is not an hsmm-fst {kind}", path)
    if header["version"] > newest:
        raise InputError(
            f"has {kind} format version {header['version']}, newer than this hsmm-fst reads "
            f"({newest}); upgrade hsmm-fst",
            path,
        )


def write_bundle(
    path: StrPath,
    kind: str,
    version: int,
    header: Header,
    arrays: Mapping[str, np.ndarray],
    compress: bool = False,
) -> None:
    text = json.dumps({"format": f"hsmm-fst {kind}", "version": version, **header})
    with atomic_file(path) as temporary, temporary.open("wb") as file:
        members: dict[str, Any] = {"header": np.frombuffer(text.encode(), np.uint8), **arrays}
        (np.savez_compressed if compress else np.savez)(file, **members)


@contextmanager
def read_bundle(path: StrPath, kind: str, newest: int) -> Iterator[tuple[Header, Arrays]]:
    """Yield the header and the arrays. Faults in unpacking them are reported as damage."""
    if Path(path).is_dir():
        raise InputError(f"is a folder, but an hsmm-fst {kind} is one file", path)
    if not Path(path).exists():
        raise InputError(f"no such {kind}", path)
    with open(path, "rb") as file:
        if file.read(2) != b"PK":
            raise InputError(f"is not an hsmm-fst {kind}", path)
        file.seek(0)
        try:
            with np.load(file, allow_pickle=False) as archive:
                check_zip_members(file, archive.zip.infolist(), path)
                arrays = dict(archive)
            header = json.loads(arrays.pop("header").tobytes()) if "header" in arrays else None
            check_version(header, kind, newest, path)
            assert header is not None
            yield header, arrays
        except (*DAMAGE, *_ZIP_DAMAGE) as error:
            if isinstance(error, InputError) and str(error).startswith(str(path)):
                raise
            raise InputError(f"this {kind} is damaged; copy or make it again", path) from error


def prefixed(prefix: str, fields: Mapping[str, Any]) -> Arrays:
    """The arrays among `fields`, named `prefix.field`."""
    return {f"{prefix}.{k}": v for k, v in fields.items() if isinstance(v, np.ndarray)}


def section(prefix: str, arrays: Arrays) -> Arrays:
    """The inverse of `prefixed`."""
    return {k.partition(".")[2]: v for k, v in arrays.items() if k.partition(".")[0] == prefix}
