"""Training examples whose contexts carry factors, some of them found by alignment."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from hsmm_fst.factors.tables import FactorLabels, Span, Value
from hsmm_fst.factors.values import Factor
from hsmm_fst.graph.transcript import PhoneGraph
from hsmm_fst.model.contexts import PHONE, Attribute
from hsmm_fst.model.phones import NOISE, PackedLexicon
from hsmm_fst.training.data import Example, TrainingSet
from hsmm_fst.training.expectation import Posteriors

_RATE_LEVELS = 6


@dataclass(frozen=True)
class LabelledExample(Example):
    """Another example, with more columns in its contexts."""

    plain: Example
    codes: np.ndarray  # (phone arcs or 1, factors)

    def graph(self, lexicon: PackedLexicon | None, pause: float) -> PhoneGraph:
        graph = self.plain.graph(lexicon, pause)
        codes = np.broadcast_to(self.codes, (len(graph.contexts), self.codes.shape[1]))
        return graph._replace(contexts=np.ascontiguousarray(np.hstack([graph.contexts, codes])))


class Timing(NamedTuple):
    rate: float | None  # phones per second, without pauses
    middles: np.ndarray  # of each phone arc, in seconds into the recording


class Timings:
    """Statistics that keep when each utterance's phones were spoken."""

    def __init__(self, states: int) -> None:
        self._states = states
        self.found: dict[str, Timing] = {}

    def add(self, posteriors: Posteriors) -> None:
        graph, item = posteriors.phones, posteriors.example.item
        arcs, size = posteriors.states.origin[posteriors.arcs] // self._states, len(graph.source)
        frames = np.bincount(arcs, posteriors.weights, size)
        visits = posteriors.durations[:: self._states, 1:].sum(axis=1)
        speech, shift = graph.contexts[:, PHONE] > NOISE, item.config.frame_shift
        spoken = frames[speech].sum() * shift
        rate = round(float(visits[speech].sum() / spoken), 1) if spoken else None
        # An arc that this alignment passes over takes its time from its neighbours.
        seen = np.flatnonzero(frames > 1e-3)
        middle = (
            np.bincount(arcs, posteriors.weights * posteriors.frames, size)[seen] / frames[seen]
        )
        seconds = (np.interp(np.arange(size), seen, middle) + 0.5) * shift
        seconds += item.utterance.start + item.config.boundary(0)
        self.found[item.utterance.id] = Timing(rate, seconds.astype(np.float32))

    def merge(self, other: "Timings") -> None:
        self.found |= other.found


def _at(times: np.ndarray, spans: list[Span], otherwise: Value | None) -> list[Value | None]:
    latest = np.searchsorted([span.start for span in spans], times, "right") - 1
    return [
        spans[i].value if i >= 0 and time < spans[i].end else otherwise
        for i, time in zip(latest.tolist(), times.tolist(), strict=True)
    ]


def label(
    data: TrainingSet, given: Mapping[str, FactorLabels | None], align: Callable[[], Timings]
) -> tuple[TrainingSet, list[Factor]]:
    """Add a column to the contexts for each factor. `align` runs only if times are needed."""
    timed = any(labels is None or labels.spans for labels in given.values())
    timings = align().found if timed else {}
    rates = FactorLabels({key: timing.rate for key, timing in timings.items() if timing.rate})
    factors = [
        Factor.of(name, labels.values())
        if labels
        else Factor.of(name, rates.values(), _RATE_LEVELS)
        for name, labels in given.items()
    ]

    def column(key: str, factor: Factor) -> np.ndarray:
        labels = given[factor.name] or rates
        whole = labels.whole.get(key)
        if key in labels.spans and key in timings:
            return factor.codes(_at(timings[key].middles, labels.spans[key], whole))
        return factor.codes([whole])

    def labelled(example: Example) -> LabelledExample:
        columns = np.broadcast_arrays(*(column(example.id, factor) for factor in factors))
        return LabelledExample(example.item, example, np.column_stack(columns))

    attributes = (*data.attributes, *(Attribute(f.name, tuple(f.names), True) for f in factors))
    examples = tuple(map(labelled, data.examples))
    return replace(data, attributes=attributes, examples=examples), factors
