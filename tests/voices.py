"""A small random voice, and labels for it."""

from dataclasses import replace

import numpy as np

from hsmm_fst.features.deltas import DYNAMIC, STATIC
from hsmm_fst.formats.hts_labels import Label
from hsmm_fst.formats.hts_questions import Question
from hsmm_fst.model.trees import from_preorder
from hsmm_fst.synthesis.model import VoiceModel, VoiceStream

PHONES = ("pau", "ax", "hh", "l", "ow", "s", "iy", "t")
QUESTIONS = (
    *(Question(f"C-{phone}", (f"*-{phone}+*",)) for phone in PHONES),
    *(Question(f"L {phone}", (f"*^{phone}-*", "?^*=s")) for phone in PHONES),
    Question("never asked", ("*я*",)),
)


def random_trees(random, count, splits):
    def grow(splits):
        if not splits:
            return [-1]
        no = random.integers(splits)
        return [random.integers(len(QUESTIONS) - 1), *grow(no), *grow(splits - 1 - no)]

    trees = from_preorder([node for _ in range(count) for node in grow(splits)], len(QUESTIONS))
    leaves = trees.question < 0
    trees.children[leaves] = random.permutation(leaves.sum())[:, None]
    return trees


def random_stream(random, centre, spread, trees=5, windows=DYNAMIC, tied=False, splits=7):
    leaves, size = trees * (splits + 1), len(centre)
    scales = np.concatenate([np.broadcast_to(spread, size) / 4**n for n in range(len(windows))])
    means = scales * random.standard_normal((leaves, len(scales)))
    means[:, :size] += centre
    variances = scales**2 * random.uniform(0.3, 1.5, (1 if tied else leaves, len(scales)))
    parameters = means.astype(np.float32), variances.astype(np.float32)
    return VoiceStream(random_trees(random, trees, splits), *parameters, windows)


def random_voice(seed=0, tied=False, **changes):
    random = np.random.default_rng(seed)

    def with_gv(stream):
        target = stream.means[:, : stream.dimensions].var(axis=0)[None]
        return replace(stream, gv=VoiceStream(from_preorder([-1]), target, target**2 / 20))

    spectrum = random_stream(random, [6, 1, *[0] * 10], 0.4 / np.arange(1, 13), tied=tied)
    log_f0 = with_gv(random_stream(random, [5], 0.1, tied=tied))
    model = VoiceModel(
        16_000,
        80,
        0.42,
        QUESTIONS,
        random_stream(random, [4] * 5, 1.5, 1, STATIC),
        with_gv(spectrum),
        replace(log_f0, voiced=random.uniform(0.3, 1, len(log_f0.means))),
        random_stream(random, [-25, -15, -5], 3, tied=tied, splits=0),
        (0, 1000, 4000, 8000),
        facts={"label_format": "HTS_TTS_ENG", "licence": "None:\nit is random"},
    )
    return replace(model, **changes)


def random_labels(count=20, seed=0):
    random = np.random.default_rng(seed)
    phones = ["x", "x", "pau", *random.choice(PHONES[1:], count - 2), "pau", "x", "x"]
    times = np.cumsum([0, *random.uniform(0.03, 0.2, count)]).round(4).tolist()
    return [
        Label("{}^{}-{}+{}={}".format(*phones[n : n + 5]), *times[n : n + 2]) for n in range(count)
    ]
