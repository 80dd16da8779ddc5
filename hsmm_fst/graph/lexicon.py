"""L: from phones to words, with optional silence and disambiguation symbols.

Input labels are phones tagged with their position in the word, so no pronunciation is a prefix
of another. Disambiguation labels follow them: first those that G uses, then those of homophones.
"""

import math
from collections import Counter
from itertools import product

import numpy as np

from hsmm_fst.graph.arrays import FstArrays, from_arcs
from hsmm_fst.graph.transcript import FIRST_PAUSE_PROBABILITY
from hsmm_fst.model.phones import PAUSE, POSITIONS, SILENCE, PackedLexicon

_START, _BETWEEN, _BEFORE_PAUSE, _AFTER_PAUSE = range(4)


def tagged(phone: np.ndarray | int, position: np.ndarray | int) -> np.ndarray:
    return 1 + np.asarray(phone) * len(POSITIONS) + position


def untagged(label: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return np.divmod(label - 1, len(POSITIONS))


def first_disambiguation(phones: int) -> int:
    return 1 + phones * len(POSITIONS)


def lexicon_fst(lexicon: PackedLexicon, phones: int, pause: float, passed: int) -> FstArrays:
    """Word w of `lexicon` has the output label w. The `passed` labels after the words pass through.

    Whether a pause follows is chosen on a word's last arc, which saves an epsilon arc per word.
    `pause` is its probability where the lexicon has none. If any word's probability depends on a
    pause before it, pauses lead to a state of their own, from which every word can start too.
    """
    words, first = len(lexicon.first_variant) - 1, first_disambiguation(phones)
    labels = tagged(lexicon.phone, lexicon.position).tolist()
    bounds = lexicon.first_phone.tolist()
    strings = [
        (word, variant, tuple(labels[bounds[variant] : bounds[variant + 1]]))
        for word in range(1, words)
        for variant in range(lexicon.first_variant[word], lexicon.first_variant[word + 1])
    ]
    pauses, after_pause, after_word = np.nan_to_num(lexicon.silence, nan=pause).T
    factors = {_BETWEEN: after_word}
    if (after_pause != after_word).any():
        factors[_AFTER_PAUSE] = after_pause
    entries = {state: (-np.log(lexicon.probability * f)).tolist() for state, f in factors.items()}
    exits = {_BETWEEN: (-np.log(1 - pauses)).tolist(), _BEFORE_PAUSE: (-np.log(pauses)).tolist()}

    silence, paused = int(tagged(SILENCE, PAUSE)), max(entries)
    arcs = [
        (_START, 0, 0, -math.log(1 - FIRST_PAUSE_PROBABILITY), _BETWEEN),
        (_START, silence, 0, -math.log(FIRST_PAUSE_PROBABILITY), paused),
        (_BEFORE_PAUSE, silence, 0, 0.0, paused),
    ]
    arcs += [(state, first + i, words + i, 0.0, state) for state in entries for i in range(passed)]
    homophones, states = Counter(string for *_, string in strings), 2 + len(entries)
    used: Counter[tuple[int, ...]] = Counter()
    for word, variant, string in strings:
        if homophones[string] > 1:
            used[string] += 1
            string += (first + passed + used[string] - 1,)
        sources = [(state, word, costs[variant]) for state, costs in entries.items()]
        for label in string[:-1]:
            arcs += [(source, label, output, cost, states) for source, output, cost in sources]
            sources, states = [(states, 0, 0.0)], states + 1
        for (source, output, cost), (target, costs) in product(sources, exits.items()):
            arcs.append((source, string[-1], output, cost + costs[variant], target))
    final = np.where(np.isin(np.arange(states), list(entries)), 0.0, np.inf)
    starts, inputs, outputs, weights, targets = np.array(arcs).T
    return from_arcs(states, _START, starts, inputs, outputs, weights, targets, final)
