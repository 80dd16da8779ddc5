"""How English reads numbers, money, measures, times, dates and Roman numerals."""

import re
import unicodedata
from itertools import pairwise, product

from hsmm_fst.text import numerals, spelling
from hsmm_fst.text.number_words import MAX_DIGITS, in_words
from hsmm_fst.text.numerals import RARE, Choices, choices, concat, listed, table, union
from hsmm_fst.text.tokens import ROMAN, Token

MONTHS = (
    "january", "february", "march", "april", "may", "june", "july", "august", "september",
    "october", "november", "december",
)  # fmt: skip
_DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_UNITS = table(  # ~ marks where the plural has an s
    "km kilometer~, m meter~, cm centimeter~, mm millimeter~, µm micrometer~, μm micrometer~,"
    "nm nanometer~, mi mile~, yd yard~, ft feet, sq square, ha hectare~, px pixel~, pt point~,"
    "kg kilogram~, g gram~, mg milligram~, µg microgram~, μg microgram~, mcg microgram~,"
    "lb pound~, lbs pound~, oz ounce~, l liter~, dl deciliter~, cl centiliter~, ml milliliter~,"
    "gal gallon~, qt quart~, tbsp tablespoon~, tsp teaspoon~, cal calorie~, kcal kilocalorie~,"
    "yr year~, yrs year~, mo month~, wk week~, day day~, h hour~, hr hour~, hrs hour~,"
    "min minute~, mins minute~, s second~, sec second~, secs second~, ms millisecond~,"
    "µs microsecond~, μs microsecond~, ns nanosecond~, mph mile~ per hour, kph kilometer~ per hour,"
    "mpg mile~ per gallon, rpm revolution~ per minute, bpm beat~ per minute, fps frame~ per second,"
    "hz hertz, khz kilohertz, mhz megahertz, ghz gigahertz, db decibel~, kb kilobyte~,"
    "mb megabyte~, gb gigabyte~, tb terabyte~, kib kibibyte~, mib mebibyte~, gib gibibyte~,"
    "kbit kilobit~, mbit megabit~, gbit gigabit~, kbps kilobit~ per second,"
    "mbps megabit~ per second, gbps gigabit~ per second, V volt~, kv kilovolt~, W watt~,"
    "kw kilowatt~, MW megawatt~, GW gigawatt~, kwh kilowatt hour~, mA milliamp~,"
    "mah milliamp hour~, Ω ohm~, kj kilojoule~, kpa kilopascal~, hpa hectopascal~, hp horsepower,"
    "°c degree~ celsius, °f degree~ fahrenheit, ° degree~, ¢ cent~, € euro~, $ dollar~, £ pound~"
)
_POWERS = {"²": "square ", "³": "cubic "}
CURRENCIES = {
    "$": ("dollar~", "cent~"), "£": ("pound~", "pence"), "€": ("euro~", "cent~"),
    "¥": ("yen", "sen"), "₹": ("rupee~", "paise"),
}  # fmt: skip
SCALES = table("k thousand, m million, b billion, bn billion, tn trillion")
MERIDIAN = r"[ap]\.?m\b"
# Words after which a Roman numeral is a cardinal, and names after which it is an ordinal
_NUMBERED = re.compile(
    "(?i)act|annex|appendix|article|book|bowl|canto|chapter|class|episode|figure|grade|level|mark"
    "|page|part|phase|psalm|scene|section|stage|step|table|tier|title|type|vol|volume|war"
)
_MONARCH = re.compile(
    "(?i)albert|alexander|alfonso|benedict|carlos|catherine|charles|christian|clement|constantine"
    "|darius|edward|elizabeth|felipe|ferdinand|francis|frederick|george|gregory|gustav|harald"
    "|henry|innocent|isabella|ivan|james|john|joseph|leo|leopold|louis|ludwig|mary|napoleon"
    "|nicholas|otto|paul|peter|philip|pius|ptolemy|rame?ses|richard|robert|urban|wilhelm|william"
)
# What shows that I is the pronoun after "Part", and that it is the numeral after a name
_AFTER_PRONOUN = re.compile(r"am|have|do|don't|can|can't|will|would|think|know|love|need|want")
_AFTER_NUMERAL = re.compile(r"(?i)|of|and|in|is|has|to|died|reigned|ruled|succeeded|\W+")
_ROMAN_DIGITS = dict(zip("IVXLCDM", (1, 5, 10, 50, 100, 500, 1000), strict=True))


