"""Cutting long recordings into pieces that training can start from, with no model to begin with.

The words are first shared out evenly over the speech. That is wrong by seconds, but good enough
to train monophones, whose alignment of the whole recordings then gives better pieces.
"""

import logging
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from hsmm_fst.alignment.aligner import Aligner
from hsmm_fst.alignment.records import Alignment
from hsmm_fst.alignment.scores import still_frames
from hsmm_fst.base.digests import digest
from hsmm_fst.base.errors import InputError
from hsmm_fst.base.parallel import Workers
from hsmm_fst.features.extraction import FeatureItem, FeatureSet, Piece, in_pieces
from hsmm_fst.model.acoustic import AcousticModel
from hsmm_fst.model.phones import usable_part
from hsmm_fst.model.vocabulary import Vocabulary
from hsmm_fst.runner.records import read_records, write_records
from hsmm_fst.text.pronouncer import Pronouncer
from hsmm_fst.training.checkpoint import data_digest
from hsmm_fst.training.config import TrainConfig
from hsmm_fst.training.data import FEWEST_STATES, sentences, training_set
from hsmm_fst.training.schedule import Schedule
from hsmm_fst.training.trainer import run_schedule

LONG = 60.0  # seconds, past which an utterance is cut
_PIECE = 20.0  # seconds, at most
_PAUSE, _MARGIN = 1.0, 0.3  # a longer pause is always cut; so much of it stays on each side
_SEED_FRAMES = 120_000

log = logging.getLogger(__name__)


def _even_pieces(item: FeatureItem, words: Pronouncer) -> Iterator[Piece]:
    """Pieces with equal shares of the speech and of the phones."""
    whole, tokens = item.utterance, item.utterance.words or ()
    speech = np.cumsum(~still_frames(item.load(), item.config))
    sizes = {
        token: sum(len(w.phones) or len(w.word) for w in words.say(token)) for token in {*tokens}
    }
    phones = np.cumsum([0, *(sizes[token] for token in tokens)])
    shares = np.linspace(0, 1, 2 + int(speech[-1] * item.config.frame_shift / _PIECE))
    frames = speech.searchsorted((shares * speech[-1]).clip(min=1))
    times = (whole.start + frames * item.config.frame_shift).tolist()
    for n, (first, end) in enumerate(pairwise(phones.searchsorted(shares * phones[-1]))):
        if times[n] < times[n + 1]:
            yield times[n], times[n + 1], tokens[first:end]


def aligned_pieces(alignment: Alignment) -> Iterator[Piece]:
    """Pieces that end at the longest pauses."""
    words = alignment.words
    ends, starts = np.array(alignment.pauses())  # a pause starts where a word ends
    pauses, first = starts - ends, 0  # the pause before each word, and after the last
    margins = np.minimum(pauses / 2, _MARGIN)
    while first < len(words):
        early, late = ends.searchsorted(starts[first] + np.array([_PIECE / 3, _PIECE]))
        early, late = max(early, first + 1), max(late, first + 2)
        if len(long := np.flatnonzero(pauses[first + 1 : late] > _PAUSE)):
            end = first + 1 + int(long[0])
        elif late > len(words):
            end = len(words)
        else:
            early = min(early, late - 1)
            end = early + int(pauses[early:late].argmax())
        span = float(starts[first] - margins[first]), float(ends[end] + margins[end])
        yield *span, tuple(word.text for word in words[first:end])
        first = end


def _for_monophones(config: TrainConfig) -> TrainConfig:
    states = config.states or FEWEST_STATES
    config = replace(config, states=states, triphones=False, lda=False, iterations=1)
    return replace(config, adaptive=False, discriminative=0)


def _monophones(
    features: FeatureSet, words: Pronouncer, config: TrainConfig, workers: Workers
) -> AcousticModel:
    vocabulary = Vocabulary(words, sentences(features))
    data = training_set(features, vocabulary, config.states)[0].sample(_SEED_FRAMES)
    return run_schedule(Schedule(data, config, workers), quiet=True)


def cut_long(
    features: FeatureSet, words: Pronouncer, config: TrainConfig, work: Path, workers: Workers
) -> FeatureSet:
    """The features with long utterances in pieces. One that cannot be aligned stays whole.

    `work` keeps the pieces, and where they were cut for the next run.
    """
    usable = training_set(features, Vocabulary(words, sentences(features)), config.states)[0]
    pairs = zip(usable.examples, usable.fewest_phones(), strict=True)
    long = [each.item for each, phones in pairs if each.item.seconds > LONG and phones]
    if not long or features.config.kind == "external":
        return features
    said = [(e.item.utterance.words, e.item.utterance.start) for e in usable.examples]
    config = _for_monophones(config)
    run = digest(data_digest(usable, workers), said, config)
    cuts, archive = work / "cuts.npz", work / "features" / "pieces.ark"
    with suppress(InputError):
        stored, spans = read_records(cuts, ())
        if stored == run:
            return in_pieces(features, dict(spans), archive)
    log.info("cutting %d recordings that are longer than %g s at their pauses", len(long), LONG)
    even = {item.utterance.id: list(_even_pieces(item, words)) for item in long}
    model = _monophones(in_pieces(features, even, archive), words, config, workers)
    whole = [item.utterance.words or () for item in long]
    words = words.with_lexicon(usable_part(words.lexicon, model.phones))
    align = Aligner(model, Vocabulary(words, whole, model.phones)).align_shard
    results = workers.map(align, [[item] for item in long], "cutting")
    aligned = (result for (result,) in results if isinstance(result, Alignment))
    spans = [(each.utterance.id, list(aligned_pieces(each))) for each in aligned]
    write_records(cuts, (run, spans))
    return in_pieces(features, dict(spans), archive)
