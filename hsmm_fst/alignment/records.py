"""A finished alignment. Times are seconds from the start of the recording."""

from bisect import bisect, bisect_left
from dataclasses import dataclass
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from hsmm_fst.corpus.utterance import Utterance
from hsmm_fst.formats.textgrid import Interval


class AlignedWord(NamedTuple):
    start: float
    end: float
    text: str  # as the transcript spells it
    phones: tuple[Interval, ...]
    misfit: float | None  # None for spoken noise, which fits anything
    surprise: float | None
    suspect: bool
    # The words that it was read as, each with its phones as the lexicon has them
    spoken: tuple[tuple[str, tuple[str, ...]], ...] = ()
    punctuation: str = ""  # that follows it, less an abbreviation's full stop
    offset: int = 0  # the characters before its token in the transcript, not counting spaces

    def to_json(self) -> dict[str, Any]:
        fields = self._asdict()
        del fields["punctuation"], fields["offset"]
        phones = [phone._asdict() for phone in self.phones]
        return fields | {"phones": phones, "spoken": [word for word, _ in self.spoken]}


class Quality(NamedTuple):
    misfit: float
    worst_misfit: float  # of the worst few seconds
    worst_time: float  # their middle
    surprise: float
    untranscribed: float  # seconds of pause that do not sound like silence
    flags: tuple[str, ...]


@dataclass(frozen=True)
class Alignment:
    utterance: Utterance
    seconds: float
    recording_seconds: float
    words: tuple[AlignedWord, ...]
    unspoken: tuple[str, ...]  # tokens that were not found in the recording, and have no times
    phones: tuple[Interval, ...]  # with the pauses, so they cover the utterance
    pdfs: np.ndarray  # (frames,) the output distribution of each frame
    quality: Quality
    guesses: tuple[tuple[str, tuple[str, ...]], ...] = ()  # those of the spoken words

    def places(self) -> list[int]:
        """For each word, the index in `utterance.words` of what it was written as."""
        ends = list(accumulate(len("".join(word.split())) for word in self.utterance.words or ()))
        return [bisect(ends, word.offset) for word in self.words]

    def speakers(self) -> list[str]:
        """Who says each word."""
        firsts, names = zip((0, self.utterance.speaker), *self.utterance.turns, strict=True)
        return [names[bisect(firsts, place) - 1] for place in self.places()]

    def pauses(self) -> tuple[list[float], list[float]]:
        """The starts and ends of those before each word and after the last. Many last no time."""
        starts = [self.phones[0].start, *(word.end for word in self.words)]
        return starts, [*(word.start for word in self.words), self.phones[-1].end]

    def comments(self) -> list[Interval]:
        """Each has the pause between its neighbours."""
        places, (starts, ends) = self.places(), self.pauses()
        gaps = ((bisect_left(places, place), text) for place, text in self.utterance.comments)
        return [Interval(starts[gap], ends[gap], text) for gap, text in gaps]

    def to_json(self) -> dict[str, Any]:
        utterance, words = self.utterance, [word.to_json() for word in self.words]
        if utterance.turns:
            words = [w | {"speaker": who} for w, who in zip(words, self.speakers(), strict=True)]
        comments = [comment._asdict() for comment in self.comments()] if utterance.comments else []
        return {
            "recording": utterance.recording,
            "speaker": utterance.speaker,
            "start": self.phones[0].start,
            "end": self.phones[-1].end,
            **self.quality._asdict(),
            "flags": list(self.quality.flags),
            "words": words,
            "unspoken": list(self.unspoken),
            **({"comments": comments} if comments else {}),
        }
