"""The one way to adapt: align or recognise, gather statistics, estimate transforms, and repeat.

The features arrive normalised, with a mean that music does not move (`features.recentring`).
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeVar

import numpy as np

from hsmm_fst.adaptation.cmllr import BlockStatistics
from hsmm_fst.adaptation.posteriors import NO_DURATIONS, DurationCounts, StatePosteriors
from hsmm_fst.adaptation.rate import as_gaussians, estimate_stretch
from hsmm_fst.adaptation.regression import LEAST_FRAMES, Regression, RegressionTree
from hsmm_fst.features.deltas import is_voiced
from hsmm_fst.features.recentring import dull_frames
from hsmm_fst.model.acoustic import PIECE, AcousticModel
from hsmm_fst.model.scorer import Emission, MixtureScorer
from hsmm_fst.model.speaker import Speaker, Transforms
from hsmm_fst.search.components import LEAST_POSTERIOR, component_posteriors

ENOUGH_FRAMES = 60_000  # of speech; more would only take time and memory

M = TypeVar("M", bound=AcousticModel)


@dataclass(frozen=True)
class AdaptOptions:
    """The defaults are those of recognition and alignment."""

    regression: Regression = Regression()
    passes: int = 1  # searches, each with the transforms of the one before
    iterations: int = 3  # estimates after each, which share the frames among Gaussians anew
    refine: bool = False  # start from the transforms of an adapted model, rather than from none
    # A voice has a block of each transform for each derivative, and a transform for its durations
    # in place of a speaking rate.
    voice: bool = False


class _Speech(NamedTuple):
    """The posteriors of all of a speaker's speech, as if it were one utterance."""

    observations: np.ndarray  # only of the frames that count
    pdfs: np.ndarray
    frames: np.ndarray
    weights: np.ndarray
    durations: DurationCounts


def adapt_to_speaker(
    model: M,
    search: Callable[[M], Iterable[StatePosteriors]],
    options: AdaptOptions = AdaptOptions(),
) -> M:
    """The model with the transforms and speaking rate of one speaker.

    `search` aligns or recognises that speaker's utterances with the model that it is given. With
    too little speech, `model` itself is returned.
    """
    speaker = model.speaker if options.refine else None
    for _ in range(options.passes):
        if (speech := _gather(model, search(model))) is None:
            break
        speaker = _estimate(model, speech, speaker, options)
        model = replace(model, speaker=speaker)
    return model


def _gather(model: AcousticModel, utterances: Iterable[StatePosteriors]) -> _Speech | None:
    """Pauses say nothing of a speaker, and nor do words that a search has found in music."""
    silent = model.nonspeech_leaves(model.streams[0].trees)
    vectors, occupancies, durations, before = [], [], [NO_DURATIONS], 0
    for static, pdfs, frames, weights, counts in utterances:
        kept = ~silent[pdfs[:, 0]] & (weights >= LEAST_POSTERIOR)
        kept &= ~dull_frames(static, model.features)[frames]
        kept &= np.cumsum(weights * kept) <= ENOUGH_FRAMES
        used, renumbered = np.unique(frames[kept], return_inverse=True)
        for first, piece in zip(range(0, len(static), PIECE), model.pieces(static), strict=True):
            vectors.append(piece[used[slice(*used.searchsorted([first, first + PIECE]))] - first])
        occupancies.append((pdfs[kept], before + renumbered, weights[kept]))
        durations.append(counts)
        before += len(used)
    if sum(weights.sum() for *_, weights in occupancies) < LEAST_FRAMES:
        return None
    pdfs, frames, weights = map(np.concatenate, zip(*occupancies, strict=True))
    counts = DurationCounts(*map(np.concatenate, zip(*durations, strict=True)))
    spoken = ~model.nonspeech_leaves(model.duration_trees)[counts.rows]
    counts = DurationCounts(*(column[spoken] for column in counts))
    return _Speech(np.concatenate(vectors), pdfs, frames, weights, counts)


def _estimate(
    model: AcousticModel, speech: _Speech, previous: Speaker | None, options: AdaptOptions
) -> Speaker:
    parts = {part.name: part for part in model.features.parts}
    total, found = speech.weights.sum(), []
    for n, stream in enumerate(model.streams):
        mixtures, settings = stream.canonical or stream.mixtures, options.regression
        if options.voice:
            blocks = mixtures.dimension // parts[stream.name].coefficients
            settings = replace(settings, blocks=blocks)
        tree = RegressionTree.grow(mixtures, model.nonspeech_leaves(stream.trees), total, settings)
        x = speech.observations[:, stream.columns]
        transforms = previous.transforms[n] if previous else None
        for _ in range(options.iterations):
            transforms = tree.transforms(_statistics(tree, transforms, x, speech, n))
        assert transforms is not None
        found.append(transforms)
    if options.voice:
        durations = _duration_transforms(model, speech.durations, total, options.regression)
        return Speaker(tuple(found), durations=durations)
    return Speaker(tuple(found), estimate_stretch(model.durations, speech.durations))


def _statistics(
    tree: RegressionTree, transforms: Transforms | None, x: np.ndarray, speech: _Speech, stream: int
) -> BlockStatistics:
    """Those of one stream's frames `x`. A mixture's Gaussians share them under `transforms`."""
    mixtures, statistics = tree.mixtures, tree.statistics()
    single = len(mixtures.weights) == len(mixtures)
    scorer_for = None if single else MixtureScorer([Emission(slice(None), mixtures, transforms)])
    for first in range(0, len(x), PIECE):
        piece = x[first : first + PIECE]
        own = np.arange(*speech.frames.searchsorted([first, first + PIECE]))
        own = own[is_voiced(piece)[speech.frames[own] - first]]
        found = speech.pdfs[own, stream], speech.frames[own] - first, speech.weights[own]
        if scorer_for:
            found = component_posteriors(scorer_for(piece), *found)
        statistics.add(piece, *found)
    return statistics


def _duration_transforms(
    model: AcousticModel, durations: DurationCounts, frames: float, settings: Regression
) -> Transforms:
    """CSMAPLR of Gaussian durations, in which each length is a frame with many occupants."""
    gaussians, states = as_gaussians(model.durations), frames / model.durations.mean.mean()
    settings = replace(settings, root_prior=Regression.root_prior)
    tree = RegressionTree.grow(gaussians, model.durations.memoryless, states, settings)
    # As if the variances were tied. Else the briefest states would decide, and not the rate.
    rows, lengths, counts = durations
    weights = counts * gaussians.variances[rows, 0]
    weights *= counts.sum() / max(weights.sum(), 1e-10)
    every_length, statistics = np.arange(lengths.max(initial=0) + 1.0), tree.statistics()
    statistics.add(every_length[:, None], rows, lengths, weights)
    return tree.transforms(statistics)
