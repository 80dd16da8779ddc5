"""Forced alignment."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from hsmm_fst.alignment.aligner import align_run, vocabulary_of
from hsmm_fst.alignment.output import check_target, guesses_file, warn_of_flagged, write_alignments
from hsmm_fst.api.arguments import listed, public
from hsmm_fst.api.inputs import Words
from hsmm_fst.api.sources import model_of, pronouncer_of
from hsmm_fst.base.errors import require
from hsmm_fst.base.output import StrPath
from hsmm_fst.corpus.memory import Data, open_corpus
from hsmm_fst.corpus.skipped import warn_of_skipped
from hsmm_fst.corpus.utterance import ReadOptions
from hsmm_fst.model.model import Model
from hsmm_fst.runner.run import open_run


@public
def align(
    model: Model | StrPath,
    data: Data,
    *,
    transcript: StrPath | None = None,
    transcripts: StrPath | None = None,
    lexicon: Words | None = None,
    extra_lexicon: Words | None = None,
    language: str | None = None,
    tiers: Sequence[str] = (),
    out: StrPath | None = None,
    subtitles: Sequence[str] = (),
    jobs: int | None = None,
    scheduler: str | None = None,
    encoding: str | None = None,
    channel: int | None = None,
    track: int | str | None = None,
    allow_commands: bool = False,
) -> dict[str, dict[str, Any]]:
    """Find the times of the words and phones in transcripts.

    Parameters
    ----------
    model
        A model, its file, or "english".
    data
        A data directory, a folder of recordings, one recording, or a dictionary from ids to
        `Utterance`.
    transcript
        The file of words for one recording that has none beside it, such as a pipe.
    transcripts
        A folder to take all the words from: one that `decode` wrote, or one of files that are
        named as the recordings.
    lexicon
        Pronunciations to use in place of the model's: a file, or a dictionary from words to phones.
    extra_lexicon
        Words that add to the lexicon, and win over it.
    language
        The language in which numerals are read, such as "en". By default it is the model's.
    out
        A folder that gets all the files of `hsmm-fst align`.
    subtitles
        "srt" or "vtt", or both: also write these in `out`.
    scheduler
        The address of a Dask cluster that can see `out`.
    tiers, jobs, encoding, channel, track, allow_commands
        As in `train`.

    Returns
    -------
    dict
        For each utterance id, its entry of `alignments.json`, with times in seconds. Utterances
        that cannot be aligned are left out, with a warning in the log.

    Examples
    --------
    >>> aligned = hsmm_fst.align("speech.mdl", "corpus/ann/one.wav")
    >>> word = aligned["one"]["words"][0]
    >>> word["start"] == word["phones"][0]["start"] < word["end"]
    True
    """
    model = model_of(model)
    words = pronouncer_of(model, lexicon, extra_lexicon, language, encoding)
    folder = None if out is None else Path(out)
    reading = ReadOptions(
        encoding, allow_commands, channel, listed(tiers), track, transcript, transcripts
    )
    subtitles = listed(subtitles)
    require(folder or not subtitles, "subtitles need `out`, a folder to write them in")
    with open_corpus(data, reading, out if scheduler else None) as whole:
        corpus = whole.transcribed()
        if folder:
            check_target(folder, corpus, subtitles)
        vocabulary = vocabulary_of(model, words, corpus.utterances)
        with open_run(model, corpus, jobs, folder, scheduler) as run:
            aligned = align_run(run, vocabulary)
            if folder:
                guesses = guesses_file(folder, [lexicon, extra_lexicon])
                write_alignments(folder, whole, aligned, guesses, subtitles)
            else:
                warn_of_flagged(aligned.alignments)
                warn_of_skipped(len(aligned.alignments), aligned.skipped)
    return {alignment.utterance.id: alignment.to_json() for alignment in aligned.alignments}


@public
def align_frames(
    model: Model | StrPath,
    data: Data,
    *,
    lexicon: Words | None = None,
    extra_lexicon: Words | None = None,
    language: str | None = None,
    tiers: Sequence[str] = (),
    jobs: int | None = None,
    encoding: str | None = None,
    channel: int | None = None,
    track: int | str | None = None,
    allow_commands: bool = False,
) -> dict[str, np.ndarray]:
    """Find the output distribution (pdf) of each frame: the targets for training a neural network.

    Parameters
    ----------
    model, data, lexicon, extra_lexicon, language
        As in `align`, whose alignment this is.
    tiers, jobs, encoding, channel, track, allow_commands
        As in `train`.

    Returns
    -------
    dict
        For each utterance id, an integer for each frame, which is a column of `log_likelihoods`.

    Examples
    --------
    >>> targets = hsmm_fst.align_frames("speech.mdl", "corpus/ann/one.wav")["one"]
    >>> scores = hsmm_fst.log_likelihoods("speech.mdl", "corpus/ann/one.wav", adapt=False)["one"]
    >>> len(targets) == len(scores)
    True
    """
    model = model_of(model)
    words = pronouncer_of(model, lexicon, extra_lexicon, language, encoding)
    reading = ReadOptions(encoding, allow_commands, channel, listed(tiers), track)
    with open_corpus(data, reading) as whole:
        corpus = whole.transcribed()
        vocabulary = vocabulary_of(model, words, corpus.utterances)
        with open_run(model, corpus, jobs) as run:
            aligned = align_run(run, vocabulary)
    warn_of_skipped(len(aligned.alignments), aligned.skipped)
    return {each.utterance.id: each.pdfs for each in aligned.alignments}
