"""Composing H∘C∘L with G where the search goes, into a network like any other.

A composed state pairs a state s of H∘C∘L with a history h of G, and has already paid

    ahead(s, h) = −log Σ p(w | h), over the arcs of h whose words can come next from s.

An arc costs what its two parts cost, plus the change in `ahead`. That sums to 0 along a whole
path, so every path costs what it does in the static graph.
"""

from typing import Any, NamedTuple

import numpy as np

from hsmm_fst.base.kernels import inline, inner, kernel
from hsmm_fst.graph.look_ahead import MOST_AHEAD, LookAhead
from hsmm_fst.search.network import ARC, NODE, STATE, Network

BACK_OFF = -1  # in `original`, an arc that only G takes

# What a composed state or node is made of. Nodes are numbered after the states of H∘C∘L.
_PAIR = np.dtype([("part", "u4"), ("history", "u4"), ("ahead", "f4")])
_BUCKET = np.dtype([("part", "u4"), ("history", "u4"), ("number", "u4")])  # number + 1; 0: free
_COUNTS = np.dtype([(name, "i8") for name in ("states", "nodes", "arcs")])
_UNEXPANDED = -1  # as a state's level
_LEAST_MASS = np.exp(-MOST_AHEAD)


class Composer(NamedTuple):
    """`network` has room for the same number of states, nodes and arcs, a power of 2."""

    part: Network  # H∘C∘L
    look: LookAhead
    network: Network
    counts: np.ndarray  # (1,) how much of it is in use
    state_pairs: np.ndarray
    node_pairs: np.ndarray
    buckets: np.ndarray  # a hash table from pairs to their numbers
    grammar_cost: np.ndarray  # (arcs,) what each arc adds to the weight of its `original`


def new_composer(part: Network, look: LookAhead, room: int) -> Composer:
    network = part._replace(
        start=0,
        states=np.empty(room, STATE),
        final=np.empty(room, np.float32),
        arcs=np.empty(room, ARC),
        original=np.empty(room, np.int32),
        nodes=np.empty(room if part.folded else 0, NODE),
    )
    states, nodes, costs = (np.empty(room, kind) for kind in (_PAIR, _PAIR, np.float32))
    counts, buckets = np.zeros(1, _COUNTS), np.zeros(4 * room, _BUCKET)
    composer = Composer(part, look, network, counts, states, nodes, buckets, costs)
    start = np.array([(part.start, look.start, 0)], _PAIR)
    register(composer, start, np.empty(1, np.uint32))
    return composer


@inline
def _bucket(buckets: np.ndarray, part: int, history: int) -> Any:
    """The bucket that holds a pair, or else the free one where it belongs."""
    key = (np.uint64(part) << np.uint64(32) | np.uint64(history)) * np.uint64(0x9E3779B97F4A7C15)
    at, mask = np.int64(key >> np.uint64(32)), len(buckets) - 1
    while True:
        bucket = buckets[np.uint64(at & mask)]
        if bucket.number == 0 or (bucket.part == part and bucket.history == history):
            return bucket
        at += 1


@inline
def _state(composer: Composer, part: int, history: int, ahead: float) -> int:
    """The number of a composed state, which is made, without arcs, if it is new."""
    bucket = _bucket(composer.buckets, part, history)
    if bucket.number == 0:
        number = composer.counts[0].states
        bucket.part, bucket.history, bucket.number = part, history, number + 1
        pair, composer.counts[0].states = composer.state_pairs[number], number + 1
        pair.part, pair.history, pair.ahead = part, history, ahead
        composer.network.states[number].level = _UNEXPANDED
    return bucket.number - 1


@inner
def _number(composer: Composer, part: int, history: int, ahead: float) -> int:
    """The number of a composed state or node. A node brings the state that it leads to."""
    states = len(composer.part.states)
    if part < states:
        return _state(composer, part, history, ahead)
    bucket = _bucket(composer.buckets, part, history)
    if bucket.number == 0:
        number, model = composer.counts[0].nodes, composer.part.nodes[part - states]
        bucket.part, bucket.history, bucket.number = part, history, number + 1
        pair, composer.counts[0].nodes = composer.node_pairs[number], number + 1
        pair.part, pair.history, pair.ahead = part, history, ahead
        node = composer.network.nodes[number]
        node.pdf, node.slot = model.pdf, model.slot
        node.target = _state(composer, np.int64(model.target), history, ahead)
    return bucket.number - 1


@kernel
def register(composer: Composer, pairs: np.ndarray, numbers: np.ndarray) -> None:
    for i in range(len(pairs)):
        pair = pairs[i]
        numbers[i] = _number(composer, np.int64(pair.part), np.int64(pair.history), pair.ahead)


@inline
def _word_arcs(look: LookAhead, history: int, low: int, high: int) -> tuple[int, int]:
    """The arcs of a history with ranks low:high."""
    end = look.offsets[history + 1]
    first = _bisect(look.rank, look.offsets[history], end, low)
    return first, _bisect(look.rank, first, end, high)


@inline
def _bisect(values: np.ndarray, first: int, end: int, value: int) -> int:
    while first < end:
        middle = (first + end) >> 1
        first, end = (middle + 1, end) if values[np.uint64(middle)] < value else (first, middle)
    return first


