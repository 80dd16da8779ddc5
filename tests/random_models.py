"""Small random models, grammars and scores."""

import numpy as np

from hsmm_fst.features.config import FeatureConfig
from hsmm_fst.model.contexts import LEFT, POSITION, RIGHT, triphone_attributes
from hsmm_fst.model.durations import Durations
from hsmm_fst.model.mixtures import Mixtures
from hsmm_fst.model.model import Model
from hsmm_fst.model.phones import BUILT_IN, NOISE
from hsmm_fst.model.streams import OutputStream
from hsmm_fst.model.trees import Forest
from hsmm_fst.text.lexicon import Lexicon, Pronunciation

PHONES = (*BUILT_IN, "p", "#1", "ʃ")
_WIDTH = 8


def random_forest(rng, states, depth):
    """Questions about the neighbours and the position, at most `depth` on the way to a leaf."""
    question, children, leaves = [], [], []

    def grow(levels):
        node = len(question)
        splits = levels > 0 and rng.random() < 0.7
        question.append(rng.integers(9) if splits else -1)
        children.append([len(leaves)] * 2)
        if splits:
            children[node] = [grow(levels - 1), grow(levels - 1)]
        else:
            leaves.append(node)
        return node

    roots = [[grow(depth * (p > NOISE)) for _ in range(states)] for p in range(len(PHONES))]
    return Forest(
        *(np.array(column, np.int32) for column in (roots, question, children)),
        np.zeros(len(question)),
        np.array([LEFT, RIGHT, POSITION] * 3, np.int32),
        rng.random((9, len(PHONES))) < 0.5,
    )


def random_durations(rng, rows, states, family):
    """Gaussians are concave and histograms ragged. Silence and noise are always geometric."""
    d = np.arange(1, _WIDTH + 1)
    mean, variance = rng.uniform(1, 3, rows), rng.uniform(0.4, 2, rows)
    log_p = -0.5 * ((d - mean[:, None]) ** 2 / variance[:, None] + np.log(7 * variance[:, None]))
    if family == "histogram":
        log_p = rng.uniform(-5, 0, log_p.shape)
    memoryless = (np.arange(rows) < len(BUILT_IN) * states) | (family == "geometric")
    stay = rng.uniform(0.3, 0.8, (rows, 1))
    log_p[memoryless] = (np.log1p(-stay) + (d - 1) * np.log(stay))[memoryless]
    return Durations(family, log_p, mean, variance, memoryless, np.ones((rows, _WIDTH + 1)))


def random_lexicon(rng):
    """The words a to f. b sounds like a, c like the start of d, and f may be silence."""

    def say(least, most):
        return tuple(rng.choice(PHONES[2:], rng.integers(least, most + 1)).tolist())

    first, short = say(1, 2), say(1, 1)
    strings = {
        "a": [first],
        "b": [first, say(2, 3)],
        "c": [short],
        "d": [short + say(1, 2), say(1, 2)],
        "e": [say(2, 3)],
        "f": [[("sil",), ("spn",), ("p", "sil")][rng.integers(3)]],
    }
    return Lexicon(
        {
            word: tuple(Pronunciation(way, rng.uniform(0.2, 1)) for way in dict.fromkeys(ways))
            for word, ways in strings.items()
        }
    )


def random_model(seed, states=3, family="gaussian", depth=2):
    """A model for 13 MFCCs with deltas. Depth 0 gives monophones."""
    rng, features = np.random.default_rng(seed), FeatureConfig().resolved()
    outputs, lengths = random_forest(rng, states, depth), random_forest(rng, states, depth)
    shape = outputs.leaves, features.dimension
    lexicon = random_lexicon(rng)
    mixtures = Mixtures.single(rng.normal(size=shape), rng.uniform(20, 40, shape))
    return Model(
        features,
        triphone_attributes(PHONES),
        (OutputStream("mfcc", 0, outputs, mixtures),),
        lengths,
        random_durations(rng, lengths.leaves, states, family),
        pause_probability=rng.uniform(0.1, 0.9),
        lexicon=lexicon,
    )


def random_grammar(path, seed, words="abcdef"):
    """A weighted acceptor that is not deterministic, and has epsilon arcs, often in cycles."""
    rng = np.random.default_rng(seed)
    arcs = [(0, 1, words[2]), (1, 2, "<eps>"), (0, 2, words[2]), (2, 3, words[0])]
    arcs += [(*rng.integers(4, size=2), word) for word in [*words, *words, "<eps>", "<eps>"]]
    lines = [f"{source} {target} {word} {rng.uniform(0, 3):.3f}" for source, target, word in arcs]
    path.write_text("\n".join([*lines, "2 0.7", "3"]), encoding="utf-8")


def random_scores(seed, frames, model):
    """Log-likelihoods (frames, output distributions)."""
    return np.random.default_rng(seed).normal(-20, 3, (frames, len(model.mixtures))).astype("f4")
