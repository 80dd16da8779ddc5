"""Arguments that may be files or held in memory."""

import unicodedata
from collections.abc import Mapping, Sequence
from os import PathLike
from typing import Any

from hsmm_fst.base.errors import require
from hsmm_fst.base.output import StrPath
from hsmm_fst.text.lexicon import Lexicon, Pronunciation, read_lexicon

Words = StrPath | Mapping[str, str | Sequence[str] | Sequence[Sequence[str]]]


def lexicon_of(words: Words | None, encoding: str | None) -> Lexicon | None:
    """A lexicon file, or a dictionary such as {"a": "AH", "the": ["DH AH", "DH IY"]}."""
    if words is None or isinstance(words, str | PathLike):
        return None if words is None else read_lexicon(words, encoding)
    require(
        isinstance(words, Mapping) and words,
        'a lexicon must be a path, or a dictionary such as {"the": ["DH AH", "DH IY"]}',
    )
    entries = {}
    for word, given in words.items():
        require(isinstance(word, str) and word.split() == [word], f"{word!r} is not one word")
        entries[unicodedata.normalize("NFC", word)] = _pronunciations(word, given)
    return Lexicon(dict(sorted(entries.items())))


def _pronunciations(word: str, given: Any) -> tuple[Pronunciation, ...]:
    """A list of single phones is one pronunciation, as is a string."""

    def is_phones(value: object) -> bool:
        return isinstance(value, list | tuple) and all(
            isinstance(phone, str) and phone.split() == [phone] for phone in value
        )

    listed: Sequence[Any] = (
        given if isinstance(given, list | tuple) and not is_phones(given) else [given]
    )
    ways = [way.split() if isinstance(way, str) else way for way in listed]
    require(
        all(way and is_phones(way) for way in ways),
        f"the pronunciation of {word!r} must be phones, as in 'DH AH', not {given!r}",
    )
    strings = (tuple(unicodedata.normalize("NFC", phone) for phone in way) for way in ways)
    return tuple(map(Pronunciation, dict.fromkeys(strings)))
