import itertools
import json
import random
from dataclasses import replace

import pytest
from num2words import CONVERTER_CLASSES, num2words

from hsmm_fst.base.errors import InputError
from hsmm_fst.model.vocabulary import Vocabulary
from hsmm_fst.text import numerals
from hsmm_fst.text.g2p import G2P
from hsmm_fst.text.lexicon import Lexicon, Pronunciation
from hsmm_fst.text.pronouncer import Pronouncer


@pytest.fixture(scope="module")
def english():
    entries = Lexicon.cmudict().pronunciations
    few = {word: entries[word] for word in itertools.islice(entries, 0, None, 100)}
    return Pronouncer(Lexicon.cmudict(), "en", G2P.learn(Lexicon(few)))


def best(pronouncer, text):
    return " ".join(word.word for word in pronouncer.say(text))


def readings(pronouncer, text):
    parts = itertools.chain(*pronouncer.readings(pronouncer.tokens(text.split())))
    ways = itertools.product(*parts)
    return {" ".join(word.text for part in way for word in part.words) for way in ways}


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("In 1967,", "in nineteen sixty seven"),
        ("1,967 2005", "one thousand nine hundred sixty seven two thousand five"),
        ("-3.05 .5 007", "minus three point zero five point five zero zero seven"),
        ("21st 1960s '80s", "twenty first nineteen sixties eighties"),
        ("$1 $5.50 £0.20", "one dollar five dollars and fifty cents twenty pence"),
        ("$5 million €2bn", "five million dollars two billion euros"),
        ("3:05pm 12:00 9:00 a.m.", "three oh five p. m. twelve o'clock nine a. m."),
        ("45% 5 km", "forty five percent five kilometers"),
        ("1kg -3°C", "one kilogram minus three degrees celsius"),
        ("1939-45", "nineteen thirty nine to forty five"),
        ("555-0100", "five five five zero one zero zero"),
        ("3/4 1½ May 5", "three quarters one and one half may fifth"),
        ("2020-01-31", "january thirty first twenty twenty"),
        ("Dr. Smith of Baker St. in St Paul", "doctor smith of baker street in saint paul"),
        ("Elm St. It is 3℃", "elm street it is three degrees celsius"),
        ("A plan A", "a plan a."),
        ("No. 5, no. etc.", "number five no et cetera"),
        ("the US and XKCD or U.S.A.", "the u. s. and x. k. c. d. or u. s. a."),
        ("TELL US IT", "tell us it"),
        ("Henry VIII R&D mp3", "henry the eighth r. and d. m. p. three"),
        ("hi😀 yes—no ４２", "hi grinning face yes no forty two"),
    ],
)  # fmt: skip
def test_english(english, text, said):
    assert best(english, text) == said


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("1967", "one nine six seven"),
        ("1967", "one thousand nine hundred and sixty seven"),
        ("105", "a hundred and five"),
        ("1005", "one oh zero five"),
        ("2684400", "two six eight forty four hundred"),
        ("$5.50", "five fifty"),
        ("7:45", "quarter to eight"),
        ("12:30", "half past twelve"),
        ("10-12", "ten twelve"),
        ("a NATO plan", "a n. a. t. o. plan"),
    ],
)
def test_other_readings(english, text, said):
    assert said in readings(english, text)


def test_punctuation_follows_words_but_not_abbreviations(english):
    said = english.say('"Mr. J. Doe," he said — in 1990. Pens etc. Fine?!')
    marks = {word.word: word.punctuation for word in said if word.punctuation}
    assert marks == {"doe": ',"', "said": "—", "ninety": ".", "cetera": ".", "fine": "?!"}


@pytest.mark.parametrize(
    ("word", "ending"), [("aalborg", "Z"), ("aardvark", "S"), ("abacus", "IH0 Z")]
)
def test_a_possessive_keeps_its_known_stem(english, word, ending):
    assert not english.lexicon.find(f"{word}'s")
    assert english.say(f"{word}’s")[0].phones == (*english.say(word)[0].phones, *ending.split())


def test_only_the_unknown_part_is_guessed(english):
    (parts,) = english.readings(english.tokens(["Blorfing-Known,"]))
    words = [part[0].words[0] for part in parts]
    assert [(word.text, word.guessed) for word in words] == [("blorfing", True), ("known", False)]
    assert 1 < len(words[0].pronunciations) <= english.guesses


