"""A new speaker's sentences, labelled by a voice's own front end.

A few sentences cannot train an aligner, so the voice becomes one and finds the pauses and the
pronunciations.
"""

import logging
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hsmm_fst.adaptation.rate import as_durations
from hsmm_fst.alignment.aligner import align_run
from hsmm_fst.base.parallel import Workers
from hsmm_fst.corpus.corpus import Corpus
from hsmm_fst.features.deltas import DIFFERENCES
from hsmm_fst.features.extraction import FeatureItem, FeatureSet, Piece, in_pieces
from hsmm_fst.formats.hts_labels import central_phone
from hsmm_fst.model.acoustic import AcousticModel, observations
from hsmm_fst.model.contexts import triphone_attributes
from hsmm_fst.model.mixtures import Mixtures
from hsmm_fst.model.phones import BUILT_IN
from hsmm_fst.model.streams import OutputStream
from hsmm_fst.model.trees import monophone_trees
from hsmm_fst.model.vocabulary import Vocabulary
from hsmm_fst.runner.run import Run
from hsmm_fst.synthesis.model import VoiceModel
from hsmm_fst.synthesis.questions import QuestionSet
from hsmm_fst.text.contexts import PAUSE, label_name
from hsmm_fst.text.front_end import FrontEnd
from hsmm_fst.text.phrasing import Word
from hsmm_fst.training.data import sentences
from hsmm_fst.voices.contexts import fits
from hsmm_fst.voices.conversion import duration_width
from hsmm_fst.voices.features import analysed_for
from hsmm_fst.voices.transcription import usable_sentences

_CEPSTRA = 13  # that align; the others say more of the speaker than of the phone
_SAMPLE = 100  # utterances, which give each phone's contexts and the speaker's mean spectrum
_GAUSSIANS = 8  # in a state: its commonest leaves
_QUIET = 0.05  # the share of the frames, quietest first, that stands for this speaker's silence
_LOUD = 0.5  # and, loudest first, whose mean is compared with the voice's
_POOR_FIT = 0.2  # a median misfit

log = logging.getLogger(__name__)


class Enrolment(NamedTuple):
    items: list[FeatureItem]
    labels: list[list[str]]  # of each item
    skipped: list[tuple[str, str]]  # (id, cause)


def enrol(
    voice: VoiceModel,
    corpus: Corpus,
    f0_range: tuple[float, float] | None,
    work: Path,
    workers: Workers,
) -> Enrolment:
    """Analyse one speaker's transcribed `corpus` as the voice's own was, and label it."""
    front_end = FrontEnd.from_stored(voice.front_end, voice.front_end_arrays)
    features = analysed_for(voice, corpus, f0_range, work, workers)
    if not features.items:
        return Enrolment([], [], features.skipped)
    vocabulary = Vocabulary(front_end.pronouncer, sentences(features))
    vocabulary.warn_of_unknown()
    aligner = _aligner(voice, front_end, vocabulary.phones, features)
    aligned = align_run(Run(aligner, features, workers, None), vocabulary)
    cuts: dict[str, list[Piece]] = defaultdict(list)
    labels, skipped = {}, list(aligned.skipped)
    if (usual := np.median([a.quality.misfit for a in aligned.alignments] or [0])) > _POOR_FIT:
        log.warning("the speech fits the voice poorly (%.2f); check its language and text", usual)
    for key, utterance, sentence in usable_sentences(aligned.alignments, skipped):
        said = front_end.label(sentence.words, sentence.leading_pause)
        labels[f"{key}-{len(cuts[key]):04d}"] = said.labels
        cuts[key].append((utterance.start, utterance.end or 0.0, ()))
    kept = tuple(item for item in features.items if item.utterance.id in cuts)
    pieces = in_pieces(replace(features, items=kept), cuts, work / "sentences.ark").items
    items = [item for item in pieces if fits(item, labels[item.utterance.id])]
    return Enrolment(items, [labels[item.utterance.id] for item in items], skipped)


