"""Grapheme-to-phoneme conversion with an n-gram model of letter-phone pairs.

The model is a transducer: a state is a history of pairs, and an arc reads a letter and writes its
phones. Words are read from the end, since endings decide stress and vowels further left. The
search is a beam search that moves all its hypotheses one letter at a time.
"""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from hsmm_fst.formats.arpa import NgramModel
from hsmm_fst.lm.counts import BEGIN_ID, END_ID, Text
from hsmm_fst.lm.estimate import estimate
from hsmm_fst.lm.packing import pack, unpack
from hsmm_fst.text import spelling
from hsmm_fst.text.lexicon import Lexicon, Pronunciation
from hsmm_fst.text.pairs import Pair, align_pairs

ORDER = 7
MAX_LETTERS = 64  # a longer word is neither learnt from nor guessed
_BEAM = 40  # hypotheses
_FIRST_PAIR = 2  # the n-gram's words are <s>, </s> and then the pairs
_PRIMARY_STRESS = re.compile(r"^[A-Za-z]+1$|ˈ")
_STRESS = re.compile(r"(?<=\D)[012]$|[ˈˌ](?=.)")
_MOST_STRESSES = 3
# Latin letters that Unicode does not take apart, for a lexicon that lacks them
_PLAIN = {"ß": "ss", "æ": "ae", "œ": "oe", "ø": "o", "ł": "l", "đ": "d", "ı": "i", "þ": "th"}


def without_stress(phone: str) -> str:
    return _STRESS.sub("", phone)


def _letters(word: str) -> str:
    """Accents and the parts of Hangul syllables count as letters of their own."""
    return unicodedata.normalize("NFD", spelling.plain(word).lower())


def _stresses(phones: tuple[str, ...]) -> int:
    return sum(_PRIMARY_STRESS.search(phone) is not None for phone in phones)


