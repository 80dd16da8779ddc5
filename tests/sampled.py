"""Corpora of feature vectors drawn from a known HSMM."""

import numpy as np

from hsmm_fst.base.parallel import Workers
from hsmm_fst.corpus.corpus import read_corpus
from hsmm_fst.features.config import FeatureConfig
from hsmm_fst.features.extraction import extract
from hsmm_fst.formats.archives import write_archive
from hsmm_fst.model.vocabulary import Vocabulary
from hsmm_fst.text.lexicon import read_lexicon
from hsmm_fst.text.pronouncer import Pronouncer
from hsmm_fst.training.data import training_set

PHONES = ("a", "b", "c", "d")
STATES, DIMENSION = 2, 6
FEATURES = {"kind": "external", "deltas": 0, "normalisation": "none"}
SETTINGS = {"states": STATES, "lda": False, "discriminative": 0, "features": FEATURES}

_rng = np.random.default_rng(0)
MEANS = {phone: _rng.normal(0, 4, (STATES, DIMENSION)) for phone in ("sil", *PHONES)}


def usual_length(rng, left, phone, right, state):
    return rng.integers(3, 8)


def usual_mean(left, phone, right, state):
    return MEANS[phone][state]


def sample_corpus(
    folder, utterances=60, length=usual_length, mean=usual_mean, distort=None, speakers=1, seed=0
):
    """A data directory in which each phone is a word. `distort(speaker, x)` changes the frames."""
    rng, matrices, text, owners = np.random.default_rng(seed), [], [], []
    for n in range(utterances):
        said = rng.choice(PHONES, rng.integers(2, 12)).tolist()
        padded, rows = ["sil", "sil", *said, "sil", "sil"], []
        for context in zip(padded, padded[1:], padded[2:], strict=False):
            for state in range(STATES):
                frames = 5 if context[1] == "sil" else length(rng, *context, state)
                rows.append(mean(*context, state) + rng.normal(size=(frames, DIMENSION)))
        x = np.vstack(rows)
        matrices.append((f"u{n:03d}", distort(n % speakers, x) if distort else x))
        text.append(f"u{n:03d} {' '.join(said)}\n")
        owners.append(f"u{n:03d} s{n % speakers}\n")
    folder.mkdir(parents=True, exist_ok=True)
    write_archive(folder / "feats.ark", matrices, folder / "feats.scp")
    (folder / "text").write_text("".join(text))
    (folder / "utt2spk").write_text("".join(owners))
    (folder / "lexicon.txt").write_text("".join(f"{phone} {phone}\n" for phone in PHONES))
    return folder


def load(folder):
    features = extract(read_corpus(folder), FeatureConfig(**FEATURES), folder, Workers())
    vocabulary = Vocabulary(Pronouncer(read_lexicon(folder / "lexicon.txt")), features.tokens())
    return training_set(features, vocabulary, STATES)[0]


def leaves(model, left, phone, right):
    """The output distributions and duration rows of a one-phone word."""
    context = [[*(model.phones.index(name) for name in (phone, left, right)), 0]]
    return [found[0] for found in model.leaves(np.array(context, np.int32))]
