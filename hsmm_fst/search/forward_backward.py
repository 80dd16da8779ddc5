"""The generalised forward-backward algorithm on a graph whose arcs are HSMM states.

With junctions j, arcs a from s(a) to e(a), and output probabilities b (Oura et al. 2008, 2–16):

    α_t(j) = Σ_{a: e(a)=j} Σ_d α_{t−d}(s(a)) w_a p_a(d) Π_{u=t−d+1…t} b_a(o_u)
    β_t(j) = Σ_{a: s(a)=j} Σ_d w_a p_a(d) Π_{u=t+1…t+d} b_a(o_u) β_{t+d}(e(a))

Each arc carries the terms of its sum over d as a vector, so a frame costs O(D) per active arc.
Occupancy is the running sum of exit minus entry posteriors. Probabilities are float64, scaled
at every frame so that the best arc has mass 1.
"""

import math
from typing import NamedTuple

import numpy as np

from hsmm_fst.base.errors import InputError
from hsmm_fst.base.kernels import inline, kernel
from hsmm_fst.graph.transcript import StateGraph
from hsmm_fst.model.durations import Tables
from hsmm_fst.model.scorer import Scorer, score

WIDEST_BEAM = 600.0  # float64 reaches e^-708
_SMALLEST, _LARGEST = 1e-290, 1e290
_FIRST_CELLS, _MOST_CELLS = 1 << 16, 40_000_000  # up to 1.3 GB
_TOO_LARGE = "aligning it needs over 1.3 GB of memory; cut it into segments, or narrow the beam"
_NO_PATH = "no path through its transcript; check that they match"

# Numba checks a signed index for wrapping around, and makes a float of unsigned plus signed.
_at, _ONE = np.uint64, np.uint64(1)

# One active arc at one frame. `entry` is the mass that enters, before the frame's output.
_CELL = np.dtype([("arc", "u8"), ("output", "f8"), ("entry", "f8"), ("exit", "f8")])
POSTERIOR = np.dtype([("frame", "i4"), ("arc", "i4"), ("weight", "f8")])


class Unalignable(InputError):
    """One utterance has no path, or is too large to search. The others can go on."""


class _Hazards(NamedTuple):
    """Tables with S(d) = Σ_{k≥d} p(k) paid early, so that the beam compares like with like."""

    offsets: np.ndarray
    p: np.ndarray
    tail: np.ndarray
    total: np.ndarray  # S(1)
    stay: np.ndarray  # S(d + 1) / S(d)
    leave: np.ndarray  # p(d) / S(d)


def _hazards(tables: Tables) -> _Hazards:
    p, tail = np.exp(tables.log_p, dtype=float), np.exp(tables.log_tail, dtype=float)
    lengths = np.diff(tables.offsets)
    inside = np.arange(lengths.max() + 1) < lengths[:, None]
    terms = np.zeros(inside.shape)
    terms[inside], terms[:, -1] = p, p[tables.offsets[1:] - 1] * tail / (1 - tail)
    survival = terms[:, ::-1].cumsum(axis=1)[:, ::-1]
    here, later = survival[inside], survival[:, 1:][inside[:, :-1]]
    here[here == 0] = 1.0
    return _Hazards(tables.offsets, p, tail, survival[:, 0].copy(), later / here, p / here)


class _Work(NamedTuple):
    first_arc: np.ndarray  # (junctions + 1,)
    to_go: np.ndarray  # (junctions,) the fewest frames from here to the end
    start: np.ndarray  # (arcs + 1,) where each arc's vector lies in `vectors`
    vectors: np.ndarray
    junction: np.ndarray  # (2, junctions) α or β, for this frame and the next
    mass: np.ndarray  # (arcs,) forward: what stays another frame; backward: occupancy
    excess: np.ndarray  # (arcs,) backward: the last term, weighted by its frames past D
    seen: np.ndarray  # (arcs,) backward: the frame to which the vector belongs
    first_cell: np.ndarray  # (frames + 1,)


@inline
def _prepare(graph: StateGraph, offsets: np.ndarray, hurry: bool, work: _Work) -> None:
    """Lay out `work`, which holds zeros. Without `hurry`, `to_go` stays so."""
    for arc in range(len(graph.source)):
        work.first_arc[graph.source[arc] + 1] += 1
        size = offsets[graph.table[arc] + 1] - offsets[graph.table[arc]]
        work.start[arc + 1] = work.start[arc] + size
    for junction in range(len(work.to_go)):
        work.first_arc[junction + 1] += work.first_arc[junction]
    if hurry:
        for junction in range(len(work.to_go) - 1):
            work.to_go[junction] = len(work.first_cell)
        for arc in range(len(graph.source) - 1, -1, -1):
            source, after = graph.source[arc], work.to_go[graph.target[arc]]
            work.to_go[source] = min(work.to_go[source], after + 1)


