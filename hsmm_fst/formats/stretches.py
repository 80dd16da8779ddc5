"""The speaking rates beside an archive of log-likelihoods, which has no place for them.

As in Kaldi's tables, each line is an utterance id and a number: how much longer than usual the
speaker's states last.
"""

import logging
import math
from collections.abc import Mapping
from pathlib import Path

from hsmm_fst.base.errors import InputError
from hsmm_fst.base.output import StrPath, remove_output
from hsmm_fst.formats.paths import table_path
from hsmm_fst.formats.transcripts import read_transcripts, write_transcripts

log = logging.getLogger(__name__)


def stretches_path(archive: StrPath) -> Path:
    path = table_path(archive)[0]
    return path.parent / f"{path.stem}.utt2stretch"


def write_stretches(archive: StrPath, stretches: Mapping[str, float]) -> None:
    """Without any but 1, there is no file."""
    if any(stretch != 1 for stretch in stretches.values()):
        rows = {key: [repr(float(stretch))] for key, stretch in stretches.items()}
        write_transcripts(stretches_path(archive), rows)
    else:
        remove_output(stretches_path(archive))


def read_stretches(archive: StrPath) -> dict[str, float]:
    path, stretches = stretches_path(archive), {}
    if not path.is_file():
        return {}
    for key, fields in read_transcripts(path).items():
        try:
            stretches[key] = float(" ".join(fields))
        except ValueError:
            stretches[key] = math.nan
        if not 0.5 <= stretches[key] <= 2:
            raise InputError(f"{key!r} needs one number from 0.5 to 2; or delete the file", path)
    log.info("read the speaking rates in %s; they apply only to a folded graph", path)
    return stretches
