"""Published corpora, as they come out of their archives."""

from pathlib import Path

import numpy as np
import pytest

from hsmm_fst.base.errors import InputError, require
from hsmm_fst.base.output import write_text
from hsmm_fst.corpus.corpus import read_corpus
from hsmm_fst.formats.audio import read_audio
from tests.damage import refusals
from tests.sounds import save, voice, write_files
from tests.tools import run_tool

HEADS = "client_id\tpath\tsentence_id\tsentence\tup_votes\n"
COMMON_VOICE = {
    "clips/a.mp3": b"",
    "clips/b.mp3": b"",
    "clips/c.mp3": b"",
    "validated.tsv": HEADS + 'x\ta.mp3\t1\t"One, he said.\t2\ny\tb.mp3\t2\tTwo\t2',
    "test.tsv": HEADS + "y\tb.mp3\t2\tTwo\t2",
    "invalidated.tsv": HEADS + "y\tc.mp3\t3\tWrong\t0",
    "clip_durations.tsv": "clip\tduration[ms]\na.mp3\t5",
}
LAYOUTS = {  # files, and the (id, speaker, words) that they hold
    "librispeech": (
        {
            "dev/7/9/7-9-0000.flac": b"",
            "dev/7/12/7-12-0000.flac": b"",
            "dev/7/9/7-9.trans.txt": "7-9-0000 ONE TWO",
            "dev/7/12/7-12.trans.txt": "7-12-0000 THREE",
            "SPEAKERS.TXT": "; ID | SEX",
        },
        [("7-12-0000", "7", "THREE"), ("7-9-0000", "7", "ONE TWO")],
    ),
    "libritts": (
        {
            "7/9/7_9_01_02.wav": b"",
            "7/9/7_9_01_02.original.txt": "No. 1",
            "7/9/7_9_01_02.normalized.txt": "Number one",
            "7/9/7_9.trans.tsv": "7_9_01_02\tNo. 1\tNumber one",
            "7/9/7_9.book.tsv": "7_9_01_02\tNo. 1\tNumber one\ttrue",
        },
        [("7_9_01_02", "7", "Number one")],
    ),
    "libritts without tables": (
        {"7/a.wav": b"", "7/a.original.txt": "1", "7/a.normalized.txt": "one"},
        [("a", "7", "one")],
    ),
    "ljspeech": (
        {
            "wavs/LJ1-1.wav": b"",
            "wavs/LJ1-2.wav": b"",
            "metadata.csv": 'LJ1-1|"In 1, 2;|"In one, two;\nLJ1-2|so" (he said)|',
        },
        [("LJ1-1", "data", '"In one, two;'), ("LJ1-2", "data", 'so" (he said)')],
    ),
    "ljspeech with speakers": (
        {"a.wav": b"", "b.wav": b"", "metadata.csv": "a.wav|ann|one\nb.wav|ann|two"},
        [("a", "ann", "one"), ("b", "ann", "two")],
    ),
    "headed metadata": (
        {
            "x/1.wav": b"",
            "y/1.wav": b"",
            "metadata.csv": 'file_name,text\nx/1.wav,"a, b"\ny/1.wav,c',
        },
        [("x-1", "x", "a, b"), ("y-1", "y", "c")],
    ),
    "common voice": (
        COMMON_VOICE,
        [("a", "x", '"One, he said.'), ("b", "y", "Two"), ("c", "clips", "")],
    ),
    "vctk": (
        {
            "wav48_silence_trimmed/p1/p1_001_mic1.flac": b"",
            "wav48_silence_trimmed/p1/p1_001_mic2.flac": b"",
            "wav48/p2/p2_001.wav": b"",
            "txt/p1/p1_001.txt": "Please call.",
            "txt/p2/p2_001.txt": "Ask her.",
            "speaker-info.txt": "ID AGE",
        },
        [("p1_001_mic1", "p1", "Please call."), ("p2_001", "p2", "Ask her.")],
    ),
    "festvox": (
        {
            "slt/wav/a1.wav": b"",
            "slt/lab/a1.lab": "#\n0.1 125 pau",
            "slt/etc/txt.done.data": '( a1 "Say \\"no\\"." )',
            "bdl/wav/a1.wav": b"",
            "bdl/etc/txt.done.data": '(a1 "Yes")',
        },
        [("bdl-wav-a1", "bdl", "Yes"), ("slt-wav-a1", "slt", 'Say "no".')],
    ),
}