@dataclass(frozen=True, eq=False)
class G2P:
    """Guesses pronunciations in the phones of the lexicon that it was learnt from."""

    pairs: tuple[Pair, ...]  # sorted
    packed: np.ndarray  # the n-gram, from `lm.packing`
    # How many of the lexicon's words have 0, 1, 2 or more primary stresses. An n-gram cannot count.
    stresses: tuple[int, ...]

    @classmethod
    def learn(cls, lexicon: Lexicon, order: int = ORDER) -> "G2P":
        """Align letters with phones, and estimate a Kneser-Ney model of the pairs."""
        entries = {
            (letters[::-1], variant.phones[::-1]): None
            for word, variants in lexicon.pronunciations.items()
            if len(letters := _letters(word)) <= MAX_LETTERS and spelling.letters(word)
            for variant in variants
            if len(variant.phones) <= 2 * MAX_LETTERS
        }
        paths = align_pairs(list(entries)) if entries else []
        if not paths:
            return cls((), np.zeros(0, np.uint8), (0,) * (_MOST_STRESSES + 1))
        pairs = sorted({pair for path in paths for pair in path})
        number = {pair: i for i, pair in enumerate(pairs, _FIRST_PAIR)}
        tokens = [i for path in paths for i in (BEGIN_ID, *map(number.__getitem__, path), END_ID)]
        names = tuple(map(str, range(_FIRST_PAIR + len(pairs))))
        ngram = estimate(Text(names, np.array(tokens)), order, quiet=True)
        counts = Counter(min(_stresses(phones), _MOST_STRESSES) for _, phones in entries)
        return cls(tuple(pairs), pack(ngram), tuple(counts[n] for n in range(_MOST_STRESSES + 1)))

    def guess(self, word: str, phones: tuple[str, ...] | None = None) -> list[Pronunciation]:
        """Pronunciations with their posteriors, best first; none if a letter is unknown.

        With `phones`, only those are used, and stress marks that they lack are dropped.
        """
        letters = self._known_letters(word)
        if not any(map(str.isalpha, letters)) or len(letters) > MAX_LETTERS:
            return []
        written, stresses, barred = self._outputs(phones)
        paths, scores = self._search(letters[::-1], barred)
        prior = np.array(self.stresses) + 1.0
        weights = 10 ** (scores - scores.max(initial=-1e9))
        weights *= prior[stresses[paths].sum(1).clip(max=_MOST_STRESSES)]
        found: dict[tuple[str, ...], float] = defaultdict(float)
        for path, weight in zip(paths.tolist(), weights.tolist(), strict=True):
            if (said := tuple(phone for pair in path for phone in written[pair])) and weight:
                found[said[::-1]] += weight
        total = sum(found.values())
        ranked = sorted(found, key=lambda said: -found[said])
        return [Pronunciation(said, found[said] / total) for said in ranked]

    def to_stored(self) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
        """JSON and arrays, for a bundle."""
        return {"pairs": self.pairs, "stresses": self.stresses}, {"g2p": self.packed}

    @classmethod
    def from_stored(cls, header: Any, arrays: Mapping[str, np.ndarray]) -> "G2P":
        """Raises one of `formats.bundle.DAMAGE` if they are not as `to_stored` gave them."""
        pairs = tuple((chr(ord(c)), tuple(map(str, phones))) for c, phones in header["pairs"])
        stresses = tuple(map(int, header["stresses"]))
        if list(pairs) != sorted(pairs) or len(stresses) != _MOST_STRESSES + 1 or min(stresses) < 0:
            raise ValueError("not a pair n-gram model")
        return cls(pairs, arrays["g2p"], stresses)

    def __reduce__(self) -> tuple[Any, ...]:
        """A cluster's workers are sent the packed form alone."""
        return G2P, (self.pairs, self.packed, self.stresses)

    @cached_property
    def _ngram(self) -> NgramModel:
        return unpack(self.packed, tuple(map(str, range(_FIRST_PAIR + len(self.pairs)))))

    @cached_property
    def _keys(self) -> np.ndarray:
        return self._ngram.history.astype(np.int64) * len(self._ngram.words) + self._ngram.word

    @cached_property
    def _ranges(self) -> dict[str, tuple[int, int]]:
        """The numbers of each letter's pairs."""
        ranges: dict[str, tuple[int, int]] = {}
        for i, (letter, _) in enumerate(self.pairs, _FIRST_PAIR):
            ranges[letter] = ranges.get(letter, (i, i))[0], i + 1
        return ranges

    @cached_property
    def _output_tables(self) -> dict[tuple[str, ...] | None, Any]:
        return {}

    def _outputs(
        self, phones: tuple[str, ...] | None
    ) -> tuple[list[tuple[str, ...]], np.ndarray, np.ndarray]:
        """For each pair: what it writes, its primary stresses, and -inf if it cannot be used."""
        if phones not in self._output_tables:
            written = runs = [()] * _FIRST_PAIR + [run for _, run in self.pairs]
            barred = np.zeros(len(runs))
            if phones is not None:
                known = set(phones)
                written = [tuple(p if p in known else without_stress(p) for p in r) for r in runs]
                barred[[not known.issuperset(run) for run in written]] = -np.inf
            self._output_tables[phones] = written, np.array(list(map(_stresses, runs))), barred
        return self._output_tables[phones]

    def _known_letters(self, word: str) -> str:
        """Without accents and punctuation that the lexicon lacks; none if it lacks a letter."""
        kept = ""
        for letter in _letters(word[: 4 * MAX_LETTERS]):
            if letter in self._ranges:
                kept += letter
            elif unicodedata.category(letter) != "Mn" and not spelling.is_punctuation(letter):
                kept += _PLAIN.get(letter, letter)
        return kept if all(letter in self._ranges for letter in kept) else ""

    def _search(self, letters: str, barred: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The best paths as (paths, letters + 1) pair numbers, and their log10 probabilities.

        A hypothesis holds the trie's node for each length of its history, or -1. A pair's score is
        the best over those lengths, which for an interpolated model is that of the longest.
        """
        ngram, size = self._ngram, len(self._ngram.words)
        nodes = np.full((1, ngram.order), -1)
        nodes[0, :2] = (0, 1 + BEGIN_ID)[: ngram.order]
        paths, scores = np.zeros((1, 0), int), np.zeros(1)
        for low, high in [*map(self._ranges.__getitem__, letters), (END_ID, END_ID + 1)]:
            backoff = np.where(nodes > 0, ngram.backoff[nodes], 0)
            reached = scores[:, None] + backoff.sum(1, keepdims=True) - backoff.cumsum(1)
            path, length = np.nonzero(nodes >= 0)
            first, end = self._keys.searchsorted(nodes[path, length] * size + [[low], [high]])
            source = np.repeat(np.arange(len(first)), end - first)
            child = np.arange(len(source)) + (end - (end - first).cumsum())[source]
            path, length, pair = path[source], length[source], ngram.word[child] - low
            total = np.full((len(nodes), high - low), -np.inf)
            np.maximum.at(total, (path, pair), reached[path, length] + ngram.log_prob[child])
            total += barred[low:high]
            longer = np.full((*total.shape, ngram.order + 1), -1)
            longer[..., 0], longer[path, pair, length + 1] = 0, child
            best = np.argsort(-total, axis=None, kind="stable")[:_BEAM]
            path, pair = np.divmod(best[np.isfinite(total.flat[best])], high - low)
            nodes, scores = longer[path, pair, :-1], total[path, pair]
            paths = np.column_stack([paths[path], low + pair])
        return paths, scores
