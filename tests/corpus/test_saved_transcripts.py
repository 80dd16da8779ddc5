"""Transcripts as other programs save them. Each must give the words and times of a clean one."""

import json
import zipfile
from io import BytesIO

import pytest

from hsmm_fst.base.errors import InputError
from hsmm_fst.corpus.corpus import read_corpus
from hsmm_fst.formats.elan import parse_elan
from hsmm_fst.formats.rtf import rtf_text
from hsmm_fst.formats.textgrid import Tier, read_textgrid, write_textgrid
from tests.corpus.test_transcript_files import SPEAKERS, SRT_TIMES, TIMED, lines, read, spans
from tests.damage import refusals
from tests.sounds import write_files
from tests.tools import run_tool

SAID = "so we met yes, twice that is all"
SRT = lines("{n}\n" + SRT_TIMES + "\n{t}\n")
SEGMENTS = [{"id": 0, "start": a, "end": z, "text": f" {t}"} for a, z, t in TIMED]
WORDS = [{"start": 0.5, "end": 0.7, "word": "so"}]


def zipped(parts):
    with zipfile.ZipFile(data := BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in parts.items():
            archive.writestr(name, text)
    return data.getvalue()


def docx(body):
    return zipped({"word/document.xml": f'<w:document xmlns:w="w">{body}</w:document>'})


def paragraphs(text):
    stops = '<w:pPr><w:tabs><w:tab w:pos="9"/></w:tabs></w:pPr>'
    runs = (f"<w:r><w:t>{s[:2]}</w:t></w:r><w:r><w:t>{s[2:]}</w:t></w:r>" for s in text.split("\n"))
    return "".join(f"<w:p>{stops}{each}</w:p>" for each in runs)


def xlsx():
    """With shared strings, an empty column, and starts that are formatted as times."""
    texts = ["Start", "End", "Text", *(text for *_, text in TIMED)]
    rows = "".join(f'<c r="{c}1" t="s"><v>{n}</v></c>' for n, c in enumerate("ABD"))
    for n, (a, z, _) in enumerate(TIMED, 3):
        rows += f'</row><row><c s="1"><v>{a / 86400}</v></c><c><v>{z}</v></c>'
        rows += f'<c r="D{n}" t="s"><v>{n}</v></c>'
    strings = "".join(f"<si><r><t>{text}</t></r><rPh><t>x</t></rPh></si>" for text in texts)
    return zipped(
        {
            "xl/workbook.xml": "<workbook/>",
            "xl/sharedStrings.xml": f'<sst xmlns="s">{strings}</sst>',
            "xl/styles.xml": '<s><cellXfs><xf numFmtId="0"/><xf numFmtId="47"/></cellXfs></s>',
            "xl/worksheets/sheet1.xml": f"<worksheet><row>{rows}</row></worksheet>",
        }
    )


def cues(*texts):
    """Subtitles of one second each, end to end."""
    times = (SRT_TIMES.format(a=n, z=n + 1) for n in range(len(texts)))
    return "\n".join(f"{span}\n{text}\n" for span, text in zip(times, texts, strict=True))


NAMELESS = {
    "r.srt doubled": SRT.replace("\n", "\r\r\n"),
    "r.vtt doubled": lines("c{n}\n" + SRT_TIMES + "\n{t}\n", "WEBVTT\n\n").replace("\n", "\n\n"),
    **{f"r.srt {arrow}": SRT.replace("-->", arrow) for arrow in ("–>", "—>", "→", "-- >", "-")},
    "r.srt tilde": SRT.replace("-->", "~"),
    "r.srt colours": SRT.replace("so we ", "[color=red]so[/color] < i >we</ i > "),
    "r.srt sdh": SRT.replace("so we", "[Ann] so we").replace("yes", "(whispering) yes"),
    "r.ttml division": '<tt><div begin="0.5s"><p begin="0s" end="1.75s">so we met</p></div>'
    '<div begin="3s" end="5s"><p begin="3s" end="5s">yes, twice</p></div>'
    '<div><p begin="5.5s" dur="1.5s">that is all</p></div></tt>',
    "r.csv microseconds": lines('{ams}000,{zms}000,"{t}"', "start_us,end_us,text\n"),
    "r.json words first": json.dumps({"words": [WORDS[0] | {"text": "so"}], "turns": SEGMENTS}),
    "r.srt colons": SRT.replace(".", ":"),
    "r.srt styled": SRT.replace("so we ", r"{i}so{/i}\hwe[br]").replace("s, ", r"s,{y:b}\N"),
    "r.vtt ruby": "WEBVTT\n\n" + SRT.replace("so we ", r"{\an8}<ruby>so<rt>x</ruby>\Nwe&nbsp;"),
    "r.srt rolling": SRT.replace("yes", "so we met\nyes").replace("that", "yes, twice\nthat"),
    "r.sub": "{1}{1}20.000\n{10}{45}so we|met\n{60}{100}yes, twice\n{110}{140}that is all",
    "r.tsv thousands": lines("{ams:,}\t{zms:,}\t{t}", "start\tend\ttext\n"),
    "r.tsv quoted tab": lines('{a}\t{z}\t"{t}"').replace("so we", "so\twe"),
    "r.txt colours": lines("[00:{a:06.3f} --> 00:{z:06.3f}] \x1b[38;5;71m{t}\x1b[0m"),
    "r.txt faster-whisper": lines("[{a:.2f}s -> {z:.2f}s] {t}"),
    "r.json whisper": json.dumps({"text": SAID, "word_segments": WORDS, "segments": SEGMENTS}),
    "r.json lines": "\n".join(map(json.dumps, SEGMENTS)),
    "r.json chunks": json.dumps({"chunks": [{"timestamp": t[:2], "text": t[2]} for t in TIMED]}),
    "r.json whisper.cpp": '{"transcription": ['
    + lines('{{"timestamps": {{"from": "00:00:{a:06.3f}", "to": "0:0:{z}"}}, "text": "{t}"}},')[:-2]
    + "]}",
    "r.json youtube": '{"events": [{"tStartMs": 0, "dDurationMs": 9}'
    + lines(',{{"tStartMs": {ams}, "dDurationMs": {d}e3, "segs": [{{"utf8": "{t}"}}]}}')
    + "]}",
    "r.csv startMs": lines('{ams}.0,{zms}.0,"{t}"', "startMs,endMs,text\n"),
    "r.csv fractions": lines('{ams}.0,{zms}.0,"{t}"', "t0,t1,text\n"),
    "r.csv thousands": "Start (ms);Ende (ms);Text\n"
    "500;2.250;so we met\n3.000;5.000;yes, twice\n5.500;7.000;that is all",
    "r.csv kommentar": lines(
        "{a};{z};{t};sehr leise, bitte noch einmal", "Anfang;Ende;Text;Kommentar\n"
    ),
    "r.csv unknown": lines("{a};{z};{t};the mic is off", "Kezdet;Vég;Szöveg;Notes\n"),
    "r.xlsx": xlsx(),
}
NAMED = {
    "r.csv columns": "start,end,Ann,Bob,notes\n"
    '0.5,2.25,so we met,,a b\n3,5,,"yes, twice",\n5.5,7,that is all,,',
    "r.csv comma": lines("{a},{z},{t},{who}", "start,end,text,speaker\n"),
    "r.csv french": lines("{t};{who};{a};{z}", "Texte;Locuteur;Début (s);Fin (s)\n"),
    "r.vtt zoom": lines("{n}\n" + SRT_TIMES + "\n{who} (she/her): {t}\n", "WEBVTT\n\n"),
    "r.vtt teams": lines("9f-c/1{n}-0\n" + SRT_TIMES + "\n<v {who}>{t}</v>\n", "WEBVTT\n\n"),
    "r.docx teams": docx(paragraphs(lines("0:0:{a:.3f} --&gt; 0:0:{z:.3f}\n{who}\n{t}"))),
    "r.docx table": docx(
        lines("<w:tr>[{who}][{a}][{z}][{t}]</w:tr>")
        .replace("[", "<w:tc><w:p><w:t>")
        .replace("]", "</w:t></w:p></w:tc>")
    ),
    "r.srt whisperx": lines("{n}\n" + SRT_TIMES + "\n[{who}]: {t}\n"),
    "r.json": json.dumps(
        [each | {"speaker": who} for each, who in zip(SEGMENTS, SPEAKERS, strict=True)]
    ),
    "r.ass": lines(
        "Comment: 0,0:00:00.00,0:00:01.00,D,,0,0,0,,no\n"
        r"Dialogue: 0,0:00:0{a:.2f},0:00:0{z:.2f},D,{who},0,0,0,,{{\p1}}m 0 0{{\p0}}{t}{{a note}}",
        "[Script Info]\nTitle: x\n[Events]\n",
    ),
    "r.cha": "@UTF8\n@Begin\n*Ann:\t<so we> [/] &=laughs 0have\n\tmet@s \x15500_2250\x15\n"
    "%mor:\tx|y\n*Bob:\tye:s, (.) twice(s) [: two] +... \x153000_5000\x15\n"
    "*Ann:\t&-that is+all \x155500_7000\x15",
    "r.trs": lines(
        '<Turn speaker="s{who}" startTime="{a}" endTime="7.5"><Sync time="{a}"/>'
        '<Event desc="b"/>{t}<Comment desc="é"/><Sync time="{z}"/></Turn>',
        '<?xml version="1.0" encoding="ISO-8859-1"?><!DOCTYPE Trans SYSTEM "trans-14.dtd">'
        '<Trans><Speaker id="sAnn" name="Ann"/><Speaker id="sBob" name="Bob"/>',
    ).encode("latin-1")
    + b"</Trans>",
}
DIALOGUES = {
    "r.txt otter": lines("{who}  0:0{a:.0f}  \n{t}\n") + "Transcribed by https://otter.ai",
    "r.txt zoom": lines("[{who}] 14:03:0{a:.0f}\n{t}\n"),
    "r.docx teams": docx(
        paragraphs(lines("{who} (Guest)   0:0{a:.0f}\n{t}", "Talk\nMay 5, 2025, 3:00PM\n5m 3s\n"))
        + paragraphs("Ann stopped transcription")
    ),
    "r.docx word": docx(paragraphs(lines("00:00:0{a:.0f} {who}\n{t}", "Audio file\nr.wav\n"))),
    "r.txt rev": lines("{who}:   00:0{a:.0f}   {t}"),
    "r.txt dashes": lines("{who} - {t}"),
    "r.txt captions": lines(">> {who}: {t}").replace("\n", " "),
    "r.txt play": lines("{who}\n{t}\n"),
    "r.txt premiere": lines("00;00;0{a:.0f};12 - 00;00;0{z:.0f};03\n{who}\n{t}\n"),
    "r.csv frames": lines("{who};01:00:0{a:.0f}:12;01:00:0{z:.0f}:03;{t}"),
    "r.cha": lines("*{who}:\t{t}", "@Begin\n"),
    "r.txt rtf": lines(r"\f0\cf0 {who}: {t}" + "\\", r"{\rtf1\ansi{\fonttbl\f0 Arial;}{\*\x y}")
    + "}\0",
    "r.txt html": lines(
        "<p><b>{who}:</b>\n{t}", "<!DOCTYPE html><html><title>T</title><style>p {}</style>"
    ),
    "r.txt html list": lines("<li>{who}: {t}</li>", "<ul>"),
    "r.txt html fragment": lines("{who}: {t}<div></div>").replace("\n", ""),
    "r.txt rtf as UTF-16": (lines(r"{who}: {t}\par", r"{\rtf1 ") + "}").encode("utf-16"),
    "r.odt": zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.text",
            "content.xml": lines(
                "<text:p>{who}:<text:s/>{t}<office:annotation><text:p>x</text:p>"
                "</office:annotation></text:p>"
            ),
        }
    ),
}


