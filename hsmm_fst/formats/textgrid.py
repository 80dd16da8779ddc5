"""Praat's TextGrid files: the long, short and chronological text forms in, the long form out."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from hsmm_fst.base.errors import InputError
from hsmm_fst.base.output import StrPath, write_text
from hsmm_fst.formats.documents import read_document
from hsmm_fst.formats.praat_signs import from_trigraphs, to_trigraphs

# Both forms are one sequence of quoted strings and free-standing numbers; the rest is comment.
_TOKEN = re.compile(r'"((?:[^"]++|"")*+)"|![^\n]*|([^\s"=]+)')
_NUMBER = re.compile(r"[-+]?(\d++\.?\d*+|\.\d+)([eE][-+]?\d+)?", re.ASCII)


class Interval(NamedTuple):
    start: float  # seconds
    end: float
    text: str


@dataclass(frozen=True)
class Tier:
    """A named interval tier. Stretches that no interval covers are blank."""

    name: str
    intervals: Sequence[Interval]
    parent: str | None = None  # in ELAN, the tier that this one annotates


class _Values:
    def __init__(self, text: str, path: StrPath) -> None:
        self._text, self._path, self._position = text, path, 0
        self._tokens = _TOKEN.finditer(text)

    def error(self, cause: str) -> InputError:
        line = self._text.count("\n", 0, self._position) + 1
        return InputError(f"{cause}; save it from Praat as a text file", self._path, line)

    def _next(self) -> str | float:
        if (value := self.next_if_any()) is None:
            raise self.error("the TextGrid ends too early")
        return value

    def next_if_any(self) -> str | float | None:
        for token in self._tokens:
            self._position = token.start()
            if token[1] is not None:
                return token[1].replace('""', '"')
            if token[2] and _NUMBER.fullmatch(token[2]):
                return float(token[2])
            if token[2] == "<absent>":  # stands where the number of tiers would
                return 0.0
        return None

    def string(self) -> str:
        if not isinstance(value := self._next(), str):
            raise self.error(f"expected quoted text, not {value:g}")
        return value

    def number(self) -> float:
        if isinstance(value := self._next(), str) or not math.isfinite(value):
            raise self.error("expected a number")
        return value


def read_textgrid(path: StrPath, encoding: str | None = None) -> list[Tier]:
    """The interval tiers, without their blank intervals. Point tiers are passed over."""
    if (tiers := parse_textgrid(read_document(path, encoding), path)) is None:
        raise InputError("this is not a TextGrid; save it from Praat as a text file", path)
    for start, end, _ in (interval for tier in tiers for interval in tier.intervals):
        if end < start:
            raise InputError(f"the interval at {start:g} s ends before it starts; correct it", path)
    return tiers


def parse_textgrid(text: str, path: StrPath) -> list[Tier] | None:
    if not re.search('"(ooTextFile|Praat chronological)', text[:200]):
        return None
    values = _Values(text, path)
    form = values.string()
    chronological = form == "Praat chronological TextGrid text file"
    if not chronological and not (form.startswith("ooTextFile") and values.string() == "TextGrid"):
        raise values.error("this is not a TextGrid")
    values.number(), values.number()
    tiers: list[tuple[str, str, list[Interval]]] = []

    def read_entry(kind: str, _: str, intervals: list[Interval]) -> None:
        start = values.number()
        end = values.number() if kind == "IntervalTier" else start
        if text := from_trigraphs(values.string()).strip():
            intervals.append(Interval(start, end, text))

    for _ in range(int(values.number())):
        kind, name = values.string(), from_trigraphs(values.string())
        if kind not in ("IntervalTier", "TextTier"):
            raise values.error(f"unknown kind of tier {kind[:40]!r}")
        values.number(), values.number()
        tiers.append((kind, name, []))
        for _ in range(0 if chronological else int(values.number())):
            read_entry(*tiers[-1])
    while chronological and (number := values.next_if_any()) is not None:
        if isinstance(number, str) or not 1 <= number <= len(tiers):
            raise values.error("expected the number of a tier")
        read_entry(*tiers[int(number) - 1])
    return [Tier(name, tuple(own)) for kind, name, own in tiers if kind == "IntervalTier"]


def write_textgrid(path: StrPath, tiers: Sequence[Tier], seconds: float) -> None:
    """Write tiers that span 0 to `seconds`, or to the last interval if that ends later.

    Praat needs intervals that tile the tier: gaps become blank intervals, and an interval that
    overlaps the one before it starts where that one ends.
    """
    end = round(max([seconds, *(end for tier in tiers for _, end, _ in tier.intervals)]), 6)
    lines = ['File type = "ooTextFile"', 'Object class = "TextGrid"', ""]
    lines += [*_span(0, end, ""), "tiers? <exists>", f"size = {len(tiers)}", "item []:"]
    for number, tier in enumerate(tiers, 1):
        intervals = list(_tiled(tier.intervals, end))
        lines += [
            f"    item [{number}]:",
            '        class = "IntervalTier"',
            f"        name = {_quoted(tier.name)}",
            *_span(0, end, " " * 8),
            f"        intervals: size = {len(intervals)}",
        ]
        for index, interval in enumerate(intervals, 1):
            lines += [
                f"        intervals [{index}]:",
                *_span(interval.start, interval.end, " " * 12),
                f"            text = {_quoted(interval.text)}",
            ]
    write_text(path, "\n".join(lines) + "\n")


def _tiled(intervals: Iterable[Interval], last: float) -> Iterator[Interval]:
    time = 0.0
    for start, end, text in sorted(intervals):
        start, end = max(round(start, 6), time), round(end, 6)
        if end > start:
            if start > time:
                yield Interval(time, start, "")
            yield Interval(start, end, text)
            time = end
    if time < last:
        yield Interval(time, last, "")


def _span(start: float, end: float, indent: str) -> Iterator[str]:
    for name, time in (("xmin", start), ("xmax", end)):
        yield f"{indent}{name} = {time:.6f}".rstrip("0").rstrip(".")


def _quoted(text: str) -> str:
    return '"' + to_trigraphs(text).replace('"', '""') + '"'
