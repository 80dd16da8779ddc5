"""Forced alignment."""

from pathlib import Path
from typing import Any

from hsmm_fst.alignment.aligner import align_corpus
from hsmm_fst.alignment.output import check_target, warn_of_flagged, write_alignments
from hsmm_fst.base.output import StrPath
from hsmm_fst.formats.corpus import ReadOptions, read_corpus
from hsmm_fst.formats.lexicon import read_lexicon
from hsmm_fst.model.model import Model
from hsmm_fst.recognition.output import warn_of_skipped


def align(
    model: Model,
    data: StrPath,
    *,
    lexicon: StrPath | None = None,
    out: StrPath | None = None,
    jobs: int | None = None,
    encoding: str | None = None,
    channel: int | None = None,
    allow_commands: bool = False,
) -> dict[str, dict[str, Any]]:
    """Time the words and phones of a data directory, a folder of recordings or one recording.

    The result has an entry for each id, as in the `alignments.json` of `hsmm-fst align`. The
    folder `out` gets all that command's files. Utterances that cannot be aligned are left out,
    with a warning in the log. The model has the default lexicon.
    """
    corpus = read_corpus(data, ReadOptions(encoding, allow_commands, channel))
    words = None if lexicon is None else read_lexicon(lexicon, encoding)
    if out is not None:
        check_target(Path(out), corpus)
    aligned = align_corpus(model, corpus, words, jobs)
    if out is not None:
        write_alignments(Path(out), aligned)
    else:
        warn_of_flagged(aligned.alignments)
        warn_of_skipped(len(aligned.alignments), aligned.skipped)
    return {alignment.utterance.id: alignment.to_json() for alignment in aligned.alignments}
