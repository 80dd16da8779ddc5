"""The nearest English sounds of phones and letters."""

import pytest

from hsmm_fst import InputError
from hsmm_fst.text.lexicon import Lexicon
from hsmm_fst.text.phone_map import ANYTHING, nearest_english, read_phone_map, written

ENGLISH = set(Lexicon.cmudict(stress=False).phones)


@pytest.mark.parametrize(
    ("alphabet", "expected"),
    [
        ("IPA", "t͡ʃʼ=CH, t͡s=T S, ɑ̃ː=AA, kʷʰ=K, ˈi˥˩=IY, aɪ̯=AY, ç=SH, c\u0327=SH, ɡ=G, j=Y"),
        ("IPA", "pp=P, ŋ̊=NG, á=AA, a55=AA, mb=M B, sh=SH, th=T, š=SH, ⁿd=D, ɲ=N Y"),
        ("IPA", "A=AA, B=B, K=K, S=S"),
        (
            "X-SAMPA",
            r"S=SH, s=S, tS=CH, @=AH, {=AE, r\=R, s`=SH, t_h=T, A:=AA, N=NG, 1=IH, t_s=T S",
        ),
        ("X-SAMPA", "aI=AY, E~=EH, k_>=K, t_d=T, d_Z=JH, n==N, a1=AA"),
        ("ARPAbet", "AA1=AA, N=N, S=S, Y=Y, ER0=ER, SH=SH"),
        ("ARPAbet", "ax=AH, iy=IY, y=Y, dh=DH, jh=JH"),
        ("ARPAbet", "ix=IH, ax-h=AH, bcl=B, dcl=D, gcl=G, pcl=P, tcl=T, kcl=K, epi=sil, h#=sil"),
        ("IPA", "ə˞=ER, ɑ˞=AA R, r̩=ER, i̯=Y, u̯=W, ɔʏ=OY, cç=CH, ɟʝ=JH, ttʃ=CH, ś=SH, ɷ=UH"),
        ("X-SAMPA", r"<\=HH, >\=T, |\|\=K, A`=AA R, OY=OY, r==R"),
        ("letters", "χ=HH, δ=DH, я=Y AA, ю=Y UW, ё=Y AO, й=Y, ы=IH, ђ=JH, ћ=CH, џ=JH, ջ=JH, ჯ=JH"),
        ("letters", "ج=JH, ا=AA, ي=Y, ש=SH, ב=B, じ=JH IY, や=Y AA, ᄌ=JH, ᅥ=AH, ᅢ=AE, ᅧ=Y AH"),
        ("letters", "ज=JH, झ=JH, च=CH, थ=T, भ=B, ख=K, श=SH, य=Y, कै=K AY, थि=T IY, ท=T, พ=P, แ=AE"),
        ("letters", "西=SH IY, 去=CH UW, ț=T S, ä=EH, ö=UH, ı=IH, ĉ=CH, ř=ZH"),
        ("letters", "c=K, é=EH, ß=S, ж=ZH, ш=SH, λ=L, か=K AA, क=K, ि=IY, ب=B, ŋ=NG, ɔ=AO"),
    ],
)
def test_the_likeliest_sound(alphabet, expected):
    expected = dict(pair.rsplit("=", 1) for pair in expected.split(", "))
    found, sounds = nearest_english(list(expected), alphabet == "letters")
    assert found == alphabet
    assert {phone: " ".join(ways[0]) for phone, ways in sounds.items()} == expected


@pytest.mark.parametrize("spelled", [False, True])
def test_every_character_gets_english_phones(spelled):
    characters = [chr(code) for code in range(0x21, 0x3100, 3)]
    sounds = nearest_english([*characters, "'"], spelled)[1]
    assert all(ways and all(w and set(w) <= ENGLISH for w in ways) for ways in sounds.values())
    assert sounds["'"] == ANYTHING


def test_an_indic_consonant_may_have_its_inherent_vowel():
    sounds = nearest_english(["क", "क्"], True)[1]
    assert sounds == {"क": (("K",), ("K", "AH")), "क्": (("K",),)}


def test_a_users_map_reads_back_what_is_printed(tmp_path):
    sounds, path = nearest_english(["r", "t͡s", "ɑ̃", "!"], False)[1], tmp_path / "map"
    sounds |= nearest_english(["aa", "pau"], False)[1]
    path.write_text("".join(f"{p}\t{written(ways)}\n" for p, ways in sounds.items()), "utf-16")
    assert read_phone_map(path) == sounds
    path.write_text('a = AA / AE,\n"b","B"\nc;T S;\n"e EH\n')
    found = {phone: written(ways) for phone, ways in read_phone_map(path).items()}
    assert found == {"a": "AA / AE", "b": "B", "c": "T S", '"e': "EH"}
    path.write_text("x  hh\r\n\r\nx K/aa1\r\n")
    assert read_phone_map(path) == {"x": (("HH",), ("K",), ("AA",))}


@pytest.mark.parametrize(
    ("text", "cause"), [("a AA\nb", "2.*no sound"), ("a SHH", "not a phone.*SH"), ("", "is empty")]
)
def test_a_bad_map_is_refused(tmp_path, text, cause):
    (tmp_path / "map").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_phone_map(tmp_path / "map")
