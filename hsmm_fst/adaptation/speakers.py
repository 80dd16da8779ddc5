"""Adapting a model to the speakers of a corpus, ahead of the work that needs it."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from hsmm_fst.adaptation.driver import ENOUGH_FRAMES, M
from hsmm_fst.base.errors import some
from hsmm_fst.base.grouping import grouped
from hsmm_fst.base.parallel import Workers
from hsmm_fst.features.extraction import FeatureItem, shards

Adapter = Callable[[M, Sequence[FeatureItem]], M]  # fits a model to one speaker's utterances

_MOST_POOLED_FRAMES = 200_000

log = logging.getLogger(__name__)


def speaker_shards(items: Sequence[FeatureItem]) -> list[list[FeatureItem]]:
    """The utterances of each speaker, in even parts if they are far more than adaptation needs."""
    found = []
    for group in grouped(items, lambda item: item.utterance.speaker).values():
        frames = sum(item.frames for item in group)
        found += shards(group, frames // (frames // ENOUGH_FRAMES + 1) + 1)
    return found


def spread_sample(items: Sequence[FeatureItem], frames: int) -> Sequence[FeatureItem]:
    """Every nth utterance, so as to leave about so many frames or fewer."""
    return items[:: sum(item.frames for item in items) // frames + 1]


def pooled_model(model: M, items: Sequence[FeatureItem], fit: Adapter[M]) -> M:
    """The model adapted to all the utterances, which should be one speaker's."""
    # Where the data names no speaker, the recording's id stands in, and that says nothing.
    utterances = (item.utterance for item in items)
    speakers = sorted({u.speaker for u in utterances if u.speaker not in (u.id, u.recording)})
    if len(speakers) > 1:
        log.warning(
            "pooling %d speakers (%s) into one fit, which may suit none; adapt to each alone",
            len(speakers),
            some(speakers),
        )
    if (adapted := fit(model, spread_sample(items, _MOST_POOLED_FRAMES))) is model:
        log.warning("too little speech to adapt to; the model stays as it was")
    return adapted


def speaker_models(
    model: M, items: Sequence[FeatureItem], adapt: bool | None, fit: Adapter[M], workers: Workers
) -> dict[str, M]:
    """The model for each utterance id. `adapt` and the groups are as in decoding."""
    if not (model.adaptive if adapt is None else adapt):
        model = model if adapt is None else replace(model, speaker=None)
        return {item.utterance.id: model for item in items}
    groups = speaker_shards(items)
    fitted = workers.map(partial(fit, model), groups, "adapting")
    pairs = zip(fitted, groups, strict=True)
    return {item.utterance.id: own for own, group in pairs for item in group}
