"""How English reads what is not written out: numbers, money, times, units and abbreviations."""

import re
import unicodedata
from itertools import product

from hsmm_fst.text import numerals, spelling
from hsmm_fst.text.number_words import MAX_DIGITS, in_words
from hsmm_fst.text.numerals import RARE, Choices, choices, concat, listed, union
from hsmm_fst.text.tokens import Token


def _table(text: str) -> dict[str, str]:
    return dict(entry.strip().split(" ", 1) for entry in text.split(","))


_TITLES = _table(
    "mr mister, mrs missus|misses, ms ms, dr doctor|drive, st saint|street, prof professor,"
    "mt mount, gen general, gov governor, sen senator, rep representative, rev reverend,"
    "capt captain, col colonel, lt lieutenant, sgt sergeant, hon honorable, vs versus,"
    "e.g for example|e. g., i.e that is|i. e., approx approximately, cf compare|c. f."
)
_ABBREVIATIONS = _TITLES | _table(
    "etc et cetera, jr junior, sr senior, ave avenue, blvd boulevard, rd road, apt apartment,"
    "dept department, inc incorporated|inc, ltd limited, co company|co, corp corporation|corp,"
    "bros brothers, jan january, feb february, mar march, apr april, jun june, jul july,"
    "aug august, sep september, sept september, oct october, nov november, dec december,"
    "mon monday, tue tuesday, tues tuesday, thu thursday, thurs thursday, fri friday"
)
_BEFORE_NUMBERS = _table(
    "no number, nos numbers, p page, pp pages, vol volume, fig figure, ch chapter"
)
# Without their full stop, the other abbreviations are words or names
_UNDOTTED = re.compile(r"mrs?|dr|st|vs|etc|jr|sr|blvd|rd|dept|ltd|sgt|lt|mt|approx|feb")
_UNITS = _table(  # ~ marks where the plural has an s
    "km kilometer~, m meter~, cm centimeter~, mm millimeter~, kg kilogram~, g gram~,"
    "mg milligram~, l liter~, ml milliliter~, mi mile~, yd yard~, ft feet, lb pound~, lbs pound~,"
    "oz ounce~, mph mile~ per hour, km/h kilometer~ per hour, kph kilometer~ per hour,"
    "m/s meter~ per second, h hour~, hr hour~, hrs hour~, min minute~, mins minute~, sec second~,"
    "ms millisecond~, hz hertz, khz kilohertz, mhz megahertz, ghz gigahertz, db decibel~,"
    "kb kilobyte~, mb megabyte~, gb gigabyte~, tb terabyte~, kw kilowatt~, kwh kilowatt hour~,"
    "°c degree~ celsius, °f degree~ fahrenheit, ° degree~, ¢ cent~, € euro~, $ dollar~"
)
_CURRENCIES = {
    "$": ("dollar~", "cent~"), "£": ("pound~", "pence"), "€": ("euro~", "cent~"),
    "¥": ("yen", "sen"), "₹": ("rupee~", "paise"),
}  # fmt: skip
_SCALES = _table("k thousand, m million, b billion, bn billion, tn trillion")
_SIGNS = _table("% percent, & and, @ at, + plus, = equals, # number|hash, § section, × times|by")
_MONTHS = "january february march april may june july august september october november december"
_INITIALISMS = re.compile(r"US|UN|EU|IT|ID|LA|AI|AD|WHO")  # which lexicons know as other words
_NUMBER = rf"(?:{numerals.number_pattern('en')}|(?<![\w.])\.\d+)"
_MERIDIAN = r"[ap]\.?m\b"
_UNIT = "|".join(map(re.escape, sorted(_UNITS, key=len, reverse=True)))
_PIECE = re.compile(
    rf"""(?P<currency>[$£€¥₹])(?P<amount>{_NUMBER})(?P<scale>(?:{"|".join(_SCALES)})\b)?
    |(?P<date>\d{{4}}-\d\d-\d\d|\d\d?/\d\d?/(?:\d\d){{1,2}})(?!\d)
    |(?P<hour>[01]?\d|2[0-4])(?::|\.(?=\d\d{_MERIDIAN}))(?P<minute>[0-5]\d)(?!\d)
    |(?<=\d)(?P<meridian>{_MERIDIAN})
    |(?P<ordinal>\d{{1,3}}(?:,\d{{3}}){{1,4}}|\d{{1,15}})(?:st|nd|rd|th)\b
    |(?P<decade>\d{{1,4}})'?s\b
    |(?P<over>\d\d?)[/⁄](?P<under>[1-9]\d?)(?![\d/])
    |(?P<minus>^[(\[]?-(?=[$£€.]?\d))
    |(?P<number>{_NUMBER})(?:-?(?P<unit>{_UNIT})(?!\w))?
    |(?<=\d)(?P<between>[-–x.])(?=[$£€]?\d)
    |[{"".join(_SIGNS)}]|[^\d$£€¥₹{"".join(_SIGNS)}]+|.""",
    re.VERBOSE | re.IGNORECASE,
)


