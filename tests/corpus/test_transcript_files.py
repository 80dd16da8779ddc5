"""Transcripts as people write them and programs export them."""

import random

import numpy as np
import pytest

from hsmm_fst.base.errors import InputError
from hsmm_fst.corpus.corpus import read_corpus
from hsmm_fst.corpus.markup import without_styling
from hsmm_fst.corpus.utterance import ReadOptions
from hsmm_fst.formats.audio import read_audio
from hsmm_fst.formats.praat_signs import TRIGRAPHS, from_trigraphs
from hsmm_fst.formats.subtitles import Cue, parse_subtitles, write_subtitles
from hsmm_fst.formats.textgrid import Tier, write_textgrid
from tests.damage import refusals
from tests.sounds import save, voice, write_files
from tests.tools import run_tool

SILENCE = np.zeros(16000 * 8)
TIMED = [(0.5, 2.25, "so we met"), (3.0, 5.0, "yes, twice"), (5.5, 7.0, "that is all")]
SPEAKERS = ["Ann", "Bob", "Ann"]


def read(folder, name, text, audio=SILENCE, **options):
    write_files(folder, {"r.wav": audio, name: text})
    corpus = read_corpus(folder, ReadOptions(**options)).transcribed()
    for _, cause in corpus.problems:
        raise InputError(cause)
    return sorted(corpus.utterances, key=lambda u: u.start)


def spans(utterances):
    return [(round(u.start, 6), u.end and round(u.end, 6), " ".join(u.words)) for u in utterances]


def lines(form, head=""):
    rows = (
        form.format(n=n, a=a, z=z, t=t, who=who, d=z - a, ams=int(a * 1000), zms=int(z * 1000))
        for n, ((a, z, t), who) in enumerate(zip(TIMED, SPEAKERS, strict=True), 1)
    )
    return head + "\n".join(rows) + "\n"


def commas(text):
    return text.replace(".", ",")


def elan(tiers):
    """`tiers` maps a name to its intervals, or to (parent, a text for each of its intervals)."""
    slots, body = "", ""
    for name, own in tiers.items():
        parent = own[0] if isinstance(own, tuple) else None
        body += f'<TIER TIER_ID="{name}"' + (f' PARENT_REF="{parent}">' if parent else ">")
        for n, each in enumerate(own[1] if parent else own):
            key = f"{name}{n}"
            if parent:
                kind, links, text = "REF", f'ANNOTATION_REF="{parent}{n}"', each
            else:
                kind, text = "ALIGNABLE", each[2]
                links = f'TIME_SLOT_REF1="{key}0" TIME_SLOT_REF2="{key}1"'
                for end in 0, 1:
                    time = round(each[end] * 1000)
                    slots += f'<TIME_SLOT TIME_SLOT_ID="{key}{end}" TIME_VALUE="{time}"/>'
            body += f'<ANNOTATION><{kind}_ANNOTATION ANNOTATION_ID="{key}" {links}>'
            body += (
                f"<ANNOTATION_VALUE>{text}</ANNOTATION_VALUE></{kind}_ANNOTATION></ANNOTATION>\n"
            )
        body += "</TIER>"
    head = '<?xml version="1.0" encoding="UTF-8"?>\n<ANNOTATION_DOCUMENT><HEADER/>'
    return f"{head}<TIME_ORDER>{slots}</TIME_ORDER>{body}</ANNOTATION_DOCUMENT>"


