"""A whole number in words: what num2words writes, corrected, and the other forms that are said.

The tables hold regular expressions and their replacements. A key is a language, or a language and
the kind of number, `cardinal` or `ordinal`, to which its rules are limited.
"""

import re
from contextlib import suppress
from functools import lru_cache

MAX_DIGITS = 15  # a longer number is read digit by digit

_Rules = dict[str, dict[str, str]]

_TURKISH = "bir|iki|üç|dör|beş|altı|yedi|sekiz|dokuz|yirmi|otuz|kırk|elli|altmış|yetmiş|seksen"
_CORRECTIONS: _Rules = {
    "ar": {"و ألف ألف": "و واحد ألف"},
    "be": {r"^ста\b": "сто"},
    "cs": {r"(?<=[ěiytm])(stě|sta|set)\b": r" \1", "^dva (?=miliard)": "dvě "},
    "da": {r"(?<!halv)treds\b": "tres", r"^(en \w+)er\b": r"\1"},
    "da ordinal": {"tredivete": "tredivte", "hundredete": "hundrede", "tusindte": "tusinde",
                   "fyrreende": "fyrretyvende", "(?<!halv)tredsende": "tressende"},
    "de": {"eins(?=tausend)": "ein", r"eins (Million|Billion|Milliarde)e?n": r"eine \1"},
    "es": {"veintiuno(?= [mb]il)": "veintiún", r"\buno(?= [mb]il)": "un"},
    "es ordinal": {"quadra": "cuadra", "drigent": "dringent", "tigent": "tingent",
                   "décimo ?o?(?=[pqtcsn])": "decimo"},
    "fa ordinal": {r"\bسیم$": "سی‌ام"},
    "fr": {r"cents(?= (?![mb]illi))": "cent", r"^(un \w+)s\b": r"\1",
           "quatre-vingt$": "quatre-vingts", "quatre-vingt et un": "quatre-vingt-un",
           "(vingt|cent|illion|illiard)sième": r"\1ième", r"^un (?=\w+ième$)": ""},
    "hu": {"két$": "kettő", "kétik$": "kettedik"},
    "it": {"dicott": "diciott", "diecesimo": "decimo"},
    "ko": {"스물 번째": "스무 번째"},
    "no": {"trettførste": "trettende", "millard": "milliard", r"\ben (hundre|tusen)": r"ett \1",
           r"(?<!^en)( \w+illi(on|ard))\b": r"\1er"},
    "pt": {"seiscentésimo": "sexcentésimo", "drigent": "dringent", "tigent": "tingent"},
    "sl": {"hundert": "sto", r"(?<!\ben) milijon\b": " milijonov"},
    "sr": {r"jedan bilion\b": "jedna milijarda", r"\bbiliona": "milijardi", "trilion": "bilion"},
    "sv": {"förtio": "fyrtio", "tjugode": "tjugonde", "ttt": "tt"},
    "th ordinal": {"^": "ที่"},
    "tr": {rf"\B({_TURKISH}|doksan|yüz|bin|mily|trily|(?<!ily)on)": r" \1"},
    "vi": {r"(nghìn|triệu|tỷ) lẻ (?=\w+ mươi|mười)": r"\1 không trăm ",
           "(nghìn|triệu|tỷ) lẻ": r"\1 không trăm lẻ"},
    "vi ordinal": {"^một$": "nhất", "^bốn$": "tư", "^": "thứ "},
}  # fmt: skip
# Other genders, cases and habits. Bars divide a rule's replacements.
_VARIANTS: _Rules = {
    "am": {"^አንድ (?=መቶ|ሺህ)": "", "ሺህ": "ሺ", "አምሳ": "ሃምሳ", "ሰማኒያ": "ሰማንያ"},
    "ar": {r"\bو ": "و", r"(?<!لي)ون\b": "ين"},
    "ar ordinal": {r"(^|\bو ?)(?=\w\w)": r"\1ال"},
    "be": {"^адна (?=тысяч)": "", "адзін$": "адна|адно", "два$": "дзве"},
    "ca cardinal": {"un$": "u|una", "dos$": "dues"},
    "cs cardinal": {"jedna": "jeden|jedno", "dva$": "dvě"},
    "cs ordinal": {r"ý\b": "ého|á|é|ém", r"í\b": "ího|ím"},
    "da": {r"\bet(?=hundrede|tusind)": "", r"tusinde( og(?= \w+hundrede))?(?= )": "tusind",
           r"\bet(?=$| milli)": "en", "(?<=[dmrs]s)ende$": "indstyvende"},
    "de": {"^ein(?=hundert|tausend)": "", "^(?=hundertste|tausendste)": "ein", "siebte": "siebente",
           r"(?<=hundert|tausend)(?=(eins|zwei|drei|vier|fünf|sechs|sieben|acht|neun)$)": "und",
           "eins$": "ein|eine|einen|einem|einer|eines", "zwei$": "zwo", "(?<=te)$": "r|n|s|m"},
    "es cardinal": {"veintiuno$": "veintiún", r"\buno$": "un", r"ientos\b(?! [mb]ill)": "ientas",
                    r"(uno|ún|\bun)\b(?! [mb]ill)": "una"},
    "es ordinal": {"decimoprimero": "undécimo", "decimosegundo": "duodécimo",
                   "(?<=[mc]er)o$": "", r"o\b": "a"},
    "fr": {r"\bun$": "une", "premier$": "première", "^deuxième$": "second|seconde",
           "huitante$": "quatre-vingts", "huitante(?=-)": "quatre-vingt"},
    "hu": {"kettő$": "két"},
    "is": {"einn$": "ein|eitt", "tveir$": "tvær|tvö", "þrír$": "þrjár|þrjú", "fjórir$": "fjögur"},
    "it": {"^uno$": "un|una", r"(?<=\w)uno(?=$|mila| mili)": "un", " e ": " ", "entoun": "entun"},
    "it ordinal": {"o$": "a|i|e"},
    "kz": {"^бір (?=мың|милл)": ""},
    "lt": {"^vienas (?=tūkst|milij)|vienas (?=šimt)": ""},
    "lv": {r"tūkstotis\b": "tūkstoš", r"\bsimts\b": "simt", r"i? simti\b": "simt"},
    "nl": {"(?<=d)één": "een| en één"},
    "no": {r"\bett (?=hundre|tusen)": "", "syv": "sju", r"(\b|(?<=ue|ti))en(?=$| tusen)": "ett",
           r"\btjue$": "tyve", r"\btretti$": "tredve", r"\btjue(\w{2,4})$": r"\1ogtyve",
           r"\btretti(?!ende)(\w{2,4})$": r"\1ogtredve",
           r"\b(\w{2,4}ti)(?<!tretti)(?!ende)(\w{2,4})$": r"\2og\1"},
    "pl cardinal": {"^jeden$": "jedna|jedno", "dwa$": "dwie|dwóch"},
    "pl ordinal": {r"(?:y|(?<=i))(?<!naśc)\b": "ego|ej|e", r"y\b": "ym|a", r"i\b": "im",
                   "gi$": "ga", "ci$": "cia"},
    "pt cardinal": {r"\bum$": "uma", r"dois(?! [mb]ilh)": "duas", r"entos(?! [mb]ilh)": "entas",
                    "(?<=lhão|hões) e ": " "},
    "pt ordinal": {r"o\b": "a"},
    "ro cardinal": {"^unu$": "un|o", "unu$": "una", r"doi(?=$|spre)": "două"},
    "ru": {"^одна (?=тысяч)": ""},
    "sk cardinal": {"jeden$": "jedna|jedno", "dva$": "dve"},
    "sk ordinal": {r"ý\b": "ého|á|é|om", r"y\b": "eho|a|e|om"},
    "sr": {"^jedna hiljada": "hiljadu", "jedan$": "jedna|jedno", "dva$": "dve"},
    "sv": {"^ett(?=hundra)|^et(?=tusen)": "", "ett(?=$| milj)": "en"},
    "uk": {"^одна (?=тисяч)": "", "ий$": "ого|а|е|ому|ої", "ій$": "ього|я|є|ьому"},
    "vi": {"lẻ": "linh", "nghìn": "ngàn", "mươi bốn": "mươi tư", "không trăm ": "",
           "mươi (?!ng|triệu|tỷ)": "", "^một$": "nhất", "(?:^|(?<=thứ ))hai$": "nhì",
           "^bốn$": "tư"},
}  # fmt: skip
_VARIANT_WEIGHT = 0.5  # for each rule that was applied
_MOST_VARIANTS = 24
# What num2words can inflect itself
_GRAMMAR = {
    "he": [{"gender": gender} for gender in "mf"],
    "ru": [{"case": case, "gender": gender} for case in "ngdaip" for gender in "mfn"],
    "uk": [{"gender": "feminine"}, {"case": "genitive"}],
}
# Thousands, millions and so on, where num2words loses words, fails or never returns
_SCALES = {
    "am": ("ሺህ", "ሚሊዮን", "ቢሊዮን", "ትሪሊዮን"),
    "az": ("min", "milyon", "milyard", "trilyon"),
    "tr": ("bin", "milyon", "milyar", "trilyon"),
}
# Ordinals that num2words lacks, from the cardinal
_ORDINAL_ENDINGS: _Rules = {
    "ca": {"a$": "è"},
    "ko": {"$": " 번째"},
    "kz": {"қырық$": "қырқ", "жиырма$": "жиырмас", "([аоы][^аеоөуүіы ]*)$": r"\1ыншы",
           "([еөуүі][^аеоөуүіы ]*)$": r"\1інші", "([іы])[іы]нш": r"\1нш"},
}  # fmt: skip
# Or by name, below a hundred: 1 to 19, and then the tens
_ORDINAL_NAMES = {
    "cs": "první druhý třetí čtvrtý pátý šestý sedmý osmý devátý desátý jedenáctý dvanáctý "
    "třináctý čtrnáctý patnáctý šestnáctý sedmnáctý osmnáctý devatenáctý dvacátý třicátý "
    "čtyřicátý padesátý šedesátý sedmdesátý osmdesátý devadesátý",
    "sk": "prvý druhý tretí štvrtý piaty šiesty siedmy ôsmy deviaty desiaty jedenásty dvanásty "
    "trinásty štrnásty pätnásty šestnásty sedemnásty osemnásty devätnásty dvadsiaty tridsiaty "
    "štyridsiaty päťdesiaty šesťdesiaty sedemdesiaty osemdesiaty deväťdesiaty",
}