def parts(token: Token) -> list[Choices]:
    """The readings of a token, part by part; none if it is an ordinary word."""
    text, bare = token.text, spelling.bare(token.text)
    if "℃" in text or "℉" in text:
        text = bare = unicodedata.normalize("NFKC", text)
    if any(map(str.isnumeric, text)) or not _SIGNS.keys().isdisjoint(text):
        text = re.sub(r"[¼-¾⅐-⅞]", lambda c: "~" + unicodedata.normalize("NFKC", c[0]), text)
        text = numerals.ascii_digits(spelling.plain(re.sub(r"(?<!\d)~", "", text)))
        return [part for match in _PIECE.finditer(text) if (part := _piece(match, token))]
    key, count = bare.lower(), spelling.bare(token.before)
    if count[-1:].isdigit():
        if count[0] in _CURRENCIES and key in _SCALES.values():
            return [union((concat(key, _unit(_CURRENCIES[count[0]][0], "")), 1), ({key: 1}, 0.3))]
        if key in _UNITS and (len(key) > 1 or not bare.isupper()):
            return [union((_unit(_UNITS[key], count), 1), ({_spelled(key): 1, bare: 1}, 0.3))]
        if re.fullmatch(_MERIDIAN, key):
            return [{_spelled(key): 1.0, bare: RARE}]
    if key in _BEFORE_NUMBERS and text.endswith(".") and token.after[:1].isdigit():
        return [{_BEFORE_NUMBERS[key]: 1.0, bare: 0.3}]
    if is_abbreviation(text) and key in _ABBREVIATIONS:
        phrases = _ABBREVIATIONS[key].split("|")
        named = key == "st" and re.fullmatch(r"[A-Z][a-z]{2,}|\d+\w\w", token.before)  # Elm St.
        if key in ("dr", "st") and (named or (token.before and not token.after[:1].isupper())):
            phrases.reverse()
        return [union((listed("|".join(phrases)), 1), ({bare: 1}, RARE))]
    if re.fullmatch(r"([^\W\d]\.)+[^\W\d]", bare) or is_abbreviation(text):
        return [{_spelled(bare): 1.0} | ({bare: 0.5} if len(bare) == 1 else {})]
    if bare == "A" and not token.capitals and (text != bare or token.before[-1:].isalpha()):
        return [{"a.": 1.0, "a": 0.5}]  # plan A
    if not token.capitals and re.fullmatch(r"(?=..)X{0,2}(IX|IV|V?I{0,3})", bare):
        value = sum({"I": 1, "V": 5, "X": 10}[c] for c in bare) - 2 * bool(re.search("I[VX]", bare))
        regnal = concat("the", _ordinal(value))
        return [union((_cardinal(value), 1), (regnal, 0.5), ({_spelled(bare): 1}, 0.3))]
    return []


