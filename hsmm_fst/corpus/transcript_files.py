"""Reading a transcript file of any form: who says which words, and when.

The steps are the same for every form: decode the file to text, find the parser that knows the
text, mend its cues, and strip their markup.
"""

import logging
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

from hsmm_fst.base.errors import InputError
from hsmm_fst.corpus import repairs
from hsmm_fst.corpus.markup import Said, warn_of_doubtful, without_comments, without_styling
from hsmm_fst.corpus.speaker_labels import with_speakers
from hsmm_fst.corpus.speaker_tiers import speaker_tiers
from hsmm_fst.corpus.utterance import ReadOptions, symbol
from hsmm_fst.formats.audio import AudioSource, open_audio
from hsmm_fst.formats.chat import parse_chat
from hsmm_fst.formats.cues import NO_TIME, TIME_CODE, Cue, NotATranscript
from hsmm_fst.formats.documents import read_document
from hsmm_fst.formats.elan import parse_elan
from hsmm_fst.formats.subtitles import parse_microdvd, parse_substation, parse_subtitles, parse_ttml
from hsmm_fst.formats.textgrid import Interval, Tier, parse_textgrid
from hsmm_fst.formats.timed_tables import parse_table
from hsmm_fst.formats.transcriber import parse_transcriber

# A suffix only says which files to try, and in which order. Their content decides the form.
PLAIN, TIERED = (".lab", ".txt"), (".textgrid", ".eaf")
TIMED = (".srt", ".vtt", ".sbv", ".ass", ".ssa", ".ttml", ".dfxp", ".sub", ".cha", ".trs")
TABLES = (".tsv", ".csv", ".stm", ".xlsx", ".json")
DOCUMENTS = (".docx", ".odt", ".rtf", ".html", ".htm")
_UNREADABLE = (".doc", ".xls", ".ods", ".pages", ".numbers", ".pdf")  # which get a message
TRANSCRIPT_SUFFIXES = (*PLAIN, *TIERED, *TIMED, *TABLES, *DOCUMENTS, *_UNREADABLE)
AMBIGUOUS = (".sub", ".xlsx", ".json", *DOCUMENTS)  # these often hold something else

# Each parser gives cues, or None if the text is not of its form. Tables are tried last.
_SUBTITLE_PARSERS = parse_substation, parse_microdvd, parse_ttml, parse_subtitles
_PARSERS = parse_transcriber, parse_chat, *_SUBTITLE_PARSERS

_XLABEL = re.compile(r"(?m)^#\n\s*\d+\.\d+\s+\d+\s+\S+$")  # Festival's: end, colour, phone
_FULL_CONTEXT = re.compile(r"\S\^\S+-\S+\+\S+=")  # HTS's
_CAPTION = re.compile(r"\[\w+\]")  # a subtitle that only names a sound
_LINGERING = 10.0  # seconds that the last subtitle may stay after the sound has ended

log = logging.getLogger(__name__)


class SpokenCue(NamedTuple):
    """A cue without its markup."""

    start: float
    end: float  # infinite for a speaker's words in the whole recording
    speaker: str
    said: Said


class TranscriptFile(NamedTuple):
    speeches: list[SpokenCue]
    is_timed: bool  # if not, the speeches are the turns, in order
    overshoot: float | None = None  # seconds that a speech may run past the end of the sound


def read_transcript(path: Path, audio: AudioSource | None, options: ReadOptions) -> TranscriptFile:
    """Raises NotATranscript if the file may well be something else, and InputError if it is bad."""
    if not path.is_file():
        raise InputError("is not an ordinary file; replace it", path)
    text = read_document(path, options.encoding)
    tiers = parse_textgrid(text, path)
    if tiers is None:
        tiers = parse_elan(text, path, audio.location if audio else "")
    if tiers is not None:
        cues = list(_tier_cues(speaker_tiers(tiers, options.tiers, path)))
        return TranscriptFile(_speeches(repairs.without_faulty(cues, path), path), True)

    cues, are_subtitles = _parsed(text, path, audio)
    styled = repairs.without_faulty(repairs.as_phrases(cues, path), path)
    cues = [cue._replace(text=without_styling(cue.text, are_subtitles)) for cue in styled]
    if are_subtitles:
        cues = repairs.without_repeats(cues, styled, path)
        cues = [cue for cue in cues if not _CAPTION.fullmatch(cue.text)]
    if not (is_timed := bool(cues or are_subtitles) and all(cue.is_timed for cue in cues)):
        if are_subtitles or re.search(TIME_CODE, text) or any(cue.is_timed for cue in cues):
            cause = "has lines without times, or counts frames at a frame rate that is not known"
            log.warning("%s: %s, so its words are sought in the whole recording", path, cause)
        cues = [cue._replace(start=NO_TIME, end=NO_TIME) for cue in cues]
    cues, labels = with_speakers(cues)
    names = dict.fromkeys(cue.speaker for cue in cues)
    if options.tiers and is_timed and any(names):
        tiers = [Tier(n, [Interval(*cue[:3]) for cue in cues if cue.speaker == n]) for n in names]
        cues = list(_tier_cues(speaker_tiers(tiers, options.tiers, path)))
    overshoot = _LINGERING if are_subtitles or path.suffix.lower() == ".json" else None
    return TranscriptFile(_speeches(cues, path, labels), is_timed, overshoot)


def _parsed(text: str, path: Path, audio: AudioSource | None) -> tuple[list[Cue], bool]:
    """The cues, and whether they are subtitles. Text of no other form is one cue without times."""

    @cache
    def extent() -> tuple[float, int]:
        with open_audio(audio or "") as recording:
            return recording.seconds, recording.rate

    if _XLABEL.search(text) or _FULL_CONTEXT.search(text[:200]):
        raise NotATranscript(repairs.PHONE_LABELS, path)
    for parse in *_PARSERS, partial(parse_table, extent=extent):
        if (cues := parse(text, path)) is not None:
            return cues, parse in _SUBTITLE_PARSERS
    suffix = path.suffix.lower()
    if suffix in TABLES and (suffix != ".xlsx" or "\t" in text):  # one column is plain text
        cause = f"has neither times nor a column headed `text`, but opens with {text[:60]!r}"
        raise NotATranscript(f"{cause}; add headings, or save its words as .txt", path)
    if suffix not in PLAIN and not text.strip():
        raise NotATranscript("is empty; write the words that were said", path)
    if re.match(r"(?i)\s*<(\?xml|!doctype)", text) or suffix in (*TIERED, *TIMED):
        raise InputError("is damaged, or not in a form that we know; save its words as .txt", path)
    return [Cue(NO_TIME, NO_TIME, text)], False


def _tier_cues(tiers: Sequence[Tier]) -> Iterator[Cue]:
    """Each tier is a speaker, even if another has the same name."""
    taken: Counter[str] = Counter()
    for tier in tiers:
        name = symbol(tier.name)
        taken[name] += 1
        name += f"({taken[name]})" if taken[name] > 1 else ""
        yield from (Cue(*interval, name) for interval in tier.intervals)


def _speeches(cues: Sequence[Cue], path: Path, labels: Sequence[str] = ()) -> list[SpokenCue]:
    """Part the words from the comments. `labels` are those that may have been spoken."""
    prose = len(cues) == 1 and not (cues[0].is_timed or cues[0].speaker or "\n" in cues[0].text)
    speeches = [SpokenCue(*cue[:2], cue.speaker, without_comments(cue.text, prose)) for cue in cues]
    warn_of_doubtful(path, (speech.said for speech in speeches), labels)
    return speeches
