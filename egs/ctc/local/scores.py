"""The network's log-probabilities for dev and test, computed once for all decoders."""

import argparse
import shutil
from pathlib import Path

import numpy as np
from huggingface_hub import hf_hub_download

import hsmm_fst

NETWORK = "facebook/wav2vec2-base-960h"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="holds dev and test, and gets the scores")
    parser.add_argument("--jobs", type=int)
    arguments = parser.parse_args()
    data = arguments.data
    shutil.copyfile(hf_hub_download(NETWORK, "vocab.json"), data / "vocab.json")
    for split in "dev", "test":
        scores = hsmm_fst.log_likelihoods(NETWORK, data / split, jobs=arguments.jobs)
        np.savez(data / f"{split}.npz", **scores)


if __name__ == "__main__":
    main()