SRT_TIMES = "00:00:{a:06.3f} --> 00:00:{z:06.3f}"
ANN, BOB = TIMED[::2], TIMED[1:2]
NAMELESS = {
    "r.srt": commas(lines("{n}\n" + SRT_TIMES + "\n<i>{t}</i>\n")),
    "r.en.srt": lines("{n}\r\n" + SRT_TIMES + " X1:1 X2:9\r\n{{\\an8}}- {t}\r\n(sighs)"),
    "r.vtt": lines("c{n}\n00:{a:06.3f} --> 00:{z:06.3f} line:0\n{t}\n\nNOTE a\nb\n", "WEBVTT\n\n"),
    "r.sbv": lines("0:00:{a:06.3f},0:00:{z:06.3f}\n{t}\n"),
    "r.txt subrip": lines("{n}\n" + SRT_TIMES + "\n{t}\n"),
    "r.txt audacity": lines("{a:.6f}\t{z:.6f}\t{t}\n\\\t100.0\t900.0") + "7.2\t7.5\t\n",
    "r.txt commas": commas(lines("{a:.6f}\t{z:.6f}\t{t}")),
    "r.txt whisper": lines("[00:{a:06.3f} --> 00:{z:06.3f}]  {t}"),
    "r.tsv whisper": lines("{ams}\t{zms}\t{t}", "start\tend\ttext\n"),
    "r.lab htk": lines("{ams}0000 {zms}0000 {t}"),
    "r.lab seconds": lines("{a} {z} {t}"),
    "r.csv lengths": lines('{a},{d},"{t}"', "Onset,Duration,Label\n"),
    "r.csv numbered": lines('{n},{a},{z},"{t}"'),
}
NAMED = {
    "r.srt": lines("{n}\n" + SRT_TIMES + "\n{who}: {t}\n"),
    "r.vtt": lines(SRT_TIMES + "\n<v.loud {who}>{t}</v>\n", "WEBVTT - a talk\n\n"),
    "r.txt five": lines("{who}\tSpeaker {who}\t{a:.2f}\t{z:.2f}\t{t}"),
    "r.txt elan": lines("{who}\t\t00:00:{a:06.3f}\t{a}\t00:00:{z:06.3f}\t{z}\t{d}\t{t}"),
    "r.csv excel": commas(
        lines("{who};{a};{z};{t};", "A talk;;\n;;;\nSpeaker;Start (s);End (s);Text;\n")
    ),
    "r.csv any order": lines('"{t}",{zms},{ams},{who},x y', "text,end_ms,start_ms,speaker,notes\n"),
    "r.stm": lines("r 1 {who} {a} {z} <o,f0,male> {t}", ";; a comment\n"),
    "r.txt spaces": lines("{who} {a} {z} {t}"),
    "r.csv typed": lines("{who},{a},{z},{t}"),
    "r.csv spellings": lines('{who},{a},{z},"{t}"').replace("Ann,5", "ANN.,5"),
    "r.csv german": lines('{who},{a},{z},"{t}"', "Sprecher,Anfang,Ende,Wortlaut\n"),
    "r.tsv praat": lines("{a}\t{who}\t{t}\t{z}", "tmin\ttier\ttext\ttmax\n"),
    "r.eaf": elan({"Ann": ANN, "Bob": BOB, "Deutsch": ("Ann", ["wir trafen uns", "fertig"])}),
}


@pytest.mark.parametrize("name", NAMELESS)
def test_timed_text(tmp_path, name):
    found = read(tmp_path, name.split()[0], NAMELESS[name])
    assert spans(found) == TIMED
    assert [(u.id, u.speaker, u.recording) for u in found][2] == ("r-0003", "r", "r")


@pytest.mark.parametrize("name", NAMED)
def test_timed_text_with_speakers(tmp_path, name):
    found = read(tmp_path, name.split()[0], NAMED[name])
    assert (spans(found), [u.speaker for u in found]) == (TIMED, SPEAKERS)


