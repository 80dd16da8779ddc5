"""The kernel of the beam search.

Between frames, tokens wait at the states of the graph. In a folded graph they also sit inside
nodes as entrants, oldest first, each in the slot of its duration table that gives its age. With
δ for costs, a node n whose arcs come from states s computes

    δ_t(target of n) = min_{s, d} δ_{t−d}(s) + weight + cost_n(d) − Σ_{u=t−d+1…t} log b_n(o_u)

and drops an entrant as soon as another beats it however long both stay. Costs are float32,
relative to a base that follows the best token. `margin` is the lattice beam, or 0.
"""

from typing import Any, NamedTuple

import numpy as np

from hsmm_fst.base.kernels import inline, inner, kernel
from hsmm_fst.search.network import Network
from hsmm_fst.search.scorer import Scorer, score
from hsmm_fst.search.trace import RECORD, ROOT, meet, write

TOKEN = np.dtype([("state", "u4"), ("cost", "f4"), ("record", "i4")])
ENTRANT = np.dtype([("slot", "u4"), ("cost", "f4"), ("record", "i4")])
# A node in use: its entrants begin:end, its best cost, and the token about to enter it.
ACTIVE = np.dtype(
    [
        ("node", "u4"),
        ("begin", "u4"),
        ("end", "u4"),
        ("best", "f4"),
        ("cost", "f4"),
        ("record", "i4"),
    ]
)
STATUS = np.dtype(
    [(name, "i8") for name in ("frame", "tokens", "active", "entrants", "records", "guess_pdf")]
    + [(name, "f4") for name in ("best", "cutoff", "guess", "beam")]
    + [("base", "f8")]
)

_INF = np.float32(np.inf)
_BINS = 512
_BEAM_SLACK = np.float32(0.5)  # how far the next frame may exceed a beam that max_active narrowed


class Memory(NamedTuple):
    """Arrays with a first axis of 2 hold the present frame in row `frame & 1`."""

    status: np.ndarray  # (1,) STATUS; `guess` is the cost of a token that can use `guess_pdf` next
    tokens: np.ndarray  # (2, states)
    active: np.ndarray  # (2, nodes)
    entrants: np.ndarray  # (2, capacity)
    token_of: np.ndarray  # (states,) uint32; valid only where the token points back
    active_of: np.ndarray  # (nodes,) likewise
    queue: np.ndarray  # (states,) uint32
    histogram: np.ndarray
    records: np.ndarray


def new_memory(network: Network) -> Memory:
    states, nodes = len(network.states), len(network.nodes)
    return Memory(
        np.zeros(1, STATUS),
        np.empty((2, states), TOKEN),
        np.empty((2, nodes), ACTIVE),
        np.empty((2, 0), ENTRANT),
        np.zeros(states, np.uint32),
        np.zeros(nodes, np.uint32),
        np.empty(states, np.uint32),
        np.zeros(_BINS, np.int64),
        np.empty(0, RECORD),
    )


@inline
def _arrive(
    memory: Memory,
    tokens: np.ndarray,
    count: int,
    used: int,
    margin: float,
    state: int,
    cost: float,
    record: int,
) -> tuple[int, int]:
    """Put a token on a state. Return the numbers of tokens and of records."""
    at = memory.token_of[state]
    if at < count and tokens[at].state == state:
        token = tokens[at]
        token.cost, token.record, used = meet(
            memory.records, used, margin, token.cost, token.record, cost, record
        )
        return count, used
    token = tokens[np.uint32(count)]
    token.state, token.cost, token.record, memory.token_of[state] = state, cost, record, count
    return count + 1, used


