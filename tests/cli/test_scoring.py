import json

import pytest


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
