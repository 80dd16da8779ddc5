"""How English reads what is not written out: short forms, letters, codes, addresses and numbers."""

import re
import unicodedata
from collections.abc import Callable

from hsmm_fst.text import english_numbers as numbers
from hsmm_fst.text import english_symbols as symbols
from hsmm_fst.text import numerals, spelling
from hsmm_fst.text.english_numbers import CURRENCIES, MERIDIAN, SCALES, spelled
from hsmm_fst.text.numerals import RARE, Choices, choices, concat, listed, table, union
from hsmm_fst.text.tokens import Token

_TITLES = table(
    "mr mister, mrs missus|misses, ms ms, dr doctor|drive, st saint|street, prof professor,"
    "mt mount, gen general, gov governor, sen senator, rep representative, rev reverend,"
    "capt captain, col colonel, lt lieutenant, sgt sergeant, hon honorable, vs versus,"
    "e.g for example|e. g., i.e that is|i. e., approx approximately, cf compare|c. f."
)
_ABBREVIATIONS = _TITLES | table(
    "etc et cetera, jr junior, sr senior, ave avenue, blvd boulevard, rd road, apt apartment,"
    "dept department, inc incorporated|inc, ltd limited, co company|co, corp corporation|corp,"
    "bros brothers, jan january, feb february, mar march, apr april, jun june, jul july,"
    "aug august, sep september, sept september, oct october, nov november, dec december,"
    "mon monday, tue tuesday, tues tuesday, thu thursday, thurs thursday, fri friday"
)
_BEFORE_NUMBERS = table(
    "no number, nos numbers, p page, pp pages, vol volume, fig figure, ch chapter, ext extension"
)
# Without their full stop, the other abbreviations are words or names
_UNDOTTED = re.compile(
    r"mrs?|dr|st|vs|etc|jr|sr|blvd|rd|dept|ltd|sgt|lt|mt|approx|feb|tues?|thu|thurs|fri"
)
# Words of computers and forms that neither a lexicon nor a guess gets right
_JARGON = table(
    "ctrl control, cmd command, esc escape, www w. w. w., json jason, jpg j. peg, jpeg j. peg,"
    "docx doc x., usr user|u. s. r., os o. s., io i. o., n/a n. a.|not applicable, w/ with,"
    "w/o without, and/or and or, c/o care of, qty quantity"
)
# Capitals that lexicons know as other words, and the short words that capitals only stress
_INITIALISMS = re.compile(
    r"WHO|ETA|DOE|(?!A[HMNST]|B[EY]|[DGNST]O|[HMW]E|HI|I[FNS]|MY|O[FHKNR]|UP)[A-Z]{2}"
)
_UNPRONOUNCEABLE = re.compile(
    r"^(?![bcfgp][lr]|[dt][rw]|[cpstw]h|s[cklmnpqtw]|kn|gn|wr|ps|mc)[^aeiouy]{2}|^[aeiou]{2,}$"
)
_COUNTED = re.compile(r"(?i)page|step|slide|part|item|question|track|line")  # page 3/10

