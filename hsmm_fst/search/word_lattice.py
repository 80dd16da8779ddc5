"""From the trace of a search to a lattice with one arc per word or pause."""

from typing import Any, NamedTuple

import numpy as np

from hsmm_fst.base.errors import require
from hsmm_fst.base.kernels import compiled, inline, inner, kernel
from hsmm_fst.base.weights import Weights
from hsmm_fst.formats.lattice import ACOUSTIC, DURATION, GRAPH, Lattice
from hsmm_fst.graph.labels import PAUSE_END, WORD_END, LabelledFst
from hsmm_fst.search.lattice_pruning import undominated_arcs

# A partial path to a record from the lattice vertex `start`, `excess` dearer than the best path.
# Its last step is `record`, and `parent` is the path to the step before. Determinisation can put
# a word's label on the end of the word before, so up to two words wait for their ends.
_PATH = np.dtype(
    [(name, "i4") for name in ("start", "word", "next_word", "ends", "record", "parent")]
    + [("excess", "f4")]
)
_ARC = np.dtype(
    [(name, "i4") for name in ("source", "target", "word", "path")] + [("excess", "f4")]
)
# Words end before the step `record`, and `word` is waiting. `sibling` shares the same history.
_VERTEX = np.dtype([("record", "i4"), ("word", "i4"), ("sibling", "i4")])
_MOST_PATHS = 2**31


class Steps(NamedTuple):
    """For each record, what its arc carries; zeros for merges and final weights."""

    label: np.ndarray
    word: np.ndarray
    boundary: np.ndarray
    weight: np.ndarray


class _Work(NamedTuple):
    """All but `counts` have the same length."""

    paths: np.ndarray
    arcs: np.ndarray
    vertices: np.ndarray
    first_path: np.ndarray  # record r has the paths first_path[r]:first_path[r + 1]
    vertex_after: np.ndarray  # the newest vertex that follows each record, or 0
    latest: np.ndarray  # the newest path from each vertex
    counts: np.ndarray  # of arcs and of vertices


@inline
def _put(paths: np.ndarray, begin: int, end: int, latest: np.ndarray) -> int:
    """Keep paths[end] unless paths[begin:end] has its like; then keep the cheaper."""
    new = paths[end]
    if begin <= latest[new.start] < end:
        for i in range(latest[new.start], begin - 1, -1):
            old = paths[i]
            same = old.start == new.start and old.word == new.word
            if same and old.next_word == new.next_word and old.ends == new.ends:
                if new.excess < old.excess:
                    paths[i] = new
                return end
    latest[new.start] = end
    return end + 1


@inline
def _close(work: _Work, index: int, target: int) -> None:
    """Make an arc of a path."""
    path, arc = work.paths[index], work.arcs[work.counts[0]]
    arc.source, arc.target, arc.path, arc.excess = path.start, target, index, path.excess
    arc.word = 0 if path.ends == PAUSE_END else path.word
    work.counts[0] += 1


@inline
def _waiting(path: Any) -> int:
    """The word whose label is already seen when this path's word or pause ends."""
    return path.word if path.ends == PAUSE_END else path.next_word


@inner
def _vertex(work: _Work, records: np.ndarray, r: int, waiting: int, marked: bool) -> int:
    """The vertex before step r. If it is new, every path that ends there becomes an arc to it."""
    previous, vertices = records[r].previous, work.vertices
    vertex = work.vertex_after[previous]
    while vertex > 0:
        known = vertices[vertex]
        if known.word == waiting and records[known.record].frame == records[r].frame:
            return vertex
        vertex = known.sibling
    vertex, work.counts[1] = work.counts[1], work.counts[1] + 1
    new = vertices[vertex]
    new.record, new.word, new.sibling = r, waiting, work.vertex_after[previous]
    work.vertex_after[previous] = vertex
    for index in range(work.first_path[previous], work.first_path[previous + 1]):
        path = work.paths[index]
        if (path.ends != 0 and _waiting(path) == waiting) if marked else path.word != 0:
            _close(work, index, vertex)
    return vertex


@inline
def _take_step(
    work: _Work, records: np.ndarray, steps: Steps, marked: bool, path: Any, r: int, parent: int
) -> None:
    """Extend `path`, a copy of the path `parent`, by step r. After a word's end it starts anew."""
    path.record, path.parent = r, parent if path.record > 0 else -1
    if path.ends if marked else path.word and steps.word[r]:
        waiting = _waiting(path)
        path.start = _vertex(work, records, r, waiting, marked)
        path.word, path.next_word, path.parent, path.excess = waiting, 0, -1, 0
    if path.word == 0:
        path.word = steps.word[r]
    elif steps.word[r]:
        path.next_word = steps.word[r]
    path.ends = steps.boundary[r] if steps.boundary[r] >= WORD_END else 0


