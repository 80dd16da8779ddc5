"""A graph laid out for the beam search, with the weights applied."""

from typing import NamedTuple

import numpy as np

from hsmm_fst.base.kernels import kernel
from hsmm_fst.base.weights import Weights
from hsmm_fst.graph.arrays import sources
from hsmm_fst.graph.epsilons import epsilon_levels
from hsmm_fst.graph.labels import LabelledFst
from hsmm_fst.graph.look_ahead import OnTheFly
from hsmm_fst.model.durations import Tables, early_payments

# Arcs first:emitting are epsilons; emitting:end follow, cheapest first. Epsilon arcs lead to a
# higher level.
STATE = np.dtype([("first", "u4"), ("emitting", "u4"), ("end", "u4"), ("level", "i4")])
# `to` is a node for the emitting arcs of a folded graph, and otherwise a state.
ARC = np.dtype([("weight", "f4"), ("pdf", "u4"), ("to", "u4")])
# One HSMM state, shared by the arcs that have the same label and target.
NODE = np.dtype([("pdf", "u4"), ("slot", "u4"), ("target", "u4")])
# One age in one duration table. lead[slots[a].row + b] is the most that a token in slot a can
# still have to pay beyond one in slot b, whenever the two leave together.
SLOT = np.dtype([("step", "f4"), ("leave", "f4"), ("next", "u4"), ("row", "i4")])


class Slots(NamedTuple):
    slots: np.ndarray
    lead: np.ndarray
    entry: np.ndarray  # (tables,) the cost paid on entering


class Network(NamedTuple):
    start: int
    folded: bool
    posteriors: bool  # whether it is for log-probabilities; arcs are then sorted by pdf, not weight
    acoustic_scale: float
    states: np.ndarray
    final: np.ndarray
    arcs: np.ndarray
    original: np.ndarray  # (arcs,) the number of each arc in the FST
    nodes: np.ndarray
    slots: np.ndarray
    lead: np.ndarray


@kernel
def _fill_leads(offsets: np.ndarray, slots: np.ndarray, lead: np.ndarray) -> None:
    """lead(a, b) = max(leave(a) − leave(b), step(a) − step(b) + lead(next a, next b))

    Choices that are closed to b do not count. For a concave log p this reduces to comparing
    exit costs, and for any other shape it stays exact.
    """
    for table in range(len(offsets) - 1):
        for a in range(offsets[table + 1] - 1, offsets[table] - 1, -1):
            for b in range(offsets[table + 1] - 1, offsets[table] - 1, -1):
                one, other = slots[a], slots[b]
                most = one.leave - other.leave if other.leave < np.inf else -np.inf
                if a != b and other.step < np.inf:
                    later = lead[slots[one.next].row + other.next]
                    most = max(most, one.step - other.step + later)
                lead[one.row + b] = 0.0 if a == b else most


def lay_out_tables(tables: Tables, weights: Weights) -> Slots:
    scale = weights.scales[2]
    entry, step, leave = (
        np.where(np.isinf(cost), np.inf, scale * np.nan_to_num(cost, posinf=0))
        for cost in early_payments(tables)
    )
    lengths = np.diff(tables.offsets)
    table, slot = np.repeat(np.arange(len(lengths)), lengths), np.arange(len(step))
    slots = np.empty(len(slot), SLOT)
    slots["step"], slots["leave"] = step, leave
    slots["next"] = np.minimum(slot + 1, tables.offsets[table + 1] - 1)
    slots["row"] = np.cumsum(lengths[table]) - lengths[table] - tables.offsets[table]
    lead = np.zeros((lengths**2).sum(), np.float32)
    _fill_leads(tables.offsets, slots, lead)
    return Slots(slots, lead, entry)


def with_tables(network: Network, old: Tables, new: Tables, weights: Weights) -> Network:
    """A folded network with other duration tables, sharing its states and arcs.

    The arcs still charge the old tables' entry costs, and the difference is paid on leaving.
    """
    slots, lead, entry = lay_out_tables(new, weights)
    owed = entry - weights.scales[2] * early_payments(old).entry
    slots["leave"] += np.repeat(owed, np.diff(new.offsets))
    first_slot = np.zeros(old.offsets[-1], np.uint32)
    first_slot[old.offsets[:-1]] = new.offsets[:-1]
    nodes = network.nodes.copy()
    nodes["slot"] = first_slot[nodes["slot"]]
    return network._replace(nodes=nodes, slots=slots, lead=lead)


def lay_out(
    graph: LabelledFst, weights: Weights, slots: Slots | None = None, posteriors: bool = False
) -> Network:
    """`slots` may be shared by graphs that have the same tables and weights.

    `posteriors` says that the scores will be a network's. It speeds up a folded, on-the-fly graph.
    """
    posteriors = posteriors and graph.folded and isinstance(graph, OnTheFly)
    fst, labels = graph.fst, graph.labels
    slots = slots or lay_out_tables(graph.tables, weights)
    source, emits = sources(fst), fst.ilabel > 0
    weight = fst.weight + weights.insertion_penalty * (fst.olabel > 0)
    weight += np.where(emits, slots.entry[labels.table[fst.ilabel]], 0)
    key = np.where(emits, labels.pdf[fst.ilabel], weight) if posteriors else weight
    order = np.lexsort((key.astype(np.float32), 2 * source.astype(np.int64) + emits))
    label, target, emits = fst.ilabel[order], fst.target[order], emits[order]

    states = np.empty(len(fst.final), STATE)
    states["first"], states["end"] = fst.offsets[:-1], fst.offsets[1:]
    states["emitting"] = fst.offsets[:-1] + np.bincount(source[~emits], minlength=len(states))
    states["level"] = epsilon_levels(fst)
    arcs = np.empty(len(order), ARC)
    arcs["weight"], arcs["pdf"], arcs["to"] = weight[order], labels.pdf[label], target
    nodes = np.empty(0, NODE)
    if graph.folded:
        keys = target[emits].astype(np.int64) * len(labels.pdf) + label[emits]
        keys, arcs["to"][emits] = np.unique(keys, return_inverse=True)
        nodes = np.empty(len(keys), NODE)
        nodes["target"], label = np.divmod(keys, len(labels.pdf))
        nodes["pdf"], nodes["slot"] = labels.pdf[label], graph.tables.offsets[labels.table[label]]
    return Network(
        int(fst.start),
        graph.folded,
        posteriors,
        weights.scales[1],
        states,
        fst.final,
        arcs,
        order.astype(np.int32),
        nodes,
        slots.slots,
        slots.lead,
    )
