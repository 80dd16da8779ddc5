"""One lattice in Kaldi's four forms: binary or text, compact or not.

A compact arc holds a word, a graph cost, an acoustic cost and a string of frame labels. A
non-compact arc holds at most one label. Final states have costs too, and if compact, labels.
"""

from array import array
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from hsmm_fst.base.errors import InputError, require
from hsmm_fst.base.kernels import compiled, inner
from hsmm_fst.base.output import StrPath
from hsmm_fst.formats.lattice import Lattice
from hsmm_fst.formats.openfst import Bytes, header_bytes, parse_header

_ARC_TYPES = {True: "compactlattice44", False: "lattice4"}
_INFINITY = 0x7F800000  # the bits of a float32: the final cost of a state that is not final
_DAMAGED = "it is cut short or damaged; copy or write the archive again"
_FINAL = -1  # the target of a row that holds a final cost

# Parsed arcs are rows of int32. Costs are the bits of a float32.
_SOURCE, _TARGET, _WORD, _GRAPH, _ACOUSTIC, _LENGTH = range(6)


class KaldiLattice(NamedTuple):
    """A lattice as a file holds it. `graph` has the arcs in the file's order, and no durations."""

    graph: Lattice
    start: int
    end: int
    compact: bool


def _entry(
    rows: np.ndarray, labels: np.ndarray, states: int, start: int, compact: bool
) -> KaldiLattice:
    """Final costs become arcs to a new state, unless the one final state has none to pay."""
    finals = np.flatnonzero(rows[:, _TARGET] == _FINAL)
    end = states
    if (
        len(finals) == 1
        and not rows[finals[0], _GRAPH:].any()
        and rows[finals[0], _SOURCE] != start
    ):
        end, rows = int(rows[finals[0], _SOURCE]), np.delete(rows, finals, axis=0)
    costs = np.zeros((len(rows), 3))
    with np.errstate(invalid="ignore"):
        costs[:, :2] = rows[:, _GRAPH:_LENGTH].view(np.float32)
    require((costs > -np.inf).all(), "it has a cost that is NaN or minus infinity")
    require((rows[:, _WORD] >= 0).all() and (labels >= 0).all(), "it has a negative label")
    source, target, word = rows[:, :_GRAPH].T.copy()
    target[target == _FINAL] = end
    offsets = np.append(0, np.cumsum(rows[:, _LENGTH], dtype=np.int64))
    return KaldiLattice(
        Lattice(states + 1, source, target, word, costs, offsets, labels), start, end, compact
    )


