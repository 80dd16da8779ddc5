"""Aligned words as subtitles that can be read at a glance."""

import re
import textwrap
from collections.abc import Iterator

from hsmm_fst.alignment.records import Alignment
from hsmm_fst.formats.subtitles import Cue
from hsmm_fst.text.spelling import is_silent

_LINE = 42  # characters; a subtitle has up to two lines
_LONGEST, _PAUSE = 7.0, 1.0  # seconds of one subtitle, and of a pause that ends one
_SENTENCE_END = re.compile(r"[.!?…。！？؟।]")


def captions(alignment: Alignment) -> Iterator[Cue]:
    """A subtitle ends with a sentence, a turn or a long pause, or when it is full."""
    written, places = alignment.utterance.words or (), alignment.places()
    cue, ended = None, False
    for at, (word, speaker) in enumerate(zip(alignment.words, alignment.speakers(), strict=True)):
        text = word.text
        following = places[at + 1] if at + 1 < len(places) else len(written)
        for mark in written[places[at] + 1 : following]:  # as in `quoi ?`
            text += f" {mark}" if is_silent(mark) and "<" not in mark else ""
        if cue:
            # A script without spaces gets none.
            unspaced = places[at - 1] == places[at] and alignment.words[at - 1].offset < word.offset
            joined = cue.text + ("" if unspaced else " ") + text
            is_full = len(_lines(joined)) > 2 or word.end - cue.start > _LONGEST
            if ended or is_full or speaker != cue.speaker or word.start - cue.end > _PAUSE:
                yield _finished(cue, alignment)
                cue = None
        cue = cue._replace(end=word.end, text=joined) if cue else Cue(*word[:2], text, speaker)
        ended = bool(_SENTENCE_END.search(word.punctuation))
    if cue:
        yield _finished(cue, alignment)


def _lines(text: str) -> list[str]:
    return textwrap.wrap(text, _LINE, break_on_hyphens=False, break_long_words=" " not in text)


def _finished(cue: Cue, alignment: Alignment) -> Cue:
    """Where nothing names the speaker, the recording's id stands in, and is not shown."""
    speaker = "" if cue.speaker == alignment.utterance.recording else cue.speaker
    return cue._replace(text="\n".join(_lines(cue.text)), speaker=speaker)