@lru_cache(10_000, typed=True)
def in_words(number: float, language: str, kind: str = "cardinal", **grammar: str) -> str:
    """The usual phrase for a `cardinal`, an `ordinal` or a `year`, or "" if there is none."""
    if number >= 10**MAX_DIGITS:
        return ""
    base = language.partition("_")[0]
    if base in _SCALES and number >= 1000 and kind != "year":
        return _by_thousands(int(number), base, kind)
    phrase = _num2words(number, language, kind, grammar)
    if not phrase and kind == "ordinal":
        return _missing_ordinal(int(number), base)
    return phrase and _rewritten(phrase, _rules(_CORRECTIONS, base, kind))


def variants(phrase: str, language: str, kind: str) -> dict[str, float]:
    """The phrase and its other forms, with their weights, the likeliest first."""
    found = {phrase: 1.0} if phrase else {}
    for pattern, replacements in _rules(_VARIANTS, language.partition("_")[0], kind).items():
        for form, weight in list(found.items()):
            for replacement in replacements.split("|"):
                found.setdefault(re.sub(pattern, replacement, form), weight * _VARIANT_WEIGHT)
    return dict(sorted(found.items(), key=lambda pair: -pair[1])[:_MOST_VARIANTS])


def forms(number: int, language: str, kind: str) -> dict[str, float]:
    """Every form of a cardinal or an ordinal, with its weight, the likeliest first."""
    found = variants(in_words(number, language, kind), language, kind)
    others = [in_words(number, language, kind, **each) for each in _GRAMMAR.get(language, [])]
    if language == "ko" and kind == "cardinal" and 0 < number < 100:  # things are counted so
        others.append(in_words(number, language, "ordinal").split()[0].replace("첫", "한"))
    for other in others:
        for phrase, weight in variants(other, language, kind).items():
            found.setdefault(phrase, 0.3 * weight)
    return found


