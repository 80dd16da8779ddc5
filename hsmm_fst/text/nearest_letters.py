"""A word respelt with the letters that a lexicon has."""

import unicodedata
from collections.abc import Collection
from functools import lru_cache

from anyascii import anyascii

from hsmm_fst.text.phone_map import letter_sounds

# Phones that may stand in for one another. Of a phone's groups, the earlier is the nearer.
_GROUPS = (
    "W V|F V|P B|T D|K G|S Z|TH T|DH D|SH CH ZH JH|M N NG|L R ER|Y IY IH|W UW UH|HH K G|P B F V"
    "|S Z SH CH ZH JH|AA AE AH AY AW|EH EY AE|OW AO OY|AA AE AH EH EY IY IH OW AO UW UH ER"
    "|T D S N L R K P B M V F G Z SH CH ZH JH TH DH HH NG W Y"
)


def respelt(word: str, alphabet: frozenset[str]) -> str:
    """With the nearest letters for those outside `alphabet`; "" if one has none."""
    letters = [_nearest(letter, alphabet) for letter in unicodedata.normalize("NFC", word.lower())]
    return "" if None in letters else "".join(filter(None, letters))


@lru_cache(10_000)
def _nearest(letter: str, alphabet: frozenset[str]) -> str | None:
    """The letter without its accents, else its transliteration, else letters that sound alike."""
    if letter in alphabet or letter.isnumeric():
        return letter
    if not unicodedata.category(letter).startswith(("L", "M")):
        return ""
    if unicodedata.name(letter, "").startswith("CJK"):  # its sound depends on the language
        return None
    plain = "".join(filter(str.isalpha, anyascii(letter).lower()))
    for spelling in (unicodedata.normalize("NFD", letter)[0], plain):
        if alphabet.issuperset(spelling) and (spelling != letter) and not "가" <= letter <= "힣":
            return spelling
    found = [
        _for_phone(phone, alphabet) for sounds in letter_sounds(letter)[:1] for phone in sounds
    ]
    return "".join(found) if all(found) else None


def _for_phone(phone: str, alphabet: Collection[str]) -> str:
    """The letter that most usually has this sound, or else a similar one."""
    groups = [group.split() for group in _GROUPS.split("|")]
    for near in [phone, *(other for group in groups if phone in group for other in group)]:
        ranked = [
            (sounds.index((near,)), len(sounds), letter)
            for letter in alphabet
            if (near,) in (sounds := letter_sounds(letter))
        ]
        if ranked:
            return min(ranked)[-1]
    return ""
