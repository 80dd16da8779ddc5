"""A voice's front end: from text, or from words as they were aligned, to full-context labels."""

import dataclasses
import logging
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from hsmm_fst.base.errors import InputError, some
from hsmm_fst.base.settings import from_table
from hsmm_fst.formats.hts_questions import Question
from hsmm_fst.text.contexts import CONTENT, Phrase, PhrasedWord, full_contexts, label_name
from hsmm_fst.text.g2p import without_stress
from hsmm_fst.text.guesser import shipped_g2p
from hsmm_fst.text.homographs import is_homograph
from hsmm_fst.text.lexicon import Lexicon
from hsmm_fst.text.numerals import is_english
from hsmm_fst.text.phrasing import ENGLISH_CLASSES, Word, ends_phrase, find_function_words, phrases
from hsmm_fst.text.pronouncer import Pronouncer
from hsmm_fst.text.prosody import SUFFIXES, LinguisticModel
from hsmm_fst.text.questions import ENGLISH_PHONE_CLASSES, make_questions
from hsmm_fst.text.sentences import LONGEST, split_sentences
from hsmm_fst.text.spelling import folded
from hsmm_fst.text.syllables import Phonology
from hsmm_fst.text.word_classes import describe

_VERSION = 1
_MOST_WORDS = 2 * LONGEST  # spoken in one sentence; a numeral can be many
_FESTIVAL_FORMS = {"to": ("T", "AH0"), "and": ("AE1", "N", "D")}  # not CMUdict's first


class WordSpan(NamedTuple):
    """A word, whose labels are `labels[start:end]`."""

    text: str
    start: int
    end: int


class Sentence(NamedTuple):
    labels: list[str]
    words: list[WordSpan]
    hypotheses: np.ndarray | None = None  # (labels, suffixes) the probability of each suffix