@pytest.mark.parametrize("name", [*NAMED, "r.lab htk", "r.txt whisper", "r.sbv"])
def test_damaged_timed_text(tmp_path, name):
    path = tmp_path / name.split()[0]
    read(tmp_path, path.name, (NAMELESS | NAMED)[name], SILENCE[:100])

    def check(path):
        corpus = read_corpus(tmp_path)
        assert all(0 <= u.start <= (u.end or np.inf) for u in corpus.utterances)
        for _, cause in corpus.problems:
            raise InputError(cause)

    assert refusals(path, check, 60)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("0 46800 She had your suit.", [(0, 2.925, "She had your suit.")]),  # TIMIT's samples
        ("5000000 22500000 hello", [(0.5, 2.25, "hello")]),
        ("5000000 22500000 hello -1520.25", [(0.5, 2.25, "hello")]),
        ("5000000 22500000 hello there -1520", [(0.5, 2.25, "hello there")]),
        ("1\t2\thello there", [(1, 2, "hello there")]),
        ("0.5\t2.25\thello there", [(0.5, 2.25, "hello there")]),
        ("0.5\t2\t1967\n3.0\t5\t12", [(0.5, 2, "1967"), (3, 5, "12")]),
        (
            "0 5000000 sil -9.5\n5000000 8000000 we -7.25\n8000000 12000000 met -3.0\n"
            "12000000 30000000 sp -1.0\n30000000 35000000 twice -8.5",
            [(0.5, 1.2, "we met"), (3, 3.5, "twice")],
        ),
        (
            "0 1000000 w -9.5 we -1.5\n1000000 2000000 iy -7.25\n"
            "2000000 3000000 g -1.0 go -2.0\n3000000 5000000 ow -2.0",
            [(0, 0.5, "we go")],
        ),
    ],
)
def test_label_files(tmp_path, text, expected):
    assert spans(read(tmp_path, "r.lab", text)) == expected


@pytest.mark.parametrize(
    "text",
    [
        "1 2 3 4",
        "Remember: it is hot",
        "So\twe\tmet\ttwice\nThat\tis\tall",
        "time, speech, money\nin, out, up\ncat, dog, 3",
        "1 2 3\n4 5 6\n7 8 9",
        "1, 2, 3, go",
        "start, stop, go 3 times",
        "1914 1918 were years of war",
        "10:30 is when we meet",
        "He said: wait (and I did) a bit\nWarning: it is hot\nso we left\nand slept\nuntil noon",
        "a < b and c > d [noise] r\\ {t",
        "In 1967, 12, or 15, of us\nleft in 1970, 3, or 4, stayed",
    ],
)
def test_speech_that_looks_like_markup_stays(tmp_path, text):
    assert spans(read(tmp_path, "r.txt", text)) == [(0, None, " ".join(text.split()))]


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("r.srt", "1\n00:00:02,000 --> 00:00:01,000\nhi", "r.srt:2: ends before it starts"),
        ("r.srt", "1\n00:00:02,000 --> soon\nhi", "r.srt:2: expected times"),
        ("r.csv", "start,end,text\n3,,b", "r.csv:2: lacks a start or an end"),
        ("r.csv", "speaker,start,end\nAnn,1,2", "no column of words"),
        ("r.txt", "1.5\t1.5\ta\n2.5\t2.5\tb", "labels at points"),
        ("r.lab", "".join(f"{n}00000 {n + 7}00000 ah\n" for n in range(7, 70, 7)), "of phones"),
        ("r.eaf", '<!DOCTYPE a [<!ENTITY b "c">]><ANNOTATION_DOCUMENT/>', "entities"),
    ],
)
def test_refusals(tmp_path, name, text, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, name, text)


@pytest.mark.parametrize(
    "form",
    [
        "{who}: {t}",
        "[00:0{a:.0f}] {who}: {t}",
        "0:00:0{a:.0f} {who}:\t{t}",
        "{who} (00:0{a:.0f}): {t}",
        "{who}  0:0{a:.0f}\n{t}\n",
        "**{who}:** {t} #00:00:0{z:.0f}-1#",
        "{who}:\n{t}",
        "{a}\t{who}\t{t}",
        "[{who}] {t}",
        "{who} 0:0{a:.0f} {t}",
    ],
)
def test_labels_name_the_speakers_of_an_untimed_transcript(tmp_path, form):
    (found,) = read(tmp_path, "r.txt", lines(form))
    assert " ".join(found.words) == "so we met yes, twice that is all"
    assert found.turns == ((0, "Ann"), (3, "Bob"), (5, "Ann"))