def initialism(word: str, known: bool, capitals: bool) -> tuple[str, float]:
    """A word's letters by name, and their weight beside 1 for saying it as a word.

    `capitals` if the whole sentence is in them, so that they tell nothing.
    """
    found = re.fullmatch(r"([A-Z]{1,6})(?:'?(s))?|([a-zA-Z]{1,5})", spelling.plain(word))
    if not found:
        return "", 0.0
    letters = found[1] or found[3]
    marked = bool(found[1]) and not capitals
    if known:
        weight = 2.0 if _INITIALISMS.fullmatch(letters) else 0.3
        weight *= marked and letters != "I" and len(letters) < 5
    elif not re.search("[aeiouy]", letters.lower()) and not re.search(r"(.)\1\1|^hm", letters):
        weight = 2.0
    else:
        weight = (2.0 if len(letters) < 4 else 0.5) if marked else RARE * (len(letters) < 5)
    return _spelled(letters) + ("'s" if found[2] else ""), weight


def is_abbreviation(text: str) -> bool:
    """Whether the token is a short form, to which a full stop after it belongs."""
    bare = spelling.bare(text)
    if f"{bare}." not in text:
        return bool(_UNDOTTED.fullmatch(bare.lower()))
    initials = re.fullmatch(r"[A-HJ-Z]|([^\W\d]\.)+[^\W\d]", bare)
    word = bare.islower() and bare in ("mar", "apt", "rev", "rep", "col", "hon")
    return bool(initials) or (bare.lower() in _ABBREVIATIONS and not word)


def ends_sentence(text: str, following: str) -> bool:
    """Whether a full stop at the end of the token is more than an abbreviation's."""
    key = spelling.bare(text).lower()
    if not (is_abbreviation(text) or key in _BEFORE_NUMBERS):
        return True
    if key in _BEFORE_NUMBERS:
        return not following[0].isdigit()
    return following[0].isupper() and key not in _TITLES and len(key) > 1 and key != "u.s"


def _spelled(letters: str) -> str:
    """CMUdict lists a letter's name with a full stop, and `Lexicon.find` can do without it."""
    return " ".join(f"{letter}." for letter in letters.lower() if letter.isalpha())


def _unit(name: str, count: str) -> Choices:
    """Both numbers, since a measure before a noun is singular."""
    one, many = name.replace("~", "").replace("feet", "foot"), name.replace("~", "s")
    return choices([(one, 1.0)] if count == "1" else [(many, 1.0), (one, 0.3)])


def _piece(match: re.Match[str], token: Token) -> Choices:
    if match["currency"]:
        return _money(match["currency"], match["amount"], match["scale"], token.after)
    if match["date"]:
        return _date(match["date"])
    if match["hour"]:
        return _time(int(match["hour"]), match["minute"], token.after + match.string[match.end() :])
    if match["meridian"]:
        return {_spelled(match[0]): 1.0}
    if match["ordinal"]:
        ordinal = _ordinal(int(match["ordinal"].replace(",", "")))
        return union((ordinal, 1), (concat("the", ordinal), RARE))
    if match["decade"]:
        plurals = ((re.sub("y$", "ie", p), w) for p, w in _integer(match["decade"]).items())
        return {p + ("es" if p.endswith("x") else "s"): w for p, w in plurals if w > RARE}
    if match["over"]:
        return _fraction(int(match["over"]), int(match["under"]))
    if match["minus"]:
        return listed("minus|negative")
    if match["unit"]:
        unit = match["unit"].lower()
        named = _unit(_UNITS[unit], "1" if "-" in match[0] else match["number"])
        label = len(unit) == 1 and match["unit"].isupper()  # 5G
        others = choices([(_spelled(unit), 2.0 if label else 0.2), (_SCALES.get(unit, ""), 0.3)])
        return concat(_number(match["number"]), union((named, 1), (others, 1)))
    if match["number"]:
        day = _is_month(token.before) and match[0].isdigit() and len(match[0]) < 3
        said = _number(match[0], dialled=bool(re.search(r"\d{3}\)?[-.]\d{4}", match.string)))
        if day:
            return union((concat("|the", _ordinal(int(match[0]))), 1), (said, 0.5))
        return said
    if match["between"]:
        ranged = re.fullmatch(r"\D*[\d.,:]+[-–]\D?[\d.,:]+\D*", match.string)
        dash = "to|" if ranged and not re.search(r"\b\d{3}-\d{4}", match.string) else "|to|dash"
        return listed({"x": "by|times|x.", ".": "point|dot|"}.get(match[0].lower(), dash))
    return listed(_SIGNS.get(match[0], "and")) if match[0] in (*_SIGNS, "~") else {match[0]: 1.0}


