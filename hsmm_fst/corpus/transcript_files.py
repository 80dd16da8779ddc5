"""From a transcript file of any form to the utterances of its recording."""

import logging
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from statistics import median

from hsmm_fst.base.errors import InputError, some
from hsmm_fst.corpus.channels import on_own_channels
from hsmm_fst.corpus.markup import turns, without_comments
from hsmm_fst.corpus.speaker_tiers import speaker_tiers
from hsmm_fst.corpus.utterance import ReadOptions, Utterance, symbol
from hsmm_fst.formats.audio import open_audio
from hsmm_fst.formats.elan import read_elan
from hsmm_fst.formats.subtitles import Cue, are_subtitles, parse_subtitles
from hsmm_fst.formats.text import read_text
from hsmm_fst.formats.textgrid import Interval, Tier, read_textgrid
from hsmm_fst.formats.timed_tables import parse_timed_table, untimed_lines

TIERED = {".textgrid": read_textgrid, ".eaf": read_elan}
SUBTITLES, TABLES = (".srt", ".vtt", ".sbv"), (".tsv", ".csv", ".stm")
TRANSCRIPT_SUFFIXES = (".lab", ".txt", *TIERED, *SUBTITLES, *TABLES)  # in order of preference

_XLABEL = re.compile(r"(?m)^#\n\s*\d+\.\d+\s+\d+\s+\S+$")  # Festival's: end, colour, phone
_FULL_CONTEXT = re.compile(r"\S\^\S+-\S+\+\S+=")  # HTS's
_CAPTION = re.compile(r"\[\w+\]")  # a subtitle that only names a sound
_PAUSE = re.compile(r"(?i)sil[be]?|sp|pau|h#|!(enter|exit|null)|sent[-_](start|end)|</?s(il)?>")
_LONGEST_PHONE, _LONGEST_WORD = 0.12, 1.0  # seconds, of the median
_LINGERING = 10.0  # seconds that the last subtitle may stay after the sound has ended
_LONGEST_GAP = 0.3  # seconds between timed words that make one segment

log = logging.getLogger(__name__)


class PhoneLabels(InputError):
    """A file that is named like a transcript but lists phones."""

    def __init__(self, path: Path) -> None:
        super().__init__("holds labels of phones; write the words that were said", path)


def transcribed(whole: Utterance, folder: str, path: Path, options: ReadOptions) -> list[Utterance]:
    """The recording `whole` with its words, or its segments. `folder` is its subfolder's name."""
    suffix = path.suffix.lower()
    if not path.is_file():
        raise InputError("is not an ordinary file; replace it", path)
    if suffix in TIERED:
        tiers = speaker_tiers(TIERED[suffix](path, options.encoding), options.tiers, path)
        return _segments(whole, folder, tiers)

    @cache
    def extent() -> tuple[float, int]:
        with open_audio(whole.audio or "") as recording:
            return recording.seconds, recording.rate

    text = read_text(path, options.encoding)
    if _XLABEL.search(text) or _FULL_CONTEXT.search(text[:200]):
        raise PhoneLabels(path)
    if suffix in SUBTITLES or are_subtitles(text):
        cues = [cue for cue in parse_subtitles(text, path) if not _CAPTION.fullmatch(cue.text)]
        whole = replace(whole, audio=whole.audio and replace(whole.audio, overshoot=_LINGERING))
    elif (rows := parse_timed_table(text, path, extent)) is not None:
        cues = _phrases(rows, path)
    elif suffix in TABLES:
        if (lines := untimed_lines(text, path)) is not None:
            return [_untimed(whole, folder, lines)]
        log.warning("%s: passed over, since it has no column headed `text`, nor times", path)
        return [whole]
    else:
        return [_untimed(whole, folder, text)]
    tiers = _by_speaker(cues)
    if options.tiers and any(tier.name for tier in tiers):
        tiers = speaker_tiers(tiers, options.tiers, path)
    return _segments(whole, folder, tiers)