@pytest.mark.parametrize("text", ["東京", "a" * 10_000, "7" * 10_000])
def test_what_cannot_be_said_is_one_word_without_phones(english, text):
    assert [(word.word, word.phones) for word in english.say(text)] == [(text, ())]


def test_a_guesser_is_asked_once_for_all_the_new_words(english):
    class Speller:
        def guess(self, words):
            asked.append(words)
            return [[Pronunciation(tuple(word), 0.6), Pronunciation(("?",), 0.3)] for word in words]

    asked, words = [], replace(english, guesser=Speller())
    Vocabulary(words, [["Zorbly,", "the", "blorf"], ["blorf-known", "12"]])
    assert asked == [["blorf", "zorbly"]]
    assert words.words("Blorf")[0].pronunciations == (
        Pronunciation(tuple("blorf"), 1.0),
        Pronunciation(("?",), 0.5),
    )
    assert len(asked) == 1


def test_extra_words_teach_the_guesser_of_a_new_model_or_voice():
    lexicon, extra = (Lexicon({word: (Pronunciation(tuple(word)),)}) for word in ("ma", "ti"))
    assert Pronouncer.for_training([], lexicon, extra).say("mi")[0].phones == ("m", "i")
    spelled = Pronouncer.for_training([["ma"]], None, extra, "EN-gb")
    assert spelled.say("mi")[0].phones == ("m", "i") and spelled.language == "en"


def test_a_long_number_is_read_digit_by_digit(english):
    assert best(english, "90" * 200) == " ".join(["nine zero"] * 200)
    assert len(readings(english, "90" * 200)) == 2


def test_numerals_need_a_language(english):
    assert [word.phones for word in replace(english, language=None).say("12 3rd")] == [(), ()]


def test_extra_words_win_over_the_lexicon_and_the_rules(english):
    way = (Pronunciation(("Z",)),)
    own = replace(english, extra=Lexicon(dict.fromkeys(["The", "dr", "1967", "nine"], way)))
    assert [word.phones for word in own.say("the Dr. 1967, 9")] == [("Z",)] * 4


@pytest.mark.parametrize("language", sorted(CONVERTER_CLASSES))
def test_every_language_reads_numbers_as_num2words_does(language):
    def said(text):
        words = Pronouncer.graphemes([text.split()], language)
        assert all(word.phones for word in words.say(text))
        return {"".join(filter(str.isalpha, way.lower())) for way in readings(words, text)}

    def spelt(number):
        return "".join(filter(str.isalpha, num2words(number, lang=language).lower()))

    assert spelt(73) in said("73")
    assert said("8577766")
    for decimal in said("7.2") | said("7,2"):
        assert decimal.startswith(spelt(7)[:2])
    assert any(way.endswith(spelt(2)) and way != spelt(7) + spelt(2) for way in said("7.2"))


@pytest.mark.parametrize(
    ("language", "text", "said"),
    [
        ("de", "1.200 3,5 %", "eintausendzweihundert drei Komma fünf Prozent"),
        ("de", "am 3. Mai", "am dritten Mai"),
        ("fr", "12 500", "douze mille cinq cents"),
        ("fr", "1re 2e", "première deuxième"),
        ("es", "1ª 2,25", "primera dos coma veinticinco"),
        ("pt_BR", "2º", "segundo"),
        ("ru", "5-го 1967", "пятого тысяча девятьсот шестьдесят семь"),
        ("tr", "-2", "eksi iki"),
        ("ar", "٣", "ثلاثة"),
        ("ja", "12個。", "十 二 個。"),
    ],
)
def test_other_languages(language, text, said):
    words = Pronouncer.graphemes([text.split()], language)
    assert said.lower() in {way.lower() for way in readings(words, text)}


