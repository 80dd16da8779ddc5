import os

import pytest

from hsmm_fst.base.errors import InputError
from hsmm_fst.corpus.corpus import read_corpus
from hsmm_fst.corpus.utterance import ReadOptions
from hsmm_fst.formats.paths import output_path
from hsmm_fst.formats.textgrid import Tier, write_textgrid
from tests.damage import refusals
from tests.sounds import write_files


def rows(corpus):
    return [(u.id, u.speaker, u.words and " ".join(u.words)) for u in corpus.utterances]


def test_data_directory(tmp_path, monkeypatch):
    files = {"wav.scp": "b мои\u0306 звук.wav\r\na\there.wav", "text": "b two  words\na one"}
    data = write_files(tmp_path / "my data", files | {"мои\u0306 звук.wav": None})
    monkeypatch.chdir(write_files(tmp_path, {"here.wav": None}))
    corpus = read_corpus(data)
    assert rows(corpus) == [("a", "a", "one"), ("b", "b", "two words")]
    assert all(os.path.isfile(u.audio.location) for u in corpus.utterances)
    write_files(data, {"utt2spk": "b Ann Lee"})
    assert [u.speaker for u in read_corpus(data).utterances] == ["a", "Ann_Lee"]


def test_segments(tmp_path):
    segments = "b r 1.5 -1\na r 0 1.5\nc r 2 1\nd r 1,5 2\ne gone 0 1\nf r 0 nan"
    corpus = read_corpus(write_files(tmp_path, {"wav.scp": "r r.wav", "segments": segments}))
    spans = [(u.id, u.speaker, u.recording, u.start, u.end) for u in corpus.utterances]
    assert spans == [("a", "r", "r", 0, 1.5), ("b", "r", "r", 1.5, None)]
    causes = dict(corpus.problems)
    assert list(causes) == ["c", "d", "e", "f"]
    assert "segments:4: expected" in causes["d"]
    assert "wav.scp has no line for 'gone'" in causes["e"]


def test_each_fault_costs_one_utterance(tmp_path):
    files = {"wav.scp": "a x\nb x\nb y\nc x\nd x\nf", "text": "a 1\nb 2\nc 3\nc 4\ne 5\nf 6"}
    corpus = read_corpus(write_files(tmp_path, files))
    assert rows(corpus) == [("a", "a", "1"), ("d", "d", None)]
    assert rows(corpus.transcribed()) == [("a", "a", "1")]
    assert {p.id: p.kind for p in corpus.transcribed().findings} == {
        "b": "repeated ids",
        "c": "repeated ids",
        "d": "audio without text",
        "e": "text without audio",
        "f": "bad lines",
    }


def test_plain_folder(tmp_path):
    files = {
        "ann/1.WAV": None,
        "ann/1.lab": "one\nmore",
        "ann/1.txt": "not this",
        "ann/._1.wav": b"",
        "bob/1.flac": None,
        "bob/1.TXT": "два".encode("cp1251"),
        "bob/lost.lab": "x",
        "take 2.v1.wav": None,
        "twice.wav": None,
        "twice.flac": None,
        "timed.wav": None,
        "timed.lab": "#\n0.1 125 pau\n0.2 125 a",
        "README.txt": "hello",
    }
    (write_files(tmp_path, files) / "ann/loop").symlink_to(tmp_path)
    corpus = read_corpus(tmp_path, ReadOptions("cp1251"))
    assert rows(corpus) == [
        ("ann-1", "ann", "one more"),
        ("bob-1", "bob", "два"),
        ("take_2.v1", "take_2.v1", None),
        ("timed", "timed", None),
        ("twice", "twice", None),
    ]
    assert list(dict(corpus.problems)) == ["lost"]
    assert "labels of phones" in dict(corpus.transcribed().problems)["timed"]
    assert "--encoding" in dict(read_corpus(tmp_path).problems)["bob-1"]
    assert rows(read_corpus(tmp_path / "ann/1.WAV")) == [("1", "1", "one more")]


