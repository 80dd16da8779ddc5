"""The E-step: posteriors for each utterance of a shard, and statistics summed over shards."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import groupby
from typing import NamedTuple, Protocol, Self, TypeVar

import numpy as np

from hsmm_fst.adaptation.rate import transformed
from hsmm_fst.base.parallel import Workers
from hsmm_fst.features.config import FeatureConfig
from hsmm_fst.features.deltas import is_voiced
from hsmm_fst.graph.transcript import PhoneGraph, StateGraph, pause_weights, state_graph
from hsmm_fst.model.acoustic import AcousticModel, observations
from hsmm_fst.model.contexts import PHONE
from hsmm_fst.model.durations import Tables
from hsmm_fst.model.mixtures import Mixtures
from hsmm_fst.model.phones import PackedLexicon
from hsmm_fst.model.scorer import MixtureScorer, Scorer
from hsmm_fst.model.speaker import Speaker
from hsmm_fst.model.trees import Forest, find_leaves
from hsmm_fst.search.components import LEAST_POSTERIOR, component_posteriors
from hsmm_fst.search.forward_backward import ForwardBackward, Unalignable
from hsmm_fst.training.data import Example, TrainingSet
from hsmm_fst.training.memo import Memo

_BEAM_SECONDS, _BEAMS = 0.05, (200.0, 300.0)  # a beam of 1 for each value in so long, within these
_EVEN = 0.5  # the pause probability of the graphs that are kept


class StreamPlace(NamedTuple):
    """A stream's mixtures, and where they begin in a scorer's numbering."""

    mixtures: Mixtures
    first_pdf: int
    first_member: int


class Posteriors(NamedTuple):
    """What forward-backward found for one utterance. It is valid until the next utterance."""

    example: Example
    static: np.ndarray  # (frames, coefficients)
    observations: np.ndarray  # (frames, dimension)
    views: list[np.ndarray]  # each stream's columns of them, after the speaker's transform
    streams: Sequence[StreamPlace]
    scorer: Scorer
    phones: PhoneGraph  # its weights are not the model's
    states: StateGraph
    leaves: np.ndarray  # (phone arcs × states, streams)
    # State arc arcs[i] has the occupancy weights[i] at frames[i], in order of time.
    arcs: np.ndarray
    frames: np.ndarray
    weights: np.ndarray
    durations: np.ndarray  # (phone arcs × states, 1 + width) expected counts

    def phone(self, states: int) -> np.ndarray:
        """The phone of each of `arcs`, given the states per phone."""
        return self.phones.contexts[self.states.origin[self.arcs] // states, PHONE]

    def leaf(self, stream: int) -> np.ndarray:
        """The mixture of each of `arcs`."""
        return self.leaves[:, stream].take(self.states.origin).take(self.arcs)

    def members(self, stream: int = 0) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The occupancies of mixture members at frames with a value: (members, frames, weights)."""
        mixtures, first_pdf, first_member = self.streams[stream]
        pdfs, frames, weights = self.leaf(stream), self.frames, self.weights
        single = len(mixtures.weights) == len(mixtures)
        if single or mixtures.voiced is not None:
            kept = (weights >= LEAST_POSTERIOR) & is_voiced(self.views[stream]).take(frames)
            pdfs, frames, weights = pdfs[kept], frames[kept], weights[kept]
        if single:
            return pdfs, frames, weights
        members, *found = component_posteriors(self.scorer, pdfs + first_pdf, frames, weights)
        return members - first_member, found[0], found[1]


class Statistics(Protocol):
    def add(self, posteriors: Posteriors) -> None: ...

    def merge(self, other: Self) -> None: ...


S = TypeVar("S", bound=Statistics)


@dataclass
class Tally:
    log_likelihood: float = 0.0
    frames: int = 0
    failed: dict[str, str] = field(default_factory=dict)  # the cause, by utterance id


def usual_beam(model: AcousticModel) -> float:
    """Log-likelihoods part faster with longer vectors and more frames a second."""
    values = sum(stream.mixtures.dimension for stream in model.streams) / model.features.frame_shift
    return float(np.clip(_BEAM_SECONDS * values, *_BEAMS))


def _frames(
    example: Example, features: FeatureConfig, projection: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray]:
    static = example.item.load()
    return static, observations(static, features, projection)