def _new_work(graph: StateGraph, lengths: np.ndarray, frames: int) -> _Work:
    arcs, junctions = len(graph.source), int(graph.target.max()) + 1
    return _Work(
        np.zeros(junctions + 1, np.int64),
        np.zeros(junctions, np.int64),
        np.zeros(arcs + 1, np.int64),
        np.zeros(lengths.take(graph.table).sum()),
        np.zeros((2, junctions)),
        np.zeros(arcs),
        np.zeros(arcs),
        np.zeros(arcs, np.int64),
        np.zeros(frames + 1, np.int64),
    )


@inline
def _age(
    hazards: _Hazards, table: int, vectors: np.ndarray, start: int, entry: float, output: float
) -> tuple[float, float]:
    """Move a forward vector on by one frame; return the mass that leaves and the mass that stays.

    Element d holds what stays after d frames, so the last one also feeds itself through the tail.
    """
    at, slot, last = _at(start), _at(hazards.offsets[table]), _at(hazards.offsets[table + _ONE] - 1)
    leaving = staying = 0.0
    arriving = entry * hazards.total[table]
    while slot < last:
        value, arriving = arriving * output, vectors[at]
        value = value if value > _SMALLEST else 0.0
        leaving += value * hazards.leave[slot]
        vectors[at] = value = value * hazards.stay[slot]
        staying, slot, at = staying + value, slot + _ONE, at + _ONE
    value = (arriving + vectors[at]) * output
    value = value if value > _SMALLEST else 0.0
    vectors[at] = value * hazards.stay[slot]
    return leaving + value * hazards.leave[slot], staying + vectors[at]


@kernel
def _forward(
    graph: StateGraph,
    hazards: _Hazards,
    scorer: Scorer,
    beam: float,
    work: _Work,
    cells: np.ndarray,
) -> float:
    """Return log P(O), −∞ if no path survives, or NaN if `cells` is too small."""
    # A search that has lost its place must fail while the beam can widen. Hurried to the end, it
    # would pass for a good one, and spoil the statistics of the rest of the utterance.
    _prepare(graph, hazards.offsets, beam >= WIDEST_BEAM, work)
    alpha, mass = work.junction[0], work.mass
    alpha[0], log_scale, used, floor = 1.0, 0.0, _at(0), math.exp(-beam)
    low, high = _at(0), _at(work.first_arc[1])  # the arcs that may be active
    for t in range(scorer.length):
        if used + high - low > _at(len(cells)):
            return math.nan
        end, top = used, -math.inf
        for arc in range(low, high):
            cell = cells[end]
            cell.arc, cell.entry = arc, alpha[_at(graph.source[arc])] * graph.weight[arc]
            in_time = work.to_go[_at(graph.target[arc])] < scorer.length - t
            end += _at((cell.entry + mass[arc] > 0) & in_time)
        for i in range(used, end):
            cell = cells[i]
            cell.output = score(scorer, np.uint32(graph.pdf[cell.arc]), t)
            top = max(top, cell.output)
        best = 0.0
        for i in range(used, end):
            cell = cells[i]
            cell.output = math.exp(cell.output - top)
            total = hazards.total[_at(graph.table[cell.arc])]
            cell.exit = (cell.entry * total + mass[cell.arc]) * cell.output
            best = max(best, cell.exit)
        if not best > _SMALLEST:
            return -math.inf
        for junction in range(_at(graph.source[low]), _at(graph.source[high - _ONE]) + _ONE):
            alpha[junction] = 0.0
        alpha[-1] = 0.0
        log_scale += top + math.log(best)
        low, high, scale = _at(len(mass)), _at(0), 1 / best
        for i in range(used, end):
            arc, entry, output = cells[i].arc, cells[i].entry, cells[i].output * scale
            at, target = _at(work.start[arc]), _at(graph.target[arc])
            if cells[i].exit < floor * best:
                if mass[arc] > 0:
                    mass[arc] = 0.0
                    for slot in range(at, _at(work.start[arc + _ONE])):
                        work.vectors[slot] = 0.0
                continue
            leaving, mass[arc] = _age(
                hazards, _at(graph.table[arc]), work.vectors, at, entry, output
            )
            leaving = leaving if leaving > floor else 0.0
            alpha[target] += leaving
            reach = _at(work.first_arc[target + _ONE]) * _at(leaving > 0)
            low, high = min(low, arc), max(high, max(arc + _ONE, reach))
            cell = cells[used]
            cell.arc, cell.entry, cell.output, cell.exit = arc, entry, output, leaving
            used += _ONE
        work.first_cell[t + 1] = used
    return log_scale + math.log(alpha[-1]) if alpha[-1] > 0 else -math.inf


