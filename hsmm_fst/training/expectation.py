"""The E-step: posteriors for each utterance of a shard, and statistics summed over shards."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple, Protocol, Self, TypeVar

import numpy as np

from hsmm_fst.base.parallel import Workers
from hsmm_fst.graph.transcript import PhoneGraph, StateGraph, state_graph
from hsmm_fst.model.durations import Tables
from hsmm_fst.model.model import Model, affine
from hsmm_fst.model.phones import PackedLexicon
from hsmm_fst.model.trees import PHONE
from hsmm_fst.search.forward_backward import ForwardBackward
from hsmm_fst.search.scorer import MixtureScorer, Scorer
from hsmm_fst.search.shares import share_out
from hsmm_fst.training.data import Example, TrainingSet


class Posteriors(NamedTuple):
    """What forward-backward found for one utterance. It is valid until the next utterance."""

    example: Example
    static: np.ndarray  # (frames, coefficients)
    observations: np.ndarray  # (frames, dimension), as the model saw them
    scorer: Scorer
    phones: PhoneGraph
    states: StateGraph
    # State arc arcs[i] has the occupancy weights[i] at frames[i], in order of time.
    arcs: np.ndarray
    frames: np.ndarray
    weights: np.ndarray
    durations: np.ndarray  # (phone arcs × states, 1 + width) expected counts

    def phone(self, states: int) -> np.ndarray:
        """The phone of each of `arcs`, given the states per phone."""
        return self.phones.contexts[self.states.origin[self.arcs] // states, PHONE]

    def members(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The occupancies of mixture members: (members, frames, weights)."""
        return share_out(self.scorer, self.states.pdf[self.arcs], self.frames, self.weights)


class Statistics(Protocol):
    def add(self, posteriors: Posteriors) -> None: ...

    def merge(self, other: Self) -> None: ...


S = TypeVar("S", bound=Statistics)


@dataclass
class Tally:
    log_likelihood: float = 0.0
    frames: int = 0
    failed: list[str] = field(default_factory=list)  # utterances without a path


@dataclass(frozen=True)
class Expectation:
    """One pass of forward-backward over transcripts with a fixed model."""

    model: Model
    lexicon: PackedLexicon
    beam: float
    tables: Tables

    def posteriors(self, examples: Sequence[Example], tally: Tally) -> Iterator[Posteriors]:
        model = self.model
        scorer_for, forward_backward = MixtureScorer(model.mixtures), ForwardBackward(self.tables)
        for example in examples:
            static = example.item.load()
            vectors, log_jacobian = model.observations(static), 0.0
            if (transform := model.speakers.get(example.item.utterance.speaker)) is not None:
                vectors = affine(vectors, transform[None])
                log_jacobian = np.linalg.slogdet(transform[:, :-1])[1]
            phones = example.graph(self.lexicon, model.pause_probability)
            states, scorer = (
                state_graph(phones, *model.leaves(phones.contexts)),
                scorer_for(vectors),
            )
            counts = np.zeros((len(states.pdf), model.durations.counts.shape[1]))
            found = forward_backward(states, scorer, self.beam, states.origin, counts)
            if found is None:
                tally.failed.append(example.id)
                continue
            tally.log_likelihood += found[0] + len(static) * log_jacobian
            tally.frames += len(static)
            arcs, frames, weights = (found[1][name].copy() for name in ("arc", "frame", "weight"))
            yield Posteriors(
                example, static, vectors, scorer, phones, states, arcs, frames, weights, counts
            )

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
            tally.failed += part.failed
        return total, tally
