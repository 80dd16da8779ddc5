"""Transcripts as numbers in a packed lexicon, with the way back to their spelling."""

import logging
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import product
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from hsmm_fst.base.errors import some
from hsmm_fst.model.phones import BUILT_IN, NOISE, Branches, in_phones, model_phone, pack_words
from hsmm_fst.text.pronouncer import Pronouncer
from hsmm_fst.text.readings import LexiconEntry, Part, best_words
from hsmm_fst.text.tokens import UNSPACED, Token, tokenised

Sentences = Iterable[Sequence[str] | str]  # a lone word is read without regard to its neighbours
_Part = list[tuple[tuple[int, ...], float]]  # each reading's word numbers and weight
_MOST_UNSAID = 8  # parts in a row

log = logging.getLogger(__name__)


class Transcript(NamedTuple):
    """A token may stand for several words, as `well-known` and `1967` do, or for none."""

    tokens: Sequence[str]
    words: np.ndarray  # of the likeliest reading, as numbers in the packed lexicon; 0 is noise
    branches: Branches  # the words of every reading
    token: np.ndarray  # for each of the branches' words, the place of its token
    entries: list[LexiconEntry]  # and how it is spelt and said
    language: str | None
    expected: np.ndarray  # the places of the tokens that the likeliest reading says


class Vocabulary:
    """The words that transcripts may be read with. `phones` default to those that they need."""

    def __init__(
        self, pronouncer: Pronouncer, sentences: Sentences, phones: Sequence[str] | None = None
    ) -> None:
        self._language = pronouncer.language
        self._splits: dict[str, list[str]] = {}  # of scripts without spaces
        counts: Counter[Token] = Counter()
        for sentence, n in Counter(
            (s,) if isinstance(s, str) else (*s,) for s in sentences
        ).items():
            if UNSPACED.search("".join(sentence)):
                self._splits |= {word: pronouncer.split(word) for word in sentence}
            counts.update(self._tokens(sentence) * n)
        readings = dict(zip(counts, pronouncer.readings(counts), strict=True))
        self.phones = tuple(phones or _phones_needed(readings.values()))

        entries = {e for parts in readings.values() for p in parts for r in p for e in r.words}
        best = {entry for parts in readings.values() for entry in best_words(parts)}
        usable = in_phones(entries, self.phones, required={e for e in best if not e.guessed})
        order = sorted(usable, key=lambda entry: (entry.text, entry.guessed, repr(entry)))
        self._entries = [LexiconEntry(BUILT_IN[NOISE]), *order]
        self.words = tuple(entry.text for entry in self._entries)  # those of `packed`
        self.packed = pack_words([usable[entry] for entry in order], self.phones)
        number = {entry: i for i, entry in enumerate(order, 1)}
        self._parts: dict[Token, list[_Part]] = {}
        for token, own in readings.items():
            numbered = (_numbered(part, number) for part in own)
            self._parts[token] = [part for part in numbered if any(words for words, _ in part)]

        noise, guessed = Counter[str](), Counter[str]()
        for token, parts in self._parts.items():
            said = [word for part in parts for word in part[0][0]]
            if 0 in said:
                noise[token.text] += counts[token]
            elif any(self._entries[word].guessed for word in said):
                guessed[token.text] += counts[token]
        self._noise, self._guessed = noise, guessed
        self.unknown = (noise + guessed).most_common()  # tokens that the lexicon lacks, with counts

    def warn_of_unknown(self) -> None:
        _warn("guessed how to say words that the lexicon lacks: %s", self._guessed)
        warn_of_noise(self._noise, self._language)

    def transcript(self, words: Sequence[str]) -> Transcript:
        tokens = self._tokens(words)
        if not all(token in self._parts for token in tokens):  # they were given one by one
            tokens = [token for word in words for token in self._tokens([word])]
        parts = [(place, part) for place, token in enumerate(tokens) for part in self._parts[token]]
        best = [(word, place) for place, part in parts for word in part[0][0]]
        likeliest, place = np.array(best, np.int64).reshape(-1, 2).T.copy()
        branches, expected = Branches.chain(likeliest), np.unique(place)
        if best and any(len(part) > 1 for _, part in parts):
            branches, place = _branches(parts)
        entries = [self._entries[number] for number in branches.word.tolist()]
        texts = [token.text for token in tokens]
        return Transcript(texts, likeliest, branches, place, entries, self._language, expected)

    def _tokens(self, words: Sequence[str]) -> list[Token]:
        if self._splits:
            words = [piece for word in words for piece in self._splits.get(word, [word])]
        return tokenised(words, self._language)


