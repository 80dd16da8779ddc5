"""Moving the boundaries of a path to where context-free states put them.

A state that knows its neighbours can learn a part of their sound, and nothing in training holds
its boundaries in place. So triphones find the path, and the monophones time it.
"""

import numpy as np

from hsmm_fst.alignment.search import StatePath
from hsmm_fst.base.kernels import compiled
from hsmm_fst.model.durations import Tables
from hsmm_fst.model.model import Model
from hsmm_fst.model.phones import NOISE
from hsmm_fst.model.scorer import all_scores
from hsmm_fst.model.trees import Forest

_REACH = 0.05  # seconds by which a boundary may move


def _leaf_states(trees: Forest, leaves: int) -> np.ndarray:
    """For each leaf, the tree that holds it: phone × states + state."""
    root = np.zeros(len(trees.question), np.int64)
    root[trees.roots.ravel()] = np.arange(trees.roots.size)
    for node in np.flatnonzero(trees.question >= 0):
        root[trees.children[node]] = root[node]
    found = np.zeros(leaves, np.int64)
    found[trees.children[trees.question < 0, 0]] = root[trees.question < 0]
    return found


@compiled
def _best_shifts(
    frames: np.ndarray,
    sums: np.ndarray,
    column: np.ndarray,
    table: np.ndarray,
    tables: Tables,
    weight: float,
    reach: int,
) -> np.ndarray:
    """New times for the boundaries `frames`, of which the first and the last stay.

    δ_{i+1}(t) = max_s δ_i(s) + sums[t, column_i] − sums[s, column_i] + weight × log p_i(t − s)
    """
    best = np.full((len(frames), 2 * reach + 1), -np.inf)
    came = np.zeros(best.shape, np.int64)
    best[0, reach] = 0.0
    for i in range(len(table)):
        first = tables.offsets[table[i]]
        size = tables.offsets[table[i] + 1] - first
        for j in range(2 * reach + 1):
            start = frames[i] + j - reach
            for k in range(2 * reach + 1):
                end = frames[i + 1] + k - reach
                if 0 <= start < end < len(sums):
                    log_p = tables.log_p[first + min(end - start, size) - 1]
                    log_p += max(end - start - size, 0) * tables.log_tail[table[i]]
                    total = best[i, j] + sums[end, column[i]] - sums[start, column[i]]
                    if total + weight * log_p > best[i + 1, k]:
                        best[i + 1, k], came[i + 1, k] = total + weight * log_p, j
    moved, k = frames.copy(), reach
    for i in range(len(table), 0, -1):
        moved[i], k = frames[i] + k - reach, came[i, k]
    return moved


class Retiming:
    """Times paths anew, but for the edges of pauses and spoken noise. Threads may share it."""

    def __init__(self, model: Model, duration_weight: float) -> None:
        self._model, self._weight = model.monophone_model(), duration_weight
        self._state = _leaf_states(model.output_trees, len(model.mixtures))

    def __call__(self, path: StatePath, static: np.ndarray, tables: Tables) -> np.ndarray:
        """New values for `path.frames`."""
        frames, model = path.frames.copy(), self._model
        if model is None:  # a model without contexts needs no help
            return frames
        scorer, reach = model.scorer(), round(_REACH / model.features.frame_shift)
        edges = np.flatnonzero(np.diff(path.phone > NOISE, prepend=False, append=False))
        for first, end in edges.reshape(-1, 2):
            start = frames[first]
            scores = all_scores(scorer(model.observations(static, start, frames[end])))
            frames[first : end + 1] = start + _best_shifts(
                frames[first : end + 1] - start,
                np.pad(scores, ((1, 0), (0, 0))).cumsum(axis=0, dtype=float),
                self._state[path.pdf[first:end]],
                path.table[first:end],
                tables,
                self._weight,
                reach,
            )
        return frames
