"""Checking a corpus before training."""

from pathlib import Path

from hsmm_fst.base.parallel import local_workers
from hsmm_fst.corpus.utterance import ReadOptions
from hsmm_fst.corpus.validation import STOPS, Report, validate


def validated(
    data: Path, lexicon: Path | None, graphemes: bool, reading: ReadOptions, jobs: int | None
) -> tuple[Report, str | None]:
    """The report, and the first cause for which training would stop."""
    with local_workers(jobs) as workers:
        report = validate(data, lexicon, reading, workers, graphemes)
    stops = (rows[0][1] for (effect, _), rows in report.groups.items() if effect == STOPS)
    return report, next(stops, None)