def _aligner(
    voice: VoiceModel, front_end: FrontEnd, phones: Sequence[str], features: FeatureSet
) -> AcousticModel:
    """Monophones that adapt in two passes. A state mixes the leaves that the text leads it to."""
    sample, states = features.items[:: len(features.items) // _SAMPLE + 1], voice.states
    said = [[Word(phone, (phone,), "", True)] for phone in phones[len(BUILT_IN) :]]
    for item in sample:
        spoken = front_end.pronouncer.say(" ".join((item.utterance.words or ())[:1000]))
        words = [Word(w.word, w.phones, w.punctuation, bool(w.punctuation)) for w in spoken]
        said += [words[first : first + 20] for first in range(0, len(words), 20)]
    labels = [label for words in said for label in front_end.label(words).labels]
    answers, centres = QuestionSet(voice.questions).answers(labels), [*map(central_phone, labels)]
    names = [label_name(front_end.phonology.split(phone)[0]) for phone in phones]
    names[: len(BUILT_IN)] = [PAUSE] * len(BUILT_IN)
    contexts = np.array(names)[:, None] == np.array(centres)  # (phones, labels)

    count, width = min(_CEPSTRA, voice.spectrum.dimensions), features.config.static_dimension
    projection = np.kron(DIFFERENCES, np.eye(count, width))  # of three spliced frames
    x = np.vstack([observations(item.load(), features.config, projection) for item in sample])
    x = x[np.argsort(x[:, 0])]
    leaves, spectrum = voice.spectrum.find_leaves(answers), voice.spectrum
    columns = np.arange(spectrum.means.shape[1]) % spectrum.dimensions < count
    means, variances = spectrum.means[:, columns], spectrum.variances_of(leaves)[..., columns]
    duration_leaves = voice.durations.find_leaves(answers)[:, 0]
    lengths = voice.durations.means[duration_leaves]
    spreads = voice.durations.variances_of(duration_leaves)
    expected = means[leaves.ravel().repeat(np.rint(lengths).ravel().clip(1).astype(int))]
    expected = expected[np.argsort(expected[:, 0])]
    speech = x[x[:, 0] > x[-1 - len(x) // 100, 0] - np.ptp(expected[:, 0])]
    heard, own = (each[int(len(each) * (1 - _LOUD)) :].mean(axis=0) for each in (speech, expected))
    quiet = x[: int(_QUIET * len(x)) + 1]
    means = np.vstack([means + heard - own, quiet.mean(axis=0)])
    variance = variances.mean(axis=(0, 1))

    members, weights, moments = [], [], []
    for phone, rows in enumerate(contexts):
        moments.append([lengths[rows].mean(axis=0), spreads[rows].mean(0) + lengths[rows].var(0)])
        for state in range(states):
            found, seen = np.unique(leaves[rows, state], return_counts=True)
            if phone < len(BUILT_IN):
                found, seen = np.append(found, len(means) - 1), np.append(seen, seen.sum())
            best = np.argsort(-seen, kind="stable")[:_GAUSSIANS]
            members.append(found[best])
            weights.append(seen[best] / seen[best].sum())
    offsets, means = np.cumsum([0, *map(len, members)]), means[np.concatenate(members)]
    tied, own_gaussians = np.tile(variance, (len(means), 1)), np.arange(len(means))
    mixtures = Mixtures(means, tied, offsets, own_gaussians, np.concatenate(weights))
    gaussians = Mixtures.single(*np.array(moments).swapaxes(0, 1).reshape(2, -1, 1))
    durations = as_durations(gaussians, duration_width(voice))
    silent = np.arange(len(durations)) < len(BUILT_IN) * states
    stay = 1 - 1 / np.maximum(durations.mean[silent, None], 2)
    durations.log_p[silent] = np.log1p(-stay) + np.arange(duration_width(voice)) * np.log(stay)
    attributes = triphone_attributes(phones)
    trees = monophone_trees(attributes, states)
    return AcousticModel(
        features.config,
        attributes,
        (OutputStream("spectrum", 0, trees, mixtures, mixtures),),
        trees,
        replace(durations, memoryless=silent),
        pause_probability=0.1,
        projection=projection,
    )
