"""NIST's CTM files: one timed word or phone on each line."""

from collections.abc import Iterable
from dataclasses import dataclass

from hsmm_fst.base.output import StrPath, write_text


@dataclass(frozen=True)
class CtmEntry:
    """Times are seconds from the start of the recording."""

    recording: str
    start: float
    duration: float
    symbol: str
    confidence: float | None = None


def write_ctm(path: StrPath, entries: Iterable[CtmEntry]) -> None:
    """Write `recording 1 start duration symbol [confidence]`, sorted as sclite needs."""
    ordered = sorted(entries, key=lambda entry: (entry.recording, entry.start))
    write_text(path, "".join(map(_line, ordered)))


def _line(entry: CtmEntry) -> str:
    # Rounding the two ends, not the duration, keeps neighbours touching.
    start, end = round(entry.start, 3), round(entry.start + entry.duration, 3)
    confidence = "" if entry.confidence is None else f" {entry.confidence:.3f}"
    return f"{entry.recording} 1 {start:.3f} {end - start:.3f} {entry.symbol}{confidence}\n"
