"""Transducers as arrays, moved to and from pynini and OpenFst files as bytes."""

import struct
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hsmm_fst.base.errors import about, require
from hsmm_fst.base.output import StrPath, atomic_file
from hsmm_fst.formats.openfst import DAMAGED, Header, header_bytes, parse_header
from hsmm_fst.formats.text import open_binary

if TYPE_CHECKING:
    import pynini

_ARC = np.dtype([("ilabel", "<i4"), ("olabel", "<i4"), ("weight", "<f4"), ("target", "<i4")])
_CONST_STATE = np.dtype(
    [("final", "<f4"), ("first", "<u4"), ("arcs", "<u4"), ("ieps", "<u4"), ("oeps", "<u4")]
)
_BATCH = 1 << 16  # arcs that are handled at once, so that a large FST needs no more memory
_VECTOR_STATE = struct.Struct("<fq")  # final cost and number of arcs; the arcs follow


class FstArrays(NamedTuple):
    """A transducer over the tropical semiring. Label 0 is epsilon."""

    start: int
    final: np.ndarray  # (states,) float32; inf where not final
    offsets: np.ndarray  # (states + 1,) int64; state s has the arcs offsets[s]:offsets[s + 1]
    ilabel: np.ndarray  # (arcs,) int32
    olabel: np.ndarray  # (arcs,) int32
    target: np.ndarray  # (arcs,) int32
    weight: np.ndarray  # (arcs,) float32


def sources(fst: FstArrays) -> np.ndarray:
    """The state that each arc leaves."""
    return np.repeat(np.arange(len(fst.final), dtype=np.int32), np.diff(fst.offsets))


def from_arcs(
    states: int,
    start: int,
    source: ArrayLike,
    ilabel: ArrayLike,
    olabel: ArrayLike,
    weight: ArrayLike,
    target: ArrayLike,
    final: ArrayLike,
) -> FstArrays:
    """Group arcs by source, keeping their order within a state. `final` has a cost per state."""
    source = np.asarray(source, np.int32)
    order = np.argsort(source, kind="stable")
    return FstArrays(
        int(start),
        np.array(final, np.float32).reshape(states),
        _offsets(np.bincount(source, minlength=states)),
        np.asarray(ilabel, np.int32)[order],
        np.asarray(olabel, np.int32)[order],
        np.asarray(target, np.int32)[order],
        np.asarray(weight, np.float32)[order],
    )


def batches(offsets: np.ndarray) -> list[int]:
    """Bounds that divide the states into runs with about `_BATCH` arcs each."""
    bounds = np.searchsorted(offsets, np.arange(0, offsets[-1], _BATCH))
    return sorted({*bounds.tolist(), len(offsets) - 1})


def without_arcs(fst: FstArrays, dropped: np.ndarray) -> FstArrays:
    """Remove the arcs where `dropped` is true. The result may share its arrays with `fst`."""
    if not dropped.any():
        return fst
    offsets, kept = fst.offsets - np.searchsorted(np.flatnonzero(dropped), fst.offsets), ~dropped
    ilabel = fst.ilabel[kept]
    olabel = ilabel if fst.olabel is fst.ilabel else fst.olabel[kept]
    return FstArrays(
        fst.start, fst.final, offsets, ilabel, olabel, fst.target[kept], fst.weight[kept]
    )


def to_arrays(fst: "pynini.Fst") -> FstArrays:
    import pywrapfst

    return _parse(pywrapfst.convert(fst, "const").write_to_string())[0]


def to_fst(arrays: FstArrays) -> "pynini.Fst":
    import pynini
    import pywrapfst

    data = b"".join(_const_pieces(arrays))
    return pynini.Fst.from_pywrapfst(pywrapfst.Fst.read_from_string(data))


def read_fst(path: StrPath) -> FstArrays:
    """Read a binary const or vector FST with standard arcs."""
    return read_fst_and_header(path)[0]


def read_fst_and_header(path: StrPath) -> tuple[FstArrays, Header]:
    """As `read_fst`, with the header, which holds any embedded symbol tables."""
    with open_binary(path) as file:
        data = file.read()
    with about(path):
        fst, header = _parse(data)
        states = len(fst.final)
        require(states, "the FST has no states")
        require(0 <= fst.start < states, "the FST has no start state")
        require(((fst.target >= 0) & (fst.target < states)).all(), DAMAGED)
        require((fst.ilabel >= 0).all() and (fst.olabel >= 0).all(), DAMAGED)
        with np.errstate(invalid="ignore"):
            numbers = (fst.weight > -np.inf).all() and (fst.final > -np.inf).all()
        require(numbers, "the FST has a weight that is NaN or minus infinity; build it again")
    return fst, header


