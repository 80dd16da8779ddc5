"""The features of a corpus: kept on disk, and loaded one utterance at a time."""

import logging
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from hsmm_fst.base.digests import digest
from hsmm_fst.base.errors import InputError, require, some
from hsmm_fst.base.output import StrPath
from hsmm_fst.base.parallel import Workers
from hsmm_fst.corpus.corpus import Corpus
from hsmm_fst.corpus.memory import HeldCorpus
from hsmm_fst.corpus.utterance import Utterance
from hsmm_fst.features.cache import Index, cached_features
from hsmm_fst.features.config import FeatureConfig, FittedEncoder
from hsmm_fst.features.encoder_fitting import with_fitted_encoder
from hsmm_fst.features.normalisation import normalised
from hsmm_fst.features.raw import (
    Analyser,
    Summary,
    common_rate,
    common_width,
    from_archives,
    lowest_common,
)
from hsmm_fst.features.recentring import speech_mean
from hsmm_fst.formats.archives import MatrixRef, read_matrix, write_archive

_SHARD_FRAMES = 3000

Piece = tuple[float, float, tuple[str, ...]]  # start and end in the recording, and the words

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class FeatureItem:
    """One utterance's features. It is small and picklable, since the frames stay on disk."""

    utterance: Utterance
    frames: int
    seconds: float
    recording_seconds: float  # with feats.scp alone, only as far as this utterance reaches
    config: FeatureConfig
    matrix: MatrixRef
    mean: np.ndarray | None = field(compare=False)  # None for causal or no normalisation

    def load(self) -> np.ndarray:
        """Normalised static features, float32 (frames, coefficients)."""
        raw = read_matrix(self.matrix, self.config.static_dimension)
        if len(raw) != self.frames:
            raise InputError("changed while it was in use; run again", self.matrix.path)
        static = normalised(raw, self.config) if self.mean is None else raw - self.mean
        if streams := self.config.streams:
            centred = np.repeat([s.remove_mean for s in streams], [s.coefficients for s in streams])
            static = np.where(centred, static, raw)
        return static


@dataclass(frozen=True)
class FeatureSet:
    config: FeatureConfig  # with the sample rate and the number of coefficients filled in
    items: tuple[FeatureItem, ...]  # sorted by id
    skipped: list[tuple[str, str]]  # (id, cause), the corpus's own problems included

    def tokens(self) -> list[str]:
        """The transcripts of the items, end to end."""
        return [token for item in self.items for token in item.utterance.words or ()]


def shards(items: Sequence[FeatureItem], frames: int = _SHARD_FRAMES) -> list[list[FeatureItem]]:
    """Divide utterances into units of work of about so many frames."""
    found: list[list[FeatureItem]] = []
    room = 0
    for item in items:
        if room <= 0:
            found.append([])
            room = frames
        found[-1].append(item)
        room -= item.frames
    return found


def extract(
    corpus: Corpus,
    config: FeatureConfig,
    folder: StrPath,
    workers: Workers = Workers(),  # noqa: B008
    analyser: Analyser | None = None,
    quiet: bool = False,
) -> FeatureSet:
    """Compute features into the cache `folder`, or find them there or in the corpus's feats.scp.

    `analyser` stands in for the analysis of `config`, which must then have its sample rate.
    """
    utterances = corpus.utterances
    if analyser:
        outcomes, refs = cached_features(utterances, config, Path(folder), workers, analyser)
    elif config.kind == "external" or (utterances and not any(u.audio for u in utterances)):
        config = _for_stored(corpus, config)
        outcomes = from_archives(utterances, config, workers)
        refs = {u.id: u.matrix for u in utterances if u.matrix}
    else:
        config, (outcomes, refs) = _from_audio(utterances, config, Path(folder), workers)
    good = [(u, summary) for u in utterances if isinstance(summary := outcomes[u.id], Summary)]
    narrow = [u.id for u, summary in good if summary.rate and summary.rate < config.rate]
    if narrow and not quiet:
        log.warning(
            "audio sampled below the model's %d Hz has less bandwidth and may match badly: %s",
            config.rate,
            some(narrow, 3),
        )
    means = _means(good, config)
    items = (
        FeatureItem(
            u, s.frames, s.seconds, s.recording_seconds, config, refs[u.id], means.get(u.id)
        )
        for u, s in good
    )
    failed = [(key, cause) for key, cause in outcomes.items() if isinstance(cause, str)]
    return FeatureSet(config, tuple(items), sorted(corpus.problems + failed))


