from dataclasses import replace
from itertools import groupby

import numpy as np
import pytest

from hsmm_fst.formats.lattice import ACOUSTIC
from hsmm_fst.graph.labels import PAUSE_END, WORD_END
from hsmm_fst.lattice.nbest import nbest
from tests.searches import EXACT, FORMS, every_sentence, random_problem

BEAM = 5.0


def runs(values):
    return [value for value, _ in groupby(values)]


def assert_arcs_are_words(problem, graph, lattice):
    """Each arc spans one pronunciation of its word or one pause, and pays for just those frames."""
    labels, time = graph.search.labels, {0: 0}
    for arc, span in enumerate(np.split(lattice.labels, lattice.offsets[1:-1])):
        frames = time[lattice.source[arc]] + np.arange(len(span))
        end = time[lattice.source[arc]] + len(span)
        assert time.setdefault(lattice.target[arc], end) == end
        heard = -problem.scores[frames, labels.pdf[span]].sum()
        assert lattice.costs[arc, ACOUSTIC] == pytest.approx(heard, abs=0.01)
        phones = runs(graph.phones[phone] for phone in labels.phone[span])
        if lattice.word[arc]:
            ways = problem.model.lexicon.pronunciations[graph.words[lattice.word[arc]]]
            assert phones in [runs(way.phones) for way in ways]
            assert labels.boundary[span[-1]] == WORD_END
        elif len(span):
            assert (phones, labels.boundary[span[-1]]) == (["sil"], PAUSE_END)
    assert time[lattice.states - 1] == len(problem.scores)


@pytest.mark.parametrize("seed", range(30, 50))
def test_holds_every_sentence_within_the_beam_at_its_exact_costs(tmp_path, seed):
    problem = random_problem(tmp_path, seed)
    sentences = every_sentence(problem)
    limit = min(sentences.values())[0] + BEAM
    for form in FORMS:
        graph = problem.graph(form)
        lattice = problem.search(graph, replace(EXACT, lattice_beam=BEAM)).lattice
        paths = nbest(lattice, problem.weights, len(sentences) + 1)
        found = {tuple(graph.words[word] for word in path.words): path for path in paths}
        for words, path in found.items():
            assert path.total > sentences[words][0] - 5e-3
        for words, (total, *costs) in sentences.items():
            if total < limit - 0.01:
                assert found[words].total == pytest.approx(total, abs=5e-3)
                if problem.weights.duration_weight:  # or else alignments can tie
                    assert found[words].costs == pytest.approx(costs, abs=0.01)
        assert_arcs_are_words(problem, graph, lattice)


@pytest.mark.parametrize("seed", range(200, 208))
def test_long_utterances_give_the_same_sentences_in_every_form(tmp_path, seed):
    problem, totals = random_problem(tmp_path, seed, frames=50), []
    for form in FORMS:
        graph = problem.graph(form)
        path = problem.search(graph, replace(EXACT, lattice_beam=3.0))
        assert_arcs_are_words(problem, graph, path.lattice)
        best = np.array([each.total for each in nbest(path.lattice, problem.weights, 30)])
        assert best[0] == pytest.approx(path.cost, abs=1e-3)
        totals.append(np.pad(best - best[0], (0, 30 - len(best)), constant_values=3).clip(max=3))
        np.testing.assert_allclose(totals[-1], totals[0], atol=0.01)
