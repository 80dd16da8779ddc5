"""Writing speech as it is made: the audio, and the times of its phones and words."""

import io
import struct
import sys
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np
import soundfile

from hsmm_fst.base.errors import InputError, require
from hsmm_fst.base.output import atomic_file, check_distinct, check_file_target
from hsmm_fst.formats.hts_labels import Label, central_phone, write_labels
from hsmm_fst.formats.textgrid import Interval, Tier, write_textgrid
from hsmm_fst.synthesis.generation import Tracks
from hsmm_fst.text.contexts import phone_name

_FORMATS = {".flac": "FLAC", ".ogg": "OGG", ".mp3": "MP3", ".aiff": "AIFF", ".raw": "RAW"}
_UNWRITTEN = (".m4a", ".mp4", ".aac", ".opus", ".wma", ".webm")
_LONGEST_WAV = 2**31 - 4096  # samples


class Speech(NamedTuple):
    """One sentence. Its samples are made as `chunks` is read."""

    labels: list[Label]  # with seconds from the start of the text
    words: list[Interval]
    tracks: Tracks
    chunks: Iterator[np.ndarray]
    marks: list[tuple[str, float]]  # SSML's, with their seconds


@dataclass(frozen=True)
class Targets:
    """Where one text goes."""

    audio: Path | None  # None: standard output
    textgrid: Path | None = None
    labels: Path | None = None


@dataclass
class Times:
    """The times of the sentences so far."""

    labels: list[Label] = field(default_factory=list)
    words: list[Interval] = field(default_factory=list)
    marks: dict[float, list[str]] = field(default_factory=dict)

    def add(self, speech: Speech) -> None:
        self.labels += speech.labels
        self.words += speech.words
        for name, seconds in speech.marks:
            self.marks.setdefault(seconds, []).append(name)

    def tiers(self) -> Sequence[Tier]:
        phones = [
            Interval(start or 0, end or 0, phone_name(central_phone(context)))
            for context, start, end in self.labels
        ]
        times = (
            [*self.marks, max([phones[-1].end, *(t + 0.001 for t in self.marks)])] if phones else []
        )
        marks = [
            Interval(start, end, " ".join(self.marks[start])) for start, end in pairwise(times)
        ]
        tiers = Tier("words", self.words), Tier("phones", phones), Tier("marks", marks)
        return [tier for tier in tiers if tier.intervals or tier.name == "phones"]


def write_speech(sentences: Iterator[Speech], rate: int, targets: Targets) -> None:
    times = Times()
    tables = [path for path in (targets.textgrid, targets.labels) if path]
    check_distinct(targets.audio or "/dev/stdout", *tables)
    for path in tables:
        check_file_target(path)

    def chunks() -> Iterator[np.ndarray]:
        for speech in sentences:
            if tables:
                times.add(speech)
            yield from speech.chunks

    if targets.audio is None:
        _stream_wav(chunks(), rate, sys.stdout.buffer)
    else:
        with atomic_file(targets.audio) as temporary:
            _write_audio(chunks(), rate, temporary, targets.audio)
    if targets.textgrid:
        write_textgrid(targets.textgrid, times.tiers(), 0)
    if targets.labels:
        write_labels(targets.labels, times.labels)


class _AudioFile(io.FileIO):
    """Holds on to a failure to write, whose cause libsndfile would hide, for `check` to raise."""

    _error: OSError | None = None

    def write(self, data: Any) -> int:
        try:
            written = 0
            while written < len(data):
                written += super().write(data[written:])
        except OSError as error:
            self._error = error
        return len(data)

    def check(self) -> None:
        if self._error:
            raise self._error


def _write_audio(chunks: Iterable[np.ndarray], rate: int, temporary: Path, path: Path) -> None:
    """The suffix chooses the format; WAV is the default."""
    if path.suffix.lower() in _UNWRITTEN:
        raise InputError(f"cannot write this format; choose from .wav, {', '.join(_FORMATS)}", path)
    kind = _FORMATS.get(path.suffix.lower(), "WAV")
    if not temporary.is_file() and temporary.exists():  # a pipe, which cannot seek
        with temporary.open("wb") as pipe:
            return _stream_wav(chunks, rate, pipe)
    subtype = soundfile.default_subtype(kind) or "PCM_16"
    try:
        with (
            _AudioFile(temporary, "w+") as raw,
            soundfile.SoundFile(raw, "w", rate, 1, subtype, None, kind) as file,
        ):
            for chunk in chunks:
                if kind == "WAV" and file.frames + len(chunk) > _LONGEST_WAV:
                    raise InputError("would pass the 4 GB that WAV allows; name a .flac file", path)
                file.buffer_write(chunk, "int16")
                raw.check()
        raw.check()
    except soundfile.LibsndfileError as error:
        raise InputError(f"cannot be written as {kind}: {error.error_string}", path) from None


def _stream_wav(chunks: Iterable[np.ndarray], rate: int, pipe: BinaryIO) -> None:
    """The length is not yet known, so the header gives the one that players take for that."""
    require_pipe(pipe)
    size = 0x7FFFF000
    pipe.write(struct.pack("<4sI8sI", b"RIFF", size + 36, b"WAVEfmt ", 16))
    pipe.write(struct.pack("<HHIIHH4sI", 1, 1, rate, 2 * rate, 2, 16, b"data", size))
    stream_samples(chunks, pipe)


def require_pipe(pipe: BinaryIO) -> None:
    require(not pipe.isatty(), "standard output is a terminal; pipe it to a player, or name a file")


def stream_samples(chunks: Iterable[np.ndarray], pipe: BinaryIO) -> None:
    for chunk in chunks:
        pipe.write(chunk.astype("<i2").tobytes())
        pipe.flush()
