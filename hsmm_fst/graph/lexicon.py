"""L: from phones to words, with optional silence and disambiguation symbols.

Input labels are phones tagged with their position in the word, so no pronunciation is a prefix
of another. Disambiguation labels follow them: first those that G uses, then those of homophones.
"""

import math
from collections import Counter

import numpy as np

from hsmm_fst.graph.arrays import FstArrays, from_arcs
from hsmm_fst.graph.transcript import FIRST_PAUSE_PROBABILITY
from hsmm_fst.model.phones import PAUSE, POSITIONS, SILENCE, PackedLexicon

_START, _BETWEEN, _BEFORE_PAUSE = range(3)


def tagged(phone: np.ndarray | int, position: np.ndarray | int) -> np.ndarray:
    return 1 + np.asarray(phone) * len(POSITIONS) + position


def untagged(label: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return np.divmod(label - 1, len(POSITIONS))


def first_disambiguation(phones: int) -> int:
    return 1 + phones * len(POSITIONS)


def lexicon_fst(lexicon: PackedLexicon, phones: int, pause: float, passed: int) -> FstArrays:
    """Word w of `lexicon` has the output label w. The `passed` labels after the words pass through.

    Whether a pause follows is chosen on a word's last arc, which saves an epsilon arc per word.
    """
    words, first = len(lexicon.first_way) - 1, first_disambiguation(phones)
    labels = tagged(lexicon.phone, lexicon.position).tolist()
    bounds = lexicon.first_phone.tolist()
    ways = [
        (word, tuple(labels[bounds[way] : bounds[way + 1]]), -math.log(lexicon.probability[way]))
        for word in range(1, words)
        for way in range(lexicon.first_way[word], lexicon.first_way[word + 1])
    ]
    silence = int(tagged(SILENCE, PAUSE))
    arcs = [
        (_START, 0, 0, -math.log(1 - FIRST_PAUSE_PROBABILITY), _BETWEEN),
        (_START, silence, 0, -math.log(FIRST_PAUSE_PROBABILITY), _BETWEEN),
        (_BEFORE_PAUSE, silence, 0, 0.0, _BETWEEN),
    ]
    arcs += [(_BETWEEN, first + i, words + i, 0.0, _BETWEEN) for i in range(passed)]
    homophones, states = Counter(string for _, string, _ in ways), 3
    used: Counter[tuple[int, ...]] = Counter()
    for word, string, cost in ways:
        if homophones[string] > 1:
            used[string] += 1
            string += (first + passed + used[string] - 1,)
        source, output = _BETWEEN, word
        for label in string[:-1]:
            arcs.append((source, label, output, cost, states))
            source, output, cost, states = states, 0, 0.0, states + 1
        arcs.append((source, string[-1], output, cost - math.log(1 - pause), _BETWEEN))
        arcs.append((source, string[-1], output, cost - math.log(pause), _BEFORE_PAUSE))
    final = np.where(np.arange(states) == _BETWEEN, 0.0, np.inf)
    sources, inputs, outputs, costs, targets = np.array(arcs).T
    return from_arcs(states, _START, sources, inputs, outputs, costs, targets, final)
