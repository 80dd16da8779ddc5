"""Full-context labels and their questions, against Festival's labels and hts_engine."""

import fnmatch
import itertools
import json
import re
from pathlib import Path

import pytest

from hsmm_fst.base.errors import InputError
from hsmm_fst.text.contexts import (
    FIELD,
    LAYOUT,
    Phrase,
    PhrasedWord,
    Syllable,
    full_contexts,
    label_name,
    phone_name,
)
from hsmm_fst.text.front_end import FrontEnd
from hsmm_fst.text.lexicon import Lexicon, Pronunciation
from hsmm_fst.text.phrasing import Word
from hsmm_fst.text.pronouncer import Pronouncer
from hsmm_fst.text.sentences import LONGEST, split_sentences
from hsmm_fst.text.syllables import Phonology
from tests.tools import run_tool

LABELS = Path(__file__).parents[3] / "shared/corpora/arctic-slt/labels"
VOICES = sorted(Path("/usr/share/festival/voices").glob("**/*slt*.htsvoice"))
LABEL = re.compile("(.+?)".join(map(re.escape, FIELD.split(LAYOUT))))
AWKWARD = [
    "x", "pau", "sil", "novowel", "1", "2:", "@", "a*", "?", '"e', "t'", "a,b", "r\\", "{", "}",
    "t_h", "n=", "a-i", "a+", "^", "/A:", "|\\", "&", "#", "$", "!", ";", "%40", "ʃ", "aː", "X",
]  # fmt: skip


def fields(label):
    return dict(zip(FIELD.findall(LAYOUT), LABEL.fullmatch(label).groups(), strict=True))


def column(sentence, name):
    return " ".join(fields(label)[name] for label in sentence.labels)


def by_word(sentence, name):
    return " ".join(fields(sentence.labels[word.start])[name] for word in sentence.words)


def divided(phonology, phones):
    syllables = phonology.syllables(phones.split())
    return " . ".join(" ".join(map(phone_name, s.phones)) for s in syllables)


def learnt(entries, sentences=None):
    ways = {word: (Pronunciation(tuple(phones.split())),) for word, phones in entries.items()}
    sentences = [
        [Word(word, ways[word][0].phones) for word in sentence.split()]
        for sentence in sentences or [" ".join(entries)]
    ]
    return FrontEnd.learn(Pronouncer(Lexicon(ways)), sentences)


@pytest.fixture(scope="module")
def english():
    return FrontEnd.english()


def festival_sentences():
    """The fields of each label, in files without what we never write: a word with no syllable."""
    if not LABELS.exists():
        pytest.skip("needs ../shared/corpora/arctic-slt")
    for path in sorted(LABELS.iterdir())[::12]:
        labels = [line.split()[2] for line in path.read_text().splitlines()]
        rows = list(map(fields, labels))
        starts = sum(row["p6"] == row["b4"] == "1" for row in rows)
        if starts == int(rows[0]["j2"]) and not any("-pau+pau" in label for label in labels):
            yield labels, rows


def test_counts_are_festivals_given_its_structure():
    compared = 0
    for labels, rows in festival_sentences():
        phrases, words, syllables, phones = [], [], [], []
        for row in rows:
            phones += [row["p3"]] * (row["p3"] != "pau")
            if row["p7"] == "1":
                syllables.append(Syllable(phones, row["b16"], int(row["b1"]), row["b2"] == "1"))
                phones = []
            if row["p7"] == row["b5"] == "1":
                words.append(PhrasedWord(syllables, row["e1"], row["p4"] == "pau"))
                syllables = []
            if row["p7"] == row["b7"] == "1":
                phrases.append(Phrase(words, row["h5"]))
                words = []
        assert full_contexts(phrases, rows[0]["p3"] == "pau") == labels
        compared += 1
    assert compared > 30


def test_english_syllables_are_festivals():
    same = []
    for _, rows in festival_sentences():
        text = "".join(
            (" | " if row["b4"] == row["p6"] == "1" else " . " if row["p6"] == "1" else " ")
            + row["p3"]
            for row in rows
            if row["p3"] != "pau"
        )
        words = [word for word in text.split(" | ") if "." in word]
        same += [divided(Phonology(), word.replace(".", "")) == word for word in words]
    assert sum(same) > 0.95 * len(same) > 100