@pytest.mark.parametrize(
    ("language", "text", "said"),
    [
        ("es", "21.000 101000000 45º", "veintiún mil ciento un millones cuadragésimo quinto"),
        ("es-MX", "1,500 2.5", "mil quinientos dos punto cinco"),
        ("de-CH", "1’500.5", "eintausendfünfhundert Komma fünf"),
        ("fr", "80e 200e", "quatre-vingtième deux centième"),
        ("fr-BE", "201, 1000000, 81", "deux cent un un million quatre-vingt-un"),
        ("de", "101000 101000000", "einhunderteintausend einhunderteine Million"),
        ("nb", "13. 100, 2000000000", "trettende ett hundre to milliarder"),
        ("da", "60, 1000000", "tres en million"),
        ("sv", "40, 20:e 1967", "fyrtio tjugonde nitton hundra sextiosju"),
        ("tr", "991188 %21 3'üncü",
         "dokuz yüz doksan bir bin yüz seksen sekiz yüzde yirmi bir üçüncü"),
        ("az", "21000", "iyirmi bir min"),
        ("vi", "2024 1005", "hai nghìn không trăm hai mươi bốn một nghìn không trăm lẻ năm"),
        ("am", "1210 2000001", "አንድ ሺህ ሁለት መቶ አሥር ሁለት ሚሊዮን አንድ"),
        ("it", "118", "centodiciotto"),
        ("pt", "400º", "quadringentésimo"),
        ("hu", "102", "százkettő"),
        ("cs", "21. 500,", "dvacátý první pět set"),
        ("ca", "30è", "trentè"),
    ],
)  # fmt: skip
def test_what_num2words_gets_wrong_is_corrected(language, text, said):
    words = Pronouncer.graphemes([text.split()], numerals.language_code(language))
    assert best(words, text).lower() == said.lower()


@pytest.mark.parametrize(
    ("language", "text", "others"),
    [
        ("es", "21", "veintiún|veintiuna"),
        ("es", "200", "doscientas"),
        ("es", "11º", "undécimo"),
        ("fr", "2nde", "seconde"),
        ("de", "101", "hunderteins|hundertundeins|einhunderteine"),
        ("no", "27", "tjuesju|syvogtyve"),
        ("no", "1967", "nitten sekstisju"),
        ("vi", "24", "hai mươi tư|hai tư"),
        ("vi", "1005", "một ngàn không trăm linh năm"),
        ("am", "101", "መቶ አንድ"),
        ("pl", "3.", "trzeciego|trzecia"),
        ("ko", "3", "세"),
    ],
)
def test_forms_that_num2words_lacks_are_offered(language, text, others):
    words = Pronouncer.graphemes([[text]], language)
    assert set(others.split("|")) <= readings(words, text)


def test_language_codes():
    assert list(map(numerals.language_code, ["EN-us", "pt-br", "nb"])) == ["en", "pt_BR", "no"]
    with pytest.raises(InputError, match=r"'xx'.* de "):
        numerals.language_code("xx")


def test_any_text_gets_an_answer(english):
    rng = random.Random(0)
    pieces = [*"0123456789" * 3, *".,:-/$£%'’ ½²٣°&#()[]é字😀\u0301", "st", "pm", "km", "Dr", "000"]
    pieces += [*'<>=*_\\@+"^~|AIVaxπЖ🇫', " ", " ", "May", "read", "Mon"]
    for language in ("en", "de", "ru", "fr", "am", "ja"):
        reader = replace(english, language=language)
        for _ in range(600 if language == "en" else 15):
            text = "".join(rng.choices(pieces, k=rng.randint(1, 9)))
            for parts in reader.readings(reader.tokens(text.split())):
                for part in parts:
                    assert part[0].probability == 1 and all(0 < r.probability <= 1 for r in part)
            assert all(set(w.phones) <= set(reader.lexicon.phones) for w in reader.say(text))


def test_signs_are_letters_where_the_corpus_has_them_inside_words():
    def phones(text, signs=None):
        return [
            "".join(w.phones) for w in Pronouncer.graphemes([text.split()], None, signs).say(text)
        ]

    assert phones("Ta:ta ma’a ʔa ka:") == ["ta:ta", "ma'a", "ʔa", "ka:"]
    assert phones("said: 'ma'") == ["said", "ma"]
    assert phones("ka: ma'a", ":") == ["ka:", "maa"]


def test_a_script_without_spaces():
    words = Lexicon({w: (Pronunciation(("a",)),) for w in ["研究", "研究生", "生命", "起源", "ok"]})
    tokens = Pronouncer(words).tokens(["「研究生命的了起源」，OK。"])
    assert [token.text for token in tokens] == ["「研究", "生命", "的了", "起源」，", "OK。"]
    assert best(Pronouncer.graphemes([["生命。"]]), "命生") == "命 生"


def test_stored(english):
    header, arrays = english.to_stored()
    assert header["lexicon"] == {"package": "cmudict", "stress": True}
    again = Pronouncer.from_stored(json.loads(json.dumps(header)), arrays)
    assert again.say("12 blorfs") == english.say("12 blorfs")
