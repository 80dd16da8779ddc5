"""The one way of reading audio: mono float32 on Kaldi's scale of ±32768, a block at a time."""

import os
import subprocess
import tempfile
from collections.abc import Generator, Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, groupby
from typing import IO

import numpy as np
import soundfile
import soxr

from hsmm_fst.base.errors import InputError
from hsmm_fst.base.output import StrPath
from hsmm_fst.formats.audio_headers import CUT_OFF, View, checked_audio
from hsmm_fst.formats.media import DAMAGED, NO_SOUND, SoundTrack, open_media
from hsmm_fst.formats.pipes import Pipe, with_pipe
from hsmm_fst.formats.text import open_binary

FULL_SCALE = 32768.0
MIN_RATE, MAX_RATE = 2_000, 768_000
MAX_SAMPLE = 1e6 * FULL_SCALE  # beyond this, a power spectrum nears float32's limit
_BLOCK = 1 << 17  # samples, over all channels
_IN_MEMORY = 1 << 26  # bytes of decoded sound; more goes to a temporary file
_SEEKS_EXACTLY = ("PCM_", "FLOAT", "DOUBLE", "ULAW", "ALAW")  # libsndfile's subtypes; FLAC's too

_LOSSLESS = ".wav .wave .flac .sph .nist .aif .aiff .aifc .au .caf .w64 .rf64"
_LOSSY = ".wv .ogg .oga .opus .mp3 .m4a .m4b .aac .wma .mka .amr .mp2 .ac3"
_FILMS = ".webm .mp4 .m4v .mov .mkv .avi .ogv .wmv .asf .mpg .mpeg .vob .ts .mts .m2ts .flv .3gp"
AUDIO_SUFFIXES = tuple(f"{_LOSSLESS} {_LOSSY} {_FILMS}".split())  # in order of preference


@dataclass(frozen=True)
class AudioSource:
    """A file, or a shell command that prints one. Channels count from 1; None mixes them."""

    location: str
    channel: int | None = None
    is_command: bool = False
    may_run: bool = False
    folder: str | None = None  # in which the command runs
    offset: int = 0  # of a WAV file inside an archive
    overshoot: float = 0.5  # seconds that a segment may run past the end, as in Kaldi
    track: int | str | None = None  # a film's sound track, as `open_media` takes it

    @property
    def is_sequential(self) -> bool:
        """Whether reading any segment is likely to cost as much as reading them all."""
        is_compressed = self.location.lower().endswith((*_LOSSY.split(), *_FILMS.split()))
        return is_compressed or self.is_command or isinstance(self.location, Pipe)


class _Sound(soundfile.SoundFile):
    def seekable(self) -> bool:
        # Otherwise soundfile seeks after every read, which restarts a decoder with a click.
        return False


class Recording:
    """Open audio. `rate`, `channels` and `seconds` are those of the file."""

    def __init__(self, source: AudioSource, rate: int, channels: int) -> None:
        self._source, self.rate, self.channels = source, rate, channels
        self._check_rate(rate)
        if source.channel is not None and not 1 <= source.channel <= channels:
            raise self._error(f"has no channel {source.channel}, only {channels}; change --channel")

    @cached_property
    def seconds(self) -> float:
        if not self._length:
            raise self._error(NO_SOUND)
        return self._length / self.rate

    def blocks(
        self, rate: int | None = None, start: float = 0.0, end: float | None = None
    ) -> Iterator[np.ndarray]:
        """Yield the samples from `start` to `end` seconds, at `rate` if one is given."""
        if not 0 <= start < self.seconds or (end or 0) > self.seconds + self._source.overshoot:
            raise self._error(
                f"lasts {self.seconds:.2f} s, but the segment reaches {end or start:g} s; "
                "correct its times"
            )
        first = min(round(start * self.rate), self._length - 1)
        last = self._length if end is None else min(round(end * self.rate), self._length)
        return resampled(self._mono(first, last), self.rate, rate or self.rate)

    @property
    def _length(self) -> int:
        raise NotImplementedError

    def _mono(self, first: int, last: int) -> Iterator[np.ndarray]:
        raise NotImplementedError

    def _mixed(self, block: np.ndarray) -> np.ndarray:
        if not np.abs(block).max() <= MAX_SAMPLE / FULL_SCALE:
            raise self._error("holds NaN or endless samples; export it again")
        channel = min(self._source.channel or 0, block.shape[1])
        return FULL_SCALE * (block[:, channel - 1] if channel else block.mean(axis=1))

    def _check_rate(self, rate: int) -> None:
        if not MIN_RATE <= rate <= MAX_RATE:
            raise self._error(f"claims a sample rate of {rate} Hz; export it again")

    def _error(self, message: str) -> InputError:
        return InputError(message, self._source.location)


