"""From the trainer's model to the voice that speaks, and back."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from hsmm_fst.adaptation.rate import as_durations
from hsmm_fst.features.acoustic import AcousticConfig
from hsmm_fst.features.deltas import DYNAMIC
from hsmm_fst.features.extraction import FeatureItem
from hsmm_fst.formats.hts_labels import central_phone
from hsmm_fst.formats.hts_questions import Question
from hsmm_fst.model.acoustic import AcousticModel
from hsmm_fst.model.contexts import Attribute
from hsmm_fst.model.mixtures import Mixtures
from hsmm_fst.model.streams import OutputStream, stream_shapes
from hsmm_fst.model.trees import Forest, monophone_trees
from hsmm_fst.synthesis.model import VoiceModel, VoiceStream
from hsmm_fst.synthesis.questions import QuestionSet
from hsmm_fst.text.contexts import PAUSE
from hsmm_fst.training.data import ContextExample, TrainingSet
from hsmm_fst.training.updates import voiced_weights
from hsmm_fst.voices.config import VoiceConfig
from hsmm_fst.voices.features import APERIODICITY, LOG_F0, SPECTRUM


def _output_stream(model: AcousticModel, name: str) -> VoiceStream:
    """Log F0 and its derivatives are three streams in training, and one in a voice."""
    own = [stream for stream in model.streams if stream.name == name]
    parts = [stream.canonical or stream.mixtures for stream in own]
    means = np.hstack([part.means for part in parts])
    variances = np.hstack([part.variances for part in parts])
    tied = (variances == variances[0]).all()
    rows = variances[:1] if tied else variances
    return VoiceStream(own[0].trees.on_answers(), means, rows, DYNAMIC, parts[0].voiced)


def _duration_stream(model: AcousticModel) -> VoiceStream:
    """Each state has a copy of the one tree, with its leaves in the same order."""
    forest, durations = model.duration_trees, model.durations
    nodes = len(forest.question) // model.states
    first = {name: getattr(forest, name)[:nodes] for name in ("question", "children", "gain")}
    trees = forest._replace(roots=forest.roots[:, :1], **first).on_answers()
    means, variances = (x.reshape(model.states, -1).T for x in (durations.mean, durations.variance))
    return VoiceStream(trees, means, variances)


def as_voice(
    model: AcousticModel, acoustic: AcousticConfig, questions: Sequence[Question]
) -> VoiceModel:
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


def is_trainable(voice: VoiceModel) -> bool:
    """Whether it has the trainer's streams and windows, as an .htsvoice has not."""
    streams = voice.spectrum, voice.log_f0, voice.aperiodicity
    return all(stream and stream.windows == DYNAMIC for stream in streams)


def duration_width(voice: VoiceModel) -> int:
    """The frames in the trainer's tables of durations."""
    return round(VoiceConfig().training.durations.longest * voice.rate / voice.frame_shift)


def voice_gaussians(voice: VoiceModel) -> list[Mixtures]:
    """Those of the trainer's streams, then one for each state of each leaf of durations."""
    found = []
    for name in (SPECTRUM, LOG_F0, APERIODICITY, "durations"):
        stream = voice.streams[name]
        both = np.array(np.broadcast_arrays(stream.means, stream.variances), float)
        if stream.voiced is None:
            found.append(
                Mixtures.single(*(both.reshape(2, -1, 1) if name == "durations" else both))
            )
        else:
            voiced = voiced_weights(stream.voiced, np.ones(len(stream.voiced)))
            found += [Mixtures.single(m, v, voiced) for m, v in np.dsplit(both, len(DYNAMIC))]
    return found


def with_voice_gaussians(voice: VoiceModel, gaussians: Sequence[Mixtures]) -> VoiceModel:
    """The way back from `voice_gaussians`. A tied covariance stays tied."""
    spectrum, *log_f0, aperiodicity, durations = gaussians
    parts = {SPECTRUM: [spectrum], LOG_F0: log_f0, APERIODICITY: [aperiodicity]}
    streams: dict[str, Any] = {}
    for name, own in (parts | {"durations": [durations]}).items():
        old = voice.streams[name]
        means = np.hstack([part.means for part in own]).reshape(old.means.shape)
        variances = np.hstack([part.variances for part in own]).reshape(old.means.shape)
        variances = variances.mean(axis=0, keepdims=True) if old.tied else variances
        streams[name] = replace(old, means=means, variances=variances, voiced=own[0].voiced)
    return replace(voice, **streams)


def as_model(
    voice: VoiceModel, items: Sequence[FeatureItem], labels: Sequence[Sequence[str]]
) -> tuple[AcousticModel, TrainingSet]:
    """The voice as the trainer sees it, for just these sentences, which are its examples.

    Each label is a phone of its own, whose trees are the leaves that it reaches in the voice.
    """
    every = [label for sentence in labels for label in sentence]
    answers = QuestionSet(voice.questions).answers(every)
    answers = np.vstack([answers[:1], answers])  # phone 0 names the pause, and is never said
    attributes = (Attribute("phone", (PAUSE, *map(central_phone, every))),)

    def forest(leaves: np.ndarray, count: int) -> Forest:
        return monophone_trees((Attribute("", ("",) * count),), 1)._replace(roots=leaves)

    *outputs, durations = voice_gaussians(voice)
    streams = []
    for (name, columns, _), own in zip(stream_shapes(items[0].config), outputs, strict=True):
        trees = forest(voice.streams[name].find_leaves(answers), len(own))
        streams.append(OutputStream(name, columns.start, trees, own))
    rows = voice.durations.find_leaves(answers) * voice.states
    model = AcousticModel(
        items[0].config,
        attributes,
        tuple(streams),
        forest(rows + np.arange(voice.states, dtype=np.int32), len(durations)),
        as_durations(durations, duration_width(voice)),
        nonspeech=(),
    )
    ends = np.cumsum([*map(len, labels)])
    contexts = np.split(np.arange(1, 1 + len(every), dtype=np.int32)[:, None], ends[:-1])
    return model, TrainingSet(attributes, tuple(map(ContextExample, items, contexts)), nonspeech=())
