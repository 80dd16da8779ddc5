"""Aligning the utterances of a corpus with their transcripts."""

import logging
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from hsmm_fst.adaptation.driver import M, adapt_to_speaker
from hsmm_fst.adaptation.posteriors import StatePosteriors
from hsmm_fst.adaptation.speakers import speaker_shards, spread_sample
from hsmm_fst.alignment.boundaries import between_pauses, timed_boundaries
from hsmm_fst.alignment.quality import Confidence
from hsmm_fst.alignment.records import AlignedWord, Alignment, Quality
from hsmm_fst.alignment.scores import PAUSE_MISFIT, Scores
from hsmm_fst.alignment.search import EXACT, StatePath, TranscriptSearch
from hsmm_fst.alignment.tiers import timed
from hsmm_fst.base.errors import InputError, require, some
from hsmm_fst.base.weights import Beams, Weights
from hsmm_fst.corpus.utterance import Utterance
from hsmm_fst.features.extraction import FeatureItem, shards
from hsmm_fst.formats.archives import MatrixRef
from hsmm_fst.formats.audio import AudioSource
from hsmm_fst.formats.textgrid import Interval
from hsmm_fst.model.acoustic import AcousticModel
from hsmm_fst.model.durations import Durations
from hsmm_fst.model.phones import NOISE, fewest_phones
from hsmm_fst.model.vocabulary import Transcript, Vocabulary
from hsmm_fst.runner.run import Run
from hsmm_fst.text.pronouncer import Pronouncer

WEIGHTS = Weights(lm_weight=1.0, duration_weight=2.0)
MOST_WORDS = 200_000  # in one transcript; about twenty hours of speech
_USUAL = Beams(1000.0, 1000)
# If the search loses its place, a transcript of up to so many states is searched again without
# pruning. A longer one is allowed to skip words, under wider beams.
_SHORT, _WIDER = 1500, (Beams(2000.0, 3000), Beams(np.inf, 30_000))
_ADAPTATION_FRAMES = 12_000
_WORD_MEAN, _WORD_DEVIATION = 0.35, 0.3  # seconds, of an unknown word
_RECORDS = Alignment, AlignedWord, Interval, Quality, Utterance, AudioSource, MatrixRef

log = logging.getLogger(__name__)


class Aligned(NamedTuple):
    alignments: list[Alignment]  # sorted by id
    skipped: list[tuple[str, str]]  # (id, cause)
    unknown: list[tuple[str, int]]  # the tokens that the lexicon lacks, with counts


class _Found(NamedTuple):
    item: FeatureItem
    transcript: Transcript
    scores: Scores
    path: StatePath


def _with_word_length(model: AcousticModel) -> Durations:
    """The durations, with a word's for spoken noise. It fits any sound, and would swallow music."""
    old, rows = model.durations, model.duration_trees.leaves_of([NOISE])
    frames = np.array([_WORD_MEAN, _WORD_DEVIATION]) / model.states / model.features.frame_shift
    mean, deviation = np.minimum(frames, old.log_p.shape[1] / 5)
    z = (1 + np.arange(old.log_p.shape[1]) - mean) / deviation
    log_p = -0.5 * z**2 - 1e3 * np.maximum(z - 3.5, 0)  # with no tail to speak of
    return replace(
        old,
        log_p=np.where(rows[:, None], log_p - np.logaddexp.reduce(log_p), old.log_p),
        mean=np.where(rows, mean, old.mean),
        variance=np.where(rows, deviation**2, old.variance),
        memoryless=old.memoryless & ~rows,
    )


