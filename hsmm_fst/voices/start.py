"""A voice's first model, from the times of its phones."""

from dataclasses import dataclass, replace

import numpy as np

from hsmm_fst.features.deltas import is_voiced
from hsmm_fst.model.acoustic import AcousticModel
from hsmm_fst.model.contexts import PHONE
from hsmm_fst.model.streams import stream_shapes
from hsmm_fst.training.accumulate import add_moments, add_rows
from hsmm_fst.training.config import TrainConfig
from hsmm_fst.training.data import ContextExample, TrainingSet
from hsmm_fst.training.flat_start import flat_start
from hsmm_fst.training.tying import DURATION_PRIOR
from hsmm_fst.training.updates import estimate_durations, update_mixtures, voiced_weights


@dataclass(frozen=True)
class TimedExample(ContextExample):
    ends: np.ndarray  # (phones,) in frames from the start


def segmented_start(data: TrainingSet, config: TrainConfig) -> AcousticModel:
    """Monophones whose states share out each phone's frames equally.

    From a flat start, some of five states shrink to one frame, and one then holds both a stop's
    closure and its burst.
    """
    model = flat_start(data, config)
    states, shapes = model.states, stream_shapes(model.features)
    counts = np.zeros_like(model.durations.counts, float)
    tables = [np.zeros((len(counts), 1 + 2 * s.mixtures.dimension)) for s in model.streams]
    frames = np.zeros((len(counts), 1))
    for example in data.examples:
        assert isinstance(example, TimedExample)
        x = model.observations(example.item.load())
        places = np.arange(states * len(example.ends) + 1) / states
        edges = np.interp(places, np.arange(len(example.ends) + 1), [0, *example.ends])
        lengths = np.diff(np.maximum.accumulate(np.rint(edges).clip(0, len(x)))).astype(int)
        leaves = model.duration_trees.roots[example.contexts[:, PHONE]].ravel()
        np.add.at(counts, (leaves, lengths.clip(1, counts.shape[1] - 1)), 1.0)
        rows = leaves.repeat(lengths).astype(np.int64)
        add_rows(frames, rows, np.ones((len(rows), 1)))
        for shape, moments in zip(shapes, tables, strict=True):
            own = np.ascontiguousarray(x[: len(rows), shape.columns])
            add_moments(moments, rows, np.arange(len(rows)), is_voiced(own).astype(float), own)
    estimates = []
    for stream, moments in zip(model.streams, tables, strict=True):
        new = update_mixtures(stream.mixtures, moments, moments[:, 0])
        voiced = None if new.voiced is None else voiced_weights(moments[:, 0], frames[:, 0])
        estimates.append(replace(new, voiced=voiced))
    family, none = config.durations.family, np.zeros(len(counts), bool)
    durations = estimate_durations(family, counts, none, DURATION_PRIOR)
    return replace(model.with_mixtures(estimates), durations=durations)