def test_english_text(english):
    first, second = english.sentences("Dr. Lee went to the river, again.  Is it 42?")
    assert by_word(first, "e1") == "content content content to det content content"
    assert by_word(first, "h5") == "L-H% " * 6 + "L-L%"
    assert column(first, "p3") == (
        "pau d aa k t er l iy w eh n t t ax dh ax r ih v er pau ax g eh n pau"
    )
    assert first.labels[17] == (
        "ax^r-ih+v=er@2_2/A:0_0_2/B:1-1-3@1-2&7-2#3-1$1-2!3-0;6-1|ih/C:0+1+1/D:det_1"
        "/E:content+2@6+1&3+0#3+0/F:content_2/G:0_0/H:8=6@1=2|L-H%/I:2=1/J:10+7-2"
    )
    assert first.words[-2:] == [("river", 16, 20), ("again", 21, 25)]
    assert [word.text for word in second.words] == ["is", "it", "forty", "two"]
    assert by_word(second, "h5") == "H-H% H-H% H-H% H-H%"


def test_aligned_words_keep_their_pauses_and_phones(english):
    words = [
        Word("to", ("T", "UW1"), "", True),
        Word("be", ("B", "IY1"), ","),
        Word("or", ("ER0",)),
        Word("[noise]", (), "."),
    ]
    sentence = english.label(words, leading_pause=False)
    assert column(sentence, "p3") == "t uw pau b iy er"
    assert by_word(sentence, "h5") == "NONE L-H% L-L%"


def test_the_speakers_usual_form_is_used_inside_a_phrase(english):
    front_end = FrontEnd.learn(english.pronouncer, [[Word("for", ("F", "ER0"))] * 3])
    assert front_end.phonology == english.phonology
    assert column(next(front_end.sentences("for for")), "p3") == "pau f er f ao r pau"


@pytest.mark.parametrize("text", ["", " \n", "?! ... --", "\ufeff"])
def test_text_without_words_has_no_sentences(english, text):
    assert not list(english.sentences(text))


@pytest.mark.parametrize("text", ["\ufeffMr. Lee - no.", "Mr.\u00a0\x1b[1mLee\x1b[0m—no.\r\n"])
def test_text_is_read_alike_however_it_was_saved(english, text):
    assert list(english.sentences(text)) == list(english.sentences("Mr. Lee, no."))


def test_words_that_cannot_be_said_are_reported(caplog):
    front_end = FrontEnd.learn(Pronouncer.graphemes([["ab", "ba"]]), [])
    assert column(next(front_end.sentences("ab 東, ba")), "p3") == "pau a b pau b a pau"
    assert "東" in caplog.text


@pytest.mark.parametrize(
    "text",
    [
        "Dr. Lee met Mrs. J. R. Hall of the U.S. Navy.|So did I.|Fine!",
        'It cost 3.50 in all.|"Why?" he asked.|"No."|See fig. 3, e.g. Rome.',
        "hello there.|how are you?|fine",
        "Wait... what?|Он ушёл.|¿Qué?",
    ],
)
def test_sentences_end_where_a_reader_ends_them(text):
    for space in " ", "\r\n", "\u00a0\t":
        assert list(split_sentences(text.replace("|", space))) == text.split("|")


def test_paragraphs_and_unspaced_scripts_end_sentences():
    text = "A title\r\n\r\nOne\r\nline 你好。再见。"
    for given in text, text.splitlines(keepends=True), text.splitlines():
        assert list(split_sentences(given)) == ["A title", "One line 你好。", "再见。"]


def test_endless_text_is_read_lazily_and_cut(english):
    assert len(next(english.sentences(itertools.repeat("on and on "))).words) <= LONGEST
    text = "go " * 30 + "on, " + "and " * 500
    pieces = list(split_sentences(text))
    assert pieces[0].endswith("on,")
    assert " ".join(pieces) == text.strip()
    assert max(len(piece.split()) for piece in pieces) <= LONGEST


@pytest.mark.parametrize(
    ("words", "vowels", "division", "stress"),
    [
        ("p r ˈa t o|p r i m ə|ˌa m ˈp r eɪ n̩", "a eɪ i n̩ o ə", "a m . p r eɪ . n̩", [2, 1, 0]),
        ("k a0 s a1|t o1 r t a0", "a o", "t o r . t a", [1, 0]),
        ("m a1|m a3 m a4", "a1 a3 a4", "m a3 . m a4", [None, None]),
        ("й о д|м а й к а", "а о", "м а й . к а", [None, None]),
        ("b V t|k { t|S I p|y a k|b @ t V S", "@ I V a {", "b @ . t V S", [None, None]),
        ("დ ე დ ა|მ ა მ ა|დ ა რ ე|ე რ მ ე ლ ა", "ა ე", "ე რ . მ ე . ლ ა", [None] * 3),
    ],
)
def test_vowels_and_syllables_of_other_languages(words, vowels, division, stress):
    words = words.split("|")
    phonology = Phonology.learn(" ".join(words).split(), [word.split() for word in words])
    assert phonology.vowels == tuple(vowels.split())
    assert divided(phonology, words[-1]) == division
    assert [syllable.stress for syllable in phonology.syllables(words[-1].split())] == stress