@inner
def _follow_epsilons(network: Network, memory: Memory, margin: float) -> None:
    """Level by level, so that a token has met all its rivals before it moves on."""
    status = memory.status[0]
    tokens, queue = memory.tokens[status.frame & 1], memory.queue
    count, used, seen, waiting = status.tokens, status.records, 0, 0
    while True:
        for i in range(seen, count):
            state = network.states[tokens[i].state]
            if state.first < state.emitting:
                queue[waiting], waiting = i, waiting + 1
        if waiting == 0:
            break
        seen, level, kept = count, 1 << 30, 0
        for i in range(waiting):
            level = min(level, network.states[tokens[queue[i]].state].level)
        for i in range(waiting):
            token = tokens[queue[i]]
            state = network.states[token.state]
            if state.level > level:
                queue[kept], kept = queue[i], kept + 1
                continue
            for index in range(state.first, state.emitting):
                arc = network.arcs[index]
                cost = token.cost + arc.weight
                if not cost < status.cutoff:
                    break
                used = write(memory.records, used, token.record, index, status.frame, token.cost)
                count, used = _arrive(memory, tokens, count, used, margin, arc.to, cost, used - 1)
        waiting = kept
    status.tokens, status.records = count, used


@inline
def _first_limit(network: Network, scorer: Scorer, status: Any, t: int) -> float:
    """A first bound on this frame's cutoff, so that hopeless tokens are never stored."""
    if not status.guess < _INF:
        return _INF
    scale = np.float32(network.acoustic_scale)
    return status.guess - status.best - scale * score(scorer, status.guess_pdf, t) + status.beam


@inner
def _cross_arcs(network: Network, memory: Memory, scorer: Scorer, t: int, margin: float) -> None:
    """One frame of a graph whose arcs all last one frame."""
    status = memory.status[0]
    old, new = memory.tokens[status.frame & 1], memory.tokens[~status.frame & 1]
    scale, shift, beam = np.float32(network.acoustic_scale), status.best, status.beam
    count, used, frame, cutoff, best = 0, status.records, status.frame, status.cutoff, _INF
    limit, best_state = _first_limit(network, scorer, status, t), np.uint32(0)
    for i in range(status.tokens):
        token = old[i]
        if not token.cost < cutoff:
            continue
        state = network.states[token.state]
        for index in range(state.emitting, state.end):
            arc = network.arcs[index]
            cost = token.cost + arc.weight
            if not cost < cutoff:
                break
            cost -= shift + scale * score(scorer, arc.pdf, t)
            if cost < limit:
                if cost < best:
                    best, best_state, limit = cost, arc.to, min(limit, cost + beam)
                used = write(memory.records, used, token.record, index, frame, token.cost)
                count, used = _arrive(memory, new, count, used, margin, arc.to, cost, used - 1)
    status.tokens, status.records, status.best, status.guess = count, used, best, _INF
    state = network.states[best_state]
    if count > 0 and state.emitting < state.end:
        arc = network.arcs[state.emitting]
        status.guess, status.guess_pdf = best + arc.weight, arc.pdf


@inner
def _enter_nodes(network: Network, memory: Memory, scorer: Scorer, t: int, margin: float) -> float:
    """Move the waiting tokens to the doors of nodes. Return a bound on this frame's cutoff."""
    status = memory.status[0]
    tokens, active = memory.tokens[status.frame & 1], memory.active[status.frame & 1]
    scale, shift, beam = np.float32(network.acoustic_scale), status.best, status.beam
    count, used, frame, cutoff = status.active, status.records, status.frame, status.cutoff
    limit = _first_limit(network, scorer, status, t)
    for i in range(status.tokens):
        token = tokens[i]
        if not token.cost < cutoff:
            continue
        state = network.states[token.state]
        for index in range(state.emitting, state.end):
            arc = network.arcs[index]
            cost = token.cost + arc.weight
            if not cost < cutoff:
                break
            scored = cost - (shift + scale * score(scorer, arc.pdf, t))
            if not scored < limit:
                continue
            limit = min(limit, scored + beam)
            used = write(memory.records, used, token.record, index, frame, token.cost)
            at = memory.active_of[arc.to]
            if at < count and active[at].node == arc.to:
                node = active[at]
                node.cost, node.record, used = meet(
                    memory.records, used, margin, node.cost, node.record, cost, used - 1
                )
            else:
                node = active[np.uint32(count)]
                node.node, node.begin, node.end = arc.to, 0, 0
                node.cost, node.record = cost, used - 1
                memory.active_of[arc.to], count = count, count + 1
    status.active, status.records = count, used
    return limit


