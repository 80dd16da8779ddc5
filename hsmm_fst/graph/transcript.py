"""The graph of one transcript: alternative pronunciations, optional silence, cross-word context.

Training builds one per utterance and iteration, so this is compiled and does without pynini.
"""

from typing import Any, NamedTuple

import numpy as np

from hsmm_fst.base.kernels import compiled
from hsmm_fst.model.contexts import LEFT, PHONE, POSITION, RIGHT
from hsmm_fst.model.phones import NOISE, PAUSE, SILENCE, Branches, PackedLexicon

FIRST_PAUSE_PROBABILITY = 0.5  # of silence before the first word


class PhoneGraph(NamedTuple):
    """Paths run from junction 0 to the last one. Arcs are sorted by source, and lead upward."""

    source: np.ndarray  # (arcs,) int32
    target: np.ndarray
    weight: np.ndarray  # probability
    contexts: np.ndarray  # (arcs, attributes) int32
    word: np.ndarray  # the word's place in the transcript; for a pause, that of a next word
    pause: np.ndarray  # bool: optional silence


class StateGraph(NamedTuple):
    """Like a `PhoneGraph`, with one arc per HSMM state."""

    source: np.ndarray  # (arcs,) int32
    target: np.ndarray  # (arcs,) int32
    weight: np.ndarray  # (arcs,) float64 probability
    pdf: np.ndarray  # (arcs,) int32
    table: np.ndarray  # (arcs,) int32, the duration table
    origin: np.ndarray  # (arcs,) int32: phone arc × states + state


def chain_graph(contexts: np.ndarray) -> PhoneGraph:
    """The one path through these contexts (phones, attributes)."""
    size = len(contexts)
    arcs = np.arange(size, dtype=np.int32)
    return PhoneGraph(arcs, arcs + 1, np.ones(size), contexts, 0 * arcs, np.zeros(size, np.bool_))


def phone_graph(lexicon: PackedLexicon, words: np.ndarray | Branches, pause: float) -> PhoneGraph:
    """The triphone graph of `words`, with silence after each at the probability `pause`."""
    branches = words if isinstance(words, Branches) else Branches.chain(words)
    return _phone_graph(lexicon, branches, pause)


@compiled
def _survey(lexicon: PackedLexicon, words: Branches, nodes: int) -> tuple[Any, ...]:
    """For each node: the distinct last phones of the words into it and first phones of those out of
    it, the number of junctions inside the latter, and the place of the first of them.
    """
    lefts, rights = [[np.int64(0)]][:0], [[np.int64(0)]][:0]
    for _ in range(nodes):
        lefts.append([np.int64(0)][:0])
        rights.append([np.int64(0)][:0])
    count = len(words.word)
    inner, leaving = np.zeros(nodes, np.int64), np.full(nodes, count)
    for place in range(count):
        word, node = words.word[place], words.source[place]
        leaving[node] = min(leaving[node], place)
        for way in range(lexicon.first_way[word], lexicon.first_way[word + 1]):
            begin, end = lexicon.first_phone[way], lexicon.first_phone[way + 1]
            inner[node] += end - begin - 1
            for edge, at in ((rights[node], begin), (lefts[words.target[place]], end - 1)):
                if np.int64(lexicon.phone[at]) not in edge:
                    edge.append(np.int64(lexicon.phone[at]))
    return lefts, rights, inner, leaving