def test_another_language_gets_function_words_and_x_for_stress():
    entries = {word: " ".join(word) for word in ("la", "v", "casa", "mar")}
    front_end = learnt(entries)
    la, v, casa, mar = (Word(word, tuple(word)) for word in entries)
    sentences = [[la, casa._replace(pause=True), v, mar._replace(punctuation=".")]] * 5
    front_end = FrontEnd.learn(front_end.pronouncer, sentences)
    (sentence,) = front_end.sentences("La casa v mar")
    assert by_word(sentence, "e1") == "func content func content"
    assert by_word(sentence, "b16") == "a a novowel a"
    assert "/A:x_x_2/B:x-x-2@1-2&2-4#x-x$x-x!x-x;x-x|a/C:x+x+2/" in sentence.labels[3]


def test_awkward_phone_names_stay_distinct_and_plain():
    names = list(map(label_name, AWKWARD))
    assert list(map(phone_name, names)) == AWKWARD
    assert all(re.fullmatch(r"(?!x$|pau$)[.%A-Za-z](%|[^\W_])*", name) for name in names)


@pytest.mark.parametrize("language", ["english", "awkward"])
def test_each_question_asks_of_its_own_field_alone(english, language):
    front_end, text = english, "Well, is it the strength of an unimaginable idea? Hmm."
    if language == "awkward":
        front_end = learnt({"one": " ".join(AWKWARD[:15]), "two": " ".join(AWKWARD[15:])})
        text = "one, two"
    labels = [label for sentence in front_end.sentences(text) for label in sentence.labels]
    rows = list(map(fields, labels))
    questions = front_end.questions([{".x", ".ʃ"}])
    assert len({question.name for question in questions}) == len(questions)
    sides = FIELD.split(LAYOUT)
    asked, value = [], r"((?:[.%]|[^\W_])+|.-.%)"
    for question in questions:
        for pattern in question.patterns:
            bare = pattern.replace("@*/A:*", "@").strip("*")
            readings = [
                (field, found[1])
                for field, left, right in zip(FIELD.findall(LAYOUT), sides, sides[1:], strict=False)
                if (found := re.fullmatch(re.escape(left) + value + re.escape(right), bare))
                and (field in ("p1", "p2", "p3", "p4", "p5", "b16", "d1", "e1", "f1", "h5"))
                != found[1].isdigit()
            ]
            ((field, wanted),) = readings
            matched = [fnmatch.fnmatchcase(label, pattern) for label in labels]
            assert matched == [row[field] == wanted for row in rows], question.name
            asked.append(field)
    assert sorted(field for field, _ in itertools.groupby(asked)) == sorted(FIELD.findall(LAYOUT))
    assert ("C-Class_1", ("*-.x+*", "*-.ʃ+*")) in questions


def test_a_stored_front_end_labels_alike(english):
    other = learnt({"pra": "p r ˈa", "apro": "a p r ˈo", "pro": "p r o"}, ["pra apro pro " * 4])
    for front_end, text in (english, "Go to bed and sleep."), (other, "apro, pra pro"):
        header, arrays = front_end.to_stored()
        restored = FrontEnd.from_stored(json.loads(json.dumps(header)), arrays)
        assert list(restored.sentences(text)) == list(front_end.sentences(text))
        assert restored.questions() == front_end.questions()
    for damage in {"version": 2}, {"phonology": {"vowels": 3}}, {"usual_forms": {"a": 1}}:
        with pytest.raises(InputError):
            FrontEnd.from_stored(header | damage, arrays)


def test_preloading_learns_no_g2p(monkeypatch):
    learnt_from = []
    monkeypatch.setattr("hsmm_fst.text.pronouncer.cached_g2p", learnt_from.append)
    learnt({"ob": "o b"}).preload()
    assert not learnt_from


def test_a_released_front_end_still_opens():
    stored = json.loads((Path(__file__).parents[1] / "released/1/front-end.json").read_bytes())
    (sentence,) = FrontEnd.from_stored(stored, {}).sentences("la apro")
    assert column(sentence, "p3") == "pau l a a p r o pau"
    assert column(sentence, "b1") == "x 0 0 0 1 1 1 x"
    assert by_word(sentence, "e1") == "func content"


@pytest.mark.skipif(not VOICES, reason="needs Debian's festvox-us-slt-hts")
def test_hts_engine_reads_our_labels_whole(tmp_path):
    labels = next(learnt({"all": " ".join(AWKWARD)}).sentences("all")).labels
    (tmp_path / "in").write_text("\n".join(labels) + "\n", "utf-8")
    run_tool("hts_engine", "-m", VOICES[0], "-od", tmp_path / "out", tmp_path / "in")
    assert (tmp_path / "out").read_text("utf-8").split()[2::3] == labels
