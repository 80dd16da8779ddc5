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

Sounds = tuple[tuple[str, ...], ...]  # alternatives, the likeliest first


def _table(text: str) -> dict[str, Sounds]:
    """From entries `symbol,symbol=PHONE+PHONE/PHONE`."""
    entries = (entry.rpartition("=") for entry in text.split())
    return {
        symbol: tuple(tuple(way.split("+")) for way in sounds.split("/"))
        for symbols, _, sounds in entries
        for symbol in symbols.split(",")
    }


_IPA = _table("""
    i=IY ɪ,ɨ,ᵻ=IH y=IY/UW ʏ=IH/UH ʉ=UW ɯ=UW/UH u=UW ʊ,ᵿ=UH e=EY/EH ɛ=EH æ=AE ø,œ,ɵ=UH/ER ə,ɘ,ɐ,ʌ=AH
    ɜ,ɞ=ER/AH ɚ,ɝ=ER ɤ=UH/AH o=OW/AO ɔ=AO a,ɶ=AA/AH ɑ=AA ɒ=AA/AO
    aɪ,ai,aj,ɑɪ,ae=AY aʊ,au,aw,ɑʊ,ao=AW ɔɪ,oi,oɪ,ɔi,ɔj,oj=OY eɪ,ei,ej,ɛi,ɛɪ=EY oʊ,ou,ow,əʊ=OW
    p,ʘ=P b,ɓ,ʙ=B t,ʈ,ǀ,ǃ,ǂ,ȶ=T d,ɖ,ɗ,ȡ=D c=K/CH ɟ,ʄ=G/JH k,q,ǁ=K g,ɡ,ɢ,ɠ,ʛ=G ʔ,ʡ=T/HH
    m,ɱ=M n,ɳ=N ɲ,ȵ=N+Y ŋ,ɴ=NG r,ɽ=R/D ɾ,ɺ=D/R ɹ,ɻ=R ʀ,ʁ=R/HH
    f,ɸ=F v,ⱱ=V β,ʋ=V/W θ=TH ð=DH s=S z=Z ʃ,ʂ,ɕ,ɧ=SH ʒ,ʐ,ʑ=ZH ç=SH/HH ʝ=Y/ZH x,χ=HH/K ɣ=G/HH
    h,ɦ,ħ,ʜ=HH ʕ,ʢ=HH/AA ɬ=SH/TH ɮ=ZH/L l,ɫ,ɭ,ʟ=L ʎ=L+Y j=Y w,ʍ,ɰ=W ɥ=W/Y
    tʃ,tɕ,tʂ,ʈʂ,ʧ,ʨ,č=CH dʒ,dʑ,dʐ,ɖʐ,ʤ,ʥ,ǰ=JH ʦ=T+S ʣ=D+Z š=SH ž=ZH ñ=N+Y
""")
# A Latin letter's usual values across languages, and the digraphs of transliterations
_LETTERS = _table("""
    a=AA/AE/AH/EY b=B c=K/S/CH d=D e=EH/IY/AH/EY f=F g=G/JH h=HH i=IY/IH/AY j=Y/JH/HH k,q=K l=L m=M
    n=N o=OW/AO/AA/AH p=P r=R/ER s=S/Z t=T u=UW/UH/AH v=V w=W x=K+S/SH/HH y=IY/Y/IH z=Z/S
    ch,tsh,č,ć=CH sh,sch,shch,š,ś,ş,ș=SH zh,ž,ż,ź=ZH kh=HH/K gh=G th,þ=TH/T dh=DH/D ph=F/P ng=NG
    ñ,ń,ň=N+Y ç=S/CH ł=W/L
""")
_ARPABET = _table(
    " ".join(
        f"{phone}={phone}"
        for phone in re.findall(
            r"\w+",
            """AA AE AH AO AW AY B CH D DH EH ER EY F G HH IH IY JH K L M N NG OW OY P R S SH T TH
            UH UW V W Y Z ZH""",
        )
    )
    + " AX=AH AXR=ER IX=IH UX=UW DX=D EL=L EM=M EN,NX=N ENG=NG HV,H=HH WH=W Q=T/HH"
)
_X_SAMPA = dict(
    zip(
        r"""A B C D E F G H I J K L M N O P Q R S T U V W X Y Z @ { } 1 2 3 4 5 6 7 8 9 & ?
        B\ G\ H\ I\ J\ K\ L\ M\ N\ O\ R\ U\ X\ h\ j\ l\ p\ r\ s\ v\ x\ z\ @\ 3\ ?\ |\ !\ =\ @` 3`
        s` z` r`""".split(),  # noqa: SIM905
        "ɑβçðɛɱɣɥɪɲɬʎɯŋɔʋɒʁʃθʊʌʍχʏʒəæʉɨøɜɾɫɐɤɵœɶʔʙɢʜᵻɟɮʟɰɴʘʀᵿħɦʝɺɸɹɕʋɧʑɘɞʕǀǃǂɚɝʂʐɽ",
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
    parts = [table[s] for s, before in zip(symbols, ["", *symbols], strict=False) if s != before]
    count = max(map(len, parts), default=0)
    return tuple(sum((part[i % len(part)] for part in parts), ()) for i in range(count))


def _of_letter(letter: str) -> Sounds:
    letter = unicodedata.normalize("NFC", letter).lower()
    if letter in _LETTERS or (letter in _IPA and not letter.isascii() and letter not in "βχθ"):
        return _LETTERS.get(letter) or _IPA[letter]
    return _read(anyascii(letter).lower(), _LETTERS) if any(map(_is_sound, letter)) else ()


def _is_sound(character: str) -> bool:
    return unicodedata.category(character)[0] in "LM"  # an Indic vowel sign is a mark


def _of_ipa(phone: str) -> Sounds:
    letters = unicodedata.normalize("NFC", phone)
    bare = "".join(c if c in _IPA else _bare(c) for c in letters).lower()
    if bare.isascii() and len(bare) > 1 and bare in _LETTERS:  # `sh` in a practical spelling
        return _LETTERS[bare] if bare not in ("ph", "th", "kh") else _IPA[bare[0]]
    return _read(bare, _IPA) or _of_letter(phone)


def _of_x_sampa(phone: str) -> Sounds:
    # After `_` comes a diacritic, or else the second half of an affricate or a diphthong.
    phone = re.sub(r"_[^sSzZKfbpIUiu@]\\?|(?<=[A-Za-z@{}])[1-5]$", "", phone)
    symbols = re.findall(r".[\\`]?", phone)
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
    readers = {"letters": _of_letter, "ARPAbet": _of_arpabet, "X-SAMPA": _of_x_sampa}
    read = readers.get(alphabet, _of_ipa)
    return alphabet, {p: read(p) or (not spelled and _of_ipa(p)) or ANYTHING for p in phones}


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
        ways = [way.split() for way in rest.split("/")]
        if not all(ways):
            remedy = "write English phones after it, as in `ts T S` or `r R / D`"
            raise InputError(f"{phone[:80]!r} has no sound; {remedy}", path, number)
        for name in (name for way in ways for name in way if not _of_arpabet(name)):
            remedy = suggest(name.upper(), list(_ARPABET))
            raise InputError(f"{name[:80]!r} is not a phone of CMUdict; {remedy}", path, number)
        sounds = (sum((_of_arpabet(name)[0] for name in way), ()) for way in ways)
        found[phone] = tuple(dict.fromkeys([*found.get(phone, ()), *sounds]))[:_MOST_ALTERNATIVES]
    if not found:
        raise InputError("is empty; write a phone and its English phones on each line", path)
    return found


def written(sounds: Iterable[Sequence[str]]) -> str:
    """As `read_phone_map` reads them."""
    return " / ".join(map(" ".join, sounds))
