"""A lattice frame by frame: posteriors of distributions, and costs under other Gaussians."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hsmm_fst.base.kernels import kernel
from hsmm_fst.formats.lattice import ACOUSTIC, Lattice
from hsmm_fst.lattice.sweeps import state_frames
from hsmm_fst.model.scorer import Scorer, score


@kernel
def _score_pairs(scorer: Scorer, pdfs: np.ndarray, frames: np.ndarray, scores: np.ndarray) -> None:
    for i in range(len(pdfs)):
        scores[i] = score(scorer, pdfs[i], frames[i])


class FrameLattice(NamedTuple):
    """A lattice, with each distinct pair of a frame and a distribution that its arcs have."""

    lattice: Lattice
    frames: np.ndarray  # (pairs,) in order of time
    pdfs: np.ndarray  # (pairs,)
    arc: np.ndarray  # for each of the lattice's labels, its arc
    pair: np.ndarray  # and its pair

    @classmethod
    def of(cls, lattice: Lattice, pdf: np.ndarray) -> "FrameLattice":
        """`pdf` gives the distribution of each label of the graph."""
        arc = np.repeat(np.arange(len(lattice.word)), np.diff(lattice.offsets))
        shift = state_frames(lattice)[lattice.source] - lattice.offsets[:-1]
        keys = (np.arange(len(arc)) + shift[arc]) << 32 | pdf[lattice.labels]
        keys, pair = np.unique(keys, return_inverse=True)
        frames, pdfs = np.array(np.divmod(keys, 1 << 32), np.int32)
        return cls(lattice, frames, pdfs, arc, pair)

    def occupancies(self, of_arcs: np.ndarray) -> np.ndarray:
        """For each pair, the sum over the arcs that have it."""
        return np.bincount(self.pair, of_arcs[self.arc], len(self.pdfs))

    def rescored(self, pieces: Iterable[Scorer]) -> Lattice:
        """With the acoustic costs of these successive scorers. Every state keeps its frames."""
        scores, costs, first = np.empty(len(self.pdfs)), self.lattice.costs.copy(), 0
        for scorer in pieces:
            own = slice(*self.frames.searchsorted([first, first + scorer.length]))
            _score_pairs(scorer, self.pdfs[own], self.frames[own] - np.int32(first), scores[own])
            first += scorer.length
        costs[:, ACOUSTIC] = -np.bincount(self.arc, scores[self.pair], len(costs))
        return replace(self.lattice, costs=costs)
