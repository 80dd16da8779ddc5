"""A sentence as tokens, each with as much of its neighbours as can change its reading."""

import re
import unicodedata
from bisect import bisect
from collections.abc import Callable, Iterator, Sequence
from itertools import accumulate
from typing import Literal, NamedTuple

from hsmm_fst.text import spelling
from hsmm_fst.text.numerals import is_english

# Thai, Lao, Tibetan, Myanmar, Khmer, kana and Chinese characters
UNSPACED = re.compile(
    "[\u0e01-\u0e4e\u0e81-\u0ecd\u0f40-\u0fbc\u1000-\u103f\u1780-\u17d3\u3005\u3041-\u30fa\u30fc"
    "\u3400-\u9fff\uf900-\ufaff\U00020000-\U000323af]+"
)
_LONGEST_WORD = 20  # characters, in those scripts
ROMAN = re.compile("(?=.)M{0,3}(CM|CD|D?C{0,3})(XC|XL|L?X{0,3})(IX|IV|V?I{0,3})")
# Tokens that are read by their neighbours: numerals, signs, letters, and short forms
_CONTEXT = re.compile(
    r"\d|^\W+$|^\W*([aAW]|[IVXLCDM]+(['’]s)?|[Ⅰ-ⅿ]"
    r"|(?i:dr|st|jan|mar|apr|jun|jul|aug|sept?|oct|nov|dec|wed|sat|sun))\W*$"
)
_TELEPHONE = re.compile(
    r"""(?<![\w.,$-])(
        \+\d[\d ().-]{6,18}\d                              # with a country's code
        | (1[ -])?(\(\d{3}\)\ ?|\d{3}[ .-])\d{3}[ .-]\d{4}  # North American
        | \d{1,5}(-\d{1,7}){3,5} | \d{4}(\ \d{4}){3}          # read alike: ISBNs and cards
        | (?!\d00-\d\d00)\d{3}-\d{4}
        | \(?0\d{1,4}\)?([ -]\d{2,6}){2,4} | 0\d{4}\ \d{6}  # with a trunk prefix
    )(?!\w)
    | \b(?i:call|dial|phone|tel|fax|ext|extension|pin|zip|code)(\ is)?[.:]?\ (?!\d\d?0+\b)
      (\d{3,}([ -]\d{3,}){0,3}\b(?![.,]\d))""",
    re.VERBOSE,
)
_FIRST_GROUP, _GROUP = re.compile(r"\W?[1-9]\d{0,2}( \d{3}){0,3}"), re.compile(r"\d{3}(,\d+)?\W*")


class Token(NamedTuple):
    text: str
    before: str = ""  # the neighbours, where they can change the reading
    after: str = ""
    capitals: bool = False  # whether the whole sentence is in them
    within: Literal["", "telephone", "equation"] = ""  # what it is a part of
    aloud: bool = False  # whether a voice reads it, so that nothing can be spoken noise


def tokenised(words: Sequence[str], language: str | None) -> list[Token]:
    """Only the rules of a language look at neighbours."""
    if not language:
        return list(map(Token, words))
    if not is_english(language):
        words = _with_thousands_joined(words)
    sentence = " ".join(words)
    capitals = len(words) > 1 and sentence.isupper()
    tokens = [Token(word, capitals=capitals) for word in words]
    marked = {i for i, word in enumerate(words) if _CONTEXT.search(word)}
    numeric = {i for i in marked if any(map(str.isdigit, words[i]))}
    dialled = _in_telephone_numbers(words, sentence) if numeric else set()
    equation = bool(numeric) and "=" in sentence
    padded = ["", *words, ""]
    for i in marked.union(i + step for i in numeric for step in (-1, 1)):
        if 0 <= i < len(words):
            tokens[i] = Token(
                words[i],
                padded[i] if i in marked or i - 1 in numeric else "",
                padded[i + 2] if i in marked or i + 1 in numeric else "",
                capitals,
                "telephone" if i in dialled else "equation" if equation else "",
            )
    return tokens


def _in_telephone_numbers(words: Sequence[str], sentence: str) -> set[int]:
    """The places of the words that are."""
    ends = list(accumulate(len(word) + 1 for word in words))
    spans = (found.span() for found in _TELEPHONE.finditer(sentence))
    return {i for start, end in spans for i in range(bisect(ends, start), bisect(ends, end) + 1)}


def _with_thousands_joined(words: Sequence[str]) -> list[str]:
    """`12 500` is one number in many languages, and so one token."""
    joined: list[str] = []
    for word in words:
        if joined and _GROUP.fullmatch(word) and _FIRST_GROUP.fullmatch(joined[-1]):
            joined[-1] += " " + word
        else:
            joined.append(word)
    return joined


def split_unspaced(text: str, known: Callable[[str], object] | None) -> list[str]:
    """Split a script without spaces into `known` words, or with None into characters.

    Punctuation stays with the word before it.
    """
    pieces, at = [], 0

    def between(other: str) -> list[str]:
        rest = other.lstrip(spelling.punctuation(other) if at else "")
        return [other[: len(other) - len(rest)], rest]

    for run in UNSPACED.finditer(text):
        characters = _characters(run[0])
        pieces += between(text[at : run.start()])
        pieces += _words(characters, known) if known else characters
        at = run.end()
    words: list[str] = []
    for piece in filter(None, pieces + between(text[at:])):
        if words and (spelling.is_silent(piece) or spelling.is_silent(words[-1])):
            words[-1] += piece
        else:
            words.append(piece)
    return words


def _characters(text: str) -> list[str]:
    """Each with its combining marks."""
    found: list[str] = []
    for character in text:
        if found and unicodedata.category(character)[0] == "M":
            found[-1] += character
        else:
            found.append(character)
    return found


def _words(characters: list[str], known: Callable[[str], object]) -> Iterator[str]:
    """The split with the fewest characters outside known words, and then the fewest words."""
    size = len(characters)
    best = [(0, 0, 0, False)] * (size + 1)  # from here on: unknown, words, -(first end), known
    for start in reversed(range(size)):
        options = [(best[start + 1][0] + 1, best[start + 1][1] + 1, -start - 1, False)]
        for end in range(start + 1, min(start + _LONGEST_WORD, size) + 1):
            if known("".join(characters[start:end])):
                options.append((best[end][0], best[end][1] + 1, -end, True))
        best[start] = min(options)
    start = 0
    while start < size:
        end = -best[start][2]
        while not best[start][3] and end < size and not best[end][3]:  # unknown ones stay together
            end += 1
        yield "".join(characters[start:end])
        start = end
