"""Kaldi and NumPy matrices. This is the only module that touches kaldiio.

kaldiio's own entry points unpickle entries, run names that end in `|` and believe any header.
So files are opened here, and it sees only binary matrices whose size has been checked.
"""

import math
import os
import re
import struct
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from tokenize import TokenError
from typing import IO

import numpy as np
from kaldiio import matio

from hsmm_fst.base.errors import InputError, require
from hsmm_fst.base.output import StrPath, atomic_file, write_text
from hsmm_fst.formats.paths import locate
from hsmm_fst.formats.text import MAX_LINE, open_binary, read_lines

MAX_KEY = 4096  # bytes
MAX_VALUES = 1 << 31  # in one matrix
_VALUE_BYTES = {b"FM": 4, b"DM": 8, b"CM": 1, b"CM2": 2, b"CM3": 1}
_SPAN = r"(?:(\d{1,10}):(\d{1,10})|:)?"
_ENTRY = re.compile(rf"(.+?)(?::(\d{{1,18}}))?(?:\[{_SPAN}(?:,{_SPAN})?\])?")
_NUMPY_ERRORS = (ValueError, EOFError, SyntaxError, TokenError, TypeError)


@dataclass(frozen=True)
class MatrixRef:
    """An entry of an scp file. `rows` and `columns` are half-open ranges, or None for all."""

    path: str
    offset: int = 0
    rows: tuple[int, int] | None = None
    columns: tuple[int, int] | None = None


def parse_entry(entry: str, folder: StrPath) -> MatrixRef:
    """Read `file:offset[first:last,first:last]`; the offset and the ranges are optional."""
    found = _ENTRY.fullmatch(entry)
    if not found or entry.endswith("|"):
        raise InputError(f"{entry!r} is not a file; write the matrices out with Kaldi's copy-feats")
    rows, columns = ((int(found[i]), int(found[i + 1]) + 1) if found[i] else None for i in (3, 5))
    return MatrixRef(locate(found[1], folder), int(found[2] or 0), rows, columns)


def read_matrix(ref: MatrixRef, columns: int | None = None, log_zero: bool = False) -> np.ndarray:
    """One finite float32 matrix, `columns` wide if that is given. Safe to call from threads.

    With `log_zero`, -inf is accepted, as log-likelihoods need.
    """
    where = f"{ref.path}:{ref.offset}" if ref.offset else ref.path
    with open_binary(ref.path) as file:
        size = os.fstat(file.fileno()).st_size
        file.seek(min(ref.offset, size))
        matrix = _matrix(file, size, where)
    if ref.rows or ref.columns:
        matrix = matrix[slice(*ref.rows or (None,)), slice(*ref.columns or (None,))]
    return _checked(matrix, columns, log_zero, where)


def read_matrices(
    path: StrPath, columns: int | None = None, log_zero: bool = False
) -> Iterator[tuple[str, np.ndarray]]:
    """Yield (id, matrix) from an ark, .scp, .npz or .npy file, checked as by `read_matrix`.

    The id of a .npy file is its name without the suffix.
    """
    path = Path(path)
    suffix = path.suffix.lower()
    if suffix == ".npy":
        yield "_".join(path.stem.split()), read_matrix(MatrixRef(str(path)), columns, log_zero)
        return
    seen = set()
    for key, matrix in {".scp": _scp, ".npz": _npz}.get(suffix, _ark)(path):
        if key in seen:
            raise InputError(f"the id {key!r} is repeated; give each matrix its own", path)
        seen.add(key)
        yield key, _checked(matrix, columns, log_zero, f"{path}: {key}")


def write_archive(
    ark: StrPath, arrays: Iterable[tuple[str, np.ndarray]], scp: StrPath | None = None
) -> dict[str, MatrixRef]:
    """Write float32 matrices or int32 vectors as a binary archive, one at a time, atomically."""
    name = str(Path(ark).absolute())
    refs = {}
    with atomic_file(ark) as temporary, temporary.open("wb") as file:
        position = 0
        for key, array in arrays:
            require(key.split() == [key], f"the id {key!r} cannot be empty or hold spaces")
            position += file.write(key.encode() + b" ")
            refs[key] = MatrixRef(name, position)
            is_vector = array.ndim == 1 and array.dtype.kind in "iu"
            stored = np.asarray(array, np.int32 if is_vector else np.float32)
            position += matio.write_array(file, stored)
    if scp is not None:
        shown = os.fsencode(name).decode(errors="replace")
        write_text(scp, "".join(f"{key} {shown}:{ref.offset}\n" for key, ref in refs.items()))
    return refs


def _checked(matrix: np.ndarray, columns: int | None, log_zero: bool, where: str) -> np.ndarray:
    if not matrix.size:
        return np.empty((0, columns or 0), np.float32)
    if columns is not None and matrix.shape[1] != columns:
        raise InputError(
            f"has {matrix.shape[1]} columns where {columns} are needed; "
            "use matrices made for this model",
            where,
        )
    with np.errstate(over="ignore", invalid="ignore"):
        matrix = np.array(matrix, np.float32, order="C")
    if not (matrix.max() < np.inf and (log_zero or matrix.min() > -np.inf)):
        raise InputError("holds NaN or infinity; compute it again", where)
    return matrix


