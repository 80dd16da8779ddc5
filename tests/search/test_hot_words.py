"""Hot words on every form of graph, and the times of a Gaussian model's words."""

import itertools
import math

import numba
import numpy as np
import pytest

import hsmm_fst
from hsmm_fst.api.recognition import Search
from hsmm_fst.graph.arrays import from_arcs
from hsmm_fst.recognition import recogniser
from hsmm_fst.search.hot_words import _read, hot_word_automaton
from tests.searches import FORMS, every_sentence, random_problem


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("seed", [1, 8])
def test_the_best_path_is_that_of_brute_force(tmp_path, form, seed):
    problem = random_problem(tmp_path, seed)
    costs = {words: found[0] for words, found in every_sentence(problem).items()}
    ranked = sorted(costs, key=costs.get)
    hot = next(word for words in ranked for word in words if word not in ranked[0])
    unfinished = " ".join([*ranked[0], *[hot] * 9])
    boosted = {words: cost - 30 * words.count(hot) for words, cost in costs.items()}
    search = Search(
        problem.graph(form),
        problem.weights,
        None,
        math.inf,
        10**9,
        None,
        [hot.upper(), unfinished],
        30,
    )
    result = search.recogniser().decode_matrix(("", problem.scores))
    assert hot in result.words
    assert result.path.cost == pytest.approx(min(boosted.values()), abs=2e-3)


def test_a_sentence_earns_the_bonus_of_the_words_in_its_finished_phrases():
    phrases = [(1, 2), (1, 2, 3, 3), (2, 3, 3), (3, 1, 2, 2), (1, 1, 1, 2)]
    hot = hot_word_automaton(
        phrases, {1: 1.0, 2: 10.0, 3: 100.0}, from_arcs(1, 0, *[[]] * 5, [0]), []
    )
    read = numba.njit(lambda hot, state, symbol: _read(hot, state, symbol))
    for sentence in itertools.product((1, 2, 3), repeat=4):
        state, total, covered = 0, 0.0, np.zeros(4, bool)
        for at, symbol in enumerate(sentence):
            state, cost = read(hot, state, symbol)
            total += cost
            for phrase in phrases:
                covered[at : at + len(phrase)] |= sentence[at : at + len(phrase)] == phrase
        earned = (10.0 ** (np.array(sentence) - 1))[covered].sum()
        assert total + hot.states[state]["pending"] == -earned, sentence


def test_a_lattice_too_large_for_confidences_is_narrowed_and_keeps_the_times(tmp_path, monkeypatch):
    problem = random_problem(tmp_path, 1)
    search = Search(problem.graph("on-the-fly"), problem.weights, timed=True).recogniser()
    scores = np.tile(problem.scores / 4, (10, 1))
    whole = search.decode_matrix(("", scores))
    monkeypatch.setattr(recogniser, "_CONFIDENCE_RECORDS", 1)
    narrow = search.decode_matrix(("", scores))
    assert narrow.words == whole.words and (narrow.times[:, :2] == whole.times[:, :2]).all()
    assert narrow.times[:, 2].mean() > whole.times[:, 2].mean()


def test_decoding_writes_times_and_says_which_hot_words_the_graph_lacks(
    cli, speech_corpus, speech_model_file, tmp_path
):
    truth = speech_corpus.truth
    hsmm_fst.estimate_lm([each.text for each in truth.values()], tmp_path / "lm", order=1)
    hsmm_fst.compile_graph(speech_model_file, tmp_path / "lm").save(tmp_path / "graph")
    (tmp_path / "hot").write_text("zyzzyva\n")
    file = next(speech_corpus.folder.glob("*/u000.wav"))
    flags = "--hot-words", tmp_path / "hot", "--subtitles", "srt", "--out", tmp_path / "out"
    done = cli("decode", speech_model_file, tmp_path / "graph", file, *flags)
    assert done.status == 0 and "add them to its lexicon and language model" in done.err
    rows = [line.split() for line in (tmp_path / "out/words.ctm").open()]
    aligned = hsmm_fst.align(speech_model_file, file)["u000"]["words"]
    assert [row[4] for row in rows] == truth["u000"].text.split()
    assert [float(row[2]) for row in rows] == pytest.approx([w["start"] for w in aligned], abs=0.03)
    assert all(0.5 < float(row[5]) <= 1 for row in rows)
    assert rows[0][4] in (tmp_path / "out/u000.srt").read_text()
    assert not (tmp_path / "out/lat.ark").exists()
