"""Forced alignment."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from hsmm_fst.alignment.aligner import align_run
from hsmm_fst.alignment.output import check_target, guesses_file, warn_of_flagged, write_alignments
from hsmm_fst.api.arguments import listed, public
from hsmm_fst.api.inputs import Words, lexicon_of
from hsmm_fst.api.sources import model_of
from hsmm_fst.base.errors import require
from hsmm_fst.base.output import StrPath
from hsmm_fst.corpus.memory import Data, open_corpus
from hsmm_fst.corpus.utterance import ReadOptions
from hsmm_fst.model.model import Model
from hsmm_fst.model.vocabulary import Vocabulary
from hsmm_fst.recognition.output import warn_of_skipped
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
    """Time the words and phones of a data directory, a folder of recordings or one recording.

    The result has an entry for each id, as in the `alignments.json` of `hsmm-fst align`. The
    folder `out` gets all that command's files. Utterances that cannot be aligned are left out,
    with a warning in the log. The model has the default lexicon, and the default `language` for
    numerals; the words of `extra_lexicon` win over the lexicon's. `scheduler` is the address of a
    Dask cluster that can see `out`. `tiers` names those of TextGrids and ELAN files that hold
    speech, and `subtitles` asks for "srt" or "vtt" files in `out`. `transcript` is the file of
    words for one recording that has none beside it, such as a pipe. `transcripts` is a folder to
    take all the words from: one that `decode` wrote, or one of files named as the recordings.
    """
    model = model_of(model)
    words = model.pronouncer(
        lexicon_of(lexicon, encoding), lexicon_of(extra_lexicon, encoding), language
    )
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
        vocabulary = Vocabulary.for_model(model, (u.words or () for u in corpus.utterances), words)
        vocabulary.warn_of_unknown()
        with open_run(model, corpus, jobs, folder, scheduler) as run:
            aligned = align_run(run, vocabulary)
            if folder:
                guesses = guesses_file(folder, [lexicon, extra_lexicon])
                write_alignments(folder, whole, aligned, guesses, subtitles)
            else:
                warn_of_flagged(aligned.alignments)
                warn_of_skipped(len(aligned.alignments), aligned.skipped)
    return {alignment.utterance.id: alignment.to_json() for alignment in aligned.alignments}
