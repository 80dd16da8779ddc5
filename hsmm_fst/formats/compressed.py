"""Reading gzip and zip files, under one limit on how far a file may grow as it is unpacked."""

import gzip
import io
import os
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from typing import IO

from hsmm_fst.base.errors import InputError
from hsmm_fst.base.output import StrPath

# Text and voices grow 3 to 10 times. Only repetition grows much more, up to 1,000 times.
_MAX_RATIO = 50
_ALWAYS_ALLOWED = 32_000_000  # bytes


def unpacked_limit(packed: int) -> int:
    """The most bytes that `packed` compressed bytes may become."""
    return max(_MAX_RATIO * packed, _ALWAYS_ALLOWED)


def check_unpacked_size(unpacked: int, packed: int, path: StrPath | None) -> None:
    """Refuse compressed data that would fill the memory out of all proportion to its size."""
    if unpacked > unpacked_limit(packed):
        cause = f"unpacks to over {_MAX_RATIO} times its size, which is refused"
        raise InputError(f"{cause}; if it is the right file, store it uncompressed", path)


def check_zip_members(file: IO[bytes], members: Iterable[zipfile.ZipInfo], path: StrPath) -> None:
    """Call this before reading `members` of the zip archive `file` into memory."""
    unpacked = 0
    for member in members:
        # `zipfile` stops at a member's stated size only for these two methods.
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise InputError("is compressed by an unusual method; zip it again with deflate", path)
        unpacked += member.file_size
    check_unpacked_size(unpacked, os.fstat(file.fileno()).st_size, path)


def is_gzip(file: io.BufferedReader) -> bool:
    return file.peek(2)[:2] == b"\x1f\x8b"


class _CountingReader(io.RawIOBase):
    """Counts the bytes read, since a pipe cannot tell its position."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file, self.count = file, 0

    def read(self, size: int = -1) -> bytes:
        data = self._file.read(size)
        self.count += len(data)
        return data


def read_blocks(file: io.BufferedReader, path: StrPath, size: int = 1 << 20) -> Iterator[bytes]:
    """Yield the contents of a plain or gzipped file. Every block but the last has `size` bytes."""
    packed, unpacked = _CountingReader(file), 0
    source = gzip.GzipFile(fileobj=packed, mode="rb") if is_gzip(file) else packed
    held = []
    try:
        while data := source.read(size):
            unpacked += len(data)
            check_unpacked_size(unpacked, packed.count, path)
            held.append(data)
            # What may yet be refused is held back, because parsing it would take far longer.
            if unpacked <= _MAX_RATIO * packed.count:
                yield from held
                held.clear()
        yield from held
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise InputError("is a damaged or cut-off gzip file; copy it again", path) from None
