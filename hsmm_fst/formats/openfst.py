"""The header of OpenFst's binary files, which graphs and Kaldi's lattices share."""

import mmap
import struct
from typing import NamedTuple

from hsmm_fst.base.errors import InputError

MAGIC = struct.pack("<i", 2125659606)
DAMAGED = "the FST is cut short or damaged; copy or build it again"

Bytes = bytes | mmap.mmap

_SYMBOLS_MAGIC = 2125658996
_HAS_INPUT_SYMBOLS, _HAS_OUTPUT_SYMBOLS, _ALIGNED = 1, 2, 4
_EXPANDED = 1  # the only property that we claim; OpenFst works out the others when it needs them
_NUMBERS = "<iiQqqq"  # version, flags, properties, start, states, arcs


class Header(NamedTuple):
    fst_type: str
    arc_type: str
    start: int
    states: int  # -1 if the writer did not know
    arcs: int  # only in const FSTs
    aligned: bool
    input_symbols: dict[int, str] | None
    output_symbols: dict[int, str] | None
    end: int  # where the states begin


class _Cursor:
    def __init__(self, data: Bytes, position: int) -> None:
        self.data, self.position = data, position

    def take(self, size: int) -> bytes:
        if not 0 <= size <= len(self.data) - self.position:
            raise InputError(DAMAGED)
        self.position += size
        return self.data[self.position - size : self.position]

    def numbers(self, layout: str) -> tuple[int, ...]:
        return struct.unpack(layout, self.take(struct.calcsize(layout)))

    def string(self) -> str:
        return self.take(self.numbers("<i")[0]).decode(errors="replace")

    def symbols(self) -> dict[int, str]:
        if self.numbers("<i") != (_SYMBOLS_MAGIC,):
            raise InputError(DAMAGED)
        self.string()  # the table's name
        _, size = self.numbers("<qq")
        entries = [(self.string(), self.numbers("<q")[0]) for _ in range(size)]
        return {label: symbol for symbol, label in entries}


def parse_header(data: Bytes, position: int = 0) -> Header:
    """Parse the header at `position`, with any symbol tables that follow it."""
    if data[position : position + 4] != MAGIC:
        raise InputError("not a binary OpenFst file; `fstcompile` makes one")
    cursor = _Cursor(data, position + 4)
    fst_type, arc_type = cursor.string()[:40], cursor.string()[:40]
    version, flags, _, start, states, arcs = cursor.numbers(_NUMBERS)
    inputs = cursor.symbols() if flags & _HAS_INPUT_SYMBOLS else None
    outputs = cursor.symbols() if flags & _HAS_OUTPUT_SYMBOLS else None
    aligned = fst_type == "const" and (version == 1 or bool(flags & _ALIGNED))
    return Header(
        fst_type, arc_type, start, states, arcs, aligned, inputs, outputs, cursor.position
    )


def header_bytes(fst_type: str, arc_type: str, start: int, states: int, arcs: int) -> bytes:
    """A header without symbol tables."""
    names = b"".join(struct.pack("<i", len(name)) + name.encode() for name in (fst_type, arc_type))
    return MAGIC + names + struct.pack(_NUMBERS, 2, 0, _EXPANDED, start, states, arcs)
