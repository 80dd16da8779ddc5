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

    def to_json(self) -> dict[str, Any]:
        utterance = self.utterance
        words = [
            word._asdict() | {"phones": [phone._asdict() for phone in word.phones]}
            for word in self.words
        ]
        return {
            "recording": utterance.recording,
            "speaker": utterance.speaker,
            "start": self.phones[0].start,
            "end": self.phones[-1].end,
            **self.quality._asdict(),
            "flags": list(self.quality.flags),
            "words": words,
            "unspoken": list(self.unspoken),
        }
