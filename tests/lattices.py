"""Small random lattices, and every path through them."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hsmm_fst.base.weights import Weights
from hsmm_fst.formats.lattice import Lattice

WEIGHTS = Weights(4.0, 1.5, 0.25)
WORDS = ["<eps>", "a", "b", "c"]


class Way(NamedTuple):
    arcs: tuple
    words: tuple
    labels: tuple
    costs: tuple

    def total(self, weights=WEIGHTS):
        graph, acoustic, duration = self.costs
        scaled = (acoustic + weights.duration_weight * duration) / weights.lm_weight
        return graph + scaled + weights.insertion_penalty * len(self.words)


def lattice_of(arcs, frames):
    """From sorted (source, target, word) triples and each state's time. Costs are zero."""
    source, target, word = np.array(arcs, np.int32).T.copy()
    offsets = np.append(0, np.cumsum(np.take(frames, target) - np.take(frames, source)))
    labels = np.arange(1, offsets[-1] + 1, dtype=np.int32)
    return Lattice(len(frames), source, target, word, np.zeros((len(arcs), 3)), offsets, labels)


def random_lattice(seed):
    """Has silences, arcs without frames, negative costs, and several paths for a sentence."""
    rng = np.random.default_rng(seed)
    states = int(rng.integers(2, 8))
    pairs = [(state, state + 1) for state in range(states - 1)]
    pairs += [tuple(sorted(rng.choice(states, 2, replace=False))) for _ in range(states + 2)]
    arcs = [(*pair, rng.integers(len(WORDS))) for pair in sorted(pairs)]
    lattice = lattice_of(arcs, np.append(0, np.cumsum(rng.integers(4, size=states - 1))))
    return replace(lattice, costs=rng.uniform(-1, 3, (len(arcs), 3)))


def every_way(lattice):
    assert (np.diff(lattice.source) >= 0).all() and (lattice.source < lattice.target).all()

    def onward(state):
        if state == lattice.states - 1:
            yield ()
        for arc in np.flatnonzero(lattice.source == state).tolist():
            yield from ((arc, *rest) for rest in onward(lattice.target[arc]))

    spans = [span.tolist() for span in np.split(lattice.labels, lattice.offsets[1:-1])]
    return [
        Way(
            arcs,
            tuple(int(lattice.word[arc]) for arc in arcs if lattice.word[arc]),
            tuple(label for arc in arcs for label in spans[arc]),
            tuple(lattice.costs[list(arcs)].sum(axis=0)),
        )
        for arcs in onward(0)
    ]


def assert_same_paths(ways, expected):
    ways, expected = (sorted(side, key=lambda way: way[1:]) for side in (ways, expected))
    assert [way[1:3] for way in ways] == [way[1:3] for way in expected]
    np.testing.assert_allclose([w.costs for w in ways], [w.costs for w in expected], atol=1e-3)
