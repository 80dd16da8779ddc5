"""Recognising English with a large vocabulary, beside pocketsphinx and its own models."""

import shutil
from collections.abc import Callable
from functools import partial
from pathlib import Path

from hsmm_fst.corpus.corpus import read_corpus
from hsmm_fst.formats.transcripts import read_transcripts

from .processes import Run, Runs, alternate, command, sphinx
from .task import errors


def compare(model: Path, graph: Path, work: Path, repeats: int) -> Runs:
    """Both sides decode the sample in WORK/data."""
    corpus, out = read_corpus(data := work / "data"), work / "heard"

    def side(decode: Callable[[Path], Run]) -> Run:
        shutil.rmtree(out, ignore_errors=True)
        run, heard = decode(out), read_transcripts(out / "text")
        return run | errors(corpus, {k: [w.lower() for w in text] for k, text in heard.items()}, {})

    ours = partial(command, work, "decode", model, graph, "--jobs=1")
    shutil.rmtree(out, ignore_errors=True)
    ours(next(iter(sorted(data.glob("audio/*")))), "--out", out)  # compiles the kernels
    sides = {
        "ours": partial(ours, data, "--out"),
        "pocketsphinx": partial(sphinx, work, "decode", data),
    }
    return alternate({name: partial(side, decode) for name, decode in sides.items()}, repeats)