def words(utterances):
    return " ".join(word for utterance in utterances for word in utterance.words)


@pytest.mark.parametrize("name", NAMELESS)
def test_timed_text(tmp_path, name):
    found = read(tmp_path, name.split()[0], NAMELESS[name])
    assert (spans(found), {u.speaker for u in found}) == (TIMED, {"r"})


@pytest.mark.parametrize("name", NAMED)
def test_timed_text_with_speakers(tmp_path, name):
    found = read(tmp_path, name.split()[0], NAMED[name])
    assert (spans(found), [u.speaker for u in found]) == (TIMED, SPEAKERS)


@pytest.mark.parametrize("name", DIALOGUES)
def test_dialogues(tmp_path, caplog, name):
    (found,) = read(tmp_path, name.split()[0], DIALOGUES[name])
    assert (words([found]), found.turns) == (SAID, ((0, "Ann"), (3, "Bob"), (5, "Ann")))
    assert ("frame rate" in caplog.text) == (name in ("r.txt premiere", "r.csv frames"))


@pytest.mark.parametrize("suffix", ["ass", "ttml"])
def test_subtitles_that_ffmpeg_converts(tmp_path, suffix):
    source = write_files(tmp_path, {"a.srt": SRT.replace("we ", "<i>we</i>\n")}) / "a.srt"
    text = run_tool("ffmpeg", "-v", "error", "-i", source, "-f", suffix, "-")
    assert spans(read(tmp_path / "data", f"r.{suffix}", text)) == TIMED


