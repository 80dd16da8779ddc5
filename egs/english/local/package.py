"""Write the files that ship: package.py MODEL FOLDER [--g2p]

The model gets CMUdict as its lexicon, English as its language, a card, and single precision. The
G2P is a file of its own, which voices use too.
"""

import sys
from pathlib import Path

import hsmm_fst


def card(trained: Path) -> dict[str, str]:
    facts = hsmm_fst.describe(trained)
    hours = facts["training"]["frames"] * facts["features"]["frame_shift"] / 3600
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


def main(trained: Path, folder: Path, g2p: bool) -> None:
    folder.mkdir(exist_ok=True)
    model, guesser = folder / "english.mdl", folder / "english.g2p" if g2p else None
    hsmm_fst.package_model(trained, model, card=card(trained), cmudict=True, g2p=guesser)


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]), "--g2p" in sys.argv[3:])