@inline
def _ahead(look: LookAhead, state: int, history: int) -> np.float32:
    """Infinite if the history has none of the words that can come next."""
    reach = look.reach[state]
    if reach.low == 0:
        return np.float32(0)
    first, end = _word_arcs(look, history, reach.low, reach.high)
    if first == end:
        return np.float32(np.inf)
    mass = look.arcs[end].before - look.arcs[first].before
    return -np.log(np.float32(min(max(mass, _LEAST_MASS), 1.0)))


@inner
def _add_arc(
    composer: Composer, first: int, index: int, to: int, history: int, cost: float
) -> bool:
    """Compose the arc `index` of H∘C∘L with a move in G, unless that leads nowhere.

    The arcs from `first` on stay sorted by weight. Return False if there is no room.
    """
    part, network, counts = composer.part, composer.network, composer.counts[0]
    states = len(part.states)
    ahead = _ahead(composer.look, to if to < states else part.nodes[to - states].target, history)
    if ahead == np.inf:
        return True
    if max(counts.states, counts.nodes, counts.arcs) == len(network.arcs):
        return False
    weight, pdf, original = np.float32(cost + ahead), np.uint32(0), np.int32(BACK_OFF)
    if index != BACK_OFF:
        weight += part.arcs[index].weight
        pdf, original = part.arcs[index].pdf, part.original[index]
    at, counts.arcs = counts.arcs, counts.arcs + 1
    while at > first and network.arcs[at - 1].weight > weight:
        network.arcs[at], network.original[at] = network.arcs[at - 1], network.original[at - 1]
        composer.grammar_cost[at] = composer.grammar_cost[at - 1]
        at -= 1
    arc = network.arcs[at]
    arc.weight, arc.pdf, arc.to = weight, pdf, _number(composer, to, history, ahead)
    network.original[at], composer.grammar_cost[at] = original, cost + ahead
    return True


@inner
def _add_arcs(composer: Composer, number: int, emitting: bool) -> bool:
    """Add the emitting or the epsilon arcs of a composed state, as far as there is room."""
    part, look, pair = composer.part, composer.look, composer.state_pairs[number]
    source, history, first = part.states[pair.part], np.int64(pair.history), composer.counts[0].arcs
    begin, end = (source.emitting, source.end) if emitting else (source.first, source.emitting)
    shift, fits = len(part.states) if emitting and part.folded else 0, True
    for index in range(np.int64(begin), np.int64(end)):
        to, rank = part.arcs[index].to + shift, look.ranks[part.original[index]]
        if rank == 0:
            fits &= _add_arc(composer, first, index, to, history, -pair.ahead)
        else:
            fits &= _add_moves(composer, number, first, index, to, rank)
    if look.reach[pair.part].gate and not emitting:
        fits &= _add_moves(composer, number, first, BACK_OFF, np.int64(pair.part), 0)
    return fits


@inline
def _add_moves(composer: Composer, number: int, first: int, index: int, to: int, rank: int) -> bool:
    """`_add_arc` for each arc of G that has this rank."""
    pair, fits = composer.state_pairs[number], True
    begin, end = _word_arcs(composer.look, pair.history, rank, rank + 1)
    for move in composer.look.arcs[begin:end]:
        history, cost = np.int64(move.target), move.weight - pair.ahead
        fits &= _add_arc(composer, first, np.int64(index), to, history, cost)
    return fits


@inline
def _want(composer: Composer, stack: np.ndarray, height: int, number: int) -> int:
    """Put a state on the stack if it has no arcs yet."""
    state = composer.network.states[number]
    if state.level != _UNEXPANDED:
        return height
    pair, look = composer.state_pairs[number], composer.look
    state.level = composer.part.states[pair.part].level * look.levels + look.level[pair.history]
    composer.network.final[number] = composer.part.final[pair.part] + look.final[pair.history]
    stack[height] = number
    return height + 1


@inner
def expand(composer: Composer, tokens: np.ndarray, stack: np.ndarray) -> bool:
    """Give arcs to the tokens' states and to all that epsilon arcs lead to from there.

    False means that the room ran out, and the search must move to a new composer.
    """
    network, counts, height = composer.network, composer.counts[0], 0
    for i in range(len(tokens)):
        height = _want(composer, stack, height, tokens[i].state)
        while height > 0:
            height -= 1
            number = np.int64(stack[height])
            state = network.states[number]
            state.first = counts.arcs
            fits = _add_arcs(composer, number, np.bool_(False))
            state.emitting = counts.arcs
            if not (fits and _add_arcs(composer, number, np.bool_(True))):
                return False
            state.end = counts.arcs
            for index in range(state.first, state.emitting):
                height = _want(composer, stack, height, network.arcs[index].to)
    return True


def moved(
    old: Composer, room: int, states: np.ndarray, nodes: np.ndarray, records: np.ndarray
) -> Composer:
    """A composer with only these states and nodes, and what describes the records' arcs.

    All three are renumbered in place.
    """
    steps = np.flatnonzero(records["arc"] >= 0)[1:]  # the root has no arc
    kept, records["arc"][steps] = np.unique(records["arc"][steps], return_inverse=True)
    while room < 2 * max(len(kept), len(states) + len(nodes) + 1):
        room *= 2
    new = new_composer(old.part, old.look, room)
    new.network.original[: len(kept)] = old.network.original[kept]
    new.grammar_cost[: len(kept)], new.counts["arcs"] = old.grammar_cost[kept], len(kept)
    for numbers, pairs in ((states, old.state_pairs), (nodes, old.node_pairs)):
        fresh = np.empty(len(numbers), np.uint32)
        register(new, pairs[numbers], fresh)
        numbers[:] = fresh
    return new
