"""From the trainer's model to the voice that speaks."""

from collections.abc import Sequence

import numpy as np

from hsmm_fst.features.acoustic import AcousticConfig
from hsmm_fst.formats.hts_questions import Question
from hsmm_fst.model.model import Model
from hsmm_fst.model.trees import Forest
from hsmm_fst.synthesis.model import DYNAMIC, Stream, Trees, VoiceModel
from hsmm_fst.voices.features import APERIODICITY, LOG_F0, SPECTRUM


def _trees(forest: Forest) -> Trees:
    """All phones share a voice's trees, so any phone's roots are the roots."""
    return Trees(forest.roots[0], forest.question, forest.children)


def _output_stream(model: Model, name: str) -> Stream:
    """Log F0 and its derivatives are three streams in training, and one in a voice."""
    own = [stream for stream in model.streams if stream.name == name]
    parts = [stream.canonical or stream.mixtures for stream in own]
    means = np.hstack([part.means for part in parts])
    variances = np.hstack([part.variances for part in parts])
    tied = (variances == variances[0]).all()
    rows = variances[:1] if tied else variances
    return Stream(_trees(own[0].trees), means, rows, DYNAMIC, parts[0].voiced)


def _duration_stream(model: Model) -> Stream:
    """Each state has a copy of the one tree, with its leaves in the same order."""
    forest, durations = model.duration_trees, model.durations
    nodes = len(forest.question) // model.states
    trees = Trees(forest.roots[0, :1], forest.question[:nodes], forest.children[:nodes])
    means, variances = (x.reshape(model.states, -1).T for x in (durations.mean, durations.variance))
    return Stream(trees, means, variances)


def as_voice(model: Model, acoustic: AcousticConfig, questions: Sequence[Question]) -> VoiceModel:
    """The voice, as yet without global variance or a front end."""
    return VoiceModel(
        acoustic.rate,
        acoustic.shift,
        acoustic.alpha,
        tuple(questions),
        _duration_stream(model),
        _output_stream(model, SPECTRUM),
        _output_stream(model, LOG_F0),
        _output_stream(model, APERIODICITY),
        acoustic.band_edges,
    )