def _is_month(text: str) -> bool:
    name = text.lower().removesuffix(".")
    return len(name) > 2 and any(name in (month, month[:3], month[:4]) for month in _MONTHS.split())


def _with_variants(phrase: str) -> Choices:
    """With and without `and`, and with `a` for a first `one`."""
    phrase = phrase.replace("-", " ")
    found = choices([(phrase.replace(" and ", " "), 1.0), (phrase, 0.7)])
    short = {re.sub(r"^one (?=hundred|thousand|\w+llion)", "a ", p): w for p, w in found.items()}
    return union((found, 1), (short, 0.5))


def _cardinal(number: int) -> Choices:
    return _with_variants(in_words(number, "en"))


def _ordinal(number: int) -> Choices:
    return _with_variants(in_words(number, "en", "ordinal"))


def _digits(digits: str) -> Choices:
    """Each digit by name. Among a few zeros, each may be `oh`; among many, all or none."""
    phrase, zeros = numerals.one_by_one(digits, "en"), digits.count("0")
    names = (
        product(("zero", "oh"), repeat=zeros) if zeros < 3 else (["zero"] * zeros, ["oh"] * zeros)
    )
    found = choices((phrase.replace("zero", "{}").format(*said), 1.0) for said in names)
    doubled = {re.sub(r"\b(\w+) \1\b", r"double \1", phrase): 1.0 for phrase in found}
    return union((found, 1), (doubled if len(digits) <= MAX_DIGITS else {}, 0.1))


def _pairs(digits: str) -> Choices:
    """As years are read: nineteen sixty seven, one oh five, forty four hundred."""
    groups = [digits[max(end - 2, 0) : end] for end in range(len(digits), 0, -2)][::-1]
    said = [
        {"hundred": 1.0} if i and group == "00"
        else concat("oh|zero", _cardinal(int(group))) if group[0] == "0" and group[1:]
        else _cardinal(int(group))
        for i, group in enumerate(groups)
    ]  # fmt: skip
    return concat(*said)


