"""The beam search of one utterance: its options, its memory and its result."""

import math
from dataclasses import dataclass, replace

import numpy as np

from hsmm_fst.base.weights import Weights
from hsmm_fst.formats.lattice import Lattice
from hsmm_fst.graph.labels import LabelledFst
from hsmm_fst.search import trace, viterbi
from hsmm_fst.search.network import Network, lay_out
from hsmm_fst.search.options import SearchOptions
from hsmm_fst.search.scorer import Scorer
from hsmm_fst.search.word_lattice import word_lattice

_FEWEST_RECORDS = 1 << 18  # between two collections; these stay in the processor's cache


@dataclass(frozen=True)
class BestPath:
    """The best path. Arc i of it lasts from frames[i] to frames[i + 1]."""

    arcs: np.ndarray  # numbers of arcs in the FST
    frames: np.ndarray
    costs: np.ndarray  # the weighted cost of the path up to each of `frames`
    cost: float  # with the final weight; infinite if every token died
    complete: bool  # whether it ends in a final state
    retries: int = 0
    lattice: Lattice | None = None


class Decoder:
    """Searches one utterance after another. It belongs to one thread; the network may be shared."""

    def __init__(
        self, graph: LabelledFst, weights: Weights, network: Network | None = None
    ) -> None:
        self._graph, self._weights = graph, weights
        self._network = network or lay_out(graph, weights)
        self._memory = viterbi.new_memory(self._network)
        self._most_pdf = int(graph.labels.pdf.max())
        self.begin(SearchOptions())

    def decode(self, scorer: Scorer, options: SearchOptions) -> BestPath:
        for retries in range(options.retries + 1):
            self.begin(options)
            self.advance(scorer)
            if retries == options.retries or self._conclude()[2] or math.isinf(options.beam):
                break
            options = replace(options, beam=2 * options.beam, max_active=2 * options.max_active)
        return replace(self.result(), retries=retries)

    def begin(self, options: SearchOptions) -> None:
        self._options, self._margin = options, float(options.lattice_beam or 0)
        self._bases = [np.zeros(1)]
        self._memory.status[0] = 0
        self._make_room()
        viterbi.begin(self._network, self._memory, float(options.beam), self._margin)

    def advance(self, scorer: Scorer) -> None:
        """Consume more frames."""
        if len(scorer.scored_block) <= self._most_pdf:
            raise ValueError("the graph uses more distributions than the scorer has")
        done, bases = 0, np.zeros(scorer.length)
        self._bases.append(bases)
        limits = (
            float(self._options.beam),
            int(min(self._options.max_active, 1 << 40)),
            self._margin,
        )
        while True:
            done = viterbi.advance(
                self._network, self._memory, scorer, done, *limits, self._most_records, bases
            )
            status = self._memory.status[0]
            if done == scorer.length or status["tokens"] + status["active"] == 0:
                return
            self._collect()
            self._make_room()

    def result(self) -> BestPath:
        """The best path through the frames so far. The search can go on afterwards."""
        last, cost, complete = self._conclude()
        records, bases = self._memory.records, np.concatenate(self._bases)
        if math.isinf(cost):
            return BestPath(np.zeros(0, np.int32), np.zeros(1, np.int32), np.zeros(1), cost, False)
        chosen = np.empty(last, np.int32)
        steps = records[chosen[trace.follow(records, last, chosen) :]]
        lattice = None
        if self._options.lattice_beam is not None:
            lattice = word_lattice(
                records[: last + 1].copy(),
                bases,
                cost,
                self._margin,
                self._graph,
                self._network.original,
                self._weights,
            )
        arcs, frames = self._network.original[steps["arc"][:-1]], steps["frame"]
        return BestPath(
            arcs, frames, bases[frames] + steps["cost"], cost, complete, lattice=lattice
        )

    def _conclude(self) -> tuple[int, float, bool]:
        return viterbi.conclude(self._network, self._memory, self._margin)

    def _collect(self) -> None:
        """Forget the records that no living token can use."""
        memory, status = self._memory, self._memory.status[0]
        side = status["frame"] & 1
        living = (
            memory.tokens[side, : status["tokens"]],
            memory.entrants[side, : status["entrants"]],
        )
        excess = np.full(status["records"], np.inf, np.float32)
        for tokens in living:
            excess[tokens["record"]] = 0
        moved = np.empty(len(excess), np.int32)
        trace.mark(memory.records, excess, self._margin)
        status["records"] = trace.compact(memory.records, excess, self._margin, moved)
        for tokens in living:
            tokens["record"] = moved[tokens["record"]]

    def _make_room(self) -> None:
        """Reserve what one frame can need at worst. Pages that are never touched cost nothing."""
        memory, network, status = self._memory, self._network, self._memory.status[0]
        needed = status["entrants"] + len(network.nodes)
        if memory.entrants.shape[1] < needed:
            entrants = np.empty((2, 2 * needed), viterbi.ENTRANT)
            entrants[:, : status["entrants"]] = memory.entrants[:, : status["entrants"]]
            memory = memory._replace(entrants=entrants)
        fewest = _FEWEST_RECORDS * (8 if self._margin else 1)
        self._most_records = max(fewest, 3 * int(status["records"]))
        per_frame = 2 * (len(network.arcs) + len(network.states) + memory.entrants.shape[1])
        needed = self._most_records + per_frame + len(network.nodes) + 2
        if len(memory.records) < needed:
            records = np.empty(needed, trace.RECORD)
            records[: status["records"]] = memory.records[: status["records"]]
            memory = memory._replace(records=records)
        self._memory = memory
