"""Aligning the utterances of a corpus with their transcripts."""

import logging
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from hsmm_fst.alignment.evidence import Evidence, Scoring
from hsmm_fst.alignment.quality import Judge
from hsmm_fst.alignment.records import Alignment, Word
from hsmm_fst.alignment.search import StatePath, TranscriptSearch
from hsmm_fst.alignment.vocabulary import Transcript, Vocabulary
from hsmm_fst.base.errors import InputError, require, some
from hsmm_fst.base.weights import Weights
from hsmm_fst.features.extraction import FeatureItem
from hsmm_fst.formats.corpus import Corpus
from hsmm_fst.formats.lexicon import Lexicon
from hsmm_fst.formats.textgrid import Interval
from hsmm_fst.model.model import Model
from hsmm_fst.recognition.data import prepared
from hsmm_fst.recognition.recogniser import shards
from hsmm_fst.search.scorer import MixtureScorer
from hsmm_fst.training.data import fewest_phones

WEIGHTS = Weights(lm_weight=1.0, duration_weight=2.0)
MOST_WORDS = 200_000  # in one transcript; about twenty hours of speech

log = logging.getLogger(__name__)


class Aligned(NamedTuple):
    alignments: list[Alignment]
    skipped: list[tuple[str, str]]  # (id, cause)
    unknown: Counter[str]  # the tokens that were taken for spoken noise


class Aligner:
    """Threads may share it."""

    def __init__(self, model: Model, vocabulary: Vocabulary) -> None:
        self._model, self._vocabulary = model, vocabulary
        self._search = TranscriptSearch(model, vocabulary.packed, WEIGHTS)
        self._fewest = model.states * fewest_phones(vocabulary.packed)

    def align_shard(self, items: Sequence[FeatureItem]) -> list[Alignment | tuple[str, str]]:
        """For each utterance its alignment, or else its id and the cause."""
        scoring = MixtureScorer(self._model.mixtures)
        results: list[Alignment | tuple[str, str]] = []
        for item in items:
            try:
                results.append(self.align(item, scoring))
            except InputError as error:
                results.append((item.utterance.id, str(error)))
        return results

    def align(self, item: FeatureItem, scoring: Scoring) -> Alignment:
        model, utterance = self._model, item.utterance
        transcript = self._vocabulary.transcript(utterance.words or ())
        require(
            len(transcript.words) <= MOST_WORDS,
            f"has more than {MOST_WORDS:,} words; cut the recording into segments",
        )
        needed = max(self._fewest[transcript.words].sum(), model.states)
        require(
            item.frames >= needed,
            f"is too short for its transcript: {item.seconds:.2f} s, where the words need "
            f"{needed * model.features.frame_shift:.2f} s; check that the two belong together",
        )
        evidence = Evidence(model, item.load(), scoring)
        path = self._search(transcript.words, evidence.pieces)
        require(path.complete, "no path through its transcript; check that they match")

        times = [model.features.boundary(frame) for frame in path.frames.tolist()]
        times[0], times[-1] = 0.0, item.seconds
        times = [round(utterance.start + time, 6) for time in times]
        phones = {
            first: Interval(times[first], times[end], model.phones[path.phone[first]])
            for first, end in pairwise([*np.flatnonzero(path.begins).tolist(), len(path.pdf)])
        }
        judge, words = Judge(model, path, evidence), []
        for text, visits in self._words(transcript, path):
            own = tuple(phones[first] for first in range(visits.start, visits.stop, model.states))
            words.append(Word(own[0].start, own[-1].end, text, own, *judge.word(visits)))
        return Alignment(
            utterance,
            item.seconds,
            item.recording_seconds,
            tuple(words),
            tuple(phones.values()),
            np.repeat(path.pdf, np.diff(path.frames)),
            judge.utterance(utterance.start),
        )

    def _words(self, transcript: Transcript, path: StatePath) -> Iterator[tuple[str, slice]]:
        """The text and the visits of each token. A pause inside one parts it into its words."""
        token = np.where(path.pause, -1, np.append(transcript.token, -1)[path.word])
        edges = np.flatnonzero(np.diff(token, prepend=-2, append=-2)).tolist()
        runs = Counter(token[edges[:-1]].tolist())
        for first, end in pairwise(edges):
            if token[first] >= 0:
                parts = transcript.words[path.word[first] : path.word[end - 1] + 1]
                text = transcript.tokens[token[first]]
                if runs[token[first]] > 1:
                    text = "-".join(self._vocabulary.words[part] for part in parts)
                yield text, slice(first, end)


def align_corpus(
    model: Model, corpus: Corpus, lexicon: Lexicon | None = None, jobs: int | None = None
) -> Aligned:
    """Align every utterance that has a transcript, with `lexicon` in place of the model's own."""
    corpus = corpus.transcribed()
    tokens = Counter(token for utterance in corpus.utterances for token in utterance.words or ())
    vocabulary = Vocabulary(model, tokens, lexicon)
    unknown = Counter({token: n for token, n in tokens.items() if token in vocabulary.unknown})
    if unknown:
        listed = some((f"{token[:80]} ({n})" for token, n in unknown.most_common()), 10)
        log.warning("words that the lexicon lacks are aligned as spoken noise: %s", listed)
    aligner = Aligner(model, vocabulary)
    with prepared(model, corpus, jobs) as (features, workers):
        done = workers.map(aligner.align_shard, shards(features.items), "aligning")
        results = [result for shard in done for result in shard]
    return Aligned(
        [result for result in results if isinstance(result, Alignment)],
        features.skipped + [result for result in results if isinstance(result, tuple)],
        unknown,
    )