def _branches(parts: list[tuple[int, _Part]]) -> tuple[Branches, np.ndarray]:
    """The graph of (token, part) pairs, and each arc's token.

    A part's readings form a tree whose leaves are all one node, where the next part starts. So the
    sizes of the parts add, and do not multiply.
    """
    arcs: list[tuple[int, int, int, int, float]] = []  # source, target, word, token, weight
    starts, nodes = [(0, 1.0)], 1
    for place, part in parts:
        inner: dict[tuple[int, int], int] = {}
        last = []
        for (said, weight), (node, before) in product(filter(itemgetter(0), part), starts):
            for word in said[:-1]:
                if (node, word) not in inner:
                    inner[node, word] = nodes + len(inner)
                    arcs.append((node, inner[node, word], word, place, 1.0))
                node = inner[node, word]
            last.append((node, said[-1], weight * before))
        nodes += len(inner) + 1
        arcs += [(node, nodes - 1, word, place, weight) for node, word, weight in last]
        # Where a part may be left unsaid, as a dash may, the next can also start before it.
        unsaid = [weight for said, weight in part if not said]
        skipped = [(node, weight * before) for weight in unsaid for node, before in starts]
        starts = [(nodes - 1, 1.0), *skipped[:_MOST_UNSAID]]
    for end, factor in starts[1:]:  # the last parts may be left unsaid too
        arcs += [(a, nodes - 1, word, at, w * factor) for a, b, word, at, w in arcs if b == end]
    table = np.array(sorted(arcs)).T
    source, target, words, token = table[:4].astype(np.int64, order="C")
    return Branches(words, source, target, table[4].copy()), token


def warn_of_noise(counts: Counter[str], language: str | None) -> None:
    """Name the tokens that cannot be pronounced, and the remedy."""
    unread = Counter({t: n for t, n in counts.items() if not language and re.search(r"\d", t)})
    _warn("numerals count as spoken noise: %s; name their language, as in --language en", unread)
    _warn("words that the lexicon lacks count as spoken noise: %s; add them to it", counts - unread)


def _warn(message: str, counts: Counter[str]) -> None:
    if counts:
        log.warning(message, some((f"{token[:80]} ({n})" for token, n in counts.most_common()), 10))


def _phones_needed(tokens: Iterable[Sequence[Part]]) -> tuple[str, ...]:
    """The built-in phones, then those of the best readings. Guesses alone make no phone set."""
    entries = {entry for parts in tokens for entry in best_words(parts) if entry.pronunciations}
    if all(entry.guessed for entry in entries):
        return BUILT_IN
    variants = (
        variant for e in entries for variant in e.pronunciations[: 1 if e.guessed else None]
    )
    used = {model_phone(phone) for variant in variants for phone in variant.phones}
    return (*BUILT_IN, *sorted(used.difference(BUILT_IN)))


def _numbered(part: Part, number: dict[LexiconEntry, int]) -> _Part:
    """The readings whose words all have numbers, or else one word of noise."""
    said = [r for r in part if all(entry in number for entry in r.words)]
    numbered = [(tuple(number[entry] for entry in r.words), r.probability) for r in said]
    noise = not all(entry.pronunciations for entry in part[0].words)
    if noise or not (any(r.words for r in said) or said[:1] == [part[0]]):
        return [((0,), 1.0), *(reading for reading in numbered if reading[0])]
    return numbered


def best_pronunciations(
    pronouncer: Pronouncer, text: str, known: Sequence[str], nbest: int
) -> list[tuple[str, tuple[str, ...]]]:
    """Each spoken word with up to `nbest` pronunciations in the `known` phones, or as noise."""
    entries = replace(pronouncer, guesses=max(nbest, pronouncer.guesses), least_guess=0).words(text)
    usable = in_phones(set(entries), known, {e for e in entries if not e.guessed})
    warn_of_noise(Counter(e.text for e in entries if e not in usable), pronouncer.language)
    found: list[tuple[str, tuple[str, ...]]] = []
    for entry in entries:
        variants = usable.get(entry, ())
        ranked = [*dict.fromkeys(w.phones for w in sorted(variants, key=lambda w: -w.probability))]
        found += [(entry.text, phones) for phones in ranked[:nbest] or [(BUILT_IN[NOISE],)]]
    return found
