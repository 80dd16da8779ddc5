"""The best path through a lattice, under one setting of the weights or under many."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hsmm_fst.base.errors import require
from hsmm_fst.base.kernels import compiled
from hsmm_fst.base.weights import Weights
from hsmm_fst.formats.lattice import Lattice

_LANES = 64  # settings searched side by side, so that the inner loop is vectorised
NO_PATH = "the lattice has no path from its start to its end"


@dataclass(frozen=True)
class Path:
    """One way through a lattice."""

    arcs: np.ndarray  # indices, from the start to the end
    words: tuple[int, ...]  # without the zeros
    costs: np.ndarray  # (3,) the graph, acoustic and duration costs, unweighted
    total: float  # their weighted sum, with the insertion penalty


def arc_costs(lattice: Lattice, weights: Weights) -> np.ndarray:
    """The weighted cost of each arc."""
    return lattice.costs @ weights.scales + weights.insertion_penalty * (lattice.word != 0)


def first_arcs(lattice: Lattice) -> np.ndarray:
    """State s has the arcs `first[s]:first[s + 1]`."""
    return np.searchsorted(lattice.source, np.arange(lattice.states + 1))


def path_along(lattice: Lattice, arcs: np.ndarray, weights: Weights) -> Path:
    words, costs = _words(lattice, arcs), lattice.costs[arcs].sum(axis=0)
    total = costs @ weights.scales + weights.insertion_penalty * len(words)
    return Path(arcs, words, costs, float(total))


def best_path(lattice: Lattice, weights: Weights) -> Path:
    return path_along(lattice, _best_arcs(lattice, [weights])[0], weights)


def best_words(lattice: Lattice, settings: Sequence[Weights]) -> list[tuple[int, ...]]:
    """The words of the best path under each setting; far faster than one search for each."""
    return [_words(lattice, arcs) for arcs in _best_arcs(lattice, settings)]


def _words(lattice: Lattice, arcs: np.ndarray) -> tuple[int, ...]:
    words = lattice.word[arcs]
    return tuple(words[words != 0].tolist())


def _best_arcs(lattice: Lattice, settings: Sequence[Weights]) -> list[np.ndarray]:
    first, paths = first_arcs(lattice), []
    factors = np.array([(*w.scales[1:], w.insertion_penalty) for w in settings], float)
    for start in range(0, len(settings), _LANES):
        lanes = factors[start : start + _LANES].T.copy()
        rest = _costs_to_end(lattice.costs, lattice.word, lattice.target, first, lanes)
        require(np.isfinite(rest[0]).all(), NO_PATH)
        for lane in range(lanes.shape[1]):
            paths.append(
                _descend(lattice.costs, lattice.word, lattice.target, first, lanes, rest, lane)
            )
    return paths


@compiled
def _costs_to_end(
    costs: np.ndarray, word: np.ndarray, target: np.ndarray, first: np.ndarray, lanes: np.ndarray
) -> np.ndarray:
    """rest[s, k] = min over the arcs a from s of cost_k(a) + rest[target[a], k].

    `lanes` is (3, settings): the acoustic scale, the duration scale and the penalty.
    """
    states, width = len(first) - 1, lanes.shape[1]
    rest, best = np.zeros((states, width)), np.empty(width)
    acoustic_scale, duration_scale, penalty = lanes[0], lanes[1], lanes[2]
    for state in range(states - 2, -1, -1):
        best[:] = np.inf
        for arc in range(first[state], first[state + 1]):
            graph, acoustic, duration = costs[arc, 0], costs[arc, 1], costs[arc, 2]
            spoken, after = (1.0 if word[arc] else 0.0), target[arc]
            for k in range(width):
                cost = graph + acoustic * acoustic_scale[k] + duration * duration_scale[k]
                cost += spoken * penalty[k] + rest[after, k]
                best[k] = cost if cost < best[k] else best[k]
        for k in range(width):
            rest[state, k] = best[k]
    return rest


@compiled
def _descend(
    costs: np.ndarray,
    word: np.ndarray,
    target: np.ndarray,
    first: np.ndarray,
    lanes: np.ndarray,
    rest: np.ndarray,
    k: int,
) -> np.ndarray:
    """From the start, follow the arcs that gave `rest[:, k]` its values."""
    path, length, state = np.empty(len(rest), np.int64), 0, 0
    while state < len(rest) - 1:
        best, chosen = np.inf, first[state]
        for arc in range(first[state], first[state + 1]):
            cost = costs[arc, 0] + costs[arc, 1] * lanes[0, k] + costs[arc, 2] * lanes[1, k]
            cost += (1.0 if word[arc] else 0.0) * lanes[2, k] + rest[target[arc], k]
            if cost < best:
                best, chosen = cost, arc
        path[length] = chosen
        length, state = length + 1, target[chosen]
    return path[:length].copy()