@pytest.mark.parametrize("name", ["r.json", "r.ass", "r.cha", "r.trs", "r.docx table"])
def test_damage_gets_a_message(tmp_path, name):
    path = tmp_path / name.split()[0]
    read(tmp_path, path.name, NAMED[name])

    def check(_):
        for _, cause in read_corpus(tmp_path).transcribed().problems:
            raise InputError(cause)

    assert refusals(path, check, 25)


@pytest.mark.parametrize(
    "name",
    [
        "Roy, Bob",
        "Dr. J. R. Smith",
        "Ann van der Berg",
        "Lee, Ann B., PhD",
        "अनिल कुमार",
        "Bob and Cy",
    ],
)
def test_labels_of_several_words(tmp_path, name):
    (found,) = read(tmp_path, "r.txt", lines("{who}: {t}").replace("Bob", name))
    assert (words([found]), found.turns[1]) == (SAID, (3, name.replace(" ", "_")))


@pytest.mark.parametrize(
    ("name", "text", "line"),
    [
        ("r.srt", SRT.replace("05.000", "02.000"), 6),
        ("r.srt", SRT.replace("00:00:05.000", "soon"), 6),
        ("r.srt", SRT.replace("00:00:03.000 --> 00:00:05.000\n", ""), 5),
        ("r.csv", lines('{a},{z},"{t}"', "start,end,text\n").replace("5.0", ""), 3),
        ("r.txt", lines("{a}\t{z}\t{t}").replace("3.0", "n/a"), 2),
    ],
)
def test_a_bad_cue_costs_only_its_words(tmp_path, caplog, name, text, line):
    assert spans(read(tmp_path, name, text)) == TIMED[::2]
    assert f"left out 'yes, twice' (line {line})" in caplog.text


