"""The one path from written text to phones, for training, alignment and synthesis."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice, pairwise, product
from typing import Any, NamedTuple

import numpy as np

from hsmm_fst.text import english, homographs, numerals, say_as, spelling
from hsmm_fst.text.g2p import G2P, without_stress
from hsmm_fst.text.guesser import Guesser, LexiconGuesser, cached_g2p, shipped_g2p
from hsmm_fst.text.lexicon import Lexicon, Pronunciation
from hsmm_fst.text.numerals import is_english
from hsmm_fst.text.phrasing import ends_phrase
from hsmm_fst.text.readings import (
    LexiconEntry,
    Part,
    Reading,
    after_noise,
    best_words,
    by_probability,
    only,
)
from hsmm_fst.text.tokens import UNSPACED, Token, split_unspaced, tokenised

_MOST_GUESSED = 10_000  # words to remember, so that a voice that stays resident does not grow
_SEPARATORS = ("|", "·", "•")  # between the items of a menu or a list
_BRACKETS = str.maketrans("[]{}<>", "()()()")
# Tags that name a sound. Any other word in brackets may have been spoken.
_SOUNDS = re.compile(
    r"(?i)\W*(laugh|cough|breath|sigh|sneez|sniff|nois|music|applau|click|smack|beep|static|sil"
    r"|pause|inaudible|unintelligible|crosstalk|overlap|foreign|unk|spn|hes|fill|vocal|throat)"
)
PAUSES = re.compile(r"(—|--+|…|\.\.\.+)(?=\w)")


class Spoken(NamedTuple):
    word: str
    phones: tuple[str, ...]  # none if it cannot be said
    punctuation: str  # that follows it
    token: str  # the text that it reads, or a part of


@dataclass(frozen=True, eq=False)
class Pronouncer:
    """Reads text by a lexicon, the rules of a language, and guesses."""

    lexicon: Lexicon
    language: str | None = None  # from `numerals.language_code`; without it numerals are not read
    g2p: G2P | None = None  # if None, it is learnt from the lexicon when first needed
    extra: Lexicon | None = None  # words that win over all else
    guesser: Guesser | None = None  # asked in place of the G2P
    guesses: int = 5  # the most for one word
    least_guess: float = 0.01  # as a share of the best guess's probability

    @classmethod
    def for_training(
        cls,
        sentences: Iterable[Sequence[str]],
        lexicon: Lexicon | None,
        extra: Lexicon | None = None,
        language: str | None = None,
        signs: str | None = None,
    ) -> "Pronouncer":
        """How a new model or voice reads its transcripts; without a lexicon, as `graphemes` does.

        The `extra` words join the lexicon, and the G2P learns from them too. CMUdict keeps the G2P
        that ships, which takes minutes to learn.
        """
        language = None if language is None else numerals.language_code(language)
        lexicon = lexicon or cls.graphemes(sentences, language, signs).lexicon
        if extra is None:
            return cls(lexicon, language)
        g2p = cached_g2p(lexicon) if shipped_g2p(lexicon) else None
        return cls(lexicon.overridden(extra), language, g2p, extra)

    @classmethod
    def graphemes(
        cls,
        sentences: Iterable[Sequence[str]],
        language: str | None = None,
        signs: str | None = None,
    ) -> "Pronouncer":
        """Spells the words of `sentences`, and of their numerals, as letters.

        `signs` is the punctuation to count as letters; by default, that used inside words.
        """
        reader = cls(Lexicon({}, spelled=True), language)
        tokens = Counter(token for words in sentences for token in reader.tokens(words))
        if signs is None:
            signs = spelling.signs_used_as_letters(token.text for token in tokens.elements())
        words = []
        for token in tokens:
            written = reader._written(token) or [{token.text: 1.0}]
            words += [word for part in written for phrase in part for word in reader.split(phrase)]
        return cls(Lexicon.graphemes(words, spelling.folded(signs)), language)

    def tokens(self, words: Sequence[str]) -> list[Token]:
        """The tokens of a sentence that has been split at its spaces."""
        if UNSPACED.search("".join(words)):
            words = [piece for word in words for piece in self.split(word)]
        return tokenised(words, self.language)

    def readings(self, tokens: Iterable[Token]) -> list[tuple[Part, ...]]:
        """The parts of each token; none if it has no sound. The guesser is asked only once."""
        return self._finished([(token, self._parts(token)) for token in tokens])

    def words(self, text: str) -> list[LexiconEntry]:
        """The words of the best reading of running text, each with all its pronunciations."""
        return [word for _, words, _ in self._read(self._running(text)) for word in words]

    def say(self, text: str, kind: str = "", order: str = "") -> list[Spoken]:
        """What a voice says for running text, word by word. `kind` and `order` are `say_as`'s."""
        if phrase := kind and say_as.phrase(text, kind, order, self.language):
            part: Part = (Reading(self._phrase(phrase)),)
            (parts,) = self._finished([(Token(text, aloud=True), [part])])
            read = [(text, best_words(parts), "")]
        else:
            read = self._read([token._replace(aloud=True) for token in self._running(text)])
        said: list[Spoken] = []
        for token, words, marks in read:
            for word in words:
                best = max(word.pronunciations, key=lambda each: each.probability, default=None)
                said.append(Spoken(word.text, best.phones if best else (), "", token))
            if said:
                said[-1] = said[-1]._replace(punctuation=said[-1].punctuation + marks)
        return said

    def with_lexicon(self, lexicon: Lexicon) -> "Pronouncer":
        """With another lexicon. The G2P stays if that is a smaller one of the same language."""
        sample = list(
            islice(lexicon.pronunciations, 0, None, 1 + len(lexicon.pronunciations) // 50)
        )
        alike = 2 * sum(bool(self.lexicon.find(word)) for word in sample) >= len(sample)
        smaller = len(lexicon.pronunciations) <= len(self.lexicon.pronunciations)
        if alike and smaller and not self.lexicon.spelled:
            return replace(self, lexicon=lexicon, guesser=self.guesser or self._own_guesser)
        return replace(self, lexicon=lexicon, g2p=None)

    def with_g2p(self) -> "Pronouncer":
        """With its G2P learnt, so that storing it stores that too, unless the package has it."""
        if self.lexicon.spelled or shipped_g2p(self.lexicon):
            return self
        return replace(self, g2p=self._own_guesser.g2p)

    def to_stored(self) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
        """JSON and arrays, for a bundle. The extra words join the lexicon."""
        lexicon = self.lexicon.overridden(self.extra) if self.extra else self.lexicon
        g2p, arrays = self.g2p.to_stored() if self.g2p else (None, {})
        return {"lexicon": lexicon.to_json(), "language": self.language, "g2p": g2p}, arrays

    @classmethod
    def from_stored(cls, header: Any, arrays: Mapping[str, np.ndarray]) -> "Pronouncer":
        """Raises one of `formats.bundle.DAMAGE` if they are not as `to_stored` gave them."""
        language, g2p = header.get("language"), header.get("g2p")
        return cls(
            Lexicon.from_json(header["lexicon"]),
            None if language is None else numerals.language_code(language),
            None if g2p is None else G2P.from_stored(g2p, arrays),
        )

    @cached_property
    def _own_guesser(self) -> LexiconGuesser:
        return LexiconGuesser(self.lexicon, self.g2p)

    @cached_property
    def _guessed(self) -> dict[str, LexiconEntry]:
        return {}

    @cached_property
    def _alphabet(self) -> frozenset[str]:
        if self.lexicon.spelled:
            return frozenset(self.lexicon.phones)
        return frozenset("".join(self.lexicon.pronunciations).lower())

    @cached_property
    def _phrase_words(self) -> dict[str, list[LexiconEntry]]:
        return {}

    def _running(self, text: str) -> list[Token]:
        return self.tokens(PAUSES.sub(r"\1 ", unicodedata.normalize("NFC", text)).split())

    def _read(self, tokens: list[Token]) -> list[tuple[str, list[LexiconEntry], str]]:
        """Each token's text, its words, and the punctuation after it that is not one of them."""
        texts = [token.text for token in tokens]
        words = list(map(best_words, self.readings(tokens)))
        marks = punctuation(texts, self.language)
        for i, text in enumerate(texts):
            if words[i] and spelling.is_silent(text):
                marks[i] = ""
            elif text in _SEPARATORS:
                marks[i] = ","
        if is_english(self.language):
            words = self._with_homographs_chosen(words, marks)
        return list(zip(texts, words, marks, strict=True))

    def _with_homographs_chosen(
        self, tokens: list[list[LexiconEntry]], marks: list[str]
    ) -> list[list[LexiconEntry]]:
        context: list[str] = []
        starts = []
        for words, after in zip(tokens, marks, strict=True):
            starts.append(len(context))
            context += [word.text.lower() or "," for word in words] + [","] * ends_phrase(after)
        return [
            [self._in_context(word, context, at) for at, word in enumerate(words, start)]
            for words, start in zip(tokens, starts, strict=True)
        ]

    def _in_context(self, word: LexiconEntry, context: list[str], at: int) -> LexiconEntry:
        """A homograph gets the pronunciation that its context calls for as its first."""
        if not homographs.is_homograph(context[at]) or (self.extra and self.extra.find(word.text)):
            return word
        phones = homographs.pronunciation(context, at)
        wanted, variants = (phones, tuple(map(without_stress, phones))), word.pronunciations
        if phones and self.lexicon.is_cmudict:  # which lacks a few
            own = next(each for each in wanted if set(each) <= set(self.lexicon.phones))
            variants = tuple(dict.fromkeys([*variants, Pronunciation(own)]))
        ranked = sorted(variants, key=lambda variant: variant.phones not in wanted)
        return word._replace(pronunciations=tuple(ranked))

    def _finished(self, drafts: list[tuple[Token, list[Part]]]) -> list[tuple[Part, ...]]:
        """With their guesses made and their readings ranked."""
        readings = (reading for _, parts in drafts for part in parts for reading in part)
        guessed = self._guess({w.text for reading in readings for w in reading.words if w.pending})
        found = []
        for token, draft in drafts:
            parts = [by_probability(each.completed(guessed) for each in part) for part in draft]
            words = [word for part in parts for reading in part for word in reading.words]
            if words and not any(word.pronunciations for word in words):
                parts = [only(LexiconEntry(token.text))]
            elif not token.aloud:
                parts = [after_noise(part, token, len(parts) == 1) for part in parts]
            found.append(tuple(parts))
        return found

    def split(self, phrase: str) -> list[str]:
        """Its words, also in a script without spaces."""
        words = phrase.split()
        if not UNSPACED.search(phrase):
            return words
        known = None if self.lexicon.spelled else self._listed
        return [
            piece
            for word in words
            for piece in (
                [word] if spelling.tag(word) or self._look_up(word) else split_unspaced(word, known)
            )
        ]

    def _listed(self, word: str) -> bool:
        return any(word in each.pronunciations for each in (self.extra, self.lexicon) if each)

    def _look_up(self, text: str) -> LexiconEntry | None:
        for lexicon in (self.extra, self.lexicon):
            if lexicon and (word := lexicon.find(text)):
                return LexiconEntry(word, lexicon.pronunciations[word])
        return None

    def _parts(self, token: Token) -> list[Part]:
        """A token's parts, with their readings in no order and their guesses pending."""
        if token.text not in self.lexicon.pronunciations:
            token = token._replace(text=spelling.unstyled(token.text))
        text = token.text
        found = self._look_up(text)
        own = self.extra and self.extra.find(text)
        if spelling.tag(text) and not (own or spelling.is_silent(text)):
            if token.aloud:
                return self._parts(token._replace(text=text.translate(_BRACKETS)))
            word = self._look_up(spelling.bare(text.translate(_BRACKETS)))
            if word and not found and is_english(self.language) and not _SOUNDS.match(text):
                return [only(word)]
        chosen = found and (any(map(str.isdigit, found.text)) or own)
        if not chosen and (written := self._written(token)):
            return [part for choices in written for part in self._part(choices, token)]
        if found:
            return self._word(text, token)
        return [] if spelling.is_silent(text) else self._unknown(text, token)

    def _written(self, token: Token) -> list[numerals.Choices]:
        """The phrases for each part of a token that the language has rules for."""
        text = token.text
        if not self.language or len(text) > spelling.MAX_WORD or spelling.tag(text):
            return []
        if is_english(self.language):
            return english.parts(token, self._look_up)
        if self.lexicon.spelled and re.match(r"\W*[^\W\d]+\d", text):  # a digit as a tone mark
            letters = "".join(self.lexicon.phones)
            if not letters or re.search(r"\d", letters):
                return []
        if text != "%" and not any(map(str.isdecimal, text)):
            return []
        return numerals.parts(numerals.ascii_digits(text), self.language, bool(token.after))

    def _part(self, choices: numerals.Choices, token: Token) -> list[Part]:
        if len(choices) == 1 and (text := next(iter(choices))) in token.text and " " not in text:
            return [] if spelling.is_silent(text) else self._words(text, Token(text))
        return [tuple(Reading(self._phrase(text), weight) for text, weight in choices.items())]

    def _phrase(self, phrase: str) -> tuple[LexiconEntry, ...]:
        said, words = self._phrase_words, self.split(phrase)
        for word in set(words).difference(said):
            said[word] = [entry for part in self._words(word, None) for entry in part[0].words]
        return tuple(entry for word in words for entry in said[word])

    def _words(self, text: str, token: Token | None) -> list[Part]:
        return self._word(text, token) if self._look_up(text) else self._unknown(text, token)

    def _word(self, text: str, token: Token | None) -> list[Part]:
        """One word, known or guessed. As a `token` of English, it may be an initialism instead."""
        found = self._look_up(text)
        readings = [Reading((found or self._new_word(text),))]
        chosen = self.extra and self.extra.find(text)
        if token and is_english(self.language) and not self.lexicon.spelled and not chosen:
            letters, weight = english.initialism(spelling.bare(text), bool(found), token.capitals)
            if weight:
                readings.append(Reading(self._phrase(letters), weight))
        return [tuple(readings)]

    def _unknown(self, text: str, token: Token | None) -> list[Part]:
        """Text that is not one word of the lexicon. Known parts come before guesses."""
        if len(text) > spelling.MAX_WORD or spelling.tag(text):
            return [only(LexiconEntry(text))]
        if self.lexicon.spelled and (whole := self._new_word(text)).pronunciations:
            return [only(whole)]
        pieces = spelling.parts(spelling.without_pictures(unicodedata.normalize("NFC", text)))
        pieces = [piece for piece in pieces if not spelling.is_silent(piece)]
        if not pieces:
            return [only(LexiconEntry(text))]
        if not all(map(self._look_up, pieces)) and (closed := self._look_up("".join(pieces))):
            return [only(closed)]
        parts = []
        for piece in pieces:
            if self._look_up(piece):
                parts += self._word(piece, token)
            elif entry := self._with_clitic(piece):
                parts.append(only(entry))
            elif words := self.lexicon.resolve(piece):  # l'eau
                parts += [
                    only(LexiconEntry(word, self.lexicon.pronunciations[word])) for word in words
                ]
            else:
                parts += self._word(piece, token)
        return parts

    def _new_word(self, text: str) -> LexiconEntry:
        """Spelt as its letters, or left for the guesser."""
        word = spelling.plain(spelling.bare(text)).lower()
        if not self.lexicon.spelled:
            return LexiconEntry(word, guessed=self.guesses > 0 and any(map(str.isalpha, word)))
        if variants := self._spellings(text):
            return LexiconEntry(word, variants)
        return LexiconEntry(word, self._spellings(self._respelt(text)), respelt=True)

    def _spellings(self, text: str) -> tuple[Pronunciation, ...]:
        variants = spelling.spellings(text, self.lexicon.signs)
        return tuple(Pronunciation(each) for each in variants if self._alphabet.issuperset(each))

    def _respelt(self, word: str) -> str:
        from hsmm_fst.text.nearest_letters import respelt  # seldom needed, and slow to import

        return respelt(word, self._alphabet)

    def _guess(self, words: set[str]) -> dict[str, LexiconEntry]:
        """An entry for each word. The guesser is asked for those that are not remembered.

        A word that it cannot read is tried once more, with the nearest letters of the lexicon.
        """
        entries = {word: entry for word in words if (entry := self._guessed.get(word))}
        found = self._ask(words.difference(entries))
        nearest = {word: self._respelt(word) for word, variants in found.items() if not variants}
        again = self._ask({new for old, new in nearest.items() if new not in ("", old)})
        for word, variants in found.items():
            if (other := nearest.get(word, "")) in again:
                listed = self._look_up(other)
                variants = listed.pronunciations if listed else again[other]
            entries[word] = LexiconEntry(word, variants, True, word in nearest)
        if found and len(self._guessed) > _MOST_GUESSED:
            self._guessed.clear()
        self._guessed.update(entries)
        return entries

    def _ask(self, words: set[str]) -> dict[str, tuple[Pronunciation, ...]]:
        """The likely guesses, each as a share of the best."""
        asked, guesses = sorted(words), {}
        answers = (self.guesser or self._own_guesser).guess(asked) if asked else ()
        for word, found in zip(asked, answers, strict=True):
            shares = (replace(p, probability=p.probability / found[0].probability) for p in found)
            guesses[word] = tuple(p for p in shares if p.probability >= self.least_guess)
        return {word: likely[: self.guesses] for word, likely in guesses.items()}

    def _with_clitic(self, text: str) -> LexiconEntry | None:
        """A known word and an ending such as `'s`, said as after words that end alike."""
        word = spelling.plain(spelling.bare(text))
        head, _, tail = word.rpartition("'")
        if not (0 < len(tail) < 4 and (stem := self._look_up(head))):
            return None
        variants = [
            Pronunciation(variant.phones + ending, variant.probability * n / max(counts.values()))
            for variant in stem.pronunciations
            if (counts := self._endings.get((tail.lower(), variant.phones[-1])))
            for ending, n in counts.most_common(2)
            if n > max(counts.values()) / 10
        ]
        return LexiconEntry(word.lower(), tuple(variants), True) if variants else None

    @cached_property
    def _endings(self) -> dict[tuple[str, str], Counter[tuple[str, ...]]]:
        """The phones that the lexicon adds to a stem, by the ending and the stem's last phone."""
        entries = self.lexicon.pronunciations
        found: dict[tuple[str, str], Counter[tuple[str, ...]]] = defaultdict(Counter)
        for word in [word for word in entries if "'" in word]:
            head, _, tail = word.rpartition("'")
            for stem, variant in product(entries.get(head, ()), entries[word]):
                if variant.phones[: len(stem.phones)] == stem.phones:
                    found[tail.lower(), stem.phones[-1]][variant.phones[len(stem.phones) :]] += 1
        return found


def punctuation(tokens: Sequence[str], language: str | None) -> list[str]:
    """The marks that end each token, less the full stop of an abbreviation or an ordinal."""
    found = list(map(spelling.closing_marks, tokens))
    for i, (text, following) in enumerate(pairwise(tokens)):
        if not found[i].startswith("."):
            continue
        if is_english(language):
            found[i] = found[i][not english.ends_sentence(text, following) :]
        elif re.fullmatch(r"\d\d?\.", text):
            found[i] = ""
    return found
