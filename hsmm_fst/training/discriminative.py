"""sMBR training of the Gaussians, for the expected number of frames with the right phone.

Each training utterance is decoded into a denominator lattice. An arc's sMBR occupancy is its
posterior times the lead in accuracy of the paths through it. Positive ones make the numerator
statistics and negative ones the denominator's, for the extended Baum-Welch update.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hsmm_fst.base.kernels import compiled
from hsmm_fst.base.weights import Weights
from hsmm_fst.formats.lattice import Lattice
from hsmm_fst.formats.symbols import EPSILON
from hsmm_fst.graph.arrays import from_arcs
from hsmm_fst.graph.grammar import Grammar
from hsmm_fst.graph.labels import LabelledFst
from hsmm_fst.lattice.paths import arc_costs
from hsmm_fst.model.acoustic import AcousticModel
from hsmm_fst.model.durations import Limits
from hsmm_fst.model.mixtures import Mixtures
from hsmm_fst.search.components import component_posteriors
from hsmm_fst.search.decoder import Decoder
from hsmm_fst.search.options import SearchOptions
from hsmm_fst.text.lexicon import Lexicon, Pronunciation
from hsmm_fst.training.accumulate import add_moments, mean_and_variance
from hsmm_fst.training.data import Example, TrainingSet, WordExample
from hsmm_fst.training.expectation import Expectation, Posteriors, Tally

_WEIGHTS = Weights(lm_weight=16.0, duration_weight=2.0)
_SEARCH = SearchOptions(beam=9.0, max_active=2000, lattice_beam=5.0, retries=0)
_BOOST = 0.05  # the cost of each right frame; it brings wrong paths forward
_SMOOTHING = 50.0  # the weight of a Gaussian's old parameters against its statistics (I-smoothing)
_LEAST_OCCUPANCY = 5e-3
_DENOMINATOR_WORDS = 5000  # the most frequent words


def denominator_graph(model: AcousticModel, data: TrainingSet) -> LabelledFst:
    """Any sequence of the training words under a unigram: a weak model leaves more confusions."""
    from hsmm_fst.graph.compose import HsmmTopology, compile_hclg  # pynini is slow to import

    packed = data.lexicon
    assert packed is not None
    said = [example.words for example in data.examples if isinstance(example, WordExample)]
    counts = np.bincount(np.concatenate(said))
    phones = np.split(np.array(data.phones, object)[packed.phone], packed.first_phone[1:-1])
    ways = [Pronunciation(tuple(p), x) for p, x in zip(phones, packed.probability, strict=True)]
    kept = np.argsort(-counts, kind="stable")[: min(np.count_nonzero(counts), _DENOMINATOR_WORDS)]
    entries = {str(w): tuple(ways[packed.first_way[w] : packed.first_way[w + 1]]) for w in kept}
    home, labels = np.zeros(len(kept)), 1 + np.arange(len(kept))
    fst = from_arcs(1, 0, home, labels, labels, -np.log(counts[kept] / counts.sum()), home, [0.0])
    grammar = Grammar((EPSILON, *entries), fst)
    return compile_hclg(HsmmTopology(model, Limits(3.0, tail=True)), Lexicon(entries), grammar)


@compiled
def smbr_occupancies(
    source: np.ndarray, target: np.ndarray, cost: np.ndarray, accuracy: np.ndarray
) -> np.ndarray:
    """The derivative of a lattice's expected accuracy by the log probability of each arc."""
    states = target.max() + 1
    # Forward and backward: the log mass of the paths at a state, and their average accuracy
    mass, gain = np.full((2, states), -np.inf), np.zeros((2, states))
    mass[0, 0] = mass[1, -1] = 0.0
    for side in range(2):
        for i in range(len(source)):
            arc = len(source) - 1 - i if side else i
            old, new = (target[arc], source[arc]) if side else (source[arc], target[arc])
            mass[side, new] = np.logaddexp(mass[side, new], mass[side, old] - cost[arc])
            share = np.exp(mass[side, old] - cost[arc] - mass[side, new])
            gain[side, new] += share * (gain[side, old] + accuracy[arc] - gain[side, new])
    gammas = np.empty(len(source))
    for arc in range(len(source)):
        before, after = source[arc], target[arc]
        posterior = np.exp(mass[0, before] - cost[arc] + mass[1, after] - mass[1, 0])
        gammas[arc] = posterior * (gain[0, before] + accuracy[arc] + gain[1, after] - gain[1, 0])
    return gammas


