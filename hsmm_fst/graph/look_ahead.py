"""H∘C∘L and G kept apart, with the tables that let a search compose them as it goes.

Pronunciations are ranked in the order of their phones, so those that share a beginning form one
range. Each state of H∘C∘L knows the range that its next word lies in, and G's arcs are sorted by
rank. Two bisections then give the probability, after a history, of all the words still possible.

G backs off only at gates: the last states before that range narrows. After a gate a token can
reach only its history's own words, just as in the static graph.
"""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from hsmm_fst.base.kernels import kernel
from hsmm_fst.graph.arrays import FstArrays, batches, sources, without_arcs
from hsmm_fst.graph.epsilons import epsilon_levels
from hsmm_fst.graph.labels import LabelledFst

MOST_AHEAD = 20.0  # the highest cost that is paid before the word is known

# Ranks low:high can come next. With low = 0 anything can, and nothing is paid ahead.
REACH = np.dtype([("low", "i4"), ("high", "i4"), ("gate", "?")], align=True)
# Rank 0 is an epsilon. `before` sums the probabilities of all earlier arcs.
WORD_ARC = np.dtype([("before", "f8"), ("weight", "f4"), ("target", "i4")])


class SortedGrammar(NamedTuple):
    """Here G has an arc for each pronunciation, and its states are called histories."""

    start: int
    offsets: np.ndarray  # history h has the arcs offsets[h]:offsets[h + 1]
    rank: np.ndarray  # (arcs,)
    arcs: np.ndarray  # (arcs + 1,) WORD_ARC
    final: np.ndarray  # (histories,)
    level: np.ndarray  # (histories,) epsilon arcs lead to a higher level
    levels: int


class LookAhead(NamedTuple):
    """Two tables about H∘C∘L, then the fields of a `SortedGrammar`."""

    ranks: np.ndarray  # (arcs of H∘C∘L,) the pronunciation that each emits, or 0
    reach: np.ndarray  # (states of H∘C∘L,) REACH
    start: int
    offsets: np.ndarray
    rank: np.ndarray
    arcs: np.ndarray
    final: np.ndarray
    level: np.ndarray
    levels: int

    def sorted_grammar(self) -> SortedGrammar:
        return SortedGrammar(*self[2:])


class OnTheFly(LabelledFst):
    """A graph whose `fst` is H∘C∘L. The arcs of a path, with their labels and words, are its."""

    look_ahead: LookAhead

    def grammar(self) -> FstArrays:
        """G, made again from the look-ahead's arcs: it is too large to be kept twice."""
        look, word = self.look_ahead, _words(self.fst, self.look_ahead.ranks)
        is_first = np.zeros(len(word), bool)
        is_first[np.unique(word, return_index=True)[1]] = True
        label, arcs = word[look.rank], look.arcs[:-1]
        fst = FstArrays(
            look.start, look.final, look.offsets, label, label, arcs["target"], arcs["weight"]
        )
        return without_arcs(fst, ~is_first[look.rank])

    def _replace(self, **changes: Any) -> "OnTheFly":
        changed = OnTheFly(*super()._replace(**changes))
        vars(changed).update(vars(self))
        return changed


def on_the_fly(
    part: LabelledFst, ranks: np.ndarray, grammar: FstArrays | SortedGrammar
) -> OnTheFly:
    """`ranks` tells, for each arc of H∘C∘L with a word, which pronunciation it stands for.

    `grammar` is an acceptor with no cycle of epsilons, or is already sorted by these ranks.
    """
    if isinstance(grammar, FstArrays):
        level = epsilon_levels(grammar)
        arcs = _by_rank(grammar, _words(part.fst, ranks))
        grammar = SortedGrammar(
            int(grammar.start), *arcs, grammar.final, level, int(level.max()) + 1
        )
    graph = OnTheFly(*part)
    graph.look_ahead = LookAhead(ranks, _reach(part.fst, ranks), *grammar)
    return graph


def _words(fst: FstArrays, ranks: np.ndarray) -> np.ndarray:
    """The word of each rank."""
    word = np.zeros(ranks.max() + 1, np.int32)
    word[ranks] = fst.olabel
    return word


def _by_rank(grammar: FstArrays, word: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Copy each arc for each pronunciation of its word. Rank r is one of `word[r]`."""
    counts = np.bincount(word, minlength=grammar.olabel.max() + 1)
    starts, by_word = np.cumsum(counts) - counts, np.argsort(word, kind="stable").astype(np.int32)
    bounds = batches(grammar.offsets)
    runs = [slice(*grammar.offsets[[a, b]]) for a, b in pairwise(bounds)]
    size = sum(counts[grammar.olabel[own]].sum() for own in runs)
    offsets, ranks = np.zeros_like(grammar.offsets), np.empty(size, np.int32)
    arcs = np.zeros(size + 1, WORD_ARC)
    for (state, end), own in zip(pairwise(bounds), runs, strict=True):
        label, at = grammar.olabel[own], offsets[state]
        first = np.append(0, np.cumsum(counts[label]))
        offsets[state : end + 1] = at + first[grammar.offsets[state : end + 1] - own.start]
        arc = np.repeat(np.arange(len(label)), counts[label])
        rank = by_word[np.arange(len(arc)) + (starts[label] - first[:-1])[arc]]
        source = np.repeat(np.arange(end - state), np.diff(offsets[state : end + 1]))
        order, new = np.argsort(source << 32 | rank, kind="stable"), slice(at, offsets[end])
        ranks[new], arc = rank[order], arc[order]
        arcs["weight"][new] = weight = grammar.weight[own][arc]
        arcs["target"][new] = grammar.target[own][arc]
        mass = np.cumsum(np.exp(-weight.clip(0, MOST_AHEAD)), dtype=float)
        arcs["before"][1:][new] = arcs["before"][at] + mass
    return offsets, ranks, arcs


@kernel
def _widen(fst: FstArrays, ranks: np.ndarray, low: np.ndarray, high: np.ndarray) -> bool:
    """Take into each state's range what lies behind its arcs. Return whether any grew."""
    grew = False
    for state in range(len(low) - 1, -1, -1):
        for arc in range(fst.offsets[state], fst.offsets[state + 1]):
            rank, to = ranks[arc], fst.target[arc]
            least, most = (rank, rank + 1) if rank else (low[to], np.int64(high[to]))
            if least < low[state] or most > high[state]:
                low[state], high[state] = min(low[state], least), max(high[state], most)
                grew = True
    return grew


def _reach(fst: FstArrays, ranks: np.ndarray) -> np.ndarray:
    """Every path between two words, or a word and either end, passes a gate before it narrows."""
    gate, source = np.isfinite(fst.final), sources(fst)
    low = np.where(gate, 0, ranks.max() + 1).astype(np.int32)
    high = np.zeros_like(low)
    while _widen(fst, ranks, low, high):
        pass
    narrow, labelled = low > 0, ranks > 0
    gate[source[~narrow[source] & (labelled | narrow[fst.target])]] = True
    gate[fst.target[labelled & narrow[fst.target]]] = gate[fst.start] = True
    reach = np.zeros(len(low), REACH)
    reach["low"], reach["high"], reach["gate"] = np.where(gate, 0, low), high, gate
    return reach
