"""Each job on one recording or text, and on one that holds it ten times over."""

import shutil
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np
import soundfile

from hsmm_fst.base.output import write_text
from hsmm_fst.corpus.corpus import read_corpus

from .processes import Run, Runs, alternate, command
from .samples import RATE, joined

COPIES = 1, 10


def _run(work: Path, size: str, *arguments: object, out: str = "out") -> Run:
    shutil.rmtree(work / "out", ignore_errors=True)
    return command(work, *arguments, "--out", work / out, "--jobs=1") | {"size": size}


def _write(corpus: Path, minutes: float, work: Path, name: str) -> tuple[str, list[Path]]:
    """A folder for each number of copies, with speech.wav and speech.txt. Also the size of one."""
    audio, text = joined(read_corpus(corpus).transcribed().utterances, minutes)
    folders = [work / f"{name}-{copies}" for copies in COPIES]
    for copies, folder in zip(COPIES, folders, strict=True):
        write_text(folder / "speech.txt", " ".join([text] * copies) + "\n")
        soundfile.write(folder / "speech.wav", np.tile(audio, copies), RATE)
    return f"{len(audio) / RATE / 60:.1f} minutes", folders


def compare(
    english: Path, recogniser: Sequence[Path], work: Path, minutes: float, repeats: int
) -> Runs:
    """`recogniser` is a model, its graph, and a corpus for them. The sides are JOB-COPIES."""
    model, graph, corpus = recogniser
    (read, aligned), (heard, decoded) = (
        _write(data, minutes, work, name) for name, data in (("align", english), ("decode", corpus))
    )
    words = f"{len((aligned[0] / 'speech.txt').read_text('utf-8').split())} words"
    sides, run = {}, partial(_run, work)
    for copies, text, speech in zip(COPIES, aligned, decoded, strict=True):
        speak = "speak", "english", "--file", text / "speech.txt"
        sides[f"align-{copies}"] = partial(run, read, "align", "english", text)
        sides[f"decode-{copies}"] = partial(
            run, heard, "decode", model, graph, speech / "speech.wav"
        )
        sides[f"speak-{copies}"] = partial(run, words, *speak, out="out.wav")
    for name in "align-1", "decode-1", "speak-1":  # compiles the kernels
        sides[name]()
    return alternate(sides, repeats)
