"""DATA: a Kaldi data directory, a folder of recordings with transcripts, or one recording.

A recording passes once through three steps: `plain_folder` finds it and its transcripts,
`transcript_files` reads one of those, and `segments` makes the utterances.
"""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

from hsmm_fst.base.errors import InputError, require
from hsmm_fst.base.grouping import grouped
from hsmm_fst.base.output import StrPath
from hsmm_fst.base.ownership import note_inputs
from hsmm_fst.corpus.data_directory import read_data_directory, read_segments
from hsmm_fst.corpus.hypotheses import with_hypotheses
from hsmm_fst.corpus.markup import without_comments
from hsmm_fst.corpus.plain_folder import Sources, find_for_file, find_in_folder, find_transcripts
from hsmm_fst.corpus.segments import segmented
from hsmm_fst.corpus.transcript_files import AMBIGUOUS, read_transcript
from hsmm_fst.corpus.utterance import (
    BAD_TRANSCRIPT,
    NO_TEXT,
    REPEATED,
    Problem,
    ReadOptions,
    Utterance,
)
from hsmm_fst.formats.audio import AUDIO_SUFFIXES
from hsmm_fst.formats.cues import NotATranscript
from hsmm_fst.formats.pipes import STDIN
from hsmm_fst.formats.text import check_encoding

_TABLES = ("wav.scp", "feats.scp")
_BATCH = 32


@dataclass(frozen=True)
class Corpus:
    """The usable utterances, sorted by id, and what is wrong with the others.

    Audio is not opened yet, so its faults show only when features are extracted.
    """

    path: Path
    utterances: tuple[Utterance, ...]
    findings: tuple[Problem, ...] = ()

    @property
    def problems(self) -> list[tuple[str, str]]:
        """(id, cause) for each utterance that is left out."""
        return [(problem.id, problem.cause) for problem in self.findings]

    def tokens(self) -> list[str]:
        """The transcripts, end to end."""
        return [token for utterance in self.utterances for token in utterance.words or ()]

    def transcribed(self) -> "Corpus":
        """The corpus for training or alignment, where a missing transcript is a problem."""
        cause = "has no transcript; add a line to `text`, or a .lab or .txt file beside the audio"
        if self.path.is_fifo() or str(self.path) == STDIN:
            cause = "has no transcript; give `align` one with --transcript"
        missing = [
            Problem(NO_TEXT, u.id, u.unread or cause) for u in self.utterances if u.words is None
        ]
        kept = tuple(u for u in self.utterances if u.words is not None)
        return Corpus(self.path, kept, (*self.findings, *missing))


def read_corpus(path: StrPath, options: ReadOptions = ReadOptions()) -> Corpus:  # noqa: B008
    """List the utterances of DATA. A fault in one of them costs that one only.

    With no utt2spk, subfolder or TextGrid tier to say who speaks, each recording is taken to
    have a speaker of its own.
    """
    path = Path(STDIN if str(path) == "-" else path)
    check_encoding(options.encoding)
    if not path.exists():
        raise InputError("no such file or folder; check the path", path)
    if path.name in _TABLES and path.is_file():
        raise InputError("is one table of a data directory; name the folder that holds it", path)
    if options.transcript is not None and path.is_dir():
        raise InputError("is a folder, but --transcript is for one recording; name that", path)
    utterances, problems = _utterances(path, options)
    note_inputs(u.audio.location for u in utterances if u.audio)
    if not utterances and not problems:
        raise InputError(
            "holds no recordings; name a folder of audio files, or one with a filled wav.scp", path
        )
    ordered = sorted(utterances, key=lambda utterance: utterance.id)
    return Corpus(path, tuple(ordered), tuple(sorted(set(problems), key=lambda p: (p.id, p))))


def _utterances(path: Path, options: ReadOptions) -> tuple[list[Utterance], list[Problem]]:
    folder = None if options.transcripts is None else Path(options.transcripts)
    if folder and not folder.is_dir():
        raise InputError("is no folder; check the path, or give a file to --transcript", folder)
    require(not (folder and options.transcript), "give either --transcript or --transcripts")
    is_decoded = folder is not None and (folder / "text").is_file()
    if any((path / name).exists() for name in _TABLES):
        utterances, problems = read_data_directory(path, options)
        if folder and not is_decoded:
            found = find_transcripts(map(Sources, utterances), folder)
            utterances = _read_all(found, options, problems)
    else:
        found, problems = (find_in_folder if path.is_dir() else find_for_file)(path, options)
        if folder and not is_decoded:
            found = find_transcripts(found, folder)
            problems = [problem for problem in problems if problem.kind == REPEATED]
        utterances = _read_all(found, options, problems)
    if folder and is_decoded:
        utterances = list(with_hypotheses(utterances, folder, options.encoding))
    return utterances, problems


def _read_all(
    found: Iterable[Sources], options: ReadOptions, problems: list[Problem]
) -> list[Utterance]:
    """The utterances of the recordings. What goes wrong is added to `problems`."""
    utterances = []
    for sources in found:
        try:
            utterances += _read(sources, options)
        except InputError as error:
            problems.append(Problem(BAD_TRANSCRIPT, sources.whole.id, str(error)))
    counts = Counter(utterance.id for utterance in utterances)
    cause = "several recordings or tiers lead to this id; rename one"
    problems += [Problem(REPEATED, key, cause) for key, count in counts.items() if count > 1]
    return [utterance for utterance in utterances if counts[utterance.id] == 1]


def _read(sources: Sources, options: ReadOptions) -> list[Utterance]:
    """The utterances of one recording, by the first of its sources that holds words."""
    whole, folder, beside, row, elsewhere = sources
    unread = []
    for file in beside if row else (*beside, *elsewhere):
        rivals = [other for other in elsewhere if other.suffix == file.suffix and other != file]
        try:
            if rivals and file not in beside:
                cause = f"may be its transcript, and so may {rivals[0]}; put one beside it"
                raise InputError(f"{cause} under its name", file)
            return segmented(whole, folder, read_transcript(file, whole.audio, options))
        except InputError as error:
            # A mere guess at a transcript must not cost the recording.
            is_guess = file not in beside or file.suffix.lower() in AMBIGUOUS
            if not (is_guess or isinstance(error, NotATranscript)):
                raise
            unread.append(str(error))
    if row:
        words, comments = without_comments(row.text)
        return [replace(whole, speaker=row.speaker, words=words, comments=comments)]
    return [replace(whole, unread=unread[0] if unread else whole.unread)]


def read_placings(path: Path, options: ReadOptions) -> dict[str, Utterance]:
    """Where each utterance lies in its recording, by DATA or by a Kaldi `segments` file."""
    is_table = path.is_file() and path.suffix.lower() not in AUDIO_SUFFIXES
    found = read_segments(path, options) if is_table else read_corpus(path, options).utterances
    return {utterance.id: utterance for utterance in found}


def batches(utterances: Iterable[Utterance]) -> list[list[Utterance]]:
    """Units of work that each open one recording. One that cannot seek is read only once."""
    found = []
    for source, group in grouped(utterances, lambda each: each.audio).items():
        size = len(group) if source and source.is_sequential else _BATCH
        found += [group[first : first + size] for first in range(0, len(group), size)]
    return found
