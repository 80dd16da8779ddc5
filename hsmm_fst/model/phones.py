"""The phones of a model, and a lexicon as arrays of their numbers."""

import logging
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from hsmm_fst.base.errors import some
from hsmm_fst.text.lexicon import Lexicon

SILENCE, NOISE = range(2)  # every model's first phones; they take no context
BUILT_IN = ("sil", "spn")

# A phone's position in its word. Optional silence belongs to no word.
SINGLE, BEGIN, INSIDE, END, PAUSE = range(5)
POSITIONS = ("single", "begin", "inside", "end", "pause")

log = logging.getLogger(__name__)


def model_phone(name: str) -> str:
    """Lexicons made for Kaldi and its aligners write silence and spoken noise as SIL and SPN."""
    return name.lower() if name.lower() in BUILT_IN else name


def phones_of(lexicon: Lexicon, words: Iterable[str]) -> tuple[str, ...]:
    """The built-in phones, then those of `words`."""
    used = {model_phone(p) for w in words for way in lexicon.pronunciations[w] for p in way.phones}
    return (*BUILT_IN, *sorted(used.difference(BUILT_IN)))


def usable_part(lexicon: Lexicon, phones: Sequence[str]) -> Lexicon:
    """The lexicon without the pronunciations that need a phone outside `phones`."""
    strange = {phone for phone in lexicon.phones if model_phone(phone) not in phones}
    if not strange:
        return lexicon
    kept, affected = {}, []
    for word, ways in lexicon.pronunciations.items():
        usable = tuple(way for way in ways if strange.isdisjoint(way.phones))
        if usable:
            kept[word] = usable
        if len(usable) < len(ways):
            affected.append(word)
    log.warning(
        "no training transcript has the phones %s; left out the pronunciations that use them: %s",
        some(sorted(strange), 10),
        some(affected),
    )
    return Lexicon(kept, lexicon.spelled)


def check_phones(lexicon: Lexicon, phones: Sequence[str]) -> None:
    """Refuse a lexicon that uses a phone outside `phones`."""
    lexicon.require_phones(phone for phone in lexicon.phones if model_phone(phone) in phones)


class PackedLexicon(NamedTuple):
    """Word 0 stands for every unknown word, and is spoken noise."""

    first_way: np.ndarray  # (words + 1,) word w has the pronunciations first_way[w]:first_way[w+1]
    first_phone: np.ndarray  # (pronunciations + 1,)
    phone: np.ndarray
    position: np.ndarray
    probability: np.ndarray  # (pronunciations,)


def pack(lexicon: Lexicon, words: Sequence[str], phones: Sequence[str]) -> PackedLexicon:
    """Pack `words`, which get the numbers from 1 up."""
    index = {name: number for number, name in enumerate(phones)}
    entries: list[dict[tuple[int, ...], float]] = [{(NOISE,): 1.0}]
    for word in words:
        ways = sorted(lexicon.pronunciations[word], key=lambda way: way.probability)
        entries.append(
            {tuple(index[model_phone(p)] for p in w.phones): w.probability for w in ways}
        )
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
        np.array([probability for entry in entries for probability in entry.values()]),
    )
