"""Text as it stands on a screen, read by a voice and offered to the aligner."""

import itertools

import pytest

from hsmm_fst import InputError
from hsmm_fst.model.vocabulary import Vocabulary
from hsmm_fst.text import cmudict, homographs, pronouncer
from hsmm_fst.text.front_end import FrontEnd
from hsmm_fst.text.lexicon import Lexicon, Pronunciation
from hsmm_fst.text.phrasing import Word, yes_no_questions
from hsmm_fst.text.pronouncer import Pronouncer


@pytest.fixture(scope="module")
def english():
    return FrontEnd.english()


def said(front_end, text, *marks):
    return " ".join(word.text for word in front_end.words(text, *marks))


def rows(table):
    return [tuple(map(str.strip, row.split(" => "))) for row in table.strip().splitlines()]


READINGS = r"""
    Ctrl+Shift+T => control plus shift plus t.
    seat 14A, code SW1B => seat fourteen a. code s. w. one b.
    a, b or d-o-g => a. b or d. o. g.
    "A man has Plan A." => a man has plan a.
    an HDMI or USB-A port => an h. d. m. i. or usb a. port
    jo_b@my-shop.net, => jo underscore b. at my dash shop dot net
    www.bbc.co.uk/news. => w. w. w. dot bbc dot c. o. dot u. k. slash news
    C:\Users\notes.txt => c. colon backslash users backslash notes dot t. x. t.
    /home and/or ~/bin => slash home and or tilde slash bin
    10.0.0.25 v2.10.3 => ten dot zero dot zero dot twenty five version two point ten point three
    10 - 3 * 2 = 8/2 => ten minus three times two equals eight over two
    x < 5 >= y² => x less than five greater than or equal to y. squared
    #1 #news F# ~20 => number one hashtag news f. sharp about twenty
    * item ===== **bold** => item bold
    the * key => the star key
    Sat 3 Feb => saturday the third of february
    Sun Microsystems may 5 => sun microsystems may fifth
    in May, 5 came on the 4 July => in may five came on the fourth of july
    Jan-Mar, Mon - Fri => january to march monday to friday
    9am-5pm => nine a. m. to five p. m.
    25.12.2026 => december twenty fifth twenty twenty six
    1:02:03 16:9 => one hour two minutes and three seconds sixteen to nine
    (415) 555-0132 => four one five five five five zero one three two
    +44 20 7946 => plus four four two zero seven nine four six
    call 112 or 112 more => call one one two or one hundred twelve more
    2h 30m or 3d ago => two hours thirty minutes or three days ago
    0x1F 2 x 4 Ctrl-S => zero x. one f. two by four control s.
    Page 3/10 => page three of ten
    1 m³ 20 MB/s 5Mb => one cubic meter twenty megabytes per second five megabits
    5'11" $9/month => five foot eleven nine dollars per month
    readHTMLFile MAX_SIZE iOS => read html file max size i. o. s.
    Chapter XIV, Louis XIV => chapter fourteen louis the fourteenth
    War I ended, Mark I think => war one ended mark i think
    Ⅳ MCMXC XL => four nineteen ninety x. l.
    Nice👍🏽 🎉🎉 🇫🇷 => nice thumbs up party popper flag f. r.
    𝐛𝐨𝐥𝐝 ｗｉｄｅ ﬁle ⓐⓝⓓ => bold wide file and
    [Draft] <Enter> {name} file(s) <s> => draft enter name files
    Tell John I said so, Mary. I did => tell john i said so mary i did
    THE PART I PLAYED IN THE SUN MAY END => the part i played in the sun may end
    James V. Smith on James I of Scotland => james v. smith on james the first of scotland
    Vol. I, Elizabeth I's => vol one elizabeth the first's
    a 5 day trip to 12 W Elm, 60 W => a five day trip to twelve w elm sixty watts
    in 2005 HP had 2048 MB => in two thousand five h. p. had twenty forty eight megabytes
    it is a... a to do list from a to z => it is a a to do list from a. to z
    a-a-a cat, wh(at) => a a a cat what
    Copyright © H₂O, note¹ => copyright h. two o. note superscript one
"""
HOMOGRAPHS = """
    Have you _read it? => R EH1 D
    Did he _read it? => R IY1 D
    We _read it yesterday. => R EH1 D
    _Read more => R IY1 D
    Bears _live on ice. => L IH1 V
    Watch the match _live on TV. => L AY1 V
    It saved many _lives. => L AY1 V Z
    Seat belts save _lives. => L AY1 V Z
    She _lives here. => L IH1 V Z
    It is a good _read. => R IY1 D
    Terms of _use => Y UW1 S
    _Use tabs => Y UW1 Z
    It is very _close. => K L OW1 S
    Shops _close at six. => K L OW1 Z
    No medical _record was found. => R EH1 K ER0 D
    She _records it. => R AH0 K AO1 R D Z
    He seems _content. => K AH0 N T EH1 N T
    Keep them in _separate boxes. => S EH1 P ER0 IH0 T
    _Separate the names. => S EH1 P ER0 EY2 T
    The paint contains _lead. => L EH1 D
    Take the _lead. => L IY1 D
    We can _house them. => HH AW1 Z
    The _house is old. => HH AW1 S
    They caught a _bass. => B AE1 S
    Upload your _resume. => R EH1 Z AH0 M EY2
    Skip to _content => K AA1 N T EH0 N T
    Go back to _record it. => R AH0 K AO1 R D
    A sports _record => R EH1 K ER0 D
    The _wind up north => W IH1 N D
"""


@pytest.mark.parametrize(("text", "words"), rows(READINGS))
def test_a_voice_reads(english, text, words):
    assert said(english, text) == words