def _from_audio(
    utterances: Sequence[Utterance], config: FeatureConfig, folder: Path, workers: Workers
) -> tuple[FeatureConfig, Index]:
    """A command is not run just to learn its sample rate: the analysis takes each as it comes."""
    commands = any(u.audio and u.audio.is_command for u in utterances)
    if config.sample_rate or config.encoder or not commands:
        config = config.resolved(config.sample_rate or common_rate(utterances))
        if config.encoder and not isinstance(config.encoder, FittedEncoder):
            config = with_fitted_encoder(utterances, config, folder, workers)
        return config, cached_features(utterances, config, folder, workers)
    index = cached_features(utterances, config, folder, workers)
    rates = [each.rate for each in index[0].values() if isinstance(each, Summary) and each.rate]
    common = config.resolved(lowest_common(rates))
    if any(config.resolved(rate) != common for rate in set(rates)):
        index = cached_features(utterances, common, folder, workers)
    return common, index


def in_pieces(
    features: FeatureSet, cuts: Mapping[str, Sequence[Piece]], archive: Path
) -> FeatureSet:
    """With the utterances that `cuts` names replaced by their pieces, which `archive` gets."""
    items: dict[str, FeatureItem] = {}

    def matrices() -> Iterator[tuple[str, np.ndarray]]:
        for item in features.items:
            whole, config = item.utterance, item.config
            if not (pieces := cuts.get(whole.id)):
                items[whole.id] = item
                continue
            raw, step = read_matrix(item.matrix), config.shift_samples / config.rate
            for n, (start, end, words) in enumerate(pieces):
                rows = raw[round((start - whole.start) / step) : round((end - whole.start) / step)]
                key = f"{whole.id}-{n:04d}"
                piece = replace(whole, id=key, start=start, end=end, words=words)
                if len(rows):
                    items[key] = replace(
                        item, utterance=piece, frames=len(rows), seconds=end - start
                    )
                    yield key, rows

    for key, ref in write_archive(archive.absolute(), matrices()).items():
        items[key] = replace(items[key], matrix=ref)
    return replace(features, items=tuple(items[key] for key in sorted(items)))


def analysis_of(config: FeatureConfig) -> str:
    """In words, the settings besides the sample rate that raw features depend on."""
    frames = f"every {config.frame_shift:g} s over {config.frame_length:g} s"
    own = f"{config.cepstral.static_dimension} {config.kind} coefficients {frames}"
    if encoder := config.encoder:
        return f"{own} with components {digest(encoder)[:8]} of {encoder.name}"
    return own


def _for_stored(corpus: Corpus, config: FeatureConfig) -> FeatureConfig:
    if config.encoder and not isinstance(config.encoder, FittedEncoder):
        raise InputError("has no audio, which training with an encoder needs", corpus.path)
    if corpus.utterances and not any(u.matrix for u in corpus.utterances):
        raise InputError(
            "has no feats.scp, which external features need; name a data directory with one",
            corpus.path,
        )
    if isinstance(corpus, HeldCorpus) and config.kind != "external" and corpus.feature_rate:
        rate = config.resolved(corpus.feature_rate).rate
        require(
            rate == corpus.feature_rate,
            f"these features are for {corpus.feature_rate} Hz, not {rate}; compute them again",
        )
        wanted = analysis_of(config)
        if others := sorted(corpus.analyses - {wanted}):
            remedy = "give compute_features the same model or settings"
            raise InputError(f"these features are {others[0]}, not {wanted}; {remedy}")
        return config.resolved(rate)
    if config.kind != "external" and config.sample_rate and config.coefficients:
        # Complete settings are a trained model's, and the data has to fit them.
        log.warning("no wav.scp: taking feats.scp to hold the model's own %s features", config.kind)
        return config
    width = config.coefficients or common_width(corpus.utterances)
    return replace(config, kind="external", coefficients=width)


def _means(good: list[tuple[Utterance, Summary]], config: FeatureConfig) -> dict[str, np.ndarray]:
    groups = defaultdict(list)
    if config.normalisation in ("speaker", "utterance"):
        for utterance, summary in good:
            group = utterance.speaker if config.normalisation == "speaker" else utterance.id
            groups[group].append((utterance.id, summary.statistics, summary.lively))
    means: dict[str, np.ndarray] = {}
    for members in groups.values():
        keys, usual, lively = zip(*members, strict=True)
        means |= dict.fromkeys(keys, speech_mean(usual, lively, config))
    return means
