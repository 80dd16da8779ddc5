"""Write the files that ship: package.py MODEL FOLDER [--g2p]

The model gets CMUdict as its lexicon, English as its language, a card, and single precision. The
G2P is a file of its own, which voices use too.
"""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

from hsmm_fst import Model
from hsmm_fst.formats.bundle import write_bundle
from hsmm_fst.model.mixtures import Mixtures
from hsmm_fst.text.g2p import G2P
from hsmm_fst.text.lexicon import Lexicon


def card(model: Model) -> dict[str, str]:
    hours = model.training["frames"] * model.features.frame_shift / 3600
    return {
        "purpose": "forced alignment of English, and a start for training on little speech",
        "data": f"{hours:.1f} hours of audiobooks by 94 readers, sampled from LibriSpeech's "
        "train-clean-5, dev-other and test-other; about half of it with noise, reverberation, "
        "telephone bandwidth or a changed speed",
        "credit": "LibriSpeech is by Panayotov, Chen, Povey and Khudanpur (CC BY 4.0). "
        "Pronunciations come from CMUdict, by Carnegie Mellon University (BSD-style licence)",
        "licence": "CC BY 4.0",
        "limits": "adults reading aloud, with American pronunciations and no stress marks. Not "
        "measured on conversation, children or song. Too small for good recognition. It has heard "
        "dev-other and test-other, so do not test on those",
        "recipe": "egs/english/run.sh",
    }


def single(mixtures: Mixtures | None) -> Mixtures:
    assert mixtures is not None
    means, variances = (part.astype(np.float32) for part in (mixtures.means, mixtures.variances))
    return replace(mixtures, means=means, variances=variances)


def main(trained: Path, folder: Path, g2p: bool) -> None:
    model = Model.load(trained)
    (stream,) = model.streams
    stream = replace(stream, mixtures=single(stream.mixtures), canonical=single(stream.canonical))
    folder.mkdir(exist_ok=True)
    replace(
        model,
        streams=(stream,),
        lexicon=Lexicon.cmudict(stress=False),
        language="en",
        g2p=None,
        training={"card": card(model)} | model.training,
    ).save(folder / "english.mdl")
    if g2p:
        write_bundle(folder / "english.g2p", "G2P", 1, *G2P.learn(Lexicon.cmudict()).to_stored())


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]), "--g2p" in sys.argv[3:])
