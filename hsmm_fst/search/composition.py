"""Composing H∘C∘L with G where the search goes, into a network like any other.

A composed state pairs a state s of H∘C∘L with a history h of G, and has already paid

    ahead(s, h) = −log Σ p(w | h), over the arcs of h whose words can come next from s.

An arc costs what its two parts cost, plus the change in `ahead`. That sums to 0 along a whole
path, so every path costs what it does in the static graph.

Hot words add a third part to the pair, the state of their automaton. A static graph is composed
with them in the same way, and with a G that has nothing to say.

A state gets its arcs when a token within the beam stands on it, and an arc gets its target when a
token takes it. Where the scores are a network's posteriors, they are cheaper to ask than G, and
rule out nearly every arc. An emitting arc is then composed only for a token that has passed that
test. This needs a G with one arc at most for each history and word.
"""

from typing import Any, NamedTuple

import numpy as np

from hsmm_fst.base.kernels import inline, inner, kernel
from hsmm_fst.graph.look_ahead import MOST_AHEAD, REACH, WORD_ARC, LookAhead
from hsmm_fst.search.hot_words import HotWords, follow_arc
from hsmm_fst.search.network import ARC, NODE, STATE, Network

BACK_OFF = -1  # in `original`, an arc that only G takes
UNLINKED = np.uint32(1 << 31)  # in an arc's `to`: the other bits are its place in `moves`

# What a composed state or node is made of. Nodes are numbered after the states of H∘C∘L.
# Of the arcs of its history, first:end have the words that can come next.
_KEY_FIELDS = [("part", "u4"), ("history", "u4"), ("hot", "u4")]
_PAIR_FIELDS = [*_KEY_FIELDS, ("ahead", "f4"), ("first", "u4"), ("end", "u4")]
_PAIR = np.dtype(_PAIR_FIELDS)
# Where an arc leads, and what `original` and `grammar_cost` will say of it
_MOVE = np.dtype([("original", "i4"), ("cost", "f4"), *_PAIR_FIELDS])
_BUCKET = np.dtype([*_KEY_FIELDS, ("number", "u4")])  # number + 1; 0: free
# `spare` is the room for arcs. Each may bring a state and a node, so it is the room for those too.
_COUNTS = np.dtype([(name, "i8") for name in ("states", "nodes", "arcs", "spare")])
_UNEXPANDED = -1  # as a state's level
_LEAST_MASS = np.exp(-MOST_AHEAD)


class Composer(NamedTuple):
    """`network` has room for the same number of states, nodes and arcs."""

    part: Network  # H∘C∘L
    look: LookAhead
    hot: HotWords
    network: Network
    counts: np.ndarray  # (1,) how much of it is in use
    state_pairs: np.ndarray
    node_pairs: np.ndarray
    moves: np.ndarray  # (arcs,) in the order of their making
    buckets: np.ndarray  # a hash table from pairs to their numbers
    grammar_cost: np.ndarray  # (arcs,) what each arc adds to the weight of its `original`


def without_grammar(whole: Network) -> LookAhead:
    """For a graph that has its G inside: one history, which no arc changes."""
    ranks, reach = np.zeros(len(whole.arcs), np.int32), np.zeros(len(whole.states), REACH)
    arcs = np.zeros(2, np.int64), np.zeros(0, np.int32), np.zeros(1, WORD_ARC)
    return LookAhead(ranks, reach, 0, *arcs, np.zeros(1, np.float32), np.zeros(1, np.int32), 1)


def new_composer(part: Network, look: LookAhead, hot: HotWords, room: int) -> Composer:
    network = part._replace(
        start=0,
        states=np.empty(room, STATE),
        final=np.empty(room, np.float32),
        arcs=np.empty(room, ARC),
        original=np.empty(room, np.int32),
        nodes=np.empty(room if part.folded else 0, NODE),
    )
    states, nodes, moves = (np.empty(room, kind) for kind in (_PAIR, _PAIR, _MOVE))
    counts, buckets = np.array([(0, 0, 0, room)], _COUNTS), np.zeros(3 * room, _BUCKET)
    costs = np.empty(room, np.float32)
    composer = Composer(part, look, hot, network, counts, states, nodes, moves, buckets, costs)
    start = (part.start, look.start, 0, 0, *look.offsets[look.start : look.start + 2])
    _register(composer, np.array([start], _PAIR))
    return composer


