"""What was said: the pauses and pronunciations of each sentence, found by forced alignment."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hsmm_fst.alignment.aligner import align_run
from hsmm_fst.alignment.records import AlignedWord, Alignment
from hsmm_fst.base.grouping import grouped
from hsmm_fst.base.parallel import Workers
from hsmm_fst.corpus.corpus import Corpus
from hsmm_fst.corpus.utterance import Problem, Utterance
from hsmm_fst.features.extraction import extract
from hsmm_fst.model.acoustic import AcousticModel
from hsmm_fst.model.phones import BUILT_IN, NOISE, model_phone
from hsmm_fst.model.vocabulary import Vocabulary
from hsmm_fst.runner.run import Run
from hsmm_fst.text.phrasing import STOPS, Word
from hsmm_fst.text.pronouncer import Pronouncer
from hsmm_fst.training.config import OutputConfig, TrainConfig
from hsmm_fst.training.data import sentences
from hsmm_fst.training.seeding import choose_start
from hsmm_fst.training.trainer import train_model

# A small recogniser of the corpus itself, so that any language and phone set will do
ALIGNER = TrainConfig(
    states=3,
    lda=False,
    adaptive=False,
    discriminative=0,
    iterations=3,
    outputs=OutputConfig(mdl_weight=2.0, gaussians=3000),
)
_LEFT_OUT = "left out of the voice"
_SHORTEST_PAUSE, _LONGEST_PAUSE = 0.05, 1.0  # seconds; a longer one ends a sentence
_OUTLIER = 1.4  # times the median misfit of a speaker's utterances
_SUSPECT = 0.1  # a misfit, where the usual one is far lower: an aligner learns wrong text too
_MARGIN = 0.25  # seconds of silence that a sentence keeps on each side

log = logging.getLogger(__name__)


class AlignedSentence(NamedTuple):
    words: list[Word]
    leading_pause: bool
    ends: list[float]  # of each phone and pause, in seconds from the sentence's start


class Transcribed(NamedTuple):
    corpus: Corpus  # an utterance for each sentence; its findings are those left out
    sentences: dict[str, AlignedSentence]
    aligner: AcousticModel


def transcribe(corpus: Corpus, words: Pronouncer, work: Path, workers: Workers) -> Transcribed:
    """Train an aligner in `work`, and divide the corpus into sentences as they were spoken."""
    log.info("training an aligner, to find the pauses and pronunciations")
    features = extract(corpus, ALIGNER.features, work / "features", workers)
    features, parts = choose_start(corpus, features, words, ALIGNER, work, workers)
    model = train_model(features, words, ALIGNER, work, workers, parts=parts)
    vocabulary = Vocabulary(words, sentences(features), model.phones)
    aligned = align_run(Run(model, features, workers, None), vocabulary)
    found, kept, skipped = {}, [], list(aligned.skipped)
    for _, utterance, sentence in usable_sentences(aligned.alignments, skipped):
        found[utterance.id] = sentence
        kept.append(utterance)
    problems = tuple(Problem(_LEFT_OUT, key, cause) for key, cause in skipped)
    ordered = tuple(sorted(kept, key=lambda utterance: utterance.id))
    return Transcribed(Corpus(corpus.path, ordered, problems), found, model)


def usable_sentences(
    alignments: Sequence[Alignment], skipped: list[tuple[str, str]]
) -> Iterator[tuple[str, Utterance, AlignedSentence]]:
    """The sentences that a voice can learn from, each after the id of its whole utterance.

    `skipped` gets (id, cause) for the others. A small aligner fits some speakers badly whatever
    they say, so a mismatch counts only if it stands out among its speaker's utterances.
    """
    speakers = grouped(alignments, lambda alignment: alignment.utterance.speaker)
    usual = {name: np.median([a.quality.misfit for a in own]) for name, own in speakers.items()}
    for alignment in alignments:
        whole, quality = alignment.utterance, alignment.quality
        limit = _OUTLIER * usual[whole.speaker]
        excused = {
            "mismatch": quality.misfit <= limit,
            "local-mismatch": quality.worst_misfit <= 1.5 * limit,
        }
        flags = [flag for flag in quality.flags if not excused.get(flag)]
        if flags := flags or ["mismatch"] * bool(quality.misfit > max(_SUSPECT, 2 * limit)):
            cause = f"may not match its transcript ({', '.join(flags)}); correct it or remove it"
            skipped.append((whole.id, cause))
            continue
        for utterance, sentence in _sentences(alignment):
            if lost := [word.text for word in sentence.words if not _is_speech(word.phones)]:
                skipped.append((utterance.id, f"{lost[0]!r} has no phones; add it to the lexicon"))
            else:
                yield whole.id, utterance, sentence


def _is_speech(phones: Sequence[str]) -> bool:
    return bool(phones) and BUILT_IN[NOISE] not in map(model_phone, phones)


def _sentences(alignment: Alignment) -> Iterator[tuple[Utterance, AlignedSentence]]:
    """The utterance, cut where a pause is long or follows a full stop, and without long silence."""
    whole, words = alignment.utterance, alignment.words
    ends, starts = np.array(alignment.pauses())  # a pause starts where a word ends
    gaps = starts - ends  # before each word, and after the last
    cuts = [
        n
        for n, word in enumerate(words, 1)
        if n == len(words)
        or gaps[n] > _LONGEST_PAUSE
        or (gaps[n] >= 2 * _SHORTEST_PAUSE and any(sign in STOPS for sign in word.punctuation))
    ]
    gaps[cuts[:-1]] /= 2
    margins = np.where(gaps >= _SHORTEST_PAUSE, np.minimum(gaps, _MARGIN), 0.0).tolist()
    for number, (first, end) in enumerate(zip([0, *cuts], cuts, strict=False)):
        said = [w for n in range(first, end) for w in _spoken(words[n], bool(margins[n + 1]))]
        utterance = replace(
            whole,
            id=whole.id if len(cuts) == 1 else f"{whole.id}-{number:02d}",
            words=tuple(word.text for word in words[first:end]),
            start=max(words[first].start - margins[first], 0.0),
            end=words[end - 1].end + margins[end],
        )
        times = [words[first].start] if margins[first] else []
        for n in range(first, end):
            times += [phone.end for phone in words[n].phones]
            times += [min(float(starts[n + 1]), utterance.end or 0)] if margins[n + 1] else []
        yield (
            utterance,
            AlignedSentence(said, bool(margins[first]), [t - utterance.start for t in times]),
        )


def _spoken(token: AlignedWord, pause: bool) -> list[Word]:
    *early, last = (Word(*each) for each in token.spoken or [(token.text, ())])
    return [*early, last._replace(punctuation=token.punctuation, pause=pause)]
