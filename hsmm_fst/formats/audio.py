"""The one way of reading audio: mono float32 on Kaldi's scale of ±32768, a block at a time."""

import os
import subprocess
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import IO, Any

import numpy as np
import soundfile
import soxr

from hsmm_fst.base.errors import InputError
from hsmm_fst.base.output import StrPath
from hsmm_fst.formats.audio_headers import CUT_OFF, checked_audio
from hsmm_fst.formats.text import open_binary

FULL_SCALE = 32768.0
MIN_RATE, MAX_RATE = 2_000, 768_000
MAX_SAMPLE = 1e6 * FULL_SCALE  # beyond this, a power spectrum nears float32's limit
_OVERSHOOT = 0.5  # seconds that a segment may run past its recording, as in Kaldi
_BLOCK = 1 << 17  # samples, over all channels


@dataclass(frozen=True)
class AudioSource:
    """A file, or a shell command that prints one. Channels count from 1; None mixes them."""

    location: str
    channel: int | None = None
    is_command: bool = False
    may_run: bool = False


class _Sound(soundfile.SoundFile):
    def seekable(self) -> bool:
        # Otherwise soundfile seeks after every read, which restarts an MP3 decoder with a click.
        return False


class Recording:
    """Open audio. `rate` and `seconds` are those of the file."""

    def __init__(self, sound: _Sound, source: AudioSource) -> None:
        self._sound, self._source, self._position = sound, source, 0
        self.rate: int = sound.samplerate
        if not MIN_RATE <= self.rate <= MAX_RATE:
            raise self._error(f"claims a sample rate of {self.rate} Hz; export it again")
        if source.channel is not None and not 1 <= source.channel <= sound.channels:
            raise self._error(
                f"has no channel {source.channel}, only {sound.channels}; change --channel"
            )
        self._length: int = sound.frames
        if self._length >= 1 << 62:  # a compressed stream whose writer could not go back
            self._length = sum(len(block) for block in self._stored(1 << 62))
        if not self._length:
            raise self._error("holds no sound; record or copy it again")
        self.seconds = self._length / self.rate

    def blocks(
        self, rate: int | None = None, start: float = 0.0, end: float | None = None
    ) -> Iterator[np.ndarray]:
        """Yield the samples from `start` to `end` seconds, at `rate` if one is given."""
        if not 0 <= start < self.seconds or (end or 0) > self.seconds + _OVERSHOOT:
            raise self._error(
                f"lasts {self.seconds:.2f} s, but the segment reaches {end or start:g} s; "
                "correct its times"
            )
        first = min(round(start * self.rate), self._length - 1)
        last = self._length if end is None else min(round(end * self.rate), self._length)
        return resampled(self._mono(first, last), self.rate, rate or self.rate)

    def _mono(self, first: int, last: int) -> Iterator[np.ndarray]:
        if first != self._position:
            self._position = self._guarded(self._sound.seek, first)
        for block in self._stored(last):
            channel = self._source.channel
            if not np.abs(block).max() <= MAX_SAMPLE / FULL_SCALE:
                raise self._error("holds NaN or endless samples; export it again")
            yield FULL_SCALE * (block[:, channel - 1] if channel else block.mean(axis=1))
        # The length of an MP3 is often only an estimate.
        if last - self._position > (0.02 * last if self._sound.format == "MP3" else 0):
            raise self._error(CUT_OFF)

    def _stored(self, last: int) -> Iterator[np.ndarray]:
        while self._position < last:
            count = min(last - self._position, _BLOCK // self._sound.channels)
            block = self._guarded(self._sound.read, count, "float32", True)
            if not len(block):
                return
            self._position += len(block)
            yield block

    def _guarded(self, action: Any, *arguments: Any) -> Any:
        try:
            return action(*arguments)
        except soundfile.SoundFileError:
            self._position = -1  # unknown, so the next segment seeks
            raise self._error("is damaged or cut off; copy or export it again") from None

    def _error(self, message: str) -> InputError:
        return InputError(message, self._source.location)


@contextmanager
def open_audio(source: AudioSource | StrPath) -> Iterator[Recording]:
    """Open a recording, to read any number of segments from it."""
    if not isinstance(source, AudioSource):
        source = AudioSource(os.fspath(source))
    with ExitStack() as stack:
        if source.is_command:
            file: IO[bytes] = stack.enter_context(tempfile.TemporaryFile())
            _run(source, file)
        elif os.path.exists(source.location) and not os.path.isfile(source.location):
            raise InputError("is not an ordinary file; name an audio file", source.location)
        else:
            file = stack.enter_context(open_binary(source.location))
        readable = checked_audio(file, source.location, piped=source.is_command)
        try:
            sound = stack.enter_context(_Sound(readable))
        except soundfile.SoundFileError:
            raise InputError(
                "is not audio in a known format; convert it to WAV or FLAC", source.location
            ) from None
        yield Recording(sound, source)


def read_audio(
    source: AudioSource | StrPath,
    rate: int | None = None,
    start: float = 0.0,
    end: float | None = None,
) -> tuple[np.ndarray, int]:
    """The samples of a recording or a segment, and their rate."""
    with open_audio(source) as recording:
        blocks = [np.empty(0, np.float32), *recording.blocks(rate, start, end)]
        return np.concatenate(blocks), rate or recording.rate


def resampled(blocks: Iterable[np.ndarray], rate: int, new_rate: int) -> Iterator[np.ndarray]:
    """Convert a stream of float32 blocks to another sample rate, with no delay."""
    if rate == new_rate:
        yield from blocks
        return
    stream = soxr.ResampleStream(rate, new_rate, 1, dtype="float32")
    for block in blocks:
        yield stream.resample_chunk(block)
    yield stream.resample_chunk(np.empty(0, np.float32), last=True)


def _run(source: AudioSource, output: IO[bytes]) -> None:
    if not source.may_run:
        raise InputError(
            f"the wav.scp entry `{source.location} |` is a command; "
            "pass --allow-commands if you trust it"
        )
    result = subprocess.run(
        source.location, shell=True, stdin=subprocess.DEVNULL, stdout=output, stderr=subprocess.PIPE
    )
    if result.returncode:
        said = " ".join(result.stderr.decode(errors="replace").split())[-200:]
        raise InputError(
            f"`{source.location}` failed with status {result.returncode} ({said or 'no message'}); "
            "correct it in wav.scp"
        )