def month(text: str) -> str:
    """The month that the text names, in full or by its first letters; else ""."""
    return _completed(text, MONTHS)


def weekday(text: str) -> str:
    return _completed(text, _DAYS)


def in_date(word: str, before: str, after: str) -> str:
    """The month or weekday that a word stands for, if its neighbours make that plain."""
    if not word[:1].isupper():
        return ""
    beside = any(weekday(other) or other in ("-", "–") for other in (before, after))
    if day := weekday(word):
        opens_date = after[:1].isdigit() or (month(after) and after.istitle())
        noun = before.lower() == "the"  # the Sun
        return day if (beside or opens_date or day == "monday") and not noun else ""
    dated = re.fullmatch(r"\d\d?(st|nd|rd|th)?", before) or after[:1].isdigit()
    return month(word) if dated or month(before) or month(after) else ""


def _completed(text: str, names: tuple[str, ...]) -> str:
    start = spelling.bare(text).lower()
    short = len(start) == 3 or start in ("sept", "tues", "weds", "thur", "thurs")
    return next((name for name in names if name == start or (short and name[:3] == start[:3])), "")


def unit(text: str, count: str) -> Choices:
    """A measure such as `km`, `m²` or `MB/s` after the number `count`; none if it is not one."""
    measure, slash, per = text.partition("/")
    symbol = measure.rstrip("²³")
    name = _UNITS.get(symbol) or _UNITS.get(symbol.lower())
    if not name:
        return {}
    if re.fullmatch("[KMG]b", symbol):
        name = name.replace("byte", "bit")
    said = unit_name(_POWERS.get(measure[-1], "") + name, count)
    return concat(said, "per|a", unit(per, "1") or per.lower()) if slash else said


def unit_name(name: str, count: str) -> Choices:
    """Both numbers, since a measure before a noun is singular."""
    one, many = name.replace("~", "").replace("feet", "foot"), name.replace("~", "s")
    return choices([(one, 1.0)] if count == "1" else [(many, 1.0), (one, 0.3)])


def roman_value(numeral: str) -> int:
    """0 if it is not a Roman numeral."""
    numeral = unicodedata.normalize("NFKC", numeral).upper()
    if not ROMAN.fullmatch(numeral):
        return 0
    values = [_ROMAN_DIGITS[letter] for letter in numeral]
    return sum(-value if value < after else value for value, after in pairwise([*values, 0]))


def roman(token: Token, known: bool) -> Choices:
    """Chapter four, or Henry the eighth; none if nothing speaks for a numeral."""
    word = spelling.bare(spelling.plain(token.text))
    numeral, before = word.removesuffix("'s"), re.sub(r"(?i)(?<=^vol)\.", "", token.before)
    certain = re.fullmatch("[Ⅰ-ⅿ]+|i{2,3}|iv|vi{2,3}|ix|xi{2,3}", numeral)  # as lists are numbered
    if not (certain or numeral.isupper()) or not (value := roman_value(numeral)):
        return {}
    initial = re.fullmatch(r"\w\.", token.text) and token.after[:1].isupper()  # James V. Smith
    regnal = bool(_MONARCH.fullmatch(before)) and value < 24 and not initial
    numbered = bool(_NUMBERED.fullmatch(before)) and (len(numeral) > 1 or value <= 10)
    if numeral == "I":
        closed = token.text != "I" or _AFTER_NUMERAL.fullmatch(token.after)
        titled = before.istitle() and not _AFTER_PRONOUN.fullmatch(token.after)
        named = closed and before[:1].isupper()
        if not ((regnal and named) or (numbered and (named or titled or not token.after))):
            return {}
    plain = (len(numeral) > 1 and value < 30 and not token.capitals) or (
        len(numeral) > 3 and not known
    )
    if not (certain or regnal or numbered or plain):
        return {}
    nth = concat("the", ordinal(value))
    letters = 2 if before.lower() in ("a", "an", "the") and not numbered else 0.3  # an IV
    count = _integer(str(value)) if value > 1000 else cardinal(value)
    said = union((count, 1), (nth, 2 if regnal else 0.5), ({spelled(numeral): 1}, letters))
    return {phrase + "'s" * word.endswith("'s"): weight for phrase, weight in said.items()}


