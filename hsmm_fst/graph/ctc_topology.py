"""H∘L for connectionist temporal classification (Graves et al. 2006).

L is a tree of the words' letters. A token is an arc that skips as many nodes as it has letters, so
every way to spell a word in pieces is a path. A word that the vocabulary lacks takes a loop over
all tokens instead. H lets a token last any number of frames, allows blanks anywhere, and demands
one between equal tokens. Both are built directly, since H alone has an arc for each pair of tokens.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hsmm_fst.graph.arrays import from_arcs
from hsmm_fst.graph.context import unique_rows
from hsmm_fst.graph.labels import (
    NOTHING,
    PAUSE_END,
    PHONE_END,
    WORD_END,
    LabelledFst,
    with_epsilon,
)
from hsmm_fst.model.durations import Tables
from hsmm_fst.model.tokens import SPACE, Tokens
from hsmm_fst.text.lexicon import Pronunciation
from hsmm_fst.text.tokens import UNSPACED

# The length of a spelt word is the only duration that CTC has, and these are its costs. The second
# is paid with the last token, or the loop would leave the beam before the known words have failed.
LETTER_COST, SPELT_WORD_COST = 0.5, 2.0
_IN_LOOP = 1  # the `state` of a label in the loop

_AFTER_SPACE, _AFTER_WORD, _AFTER_SPELT, _LOOP, _FIRST_NODE = range(5)
_BETWEEN_WORDS = _AFTER_SPACE, _AFTER_WORD, _AFTER_SPELT
_MOST_COPIED = 100  # tokens; a state that more can leave shares its arcs through epsilons
_EPSILON = -1  # in place of a token


def spelling_cost(letters: int) -> float:
    return LETTER_COST * letters + SPELT_WORD_COST


class _Arc(NamedTuple):
    source: int
    token: int
    target: int
    boundary: int = PHONE_END
    word: int = 0
    spelt: int = 0


_SOURCE, _TOKEN, _TARGET, _BOUNDARY, _WORD, _SPELT = range(6)


@dataclass(frozen=True)
class CtcTopology:
    """A pronunciation with no phones stands for any word, spelt in the loop."""

    tokens: Tokens
    pieces: Sequence[tuple[str, ...]]  # what each token matches of a pronunciation
    needs_spaces: bool = True  # whether words must be marked, if the tokens can mark them
    # How much of a spelt word's cost is put off until something follows the word. Until then its
    # token competes with one that is still spelling, and has paid nothing for the end.
    deferred: float = 0.0

    def word_loop(self, pronunciations: Sequence[Pronunciation]) -> LabelledFst:
        arcs = [*self._spaces(), *self._tree(pronunciations)]
        if not pronunciations[0].phones:
            arcs += self._spelling_loop(word=1)
        table = np.array(arcs, np.int32)
        states = max(int(table[:, [_SOURCE, _TARGET]].max()) + 1, _FIRST_NODE)
        by_letters = sorted(range(len(self.pieces)), key=self.pieces.__getitem__)
        table, original = _without_repeats(table, states, np.argsort(by_letters))
        between, waiting = np.isin(original, _BETWEEN_WORDS), np.flatnonzero(original >= 0)
        ends = np.where(between[waiting], PAUSE_END, NOTHING)
        blanks = _rows(waiting, self.tokens.blank, original[waiting], ends)
        owed = self.deferred * np.isin(original, (_AFTER_SPELT, ~_AFTER_SPELT))
        return self._labelled(np.vstack([table, blanks]), np.where(between, 0.0, np.inf), owed)

    def _first_states(self, token: int) -> tuple[int, ...]:
        """The states from which a word may begin with this token."""
        name, marked = self.tokens.names[token], self.needs_spaces and self.tokens.marks_words
        if name.startswith(SPACE) or not marked or UNSPACED.match(name):
            return _BETWEEN_WORDS
        return (_AFTER_SPACE,)

    def _spaces(self) -> Iterator[_Arc]:
        for token, name in enumerate(self.tokens.names):
            if not name.strip(SPACE):
                for source in _BETWEEN_WORDS:
                    yield _Arc(source, token, _AFTER_SPACE, PAUSE_END)

    def _tree(self, pronunciations: Sequence[Pronunciation]) -> Iterator[_Arc]:
        """A word's last token has an arc of its own, which writes the word."""
        first: dict[tuple[str, ...], list[tuple[int, int]]] = defaultdict(list)  # (state, token)
        later: dict[tuple[str, ...], list[int]] = defaultdict(list)
        for token, piece in enumerate(self.pieces):
            first[piece] += [(source, token) for source in self._first_states(token)]
            if not self.tokens.names[token].startswith(SPACE):
                later[piece].append(token)
        longest, states = max(map(len, self.pieces)), _FIRST_NODE
        nodes: list[int] = []  # those after each letter of `known`
        known: tuple[str, ...] = ()

        def arcs_into(letters: tuple[str, ...], end: int) -> Iterator[tuple[int, int]]:
            yield from first.get(letters[:end], ())
            for start in range(max(end - longest, 1), end):
                yield from (
                    (nodes[start - 1], token) for token in later.get(letters[start:end], ())
                )

        for word, letters in enumerate((each.phones for each in pronunciations), 1):
            if not letters:
                continue
            while nodes and known[: len(nodes)] != letters[:-1][: len(nodes)]:
                nodes.pop()
            for end in range(len(nodes) + 1, len(letters)):
                yield from (_Arc(*arc, states) for arc in arcs_into(letters, end))
                nodes.append(states)
                states += 1
            for arc in arcs_into(letters, len(letters)):
                yield _Arc(*arc, _AFTER_WORD, WORD_END, word)
            known = letters

    def _spelling_loop(self, word: int) -> Iterator[_Arc]:
        """Where nothing marks the words, each token is one."""
        ends = (_AFTER_SPELT, WORD_END), (_LOOP, PHONE_END)
        for token in (token for token, piece in enumerate(self.pieces) if piece):
            for end in ends[: 1 + self.tokens.marks_words]:
                yield from (_Arc(s, token, *end, word, _IN_LOOP) for s in self._first_states(token))
                if not self.tokens.names[token].startswith(SPACE):
                    yield _Arc(_LOOP, token, *end, 0, _IN_LOOP)

    def _labelled(self, arcs: np.ndarray, final: np.ndarray, owed: np.ndarray) -> LabelledFst:
        """A blank's arc lasts one frame, and a token's any number, at no cost but for spelling."""
        emits = arcs[:, _TOKEN] != _EPSILON
        rows, number = unique_rows(arcs[emits][:, [_TOKEN, _SPELT, _BOUNDARY]])
        token, spelt, boundary = rows.T
        letters = np.array([len(piece) for piece in self.pieces])[token]
        cost = spelt * (LETTER_COST * letters + SPELT_WORD_COST * (boundary == WORD_END))
        costs, table = np.unique(cost, return_inverse=True)
        table = np.where(token == self.tokens.blank, 0, 1 + table)
        log_tail = np.append(-np.inf, np.zeros(len(costs)))
        tables = Tables(np.arange(len(costs) + 2), 0 - np.append(0, costs), log_tail)
        ilabel = np.zeros(len(arcs), np.int32)
        ilabel[emits] = 1 + number
        source, target = arcs[:, _SOURCE], arcs[:, _TARGET]
        columns = source, ilabel, arcs[:, _WORD], owed[source] - owed[target], target
        fst = from_arcs(len(final), _AFTER_SPACE, *columns, final + owed)
        labels = with_epsilon(np.column_stack([token, table, token, spelt, boundary]))
        return LabelledFst(fst, labels, tables)


