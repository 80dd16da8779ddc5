import pickle
from dataclasses import replace

import numpy as np
import pynini
import pytest

from hsmm_fst.graph import arrays
from hsmm_fst.graph.arrays import read_fst, to_arrays, to_fst
from hsmm_fst.graph.graph import Graph
from hsmm_fst.graph.labels import LabelledFst
from hsmm_fst.model.scorer import given_scores
from hsmm_fst.search import decoder as decoding
from hsmm_fst.search.options import SearchOptions
from tests.searches import random_problem, words_of


@pytest.mark.parametrize("seed", range(500, 510))
def test_equals_openfsts_composition_of_the_two_files(tmp_path, seed):
    problem = random_problem(tmp_path, seed, frames=60)
    graph = problem.graph("on-the-fly")
    graph.save(tmp_path)
    part, grammar = (to_fst(read_fst(tmp_path / name)) for name in ("HCL.fst", "G.fst"))
    whole = to_arrays(pynini.compose(part, grammar.arcsort()))
    static = replace(graph, search=LabelledFst(whole, *graph.search[1:]))
    ours, theirs = problem.search(graph), problem.search(static)
    assert ours.cost == pytest.approx(theirs.cost, abs=1e-3)
    assert words_of(graph, ours) == words_of(static, theirs)


@pytest.mark.parametrize("form", ["on-the-fly", "unrolled on-the-fly"])
def test_what_was_composed_before_changes_nothing(tmp_path, monkeypatch, form):
    problem, options = random_problem(tmp_path, 18, frames=200), SearchOptions(6, 40)
    graph = problem.graph(form)
    monkeypatch.setattr(decoding, "_FIRST_ROOM", 256)
    decoder = decoding.Decoder(graph.search, problem.weights)
    for scores in np.split(problem.scores, 8):
        fresh = replace(problem, scores=scores).search(graph, options)
        used = decoder.decode(given_scores(scores), options)
        assert (used.cost, used.arcs.tolist()) == (fresh.cost, fresh.arcs.tolist())


@pytest.mark.parametrize("seed", range(4))
def test_a_grammar_sorted_in_batches_is_saved_whole(tmp_path, monkeypatch, seed):
    problem = random_problem(tmp_path, seed, frames=60)
    whole = problem.graph("on-the-fly")
    whole.save(tmp_path / "first")
    monkeypatch.setattr(arrays, "_BATCH", 3)
    problem.graph("on-the-fly").save(tmp_path / "second")
    Graph.load(tmp_path / "second").save(tmp_path / "second")  # over the file that it maps
    again = Graph.load(tmp_path / "second")
    assert (tmp_path / "first/G.fst").read_bytes() == (tmp_path / "second/G.fst").read_bytes()
    ours, theirs = again.search.look_ahead.arcs, whole.search.look_ahead.arcs
    np.testing.assert_allclose(ours["before"], theirs["before"])
    assert problem.search(again).cost == pytest.approx(
        problem.search(problem.graph()).cost, abs=0.01
    )


def test_the_grammar_survives_new_tables_and_travel_to_a_worker(tmp_path):
    problem = random_problem(tmp_path, 3, frames=40)
    graph = problem.graph("on-the-fly")
    copy = replace(graph, search=graph.search._replace(tables=graph.search.tables))
    assert problem.search(pickle.loads(pickle.dumps(copy))).cost == problem.search(graph).cost


def test_the_commands_treat_both_forms_alike(cli, speech_corpus, speech_model_file, tmp_path):
    model, data, lm = speech_model_file, speech_corpus.folder / "s0", tmp_path / "lm.arpa"
    cli("lm", speech_corpus.lexicon.with_name("text"), "--out", lm)
    graph, outputs = tmp_path / "graph", []
    for flags, files in (([], {"HCLG.fst"}), (["--on-the-fly"], {"HCL.fst", "G.fst", "G.sorted"})):
        assert cli("graph", model, "--lm", lm, "--out", graph, *flags).status == 0
        assert {file.name for file in graph.glob("[GH]*")} == files
        tuned = cli("tune", model, graph, data, "--jobs", 1)
        decoded = cli("decode", model, graph, data, "--out", tmp_path, "--lattices", "--jobs", 1)
        assert tuned.status == decoded.status == 0
        best = cli("lattice", "best", tmp_path / "lat.ark").out
        assert sorted(best.splitlines()) == (tmp_path / "text").read_text().splitlines()
        outputs.append((Graph.load(graph).weights, best))
    assert outputs[0] == outputs[1]
    assert "--on-the-fly" in cli("export-graph", graph, "--out", tmp_path / "plain.fst").err
    before = (graph / "G.fst").read_bytes()
    again = cli("graph", model, "--lm", graph / "G.fst", "--out", graph, "--on-the-fly")
    assert "is one of the inputs" in again.err and (graph / "G.fst").read_bytes() == before