def _integer(digits: str, dialled: bool = False) -> Choices:
    size = len(digits)
    if size > MAX_DIGITS:
        return _digits(digits)
    value, code = int(digits), size > 1 and (dialled or digits[0] == "0")
    year = 1100 <= value < 2100 and not 2000 <= value < 2010
    options = [
        (_digits(digits), 1.0 if code else 0.5),
        (_cardinal(value), 0.7 if code or year else 1.0),
    ]
    if 2 < size <= 6 and value % 1000:
        options.append((_pairs(digits), 1.0 if year else 0.5))
    if size == 4 and value % 100 and digits[0] != "0" != digits[1]:
        long = concat(_cardinal(value // 100), "hundred|hundred and", _cardinal(value % 100))
        options.append((long, 0.2))
    if size in (5, 7, 10) and (tail := digits[-4:]):  # a telephone number
        head = dict(list(_digits(digits[:-4]).items())[:2])
        options.append(
            (concat(head, _pairs(tail) if int(tail) % 1000 else _cardinal(int(tail))), 0.2)
        )
    if size < 3 and 0 < value <= 31:  # a day
        options.append((_ordinal(value), RARE))
    return union(*options)


def _number(written: str, dialled: bool = False) -> Choices:
    whole, fraction = numerals.whole_and_fraction(written, "en")
    if written.isdigit():
        return _integer(whole, dialled)
    before = _cardinal(int(whole or 0)) if len(whole) <= MAX_DIGITS else _digits(whole)
    if not fraction:
        return before
    if not whole.strip("0"):
        before = listed("zero||oh|nought" if whole else "|zero")
    after = _digits(fraction)
    if len(fraction) == 2 and fraction[0] != "0":
        after = union((after, 1), (_cardinal(int(fraction)), 0.3))
    return concat(before, "point", after)


def _money(sign: str, amount: str, scale: str | None, following: str) -> Choices:
    major, minor = _CURRENCIES[sign]
    whole, fraction = numerals.whole_and_fraction(amount, "en")
    if spelling.bare(following).lower() in _SCALES.values():  # that token says the currency
        return _number(amount)
    if scale:
        return concat(_number(amount), _SCALES[scale.lower()], _unit(major, "") | {"": 0.3})
    if len(whole) > MAX_DIGITS or len(fraction) not in (0, 2):
        return concat(_number(amount), _unit(major, ""))
    units, cents = int(whole or 0), int(fraction or 0)
    count = union((_cardinal(units), 1), (_pairs(whole) if 2 < len(whole) < 5 else {}, 0.3))
    large = concat(count, _unit(major, str(units)))
    if not cents:
        return union((large, 1), (count, 0.2))
    small = concat(_cardinal(cents), _unit(minor, str(cents)))
    if not units:
        return small
    return union(
        (concat(large, "and|", small), 1),
        (concat(union((large, 1), (count, 1)), _pairs(fraction)), 0.5),
    )


def _time(hour: int, minute: str, following: str) -> Choices:
    hours = union((_cardinal(hour), 1), (_cardinal(hour % 12 or 12), 0.3))
    if minute == "00":
        meridian = re.match(_MERIDIAN, following, re.IGNORECASE)
        return concat(hours, "|o'clock" if meridian else "o'clock||hundred")
    past = int(minute) <= 30
    count = int(minute) if past else 60 - int(minute)
    share = listed({15: "quarter|a quarter", 30: "half"}.get(count, next(iter(_cardinal(count)))))
    relative = concat(share, "past" if past else "to", _cardinal((hour - past) % 12 + 1))
    return union((concat(hours, _pairs(minute)), 1), (relative, 0.1))


def _date(written: str) -> Choices:
    fields = re.split("[-/]", written)
    year, first, second = fields if "-" in written else (fields[2], *fields[:2])
    years = _integer(year) if len(year) == 4 else _pairs(year)
    years = dict(list(years.items())[:2])
    options = [(concat(_cardinal(int(first)), _cardinal(int(second)), years), 0.3)]
    for month, day, weight in ((first, second, 1.0), (second, first, 0.5)):
        if 1 <= int(month) <= 12 and 1 <= int(day) <= 31:
            name, ordinal = _MONTHS.split()[int(month) - 1], _ordinal(int(day))
            options.append((concat(name, "|the", ordinal, years), weight))
            options.append((concat("the|", ordinal, "of", name, years), weight / 2))
    return union(*options)


def _fraction(over: int, under: int) -> Choices:
    names = {2: "half" if over == 1 else "halve", 4: "quarter|fourth"}
    name = listed(names[under]) if under in names else _ordinal(under)
    share = {phrase + "s" * (over != 1): weight for phrase, weight in name.items()}
    count = listed("one|a") if over == 1 else _cardinal(over)
    plain = concat(_cardinal(over), "|over|slash|out of", _cardinal(under))
    return union((concat(count, share), 1 if over < under else RARE), (plain, 0.3))
