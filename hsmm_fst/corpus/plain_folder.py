"""Folders of recordings, each beside a .lab, .txt or .TextGrid file of the same name."""

import os
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

from hsmm_fst.base.errors import InputError
from hsmm_fst.corpus.utterance import (
    BAD_TRANSCRIPT,
    NO_AUDIO,
    REPEATED,
    Problem,
    ReadOptions,
    Utterance,
)
from hsmm_fst.formats.audio import AudioSource
from hsmm_fst.formats.text import read_lines
from hsmm_fst.formats.textgrid import Interval, read_textgrid

# The last few cannot be read, but are taken in so that the user is told to convert them.
_AUDIO = ".wav .wave .flac .ogg .oga .opus .mp3 .sph .nist .aif .aiff .aifc .au .caf .w64 .rf64"
_UNREADABLE = ".m4a .aac .wma .webm .mp4"
AUDIO_SUFFIXES = (*_AUDIO.split(), *_UNREADABLE.split())
TRANSCRIPT_SUFFIXES = (".lab", ".txt", ".textgrid")  # the first that exists is used
_NOT_TRANSCRIPTS = re.compile(r"readme|licen[cs]e|lexiconp?|dict(ionary)?|skipped", re.IGNORECASE)
_TIMED_LABEL = re.compile(r"\d[\d.]*\s+\d[\d.]*\s+\S+")
_ALIGNED_TIER = re.compile(r"(?:(.+) - )?(word|phone)s", re.IGNORECASE)

Found = tuple[list[Utterance], list[Problem]]


def read_plain_folder(folder: Path, options: ReadOptions) -> Found:
    groups: dict[tuple[str, str], list[Path]] = defaultdict(list)
    for file in _files(folder):
        if file.suffix.lower() in (*AUDIO_SUFFIXES, *TRANSCRIPT_SUFFIXES):
            subfolder = "-".join(file.relative_to(folder).parts[:-1])
            groups[_symbol(subfolder), _symbol(file.stem)].append(file)
    names = Counter(name for (_, name), files in groups.items() if _having(files, AUDIO_SUFFIXES))
    if not names:
        return [], []
    utterances, problems = [], []
    for (speaker, name), files in groups.items():
        audio = _having(files, AUDIO_SUFFIXES)
        key = f"{speaker}-{name}" if speaker and names[name] > bool(audio) else name
        if len(audio) > 1:
            cause = f"{audio[0]} and {audio[1].name} would share an id; remove or rename one"
            problems.append(Problem(REPEATED, key, cause))
        elif audio:
            found, faults = _recording(key, speaker, audio[0], files, options)
            utterances += found
            problems += faults
        elif not _NOT_TRANSCRIPTS.fullmatch(name):
            cause = f"{files[0]} has no audio; put a recording of the same name beside it"
            problems.append(Problem(NO_AUDIO, key, cause))
    return _without_repeats(utterances, problems)


def read_single_file(file: Path, options: ReadOptions) -> Found:
    if file.suffix.lower() in TRANSCRIPT_SUFFIXES:
        raise InputError("is a transcript; name its recording or its folder", file)
    name = _symbol(file.stem)
    beside = [other for other in file.parent.iterdir() if _symbol(other.stem) == name]
    return _without_repeats(*_recording(name, "", file, beside, options))


def _without_repeats(utterances: list[Utterance], problems: list[Problem]) -> Found:
    counts = Counter(utterance.id for utterance in utterances)
    cause = "several recordings or tiers lead to this id; rename one"
    problems += [Problem(REPEATED, key, cause) for key, count in counts.items() if count > 1]
    return [utterance for utterance in utterances if counts[utterance.id] == 1], problems


def _files(folder: Path) -> Iterator[Path]:
    """Every file that is not hidden. Linked folders are followed, once each."""
    seen = {os.path.realpath(folder)}
    for parent, subfolders, files in os.walk(folder, followlinks=True):
        listed, subfolders[:] = sorted(subfolders), []
        for name in listed:
            real = os.path.realpath(os.path.join(parent, name))
            if not name.startswith(".") and real not in seen:
                seen.add(real)
                subfolders.append(name)
        yield from (Path(parent, name) for name in sorted(files) if not name.startswith("."))


def _having(files: Iterable[Path], suffixes: tuple[str, ...]) -> list[Path]:
    matching = (file for file in files if file.suffix.lower() in suffixes)
    return sorted(matching, key=lambda file: suffixes.index(file.suffix.lower()))


def _symbol(name: str) -> str:
    """A name as one field of a table: valid Unicode in NFC, with `_` for spaces."""
    text = os.fsencode(name).decode(errors="backslashreplace")
    return re.sub(r"\s", "_", unicodedata.normalize("NFC", text))


def _recording(
    key: str, speaker: str, audio: Path, beside: list[Path], options: ReadOptions
) -> Found:
    source = AudioSource(str(audio.absolute()), options.channel)
    whole = Utterance(key, speaker or key, None, source, key)
    transcripts = _having(beside, TRANSCRIPT_SUFFIXES)
    if not transcripts:
        return [whole], []
    try:
        if not transcripts[0].is_file():
            raise InputError("is not an ordinary file; replace it", transcripts[0])
        if transcripts[0].suffix.lower() == ".textgrid":
            return _segments(whole, speaker, transcripts[0], options.encoding), []
        return [replace(whole, words=_words(transcripts[0], options.encoding))], []
    except InputError as error:
        return [], [Problem(BAD_TRANSCRIPT, key, str(error))]


def _words(path: Path, encoding: str | None) -> tuple[str, ...]:
    lines = [line for _, line in read_lines(path, encoding)]
    if len(lines) > 2 and all(map(_TIMED_LABEL.fullmatch, lines[1:])):
        raise InputError("holds time labels; write only the words that were said", path)
    return tuple(word for line in lines for word in line.split())


def _segments(whole: Utterance, folder: str, path: Path, encoding: str | None) -> list[Utterance]:
    """One utterance for each labelled interval, spoken by its tier."""
    tiers = []
    for tier in read_textgrid(path, encoding):
        aligned = _ALIGNED_TIER.fullmatch(tier.name)
        if tier.intervals and not aligned:
            tiers.append((tier.name, tier.intervals))
        elif tier.intervals and aligned and aligned[2].lower() == "word":
            # An earlier alignment: its words make one transcript, and its times are not kept.
            text = " ".join(interval.text for interval in tier.intervals)
            tiers.append((aligned[1] or "", [Interval(0.0, 0.0, text)]))
    utterances = []
    for name, intervals in tiers:
        names = (folder,) if folder and len(tiers) == 1 else (folder, _symbol(name))
        speaker = "-".join(filter(None, names)) or whole.id
        for index, (start, end, text) in enumerate(intervals, 1):
            words = tuple(text.split())
            key = "-".join(filter(None, (whole.id, _symbol(name), f"{index:04d}")))
            if len(tiers) == 1 and not end:
                key = whole.id
            segment = replace(whole, id=key, speaker=speaker, words=words)
            utterances.append(replace(segment, start=max(start, 0.0), end=end or None))
    return utterances or [whole]