def test_a_bad_interval_of_a_textgrid_costs_only_its_words(tmp_path, caplog):
    head = '"ooTextFile" "TextGrid" 0 8 <exists> 1 "IntervalTier" "Ann" 0 8 3\n'
    text = lines('{a} {z} "{t}"', head).replace("5.0", "2.0")
    assert spans(read(tmp_path, "r.TextGrid", text)) == TIMED[::2]
    assert "left out 'yes, twice'" in caplog.text
    with pytest.raises(InputError, match="at 3 s ends before it starts"):
        read_textgrid(tmp_path / "r.TextGrid")


def test_times_that_cannot_be_read_do_not_join_the_cue_above(tmp_path, caplog):
    text = SRT.replace("2\n00:00:03.000 -->", "9\n00:00:03.000 until")
    assert spans(read(tmp_path, "r.srt", text)) == TIMED[::2]
    assert "(line 6)" in caplog.text


def test_a_heading_may_say_samples(tmp_path):
    text = "start_sample,end_sample,text\n1600,8000,so we"  # as milliseconds, they would fit too
    assert spans(read(tmp_path, "r.csv", text)) == [(0.1, 0.5, "so we")]


def test_a_row_past_the_end_does_not_change_the_unit(tmp_path):
    text = lines('{ams},{zms},"{t}"', "start,end,text\n").replace("7000", "70000")
    assert spans(read(tmp_path, "r.csv", text))[:2] == TIMED[:2]


