"""The weights and beams that a new graph starts with, for users who have no data to tune on.

The constants were chosen on the development sets of the Russian, AN4 and LibriSpeech recipes.
"""

import math

import numpy as np

from hsmm_fst.base.weights import Beams, Weights
from hsmm_fst.graph.labels import LabelledFst
from hsmm_fst.graph.look_ahead import OnTheFly
from hsmm_fst.model.acoustic import AcousticModel
from hsmm_fst.text.lexicon import Lexicon

_PHONES_PER_WORD, _LM_WEIGHTS = (1, 3), (13.0, 24.0)  # for 48 values every 10 ms
_VALUES_PER_SECOND = 4800
_DURATION_WEIGHT, _INSERTION_PENALTY = 3.0, 1.5
_ARCS, _BEAMS = (1e5, 3e6), (15.0, 12.0)  # in a larger graph, more tokens fit into a beam
_MAX_ACTIVE = 5000


def starting_weights(model: AcousticModel, lexicon: Lexicon) -> Weights:
    """The acoustic cost grows with the values scored per second, and the weight with it.

    Words take about twice the weight of phones, since one cost stands against more frames.
    """
    lengths = [len(variants[0].phones) for variants in lexicon.pronunciations.values()]
    values = model.mixtures.dimension / model.features.frame_shift / _VALUES_PER_SECOND
    weight = float(np.interp(np.mean(lengths), _PHONES_PER_WORD, _LM_WEIGHTS)) * values
    return Weights(max(round(weight, 1), Weights.lm_weight), _DURATION_WEIGHT, _INSERTION_PENALTY)


def starting_beams(graph: LabelledFst, weights: Weights) -> Beams:
    arcs = len(graph.fst.target) + (
        len(graph.look_ahead.rank) if isinstance(graph, OnTheFly) else 0
    )
    beam = float(np.interp(math.log(max(arcs, 1)), np.log(_ARCS), _BEAMS))
    return Beams(round(Beams(beam).widened(_LM_WEIGHTS[0], weights.lm_weight).beam, 1), _MAX_ACTIVE)


def wide_beams(graph: LabelledFst, weights: Weights) -> Beams:
    """The widest search that tuning tries."""
    usual = starting_beams(graph, weights)
    return Beams(round(1.1 * usual.beam, 1), 2 * usual.max_active)
