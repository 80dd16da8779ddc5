"""Draw H, C, L and G for the two words in example/: make_example.py [FOLDER]"""

import sys
from pathlib import Path

import numpy as np
from drawing import draw
from parts import Parts

from hsmm_fst import InputError, Model
from hsmm_fst.features.config import FeatureConfig
from hsmm_fst.graph.build import lexicon_and_grammar
from hsmm_fst.model.contexts import triphone_attributes
from hsmm_fst.model.durations import Durations
from hsmm_fst.model.mixtures import Mixtures
from hsmm_fst.model.phones import BUILT_IN
from hsmm_fst.model.streams import OutputStream
from hsmm_fst.model.trees import monophone_trees
from hsmm_fst.text.lexicon import read_lexicon

EXAMPLE = Path(__file__).with_name("example")
PHONES = (*BUILT_IN, "n", "o")
MEANS, VARIANCE = np.array([5.0, 5.0, 2.0, 3.0]), 0.5  # in frames


def toy_model(family: str) -> Model:
    """Monophones of one state, with "geometric" or "gaussian" durations."""
    d, mean, count = np.arange(1, 9), MEANS[:, None], len(PHONES)
    memoryless = (np.arange(count) < len(BUILT_IN)) | (family == "geometric")
    geometric = (d - 1) * np.log(1 - 1 / mean) - np.log(mean)
    gaussian = -0.5 * ((d - mean) ** 2 / VARIANCE + np.log(2 * np.pi * VARIANCE))
    log_p = np.where(memoryless[:, None], geometric, gaussian)
    counts = np.zeros((count, len(d) + 1))
    durations = Durations(family, log_p, MEANS, np.full(count, VARIANCE), memoryless, counts)
    features, attributes = FeatureConfig(), triphone_attributes(PHONES)
    trees = monophone_trees(attributes, 1)
    unit = np.ones((count, features.dimension))
    lexicon = read_lexicon(EXAMPLE / "lexicon.txt")
    stream = OutputStream(features.kind, 0, trees, Mixtures.single(unit, unit))
    return Model(features, attributes, (stream,), trees, durations, lexicon=lexicon)


def main(folder: Path) -> None:
    hmm, hsmm = (
        Parts(model, *lexicon_and_grammar(model, EXAMPLE / "grammar.txt"))
        for model in map(toy_model, ("geometric", "gaussian"))
    )
    parts = hmm.topology(), hsmm.topology(), hsmm.context(), hsmm.lexicon(), hsmm.grammar()
    for name, part in zip(("H-hmm", "H-hsmm", "C", "L", "G"), parts, strict=True):
        draw(*part, folder / f"{name}.svg")


if __name__ == "__main__":
    try:
        main(Path(sys.argv[1]) if sys.argv[1:] else EXAMPLE)
    except InputError as error:
        sys.exit(f"error: {error}")