@pytest.mark.parametrize(
    "form", ["0:0{a:.0f}\n{t}", "(00:0{a:.0f}) {t}", "[00:0{a:.2f}]{t}", "{a}\t{t}"]
)
def test_time_stamps_are_no_words(tmp_path, form):
    (found,) = read(tmp_path, "r.txt", lines(form))
    assert (" ".join(found.words), found.turns) == ("so we met yes, twice that is all", ())


def test_a_table_without_ends_is_a_dialogue(tmp_path):
    (found,) = read(tmp_path, "r.csv", lines("0:0{a:.0f},{who},{t}", "time,speaker,text\n"))
    assert (len(found.words), found.turns) == (8, ((0, "Ann"), (3, "Bob"), (5, "Ann")))


def test_comments(tmp_path):
    text = "HOST: so [turns over\nthe page], we {a door slams} met [noise] (both laugh) <very slow>"
    (found,) = read(tmp_path, "r.txt", text)
    assert (found.speaker, found.words) == ("HOST", ("so", "we", "met", "[noise]"))
    assert found.comments[:2] == ((1, "[turns over the page]"), (2, "{a door slams}"))


def test_parentheses_that_end_a_line_are_a_comment(tmp_path):
    (found,) = read(tmp_path, "r.txt", "so (turns the page)\nwe (and they) met")
    assert " ".join(found.words) == "so we (and they) met"


def test_the_last_subtitle_may_outlast_the_sound(tmp_path):
    (found,) = read(tmp_path, "r.srt", "1\n00:00:07,000 --> 00:00:10,000\nbye")
    assert len(read_audio(found.audio, start=found.start, end=found.end)[0]) == 16000


def test_rolling_captions_count_each_line_once(tmp_path):
    text = (
        "WEBVTT\nKind: captions\n\n00:00.000 --> 00:01.990\n \nso<00:00.500><c> we</c>\n\n"
        "00:01.990 --> 00:02.000\nso we\n \n\n"
        "00:02.000 --> 00:04.000\nso we\nmet<00:03.000><c> twice</c>"
    )
    assert spans(read(tmp_path, "r.vtt", text)) == [(0, 1.99, "so we"), (2, 4, "met twice")]


@pytest.mark.parametrize("suffix", [".srt", ".vtt"])
def test_any_text_survives_subtitles(tmp_path, suffix):
    rng, path = random.Random(0), tmp_path / f"a{suffix}"
    pieces = ["<i>", "-->", "&amp;", "{\\an8}", "\\N", "NOTE", "é", "12", "<v x>", "&", "[br]"]
    cues = [Cue(n * 700.0, n * 700 + 1.25, "".join(rng.choices(pieces, k=4))) for n in range(50)]
    write_subtitles(path, cues)
    found = parse_subtitles(path.read_text(), path)
    texts = (without_styling(cue.text, subtitles=True).replace("\u2060", "") for cue in found)
    assert [Cue(*cue[:2], text) for cue, text in zip(found, texts, strict=True)] == cues
    listed = run_tool(
        "ffprobe", "-v", "error", "-show_entries", "packet=pts_time", "-of", "csv=p=0", path
    )
    assert list(map(float, listed.split())) == [cue.start for cue in cues]


def grid(folder, marked, audio=SILENCE, **options):
    write_textgrid(folder / "r.TextGrid", [Tier(*tier) for tier in marked], 8)
    return read(folder, "r.TextGrid", (folder / "r.TextGrid").read_text(), audio, **options)