@dataclasses.dataclass(frozen=True, eq=False)
class FrontEnd:
    """All that a voice must remember to label new text as its training text was labelled."""

    pronouncer: Pronouncer
    phonology: Phonology
    word_classes: Mapping[str, str]  # of the function words
    usual_forms: Mapping[str, tuple[str, ...]]  # how the speaker says words inside a phrase
    prosody: LinguisticModel | None = None  # of the hidden labels, if the voice has learnt any

    @classmethod
    def english(cls) -> "FrontEnd":
        """CMUdict with Festival's conventions, which English voices built with HTS expect."""
        pronouncer = Pronouncer(Lexicon.cmudict(stress=True), "en")
        return cls(pronouncer, Phonology(), ENGLISH_CLASSES, _FESTIVAL_FORMS)

    @classmethod
    def learn(cls, pronouncer: Pronouncer, sentences: Sequence[Sequence[Word]]) -> "FrontEnd":
        """Find the vowels, function words and usual pronunciations of aligned training text."""
        words = [word for sentence in sentences for word in sentence if word.phones]
        said = sorted({word.phones for word in words})
        english = is_english(pronouncer.language)
        forms: dict[str, Counter[tuple[str, ...]]] = defaultdict(Counter)
        for word in words:
            if not word.pause:
                forms[word.text][word.phones] += 1
        usual = {
            folded(text): phones
            for text, counts in forms.items()
            for phones, count in counts.most_common(1)
            if count >= 3 and len(pronouncer.lexicon.pronunciations.get(text, ())) > 1
        }
        phonology = Phonology.learn(_inventory(pronouncer), said)
        classes = ENGLISH_CLASSES if english else find_function_words(sentences)
        return cls(pronouncer, phonology, classes, usual)

    def preload(self) -> None:
        """Load the lexicon, the rules and a stored G2P now, so that no sentence waits for them."""
        words = self.pronouncer
        stored = words.g2p or shipped_g2p(words.lexicon)
        (words if stored else dataclasses.replace(words, guesses=0)).say("a 21 zyxa")

    def label(self, words: Sequence[Word], leading_pause: bool = True) -> Sentence:
        """A label for each phone and each pause. A word without phones gets none."""
        words = _with_phones(words)
        phrased, spans, end = self.phrases(words), [], int(leading_pause)
        for text, phones, _, pause in words:
            spans.append(WordSpan(text, end, end + len(phones)))
            end += len(phones) + pause
        labels = full_contexts(phrased, leading_pause)
        if self.prosody is None or not words:
            return Sentence(labels, spans)
        best, hypotheses = self.prosody.predict(describe(words, phrased, self.prosody.classes))
        own = word_numbers(words, leading_pause)
        labels = [label + SUFFIXES[n] for label, n in zip(labels, best[own], strict=True)]
        return Sentence(labels, spans, hypotheses[own])

    def phrases(self, words: Sequence[Word]) -> list[Phrase]:
        """The rules' phrases, accents and tones, for words that all have phones."""
        parsed = [
            PhrasedWord(
                self.phonology.syllables(word.phones),
                self.word_classes.get(folded(word.text), CONTENT),
                word.pause,
            )
            for word in words
        ]
        return phrases(words, parsed)

    def sentences(self, text: str | Iterable[str]) -> Iterator[Sentence]:
        """Label a text, or its lines, a sentence at a time. Pauses follow the punctuation.

        Words that cannot be said are left out with a warning, so there may be no sentence at all.
        """
        for written in split_sentences(text):
            yield from self.labelled(self.words(written))

    def words(self, text: str, say_as: str = "", format: str = "") -> list[Word]:
        """The words that are said for a sentence, or for a piece of one.

        `say_as` and `format` are the `interpret-as` and the `format` of SSML's say-as.
        """
        spoken = self.pronouncer.say(text, say_as, format)
        if lost := [word.word[:40] for word in spoken if not word.phones]:
            logging.getLogger(__name__).warning(
                "the voice cannot say %s; respell it, or add it to the lexicon",
                some(list(dict.fromkeys(lost))),
            )
        words = _with_phones(
            Word(w.word, w.phones, w.punctuation, ends_phrase(w.punctuation)) for w in spoken
        )
        return [*map(self._as_usual, words[:-1]), *words[-1:]]

    def phoneme(self, text: str, transcription: str, alphabet: str = "ipa") -> Word:
        """A word that is said as transcribed: in the voice's own phones, in IPA or in X-SAMPA."""
        from hsmm_fst.text.phone_map import english_phones  # seldom needed, and slow to import

        own, phones = _inventory(self.pronouncer), tuple(transcription.split())
        if self.phonology.arpabet and not set(phones) <= set(own):
            nearest = english_phones(transcription, "sampa" in alphabet.lower())
            names = {phone.upper(): phone for phone in own}
            phones = tuple(names.get(p) or names.get(without_stress(p), p) for p in nearest)
        elif not set(phones) <= set(own):
            longest = "|".join(map(re.escape, sorted(own, key=len, reverse=True)))
            found = re.findall(rf"{longest}|[^\sˈˌː.]", unicodedata.normalize("NFC", transcription))
            phones = tuple(found)
        if not phones or not set(phones) <= set(own):
            raise InputError(
                f"the voice cannot say {transcription[:80]!r}; use its phones: {some(own, 100)}"
            )
        return Word(text, phones)

    def labelled(self, words: Sequence[Word]) -> Iterator[Sentence]:
        """Label a sentence's words, with a pause at the end. A very long one is divided."""
        for first in range(0, len(words), _MOST_WORDS):
            *early, last = words[first : first + _MOST_WORDS]
            yield self.label([*early, last._replace(pause=True)])

    def questions(self, classes: Iterable[Collection[str]] = ()) -> list[Question]:
        """What trees may ask. `classes` are more sets of phones, named as in the labels."""
        names = [self.phonology.split(phone)[0] for phone in _inventory(self.pronouncer)]
        sets: dict[str, Collection[str]] = {f"Class_{n}": c for n, c in enumerate(classes, 1)}
        return make_questions(
            set(map(label_name, names)),
            set(map(label_name, self.phonology.vowels)),
            {**ENGLISH_PHONE_CLASSES, **sets} if self.phonology.arpabet else sets,
            set(self.word_classes.values()),
        )

    def to_stored(self) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
        """JSON and arrays, for a voice's file."""
        pronouncer, arrays = self.pronouncer.to_stored()
        return {
            "version": _VERSION,
            "pronouncer": pronouncer,
            "phonology": dataclasses.asdict(self.phonology),
            "word_classes": dict(self.word_classes),
            "usual_forms": {word: " ".join(phones) for word, phones in self.usual_forms.items()},
            **({"prosody": self.prosody.to_stored()} if self.prosody else {}),
        }, arrays

    @classmethod
    def from_stored(cls, header: Any, arrays: Mapping[str, np.ndarray]) -> "FrontEnd":
        """The front end that `to_stored` gave these for."""
        try:
            if header["version"] > _VERSION:
                raise InputError("the voice's front end is from a later release; upgrade hsmm-fst")
            return cls(
                Pronouncer.from_stored(header["pronouncer"], arrays),
                from_table(Phonology, header["phonology"], "phonology."),
                {word: label_name(name) for word, name in header["word_classes"].items()},
                {word: tuple(phones.split()) for word, phones in header["usual_forms"].items()},
                LinguisticModel.from_stored(header["prosody"]) if "prosody" in header else None,
            )
        except InputError:
            raise
        except (LookupError, TypeError, ValueError, AttributeError):
            raise InputError("the voice's front end is damaged; copy or train it again") from None

    def _as_usual(self, word: Word) -> Word:
        extra = self.pronouncer.extra
        by_context = is_english(self.pronouncer.language) and is_homograph(folded(word.text))
        if word.pause or by_context or (extra and extra.find(word.text)):
            return word
        return word._replace(phones=self.usual_forms.get(folded(word.text)) or word.phones)


def word_numbers(words: Sequence[Word], leading_pause: bool) -> np.ndarray:
    """The word of each label. A pause goes with the word before it, or else with the first."""
    sizes = [len(word.phones) + word.pause for word in words]
    sizes[0] += leading_pause
    return np.repeat(np.arange(len(words)), sizes)


def _inventory(pronouncer: Pronouncer) -> tuple[str, ...]:
    return pronouncer.lexicon.phones + (pronouncer.extra.phones if pronouncer.extra else ())


def _with_phones(words: Iterable[Word]) -> list[Word]:
    """Drop the words without phones, but keep their punctuation and pauses."""
    kept: list[Word] = []
    for word in words:
        if word.phones:
            kept.append(word)
        elif kept:
            text, phones, punctuation, pause = kept.pop()
            kept.append(Word(text, phones, punctuation + word.punctuation, pause or word.pause))
    return kept