def _phones(example: Example, lexicon: PackedLexicon | None) -> PhoneGraph:
    return example.graph(lexicon, _EVEN)


def _states(
    example: Example, phones: PhoneGraph, duration_trees: Forest, *output_trees: Forest
) -> tuple[StateGraph, np.ndarray, np.ndarray]:
    """The graph with no weights for pauses, the leaves, and the `ending` of each state arc."""
    leaves = np.stack([find_leaves(trees, phones.contexts) for trees in output_trees], axis=2)
    states = state_graph(phones, leaves[..., 0], find_leaves(duration_trees, phones.contexts))
    arc, state = np.divmod(states.origin, leaves.shape[1])
    ending = phones.ending[arc] * (state == 0)
    states.weight[:] /= pause_weights(ending, _EVEN)
    return states, leaves, ending


@dataclass(frozen=True)
class Expectation:
    """One pass of forward-backward over transcripts with a fixed model."""

    model: AcousticModel
    lexicon: PackedLexicon | None
    beam: float
    tables: Tables
    speakers: Mapping[str, Speaker] = field(default_factory=dict)  # each with one transform
    memo: Memo = field(default_factory=Memo)

    def posteriors(self, examples: Sequence[Example], tally: Tally) -> Iterator[Posteriors]:
        shared = ForwardBackward(self.tables)
        runs = groupby(examples, lambda e: e.item.utterance.speaker if self.speakers else "")
        for name, run in runs:
            speaker, warp = self.speakers.get(name), None
            source, forward_backward = replace(self.model, speaker=speaker).scorer(), shared
            own = [(speaker and s.canonical) or s.mixtures for s in self.model.streams]
            streams = [*map(StreamPlace, own, *(first.tolist() for first in source.firsts))]
            if speaker and speaker.durations:
                tables, warp = transformed(self.model.durations, speaker.durations)
                forward_backward = ForwardBackward(tables)
            for example in run:
                try:
                    likelihood, found = self._search(example, source, streams, forward_backward)
                except Unalignable as error:
                    tally.failed[example.id] = str(error)
                    continue
                tally.log_likelihood += likelihood
                tally.frames += example.item.frames
                if warp is not None:
                    found.durations[:] = found.durations @ warp
                yield found

    def _search(
        self,
        example: Example,
        source: MixtureScorer,
        streams: Sequence[StreamPlace],
        forward_backward: ForwardBackward,
    ) -> tuple[float, Posteriors]:
        model = self.model
        trees = model.duration_trees, *(stream.trees for stream in model.streams)
        phones = self.memo(_phones, example, self.lexicon)
        states, leaves, ending = self.memo(_states, example, phones, *trees)
        static, vectors = self.memo(_frames, example, model.features, model.projection)
        views = source.views(vectors)
        scorer, pdfs = source.with_products(source.of_views(views), leaves)
        weight = states.weight * pause_weights(ending, model.pause_probability)
        states = states._replace(weight=weight, pdf=pdfs.take(states.origin))
        counts = np.zeros((len(states.pdf), model.durations.counts.shape[1]))
        found = forward_backward(states, scorer, self.beam, states.origin, counts)
        heard = static, vectors, views, streams, scorer
        graphs = phones, states, leaves.reshape(len(counts), -1)
        arcs, frames, weights = (found[1][name].copy() for name in ("arc", "frame", "weight"))
        return found[0], Posteriors(example, *heard, *graphs, arcs, frames, weights, counts)

    def over_shard(self, new: Callable[[], S], shard: Sequence[Example]) -> tuple[S, Tally]:
        statistics, tally = new(), Tally()
        for posteriors in self.posteriors(shard, tally):
            statistics.add(posteriors)
        return statistics, tally

    def collect(
        self, new: Callable[[], S], data: TrainingSet, workers: Workers, description: str = ""
    ) -> tuple[S, Tally]:
        """Sum the statistics that `new` makes, shard by shard in a fixed order."""
        results = workers.map(partial(self.over_shard, new), data.shards(), description)
        total, tally = next(results)
        for statistics, part in results:
            total.merge(statistics)
            tally.log_likelihood += part.log_likelihood
            tally.frames += part.frames
            tally.failed |= part.failed
        return total, tally
