import numpy as np
import pytest

from hsmm_fst import InputError, Voice
from hsmm_fst.formats.ssml import Style, is_ssml, parse_ssml
from hsmm_fst.formats.textgrid import read_textgrid
from hsmm_fst.synthesis.files import read_voice
from hsmm_fst.synthesis.generation import Delivery
from hsmm_fst.synthesis.synthesiser import Synthesiser


@pytest.fixture(scope="module")
def english():
    return Synthesiser(read_voice("english"))


def said(voice, body):
    """The words, the marks' times, and the samples."""
    sentences = list(voice.say(f"<speak>{body}</speak>", Delivery()))
    marks = dict(mark for each in sentences for mark in each.marks)
    chunks = [chunk for each in sentences for chunk in each.chunks]
    return [word for each in sentences for word in each.words], marks, np.concatenate(chunks)


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ('<say-as interpret-as="characters">cab</say-as>, then', "c. a. b. then"),
        ('the <say-as interpret-as="ordinal">3</say-as> one', "the third one"),
        ('<sub alias="World Wide Web">WWW</sub> &amp; more', "world wide web and more"),
        ('<audio src="/etc/passwd">no<desc>bell</desc></audio><meta name="a"/>go', "no go"),
        ("one<break/>two<s>three</s><![CDATA[four]]><!-- five -->", "one two three four"),
    ],
)
def test_tags_choose_the_words(english, body, words):
    found = [word.text.strip(".") for word in said(english, body)[0]]
    assert found == words.replace(".", "").split()


def test_a_phoneme_is_said_as_transcribed(english):
    given = said(english, 'A <phoneme alphabet="ipa" ph="ˈsiː">dog</phoneme>, at last.')
    assert (given[2] == said(english, "A sea, at last.")[2]).all()


def test_a_tag_may_touch_an_elision_or_a_possessive(english):
    words = said(english, """L'<say-as interpret-as="characters">PC</say-as>""")[0]
    assert "".join(word.text.strip(".'") for word in words) == "lpc"
    given = said(english, """The <phoneme ph="kæt">dog</phoneme>'s here.""")
    assert (given[2] == said(english, "The cat's here.")[2]).all()


def test_marks_before_every_word_change_nothing_and_are_on_time(english):
    text = "Dr. Lee has read it. It cost $5 million, on May 3."
    body = " ".join(f'<mark name="{n}"/>{word}' for n, word in enumerate(text.split()))
    words, marks, samples = said(english, body + '<mark name="end"/>')
    assert (samples == Voice(english.model).speak(text)).all()
    first = {word.start: word.text for word in words}
    assert [first[marks[str(n)]] for n in (0, 1, 4, 5, 6, 7, 9, 10)] == [
        *("doctor", "lee", "it", "it", "cost", "five", "on", "may")
    ]
    assert marks["end"] == words[-1].end


@pytest.mark.parametrize("first", ["One", "One,", "One."])
@pytest.mark.parametrize(("time", "seconds"), [("1.5s", 1.5), ("40ms", 0.04), ("0s", 0)])
def test_a_break_lasts_as_long_as_it_says(english, first, time, seconds):
    body = f'{first}<mark name="a"/><break time="{time}"/><mark name="b"/> Two'
    (one, two), marks, _ = said(english, body)
    assert two.start - one.end == pytest.approx(seconds)
    assert marks == {"a": one.end, "b": two.start}


def test_breaks_alone_are_silence(english):
    words, _, samples = said(english, '<break time="1s"/><break time="500ms"/>')
    assert not words and len(samples) == 24_000 and abs(samples).max() < 300