@inline
def _bucket(buckets: np.ndarray, part: int, like: Any) -> Any:
    """The bucket that holds a pair, or else the free one where it belongs."""
    history, hot, mixer = like.history, like.hot, np.uint64(0x9E3779B97F4A7C15)
    key = ((np.uint64(part) << np.uint64(32) | np.uint64(history)) ^ np.uint64(hot) * mixer) * mixer
    at = (key >> np.uint64(32)) * np.uint64(len(buckets)) >> np.uint64(32)
    while True:
        bucket = buckets[at]
        if bucket.number == 0 or (
            bucket.part == part and bucket.history == history and bucket.hot == hot
        ):
            return bucket
        at = np.uint64(0) if at + np.uint64(1) == len(buckets) else at + np.uint64(1)


@inline
def _claim(bucket: Any, pairs: np.ndarray, number: int, part: int, like: Any) -> None:
    bucket.part, bucket.history, bucket.hot, bucket.number = (
        part,
        like.history,
        like.hot,
        number + 1,
    )
    pair = pairs[number]
    pair.part, pair.history, pair.hot, pair.ahead = part, like.history, like.hot, like.ahead
    pair.first, pair.end = like.first, like.end


@inline
def _state(composer: Composer, part: int, like: Any) -> int:
    """The number of a composed state, which is made, without arcs, if it is new."""
    bucket = _bucket(composer.buckets, part, like)
    if bucket.number == 0:
        number, final = composer.counts[0].states, composer.part.final[part]
        _claim(bucket, composer.state_pairs, number, part, like)
        state, composer.counts[0].states = composer.network.states[number], number + 1
        state.first, state.emitting, state.end, state.level = 0, 0, 0, _UNEXPANDED
        if final < np.inf:
            final += composer.look.final[like.history] + composer.hot.states[like.hot].pending
        composer.network.final[number] = final
    return bucket.number - 1


@inline
def _number(composer: Composer, pair: Any) -> int:
    """The number of a composed state or node. A node brings the state that it leads to."""
    part, states = np.int64(pair.part), len(composer.part.states)
    if part < states:
        return _state(composer, part, pair)
    bucket = _bucket(composer.buckets, part, pair)
    if bucket.number == 0:
        number, model = composer.counts[0].nodes, composer.part.nodes[part - states]
        _claim(bucket, composer.node_pairs, number, part, pair)
        node, composer.counts[0].nodes = composer.network.nodes[number], number + 1
        node.pdf, node.slot = model.pdf, model.slot
        node.target = _state(composer, np.int64(model.target), pair)
    return bucket.number - 1


@kernel
def _number_all(composer: Composer, pairs: np.ndarray, numbers: np.ndarray) -> None:
    for i in range(len(pairs)):
        numbers[i] = _number(composer, pairs[i])


def _register(composer: Composer, pairs: np.ndarray) -> np.ndarray:
    """The numbers of states or nodes that no arc brought."""
    numbers = np.empty(len(pairs), np.uint32)
    _number_all(composer, pairs, numbers)
    composer.counts["spare"] -= len(pairs)
    return numbers


@inline
def link(composer: Composer, index: int) -> None:
    """Make what an arc leads to, if this is the first token to take it. Most arcs get none."""
    arc = composer.network.arcs[index]
    if arc.to & UNLINKED:
        move = composer.moves[arc.to ^ UNLINKED]
        composer.network.original[index], composer.grammar_cost[index] = move.original, move.cost
        arc.to = _number(composer, move)


@inline
def _bisect(values: np.ndarray, first: int, end: int, value: int) -> int:
    while first < end:
        middle = (first + end) >> 1
        first, end = (middle + 1, end) if values[np.uint64(middle)] < value else (first, middle)
    return first


