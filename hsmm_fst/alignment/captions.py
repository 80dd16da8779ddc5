"""Aligned words as they stand in subtitles."""

from collections.abc import Iterator

from hsmm_fst.alignment.records import Alignment
from hsmm_fst.formats.captions import SENTENCE_END, CaptionWord
from hsmm_fst.text.spelling import is_silent


def caption_words(alignment: Alignment) -> Iterator[CaptionWord]:
    written, places = alignment.utterance.words or (), alignment.places()
    for at, (word, speaker) in enumerate(zip(alignment.words, alignment.speakers(), strict=True)):
        text = word.text
        following = places[at + 1] if at + 1 < len(places) else len(written)
        for mark in written[places[at] + 1 : following]:  # as in `quoi ?`
            text += f" {mark}" if is_silent(mark) and "<" not in mark else ""
        # A script without spaces gets none.
        unspaced = places[at - 1] == places[at] and alignment.words[at - 1].offset < word.offset
        # Where nothing names the speaker, the recording's id stands in, and is not shown.
        speaker = "" if speaker == alignment.utterance.recording else speaker
        ends = bool(SENTENCE_END.search(word.punctuation))
        yield CaptionWord(word.start, word.end, text, speaker, not unspaced, ends)
