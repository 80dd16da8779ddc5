"""A prefix automaton that lowers the cost of some phrases, composed with a graph as it is searched.

Each symbol of a phrase gets its bonus when it is heard, so that the phrase stays inside the beam.
Failure arcs, as in Aho and Corasick 1975, take the bonus back when the phrase is left unfinished.
A symbol is a word's label, or one of the letters that an input label spells.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from hsmm_fst.base.kernels import inline, inner, kernel
from hsmm_fst.graph.arrays import FstArrays

# A state has the arcs first:end, sorted by symbol. `pending` is the bonus that failing takes back.
_STATE = np.dtype([(name, "i4") for name in ("first", "end", "failure")] + [("pending", "f4")])


class HotWords(NamedTuple):
    """State 0 is the empty prefix, and arc a leads to state a + 1."""

    states: np.ndarray
    symbol: np.ndarray  # (arcs,)
    bonus: np.ndarray  # (arcs,)
    ilabel: np.ndarray  # of each arc of the graph
    olabel: np.ndarray
    first_letter: np.ndarray  # input label i spells letters[first_letter[i]:first_letter[i + 1]]
    letters: np.ndarray


_NONE = np.zeros(0, np.int32)
NO_HOT_WORDS = HotWords(np.zeros(1, _STATE), _NONE, np.zeros(0, np.float32), *[_NONE] * 4)


def hot_word_automaton(
    phrases: Iterable[tuple[int, ...]],
    bonus: Mapping[int, float],
    fst: FstArrays,
    letters: Sequence[Sequence[int]],
) -> HotWords:
    """`bonus` is that of each symbol in the phrases, and `letters` are each input label's."""
    whole = set(phrases)
    prefixes = sorted({phrase[:end] for phrase in whole for end in range(1, len(phrase) + 1)})
    prefixes = [(), *sorted(prefixes, key=len)]
    number = {prefix: state for state, prefix in enumerate(prefixes)}
    parent = np.array([0, *(number[prefix[:-1]] for prefix in prefixes[1:])], np.int32)
    symbol = [prefix[-1] for prefix in prefixes[1:]]
    states = np.zeros(len(prefixes), _STATE)
    bounds = np.searchsorted(parent[1:], np.arange(len(prefixes) + 1))
    states["first"], states["end"] = bounds[:-1], bounds[1:]
    hot = HotWords(
        states,
        np.array(symbol, np.int32),
        np.array([bonus[each] for each in symbol], np.float32),
        fst.ilabel,
        fst.olabel,
        np.cumsum([0, *map(len, letters)], dtype=np.int32),
        np.array([letter for spelt in letters for letter in spelt], np.int32),
    )
    _link(hot, parent, np.array([len(each) * (each in whole) for each in prefixes], np.int32))
    return hot


@kernel
def _link(hot: HotWords, parent: np.ndarray, finished: np.ndarray) -> None:
    """Fill in failure arcs and pending bonuses. `finished` is the length of a state's phrase."""
    for number in range(1, len(parent)):
        state, before = hot.states[number], parent[number]
        if before > 0:
            state.failure = _read(
                hot, np.int64(hot.states[before].failure), hot.symbol[number - 1]
            )[0]
        finished[number] = max(finished[number], finished[state.failure])
        state.pending = hot.states[before].pending + hot.bonus[number - 1]
        if finished[number]:  # only what came before that phrase is still at stake
            for _ in range(finished[number] - 1):
                before = parent[before]
            state.pending = hot.states[before].pending


@inner
def _read(hot: HotWords, number: Any, symbol: int) -> tuple[Any, Any]:
    """The state after a symbol, and the cost of getting there."""
    cost = np.float32(0)
    while True:
        state = hot.states[number]
        first, end = np.int64(state.first), np.int64(state.end)
        while first < end:
            middle = (first + end) >> 1
            first, end = (middle + 1, end) if hot.symbol[middle] < symbol else (first, middle)
        if first < state.end and hot.symbol[first] == symbol:
            return first + 1, cost - hot.bonus[first]
        if number == 0:
            return number, cost
        number = np.int64(state.failure)
        cost += state.pending - hot.states[number].pending


@inline
def follow_arc(hot: HotWords, number: int, arc: int) -> tuple[int, Any]:
    """The state after an arc of the graph, and what that adds to the arc's cost."""
    cost, label = np.float32(0), hot.ilabel[arc]
    if hot.olabel[arc]:
        number, cost = _read(hot, number, hot.olabel[arc])
    for at in range(hot.first_letter[label], hot.first_letter[label + 1]):
        number, more = _read(hot, number, hot.letters[at])
        cost += more
    return number, cost
