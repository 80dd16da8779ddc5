"""What one pass forward and one pass backward tell: times, pruning and posteriors."""

import math
from typing import NamedTuple

import numpy as np

from hsmm_fst.base.errors import InputError
from hsmm_fst.base.kernels import compiled
from hsmm_fst.base.weights import Weights
from hsmm_fst.formats.lattice import Lattice
from hsmm_fst.formats.lattice_graph import take_arcs, tidied
from hsmm_fst.lattice.paths import NO_PATH, arc_costs, best_path

_ROUNDING = 1e-6  # so that a beam of 0 keeps the best path


class WordTiming(NamedTuple):
    word: int
    start: int  # frames
    end: int
    confidence: float


@compiled
def _sweep(
    states: int, origin: int, tail: np.ndarray, head: np.ndarray, cost: np.ndarray, summed: bool
) -> np.ndarray:
    """total[head[a]] ⊕= total[tail[a]] + cost[a], in order; ⊕ is min or adds probabilities."""
    total = np.full(states, np.inf)
    total[origin] = 0
    for arc in range(len(cost)):
        old, new = total[head[arc]], total[tail[arc]] + cost[arc]
        low, high = min(old, new), max(old, new)
        total[head[arc]] = (
            low - math.log1p(math.exp(low - high)) if summed and high < np.inf else low
        )
    return total


def forward(lattice: Lattice, cost: np.ndarray, summed: bool = False) -> np.ndarray:
    """The cost from the start to each state: of the best path, or of all paths if `summed`."""
    return _sweep(lattice.states, 0, lattice.source, lattice.target, cost, summed)


def backward(lattice: Lattice, cost: np.ndarray, summed: bool = False) -> np.ndarray:
    """The cost from each state to the end."""
    tail, head, cost = (column[::-1].copy() for column in (lattice.target, lattice.source, cost))
    return _sweep(lattice.states, lattice.states - 1, tail, head, cost, summed)


def state_frames(lattice: Lattice) -> np.ndarray:
    """The number of frames before each state."""
    frames = -forward(lattice, -np.diff(lattice.offsets).astype(float))
    return frames.clip(min=0).astype(np.int64)


def excess_costs(lattice: Lattice, weights: Weights, summed: bool = False) -> np.ndarray:
    """How much more the paths through each arc cost than the paths of the whole lattice."""
    cost = arc_costs(lattice, weights)
    before, after = forward(lattice, cost, summed), backward(lattice, cost, summed)
    return before[lattice.source] + cost + after[lattice.target] - after[0]


def arc_posteriors(lattice: Lattice, weights: Weights) -> np.ndarray:
    return np.exp(-excess_costs(lattice, weights, summed=True).clip(min=0))


def prune(lattice: Lattice, weights: Weights, beam: float) -> Lattice:
    """Keep the arcs on paths that cost at most `beam` more than the best."""
    kept = np.flatnonzero(excess_costs(lattice, weights) <= beam + _ROUNDING)
    pruned = tidied(take_arcs(lattice, kept), 0, lattice.states - 1)
    if pruned is None:
        raise InputError(NO_PATH)
    return pruned


def timed_words(lattice: Lattice, weights: Weights) -> list[WordTiming]:
    """The words of the best path, with confidences.

    A word's confidence is the greatest posterior, at any of its frames, that this word is being
    said. Arcs that differ only in their times or their histories thus count together.
    """
    posterior, start = arc_posteriors(lattice, weights), state_frames(lattice)[lattice.source]
    lengths = np.diff(lattice.offsets)
    end = start + lengths.clip(min=1)
    path, words = best_path(lattice, weights).arcs, []
    # With arcs in the order of their words and starts, those that can overlap one are a short run.
    offset, order = lattice.word.astype(np.int64) << 32, np.lexsort((start, lattice.word))
    starts, reach = (offset + start)[order], np.maximum.accumulate((offset + end)[order])
    for arc in path[lattice.word[path] != 0]:
        first, last = int(start[arc]), int(end[arc])
        low, high = reach.searchsorted(offset[arc] + first), starts.searchsorted(offset[arc] + last)
        alike = order[low:high]
        rise, fall = (
            np.bincount(edge[alike].clip(first, last) - first, posterior[alike], last - first + 1)
            for edge in (start, end)
        )
        confidence = float(np.cumsum(rise - fall).max().clip(0, 1))
        words.append(
            WordTiming(int(lattice.word[arc]), first, first + int(lengths[arc]), confidence)
        )
    return words
