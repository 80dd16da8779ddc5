"""The nearest English sounds for the phones or letters of any language.

A phone gets alternatives, each a sequence of CMUdict's phones: `t͡s` is T S, and the letter `c` is
K or S. The match need only be close enough for a first alignment.
"""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence

from anyascii import anyascii

from hsmm_fst.base.errors import InputError, suggest
from hsmm_fst.base.output import StrPath
from hsmm_fst.formats.text import read_lines
from hsmm_fst.text import cmudict

Sounds = tuple[tuple[str, ...], ...]  # alternatives, the likeliest first


def _table(text: str) -> dict[str, Sounds]:
    """From entries `symbol,symbol=PHONE+PHONE/PHONE`."""
    entries = (entry.rpartition("=") for entry in text.split())
    return {
        symbol: tuple(tuple(option.split("+")) for option in sounds.split("/"))
        for symbols, _, sounds in entries
        for symbol in symbols.split(",")
    }


_IPA = _table("""
    i=IY ɪ,ɨ,ᵻ,ɩ=IH y=IY/UW/Y ʏ=IH/UH ʉ=UW ɯ=UW/UH u=UW ʊ,ᵿ,ɷ=UH e=EY/EH ɛ=EH æ=AE
    ø,œ,ɵ,ö=UH/ER ə,ɘ,ɐ,ʌ=AH ɿ,ʅ,ʮ,ʯ=IH/ER ɜ,ɞ,ʚ=ER/AH ɚ,ɝ,əɹ,ɜɹ,ər,ɜr=ER
    ɤ=UH/AH o=OW/AO ɔ=AO a,ɶ=AA/AH ɑ=AA ɒ=AA/AO
    aɪ,ai,aj,ɑɪ,ae,ɐɪ,ʌɪ,əɪ=AY aʊ,au,aw,ɑʊ,ao,ɐʊ,æʊ=AW ɔɪ,oi,oɪ,ɔi,ɔj,oj,ɔʏ,ɔy=OY
    eɪ,ei,ej,ɛi,ɛɪ=EY oʊ,ou,ow,əʊ=OW
    p,ʘ=P b,ɓ,ʙ=B t,ʈ,ǀ,ǃ,ǂ,ȶ=T d,ɖ,ɗ,ȡ=D c=K/CH ɟ,ʄ=G/JH k,q,ǁ=K g,ɡ,ɢ,ɠ,ʛ=G ʔ,ʡ=T/HH
    m,ɱ=M n,ɳ=N ɲ,ȵ=N+Y ŋ,ɴ=NG r,ɽ=R/D ɾ,ɺ=D/R ɹ,ɻ=R ʀ,ʁ=R/HH
    f,ɸ=F v,ⱱ=V β,ʋ=V/W θ=TH ð=DH s=S z=Z ʃ,ʂ,ɕ,ɧ=SH ʒ,ʐ,ʑ=ZH ç=SH/HH ʝ=Y/ZH x,χ=HH/K ɣ=G/HH
    h,ɦ,ħ,ʜ=HH ʕ,ʢ=HH/AA ɬ=SH/TH ɮ=ZH/L l,ɫ,ɭ,ʟ=L ʎ=L+Y j=Y w,ʍ,ɰ=W ɥ=W/Y
    tʃ,tɕ,tʂ,ʈʂ,ʧ,ʨ,č,ć,cç,ttʃ=CH dʒ,dʑ,dʐ,ɖʐ,ʤ,ʥ,ǰ,ǯ,ɟʝ,ddʒ=JH ʦ=T+S ʣ=D+Z
    š,ś=SH ž,ź=ZH ñ=N+Y
""")
# Diacritics that change which English phone is nearest
_IPA_MARKED = {"˞": "ɹ", "ɹ̩": "ɚ", "r̩": "ɚ", "ɻ̩": "ɚ"}
_GLIDES = _table("i̯,ɪ̯=Y u̯,ʊ̯=W")
# A Latin letter's usual values across languages, and the digraphs of practical spellings
_LATIN = _table("""
    a=AA/AE/AH/EY b=B c=K/S/CH d=D e=EH/IY/AH/EY f=F g=G/JH h=HH i=IY/IH/AY j=Y/JH/HH k,q=K l=L m=M
    n=N o=OW/AO/AA/AH p=P r=R/ER s=S/Z t=T u=UW/UH/AH v=V w=W x=K+S/SH/HH y=IY/Y/IH z=Z/S
    ch,tsh,č,ć,ĉ,ċ=CH sh,sch,shch,š,ś,ş,ș,ŝ=SH zh,ž,ż,ź,ĵ=ZH kh=HH/K gh=G th,þ=TH/T dh=DH/D ph=F/P
    ng=NG ñ,ń,ň,ņ=N+Y ç=S/CH ł=W/L ä=EH/AE/AA å=AO/OW ă,ǝ,ơ=AH/AA ą=AO+N/AA ę=EH+N/EH ě=EH/Y+EH
    ı,ư=IH/UH ö,ő=UH/ER ü,ű=UW/IY ĳ=EY/AY ß=S đ=D/JH ĝ,ġ=JH ğ=W/Y/G ľ,ļ=L+Y/L ř=ZH/R ṣ=SH/S ţ,ț=T+S
    ŭ=W/UH ƴ=Y ʻ=T/HH
""")
# In a transliteration a letter has one value: the consonants of English and the vowels of Italian.
_ROMANISED = _LATIN | _table("""
    a=AA/AH e=EH/EY i=IY/IH o=OW/AO u=UW/UH ae=AE/EH eo=AH/AO eu,ue=UH/UW ai=AY/EH au=AW/AO
    c=CH g=G j,dzh=JH r=R/D s=S y=Y z=Z
""")
_PINYIN = _ROMANISED | _table("x=SH q=CH zh=JH c=T+S z=D+Z ue=UW+EH ao=AW ei=EY ou=OW")
# Letters whose transliteration follows their spelling and not their sound, or is missing
_OTHER_SCRIPTS = _table("""
    γ=G/Y δ=DH/D υ,ύ,ϋ,ΰ=IY/UW/F/V χ=HH/K ы=IH е=EH/Y+EH/IH ё=Y+AO/AO є=Y+EH/EH ї=Y+IY г=G/HH ь,ј=Y
    ъ=AH/Y љ=L+Y њ=N+Y ђ=JH ћ,ҹ=CH ў=W/OW ә=AE ө,ӧ=UH/ER ӂ=JH ը=AH ղ=HH/G ב=B/V ו=V/OW/UW י=Y/IY
    כ=K/HH פ=P/F ש=SH/S א,ע=AA/EH/AH ا,أ=AA/AE إ=IH ع=AA/HH ء=T/HH ة=AA/T و=W/UW/OW ي,ی=Y/IY غ=G/HH
    ᄋ=AA/IY/UW/OW ᄅ=R/L ᅬ=W+EH ᆨ=K ᆮ,ᆺ,ᆻ,ᆽ,ᆾ=T ᆸ=P ー=AA/IY/UW/EY/OW
""")
# Scripts in whose transliterations `th`, `ph` and `kh` are aspirated stops
_INDIC = "DEVANAGARI|BENGALI|GURMUKHI|GUJARATI|ORIYA|TAMIL|TELUGU|KANNADA|MALAYALAM|SINHALA"
_ASPIRATING = re.compile(f"{_INDIC}|THAI|LAO|KHMER|MYANMAR|TIBETAN")
_INDIC_NAMES = _table("SHA,SSA=SH NGA=NG NYA=N+Y ANUSVARA,CANDRABINDU=N/M/NG")
# With TIMIT's symbols. A closure is the first part of its stop.
_ARPABET = {phone: ((phone,),) for phone in cmudict.phones(stress=False)} | _table("""
    AX,AX-H=AH AXR=ER IX=IH UX=UW DX=D EL=L EM=M EN,NX=N ENG=NG HV,H=HH WH=W Q=T/HH
    BCL=B DCL=D GCL=G PCL=P TCL=T KCL=K CL=T/K/P VCL=D/G/B PAU,EPI,H#,SP,SIL=sil
""")
_X_SAMPA = dict(
    zip(
        r"""A B C D E F G H I J K L M N O P Q R S T U V W X Y Z @ { } 1 2 3 4 5 6 7 8 9 & ?
        B\ G\ H\ I\ J\ K\ L\ M\ N\ O\ R\ U\ X\ h\ j\ l\ p\ r\ s\ v\ x\ z\ @\ 3\ ?\ |\ !\ =\ @` 3`
        s` z` r` <\ >\ |\|\ """.split(),  # noqa: SIM905
        "ɑβçðɛɱɣɥɪɲɬʎɯŋɔʋɒʁʃθʊʌʍχʏʒəæʉɨøɜɾɫɐɤɵœɶʔʙɢʜᵻɟɮʟɰɴʘʀᵿħɦʝɺɸɹɕʋɧʑɘɞʕǀǃǂɚɝʂʐɽʢʡǁ",
        strict=True,
    )
)
# For a sign of unknown sound: one of each manner
ANYTHING = _table("?=AH/IY/UW/N/L/S/T/HH")["?"]
_MOST_ALTERNATIVES = 8


