"""Replacing the language model inside a lattice's graph costs.

A sentence costs what its cheapest path through G costs, as in a decoding graph, where a path may
back off even though the n-gram exists. Taking that cost away leaves exactly the pronunciation
and silence costs. So a history is not one state of G but a few, each with its extra cost.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hsmm_fst.base.errors import InputError, require, some
from hsmm_fst.base.kernels import compiled, inner
from hsmm_fst.formats.arpa import UNKNOWN, NgramModel
from hsmm_fst.formats.lattice import DURATION, GRAPH, Lattice
from hsmm_fst.formats.lattice_graph import take_arcs, tidied
from hsmm_fst.formats.symbols import SPELT
from hsmm_fst.graph.arrays import FstArrays
from hsmm_fst.graph.ctc_topology import spelling_cost
from hsmm_fst.graph.grammar import from_arpa, opened
from hsmm_fst.lattice.paths import first_arcs

MAX_ARCS = 20_000_000
_GRAIN = 1e-5  # histories whose extra costs differ by less are one


class _Scorer(NamedTuple):
    fst: FstArrays
    backoff: int  # the label of back-off arcs
    order: int
    labels: np.ndarray  # G's label for each word id; -1 if it has none


class Rescorer:
    """Swaps `old` for `new` in lattices whose word ids index `words`.

    A word that `new` lacks is scored as its `<unk>`; without one, paths with that word go.
    After an open vocabulary, a word pays for its spelling only if `new` lacks it.
    """

    def __init__(self, old: NgramModel, new: NgramModel, words: Sequence[str]) -> None:
        self._words, self._spelling = words, None
        spelt = words.index(SPELT) if SPELT in words else len(words)
        if SPELT in words:
            old, new, known = opened(old), opened(new), set(new.words)
            lacks = np.array([word not in known for word in words])
            self._spelling = np.where(lacks, [*map(spelling_cost, map(len, words))], 0.0)
            self._spelling[lacks == (np.arange(len(words)) >= spelt)] = np.nan  # as it was
            self._spelling[0] = np.nan
        self._old, self._new = _scorer(old, words, spelt), _scorer(new, words, 0)

    def __call__(self, lattice: Lattice) -> Lattice | None:
        """The rescored lattice, or None if the new model accepts none of its sentences."""
        remedy = "give the model that the lattices were decoded with"
        present = np.unique(lattice.word[lattice.word != 0])
        strange = [self._words[word] for word in present[self._old.labels[present] < 0]]
        require(not strange, f"the old language model lacks {some(strange)}; {remedy}")
        bare = _with_costs(lattice, self._old, -1)
        if bare is None:
            raise InputError(f"the old language model accepts none of its sentences; {remedy}")
        if self._spelling is not None:
            changed = ~np.isnan(self._spelling[bare.word])
            bare.costs[changed, DURATION] = self._spelling[bare.word[changed]]
        return _with_costs(bare, self._new, 1)


def _scorer(model: NgramModel, words: Sequence[str], first_unknown: int) -> _Scorer:
    """Words from the id `first_unknown` on count as `<unk>` if the model lacks them."""
    grammar = from_arpa(model, lambda word: True)
    index = {word: label for label, word in enumerate(grammar.words) if label}
    unknown = index.setdefault(UNKNOWN.upper(), index.get(UNKNOWN, -1))
    labels = [
        index.get(word, unknown if at >= first_unknown else -1) for at, word in enumerate(words)
    ]
    return _Scorer(grammar.fst, len(grammar.words), model.order, np.array(labels, np.int32))


def _with_costs(lattice: Lattice, scorer: _Scorer, sign: int) -> Lattice | None:
    label = np.where(lattice.word != 0, scorer.labels[lattice.word], 0)
    rows, costs, states = _expand(first_arcs(lattice), lattice.target, label, scorer, MAX_ARCS)
    require(states, f"rescoring needs over {MAX_ARCS:,} arcs; prune it first, with --beam")
    source, target, arcs = rows.reshape(-1, 3).T
    graph = take_arcs(lattice, arcs)
    graph.costs[:, GRAPH] += sign * costs
    return tidied(replace(graph, states=states, source=source.copy(), target=target.copy()), 0, 1)


@compiled
def _expand(
    first: np.ndarray, target: np.ndarray, label: np.ndarray, scorer: _Scorer, limit: int
) -> tuple[np.ndarray, np.ndarray, int]:
    """Split each state by history. New state 0 is the start and 1 the end.

    Returns (source, target, old arc) of each new arc, flattened; G's cost on each; and the number
    of states, or 0 if there would be more than `limit` arcs. A history is an array of rows
    (state of G, extra cost), whose unused rows have the state -1.
    """
    after = np.full((scorer.order, 2), -1.0)
    _enter(scorer, after, scorer.fst.start, 0.0)
    histories, places = [after.copy(), after.copy()], [0, len(first) - 2]
    known = {0: 0}
    rows, costs, source = [np.int32(0)][:0], [0.0][:0], 0
    while source < len(places) and len(costs) <= limit:
        for arc in range(first[places[source]], first[places[source] + 1]):
            cost = _step(scorer, histories[source], label[arc], after)
            if target[arc] == places[1]:
                cost, state = cost + _final_cost(scorer.fst, after), 1
            elif cost < np.inf:
                state = known.setdefault(_fingerprint(target[arc], after), len(places))
                if state == len(places):
                    histories.append(after.copy())
                    places.append(np.int64(target[arc]))  # type: ignore[arg-type]
            if cost < np.inf:
                for value in (source, state, arc):
                    rows.append(np.int32(value))
                costs.append(cost)
        source += 1
    return np.array(rows), np.array(costs), len(places) if len(costs) <= limit else 0


@inner
def _step(scorer: _Scorer, history: np.ndarray, label: int, after: np.ndarray) -> float:
    """Write the history after `label` into `after`, and return the least cost of getting there."""
    fst, least = scorer.fst, np.inf
    for row in range(len(after)):
        after[row, 0], after[row, 1] = -1 if label else history[row, 0], history[row, 1]
    if label == 0:
        return 0.0
    for row in range(len(history)):
        if history[row, 0] >= 0:
            arc, end = fst.offsets[int(history[row, 0])], fst.offsets[int(history[row, 0]) + 1]
            high = end
            while arc < high:
                middle = (arc + high) // 2
                arc, high = (middle + 1, high) if fst.ilabel[middle] < label else (arc, middle)
            if arc < end and fst.ilabel[arc] == label:
                cost = history[row, 1] + fst.weight[arc]
                least = min(least, cost)
                _enter(scorer, after, np.int64(fst.target[arc]), cost)
    for row in range(len(after)):
        after[row, 1] -= least
    return least


@inner
def _enter(scorer: _Scorer, history: np.ndarray, state: int | np.int64, cost: float) -> None:
    """Add a state and those that it backs off to. Their lengths all differ, so they fit."""
    fst = scorer.fst
    while True:
        row = 0
        while history[row, 0] >= 0 and history[row, 0] != state:
            row += 1
        if history[row, 0] == state and history[row, 1] <= cost:
            return
        history[row, 0], history[row, 1] = state, cost
        last = fst.offsets[state + 1] - 1  # the back-off arc sorts last
        if last < fst.offsets[state] or fst.ilabel[last] != scorer.backoff:
            return
        state, cost = np.int64(fst.target[last]), cost + fst.weight[last]


@inner
def _final_cost(fst: FstArrays, history: np.ndarray) -> float:
    least = np.inf
    for row in range(len(history)):
        if history[row, 0] >= 0:
            least = min(least, history[row, 1] + fst.final[int(history[row, 0])])
    return least


@inner
def _fingerprint(place: int, history: np.ndarray) -> int:
    """A 64-bit hash of a lattice state and a history."""
    value = place * 0x2545F4914F6CDD1D
    for row in range(len(history)):
        if history[row, 0] >= 0:
            for part in (int(history[row, 0]), round(history[row, 1] / _GRAIN)):
                value = (value ^ (value >> 29) ^ part) * 0x5851F42D4C957F2D + 1
    return value
