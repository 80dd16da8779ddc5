"""The graph of one transcript: alternative pronunciations, optional silence, cross-word context.

Every utterance needs one, so it is built from whole arrays, with neither pynini nor compiling.
"""

from typing import NamedTuple

import numpy as np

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
    ending: np.ndarray  # int8: 1 if it ends a word before a pause, 2 if with none, else 0
    pronunciation: np.ndarray  # its number in the packed lexicon; 0 for a pause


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
    arcs, none = np.arange(size, dtype=np.int32), np.zeros(size, np.int8)
    return PhoneGraph(arcs, arcs + 1, np.ones(size), contexts, 0 * arcs, none > 0, none, 0 * arcs)


def pause_weights(ending: np.ndarray, pause: float) -> np.ndarray:
    """The factor of each arc's weight that is the choice between a pause and none."""
    return np.array([1.0, pause, 1 - pause]).take(ending)


def _ranges(sizes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Every pair (i, k) with k < sizes[i], in order."""
    owner = np.arange(len(sizes)).repeat(sizes)
    return owner, np.arange(len(owner)) - (sizes.cumsum() - sizes)[owner]


class _Side(NamedTuple):
    """The distinct phones that can be heard on one side of each node of a transcript."""

    phone: np.ndarray  # node after node
    first: np.ndarray  # (nodes,) where a node's phones begin
    size: np.ndarray  # (nodes,) how many they are
    rank: np.ndarray  # for each phone said that is on this side of a node, its place there

    @classmethod
    def of(cls, phone: np.ndarray, node: np.ndarray, edge: np.ndarray, end: int) -> "_Side":
        """From the phones at the `edge` of their words. The node `end` has silence on this side."""
        keys = node << 32 | phone
        known = np.unique(np.append(keys[edge], end << 32 | SILENCE))
        count = np.bincount(known >> 32)
        first = count.cumsum() - count
        return cls(known & 0xFFFFFFFF, first, count, known.searchsorted(keys) - first[node])


def phone_graph(lexicon: PackedLexicon, words: np.ndarray | Branches, pause: float) -> PhoneGraph:
    """The triphone graph of `words`, with silence after each at the probability `pause`.

    Where words meet lie a junction before the pause, one after it, and one for each pair of phones
    that can meet directly. Those inside the next words follow. A phone has an arc for each pair
    of a left and a right context.
    """
    words = words if isinstance(words, Branches) else Branches.chain(words)
    if not len(words.word):
        silence = np.zeros((1, 4), np.int32)
        silence[0, [PHONE, POSITION]] = SILENCE, PAUSE
        return chain_graph(silence)._replace(pause=np.ones(1, np.bool_))
    # One entry for each phone of each pronunciation of each word
    first = lexicon.first_variant[words.word]
    place, variant = _ranges(lexicon.first_variant[words.word + 1] - first)
    variant += first[place]
    lengths = lexicon.first_phone[variant + 1] - lexicon.first_phone[variant]
    owner, step = _ranges(lengths)
    place, variant = place[owner], variant[owner]
    begins, ends = step == 0, step == lengths[owner] - 1
    phone, position = (row[lexicon.first_phone[variant] + step] for row in lexicon[2:4])
    before, after, last = words.source[place], words.target[place], int(words.target[-1])

    lefts, rights = _Side.of(phone, after, ends, 0), _Side.of(phone, before, begins, last)
    shared = 2 + lefts.size * rights.size
    shared[0] = shared[last] = 2
    sizes = shared + np.bincount(before[~ends], minlength=last + 1)
    base = sizes.cumsum() - sizes  # each node's first junction
    inside = shared.cumsum()[before] + (~ends).cumsum() - 1  # the one after a phone in a word

    # Context 0 is the pause, or the neighbour inside the word. Context k + 1 is phone k directly.
    ins, outs = 1 + begins * lefts.size[before], 1 + ends * rights.size[after]
    said, combination = _ranges(ins * outs)
    nth_left, nth_right = np.divmod(combination, outs[said])
    node, direct, edge = before[said], nth_left > 0, begins[said]
    pair = base[node] + 2 + (nth_left - 1) * rights.size[node] + rights.rank[said]
    source = np.where(direct, pair * (node > 0), np.where(edge, base[node] + 1, inside[said - 1]))
    left = np.where(edge, SILENCE, phone[said - 1])
    left = np.where(direct, lefts.phone[lefts.first[node] + nth_left - 1], left)
    weight = np.where(begins, lexicon.probability[variant] * words.weight[place], 1.0)[said]
    weight[direct & (node == 0)] *= 1 - FIRST_PAUSE_PROBABILITY
    node, direct, edge = after[said], nth_right > 0, ends[said]
    pair = np.where(node < last, lefts.rank[said] * rights.size[node] + nth_right, 0) + 1
    target = np.where(edge, base[node] + direct * pair, inside[said])
    right = np.where(edge, SILENCE, phone.take(said + 1, mode="clip"))
    right = np.where(direct, rights.phone[rights.first[node] + nth_right - 1], right)

    # The pauses come first, one at each node.
    table = np.zeros((last + 1 + len(said), 4), np.int32)
    pauses, contexts, own = table[: last + 1], table[last + 1 :], phone[said]
    pauses[:, PHONE], pauses[:, POSITION] = SILENCE, PAUSE
    contexts[:, PHONE], contexts[:, POSITION] = own, position[said]
    contexts[:, LEFT], contexts[:, RIGHT] = left * (own > NOISE), right * (own > NOISE)
    source, target = np.concatenate([base, source]), np.concatenate([base + 1, target])
    weight = np.concatenate([[FIRST_PAUSE_PROBABILITY], np.ones(last), weight])
    word = np.concatenate([words.source.searchsorted(np.arange(last + 1)), place[said]])
    ending = np.concatenate([np.zeros(last + 1, np.int8), edge.view(np.int8) + direct])
    order = source.argsort(kind="stable")
    return PhoneGraph(
        source[order].astype(np.int32),
        target[order].astype(np.int32),
        (weight * pause_weights(ending, pause))[order],
        table[order],
        word[order].astype(np.int32),
        order <= last,
        ending[order],
        np.concatenate([np.zeros(last + 1, int), variant[said]])[order].astype(np.int32),
    )


def state_graph(phones: PhoneGraph, pdfs: np.ndarray, tables: np.ndarray) -> StateGraph:
    """Replace each phone arc by a chain of states, given their leaves as (phone arcs, states)."""
    arcs, states = pdfs.shape
    inner = states - 1  # a chain's own junctions are numbered right after its source
    junctions = np.empty((arcs, states + 1), np.int32)
    junctions[:] = (phones.source + inner * np.arange(arcs))[:, None] + np.arange(states + 1)
    for column, junction in ((0, phones.source), (-1, phones.target)):
        junctions[:, column] = junction + inner * phones.source.searchsorted(junction)
    weight = np.ones((arcs, states))
    weight[:, 0] = phones.weight
    source, target = junctions[:, :-1].ravel(), junctions[:, 1:].ravel()
    origin = source.argsort(kind="stable")
    columns = source, target, weight, pdfs.astype(np.int32), tables.astype(np.int32)
    return StateGraph._make((*(column.take(origin) for column in columns), origin.astype(np.int32)))
