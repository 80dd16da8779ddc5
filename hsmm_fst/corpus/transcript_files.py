"""Reading a transcript file of any form: who says which words, and when."""

import logging
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import Path
from statistics import median
from typing import NamedTuple

from hsmm_fst.base.errors import InputError
from hsmm_fst.corpus.markup import Said, turns, without_comments
from hsmm_fst.corpus.speaker_tiers import speaker_tiers
from hsmm_fst.corpus.utterance import ReadOptions, symbol
from hsmm_fst.formats.audio import AudioSource, open_audio
from hsmm_fst.formats.cues import NO_TIME, Cue, NotATranscript
from hsmm_fst.formats.elan import read_elan
from hsmm_fst.formats.subtitles import are_subtitles, parse_subtitles
from hsmm_fst.formats.text import read_text
from hsmm_fst.formats.textgrid import Interval, Tier, read_textgrid
from hsmm_fst.formats.timed_tables import parse_timed_table, untimed_lines

TIERED = {".textgrid": read_textgrid, ".eaf": read_elan}
SUBTITLES, TABLES = (".srt", ".vtt", ".sbv"), (".tsv", ".csv", ".stm")
TRANSCRIPT_SUFFIXES = (".lab", ".txt", *TIERED, *SUBTITLES, *TABLES)  # in order of preference

_XLABEL = re.compile(r"(?m)^#\n\s*\d+\.\d+\s+\d+\s+\S+$")  # Festival's: end, colour, phone
_FULL_CONTEXT = re.compile(r"\S\^\S+-\S+\+\S+=")  # HTS's
_PHONES = "holds labels of phones; write the words that were said"
_CAPTION = re.compile(r"\[\w+\]")  # a subtitle that only names a sound
_PAUSE = re.compile(r"(?i)sil[be]?|sp|pau|h#|!(enter|exit|null)|sent[-_](start|end)|</?s(il)?>")
_LONGEST_PHONE, _LONGEST_WORD = 0.12, 1.0  # seconds, of the median
_LINGERING = 10.0  # seconds that the last subtitle may stay after the sound has ended
_LONGEST_GAP = 0.3  # seconds between timed words that make one segment

log = logging.getLogger(__name__)


class Speech(NamedTuple):
    """A cue without its markup."""

    start: float
    end: float  # infinite for a speaker's words in the whole recording
    speaker: str
    said: Said


class Transcript(NamedTuple):
    speeches: list[Speech]
    is_timed: bool  # if not, the speeches are the turns, in order
    overshoot: float | None = None  # seconds that a speech may run past the end of the sound


def read_transcript(path: Path, audio: AudioSource | None, options: ReadOptions) -> Transcript:
    suffix = path.suffix.lower()
    if not path.is_file():
        raise InputError("is not an ordinary file; replace it", path)
    if suffix in TIERED:
        tiers = speaker_tiers(TIERED[suffix](path, options.encoding), options.tiers, path)
        return Transcript(_speeches(list(_tier_cues(tiers))), True)

    @cache
    def extent() -> tuple[float, int]:
        with open_audio(audio or "") as recording:
            return recording.seconds, recording.rate

    text, overshoot = read_text(path, options.encoding), None
    if _XLABEL.search(text) or _FULL_CONTEXT.search(text[:200]):
        raise NotATranscript(_PHONES, path)
    if suffix in SUBTITLES or are_subtitles(text):
        cues = [cue for cue in parse_subtitles(text, path) if not _CAPTION.fullmatch(cue.text)]
        overshoot = _LINGERING
    elif (rows := parse_timed_table(text, path, extent)) is not None:
        cues = _phrases(rows, path)
    elif (lines := untimed_lines(text, path) if suffix in TABLES else text) is not None:
        return Transcript(_speeches(_with_speakers([Cue(NO_TIME, NO_TIME, lines)])), False)
    else:
        raise NotATranscript("has no column headed `text`, nor times; add the headings", path)
    cues = _with_speakers(cues)
    if options.tiers and (names := dict.fromkeys(cue.speaker for cue in cues)).keys() - {""}:
        tiers = [Tier(n, [Interval(*cue[:3]) for cue in cues if cue.speaker == n]) for n in names]
        cues = list(_tier_cues(speaker_tiers(tiers, options.tiers, path)))
    return Transcript(_speeches(cues), True, overshoot)


def _tier_cues(tiers: Sequence[Tier]) -> Iterator[Cue]:
    """Each tier is a speaker, even if another has the same name."""
    taken: Counter[str] = Counter()
    for tier in tiers:
        name = symbol(tier.name)
        taken[name] += 1
        name += f"({taken[name]})" if taken[name] > 1 else ""
        yield from (Cue(*interval, name) for interval in tier.intervals)


def _speeches(cues: Sequence[Cue]) -> list[Speech]:
    prose = len(cues) == 1 and not (cues[0].is_timed or cues[0].speaker or "\n" in cues[0].text)
    return [Speech(*cue[:2], cue.speaker, without_comments(cue.text, prose)) for cue in cues]


def _phrases(cues: list[Cue], path: Path) -> list[Cue]:
    """Labels of single words are joined, so that the times between them are found anew."""
    cues = [cue for cue in cues if not _PAUSE.fullmatch(cue.text.strip())]
    if not cues or any(len(cue.text.split()) > 1 for cue in cues):
        return cues
    usual = median(cue.end - cue.start for cue in cues)
    if usual < _LONGEST_PHONE and len(cues) > 4:
        raise NotATranscript(_PHONES, path)
    joined: list[Cue] = []
    for cue in sorted(cues, key=lambda cue: (cue.speaker, cue.start)):
        last = joined[-1] if joined and usual < _LONGEST_WORD else None
        if last and last.speaker == cue.speaker and cue.start - last.end < _LONGEST_GAP:
            joined[-1] = last._replace(end=max(last.end, cue.end), text=f"{last.text} {cue.text}")
        else:
            joined.append(cue)
    return joined


def _with_speakers(cues: Sequence[Cue]) -> list[Cue]:
    """A label names the speaker until the next one, and starts a new cue if there are no times."""
    split = [[line for line in cue.text.split("\n") if line.strip()] for cue in cues]
    labelled = iter(turns([line for lines in split for line in lines]))
    parts: list[tuple[Cue, list[str]]] = []
    spellings: dict[str, str] = {}
    speaking = ""
    for cue, lines in zip(cues, split, strict=True):
        for at in range(len(lines)):
            name, rest = next(labelled)
            speaking = name or speaking
            if at == 0 or (name and not cue.is_timed):
                who = cue.speaker or speaking
                parts.append((cue._replace(speaker=spellings.setdefault(_folded(who), who)), []))
            parts[-1][1].append(re.sub(r"^[-–]\s*(?=\D)", "", rest) if cue.is_timed else rest)
    return [cue._replace(text="\n".join(lines)) for cue, lines in parts]


def _folded(name: str) -> str:
    """`ANN` and `Ann.` are one speaker."""
    return unicodedata.normalize("NFKC", name).casefold().strip(" .:")
