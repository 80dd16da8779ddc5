"""One pass over a corpus for its raw static features, from audio or from feats.scp."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from hsmm_fst.base.errors import InputError, require
from hsmm_fst.base.parallel import Workers
from hsmm_fst.corpus.corpus import batches
from hsmm_fst.corpus.utterance import Utterance
from hsmm_fst.features.analysis import analyse
from hsmm_fst.features.config import DEFAULT_RATE, FeatureConfig
from hsmm_fst.features.encoder import encode, network_of, running
from hsmm_fst.features.normalisation import MeanStatistics
from hsmm_fst.features.recentring import mean_shares
from hsmm_fst.formats.archives import read_matrix
from hsmm_fst.formats.audio import Recording, open_audio

if TYPE_CHECKING:
    from hsmm_fst.features.networks import Encoder

_PROBES = 100  # recordings or matrices that are looked at to choose a setting


@dataclass(frozen=True)
class Summary:
    """What is kept in memory about the features of one utterance."""

    frames: int
    seconds: float
    recording_seconds: float
    rate: int | None  # of the audio file
    statistics: MeanStatistics
    lively: MeanStatistics  # of the frames that swing like speech


Outcome = tuple[Summary, np.ndarray] | str  # or the cause of failure
Analyser = Callable[[Utterance, Iterable[np.ndarray]], np.ndarray]  # from samples to raw features


def common_rate(utterances: Sequence[Utterance]) -> int:
    """The `lowest_common` sample rate of some of the recordings."""
    sources = list(dict.fromkeys(u.audio for u in utterances if u.audio))
    rates = []
    for source in sources[:: len(sources) // _PROBES + 1]:
        with suppress(InputError), open_audio(source) as recording:
            rates.append(recording.rate)
    return lowest_common(rates)


def lowest_common(rates: Sequence[int]) -> int:
    """The lowest sample rate, passing over the lowest tenth so that strays do not set it."""
    return sorted(rates)[len(rates) // 10] if rates else DEFAULT_RATE


def common_width(utterances: Sequence[Utterance]) -> int | None:
    """The most frequent number of columns in feats.scp."""
    refs = [u.matrix for u in utterances if u.matrix]
    widths: Counter[int] = Counter()
    for ref in refs[:: len(refs) // _PROBES + 1]:
        with suppress(InputError):
            widths[read_matrix(ref).shape[1]] += 1
    return next((width for width, _ in widths.most_common() if width), None)


def from_audio(
    utterances: Sequence[Utterance],
    config: FeatureConfig,
    workers: Workers,
    analyser: Analyser | None = None,
) -> Iterator[tuple[str, Outcome]]:
    """Analyse the utterances, a recording at a time, by default as `config` says."""
    task = partial(_analyse_batch, config, analyser)
    with running(config.encoder):
        for outcomes in workers.map(task, batches(utterances), "features"):
            yield from outcomes


def from_archives(
    utterances: Sequence[Utterance], config: FeatureConfig, workers: Workers
) -> dict[str, Summary | str]:
    """Check and summarise each utterance's entry in feats.scp."""
    summaries = workers.map(partial(_summarise_stored, config), utterances, "features")
    return {u.id: summary for summary, u in zip(summaries, utterances, strict=True)}


def _analyse_batch(
    config: FeatureConfig, analyser: Analyser | None, batch: list[Utterance]
) -> list[tuple[str, Outcome]]:
    if config.encoder:  # a worker without the encoder stops the run; the audio is not at fault
        analyser = partial(_encode, network_of(config.encoder), config)
    try:
        if batch[0].audio is None:
            raise InputError("has no audio; add it to wav.scp")
        with open_audio(batch[0].audio) as recording:
            return [(u.id, _analyse_one(config, analyser, recording, u)) for u in batch]
    except InputError as error:
        return [(u.id, str(error)) for u in batch]


def _encode(
    network: "Encoder", config: FeatureConfig, _: Utterance, blocks: Iterable[np.ndarray]
) -> np.ndarray:
    return encode(network, blocks, config)


def _analyse_one(
    config: FeatureConfig, analyser: Analyser | None, recording: Recording, utterance: Utterance
) -> Outcome:
    config = config.resolved(recording.rate)
    try:
        blocks = recording.blocks(config.rate, utterance.start, utterance.end)
        raw = analyser(utterance, blocks) if analyser else analyse(blocks, config)
    except InputError as error:
        return str(error)
    seconds = min(utterance.end or recording.seconds, recording.seconds) - utterance.start
    if not len(raw):
        return f"lasts {seconds:.3f} s, too short for one frame; remove it"
    statistics = mean_shares(raw, config)
    return Summary(len(raw), seconds, recording.seconds, recording.rate, *statistics), raw


def _summarise_stored(config: FeatureConfig, utterance: Utterance) -> Summary | str:
    try:
        if utterance.matrix is None:
            raise InputError("has no usable line in feats.scp; add one")
        raw = read_matrix(utterance.matrix, config.static_dimension)
        require(len(raw), "has no frames in feats.scp; remove it")
        require(np.abs(raw).max() < 1e15, "has values too large to square; compute it again")
    except InputError as error:
        return str(error)
    seconds = config.boundary(len(raw)) + config.boundary(0)
    return Summary(len(raw), seconds, utterance.start + seconds, None, *mean_shares(raw, config))
