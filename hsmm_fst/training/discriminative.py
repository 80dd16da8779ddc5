"""sMBR training of the Gaussians, for the expected number of frames with the right phone.

Each training utterance is decoded into a denominator lattice. An arc's sMBR occupancy is its
posterior times the lead in accuracy of the paths through it. Positive ones make the numerator
statistics and negative ones the denominator's, for the extended Baum-Welch update.

Large mixtures make few errors on the speech that they were trained on. So the lattices are made
with one Gaussian for each mixture, and are then scored by the real ones at a low scale.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hsmm_fst.base.kernels import compiled
from hsmm_fst.base.weights import Weights
from hsmm_fst.formats.symbols import EPSILON
from hsmm_fst.graph.arrays import from_arcs
from hsmm_fst.graph.grammar import Grammar
from hsmm_fst.graph.labels import LabelledFst, Labels
from hsmm_fst.lattice.acoustic import FrameLattice
from hsmm_fst.lattice.paths import arc_costs
from hsmm_fst.model.acoustic import AcousticModel
from hsmm_fst.model.durations import Limits
from hsmm_fst.model.mixtures import Mixtures
from hsmm_fst.model.scorer import Scorer
from hsmm_fst.search.components import component_posteriors
from hsmm_fst.search.decoder import Decoder
from hsmm_fst.search.options import SearchOptions
from hsmm_fst.text.lexicon import Lexicon, Pronunciation
from hsmm_fst.training.accumulate import add_moments, mean_and_variance
from hsmm_fst.training.data import Example, TrainingSet, WordExample
from hsmm_fst.training.expectation import Expectation, Posteriors, Tally

_WEIGHTS = Weights(lm_weight=16.0, duration_weight=2.0)
_SEARCH = SearchOptions(beam=9.0, max_active=1500, lattice_beam=6.0, retries=0)
_FLATTENING = 1 / 3  # scales the costs that give posteriors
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
    variants = [*map(Pronunciation, packed.spelt(data.phones), packed.probability)]
    kept = np.argsort(-counts, kind="stable")[: min(np.count_nonzero(counts), _DENOMINATOR_WORDS)]
    entries = {str(w): tuple(variants[slice(*packed.first_variant[w : w + 2])]) for w in kept}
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


def _accuracies(
    model: AcousticModel, labels: Labels, truth: Posteriors, found: FrameLattice
) -> np.ndarray:
    """For each arc, how many of its frames have the right phone."""
    phones, lattice = len(model.phones), found.lattice
    spoken = truth.frames.astype(np.int64) * phones + truth.phone(model.states)
    right = np.bincount(spoken, truth.weights, len(truth.static) * phones).reshape(-1, phones)
    scores = right[found.frames[found.pair], labels.phone[lattice.labels]]
    return np.bincount(found.arc, scores, len(lattice.word))


def _occupancies(found: FrameLattice, accuracy: np.ndarray, scorer: Scorer) -> np.ndarray:
    """That of each frame and distribution under these scores, with opposite signs cancelled."""
    lattice = found.rescored([scorer])
    cost = _FLATTENING * arc_costs(lattice, _WEIGHTS) + _BOOST * accuracy
    return found.occupancies(smbr_occupancies(lattice.source, lattice.target, cost, accuracy))


def merged(mixtures: Mixtures) -> Mixtures:
    """Each mixture as one Gaussian with its mean and variance."""
    weighted = mixtures.weights[:, None] * mixtures.moments()[mixtures.gaussian]
    return Mixtures.single(*mean_and_variance(np.add.reduceat(weighted, mixtures.offsets[:-1])))


def smbr_moments(
    expectation: Expectation,
    independent: Sequence[Mixtures],
    graph: LabelledFst,
    shard: Sequence[Example],
) -> list[np.ndarray]:
    """The numerator and the denominator moments, as (2, gaussians, ·).

    The first are for the model's Gaussians. Any others are for the `independent` ones, which see
    the frames without the speakers' transforms.
    """
    model, decoder = expectation.model, Decoder(graph, _WEIGHTS)
    sets = model.mixtures, *independent
    weak, *plain = (model.with_mixtures([m]).scorer() for m in (merged(sets[0]), *independent))
    moments = [np.zeros((2, len(m.means), 1 + 2 * m.dimension)) for m in sets]
    for truth in expectation.posteriors(shard, Tally()):
        path = decoder.decode(weak(truth.views[0]), _SEARCH)
        if path.lattice is None or not path.complete:
            continue
        found = FrameLattice.of(path.lattice, graph.labels.pdf)
        accuracy = _accuracies(model, graph.labels, truth, found)
        seen = [(scorer_for(truth.observations), truth.observations) for scorer_for in plain]
        for own, mixtures, (scorer, x) in zip(
            moments, sets, [(truth.scorer, truth.views[0]), *seen], strict=True
        ):
            gammas = _occupancies(found, accuracy, scorer)
            for side, weights in zip(own, (gammas, -gammas), strict=True):
                kept = weights > _LEAST_OCCUPANCY
                members, *shares = component_posteriors(
                    scorer, found.pdfs[kept], found.frames[kept], weights[kept]
                )
                add_moments(side, mixtures.gaussian[members], *shares, x)
    return moments


def extended_baum_welch(old: Mixtures, moments: np.ndarray) -> Mixtures:
    """Re-estimate from the net moments plus D frames that the old Gaussian would give."""
    towards, away = moments
    size = old.dimension
    own = old.moments()
    net = towards - away + _SMOOTHING * own
    count, first, second = net[:, :1], net[:, 1 : 1 + size], net[:, 1 + size :]
    # A variance is positive for D above the larger root of a D² + b D + c.
    a = old.variances
    b = second + count * own[:, 1 + size :] - 2 * first * old.means
    c = second * count - first**2
    least = ((np.sqrt(np.maximum(b**2 - 4 * a * c, 0)) - b) / (2 * a)).max(axis=1, keepdims=True)
    means, variances = mean_and_variance(net + 2 * np.maximum(away[:, :1], least) * own)
    return replace(old, means=means, variances=np.maximum(variances, old.variances / 4))
