"""The best path through one transcript's graph, found by the ordinary decoder."""

from typing import NamedTuple

import numpy as np

from hsmm_fst.adaptation.rate import stretched
from hsmm_fst.base.weights import Beams, Weights
from hsmm_fst.graph.arrays import from_arcs
from hsmm_fst.graph.labels import LabelledFst, with_epsilon
from hsmm_fst.graph.transcript import PhoneGraph, phone_graph, state_graph
from hsmm_fst.model.acoustic import AcousticModel
from hsmm_fst.model.contexts import PHONE
from hsmm_fst.model.durations import ANY_DURATION
from hsmm_fst.model.interfaces import Decodable
from hsmm_fst.model.phones import Branches, PackedLexicon
from hsmm_fst.search.decoder import Decoder
from hsmm_fst.search.network import lay_out, lay_out_tables
from hsmm_fst.search.options import SearchOptions

EXACT = Beams(np.inf, 1 << 40)
_SKIPS = [2**power for power in range(10)]  # in words
_SKIP_COST, _SKIP_WORD_COST = 300.0, 0.25


class StatePath(NamedTuple):
    """Visit i to an HSMM state lasts from frames[i] to frames[i + 1]. Costs are unweighted."""

    complete: bool  # whether it reaches the end of the transcript
    frames: np.ndarray  # (visits + 1,)
    pdf: np.ndarray  # (visits,)
    table: np.ndarray
    phone: np.ndarray
    pause: np.ndarray  # bool: optional silence
    word: np.ndarray  # its word's place in the transcript; for a pause, that of the next word
    acoustic: np.ndarray
    duration: np.ndarray
    surprise: np.ndarray  # the duration's cost beyond that of the state's likeliest one


def _with_skips(graph: PhoneGraph) -> PhoneGraph:
    """Add silences that lead from the end of one pause to the end of a later one."""
    pauses = np.flatnonzero(graph.pause)
    parts = [graph]
    for words in _SKIPS:
        skips = PhoneGraph(*(column[pauses[words:]] for column in graph))
        weight = skips.weight * np.exp(-_SKIP_COST - _SKIP_WORD_COST * words)
        parts.append(skips._replace(source=graph.target[pauses[:-words]], weight=weight))
    order = np.argsort(np.concatenate([part.source for part in parts]), kind="stable")
    return PhoneGraph(*(np.concatenate(columns)[order] for columns in zip(*parts, strict=True)))


class TranscriptSearch:
    """Viterbi alignment of transcripts with one model and lexicon. Threads may share it."""

    def __init__(self, model: AcousticModel, lexicon: PackedLexicon, weights: Weights) -> None:
        self._model, self._lexicon, self._weights = model, lexicon, weights
        self.tables = stretched(model.durations.tables(ANY_DURATION), model.stretch)
        self._peaks = np.maximum.reduceat(self.tables.log_p, self.tables.offsets[:-1])
        self._slots = lay_out_tables(self.tables, weights)

    def __call__(
        self, words: np.ndarray | Branches, scores: Decodable, beams: Beams, skips: bool = False
    ) -> StatePath:
        """With `skips`, words may go unsaid."""
        model, weights = self._model, self._weights
        phones = phone_graph(self._lexicon, words, model.pause_probability)
        phones = _with_skips(phones) if skips else phones
        states = state_graph(phones, *model.leaves(phones.contexts))

        cost, junctions = -np.log(states.weight), int(states.target.max()) + 1
        final = np.where(np.arange(junctions) == junctions - 1, 0.0, np.inf)
        label = 1 + np.arange(len(cost))  # each arc has its own
        fst = from_arcs(junctions, 0, states.source, label, 0 * label, cost, states.target, final)
        rows = np.column_stack([states.pdf, states.table, np.zeros((len(cost), 3), np.int32)])
        graph = LabelledFst(fst, with_epsilon(rows), self.tables)
        decoder = Decoder(graph, weights, lay_out(graph, weights, self._slots))
        path = decoder.decode(scores, SearchOptions(beams.beam, beams.max_active, retries=0))

        arcs = fst.ilabel[path.arcs] - 1
        taken = states.origin[arcs] // model.states
        duration = -self.tables.log_probability(states.table[arcs], np.diff(path.frames))
        acoustic = (np.diff(path.costs) - cost[arcs]) * weights.lm_weight
        return StatePath(
            path.complete,
            path.frames,
            states.pdf[arcs],
            states.table[arcs],
            phones.contexts[taken, PHONE],
            phones.pause[taken],
            phones.word[taken],
            acoustic - weights.duration_weight * duration,
            duration,
            duration + self._peaks[states.table[arcs]],
        )
