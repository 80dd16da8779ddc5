"""Function words, phrases, accents and end tones, guessed from a sentence's words."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from hsmm_fst.text.contexts import CONTENT, Phrase, PhrasedWord, Syllable
from hsmm_fst.text.spelling import folded

FUNCTION = "func"  # the one class of a language whose function words were found by counting
END_TONES = FALL, CONTINUATION, RISE, LEVEL = "L-L%", "L-H%", "H-H%", "NONE"
STOPS = ".!?…。！？؟।॥։።"

# Festival's classes. As there, personal pronouns count as content words.
_ENGLISH = {
    "aux": "am are be had has have is was were",
    "cc": "and but nor or plus yet",
    "det": "a all an another any both each either every many neither no some the these this those",
    "in": "about after against among as at because before between by down for from if in into of "
    "on over per that through under until up whether while with without",
    "md": "can could may might must ought should will would",
    "pps": "her his its mine our their",
    "to": "to",
    "wp": "how what when where who",
}
ENGLISH_CLASSES = {word: name for name, words in _ENGLISH.items() for word in words.split()}
_ASKING = {"how", "what", "when", "where", "which", "who", "whom", "whose", "why"}
_OPEN_QUESTIONS = {  # words that ask for more than yes or no
    "en": " ".join(_ASKING),
    "de": "wann warum was welche welchem welchen welcher welches wem wen wer weshalb wessen wie "
    "wieso wo woher wohin womit",
    "es": "adónde cómo cuál cuáles cuándo cuánta cuántas cuánto cuántos dónde qué quién quiénes",
    "fi": "kenen ketä kuinka kuka mihin miksi mikä milloin minne missä mistä miten mitä",
    "fr": "combien comment lequel laquelle où pourquoi qu quand que quel quelle quelles quels "
    "qui quoi",
    "it": "che chi come cosa dov dove perché qual quale quali quando quanta quante quanti quanto",
    "nl": "hoe hoeveel waar waarom wanneer wat welk welke wie",
    "pl": "co dlaczego dokąd gdzie ile jak jaka jaki jakie kiedy kto która które który skąd",
    "pt": "como onde porque quais qual quando quantas quanto quantos que quem",
    "ru": "где зачем как какая какие какое какой когда кого кому кто куда откуда почему сколько "
    "чей что",
}
_AUXILIARIES = re.compile(
    r"(am|are|is|was|were|do|does|did|ha(s|d|ve)|ca|can|could|may|might|must|shall|should|will|wo"
    r"|would)(n't)?"
)
_OPENERS = ("so", "then", "now", "well", "oh", "okay", "ok", "hey", "hi", "hello")
_QUESTION_MARKS = "?？؟"
_BREAKS = STOPS + ",;:()[]-—–，、；：（）،؛"
_LONGEST, _SHORTEST = 12, 3  # syllables in a phrase that nothing in the text divides


class Word(NamedTuple):
    """A word as it is spoken, with the punctuation after it and whether a pause follows."""

    text: str
    phones: tuple[str, ...]
    punctuation: str = ""
    pause: bool = False


def ends_phrase(punctuation: str) -> bool:
    """Whether a reader stops at these signs after a word, as at a comma but not at a quote."""
    return any(sign in _BREAKS for sign in punctuation)


def find_function_words(sentences: Sequence[Sequence[Word]]) -> dict[str, str]:
    """The commonest short words, less those that often end a phrase."""
    words = [word for sentence in sentences for word in sentence]
    counts = Counter(folded(word.text) for word in words if len(word.phones) <= 4)
    final = Counter(folded(w.text) for w in words if w.pause or ends_phrase(w.punctuation))
    return {
        word: FUNCTION
        for word, count in counts.most_common(60)
        if count >= max(4, len(words) / 1000) and final[word] < 0.15 * count
    }


def phrases(words: Sequence[Word], parsed: Sequence[PhrasedWord]) -> list[Phrase]:
    """Divide a sentence at its punctuation and pauses, and where a phrase would be too long."""
    found, start = [], 0
    for end, word in enumerate(words, 1):
        if word.pause or ends_phrase(word.punctuation) or end == len(words):
            *early, last = map(_accented, _divided(parsed[start:end]))
            found += [Phrase(part, FALL) for part in early]
            found.append(Phrase(last, _end_tone(words[start:end], end == len(words))))
            start = end
    return found


def _end_tone(words: Sequence[Word], last: bool) -> str:
    signs = set(words[-1].punctuation)
    if signs.intersection(_QUESTION_MARKS):
        return FALL if folded(words[0].text).partition("'")[0] in _ASKING else RISE
    if signs.intersection(STOPS + ";:"):
        return FALL
    return CONTINUATION if ends_phrase(words[-1].punctuation) else FALL if last else LEVEL


def yes_no_questions(words: Sequence[Word], language: str | None) -> Iterator[range]:
    """The words of each question that ends in a rise.

    Its last clause that opens with an asking word, or in English with an auxiliary, decides. So
    "Where is it, Ann?" falls, and "When it stops, can we go?" rises, as does "You saw it?".
    """
    code = (language or "").partition("_")[0]
    asking, start, opened, rises = {*map(folded, _OPEN_QUESTIONS.get(code, "").split())}, 0, 0, True
    for end, word in enumerate(words, 1):
        text = folded(word.text)
        if code == "en" and not opened and _AUXILIARIES.fullmatch(text):
            rises, opened = True, 2
        elif opened < 2 and text.partition("'")[0] in asking:
            rises = False
        leads = ENGLISH_CLASSES.get(text) in ("cc", "in", "to") or text in _OPENERS
        opened = 0 if ends_phrase(word.punctuation) else opened + (code != "en" or 2 * (not leads))
        if rises and set(word.punctuation).intersection(_QUESTION_MARKS):
            yield range(start, end)
        if set(word.punctuation).intersection(STOPS):
            start, rises = end, True


def _divided(words: Sequence[PhrasedWord]) -> Iterator[Sequence[PhrasedWord]]:
    """Halve a long phrase before a function word that follows a content word."""
    total, done, cuts = sum(len(word.syllables) for word in words), 0, []
    for n, word in enumerate(words):
        opens = word.word_class != CONTENT and words[n - 1].word_class == CONTENT
        if opens and _SHORTEST <= done <= total - _SHORTEST:
            cuts.append((abs(total - 2 * done), n))
        done += len(word.syllables)
    if total > _LONGEST and cuts:
        yield from _divided(words[: min(cuts)[1]])
        yield from _divided(words[min(cuts)[1] :])
    else:
        yield words


def _accented(words: Sequence[PhrasedWord]) -> tuple[PhrasedWord, ...]:
    """Accent a phrase's content words on their main stress, save monosyllables in its middle.

    Festival counts the end tone as an accent too, on the last syllable.
    """
    content = [n for n, word in enumerate(words) if word.word_class == CONTENT]

    def accent(n: int, m: int, syllable: Syllable) -> bool | None:
        count = len(words[n].syllables)
        prominent = syllable.stress == 1 and (count > 1 or n in content[:1])
        final = (n, m) == (len(words) - 1, count - 1)
        return None if syllable.stress is None else n in content and (prominent or final)

    return tuple(
        word._replace(
            syllables=tuple(
                s._replace(accent=accent(n, m, s)) for m, s in enumerate(word.syllables)
            )
        )
        for n, word in enumerate(words)
    )
