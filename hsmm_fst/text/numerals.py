"""The ways of saying a numeral, in every language that num2words has."""

import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from itertools import product
from math import prod

from hsmm_fst.base.errors import InputError
from hsmm_fst.text.number_words import MAX_DIGITS, forms, in_words, variants

Choices = dict[str, float]  # phrases with their weights, the likeliest first

RARE = 0.05

_ALIASES = {"nb": "no", "nn": "no", "kk": "kz"}
_DECIMAL_POINT = re.compile(
    r"(am|ar|bn|cy|en|fa|he|ja|kn|ko|te|th)(_..)?|es_(419|DO|GT|HN|MX|NI|PA|PE|PR|SV|US)"
    r"|(de|fr|it)_(CH|LI)"
)
# Where num2words has no word for the decimal separator, or not the one that is said for a comma
_POINT = {
    "ar": "فاصلة", "bn": "দশমিক", "ca": "coma", "cy": "pwynt", "es": "coma", "fa": "ممیز",
    "id": "koma", "it": "virgola", "ja": "点", "ru": "запятая", "vi": "phẩy",
}  # fmt: skip
_FULL_STOP = {"es": "punto", "fr": "point", "it": "punto", "nl": "punt", "pt": "ponto"}
_MINUS = {"am": "አሉታዊ", "cs": "mínus", "pl": "minus", "sk": "mínus", "vi": "âm"}
_PERCENT = {
    "ca": "per cent", "cs": "procent", "da": "procent", "de": "Prozent", "es": "por ciento",
    "fi": "prosenttia", "fr": "pour cent", "it": "per cento", "nl": "procent", "no": "prosent",
    "pl": "procent", "pt": "por cento", "ru": "процентов|процента|процент", "sv": "procent",
    "sk": "percent", "tr": "yüzde", "uk": "відсотків|відсотки|відсоток", "vi": "phần trăm",
}  # fmt: skip
# What is said between the two halves of a year, where that is how years may be read
_CENTURY = {
    "cs": "set", "da": "hundrede|hundrede og|", "fr": "cent", "nl": "honderd|",
    "no": "hundre og|", "sv": "hundra|",
}  # fmt: skip
_DOTTED_ORDINALS = ("cs", "da", "de", "fi", "hu", "no", "pl", "sk", "sl", "tr")
_ORDINAL_SUFFIXES = {
    "ca": "è|r|n|t|a", "da": "te|ende", "eo": "a", "es": "o|a|er|ro|ra|do|da|to|ta",
    "tr": "['’]?[ıiuü]?nc[ıiuü]", "az": "c[ıiuü]", "fr": "e|er|re|ère|ème|eme|me|è|nde?",
    "it": "o|a", "nl": "e|de|ste", "pt": "o|a", "sv": "e|a",
    "de": "te[rnsm]?|ste[rnsm]?", "ru": "[а-я]{1,3}", "uk": "[а-яії]{1,3}", "be": "[а-яі]{1,3}",
}  # fmt: skip


def language_code(name: str) -> str:
    """num2words' code for a name such as `de`, `pt-BR` or `en_US`.

    A region that it lacks is kept if its separators differ from the language's, as Mexico's do.
    """
    if name == "en":  # spares the import
        return name
    from num2words import CONVERTER_CLASSES

    base, _, region = name.replace("-", "_").lower().partition("_")
    regional = f"{base}_{region.upper()}"
    if _DECIMAL_POINT.fullmatch(regional) and not _DECIMAL_POINT.fullmatch(base):
        return regional
    for code in (regional, _ALIASES.get(base, base)):
        if code in CONVERTER_CLASSES:
            return code
    known = " ".join(sorted(code for code in CONVERTER_CLASSES if "_" not in code))
    raise InputError(
        f"cannot read numerals in the language {name!r}; leave out --language and write them as "
        f"words, or choose from {known}"
    )


def table(text: str) -> dict[str, str]:
    """From entries `key phrase`, with commas between them."""
    return dict(entry.strip().split(" ", 1) for entry in text.split(","))


