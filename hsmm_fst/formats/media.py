"""Compressed audio and films, decoded from start to end by FFmpeg's libraries through PyAV."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, NamedTuple

import numpy as np

from hsmm_fst.base.errors import InputError
from hsmm_fst.formats.audio_headers import CUT_OFF

NOT_AUDIO = "is not audio in a known format; convert it to WAV or FLAC"
DAMAGED = "is damaged or cut off; copy or export it again"
# No playlists, which would make FFmpeg open other files and addresses.
_CONTAINERS = "mp3,aac,mov,matroska,ogg,asf,avi,amr,mpeg,mpegts,flv,ac3,eac3,wv,wav,caf,flac"
_OPTIONS = {"format_whitelist": _CONTAINERS, "protocol_whitelist": "none"}
_JOINABLE = ("mp3", "aac")  # bare frames, with tags between them where files were joined
_BLOCK = 1 << 16  # samples of each channel


class Stream(NamedTuple):
    """Sound that can only be read forwards. Its rate and channels may change on the way."""

    rate: int
    channels: int
    blocks: Iterator[tuple[int, np.ndarray]]  # a rate, and float32 (samples, channels) within ±1


@contextmanager
def open_media(file: Any, name: str, wanted: int | str | None = None) -> Iterator[Stream]:
    """One sound track of a file object: by default, the one that a player would take.

    `wanted` is a number from 1 among the sound tracks, or a track's language or title.
    """
    try:
        import av
    except ImportError:
        raise InputError("needs a decoder; run `pip install av`", name) from None
    with ExitStack() as stack:
        try:
            opened = av.open(file, "r", container_options=_OPTIONS, metadata_errors="ignore")
        except (av.FFmpegError, OSError, ValueError):
            file.seek(4)
            raise InputError(DAMAGED if file.read(4) == b"ftyp" else NOT_AUDIO, name) from None
        container = stack.enter_context(opened)
        track = _chosen(list(container.streams.audio), wanted, name)
        blocks = _gathered(_frames(container, track, name))
        yield Stream(track.sample_rate, track.layout.nb_channels, blocks)


def _chosen(tracks: list[Any], wanted: int | str | None, name: str) -> Any:
    """FFmpeg's `best` will not do: it puts a track's length and bit rate before its order."""
    readable = [track for track in tracks if track.codec_context is not None]
    if not readable:
        raise InputError("has no sound track that can be read; name a recording", name)
    if wanted is not None and len(tracks) > 1:
        asked = str(wanted).strip().casefold()
        numbered = [track for n, track in enumerate(tracks, 1) if asked == str(n)]
        named = [track for track in tracks if asked in map(str.casefold, _names(track))]
        readable = [track for track in numbered or named if track in readable]
        if not readable:
            listed = ", ".join(" ".join([str(n), *_names(t)]) for n, t in enumerate(tracks, 1))
            cause = f"has no sound track {wanted} that can be read; give --track one of: {listed}"
            raise InputError(cause, name)
    return min(readable, key=_rank)


def _names(track: Any) -> list[str]:
    tags = {key.lower(): value for key, value in track.metadata.items()}
    return [tags[key] for key in ("language", "title", "name") if tags.get(key, "und") != "und"]


def _rank(track: Any) -> tuple[bool, bool]:
    """Tracks marked as default come first, and commentaries and audio descriptions last."""
    flags = track.disposition
    is_aside = flags & (flags.comment | flags.visual_impaired | flags.descriptions)
    return not flags & flags.default, bool(is_aside)


def _frames(container: Any, track: Any, name: str) -> Iterator[tuple[int, np.ndarray]]:
    import av

    seconds, failures, kind = 0.0, 0, container.format.name
    try:
        for index, packet in enumerate(container.demux(track)):
            if not index:
                delay = _delay_left(track, packet) if kind.startswith("matroska") else 0
            try:
                frames = packet.decode()
            except av.InvalidDataError:
                failures += 1
                if kind not in _JOINABLE or failures > 10 + 2 * seconds:
                    raise
                continue
            for frame in frames:
                seconds += frame.samples / frame.sample_rate
                if frame.samples > delay:
                    yield frame.sample_rate, _samples(frame)[delay:]
                delay = max(delay - frame.samples, 0)
    except (av.FFmpegError, OSError, ValueError, IndexError, ZeroDivisionError):
        raise InputError(DAMAGED, name) from None
    # Only these two kinds state a length that is no guess. A film's sound may end before it does.
    claimed = 0.0
    if kind.startswith("mov") and track.duration:
        claimed = float(track.duration * track.time_base)
    elif kind.startswith("matroska") and len(container.streams) == 1:
        claimed = ((container.duration or 0) - (container.start_time or 0)) / av.time_base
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


def _gathered(frames: Iterator[tuple[int, np.ndarray]]) -> Iterator[tuple[int, np.ndarray]]:
    """Join small frames of one rate and width into blocks."""
    held: list[np.ndarray] = []
    rate = count = 0
    for frame_rate, samples in frames:
        if held and (count > _BLOCK or (frame_rate, samples.shape[1]) != (rate, held[0].shape[1])):
            yield rate, np.concatenate(held)
            held, count = [], 0
        held.append(samples)
        rate, count = frame_rate, count + len(samples)
    if held:
        yield rate, np.concatenate(held)
