"""Tables of matrices: Kaldi's archives and scp files, and NumPy's .npy and .npz."""

import math
import os
import re
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from tokenize import TokenError
from typing import IO

import numpy as np

from hsmm_fst.base.errors import InputError, about, require
from hsmm_fst.base.output import StrPath, atomic_file, write_text
from hsmm_fst.base.ownership import note_inputs
from hsmm_fst.formats.compressed import check_zip_members
from hsmm_fst.formats.kaldi_matrix import (
    Form,
    check_size,
    read_binary_matrix,
    read_text_matrix,
    write_matrix,
)
from hsmm_fst.formats.paths import locate, table_path
from hsmm_fst.formats.text import open_binary, read_lines

MAX_KEY = 4096  # bytes
_OVERSHOOT = 3  # rows that a range may run past its matrix, as in Kaldi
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
    for axis, span in enumerate((ref.rows, ref.columns)):
        if span:
            (first, end), count = span, matrix.shape[axis]
            if first >= min(end, count) or end > count + (0 if axis else _OVERSHOOT):
                what = f"{count} {'columns' if axis else 'rows'}"
                raise InputError(f"has {what}, so no range {first}:{end - 1}; correct it", where)
            matrix = matrix[:, first:end] if axis else matrix[first:end]
    return _checked(matrix, columns, log_zero, where)


def read_matrices(
    path: StrPath, columns: int | None = None, log_zero: bool = False, or_wider: bool = False
) -> Iterator[tuple[str, np.ndarray]]:
    """Yield (id, matrix) from an ark, .scp, .npz or .npy file, or a folder of .npy files.

    They are checked as by `read_matrix`.
    The id of a .npy file is its name without the suffix. Kaldi's `ark:` or `scp:` may go in front.
    With `or_wider`, further columns are cut off.
    """
    path, suffix = table_path(path)
    seen = set()
    read = _folder if path.is_dir() else {".scp": _scp, ".npz": _npz, ".npy": _single}.get(suffix)
    for key, matrix in (read or _ark)(path):
        if key in seen:
            raise InputError(f"the id {key!r} is repeated; give each matrix its own", path)
        seen.add(key)
        kept = matrix[:, :columns] if or_wider else matrix
        yield key, _checked(kept, columns, log_zero, f"{path}: {key}")


def note_archives(path: StrPath) -> None:
    """Count a table and the archives that it lists among the run's inputs, ahead of reading."""
    path, suffix = table_path(path)
    note_inputs([path])
    if suffix == ".scp" and path.is_file():
        entries = (line.split(maxsplit=1)[-1] for _, line in read_lines(path))
        names = {found[1] for found in map(_ENTRY.fullmatch, entries) if found}
        note_inputs(locate(name, path.parent) for name in names)


def write_archive(
    ark: StrPath,
    arrays: Iterable[tuple[str, np.ndarray]],
    scp: StrPath | None = None,
    form: Form = "FM",
) -> dict[str, MatrixRef]:
    """Write matrices or vectors of integers as an archive, one at a time, atomically."""
    name = str(Path(ark).absolute())
    refs = {}
    with atomic_file(ark) as temporary, temporary.open("wb") as file:
        position = 0
        for key, array in arrays:
            require(key.split() == [key], f"the id {key!r} cannot be empty or hold spaces")
            position += file.write(key.encode() + b" ")
            refs[key] = MatrixRef(name, position)
            position += write_matrix(file, array, form)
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


def _single(path: Path) -> Iterator[tuple[str, np.ndarray]]:
    yield "_".join(path.stem.split()), read_matrix(MatrixRef(str(path)), log_zero=True)


def _folder(path: Path) -> Iterator[tuple[str, np.ndarray]]:
    files = sorted(path.glob("[!.]*.[nN][pP][yY]"))
    if not files:
        raise InputError("is a folder without .npy files; name an ark, scp, npy or npz file", path)
    return (entry for file in files for entry in _single(file))


def _scp(path: Path) -> Iterator[tuple[str, np.ndarray]]:
    for number, line in read_lines(path):
        key, *entry = line.split(maxsplit=1)
        with about(path, number):
            require(entry, "expected `id file:offset`; complete or remove the line")
            matrix = read_matrix(parse_entry(entry[0], path.parent), log_zero=True)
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
                    check_zip_members(file, [member], path)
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
        return read_binary_matrix(file, size, where)
    if head.startswith(b"\x93NUMPY"):
        return _npy(file, size, where)
    if head.lstrip().startswith(b"["):
        return read_text_matrix(file, where)
    if head.startswith(b"PKL"):
        raise InputError("holds a pickle, which could run code; write plain Kaldi matrices", where)
    raise InputError("no Kaldi matrix starts here; write the archive and its scp again", where)


def _npy(file: IO[bytes], size: int, where: str) -> np.ndarray:
    npy = np.lib.format
    try:
        old = npy.read_magic(file) == (1, 0)
        read_header = npy.read_array_header_1_0 if old else npy.read_array_header_2_0
        shape, by_column, dtype = read_header(file)
    except _NUMPY_ERRORS:
        raise InputError("has a damaged header; save it with numpy.save", where) from None
    shape = shape[1:] if len(shape) == 3 and shape[0] == 1 else shape  # a batch of one
    if dtype.kind not in "fiu" or len(shape) != 2:
        what = "a pickle" if dtype.hasobject else f"{dtype} of shape {shape}"
        raise InputError(f"holds {what}; save a (frames, columns) array of numbers", where)
    check_size(shape[0], shape[1], dtype.itemsize, size - file.tell(), where)
    data = file.read(math.prod(shape) * dtype.itemsize)
    return np.frombuffer(data, dtype).reshape(shape, order="F" if by_column else "C")
