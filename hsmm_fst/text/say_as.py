"""Text that is marked as one kind of thing, as by SSML's say-as."""

import re
import unicodedata

from hsmm_fst.text import english_numbers, english_symbols, numerals, spelling
from hsmm_fst.text.number_words import MAX_DIGITS, in_words

_SPELT = ("characters", "character", "spell-out", "verbatim", "letters", "tts:char")


def phrase(text: str, kind: str, order: str, language: str | None) -> str:
    """The words for `text` as that `kind`; "" if it is to be read as any other text.

    `order` is that of a date's fields, as in `dmy` or `ym`.
    """
    text = numerals.ascii_digits(spelling.unstyled(text)).strip()
    english = numerals.is_english(language)
    if kind in _SPELT:
        return " ".join(_character(character, language) for character in "".join(text.split()))
    if language is None:
        return ""
    if kind in ("digits", "telephone"):
        said = (c for c in text if c.isalnum() or (english and c in "+#*"))
        return " ".join(_character(character, language) for character in said)
    if kind in ("cardinal", "number", "ordinal"):
        text = re.sub(r",(?=\d{3}\b)", "", text) if english else text
        sign = "-?" if english and kind != "ordinal" else ""
        whole = re.fullmatch(rf"{sign}\d{{1,{MAX_DIGITS}}}", text)
        if number := int(text) if whole else english_numbers.roman_value(text):
            said_as = "ordinal" if kind == "ordinal" else "cardinal"
            return in_words(number, language, said_as).replace("-", " " if english else "-")
    return _date(text, order) if kind == "date" and english else ""


def _character(character: str, language: str | None) -> str:
    if character.isdecimal() and language:
        return in_words(int(character), language)
    if not numerals.is_english(language):
        return character
    if name := english_numbers.spelled(character) or english_symbols.name(character):
        return name
    drawn = unicodedata.category(character)[0] in "PS"  # a bullet is silent only in running text
    return unicodedata.name(character, "").lower() if drawn else ""


def _date(text: str, order: str) -> str:
    values = re.split(r"[-/. ]", text)
    if len(values) != len(order) or not all(re.fullmatch("[0-9]{1,4}", v) for v in values):
        return ""
    fields = dict(zip(order, values, strict=True))
    said = []
    if "m" in fields:
        if not 1 <= int(fields["m"]) <= 12:
            return ""
        said.append(english_numbers.MONTHS[int(fields["m"]) - 1])
    if "d" in fields:
        said.append(next(iter(english_numbers.ordinal(int(fields["d"])))))
    if "y" in fields:
        said.append(next(iter(english_numbers.decimal(fields["y"]))))
    return " ".join(said)