def spelled(letters: str) -> str:
    """CMUdict lists a letter's name with a full stop, and `Lexicon.find` can do without it."""
    return " ".join(f"{letter}." for letter in letters.lower() if letter.isalpha())


def decade(digits: str) -> Choices:
    plurals = ((re.sub("y$", "ie", phrase), w) for phrase, w in _integer(digits).items())
    return {p + ("es" if p.endswith("x") else "s"): w for p, w in plurals if w > RARE}


def duration(hours: int, minutes: int, seconds: int) -> Choices:
    counts = (hours, "hour~"), (minutes, "minute~"), (seconds, "second~")
    said = [concat(cardinal(n), _best(unit_name(name, str(n)))) for n, name in counts if n]
    return concat(*said[:-1], "and|" if said[1:] else "", said[-1] if said else "zero")


def _best(said: Choices) -> str:
    return next(iter(said))


def _with_variants(phrase: str) -> Choices:
    """With and without `and`, and with `a` for a first `one`."""
    phrase = phrase.replace("-", " ")
    found = choices([(phrase.replace(" and ", " "), 1.0), (phrase, 0.7)])
    short = {re.sub(r"^one (?=hundred|thousand|\w+llion)", "a ", p): w for p, w in found.items()}
    return union((found, 1), (short, 0.5))


def cardinal(number: int) -> Choices:
    return _with_variants(in_words(number, "en"))


def ordinal(number: int) -> Choices:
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


def in_pairs(digits: str) -> Choices:
    """As years are read: nineteen sixty seven, one oh five, forty four hundred."""
    groups = [digits[max(end - 2, 0) : end] for end in range(len(digits), 0, -2)][::-1]
    said = [
        {"hundred": 1.0} if i and group == "00"
        else concat("oh|zero", cardinal(int(group))) if group[0] == "0" and group[1:]
        else cardinal(int(group))
        for i, group in enumerate(groups)
    ]  # fmt: skip
    return concat(*said)


