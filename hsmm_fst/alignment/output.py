"""The folder that alignment writes."""

import json
import logging
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import count, groupby
from os import PathLike
from pathlib import Path

from hsmm_fst.alignment.aligner import Aligned
from hsmm_fst.alignment.captions import caption_words
from hsmm_fst.alignment.records import AlignedWord, Alignment
from hsmm_fst.base.errors import require, some
from hsmm_fst.base.grouping import grouped
from hsmm_fst.base.output import check_folder_target, earlier_results, retire_results, write_text
from hsmm_fst.corpus.corpus import Corpus
from hsmm_fst.corpus.skipped import report_skipped
from hsmm_fst.corpus.utterance import Utterance
from hsmm_fst.formats.archives import write_archive
from hsmm_fst.formats.captions import captions
from hsmm_fst.formats.ctm import CtmEntry, write_ctm
from hsmm_fst.formats.paths import output_path
from hsmm_fst.formats.spreadsheets import write_csv
from hsmm_fst.formats.subtitles import write_subtitles
from hsmm_fst.formats.textgrid import Interval, Tier, write_textgrid

_QUALITY = "quality.csv"
_TABLES = "words.ctm", "phones.ctm", "alignments.json", "ali.ark", "unknown.txt", "skipped.txt"
_MOST_SUSPECTS = 20  # in one row of the table; the JSON marks them all

log = logging.getLogger(__name__)


def check_target(out: Path, corpus: Corpus, subtitles: Sequence[str]) -> None:
    """Fail before the work if `out` cannot be written, or if a result would replace an input."""
    require(set(subtitles) <= {"srt", "vtt"}, 'subtitles are "srt" or "vtt"')
    own = sorted(_files(Path(), corpus.utterances, subtitles))
    check_folder_target(out, [_QUALITY, *_TABLES, *own])


def _files(out: Path, utterances: Iterable[Utterance], subtitles: Sequence[str]) -> set[Path]:
    """The files that are named after these utterances and their recordings."""
    files = set()
    for utterance in utterances:
        files.add(output_path(out, utterance.id, ".TextGrid"))
        files.update(output_path(out, utterance.recording, f".{form}") for form in subtitles)
        if _is_part(utterance):
            files.add(output_path(out / "recordings", utterance.recording, ".TextGrid"))
    return files


def guesses_file(out: Path, lexicons: Sequence[object]) -> Path:
    """Where the guesses go: not into a file of earlier ones that this run reads."""
    read = [path for path in lexicons if isinstance(path, str | PathLike)]
    files = (out / ("guesses.txt" if n == 1 else f"guesses-{n}.txt") for n in count(1))
    return next(file for file in files if not (file.exists() and any(map(file.samefile, read))))


def write_alignments(
    out: Path, corpus: Corpus, aligned: Aligned, guesses: Path, subtitles: Sequence[str] = ()
) -> None:
    """Write every output and say how the run went. Raises if nothing was aligned."""
    alignments = aligned.alignments
    if alignments:
        earlier = earlier_results(out, "*.TextGrid", "*.srt", "*.vtt", "recordings/*.TextGrid")
        for recording, own in grouped(alignments, lambda a: a.utterance.recording).items():
            _write_textgrids(out, recording, own)
            for form in subtitles:
                cues = (cue for alignment in own for cue in captions(caption_words(alignment)))
                write_subtitles(output_path(out, recording, f".{form}"), cues)
        _warn_of_mp3(alignments)
        for tier in ("words", "phones"):
            entries = (
                CtmEntry(file, each.start, each.end - each.start, each.text, channel=channel)
                for a in alignments
                for file, channel in [a.utterance.file_and_channel]
                for each in getattr(a, tier)
            )
            write_ctm(out / f"{tier}.ctm", entries)
        lines = (f"{_json(a.utterance.id)}: {_json(a.to_json())}" for a in alignments)
        write_text(out / "alignments.json", "{\n" + ",\n".join(lines) + "\n}\n")
        write_archive(out / "ali.ark", ((a.utterance.id, a.pdfs) for a in alignments))
        write_csv(out / _QUALITY, _quality_rows(alignments))
        write_text(out / "unknown.txt", "".join(f"{word}\t{n}\n" for word, n in aligned.unknown))
        used = Counter(guess for alignment in alignments for guess in alignment.guesses)
        ranked = sorted(used, key=lambda guess: (guess[0], -used[guess]))
        write_text(guesses, "".join(f"{word}\t{' '.join(phones)}\n" for word, phones in ranked))
        possible = _files(out, corpus.utterances, ("srt", "vtt"))
        possible |= {output_path(out, key, ".TextGrid") for key, _ in aligned.skipped}
        if corpus.path.is_file():  # one recording says nothing about the others
            earlier &= possible
        retire_results(earlier, possible, _files(out, (a.utterance for a in alignments), subtitles))
    if stale := [key for key, _ in aligned.skipped if output_path(out, key, ".TextGrid").exists()]:
        log.warning("the TextGrids of skipped utterances are from an earlier run: %s", some(stale))
    warn_of_flagged(alignments, f"; see {out / _QUALITY}")
    report_skipped(len(alignments), aligned.skipped, out / "skipped.txt")


