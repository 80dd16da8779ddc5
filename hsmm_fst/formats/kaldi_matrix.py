"""One Kaldi matrix as bytes: text, binary, and the three compressed forms.

A binary object opens with a zero byte, `B`, its form's name and a space. Numbers are little-endian.

| Form | Header | Values |
| --- | --- | --- |
| FM, DM | rows and columns, each an int32 after the byte 4 | float32 or float64, by row |
| CM2, CM3 | float32 minimum and range, int32 rows and columns | 16 or 8-bit steps, by row |
| CM | the same, then four quantiles of each column as CM2 values | 8 bits, by column |

In CM the bytes 0, 64, 192 and 255 stand for a column's least value, its lower and upper quartiles
and its greatest value; the bytes between them are spaced evenly.
"""

import struct
from typing import IO, Literal

import numpy as np

from hsmm_fst.base.errors import InputError, require
from hsmm_fst.formats.text import MAX_LINE

Form = Literal["text", "FM", "DM", "CM", "CM2", "CM3"]

MAX_VALUES = 1 << 31  # in one matrix
_TYPES = {"FM": "<f4", "DM": "<f8", "CM": "u1", "CM2": "<u2", "CM3": "u1"}
_PLAIN, _COMPRESSED = struct.Struct("<bibi"), struct.Struct("<ffii")
_KNOTS = (0, 64, 192, 255)
# (4, 256): the share of each quantile in the value of each byte
_BLEND = np.array([np.interp(np.arange(256), _KNOTS, unit) for unit in np.eye(4)])


def read_binary_matrix(file: IO[bytes], size: int, where: str) -> np.ndarray:
    """Read the matrix that starts at the position of `file`, which has `size` bytes."""
    start = file.tell()
    name, _, fields = file.read(26)[2:].partition(b" ")
    form = name.decode("latin-1")
    if form not in _TYPES:
        raise InputError("is not a matrix of real numbers; name an archive of matrices", where)
    header = _COMPRESSED if form[0] == "C" else _PLAIN
    if len(fields) < header.size or (header is _PLAIN and not fields[0] == fields[5] == 4):
        raise InputError("has a damaged or cut-off header; write the archive again", where)
    if header is _PLAIN:
        _, rows, _, columns = header.unpack_from(fields)
    else:
        low, span, rows, columns = header.unpack_from(fields)
    start += 3 + len(name) + header.size
    if form == "CM" and fields[8:20] == bytes(12):  # Kaldi's empty one has a longer header
        start += 4
    dtype, quantile_bytes = np.dtype(_TYPES[form]), 8 * columns if form == "CM" else 0
    check_size(rows, columns, dtype.itemsize, size - start - quantile_bytes, where)
    file.seek(start)
    quantiles = file.read(quantile_bytes)
    values = np.frombuffer(file.read(rows * columns * dtype.itemsize), dtype)
    if header is _PLAIN or not values.size:
        return values.reshape(rows, columns)
    with np.errstate(all="ignore"):  # the caller refuses what is not finite
        if form != "CM":
            return _expanded(values, low, span).reshape(rows, columns)
        knots = _expanded(np.frombuffer(quantiles, "<u2"), low, span).reshape(columns, 4)
        codes = values.reshape(columns, rows)
        if rows < 16:  # tables would be many times larger than the matrix
            return np.einsum("ck,kcr->rc", knots, _BLEND[:, codes])
        tables = (knots @ _BLEND).astype(np.float32)
        return tables.take(codes + 256 * np.arange(columns)[:, None]).T


def read_text_matrix(file: IO[bytes], where: str) -> np.ndarray:
    """Read rows of numbers, one to a line, from `[` to `]`."""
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


def check_size(rows: int, columns: int, value_bytes: int, available: int, where: str) -> None:
    """Refuse a header that the file cannot bear out, before anything is allocated."""
    if min(rows, columns) < 0 or rows * columns * value_bytes > available:
        raise InputError(
            f"claims a {rows} × {columns} matrix, more than the file holds; write it again", where
        )
    if max(rows, columns, rows * columns) > MAX_VALUES:
        raise InputError(f"has over {MAX_VALUES:,} values in one matrix; split it", where)


def write_matrix(file: IO[bytes], matrix: np.ndarray, form: Form = "FM") -> int:
    """Write a matrix, or a vector of integers such as an alignment. Returns the bytes written."""
    if matrix.ndim == 1 and matrix.dtype.kind in "iu":
        return file.write(_integers(matrix, form))
    require(matrix.ndim == 2, f"an archive holds matrices, not arrays of shape {matrix.shape}")
    if not matrix.size:  # Kaldi knows no matrix with columns but no rows
        matrix, form = np.empty((0, 0)), "FM" if form[0] == "C" else form
    if form == "text":
        row = "\n  " + "%.9g " * matrix.shape[1]  # nine digits restore any float32
        text = "".join(row % tuple(values) for values in matrix.tolist())
        return file.write(f" [{text or ' '}]\n".encode())
    if form[0] == "C":
        header, values = _compressed(matrix, form)
    else:
        header, values = _PLAIN.pack(4, len(matrix), 4, matrix.shape[1]), matrix
    written = file.write(b"\0B" + form.encode() + b" " + header)
    return written + file.write(np.ascontiguousarray(values, _TYPES[form]).data)


def _integers(vector: np.ndarray, form: Form) -> bytes:
    """The length and then the values, each after the byte 4."""
    if form == "text":
        return "".join(f"{value} " for value in vector.tolist()).encode() + b"\n"
    packed = np.empty(len(vector) + 1, [("size", "u1"), ("value", "<i4")])
    packed["size"], packed["value"] = 4, np.append(len(vector), vector)
    return b"\0B" + packed.tobytes()


def _expanded(codes: np.ndarray, low: float, span: float) -> np.ndarray:
    return np.float32(low) + codes * np.float32(span / (256**codes.itemsize - 1))


def _compressed(matrix: np.ndarray, form: Form) -> tuple[bytes, np.ndarray]:
    """The header, and the codes as whole numbers."""
    matrix = np.asarray(matrix, np.float64)
    low = matrix.min()
    with np.errstate(all="ignore"):
        span = matrix.max() - low or 1.0
    finite = abs(low) + span < float(np.finfo(np.float32).max)
    require(finite, "a matrix with NaN or infinity cannot be compressed; write it uncompressed")
    header = _COMPRESSED.pack(low, span, *matrix.shape)
    steps = (matrix - low) * ((255 if form == "CM3" else 65535) / span)
    if form != "CM":
        return header, np.rint(steps)
    rows = len(steps)
    quantiles = np.rint(np.sort(steps, axis=0)[[0, rows // 4, 3 * rows // 4, -1]].T)
    # Each must exceed the one before it, and still fit in 16 bits.
    rank = np.arange(4)
    quantiles = np.maximum.accumulate(np.minimum(quantiles - rank, 65532), axis=1) + rank
    codes = [np.interp(*column, _KNOTS) for column in zip(steps.T, quantiles, strict=True)]
    return header + quantiles.astype("<u2").tobytes(), np.rint(codes)
