"""What a search holds between frames, and how it makes room for more.

Tokens wait at the states of the graph. In a folded graph they also sit inside nodes as entrants,
oldest first, each in the slot of its duration table that gives its age. Costs are float32,
relative to a base that follows the best token. `margin` is the lattice beam, or 0.
"""

from typing import Any, NamedTuple

import numpy as np

from hsmm_fst.base.errors import require
from hsmm_fst.base.kernels import inline
from hsmm_fst.model.scorer import Scorer, score
from hsmm_fst.search import trace
from hsmm_fst.search.network import Network

INF = np.float32(np.inf)
BINS = 512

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
# `settled` says that epsilon arcs have been followed since the last frame. In an unrolled graph
# `leader` is the best token. `guess` is the cost of a token that can use `guess_pdf` next.
# Tokens go on if they cost less than `cutoff`, which max_active may lower, and their arcs are
# scored up to `reach`, which it may not: else a dear arc could stop even the best token.
STATUS = np.dtype(
    [(name, "i8") for name in ("frame", "tokens", "active", "entrants", "records")]
    + [(name, "i8") for name in ("settled", "leader", "guess_pdf")]
    + [(name, "f4") for name in ("best", "cutoff", "reach", "guess", "beam")]
    + [("base", "f8")]
)


class Memory(NamedTuple):
    """Arrays with a first axis of 2 hold the present frame in row `frame & 1`."""

    status: np.ndarray  # (1,) STATUS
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
        np.zeros(BINS, np.int64),
        np.empty(0, trace.RECORD),
    )


@inline
def arrive(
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
        token.cost, token.record, used = trace.meet(
            memory.records, used, margin, token.cost, token.record, cost, record
        )
        return count, used
    token = tokens[np.uint32(count)]
    token.state, token.cost, token.record, memory.token_of[state] = state, cost, record, count
    return count + 1, used


@inline
def first_limit(network: Network, scorer: Scorer, status: Any, t: int) -> np.float32:
    """A first bound on this frame's cutoff, so that hopeless tokens are never stored."""
    if not status.guess < INF:
        return INF
    scale, pdf = np.float32(network.acoustic_scale), np.uint32(status.guess_pdf)
    return status.guess - status.best - scale * score(scorer, pdf, t) + status.beam


def living(memory: Memory) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Views of the present tokens, entrants and active nodes."""
    status = memory.status[0]
    side = status["frame"] & 1
    return (
        memory.tokens[side, : status["tokens"]],
        memory.entrants[side, : status["entrants"]],
        memory.active[side, : status["active"]],
    )


def collect(memory: Memory, margin: float) -> None:
    """Forget the records that no living token can use."""
    status, holders = memory.status[0], living(memory)[:2]
    excess = np.full(status["records"], np.inf, np.float32)
    for tokens in holders:
        excess[tokens["record"]] = 0
    moved = np.empty(len(excess), np.int32)
    trace.mark(memory.records, excess, margin)
    status["records"] = trace.compact(memory.records, excess, margin, moved)
    for tokens in holders:
        tokens["record"] = moved[tokens["record"]]


def with_room(memory: Memory, network: Network, most_records: int) -> Memory:
    """Reserve what one frame can need at worst. Pages that are never touched cost nothing."""
    status = memory.status[0]
    needed = status["entrants"] + len(network.nodes)
    if memory.entrants.shape[1] < needed:
        entrants = np.empty((2, 2 * needed), ENTRANT)
        entrants[:, : status["entrants"]] = memory.entrants[:, : status["entrants"]]
        memory = memory._replace(entrants=entrants)
    per_frame = 2 * (len(network.arcs) + len(network.states) + memory.entrants.shape[1])
    needed = most_records + per_frame + len(network.nodes) + 2
    require(needed < 2**31, "the search has outgrown its memory; narrow the beams or cut the audio")
    if len(memory.records) < needed:
        records = np.empty(needed, trace.RECORD)
        records[: status["records"]] = memory.records[: status["records"]]
        memory = memory._replace(records=records)
    return memory


def renumbered(old: Memory, network: Network) -> Memory:
    """The same search, once its tokens and nodes bear their numbers in another network."""
    memory = new_memory(network)._replace(
        status=old.status, entrants=old.entrants, records=old.records
    )
    (tokens, _, active), before = living(memory), living(old)
    tokens[:], active[:] = before[0], before[2]
    memory.token_of[tokens["state"]] = np.arange(len(tokens))
    memory.active_of[active["node"]] = np.arange(len(active))
    return memory
