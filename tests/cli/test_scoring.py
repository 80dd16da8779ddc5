import json

import pytest

import hsmm_fst


@pytest.fixture
def files(tmp_path):
    texts = {"ref": "u O NE\nv TWO OH\n", "a": "u OH NE X\n", "b": "u ZERO NE\nv TWO O\nw X\n"}
    for name, text in texts.items():
        (tmp_path / name).write_text(text)
    return [tmp_path / name for name in texts]


def test_score(cli, files):
    ref, a, _ = files
    result = cli("score", ref, a, "--by-word")
    assert "100.00%" in result.out and "1 substituted, 2 deleted, 1 inserted" in result.out
    assert "OH (1)" in result.out
    assert "1 missing utterance(s) count as deleted: v" in result.err


def test_same_joins_groups(cli, files):
    ref, _, b = files
    groups = ["--same", "O=NIL", "--same", "ZERO=OH", "--same", "NIL=OH"]
    assert json.loads(cli("score", ref, b, "--json", *groups[:4]).out)["errors"] == 2
    assert json.loads(cli("score", ref, b, "--json", *groups).out)["errors"] == 0
    assert "WORD=WORD" in cli("score", ref, b, "--same", "O").err


def test_files_that_do_not_belong_together(cli, files):
    ref, a, b = files
    a.write_text("x ONE\n")
    b.write_text("u\n")
    assert "none of its ids" in cli("score", ref, a).err
    result = cli("score", b, ref)
    assert result.status == 1 and f"{b}: has no words" in result.err


def test_compare(cli, files):
    out = cli("compare", *files).out
    assert "from A to B: 50.0%" in out and "no significant difference" in out
    assert "  REF O NE\n  A   OH NE X\n  B   ZERO NE\n" in out


def test_capitals_and_punctuation_count_with_a_warning_unless_ignored(cli, files):
    ref, a, b = files
    ref.write_text("u “Oh, it’s well-known — [Laugh].” Yes\n", "utf-8")
    a.write_text("u O IT'S WELL KNOWN [laugh] NO\n")
    b.write_text("u Oh\n")
    exact = cli("score", ref, a, "--same", "O=OH")
    assert "100.00%" in exact.out and "--normalise-text ignores them, and gives 16.67%" in exact.err
    loose = cli("score", ref, a, "--same", "O=OH", "--normalise-text")
    assert "1 errors in 6 words" in loose.out and not loose.err
    both = json.loads(cli("compare", *files, "--normalise-text", "--json").out)
    assert (both["a"]["errors"], both["b"]["errors"]) == (2, 5)
    assert not cli("score", b, b).err


def test_sentences_without_ids_are_paired_by_line(cli, files):
    ref, a, _ = files
    ref.write_text("the cat sat\nthe dog\nthe end\n")
    a.write_text("a cat sat\n\nthe end\n")
    assert "--no-ids" in cli("score", ref, a).err
    assert "3 errors in 7 words" in cli("score", ref, a, "--no-ids").out


def test_python_scores_as_the_command_does():
    with pytest.raises(hsmm_fst.InputError, match="none of its ids"):
        hsmm_fst.score({"u": "a"}, {"v": "a"})
    composed, apart = "caf\u00e9", "cafe\u0301"
    assert hsmm_fst.score({composed: [composed]}, {apart: apart})["errors"] == 0
    assert hsmm_fst.score({"u": composed}, {"u": "x"}, same={apart: "x"})["errors"] == 0
    assert hsmm_fst.score({1: [4, 5]}, {1: [4, 6]})["errors"] == 1
    assert hsmm_fst.score(["a b", "c"], ["a", "c"])["deletions"] == 1
