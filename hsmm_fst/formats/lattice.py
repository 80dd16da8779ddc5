"""The word lattice as arrays, shared by the decoder, the lattice files and the operations."""

from dataclasses import dataclass

import numpy as np

GRAPH, ACOUSTIC, DURATION = range(3)  # the columns of `Lattice.costs`


@dataclass(frozen=True)
class Lattice:
    """An acyclic word graph that starts in state 0 and ends in state `states - 1`.

    Arcs are sorted by source, and every arc goes to a higher state. A word sequence may have
    several paths. Costs are negative natural logarithms, free of any weight or penalty.
    """

    states: int
    source: np.ndarray  # (arcs,) int32
    target: np.ndarray  # (arcs,) int32
    word: np.ndarray  # (arcs,) int32; 0 for silence, and for arcs that only carry a final cost
    costs: np.ndarray  # (arcs, 3) float64
    offsets: np.ndarray  # (arcs + 1,) int64; arc a spans labels[offsets[a]:offsets[a + 1]]
    labels: np.ndarray  # int32, one graph label per frame, like Kaldi's transition-ids
