"""Bringing any acyclic graph into the form that `Lattice` promises."""

from dataclasses import replace

import numpy as np

from hsmm_fst.base.errors import require
from hsmm_fst.base.kernels import compiled
from hsmm_fst.formats.lattice import Lattice


def take_arcs(graph: Lattice, arcs: np.ndarray) -> Lattice:
    """The given arcs, in the given order and with their labels, between the same states."""
    lengths = np.diff(graph.offsets)[arcs]
    offsets = np.concatenate([[0], np.cumsum(lengths)])
    frames = np.repeat(graph.offsets[arcs] - offsets[:-1], lengths) + np.arange(offsets[-1])
    columns = (column[arcs] for column in (graph.source, graph.target, graph.word, graph.costs))
    source, target, word, costs = columns
    return Lattice(graph.states, source, target, word, costs, offsets, graph.labels[frames])


def tidied(graph: Lattice, start: int, end: int) -> Lattice | None:
    """Sort states and arcs, and drop those on no path from `start` to `end`. None if all go.

    `graph` has the fields of a lattice in any order. A lattice in order stays in its order.
    """
    arcs = np.argsort(graph.source, kind="stable")
    arcs = arcs[np.isfinite(graph.costs).all(axis=1)[arcs]]
    source, target = graph.source[arcs], graph.target[arcs]
    first = np.searchsorted(source, np.arange(graph.states + 1))
    order = np.arange(graph.states) if (source < target).all() else _sorted_states(first, target)
    require(len(order) == graph.states, "it has a cycle, and so is not a lattice")
    order = order[_on_a_path(order, first, target, start, end)[order]]
    if len(order) < 2:
        return None
    number = np.full(graph.states, -1, np.int32)
    number[order] = np.arange(len(order))
    arcs = arcs[(number[source] >= 0) & (number[target] >= 0)]
    kept = take_arcs(graph, arcs[np.argsort(number[graph.source[arcs]], kind="stable")])
    return replace(kept, states=len(order), source=number[kept.source], target=number[kept.target])


@compiled
def _sorted_states(first: np.ndarray, target: np.ndarray) -> np.ndarray:
    """A topological order. States on a cycle or after one are left out."""
    waiting, order = np.zeros(len(first) - 1, np.int64), np.empty(len(first) - 1, np.int64)
    for state in target:
        waiting[state] += 1
    done = ready = 0
    for state in range(len(order)):
        if waiting[state] == 0:
            order[ready], ready = state, ready + 1
    while done < ready:
        for arc in range(first[order[done]], first[order[done] + 1]):
            waiting[target[arc]] -= 1
            if waiting[target[arc]] == 0:
                order[ready], ready = target[arc], ready + 1
        done += 1
    return order[:ready]


@compiled
def _on_a_path(
    order: np.ndarray, first: np.ndarray, target: np.ndarray, start: int, end: int
) -> np.ndarray:
    reached, useful = np.zeros(len(order), np.bool_), np.zeros(len(order), np.bool_)
    reached[start] = True
    for state in order:
        for arc in range(first[state], first[state + 1]):
            reached[target[arc]] |= reached[state]
    useful[end] = reached[end]
    for state in order[::-1]:
        for arc in range(first[state], first[state + 1]):
            useful[state] |= reached[state] and useful[target[arc]]
    return useful


def joined_chains(lattice: Lattice, continues: np.ndarray) -> Lattice:
    """Join each arc marked in `continues` to the arc before it, unless paths meet or part there."""
    single = np.bincount(lattice.source, minlength=lattice.states) == 1
    single &= np.bincount(lattice.target, minlength=lattice.states) == 1
    joins = continues & single[lattice.source]
    arcs, entry = np.arange(len(joins)), np.zeros(lattice.states, np.int64)
    entry[lattice.target] = arcs
    head = np.where(joins, entry[lattice.source], arcs)
    while joins[head].any():  # each round doubles the distance covered
        head = head[head]
    chains = take_arcs(lattice, np.argsort(head, kind="stable"))
    bounds = np.append(np.searchsorted(np.sort(head), arcs[~joins]), len(arcs))
    number = np.cumsum(np.bincount(lattice.source[joins], minlength=lattice.states) == 0) - 1
    return Lattice(
        int(number[-1]) + 1,
        number[chains.source[bounds[:-1]]].astype(np.int32),
        number[chains.target[bounds[1:] - 1]].astype(np.int32),
        chains.word[bounds[:-1]],
        np.add.reduceat(chains.costs, bounds[:-1]),
        chains.offsets[bounds],
        chains.labels,
    )


def split_arcs(lattice: Lattice) -> tuple[Lattice, np.ndarray]:
    """A lattice with at most one label on an arc, and which of its arcs continue another.

    A word and its costs stay on the first arc of their chain.
    """
    lengths = np.diff(lattice.offsets)
    pieces = lengths.clip(min=1)
    arc = np.repeat(np.arange(len(pieces)), pieces)
    continues = np.append(False, arc[1:] == arc[:-1])
    # A chain's inner states are numbered right after its source, which keeps the order.
    inner = np.bincount(lattice.source[arc[continues]], minlength=lattice.states)
    number = np.arange(lattice.states) + np.cumsum(inner) - inner
    source = np.where(
        continues, lattice.source[arc] + np.cumsum(continues), number[lattice.source[arc]]
    )
    target = np.where(
        np.append(continues[1:], False), np.roll(source, -1), number[lattice.target[arc]]
    )
    chains = Lattice(
        int(number[-1]) + 1,
        source.astype(np.int32),
        target.astype(np.int32),
        lattice.word[arc] * ~continues,
        lattice.costs[arc] * ~continues[:, None],
        np.append(0, np.cumsum(lengths[arc] > 0)),
        lattice.labels,
    )
    order = np.argsort(source, kind="stable")
    return take_arcs(chains, order), continues[order]
