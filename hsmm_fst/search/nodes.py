"""One frame of a folded graph, whose nodes apply duration tables.

With δ for costs, a node n whose arcs come from states s computes

    δ_t(target of n) = min_{s, d} δ_{t−d}(s) + weight + cost_n(d) − Σ_{u=t−d+1…t} log b_n(o_u)

and drops an entrant as soon as another beats it however long both stay.
"""

from typing import Any

import numpy as np

from hsmm_fst.base.kernels import inline, inner
from hsmm_fst.model.scorer import Scorer, score
from hsmm_fst.search.composition import Composer, arcs_for, composed_arc, link
from hsmm_fst.search.memory import INF, Memory, arrive, first_limit
from hsmm_fst.search.network import Network
from hsmm_fst.search.trace import ROOT, meet, write


@inline
def _given_score(scorer: Scorer, pdf: int, t: int) -> float:
    """As `score` for a given matrix, without the cache that Gaussians need."""
    return scorer.blocks[np.uint32(t >> 4), np.uint32(pdf), np.uint32(t & 15)]


@inline
def _enter(
    network: Network, memory: Memory, count: int, used: int, margin: float, token: Any, index: int
) -> tuple[int, int]:
    """Move a token along an arc to its node. Return the numbers of active nodes and of records."""
    frame, arc = memory.status[0].frame, network.arcs[np.uint32(index)]
    active, at, cost = memory.active[frame & 1], memory.active_of[arc.to], token.cost + arc.weight
    used = write(memory.records, used, token.record, index, frame, token.cost)
    if at < count and active[at].node == arc.to:
        node = active[at]
        node.cost, node.record, used = meet(
            memory.records, used, margin, node.cost, node.record, cost, np.int32(used - 1)
        )
        return count, used
    node = active[np.uint32(count)]
    node.node, node.begin, node.end = arc.to, 0, 0
    node.cost, node.record, memory.active_of[arc.to] = cost, used - 1, count
    return count + 1, used


@inner
def enter_nodes(
    network: Network,
    memory: Memory,
    composer: Composer | None,
    scorer: Scorer,
    t: int,
    margin: float,
) -> float:
    """Move the waiting tokens to the doors of nodes. Return a bound on this frame's cutoff."""
    status = memory.status[0]
    tokens = memory.tokens[status.frame & 1]
    scale, shift, beam = np.float32(network.acoustic_scale), status.best, status.beam
    count, used, cutoff = status.active, status.records, status.cutoff
    limit, reach = first_limit(network, scorer, status, t), status.reach
    for i in range(status.tokens):
        token = tokens[i]
        if not token.cost < cutoff:
            continue
        state = network.states[token.state]
        for index in range(state.emitting, state.end):
            arc = network.arcs[index]
            cost = token.cost + arc.weight
            if not cost < reach:
                break
            scored = cost - (shift + scale * score(scorer, arc.pdf, t))
            if not scored < limit:
                continue
            if composer is not None:
                link(composer, index)
            limit = min(limit, scored + beam)
            count, used = _enter(network, memory, count, used, margin, token, np.int64(index))
    status.active, status.records = count, used
    return limit


@inline
def enter_nodes_by_score(
    network: Network, memory: Memory, composer: Composer, scorer: Scorer, t: int, margin: float
) -> float:
    """As `enter_nodes`, for posteriors. It tries the likeliest pdf, then any that can compete."""
    status = memory.status[0]
    tokens, pdfs, likeliest = memory.tokens[status.frame & 1], len(scorer.scored_block), 0
    scale, shift, beam = np.float32(network.acoustic_scale), status.best, status.beam
    count, used, limit = status.active, status.records, first_limit(network, scorer, status, t)
    highest, cheapest = -INF, INF
    for pdf in range(pdfs):
        value = _given_score(scorer, pdf, t)
        if value > highest:
            likeliest, highest = pdf, value
    for i in range(status.tokens):
        cheapest = min(cheapest, tokens[i].cost)
    for turn in range(pdfs):
        pdf = likeliest if turn == 0 else turn - (turn <= likeliest)
        output = shift + scale * _given_score(scorer, pdf, t)
        for i in range(status.tokens if cheapest - output < limit else 0):
            token = tokens[i]
            scored = token.cost - output
            if token.cost < status.cutoff and scored < limit:
                first, end = arcs_for(composer, token.state, pdf)
                for each in range(first, end):
                    index = composed_arc(composer, token.state, each, limit - scored)
                    if index >= 0:
                        limit = min(limit, scored + network.arcs[index].weight + beam)
                        count, used = _enter(network, memory, count, used, margin, token, index)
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
    youngest: tuple[int, float, int],
) -> tuple[int, int]:
    """Add the youngest to entrants[begin:end], dropping whoever can no longer win or come close."""
    slot, cost, record = youngest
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
def age_nodes(
    network: Network, memory: Memory, scorer: Scorer, t: int, margin: float, limit: float
) -> None:
    """Give every entrant this frame, let it leave if it may, and charge it for the next."""
    status = memory.status[0]
    now, then = status.frame & 1, ~status.frame & 1
    old_active, new_active = memory.active[now], memory.active[then]
    old, new, tokens = memory.entrants[now], memory.entrants[then], memory.tokens[then]
    scale, shift, beam = np.float32(network.acoustic_scale), status.best, status.beam
    cutoff, used, best, guess = status.cutoff, status.records, INF, INF
    waiting = kept = end = np.int64(0)
    for i in range(status.active):
        active = old_active[i]
        node, begin = network.nodes[active.node], end
        for j in range(active.begin, active.end):
            it = old[j]
            if it.cost < cutoff:
                entrant = it.slot, it.cost, it.record
                end, used = _admit(network, memory, new, begin, end, used, margin, entrant)
        if active.cost < INF:
            entrant = node.slot, active.cost, active.record
            end, used = _admit(network, memory, new, begin, end, used, margin, entrant)
        if end == begin:
            continue
        output = shift + scale * score(scorer, node.pdf, t)
        lowest, staying, leaving, record = INF, INF, INF, ROOT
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
            waiting, used = arrive(
                memory, tokens, waiting, used, margin, node.target, leaving, record
            )
        if staying < limit:
            if staying < guess:
                guess, status.guess_pdf = staying, node.pdf
            later = new_active[np.uint32(kept)]
            later.node, later.begin, later.end = active.node, begin, end
            later.best, later.cost = staying, INF
            memory.active_of[active.node], kept = kept, kept + 1
        else:
            end = begin
    status.tokens, status.active, status.entrants = waiting, kept, end
    status.records, status.best, status.guess = used, best, guess