def test_prosody_and_emphasis_change_only_their_own_words(english):
    def measured(opening, closing):
        text = f"<speak>Many {opening}normal{closing} animals.</speak>"
        [speech] = english.say(text, Delivery())
        samples, rows = np.concatenate([*speech.chunks]).astype(float), []
        for start, end, _ in speech.words:
            f0 = speech.tracks.f0[round(200 * start) : round(200 * end)]
            level = samples[round(16_000 * start) : round(16_000 * end)].std()
            rows.append([end - start, np.median(f0[f0 > 0]), level])
        return np.array(rows)

    plain = measured("", "")
    changed = measured('<prosody rate="50%" pitch="+4st" volume="-6dB">', "</prosody>") / plain
    np.testing.assert_allclose(changed[:, :2], [[1, 1], [2, 1.26], [1, 1]], rtol=0.08)
    np.testing.assert_allclose(changed[:, 2], [1, 0.5, 1], rtol=0.2)
    assert (measured("<emphasis>", "</emphasis>")[1] > 1.08 * plain[1]).all()
    assert abs(said(english, '<prosody volume="silent">Hello</prosody>')[2]).max() == 0


@pytest.mark.parametrize(
    ("attributes", "style"),
    [
        ('rate="+50%" pitch="+100%" volume="50"', Style(3, 24, -9.02)),
        ('rate="0.5" pitch="100Hz" volume="+3dB"', Style(1, -12, 0)),
        ('rate="slow" pitch="-200Hz" volume="default"', Style(0.75, 0, 0)),
    ],
)
def test_numbers_change_the_enclosing_style_and_names_set_it(attributes, style):
    outer = '<prosody rate="200%" pitch="+12st" volume="-3dB">'
    [piece] = parse_ssml(f"<speak>{outer}<prosody {attributes}>a</prosody></prosody></speak>", 200)
    assert piece.style == pytest.approx(style, abs=0.01)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('<!DOCTYPE speak [<!ENTITY a "b">]><speak>&a;</speak>', "entity 'a' is not expanded"),
        ('<!DOCTYPE speak [<!ENTITY a SYSTEM "x">]><speak>&a;</speak>', "'a' is not expanded"),
        ('<!DOCTYPE speak SYSTEM "x.dtd"><speak>&a;</speak>', "'a' is not expanded"),
        ("\n<speak>\nR&D</speak>", "line 3 of the SSML: not well-formed"),
        ('<speak><break time="9h"/></speak>', "a number in s or ms"),
        ('<speak><break time="99s"/></speak>', "from 0 to 60 s"),
        ('<speak><prosody rate="quick">a</prosody></speak>', "give x-slow"),
        ("<speak><mark/></speak>", "needs the attribute name"),
    ],
)
def test_faulty_markup_is_named(english, text, message):
    with pytest.raises(InputError, match=message):
        list(english.say(text, Delivery()))


def test_nested_emphasis_stays_within_limits():
    body = '<emphasis level="strong">' * 5000 + '<prosody pitch="+5Hz">a</prosody>b'
    pieces = parse_ssml(f"<speak>{body}{'</emphasis>' * 5000}</speak>", 100)
    assert [piece.style for piece in pieces] == [Style(0.2, 24, 20)] * 2


def test_a_document_is_recognised_as_a_file_and_as_lines(cli, english, tmp_path):
    lines = [
        '<?xml version="1.0" encoding="UTF-16"?>',
        '<!DOCTYPE speak PUBLIC "-//W3C//DTD SYNTHESIS 1.0//EN" "synthesis.dtd">',
        '<speak version="1.1" xmlns="http://www.w3.org/2001/10/synthesis">',
        'Go <mark name="here"/>\n\n on.</speak>',
    ]
    (tmp_path / "in").write_text("\r\n".join(lines), "utf-16")
    flags = "--file", tmp_path / "in", "--out", tmp_path / "a.wav", "--times", tmp_path / "times"
    assert cli("speak", "english", *flags).status == 0
    words, _, marks = (
        [x for x in t.intervals if x.text] for t in read_textgrid(tmp_path / "times")
    )
    assert [(x.text, x.start) for x in marks] == [("here", words[1].start)]
    voice = Voice(english.model)
    assert (np.concatenate([*voice.chunks(lines)]) == voice.speak("Go on.")).all()
    assert not is_ssml("<speaker> and <speak>")
