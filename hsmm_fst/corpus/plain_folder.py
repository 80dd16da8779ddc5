"""Finding recordings, and their transcripts: beside them, in a twin folder or in tables."""

import logging
import os
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from hsmm_fst.base.errors import InputError
from hsmm_fst.base.grouping import grouped
from hsmm_fst.base.ownership import KEPT, note_inputs, was_written_here
from hsmm_fst.corpus import layouts
from hsmm_fst.corpus.transcript_files import PLAIN, TABLES, TIERED, TIMED, TRANSCRIPT_SUFFIXES
from hsmm_fst.corpus.utterance import (
    BAD_TRANSCRIPT,
    NO_AUDIO,
    REPEATED,
    Problem,
    ReadOptions,
    Utterance,
    symbol,
)
from hsmm_fst.formats.audio import AUDIO_SUFFIXES

_NOT_TRANSCRIPTS = re.compile(
    r"readme|licen[cs]e|lexiconp?|dict(ionary)?|skipped|speaker-info|update", re.IGNORECASE
)
_AUDIO_FOLDER = re.compile(r"(?i)(wav|flac|mp3|ogg|sph|audio|video|clip|recording|sound)\w*")
_TEXT_FOLDER = re.compile(
    r"(?i)(te?xt|transcript(ion)?|lab(el)?|textgrid|subtitle|srt|annotation)s?"
)
_RESULTS = {"alignments.json", "words.ctm", "skipped.txt"}  # of any release

Place = tuple[tuple[str, ...], str]  # subfolders, and a file's name without its suffix

log = logging.getLogger(__name__)


class Sources(NamedTuple):
    """A recording, and what may hold its words in order of preference. No file is read yet."""

    whole: Utterance  # the recording as one utterance without words
    folder: str = ""  # the name of its subfolder
    beside: tuple[Path, ...] = ()  # transcripts with its name
    listed: layouts.Listing | None = None  # its row in a corpus's table
    elsewhere: tuple[Path, ...] = ()  # transcripts such as talk.en.srt, or txt/ann/1.txt


Found = tuple[list[Sources], list[Problem]]


def find_in_folder(folder: Path, options: ReadOptions) -> Found:
    files = _without_results(folder, list(_files(folder)))
    return _Folder(folder, files, layouts.tables(files), options).matched()


def find_for_file(file: Path, options: ReadOptions) -> Found:
    """One recording, or the recordings that one table lists."""
    if options.transcript is not None:
        key, text = symbol(file.stem), Path(options.transcript)
        if not text.exists():
            raise InputError("no such file; check the path", text)
        whole = Utterance(key, key, None, options.source(str(file.absolute())), key)
        return [Sources(whole, beside=(text,))], []
    if file.suffix.lower() in TABLES or layouts.tables([file]):
        folder = layouts.scope(file)
        found = _Folder(folder, _having(_files(folder), AUDIO_SUFFIXES), [file], options)
        if found.listed:
            return found.matched(found.listed)
    if file.suffix.lower() in TRANSCRIPT_SUFFIXES:
        raise InputError("is a transcript; name its recording or its folder", file)
    beside = sorted(file.parent.iterdir())
    name = symbol(file.stem)
    texts = [other for other in _having(beside, TRANSCRIPT_SUFFIXES) if name in _stems(other)]
    texts = [text for text in texts if symbol(text.stem) == name or not _has_audio(text, beside)]
    found = _Folder(file.parent, texts, layouts.tables(beside), options, file)
    sources, problems = found.matched()
    return sources, [problem for problem in problems if problem.kind != NO_AUDIO]


def find_transcripts(found: Iterable[Sources], folder: Path) -> list[Sources]:
    """The recordings with the files under `folder` that are named like them, and no others."""
    named: dict[str, list[Path]] = defaultdict(list)
    for file in _having(_files(folder), TRANSCRIPT_SUFFIXES):
        for stem in _stems(file):
            named[stem].append(file)
    matched = []
    for whole, subfolder, *_ in found:
        audio = Path(whole.audio.location if whole.audio and whole.end is None else whole.id)
        # Where subfolders share a name, the id is longer, and the subfolder must match too.
        files = named[symbol(audio.stem)]
        files = [f for f in files if f.parent.name == audio.parent.name] or named[whole.id]
        files = [file for file in files if file.stem in (audio.stem, whole.id)] or files
        note_inputs(files)
        unread = f"has no transcript in {folder}; add one with its name, such as {whole.id}.txt"
        whole = replace(whole, words=None, comments=(), unread=unread)
        matched.append(Sources(whole, subfolder, elsewhere=tuple(files)))
    return matched


