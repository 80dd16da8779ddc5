import json

import numpy as np

from hsmm_fst.formats.archives import write_archive
from tests.sounds import save, voice, write_files


def problems(result):
    return {(p["kind"], p["subject"]): p["cause"] for p in json.loads(result.out)["problems"]}


def test_a_clean_corpus(cli, tmp_path):
    write_files(tmp_path, {"a.wav": None, "a.lab": "Hello, you —", "l": "hello h e\nyou j u"})
    result = cli("validate", tmp_path, "--lexicon", tmp_path / "l")
    assert result.status == 0
    assert "utterances 1, speakers 1, words 3, seconds 0.5\nNo problems" in result.out


def test_numerals_are_read_in_the_language(cli, tmp_path):
    files = {"a.wav": None, "a.lab": "2, 3", "b.wav": None, "b.lab": "3 3 3 3 3"}
    write_files(tmp_path, files | {"l": "drei d r a i"})
    flags = "validate", tmp_path, "--lexicon", tmp_path / "l", "--json"
    assert ("words missing from the lexicon", "3") in problems(cli(*flags))
    assert set(problems(cli(*flags, "--language", "de"))) == {
        ("words missing from the lexicon", "zwei"),
        ("too short for the transcript", "b"),
    }


def test_every_problem_in_one_pass(cli, tmp_path):
    audio = {"good": None, "broken": b"junk", "brief": None, "blank": None, "bare": None}
    audio |= {"silent": np.zeros(8000), "loud": np.clip(voice() * 99, -32767, 32767)}
    texts = dict.fromkeys(["good", "broken", "silent", "loud", "lost", "narrow"], "a")
    texts |= {"good": "a zip zip", "brief": "a " * 20, "blank": ""}
    write_files(tmp_path, {f"{key}.wav": content for key, content in audio.items()})
    write_files(tmp_path, {f"{key}.lab": text for key, text in texts.items()} | {"l": "a ah"})
    save(tmp_path / "narrow.wav", rate=8000)
    result = cli("validate", tmp_path, "--lexicon", tmp_path / "l", "--json")
    assert result.status == 0
    assert set(problems(result)) == {
        ("unreadable audio", "broken"),
        ("too short for the transcript", "brief"),
        ("empty transcripts", "blank"),
        ("audio without text", "bare"),
        ("text without audio", "lost"),
        ("silent audio", "silent"),
        ("clipped audio", "loud"),
        ("several sample rates", "8000 Hz"),
        ("several sample rates", "16000 Hz"),
        ("words missing from the lexicon", "zip"),
    }
    assert problems(result)["words missing from the lexicon", "zip"].startswith("2 ×")


def test_what_stops_training_fails_and_hides_nothing_else(cli, tmp_path):
    write_files(tmp_path, {"wav.scp": "a cat a.wav |", "text": "a x", "l": "x\ny\nz z"})
    result = cli("validate", tmp_path, "--lexicon", tmp_path / "l")
    assert result.status == 1
    for expected in "l:1:", "l:2:", "--allow-commands", "Nothing to train on":
        assert expected in result.out
    assert result.err.count("\n") == 1
    assert cli("validate", tmp_path / "absent").status == 1


def test_long_lists_are_cut_unless_asked_for(cli, tmp_path):
    words = " ".join(f"w{n}" for n in range(12))
    write_files(tmp_path, {"a.wav": None, "a.lab": "a " + words, "l": "a ah"})
    arguments = "validate", tmp_path, "--lexicon", tmp_path / "l"
    assert "and 2 more; --all" in cli(*arguments).out
    assert "w11" in cli(*arguments, "--all").out


def test_stored_features(cli, tmp_path):
    matrices = [("a", np.ones((9, 2))), ("b", np.ones((9, 3))), ("c", np.ones((9, 3)))]
    write_archive(tmp_path / "feats.ark", matrices, tmp_path / "feats.scp")
    result = cli("validate", write_files(tmp_path, {"text": "a x\nb x\nc x"}), "--json")
    assert list(problems(result)) == [("unreadable features", "a")]
