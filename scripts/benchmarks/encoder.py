"""A pretrained encoder's time and memory on one long recording."""

import shutil
import sys
from functools import partial
from pathlib import Path

import numpy as np
import soundfile

from hsmm_fst.base.output import write_text
from hsmm_fst.corpus.corpus import read_corpus

from .processes import Run, Runs, alternate, command, measure
from .samples import RATE, joined, write_sample

_TRAINING = 2.0  # minutes; the features cost the same whatever the model has learnt
_FEATURES = "import sys, hsmm_fst as h; h.compute_features(sys.argv[1], h.Model.load(sys.argv[2]))"


def prepare(corpus: Path, name: str, work: Path, minutes: float) -> float:
    """Write WORK/model, and a recording that repeats the corpus if need be. Returns its seconds."""
    said = read_corpus(corpus).transcribed().utterances
    audio, text = joined(said, minutes)
    copies = -int(-60 * minutes * RATE // len(audio))
    write_text(work / "long" / "speech.txt", " ".join([text.lower()] * copies) + "\n")
    soundfile.write(work / "long" / "speech.wav", np.tile(audio, copies), RATE)
    write_sample(said, _TRAINING, data := work / "data")
    flags = "--graphemes", "--encoder", name, "--jobs=1"
    command(work, "train", data, *flags, "--out", work / "model")  # also compiles the aligner
    return copies * len(audio) / RATE


def compare(work: Path, seconds: float, align: bool, repeats: int) -> Runs:
    """The features alone, and with `align` the whole of that command. Start-up is included."""
    data, model = work / "long", work / "model"

    def features() -> Run:
        run = measure([sys.executable, "-c", _FEATURES, data, model], work / "features.log")
        return run | {"seconds": seconds}

    def aligning(out: Path) -> Run:
        shutil.rmtree(out, ignore_errors=True)
        return command(work, "align", model, data, "--jobs=1", "--out", out) | {"seconds": seconds}

    more = {"align": partial(aligning, work / "aligned")} if align else {}
    return alternate({"features": features, **more}, repeats)