class _Seekable(Recording):
    """A file in which libsndfile finds any sample."""

    def __init__(self, source: AudioSource, sound: _Sound) -> None:
        super().__init__(source, sound.samplerate, sound.channels)
        self._sound, self._position = sound, 0

    @property
    def _length(self) -> int:
        return self._sound.frames

    def _mono(self, first: int, last: int) -> Iterator[np.ndarray]:
        try:
            if first != self._position:
                self._position = self._sound.seek(first)
            for block in _read(self._sound, last - first):
                self._position += len(block)
                yield self._mixed(block)
        except soundfile.SoundFileError:
            self._position = -1  # unknown, so the next segment seeks
            raise self._error(DAMAGED) from None
        if self._position < last:
            raise self._error(CUT_OFF)


class _Decoded(Recording):
    """Compressed sound, whose headers and seeks cannot be trusted. It is decoded once, when its
    length or its samples are first needed, and segments are cut from that copy."""

    def __init__(self, source: AudioSource, streams: Iterator[SoundTrack], copy: IO[bytes]) -> None:
        first = next(streams)
        super().__init__(source, first.rate, first.channels)
        self._streams, self._copy = chain([first], streams), copy
        self._failure: InputError | None = None

    @cached_property
    def _length(self) -> int:
        if self._failure:
            raise self._failure
        blocks = (block for stream in self._streams for block in stream.blocks)
        try:
            for rate, run in groupby(blocks, lambda block: block[0]):
                self._check_rate(rate)
                for block in resampled((self._mixed(b) for _, b in run), rate, self.rate):
                    self._copy.write(block.tobytes())
        except (InputError, soundfile.SoundFileError) as error:
            self._failure = error if isinstance(error, InputError) else self._error(DAMAGED)
            raise self._failure from None
        except OSError as error:
            error.filename = error.filename or tempfile.gettempdir()
            raise
        return self._copy.tell() // 4

    def _mono(self, first: int, last: int) -> Iterator[np.ndarray]:
        for position in range(first, last, _BLOCK):
            self._copy.seek(4 * position)
            data = self._copy.read(4 * min(_BLOCK, last - position))
            yield np.frombuffer(data, np.float32).copy()


def _read(sound: _Sound, count: int) -> Iterator[np.ndarray]:
    most = _BLOCK // sound.channels
    while count > 0 and len(block := sound.read(min(count, most), "float32", True)):
        count -= len(block)
        yield block


def _open_sound(view: View, source: AudioSource) -> _Sound | None:
    view.seek(0)
    try:
        sound = _Sound(view)
    except soundfile.SoundFileError:
        return None
    if (track := str(source.track)).isdigit() and track != "1":
        sound.close()
        cause = f"has no sound track {track}, only one; leave out --track, or try --channel"
        raise InputError(cause, source.location)
    return sound


def _streams(
    views: list[View], needs_ffmpeg: bool, source: AudioSource
) -> Generator[SoundTrack, None, None]:
    """libsndfile decodes what it can, except MPEG, whose length it guesses, and Ogg with several
    tracks; FFmpeg the rest."""
    for view in views:
        if (sound := None if needs_ffmpeg else _open_sound(view, source)) is not None:
            with sound:
                blocks = ((sound.samplerate, block) for block in _read(sound, sound.frames))
                yield SoundTrack(sound.samplerate, sound.channels, blocks)
        else:
            with open_media(view, source.location, source.track) as stream:
                yield stream


@contextmanager
def open_audio(source: AudioSource | StrPath) -> Iterator[Recording]:
    """Open a recording, to read any number of segments from it."""
    if not isinstance(source, AudioSource):
        source = AudioSource(with_pipe(os.fspath(source)))
    with ExitStack() as stack:
        if source.is_command:
            file: IO[bytes] = stack.enter_context(tempfile.TemporaryFile())
            _run(source, file)
        elif isinstance(source.location, Pipe):
            file = stack.enter_context(source.location.open())
        elif os.path.exists(source.location) and not os.path.isfile(source.location):
            raise InputError("is neither a file nor a pipe; name an audio file", source.location)
        else:
            file = stack.enter_context(open_binary(source.location))
        views, needs_ffmpeg = checked_audio(file, source.location, source.is_command, source.offset)
        if not needs_ffmpeg and (sound := _open_sound(views[0], source)) is not None:
            with sound:
                # A writer that could not go back leaves the length of a FLAC file unknown.
                if sound.subtype.startswith(_SEEKS_EXACTLY) and sound.frames < 1 << 62:
                    yield _Seekable(source, sound)
                    return
        streams = stack.enter_context(closing(_streams(views, needs_ffmpeg, source)))
        yield _Decoded(
            source, streams, stack.enter_context(tempfile.SpooledTemporaryFile(_IN_MEMORY))
        )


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
    if source.folder and not os.path.isdir(source.folder):
        cause = "wav.scp's commands run here, but a worker cannot see it; start on a shared disk"
        raise InputError(cause, source.folder)
    result = subprocess.run(
        source.location,
        shell=True,
        cwd=source.folder,
        stdin=subprocess.DEVNULL,
        stdout=output,
        stderr=subprocess.PIPE,
    )
    if result.returncode:
        said = " ".join(result.stderr.decode(errors="replace").split())[-200:]
        raise InputError(
            f"`{source.location}` failed with status {result.returncode} ({said or 'no message'}); "
            "correct it in wav.scp"
        )
