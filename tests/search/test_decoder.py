import math
from dataclasses import replace

import numpy as np
import pytest

from hsmm_fst.base.weights import Weights
from hsmm_fst.graph.arrays import from_arcs
from hsmm_fst.graph.labels import LabelledFst, one_frame_tables, with_epsilon
from hsmm_fst.lattice.nbest import nbest
from hsmm_fst.model.scorer import given_scores
from hsmm_fst.search import decoder as decoding
from hsmm_fst.search.decoder import Decoder
from hsmm_fst.search.options import SearchOptions
from tests.searches import EXACT, FORMS, random_problem, shortest, trellis

PLAIN = Weights(1.0)


def labelled(arcs, final, pdfs):
    """From (source, pdf + 1, word, weight, target) rows; every arc lasts one frame."""
    rows = np.zeros((pdfs, 5))
    rows[:, 0] = np.arange(pdfs)
    fst = from_arcs(len(final), 0, *np.array(arcs, float).T, final)
    return LabelledFst(fst, with_epsilon(rows), one_frame_tables(np.zeros(1)))


@pytest.mark.parametrize("seed", range(40))
def test_an_arbitrary_graph_gives_the_shortest_paths_of_openfst(seed):
    """It has chains of epsilon arcs, words on them, negative costs, and no marked word ends."""
    rng = np.random.default_rng(seed)
    ends = [(s, (s + step) % 6) for s in range(6) for step in (0, 1, rng.integers(6))]
    arcs = [(s, rng.integers(1, 5), rng.choice([0, 0, 1, 2]), rng.normal(1), t) for s, t in ends]
    for source, target in np.sort([rng.choice(6, 2, replace=False) for _ in range(6)]):
        arcs.append((source, 0, rng.choice([0, 3]), rng.normal(1), target))
    graph = labelled(arcs, [np.inf] * 4 + [*rng.normal(size=2)], 4)
    scores = rng.normal(0, 2, (8, 4)).astype("f4")
    expected = shortest(trellis(graph.fst, scores), 20)
    path = Decoder(graph, PLAIN).decode(given_scores(scores), replace(EXACT, lattice_beam=4.0))
    assert path.cost == pytest.approx(min(expected.values()), abs=1e-3)
    assert expected[tuple(filter(None, graph.fst.olabel[path.arcs]))] < path.cost + 1e-3
    found = {each.words: each.total for each in nbest(path.lattice, PLAIN, 30)}
    for words, cost in expected.items():
        if cost < path.cost + 3.99:
            assert found[words] == pytest.approx(cost, abs=2e-3)


def test_a_retry_and_a_partial_path_are_reported():
    """Word 1 is cheap but cannot end; word 2 costs 5 more."""
    arcs = [(0, 1, 1, 0, 1), (1, 1, 0, 0, 1), (0, 1, 2, 5, 2), (2, 1, 0, 0, 2)]
    graph, scorer = labelled(arcs, [np.inf, np.inf, 0], 1), given_scores(np.zeros((4, 1)))
    decoder = Decoder(graph, PLAIN)
    for beam, word, *outcome in ((6, 2, True, 0, 5), (2, 2, True, 2, 5), (1, 1, False, 2, 0)):
        path = decoder.decode(scorer, SearchOptions(beam, lattice_beam=1.0))
        assert [path.complete, path.retries, path.cost] == outcome
        assert graph.fst.olabel[path.arcs[0]] == word
        assert nbest(path.lattice, PLAIN, 1)[0].words == (word,)


def test_the_token_limit_does_not_stop_the_best_token_at_a_dear_arc():
    arcs = [(0, 1, word, word / 10, word) for word in (1, 2, 3)]
    arcs += [(word, 1, 0, 5, 4) for word in (1, 2, 3)]
    graph, scorer = labelled(arcs, [np.inf] * 4 + [0], 1), given_scores(np.zeros((2, 1)))
    path = Decoder(graph, PLAIN).decode(scorer, SearchOptions(math.inf, 1))
    assert path.complete and path.cost == pytest.approx(5.1)


def test_a_graph_that_ends_too_soon_gives_no_path():
    graph = labelled([(0, 1, 1, 0, 1)], [np.inf, 0], 1)
    path = Decoder(graph, PLAIN).decode(given_scores(np.zeros((3, 1))), SearchOptions())
    assert (path.cost, path.complete, len(path.arcs)) == (math.inf, False, 0)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("frames", [0, 1, 2])
def test_too_few_frames_for_a_phone_give_a_partial_path(tmp_path, form, frames):
    problem = random_problem(tmp_path, 10)
    problem = replace(problem, scores=problem.scores[:frames])
    path = problem.search(problem.graph(form), SearchOptions(lattice_beam=3.0))
    assert path.frames[-1] == len(path.lattice.labels[:frames]) == frames
    assert math.isfinite(path.cost) and not (path.complete and frames)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("seed", range(300, 306))
def test_collecting_garbage_and_feeding_pieces_change_nothing(tmp_path, monkeypatch, seed, form):
    problem, options = (
        random_problem(tmp_path, seed, 150),
        SearchOptions(9, 60, [None, 3][seed % 2]),
    )
    graph, options = problem.graph(form), replace(options, retries=0)
    whole = problem.search(graph, options)
    for size in ("_FEWEST_RECORDS", "_FIRST_ROOM", "_USUAL_ROOM", "_FEW_FRAMES"):
        monkeypatch.setattr(decoding, size, 2)
    decoder = Decoder(graph.search, problem.weights)
    decoder.begin(options)
    for piece in np.split(
        problem.scores, np.sort(np.random.default_rng(seed).integers(150, size=9))
    ):
        decoder.advance(given_scores(piece))
        path = decoder.result()
    assert path.cost == whole.cost
    for field in ("arcs", "frames", "costs"):
        np.testing.assert_array_equal(getattr(path, field), getattr(whole, field))
    if options.lattice_beam:
        totals = [[p.total for p in nbest(x.lattice, problem.weights, 20)] for x in (path, whole)]
        np.testing.assert_allclose(*totals, atol=1e-3)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("size", [1e20, 3e38])
def test_scores_that_overflow_end_the_search_in_good_order(tmp_path, form, size):
    problem = random_problem(tmp_path, 6, frames=40)
    graph, options = problem.graph(form), SearchOptions(math.inf, 3, 2.0)
    wild = np.sign(problem.scores + 20) * np.float32(size)
    path = replace(problem, scores=wild, weights=Weights(0.01)).search(graph, options)
    assert path.cost == math.inf or (math.isfinite(path.cost) and path.frames[-1] == 40)