def _untimed(whole: Utterance, folder: str, text: str) -> Utterance:
    """One utterance, in which labels mark the turns."""
    lines = turns([line for line in text.split("\n") if line.strip()])
    speeches: list[tuple[str, list[str]]] = [("", [])]
    spellings: dict[str, str] = {}
    for name, line in lines:
        if name:
            speeches.append((_speaker(folder, spellings.setdefault(_folded(name), name)), []))
        speeches[-1][1].append(line)
    words: list[str] = []
    comments, marks = [], []
    for name, own in speeches:
        said = without_comments("\n".join(own), prose=len(lines) == len(speeches) == 1)
        comments += [(len(words) + at, comment) for at, comment in said.comments]
        marks += [(len(words), name or whole.speaker)] if said.words else []
        words += said.words
    names = {name for _, name in marks}
    whole = replace(whole, words=tuple(words), comments=tuple(comments))
    if len(names) == 1 and not folder:
        return replace(whole, speaker=names.pop())
    return replace(whole, turns=tuple(marks)) if len(names) > 1 else whole


def _phrases(cues: list[Cue], path: Path) -> list[Cue]:
    """Labels of single words are joined, so that the times between them are found anew."""
    cues = [cue for cue in cues if not _PAUSE.fullmatch(cue.text.strip())]
    if not cues or any(len(cue.text.split()) > 1 for cue in cues):
        return cues
    usual = median(cue.end - cue.start for cue in cues)
    if usual < _LONGEST_PHONE and len(cues) > 4:
        raise PhoneLabels(path)
    joined: list[Cue] = []
    for cue in sorted(cues, key=lambda cue: (cue.speaker, cue.start)):
        last = joined[-1] if joined and usual < _LONGEST_WORD else None
        if last and last.speaker == cue.speaker and cue.start - last.end < _LONGEST_GAP:
            joined[-1] = last._replace(end=max(last.end, cue.end), text=f"{last.text} {cue.text}")
        else:
            joined.append(cue)
    return joined


def _by_speaker(cues: Sequence[Cue]) -> list[Tier]:
    """A label names the speaker until the next one. A cue that two share goes to the first."""
    split = [cue.text.split("\n") for cue in cues]
    labelled = iter(turns([line for lines in split for line in lines]))
    intervals: dict[str, list[Interval]] = defaultdict(list)
    speaking, last = "", None
    for cue, lines in zip(cues, split, strict=True):
        names, rests = zip(*(next(labelled) for _ in lines), strict=True)
        text = "\n".join(re.sub(r"^[-–]\s*(?=\D)", "", rest) for rest in rests)
        if last and last.speaker != cue.speaker and (last.start, last.end) == cue[:2]:
            shared = intervals[last.speaker or speaking]
            shared[-1] = shared[-1]._replace(text=f"{shared[-1].text}\n{text}")
            continue
        intervals[cue.speaker or names[0] or speaking].append(Interval(cue.start, cue.end, text))
        speaking = next(filter(None, reversed(names)), speaking)
        last = cue._replace(speaker=cue.speaker or names[0]) if cue.speaker else None
    tiers: dict[str, Tier] = {}
    for name, own in intervals.items():
        known = tiers.get(_folded(name), Tier(name, ()))
        tiers[_folded(name)] = Tier(known.name, sorted([*known.intervals, *own]))
    return list(tiers.values())


def _folded(name: str) -> str:
    """`ANN` and `Ann.` are one speaker."""
    return unicodedata.normalize("NFKC", name).casefold().strip(" .:")


def _speaker(folder: str, name: str) -> str:
    return "-".join(filter(None, (folder, symbol(name))))


def _segments(whole: Utterance, folder: str, tiers: Sequence[Tier]) -> list[Utterance]:
    """One utterance for each labelled interval, spoken by its tier. An end of None has no time."""
    utterances, early = [], []
    taken: Counter[str] = Counter()
    for tier in tiers:
        name = symbol(tier.name)
        taken[name] += 1
        name += f"({taken[name]})" if taken[name] > 1 else ""
        speaker = _speaker(folder, "" if folder and len(tiers) == 1 else name) or whole.id
        for index, (start, end, text) in enumerate(tier.intervals, 1):
            key = "-".join(filter(None, (whole.id, name, f"{index:04d}")))
            untimed = end == float("inf")
            words, comments = without_comments(text, prose=False)
            if end <= 0:
                early.append(key)
            elif words:
                segment = replace(whole, speaker=speaker, words=words, comments=comments)
                key = whole.id if untimed and len(tiers) == 1 else key
                times = max(start, 0.0), None if untimed else end
                utterances.append(replace(segment, id=key, start=times[0], end=times[1]))
    if early:
        log.warning("passed over, since they end before their recording starts: %s", some(early))
    if len(utterances) == 1 and not any(tier.name for tier in tiers):
        return [replace(utterances[0], id=whole.id)]
    return on_own_channels(utterances) or [whole]
