"""What decoders let pass: files that are cut off or joined, and lengths that a pipe left wrong."""

import io
import os
import re
import struct
from itertools import pairwise
from typing import IO, Any

from hsmm_fst.base.errors import InputError

CUT_OFF = "is cut off: it holds less sound than its header says; copy or export it again"
MAX_CHUNKS = 1000  # before the samples of a WAV file
_PLACEHOLDER = 0x7F000000  # writers that cannot go back put 0, or a length near 2³¹ or 2³²


class View(io.RawIOBase):
    """A stretch of a file, with some bytes replaced. It has no name, so its content decides its
    format."""

    def __init__(
        self, file: Any, start: int, size: int, patches: dict[int, bytes] | None = None
    ) -> None:
        self._file, self._start, self._size, self._patches = file, start, size, patches or {}
        self._position = 0

    def readable(self) -> bool:
        return True

    seekable = readable

    def tell(self) -> int:
        return self._position

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        # A damaged header can point anywhere, and an exception cannot cross a decoder.
        offset += (0, self._position, self._size)[whence]
        self._position = offset if 0 <= offset <= self._size else self._size
        return self._position

    def readinto(self, buffer: Any) -> int:
        start, room = self._position, memoryview(buffer)[: self._size - self._position]
        self._file.seek(self._start + start)
        count = self._file.readinto(room)
        for position, patch in self._patches.items():
            for index, byte in enumerate(patch, position - start):
                if 0 <= index < count:
                    room[index] = byte
        self._position += count
        return count


def checked_audio(file: Any, name: str, piped: bool, offset: int = 0) -> tuple[list[View], bool]:
    """The streams that follow one another in a file, and whether libsndfile should be spared it.

    A command that succeeded (`piped`) is taken to be whole. An `offset` points into an archive.
    """
    size = file.seek(0, os.SEEK_END)
    if not size:
        raise InputError("is empty; record or copy it again", name)
    head = _read(file, min(offset, size), 1024)
    if offset:
        if head[:4] != b"RIFF":
            raise InputError(f"has no WAV file at byte {offset}; write wav.scp again", name)
        size = min(8 + int.from_bytes(head[4:8], "little"), size - offset)
        file = View(file, offset, size)
    patches, is_mpeg = {}, False
    if head[:4] in (b"RIFF", b"RF64") and head[8:12] == b"WAVE":
        patches = _wav_lengths(file, size, name, piped)
        is_mpeg = head[12:16] == b"fmt " and head[20:22] in (b"P\0", b"U\0")
    elif head.startswith(b"NIST_1A"):
        _check_sphere(head, size, name)
    elif head.startswith(b"OggS"):
        links = [View(file, a, z - a) for a, z in pairwise(_ogg_links(file, size, name))]
        return links, head.count(b"OggS\0\2") > 1  # the first pages of several tracks
    elif head[:4] == b"FORM" and not piped and size < int.from_bytes(head[4:8]) < _PLACEHOLDER:
        raise InputError(CUT_OFF, name)  # AIFF
    elif re.match(rb"ID3|\0*\xff[\xe0-\xff]", head):
        is_mpeg = _check_mpeg(file, head, size, name)
    return [View(file, 0, size, patches)], is_mpeg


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
    if is_rf64 := _read(file, 12, 4) == b"ds64":  # this chunk holds the lengths, in 64 bits
        length = int.from_bytes(_read(file, 28, 8), "little")
    if length > present:
        is_meant = not piped and length < (1 << 62 if is_rf64 else _PLACEHOLDER)
        # A converter that estimates the length is off by a few samples.
        if is_meant and length - present > min(length // 100, 4096):
            raise InputError(CUT_OFF, name)
        length = present
    elif not _only_tags_follow(file, start + length, size):
        length = present
    if is_rf64:
        return {20: struct.pack("<QQ", size - 8, length)}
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


def _ogg_links(file: IO[bytes], size: int, name: str) -> list[int]:
    """Where each stream of a chain starts, and where the last ends. It must say that it does."""
    edges, position, flags = [], 0, 0
    while len(page := _read(file, position, 27 + 255)) >= 27 and page.startswith(b"OggS"):
        if page[5] & 2 and not flags & 2:  # first pages in a row are tracks side by side
            edges.append(position)
        flags = page[5]
        position += 27 + page[26] + sum(page[27:][: page[26]])
    if not edges or position > size or not flags & 4 or b"OggS" in _read(file, position, 1 << 17):
        raise InputError(CUT_OFF, name)
    return [*edges, position]


def _check_mpeg(file: IO[bytes], head: bytes, size: int, name: str) -> bool:
    """False for FLAC behind a tag. An MP3's first frame may be a Xing frame, with its size."""
    start = 0
    if head.startswith(b"ID3"):
        start = 10 + sum(byte << 7 * place for place, byte in enumerate(head[9:5:-1]))
    frame = _read(file, start, 64)
    xing = re.search(rb"(?s)(?:Xing|Info)\0\0\0[\x03\x07\x0b\x0f]....(....)", frame)
    if xing and size - start < 0.98 * int.from_bytes(xing[1]):
        raise InputError(CUT_OFF, name)
    return not frame.startswith(b"fLaC")