def _scp(path: Path) -> Iterator[tuple[str, np.ndarray]]:
    for number, line in read_lines(path):
        key, *entry = line.split(maxsplit=1)
        try:
            require(entry, "expected `id file:offset`; complete or remove the line")
            matrix = read_matrix(parse_entry(entry[0], path.parent), log_zero=True)
        except InputError as error:
            raise InputError(str(error), path, number) from None
        yield key, matrix


def _ark(path: Path) -> Iterator[tuple[str, np.ndarray]]:
    with open_binary(path) as file:
        if not file.seekable():
            raise InputError("is a pipe; write the archive to a file first", path)
        size = os.fstat(file.fileno()).st_size
        while head := file.read(MAX_KEY):
            if head.isspace():
                continue
            found = re.match(rb"(?:\xef\xbb\xbf)?\s*([^\x00-\x20]+)[ \t]", head)
            if not found:
                raise InputError("is not a Kaldi archive; name an ark, scp, npy or npz file", path)
            file.seek(found.end() - len(head), os.SEEK_CUR)
            key = found[1].decode(errors="backslashreplace")
            yield key, _matrix(file, size, f"{path}: {key}")


def _npz(path: Path) -> Iterator[tuple[str, np.ndarray]]:
    with open_binary(path) as file:
        try:
            with zipfile.ZipFile(file) as archive:
                for member in archive.infolist():
                    key = "_".join(member.filename.removesuffix(".npy").split())
                    with archive.open(member) as entry:
                        yield key, _npy(entry, member.file_size, f"{path}: {key}")
        except InputError:
            raise
        except (zipfile.BadZipFile, zlib.error, RuntimeError, OSError, ValueError, EOFError):
            raise InputError("is not a whole .npz file; save it with numpy.savez", path) from None


def _matrix(file: IO[bytes], size: int, where: str) -> np.ndarray:
    start = file.tell()
    head = file.read(24)
    file.seek(start)
    if head.startswith(b"\0B"):
        _check_binary(head, size - start, where)
        with np.errstate(all="ignore"):
            return matio.read_matrix_or_vector(file)
    if head.startswith(b"\x93NUMPY"):
        return _npy(file, size, where)
    if head.lstrip().startswith(b"["):
        return _text(file, where)
    if head.startswith(b"PKL"):
        raise InputError("holds a pickle, which could run code; write plain Kaldi matrices", where)
    raise InputError("no Kaldi matrix starts here; write the archive and its scp again", where)


def _check_binary(head: bytes, available: int, where: str) -> None:
    kind, _, fields = head[2:].partition(b" ")
    if kind not in _VALUE_BYTES:
        raise InputError("is not a matrix of real numbers; name an archive of matrices", where)
    compressed = kind.startswith(b"C")
    layout = "<8xii" if compressed else "<xixi"
    if len(fields) < struct.calcsize(layout) or not (compressed or fields[0] == fields[5] == 4):
        raise InputError("has a damaged or cut-off header; write the archive again", where)
    rows, columns = struct.unpack_from(layout, fields)
    header = 3 + len(kind) + struct.calcsize(layout) + (8 * columns if kind == b"CM" else 0)
    _check_size(rows, columns, _VALUE_BYTES[kind], available - header, where)
    if compressed and not rows * columns:
        raise InputError("holds an empty compressed matrix; write the archive again", where)


def _check_size(rows: int, columns: int, value_bytes: int, available: int, where: str) -> None:
    if min(rows, columns) < 0 or rows * columns * value_bytes > available:
        raise InputError(
            f"claims a {rows} × {columns} matrix, more than the file holds; write it again", where
        )
    if max(rows, columns, rows * columns) > MAX_VALUES:
        raise InputError(f"has over {MAX_VALUES:,} values in one matrix; split it", where)


def _npy(file: IO[bytes], size: int, where: str) -> np.ndarray:
    npy = np.lib.format
    try:
        old = npy.read_magic(file) == (1, 0)
        read_header = npy.read_array_header_1_0 if old else npy.read_array_header_2_0
        shape, by_column, dtype = read_header(file)
    except _NUMPY_ERRORS:
        raise InputError("has a damaged header; save it with numpy.save", where) from None
    if dtype.kind not in "fiu" or len(shape) != 2:
        what = "a pickle" if dtype.hasobject else f"{dtype} of shape {shape}"
        raise InputError(f"holds {what}; save a (frames, columns) array of numbers", where)
    _check_size(shape[0], shape[1], dtype.itemsize, size - file.tell(), where)
    data = file.read(math.prod(shape) * dtype.itemsize)
    return np.frombuffer(data, dtype).reshape(shape, order="F" if by_column else "C")


def _text(file: IO[bytes], where: str) -> np.ndarray:
    # Not kaldiio's reader, which takes a matrix for integers if its first value has no point.
    rows = []
    line = file.readline(MAX_LINE).partition(b"[")[2] or b"\n"
    try:
        while line:
            values, closed, _ = line.partition(b"]")
            if fields := values.split():
                rows.append(np.array(fields, np.float64))
            if closed:
                return np.stack(rows) if rows else np.empty((0, 0))
            line = file.readline(MAX_LINE)
    except ValueError:
        raise InputError("needs rows of numbers, all of one length; correct it", where) from None
    raise InputError("is cut off before its `]`; write the archive again", where)