def test_an_open_quote_swallows_no_row(tmp_path):
    text = 'start,end,text\n0.5,2.25,"so we met\n3,5,twice"\n5.5,7,"that\nis, all"'
    expected = [(0.5, 2.25, '"so we met'), (3, 5, 'twice"'), (5.5, 7, "that is, all")]
    assert spans(read(tmp_path, "r.csv", text)) == expected


def test_a_line_that_is_no_row_is_not_lost_silently(tmp_path, caplog):
    assert spans(read(tmp_path, "r.csv", "start,end,text\n1,2,so we\nmet\n")) == [(1, 2, "so we")]
    assert "left out 'met' (line 3)" in caplog.text


def test_mpl2_counts_tenths(tmp_path):
    assert spans(read(tmp_path, "r.txt", "[5][22]so we|met")) == [(0.5, 2.2, "so we met")]


def test_teams_pads_no_milliseconds(tmp_path):
    text = "0:0:1.70 --> 0:0:3.5\nso we\n0:12:13.70 --> 0:12:15.5\nmet"
    assert spans(read(tmp_path, "r.txt", text)) == [
        (1.07, 3.005, "so we"),
        (733.07, 735.005, "met"),
    ]


@pytest.mark.parametrize(
    ("texts", "expected"),
    [
        (["so", "so we", "so we met", "so we met\ntwice"], "so we met twice"),
        (["a b", "a b\nc d", "a b\nc d\ne", "c d\ne\ne"], "a b c d e e"),
        (["<u>so</u> we", "so <u>we</u>", "met twice"], "so we met twice"),
        (["♪", "♪", "a b", "a b\nc d", "c d\ne"], "a b c d e"),
        (["Go", "we left", "Go", "Go away\nnow"], "Go we left Go Go away now"),
        (["say it", "say it", "say it"], "say it say it say it"),
        (["I know", "I know you do"], "I know I know you do"),
    ],
)
def test_repeats_on_the_screen_count_once(tmp_path, texts, expected):
    assert words(read(tmp_path, "r.srt", cues(*texts))) == expected


@pytest.mark.parametrize("doubtful", ["THE TRUTH:", "(we did)", "((we did))", "[we did]"])
def test_what_may_have_been_spoken_is_left_out_with_a_warning(tmp_path, caplog, doubtful):
    text = cues("SO WE MET (laughs)", f"{doubtful}\nTHAT IS ALL")
    assert words(read(tmp_path, "r.srt", text)) == "SO WE MET THAT IS ALL"
    assert f"left out {doubtful!r} as" in caplog.text


@pytest.mark.parametrize(
    "text",
    [
        "Chapter One: The Start\nIt was dark.",
        "Step 1: open it\nStep 2: close it",
        "Well, Tom: that is it.",
        "WE MET. AT LAST HE\nANSWERED: IT IS LATE.",
        "Ladies and Gentlemen: welcome.",
        "Yes - I think so\nNo - never\nYes - we did",
        "so we met\nYeah\nit was good\nOkay\nand then we left\nYeah\nthat is all",
        "we sang all night\nHallelujah\nit goes like this\nHallelujah\nand so it ends",
        "it is 10:30\nit is 11:45\nit is late",
        "<?> the &notes; of it",
    ],
)
def test_speech_that_looks_like_labels_stays(tmp_path, caplog, text):
    assert (words(read(tmp_path, "r.txt", text)), caplog.text) == (" ".join(text.split()), "")


