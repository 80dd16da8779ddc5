"""The kernel of the beam search: frames, epsilon arcs and pruning.

`composer` is None for a static graph, whose kernel is then compiled with no trace of it.
"""

import numpy as np

from hsmm_fst.base.kernels import inline, inner, kernel
from hsmm_fst.model.scorer import Scorer, score
from hsmm_fst.search.composition import Composer, expand, has_room, link
from hsmm_fst.search.memory import BINS, INF, Memory, arrive, first_limit
from hsmm_fst.search.network import Network
from hsmm_fst.search.nodes import age_nodes, enter_nodes, enter_nodes_by_score
from hsmm_fst.search.trace import ROOT, meet, write

_BEAM_SLACK = np.float32(0.5)  # how far the next frame may exceed a beam that max_active narrowed


@inner
def _follow_epsilons(network: Network, memory: Memory, margin: float) -> None:
    """Level by level, so that a token has met all its competitors before it moves on."""
    status = memory.status[0]
    tokens, queue, frame = memory.tokens[status.frame & 1], memory.queue, status.frame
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
            if not token.cost < status.cutoff:
                continue
            for index in range(state.first, state.emitting):
                arc = network.arcs[index]
                cost = token.cost + arc.weight
                if not cost < status.cutoff:
                    break
                step = np.int32(used)
                used = write(memory.records, used, token.record, np.int64(index), frame, token.cost)
                count, used = arrive(memory, tokens, count, used, margin, arc.to, cost, step)
        waiting = kept
    status.tokens, status.records = count, used


@inner
def _cross_arcs(
    network: Network,
    memory: Memory,
    composer: Composer | None,
    scorer: Scorer,
    t: int,
    margin: float,
) -> None:
    """One frame of a graph whose arcs all last one frame."""
    status = memory.status[0]
    old, new = memory.tokens[status.frame & 1], memory.tokens[~status.frame & 1]
    scale, shift, beam = np.float32(network.acoustic_scale), status.best, status.beam
    count, used, best = np.int64(0), status.records, INF
    frame, cutoff = status.frame, status.cutoff
    limit, reach, best_state = first_limit(network, scorer, status, t), status.reach, np.uint32(0)
    for i in range(status.tokens):
        token = old[i]
        if not token.cost < cutoff:
            continue
        state = network.states[token.state]
        for index in range(state.emitting, state.end):
            arc = network.arcs[index]
            cost = token.cost + arc.weight
            if not cost < reach:
                break
            cost -= shift + scale * score(scorer, arc.pdf, t)
            if cost < limit:
                if composer is not None:
                    link(composer, index)
                if cost < best:
                    best, best_state, limit = cost, arc.to, min(limit, cost + beam)
                step = np.int32(used)
                used = write(memory.records, used, token.record, np.int64(index), frame, token.cost)
                count, used = arrive(memory, new, count, used, margin, arc.to, cost, step)
    status.tokens, status.records, status.best = count, used, best
    status.leader = memory.token_of[best_state]


@inline
def _enter_nodes(
    network: Network,
    memory: Memory,
    composer: Composer | None,
    scorer: Scorer,
    t: int,
    margin: float,
) -> float:
    if composer is not None:  # noqa: SIM102 (numba drops only a plain test for None)
        if network.posteriors:
            return enter_nodes_by_score(network, memory, composer, scorer, t, margin)
    return enter_nodes(network, memory, composer, scorer, t, margin)


@inline
def _bin(excess: float) -> int:
    """Always inside the histogram, even where costs have overflowed to NaN."""
    return int(excess) if 0 <= excess < BINS - 1 else BINS - 1


