"""Compressed audio and films, decoded from start to end by FFmpeg's libraries through PyAV."""

import math
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from hsmm_fst.base.errors import InputError
from hsmm_fst.formats.audio_headers import CUT_OFF
from hsmm_fst.formats.timeline import Clock, Frame, on_timeline

NOT_AUDIO = "is not audio in a known format; convert it to WAV or FLAC"
NO_SOUND = "holds no sound; record or copy it again"
DAMAGED = "is damaged or cut off; copy or export it again"
# No playlists, which would make FFmpeg open other files and addresses.
_CONTAINERS = "mp3,aac,mov,matroska,ogg,asf,avi,amr,mpeg,mpegts,flv,ac3,eac3,wv,wav,caf,flac"
_OPTIONS = {"format_whitelist": _CONTAINERS, "protocol_whitelist": "none"}
_DEEP_PROBE = {"probesize": str(1 << 29), "analyzeduration": str(3600 * 10**6)}
_HEADERLESS = ("mpeg", "mpegts", "flv")  # a track is only known once its first packet has come
_BROADCAST = ("mpeg", "mpegts")  # their clocks start anywhere, and jump where files were joined
_TIMED = ("mov", "matroska", "ogg", "asf", "avi", *_HEADERLESS)
# Between the frames of these may lie the tags of joined files, or faults of reception.
_JOINABLE = ("mp3", "aac", *_BROADCAST)
_AMR_PAUSE = 6  # bytes; such a frame stands for 20 ms of a pause, which older FFmpegs refuse
_BLOCK = 1 << 16  # samples of each channel


class SoundTrack(NamedTuple):
    """Sound that can only be read forwards. Its rate and channels may change on the way."""

    rate: int
    channels: int
    blocks: Iterator[tuple[int, np.ndarray]]  # a rate, and float32 (samples, channels) within ±1


@contextmanager
def open_media(file: Any, name: str, wanted: int | str | None = None) -> Iterator[SoundTrack]:
    """One sound track of a file object: by default, the one that a player would take.

    `wanted` is a number from 1 among the sound tracks, or a track's language or title.
    """
    with ExitStack() as stack:
        container = stack.enter_context(_opened(file, name, _OPTIONS))
        codecs = [track.codec_context for track in container.streams.audio]
        are_known = codecs and all(codec and codec.sample_rate for codec in codecs)
        if _kind(container) in _HEADERLESS and not are_known:  # the sound may start late
            container = stack.enter_context(_opened(file, name, _OPTIONS | _DEEP_PROBE))
        track = _chosen(list(container.streams.audio), wanted, name)
        frames = on_timeline(_frames(container, track, name), _clock(container, track), name)
        frames = _checked(container, track, frames, name)
        if (first := next(frames, None)) is None:
            raise InputError(NO_SOUND, name)
        yield SoundTrack(first.rate, first.samples.shape[1], _gathered(chain([first], frames)))


def _opened(file: Any, name: str, options: dict[str, str]) -> Any:
    try:
        import av
    except ImportError:
        raise InputError("needs a decoder; run `pip install av`", name) from None
    # Before version 19, PyAV refuses a file with a tag that is not UTF-8, unless told otherwise.
    is_strict = int(av.__version__.partition(".")[0]) < 19
    lenient: dict[str, Any] = {"metadata_errors": "replace"} if is_strict else {}
    try:
        file.seek(0)
        return av.open(file, "r", container_options=options, **lenient)
    except (av.FFmpegError, OSError, ValueError):
        file.seek(4)
        raise InputError(DAMAGED if file.read(4) == b"ftyp" else NOT_AUDIO, name) from None


def _kind(container: Any) -> str:
    return container.format.name.partition(",")[0]


def _chosen(tracks: list[Any], wanted: int | str | None, name: str) -> Any:
    """FFmpeg's `best` will not do: it puts a track's length and bit rate before its order."""
    readable = [track for track in tracks if track.codec_context is not None]
    if not readable:
        raise InputError("has no sound track that can be read; name a recording", name)
    if wanted is not None:
        asked = str(wanted).strip().casefold()
        numbered = [track for n, track in enumerate(tracks, 1) if asked == str(n)]
        named = [track for track in tracks if asked in map(str.casefold, _names(track))]
        # A recording's only track, if it has no name, may be in any language.
        only = tracks if len(tracks) == 1 and not asked.isdigit() and not _names(tracks[0]) else []
        readable = [track for track in numbered or named or only if track in readable]
        if not readable:
            listed = ", ".join(" ".join([str(n), *_names(t)]) for n, t in enumerate(tracks, 1))
            cause = f"has no sound track {wanted} that can be read; give --track one of: {listed}"
            raise InputError(cause, name)
    return min(readable, key=_rank)


