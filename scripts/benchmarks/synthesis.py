"""Speaking label files with one .htsvoice, beside hts_engine. Both write WAV files."""

import shutil
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from hsmm_fst.formats.hts_labels import read_labels, write_labels

from .processes import Run, Runs, alternate, command, measure
from .results import claim


def _engine(voice: Path, files: Sequence[Path], work: Path) -> Run:
    loop = 'for file; do hts_engine -m "$0" -ow engine.wav "$file" || exit; done'
    return measure(["sh", "-c", loop, voice, *files], work / "hts_engine.log", work)


def compare(voice: Path, files: Sequence[Path], work: Path, repeats: int) -> Runs:
    """hts_engine takes one file a run, so `loading` times as many runs on a label of one phone."""
    claim(labels := work / "labels", None, redo=True)
    for file in files:
        shutil.copy(file, labels)
    write_labels(short := work / "short.lab", read_labels(files[0])[:1])
    ours = partial(command, work, "speak", voice, "--jobs=1", "--labels")
    ours(files[0], "--out", work / "first.wav")  # compiles the kernels
    sides = {
        "ours": partial(ours, labels, "--out", work / "spoken"),
        "hts_engine": partial(_engine, voice, files, work),
        "loading": partial(_engine, voice, [short] * len(files), work),
    }
    return alternate(sides, repeats)
