"""Discriminative training of the Gaussians on lattices (Povey 2003; Povey et al. 2008)."""

from dataclasses import replace

import numpy as np

from hsmm_fst.base.kernels import compiled
from hsmm_fst.base.weights import Weights
from hsmm_fst.formats.lexicon import Lexicon, Pronunciation
from hsmm_fst.formats.symbols import EPSILON
from hsmm_fst.graph.arrays import from_arcs
from hsmm_fst.graph.grammar import Grammar
from hsmm_fst.graph.labels import LabelledFst
from hsmm_fst.lattice.paths import arc_costs
from hsmm_fst.model.durations import Limits
from hsmm_fst.model.mixtures import Mixtures
from hsmm_fst.model.model import Model
from hsmm_fst.model.trees import PHONE
from hsmm_fst.search.decoder import Decoder
from hsmm_fst.search.options import SearchOptions
from hsmm_fst.search.shares import share_out
from hsmm_fst.training.accumulate import add_moments
from hsmm_fst.training.data import TrainingSet
from hsmm_fst.training.expectation import Posteriors
from hsmm_fst.training.updates import variance_floor

_WEIGHTS = Weights(lm_weight=12.0, duration_weight=2.0)
_SEARCH = SearchOptions(beam=11.0, max_active=2000, lattice_beam=6.0, retries=0)
_BOOST = 0.1
_SMOOTHING = 50.0
_MPE = True
_STEP = 2.0


def rival_graph(model: Model, data: TrainingSet) -> LabelledFst:
    """Any sequence of the training words under a unigram: a weak model leaves more confusions."""
    from hsmm_fst.graph.compose import compile_hclg  # pynini is slow to import

    packed = data.lexicon
    counts = np.bincount(np.concatenate([example.words for example in data.examples]))
    phones = np.split(np.array(data.phones, object)[packed.phone], packed.first_phone[1:-1])
    ways = [Pronunciation(tuple(p), x) for p, x in zip(phones, packed.probability, strict=True)]
    seen = np.flatnonzero(counts)
    entries = {str(w): tuple(ways[packed.first_way[w] : packed.first_way[w + 1]]) for w in seen}
    home, labels = np.zeros(len(seen)), 1 + np.arange(len(seen))
    fst = from_arcs(1, 0, home, labels, labels, -np.log(counts[seen] / counts.sum()), home, [0.0])
    grammar = Grammar((EPSILON, *entries), fst)
    return compile_hclg(model, Lexicon(entries), grammar, Limits(3.0, tail=True))


@compiled
def _pulls(
    source: np.ndarray, target: np.ndarray, cost: np.ndarray, accuracy: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each arc's posterior, and by how much paths through it are more accurate than the average."""
    states = target.max() + 1
    mass, gain = np.full((2, states), -np.inf), np.zeros((2, states))
    mass[0, 0] = mass[1, -1] = 0.0
    for side in range(2):
        for i in range(len(source)):
            arc = len(source) - 1 - i if side else i
            old, new = (target[arc], source[arc]) if side else (source[arc], target[arc])
            total = np.logaddexp(mass[side, new], mass[side, old] - cost[arc])
            share = np.exp(mass[side, old] - cost[arc] - total)
            gain[side, new] += share * (gain[side, old] + accuracy[arc] - gain[side, new])
            mass[side, new] = total
    posterior, lead = np.empty(len(source)), np.empty(len(source))
    for arc in range(len(source)):
        posterior[arc] = np.exp(
            mass[0, source[arc]] - cost[arc] + mass[1, target[arc]] - mass[1, 0]
        )
        lead[arc] = gain[0, source[arc]] + accuracy[arc] + gain[1, target[arc]] - gain[1, 0]
    return posterior, lead


@compiled
def _frames_of_labels(source: np.ndarray, target: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    time, frames = np.zeros(target.max() + 1, np.int64), np.empty(offsets[-1], np.int64)
    for arc in range(len(source)):
        time[target[arc]] = time[source[arc]] + offsets[arc + 1] - offsets[arc]
        for i in range(offsets[arc], offsets[arc + 1]):
            frames[i] = time[source[arc]] + i - offsets[arc]
    return frames


class DiscriminativeStatistics:
    def __init__(self, model: Model, graph: LabelledFst) -> None:
        self._graph, self._model = graph, model
        self._decoder = Decoder(graph, _WEIGHTS)
        self.moments = np.zeros((3, len(model.mixtures.means), 1 + 2 * model.mixtures.dimension))

    def add(self, posteriors: Posteriors) -> None:
        model, labels, x = self._model, self._graph.labels, posteriors.observations
        gaussian = model.mixtures.gaussian
        members, frames, weights = posteriors.members()
        add_moments(self.moments[2], gaussian[members], frames, weights, x)
        path = self._decoder.decode(posteriors.scorer, _SEARCH)
        lattice = path.lattice
        if lattice is None or not path.complete:
            return
        phone = posteriors.phones.contexts[
            posteriors.states.origin[posteriors.arcs] // model.states, PHONE
        ]
        size = len(model.phones)
        right = np.bincount(posteriors.frames * size + phone, posteriors.weights, len(x) * size)
        frames = _frames_of_labels(lattice.source, lattice.target, lattice.offsets)
        arc = np.repeat(np.arange(len(lattice.word)), np.diff(lattice.offsets))
        accuracy = np.bincount(
            arc, right[frames * size + labels.phone[lattice.labels]], len(lattice.word)
        )
        cost = arc_costs(lattice, _WEIGHTS) + _BOOST * accuracy
        posterior, lead = _pulls(lattice.source, lattice.target, cost, accuracy)
        count = len(model.mixtures)
        keys = frames * count + labels.pdf[lattice.labels]
        if _MPE:
            pull = (posterior * lead)[arc] / 5
        else:
            keys = np.append(
                keys,
                posteriors.frames.astype(np.int64) * count + posteriors.states.pdf[posteriors.arcs],
            )
            pull = np.append(-posterior[arc], posteriors.weights)
        kept = np.abs(pull) > 1e-4
        keys, rows = np.unique(keys[kept], return_inverse=True)
        pull = np.bincount(rows, pull[kept])
        for side, sign in enumerate((1, -1)):
            kept = sign * pull > 1e-3
            frames, pdfs = (a.astype(np.int32) for a in np.divmod(keys[kept], count))
            members, frames, weights = share_out(posteriors.scorer, pdfs, frames, sign * pull[kept])
            add_moments(self.moments[side], gaussian[members], frames, weights, x)

    def merge(self, other: "DiscriminativeStatistics") -> None:
        self.moments += other.moments


def extended_baum_welch(old: Mixtures, moments: np.ndarray) -> Mixtures:
    towards, away, usual = moments
    size = old.dimension
    own = np.hstack([np.ones((len(old.means), 1)), old.means, old.variances + old.means**2])
    net = towards - away + _SMOOTHING * own
    count, first, second = net[:, :1], net[:, 1 : 1 + size], net[:, 1 + size :]
    # The variance stays positive for D above the larger root of a D² + b D + c.
    a = old.variances
    b = second + count * own[:, 1 + size :] - 2 * first * old.means
    c = second * count - first**2
    least = ((np.sqrt(np.maximum(b**2 - 4 * a * c, 0)) - b) / (2 * a)).max(axis=1, keepdims=True)
    net += np.maximum(_STEP * away[:, :1], 2 * least) * own
    means = net[:, 1 : 1 + size] / net[:, :1]
    variances = np.maximum(net[:, 1 + size :] / net[:, :1] - means**2, variance_floor(usual))
    return replace(old, means=means, variances=variances)