def _bare(text: str) -> str:
    """Without diacritics, modifier letters, tones and stress."""
    kept = (c for c in unicodedata.normalize("NFD", text) if unicodedata.category(c) != "Lm")
    return "".join(filter(str.isalpha, kept))


def _read(text: str, table: Mapping[str, Sounds]) -> Sounds:
    """The longest symbols of `table` one after another. A doubled symbol is a long one."""
    symbols = re.findall("|".join(sorted(table, key=len, reverse=True)), text)
    pairs = zip(symbols, ["", *symbols], strict=False)
    return _in_turn([table[symbol] for symbol, before in pairs if symbol != before])


def _in_turn(parts: Sequence[Sounds]) -> Sounds:
    """The first alternatives of all the parts in a row, then the second ones, and so on."""
    count = max(map(len, parts), default=0)
    return tuple(sum((part[i % len(part)] for part in parts if part), ()) for i in range(count))


def letter_sounds(letter: str) -> Sounds:
    """A letter may carry marks, among them the vowel signs of Indic scripts."""
    characters = unicodedata.normalize("NFC", letter).lower()
    sounds = _in_turn([_of_character(c) for c in characters if unicodedata.category(c)[0] in "LM"])
    if re.match(rf"({_INDIC}) LETTER [^AEIOU]+A$", unicodedata.name(characters[-1], "")):
        return (*sounds, *((*phones, "AH") for phones in sounds))  # with its inherent vowel
    return sounds


