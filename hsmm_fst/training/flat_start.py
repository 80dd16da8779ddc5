"""The first model, made without time labels, and the choice of its number of states."""

from dataclasses import replace

import numpy as np

from hsmm_fst.model.durations import Durations
from hsmm_fst.model.mixtures import Mixtures
from hsmm_fst.model.model import Model, observations
from hsmm_fst.model.phones import SILENCE
from hsmm_fst.model.trees import Forest, stumps
from hsmm_fst.text.lexicon import Lexicon
from hsmm_fst.training.accumulate import add_moments, mean_and_variance
from hsmm_fst.training.data import FEWEST_STATES, TrainingSet, fewest_phones
from hsmm_fst.training.questions import value_count
from hsmm_fst.training.tying import unlimited_rows
from hsmm_fst.training.updates import estimate_durations, variance_floor

_LONGEST_STATE = 0.5  # seconds that duration tables and counts cover; a tail goes on from there
_QUIET = 0.1  # the share of each utterance, quietest first, that starts the silence model
_PAUSE_PROBABILITY = 0.1
_FRAMES_PER_STATE = 2.5  # on average; with fewer, fast phones would be too short for their states
_MOST_STATES = 5


def flat_start(data: TrainingSet, states: int | None) -> Model:
    """Every state of speech is the average of all frames, with a geometric duration."""
    features, states = data.examples[0].item.config, states or FEWEST_STATES
    moments = np.zeros((2, 1 + 2 * features.dimension))
    for example in data.examples:
        x = observations(example.item.load(), features, None)
        # Only our own cepstra are known to start with the loudness.
        quiet = np.argsort(x[:, 0], kind="stable")[: int(np.ceil(_QUIET * len(x)))]
        every = np.arange(len(x))
        for row, frames in enumerate((every, every if features.kind == "external" else quiet)):
            add_moments(moments, np.full(len(frames), row), frames, np.ones(len(frames)), x)
    means, variances = mean_and_variance(moments)
    variances = np.maximum(variances, variance_floor(moments[0]))
    variances[1] = (variances[0] + variances[1]) / 2  # the quietest frames vary less than silence
    source = np.repeat(np.arange(len(data.phones)) == SILENCE, states).astype(int)

    trees = stumps(len(data.phones), states, value_count(len(data.phones)))
    fewest = fewest_phones(data.lexicon)
    visits = states * sum(fewest[example.words].sum() + 2 for example in data.examples)
    width = max(round(_LONGEST_STATE / features.frame_shift), 8)
    return Model(
        features,
        data.phones,
        Lexicon({}),
        trees,
        trees,
        Mixtures.single(means[source], variances[source]),
        _geometric(trees, data.frames / visits, width),
        _PAUSE_PROBABILITY,
    )


def choose_states(data: TrainingSet, model: Model) -> Model:
    """Give monophones with single Gaussians as many states as their lengths leave room for."""
    old, speech = model.durations, ~unlimited_rows(model.duration_trees)
    stays = old.counts[speech, 1:].sum(axis=1)
    frames = model.states * (stays @ old.mean[speech]) / max(stays.sum(), 1)
    fewest = fewest_phones(data.lexicon)
    room = [e.item.frames // max(fewest[e.words].sum(), 1) for e in data.examples]
    states = int(min(frames / _FRAMES_PER_STATE, np.percentile(room, 1), _MOST_STATES))
    if states <= model.states:
        return model
    trees = stumps(len(model.phones), states, value_count(len(model.phones)))
    nearest = ((np.arange(states) + 0.5) * model.states / states).astype(int)
    source = model.output_trees.roots[:, nearest].ravel()
    lengths = old.mean.reshape(-1, model.states).sum(axis=1).repeat(states) / states
    return replace(
        model,
        output_trees=trees,
        duration_trees=trees,
        mixtures=Mixtures.single(model.mixtures.means[source], model.mixtures.variances[source]),
        durations=_geometric(trees, lengths, old.log_p.shape[1]),
    )


def _geometric(trees: Forest, lengths: np.ndarray | float, width: int) -> Durations:
    counts = np.zeros((trees.leaves, 1 + width))
    counts[np.arange(trees.leaves), np.clip(np.rint(lengths), 2, width).astype(int)] = 1.0
    return estimate_durations("geometric", counts, unlimited_rows(trees))
