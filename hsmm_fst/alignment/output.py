"""The folder that alignment writes."""

import json
import logging
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import count
from os import PathLike
from pathlib import Path

from hsmm_fst.alignment.aligner import Aligned
from hsmm_fst.alignment.records import Alignment
from hsmm_fst.base.errors import InputError, some
from hsmm_fst.base.output import check_file_target, write_text
from hsmm_fst.corpus.corpus import Corpus
from hsmm_fst.corpus.skipped import report_skipped
from hsmm_fst.formats.archives import write_archive
from hsmm_fst.formats.ctm import CtmEntry, write_ctm
from hsmm_fst.formats.paths import output_path
from hsmm_fst.formats.spreadsheets import write_csv
from hsmm_fst.formats.textgrid import Interval, Tier, write_textgrid

_QUALITY = "quality.csv"
_MOST_SUSPECTS = 20  # in one row of the table; the JSON marks them all

log = logging.getLogger(__name__)


def check_target(out: Path, corpus: Corpus) -> None:
    """Fail before the work if `out` cannot be written, or holds TextGrids beside recordings."""
    if out.exists() and not out.is_dir():
        raise InputError("is a file; name a folder to write", out)
    folders = {Path(u.audio.location).parent for u in corpus.utterances if u.audio}
    if out.is_dir() and out.resolve() in {folder.resolve() for folder in folders}:
        for file in out.iterdir():
            if file.suffix.lower() == ".textgrid":
                raise InputError("lies with the recordings and could be lost; change --out", file)
    check_file_target(out / _QUALITY)


def guesses_file(out: Path, lexicons: Sequence[object]) -> Path:
    """Where the guesses go: not into a file of earlier ones that this run reads."""
    read = [path for path in lexicons if isinstance(path, str | PathLike)]
    files = (out / ("guesses.txt" if n == 1 else f"guesses-{n}.txt") for n in count(1))
    return next(file for file in files if not (file.exists() and any(map(file.samefile, read))))


def write_alignments(out: Path, aligned: Aligned, guesses: Path) -> None:
    """Write every output and say how the run went. Raises if nothing was aligned."""
    alignments = aligned.alignments
    if alignments:
        _write_textgrids(out, alignments)
        for tier in ("words", "phones"):
            entries = (
                CtmEntry(a.utterance.recording, each.start, each.end - each.start, each.text)
                for a in alignments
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


def _tiers(alignments: Sequence[Alignment], prefix: str = "") -> list[Tier]:
    words = [Interval(word.start, word.end, word.text) for a in alignments for word in a.words]
    phones = [phone for a in alignments for phone in a.phones]
    return [Tier(prefix + "words", words), Tier(prefix + "phones", phones)]


def _write_textgrids(out: Path, alignments: Sequence[Alignment]) -> None:
    """One for each utterance, and one for each recording in segments, with tiers by speaker."""
    recordings: dict[str, dict[str, list[Alignment]]] = defaultdict(lambda: defaultdict(list))
    for alignment in alignments:
        utterance = alignment.utterance
        path = output_path(out, utterance.id, ".TextGrid")
        write_textgrid(path, _tiers([alignment]), alignment.recording_seconds)
        if utterance.recording != utterance.id:
            recordings[utterance.recording][utterance.speaker].append(alignment)
    for recording, speakers in recordings.items():
        tiers = [tier for name, own in speakers.items() for tier in _tiers(own, f"{name} - ")]
        seconds = max(own[0].recording_seconds for own in speakers.values())
        write_textgrid(output_path(out / "recordings", recording, ".TextGrid"), tiers, seconds)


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
