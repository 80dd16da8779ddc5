"""Decoding many utterances, from features or from given log-likelihoods."""

import threading
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from hsmm_fst.adaptation.driver import M, adapt_to_speaker
from hsmm_fst.adaptation.lattices import is_reestimated, reestimated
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
from hsmm_fst.lattice.paths import best_path
from hsmm_fst.lattice.sweeps import prune, timed_words
from hsmm_fst.model.acoustic import AcousticModel, GaussianScores
from hsmm_fst.model.scorer import given_scores
from hsmm_fst.recognition.hot_words import hot_words_for
from hsmm_fst.runner.run import Run
from hsmm_fst.search.decoder import BestPath, Decoder
from hsmm_fst.search.hot_words import HotWords
from hsmm_fst.search.network import Network, lay_out, with_tables
from hsmm_fst.search.options import HOT_WORD_BOOST, LATTICE_BEAM, SearchOptions

_LEAST_SCORE = -1e20  # stands for log 0, which would make NaN of the differences between costs
_CONFIDENCE_BEAM = 4.0  # of a lattice that only gives confidences
_CONFIDENCE_RECORDS = 1 << 20  # each can take most of a kilobyte while that lattice is built


class TimedWord(str):
    """A recognised word under `timed=True`, which is a string with three attributes.

    `start` and `end` are seconds from the start of its utterance, and `confidence` is from 0 to 1.

    Examples
    --------
    >>> word = hsmm_fst.decode("speech.mdl", "graph", "corpus/ann/one.wav", timed=True)["one"][0]
    >>> word.start < word.end and 0 < word.confidence <= 1
    True
    """

    start: float
    end: float
    confidence: float


@dataclass(frozen=True)
class Result:
    id: str
    words: tuple[str, ...]
    path: BestPath
    times: np.ndarray | None = None  # (words, 3) start and end in seconds, and confidence

    def timed_words(self) -> tuple[str, ...]:
        """The words, each as a `TimedWord` if there are times."""
        if self.times is None:
            return self.words
        words = tuple(map(TimedWord, self.words))
        for word, row in zip(words, self.times.tolist(), strict=True):
            word.start, word.end, word.confidence = row
        return words


class _Layout(NamedTuple):
    """What the searches of one graph share, as long as their settings stay the same."""

    settings: object
    network: Network
    hot: HotWords
    idle: list[Decoder]  # which keep what they have composed


_layouts: WeakKeyDictionary[Graph, _Layout] = WeakKeyDictionary()
_laying_out = threading.Lock()


