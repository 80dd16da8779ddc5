"""Praat's backslash trigraphs, such as `\\e'` for é."""

import re
import unicodedata

# Each entry is the two signs after the backslash, and then what they stand for.
_LETTERS = r"""
aeæ AeÆ oeœ o/ø O/Ø ssß l/ł L/Ł d-đ D-Đ thþ ThÞ dhð !d¡ ?d¿ "l“ "r” <<« >>» --– apʼ 'a' bs\ un_
abɒ asɑ atɐ ctɔ e-ɘ efɛ erɜ hsʊ i-ɨ icɪ kbɞ mtɯ o-ɵ Oeɶ rhɤ srɚ swə u-ʉ vtʌ ycʏ
b^ɓ bcʙ bfβ ccɕ cfχ d.ɖ d^ɗ f.ɽ ffɸ fhɾ g^ɠ G^ʛ gcɢ gfɣ gsɡ h-ħ h^ɦ hcʜ hjɧ htɥ j-ɟ j^ʄ jcʝ
l-ɬ l.ɭ lcʟ lzɮ l~ɫ mjɱ mlɰ n.ɳ ncɴ ngŋ njɲ r.ɻ rcʀ riʁ rlɺ rtɹ s.ʂ shʃ t.ʈ tSʧ tfθ tsʦ vsʋ wtʍ
ytʎ z.ʐ zcʑ zhʒ ?gʔ ?-ʡ 9eʕ 9-ʢ O.ʘ |1ǀ |2ǁ |-ǂ '1ˈ '2ˌ :fː .fˑ ^hʰ ^Hʱ ^jʲ ^wʷ ^gˠ ^9ˁ ^?ˀ ^nⁿ hr˞
alα beβ gaγ deδ epε zeζ etη teθ ioι kaκ laλ muμ nuν xiξ onο piπ roρ siσ s2ς taτ upυ fiφ ciχ psψ omω
"""
_MARKS = "'^\u0301 `^\u0300 ^^\u0302 ~^\u0303 -^\u0304 :^\u0308 v^\u030c 0v\u0325 |v\u0329 nv\u032f"
_MORE_MARKS = "Nv\u032a ~v\u0330 :v\u0324 li\u0361 cn\u031a"
_ACCENTED = {  # the second sign: its combining accent, and the letters that take it
    '"': ("\u0308", "aeiouy"),
    "'": ("\u0301", "aceinosuyz"),
    "`": ("\u0300", "aeiou"),
    "^": ("\u0302", "aeiou"),
    "~": ("\u0303", "ano"),
    "<": ("\u030c", "cdegnrstz"),
    ";": ("\u0328", "ae"),
    "o": ("\u030a", "au"),
    ":": ("\u030b", "ou"),
    ",": ("\u0327", "c"),
    "!": ("\u0307", "z"),
}
TRIGRAPHS = {entry[:2]: entry[2:] for entry in f"{_LETTERS} {_MARKS} {_MORE_MARKS}".split()} | {
    letter + sign: letter + accent
    for sign, (accent, letters) in _ACCENTED.items()
    for letter in letters + letters.upper()
}
_TRIGRAPH = re.compile(r"\\(" + "|".join(map(re.escape, TRIGRAPHS)) + ")")


def to_trigraphs(text: str) -> str:
    """Escape each backslash that would be read as the start of a trigraph."""
    return _TRIGRAPH.sub(r"\\bs\1", text)


def from_trigraphs(text: str) -> str:
    """Any other backslash, as in X-SAMPA's `r\\`, stays."""
    if "\\" not in text:
        return text
    return unicodedata.normalize("NFC", _TRIGRAPH.sub(lambda found: TRIGRAPHS[found[1]], text))
