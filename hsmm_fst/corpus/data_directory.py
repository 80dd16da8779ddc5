"""Kaldi data directories: wav.scp or feats.scp, and optionally text, utt2spk and segments."""

import logging
import math
import os
import re
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Generic, TypeVar

from hsmm_fst.base.errors import InputError, require, some
from hsmm_fst.base.ownership import guarded, note_inputs, was_written_here
from hsmm_fst.corpus.markup import without_comments
from hsmm_fst.corpus.utterance import BAD_LINE, NO_AUDIO, REPEATED, Problem, ReadOptions, Utterance
from hsmm_fst.formats.archives import parse_entry
from hsmm_fst.formats.audio import AudioSource
from hsmm_fst.formats.paths import locate
from hsmm_fst.formats.pipes import STDIN
from hsmm_fst.formats.text import read_lines

T = TypeVar("T")

log = logging.getLogger(__name__)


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
    source_of = cache(lambda entry: _source(entry, folder, options))  # lines may share a pipe
    audio = _Table(folder / "wav.scp", source_of, encoding)
    # `features DATA --out DATA` may replace the feats.scp that it wrote.
    with guarded(apart=bool(audio.lines) and was_written_here(folder / "feats.scp")):
        matrices = _Table(folder / "feats.scp", lambda entry: parse_entry(entry, folder), encoding)
        note_inputs({matrix.path for matrix in matrices.values.values()})
    text = _Table(folder / "text", lambda words: without_comments(words, None), encoding)
    speakers = _Table(folder / "utt2spk", _speaker, encoding)
    segments = _Table(folder / "segments", _segment, encoding)
    sides = _Table(folder / "reco2file_and_channel", _side, encoding)
    note_inputs(source.location for source in audio.values.values())

    utterances, problems = [], []
    listing = segments if segments.lines else audio if audio.lines else matrices
    _check_speakers(speakers, [*listing.lines, *matrices.lines])
    for key in listing.lines.keys() | matrices.lines.keys() | text.lines.keys():
        recording, start, end, channel = segments.values.get(key, (key, 0.0, None, None))
        source = audio.values.get(recording) if key in listing.lines else None
        source = replace(source, channel=channel) if source and channel else source
        matrix = matrices.values.get(key)
        faults = [table.faults.get(key) for table in (segments, text, speakers)]
        faults.append(sides.faults.get(recording))
        if not source and not matrix:
            lacking = audio.path if key in segments.values else listing.path
            absent = NO_AUDIO, f"{lacking} has no line for {recording!r}; add one, or remove the id"
            faults += [audio.faults.get(recording) or matrices.faults.get(key) or absent]
        if fault := next(filter(None, faults), None):
            problems.append(Problem(fault[0], key, fault[1]))
        else:
            words, comments = text.values.get(key, (None, ()))
            speaker = speakers.values.get(key, recording)
            utterance = Utterance(key, speaker, words, source, recording, start, end, matrix)
            utterances.append(
                replace(utterance, comments=comments, side=sides.values.get(recording))
            )
    return utterances, problems


def read_segments(path: Path, options: ReadOptions) -> list[Utterance]:
    """A `segments` file alone, with any reco2file_and_channel beside it. There is no audio."""
    segments = _Table(path, _segment, options.encoding)
    sides = _Table(path.with_name("reco2file_and_channel"), _side, options.encoding)
    for _, cause in (*segments.faults.values(), *sides.faults.values()):
        raise InputError(cause)
    found = []
    for key, (name, start, end, channel) in segments.values.items():
        side = sides.values.get(name, (name, str(channel or options.channel or 1)))
        found.append(Utterance(key, name, None, None, name, start, end, side=side))
    return found


def _check_speakers(speakers: _Table[str], keys: list[str]) -> None:
    missing = [key for key in dict.fromkeys(keys) if key not in speakers.lines]
    if speakers.lines and missing and len(missing) == len(set(keys)):
        raise InputError(
            f"has none of the utterances' ids: it has {next(iter(speakers.lines))!r}, and they are "
            f"like {missing[0]!r}; write `id speaker` on each line, or remove the file",
            speakers.path,
        )
    if speakers.lines and missing:
        what = "lacks %d ids, whose recordings count as speakers of their own: %s"
        log.warning("%s: " + what, speakers.path, len(missing), some(missing, 3))


def _source(entry: str, folder: Path, options: ReadOptions) -> AudioSource:
    require(entry, "expected `id file`; name the audio file after the id")
    if entry.endswith("|"):
        command, may_run = entry[:-1].strip(), options.allow_commands
        return AudioSource(
            command, options.channel, True, may_run, os.getcwd(), track=options.track
        )
    location = STDIN if entry == "-" else locate(entry, folder)
    if (inside := re.fullmatch(r"(.+):(\d{1,18})", entry)) and not os.path.exists(location):
        return replace(options.source(locate(inside[1], folder)), offset=int(inside[2]))
    return options.source(location)


def _side(entry: str) -> tuple[str, str]:
    require(len(entry.split()) == 2, "expected `recording file channel`; correct the line")
    file, channel = entry.split()
    return file, channel


def _speaker(entry: str) -> str:
    require(entry, "expected `id speaker`; name the speaker after the id")
    return "_".join(entry.split())


def _segment(entry: str) -> tuple[str, float, float | None, int | None]:
    """The recording, the times, and the channel counted from 1, which the file counts from 0."""
    try:
        recording, first, last, *rest = entry.split()
        start, end = float(first), float(last)
    except ValueError:
        raise InputError("expected `id recording start end`; give seconds, as in 1.25") from None
    require(
        not rest or re.fullmatch(r"[0-9]{1,3}", " ".join(rest)),
        "only a channel may follow the times; give its number, counting from 0",
    )
    channel = int(rest[0]) + 1 if rest else None
    if end == -1 and 0 <= start < math.inf:  # Kaldi's way to say "to the end"
        return recording, start, None, channel
    require(0 <= start < end < math.inf, f"runs from {first} to {last} s; correct the times")
    return recording, start, end, channel
