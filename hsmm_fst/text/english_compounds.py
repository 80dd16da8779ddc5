"""How English reads a token piece by piece: numerals, codes, identifiers and addresses."""

import re
import unicodedata
from collections.abc import Callable

from hsmm_fst.text import english_numbers as numbers
from hsmm_fst.text import english_symbols as symbols
from hsmm_fst.text import numerals, spelling
from hsmm_fst.text.english_numbers import MERIDIAN, SCALES, spelled
from hsmm_fst.text.number_words import in_words
from hsmm_fst.text.numerals import RARE, Choices, choices, concat, listed, table, union
from hsmm_fst.text.tokens import Token

# Words of computers and forms that neither a lexicon nor a guess gets right
JARGON = table(
    "ctrl control, cmd command, esc escape, www w. w. w., json jason, jpg j. peg, jpeg j. peg,"
    "docx doc x., usr user|u. s. r., os o. s., io i. o., n/a n. a.|not applicable, w/ with,"
    "w/o without, and/or and or, c/o care of, qty quantity"
)
_PERIODS = table("m min, d day, w wk, y yr")  # in 2h 30m, or in 3d ago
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
_COMPOUND = re.compile(r"\w[/_]\w|^(Ctrl|Cmd)-|\bA-|-A\b|\(e?s\)|^[-–/*_]$|^[Α-ω]\W*$")
_NEVER_ONE_WORD = re.compile(r"[a-z][A-Z]{2}|^[(*]?[./][A-Za-z]{2}")  # iOS, .NET, /home
_NUMBER = rf"(?:{numerals.number_pattern('en')}|(?<![\w.])\.\d+)"
_LETTER = r"[^\W\d_¹²³⁰⁴-⁹]"
_SUBSCRIPTS = str.maketrans("₀₁₂₃₄₅₆₇₈₉", "0123456789")
_PIECE = re.compile(
    rf"""(?P<currency>[$£€¥₹])(?P<amount>{_NUMBER})(?P<scale>(?:{"|".join(SCALES)})\b)?
        (?:/(?P<per>[a-z]+))?
    |\b(?P<hexadecimal>0x[0-9a-f]{{1,16}})\b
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
    """The readings of each number, word and sign in a token; none if it is an ordinary word."""
    text = token.text
    signs = any(c.isnumeric() or spelling.is_sign(c) for c in text)
    address = bool(_ADDRESS.search(text))
    ranged = symbols.is_range(*re.split("[-–]|$", text + "-")[:2])
    compound = address or _CAMEL_CASE.search(text) or _COMPOUND.search(text)
    if not (signs or ranged or _NEVER_ONE_WORD.search(text) or (compound and not known(text))):
        return []
    text = text.translate(_SUBSCRIPTS)
    text = re.sub(r"[¼-¾⅐-⅞]", lambda c: "&" + unicodedata.normalize("NFKC", c[0]), text)
    text = numerals.ascii_digits(spelling.plain(re.sub(r"(?<!\d)&(?=\d+⁄)", "", text)))
    found: list[Choices] = []
    at = 0
    while match := _PIECE.match(text, at):
        at = match.end()
        if match["word"]:
            found += _word(match, token, known, address)
        elif match["number"] and not address and (measure := _measure(match, token)):
            found.append(measure[0])
            at = measure[1]
        elif match["sign"]:
            left, right = text[: match.start()], text[at:]
            if not (left.endswith(match[0]) and spelling.is_picture(match[0][0])):
                found.append(symbols.read(match[0], left, right, token, address))
        elif not match["rule"] or spelling.is_picture(match[0][0]):
            found.append(_numeric(match, token, address))
    return [part for part in found if part] or [{"": 1.0}]


def _word(match: re.Match[str], token: Token, known: Known, address: bool) -> list[Choices]:
    """A run of letters among digits and signs. Capitals inside it divide it."""
    word, left, right = match["word"], match.string[: match.start()], match.string[match.end() :]
    if match["ending"]:  # file(s)
        return [{word + match["ending"]: 1.0, word: 0.5}]
    beside = re.split("[-–/]", left.rstrip("-–/"))[-1], re.split("[-–/]", right.lstrip("-–/"))[0]
    if not address and (name := numbers.in_date(word, *beside)):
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
        unknown = len(piece) == 3 and not (known(piece) or piece in ("com", "org", "net"))
        short = unknown or (len(piece) < 3 and not right.startswith("-"))
        if piece.lower() in JARGON:
            found.append(listed(JARGON[piece.lower()]))
        elif len(piece) == 1:
            found.append({spelled(piece): 1.0})
        elif code and short and not joined:
            found.append({spelled(piece): 1.0, piece: 0.3})
        else:
            found.append({piece: 1.0})
    return found


def _measure(match: re.Match[str], token: Token) -> tuple[Choices, int] | None:
    """The readings of a number with the unit that follows it, and where that ends."""
    found = _MEASURE.match(match.string, match.end())
    if not found or match.string[: match.start()][-1:].isalpha():
        return None
    symbol = found[1]
    if re.fullmatch(r"\d+h", token.before) or re.fullmatch(r"\d+s\W*|ago\W*", token.after):
        symbol = _PERIODS.get(symbol, symbol)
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
    if match["hexadecimal"]:
        return {" ".join(spelled(c) or in_words(int(c), "en") for c in match[0]): 1.0}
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
            return _day_of(nth, token)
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
    quoted = left or '"' in token.before
    if right[:1] in ('"', "″") and token.after[:1].islower() and not quoted:
        return concat(said, "inch|inches|" if token.aloud else "|inch|inches")
    if not (written.isdigit() and len(written) < 3 and 0 < int(written) <= 31):
        return said
    nth = numbers.ordinal(int(written))
    following = right.lstrip("-/").split("-")[0].split("/")[0] if right else token.after
    preceding = left.strip("0123456789-–") or token.before
    if numbers.month(preceding) and not preceding.endswith(","):
        return union((concat("|the", nth), 1), (said, 0.5))
    if following[:1].isupper() and numbers.month(following):
        return union((_day_of(nth, token), 1), (said, 0.5))
    return said


def _day_of(nth: Choices, token: Token) -> Choices:
    """A day before its month."""
    return concat("" if token.before.lower() == "the" else "the|", nth, "of|")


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