_ADDRESS = re.compile(
    r"""\w://|\w@\w+\.\w|\\\w|:\\                 # a URL, an e-mail address or a Windows path
    |^\W*?(?<![.\w])[~.]{0,2}/[^\W\d]|[^\W\d]/[\w.-]+/\w  # another path
    |(\w\w|^\W*[^\W\d])\.(?<![.\d]{2}\.)([a-z]{2}|[a-z]\d)|\w\w\.[a-z]\b(?!\.\w)  # a file or host
    |\w\w\.[A-Z]{3}\b|^[("'*]?\.[A-Za-z]{2}""",
    re.VERBOSE,
)
_CAMEL_CASE = re.compile(r"(?<!\bM)(?<!\bMa)[a-z][A-Z]|[A-Z]{2}[a-z]{2}|(?<=\b[Mm]a)c[A-Z]{2}")
_HUMP = re.compile(r"[A-Z]{2,}s(?![a-z])|[A-Z]+(?![a-z])|[A-Z]?[a-z']+")
_COMPOUND = re.compile(r"\w[/_]\w|\bA-|-A\b|\([a-z]{1,2}\)|^[-–/*_]$|^[Α-ω]\W*$")
_NEVER_ONE_WORD = re.compile(r"[a-z][A-Z]{2}|^[(*]?[./][A-Za-z]{2}")  # iOS, .NET, /home
_BARE_UNIT = re.compile("[kMG](Hz|bps)|kWh|km/h|ft")  # which need no number before them
_NUMBER = rf"(?:{numerals.number_pattern('en')}|(?<![\w.])\.\d+)"
_LETTER = r"[^\W\d_²³]"
_PIECE = re.compile(
    rf"""(?P<currency>[$£€¥₹])(?P<amount>{_NUMBER})(?P<scale>(?:{"|".join(SCALES)})\b)?
        (?:/(?P<per>[a-z]+))?
    |(?<![\d.])(?P<date>\d{{4}}[-/.]\d\d?[-/.]\d\d?|\d\d?[-.]\d\d?[-.](?:19|20)\d\d
        |\d\d?/\d\d?/(?:\d\d){{1,2}})(?![.-]?\d)(?P<at>T(?=\d))?
    |(?P<dotted>\d{{1,9}}(?:\.\d{{1,9}}){{2,5}})(?!\d)
    |(?P<hour>[01]?\d|2[0-4])(?::|\.(?=\d\d{MERIDIAN}))(?P<minute>[0-5]\d)
        (?::(?P<second>[0-5]\d))?(?!\d)
    |(?<=\d)(?P<meridian>{MERIDIAN})
    |(?P<ordinal>\d{{1,3}}(?:,\d{{3}}){{1,4}}|\d{{1,15}})(?:st|nd|rd|th)\b
    |(?P<feet>\d)'(?P<inches>1?\d)(?!\d)(?:["”″]|'')?
    |(?P<decade>\d{{1,4}})'?s\b
    |(?P<over>\d\d?)[/⁄](?P<under>[1-9]\d?)(?![\d/])
    |(?P<minus>^[(\[]?-(?=[$£€.]?\d))
    |(?P<number>{_NUMBER})
    |(?<=\d)(?P<between>[-–x.:])(?=[$£€]?\d)
    |(?P<word>{_LETTER}(?:{_LETTER}|[\u0300-\u036f]|'(?={_LETTER}))*)(?:\((?P<ending>e?s)\))?
    |(?P<rule>(?P<stroke>[^\w\s/\\])(?P=stroke){{2,}})
    |(?P<sign>[<>=!]=|[-=]>|<-|[\U0001f1e6-\U0001f1ff]{{2}}|.)""",
    re.VERBOSE | re.IGNORECASE,
)
_MEASURE = re.compile(rf"-?((?:°|{_LETTER})+[²³]?(?:/{_LETTER}+[²³]?)?|[¢€$£])(?![\w$£€])")

Known = Callable[[str], object]  # whether the lexicon has a word


def parts(token: Token, known: Known) -> list[Choices]:
    """The readings of a token, part by part; none if it is an ordinary word."""
    text = token.text
    if said := _short_form(token, known):
        return [said]
    signs = any(c.isnumeric() or not (c.isalpha() or spelling.is_punctuation(c)) for c in text)
    address = bool(_ADDRESS.search(text))
    ranged = symbols.is_range(*re.split("[-–]|$", text + "-")[:2])
    compound = address or _CAMEL_CASE.search(text) or _COMPOUND.search(text)
    if not (signs or ranged or _NEVER_ONE_WORD.search(text) or (compound and not known(text))):
        return []
    text = re.sub(r"[¼-¾⅐-⅞]", lambda c: "&" + unicodedata.normalize("NFKC", c[0]), text)
    text = numerals.ascii_digits(spelling.plain(re.sub(r"(?<!\d)&(?=\d+⁄)", "", text)))
    found: list[Choices] = []
    at = 0
    while match := _PIECE.match(text, at):
        at = match.end()
        if match["word"]:
            found += _word(match, token, known, address)
        elif match["number"] and not address and (measure := _measure(match)):
            found.append(measure[0])
            at = measure[1]
        elif match["sign"]:
            left, right = text[: match.start()], text[at:]
            if not (left.endswith(match[0]) and spelling.is_picture(match[0][0])):
                found.append(symbols.read(match[0], left, right, token, address))
        elif not match["rule"] or spelling.is_picture(match[0][0]):
            found.append(_numeric(match, token, address))
    return [part for part in found if part] or [{"": 1.0}]


