"""The commands and functions that decode a CTC network's scores."""

import json
import re
from pathlib import Path

import numpy as np
import pytest

import hsmm_fst
from tests.ctc_scores import LETTERS, letters, small_lm

RELEASED = Path(__file__).parents[1] / "released/3/ctc-graph"
STRONG = hsmm_fst.Weights(0.4, 2, 0)  # as for a large language model


@pytest.fixture
def folder(tmp_path, monkeypatch, cli):
    """With vocab.json, lm.arpa, and a graph of the two."""
    monkeypatch.chdir(tmp_path)
    Path("vocab.json").write_text(json.dumps({name: at for at, name in enumerate(LETTERS)}))
    assert cli("graph", "vocab.json", "--lm", small_lm("lm.arpa"), "--out", "graph").status == 0
    return tmp_path


def rows(path):
    return [line.split() for line in Path(path).read_text().splitlines()]


def test_a_stored_graph_still_decodes():
    assert hsmm_fst.decode_scores(RELEASED, letters("the yak sat")) == ("the", "yak", "sat")


def test_logits_and_probabilities_give_what_log_probabilities_give(folder):
    scores = letters("the cot sat", doubts=[(5, "A", 0.3)])
    forms = scores, scores + np.arange(len(scores))[:, None], np.exp(scores), scores[None]
    found = [hsmm_fst.decode_scores("graph", each, weights=STRONG, timed=True) for each in forms]
    assert found == [("the", "cat", "sat")] * 4
    assert [words[1].confidence for words in found] == pytest.approx([0.09] * 4, abs=1e-3)


@pytest.mark.parametrize(("form", "value"), [(np.array, -np.inf), (np.array, -100), (np.exp, 0)])
def test_the_padding_of_a_batch_is_silence(folder, form, value):
    scores, padding = letters("the yak"), np.full((60, len(LETTERS)), value)
    words = hsmm_fst.decode_scores("graph", np.vstack([form(scores), padding]), timed=True)
    assert words == ("the", "yak") and words[1].confidence == pytest.approx(1)
    assert hsmm_fst.decode_scores("graph", padding) == ()


def test_unknown_words_are_spelt_apart_unless_the_vocabulary_is_closed(folder):
    scores = letters("the yak bit a gnu")
    assert " ".join(hsmm_fst.decode_scores("graph", scores)) == "the yak bit a gnu"
    closed = hsmm_fst.compile_graph("vocab.json", "lm.arpa", closed=True)
    assert {"the", "a"} <= {*hsmm_fst.decode_scores(closed, scores)} <= {*closed.words}


def test_times_count_the_blanks_that_were_merged(folder, cli):
    np.save("talk.npy", letters("a yak", pause=100)[None])
    flags = "--subtitles", "srt", "--lattices"
    assert cli("decode-scores", "graph", "talk.npy", "--out", "out", *flags).status == 0
    expected = [["2.000", "0.040", "a"], ["6.080", "4.120", "yak"]]
    assert rows("out/words.ctm") == [["talk", "1", *row, "1.000"] for row in expected]
    assert "00:00:06,080 --> 00:00:10,200\nyak" in Path("out/talk.srt").read_text()
    assert cli("lattice", "ctm", "out/lat.ark", "--out", "lattice.ctm").status == 0
    assert [row[2:5] for row in rows("lattice.ctm")] == expected
    assert cli("decode-scores", "graph", "talk.npy", "--out", "out").status == 0
    assert not Path("out/talk.srt").exists()


def test_a_larger_language_model_rescores_the_words_that_were_spelt(folder, cli):
    Path("scores").mkdir()
    np.save("scores/u.npy", letters("the cot sat", doubts=[(5, "A", 0.03)]))
    flags = "--lattices", "--lm-weight", 0.4, "--duration-weight", 2, "--beam", 30
    assert cli("decode-scores", "graph", "scores", "--out", "out", *flags).status == 0
    lists = [each.words for each in hsmm_fst.read_lattices("out")["u"].nbest(2)]
    assert lists == [("the", "cat", "sat"), ("the", "cot", "sat")]
    small_lm("large.arpa", "the cat sat\nthe cot sat\nthe cot ran")
    done = cli(
        "lattice",
        "rescore",
        "out/lat.ark",
        "--old-lm=lm.arpa",
        "--new-lm=large.arpa",
        "--out=new/lat.ark",
    )
    assert done.status == 0, done.err
    best = hsmm_fst.read_lattices("new")["u"].nbest(1)[0]
    assert best.words == ("the", "cot", "sat") and best.costs[2] == 0