def parse_binary(data: Bytes, position: int) -> tuple[KaldiLattice, int]:
    """The lattice at `position`, and where it ends."""
    header = parse_header(data, position)
    require(
        header.fst_type == "vector" and header.arc_type in _ARC_TYPES.values(),
        f"it is a {header.fst_type!r} FST with {header.arc_type!r} arcs, not a Kaldi lattice",
    )
    compact, states = header.arc_type == _ARC_TYPES[True], header.states
    body = np.frombuffer(data, np.uint8)[header.end :]
    require(0 <= states < min(len(body) // 16 + 1, 2**31 - 1), _DAMAGED)
    require(-1 <= header.start < max(states, 1), _DAMAGED)
    # The first pass measures, so that nothing is allocated on a file's say-so.
    rows, labels = np.empty((0, 6), np.int32), np.empty(0, np.int32)
    size, arcs, frames = _scan(body, states, compact, rows, labels)
    require(size >= 0, _DAMAGED)
    rows, labels = np.empty((arcs, 6), np.int32), np.empty(frames, np.int32)
    _scan(body, states, compact, rows, labels)
    start = states if header.start < 0 else header.start  # without a start there is no path
    return _entry(rows, labels, states, start, compact), header.end + size


@inner
def _int32(body: np.ndarray, at: int) -> int:
    """Little-endian, and not aligned. Past the end, the value is -1."""
    if at + 4 > len(body):
        return -1
    value = np.int64(np.int8(body[at + 3]))
    for byte in range(2, -1, -1):
        value = value * 256 + np.int64(body[at + byte])
    return value  # type: ignore[return-value]


@compiled
def _scan(
    body: np.ndarray, states: int, compact: bool, rows: np.ndarray, labels: np.ndarray
) -> tuple[int, int, int]:
    """Count bytes (-1 if damaged), rows and labels; fill `rows` and `labels` unless empty.

    state  = weight, int64 number of arcs, arcs
    arc    = input label, output label, weight, target
    weight = graph cost, acoustic cost, and if compact: length, labels
    """
    at = count = frames = 0
    for state in range(states):
        arc, arcs = -1, 0  # arc -1 is the final weight
        while arc < arcs:
            word = length = 0
            string = at
            if arc >= 0:
                word, length, at = _int32(body, at + 4), int(_int32(body, at) != 0), at + 8
            graph, acoustic, at = _int32(body, at), _int32(body, at + 4), at + 8
            if compact:
                length, string = _int32(body, at), at + 4
                at = string + 4 * max(length, 0)
            target, at = _int32(body, at), at + 4
            if arc < 0:
                arcs, target, at = target if _int32(body, at) == 0 else -1, _FINAL, at + 4
            if at > len(body) or length < 0 or arcs < 0 or (arc >= 0 and not 0 <= target < states):
                return -1, 0, 0
            if arc >= 0 or graph != _INFINITY:
                if len(rows):
                    for column, value in enumerate((state, target, word, graph, acoustic, length)):
                        rows[count, column] = value
                    for frame in range(length):
                        labels[frames + frame] = _int32(body, string + 4 * frame)
                count, frames = count + 1, frames + length
            arc += 1
    return at, count, frames


def parse_text(lines: Iterable[tuple[int, str]], path: StrPath) -> KaldiLattice:
    """Parse one lattice's numbered lines. The first line's state is the start.

    compact      FROM TO WORD [GRAPH,ACOUSTIC,LABEL_LABEL…]     STATE [GRAPH,ACOUSTIC,LABEL_…]
    non-compact  FROM TO LABEL WORD [GRAPH,ACOUSTIC]            STATE [GRAPH,ACOUSTIC]
    """
    numbers, costs, labels, compact = array("i"), array("f"), array("i"), True
    for number, line in lines:
        fields, before = line.split(), len(labels)
        graph, acoustic, *string = (fields.pop() if "," in fields[-1] else "0,0").split(",")
        try:
            values = [int(field) for field in fields]
            if min(values) < 0 or len(string) > 1:
                raise ValueError
            if len(values) == 4:
                compact, label = False, values.pop(2)
                labels.extend([label] if label else [])
            if string and string[0]:
                labels.extend(map(int, string[0].split("_")))
            source, target, word = [*values, _FINAL, 0] if len(values) == 1 else values
            numbers.extend((source, target, word, 0, 0, len(labels) - before))
            costs.extend((float(graph), float(acoustic)))
        except (ValueError, OverflowError):
            raise InputError(
                f"expected a lattice's arc, such as '0 1 25 3.5,801.2,7_7_9', not {line[:50]!r}; "
                "words must be numbers",
                path,
                number,
            ) from None
    rows = np.array(numbers, np.int32).reshape(-1, 6)
    rows[:, _GRAPH:_LENGTH] = np.array(costs, np.float32).view(np.int32).reshape(-1, 2)
    ends = rows[:, :_WORD]
    states = np.unique(ends[ends >= 0])  # numbers may be sparse
    ends[ends >= 0] = np.searchsorted(states, ends[ends >= 0])
    start = int(rows[0, _SOURCE]) if len(rows) else 0
    return _entry(rows, np.array(labels, np.int32), len(states), start, compact)


def binary_form(lattice: Lattice, costs: np.ndarray, compact: bool) -> bytes:
    """`costs` is (arcs, 2) float32. Unless `compact`, an arc has at most one label."""
    arcs, states, lengths = len(lattice.word), lattice.states, np.diff(lattice.offsets)
    state_size, arc_size = 4 + compact, 5 + compact  # in int32s, as `_scan` lays them out
    before = arc_size * np.arange(arcs + 1) + compact * lattice.offsets
    first = np.searchsorted(lattice.source, np.arange(states + 1))
    body = np.zeros(before[-1] + state_size * states, "<i4")
    at = before[first[:-1]] + state_size * np.arange(states)
    body[at[:-1]] = body[at[:-1] + 1] = _INFINITY
    body[at + state_size - 2] = np.diff(first)
    at = before[:-1] + state_size * (lattice.source.astype(np.int64) + 1)
    body[at + 1] = lattice.word
    body[at + 2], body[at + 3] = costs.view(np.int32).T
    body[at + np.diff(before) - 1] = lattice.target
    if compact:
        body[at], body[at + 4] = lattice.word, lengths
        frames = np.arange(len(lattice.labels))
        body[np.repeat(at + 5 - lattice.offsets[:-1], lengths) + frames] = lattice.labels
    else:
        body[at[lengths > 0]] = lattice.labels
    return header_bytes("vector", _ARC_TYPES[compact], 0, states, 0) + body.tobytes()


def text_form(lattice: Lattice, costs: np.ndarray, compact: bool) -> bytes:
    """As `binary_form`. Nine digits bring a float32 back exactly."""
    labels, offsets = list(map(str, lattice.labels.tolist())), lattice.offsets.tolist()
    columns = (lattice.source, lattice.target, lattice.word, *costs.T)
    lines = []
    for arc, row in enumerate(zip(*(column.tolist() for column in columns), strict=True)):
        source, target, word, graph, acoustic = row
        string, weight = (
            "_".join(labels[offsets[arc] : offsets[arc + 1]]),
            f"{graph:.9g},{acoustic:.9g}",
        )
        rest = f"{word}\t{weight},{string}" if compact else f"{string or 0}\t{word}\t{weight}"
        lines.append(f"{source}\t{target}\t{rest}\n")
    return f"\n{''.join(lines)}{lattice.states - 1}\n\n".encode()
