"""The beam search of one utterance: its options, its memory and its result."""

import math
from dataclasses import dataclass, replace

import numpy as np

from hsmm_fst.base.weights import Weights
from hsmm_fst.formats.lattice import Lattice
from hsmm_fst.graph.labels import LabelledFst
from hsmm_fst.graph.look_ahead import OnTheFly
from hsmm_fst.model.interfaces import Decodable
from hsmm_fst.model.scorer import Scorer
from hsmm_fst.search import composition, trace, viterbi
from hsmm_fst.search.hot_words import NO_HOT_WORDS, HotWords
from hsmm_fst.search.memory import collect, living, new_memory, renumbered, with_room
from hsmm_fst.search.network import Network, lay_out
from hsmm_fst.search.options import SearchOptions
from hsmm_fst.search.word_lattice import Steps, word_lattice

_FEWEST_RECORDS = 1 << 18  # between two collections; these stay in the processor's cache
_LEAST_MARGIN = 1.0  # to which a lattice's beam may be narrowed
# Room for composed arcs. When it runs out they are forgotten, and it doubles up to the usual
# size, or beyond if it lasted only a few frames.
_FIRST_ROOM, _USUAL_ROOM, _FEW_FRAMES = 1 << 17, 1 << 18, 50


@dataclass(frozen=True)
class BestPath:
    """The best path. Arc i of it lasts from frames[i] to frames[i + 1]."""

    arcs: np.ndarray  # numbers of arcs in the FST, which for an on-the-fly graph is H∘C∘L
    frames: np.ndarray
    costs: np.ndarray  # the weighted cost of the path up to each of `frames`
    cost: float  # with the final weight; infinite if every token died
    complete: bool  # whether it ends in a final state
    retries: int = 0
    lattice: Lattice | None = None


