"""The phones of a model, and a lexicon as arrays of their numbers."""

import logging
from collections.abc import Container, Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hsmm_fst.base.errors import some
from hsmm_fst.text.g2p import without_stress
from hsmm_fst.text.lexicon import Lexicon, Pronunciation
from hsmm_fst.text.readings import LexiconEntry

SILENCE, NOISE = range(2)  # every model's first phones; they take no context
BUILT_IN = ("sil", "spn")

# A phone's position in its word. Optional silence belongs to no word.
SINGLE, BEGIN, INSIDE, END, PAUSE = range(5)
POSITIONS = ("single", "begin", "inside", "end", "pause")

log = logging.getLogger(__name__)


def model_phone(name: str) -> str:
    """Lexicons made for Kaldi and its aligners write silence and spoken noise as SIL and SPN."""
    return name.lower() if name.lower() in BUILT_IN else name


def usable_part(lexicon: Lexicon, phones: Sequence[str]) -> Lexicon:
    """The lexicon without the pronunciations that need a phone outside `phones`."""
    strange = {phone for phone in lexicon.phones if model_phone(phone) not in phones}
    if not strange:
        return lexicon
    kept, affected = {}, []
    for word, variants in lexicon.pronunciations.items():
        usable = tuple(each for each in variants if strange.isdisjoint(each.phones))
        if usable:
            kept[word] = usable
        if len(usable) < len(variants):
            affected.append(word)
    log.warning(
        "no training transcript has the phones %s; left out the pronunciations that use them: %s",
        some(sorted(strange), 10),
        some(affected),
    )
    return replace(lexicon, pronunciations=kept)


def check_phones(lexicon: Lexicon, phones: Sequence[str]) -> None:
    """Refuse a lexicon that uses a phone outside `phones`."""
    lexicon.require_phones(phone for phone in lexicon.phones if model_phone(phone) in phones)


def in_phones(
    entries: Iterable[LexiconEntry], phones: Sequence[str], required: Container[LexiconEntry]
) -> dict[LexiconEntry, tuple[Pronunciation, ...]]:
    """The pronunciations that a model can use, if need be without stress, for entries with any.

    Any other pronunciation of a `required` entry is refused.
    """
    known, usable, refused = set(phones), {}, {}

    def named(phone: str) -> str:
        plain = (name for name in (model_phone(phone), without_stress(phone)) if name in known)
        return next(plain, phone)

    for entry in entries:
        variants = [replace(v, phones=tuple(map(named, v.phones))) for v in entry.pronunciations]
        if kept := tuple(each for each in variants if known.issuperset(each.phones)):
            usable[entry] = kept
        if len(kept) < len(variants) and entry in required:
            refused[entry.text] = tuple(variants)
    check_phones(Lexicon(dict(sorted(refused.items()))), phones)
    return usable


class PackedLexicon(NamedTuple):
    """Word 0 stands for every unknown word, and is spoken noise."""

    first_variant: np.ndarray  # (words + 1,) where each word's pronunciations start
    first_phone: np.ndarray  # (pronunciations + 1,)
    phone: np.ndarray
    position: np.ndarray
    probability: np.ndarray  # (pronunciations,)
    silence: np.ndarray  # (pronunciations, 3) each one's `Silence`, whose probability may be NaN

    def spelt(self, phones: Sequence[str]) -> list[tuple[str, ...]]:
        """The names of each pronunciation's phones."""
        return [*map(tuple, np.split(np.array(phones, object)[self.phone], self.first_phone[1:-1]))]


class Branches(NamedTuple):
    """The readings of a transcript: words as arcs, sorted by source, from node 0 up to the last."""

    word: np.ndarray  # (arcs,) int64 numbers in a packed lexicon
    source: np.ndarray
    target: np.ndarray
    weight: np.ndarray

    @classmethod
    def chain(cls, words: np.ndarray) -> "Branches":
        nodes = np.arange(len(words) + 1)
        return cls(words.astype(np.int64), nodes[:-1], nodes[1:], np.ones(len(words)))

    def shortest(self, lengths: np.ndarray) -> int:
        """The least sum of the words' `lengths` over a reading."""
        best = {0: 0}
        arcs = self.source.tolist(), self.target.tolist(), lengths[self.word].tolist()
        for source, target, length in zip(*arcs, strict=True):
            best[target] = min(best[source] + length, best.get(target, 1 << 62))
        return best[max(best)]


def fewest_phones(lexicon: PackedLexicon) -> np.ndarray:
    """The length of each word's shortest pronunciation."""
    return np.minimum.reduceat(np.diff(lexicon.first_phone), lexicon.first_variant[:-1])


def pack(lexicon: Lexicon, words: Sequence[str], phones: Sequence[str]) -> PackedLexicon:
    """Pack `words`, which get the numbers from 1 up."""
    return pack_words([lexicon.pronunciations[word] for word in words], phones)


def pack_words(words: Iterable[Iterable[Pronunciation]], phones: Sequence[str]) -> PackedLexicon:
    """As `pack`, given each word's pronunciations."""
    index = {name: number for number, name in enumerate(phones)}
    entries: list[dict[tuple[int, ...], Pronunciation]] = [{(NOISE,): Pronunciation(())}]
    for word in words:
        variants = sorted(word, key=lambda each: each.probability)
        entries.append({tuple(index[model_phone(p)] for p in v.phones): v for v in variants})
    strings = [string for entry in entries for string in entry]
    first_phone = np.cumsum([0, *map(len, strings)])
    position = np.full(first_phone[-1], INSIDE, np.int32)
    position[first_phone[1:] - 1] = END
    position[first_phone[:-1]] = np.where(np.diff(first_phone) == 1, SINGLE, BEGIN)
    return PackedLexicon(
        np.cumsum([0, *map(len, entries)]),
        first_phone,
        np.array([phone for string in strings for phone in string], np.int32),
        position,
        np.array([each.probability for entry in entries for each in entry.values()]),
        np.array([each.silence or (np.nan, 1, 1) for entry in entries for each in entry.values()]),
    )
