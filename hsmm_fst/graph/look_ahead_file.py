"""The file that holds G as the search uses it.

It is mapped into memory, so a large G needs no sorting at the start, processes share it, and only
the pages that a search visits stay in use.
"""

import mmap
import os
import zlib
from itertools import pairwise

import numpy as np

from hsmm_fst.base.errors import InputError
from hsmm_fst.base.output import StrPath, atomic_file
from hsmm_fst.formats.text import open_binary
from hsmm_fst.graph.arrays import batches
from hsmm_fst.graph.look_ahead import WORD_ARC, SortedGrammar

_HEAD = np.dtype([("start", "<i8"), ("histories", "<i8"), ("arcs", "<i8"), ("levels", "<i8")])
_BLOCK = 1 << 20  # bytes


def _layout(histories: int, arcs: int) -> dict[str, tuple[np.dtype, int]]:
    """The type and length of each array after the head. The widest come first, to align all."""
    return {
        "arcs": (WORD_ARC.newbyteorder("<"), arcs + 1),
        "offsets": (np.dtype("<i8"), histories + 1),
        "rank": (np.dtype("<i4"), arcs),
        "final": (np.dtype("<f4"), histories),
        "level": (np.dtype("<i4"), histories),
    }


def write_sorted_grammar(path: StrPath, grammar: SortedGrammar) -> int:
    """Returns the file's CRC-32."""
    sizes, checksum = (len(grammar.final), len(grammar.rank)), 0
    arrays = [np.array([(grammar.start, *sizes, grammar.levels)], _HEAD)]
    for name, (kind, _) in _layout(*sizes).items():
        arrays.append(np.ascontiguousarray(getattr(grammar, name), kind))
    with atomic_file(path) as temporary, temporary.open("wb") as file:
        for array in arrays:
            file.write(array.data)
            checksum = zlib.crc32(array.data, checksum)
    return checksum


def map_sorted_grammar(path: StrPath, most_rank: int) -> tuple[SortedGrammar, int]:
    """The grammar, once it is known to be safe for the kernels, and the file's CRC-32."""
    damaged = InputError("is damaged; copy it again, or build the graph again", path)
    with open_binary(path) as file:
        if os.fstat(file.fileno()).st_size < _HEAD.itemsize:
            raise damaged
        # Nothing writes to this private mapping, but numba would compile the search once more
        # for arrays that are read-only.
        memory, checksum = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_COPY), 0
        while block := file.read(_BLOCK):
            checksum = zlib.crc32(block, checksum)
    start, histories, arcs, levels = np.frombuffer(memory, _HEAD, 1).item()
    layout, position, arrays = _layout(histories, arcs), _HEAD.itemsize, {}
    size = position + sum(kind.itemsize * length for kind, length in layout.values())
    if not (0 <= start < histories and arcs >= 0 and size == len(memory)):
        raise damaged
    for name, (kind, length) in layout.items():
        arrays[name] = np.frombuffer(memory, kind, length, position)
        position += arrays[name].nbytes
    grammar = SortedGrammar(start=start, levels=levels, **arrays)
    if not _states_are_sound(grammar):
        raise damaged
    for first, end in pairwise(batches(grammar.offsets)):
        if not _arcs_are_sound(grammar, first, end, most_rank):
            raise damaged
        memory.madvise(mmap.MADV_DONTNEED)  # or the check would leave every page in use
    return grammar, checksum


def _states_are_sound(grammar: SortedGrammar) -> bool:
    offsets, level = grammar.offsets, grammar.level
    return bool(
        (offsets[0], offsets[-1]) == (0, len(grammar.rank))
        and (offsets[:-1] <= offsets[1:]).all()
        and grammar.final.min() > -np.inf  # the minimum is NaN if any value is
        and level.min() >= 0
        and int(level.max()) + 1 == grammar.levels <= len(level)
    )


def _arcs_are_sound(grammar: SortedGrammar, first: int, end: int, most_rank: int) -> bool:
    """Check the arcs of the histories first:end."""
    offsets = grammar.offsets[first : end + 1]
    rank, arcs = grammar.rank[offsets[0] : offsets[-1]], grammar.arcs[offsets[0] : offsets[-1] + 1]
    target, before = arcs["target"][:-1].copy(), arcs["before"]
    source = np.repeat(np.arange(first, end), np.diff(offsets))
    epsilons = np.flatnonzero(rank == 0)
    return bool(
        ((target >= 0) & (target < len(grammar.final))).all()
        and ((rank >= 0) & (rank <= most_rank)).all()
        and ((rank[:-1] <= rank[1:]) | (source[:-1] != source[1:])).all()
        and (grammar.level[target[epsilons]] > grammar.level[source[epsilons]]).all()
        and (arcs["weight"] > -np.inf).all()
        and np.isfinite(before).all()
    )
