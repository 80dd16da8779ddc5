"""Timed words as subtitles that can be read at a glance."""

import re
import textwrap
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from hsmm_fst.formats.cues import Cue

SENTENCE_END = re.compile(r"[.!?…。！？؟।]")
_LINE = 42  # characters; a subtitle has up to two lines
_LONGEST, _PAUSE = 7.0, 1.0  # seconds of one subtitle, and of a pause that ends one


class CaptionWord(NamedTuple):
    start: float
    end: float
    text: str
    speaker: str = ""
    spaced: bool = True  # whether a space comes before it
    ends_sentence: bool = False


def captions(words: Iterable[CaptionWord]) -> Iterator[Cue]:
    """A subtitle ends with a sentence, a turn or a long pause, or when it is full."""
    cue, ended = None, False
    for word in words:
        if cue:
            joined = cue.text + " " * word.spaced + word.text
            is_full = len(_lines(joined)) > 2 or word.end - cue.start > _LONGEST
            if ended or is_full or word.speaker != cue.speaker or word.start - cue.end > _PAUSE:
                yield _wrapped(cue)
                cue = None
        cue = cue._replace(end=word.end, text=joined) if cue else Cue(*word[:4])
        ended = word.ends_sentence
    if cue:
        yield _wrapped(cue)


def _lines(text: str) -> list[str]:
    return textwrap.wrap(text, _LINE, break_on_hyphens=False, break_long_words=" " not in text)


def _wrapped(cue: Cue) -> Cue:
    return cue._replace(text="\n".join(_lines(cue.text)))
