"""How a word in a transcript may differ from its entry in a lexicon, and its letters."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import groupby

_PLAIN = str.maketrans(dict.fromkeys("’‘ʼ′`´＇", "'") | dict.fromkeys("‐‑", "-"))
_SPOKEN_SIGNS = frozenset("#%&@§‰")  # punctuation to Unicode, but read aloud
_SILENT_TAGS = frozenset({"<s>", "</s>", "<sil>"})
_TAG = re.compile(r"\W*?(<[^<>]+>|\[[^\[\]]+\]|\{[^{}]+\})\W*")
_PICTURE = re.compile("S[ok][^`´°]|Mn\ufe0f")  # a Unicode category, and the character
_STYLED = re.compile(
    "[ﬀ-ﬆ０-９Ａ-Ｚａ-ｚ①-⑳Ⓐ-⓪ℂ℃℉-ℓℕℙ-ℝℤℨℬℭℯ-ℴ\U0001d400-\U0001d7ff\U0001f130-\U0001f149]"
)
MAX_WORD = 1000  # characters; a longer token matches only exactly


def plain(word: str) -> str:
    """The word without invisible characters or a choice of apostrophe and hyphen."""
    if word.isascii():
        return word.replace("`", "'")
    return "".join(c for c in word.translate(_PLAIN) if unicodedata.category(c) != "Cf")


def folded(word: str) -> str:
    """The word without case, invisible characters or a choice of apostrophe and hyphen."""
    if word.isascii():
        return word.lower().replace("`", "'")
    return unicodedata.normalize("NFC", plain(word).casefold().replace("i\u0307", "i"))


def unstyled(word: str) -> str:
    """With plain letters for ligatures, and for bold, wide, circled and other styled ones."""
    if word.isascii():
        return word
    return _STYLED.sub(lambda letter: unicodedata.normalize("NFKC", letter[0]), word)


def is_punctuation(character: str) -> bool:
    category = unicodedata.category(character)
    silent = category[0] == "P" or category == "Cf" or character in "`´"
    return silent and character not in _SPOKEN_SIGNS


def is_sign(character: str) -> bool:
    """Whether it is a symbol or an emoji, as opposed to a letter, a digit or punctuation."""
    symbol = unicodedata.category(character)[0] == "S" and not is_punctuation(character)
    return symbol or character in _SPOKEN_SIGNS or character == "\ufe0f"


def is_silent(token: str) -> bool:
    """Whether the token stands for no sound: punctuation, or a sentence or pause marker."""
    return token.lower() in _SILENT_TAGS or all(map(is_punctuation, token))


def tag(token: str) -> str | None:
    """The `[laugh]`, `<unk>` or `{cough}` in a token: it names a sound and does not spell it."""
    found = _TAG.fullmatch(token)
    return found[1] if found else None


def trimmed(token: str) -> Iterator[str]:
    """The token with more and more punctuation taken from its ends, so `'em,` meets `'em`."""
    kept = [index for index, character in enumerate(token) if not is_punctuation(character)]
    if kept:
        starts = range(max(kept[0] - 2, 0), kept[0] + 1)
        ends = range(min(kept[-1] + 3, len(token)), kept[-1], -1)
        yield from sorted((token[a:b] for a in starts for b in ends), key=len, reverse=True)


def punctuation(token: str) -> str:
    """The marks that occur in the token."""
    return "".join(filter(is_punctuation, set(token)))


def closing_marks(token: str) -> str:
    """The punctuation at the end of the token, or after its tag."""
    if found := tag(token):
        token = token.partition(found)[2]
    return token[len(token.rstrip(punctuation(token))) :]


def is_picture(character: str) -> bool:
    """Whether it is an emoji, a part of one, or another sign that has no one reading."""
    return bool(_PICTURE.match(unicodedata.category(character) + character))


def without_pictures(token: str) -> str:
    """With a comma, which is silent, for each picture."""
    return "".join("," if is_picture(character) else character for character in token)


def bare(token: str) -> str:
    """The token without the punctuation at its ends."""
    return token.strip(punctuation(token))


def parts(token: str) -> list[str]:
    """The pieces between hyphens, dashes and other punctuation, apostrophes aside."""

    def divides(character: str) -> bool:
        return is_punctuation(character) and folded(character) not in ("'", "")

    return ["".join(run) for between, run in groupby(token, divides) if not between]


def letters(token: str, signs: str = "") -> tuple[str, ...]:
    """Lower-case letters with their combining marks; none for a number, a sign or a tag.

    Digits count beside letters, where some orthographies use them for tones or consonants.
    So does the punctuation in `signs`.
    """
    if len(token) > MAX_WORD or tag(token) or not any(map(str.isalpha, token)):
        return ()
    found: list[str] = []
    lower = token.lower().replace("i\u0307", "i").replace("ς", "σ")
    for character in unicodedata.normalize("NFD", lower):  # NFD also splits Hangul syllables
        if signs and folded(character) in tuple(signs):
            found.append(folded(character))
        elif character.isalnum():
            found.append(character)
        elif found and unicodedata.category(character)[0] == "M":
            found[-1] += character
    return tuple(unicodedata.normalize("NFC", letter) for letter in found)


def spellings(token: str, signs: str) -> list[tuple[str, ...]]:
    """The token's letters. A sign at either end may be a letter or mere punctuation."""
    variants = letters(token, signs), letters(bare(token), signs)
    return list(dict.fromkeys(variants)) if variants[0] else []


def signs_used_as_letters(tokens: Iterable[str]) -> str:
    """Those of `'` and `:` that stand between letters too often to be slips of punctuation."""
    words = Counter(map(folded, tokens))
    found = ""
    for sign in "':":
        having = [word for word in words if sign in word]
        pattern = re.compile(rf"[^\W\d][\u0300-\u036f]*{sign}[^\W\d]")
        inside = sum(words[word] for word in having if pattern.search(word))
        if inside > max(sum(words[word] for word in having) / 10, words.total() / 1000):
            found += sign
    return found
