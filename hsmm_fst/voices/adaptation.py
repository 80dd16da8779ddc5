"""Adapting a voice to a speaker: CSMAPLR, then MAP (Yamagishi et al. 2009; Oura 2010, ch. 8)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from hsmm_fst.adaptation.driver import AdaptOptions, adapt_to_speaker
from hsmm_fst.adaptation.posteriors import StatePosteriors
from hsmm_fst.adaptation.regression import VOICE, Regression
from hsmm_fst.base.errors import InputError
from hsmm_fst.base.parallel import Workers
from hsmm_fst.features.deltas import is_voiced
from hsmm_fst.model.acoustic import AcousticModel
from hsmm_fst.model.durations import ANY_DURATION
from hsmm_fst.model.mixtures import Mixtures
from hsmm_fst.model.speaker import Transforms
from hsmm_fst.model.trees import Forest, find_leaves
from hsmm_fst.synthesis.model import VoiceModel
from hsmm_fst.text.contexts import PAUSE
from hsmm_fst.training.adaptive import gaussians_of, state_posteriors, transforms_of, with_gaussians
from hsmm_fst.training.data import ContextExample, TrainingSet
from hsmm_fst.training.expectation import Expectation, usual_beam
from hsmm_fst.training.statistics import ModelStatistics
from hsmm_fst.training.updates import voiced_weights
from hsmm_fst.voices.conversion import as_model, voice_gaussians, with_voice_gaussians
from hsmm_fst.voices.enrolment import Enrolment
from hsmm_fst.voices.global_variance import VarianceStatistics
from hsmm_fst.voices.state_mapping import carried

_TRANSFORM_FRAMES = 100_000  # more would only take time
_PASSES = 3  # each aligns the states anew


@dataclass(frozen=True)
class Priors:
    regression: Regression = VOICE
    map_frames: float = 100.0  # the weight of a node's parent in `map_offsets`


# Section 8.3.1: wrong words mislead a regression class more than the global transform above it.
UNSUPERVISED = Priors(replace(VOICE, parent_prior=10_000), 200.0)


def adapted(
    voice: VoiceModel, via: VoiceModel | None, speech: Enrolment, priors: Priors, workers: Workers
) -> VoiceModel:
    """The voice of the speaker, whose `speech` is in the language of `via` if that is given."""
    model, data = as_model(via or voice, speech.items, speech.labels)
    transforms = estimate_transforms(model, data.sample(_TRANSFORM_FRAMES), priors.regression)
    own = gaussians_of(model)
    model = with_gaussians(model, _speakers(transforms, own))
    expectation = _expectation(model)
    if via is None:
        found = expectation.collect(partial(ModelStatistics, model), data, workers)[0]
        pauses = np.array(model.phones) == PAUSE  # their large errors would spread to the phones
        found.durations[model.duration_trees.roots[pauses]] = 0
        gaussians = _map(voice, gaussians_of(model), found, priors.map_frames)
    else:
        output = [*map(_recentred, voice_gaussians(voice), own)]
        gaussians = _speakers([*map(carried, transforms, own, output)], output)
    sample = data.sample(_TRANSFORM_FRAMES)
    variances = expectation.collect(partial(VarianceStatistics, model), sample, workers)[0]
    return variances.adapted(with_voice_gaussians(voice, gaussians))


def _expectation(model: AcousticModel) -> Expectation:
    return Expectation(model, None, usual_beam(model), model.durations.tables(ANY_DURATION))


def _speakers(transforms: Sequence[Transforms], gaussians: Sequence[Mixtures]) -> list[Mixtures]:
    return [t.inverse().moved(own) for t, own in zip(transforms, gaussians, strict=True)]


def estimate_transforms(
    model: AcousticModel, data: TrainingSet, settings: Regression
) -> list[Transforms]:
    """Equation 8.4, for each stream and then the durations."""

    def search(current: AcousticModel) -> Iterator[StatePosteriors]:
        if current.speaker:
            moved = _speakers(transforms_of(current.speaker), gaussians_of(model))
            aligning = with_gaussians(model, moved)
        else:
            aligning = _centred_on(model, data)
        return state_posteriors(_expectation(aligning), data.examples, durations=True)

    options = AdaptOptions(settings, _PASSES, iterations=1, voice=True)
    speaker = adapt_to_speaker(model, search, options).speaker
    if speaker is None:
        raise InputError("too little of the speech fits its transcripts; check them")
    return transforms_of(speaker)


def _centred_on(model: AcousticModel, data: TrainingSet) -> AcousticModel:
    """With the speaker's mean pitch and spectrum, for a first alignment."""
    x = np.vstack([model.observations(example.item.load()) for example in data.examples])
    contexts = np.vstack([e.contexts for e in data.examples if isinstance(e, ContextExample)])
    lengths, moved = model.durations.mean[find_leaves(model.duration_trees, contexts)].ravel(), []
    for stream in model.streams:
        own, leaves = stream.mixtures, find_leaves(stream.trees, contexts).ravel()
        weights = lengths if own.voiced is None else lengths * own.voiced[leaves]
        expected = np.average(own.means[leaves], axis=0, weights=weights)
        heard = x[is_voiced(x[:, stream.columns]), stream.columns]
        shift = heard.mean(axis=0, dtype=float) - expected if len(heard) else 0.0
        moved.append(replace(own, means=own.means + shift))
    return model.with_mixtures(moved)