class _Folder:
    """The recordings under a folder, each matched with what may hold its words."""

    def __init__(
        self,
        root: Path,
        files: list[Path],
        tables: list[Path],
        options: ReadOptions,
        recording: Path | None = None,
    ) -> None:
        self._root, self._options = root, options
        self._problems: list[Problem] = []
        self.audio = self._places([recording] if recording else _having(files, AUDIO_SUFFIXES))
        note_inputs(file for own in self.audio.values() for file in own)
        for folders, name in list(self.audio):  # VCTK has each sentence from two microphones
            if name.endswith("_mic2") and (folders, name[:-1] + "1") in self.audio:
                del self.audio[folders, name]
        self._named = grouped(self.audio, lambda place: place[1])

        self.listed: dict[Place, layouts.Listing] = {}
        if self.audio:
            tables = [table for table in tables if self._place(table) not in self.audio]
            for table in tables:
                self._read_table(table)
        texts = _having(set(files) - set(tables), TRANSCRIPT_SUFFIXES)
        if options.tiers:
            texts.sort(key=lambda file: file.suffix.lower() not in TIERED)
        self._texts = self._places(texts)
        # Transcripts that are not simply beside their audio: talk.en.srt, or txt/ann/1.txt.
        self._strays: dict[Place, list[Path]] = defaultdict(list)
        for file in texts:
            if (place := self._place(file)) not in self.audio:
                for stem in _stems(file):
                    self._strays[_without(place[0], _TEXT_FOLDER), stem].append(file)

    def _place(self, file: Path) -> Place:
        return file.parts[len(self._root.parts) : -1], symbol(file.stem)

    def _places(self, files: Iterable[Path]) -> dict[Place, list[Path]]:
        places: dict[Place, list[Path]] = {}
        for file in files:
            places.setdefault(self._place(file), []).append(file)
        return places

    def _read_table(self, table: Path) -> None:
        scope = layouts.scope(table).parts[len(self._root.parts) :]
        try:
            rows = layouts.read_table(table, self._options.encoding)
        except InputError as error:
            self._problems.append(Problem(BAD_TRANSCRIPT, symbol(table.name), str(error)))
            return
        missing = []
        for row in rows:
            path = PurePosixPath(row.name.replace("\\", "/"))
            name = symbol(path.stem if path.suffix.lower() in AUDIO_SUFFIXES else path.name)
            places = [p for p in self._named.get(name, ()) if p[0][: len(scope)] == scope]
            if len(places) > 1:
                places = [p for p in places if p[0][-1:] == path.parts[-2:-1]] or places
            where = f"{table}:{row.line}"
            if not places:
                cause = f"{where}: has no audio; add the recording, or remove the line"
                missing.append(Problem(NO_AUDIO, name, cause))
            for place in places:
                if self.listed.setdefault(place, row).text != row.text:
                    cause = f"{where}: repeats an id with other words; keep one line"
                    self._problems.append(Problem(REPEATED, self._key(place), cause))
        if len(missing) < len(rows):  # or else the table is about something else
            self._problems += missing

    def _key(self, place: Place) -> str:
        folder, name = symbol("-".join(place[0])), place[1]
        shared = len(self._named.get(name, ())) > (place in self.audio)
        return f"{folder}-{name}" if folder and shared else name

    def matched(self, only: Iterable[Place] | None = None) -> Found:
        if not self.audio:
            return [], []
        found, used = [], set()
        faulty = {problem.id for problem in self._problems if problem.kind == REPEATED}
        for place in self.audio if only is None else only:
            twin = _without(place[0], _AUDIO_FOLDER), re.sub(r"_mic[12]$", "", place[1])
            strays = self._strays.get(place) or self._strays.get(twin, [])
            used.update(strays)
            audio, *others = self.audio[place]
            if others and others[0].suffix.lower() == audio.suffix.lower():
                cause = f"{audio} and {others[0].name} would share an id; remove or rename one"
                self._problems.append(Problem(REPEATED, self._key(place), cause))
            elif self._key(place) not in faulty:
                found.append(self._sources(place, audio, strays))
        for place, (file, *_) in self._texts.items() if not self.listed else ():
            is_transcript = file.suffix.lower() in (*PLAIN, *TIERED, *TIMED)
            is_other = _NOT_TRANSCRIPTS.fullmatch(place[1]) or not is_transcript
            if not (place in self.audio or file in used or is_other or was_written_here(file)):
                cause = f"{file} has no audio; put a recording of the same name beside it"
                self._problems.append(Problem(NO_AUDIO, self._key(place), cause))
        return found, self._problems

    def _sources(self, place: Place, audio: Path, strays: list[Path]) -> Sources:
        beside, row, key = self._texts.get(place, []), self.listed.get(place), self._key(place)
        if beside and (len(beside) > 1 or row or strays):  # our results may lie here too
            beside = [file for file in beside if not was_written_here(file)] or (
                [] if row or strays else beside
            )
        note_inputs([*beside, *strays])
        folders = place[0] if beside or not (row or strays) else _without(place[0], _AUDIO_FOLDER)
        folder = symbol("-".join(folders))
        if row:
            speaker = symbol(row.speaker) or folder or symbol(self._root.resolve().name)
            row = row._replace(speaker=speaker or key)
        source = self._options.source(str(audio.absolute()))
        strays = [file for file in strays if file.stem.endswith(".normalized")] or strays
        whole = Utterance(key, folder or key, None, source, key)
        return Sources(whole, folder, tuple(beside), row, tuple(strays))


