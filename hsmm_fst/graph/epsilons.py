"""The order in which a search must follow epsilon arcs."""

import numpy as np

from hsmm_fst.base.errors import require
from hsmm_fst.base.kernels import kernel
from hsmm_fst.graph.arrays import FstArrays

CYCLE = "the graph has a cycle of epsilon arcs; remove them with `fstrmepsilon`"


@kernel
def _sort(offsets: np.ndarray, target: np.ndarray, silent: np.ndarray, work: np.ndarray) -> int:
    """Visit each state after all with an epsilon arc to it; return how many can be visited."""
    level, waiting, queue, end = work[0], work[1], work[2], 0
    for arc in range(len(target)):
        waiting[target[arc]] += silent[arc]
    for state in range(len(level)):
        if waiting[state] == 0:
            queue[end], end = state, end + 1
    for place in range(len(level)):
        if place == end:
            break
        state = queue[place]
        for arc in range(offsets[state], offsets[state + 1]):
            if silent[arc]:
                to = target[arc]
                level[to], waiting[to] = max(level[to], level[state] + 1), waiting[to] - 1
                if waiting[to] == 0:
                    queue[end], end = to, end + 1
    return end


def _levels(fst: FstArrays) -> tuple[np.ndarray, bool]:
    work = np.zeros((3, len(fst.final)), np.int32)
    visited = _sort(fst.offsets, fst.target, fst.ilabel == 0, work)
    return work[0].copy(), visited < len(fst.final)


def has_epsilon_cycle(fst: FstArrays) -> bool:
    return _levels(fst)[1]


def epsilon_levels(fst: FstArrays) -> np.ndarray:
    """The length of the longest path of input epsilons into each state."""
    level, cyclic = _levels(fst)
    require(not cyclic, CYCLE)
    return level
