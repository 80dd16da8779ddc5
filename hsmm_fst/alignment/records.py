"""A finished alignment. Times are seconds from the start of the recording."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from hsmm_fst.corpus.utterance import Utterance
from hsmm_fst.formats.textgrid import Interval


class Word(NamedTuple):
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

    def to_json(self) -> dict[str, Any]:
        fields = self._asdict()
        del fields["punctuation"]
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
    words: tuple[Word, ...]
    unspoken: tuple[str, ...]  # tokens that were not found in the recording, and have no times
    phones: tuple[Interval, ...]  # with the pauses, so they cover the utterance
    pdfs: np.ndarray  # (frames,) the output distribution of each frame
    quality: Quality
    guesses: tuple[tuple[str, tuple[str, ...]], ...] = ()  # those of the spoken words

    def to_json(self) -> dict[str, Any]:
        utterance = self.utterance
        return {
            "recording": utterance.recording,
            "speaker": utterance.speaker,
            "start": self.phones[0].start,
            "end": self.phones[-1].end,
            **self.quality._asdict(),
            "flags": list(self.quality.flags),
            "words": [word.to_json() for word in self.words],
            "unspoken": list(self.unspoken),
        }