def _of_character(character: str) -> Sounds:
    name, spelt = unicodedata.name(character, ""), anyascii(character).lower()
    if character in _LATIN or character in _OTHER_SCRIPTS:
        return _LATIN.get(character) or _OTHER_SCRIPTS[character]
    if name.startswith("LATIN"):
        return _IPA.get(character) or _read(spelt, _LATIN)
    if _ASPIRATING.match(name):
        named = _INDIC_NAMES.get(name.split()[-1])
        return named or _read(re.sub("(?<=[bcdgjkpt])h+", "", spelt), _ROMANISED)
    return _read(spelt, _PINYIN if name.startswith("CJK") else _ROMANISED)


def _of_ipa(phone: str) -> Sounds:
    letters = unicodedata.normalize("NFC", phone)
    if letters in _GLIDES:
        return _GLIDES[letters]
    for marked, plain in _IPA_MARKED.items():
        letters = letters.replace(marked, plain)
    bare = "".join(c if c in _IPA else _bare(c) for c in letters).lower()
    if bare.isascii() and len(bare) > 1 and bare in _LATIN:  # `sh` in a practical spelling
        return _LATIN[bare] if bare not in ("ph", "th", "kh") else _IPA[bare[0]]
    return _read(bare, _IPA) or letter_sounds(phone)