def is_english(language: str | None) -> bool:
    return (language or "").startswith("en")


def choices(weighted: Iterable[tuple[str, float]]) -> Choices:
    """Without the phrases that are empty or repeated."""
    found: Choices = {}
    for phrase, weight in weighted:
        if phrase.strip():
            found.setdefault(" ".join(phrase.split()), weight)
    return found


def concat(*parts: Choices | str) -> Choices:
    """Every way of saying one part after another. A string lists phrases between bars."""
    each = [listed(part) if isinstance(part, str) else part for part in parts]
    paths = product(*(part.items() for part in each))
    return choices((" ".join(p for p, _ in path), prod(w for _, w in path)) for path in paths)


def listed(phrases: str) -> Choices:
    """`a|b|c`, of which the first is the likeliest."""
    return {phrase: 0.5 if i else 1.0 for i, phrase in enumerate(phrases.split("|"))}


def union(*options: tuple[Choices, float]) -> Choices:
    """The phrases of several choices, each scaled by a weight."""
    found = [(phrase, w * scale) for each, scale in options for phrase, w in each.items()]
    return choices(sorted(found, key=lambda pair: -pair[1]))


def one_by_one(digits: str, language: str) -> str:
    names = {digit: in_words(int(digit), language) for digit in set(digits)}
    return " ".join(names[digit] for digit in digits)


def ascii_digits(text: str) -> str:
    """The digits and separators of other scripts as those of ASCII."""
    text = re.sub(r"\d", lambda digit: str(unicodedata.decimal(digit[0])), text)
    return text.translate(str.maketrans("٫٬−％", ".,-%"))


def number_pattern(language: str) -> str:
    """Matches a number: whole, in groups of thousands or not, with any decimals."""
    group, point = (",", r"\.") if _DECIMAL_POINT.fullmatch(language) else (r"\.", ",")
    grouped = rf"[1-9]\d{{0,2}}(?:(?:{group}\d\d)*{group}\d{{3}}|(?:[ '’]\d{{3}})+)(?!\d)"
    thousands = rf"[1-9]\d{{0,2}}(?:{group}\d{{3}})+(?!\d)"
    other = "" if is_english(language) else rf"|\d+{group}\d+(?![.,]?\d)"
    return rf"(?:(?:{thousands}|{grouped})(?:{point}\d+)?|\d+{point}\d+{other}|\d+)"


def whole_and_fraction(number: str, language: str) -> tuple[str, str]:
    """The digits on each side of the decimal separator, in a match of `number_pattern`."""
    group = "," if _DECIMAL_POINT.fullmatch(language) else "."
    found = re.fullmatch(r"(.*)([.,])(\d+)", number)
    if found and (found[2] != group or len(found[3]) != 3 or found[1].startswith("0")):
        return re.sub(r"\D", "", found[1]), found[3]
    return re.sub(r"\D", "", number), ""


def parts(text: str, language: str, goes_on: bool) -> list[Choices]:
    """The readings of a token with digits, part by part. `goes_on` if the sentence does."""
    base = language.partition("_")[0]
    suffix = rf"\.?[ºª°]|[-:]?(?:{_ORDINAL_SUFFIXES.get(base, '(?!)')})(?!\w)"
    if tail := _ordinal_tail(language):
        suffix += f"|{re.escape(tail)}(?!\\w)"
    pattern = (
        rf"(?P<ordinal>(?<![\d.,])\d{{1,9}})(?P<suffix>{suffix})|(?P<minus>^[(\[]?-(?=\d))"
        rf"|(?P<number>{number_pattern(language)})(?P<dot>\.$)?|[%‰&]|[^\d%‰&]+"
    )
    found = []
    for match in re.finditer(pattern, text):
        if match["ordinal"]:
            found.append(_with_suffix(int(match["ordinal"]), match["suffix"], language))
        elif match["minus"]:
            minus = _MINUS.get(base) or _without(in_words(-7, language), in_words(7, language))
            found.append({minus.strip() or "-": 1.0})
        elif match["number"]:
            found.append(_number(match["number"], language, bool(match["dot"]), goes_on))
        else:
            found.append(listed(_PERCENT.get(base, "%")) if match[0] == "%" else {match[0]: 1.0})
    return found


