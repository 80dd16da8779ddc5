"""Checking a corpus before training."""

from pathlib import Path

from hsmm_fst.base.parallel import local_workers
from hsmm_fst.corpus.utterance import ReadOptions
from hsmm_fst.corpus.validation import Report, validate


def validated(
    data: Path,
    lexicon: Path | None,
    graphemes: bool,
    language: str | None,
    reading: ReadOptions,
    jobs: int | None,
) -> Report:
    with local_workers(jobs) as workers:
        return validate(data, lexicon, reading, workers, graphemes, language)
