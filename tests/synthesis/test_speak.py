import io
import itertools
import re
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile

from hsmm_fst import InputError, Voice
from hsmm_fst.formats.hts_labels import read_labels, write_labels
from hsmm_fst.formats.textgrid import read_textgrid
from tests.voices import random_labels, random_voice


@pytest.fixture
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Voice(random_voice()).save("v")
    for seed in range(3):
        write_labels(f"labels/{seed}.lab", random_labels(seed=seed))
    return tmp_path


def samples(path):
    return soundfile.read(path, dtype="int16")[0]


def test_a_folder_of_labels_is_spoken_alike_by_any_number_of_jobs(cli, here):
    (here / "labels/bad.lab").write_text("two words")
    for jobs in (1, 2):
        result = cli("speak", "v", "--labels=labels", f"--out={jobs}", "--seed=3", f"--jobs={jobs}")
        assert result.status == 0 and "3 utterances done, 1 skipped" in result.err
        assert "is not an HTS label" in (here / f"{jobs}/skipped.txt").read_text()
        expected = Voice.load("v").speak_labels("labels/2.lab", seed=3)
        assert (samples(f"{jobs}/2.wav") == expected).all()
    assert (Voice.load("v").speak_labels("labels/2.lab", seed=4) != expected).mean() > 0.9


def test_the_times_of_labels_count_only_when_asked(cli, here):
    given = [label.end for label in read_labels("labels/0.lab")]
    for flags in ([], ["--timed"]):
        outputs = "--out=a.flac", "--times=a.TextGrid", "--write-labels=a.lab"
        assert cli("speak", "v", "--labels=labels/0.lab", *outputs, *flags).status == 0
        ends = [label.end for label in read_labels("a.lab")]
        assert np.allclose(ends, given, atol=0.0026) == bool(flags)
        assert [phone.end for phone in read_textgrid("a.TextGrid")[0].intervals] == ends
        assert len(samples("a.flac")) == round(16_000 * ends[-1])
    assert soundfile.info("a.flac").format == "FLAC"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("v --out=a.wav", "give one of"),
        ("v hello --timed --out=a.wav", "--timed needs --labels"),
        ("v --labels=labels --out=-", "give --out a folder"),
        ("v --labels=labels --out=a --write-labels=labels", "one of the inputs"),
        ("v --labels=labels/0.lab --out=v", "one of the inputs"),
        ("v hello --out=a.m4a", "cannot write this format"),
        ("v --labels=. --out=a", "no .lab files"),
        ("v --labels=labels --out=a --speed=nan", "the speed must be"),
        ("v --labels=labels --out=a --pitch=200", "semitones"),
        ("labels/0.lab hello --out=a.wav", "is not an hsmm-fst voice"),
        ("v --labels=untimed.txt --timed --out=a.wav", "have no times"),
        ("v --labels=endless.txt --timed --out=a.wav", "split them"),
    ],
)
def test_mistakes_get_one_line(cli, here, arguments, message):
    (here / "untimed.txt").write_text("a\n")
    (here / "endless.txt").write_text("0 999999999999999 a\n")
    result = cli("speak", *arguments.split())
    assert result.status and message in result.err and result.err.count("\n") == 1
    assert not (here / "a.wav").exists()


def test_text_is_spoken_with_the_times_of_its_words(cli, here):
    assert cli("speak", "v", "Hello. See 2!", "--out=a.wav", "--times=a.TextGrid").status == 0
    words, phones = (tier.intervals for tier in read_textgrid("a.TextGrid"))
    assert [word.text for word in words if word.text] == ["hello", "see", "two"]
    assert words[1].start - words[0].end > 0.35  # between the sentences
    two = next(word for word in words if word.text == "two")
    assert [phone.text for phone in phones if two.start <= phone.start < two.end] == ["t", "uw"]
    assert len(samples("a.wav")) == round(16_000 * phones[-1].end)
    assert (samples("a.wav") == Voice.load("v").speak("Hello. See 2!")).all()


def test_a_kaldi_text_file_gives_a_file_for_each_id(cli, here):
    (here / "text").write_text("../a Hello.\r\nsilent ...\r\n", "utf-16")
    assert cli("speak", "v", "--text=text", "--out=out", "--speed=2").status == 0
    assert sorted(file.name for file in here.glob("out/[!.]*")) == ["%2E.%2Fa.wav", "skipped.txt"]
    assert len(samples("out/%2E.%2Fa.wav")) / len(Voice.load("v").speak("Hello.")) == pytest.approx(
        0.5, abs=0.03
    )


@pytest.mark.parametrize("text", ["", " ?! … --", "東京"])
def test_text_without_words_gets_one_error_and_no_samples(cli, here, text):
    result = cli("speak", "v", text, "--out=a.wav")
    assert result.status and re.fullmatch("error: there is nothing to say.*\n", result.err)
    assert not (here / "a.wav").exists() and not len(Voice.load("v").speak(text))


def test_a_voice_for_other_labels_does_not_read_english(cli, here):
    Voice(random_voice(facts={"label_format": "HTS_TTS_JPN"})).save("j")
    assert cli("voice", "export", "j", "--out=j.htsvoice").status == 0
    assert "no front end" in cli("speak", "j.htsvoice", "Hello", "--out=a.wav").err


def test_chunks_come_before_an_endless_text_ends(here):
    chunks = Voice.load("v").chunks(itertools.repeat("Hello, see it.\n"))
    assert all(0 < len(chunk) < 8000 for chunk in itertools.islice(chunks, 20))


def test_a_pipe_in_and_out_and_no_heavy_imports(here):
    command = [sys.executable, "-X", "importtime", "-m", "hsmm_fst", "speak", "v", "-", "--out=-"]
    done = subprocess.run(command, input=b"Hello.\nSee it.", capture_output=True, check=True)
    assert (samples(io.BytesIO(done.stdout)) == Voice.load("v").speak("Hello. See it.")).all()
    assert b"hsmm_fst.synthesis" in done.stderr
    assert not re.search(
        rb"pynini|matplotlib|hsmm_fst\.(training|search|voices|model\.(?!trees|contexts|phones))",
        done.stderr,
    )


def test_the_manuals_examples_run(cli, here):
    (here / "v").rename("english")
    (here / "story.txt").write_text("Once upon\na time.\n\nThe end")
    (here / "test").mkdir()
    (here / "test/text").write_text("one hello\n")
    page = (Path(__file__).parents[2] / "docs/speaking.md").read_text("utf-8")
    for line in re.findall(r"^hsmm-fst (?!.*--lines|dispatcher)(.*)", page, re.M):
        result = cli(*shlex.split(line))
        assert result.status == 0, (line, result.err)
    played = []
    exec(re.search(r"```python\n(.*?)```", page, re.S)[1], {"play": played.append})
    assert sum(map(len, played)) / len(samples("story.flac")) == pytest.approx(1.5, abs=0.05)
    assert len(samples("lower/one.wav")) == len(samples("spoken/one.wav"))
    assert (here / "hello.png").stat().st_size


def test_an_extra_lexicon_changes_a_word(cli, here):
    (here / "extra").write_text("hello S IY1\n")
    assert cli("speak", "v", "Hello", "--extra-lexicon=extra", "--out=a.wav").status == 0
    assert (samples("a.wav") == Voice.load("v").speak("see")).all()
    with pytest.raises(InputError, match="lacks: ɛ; choose from AA0"):
        Voice.load("v", extra_lexicon={"hello": "HH ɛ"})