def _names(track: Any) -> list[str]:
    tags = {
        key.lower(): text.encode(errors="replace").decode() for key, text in track.metadata.items()
    }
    return [tags[key] for key in ("language", "title", "name") if tags.get(key, "und") != "und"]


def _rank(track: Any) -> tuple[bool, bool]:
    """Tracks marked as default come first, and commentaries and audio descriptions last."""
    flags = track.disposition
    is_aside = flags & (flags.comment | flags.visual_impaired | flags.descriptions)
    return not flags & flags.default, bool(is_aside)


def _clock(container: Any, track: Any) -> Clock:
    starts = [
        float(other.start_time * other.time_base)
        for other in (*container.streams.video, *container.streams.audio)
        if other.index != track.index and other.start_time is not None
        if not other.disposition & other.disposition.attached_pic
    ]
    origin = min(starts, default=math.inf)
    if _kind(container) in _BROADCAST:
        return Clock(origin, longest_gap=600)
    clock = Clock(max(origin, 0))  # what comes before 0 is an encoder's delay
    # These two stamp a packet, whose frames may begin in the one before it.
    return clock._replace(tolerance=0.25) if _kind(container) in ("asf", "avi") else clock


def _frames(container: Any, track: Any, name: str) -> Iterator[Frame]:
    import av

    seconds, failures, kind = 0.0, 0, _kind(container)
    codec = track.codec_context
    is_amr = codec.name.startswith("amr")
    delay = None if kind == "matroska" else 0
    try:
        tick = float(track.time_base)
        for packet in container.demux(track):
            delay = _delay_left(track, packet) if delay is None else delay
            if is_amr and 0 < packet.size <= _AMR_PAUSE:
                yield Frame(codec.sample_rate, np.zeros((codec.sample_rate // 50, 1), np.float32))
                continue
            try:
                frames = packet.decode()
            except av.InvalidDataError:
                failures += 1
                if kind not in _JOINABLE or failures > 10 + 2 * seconds:
                    raise
                continue
            for frame in frames:
                rate = frame.sample_rate
                seconds += frame.samples / rate
                if frame.samples > delay:
                    is_timed = kind in _TIMED and frame.pts is not None
                    time = frame.pts * tick + delay / rate if is_timed else None
                    yield Frame(rate, _samples(frame)[delay:], time)
                delay = max(delay - frame.samples, 0)
    except (av.FFmpegError, OSError, ValueError, IndexError, ZeroDivisionError):
        raise InputError(DAMAGED, name) from None


def _checked(container: Any, track: Any, frames: Iterator[Frame], name: str) -> Iterator[Frame]:
    """The frames, which must last about as long as the file says."""
    seconds = 0.0
    for frame in frames:
        seconds += len(frame.samples) / frame.rate
        yield frame
    # Only these two kinds state a length that is no guess. A film's sound may end before it does.
    claimed = 0.0
    if _kind(container) == "mov" and track.duration:
        claimed = float(track.duration * track.time_base)
    elif _kind(container) == "matroska" and len(container.streams) == 1:
        claimed = ((container.duration or 0) - (container.start_time or 0)) / 1e6
    if seconds < 0.9 * claimed - 0.1:
        raise InputError(CUT_OFF, name)


def _delay_left(track: Any, first: Any) -> int:
    """The samples of Opus's pre-skip that FFmpeg leaves in when WebM states a rate below 48 kHz."""
    head = track.codec_context.extradata or b""
    if not head.startswith(b"OpusHead") or not first.has_sidedata("skip_samples"):
        return 0
    skipped = int.from_bytes(bytes(first.get_sidedata("skip_samples"))[:4], "little")
    return max(int.from_bytes(head[10:12], "little") - skipped, 0) if skipped else 0


def _samples(frame: Any) -> np.ndarray:
    values = frame.to_ndarray()
    values = values.T if frame.format.is_planar else values.reshape(frame.samples, -1)
    if values.dtype.kind == "f":
        return values.astype(np.float32, copy=False)
    scale = np.float32(2.0 ** (8 * values.itemsize - 1))
    return values.astype(np.float32) / scale - (values.dtype.kind == "u")


def _gathered(frames: Iterator[Frame]) -> Iterator[tuple[int, np.ndarray]]:
    """Join small frames of one rate and width into blocks."""
    held: list[np.ndarray] = []
    rate = count = 0
    for frame_rate, samples, _ in frames:
        if held and (count > _BLOCK or (frame_rate, samples.shape[1]) != (rate, held[0].shape[1])):
            yield rate, np.concatenate(held)
            held, count = [], 0
        held.append(samples)
        rate, count = frame_rate, count + len(samples)
    if held:
        yield rate, np.concatenate(held)
