"""Users' hot words, as phrases of a graph's words and of letters for the words that it lacks."""

import logging
from collections.abc import Sequence

import numpy as np

from hsmm_fst.base.errors import about, require, some
from hsmm_fst.base.output import StrPath
from hsmm_fst.base.weights import USUAL_CTC_WEIGHT, Weights
from hsmm_fst.formats.arpa import UNKNOWN
from hsmm_fst.formats.text import read_lines
from hsmm_fst.graph.ctc_topology import LETTER_COST
from hsmm_fst.graph.graph import Graph
from hsmm_fst.graph.labels import WORD_END
from hsmm_fst.model.tokens import Speller
from hsmm_fst.search.hot_words import NO_HOT_WORDS, HotWords, hot_word_automaton
from hsmm_fst.text import spelling

_LONGEST_PHRASE = 200  # characters; the automaton needs the square of that in memory

log = logging.getLogger(__name__)


def read_phrases(path: StrPath, encoding: str | None) -> tuple[str, ...]:
    phrases = []
    for number, line in read_lines(path, encoding):
        with about(path, number):
            phrases.append(checked_phrase(line))
    return tuple(phrases)


def checked_phrase(phrase: str) -> str:
    require(isinstance(phrase, str), "each hot word must be a string")
    require(
        len(phrase) <= _LONGEST_PHRASE,
        f"the hot phrase {phrase[:30]!r}... has over {_LONGEST_PHRASE} characters; "
        "list each word or phrase by itself, one to a line",
    )
    return phrase


class _Symbols:
    """Words keep their labels. Then come the end of a spelt word, and the letters."""

    def __init__(self, graph: Graph) -> None:
        self._labels: dict[str, int] = {}
        alike = [self._labels.setdefault(_key(word), at) for at, word in enumerate(graph.words)]
        self.alike = np.array(alike, np.int32)  # for each word, the first that differs only in case
        self.end, self._letters = len(graph.words), {}
        self._speller = Speller(graph.tokens, keeps_case=False) if graph.is_open else None
        if self._speller:
            letters = sorted({letter for piece in self._speller.pieces for letter in piece})
            self._letters = {letter: at for at, letter in enumerate(letters, self.end + 1)}

    def of_token(self, token: str) -> list[int] | None:
        """As typed, or without the punctuation at its ends, or as its parts between hyphens."""
        forms = token, spelling.bare(token)
        if label := next(filter(None, (self._labels.get(_key(form)) for form in forms)), None):
            return [label]
        if self._speller and self._speller.spells(forms[1]):
            letters = map(self._letters.__getitem__, self._speller.letters(forms[1]))
            return [self._labels[UNKNOWN], *letters, self.end]
        parts = spelling.parts(token)
        return self.of_phrase(parts) if parts != [token] else None

    def of_phrase(self, tokens: Sequence[str]) -> list[int] | None:
        found = [self.of_token(token) for token in tokens]
        return None if None in found else [symbol for each in found for symbol in each or ()]

    def of_labels(self, graph: Graph) -> list[list[int]]:
        """What each input label spells."""
        labels, pieces = graph.search.labels, self._speller.pieces if self._speller else ()
        spelt: list[list[int]] = [[] for _ in labels.pdf]
        for label in np.flatnonzero(labels.state).tolist() if pieces else ():
            spelt[label] = [self._letters[each] for each in pieces[labels.pdf[label]]]
            spelt[label] += [self.end] * int(labels.boundary[label] == WORD_END)
        return spelt


def _key(word: str) -> str:
    return word.lower() if word.isascii() else spelling.folded(word)


def hot_words_for(graph: Graph, phrases: Sequence[str], boost: float, weights: Weights) -> HotWords:
    """Each word of a phrase costs `boost` less, and a spelt one pays nothing for its letters."""
    if not phrases:
        return NO_HOT_WORDS
    symbols = _Symbols(graph)
    found = {phrase: symbols.of_phrase(phrase.split()) for phrase in map(checked_phrase, phrases)}
    if lacking := [repr(phrase) for phrase, own in found.items() if own is None]:
        cause = (
            "the graph lacks them; add them to its lexicon and language model, and build it again"
        )
        if graph.is_open:
            cause = (
                "the network's tokens cannot spell them; write them in its letters, as they sound"
            )
        elif graph.ctc:
            cause += ", or build it without --closed and --lexicon"
        log.warning("left out %d of the hot words (%s): %s", len(lacking), some(lacking), cause)
    usable = [tuple(own) for own in found.values() if own]
    if graph.ctc:  # whose weight is far lower with a small language model
        boost *= USUAL_CTC_WEIGHT / weights.lm_weight
    letter = LETTER_COST * weights.scales[2]
    bonus = {each: letter if each > symbols.end else boost for own in usable for each in own}
    if graph.is_open:
        bonus[graph.words.index(UNKNOWN)] = 0.0
    fst = graph.search.fst
    fst = fst._replace(olabel=symbols.alike[fst.olabel])
    return hot_word_automaton(usable, bonus, fst, symbols.of_labels(graph))
