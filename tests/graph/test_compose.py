from dataclasses import replace

import numpy as np
import pytest

from hsmm_fst.base.errors import InputError
from hsmm_fst.graph import size
from hsmm_fst.graph.graph import Graph
from hsmm_fst.text.lexicon import Lexicon, Silence
from tests.random_models import random_grammar
from tests.searches import FORMS, every_sentence, random_problem, words_of


def assert_finds_the_best(problem, graph, sentences):
    path, best = problem.search(graph), min(sentences.values())[0]
    assert path.complete
    assert path.cost == pytest.approx(best, abs=5e-3)
    assert sentences[words_of(graph, path)][0] == pytest.approx(best, abs=5e-3)


@pytest.mark.parametrize("seed", range(20))
def test_every_form_agrees_with_listing_all_paths(tmp_path, seed):
    problem = random_problem(tmp_path, seed)
    sentences = every_sentence(problem)
    for form in FORMS:
        assert_finds_the_best(problem, problem.graph(form), sentences)


@pytest.mark.parametrize("seed", range(6))
def test_every_form_pays_each_words_own_costs_of_pauses(tmp_path, seed):
    problem, rng = random_problem(tmp_path, seed), np.random.default_rng(seed)

    def with_silence(way):
        silence = Silence(rng.uniform(0.05, 0.95), *rng.uniform(0.2, 3, 2))
        return replace(way, silence=silence if rng.random() < 0.8 else None)

    entries = problem.model.lexicon.pronunciations.items()
    lexicon = Lexicon({word: tuple(map(with_silence, ways)) for word, ways in entries})
    problem = replace(problem, model=replace(problem.model, lexicon=lexicon))
    sentences = every_sentence(problem)
    for form in FORMS:
        assert_finds_the_best(problem, problem.graph(form), sentences)


@pytest.mark.parametrize("seed", range(100, 112))
def test_every_form_has_the_same_best_path_in_a_long_utterance(tmp_path, seed):
    problem = random_problem(tmp_path, seed, frames=70)
    graphs = [problem.graph(form) for form in FORMS]
    paths = [problem.search(graph) for graph in graphs]
    for graph, path in zip(graphs[1:], paths[1:], strict=True):
        assert path.cost == pytest.approx(paths[0].cost, abs=0.01)
        assert words_of(graph, path) == words_of(graphs[0], paths[0])
        assert frame_by_frame(graph, path) == frame_by_frame(graphs[0], paths[0])


def frame_by_frame(graph, path):
    fst, labels = graph.search.fst, graph.search.labels
    return labels.pdf[fst.ilabel[path.arcs]].repeat(path.frames[1:] - path.frames[:-1]).tolist()


@pytest.mark.parametrize("form", FORMS)
def test_odd_symbols_stay_plain_words(tmp_path, form):
    problem, odd = random_problem(tmp_path, 5), ["#0", "#1", "[x]", "\\", '"', "sil"]
    lexicon = Lexicon(dict(zip(odd, problem.model.lexicon.pronunciations.values(), strict=True)))
    problem = replace(problem, model=replace(problem.model, lexicon=lexicon))
    random_grammar(problem.lm, 5, odd)
    problem.graph(form).save(tmp_path / "graph")
    graph = Graph.load(tmp_path / "graph")
    assert set(graph.words[1:]) == set(odd)
    assert_finds_the_best(problem, graph, every_sentence(problem))


def test_a_graph_that_is_too_large_is_refused_before_it_is_built(tmp_path, monkeypatch, caplog):
    problem = random_problem(tmp_path, 14)
    with pytest.raises(InputError, match=r"lm14: the graph would take .* use --on-the-fly"):
        for memory in (10**9, *(10**7 >> halvings for halvings in range(20))):
            monkeypatch.setattr(size, "memory_limit", lambda memory=memory: memory)
            problem.graph()
            assert memory < 10**9 or not caplog.text
    assert "for far less, use --on-the-fly" in caplog.text
    assert problem.search(problem.graph("on-the-fly")).complete
    monkeypatch.setattr(size, "MOST_ARCS", 10)
    with pytest.raises(InputError, match="use fewer words"):
        problem.graph("on-the-fly")


def test_an_epsilon_cycle_that_gains_for_ever_is_refused(tmp_path):
    problem = random_problem(tmp_path, 0)
    problem.lm.write_text("0 1 a\n1 2 <eps> -1\n2 1 <eps>\n2\n")
    for form in FORMS:
        with pytest.raises(InputError, match="lm0: the grammar has epsilon cycles"):
            problem.graph(form)
