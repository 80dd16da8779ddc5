"""Recordings aligned, state by state, with the labels that a voice gives their text."""

from itertools import compress
from pathlib import Path

import numpy as np

from hsmm_fst.base.errors import require
from hsmm_fst.base.parallel import Workers
from hsmm_fst.base.scratch import scratch_folder
from hsmm_fst.corpus.corpus import Corpus
from hsmm_fst.corpus.skipped import warn_of_skipped
from hsmm_fst.model.durations import ANY_DURATION
from hsmm_fst.synthesis.synthesiser import Synthesiser
from hsmm_fst.training.expectation import Expectation, Tally
from hsmm_fst.voices.conversion import as_model, is_trainable
from hsmm_fst.voices.features import analysed_for, voice_corpus

_BEAM = 1000.0  # wide, since the text's pauses need not be the speaker's


def align_labels(
    synthesiser: Synthesiser, corpus: Corpus, workers: Workers
) -> dict[str, dict[str, np.ndarray]]:
    """The result of `Voice.align`."""
    voice, found, tally = synthesiser.model, {}, Tally()
    require(is_trainable(voice), "this voice cannot align; use one from `voice train`")
    corpus = voice_corpus(corpus, one_speaker=True).transcribed()
    with scratch_folder() as work:
        features = analysed_for(voice, corpus, voice.facts.get("f0_range"), Path(work), workers)
        labels = [synthesiser.label(" ".join(i.utterance.words or ()))[0] for i in features.items]
        require(any(labels), f"{corpus.path}: has no recording with words that the voice can read")
        model, data = as_model(voice, [*compress(features.items, labels)], [*filter(None, labels)])
        search = Expectation(model, None, _BEAM, model.durations.tables(ANY_DURATION))
        for own in search.posteriors(data.examples, tally):
            frames = np.bincount(own.states.origin[own.arcs] // model.states, own.weights)
            leaves, rising = np.zeros(len(own.static), int), np.argsort(own.weights)
            leaves[own.frames[rising]] = own.leaf(0)[rising]  # the likeliest is written last
            found[own.example.id] = {
                "ends": np.cumsum(frames) * model.features.frame_shift,
                "spectrum": own.views[0].copy(),
                "leaves": leaves,
            }
    warn_of_skipped(len(found), [*features.skipped, *tally.failed.items()])
    return found