def test_textgrid_tiers_are_speakers(tmp_path):
    tiers = [Tier("Ann Lee", [(0, 1, "a b"), (2, 3, "c")]), Tier("Bob", [(0.5, 2, "d")])]
    write_textgrid(write_files(tmp_path, {"r.wav": None}) / "r.TextGrid", tiers, 3)
    corpus = read_corpus(tmp_path)
    assert rows(corpus) == [
        ("r-Ann_Lee-0001", "Ann_Lee", "a b"),
        ("r-Ann_Lee-0002", "Ann_Lee", "c"),
        ("r-Bob-0001", "Bob", "d"),
    ]
    assert [(u.recording, u.start, u.end) for u in corpus.utterances][2] == ("r", 0.5, 2)


def test_an_earlier_alignment_is_one_transcript(tmp_path):
    tiers = [Tier("words", [(0, 1, "a"), (2, 3, "b")]), Tier("phones", [(0, 1, "AH")])]
    write_textgrid(write_files(tmp_path, {"r.wav": None}) / "r.TextGrid", tiers, 3)
    corpus = read_corpus(tmp_path)
    assert (rows(corpus), corpus.utterances[0].end) == ([("r", "r", "a b")], None)


def test_the_words_that_decode_wrote(tmp_path):
    data = write_files(tmp_path / "data", {f"{key}.wav": b"" for key in "abcd"} | {"a.txt": "old"})
    ctm = "c 1 2.0 0.5 met 0.9\nc 1 1.0 0.5 we 0.4"
    write_files(tmp_path / "heard", {"text": "a so <unk>\nb\nc-1 we\nc-2 met", "words.ctm": ctm})
    corpus = read_corpus(data, ReadOptions(transcripts=tmp_path / "heard")).transcribed()
    assert [u.words for u in corpus.utterances] == [("so", "<unk>"), (), ("we", "met")]
    assert "is not in" in dict(corpus.problems)["d"]


@pytest.mark.parametrize("scp", ["", "ann-1 ann/1.wav\nbob-1 bob/1.wav\nc c.wav\nd d.wav"])
def test_a_folder_of_transcripts(tmp_path, scp):
    files = dict.fromkeys(["ann/1.wav", "bob/1.wav", "c.wav", "d.wav"], b"") | {"d.txt": "old"}
    data = write_files(tmp_path / "data", files | ({"wav.scp": scp} if scp else {}))
    texts = {"ann/1.txt": "one", "bob-1.lab": "two", "c.en.srt": "0:01.0 --> 0:02.0\nthree"}
    options = ReadOptions(transcripts=write_files(tmp_path / "words", texts))
    corpus = read_corpus(data, options).transcribed()
    found = [(u.id, *u.words, u.end) for u in corpus.utterances]
    assert found == [("ann-1", "one", None), ("bob-1", "two", None), ("c", "three", 2)]
    assert "has no transcript in" in dict(corpus.problems)["d"]


def test_no_corpus(tmp_path):
    with pytest.raises(InputError, match="no such file or folder"):
        read_corpus(tmp_path / "absent")
    with pytest.raises(InputError, match="holds no recordings"):
        read_corpus(write_files(tmp_path, {"notes.txt": "x"}))


def test_output_paths_stay_inside_and_apart(tmp_path):
    keys = ["../x", "..%2Fx", "%2E.%2Fx", "/x", "..", ".", "", "%", "a\\b", "C:x", "a\0", "x"]
    keys += ["я" * 300, "я" * 301]
    for key in keys:
        output_path(tmp_path / "", key).touch(exist_ok=False)
    assert len(list(tmp_path.iterdir())) == len(keys)
    assert output_path(tmp_path, "мой-1.a", ".TextGrid") == tmp_path / "мой-1.a.TextGrid"


@pytest.mark.parametrize("table", ["wav.scp", "feats.scp", "segments", "text", "utt2spk"])
def test_damaged_tables(tmp_path, table):
    files = {
        "wav.scp": "r r.wav\ns cat s.wav |",
        "feats.scp": "a a.ark:2[0:3]\nb a.ark:90",
        "segments": "a r 0 1.5\nb s 1 -1",
        "text": "a one\nb two",
        "utt2spk": "a x\nb y",
    }
    write_files(tmp_path, files)
    assert refusals(tmp_path / table, lambda path: read_corpus(path.parent), 100)