@inline
def _admit(
    network: Network,
    memory: Memory,
    entrants: np.ndarray,
    begin: int,
    end: int,
    used: int,
    margin: float,
    slot: int,
    cost: float,
    record: int,
) -> tuple[int, int]:
    """Add the youngest to entrants[begin:end], dropping whoever can no longer win or come close."""
    while end > begin:
        elder = entrants[np.uint32(end - 1)]
        if elder.slot == slot:  # both are in the tail
            elder.cost, elder.record, used = meet(
                memory.records, used, margin, elder.cost, elder.record, cost, record
            )
            return end, used
        gap = elder.cost - cost
        if network.lead[np.uint32(network.slots[slot].row + elder.slot)] + margin <= gap:
            end -= 1
        elif network.lead[np.uint32(network.slots[elder.slot].row + slot)] + margin <= -gap:
            return end, used
        else:
            break
    entrant = entrants[np.uint32(end)]
    entrant.slot, entrant.cost, entrant.record = slot, cost, record
    return end + 1, used


@inner
def _age_nodes(
    network: Network, memory: Memory, scorer: Scorer, t: int, margin: float, limit: float
) -> None:
    """Give every entrant this frame, let it leave if it may, and charge it for the next."""
    status = memory.status[0]
    now, then = status.frame & 1, ~status.frame & 1
    old_active, new_active = memory.active[now], memory.active[then]
    old, new, tokens = memory.entrants[now], memory.entrants[then], memory.tokens[then]
    scale, shift, beam = np.float32(network.acoustic_scale), status.best, status.beam
    cutoff, used, best, guess = status.cutoff, status.records, _INF, _INF
    waiting = kept = end = 0
    for i in range(status.active):
        active = old_active[i]
        node, begin = network.nodes[active.node], end
        for j in range(active.begin, active.end):
            it = old[j]
            if it.cost < cutoff:
                end, used = _admit(
                    network, memory, new, begin, end, used, margin, it.slot, it.cost, it.record
                )
        if active.cost < _INF:
            end, used = _admit(
                network,
                memory,
                new,
                begin,
                end,
                used,
                margin,
                node.slot,
                active.cost,
                active.record,
            )
        if end == begin:
            continue
        output = shift + scale * score(scorer, node.pdf, t)
        lowest, staying, leaving, record = _INF, _INF, _INF, ROOT
        for j in range(begin, end):
            it = new[np.uint32(j)]
            slot, cost = network.slots[it.slot], it.cost - output
            if cost + slot.leave < limit:
                leaving, record, used = meet(
                    memory.records, used, margin, leaving, record, cost + slot.leave, it.record
                )
            it.cost, it.slot = cost + slot.step, slot.next
            lowest, staying = min(lowest, cost), min(staying, it.cost)
        if lowest < best:
            best, limit = lowest, min(limit, lowest + beam)
        if leaving < limit:
            waiting, used = _arrive(
                memory, tokens, waiting, used, margin, node.target, leaving, record
            )
        if staying < limit:
            if staying < guess:
                guess, status.guess_pdf = staying, node.pdf
            later = new_active[np.uint32(kept)]
            later.node, later.begin, later.end = active.node, begin, end
            later.best, later.cost = staying, _INF
            memory.active_of[active.node], kept = kept, kept + 1
        else:
            end = begin
    status.tokens, status.active, status.entrants = waiting, kept, end
    status.records, status.best, status.guess = used, best, guess


