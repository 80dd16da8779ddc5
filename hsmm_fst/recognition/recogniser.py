"""Decoding many utterances, from features or from given log-likelihoods."""

import threading
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from weakref import WeakKeyDictionary

import numpy as np

from hsmm_fst.adaptation.driver import M, adapt_to_speaker
from hsmm_fst.adaptation.posteriors import StatePosteriors
from hsmm_fst.adaptation.rate import stretched
from hsmm_fst.adaptation.regression import LEAST_FRAMES
from hsmm_fst.adaptation.speakers import speaker_shards
from hsmm_fst.base.parallel import Workers
from hsmm_fst.base.weights import Weights
from hsmm_fst.features.extraction import FeatureItem, shards
from hsmm_fst.formats.lattice import Lattice
from hsmm_fst.graph.graph import Graph
from hsmm_fst.graph.labels import LabelledFst
from hsmm_fst.model.acoustic import AcousticModel
from hsmm_fst.model.scorer import MixtureScorer, Scorer, given_scores
from hsmm_fst.runner.run import Run
from hsmm_fst.search.decoder import BestPath, Decoder
from hsmm_fst.search.network import Network, lay_out, with_tables
from hsmm_fst.search.options import SearchOptions

_LEAST_SCORE = -1e20  # stands for log 0, which would make NaN of the differences between costs

# Each graph's latest layout, for as long as the graph lives
_layouts: WeakKeyDictionary[Graph, tuple[Weights, Network]] = WeakKeyDictionary()
_laying_out = threading.Lock()


@dataclass(frozen=True)
class Result:
    id: str
    words: tuple[str, ...]
    path: BestPath


def _scorers(
    model: AcousticModel, scorer_for: MixtureScorer, static: np.ndarray
) -> Iterator[Scorer]:
    return map(scorer_for, model.pieces(static))


@dataclass(frozen=True)
class Recogniser:
    """Decodes utterances with one graph, its weights and its beams. Threads may share it."""

    graph: Graph
    weights: Weights
    options: SearchOptions
    # True: search twice, adapting to each speaker. False: use no transforms, not even the stored
    # ones of an adapted model. None: as the model suggests.
    adapt: bool | None = None

    def at_rate(self, stretch: float = 1.0) -> tuple[LabelledFst, Network]:
        """The graph and its layout, with stretched durations unless it is unrolled."""
        search = self.graph.search
        with _laying_out:
            if (known := _layouts.get(self.graph)) is None or known[0] != self.weights:
                known = _layouts[self.graph] = self.weights, lay_out(search, self.weights)
        if stretch == 1 or not search.folded:
            return search, known[1]
        tables = stretched(search.tables, stretch)
        network = with_tables(known[1], search.tables, tables, self.weights)
        return search._replace(tables=tables), network

    def decoder(self, stretch: float = 1.0) -> Decoder:
        search, network = self.at_rate(stretch)
        return Decoder(search, self.weights, network)

    def result(self, key: str, path: BestPath) -> Result:
        labels = self.graph.search.fst.olabel[path.arcs]
        return Result(key, tuple(self.graph.words[i] for i in labels[labels > 0].tolist()), path)

    def adapts(self, model: AcousticModel) -> bool:
        return model.adaptive if self.adapt is None else self.adapt

    def shards(self, model: AcousticModel, items: Sequence[FeatureItem]) -> list[list[FeatureItem]]:
        """The tasks for `decode_shard`. With adaptation, each is the speech of one speaker."""
        return speaker_shards(items) if self.adapts(model) else shards(items)

    def _search(
        self, items: Sequence[FeatureItem], options: SearchOptions, model: AcousticModel
    ) -> Iterator[tuple[np.ndarray, BestPath]]:
        """The features and the best path of each utterance."""
        decoder, scorer_for = self.decoder(model.stretch), model.scorer()
        for static in (item.load() for item in items):
            yield static, decoder.decode(partial(_scorers, model, scorer_for, static), options)

    def _first_pass(
        self, items: Sequence[FeatureItem], model: AcousticModel
    ) -> Iterator[StatePosteriors]:
        graph = self.graph.search
        for static, path in self._search(items, self.options.first_pass(), model):
            taken = graph.fst.ilabel[path.arcs]
            yield StatePosteriors.of_path(static, graph.labels, taken, path.frames, graph.folded)

    def fitted(self, model: M, items: Sequence[FeatureItem]) -> M:
        """The model adapted to what it recognises in one speaker's utterances."""
        return adapt_to_speaker(model, partial(self._first_pass, items))

    def decode_shard(self, model: AcousticModel, items: Sequence[FeatureItem]) -> list[Result]:
        if self.adapt is False:
            model = replace(model, speaker=None)
        elif self.adapts(model) and sum(item.frames for item in items) >= LEAST_FRAMES:
            model = self.fitted(model, items)
        found = zip(items, self._search(items, self.options, model), strict=True)
        return [self.result(item.utterance.id, path) for item, (_, path) in found]

    def decode(
        self, model: AcousticModel, items: Sequence[FeatureItem], workers: Workers
    ) -> Iterator[Result]:
        """The result for each utterance, in the order of `shards`."""
        self.graph.check_model(model)
        task = partial(self.decode_shard, model)
        for results in workers.map(task, self.shards(model, items), "decoding"):
            yield from results

    def decode_run(self, run: Run) -> Iterator[Result]:
        """As `decode`, but shards that a stopped run finished are not decoded again."""
        task = partial(self.decode_shard, run.model)
        shards = self.shards(run.model, run.features.items)
        return run.map(task, shards, "decoding", self, (Result, BestPath, Lattice))

    def decode_matrix(self, entry: tuple[str, np.ndarray], stretch: float = 1.0) -> Result:
        scorer = given_scores(np.maximum(entry[1], _LEAST_SCORE))
        return self.result(entry[0], self.decoder(stretch).decode(scorer, self.options))

    def decode_matrices(
        self,
        matrices: Iterable[tuple[str, np.ndarray]],
        workers: Workers,
        stretches: Mapping[str, float] | None = None,
    ) -> Iterator[Result]:
        """Decode (id, log-likelihoods), holding only a few matrices at a time."""
        remaining, rates = iter(matrices), stretches or {}
        while batch := list(islice(remaining, 4 * workers.jobs)):
            yield from workers.map(lambda m: self.decode_matrix(m, rates.get(m[0], 1.0)), batch)