def _short_form(token: Token, known: Known) -> Choices:
    """The readings of a token that is one abbreviation, unit, letter or Roman numeral."""
    text, bare = token.text, spelling.bare(spelling.plain(token.text))
    key, count = bare.lower(), spelling.bare(token.before)
    if count[-1:].isdigit() and count == token.before.lstrip("([-\"'“"):
        if count[0] in CURRENCIES and key in SCALES.values():
            money = concat(key, numbers.unit_name(CURRENCIES[count[0]][0], ""))
            return union((money, 1), ({key: 1}, 0.3))
        label = len(bare) == 1 and bare in "GHMS"  # size 10 M
        if not label and (measure := numbers.unit(bare, count)):
            return union((measure, 1), (choices([(spelled(key), 1), (bare, 1)]), 0.3))
        if re.fullmatch(MERIDIAN, key):
            return {spelled(key): 1.0, bare: RARE}
    if _BARE_UNIT.fullmatch(bare):
        return numbers.unit(bare, "")
    if token.aloud and re.fullmatch("[A-F][-−][.,]?", text):  # a grade
        return {f"{spelled(text)} minus": 1.0}
    if jargon := _JARGON.get(text.lower()) or (_JARGON.get(key) if key != "os" else None):
        return listed(jargon)
    if key in _BEFORE_NUMBERS and text.endswith(".") and token.after[:1].isdigit():
        return {_BEFORE_NUMBERS[key]: 1.0, bare: 0.3}
    if (name := _in_date(bare, token.before, token.after)) and name != key:
        return {name: 1.0, bare: RARE}
    if said := numbers.roman(token, bool(known(text))):
        return said
    if is_abbreviation(text) and key in _ABBREVIATIONS:
        phrases = _ABBREVIATIONS[key].split("|")
        named = key == "st" and re.fullmatch(r"[A-Z][a-z]{2,}|\d+\w\w", token.before)  # Elm St.
        if key in ("dr", "st") and (named or (token.before and not token.after[:1].isupper())):
            phrases.reverse()
        return union((listed("|".join(phrases)), 1), ({bare: 1}, RARE))
    if re.fullmatch(r"([^\W\d]\.)+[^\W\d]|([a-zA-Z]-){2,}[a-zA-Z]", bare) or is_abbreviation(text):
        return {spelled(bare): 1.0} | ({bare: 0.5} if len(bare) == 1 else {})
    return {"a.": 1.0, "a": 0.5} if key == "a" and _is_letter_a(token) else {}


def _in_date(word: str, before: str, after: str) -> str:
    """The month or weekday that a word stands for, if its neighbours make that plain."""
    if not word[:1].isupper():
        return ""
    beside = any(numbers.weekday(other) or other in ("-", "–") for other in (before, after))
    if day := numbers.weekday(word):
        opens_date = after[:1].isdigit() or numbers.month(after)
        return day if beside or opens_date or day == "monday" else ""
    dated = (
        before.rstrip("-/").isdigit() or re.fullmatch(r"\d\d?\w\w", before) or after[:1].isdigit()
    )
    return numbers.month(word) if dated or numbers.month(before) or numbers.month(after) else ""


def _is_letter_a(token: Token) -> bool:
    """As in "plan A" and "a, b and c", and not the article."""
    capital, before, after = "A" in token.text, token.before, token.after
    if not (capital or token.aloud):  # in a transcript the audio chooses among its pronunciations
        return False
    if spelling.closing_marks(token.text) or after in ("and", "or", "to", "is", "=", "+"):
        return True
    if not after:
        return token.aloud or bool(before)
    title = before[:1].isupper() and after[:1].isupper()  # Buy A Car
    return capital and not token.capitals and before[-1:].isalnum() and not title