@pytest.mark.parametrize(("text", "phones"), rows(HOMOGRAPHS))
def test_a_homograph_goes_by_its_context(english, text, phones):
    word = english.words(text.replace("_", ""))[text.partition("_")[0].count(" ")]
    assert " ".join(word.phones) == phones


def test_every_listed_homograph_has_a_noun_and_a_verb():
    for word in [*homographs._BY_STRESS, *homographs._BY_ENDING]:
        noun, verb = (homographs.pronunciation([before, word], 1) for before in ("the", "to"))
        assert noun in cmudict.look_up(word, stress=True) and verb
        assert noun != verb or word == "invalid", word


def test_context_wins_over_the_speakers_habit(english):
    habit = FrontEnd.learn(english.pronouncer, [[Word("wind", ("W", "AY1", "N", "D"))] * 3])
    assert habit.words("The wind blew")[1].phones == ("W", "IH1", "N", "D")


def test_old_guesses_are_forgotten(monkeypatch):
    monkeypatch.setattr(pronouncer, "_MOST_GUESSED", 2)
    own = FrontEnd.english().pronouncer
    for letter in "bdfgklm":
        assert all(word.phones for word in own.say(f"zyxa zyx{letter}a"))
    assert len(own._guessed) <= 3


def test_a_greeting_does_not_make_a_question_rise(english):
    assert not any(yes_no_questions(english.words("Hey how are you?"), "en"))
    assert any(yes_no_questions(english.words("Hey are you there?"), "en"))


def test_a_sign_that_is_said_makes_no_pause(english):
    assert not any(word.pause for word in english.words("7 - 2 = 5"))
    assert english.words("yes - no")[0].pause and english.words("Home | Help")[0].pause


@pytest.mark.parametrize(
    ("text", "kind", "order", "words"),
    [
        ("cab 7?", "characters", "", "c. a. b. seven question mark"),
        ("1984", "cardinal", "", "one thousand nine hundred and eighty four"),
        ("XXI", "ordinal", "", "twenty first"),
        ("1,002", "ordinal", "", "one thousand and second"),
        ("-1984", "cardinal", "", "minus one thousand nine hundred and eighty four"),
        ("•", "characters", "", "bullet"),
        ("120", "digits", "", "one two zero"),
        ("3/4/1990", "date", "dmy", "april third nineteen ninety"),
        ("5 km", "anything", "", "five kilometers"),
    ],
)
def test_say_as(english, text, kind, order, words):
    assert said(english, text, kind, order) == words


def test_a_transcribed_word(english):
    expected = ("T", "AH0", "M", "AA1", "T", "OW0")
    for marks in ("təˈmɑː.toʊ", "ipa"), ('t@"mA:toU', "x-sampa"), (" ".join(expected), "x-cmu"):
        assert english.phoneme("tomato", *marks).phones == expected
    own = FrontEnd.learn(Pronouncer(Lexicon({"a": (Pronunciation(("t", "tʃ", "a")),)})), [])
    assert own.phoneme("cha", "ˈtʃaːt").phones == ("tʃ", "a", "t")
    with pytest.raises(InputError, match="cannot say 'ba'"):
        own.phoneme("ba", "ba")


@pytest.mark.parametrize(
    ("known", "word", "letters"),
    [
        ("le son en va", "Noël", "noel"),
        ("rose cur", "cœur", "coeur"),
        ("des mots", "pot@", "tot"),
        ("va gon", "wagon", "vagon"),
        ("вода синий", "Windows", "виндовс"),
    ],
)
def test_an_unseen_letter_is_said_as_the_nearest(known, word, letters):
    spelt = Pronouncer.graphemes([known.split()])
    assert "".join(spelt.say(word)[0].phones) == letters
    pairs = map("".join, itertools.product(spelt.lexicon.phones, repeat=2))
    guessed = Pronouncer(Lexicon({pair: (Pronunciation(tuple(pair.upper())),) for pair in pairs}))
    assert "".join(guessed.say(word)[0].phones) == letters.upper()


def paths(english, text):
    """The words of every path through a transcript's graph, and of its likeliest."""
    words = text.split()
    vocabulary = Vocabulary(english.pronouncer, [words], ["sil", "spn", *cmudict.phones(True)])
    transcript = vocabulary.transcript(words)
    reached = {0: {""}}
    arcs = transcript.branches.source.tolist(), transcript.branches.target.tolist()
    for source, target, entry in zip(*arcs, transcript.entries, strict=True):
        longer = {f"{before} {entry.text}".strip() for before in reached[source]}
        reached.setdefault(target, set()).update(longer)
    return reached[max(reached)], transcript.words.tolist()


def test_alignment_is_offered_the_same_readings(english):
    assert {"me at home dot org", "me at home org"} <= paths(english, "me@home.org")[0]
    assert {"henry the eighth", "henry eight"} <= paths(english, "Henry VIII")[0]
    assert paths(english, "hi😀👍")[0] == {
        "hi", "hi grinning face", "hi thumbs up", "hi grinning face thumbs up",
    }  # fmt: skip


@pytest.mark.parametrize(
    ("text", "other"), [("[they]", "they"), ("👍", "thumbs up"), ("Мир", "мир"), ("[laugh]", "spn")]
)
def test_in_a_transcript_noise_stays_the_likeliest(english, text, other):
    assert paths(english, text) == ({"spn", other}, [0])


def test_the_command_shows_what_a_voice_will_say(cli):
    result = cli("pronounce", "--voice", "english", "I have read", "[it]")
    assert result.out == "i\tAY1\nhave\tHH AE1 V\nread\tR EH1 D\nit\tIH1 T\n"
    assert cli("pronounce", "--voice", "english", "--nbest=2", "hi").status
    assert cli("pronounce", "english").status
