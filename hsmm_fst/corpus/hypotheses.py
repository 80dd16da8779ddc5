"""The words that `decode` recognised, as the transcripts of the same utterances."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

from hsmm_fst.base.grouping import grouped
from hsmm_fst.corpus.utterance import Utterance
from hsmm_fst.formats.ctm import read_ctm
from hsmm_fst.formats.transcripts import read_transcripts


def with_hypotheses(
    utterances: Iterable[Utterance], folder: Path, encoding: str | None
) -> Iterator[Utterance]:
    """Each utterance with its line of the folder's `text`.

    One that has none, because its recording was cut in other places for decoding, gets the words
    of `words.ctm` that lie between its times.
    """
    texts = read_transcripts(folder / "text", encoding)
    ctm = folder / "words.ctm"
    timed = grouped(read_ctm(ctm) if ctm.exists() else (), lambda entry: entry.recording)
    unread = f"is not in {folder / 'text'}; decode it, or name the folder that has it"
    for utterance in utterances:
        words = texts.get(utterance.id)
        if words is None:
            start, end = utterance.start, utterance.end or math.inf
            entries = sorted(timed[utterance.file_and_channel[0]], key=lambda entry: entry.start)
            words = tuple(e.symbol for e in entries if start <= e.start + e.duration / 2 < end)
            words = words or None
        yield replace(utterance, words=words, turns=(), comments=(), unread=unread)
