"""The log-likelihood of every output distribution at every frame of an utterance."""

import logging
from collections.abc import Iterator, Mapping

import numpy as np

from hsmm_fst.adaptation.speakers import speaker_models
from hsmm_fst.alignment.aligner import Aligner, vocabulary_of
from hsmm_fst.base.errors import require
from hsmm_fst.features.extraction import FeatureItem
from hsmm_fst.model.acoustic import AcousticModel
from hsmm_fst.model.ctc import NOT_ADAPTED, CtcModel
from hsmm_fst.model.scorer import all_scores
from hsmm_fst.recognition.recogniser import Recogniser
from hsmm_fst.runner.run import Run

log = logging.getLogger(__name__)


def log_likelihoods(model: AcousticModel, item: FeatureItem) -> tuple[str, np.ndarray]:
    """The id and the matrix (frames, output distributions) of an utterance."""
    scorers = map(model.scorer(), model.pieces(item.load()))
    return item.utterance.id, np.concatenate([*map(all_scores, scorers)])


def models_for_scoring(
    run: Run, recogniser: Recogniser | None, adapt: bool | None
) -> Mapping[str, AcousticModel | None]:
    """Each utterance's model, adapted to what is recognised or else to the transcripts.

    It is None for a CTC network, whose features are its scores.
    """
    model, items = run.model, run.features.items
    if isinstance(model, CtcModel):
        require(not adapt, NOT_ADAPTED)
        return dict.fromkeys(item.utterance.id for item in items)
    if recogniser:
        return speaker_models(model, items, adapt, recogniser.fitted, run.workers)
    if adapt is None and model.adaptive:
        log.warning(
            "these are speaker-independent scores, where `decode` would adapt; give --graph to "
            "adapt as it does, --adapt to adapt to the transcripts, or --no-adapt"
        )
        adapt = False
    require(
        not (adapt and items) or run.features.tokens(),
        "the data has no transcripts to adapt to; add them, or give --graph",
    )
    vocabulary = vocabulary_of(model, model.pronouncer(), (i.utterance for i in items if adapt))
    return speaker_models(model, items, adapt, Aligner(model, vocabulary).fitted, run.workers)


def score_run(
    run: Run, models: Mapping[str, AcousticModel | None]
) -> Iterator[tuple[str, np.ndarray]]:
    """The `log_likelihoods` of each utterance under its own model."""

    def score(item: FeatureItem) -> tuple[str, np.ndarray]:
        model = models[item.utterance.id]
        return log_likelihoods(model, item) if model else (item.utterance.id, item.load())

    return run.workers.map(score, run.features.items, "scoring")
