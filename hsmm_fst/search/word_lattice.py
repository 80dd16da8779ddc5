"""From the trace of a search to a lattice with one arc per word or pause."""

from typing import Any, NamedTuple

import numpy as np

from hsmm_fst.base.kernels import compiled, inline, kernel
from hsmm_fst.base.weights import Weights
from hsmm_fst.formats.lattice import ACOUSTIC, DURATION, GRAPH, Lattice
from hsmm_fst.graph.labels import PAUSE_END, WORD_END, LabelledFst
from hsmm_fst.search import trace
from hsmm_fst.search.thinning import thinned

# A way to reach a record from the lattice vertex `start`, `excess` dearer than the best way.
# Its last step is `record`, and `parent` is the way to the step before. Determinisation can put
# a word's label on the end of the word before, so up to two words wait for their ends.
_WAY = np.dtype(
    [(name, "i4") for name in ("start", "word", "next_word", "ends", "record", "parent")]
    + [("excess", "f4")]
)
_ARC = np.dtype([(name, "i4") for name in ("source", "target", "word", "way")] + [("excess", "f4")])
# Words end before the step `record`, and `word` is waiting. `sibling` shares the same history.
_VERTEX = np.dtype([("record", "i4"), ("word", "i4"), ("sibling", "i4")])


class _Steps(NamedTuple):
    """For each record, what its arc carries; zeros for merges and final weights."""

    label: np.ndarray
    word: np.ndarray
    boundary: np.ndarray
    weight: np.ndarray


@inline
def _put(ways: np.ndarray, begin: int, end: int, latest: np.ndarray) -> int:
    """Keep ways[end] unless ways[begin:end] has its like; then keep the cheaper."""
    new = ways[end]
    if begin <= latest[new.start] < end:
        for i in range(latest[new.start], begin - 1, -1):
            old = ways[i]
            same = old.start == new.start and old.word == new.word
            if same and old.next_word == new.next_word and old.ends == new.ends:
                if new.excess < old.excess:
                    ways[i] = new
                return end
    latest[new.start] = end
    return end + 1


@inline
def _close(arcs: np.ndarray, at: int, target: int, way: Any, index: int) -> int:
    arc = arcs[at]
    arc.source, arc.target, arc.way, arc.excess = way.start, target, index, way.excess
    arc.word = 0 if way.ends == PAUSE_END else way.word
    return at + 1


@kernel
def _find_arcs(
    records: np.ndarray,
    excess: np.ndarray,
    margin: float,
    steps: _Steps,
    marked: bool,
    ways: np.ndarray,
    arcs: np.ndarray,
    vertices: np.ndarray,
    scratch: np.ndarray,
) -> tuple[int, int]:
    """Return the numbers of arcs and vertices, or (-1, -1) if the arrays are too small.

    Where the graph has no `marked` word ends, a word lasts until the label of the next.
    """
    first_way, vertex_after, latest = scratch[0], scratch[1], scratch[2]
    way = ways[0]
    way.start = way.word = way.next_word = way.ends = way.record = way.excess = 0
    way.parent = vertices[0].record = -1
    first_way[0], first_way[1], end, arc_count, vertex_count = 0, 1, 1, 0, 1
    for r in range(1, len(records)):
        record, begin = records[r], end
        sides = (np.int64(record.previous), ~record.arc if record.arc < 0 else record.previous)
        room = 2 + first_way[sides[0] + 1] - first_way[sides[0]]
        room += first_way[sides[1] + 1] - first_way[sides[1]]
        if max(end, arc_count, vertex_count) + 2 * room > len(ways):
            return -1, -1
        known = vertex_count  # vertices from here on are new, and need their arcs
        for side in range(2 if record.arc < 0 else 1):
            for i in range(first_way[sides[side]], first_way[sides[side] + 1]):
                ways[end] = ways[i]
                way = ways[end]
                way.excess += record.cost if side else 0
                if not way.excess + excess[r] < margin:
                    continue
                if record.arc >= 0:
                    way.record, way.parent = r, i if way.record > 0 else -1
                    if way.ends if marked else way.word and steps.word[r]:
                        waiting = way.word if way.ends == PAUSE_END else way.next_word
                        vertex = vertex_after[record.previous]
                        while vertex > 0 and not (
                            vertices[vertex].word == waiting
                            and records[vertices[vertex].record].frame == record.frame
                        ):
                            vertex = vertices[vertex].sibling
                        if vertex == 0:
                            vertex, vertex_count = vertex_count, vertex_count + 1
                            new = vertices[vertex]
                            new.record, new.word = r, waiting
                            new.sibling = vertex_after[record.previous]
                            vertex_after[record.previous] = vertex
                        if vertex >= known:
                            for j in range(first_way[sides[0]], first_way[sides[0] + 1]):
                                if _joins(ways[j], waiting, marked):
                                    arc_count = _close(arcs, arc_count, vertex, ways[j], j)
                            known = vertex_count
                        way.start, way.word, way.next_word = vertex, waiting, 0
                        way.parent, way.excess = -1, 0
                    if way.word == 0:
                        way.word = steps.word[r]
                    elif steps.word[r]:
                        way.next_word = steps.word[r]
                    way.ends = steps.boundary[r] if steps.boundary[r] >= WORD_END else 0
                end = _put(ways, begin, end, latest)
        first_way[r + 1] = end
    for i in range(first_way[len(records) - 1], end):
        arc_count = _close(arcs, arc_count, vertex_count, ways[i], i)
    return arc_count, vertex_count + 1