@inline
def _count(counts: np.ndarray, row: int, duration: float, weight: float) -> None:
    """Share a weight between the two whole durations around `duration`, keeping its mean."""
    width = counts.shape[1] - 1
    if duration >= width:
        counts[row, width] += weight
        counts[row, 0] += weight * (duration - width)
    else:
        below = int(duration)
        counts[row, below] += weight * (below + 1 - duration)
        counts[row, below + 1] += weight * (duration - below)


@kernel
def _backward(
    graph: StateGraph,
    hazards: _Hazards,
    work: _Work,
    cells: np.ndarray,
    least: float,
    rows: np.ndarray,
    counts: np.ndarray,
    posteriors: np.ndarray,
) -> int:
    """Fill `posteriors` from its end, and return where they begin.

    Element k of an arc's vector is Π_{u=t…t+k} b(o_u) β_{t+k}; the last adds the tail's terms.
    """
    frames, vectors, filled = len(work.first_cell) - 1, work.vectors, len(posteriors)
    final = work.junction[0, -1]
    for junction in range(len(work.to_go)):
        work.junction[0, junction] = 0.0
    work.junction[(frames - 1) & 1, -1] = 1 / final
    for t in range(frames - 1, -1, -1):
        beta, earlier = work.junction[t & 1], work.junction[~t & 1]
        begin, end = _at(work.first_cell[t]), _at(work.first_cell[t + 1])
        for i in range(begin, end):
            cell = cells[i]
            arc, continues = cell.arc, work.seen[cell.arc] == t + 1
            after = beta[_at(graph.target[arc])] if cell.exit > 0 else 0.0
            occupancy = cell.exit * after + (work.mass[arc] if continues else 0.0)
            if occupancy <= least:
                continue
            filled -= 1
            posterior = posteriors[filled]
            posterior.frame, posterior.arc, posterior.weight = t, arc, occupancy

            table, at, row = graph.table[arc], work.start[arc], rows[arc]
            first, last = hazards.offsets[table], work.start[arc + _ONE] - at - 1
            if not continues:
                work.excess[arc] = 0.0
                for k in range(last + 1):
                    vectors[at + k] = 0.0
            through_tail = hazards.tail[table] * vectors[at + last]
            excess = (through_tail + hazards.tail[table] * work.excess[arc]) * cell.output
            work.excess[arc] = excess = min(excess, _LARGEST)
            total = 0.0
            for k in range(last + 1):
                here = _at(at + k)
                old = vectors[here]
                value = min((after + through_tail if k == last else after) * cell.output, _LARGEST)
                vectors[here], after = value, old
                term = value * hazards.p[_at(first + k)]
                total += term
                if k < last:
                    counts[row, k + 1] += cell.entry * term
                elif cell.entry * term > 0:
                    _count(counts, row, k + 1 + excess / value, cell.entry * term)
            earlier[graph.source[arc]] += graph.weight[arc] * total if cell.entry > 0 else 0.0
            work.mass[arc], work.seen[arc] = occupancy - cell.entry * total, t
        for i in range(begin, end):
            beta[_at(graph.target[cells[i].arc])] = 0.0
    return filled


class ForwardBackward:
    """Runs one utterance after another with the same duration tables, reusing its memory."""

    def __init__(self, tables: Tables, least_occupancy: float = 1e-5) -> None:
        self._hazards = _hazards(tables)
        self._lengths = np.diff(tables.offsets)
        self._longest = int(self._lengths.max())
        self._least = least_occupancy
        self._cells = np.empty(_FIRST_CELLS, _CELL)

    def __call__(
        self, graph: StateGraph, scorer: Scorer, beam: float, rows: np.ndarray, counts: np.ndarray
    ) -> tuple[float, np.ndarray]:
        """Return log P(O) and the POSTERIOR records in frame order, or raise `Unalignable`.

        The expected number of times that arc a lasts d frames is added to counts[rows[a], d].
        Stays that reach the end of a table with a tail count at their expected length, and frames
        past the width of `counts` go to its column 0. The beam widens until a path survives.
        """
        if counts.shape[1] <= self._longest:
            raise ValueError("the counts are narrower than a duration table")
        beam = float(min(beam, WIDEST_BEAM))
        while True:
            work = _new_work(graph, self._lengths, scorer.length)
            likelihood = _forward(graph, self._hazards, scorer, beam, work, self._cells)
            if math.isnan(likelihood) and len(self._cells) < _MOST_CELLS:
                self._cells = np.empty(min(4 * len(self._cells), _MOST_CELLS), _CELL)
            elif likelihood == -math.inf and beam < WIDEST_BEAM:
                beam = min(2.5 * beam, WIDEST_BEAM)
            elif math.isfinite(likelihood):
                break
            else:
                raise Unalignable(_TOO_LARGE if math.isnan(likelihood) else _NO_PATH)
        posteriors = np.empty(work.first_cell[-1], POSTERIOR)
        begin = _backward(
            graph, self._hazards, work, self._cells, self._least, rows, counts, posteriors
        )
        return likelihood, posteriors[begin:]
