"""Decoding many utterances, from features or from given log-likelihoods."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import islice

import numpy as np

from hsmm_fst.adaptation.rate import stretched
from hsmm_fst.adaptation.speaker import Evidence, fit_speaker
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
_ADAPTATION_FRAMES = 60_000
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


def speaker_shards(items: Sequence[FeatureItem]) -> list[list[FeatureItem]]:
    """The utterances of each speaker, in even parts if they are far more than adaptation needs."""
    speakers = defaultdict(list)
    for item in items:
        speakers[item.utterance.speaker].append(item)
    found = []
    for group in speakers.values():
        frames = sum(item.frames for item in group)
        found += shards(group, frames // (frames // _ADAPTATION_FRAMES + 1) + 1)
    return found


@dataclass(frozen=True)
class Recogniser:
    """A graph with the settings of its search. Threads may share it."""

    graph: Graph
    weights: Weights
    options: SearchOptions
    adapt: bool | None = None  # decode twice, adapting to each speaker; None: as the model suggests

    @cached_property
    def _at_rate(self) -> dict[float, "Recogniser"]:
        return {}

    @cached_property
    def _without_lattices(self) -> "Recogniser":
        return replace(self, options=replace(self.options, lattice_beam=None))

    @cached_property
    def network(self) -> Network:
        return lay_out(self.graph.search, self.weights)

    def decoder(self) -> Decoder:
        return Decoder(self.graph.search, self.weights, self.network)

    def result(self, key: str, path: BestPath) -> Result:
        labels = self.graph.search.fst.olabel[path.arcs]
        return Result(key, tuple(self.graph.words[i] for i in labels[labels > 0].tolist()), path)

    def adapts(self, model: Model) -> bool:
        return model.adaptive if self.adapt is None else self.adapt

    def shards(self, model: Model, items: Sequence[FeatureItem]) -> list[list[FeatureItem]]:
        """The tasks for `decode_shard`. With adaptation, each is the speech of one speaker."""
        return speaker_shards(items) if self.adapts(model) else shards(items)

    def search(self, model: Model, items: Sequence[FeatureItem]) -> list[Result]:
        """One pass."""
        decoder, scorer_for = self.at_rate(model.stretch).decoder(), MixtureScorer(model.mixtures)
        results = []
        for item in items:
            path = decoder.decode(scorer_for(model.observations(item.load())), self.options)
            results.append(self.result(item.utterance.id, path))
        return results

    def at_rate(self, stretch: float) -> "Recogniser":
        """With stretched durations. An unrolled graph has them built in, and stays as it is."""
        search = self.graph.search
        if stretch == 1 or not search.folded:
            return self
        if stretch not in self._at_rate:
            search = search._replace(tables=stretched(search.tables, stretch))
            self._at_rate[stretch] = replace(self, graph=replace(self.graph, search=search))
        return replace(self._at_rate[stretch], options=self.options)

    def fitted(self, model: Model, items: Sequence[FeatureItem]) -> Model:
        """The model adapted to what it recognises in one speaker's utterances."""
        fst, labels, _ = search = self.graph.search
        first = self if self.options.lattice_beam is None else self._without_lattices
        evidence = [
            Evidence.of_path(
                item.load(), labels, fst.ilabel[r.path.arcs], r.path.frames, search.folded
            )
            for item, r in zip(items, first.search(model, items), strict=True)
        ]
        return fit_speaker(model, evidence)

    def decode_shard(self, model: Model, items: Sequence[FeatureItem]) -> list[Result]:
        return self.search(self.fitted(model, items) if self.adapts(model) else model, items)

    def decode(
        self, model: Model, items: Sequence[FeatureItem], workers: Workers
    ) -> Iterator[Result]:
        """The result for each utterance, in the order of `shards`."""
        self.graph.check_model(model)
        task = partial(self.decode_shard, model)
        for results in workers.map(task, self.shards(model, items), "decoding"):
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