@kernel
def _find_arcs(
    work: _Work, records: np.ndarray, excess: np.ndarray, margin: float, steps: Steps, marked: bool
) -> bool:
    """Pass the paths on from record to record. Return False if the arrays are too small.

    Where the graph has no `marked` word ends, a word lasts until the label of the next.
    """
    paths, first_path, path = work.paths, work.first_path, work.paths[0]
    path.start = path.word = path.next_word = path.ends = path.record = path.excess = 0
    path.parent = work.vertices[0].record = -1
    first_path[1] = work.counts[1] = end = 1
    for r in range(1, len(records)):
        record, begin = records[r], end
        sides = (np.int64(record.previous), ~record.arc if record.arc < 0 else record.previous)
        room = 2 + first_path[sides[0] + 1] - first_path[sides[0]]
        room += first_path[sides[1] + 1] - first_path[sides[1]]
        if max(end, work.counts[0], work.counts[1]) + 2 * room > len(paths):
            return False
        for side in range(2 if record.arc < 0 else 1):
            for i in range(first_path[sides[side]], first_path[sides[side] + 1]):
                paths[end] = paths[i]
                path = paths[end]
                path.excess += record.cost if side else 0
                if path.excess + excess[r] < margin:
                    if record.arc >= 0:
                        _take_step(work, records, steps, marked, path, r, i)
                    end = _put(paths, begin, end, work.latest)
        first_path[r + 1] = end
    if work.counts[0] + end - first_path[len(records) - 1] > len(paths):
        return False
    for i in range(first_path[len(records) - 1], end):
        _close(work, i, work.counts[1])
    work.counts[1] += 1
    return True


def _word_arcs(
    records: np.ndarray, excess: np.ndarray, margin: float, steps: Steps, marked: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The paths, the arcs worth keeping in order of their sources, and the vertices."""
    size = 2 * len(records) + 16
    while True:
        size *= 4
        require(size < _MOST_PATHS, "the lattice is too large; narrow the lattice beam")
        paths, arcs, vertices = (np.empty(size, kind) for kind in (_PATH, _ARC, _VERTEX))
        first_path, vertex_after, latest = np.zeros((3, size), np.int32)
        work = _Work(paths, arcs, vertices, first_path, vertex_after, latest, np.zeros(2, np.int64))
        if _find_arcs(work, records, excess, margin, steps, marked):
            break
    arcs, states = arcs[: work.counts[0]], work.counts[1]
    arcs = arcs[np.argsort(arcs["source"], kind="stable")]
    kept = undominated_arcs(
        states, arcs["source"], arcs["target"], arcs["word"], arcs["excess"], margin
    )
    return paths, arcs[kept], vertices[:states]


@compiled
def _walk(paths: np.ndarray, last_paths: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The step records of each arc in order of time, and where each arc's steps begin."""
    offsets = np.zeros(len(last_paths) + 1, np.int64)
    for arc, path in enumerate(last_paths):
        offsets[arc + 1] = offsets[arc]
        while path >= 0:
            offsets[arc + 1] += 1
            path = paths[path].parent
    steps = np.empty(offsets[-1], np.int32)
    for arc, path in enumerate(last_paths):
        for at in range(offsets[arc + 1] - 1, offsets[arc] - 1, -1):
            steps[at], path = paths[path].record, paths[path].parent
    return steps, offsets


def word_lattice(
    records: np.ndarray,
    excess: np.ndarray,
    steps: Steps,
    bases: np.ndarray,
    cost: float,
    margin: float,
    graph: LabelledFst,
    weights: Weights,
) -> Lattice:
    """Every word sequence within `margin` of the best path, whose `cost` ends `records`."""
    marked = graph.labels.boundary.max() >= WORD_END
    paths, arcs, vertices = _word_arcs(records, excess, margin, steps, marked)
    at = records[vertices["record"][1:-1]]
    time = np.concatenate([[0], at["frame"], [len(bases) - 1]])
    potential = np.concatenate([[0], bases[at["frame"]] + at["cost"], [cost]])
    taken, offsets = _walk(paths, arcs["path"])
    begins = records["frame"][taken]
    lasts = np.append(begins[1:], 0) - begins
    lasts[offsets[1:] - 1] = time[arcs["target"]] - begins[offsets[1:] - 1]
    label = steps.label[taken]
    duration = -graph.tables.log_probability(graph.labels.table[label], np.maximum(lasts, 1))
    duration[(label == 0) | np.isinf(duration)] = 0  # a partial path may stop inside a state

    def per_arc(values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(values, offsets[:-1])

    costs = np.empty((len(arcs), 3))
    costs[:, GRAPH], costs[:, DURATION] = per_arc(steps.weight[taken]), per_arc(duration)
    rest = potential[arcs["target"]] + arcs["excess"] - potential[arcs["source"]] - costs[:, GRAPH]
    rest -= weights.insertion_penalty * per_arc(np.sign(steps.word[taken]))
    costs[:, ACOUSTIC] = (rest - weights.scales[DURATION] * costs[:, DURATION]) * weights.lm_weight
    used, ends = np.unique([arcs["source"], arcs["target"]], return_inverse=True)
    source, target = ends.reshape(2, -1).astype(np.int32)
    frames = np.concatenate([[0], np.cumsum(per_arc(lasts), dtype=np.int64)])
    word = arcs["word"].copy()
    return Lattice(len(used), source, target, word, costs, frames, np.repeat(label, lasts))
