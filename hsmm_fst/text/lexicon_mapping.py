"""Lexicons that a program gives as dictionaries."""

import unicodedata
from collections.abc import Mapping, Sequence
from typing import Any

from hsmm_fst.base.errors import require
from hsmm_fst.text.lexicon import Lexicon, Pronunciation


def lexicon_from_mapping(words: Mapping[str, Any]) -> Lexicon:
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
    variants = [each.split() if isinstance(each, str) else each for each in listed]
    require(
        all(each and is_phones(each) for each in variants),
        f"the pronunciation of {word!r} must be phones, as in 'DH AH', not {given!r}",
    )
    strings = (tuple(unicodedata.normalize("NFC", phone) for phone in each) for each in variants)
    return tuple(map(Pronunciation, dict.fromkeys(strings)))