def _without(phrase: str, end: str) -> str:
    return phrase.removesuffix(end) if phrase.endswith(end) else ""


def _ordinal_tail(language: str) -> str:
    """What num2words writes after an ordinal's digits, unless that is a full stop."""
    from num2words import num2words

    with suppress(Exception):
        return str(num2words(7, lang=language, to="ordinal_num")).partition("7")[2].strip(". ")
    return ""


def _with_suffix(number: int, suffix: str, language: str) -> Choices:
    """The forms of the ordinal, those that end as written first."""
    ending = unicodedata.normalize("NFKC", suffix).strip("-:.'’")
    ordinals, cardinals = (forms(number, language, kind) for kind in ("ordinal", "cardinal"))
    every = union((ordinals, 1.0), (cardinals, 0.2))
    fitting = {phrase: weight for phrase, weight in ordinals.items() if phrase.endswith(ending)}
    if not ordinals or language in ("be", "ru", "uk"):  # `5-ти` is a cardinal's case
        fitting = {phrase: weight for phrase, weight in every.items() if phrase.endswith(ending)}
    return union((fitting, 1.0), (every, RARE if fitting else 1.0))


def _number(written: str, language: str, dot: bool, goes_on: bool) -> Choices:
    whole, fraction = whole_and_fraction(written, language)
    digits = {one_by_one(whole, language): 1.0}
    if len(whole) > MAX_DIGITS or not (cardinal := forms(int(whole), language, "cardinal")):
        cardinal = digits
    if fraction:
        return _decimal(whole, fraction, next(iter(cardinal)), language, f".{fraction}" in written)
    if not written.isdigit() or len(whole) > MAX_DIGITS:
        groups = re.split(r"\D", written) if " " in written else []  # or numbers side by side
        apart = " ".join(in_words(int(group), language) for group in groups)
        return union((cardinal, 1.0), ({apart: 1.0}, RARE))
    base = language.partition("_")[0]
    year = _year(int(whole), language) if 1100 <= int(whole) < 2100 else {}
    ordinal = forms(int(whole), language, "ordinal") if len(whole) < 5 else {}
    dotted = dot and base in _DOTTED_ORDINALS
    return union(
        (ordinal, (1.0 if goes_on else 0.5) if dotted else RARE),
        (digits, 1.0 if whole.startswith("0") else RARE),
        (year, 1.0 if base in ("da", "de", "nl", "no", "sv") and int(whole) < 2000 else 0.3),
        (cardinal, 1.0),
    )


def _year(number: int, language: str) -> Choices:
    century, rest = divmod(number, 100)
    between = _CENTURY.get(language.partition("_")[0])
    if not between:
        return variants(in_words(number, language, "year"), language, "year")
    if not rest:
        return concat(in_words(century, language), between.split("|")[0].split()[0])
    return concat(in_words(century, language), between, forms(rest, language, "cardinal"))


def _decimal(whole: str, fraction: str, before: str, language: str, full_stop: bool) -> Choices:
    from num2words import CONVERTER_CLASSES

    base = language.partition("_")[0]
    own = getattr(CONVERTER_CLASSES[base], "pointword", None)
    points = dict.fromkeys([full_stop and _FULL_STOP.get(base), _POINT.get(base), own])
    point = "|".join(word for word in points if isinstance(word, str) and word != "(.)")
    after = {one_by_one(fraction, language): 1.0}
    usual = ""
    if len(whole + fraction) <= MAX_DIGITS:
        zeros = one_by_one(fraction[: -len(fraction.lstrip("0"))], language)
        after.setdefault(f"{zeros} {in_words(int(fraction), language)}".strip(), 0.9)
        if language in ("hu", "ru"):  # they name the fraction: "five hundredths"
            usual = in_words(float(f"{whole}.{fraction}"), language)
    return union(({usual: 1.0}, 1.0), (concat(before, point, after), 1.0))