def _word(match: re.Match[str], token: Token, known: Known, address: bool) -> list[Choices]:
    """A run of letters among digits and signs. Capitals inside it divide it."""
    word, left, right = match["word"], match.string[: match.start()], match.string[match.end() :]
    if match["ending"]:  # file(s)
        return [{word + match["ending"]: 1.0, word: 0.5}]
    beside = re.split("[-–/]", left.rstrip("-–/"))[-1], re.split("[-–/]", right.lstrip("-–/"))[0]
    if not address and (name := _in_date(word, *beside)):
        return [{name: 1.0}]
    if re.fullmatch("[Α-ω]", word):
        return [{unicodedata.name(word, word).split()[-1].lower(): 1.0}]
    if word in ("v", "V") and not left and re.match(r"\d+\.\d", right):
        return [listed("version|v.")]
    code = left[-1:].isdigit() or re.match(r"-?\d", right) or (address and left.endswith("."))
    joined = word.isascii() and _CAMEL_CASE.search(word)
    pieces = [word]
    if joined and (not known(word) or re.search("[a-z][A-Z]{2}", word)):
        pieces = _HUMP.findall(word)
    found = []
    for piece in pieces:
        unknown = len(piece) == 3 and not known(piece)
        short = unknown or (len(piece) < 3 and not right.startswith("-"))
        if piece.lower() in _JARGON:
            found.append(listed(_JARGON[piece.lower()]))
        elif (len(piece) == 1 and not re.fullmatch(r"\w{2,}-", left[-3:])) or piece == "A":
            found.append({spelled(piece): 1.0})
        elif code and short and not joined:
            found.append({spelled(piece): 1.0, piece: 0.3})
        else:
            found.append({piece: 1.0})
    return found


def _measure(match: re.Match[str]) -> tuple[Choices, int] | None:
    """The readings of a number with the unit that follows it, and where that ends."""
    found = _MEASURE.match(match.string, match.end())
    if not found or match.string[: match.start()][-1:].isalpha():
        return None
    symbol = found[1]
    named = numbers.unit(symbol, "1" if "-" in found[0] else match["number"])
    if not named and symbol not in SCALES:
        return None
    label = symbol in ("G", "H", "L", "M", "S", "b")  # 5G
    letters = spelled(symbol), 2.0 if label else 0.2
    others = choices([letters, (SCALES.get(symbol.lower(), ""), 0.3)])
    return concat(numbers.decimal(match["number"]), union((named, 1), (others, 1))), found.end()


def _numeric(match: re.Match[str], token: Token, address: bool) -> Choices:
    """The readings of a piece of `_PIECE` that is neither a word nor a sign."""
    left, right = match.string[: match.start()], match.string[match.end() :]
    dialled = token.within == "telephone"
    if match["rule"]:
        return symbols.read(match["stroke"], left, right, token, False)
    if match["currency"]:
        said = numbers.money(match["currency"], match["amount"], match["scale"], token.after)
        per = match["per"]
        return concat(said, "per|a", numbers.unit(per, "1") or per) if per else said
    if match["date"]:
        return concat(numbers.date(match["date"]), "at" if match["at"] else "")
    if match["dotted"]:
        groups = [numbers.decimal(group, dialled) for group in match[0].split(".")]
        points = ("",) if dialled else ("dot", "point") if groups[3:] else ("point", "dot")
        return listed(
            "|".join(f" {point} ".join(next(iter(g)) for g in groups) for point in points)
        )
    if match["hour"]:
        return _time(match, right or token.after)
    if match["meridian"]:
        return {spelled(match[0]): 1.0}
    if match["ordinal"]:
        nth = numbers.ordinal(int(match["ordinal"].replace(",", "")))
        if not right and numbers.month(token.after):
            return concat("|the" if token.before.lower() == "the" else "the|", nth, "of|")
        return union((nth, 1), (concat("the", nth), RARE))
    if match["feet"]:
        feet, inches = (numbers.cardinal(int(match[name])) for name in ("feet", "inches"))
        return concat(feet, "foot|feet", inches, "|inches")
    if match["decade"]:
        return numbers.decade(match["decade"])
    if match["over"]:
        over, under = int(match["over"]), int(match["under"])
        said = numbers.vulgar_fraction(over, under)
        word = "of" if _COUNTED.fullmatch(token.before) else "over" * (over > under)
        plain = concat(numbers.cardinal(over), word, numbers.cardinal(under))
        return union((plain, 2 * (word == "of" or token.within == "equation") or RARE), (said, 1))
    if match["minus"]:
        return listed("minus|negative")
    if match["between"]:
        return _between(match[0].lower(), match.string, token, address)
    return _number(match[0], left, right, token)