def _recentred(output: Mixtures, via: Mixtures) -> Mixtures:
    """Remove the mean difference of two average voices, which is that of their speakers.

    A transform tells how a speaker differs from `via`'s average, and from no other.
    """
    ours, theirs = (np.average(g.means, axis=0, weights=g.voiced) for g in (output, via))
    return replace(output, means=output.means + theirs - ours)


def _map(
    voice: VoiceModel, gaussians: Sequence[Mixtures], found: ModelStatistics, prior: float
) -> list[Mixtures]:
    """Move the means and voiced weights on towards the speaker's, as far as the data bears out."""
    assert voice.aperiodicity is not None
    streams, moved = (voice.spectrum, *[voice.log_f0] * 3, voice.aperiodicity), []
    for stream, own, (moments, _, unvoiced) in zip(streams, gaussians, found.streams, strict=False):
        count, sums = moments[:, :1], moments[:, 1 : 1 + own.dimension]
        means = own.means + map_offsets(stream.trees, count, sums - count * own.means, prior)
        if (voiced := own.voiced) is not None:
            frames = count + unvoiced[:, None]
            offsets = map_offsets(stream.trees, frames, count - frames * voiced[:, None], prior)
            voiced = voiced_weights(voiced + offsets[:, 0], np.ones(len(voiced)))
        moved.append(replace(own, means=means, voiced=voiced))
    # Durations move by factors, since an offset that suits a long state would ruin a brief one.
    own, counts = gaussians[-1], found.durations[:, 1:]
    expected = (counts.sum(axis=1) * own.means[:, 0]).reshape(-1, voice.states, 1)
    errors = (counts @ np.arange(1, 1 + counts.shape[1])).reshape(expected.shape) - expected
    factors = [
        1 + map_offsets(voice.durations.trees, expected[:, state], errors[:, state], prior)
        for state in range(voice.states)
    ]
    return [*moved, replace(own, means=own.means * np.hstack(factors).reshape(-1, 1))]


def map_offsets(trees: Forest, count: np.ndarray, errors: np.ndarray, prior: float) -> np.ndarray:
    """The MAP offset of each leaf's mean, from its frames' `count` and the sum of their `errors`.

    A node's offset has a Gaussian prior that is worth `prior` frames and centred on its parent's,
    or on 0 at a root. So a leaf that was never heard follows its relatives (Shinoda and Lee 2001).
    """
    leaf = trees.question < 0
    splits, rows = np.flatnonzero(~leaf), trees.children[leaf, 0]
    statistics = np.zeros((len(leaf), 1 + errors.shape[1]))
    statistics[leaf] = np.hstack([count, errors])[rows]
    for node in splits[::-1]:
        below = statistics[trees.children[node]]
        statistics[node] = prior / (prior + below[:, 0]) @ below
    offsets = statistics[:, 1:] / (prior + statistics[:, :1])
    for node in splits:
        children = trees.children[node]
        offsets[children] += prior / (prior + statistics[children, :1]) * offsets[node]
    found = np.zeros_like(errors)
    found[rows] = offsets[leaf]
    return found