@inline
def _word_arcs(look: LookAhead, first: int, end: int, low: int, high: int) -> tuple[int, int]:
    """Of G's arcs first:end, those with ranks low:high."""
    first = _bisect(look.rank, np.int64(first), np.int64(end), low)
    return first, _bisect(look.rank, first, np.int64(end), high)


@inline
def _look_ahead(look: LookAhead, state: int, source: Any, move: Any) -> bool:
    """Complete a move to a state of H∘C∘L. False if its history has no word that can come next."""
    reach, before = look.reach[state], look.reach[source.part]
    if reach.low == 0:
        move.first, move.end = look.offsets[move.history], look.offsets[move.history + 1]
        move.ahead = 0
        return True
    # G moves only on the way to a state where any word can come, so this is the source's history.
    if reach.low == before.low and reach.high == before.high:
        move.first, move.end, move.ahead = source.first, source.end, source.ahead
        return True
    first, end = _word_arcs(look, source.first, source.end, reach.low, reach.high)
    if first == end:
        return False
    mass = look.arcs[end].before - look.arcs[first].before
    move.first, move.end = first, end
    move.ahead = -np.log(np.float32(min(max(mass, _LEAST_MASS), 1.0)))
    return True


@inline
def _add_arc(
    composer: Composer, source: Any, first: int, index: int, to: int, history: int, cost: float
) -> bool:
    """Compose the arc `index` of H∘C∘L with a move in G, unless that leads nowhere.

    The arcs from `first` on stay sorted by weight. Return False if there is no room.
    """
    part, arcs, counts = composer.part, composer.network.arcs, composer.counts[0]
    if counts.arcs >= counts.spare:
        return False
    at, states = counts.arcs, len(part.states)
    move, target = composer.moves[at], to if to < states else part.nodes[to - states].target
    move.part, move.history, move.hot = to, history, source.hot
    if not _look_ahead(composer.look, target, source, move):
        return True
    if len(composer.hot.symbol) and index != BACK_OFF:
        move.hot, more = follow_arc(composer.hot, np.int64(source.hot), part.original[index])
        cost += more
    move.original, move.cost = BACK_OFF, cost - source.ahead + move.ahead
    weight, pdf, counts.arcs = move.cost, np.uint32(0), at + 1
    if index != BACK_OFF:
        weight += part.arcs[index].weight
        pdf, move.original = part.arcs[index].pdf, part.original[index]
    place = at
    while place > first and arcs[place - 1].weight > weight:
        arcs[place] = arcs[place - 1]
        place -= 1
    arcs[place].weight, arcs[place].pdf, arcs[place].to = weight, pdf, at | UNLINKED
    return True


@inline
def arcs_for(composer: Composer, number: int, pdf: int) -> tuple[Any, Any]:
    """With posteriors: the arcs of H∘C∘L that leave a composed state and read this pdf."""
    state, arcs = composer.part.states[composer.state_pairs[number].part], composer.part.arcs
    first, end = np.int64(state.emitting), np.int64(state.end)
    while first < end:
        middle = (first + end) >> 1
        first, end = (middle + 1, end) if arcs[np.uint64(middle)].pdf < pdf else (first, middle)
    while end < state.end and arcs[np.uint64(end)].pdf == pdf:
        end += 1
    return first, end


@inline
def composed_arc(composer: Composer, number: int, index: int, limit: float) -> int:
    """With posteriors: a new arc for one of those, or -1 unless it weighs less than `limit`."""
    part, look, pair = composer.part, composer.look, composer.state_pairs[number]
    rank, history, cost = look.ranks[part.original[index]], pair.history, np.float32(0)
    if rank > 0:
        word = _bisect(look.rank, np.int64(pair.first), np.int64(pair.end), rank)
        if word == pair.end or look.rank[word] != rank:
            return -1
        history, cost = look.arcs[word].target, look.arcs[word].weight
    counts = composer.counts[0]
    at = counts.arcs
    _add_arc(composer, pair, at, index, part.arcs[index].to + len(part.states), history, cost)
    if counts.arcs == at or not composer.network.arcs[at].weight < limit:
        counts.arcs = at
        return -1
    link(composer, at)
    return at


