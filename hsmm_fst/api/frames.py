"""Forced alignment, frame by frame."""

from collections.abc import Sequence

import numpy as np

from hsmm_fst.alignment.aligner import align_run
from hsmm_fst.api.arguments import listed, public
from hsmm_fst.api.inputs import Words
from hsmm_fst.api.sources import model_of, pronouncer_of
from hsmm_fst.base.output import StrPath
from hsmm_fst.corpus.memory import Data, open_corpus
from hsmm_fst.corpus.utterance import ReadOptions
from hsmm_fst.model.model import Model
from hsmm_fst.model.vocabulary import Vocabulary
from hsmm_fst.recognition.output import warn_of_skipped
from hsmm_fst.runner.run import open_run


@public
def align_frames(
    model: Model | StrPath,
    data: Data,
    *,
    lexicon: Words | None = None,
    extra_lexicon: Words | None = None,
    language: str | None = None,
    tiers: Sequence[str] = (),
    jobs: int | None = None,
    encoding: str | None = None,
    channel: int | None = None,
    track: int | str | None = None,
    allow_commands: bool = False,
) -> dict[str, np.ndarray]:
    """The output distribution (pdf) of each frame: the targets for training a neural network.

    They number the columns of `log_likelihoods`. The alignment is that of `align`.
    """
    model = model_of(model)
    words = pronouncer_of(model, lexicon, extra_lexicon, language, encoding)
    reading = ReadOptions(encoding, allow_commands, channel, listed(tiers), track)
    with open_corpus(data, reading) as whole:
        corpus = whole.transcribed()
        vocabulary = Vocabulary.for_model(model, (u.words or () for u in corpus.utterances), words)
        vocabulary.warn_of_unknown()
        with open_run(model, corpus, jobs) as run:
            aligned = align_run(run, vocabulary)
    warn_of_skipped(len(aligned.alignments), aligned.skipped)
    return {each.utterance.id: each.pdfs for each in aligned.alignments}
