"""The names of the words in lattices: a graph's own, and then those that its search spelt."""

from dataclasses import replace

import numpy as np

from hsmm_fst.formats.arpa import UNKNOWN
from hsmm_fst.formats.lattice import Lattice
from hsmm_fst.formats.symbols import SPELT
from hsmm_fst.graph.graph import Graph


class WordTable:
    """`words` grows as lattices pass through `named`."""

    def __init__(self, graph: Graph) -> None:
        self._graph, self.words = graph, [*graph.words, *[SPELT] * graph.is_open]
        self._labels = {word: at for at, word in enumerate(self.words)} if graph.is_open else {}

    def named(self, lattice: Lattice) -> Lattice:
        """The lattice with the word that each of its `<unk>` arcs spells."""
        if not self._labels:
            return lattice
        word, pdf = lattice.word.copy(), self._graph.search.labels.pdf
        for arc in np.flatnonzero(word == self._labels[UNKNOWN]):
            frames = pdf[lattice.labels[lattice.offsets[arc] : lattice.offsets[arc + 1]]]
            text = self._graph.spelt(frames[np.diff(frames, prepend=-1) != 0])
            word[arc] = self._labels.setdefault(text, len(self.words))
            if word[arc] == len(self.words):
                self.words.append(text)
        return replace(lattice, word=word)
