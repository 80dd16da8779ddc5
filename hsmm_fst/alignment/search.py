"""The best path through one transcript's graph, found by the ordinary decoder."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from hsmm_fst.base.weights import Weights
from hsmm_fst.graph.arrays import from_arcs
from hsmm_fst.graph.labels import LabelledFst, with_epsilon
from hsmm_fst.graph.transcript import phone_graph, state_graph
from hsmm_fst.model.durations import Limits
from hsmm_fst.model.model import Model
from hsmm_fst.model.phones import PAUSE, PackedLexicon
from hsmm_fst.model.trees import PHONE, POSITION
from hsmm_fst.search.decoder import Decoder
from hsmm_fst.search.network import lay_out, lay_out_tables
from hsmm_fst.search.options import SearchOptions
from hsmm_fst.search.scorer import Scorer

_LIMITS = Limits(sigmas=4.0, tail=True)  # no duration is impossible
# Beams in log-likelihood, with the most tokens. Each is tried if the one before lost its place.
_EFFORTS = (300.0, 2_000), (3_000.0, 10_000), (np.inf, 30_000)


class StatePath(NamedTuple):
    """Visit i to an HSMM state lasts from frames[i] to frames[i + 1]. Costs are unweighted."""

    complete: bool  # whether it reaches the end of the transcript
    frames: np.ndarray  # (visits + 1,)
    pdf: np.ndarray  # (visits,)
    table: np.ndarray
    phone: np.ndarray
    begins: np.ndarray  # bool: the first state of its phone
    pause: np.ndarray  # bool: optional silence
    word: np.ndarray  # its word's place in the transcript; for a pause, that of the next word
    acoustic: np.ndarray
    duration: np.ndarray


class TranscriptSearch:
    """What the searches with one model and lexicon share. Threads may share it."""

    def __init__(self, model: Model, lexicon: PackedLexicon, weights: Weights) -> None:
        self._model, self._lexicon, self._weights = model, lexicon, weights
        self._tables = model.durations.tables(_LIMITS)
        self._slots = lay_out_tables(self._tables, weights)

    def __call__(
        self,
        words: np.ndarray,
        scores: Callable[[], Iterable[Scorer]],
        efforts: Sequence[tuple[float, int]] = _EFFORTS,
    ) -> StatePath:
        """`scores()` yields the utterance piece by piece, and is called again for a retry."""
        model, weights = self._model, self._weights
        phones = phone_graph(self._lexicon, words, model.pause_probability)
        states = state_graph(phones, *model.leaves(phones.contexts))
        cost, junctions = -np.log(states.weight), int(states.target.max()) + 1
        final = np.where(np.arange(junctions) == junctions - 1, 0.0, np.inf)
        label = 1 + np.arange(len(cost))  # each arc has its own
        fst = from_arcs(junctions, 0, states.source, label, 0 * label, cost, states.target, final)
        rows = np.column_stack([states.pdf, states.table, np.zeros((len(cost), 3), np.int32)])
        graph = LabelledFst(fst, with_epsilon(rows), self._tables)
        decoder = Decoder(graph, weights, lay_out(graph, weights, self._slots))
        for beam, max_active in efforts:
            decoder.begin(SearchOptions(beam / weights.lm_weight, max_active))
            for scorer in scores():
                decoder.advance(scorer)
            if (path := decoder.result()).complete:
                break

        arcs = fst.ilabel[path.arcs] - 1
        phone_arcs, state = np.divmod(states.origin[arcs], model.states)
        duration = -self._tables.log_probability(states.table[arcs], np.diff(path.frames))
        acoustic = (np.diff(path.costs) - cost[arcs]) * weights.lm_weight
        return StatePath(
            path.complete,
            path.frames,
            states.pdf[arcs],
            states.table[arcs],
            phones.contexts[phone_arcs, PHONE],
            state == 0,
            phones.contexts[phone_arcs, POSITION] == PAUSE,
            phones.word[phone_arcs],
            acoustic - weights.duration_weight * duration,
            duration,
        )