def test_hot_words_need_not_be_in_the_graph(folder, cli):
    np.savez("s.npz", u=letters("the cat sat", doubts=[(4, "K", 0.2), (6, "Z", 0.2)]))
    Path("hot.txt").write_text("\ufeffKaz,\r\n\r\nR2D2\r\n", newline="")
    done = cli("decode-scores", "graph", "s.npz", "--out", "out", "--hot-words", "hot.txt")
    assert rows("out/text") == [["u", "the", "cat", "sat"]]
    assert "left out 1 of the hot words ('R2D2')" in done.err
    cli(
        "decode-scores", "graph", "s.npz", "--out=out", "--hot-words=hot.txt", "--hot-word-boost=20"
    )
    assert rows("out/text") == [["u", "the", "kaz", "sat"]]
    unfinished = hsmm_fst.decode_scores(
        "graph", np.load("s.npz")["u"], hot_words=["kazoo"], hot_word_boost=20
    )
    assert unfinished == ("the", "cat", "sat")


def test_a_closed_graph_says_how_to_get_a_hot_word(folder, caplog):
    closed = hsmm_fst.compile_graph("vocab.json", "lm.arpa", closed=True)
    hsmm_fst.decode_scores(closed, letters("the cat"), hot_words=["yak"])
    assert "'yak'" in caplog.text and "without --closed" in caplog.text


def test_weights_are_tuned_on_saved_scores(folder, cli):
    scores = letters("the cot sat", doubts=[(5, "A", 0.45)])
    np.savez("s.npz", **{f"u{n}": scores for n in range(8)})
    Path("text").write_text("".join(f"u{n} The cat sat.\n" for n in range(8)))
    assert hsmm_fst.decode_scores("graph", scores)[1] == "cot"
    assert "error-rate 0.00" in cli("tune-scores", "graph", "s.npz", "text").out
    assert hsmm_fst.decode_scores("graph", scores)[1] == "cat"
    with pytest.raises(hsmm_fst.InputError, match="none of the scores' ids"):
        hsmm_fst.tune_scores("graph", {"other": scores}, "text")


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("decode-scores graph narrow.npy", "has 5 columns where 30 are needed"),
        ("decode-scores graph narrow.npy --hot-words names.txt", "names.txt:2: .* one to a line"),
        ("graph vocab.json --lm greek.arpa", "the tokens cannot spell its words"),
        ("graph vocab.json --lm lm.bin", "KenLM binary"),
        ("graph vocab.json --closed", "--closed needs words"),
        ("graph vocab.json --lm lm.arpa --unrolled", "CTC has no durations"),
        ("graph english", "give --lm"),
        ("decode vocab.json graph a.wav", "no network to run"),
        ("decode english graph a.wav", "built for other tokens"),
        ("align vocab.json a.wav", "is a CTC model: .* `align english AUDIO --transcripts DIR`"),
        ("adapt someone/network a.wav", "no such file. If it names a CTC network"),
    ],
)
def test_bad_input_gets_one_line(folder, cli, command, message):
    np.save("narrow.npy", np.zeros((3, 5)))
    Path("names.txt").write_text("Ann\n" + "Bob, " * 5000)
    small_lm("greek.arpa", "ο γάτος τρώει το ψάρι a")
    Path("lm.bin").write_bytes(b"mmap lm http://kheafield.com/code format version 5\n\0")
    done = cli(*command.split(), "--out", "out")
    assert done.status == 1 and done.err.count("\n") == 1 and re.search(message, done.err), done.err