def _stems(file: Path) -> set[str]:
    """The names of the recordings that a transcript may belong to."""
    return {symbol(file.stem), symbol(re.sub(r"\.[A-Za-z][\w-]*$", "", file.stem))}


def _has_audio(text: Path, files: Iterable[Path]) -> bool:
    return any(file.stem == text.stem for file in _having(files, AUDIO_SUFFIXES))


def _without(folders: tuple[str, ...], kind: re.Pattern[str]) -> tuple[str, ...]:
    return tuple(folder for folder in folders if not kind.fullmatch(folder))


def _files(folder: Path) -> Iterator[Path]:
    """Every file that is not hidden. Linked folders are followed, once each."""
    seen = {os.path.realpath(folder)}
    for parent, subfolders, files in os.walk(folder, followlinks=True):
        listed, subfolders[:] = sorted(subfolders), []
        for name in listed:
            real = os.path.realpath(os.path.join(parent, name))
            if not name.startswith(".") and name != KEPT and real not in seen:
                seen.add(real)
                subfolders.append(name)
        yield from (Path(parent, name) for name in sorted(files) if not name.startswith("."))


def _without_results(root: Path, files: list[Path]) -> list[Path]:
    """Leave out the subfolders that our own commands have filled, unless there is nothing else."""
    folders = grouped(files, lambda file: file.parent)
    results, made = set(), []
    for folder, own in folders.items():
        audio = _having(own, AUDIO_SUFFIXES)
        if folder != root and not audio and any(file.name in _RESULTS for file in own):
            results |= {folder, folder / "recordings"}
        elif folder != root and audio and all(map(was_written_here, own)):
            made.append(folder)
    results = {folder for folder in results if not _having(folders.get(folder, ()), AUDIO_SUFFIXES)}
    kept = [file for file in files if file.parent not in results]
    rest = [file for file in kept if file.parent not in made] if made else []
    if not _having(rest, AUDIO_SUFFIXES):
        return kept
    for folder in made:
        log.warning("%s: passed over, since hsmm-fst made it; name it as DATA to use it", folder)
    return rest


def _having(files: Iterable[Path], suffixes: tuple[str, ...]) -> list[Path]:
    matching = (file for file in files if file.suffix.lower() in suffixes)
    return sorted(matching, key=lambda file: (suffixes.index(file.suffix.lower()), str(file)))