@compiled
def _phone_graph(lexicon: PackedLexicon, words: Branches, pause: float) -> PhoneGraph:
    """Where words meet lie a junction before the pause, one after it, and one for each pair of
    phones that can meet directly. A phone has an arc for each way in and each way out.
    """
    silence, count = np.int64(SILENCE), len(words.word)
    nodes = words.target[-1] + 1 if count else 1
    lefts, rights, inner, leaving = _survey(lexicon, words, nodes)
    # A node's junctions start at `base`, and are followed by those inside the words out of it.
    base, junctions = np.zeros(nodes, np.int64), 0
    first = FIRST_PAUSE_PROBABILITY if count else 1.0
    arcs = [(0, 1, first, silence, silence, silence, np.int64(PAUSE), 0)]
    for node in range(nodes):
        base[node] = junctions
        if node:
            before, place = junctions, leaving[node]
            arcs.append(
                (before, before + 1, 1.0, silence, silence, silence, np.int64(PAUSE), place)
            )
        junctions += 2 + len(lefts[node]) * len(rights[node]) + inner[node]

    inside = 0
    for place in range(count):
        word, node, following = words.word[place], words.source[place], words.target[place]
        ways = range(lexicon.first_way[word], lexicon.first_way[word + 1])
        # Ways into a word: (junction, left phone, the first phone that it expects or -1, weight)
        entries = [(base[node] + 1, silence, -1, 1.0)]
        if node == 0:
            entries.append((0, silence, -1, 1 - first))
        pair = base[node] + 2
        for left in lefts[node]:
            for right in rights[node]:
                entries.append((pair, left, right, 1.0))
                pair += 1
        if place == leaving[node]:
            inside = pair
        # Ways out: (junction, right phone, the last phone that it wants or -1, weight)
        exits = [(base[following], silence, -1, pause)]
        if following == nodes - 1:
            exits.append((base[following] + 1, silence, -1, 1 - pause))
        pair = base[following] + 2
        for left in lefts[following]:
            for right in rights[following]:
                exits.append((pair, right, left, 1 - pause))
                pair += 1
        for way in ways:
            begin, end = lexicon.first_phone[way], lexicon.first_phone[way + 1]
            ins = entries
            for at in range(begin, end):
                phone, outs = np.int64(lexicon.phone[at]), exits
                if at < end - 1:
                    outs = [(inside, np.int64(lexicon.phone[at + 1]), -1, 1.0)]
                    inside += 1
                chance = lexicon.probability[way] * words.weight[place] if at == begin else 1.0
                for source, left, expected, weight_in in ins:
                    for target, right, wanted, weight_out in outs:
                        if expected in (-1, phone) and wanted in (-1, phone):
                            weight = chance * weight_in * weight_out
                            position = np.int64(lexicon.position[at])
                            arcs.append(
                                (source, target, weight, phone, left, right, position, place)
                            )
                ins = [(inside - 1, phone, -1, 1.0)]

    slot = np.zeros(junctions + 1, np.int64)
    for arc in arcs:
        slot[arc[0] + 1] += 1
    for junction in range(junctions):
        slot[junction + 1] += slot[junction]
    size = len(arcs)
    graph = PhoneGraph(
        np.empty(size, np.int32),
        np.empty(size, np.int32),
        np.empty(size),
        np.zeros((size, 4), np.int32),
        np.empty(size, np.int32),
        np.empty(size, np.bool_),
    )
    for source, target, weight, phone, left, right, position, place in arcs:
        i = slot[source]
        slot[source] += 1
        graph.source[i], graph.target[i], graph.weight[i] = source, target, weight
        graph.contexts[i, PHONE], graph.contexts[i, POSITION], graph.word[i] = (
            phone,
            position,
            place,
        )
        graph.pause[i] = position == PAUSE
        if phone > NOISE:
            graph.contexts[i, LEFT], graph.contexts[i, RIGHT] = left, right
    return graph


@compiled
def state_graph(phones: PhoneGraph, pdfs: np.ndarray, tables: np.ndarray) -> StateGraph:
    """Replace each phone arc by a chain of states, given their leaves as (phone arcs, states)."""
    arcs, states = pdfs.shape
    first = np.zeros(phones.target.max() + 2, np.int64)
    for arc in range(arcs):
        first[phones.source[arc] + 1] += 1
    for junction in range(len(first) - 1):
        first[junction + 1] += first[junction]
    columns = np.empty((5, arcs * states), np.int32)
    graph = StateGraph(
        columns[0], columns[1], np.ones(arcs * states), columns[2], columns[3], columns[4]
    )
    inner = states - 1  # a chain's own junctions are numbered right after its source
    for arc in range(arcs):
        source, target = phones.source[arc], phones.target[arc]
        begin, end = first[source], first[source + 1]
        for state in range(states):
            i = inner * begin + arc if state == 0 else end + inner * arc + state - 1
            graph.source[i] = source + inner * (begin if state == 0 else arc) + state
            graph.target[i] = source + inner * arc + state + 1
            if state == inner:
                graph.target[i] = target + inner * first[target]
            if state == 0:
                graph.weight[i] = phones.weight[arc]
            graph.pdf[i], graph.table[i] = pdfs[arc, state], tables[arc, state]
            graph.origin[i] = arc * states + state
    return graph