@inner
def _set_cutoff(memory: Memory, beam: np.float32, max_active: int) -> None:
    """Narrow the beam, by a histogram of costs, until about `max_active` tokens remain."""
    status, histogram = memory.status[0], memory.histogram
    tokens, active = memory.tokens[status.frame & 1], memory.active[status.frame & 1]
    status.cutoff = status.reach = status.best + beam
    status.beam = beam
    if status.tokens + status.active <= max_active:
        return
    span = np.float32(1e-3)
    for i in range(status.tokens):
        span = max(span, tokens[i].cost - status.best)
    for i in range(status.active):
        span = max(span, active[i].best - status.best)
    per_bin = (BINS - 1) / min(span, beam)
    histogram[:] = 0
    for i in range(status.tokens):
        histogram[_bin((tokens[i].cost - status.best) * per_bin)] += 1
    for i in range(status.active):
        histogram[_bin((active[i].best - status.best) * per_bin)] += 1
    total = 0
    for i in range(BINS - 1):
        total += histogram[i]
        if total >= max_active:
            status.cutoff = status.best + (i + 1) / per_bin
            status.beam = min(beam, (i + 1) / per_bin + _BEAM_SLACK)
            return


@kernel
def settle(network: Network, memory: Memory, composer: Composer | None, margin: float) -> None:
    """Follow epsilon arcs and set `settled`, unless the composer runs out of room first."""
    status = memory.status[0]
    tokens = memory.tokens[status.frame & 1]
    if composer is not None:  # noqa: SIM102
        if not expand(composer, tokens[: status.tokens], status.cutoff, memory.queue):
            return
    _follow_epsilons(network, memory, np.float32(margin))
    status.settled = True
    if not network.folded and status.tokens > 0:
        state, status.guess = network.states[tokens[status.leader].state], INF
        if state.emitting < state.end:
            arc = network.arcs[state.emitting]
            status.guess, status.guess_pdf = tokens[status.leader].cost + arc.weight, arc.pdf


def begin(network: Network, memory: Memory, beam: float) -> None:
    """Put one token on the start state. It has yet to settle."""
    memory.status[0] = 0
    status = memory.status[0]
    status["guess"] = status["cutoff"] = status["reach"] = INF
    status["beam"] = beam
    status["records"] = status["tokens"] = 1
    memory.records[ROOT], memory.tokens[0, 0] = (ROOT, 0, 0, 0), (network.start, 0, ROOT)
    memory.token_of[network.start] = 0


@kernel
def advance(
    network: Network,
    memory: Memory,
    composer: Composer | None,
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
        full = crowded or status.records > most_records or not status.settled
        if full or status.tokens + status.active == 0:
            return t
        if composer is not None:  # noqa: SIM102
            if network.posteriors and not has_room(
                composer, memory.tokens[status.frame & 1, : status.tokens]
            ):
                status.settled = False
                return t
        status.base += status.best
        bases[t] = status.base
        if network.folded:
            limit = _enter_nodes(network, memory, composer, scorer, t, margin32)
            age_nodes(network, memory, scorer, t, margin32, limit)
        else:
            _cross_arcs(network, memory, composer, scorer, t, margin32)
        status.frame, status.settled = status.frame + 1, False
        _set_cutoff(memory, np.float32(beam), max_active)
        settle(network, memory, composer, margin)
    return scorer.length


@kernel
def conclude(network: Network, memory: Memory, margin: float) -> tuple[int, float, bool]:
    """Return the last record and the cost of the best path, and whether it ends in a final state.

    A path ends with a step on the arc `len(arcs) + state`; a partial one has the state
    `len(states)`. The search can go on afterwards, and then overwrites these records.
    """
    status, records = memory.status[0], memory.records
    tokens, entrants = memory.tokens[status.frame & 1], memory.entrants[status.frame & 1]
    best, last, used = INF, ROOT, status.records
    for i in range(status.tokens):
        token = tokens[i]
        cost, arc = token.cost + network.final[token.state], len(network.arcs) + token.state
        if cost < INF:
            step = np.int32(used)
            used = write(records, used, token.record, arc, status.frame, token.cost)
            best, last, used = meet(records, used, np.float32(margin), best, last, cost, step)
    if best < INF:
        return last, status.base + best, True
    for i in range(status.tokens):
        if tokens[i].cost < best:
            best, last = tokens[i].cost, tokens[i].record
    for i in range(status.entrants):
        if entrants[i].cost < best:
            best, last = entrants[i].cost, entrants[i].record
    write(records, used, last, len(network.arcs) + len(network.states), status.frame, best)
    return used, status.base + best, False