@pytest.mark.parametrize(
    "other",
    [
        ("Notes", [(1, 4, "check this")]),
        ("Ann-translation", [(1, 4, "wir trafen uns")]),
        ("Suomeksi", [(*ANN[0][:2], "me tapasimme")]),
        ("words", [(0.5, 1, "so"), (1, 2, "we")]),
    ],
)
def test_a_tier_that_is_not_speech_is_passed_over(tmp_path, caplog, other):
    assert spans(grid(tmp_path, [("Ann", ANN), ("Bob", BOB), other])) == TIMED
    assert f"passed over {other[0]!r}" in caplog.text and "--tier" in caplog.text


def test_chosen_tiers(tmp_path):
    tiers = [("Ann", ANN), ("notes", BOB)]
    assert spans(grid(tmp_path, tiers, tiers=("Notes",))) == BOB
    with pytest.raises(InputError, match="no tier Bob; give --tier one of 'Ann', 'notes'"):
        grid(tmp_path, tiers, tiers=("Bob",))


def test_elan_words_that_hang_from_numbered_sentences(tmp_path):
    numbers = [(start, end, f"s{start}") for start, end, _ in TIMED]
    tiers = {"ref@A": numbers, "tx@A": ("ref@A", [t for *_, t in TIMED]), "ft@A": ("ref@A", "xyz")}
    assert spans(read(tmp_path, "r.eaf", elan(tiers))) == TIMED


@pytest.mark.parametrize("names", [("words", "B"), ("A", "A")])
def test_tier_names_lose_no_utterance(tmp_path, names):
    found = grid(tmp_path, zip(names, (ANN, BOB), strict=True))
    assert spans(found) == TIMED and len({u.speaker for u in found}) == 2


def test_textgrids_as_praat_saves_them(tmp_path):
    script = """
        Create TextGrid: -1, 8, "A bell A", "bell"
        Insert boundary: 1, 0
        Insert boundary: 1, 2
        Insert boundary: 3, 3
        Set interval text: 1, 1, "too early"
        Set interval text: 1, 2, "caf\\e' ""noir\"""
        Set interval text: 3, 2, "r\\ two"
        Insert point: 2, 1.5, "ding"
        Save as chronological text file: "1/r.TextGrid"
        Save as short text file: "2/r.TextGrid"
    """
    for name in "12":
        save(tmp_path / name / "r.wav", SILENCE)
    signs = " ".join(f"\\{pair}" for pair in TRIGRAPHS)
    script += 'writeInfo: backslashTrigraphsToUnicode$ ("{}")'.format(signs.replace('"', '""'))
    (tmp_path / "make.praat").write_text(script)
    shown = run_tool("praat", "--no-pref-files", "--run", tmp_path / "make.praat")
    for name in "12":
        found = read_corpus(tmp_path / name).utterances
        assert sorted(spans(found)) == [(0, 2, 'café "noir"'), (3, 8, "r\\ two")]
    assert from_trigraphs(signs) == shown.strip()


@pytest.mark.parametrize(
    ("gains", "expected"),
    [
        ([(1, 0), (0, 1)], [1, 2, 1]),
        ([(0.02, 0.1), (1, 0.01)], [2, 1, 2]),  # a weak microphone, and each hears the other
        ([(1, 0.9), (0.4, 0.5)], [None] * 3),
        ([(1, 0.2), (0.5, 0.1)], [None] * 3),
    ],
)
def test_each_speaker_on_a_channel(tmp_path, gains, expected):
    audio = np.zeros((len(SILENCE), 2))
    for (start, end, _), who in zip(TIMED, (0, 1, 0), strict=True):
        audio[int(start * 16000) : int(end * 16000)] = np.outer(voice(end - start), gains[who])
    tiers = [("Ann", ANN), ("Bob", BOB)]
    assert [u.audio.channel for u in grid(tmp_path, tiers, audio)] == expected
    assert {u.audio.channel for u in grid(tmp_path, tiers, audio, channel=2)} == {2}