def _of_x_sampa(phone: str) -> Sounds:
    # After `_` comes a diacritic, or else the second half of an affricate or a diphthong.
    phone = re.sub(r"_[^sSzZKfbpIUiu@]\\?|(?<=[A-Za-z@{}])[1-5]$", "", phone)
    phone = re.sub(r"(?<=[aeiouAEOQUV6])`", "˞", phone)
    symbols = re.findall(r"\|\\\|\\|.[\\`]?", phone)
    return _of_ipa("".join(_X_SAMPA.get(s) or _X_SAMPA.get(s[0], s[0]) for s in symbols))


def _of_arpabet(phone: str) -> Sounds:
    return _ARPABET.get(re.sub(r"[012]?(_[BEIS])?$", "", phone.upper(), count=1), ())


def _alphabet(phones: Sequence[str]) -> str:
    """One alphabet for all the phones, since `S`, `j` and `y` differ from one to the next."""
    known = [phone for phone in phones if _of_arpabet(phone)]
    if len(known) > 0.8 * len(phones) and any(re.match("(?i)[aeiou][a-z]", p) for p in known):
        return "ARPAbet"
    text = "".join(phones)
    if text.isascii() and not text.isupper() and re.search(r"[A-Z@{}\\?&]|\b\d", " ".join(phones)):
        return "X-SAMPA"
    return "IPA"


def nearest_english(phones: Sequence[str], spelled: bool) -> tuple[str, dict[str, Sounds]]:
    """The name of the alphabet that `phones` are taken to be in, and the sounds of each."""
    alphabet = "letters" if spelled else _alphabet(phones)
    readers = {"letters": letter_sounds, "ARPAbet": _of_arpabet, "X-SAMPA": _of_x_sampa}
    read = readers.get(alphabet, _of_ipa)
    return alphabet, {p: read(p) or (not spelled and _of_ipa(p)) or ANYTHING for p in phones}


def english_phones(transcription: str, x_sampa: bool = False) -> tuple[str, ...]:
    """A word in IPA or X-SAMPA as the nearest phones of CMUdict, with stress."""
    marks, read = ('"%', _of_x_sampa) if x_sampa else ("ˈˌ", _of_ipa)
    text = "".join(transcription.split()).replace("'", marks[0])
    text = text if marks[0] in text else marks[0] + text
    phones = []
    for mark, run in re.findall(f"([{marks}]?)([^{marks}.]+)", text):
        stress = marks.index(mark) + 1 if mark else 0
        for phone in next(iter(read(run)), ()):
            vowel = phone in cmudict.VOWELS.split()
            phones.append(f"{phone}{stress}" if vowel else phone)
            stress *= not vowel
    return tuple(phones)


def read_phone_map(path: StrPath, encoding: str | None = None) -> dict[str, Sounds]:
    """Lines of a phone and its English phones, with `/` or another line for an alternative."""
    found: dict[str, Sounds] = {}
    for number, line in read_lines(path, encoding):
        # Also as `train` prints them, with `=`, and as spreadsheets save them
        first = re.match(
            r'\s*(?:"([^\s"]+)"|(\S[^\s,;]*))', line := unicodedata.normalize("NFC", line)
        )
        assert first
        phone, rest = first[1] or first[2], re.sub('[=,;"]', " ", line[first.end() :])
        options = [option.split() for option in rest.split("/")]
        if not all(options):
            remedy = "write English phones after it, as in `ts T S` or `r R / D`"
            raise InputError(f"{phone[:80]!r} has no sound; {remedy}", path, number)
        for name in (name for option in options for name in option if not _of_arpabet(name)):
            remedy = suggest(name.upper(), list(_ARPABET))
            raise InputError(f"{name[:80]!r} is not a phone of CMUdict; {remedy}", path, number)
        sounds = (sum((_of_arpabet(name)[0] for name in option), ()) for option in options)
        found[phone] = tuple(dict.fromkeys([*found.get(phone, ()), *sounds]))[:_MOST_ALTERNATIVES]
    if not found:
        raise InputError("is empty; write a phone and its English phones on each line", path)
    return found


def written(sounds: Iterable[Sequence[str]]) -> str:
    """As `read_phone_map` reads them."""
    return " / ".join(map(" ".join, sounds))
