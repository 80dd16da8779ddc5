"""A sentence as tokens, each with as much of its neighbours as can change its reading."""

import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from hsmm_fst.text import spelling
from hsmm_fst.text.numerals import is_english

# Thai, Lao, Tibetan, Myanmar, Khmer, kana and Chinese characters
UNSPACED = re.compile(
    "[\u0e01-\u0e4e\u0e81-\u0ecd\u0f40-\u0fbc\u1000-\u103f\u1780-\u17d3\u3005\u3041-\u30fa\u30fc"
    "\u3400-\u9fff\uf900-\ufaff\U00020000-\U000323af]+"
)
_LONGEST_WORD = 20  # characters, in those scripts
_CONTEXT = re.compile(r"\d|^(?i:dr|st)\.?,?$|^A$")
_FIRST_GROUP, _GROUP = re.compile(r"\W?[1-9]\d{0,2}( \d{3}){0,3}"), re.compile(r"\d{3}(,\d+)?\W*")


class Token(NamedTuple):
    text: str
    before: str = ""  # the neighbours, where one of the two has digits or is Dr, St or A
    after: str = ""
    capitals: bool = False  # whether the whole sentence is in them


def tokenised(words: Sequence[str], language: str | None) -> list[Token]:
    """Only the rules of a language look at neighbours."""
    if not language:
        return list(map(Token, words))
    if not is_english(language):
        words = _with_thousands_joined(words)
    sentence = " ".join(words)
    capitals = len(words) > 1 and sentence.isupper()
    marked = [False, *(bool(_CONTEXT.search(word)) for word in words), False]
    padded = ["", *words, ""]
    return [
        Token(
            padded[i],
            padded[i - 1] if marked[i] or marked[i - 1] else "",
            padded[i + 1] if marked[i] or marked[i + 1] else "",
            capitals,
        )
        for i in range(1, len(padded) - 1)
    ]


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
