"""What libsndfile lets pass: files that are cut off, and WAV lengths that a pipe left wrong."""

import os
import re
import struct
from typing import IO, Any

from hsmm_fst.base.errors import InputError

CUT_OFF = "is cut off: it holds less sound than its header says; copy or export it again"
MAX_CHUNKS = 1000  # before the samples of a WAV file
_OGG_PAGE = 70_000  # bytes; more than the longest
_PLACEHOLDER = 0x7F000000  # writers that cannot go back put 0, or a length near 2³¹ or 2³²


class _View:
    """A file with some bytes replaced. It has no name, so its content decides its format."""

    def __init__(self, file: IO[bytes], patches: dict[int, bytes]) -> None:
        self._file, self._patches = file, patches
        self.tell = file.tell

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> None:
        # A damaged header can point anywhere, and an exception cannot cross libsndfile.
        try:
            self._file.seek(offset, whence)
        except (OSError, ValueError, OverflowError):
            self._file.seek(0, os.SEEK_END)

    def readinto(self, buffer: Any) -> int:
        start = self._file.tell()
        data = self._file.read(len(buffer))
        buffer[: len(data)] = data
        for position, patch in self._patches.items():
            for index, byte in enumerate(patch, position - start):
                if 0 <= index < len(data):
                    buffer[index] = bytes([byte])
        return len(data)


def checked_audio(file: IO[bytes], name: str, piped: bool) -> Any:
    """A file object for soundfile. A command that succeeded (`piped`) is taken to be whole."""
    size = file.seek(0, os.SEEK_END)
    if not size:
        raise InputError("is empty; record or copy it again", name)
    head = _read(file, 0, 1024)
    patches = {}
    if head[:4] == b"RIFF" and head[8:12] == b"WAVE":
        patches = _wav_lengths(file, size, name, piped)
    elif head.startswith(b"NIST_1A"):
        _check_sphere(head, size, name)
    elif head.startswith(b"OggS"):
        _check_ogg(_read(file, max(size - _OGG_PAGE, 0), _OGG_PAGE), name)
    elif head[:4] == b"FORM" and not piped and size < int.from_bytes(head[4:8]) < _PLACEHOLDER:
        raise InputError(CUT_OFF, name)  # AIFF
    file.seek(0)
    return _View(file, patches)


def _read(file: IO[bytes], position: int, count: int) -> bytes:
    file.seek(position)
    return file.read(count)


def _wav_lengths(file: IO[bytes], size: int, name: str, piped: bool) -> dict[int, bytes]:
    """The true lengths of the file and of its samples, by their positions in the header."""
    start = 12
    for _ in range(MAX_CHUNKS):
        header = _read(file, start, 8)
        if len(header) < 8:
            raise InputError(CUT_OFF, name)
        kind, length = struct.unpack("<4sI", header)
        start += 8
        if kind == b"data":
            break
        start += length + length % 2
    else:
        raise InputError("has a damaged WAV header; export it again", name)
    present = size - start
    if length > present:
        # A converter that estimates the length is off by a few samples.
        if not piped and length < _PLACEHOLDER and length - present > min(length // 100, 4096):
            raise InputError(CUT_OFF, name)
        length = present
    elif not _only_tags_follow(file, start + length, size):
        length = present
    fields = {4: size - 8, start - 4: length}
    return {at: struct.pack("<I", min(value, 0xFFFFFFFF)) for at, value in fields.items()}


def _only_tags_follow(file: IO[bytes], end: int, size: int) -> bool:
    for position in {end, end + end % 2}:  # not every writer pads to an even length
        header = _read(file, position, 8)
        if len(header) < 8 or header.startswith((b"ID3", b"TAG")):
            return True
        if re.match(rb"[ -~]{4}", header) and int.from_bytes(header[4:], "little") < size:
            return True
    return False


def _check_sphere(head: bytes, size: int, name: str) -> None:
    if b"shorten" in head:
        raise InputError("is SPHERE compressed with shorten; convert it with sph2pipe", name)
    claimed = 1
    for field in (b"sample_count", b"sample_n_bytes", b"channel_count"):
        found = re.search(field + rb" -\w+ (\d{1,18})", head)
        claimed *= int(found[1]) if found else 1
    if claimed > size - 1024:
        raise InputError(CUT_OFF, name)


def _check_ogg(tail: bytes, name: str) -> None:
    """The last page must be complete, and say that it ends the stream."""
    page = tail[tail.rfind(b"OggS\0") :]
    if len(page) < 27 or not page[5] & 4 or len(page) < 27 + page[26] + sum(page[27:][: page[26]]):
        raise InputError(CUT_OFF, name)
