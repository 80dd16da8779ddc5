"""Moving weights so that they add up as probabilities at every state.

Determinisation in the tropical semiring charges the best word's whole cost on its first arc, and
the beam then favours tokens that have not yet begun a word. After pushing, a token pays for each
choice where it makes it. Reweighting by a potential leaves the cost of every path as it was.
"""

import numpy as np

from hsmm_fst.graph.arrays import FstArrays, sources

_ITERATIONS = 100
_LARGEST_SHIFT = 30.0


def pushed(fst: FstArrays, quantum: float) -> FstArrays:
    """The potentials, multiples of `quantum`, come from the leading eigenvector of the graph.

    The end leads back to the start, so it exists also where the sum over all paths does not.
    """
    source = sources(fst)
    chance, ending = (np.exp(-np.clip(x.astype(float), -30, 600)) for x in (fst.weight, fst.final))
    mass = np.ones(len(fst.final))
    for _ in range(_ITERATIONS):
        onward = (
            np.bincount(source, chance * mass[fst.target], len(mass)) + ending * mass[fst.start]
        )
        mass = mass / 2 + onward  # keeping some of the old damps cycles
        mass = np.maximum(mass / mass.max(), 1e-100)
    potential = np.log(mass[fst.start]) - np.log(mass)
    potential = np.rint(np.clip(potential, -_LARGEST_SHIFT, _LARGEST_SHIFT) / quantum) * quantum
    weight = fst.weight + potential[fst.target] - potential[source]
    final = fst.final - potential
    return fst._replace(weight=weight.astype(np.float32), final=final.astype(np.float32))