def warn_of_flagged(alignments: Sequence[Alignment], advice: str = "") -> None:
    if flagged := [a.utterance.id for a in _worst_first(alignments) if a.quality.flags]:
        counts = len(flagged), len(alignments)
        log.warning(
            "%d of %d may not match their transcripts: %s%s", *counts, some(flagged), advice
        )


def _json(value: object) -> str:
    return json.dumps(value, ensure_ascii=False)


def _worst_first(alignments: Sequence[Alignment]) -> list[Alignment]:
    return sorted(alignments, key=lambda a: (not a.quality.flags, -a.quality.misfit))


def _warn_of_mp3(alignments: Sequence[Alignment]) -> None:
    files = {a.utterance.audio.location for a in alignments if a.utterance.audio}
    if mp3s := sorted(file for file in files if file.lower().endswith(".mp3")):
        log.warning(
            "Praat starts an MP3 up to 66 ms off these times; open the TextGrid with a WAV file "
            "made by `ffmpeg -i a.mp3 a.wav`: %s",
            some(mp3s, 2),
        )


def _is_part(utterance: Utterance) -> bool:
    return utterance.recording != utterance.id or bool(utterance.turns)


def _tiers(
    words: Sequence[AlignedWord], phones: Sequence[Interval], prefix: str = ""
) -> list[Tier]:
    spans = [Interval(word.start, word.end, word.text) for word in words]
    return [Tier(prefix + "words", spans), Tier(prefix + "phones", phones)]


def _comments(alignments: Sequence[Alignment]) -> list[Tier]:
    found = sorted(
        (c for a in alignments if a.utterance.comments for c in a.comments()), key=lambda c: c[:2]
    )
    groups = groupby(found, lambda comment: (comment.start, comment.end))
    joined = [Interval(*span, " ".join(c.text for c in own)) for span, own in groups]
    return [Tier("comments", joined)] if joined else []


def _write_textgrids(out: Path, recording: str, alignments: Sequence[Alignment]) -> None:
    """One for each utterance and, for segments or turns, one with tiers by speaker."""
    words: dict[str, list[AlignedWord]] = defaultdict(list)
    phones: dict[str, list[Interval]] = defaultdict(list)
    for alignment in alignments:
        utterance = alignment.utterance
        tiers = _tiers(alignment.words, alignment.phones) + _comments([alignment])
        path = output_path(out, utterance.id, ".TextGrid")
        write_textgrid(path, tiers, alignment.recording_seconds)
        if utterance.turns:
            for word, speaker in zip(alignment.words, alignment.speakers(), strict=True):
                words[speaker].append(word)
                phones[speaker] += word.phones
        elif _is_part(utterance):
            words[utterance.speaker] += alignment.words
            phones[utterance.speaker] += alignment.phones
    if words:
        tiers = [tier for who in words for tier in _tiers(words[who], phones[who], f"{who} - ")]
        path = output_path(out / "recordings", recording, ".TextGrid")
        seconds = max(alignment.recording_seconds for alignment in alignments)
        write_textgrid(path, tiers + _comments(alignments), seconds)


def _quality_rows(alignments: Sequence[Alignment]) -> Iterator[list[object]]:
    measures = ("misfit", "worst_misfit", "worst_time", "surprise", "untranscribed")
    yield ["id", "flags", *measures, "seconds", "words", "unknown", "unspoken", "suspect_words"]
    for alignment in _worst_first(alignments):
        quality, words = alignment.quality, alignment.words
        suspects = sorted((w for w in words if w.suspect), key=lambda w: -(w.misfit or 0))
        yield [
            alignment.utterance.id,
            " ".join(quality.flags),
            *(getattr(quality, name) for name in measures),
            round(alignment.seconds, 2),
            len(words),
            sum(word.misfit is None for word in words),
            len(alignment.unspoken),
            some((f"{w.text} ({w.start:.2f})" for w in suspects), _MOST_SUSPECTS),
        ]
