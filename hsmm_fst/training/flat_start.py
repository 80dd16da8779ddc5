"""The first model, made without time labels."""

import numpy as np

from hsmm_fst.formats.lexicon import Lexicon
from hsmm_fst.model.mixtures import Mixtures
from hsmm_fst.model.model import Model, observations
from hsmm_fst.model.phones import SILENCE
from hsmm_fst.model.trees import stumps
from hsmm_fst.training.accumulate import add_moments, mean_and_variance
from hsmm_fst.training.data import TrainingSet, fewest_phones
from hsmm_fst.training.questions import value_count
from hsmm_fst.training.tying import unlimited_rows
from hsmm_fst.training.updates import estimate_durations, variance_floor

_LONGEST_STATE = 0.5  # seconds that duration tables and counts cover; a tail goes on from there
_QUIET = 0.1  # the share of each utterance, quietest first, that starts the silence model
_PAUSE_PROBABILITY = 0.1


def flat_start(data: TrainingSet, states: int) -> Model:
    """Every state of speech is the average of all frames, with a geometric duration."""
    features = data.examples[0].item.config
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
    counts = np.zeros((trees.leaves, 1 + max(round(_LONGEST_STATE / features.frame_shift), 8)))
    counts[:, min(max(round(data.frames / visits), 2), counts.shape[1] - 1)] = 1.0
    return Model(
        features,
        data.phones,
        Lexicon({}),
        trees,
        trees,
        Mixtures.single(means[source], variances[source]),
        estimate_durations("geometric", counts, unlimited_rows(trees)),
        _PAUSE_PROBABILITY,
    )
