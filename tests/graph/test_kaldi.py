import csv
from collections import defaultdict

import numpy as np
import pytest

import hsmm_fst
from hsmm_fst.formats.archives import write_archive
from hsmm_fst.graph.arrays import from_arcs, read_fst_and_header, write_fst
from tests.searches import random_problem, words_of
from tests.tools import run_tool


def test_kaldis_graph_and_scores_give_kaldis_best_sentences(cli, kaldi_reference, tmp_path):
    folder, graph, out = kaldi_reference, tmp_path / "graph", tmp_path / "out"
    tables = "--words", folder / "words.txt", "--transitions", folder / "tid2pdf.txt"
    assert cli("import-graph", folder / "HCLG.fst", *tables, "--out", graph).status == 0
    wide = "--lattices", "--beam", 100, "--lattice-beam", 8, "--jobs", 1
    assert cli("decode-scores", graph, folder / "loglikes.ark", "--out", out, *wide).status == 0
    ours = totals(cli("lattice", "nbest", out / "lat.ark", "-n", 40).out)
    theirs = totals((folder / "nbest.tsv").read_text())
    text = dict(line.split(" ", 1) for line in (out / "text").read_text().splitlines())
    assert text.keys() == theirs.keys()
    for key, sentences in theirs.items():
        best = min(sentences.values())
        assert ours[key][text[key]] == pytest.approx(best, abs=0.01)
        near = {words: cost for words, cost in sentences.items() if cost < best + 7.99}
        assert {words: ours[key][words] for words in near} == pytest.approx(near, abs=0.01)
        assert sorted(ours[key].values())[: len(near)] == pytest.approx([*near.values()], abs=0.01)


def totals(table):
    found = defaultdict(dict)
    for row in csv.DictReader(table.splitlines(), delimiter="\t"):
        cost = float(row["graph_cost"]) + 0.1 * float(row["acoustic_cost"])
        found[row["id"].rpartition("-")[0]][row["words"]] = cost
    return found


@pytest.mark.parametrize("seed", range(400, 406))
def test_kaldis_decoder_finds_our_best_path_in_the_exported_graph(cli, tmp_path, seed):
    kaldi, kaldifst = pytest.importorskip("kaldi_decoder"), pytest.importorskip("kaldifst")
    problem = random_problem(tmp_path, seed, frames=60)
    graph = problem.graph("unrolled")
    graph.save(tmp_path / "graph")
    flags = [f"--{k.replace('_', '-')}={v}" for k, v in vars(problem.weights).items()]
    said = cli("export-graph", tmp_path / "graph", "--out", tmp_path / "plain.fst", *flags).out
    fst = kaldifst.StdVectorFst.read(str(tmp_path / "plain.fst"))
    decoder = kaldi.FasterDecoder(fst, kaldi.FasterDecoderOptions(beam=1000))
    decoder.decode(kaldi.DecodableCtc(problem.scores * np.float32(said.split()[1])))
    assert decoder.reached_final()
    _, pdfs, words, cost = kaldifst.get_linear_symbol_sequence(decoder.get_best_path()[1])

    path = problem.search(graph)
    labels = graph.search.fst.ilabel[path.arcs]
    assert tuple(graph.words[word] for word in words) == words_of(graph, path)
    assert pdfs == (graph.search.labels.pdf[labels[labels > 0]] + 1).tolist()
    assert cost.value1 + cost.value2 == pytest.approx(path.cost, abs=0.01)


def test_kaldis_tools_read_an_exported_graph(cli, tmp_path):
    problem = random_problem(tmp_path, 400, frames=60)
    graph = problem.graph("unrolled")
    graph.save(tmp_path / "graph")
    flags = [f"--{k.replace('_', '-')}={v}" for k, v in vars(problem.weights).items()]
    said = cli("export-graph", tmp_path / "graph", "--out", tmp_path / "plain.fst", *flags).out
    assert read_fst_and_header(tmp_path / "plain.fst")[1].fst_type == "vector"
    write_archive(tmp_path / "scores", [("u", problem.scores)])
    search = f"--acoustic-scale={said.split()[1]}", "--beam=1000"
    found = run_tool("decode-faster", *search, "plain.fst", "ark:scores", "ark,t:-", cwd=tmp_path)
    words = tuple(graph.words[int(word)] for word in found.split()[1:])
    assert words == words_of(graph, problem.search(graph))


def test_an_imported_graph_takes_matrices_with_columns_that_it_never_uses(cli, tmp_path):
    arcs = [(0, 1, 1, 0, 1), (0, 2, 2, 0, 1)]
    write_fst(tmp_path / "fst", from_arcs(2, 0, *np.array(arcs).T, [np.inf, 0]), vector=True)
    (tmp_path / "words").write_text("<eps> 0\nyes 1\nno 2\n")
    graph, scores = tmp_path / "graph", tmp_path / "u.npy"
    cli("import-graph", tmp_path / "fst", "--words", tmp_path / "words", "--out", graph)
    np.save(scores, [[-2.0, -1.0, 0.0]])
    assert cli("decode-scores", graph, scores, "--out", tmp_path / "out").status == 0
    assert (tmp_path / "out/text").read_text() == "u no\n"
    assert hsmm_fst.decode_scores(graph, np.load(scores)) == ("no",)
    np.save(scores, [[-2.0]])
    assert "1 columns where 2" in cli("decode-scores", graph, scores, "--out", tmp_path / "o").err


def test_a_folded_graph_is_not_exported(cli, tmp_path):
    random_problem(tmp_path, 1).graph().save(tmp_path / "graph")
    result = cli("export-graph", tmp_path / "graph", "--out", tmp_path / "plain.fst")
    assert result.status == 1 and "--unrolled" in result.err


@pytest.mark.parametrize(
    ("arcs", "transitions", "cause"),
    [
        ([(0, 2, 1, 0, 1)], "1 0", "transitions: lacks transition-ids"),
        ([(0, 1, 1, 0, 1)], "1 zero", "transitions:1: expected"),
        ([(0, 1, 2, 0, 1)], "1 0", "words: lacks word labels"),
        ([(0, 0, 1, 0, 1)], "1 0", "fst: its largest input label"),
        ([(0, 1, 1, 0, 1), (0, 0, 0, 0, 1), (1, 0, 0, 0, 0)], "1 0", "fst: the graph has a cycle"),
    ],
)
def test_files_that_do_not_belong_together_are_refused(cli, tmp_path, arcs, transitions, cause):
    write_fst(tmp_path / "fst", from_arcs(2, 0, *np.array(arcs).T, [np.inf, 0]))
    (tmp_path / "words").write_text("<eps> 0\nyes 1\n")
    (tmp_path / "transitions").write_text(transitions)
    tables = "--words", tmp_path / "words", "--transitions", tmp_path / "transitions"
    result = cli("import-graph", tmp_path / "fst", *tables, "--out", tmp_path / "graph")
    assert result.status == 1 and cause in result.err and result.err.count("\n") == 1
    assert not (tmp_path / "graph").exists()