@compiled
def _frames_of_labels(source: np.ndarray, target: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    time, frames = np.zeros(target.max() + 1, np.int64), np.empty(offsets[-1], np.int64)
    for arc in range(len(source)):
        time[target[arc]] = time[source[arc]] + offsets[arc + 1] - offsets[arc]
        for i in range(offsets[arc], offsets[arc + 1]):
            frames[i] = time[source[arc]] + i - offsets[arc]
    return frames


def _frame_occupancies(
    model: AcousticModel, graph: LabelledFst, truth: Posteriors, lattice: Lattice
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """(frames, distributions, gammas) in frame order, with opposite signs cancelled."""
    phones, pdfs, arcs = len(model.phones), model.distributions, len(lattice.word)
    spoken = truth.frames.astype(np.int64) * phones + truth.phone(model.states)
    right = np.bincount(spoken, truth.weights, len(truth.static) * phones)
    frames = _frames_of_labels(lattice.source, lattice.target, lattice.offsets)
    arc = np.repeat(np.arange(arcs), np.diff(lattice.offsets))
    accuracy = np.bincount(arc, right[frames * phones + graph.labels.phone[lattice.labels]], arcs)
    cost = arc_costs(lattice, _WEIGHTS) + _BOOST * accuracy
    gammas = smbr_occupancies(lattice.source, lattice.target, cost, accuracy)[arc]
    kept = np.abs(gammas) > _LEAST_OCCUPANCY / 10
    keys = frames[kept] * pdfs + graph.labels.pdf[lattice.labels[kept]]
    keys, rows = np.unique(keys, return_inverse=True)
    frames, distributions = np.array(np.divmod(keys, pdfs), np.int32)
    return frames, distributions, np.bincount(rows, gammas[kept], len(keys))


def smbr_moments(
    expectation: Expectation, graph: LabelledFst, shard: Sequence[Example]
) -> np.ndarray:
    """(2, gaussians, ·): the numerator and the denominator moments."""
    model, decoder = expectation.model, Decoder(graph, _WEIGHTS)
    moments = np.zeros((2, len(model.mixtures.means), 1 + 2 * model.mixtures.dimension))
    for truth in expectation.posteriors(shard, Tally()):
        path = decoder.decode(truth.scorer, _SEARCH)
        if path.lattice is None or not path.complete:
            continue
        frames, pdfs, gammas = _frame_occupancies(model, graph, truth, path.lattice)
        for side, weights in zip(moments, (gammas, -gammas), strict=True):
            kept = weights > _LEAST_OCCUPANCY
            members, *found = component_posteriors(
                truth.scorer, pdfs[kept], frames[kept], weights[kept]
            )
            add_moments(side, model.mixtures.gaussian[members], *found, truth.views[0])
    return moments


def extended_baum_welch(old: Mixtures, moments: np.ndarray) -> Mixtures:
    """Re-estimate from the net moments plus D frames that the old Gaussian would give."""
    towards, away = moments
    size = old.dimension
    own = np.hstack([np.ones((len(old.means), 1)), old.means, old.variances + old.means**2])
    net = towards - away + _SMOOTHING * own
    count, first, second = net[:, :1], net[:, 1 : 1 + size], net[:, 1 + size :]
    # A variance is positive for D above the larger root of a D² + b D + c.
    a = old.variances
    b = second + count * own[:, 1 + size :] - 2 * first * old.means
    c = second * count - first**2
    least = ((np.sqrt(np.maximum(b**2 - 4 * a * c, 0)) - b) / (2 * a)).max(axis=1, keepdims=True)
    means, variances = mean_and_variance(net + 2 * np.maximum(away[:, :1], least) * own)
    return replace(old, means=means, variances=np.maximum(variances, old.variances / 4))
