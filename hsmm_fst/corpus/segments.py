"""From the cues of a transcript to the utterances of its recording."""

import logging
import math
from collections.abc import Sequence
from dataclasses import replace

from hsmm_fst.base.errors import some
from hsmm_fst.base.grouping import grouped
from hsmm_fst.corpus.channels import on_own_channels
from hsmm_fst.corpus.transcript_files import SpokenCue, TranscriptFile
from hsmm_fst.corpus.utterance import Utterance, symbol

log = logging.getLogger(__name__)


def segmented(whole: Utterance, folder: str, transcript: TranscriptFile) -> list[Utterance]:
    """The recording `whole` with its words, or its segments. `folder` is its subfolder's name."""
    if not transcript.is_timed:
        return [_with_turns(whole, folder, transcript.speeches)]
    if whole.audio and transcript.overshoot:
        whole = replace(whole, audio=replace(whole.audio, overshoot=transcript.overshoot))
    return on_own_channels(_segments(whole, folder, transcript.speeches)) or [whole]


def _with_turns(whole: Utterance, folder: str, speeches: Sequence[SpokenCue]) -> Utterance:
    """One utterance, which records the word at which each turn starts."""
    words: list[str] = []
    comments, turns = [], []
    for _, _, name, said in speeches:
        comments += [(len(words) + at, comment) for at, comment in said.comments]
        if said.words:
            turns.append((len(words), _speaker(folder, name) if name else whole.speaker))
        words += said.words
    speakers = {speaker for _, speaker in turns}
    whole = replace(whole, words=tuple(words), comments=tuple(comments))
    if len(speakers) == 1 and not folder:
        return replace(whole, speaker=speakers.pop())
    return replace(whole, turns=tuple(turns)) if len(speakers) > 1 else whole


def _segments(whole: Utterance, folder: str, speeches: Sequence[SpokenCue]) -> list[Utterance]:
    """One utterance for each speech that has words, numbered by speaker."""
    by_name = grouped(speeches, lambda speech: symbol(speech.speaker))
    utterances, early, alone = [], [], len(by_name) == 1
    for name, own in by_name.items():
        speaker = _speaker(folder, "" if folder and alone else name) or whole.id
        for index, (start, end, _, (words, comments)) in enumerate(sorted(own), 1):
            key = "-".join(filter(None, (whole.id, name, f"{index:04d}")))
            segment = replace(whole, id=key, speaker=speaker, words=words, comments=comments)
            if end <= 0:
                early.append(key)
            elif words and end == math.inf:
                utterances.append(replace(segment, id=whole.id if alone else key))
            elif words:
                utterances.append(replace(segment, start=max(start, 0.0), end=end))
    if early:
        log.warning("passed over, since they end before their recording starts: %s", some(early))
    if len(utterances) == 1 and not any(by_name):
        return [replace(utterances[0], id=whole.id)]
    return utterances


def _speaker(folder: str, name: str) -> str:
    return "-".join(filter(None, (folder, symbol(name))))