@inline
def _joins(way: Any, waiting: int, marked: bool) -> bool:
    """Whether a way ends its word or pause here, with `waiting` next."""
    if not marked:
        return way.word != 0
    return way.ends != 0 and waiting == (way.word if way.ends == PAUSE_END else way.next_word)


@compiled
def _walk(ways: np.ndarray, last_ways: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The step records of each arc in order of time, and where each arc's steps begin."""
    offsets = np.zeros(len(last_ways) + 1, np.int64)
    for arc, way in enumerate(last_ways):
        offsets[arc + 1] = offsets[arc]
        while way >= 0:
            offsets[arc + 1] += 1
            way = ways[way].parent
    steps = np.empty(offsets[-1], np.int32)
    for arc, way in enumerate(last_ways):
        for at in range(offsets[arc + 1] - 1, offsets[arc] - 1, -1):
            steps[at], way = ways[way].record, ways[way].parent
    return steps, offsets


def _describe(records: np.ndarray, graph: LabelledFst, original: np.ndarray) -> _Steps:
    fst, arc = graph.fst, records["arc"]
    real, final = (arc >= 0) & (arc < len(original)), arc >= len(original)
    real[trace.ROOT] = False
    label, word, weight = (np.zeros(len(arc), kind) for kind in (np.int32, np.int32, float))
    taken = original[arc[real]]
    label[real], word[real], weight[real] = fst.ilabel[taken], fst.olabel[taken], fst.weight[taken]
    state = arc[final] - len(original)
    weight[final] = np.where(state < len(fst.final), fst.final.take(state, mode="clip"), 0)
    return _Steps(label, word, graph.labels.boundary[label], weight)


def word_lattice(
    records: np.ndarray,
    bases: np.ndarray,
    cost: float,
    margin: float,
    graph: LabelledFst,
    original: np.ndarray,
    weights: Weights,
) -> Lattice:
    """Every word sequence within `margin` of the best path, whose `cost` ends `records`."""
    excess = np.full(len(records), np.inf, np.float32)
    excess[-1] = 0
    trace.mark(records, excess, margin)
    records = records[: trace.compact(records, excess, margin, np.empty(len(records), np.int32))]
    steps, marked = _describe(records, graph, original), graph.labels.boundary.max() >= WORD_END
    size, arc_count = 2 * len(records) + 16, -1
    while arc_count < 0:
        size *= 4
        ways, arcs, vertices = (np.empty(size, kind) for kind in (_WAY, _ARC, _VERTEX))
        scratch = np.zeros((3, size), np.int32)
        arc_count, states = _find_arcs(
            records, excess, margin, steps, marked, ways, arcs, vertices, scratch
        )
    arcs = arcs[:arc_count][np.argsort(arcs["source"][:arc_count], kind="stable")]
    arcs = arcs[
        thinned(states, arcs["source"], arcs["target"], arcs["word"], arcs["excess"], margin)
    ]

    at = records[vertices["record"][1 : states - 1]]
    time = np.concatenate([[0], at["frame"], [len(bases) - 1]])
    potential = np.concatenate([[0], bases[at["frame"]] + at["cost"], [cost]])
    taken, offsets = _walk(ways, arcs["way"])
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