@pytest.mark.parametrize("form", ["JA: {}\nand so", "Oh, Min\t{}\nBob\tand\nOh, Min\tso"])
def test_a_name_may_be_like_a_word(tmp_path, form):
    assert words(read(tmp_path, "r.txt", form.format("we met"))) == "we met and so"


def test_headings_whose_times_could_be_spoken_get_a_warning(tmp_path, caplog):
    assert words(read(tmp_path, "r.txt", "John 3:16\nso we\nMark 5:8\nmet")) == "so we met"
    assert "left out 'John 3:16', 'Mark 5:8'" in caplog.text


def test_a_short_sentence_before_a_time_stamp_is_no_name(tmp_path):
    text = "so we met [00:00:02]\nYes [00:00:05]\nthat is all [00:00:07]"
    assert words(read(tmp_path, "r.txt", text)) == "so we met Yes that is all"


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("r.csv", lines("{a};{z};{t};a b c d", "A;B;Mit;Más\n"), "columns 'Mit', 'Más'"),
        ("r.csv", lines("{a};{z};A;{t}", "start;end;label;said\n"), "columns 'label', 'said'"),
        ("r.csv", "start,end,A,B\n1,2,so we,\n2,3,,\n3,4,met,\n4,5,no,a b\n5,6,it,", "'A', 'B'"),
        ("r.doc", b"\xd0\xcf\x11\xe0", "r.doc: is an old .* save it as"),
        ("r.pdf", b"%PDF-1.4", "r.pdf: .* export"),
        ("r.pages", zipped({"Index/a.iwa": "x"}), "r.pages: .* save it as"),
        ("r.json", '{"rate": 16000}', "r.json: has no segments"),
        ("r.json", '[{"a":' * 9000, "not whole JSON"),
        ("r.txt", '<?xml version="1.0"?><a>b</a>', "not in a form that we know"),
        ("r.trs", '<!DOCTYPE Trans [<!ENTITY a "b">]><Trans>&a;</Trans>', "entities"),
    ],
    ids=range(10),
)
def test_refusals(tmp_path, name, content, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, name, content)


def test_a_document_that_unpacks_to_a_huge_one(tmp_path):
    with pytest.raises(InputError, match=r"r\.docx: unpacks to over"):
        read(tmp_path, "r.docx", docx(" " * 33_000_000))


def test_a_file_that_is_no_transcript_costs_no_recording(tmp_path):
    files = {"a.wav": b"", "a.json": "{}", "a.rtf": r"{\rtf1 one}", "b.wav": b"", "b.pdf": "%PDF-"}
    corpus = read_corpus(write_files(tmp_path, files | {"index.html": "", "c.json": ""}))
    assert ([u.words for u in corpus.utterances], corpus.problems) == ([("one",), None], [])


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.sub", b"\0\0\1\xbaD\0", "as pictures"),
        ("a.html", b"<html>caf\xe9", "--encoding"),
        ("a.docx", b"PK\3\4", "cannot be unpacked"),
    ],
)
def test_an_unreadable_document_leaves_its_recording_to_decoding(tmp_path, name, content, cause):
    corpus = read_corpus(write_files(tmp_path, {"a.wav": b"", name: content}))
    assert ([u.words for u in corpus.utterances], corpus.problems) == ([None], [])
    assert cause in corpus.transcribed().problems[0][1]


def test_word_keeps_only_the_text_that_it_shows(tmp_path):
    body = "<w:p><w:t>so </w:t><w:del><w:delText>no</w:delText></w:del><w:instrText>PAGE"
    body += "</w:instrText><w:t>w</w:t><w:t>e &amp;</w:t><w:br/><w:t>met</w:t></w:p>"
    assert words(read(tmp_path, "r.docx", docx(body))) == "so we & met"


