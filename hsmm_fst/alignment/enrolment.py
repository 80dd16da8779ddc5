"""Adapting a model to the speakers of a corpus, ahead of the work that needs it."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from hsmm_fst.adaptation.speaker import fit_speaker
from hsmm_fst.alignment.aligner import Aligner
from hsmm_fst.base.errors import some
from hsmm_fst.base.parallel import Workers
from hsmm_fst.features.extraction import FeatureItem
from hsmm_fst.model.model import Model
from hsmm_fst.model.vocabulary import Vocabulary
from hsmm_fst.recognition.recogniser import speaker_shards

Fit = Callable[[Model, Sequence[FeatureItem]], Model]  # to one speaker's utterances

log = logging.getLogger(__name__)


def fit_to_transcripts(vocabulary: Vocabulary, model: Model, items: Sequence[FeatureItem]) -> Model:
    """Supervised adaptation: force-align those of one speaker's `items` that have transcripts."""
    transcribed = [item for item in items if item.utterance.words is not None]
    found, failed = Aligner(model, vocabulary).search_pass(model, transcribed)
    if failed:
        log.warning("not adapting to %s", some((f"{key}: {cause}" for key, cause in failed), 3))
    return fit_speaker(model, (each.evidence() for each in found))


def speaker_models(
    model: Model, items: Sequence[FeatureItem], adapt: bool | None, fit: Fit, workers: Workers
) -> dict[str, Model]:
    """The model for each utterance id. `adapt` and the groups are as in decoding."""
    if not (model.adaptive if adapt is None else adapt):
        model = model if adapt is None else replace(model, speaker=None)
        return {item.utterance.id: model for item in items}
    groups = speaker_shards(items)
    fitted = workers.map(partial(fit, model), groups, "adapting")
    pairs = zip(fitted, groups, strict=True)
    return {item.utterance.id: own for own, group in pairs for item in group}