@inner
def _set_cutoff(memory: Memory, beam: float, max_active: int) -> None:
    """Narrow the beam, by a histogram of costs, until about `max_active` tokens remain."""
    status, histogram = memory.status[0], memory.histogram
    tokens, active = memory.tokens[status.frame & 1], memory.active[status.frame & 1]
    status.cutoff, status.beam = status.best + beam, beam
    if status.tokens + status.active <= max_active:
        return
    span = np.float32(1e-3)
    for i in range(status.tokens):
        span = max(span, tokens[i].cost - status.best)
    for i in range(status.active):
        span = max(span, active[i].best - status.best)
    per_bin = (_BINS - 1) / min(span, beam)
    histogram[:] = 0
    for i in range(status.tokens):
        histogram[int(min((tokens[i].cost - status.best) * per_bin, _BINS - 1))] += 1
    for i in range(status.active):
        histogram[int(min((active[i].best - status.best) * per_bin, _BINS - 1))] += 1
    total = 0
    for i in range(_BINS - 1):
        total += histogram[i]
        if total >= max_active:
            status.cutoff = status.best + (i + 1) / per_bin
            status.beam = min(beam, (i + 1) / per_bin + _BEAM_SLACK)
            return


@kernel
def begin(network: Network, memory: Memory, beam: float, margin: float) -> None:
    status = memory.status[0]
    status.frame = status.active = status.entrants = 0
    status.base, status.best, status.guess, status.cutoff, status.beam = 0, 0, _INF, _INF, beam
    status.records = write(memory.records, ROOT, ROOT, 0, 0, 0.0)
    status.tokens = 1
    token = memory.tokens[0, 0]
    token.state, token.cost, token.record = network.start, 0, ROOT
    memory.token_of[network.start] = 0
    _follow_epsilons(network, memory, np.float32(margin))


@kernel
def advance(
    network: Network,
    memory: Memory,
    scorer: Scorer,
    first: int,
    beam: float,
    max_active: int,
    margin: float,
    most_records: int,
    bases: np.ndarray,
) -> int:
    """Consume the scorer's frames from `first`, and return the first one left.

    It stops early when memory runs short, or before a frame when no token is left. bases[t]
    becomes the base of the costs after frame t.
    """
    status, margin32 = memory.status[0], np.float32(margin)
    for t in range(first, scorer.length):
        crowded = status.entrants + len(network.nodes) > memory.entrants.shape[1]
        if crowded or status.records > most_records or status.tokens + status.active == 0:
            return t
        status.base += status.best
        bases[t] = status.base
        if network.folded:
            limit = _enter_nodes(network, memory, scorer, t, margin32)
            _age_nodes(network, memory, scorer, t, margin32, limit)
        else:
            _cross_arcs(network, memory, scorer, t, margin32)
        status.frame += 1
        _set_cutoff(memory, np.float32(beam), max_active)
        _follow_epsilons(network, memory, margin32)
    return scorer.length


@kernel
def conclude(network: Network, memory: Memory, margin: float) -> tuple[int, float, bool]:
    """Return the last record and the cost of the best path, and whether it ends in a final state.

    A path ends with a step on the arc `len(arcs) + state`; a partial one has the state
    `len(states)`. The search can go on afterwards, and then overwrites these records.
    """
    status, records = memory.status[0], memory.records
    tokens, entrants = memory.tokens[status.frame & 1], memory.entrants[status.frame & 1]
    best, last, used = _INF, ROOT, status.records
    for i in range(status.tokens):
        token = tokens[i]
        cost, arc = token.cost + network.final[token.state], len(network.arcs) + token.state
        if cost < _INF:
            used = write(records, used, token.record, arc, status.frame, token.cost)
            best, last, used = meet(records, used, np.float32(margin), best, last, cost, used - 1)
    if best < _INF:
        return last, status.base + best, True
    for i in range(status.tokens):
        if tokens[i].cost < best:
            best, last = tokens[i].cost, tokens[i].record
    for i in range(status.entrants):
        if entrants[i].cost < best:
            best, last = entrants[i].cost, entrants[i].record
    write(records, used, last, len(network.arcs) + len(network.states), status.frame, best)
    return used, status.base + best, False
