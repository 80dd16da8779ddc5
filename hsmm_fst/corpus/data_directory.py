"""Kaldi data directories: wav.scp or feats.scp, and optionally text, utt2spk and segments."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import Generic, TypeVar

from hsmm_fst.base.errors import InputError, require
from hsmm_fst.corpus.utterance import BAD_LINE, NO_AUDIO, REPEATED, Problem, ReadOptions, Utterance
from hsmm_fst.formats.archives import parse_entry
from hsmm_fst.formats.audio import AudioSource
from hsmm_fst.formats.paths import locate
from hsmm_fst.formats.text import read_lines

T = TypeVar("T")


class _Table(Generic[T]):
    """The `id value` lines of a file that may be absent. An id has a value or a fault."""

    def __init__(self, path: Path, parse: Callable[[str], T], encoding: str | None) -> None:
        self.path = path
        self.lines: dict[str, int] = {}
        self.values: dict[str, T] = {}
        self.faults: dict[str, tuple[str, str]] = {}
        for number, line in read_lines(path, encoding) if path.exists() else ():
            key, *rest = line.split(maxsplit=1)
            kind = BAD_LINE if self.lines.setdefault(key, number) == number else REPEATED
            try:
                require(kind != REPEATED, f"repeats the id of line {self.lines[key]}; keep one")
                self.values[key] = parse(rest[0] if rest else "")
            except InputError as error:
                self.faults[key] = kind, f"{path}:{number}: {error}"
                self.values.pop(key, None)


def read_data_directory(
    folder: Path, options: ReadOptions
) -> tuple[list[Utterance], list[Problem]]:
    encoding = options.encoding
    audio = _Table(folder / "wav.scp", lambda entry: _source(entry, folder, options), encoding)
    matrices = _Table(folder / "feats.scp", lambda entry: parse_entry(entry, folder), encoding)
    text = _Table(folder / "text", lambda words: tuple(words.split()), encoding)
    speakers = _Table(folder / "utt2spk", _speaker, encoding)
    segments = _Table(folder / "segments", _segment, encoding)

    utterances, problems = [], []
    listing = segments if segments.lines else audio if audio.lines else matrices
    for key in listing.lines.keys() | matrices.lines.keys() | text.lines.keys():
        recording, start, end = segments.values.get(key, (key, 0.0, None))
        source = audio.values.get(recording) if key in listing.lines else None
        matrix = matrices.values.get(key)
        faults = [table.faults.get(key) for table in (segments, text, speakers)]
        if not source and not matrix:
            lacking = audio.path if key in segments.values else listing.path
            absent = NO_AUDIO, f"{lacking} has no line for {recording!r}; add one, or remove the id"
            faults += [audio.faults.get(recording) or matrices.faults.get(key) or absent]
        if fault := next(filter(None, faults), None):
            problems.append(Problem(fault[0], key, fault[1]))
        else:
            speaker, words = speakers.values.get(key, recording), text.values.get(key)
            utterances.append(Utterance(key, speaker, words, source, recording, start, end, matrix))
    return utterances, problems


def _source(entry: str, folder: Path, options: ReadOptions) -> AudioSource:
    require(entry, "expected `id file`; name the audio file after the id")
    if entry.endswith("|"):
        return AudioSource(entry[:-1].strip(), options.channel, True, options.allow_commands)
    return AudioSource(locate(entry, folder), options.channel)


def _speaker(entry: str) -> str:
    require(entry, "expected `id speaker`; name the speaker after the id")
    return "_".join(entry.split())


def _segment(entry: str) -> tuple[str, float, float | None]:
    try:
        recording, first, last = entry.split()
        start, end = float(first), float(last)
    except ValueError:
        raise InputError("expected `id recording start end`; give seconds, as in 1.25") from None
    if end == -1 and 0 <= start < math.inf:  # Kaldi's way to say "to the end"
        return recording, start, None
    require(0 <= start < end < math.inf, f"runs from {first} to {last} s; correct the times")
    return recording, start, end