def write_fst(path: StrPath, arrays: FstArrays, vector: bool = False) -> None:
    """Write an FST with standard arcs: const, or the `vector` type that all Kaldi's tools read."""
    with atomic_file(path) as temporary, temporary.open("wb") as file:
        file.writelines([_vector_bytes(arrays)] if vector else _const_pieces(arrays))


def _offsets(sizes: np.ndarray) -> np.ndarray:
    return np.concatenate([[0], np.cumsum(sizes, dtype=np.int64)])


def _const_pieces(fst: FstArrays) -> Iterator[bytes | memoryview]:
    states = np.empty(len(fst.final), _CONST_STATE)
    states["final"], states["first"] = fst.final, fst.offsets[:-1]
    states["arcs"] = np.diff(fst.offsets)
    for field, labels in (("ieps", fst.ilabel), ("oeps", fst.olabel)):
        states[field] = np.diff(np.searchsorted(np.flatnonzero(labels == 0), fst.offsets))
    yield header_bytes("const", "standard", fst.start, len(states), len(fst.target))
    yield states.data
    for first in range(0, len(fst.target), _BATCH):
        yield _arcs(fst, slice(first, first + _BATCH)).data


def _vector_bytes(fst: FstArrays) -> bytes:
    """Each state's three int32s, as in `_VECTOR_STATE`, go in before its arcs' four each."""
    sizes = np.diff(fst.offsets)
    heads = np.column_stack([np.asarray(fst.final, "<f4").view("<i4"), sizes, 0 * sizes])
    body = np.insert(_arcs(fst).view("<i4"), np.repeat(4 * fst.offsets[:-1], 3), heads.ravel())
    return header_bytes("vector", "standard", fst.start, len(sizes), 0) + body.tobytes()


def _arcs(fst: FstArrays, which: slice = slice(None)) -> np.ndarray:
    arcs = np.empty(len(fst.target[which]), _ARC)
    for field in _ARC.names or ():
        arcs[field] = getattr(fst, field)[which]
    return arcs


def _parse(data: bytes) -> tuple[FstArrays, Header]:
    header = parse_header(data)
    require(
        header.arc_type == "standard",
        f"the arcs are of type {header.arc_type!r}; use `fstmap --map_type=to_std` first",
    )
    require(
        header.fst_type in ("const", "vector"),
        f"the FST is of type {header.fst_type!r}; use `fstconvert --fst_type=const` first",
    )
    final, sizes, arcs = (_const_body if header.fst_type == "const" else _vector_body)(data, header)
    columns = (arcs[field].copy() for field in ("ilabel", "olabel", "target", "weight"))
    return FstArrays(header.start, final, _offsets(sizes), *columns), header


def _const_body(data: bytes, header: Header) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    position, tables = header.end, []
    for layout, rows in ((_CONST_STATE, header.states), (_ARC, header.arcs)):
        position += -position % 16 if header.aligned else 0
        require(rows >= 0 and position + rows * layout.itemsize <= len(data), DAMAGED)
        tables.append(np.frombuffer(data, layout, rows, position))
        position += rows * layout.itemsize
    states, arcs = tables
    offsets = _offsets(states["arcs"])
    require(offsets[-1] == len(arcs) and (offsets[:-1] == states["first"]).all(), DAMAGED)
    return states["final"].copy(), states["arcs"], arcs


def _vector_body(data: bytes, header: Header) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    final: list[float] = []
    position, blocks = header.end, []
    while len(final) != header.states and position + _VECTOR_STATE.size <= len(data):
        cost, arcs = _VECTOR_STATE.unpack_from(data, position)
        first = position + _VECTOR_STATE.size
        position = first + arcs * _ARC.itemsize
        require(first <= position <= len(data), DAMAGED)
        final.append(cost)
        blocks.append(data[first:position])
    require(len(final) == header.states or (header.states == -1 and position == len(data)), DAMAGED)
    sizes = np.fromiter(map(len, blocks), np.int64) // _ARC.itemsize
    return np.array(final, np.float32), sizes, np.frombuffer(b"".join(blocks), _ARC)