class Decoder:
    """Searches one utterance after another. It belongs to one thread; the network may be shared."""

    def __init__(
        self,
        graph: LabelledFst,
        weights: Weights,
        network: Network | None = None,
        hot: HotWords = NO_HOT_WORDS,
    ) -> None:
        self._graph, self._weights = graph, weights
        self._network = network or lay_out(graph, weights)
        self._composer, self._composed_frames = None, 0
        if isinstance(graph, OnTheFly) or len(hot.symbol):
            look = getattr(graph, "look_ahead", None) or composition.without_grammar(self._network)
            self._composer = composition.new_composer(self._network, look, hot, _FIRST_ROOM)
            self._network = self._composer.network
        self._memory = new_memory(self._network)
        self._most_pdf = int(graph.labels.pdf.max())
        self.begin(SearchOptions())

    def decode(self, scores: Decodable, options: SearchOptions) -> BestPath:
        for retries in range(options.retries + 1):
            self.begin(options)
            for scorer in scores.pieces():
                self.advance(scorer)
            ending = self._conclude()
            if retries == options.retries or ending[2] or math.isinf(options.beam):
                break
            options = replace(options, beam=2 * options.beam, max_active=2 * options.max_active)
        return self._path(*ending, retries)

    def begin(self, options: SearchOptions) -> None:
        self._options, self._margin = options, float(options.lattice_beam or 0)
        self._bases = [np.zeros(1)]
        self._memory.status[0] = 0
        self._make_room()
        viterbi.begin(self._network, self._memory, options.beam)
        self._settle()

    def advance(self, scorer: Scorer) -> None:
        """Consume more frames."""
        if len(scorer.scored_block) <= self._most_pdf:
            raise ValueError("the graph uses more distributions than the scorer has")
        done, bases = 0, np.zeros(scorer.length)
        self._bases.append(bases)
        most_active = int(min(self._options.max_active, 1 << 40))
        limits = float(self._options.beam), most_active, self._margin
        while True:
            search, first = (self._network, self._memory, self._composer), done
            done = viterbi.advance(*search, scorer, first, *limits, self._most_records, bases)
            self._composed_frames += done - first
            status = self._memory.status[0]
            if not status["settled"]:
                self._recompose()
                self._settle()
            if done == scorer.length or status["tokens"] + status["active"] == 0:
                return
            collect(self._memory, self._margin)
            self._make_room()

    def result(self) -> BestPath:
        """The best path through the frames so far. The search can go on afterwards."""
        return self._path(*self._conclude())

    def _path(self, last: int, cost: float, complete: bool, retries: int = 0) -> BestPath:
        records, bases = self._memory.records, np.concatenate(self._bases)
        if not math.isfinite(cost):
            return BestPath(
                np.zeros(0, np.int32), np.zeros(1, np.int32), np.zeros(1), math.inf, False, retries
            )
        steps, lattice = records[self._steps_to(last)], None
        if self._options.lattice_beam is not None:
            margin, most = self._margin, self._options.lattice_records
            kept, excess = trace.within(records[: last + 1], margin)
            if most is not None and len(kept) > most:
                margin = min(margin, max(float(np.partition(excess, most)[most]), _LEAST_MARGIN))
                kept, excess = trace.within(kept, margin)
            history = kept, excess, self._describe(kept["arc"]), bases
            lattice = word_lattice(*history, cost, margin, self._graph, self._weights)
        arcs = self._network.original[steps["arc"][:-1]]
        steps = steps[np.append(arcs != composition.BACK_OFF, True)]
        arcs, frames = arcs[arcs != composition.BACK_OFF], steps["frame"]
        return BestPath(
            arcs, frames, bases[frames] + steps["cost"], cost, complete, retries, lattice
        )

    def _conclude(self) -> tuple[int, float, bool]:
        return viterbi.conclude(self._network, self._memory, self._margin)

    def _steps_to(self, last: int) -> np.ndarray:
        """The step records of the best path to a record."""
        steps = np.empty(last, np.int32)
        return steps[trace.follow(self._memory.records, last, steps) :]

    def _describe(self, arcs: np.ndarray) -> Steps:
        """What the arcs of some records carry."""
        fst, network = self._graph.fst, self._network
        label, word, weight = (np.zeros(len(arcs), kind) for kind in (np.int32, np.int32, float))
        state = arcs - len(network.arcs)
        ends = (state >= 0) & (state < len(network.states))
        weight[ends] = network.final[state[ends]]
        steps = np.flatnonzero((arcs >= 0) & (state < 0))[1:]  # the root has no arc
        if self._composer is not None:
            weight[steps] = self._composer.grammar_cost[arcs[steps]]
            steps = steps[network.original[arcs[steps]] != composition.BACK_OFF]
        taken = network.original[arcs[steps]]
        label[steps], word[steps] = fst.ilabel[taken], fst.olabel[taken]
        weight[steps] += fst.weight[taken]
        return Steps(label, word, self._graph.labels.boundary[label], weight)

    def _settle(self) -> None:
        while True:
            viterbi.settle(self._network, self._memory, self._composer, self._margin)
            if self._memory.status[0]["settled"]:
                return
            self._recompose()

    def _recompose(self) -> None:
        """Forget all of the composed graph that no token stands on or has come through."""
        assert self._composer is not None
        memory, room = self._memory, len(self._network.arcs)
        if room < _USUAL_ROOM or self._composed_frames < _FEW_FRAMES:
            room *= 2
        collect(memory, self._margin)
        (tokens, _, active), records = living(memory), memory.records[: memory.status[0]["records"]]
        self._composer = composition.moved(
            self._composer, room, tokens["state"], active["node"], records
        )
        self._network, self._composed_frames = self._composer.network, 0
        self._memory = renumbered(memory, self._network)
        self._make_room()

    def _make_room(self) -> None:
        fewest = _FEWEST_RECORDS * (8 if self._margin else 1)
        self._most_records = max(fewest, 3 * int(self._memory.status[0]["records"]))
        self._memory = with_room(self._memory, self._network, self._most_records)
