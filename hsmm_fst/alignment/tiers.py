"""From a path through states to timed words and phones."""

from collections import Counter
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from hsmm_fst.alignment.quality import Confidence
from hsmm_fst.alignment.records import Alignment, Word
from hsmm_fst.alignment.search import StatePath
from hsmm_fst.features.extraction import FeatureItem
from hsmm_fst.formats.textgrid import Interval
from hsmm_fst.model.model import Model
from hsmm_fst.model.vocabulary import Transcript


def _tokens(transcript: Transcript, path: StatePath) -> Iterator[tuple[str, slice]]:
    """The text and the visits of each token. A pause inside one parts it into its words."""
    token = np.where(path.pause, -1, np.append(transcript.token, -1)[path.word])
    edges = np.flatnonzero(np.diff(token, prepend=-2, append=-2)).tolist()
    runs = Counter(token[edges[:-1]].tolist())
    for first, end in pairwise(edges):
        if (at := int(token[first])) >= 0:
            parts = transcript.names[path.word[first] : path.word[end - 1] + 1]
            yield transcript.tokens[at] if runs[at] == 1 else "-".join(parts), slice(first, end)


def timed(
    model: Model, item: FeatureItem, transcript: Transcript, path: StatePath, confidence: Confidence
) -> Alignment:
    """The first and the last phone reach the ends of the utterance, past the windows' centres."""
    start = item.utterance.start
    inner = map(model.features.boundary, path.frames[1:-1].tolist())
    times = [round(start + time, 6) for time in (0.0, *inner, item.seconds)]
    begins = np.arange(len(path.pdf)) % model.states == 0
    begins[1:] &= ~(path.pause[1:] & path.pause[:-1])  # leaps make runs of pauses
    phones = {
        first: Interval(times[first], times[end], model.phones[path.phone[first]])
        for first, end in pairwise([*np.flatnonzero(begins).tolist(), len(begins)])
    }
    words = []
    for text, visits in _tokens(transcript, path):
        own = tuple(phones[first] for first in range(visits.start, visits.stop, model.states))
        words.append(Word(own[0].start, own[-1].end, text, own, *confidence.word(visits)))
    left_out = np.unique(np.delete(transcript.token, path.word[~path.pause]))
    return Alignment(
        item.utterance,
        item.seconds,
        item.recording_seconds,
        tuple(words),
        tuple(transcript.tokens[at] for at in left_out.tolist()),
        tuple(phones.values()),
        np.repeat(path.pdf, np.diff(path.frames)),
        confidence.utterance(start, unspoken=len(left_out) > 0),
    )
