"""The path of a lattice that is nearest to what was said."""

from collections.abc import Sequence

import numpy as np

from hsmm_fst.base.errors import require
from hsmm_fst.base.kernels import compiled
from hsmm_fst.formats.lattice import Lattice
from hsmm_fst.lattice.paths import NO_PATH, first_arcs

_FAR = 1 << 30


def oracle_words(lattice: Lattice, reference: Sequence[int]) -> tuple[int, ...]:
    """The word sequence with the fewest errors. Give -1 for a word that has no id."""
    first, said = first_arcs(lattice), np.array(reference, np.int32)
    errors = _errors_to_end(first, lattice.target, lattice.word, said)
    require(errors[0, 0] < _FAR, NO_PATH)
    words, state, i = [], 0, 0
    while state < lattice.states - 1:
        arcs = slice(first[state], first[state + 1])
        word, target = lattice.word[arcs], lattice.target[arcs]
        fits, advance = errors[target, i] + (word != 0) == errors[state, i], 0
        if not fits.any():
            fits = (word != 0) & (errors[target, i + 1] + (word != said[i]) == errors[state, i])
            advance = 1
        if fits.any():  # else the word `said[i]` is deleted
            words.append(int(word[fits.argmax()]))
            state = target[fits.argmax()]
        i += advance
    return tuple(filter(None, words))


@compiled
def _errors_to_end(
    first: np.ndarray, target: np.ndarray, word: np.ndarray, said: np.ndarray
) -> np.ndarray:
    """errors[s, i] is the least edit distance between `said[i:]` and a path from s to the end."""
    states, length = len(first) - 1, len(said)
    errors = np.full((states, length + 1), _FAR, np.int32)
    errors[-1, length] = 0
    for state in range(states - 1, -1, -1):
        here = errors[state]
        for arc in range(first[state], first[state + 1]):
            after, heard = errors[target[arc]], word[arc]
            for i in range(length + 1):  # an insertion, or silence
                here[i] = min(here[i], after[i] + (heard != 0))
            for i in range(length if heard else 0):  # a match or a substitution
                here[i] = min(here[i], after[i + 1] + (heard != said[i]))
        for i in range(length - 1, -1, -1):  # a deletion
            here[i] = min(here[i], here[i + 1] + 1)
    return errors
