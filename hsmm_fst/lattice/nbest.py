"""The best distinct word sequences of a lattice.

The search is best-first over word prefixes, which determinises only the part of the lattice that
it visits. Costs to the end are exact, so every prefix taken from the queue yields a sequence.
"""

import heapq
from itertools import count
from typing import NamedTuple

import numpy as np

from hsmm_fst.base.kernels import compiled
from hsmm_fst.base.weights import Weights
from hsmm_fst.formats.lattice import Lattice
from hsmm_fst.lattice.paths import Path, arc_costs, first_arcs, path_along
from hsmm_fst.lattice.sweeps import backward

_END = 0  # among the choices after a prefix, stands for ending the sentence


class _Graph(NamedTuple):
    first: np.ndarray  # (states + 1,)
    target: np.ndarray  # (arcs,)
    word: np.ndarray  # (arcs,) renumbered densely; 0 stays 0
    cost: np.ndarray  # (arcs,)
    rest: np.ndarray  # (states,) the best cost to the end
    words: int


class _Prefix(NamedTuple):
    parent: "_Prefix | None"
    states: np.ndarray  # those reached by saying the prefix, in order
    costs: np.ndarray  # the best cost of reaching each
    arcs: np.ndarray  # the last arc of that best way
    choices: np.ndarray  # the words that can follow, best first
    totals: np.ndarray  # the cost of the best whole path with each choice


def nbest(lattice: Lattice, weights: Weights, n: int) -> list[Path]:
    """The best path of each of the `n` best word sequences, best first."""
    cost = arc_costs(lattice, weights)
    words, dense = np.unique(np.append(lattice.word, 0), return_inverse=True)
    rest = backward(lattice, cost)
    graph = _Graph(first_arcs(lattice), lattice.target, dense[:-1], cost, rest, len(words))
    scratch = np.full(lattice.states, np.inf), np.full(lattice.states, -1)

    def extended(parent: _Prefix | None, word: int) -> _Prefix:
        before = (parent.states, parent.costs) if parent else (np.empty(0, np.int64), np.empty(0))
        states, costs, arcs, totals = _advance(graph, *before, word, *scratch)
        choices = np.flatnonzero(totals < np.inf)
        choices = choices[np.argsort(totals[choices], kind="stable")]
        return _Prefix(parent, states, costs, arcs, choices, totals[choices])

    paths: list[Path] = []
    age = count()
    queue = [(0.0, next(age), extended(None, 0), 0)] if np.isfinite(rest[0]) else []
    while queue and len(paths) < n:
        _, _, prefix, rank = heapq.heappop(queue)
        while True:  # straight to the end, so that ties cannot widen the search
            if rank + 1 < len(prefix.choices):
                heapq.heappush(queue, (prefix.totals[rank + 1], next(age), prefix, rank + 1))
            if prefix.choices[rank] == _END:
                break
            prefix, rank = extended(prefix, int(prefix.choices[rank])), 0
        paths.append(path_along(lattice, _trace(lattice, prefix), weights))
    return paths


def _trace(lattice: Lattice, prefix: _Prefix) -> np.ndarray:
    arcs, state = [], lattice.states - 1
    while state:
        arcs.append(prefix.arcs[prefix.states.searchsorted(state)])
        state = lattice.source[arcs[-1]]
        if lattice.word[arcs[-1]] and prefix.parent:
            prefix = prefix.parent
    return np.array(arcs[::-1], np.int64)


@compiled
def _advance(
    graph: _Graph,
    states: np.ndarray,
    costs: np.ndarray,
    word: int,
    best: np.ndarray,
    via: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """From `states` take the arcs that say `word`, and then any silent arcs. Word 0 starts afresh.

    Returns the states reached, their costs and last arcs, and the best total for each next word.
    `best` and `via` are scratch space with a place per state; `best` comes and goes full of inf.
    """
    low, high = len(best), 0
    if word == 0:
        low, best[0] = 0, 0.0
    for i in range(len(states)):
        for arc in range(graph.first[states[i]], graph.first[states[i] + 1]):
            target, cost = graph.target[arc], costs[i] + graph.cost[arc]
            if graph.word[arc] == word and cost < best[target]:
                best[target], via[target] = cost, arc
                low, high = min(low, target), max(high, target)
    totals, state, reached = np.full(graph.words, np.inf), low, 0
    while state <= high:
        if best[state] < np.inf:
            reached += 1
            for arc in range(graph.first[state], graph.first[state + 1]):
                target, cost = graph.target[arc], best[state] + graph.cost[arc]
                if graph.word[arc]:
                    totals[graph.word[arc]] = min(
                        totals[graph.word[arc]], cost + graph.rest[target]
                    )
                elif cost < best[target]:
                    best[target], via[target], high = cost, arc, max(high, target)
        state += 1
    totals[_END] = best[-1]
    states, costs, arcs = (
        np.empty(reached, np.int64),
        np.empty(reached),
        np.empty(reached, np.int64),
    )
    for state in range(high, low - 1, -1):
        if best[state] < np.inf:
            reached -= 1
            states[reached], costs[reached], arcs[reached] = state, best[state], via[state]
            best[state] = np.inf
    return states, costs, arcs, totals
