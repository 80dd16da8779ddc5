"""What a token is read as.

A token is read in parts, such as the two numbers of `1939-45`, and each part has weighted readings.
Alignment makes branches of them all, and synthesis takes the best.
"""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from hsmm_fst.text import spelling
from hsmm_fst.text.lexicon import Pronunciation
from hsmm_fst.text.numerals import RARE
from hsmm_fst.text.tokens import Token

_MOST_READINGS = 24  # of one part


class LexiconEntry(NamedTuple):
    """A word as it is said. One without pronunciations can only be taken for spoken noise."""

    text: str
    pronunciations: tuple[Pronunciation, ...] = ()
    guessed: bool = False
    respelt: bool = False  # with the nearest letters, for some that the lexicon lacks

    @property
    def pending(self) -> bool:
        """Whether it waits for the guesser."""
        return self.guessed and not self.pronunciations


class Reading(NamedTuple):
    words: tuple[LexiconEntry, ...]  # none, for a dash that is not said
    probability: float = 1.0  # as a share of the best reading's

    def completed(self, guessed: Mapping[str, LexiconEntry]) -> "Reading":
        """With the guesses that its words wait for."""
        words = (guessed[word.text] if word.pending else word for word in self.words)
        return Reading(tuple(words), self.probability)


Part = tuple[Reading, ...]  # the best first


def best_words(parts: Iterable[Part]) -> list[LexiconEntry]:
    """The words of a token's best reading."""
    return [word for part in parts for word in part[0].words]


def after_noise(part: Part, token: Token, whole: bool) -> Part:
    """In a transcript, a tag, an emoji or a word in unknown letters may well be spoken noise."""
    best = part[0].words
    if whole and best:
        doubtful = bool(spelling.tag(token.text)) and not spelling.tag(best[0].text)
    else:
        doubtful = whole and any(map(spelling.is_picture, token.text))
    if doubtful:
        said = (Reading(each.words, RARE) for each in part if each.words)
        return (Reading((LexiconEntry(token.text),)), *said)
    if len(best) == 1 and best[0].respelt and best[0].pronunciations:
        return (Reading((LexiconEntry(token.text if whole else best[0].text),)), *part)
    return part


def only(entry: LexiconEntry) -> Part:
    return (Reading((entry,)),)


def by_probability(readings: Iterable[Reading]) -> Part:
    """Those that can be said, the best first; or else the best alone."""
    ranked = sorted(readings, key=lambda reading: -reading.probability)
    kept = [r for r in ranked if all(word.pronunciations for word in r.words)] or ranked[:1]
    best = kept[0].probability
    return tuple(Reading(words, weight / best) for words, weight in kept[:_MOST_READINGS])
