"""NIST's CTM files: one timed word or phone on each line."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from hsmm_fst.base.errors import InputError
from hsmm_fst.base.output import StrPath, write_text
from hsmm_fst.formats.text import read_lines


@dataclass(frozen=True)
class CtmEntry:
    """Times are seconds from the start of the recording."""

    recording: str
    start: float
    duration: float
    symbol: str
    confidence: float | None = None
    channel: str = "1"


def read_ctm(path: StrPath) -> Iterator[CtmEntry]:
    """The entries, without their channels and confidences. `;;` starts a comment."""
    for number, line in read_lines(path):
        if line.startswith(";;"):
            continue
        try:
            recording, _, start, duration, symbol = line.split()[:5]
            entry = CtmEntry(recording, float(start), float(duration), symbol)
            if not (0 <= entry.start < math.inf and 0 <= entry.duration < math.inf):
                raise ValueError
        except ValueError:
            message = "is not a CTM line; write `recording channel start duration symbol`"
            raise InputError(message, path, number) from None
        yield entry


def write_ctm(path: StrPath, entries: Iterable[CtmEntry]) -> None:
    """Write `recording channel start duration symbol [confidence]`, sorted as sclite needs."""
    ordered = sorted(entries, key=lambda entry: (entry.recording, entry.channel, entry.start))
    write_text(path, "".join(map(_line, ordered)))


def _line(entry: CtmEntry) -> str:
    # Rounding the two ends, not the duration, keeps neighbours touching.
    start, end = round(entry.start, 3), round(entry.start + entry.duration, 3)
    confidence = "" if entry.confidence is None else f" {entry.confidence:.3f}"
    times = f"{start:.3f} {end - start:.3f}"
    symbol = "_".join(entry.symbol.split())  # `12 500` is one word
    return f"{entry.recording} {entry.channel} {times} {symbol}{confidence}\n"