def _rows(*columns: np.ndarray | int) -> np.ndarray:
    """Arcs from their first columns. The others are 0."""
    padded = np.broadcast_arrays(*columns, *[0] * (len(_Arc._fields) - len(columns)))
    return np.column_stack(padded).astype(np.int32)


def _without_repeats(
    arcs: np.ndarray, states: int, order: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Where a token could follow itself, lead it to a copy of the state that lacks that token.

    Returns the arcs, and the state of which each state is a copy, perhaps itself. A state that
    only holds a part of the arcs of state s gets ~s. `order` ranks the tokens by their letters.
    """
    place = order[arcs[:, _TOKEN]]
    leaving, entering = (arcs[:, end].astype(np.int64) << 32 | place for end in (_SOURCE, _TARGET))
    repeats = np.isin(entering, leaving)
    copies, number = np.unique(entering[repeats], return_inverse=True)
    arcs[repeats, _TARGET] = states + number
    by_source = np.argsort(leaving, kind="stable")
    arcs, place, leaving = arcs[by_source], place[by_source], leaving[by_source]
    parts, original = [arcs], [*range(states), *(copies >> 32).tolist()]
    originals, firsts = np.unique(copies >> 32, return_index=True)
    for state, own in zip(originals, np.split(np.arange(len(copies)), firsts[1:]), strict=False):
        out = slice(*np.searchsorted(leaving, [state << 32, state + 1 << 32]))
        kinds, kind = np.unique(place[out], return_inverse=True)
        barred = np.searchsorted(kinds, copies[own] & 0xFFFFFFFF)
        if len(kinds) <= _MOST_COPIED:
            copy, arc = np.nonzero(barred[:, None] != kind)
            parts.append(_rows(states + own[copy], *arcs[out][arc, 1:].T))
            continue
        # All tokens but one are a block of 1, of 2, of 4 and so on. The copies share the blocks.
        for level in range((len(kinds) - 1).bit_length()):
            blocks, other = (kind[-1] >> level) + 1, barred >> level ^ 1
            parts.append(_rows(len(original) + (kind >> level), *arcs[out][:, 1:].T))
            parts.append(_rows(states + own, _EPSILON, len(original) + other)[other < blocks])
            original += [~state] * blocks
    return np.vstack(parts), np.array(original)