def rows(corpus):
    return [(u.id, u.speaker, " ".join(u.words or ())) for u in corpus.utterances]


@pytest.mark.parametrize("name", LAYOUTS)
def test_layouts_whole_and_damaged(tmp_path, name):
    files, expected = LAYOUTS[name]
    data = write_files(tmp_path / "data", files)
    corpus = read_corpus(data)
    assert (rows(corpus), corpus.problems) == (expected, [])

    def check(_):
        for key, cause in read_corpus(data).transcribed().problems:
            require(key == "c", cause)  # which has no transcript in any case

    assert sum(refusals(data / file, check, 30) for file, text in files.items() if text)


def test_one_table_or_one_recording_of_a_layout(tmp_path):
    assert rows(read_corpus(write_files(tmp_path, COMMON_VOICE) / "test.tsv")) == [
        ("b", "y", "Two")
    ]
    write_files(tmp_path, LAYOUTS["librispeech"][0])
    assert rows(read_corpus(tmp_path / "dev/7/9/7-9-0000.flac")) == [("7-9-0000", "7", "ONE TWO")]


def test_faults_in_a_table_are_listed_by_id(tmp_path):
    files = {"a.wav": b"", "b.wav": b"", "metadata.csv": "a|one\nb|two\nb|three\nc|four"}
    corpus = read_corpus(write_files(tmp_path, files))
    assert [u.id for u in corpus.utterances] == ["a"]
    assert [p[:2] for p in corpus.findings] == [("repeated ids", "b"), ("text without audio", "c")]


def test_phone_labels_and_doubtful_transcripts_cost_no_recording(tmp_path):
    labels = "0 500000 x^x-pau+a=x@x"
    files = {f"wav/{key}.wav": b"" for key in "abcd"} | {"wav/a.lab": labels, "wav/a.txt": "one"}
    files |= {"lab/b.lab": labels, "txt/b.txt": "two", "lab/c.lab": labels}
    corpus = read_corpus(write_files(tmp_path, files | {"wav/d.en.srt": "", "wav/d.fr.srt": ""}))
    assert [u.words for u in corpus.utterances] == [("one",), ("two",), None, None]
    causes = dict(corpus.transcribed().problems)
    assert list(causes) == ["c", "d"]
    assert "labels of phones" in causes["c"] and "d.en.srt" in causes["d"]


def test_the_wav_beside_a_film_is_used(tmp_path):
    files = {"film.mp4": b"", "film.wav": b"", "film.mp3": b"", "film.txt": "a"}
    (found,) = read_corpus(write_files(tmp_path, files)).utterances
    assert Path(found.audio.location).name == "film.wav"


def test_output_folders_inside_the_corpus_are_no_part_of_it(tmp_path):
    old = {"out/a.TextGrid": "x", "out/recordings/b.TextGrid": "x", "out/words.ctm": "x"}
    write_files(tmp_path, {"a.wav": b"", "a.txt": "one"} | old)
    for name in "noisy/wav/a.wav", "graph/words.txt":
        write_text(tmp_path / name, "x")
    corpus = read_corpus(tmp_path)
    assert (rows(corpus), corpus.problems) == ([("a", "a", "one")], [])
    assert len(read_corpus(tmp_path / "noisy").utterances) == 1


def test_an_utt2spk_that_matches_nothing(tmp_path):
    with pytest.raises(InputError, match="utt2spk: has none of the utterances' ids: it has 'ann'"):
        read_corpus(write_files(tmp_path, {"wav.scp": "a a.wav", "utt2spk": "ann a"}))


def test_channels_and_archives_as_kaldi_reads_them(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sound = np.column_stack([voice(seed=1), voice(seed=2)])
    save(tmp_path / "r.wav", sound)
    write_files(tmp_path, {"two": "q r.wav\nr r.wav\ns r.wav\n", "segments": "a r 0.25 0.5 1\n"})
    run_tool("wav-copy", "scp:two", "ark,scp:wav.ark,wav.scp")
    run_tool("extract-segments", "scp:wav.scp", "segments", "ark,scp:cut.ark,cut.scp")
    (found,) = read_corpus(tmp_path).utterances
    ours = read_audio(found.audio, start=found.start, end=found.end)[0]
    assert np.array_equal(ours, sound[4000:8000, 1])
    (theirs,) = read_corpus(write_files(tmp_path / "cut", {"wav.scp": "a cut.ark:2"})).utterances
    assert np.array_equal(ours, read_audio(theirs.audio)[0])
    assert found.file_and_channel == ("r", "2")
