"""The weights and beams of a graph: where they start, what `tune` stores, and when they hold."""

from dataclasses import replace
from pathlib import Path

import pytest

import hsmm_fst
from hsmm_fst.api.recognition import Search
from hsmm_fst.base.weights import Beams, Weights
from hsmm_fst.graph.defaults import starting_weights
from hsmm_fst.search.options import SearchOptions
from hsmm_fst.text.lexicon import Lexicon
from tests.sampled import sample_corpus

STORED = Path(__file__).parents[1] / "released" / "2"


def test_the_starting_weight_follows_the_words_and_the_frames():
    model = hsmm_fst.Model.load("english")  # of 40 dimensions
    phones, words = Lexicon.graphemes(["a", "b"]), Lexicon.graphemes(["abba", "baba"])
    assert [starting_weights(model, each).lm_weight for each in (phones, words)] == [10.8, 20]
    finer = replace(model, features=replace(model.features, frame_shift=0.005))
    assert starting_weights(finer, words).lm_weight == 40


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ({}, (8, 300)),
        ({"beam": 12}, (12, 7000)),
        ({"max_active": 50}, (20, 50)),
        ({"weights": {"lm_weight": 30}}, (8, 300)),
        ({"weights": {"lm_weight": 10}}, (16, 300)),
        ({"weights": {"lm_weight": 1}}, (20, 300)),
    ],
)
def test_when_the_graphs_beams_hold(given, expected):
    graph = hsmm_fst.Graph.load(STORED / "graph")
    graph = replace(graph, weights=Weights(lm_weight=20), beams=Beams(8, 300))
    options = Search(graph, **given).recogniser().options
    assert (options.beam, options.max_active) == expected


@pytest.mark.parametrize(("tokens", "first"), [(100, 100), (4000, 1250), (40_000, 10_000)])
def test_the_first_pass_is_never_the_dearer(tokens, first):
    assert SearchOptions(9, tokens, lattice_beam=6).first_pass() == SearchOptions(9, first)


@pytest.mark.parametrize("flags", [[], ["--adapt"]])
def test_tune_stores_narrower_beams_that_give_its_errors(cli, tmp_path, flags):
    model, graph = STORED / "model", tmp_path / "graph"
    hsmm_fst.Graph.load(STORED / "graph").save(graph)
    data = sample_corpus(tmp_path / "dev", 90, seed=3, speakers=2)
    assert cli("tune", model, graph, data, "--beam", 14, *flags).status == 0
    assert hsmm_fst.Graph.load(graph).beams.max_active == 5000
    printed = dict(map(str.split, cli("tune", model, graph, data, *flags).out.splitlines()))
    beams = hsmm_fst.Graph.load(graph).beams
    assert beams == Beams(float(printed["beam"]), int(printed["max-active"]))
    assert beams.beam < 15 and beams.max_active < 1000
    words = hsmm_fst.decode(model, graph, data, adapt=bool(flags))
    assert words == hsmm_fst.decode(model, graph, data, adapt=bool(flags), beam=50)
    rate = hsmm_fst.score(data, words)["error_rate"]
    assert rate == pytest.approx(float(printed["error-rate"]), abs=0.01)
