"""The CTC part of the benchmark, on made-up scores. No time is asserted."""

import json
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest

import hsmm_fst
from hsmm_fst.cli.main import group

TOKENS = ["<pad>", "|", "A", "B", "C"]
SAID = {"one": "ab ba", "two": "ba cab ab"}


@pytest.fixture
def module(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "scripts")
    return lambda name: import_module(f"benchmarks.{name}")


def scores(text):
    """Each token, then a blank. A C is a little less likely than a B in its place."""
    frames = [
        n for letter in text.upper().replace(" ", "|") + "|" for n in (TOKENS.index(letter), 0)
    ]
    matrix = np.eye(len(TOKENS))[frames] + 1e-6
    matrix[np.equal(frames, 4), 3] = 1.2
    return np.log(matrix / matrix.sum(axis=1, keepdims=True), dtype=np.float32)


@pytest.fixture
def data(tmp_path):
    for split in "dev", "test":
        (tmp_path / split).mkdir()
        (tmp_path / split / "text").write_text("".join(f"{k} {v}\n" for k, v in SAID.items()))
        (tmp_path / f"{split}-hot-words.txt").write_text("cab\n")
        np.savez(tmp_path / f"{split}.npz", **{key: scores(text) for key, text in SAID.items()})
    (tmp_path / "vocab.json").write_text(json.dumps({t: n for n, t in enumerate(TOKENS)}))
    (tmp_path / "sentences.txt").write_text("ab ba " * 5)
    (tmp_path / "unsaid-words.txt").write_text("acca\n")
    (tmp_path / "lexicon.txt").write_text("ab a b\nba b a\n")
    hsmm_fst.estimate_lm({"u": "ab ba ba ab"}, tmp_path / "lm.arpa", order=2)
    return tmp_path


def test_the_table_counts_errors_and_hot_words(module, data, monkeypatch, capsys):
    def in_place(work, *arguments):
        group.main([str(argument) for argument in arguments], standalone_mode=False)
        return {"cpu": 1, "wall": 1, "megabytes": 1}

    def measure(command, output):
        module("ctc_decoders").main(*command[3:])
        return {"cpu": 1, "wall": 1, "megabytes": 1}

    monkeypatch.delenv("CTC_PEERS", raising=False)
    monkeypatch.setattr(module("ctc"), "command", in_place)
    monkeypatch.setattr(module("ctc_tuning"), "measure", measure)
    main = import_module("benchmark").main
    main(["ctc", str(data), str(data / "work"), "--repeats=1"])
    main(["report", str(data / "work")])
    printed = capsys.readouterr().out
    assert "| Greedy search | 20.00% (1) | 0 of 1 |" in printed
    assert "| hsmm-fst, tuned, with hot words | 0.00% (0) | 1 of 1 |" in printed


def test_wrong_words_are_counted_in_the_least_confident_tenth(module, tmp_path):
    said, ctm = [f"w{n}" for n in range(21)], tmp_path / "words.ctm"
    heard = ["wrong" if n in (9, 19) else word for n, word in enumerate(said) if n]
    ctm.write_text("".join(f"u 1 {n} 1 {word} {1 - n / 20}\n" for n, word in enumerate(heard)))
    assert module("ctc").least_confident_share({"u": said}, ctm) == 50


def test_tuning_goes_on_until_no_setting_helps_and_keeps_its_start_on_a_tie(module):
    def errors(settings):
        return 2 * abs(settings["a"] - 7) + abs(settings["b"] - settings["a"])

    ladders, start = dict.fromkeys("abc", range(10)), {"a": 1, "b": 1, "c": 5}
    assert module("ctc_tuning").descend(errors, start, ladders, 1) == {"a": 7, "b": 7, "c": 5}
