"""How English reads what is not written out: abbreviations, letters and initialisms."""

import re

from hsmm_fst.text import english_compounds, spelling
from hsmm_fst.text import english_numbers as numbers
from hsmm_fst.text.english_compounds import JARGON, Known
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
    "bros brothers, incl including,"
    " jan january, feb february, mar march, apr april, jun june, jul july,"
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
# Capitals that lexicons know as other words, and the short words that capitals only stress
_INITIALISMS = re.compile(
    r"WHO|ETA|DOE|(?!A[HMNST]|B[EY]|[DGNST]O|[HMW]E|H[AI]|I[FNS]|MY|O[FHKNR]|U[HMP])[A-Z]{2}"
)
_UNPRONOUNCEABLE = re.compile(
    r"^(?![bcfgp][lr]|[dt][rw]|[cpstw]h|s[cklmnpqtw]|kn|gn|wr|ps|mc)[^aeiouy]{2}|^[aeiou]{2,}$"
)
_BARE_UNIT = re.compile("[kMG](Hz|bps)|kWh|km/h|ft")  # which need no number before them
_LABELS = re.compile("[GHMS]|Ms|Mo|Cal|PT|day")  # no units after a number, as in size 10 M


def parts(token: Token, known: Known) -> list[Choices]:
    """The readings of a token, part by part; none if it is an ordinary word."""
    said = _short_form(token, known)
    return [said] if said else english_compounds.parts(token, known)


def _short_form(token: Token, known: Known) -> Choices:
    """The readings of a token that is one abbreviation, unit, letter or Roman numeral."""
    text, bare = token.text, spelling.bare(spelling.plain(token.text))
    key, count = bare.lower(), spelling.bare(token.before)
    if count[-1:].isdigit() and count == token.before.lstrip("([-\"'“"):
        if count[0] in CURRENCIES and key in SCALES.values():
            money = concat(key, numbers.unit_name(CURRENCIES[count[0]][0], ""))
            return union((money, 1), ({key: 1}, 0.3))
        if not _is_label(bare, count, token.after) and (measure := numbers.unit(bare, count)):
            return union((measure, 1), (choices([(spelled(key), 1), (bare, 1)]), 0.3))
        if re.fullmatch(MERIDIAN, key):
            return {spelled(key): 1.0, bare: RARE}
    if _BARE_UNIT.fullmatch(bare):
        return numbers.unit(bare, "")
    if text in ("x", "−") and count[-1:].isdigit() and token.after[:1].isdigit():
        return listed("minus" if text == "−" else "times|by|x." if token.within else "by|times|x.")
    if token.aloud and re.fullmatch("[A-F][-−][.,]?", text):  # a grade
        return {f"{spelled(text)} minus": 1.0}
    if jargon := JARGON.get(text.lower()) or (JARGON.get(key) if key != "os" else None):
        return listed(jargon)
    if key in _BEFORE_NUMBERS and text.endswith(".") and token.after[:1].isdigit():
        return {_BEFORE_NUMBERS[key]: 1.0, bare: 0.3}
    if (name := numbers.in_date(bare, token.before, token.after)) and name != key:
        return {name: 1.0, bare: RARE}
    if said := numbers.roman(token, bool(known(text))):
        return said
    if is_abbreviation(text) and key in _ABBREVIATIONS:
        phrases = _ABBREVIATIONS[key].split("|")
        named = key == "st" and re.fullmatch(r"[A-Z][a-z]{2,}|\d+\w\w", token.before)  # Elm St.
        if key in ("dr", "st") and (named or (token.before and not token.after[:1].isupper())):
            phrases.reverse()
        return union((listed("|".join(phrases)), 1), ({bare: 1}, RARE))
    letters = re.fullmatch(r"([^\W\d]\.)+[^\W\d]|([a-zA-Z]-){2,}[a-zA-Z]", bare)
    if (letters and not re.fullmatch("(a-)+a", key)) or is_abbreviation(text):  # not a stammer
        return {spelled(bare): 1.0} | ({bare: 0.5} if len(bare) == 1 else {})
    if bare == "a" and text.endswith(("..", "…", "—", "--")):  # a hesitation
        return listed("a|a.")
    return {"a.": 1.0, "a": 0.5} if key == "a" and _is_letter_a(token) else {}


def _is_label(word: str, count: str, after: str) -> bool:
    """Whether what looks like a unit is a name, as in "in 2005 HP" and "12 W Main Street"."""
    dated = re.fullmatch(r"(?!2000)(19|20)\d\d", count) and re.match("(?![KMG][BHW])[A-Z]", word)
    return bool(dated or _LABELS.fullmatch(word)) or (word == "W" and after.istitle())


def _is_letter_a(token: Token) -> bool:
    """As in "plan A" and "a, b and c", and not the article."""
    capital, before, after = "A" in token.text, token.before, token.after
    if not (capital or token.aloud):  # in a transcript the audio chooses among its pronunciations
        return False
    if spelling.closing_marks(token.text) or after in ("and", "or", "is", "=", "+"):
        return True
    if after == "to":  # from a to z, but a to do list
        return capital or before.lower() in ("", "from", "letters")
    if not after:
        return token.aloud or bool(before)
    title = before[:1].isupper() and after[:1].isupper()  # Buy A Car
    return capital and not token.capitals and before[-1:].isalnum() and not title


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