def _integer(digits: str, dialled: bool = False) -> Choices:
    size = len(digits)
    if size > MAX_DIGITS:
        return _digits(digits)
    value, code = int(digits), size > 1 and (dialled or digits[0] == "0")
    code = code or (size > 8 and value % 1000 > 0)  # an amount would have had commas
    year = 1100 <= value < 2100 and not 2000 <= value < 2010
    options = [
        (_digits(digits), 1.0 if code else 0.5),
        (cardinal(value), 1.1 if dialled and digits == "800" else 0.7 if code or year else 1.0),
    ]
    if 2 < size <= 6 and value % 1000:
        options.append((in_pairs(digits), 1.0 if year and not code else 0.5))
    if size == 4 and value % 100 and digits[0] != "0" != digits[1]:
        long = concat(cardinal(value // 100), "hundred|hundred and", cardinal(value % 100))
        options.append((long, 0.2))
    if size in (5, 7, 10) and (tail := digits[-4:]):  # a telephone number
        head = dict(list(_digits(digits[:-4]).items())[:2])
        options.append(
            (concat(head, in_pairs(tail) if int(tail) % 1000 else cardinal(int(tail))), 0.2)
        )
    if size < 3 and 0 < value <= 31:  # a day
        options.append((ordinal(value), RARE))
    return union(*options)


def decimal(written: str, dialled: bool = False) -> Choices:
    whole, fraction = numerals.whole_and_fraction(written, "en")
    if written.isdigit():
        return _integer(whole, dialled)
    before = cardinal(int(whole or 0)) if len(whole) <= MAX_DIGITS else _digits(whole)
    if not fraction:
        return before
    if not whole.strip("0"):
        before = listed("zero||oh|nought" if whole else "|zero")
    after = _digits(fraction)
    if len(fraction) == 2 and fraction[0] != "0":
        after = union((after, 1), (cardinal(int(fraction)), 0.3))
    return concat(before, "point", after)


def money(sign: str, amount: str, scale: str | None, following: str) -> Choices:
    major, minor = CURRENCIES[sign]
    whole, fraction = numerals.whole_and_fraction(amount, "en")
    if spelling.bare(following).lower() in SCALES.values():  # that token says the currency
        return decimal(amount)
    if scale:
        return concat(decimal(amount), SCALES[scale.lower()], unit_name(major, "") | {"": 0.3})
    if len(whole) > MAX_DIGITS or len(fraction) not in (0, 2):
        return concat(decimal(amount), unit_name(major, ""))
    units, cents = int(whole or 0), int(fraction or 0)
    count = union((cardinal(units), 1), (in_pairs(whole) if 2 < len(whole) < 5 else {}, 0.3))
    large = concat(count, unit_name(major, str(units)))
    if not cents:
        return union((large, 1), (count, 0.2))
    small = concat(cardinal(cents), unit_name(minor, str(cents)))
    if not units:
        return small
    return union(
        (concat(large, "and|", small), 1),
        (concat(union((large, 1), (count, 1)), in_pairs(fraction)), 0.5),
    )


def clock_time(hour: int, minute: str, following: str) -> Choices:
    hours = union((cardinal(hour), 1), (cardinal(hour % 12 or 12), 0.3))
    if (hour, minute) == (0, "00"):
        return listed("midnight|zero|twelve|twelve o'clock|zero hundred")
    if minute == "00":
        meridian = re.match(MERIDIAN, following, re.IGNORECASE)
        return concat(hours, "|o'clock" if meridian else "o'clock||hundred")
    past = int(minute) <= 30
    count = int(minute) if past else 60 - int(minute)
    share = listed({15: "quarter|a quarter", 30: "half"}.get(count, _best(cardinal(count))))
    relative = concat(share, "past" if past else "to", cardinal((hour - past) % 12 + 1))
    return union((concat(hours, in_pairs(minute)), 1), (relative, 0.1))


def date(written: str) -> Choices:
    """With the year first or last. The month comes before the day, unless full stops part them."""
    fields = re.split("[-/.]", written)
    year, first, second = fields if len(fields[0]) == 4 else (fields[2], *fields[:2])
    if "." in written and len(fields[0]) < 4:
        first, second = second, first
    years = _integer(year) if len(year) == 4 else in_pairs(year)
    years = dict(list(years.items())[:2])
    options = [(concat(cardinal(int(first)), cardinal(int(second)), years), 0.3)]
    for number, day, weight in ((first, second, 1.0), (second, first, 0.5)):
        if 1 <= int(number) <= 12 and 1 <= int(day) <= 31:
            name, nth = MONTHS[int(number) - 1], ordinal(int(day))
            options.append((concat(name, "|the", nth, years), weight))
            options.append((concat("the|", nth, "of", name, years), weight / 2))
    return union(*options)


def vulgar_fraction(over: int, under: int) -> Choices:
    names = {2: "half" if over == 1 else "halve", 4: "quarter|fourth"}
    name = listed(names[under]) if under in names else ordinal(under)
    share = {phrase + "s" * (over != 1): weight for phrase, weight in name.items()}
    count = listed("one|a") if over == 1 else cardinal(over)
    plain = concat(cardinal(over), "|over|slash|out of", cardinal(under))
    usual = over < under and (under <= 10 or under in (16, 32, 64))
    return union((concat(count, share), 1 if usual else RARE), (plain, 0.3))
