"""Decoding many utterances, from features or from given log-likelihoods."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import islice

import numpy as np

from hsmm_fst.base.parallel import Workers
from hsmm_fst.base.weights import Weights
from hsmm_fst.features.extraction import FeatureItem
from hsmm_fst.graph.graph import Graph
from hsmm_fst.model.model import Model
from hsmm_fst.search.decoder import BestPath, Decoder
from hsmm_fst.search.network import Network, lay_out
from hsmm_fst.search.options import SearchOptions
from hsmm_fst.search.scorer import MixtureScorer, given_scores

_SHARD_FRAMES = 3000
_LEAST_SCORE = -1e20  # stands for log 0, which would make NaN of the differences between costs


@dataclass(frozen=True)
class Result:
    id: str
    words: tuple[str, ...]
    path: BestPath


def shards(items: Sequence[FeatureItem], frames: int = _SHARD_FRAMES) -> list[list[FeatureItem]]:
    """Runs of utterances of about so many frames."""
    found: list[list[FeatureItem]] = []
    room = 0
    for item in items:
        if room <= 0:
            found.append([])
            room = frames
        found[-1].append(item)
        room -= item.frames
    return found


@dataclass(frozen=True)
class Recogniser:
    """A graph with the settings of its search. Threads may share it."""

    graph: Graph
    weights: Weights
    options: SearchOptions

    @cached_property
    def network(self) -> Network:
        return lay_out(self.graph.search, self.weights)

    def decoder(self) -> Decoder:
        return Decoder(self.graph.search, self.weights, self.network)

    def result(self, key: str, path: BestPath) -> Result:
        labels = self.graph.search.fst.olabel[path.arcs]
        return Result(key, tuple(self.graph.words[i] for i in labels[labels > 0].tolist()), path)

    def decode_shard(self, model: Model, items: Sequence[FeatureItem]) -> list[Result]:
        decoder, scorer_for, results = self.decoder(), MixtureScorer(model.mixtures), []
        for item in items:
            path = decoder.decode(scorer_for(model.observations(item.load())), self.options)
            results.append(self.result(item.utterance.id, path))
        return results

    def decode(
        self, model: Model, items: Sequence[FeatureItem], workers: Workers
    ) -> Iterator[Result]:
        """The result for each utterance, in order."""
        self.graph.check_model(model)
        for results in workers.map(partial(self.decode_shard, model), shards(items), "decoding"):
            yield from results

    def decode_matrix(self, entry: tuple[str, np.ndarray]) -> Result:
        scorer = given_scores(np.maximum(entry[1], _LEAST_SCORE))
        return self.result(entry[0], self.decoder().decode(scorer, self.options))

    def decode_matrices(
        self, matrices: Iterable[tuple[str, np.ndarray]], workers: Workers
    ) -> Iterator[Result]:
        """Decode (id, log-likelihoods), holding only a few matrices at a time."""
        remaining = iter(matrices)
        while batch := list(islice(remaining, 4 * workers.jobs)):
            yield from workers.map(self.decode_matrix, batch)
