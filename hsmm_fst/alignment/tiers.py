"""From a path through states to timed words and phones."""

from bisect import bisect
from collections.abc import Iterator
from itertools import accumulate, groupby, pairwise
from typing import NamedTuple

import numpy as np

from hsmm_fst.alignment.boundaries import frame_pdfs
from hsmm_fst.alignment.quality import Confidence
from hsmm_fst.alignment.records import AlignedWord, Alignment
from hsmm_fst.alignment.search import StatePath
from hsmm_fst.features.extraction import FeatureItem
from hsmm_fst.formats.textgrid import Interval
from hsmm_fst.model.acoustic import AcousticModel
from hsmm_fst.model.vocabulary import Transcript
from hsmm_fst.text.g2p import without_stress
from hsmm_fst.text.pronouncer import PAUSES, punctuation
from hsmm_fst.text.readings import LexiconEntry

_LONGEST_PAUSE = 2.0  # seconds, inside one token


class _Said(NamedTuple):
    token: int
    entry: LexiconEntry
    visits: range
    phones: tuple[Interval, ...]

    def pronunciation(self) -> tuple[str, tuple[str, ...]]:
        """With any stress marks that the model lacks."""
        said = tuple(phone.text for phone in self.phones)
        listed = [each.phones for each in self.entry.pronunciations]
        stressed = (phones for phones in listed if tuple(map(without_stress, phones)) == said)
        return self.entry.text, said if said in listed else next(stressed, said)


def _said(transcript: Transcript, path: StatePath, phones: dict[int, Interval]) -> Iterator[_Said]:
    """The words on the path. `phones` are keyed by their first visits."""
    word = np.where(path.pause, -1, path.word)
    for first, end in pairwise(np.flatnonzero(np.diff(word, prepend=-2, append=-2)).tolist()):
        if (at := int(word[first])) >= 0:
            own = tuple(phones[visit] for visit in range(first, end) if visit in phones)
            yield _Said(int(transcript.token[at]), transcript.entries[at], range(first, end), own)


def _words(
    transcript: Transcript, said: list[_Said], confidence: Confidence
) -> Iterator[AlignedWord]:
    """A token is one word, unless a long pause or a pause at a dash parts it."""
    marks = punctuation(transcript.tokens, transcript.language)
    sounding = sorted({*transcript.expected.tolist(), *(word.token for word in said), len(marks)})
    offsets = [0, *accumulate(len("".join(token.split())) for token in transcript.tokens)]
    for at, group in groupby(said, lambda word: word.token):
        text, runs = transcript.tokens[at], [[next(group)]]
        longest = 0.0 if PAUSES.search(text) else _LONGEST_PAUSE
        for word in group:  # noqa: B031
            if word.phones[0].start - runs[-1][-1].phones[-1].end > longest:
                runs.append([])
            runs[-1].append(word)
        for run in runs:
            own = tuple(phone for word in run for phone in word.phones)
            yield AlignedWord(
                own[0].start,
                own[-1].end,
                text if len(runs) == 1 else "-".join(word.entry.text for word in run),
                own,
                *confidence.word(slice(run[0].visits.start, run[-1].visits.stop)),
                tuple(word.pronunciation() for word in run),
                "".join(marks[at : sounding[bisect(sounding, at)]]) if run is runs[-1] else "",
                offsets[at],
            )


def timed(
    model: AcousticModel,
    item: FeatureItem,
    transcript: Transcript,
    path: StatePath,
    confidence: Confidence,
) -> Alignment:
    """The first and the last phone reach the ends of the utterance, past the windows' centres."""
    start = item.utterance.start
    ends = {0: 0.0, item.frames: item.seconds}
    times = [
        round(start + ends.get(frame, round(model.features.boundary(frame), 4)), 6)
        for frame in path.frames.tolist()
    ]
    begins = np.arange(len(path.pdf)) % model.states == 0
    begins[1:] &= ~(path.pause[1:] & path.pause[:-1])  # skips make runs of pauses
    phones = {
        first: Interval(times[first], times[end], model.phones[path.phone[first]])
        for first, end in pairwise([*np.flatnonzero(begins).tolist(), len(begins)])
        if times[first] < times[end]
    }
    said = list(_said(transcript, path, phones))
    left_out = np.setdiff1d(transcript.expected, [word.token for word in said])
    return Alignment(
        item.utterance,
        item.seconds,
        item.recording_seconds,
        tuple(_words(transcript, said, confidence)),
        tuple(transcript.tokens[at] for at in left_out.tolist()),
        tuple(phones.values()),
        frame_pdfs(path),
        confidence.utterance(start, unspoken=len(left_out) > 0),
        tuple(word.pronunciation() for word in said if word.entry.guessed),
    )
