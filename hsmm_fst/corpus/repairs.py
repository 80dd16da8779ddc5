"""Mending the cues of any timed transcript: bad ones, repeated lines, and single words."""

import logging
import re
from collections.abc import Sequence
from itertools import accumulate, pairwise
from pathlib import Path
from statistics import median

from hsmm_fst.base.errors import InputError, some
from hsmm_fst.formats.cues import Cue, NotATranscript

PHONE_LABELS = "holds labels of phones; write the words that were said"
_PAUSE = re.compile(
    r"(?i)sil[be]?|sp|pau|h#|!(enter|exit|null)|sent[-_](start|end)|</?s(il)?>"
    r"|ignore_time_segment_in_scoring"
)
_LONGEST_PHONE, _LONGEST_WORD = 0.12, 1.0  # seconds, of the median
_LONGEST_GAP = 0.3  # seconds between timed words that make one segment
_TOUCHING = 0.05  # seconds between cues of which one replaces the other on the screen

log = logging.getLogger(__name__)


def without_faulty(cues: Sequence[Cue], path: Path) -> list[Cue]:
    """A bad cue costs its own words, with a warning. Raises if no other cue is left."""
    kept: list[Cue] = []
    faulty: list[Cue] = []
    for cue in cues:
        if cue.end <= cue.start and not cue.fault:
            cause = "ends before it starts" if cue.end < cue.start else "has no length"
            cue = cue._replace(fault=f"{cause}; correct the times")
        if cue.text.strip():
            (faulty if cue.fault else kept).append(cue)
    if faulty and not kept:
        raise InputError(faulty[0].fault, path, faulty[0].line)
    if faulty:
        lost = (f"{cue.text[:40]!r}" + f" (line {cue.line})" * bool(cue.line) for cue in faulty)
        log.warning("%s: left out %s: %s", path, some(lost), faulty[0].fault)
    return kept


def without_repeats(cues: Sequence[Cue], styled: Sequence[Cue], path: Path) -> list[Cue]:
    """Subtitles that show the same words more than once, with each word once.

    Rolling captions keep earlier lines above the new one, or grow word by word. Karaoke repeats a
    cue with other styling, which `styled` still has.
    """
    repeats = [0] * bool(cues) + [_repeated_words(*pair) for pair in pairwise(cues)]
    sizes = [len(cue.text.split()) for cue in cues]
    rolled = sum(0 < repeated < size for repeated, size in zip(repeats, sizes, strict=True))
    # Only a cue of several lines has room to roll. The first has nothing to repeat.
    could = sum(
        n < size and (n > 0 or "\n" in cue.text)
        for cue, n, size in zip(cues[1:], repeats[1:], sizes[1:], strict=True)
    )
    is_rolling = 2 * rolled > could and 4 * (rolled + 1) > len(cues)
    moved_up = (b.text.startswith(a.text.split("\n")[-1] + "\n") for a, b in pairwise(cues))
    is_rolling &= rolled > 2 or any(moved_up)  # one or two cues may start alike by chance
    kept: list[Cue] = []
    for at, (cue, repeated) in enumerate(zip(cues, repeats, strict=True)):
        if kept and cue.text == cues[at - 1].text and cue.start - kept[-1].end < _TOUCHING:
            is_restyled = styled[at].text != styled[at - 1].text or cue[:2] == cues[at - 1][:2]
            if is_restyled and not is_rolling and cue.speaker == kept[-1].speaker:
                kept[-1] = kept[-1]._replace(end=max(cue.end, kept[-1].end))
                continue
        rest = cue.text.split(maxsplit=repeated)[repeated:] if is_rolling else [cue.text]
        kept += [cue._replace(text=text) for text in rest]
    if is_rolling:
        log.warning("%s: the captions roll, so words that stay on the screen count once", path)
    return kept


def _repeated_words(before: Cue, cue: Cue) -> int:
    """How many words at the start of a cue are the last lines of the one before."""
    lines, words = before.text.split("\n")[-10:], cue.text.split()
    line_ends = set(accumulate(len(line.split()) for line in cue.text.split("\n")))
    may_grow = cue.start - before.end < _TOUCHING
    for first in range(len(lines)):
        shown = " ".join(lines[first:]).split()
        if words[: len(shown)] == shown and (len(shown) in line_ends or may_grow):
            return len(shown)
    return 0


def as_phrases(cues: Sequence[Cue], path: Path) -> list[Cue]:
    """Labels of single words are joined, so that the times between them are found anew."""
    cues = [cue for cue in cues if not _PAUSE.fullmatch(cue.text.strip())]
    good = [cue for cue in cues if cue.start <= cue.end and cue.text.strip() and not cue.fault]
    if not good or any(len(cue.text.split()) > 1 for cue in good):
        return cues
    usual = median(cue.end - cue.start for cue in good)
    if 0 < usual < _LONGEST_PHONE and len(good) > 4:
        raise NotATranscript(PHONE_LABELS, path)
    joined: list[Cue] = []
    for cue in sorted(good, key=lambda cue: (cue.speaker, cue.start)):
        last = joined[-1] if joined and usual < _LONGEST_WORD else None
        if last and last.speaker == cue.speaker and cue.start - last.end < _LONGEST_GAP:
            joined[-1] = last._replace(end=max(last.end, cue.end), text=f"{last.text} {cue.text}")
        else:
            joined.append(cue)
    return joined + [cue for cue in cues if cue.fault or not cue.start <= cue.end]