@dataclass(frozen=True)
class Recogniser:
    """Decodes utterances with one graph, its weights and its beams. Threads may share it."""

    graph: Graph
    weights: Weights
    options: SearchOptions
    # True: search twice, adapting to each speaker. False: use no transforms, not even the stored
    # ones of an adapted model. None: as the model suggests.
    adapt: bool | None = None
    hot_words: tuple[str, ...] = ()
    hot_word_boost: float = HOT_WORD_BOOST
    timed: bool = False  # whether results get times and confidences

    def layout(self) -> _Layout:
        graph, settings = self.graph, (self.hot_words, self.hot_word_boost, self.weights)
        with _laying_out:
            if (known := _layouts.get(graph)) is None or known.settings != settings:
                network = lay_out(graph.search, self.weights, posteriors=graph.ctc)
                hot = hot_words_for(graph, *settings)
                known = _layouts[graph] = _Layout(settings, network, hot, [])
        return known

    def at_rate(self, stretch: float = 1.0) -> tuple[LabelledFst, Network]:
        """The graph and its layout, with stretched durations unless it is unrolled."""
        search, network = self.graph.search, self.layout().network
        if stretch == 1 or not search.folded:
            return search, network
        tables = stretched(search.tables, stretch)
        network = with_tables(network, search.tables, tables, self.weights)
        return search._replace(tables=tables), network

    def decoder(self, stretch: float = 1.0) -> Decoder:
        search, network = self.at_rate(stretch)
        return Decoder(search, self.weights, network, self.layout().hot)

    @contextmanager
    def idle_decoder(self) -> Iterator[Decoder]:
        """Lend a decoder that no other thread is using, to save making one for each utterance."""
        idle = self.layout().idle
        try:
            decoder = idle.pop()
        except IndexError:
            decoder = self.decoder()
        yield decoder
        idle.append(decoder)

    @property
    def _last_pass(self) -> SearchOptions:
        if self.timed and self.options.lattice_beam is None:
            return replace(
                self.options, lattice_beam=_CONFIDENCE_BEAM, lattice_records=_CONFIDENCE_RECORDS
            )
        return self.options

    def result(self, key: str, path: BestPath, words: Sequence[int] | None = None) -> Result:
        graph, labels, times = self.graph, self.graph.search.fst.olabel[path.arcs], None
        words = labels[labels > 0].tolist() if words is None else words
        if self.timed:
            found = timed_words(path.lattice, self.weights) if path.lattice else []
            last = path.frames[-1]
            # A partial path can end with the label of a word that has no frames yet.
            spans = np.array([*found, *[(0, last, last, 0)] * len(words)][: len(words)])
            spans = spans.reshape(-1, 4)
            seconds = graph.time_offset + graph.frame_shift * spans[:, 1:3]
            times = np.column_stack([seconds, spans[:, 3]])
        if self.options.lattice_beam is None:
            path = replace(path, lattice=None)
        return Result(key, tuple(graph.words[word] for word in words), path, times)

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
            yield static, decoder.decode(GaussianScores(model, scorer_for, static), options)

    def _first_pass(
        self, items: Sequence[FeatureItem], model: AcousticModel
    ) -> Iterator[StatePosteriors]:
        graph = self.graph.search
        for static, path in self._search(items, self.options.first_pass(), model):
            taken = graph.fst.ilabel[path.arcs]
            yield StatePosteriors.of_path(static, graph.labels, taken, path.frames, graph.folded)

    def _refined(self, model: M, items: Sequence[FeatureItem]) -> tuple[M, list[BestPath]]:
        """Search with an adapted model, and estimate its transforms again from the lattices.

        Returns the new model, and the search's results with lattices that it has scored.
        """
        wanted = self.options.lattice_beam or 0
        options = replace(self.options, lattice_beam=max(wanted, LATTICE_BEAM))
        found = [*self._search(items, options, model)]
        return reestimated(model, found, self.graph.search.labels.pdf, self.weights)

    def fitted(self, model: M, items: Sequence[FeatureItem]) -> M:
        """The model adapted to what it recognises in one speaker's utterances."""
        model = adapt_to_speaker(model, partial(self._first_pass, items))
        return self._refined(model, items)[0] if is_reestimated(model, items) else model

    def decode_shard(self, model: AcousticModel, items: Sequence[FeatureItem]) -> list[Result]:
        keys = [item.utterance.id for item in items]
        if self.adapt is False:
            model = replace(model, speaker=None)
        elif self.adapts(model) and sum(item.frames for item in items) >= LEAST_FRAMES:
            model = adapt_to_speaker(model, partial(self._first_pass, items))
            if is_reestimated(model, items):
                return [*map(self._rescored_result, keys, self._refined(model, items)[1])]
        found = zip(keys, self._search(items, self._last_pass, model), strict=True)
        return [self.result(key, path) for key, (_, path) in found]

    def _rescored_result(self, key: str, path: BestPath) -> Result:
        """The words are those of the lattice, which has been scored again since the search."""
        if path.lattice is None:
            return self.result(key, path)
        words = best_path(path.lattice, self.weights).words
        if (beam := self._last_pass.lattice_beam) and beam < LATTICE_BEAM:
            path = replace(path, lattice=prune(path.lattice, self.weights, beam))
        return self.result(key, path, words)

    def decode(
        self, model: Any, items: Sequence[FeatureItem], workers: Workers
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
        return self.result(entry[0], self.decoder(stretch).decode(scorer, self._last_pass))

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