@inner
def _add_arcs(composer: Composer, number: int, emitting: bool) -> bool:
    """Add the emitting or the epsilon arcs of a composed state, as far as there is room."""
    part, look, pair = composer.part, composer.look, composer.state_pairs[number]
    source, first, fits = part.states[pair.part], composer.counts[0].arcs, True
    begin, end = (source.emitting, source.end) if emitting else (source.first, source.emitting)
    shift = len(part.states) if emitting and part.folded else 0
    for each in range(np.int64(begin), np.int64(end) + (look.reach[pair.part].gate > emitting)):
        index, to, rank = BACK_OFF, np.int64(pair.part), 0  # after a gate's own epsilon arcs
        if each < end:
            index, to, rank = each, part.arcs[each].to + shift, look.ranks[part.original[each]]
        follows = rank > 0 or index == BACK_OFF  # whether G moves too, on each arc of this rank
        low, high = _word_arcs(look, pair.first, pair.end, rank, rank + 1) if follows else (0, 1)
        for word in range(low, high):
            history, cost = pair.history, np.float32(0)
            if follows:
                history, cost = look.arcs[word].target, look.arcs[word].weight
            fits &= _add_arc(composer, pair, first, index, to, history, cost)
    return fits


@inline
def _want(composer: Composer, stack: np.ndarray, height: int, number: int) -> int:
    """Put a state on the stack if it has no arcs yet."""
    state = composer.network.states[number]
    if state.level != _UNEXPANDED:
        return height
    pair, look = composer.state_pairs[number], composer.look
    state.level = composer.part.states[pair.part].level * look.levels + look.level[pair.history]
    stack[height] = number
    return height + 1


@inner
def expand(composer: Composer, tokens: np.ndarray, cutoff: float, stack: np.ndarray) -> bool:
    """Give arcs to the states of tokens under the cutoff, and to all that epsilon arcs lead to.

    False means that the room ran out, and the search must move to a new composer.
    """
    network, counts, height = composer.network, composer.counts[0], 0
    for i in range(len(tokens)):
        if tokens[i].cost < cutoff:
            height = _want(composer, stack, height, tokens[i].state)
        while height > 0:
            height -= 1
            number = np.int64(stack[height])
            state = network.states[number]
            state.first, part = counts.arcs, composer.state_pairs[number].part
            source = composer.part.states[part]  # most have no epsilons, and a call is dear
            silent = source.first < source.emitting or composer.look.reach[part].gate
            if silent and not _add_arcs(composer, number, np.bool_(False)):
                return False
            state.emitting = counts.arcs
            if not (network.posteriors or _add_arcs(composer, number, np.bool_(True))):
                return False
            state.end = counts.arcs
            for index in range(state.first, state.emitting):
                link(composer, index)
                height = _want(composer, stack, height, network.arcs[index].to)
    return True


@inline
def has_room(composer: Composer, tokens: np.ndarray) -> bool:
    """With posteriors: whether these tokens could take all their arcs."""
    needed = composer.counts[0].arcs
    for i in range(len(tokens)):
        state = composer.part.states[composer.state_pairs[tokens[i].state].part]
        needed += state.end - state.emitting
    return needed <= composer.counts[0].spare


def moved(
    old: Composer, room: int, states: np.ndarray, nodes: np.ndarray, records: np.ndarray
) -> Composer:
    """A composer with only these states and nodes, and what describes the records' arcs.

    All three are renumbered in place.
    """
    steps = np.flatnonzero(records["arc"] >= 0)[1:]  # the root has no arc
    kept, records["arc"][steps] = np.unique(records["arc"][steps], return_inverse=True)
    while room < 2 * (len(kept) + len(states) + len(nodes) + 1):
        room *= 2
    new = new_composer(old.part, old.look, old.hot, room)
    new.network.original[: len(kept)] = old.network.original[kept]
    new.grammar_cost[: len(kept)], new.counts["arcs"] = old.grammar_cost[kept], len(kept)
    for numbers, pairs in ((states, old.state_pairs), (nodes, old.node_pairs)):
        numbers[:] = _register(new, pairs[numbers])
    return new