def _num2words(number: float, language: str, kind: str, grammar: dict[str, str]) -> str:
    from num2words import num2words

    with suppress(Exception):  # its languages fail in many ways on what they do not cover
        phrase = num2words(number, lang=language, to=kind, **grammar)
        if not re.search(r"[\d(]", phrase):
            return " ".join(phrase.replace(",", " ").split())
    return ""


def _rules(table: _Rules, language: str, kind: str) -> dict[str, str]:
    return table.get(language, {}) | table.get(f"{language} {kind}", {})


def _rewritten(phrase: str, rules: dict[str, str]) -> str:
    for pattern, replacement in rules.items():
        phrase = re.sub(pattern, replacement, phrase)
    return phrase


def _by_thousands(number: int, language: str, kind: str) -> str:
    power = (len(str(number)) - 1) // 3
    count, rest = divmod(number, 1000**power)
    scale = _SCALES[language][power - 1]
    if kind == "ordinal" and not rest:
        if power > 1:
            return ""
        scale = _num2words(1000, language, kind, {}).split()[-1]
    silent = number < 2000 and language != "am"  # the "one" of one thousand
    words = "" if silent else in_words(count, language), scale
    return " ".join([*words, in_words(rest, language, kind) if rest else ""]).strip()


def _missing_ordinal(number: int, language: str) -> str:
    if language in _ORDINAL_ENDINGS:
        return _rewritten(in_words(number, language), _ORDINAL_ENDINGS[language])
    if language not in _ORDINAL_NAMES or not 0 < number < 100:
        return ""
    names = ["", *_ORDINAL_NAMES[language].split()]
    return (
        names[number] if number < 20 else f"{names[18 + number // 10]} {names[number % 10]}".strip()
    )
