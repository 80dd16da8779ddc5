"""Raw static features on disk: NAME.ark and NAME.scp for Kaldi, and NAME.json as the index.

NAME is two digests. The first covers the utterances and the settings, so several corpora can
share a folder. The second covers the state of the audio files; a new state replaces the old.
"""

import json
import os
import secrets
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import astuple
from pathlib import Path

import numpy as np

from hsmm_fst.base.digests import digest
from hsmm_fst.base.errors import InputError
from hsmm_fst.base.output import write_text
from hsmm_fst.base.parallel import Workers
from hsmm_fst.corpus.utterance import Utterance
from hsmm_fst.features.config import FeatureConfig
from hsmm_fst.features.normalisation import MeanStatistics
from hsmm_fst.features.raw import Analyser, Summary, from_audio
from hsmm_fst.formats.archives import MatrixRef, write_archive
from hsmm_fst.formats.audio import AudioSource
from hsmm_fst.formats.pipes import Pipe

_VERSION = 2  # raise it whenever the analysis or the index changes

Index = tuple[dict[str, Summary | str], dict[str, MatrixRef]]


def cached_features(
    utterances: Sequence[Utterance],
    config: FeatureConfig,
    folder: Path,
    workers: Workers,
    analyser: Analyser | None = None,
) -> Index:
    """Each utterance's summary or cause of failure, and where the features of the good ones are."""
    analysis = config.kind, config.rate, config.shift_samples, config.window_samples
    settings = _VERSION, analysis, config.static_dimension, config.mean, analyser or config.encoder
    contents = digest(settings, [(u.id, u.audio, u.start, u.end) for u in utterances])
    name = f"{contents}-{digest([_state(u.audio) for u in utterances])}"
    ark = (folder / f"{name}.ark").absolute()
    if index := _read_index(ark):
        return index
    summaries: dict[str, Summary | str] = {}

    def matrices() -> Iterator[tuple[str, np.ndarray]]:
        for key, outcome in from_audio(utterances, config, workers, analyser):
            if isinstance(outcome, str):
                summaries[key] = outcome
            else:
                summaries[key], raw = outcome
                yield key, raw

    refs = write_archive(ark, matrices(), ark.with_suffix(".scp"))
    rows = {
        key: summary if isinstance(summary, str) else [refs[key].offset, *astuple(summary)]
        for key, summary in summaries.items()
    }
    # The index comes last: it says that the archive is whole.
    write_text(ark.with_suffix(".json"), json.dumps({"bytes": ark.stat().st_size, "rows": rows}))
    for stale in folder.glob(f"{contents}-*"):
        if stale.stem != name:
            stale.unlink(missing_ok=True)
    return summaries, refs


def _state(source: AudioSource | None) -> object:
    if source is None:
        return None
    if source.is_command:
        return secrets.token_hex()  # nothing says whether its output would be the same
    if isinstance(source.location, Pipe):
        with suppress(InputError):  # the analysis reports it
            return source.location.digest()
    try:
        status = os.stat(source.location)
    except (OSError, ValueError):
        return None
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns


def _read_index(ark: Path) -> Index | None:
    summaries: dict[str, Summary | str] = {}
    refs = {}
    try:
        stored = json.loads(ark.with_suffix(".json").read_bytes())
        for key, row in stored["rows"].items():
            if isinstance(row, str):
                summaries[key] = row
            else:
                offset, frames, seconds, whole, rate, usual, lively = row
                statistics = MeanStatistics(*usual), MeanStatistics(*lively)
                summaries[key] = Summary(frames, seconds, whole, rate, *statistics)
                refs[key] = MatrixRef(str(ark), offset)
        return (summaries, refs) if stored["bytes"] == ark.stat().st_size else None
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return None
