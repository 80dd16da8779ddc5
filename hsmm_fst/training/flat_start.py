"""The first model, made without time labels, and the choice of its number of states."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from hsmm_fst.features.deltas import is_voiced
from hsmm_fst.model.acoustic import AcousticModel, observations
from hsmm_fst.model.durations import Durations
from hsmm_fst.model.mixtures import Mixtures
from hsmm_fst.model.phones import SILENCE
from hsmm_fst.model.streams import OutputStream, stream_shapes
from hsmm_fst.model.trees import Forest, monophone_trees
from hsmm_fst.training.accumulate import add_moments, mean_and_variance
from hsmm_fst.training.config import TrainConfig
from hsmm_fst.training.data import FEWEST_STATES, TrainingSet
from hsmm_fst.training.state import TrainerState
from hsmm_fst.training.updates import estimate_durations, variance_floor, voiced_weights

_QUIET = 0.1  # the share of each utterance, quietest first, that starts the silence model
_PAUSE_PROBABILITY = 0.1
_FRAMES_PER_STATE = 2.5  # on average; with fewer, fast phones would be too short for their states
_MOST_STATES = 5


def flat_start(data: TrainingSet, config: TrainConfig) -> AcousticModel:
    """Every state of speech is the average of all frames, with a geometric duration."""
    features, states = data.examples[0].item.config, config.states or FEWEST_STATES
    trees = monophone_trees(data.attributes, states)
    visits = states * (data.fewest_phones() + 2).sum()
    width = max(round(config.durations.longest / features.frame_shift), 8)
    return AcousticModel(
        features,
        data.attributes,
        tuple(_average_streams(data, trees)),
        trees,
        _geometric(trees, data.frames / visits, width),
        _PAUSE_PROBABILITY,
        nonspeech=data.nonspeech,
    )


def _average_streams(data: TrainingSet, trees: Forest) -> Iterator[OutputStream]:
    features = data.examples[0].item.config
    shapes, frames = stream_shapes(features), np.zeros(2)
    tables = [np.zeros((2, 1 + 2 * (s.columns.stop - s.columns.start))) for s in shapes]
    for example in data.examples:
        x = observations(example.item.load(), features, None)
        # Only our own cepstra are known to start with the loudness.
        quiet = np.argsort(x[:, 0], kind="stable")[: int(np.ceil(_QUIET * len(x)))]
        every = np.arange(len(x))
        for row, times in enumerate((every, every if features.kind == "external" else quiet)):
            frames[row] += len(times)
            for shape, moments in zip(shapes, tables, strict=True):
                own = np.ascontiguousarray(x[:, shape.columns])
                weights = is_voiced(own)[times].astype(float)
                add_moments(moments, np.full(len(times), row), times, weights, own)
    source = np.repeat(np.arange(len(data.phones)) == SILENCE, trees.roots.shape[1]).astype(int)
    for shape, moments in zip(shapes, tables, strict=True):
        voiced = voiced_weights(moments[:, 0], frames)[source] if shape.multi_space else None
        means, variances = mean_and_variance(moments[[0, 0]] if shape.multi_space else moments)
        variances = np.maximum(variances, variance_floor(moments[0]))
        variances[1] = variances.mean(axis=0)  # the quietest frames vary less than silence
        mixtures = Mixtures.single(means[source], variances[source], voiced)
        yield OutputStream(shape.name, shape.columns.start, trees, mixtures)


def choose_states(data: TrainingSet, state: TrainerState) -> TrainerState:
    """Give monophones with single Gaussians as many states as their lengths leave room for."""
    model = state.model
    old, speech = model.durations, ~model.nonspeech_leaves(model.duration_trees)
    counts = old.counts[speech, 1:].sum(axis=1)
    frames = model.states * (counts @ old.mean[speech]) / max(counts.sum(), 1)
    room = [e.item.frames for e in data.examples] // np.maximum(data.fewest_phones(), 1)
    states = int(min(frames / _FRAMES_PER_STATE, np.percentile(room, 1), _MOST_STATES))
    if states <= model.states:
        return state
    trees = monophone_trees(model.attributes, states)
    nearest = ((np.arange(states) + 0.5) * model.states / states).astype(int)
    source = model.duration_trees.roots[:, nearest].ravel()
    lengths = old.mean.reshape(-1, model.states).sum(axis=1).repeat(states) / states

    def stretched(stream: OutputStream) -> OutputStream:
        own = stream.mixtures
        voiced = None if own.voiced is None else own.voiced[source]
        mixtures = Mixtures.single(own.means[source], own.variances[source], voiced)
        return replace(stream, trees=trees, mixtures=mixtures)

    return state.with_model(
        streams=tuple(map(stretched, model.streams)),
        duration_trees=trees,
        durations=_geometric(trees, lengths, old.log_p.shape[1]),
    )


def _geometric(trees: Forest, lengths: np.ndarray | float, width: int) -> Durations:
    counts = np.zeros((trees.leaves, 1 + width))
    counts[np.arange(trees.leaves), np.clip(np.rint(lengths), 2, width).astype(int)] = 1.0
    return estimate_durations("geometric", counts, np.ones(trees.leaves, bool))
