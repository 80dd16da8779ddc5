"""The features of a voice's corpus: spectrum, log F0 and aperiodicity, as three streams."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from hsmm_fst.base.errors import InputError, require
from hsmm_fst.base.grouping import grouped
from hsmm_fst.base.parallel import Workers
from hsmm_fst.corpus.corpus import Corpus
from hsmm_fst.corpus.utterance import Utterance
from hsmm_fst.features.acoustic import AcousticConfig, analyse_speech
from hsmm_fst.features.config import FeatureConfig, StreamConfig
from hsmm_fst.features.extraction import FeatureSet, extract
from hsmm_fst.features.f0 import find_f0_range
from hsmm_fst.formats.audio import read_audio
from hsmm_fst.synthesis.model import VoiceModel

SPECTRUM, LOG_F0, APERIODICITY = "spectrum", "log_f0", "aperiodicity"
_RANGE_UTTERANCES = 30


def feature_config(acoustic: AcousticConfig) -> FeatureConfig:
    widths = {SPECTRUM: acoustic.order + 1, LOG_F0: 1, APERIODICITY: len(acoustic.band_edges) - 1}
    return FeatureConfig(
        "mcep",
        acoustic.rate,
        acoustic.shift / acoustic.rate,
        coefficients=sum(widths.values()),
        normalisation="none",
        mean="all",
        streams=tuple(
            StreamConfig(
                name,
                width,
                differences=True,
                remove_mean=False,
                multi_space=name == LOG_F0,
                aligns=name != APERIODICITY,
            )
            for name, width in widths.items()
        ),
    )


def voice_corpus(corpus: Corpus, one_speaker: bool) -> Corpus:
    """The corpus, which must have audio, with its speakers taken for one if asked."""
    require(
        not corpus.utterances or any(utterance.audio for utterance in corpus.utterances),
        f"{corpus.path}: a voice needs the recordings themselves, not only their features",
    )
    if not one_speaker:
        return corpus
    pooled = tuple(replace(utterance, speaker="speaker") for utterance in corpus.utterances)
    return replace(corpus, utterances=pooled)


def _f0_range(rate: int, utterances: Sequence[Utterance]) -> tuple[float, float]:
    signals = []
    for each in utterances[:: len(utterances) // _RANGE_UTTERANCES + 1]:
        with suppress(InputError):
            signals.append(read_audio(each.audio or "", rate, each.start, each.end)[0])
    return find_f0_range(signals, rate)


def speakers_analyses(
    corpus: Corpus, rate: int, f0_range: tuple[float, float] | None, workers: Workers
) -> dict[str, AcousticConfig]:
    """Each speaker's settings, which differ only in their range of F0 unless that is given."""
    groups = grouped(corpus.utterances, lambda utterance: utterance.speaker)
    ranges = workers.map(partial(_f0_range, rate), [] if f0_range else list(groups.values()))
    return {name: AcousticConfig.for_rate(rate, f0_range or next(ranges)) for name in groups}


def _analyse(
    analyses: Mapping[str, AcousticConfig], utterance: Utterance, blocks: Iterable[np.ndarray]
) -> np.ndarray:
    samples = np.concatenate([np.zeros(0, np.float32), *blocks])
    return analyse_speech(samples, analyses[utterance.speaker])


def voice_features(
    corpus: Corpus, analyses: Mapping[str, AcousticConfig], folder: Path, workers: Workers
) -> FeatureSet:
    """Analyse the corpus into the cache `folder`, or find its features there."""
    config = feature_config(next(iter(analyses.values())))
    return extract(corpus, config, folder, workers, partial(_analyse, analyses))


def acoustic_config(voice: VoiceModel, f0_range: tuple[float, float]) -> AcousticConfig:
    """The analysis that gave the voice its features, for a speaker with this range of F0."""
    shift, order = round(voice.frame_shift), voice.spectrum.dimensions - 1
    return AcousticConfig(voice.rate, shift, order, voice.alpha, *f0_range, voice.band_edges)


def analysed_for(
    voice: VoiceModel,
    corpus: Corpus,
    f0_range: tuple[float, float] | None,
    folder: Path,
    workers: Workers,
) -> FeatureSet:
    """New recordings, analysed as the voice's own were."""
    analyses = speakers_analyses(corpus, voice.rate, f0_range, workers)
    analyses = {k: acoustic_config(voice, (a.f0_floor, a.f0_ceiling)) for k, a in analyses.items()}
    return voice_features(corpus, analyses, folder, workers)
