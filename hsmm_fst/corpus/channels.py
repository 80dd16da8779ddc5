"""Finding out whether each speaker of a recording has a channel, and so a microphone, alone."""

import logging
from dataclasses import replace

import numpy as np

from hsmm_fst.base.errors import InputError
from hsmm_fst.base.grouping import grouped
from hsmm_fst.corpus.utterance import Utterance
from hsmm_fst.formats.audio import open_audio

MAX_CHANNELS = 16
_PROBES, _PROBE_SECONDS = 30, 10.0  # segments of each speaker that are measured
_CONTRAST = 4.0  # the least ratio of powers that counts: 6 dB
_STEP = 0.05  # seconds

log = logging.getLogger(__name__)


def on_own_channels(segments: list[Utterance]) -> list[Utterance]:
    """The segments of one recording, each on its speaker's channel if the speakers have one."""
    speakers = grouped(segments, lambda segment: segment.speaker)
    source = segments[0].audio if segments else None
    if len(speakers) < 2 or not source or source.channel or any(s.end is None for s in segments):
        return segments
    try:
        with open_audio(source) as recording:
            count = recording.channels
        if not 2 <= count <= MAX_CHANNELS:
            return segments
        probes = [_probes(own, segments) for own in speakers.values()]
        power = np.empty((len(speakers), count))
        for channel in range(count):
            with open_audio(replace(source, channel=channel + 1)) as recording:
                for row, own in enumerate(probes):
                    spans = [span for span in own if span[0] < recording.seconds]
                    blocks = (
                        b
                        for a, z in spans
                        for b in recording.blocks(None, a, min(z, recording.seconds))
                    )
                    energy = sum(float(np.var(block)) * len(block) for block in blocks)
                    power[row, channel] = energy / sum(z - a for a, z in own) + 1e-3
    except InputError:  # it is reported when the features are computed
        return segments
    # A channel's gain cancels in its share, and a speaker's loudness in the ratio of two shares.
    share = power / power.max(axis=0)
    best = share.argmax(axis=1)
    clear = share.max(axis=1) >= 0.7 * _CONTRAST * share.min(axis=1)
    chosen = {name: int(best[row]) + 1 for row, name in enumerate(speakers) if clear[row]}
    if not chosen:
        return segments
    listed = ", ".join(f"{name} on channel {channel}" for name, channel in chosen.items())
    log.info("%s: %s", source.location, listed)
    return [replace(s, audio=replace(source, channel=chosen.get(s.speaker))) for s in segments]


def _probes(own: list[Utterance], everyone: list[Utterance]) -> list[tuple[float, float]]:
    """Some stretches of one speaker; where there are any, those in which nobody else talks."""
    others = np.array([(s.start, s.end) for s in everyone if s.speaker != own[0].speaker])
    whole, alone = [], []
    for segment in own[:: len(own) // _PROBES + 1]:
        start, end = segment.start, min(segment.end or 0.0, segment.start + _PROBE_SECONDS)
        whole.append((start, max(end, start + _STEP)))
        times = np.arange(start, end, _STEP)[:, None]
        free = ~((others[:, 0] < times + _STEP) & (times < others[:, 1])).any(axis=1)
        edges = start + _STEP * np.flatnonzero(np.diff(free, prepend=False, append=False))
        alone += [(a, z) for a, z in edges.reshape(-1, 2).tolist()]
    return alone if sum(z - a for a, z in alone) >= 1 else whole