def _number(written: str, left: str, right: str, token: Token) -> Choices:
    said = numbers.decimal(written, token.within == "telephone")
    screen = re.search(r"\d{3}(x\d{3}|p\b)", left + written + right)
    if screen and re.fullmatch(r"\d{3,4}", written):
        return union((numbers.in_pairs(written), 2), (said, 1))
    if (
        right[:1] in ('"', "″")
        and not left
        and token.after[:1].islower()
        and '"' not in token.before
    ):
        return concat(said, "inch|inches|" if token.aloud else "|inch|inches")
    if not (written.isdigit() and len(written) < 3 and 0 < int(written) <= 31):
        return said
    nth = numbers.ordinal(int(written))
    following = right.lstrip("-/").split("-")[0].split("/")[0] if right else token.after
    if numbers.month(left.strip("0123456789-–") or token.before):
        return union((concat("|the", nth), 1), (said, 0.5))
    if following[:1].isupper() and numbers.month(following):
        return union((concat("the|", nth, "of|"), 1), (said, 0.5))
    return said


def _time(match: re.Match[str], following: str) -> Choices:
    hour, minute = int(match["hour"]), match["minute"]
    said = numbers.clock_time(hour, minute, following)
    if not match["second"]:
        return said
    second = int(match["second"])
    clock = concat(said, "and|", numbers.duration(0, 0, second)) if second else said
    of_day = (hour and len(match["hour"]) > 1) or re.match(MERIDIAN, following, re.IGNORECASE)
    return union((clock, 1), (numbers.duration(hour, int(minute), second), 0.3 if of_day else 2))


def _between(sign: str, text: str, token: Token, address: bool) -> Choices:
    """A sign between two numbers."""
    if sign in "x.:":
        colon = "colon|" if address or text.count(".") == 3 else "to|"
        return listed({"x": "by|times|x.", ".": "point|dot|", ":": colon}[sign])
    if token.within == "equation":
        return listed("minus|to")
    ranged = len(re.findall(r"\d[-–]\D?\d", text)) == 1 and not re.match(r"\W*[^\W\d]+\d", text)
    return listed("to|" if ranged and not (token.within or address) else "|to|dash")


def initialism(word: str, known: bool, capitals: bool) -> tuple[str, float]:
    """A word's letters by name, and their weight beside 1 for saying it as a word.

    `capitals` if the whole sentence is in them, so that they tell nothing.
    """
    found = re.fullmatch(r"([A-Z]{1,6})(?:'?(s))?|([a-zA-Z]{1,5})", spelling.plain(word))
    if not found:
        return "", 0.0
    letters = found[1] or found[3]
    marked, lower = bool(found[1]) and not capitals, letters.lower()
    if known:
        weight = 2.0 if _INITIALISMS.fullmatch(letters) else 0.3
        weight *= marked and letters != "I" and len(letters) < 5
    elif (
        found[1] and _UNPRONOUNCEABLE.search(lower) and not re.search(r"(.)\1\1|^hmm", lower)
    ) or (not re.search("[aeiouy]", lower) and not re.search(r"(.)\1\1|^hm", letters)):
        weight = 2.0
    else:
        weight = (2.0 if len(letters) < 4 else 0.5) if marked else RARE * (len(letters) < 5)
    return spelled(letters) + ("'s" if found[2] else ""), weight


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
