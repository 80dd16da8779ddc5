import json
import math
import shlex
from xml.etree import ElementTree

import pynini
import pytest

from hsmm_fst.base.weights import Weights
from hsmm_fst.formats.lattice_archive import LatticeWriter
from hsmm_fst.formats.symbols import write_symbols
from tests.lattices import lattice_of

WORDS = ["<eps>", "$\\bad{$", "'em", "<b>&"]


@pytest.fixture
def ark(tmp_path):
    """Silence, then word 1 (cost 2, all of it duration) or 2 (cost 3), then word 3."""
    lattice = lattice_of([(0, 1, 0), (1, 2, 1), (1, 2, 2), (2, 3, 3)], [0, 10, 30, 60])
    lattice.costs[1:3] = [[0, 0, 5], [1, 10, 0]]
    with LatticeWriter(tmp_path / "lat.ark", Weights(5, 2, 0.5), 0.005, 0.1) as writer:
        writer.write("../u", lattice)
    write_symbols(tmp_path / "words.txt", WORDS)
    (tmp_path / "ref").write_text("../u 'em <b>&\n")
    return tmp_path / "lat.ark"


def rows(text):
    return [line.split("\t") for line in text.splitlines()[1:]]


@pytest.mark.parametrize("name", ["lat.ark", "lat.txt", "lat_noncompact.ark"])
def test_nbest_equals_kaldis(cli, kaldi_reference, name):
    ours = rows(cli("lattice", "nbest", kaldi_reference / name).out)
    theirs = rows((kaldi_reference / "nbest.tsv").read_text())
    assert [row[0] for row in ours] == [row[0] for row in theirs]
    totals = [float(graph) + 0.1 * float(acoustic) for _, graph, acoustic, _ in theirs]
    assert [float(row[4]) for row in ours] == pytest.approx(totals, abs=0.01)
    spelled = [[f" {row[-1]} ".replace(" OH ", " O ") for row in side] for side in (ours, theirs)]
    assert spelled[0] == spelled[1]


def test_best_uses_the_stored_weights_unless_told(cli, ark):
    assert cli("lattice", "best", ark).out == f"../u {WORDS[1]} <b>&\n"
    assert cli("lattice", "best", ark, "--duration-weight", 4).out == "../u 'em <b>&\n"
    costs = [[float(cost) for cost in row[1:5]] for row in rows(cli("lattice", "nbest", ark).out)]
    assert costs == [[0, 0, 5, 3], [1, 10, 0, 4]]


def test_ctm(cli, ark):
    cli("lattice", "ctm", ark, "--out", ark.with_name("ctm"))
    assert ark.with_name("ctm").read_text().splitlines() == [
        f"../u 1 0.150 0.100 {WORDS[1]} {1 / (1 + math.exp(-1)):.3f}",
        "../u 1 0.250 0.150 <b>& 1.000",
    ]


def test_oracle_and_compare_before_and_after_pruning(cli, ark):
    ref, pruned = ark.with_name("ref"), ark.parent / "pruned/lat.ark"
    cli("lattice", "prune", ark, "--beam", 0.5, "--out", pruned)
    result = json.loads(cli("compare", ref, ark, pruned, "--json").out)
    figures = [
        [result[side]["oracle"][k] for k in ("error_rate", "density", "depth")] for side in "ab"
    ]
    assert figures == [[0, 1.5, 80 / 60], [50, 1, 1]] and result["a"]["error_rate"] == 50
    assert "rate 0.00%" in cli("lattice", "oracle", pruned, ref, "--same", f"'em={WORDS[1]}").out


def test_convert_keeps_everything(cli, ark):
    out = ark.with_name("lat.txt")
    cli("lattice", "convert", ark, "--text", "--non-compact", "--out", out)
    assert "\t11\t1\t0,10\n" in out.read_text()
    assert cli("lattice", "nbest", out).out == cli("lattice", "nbest", ark).out


def test_another_word_table_beside_the_output_is_kept_and_pointed_out(cli, ark):
    table = ark.parent / "other/words.txt"
    write_symbols(table, ["<eps>", "x"])
    assert "other words" in cli("lattice", "convert", ark, "--out", table.with_name("lat")).err
    assert table.read_text() == "<eps> 0\nx 1\n"


def test_rescore(cli, ark):
    old, new, out = (ark.with_name(name) for name in ("old", "new", "out.ark"))
    ark.with_name("text").write_text(f"u 'em <b>&\nv {WORDS[1]} <b>&\n")
    cli("lm", ark.with_name("text"), "--out", old)
    cli("lm", ark.with_name("ref"), "--pairs", "--out", new)
    cli("lattice", "rescore", ark, "--old-lm", old, "--new-lm", new, "--beam", 9, "--out", out)
    assert [row[-1] for row in rows(cli("lattice", "nbest", out).out)] == ["'em <b>&"]


def test_openfst_export(cli, ark):
    cli("lattice", "export", ark, "--format", "fst", "--out", ark.with_name("out"))
    (path,) = ark.with_name("out").glob("*.fst")
    table = pynini.SymbolTable.read_text(path.with_name("words.txt"))
    paths = pynini.Fst.read(path).paths(output_token_type=table).items()
    assert {words: float(cost) for _, words, cost in paths} == {
        f"{WORDS[1]} <b>&": 3,
        "'em <b>&": 4,
    }


def test_slf_export(cli, ark):
    cli("lattice", "export", ark, "--format", "slf", "--out", ark.with_name("out"))
    (path,) = ark.with_name("out").iterdir()
    lines = [
        dict(f.split("=") for f in shlex.split(line)) for line in path.read_text().splitlines()
    ]
    assert lines[2:4] == [{"lmscale": "5", "wdpenalty": "-2.5"}, {"N": "6", "L": "6"}]
    assert [float(node["t"]) for node in lines[4:10]] == [0.1, 0.15, 0.25, 0.25, 0.25, 0.4]
    assert [link["W"] for link in lines[10:]] == ["!NULL", *WORDS[1:], "!NULL", "!NULL"]
    assert [(float(link["a"]), float(link["l"])) for link in lines[11:13]] == [(-10, 0), (-10, -1)]


def test_words_stay_text_in_a_picture(cli, ark):
    import matplotlib

    with matplotlib.rc_context({"svg.fonttype": "none"}):
        cli("lattice", "draw", ark, "../u", "--out", ark.with_name("u.svg"))
    assert set(WORDS[1:]) <= set(ElementTree.parse(ark.with_name("u.svg")).getroot().itertext())


def test_mistakes_get_one_line(cli, ark):
    def error(*arguments):
        result = cli("lattice", *arguments)
        assert result.status == 1 and result.err.count("\n") == 1
        return result.err

    assert "did you mean '../u'" in error("draw", ark, "./u", "--out", ark.with_name("u.png"))
    assert "above 0" in error("best", ark, "--lm-weight", 0)
    write_symbols(ark.with_name("words.txt"), WORDS[:3])
    assert "lattice '../u': word 3 is not in" in error("best", ark)
    ark.with_name("lat.ark.durations").unlink()
    assert "lat.ark.durations" in error("best", ark, "--duration-weight", 1)
    ark.with_name("words.txt").unlink()
    assert "--words" in error("best", ark)
