"""Dropping the arcs of a raw lattice that only shift a word boundary.

If two paths run from u to w with the same two words, the dearer one is on no word sequence's best
path. An arc stays only if it wins such a contest on each side. This removes most of what
determinisation would, and keeps every arc aligned with its word.
"""

import numpy as np

from hsmm_fst.base.kernels import kernel

_QUANTUM = 2.0**-20  # sums of its multiples are exact, so ties fall the same way everywhere
_ROUNDS = 2


@kernel
def _within_margin(
    source: np.ndarray,
    target: np.ndarray,
    cost: np.ndarray,
    margin: float,
    distance: np.ndarray,
    keep: np.ndarray,
) -> None:
    forward, backward = distance[0], distance[1]
    forward[0] = backward[-1] = 0
    for arc in range(len(source)):
        if keep[arc]:
            forward[target[arc]] = min(forward[target[arc]], forward[source[arc]] + cost[arc])
    for arc in range(len(source) - 1, -1, -1):
        if keep[arc]:
            backward[source[arc]] = min(backward[source[arc]], backward[target[arc]] + cost[arc])
    for arc in range(len(source)):
        through = forward[source[arc]] + cost[arc] + backward[target[arc]]
        keep[arc] = keep[arc] and through < forward[-1] + margin


@kernel
def _contest(
    arcs: np.ndarray,
    first: np.ndarray,
    cost: np.ndarray,
    distance: np.ndarray,
    limit: float,
    best: np.ndarray,
    winner: np.ndarray,
    won: np.ndarray,
) -> None:
    """`arcs` has the rows source, word, target and a number for each (target, word), sorted."""
    source, word, target, ending = arcs[0], arcs[1], arcs[2], arcs[3]
    opened, count = winner[2], 0
    for one in range(len(source)):
        for other in range(first[target[one]], first[target[one] + 1]):
            total, contest = cost[one] + cost[other], ending[other]
            if total < best[contest] and (
                distance[0, source[one]] + total + distance[1, target[other]] < limit
            ):
                if best[contest] == np.inf:
                    opened[count], count = contest, count + 1
                best[contest], winner[0, contest], winner[1, contest] = total, one, other
        if one + 1 == len(source) or source[one + 1] != source[one] or word[one + 1] != word[one]:
            for contest in opened[:count]:
                won[0, winner[0, contest]] = won[1, winner[1, contest]] = True
                best[contest] = np.inf
            count = 0


def undominated_arcs(
    states: int,
    source: np.ndarray,
    target: np.ndarray,
    word: np.ndarray,
    cost: np.ndarray,
    margin: float,
) -> np.ndarray:
    """The numbers of the arcs to keep, sorted by source. Every arc must lead to a higher state."""
    kept = np.lexsort((target, word, source))
    ending = np.unique(target.astype(np.int64) << 32 | word, return_inverse=True)[1]
    arcs = np.array([source, word, target, ending], np.int32)
    cost = np.rint(cost.astype(float) / _QUANTUM) * _QUANTUM
    best, winner = np.full(len(cost), np.inf), np.empty((3, len(cost)), np.int32)
    keep = np.ones(len(kept), np.bool_)
    for rounds_left in range(_ROUNDS, -1, -1):
        distance = np.full((2, states), np.inf)
        _within_margin(source[kept], target[kept], cost[kept], margin, distance, keep)
        kept = kept[keep]
        if rounds_left:
            left, won = arcs.take(kept, axis=1), np.zeros((2, len(kept)), np.bool_)
            first = np.searchsorted(left[0], np.arange(states + 1))
            _contest(left, first, cost[kept], distance, distance[0, -1] + margin, best, winner, won)
            keep = (won[0] | (left[2] == states - 1)) & (won[1] | (left[0] == 0))
    return kept