class Aligner:
    """Forced alignment of utterances with one model. Threads may share it."""

    def __init__(
        self, model: AcousticModel, vocabulary: Vocabulary, pause_misfit: float = PAUSE_MISFIT
    ) -> None:
        self._model, self._vocabulary, self._pause_misfit = model, vocabulary, pause_misfit
        self._fewest = model.states * fewest_phones(vocabulary.packed)
        self._at_rate: dict[float, TranscriptSearch] = {}

    def align_shard(self, items: Sequence[FeatureItem]) -> list[Alignment | tuple[str, str]]:
        """Alignments, or (id, cause). For an adaptive model, `items` are one speaker's."""
        model = self._model
        if model.adaptive:  # a few minutes are enough to adapt to, and spare most of a pass
            sample = spread_sample(items, _ADAPTATION_FRAMES)
            model = adapt_to_speaker(model, partial(self._posteriors, sample, []))
        failed: list[tuple[str, str]] = []
        alignments = []
        for item, transcript, scores, best in self._paths(model, items, failed):
            path = between_pauses(model, best)
            frames = timed_boundaries(model, path, scores, self._search(model).tables)
            confidence = Confidence(model, path, scores)
            alignments.append(
                timed(model, item, transcript, path._replace(frames=frames), confidence)
            )
        return [*alignments, *failed]

    def fitted(self, model: M, items: Sequence[FeatureItem]) -> M:
        """The model adapted to those of one speaker's utterances that have transcripts."""
        transcribed = [item for item in items if item.utterance.words is not None]
        failed: list[tuple[str, str]] = []
        model = adapt_to_speaker(model, partial(self._posteriors, transcribed, failed))
        if failed:
            log.warning("not adapting to %s", some((f"{key}: {cause}" for key, cause in failed), 3))
        return model

    def _posteriors(
        self, items: Sequence[FeatureItem], failed: list[tuple[str, str]], model: AcousticModel
    ) -> Iterator[StatePosteriors]:
        for *_, scores, path in self._paths(model, items, failed):
            lengths = np.diff(path.frames)
            yield StatePosteriors.of_states(scores.static, path.pdf, lengths, path.table)

    def _search(self, model: AcousticModel) -> TranscriptSearch:
        if model.stretch not in self._at_rate:
            model = replace(model, durations=_with_word_length(model))
            self._at_rate[model.stretch] = TranscriptSearch(model, self._vocabulary.packed, WEIGHTS)
        return self._at_rate[model.stretch]

    def _paths(
        self, model: AcousticModel, items: Sequence[FeatureItem], failed: list[tuple[str, str]]
    ) -> Iterator[_Found]:
        """The best paths. `failed` gets (id, cause) for each utterance that has none."""
        for item in items:
            try:
                yield self._find(model, item)
            except InputError as error:
                failed.append((item.utterance.id, str(error)))

    def _find(self, model: AcousticModel, item: FeatureItem) -> _Found:
        transcript = self._vocabulary.transcript(item.utterance.words or ())
        require(
            len(transcript.words) <= MOST_WORDS,
            f"has more than {MOST_WORDS:,} words; cut the recording into segments",
        )
        needed = max(transcript.branches.shortest(self._fewest), model.states)
        require(
            item.frames >= needed,
            f"is too short for its transcript: {item.seconds:.2f} s, where the words need "
            f"{needed * model.features.frame_shift:.2f} s; check that the two belong together",
        )
        scores, search = Scores(model, item.load(), self._pause_misfit), self._search(model)
        retries = [(EXACT, False)] if needed <= _SHORT else [(beams, True) for beams in _WIDER]
        for beams, skips in [(_USUAL, False), *retries]:
            if (path := search(transcript.branches, scores, beams, skips)).complete:
                return _Found(item, transcript, scores, path)
        reached = transcript.token[: path.word.max(initial=0) + 1].max(initial=0) + 1
        raise InputError(
            f"the audio ends near word {reached} of {len(transcript.tokens)}; "
            "remove the text that is not spoken, or cut the recording into segments"
        )


def vocabulary_of(
    model: AcousticModel, words: Pronouncer, utterances: Iterable[Utterance]
) -> Vocabulary:
    """That of their transcripts, in the model's phones. It warns of the words that are unknown."""
    vocabulary = Vocabulary(words, (each.words or () for each in utterances), model.phones)
    vocabulary.warn_of_unknown()
    return vocabulary


def fit_to_transcripts(words: Pronouncer, model: M, items: Sequence[FeatureItem]) -> M:
    """Supervised adaptation to one speaker."""
    vocabulary = vocabulary_of(model, words, (item.utterance for item in items))
    return Aligner(model, vocabulary).fitted(model, items)


def align_run(run: Run, vocabulary: Vocabulary) -> Aligned:
    tasks = (speaker_shards if run.model.adaptive else shards)(run.features.items)
    task = Aligner(run.model, vocabulary).align_shard
    results = list(run.map(task, tasks, "aligning", vocabulary, _RECORDS))
    alignments = (result for result in results if isinstance(result, Alignment))
    return Aligned(
        sorted(alignments, key=lambda alignment: alignment.utterance.id),
        run.features.skipped + [result for result in results if isinstance(result, tuple)],
        vocabulary.unknown,
    )