def test_letters_in_rtf():
    fonts = r"{\rtf1\ansicpg1252{\fonttbl{\f1\fcharset204 A;}{\f2\fcharset128 B;}}"
    text = r"caf\'e9 {\f1 \'e4\'e0} \u601?\u-10179?\u-8704? {\uc0\u643 a}"
    text += r"{\deleted x} {\f2\'83A}\par}"
    assert rtf_text((fonts + text).encode()) == "café да ə😀 ʃa ア\n"
    assert rtf_text(b"{\\rtf1\\ansicpg1251 \xe4\xe0{\\v hidden}}") == "да"


@pytest.mark.parametrize(
    ("table", "speakers"),
    [
        ("clip|text|speaker\na|so, we|ann\nb|met twice|bob", ["ann", "bob"]),
        ("Datei;Sprecher;Satz\na.wav;ann;so, we\nb.wav;bob;met twice", ["ann", "bob"]),
        ("a|so, we|ann\nb|met twice|ann", ["ann", "ann"]),
        ("a|ann|en|so, we\nb|ann|en|met twice", ["ann", "ann"]),
        ('a|"so,\nwe"\nb|"met twice"', ["data", "data"]),
        ("a,so, we\nb,met twice", ["data", "data"]),
        ("file,text,speaker\na,so, we,ann\nb,met twice,bob", ["ann", "bob"]),
    ],
)
def test_metadata(tmp_path, table, speakers):
    files = {"a.wav": b"", "b.wav": b"", "metadata.csv": table}
    corpus = read_corpus(write_files(tmp_path / "data", files))
    assert [u.words for u in corpus.utterances] == [("so,", "we"), ("met", "twice")]
    assert ([u.speaker for u in corpus.utterances], corpus.problems) == (speakers, [])


def annotation(key, text, links):
    value = f"<ANNOTATION_VALUE>{text}</ANNOTATION_VALUE>"
    return f'<ANNOTATION><A ANNOTATION_ID="{key}" {links}>{value}</A></ANNOTATION>'


def test_elan_orders_subdivisions_and_finds_their_times():
    media = '<MEDIA_DESCRIPTOR MEDIA_URL="file:///C:/{}" MIME_TYPE="audio/x-wav" TIME_ORIGIN="{}"/>'
    slots = '<TIME_SLOT TIME_SLOT_ID="1" TIME_VALUE="500"/>'
    slots += '<TIME_SLOT TIME_SLOT_ID="3" TIME_VALUE="2000"/><TIME_SLOT TIME_SLOT_ID="2"/>'
    parts = annotation("q", "b", 'TIME_SLOT_REF1="2" TIME_SLOT_REF2="3"')
    parts += annotation("p", "a", 'TIME_SLOT_REF1="1" TIME_SLOT_REF2="2"')
    said = annotation("w3", "met", 'ANNOTATION_REF="q"')
    said += annotation("w2", "we", 'ANNOTATION_REF="p" PREVIOUS_ANNOTATION="w1"')
    said += annotation("w1", "so", 'ANNOTATION_REF="p"')
    sparse = annotation("s", "so", 'ANNOTATION_REF="w1"')
    tiers = (f'<TIER TIER_ID="{n}">{own}</TIER>' for n, own in enumerate((parts, said, sparse)))
    head = f"<HEADER>{media.format('room.wav', 0)}{media.format('my%20talk.wav', 3000)}</HEADER>"
    text = f"<ANNOTATION_DOCUMENT>{head}{slots}{''.join(tiers)}</ANNOTATION_DOCUMENT>"
    found = [tier.intervals for tier in parse_elan(text, "r.eaf", "/data/my talk.wav")]
    assert found == [((3.5, 5, said),) for said in ("a b", "so we met", "so")]


def test_a_backslash_survives_our_textgrid(tmp_path):
    tier = Tier(r"a\sh", ((0, 1, r"had\the \bs \\e' r\ "[:-1]),))
    write_textgrid(tmp_path / "a", [tier], 1)
    assert read_textgrid(tmp_path / "a") == [tier]
