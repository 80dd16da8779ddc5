import math
from functools import cache

import pytest

from hsmm_fst.base.errors import InputError
from hsmm_fst.formats.arpa import read_arpa
from hsmm_fst.graph.grammar import from_arpa
from hsmm_fst.lattice import rescore
from hsmm_fst.lattice.rescore import Rescorer
from hsmm_fst.lm.estimate import kneser_ney, pair_grammar
from tests.lattices import WORDS, assert_same_paths, every_way, lattice_of, random_lattice
from tests.ngrams import ragged_arpa, sentence_cost, sentences


def openfst_costs(model, words=WORDS):
    grammar = from_arpa(model, bool)
    return cache(lambda ids: sentence_cost(grammar, [words[i] for i in ids]))


def check(old, new, new_words=WORDS):
    rescored, before, after = (
        Rescorer(old, new, WORDS),
        openfst_costs(old),
        openfst_costs(new, new_words),
    )
    for lattice in map(random_lattice, range(15)):
        expected = [
            way._replace(
                costs=(way.costs[0] - before(way.words) + after(way.words), *way.costs[1:])
            )
            for way in every_way(lattice)
            if after(way.words) < math.inf
        ]
        result = rescored(lattice)
        assert_same_paths(every_way(result) if result else [], expected)


@pytest.mark.parametrize(("old", "new"), [(1, 3), (2, 4), (4, 2), (3, 3)])
def test_every_path_trades_the_old_cost_for_the_new(tmp_path, old, new):
    ragged_arpa(tmp_path / "old", old, old)  # backing off is often the cheaper way in these
    check(read_arpa(tmp_path / "old"), kneser_ney(sentences(1), new))


def test_sentences_that_the_new_model_forbids_go():
    check(kneser_ney(sentences(0), 2), pair_grammar(["ab", "bba"]))


def test_words_that_the_new_model_lacks_are_unknown_words():
    new = kneser_ney(sentences(1), 3, vocabulary="ab")
    check(kneser_ney(sentences(0), 2), new, ["", "a", "b", "<unk>"])


def test_the_wrong_old_model_is_noticed():
    model = kneser_ney(["ab"], 2)
    with pytest.raises(InputError, match="old language model lacks c"):
        Rescorer(model, model, WORDS)(lattice_of([(0, 1, 3)], [0, 1]))


def test_equal_histories_share_a_state_and_growth_is_bounded(monkeypatch):
    lattice = lattice_of([(s, s + 1, word) for s in range(40) for word in (1, 2, 3)], range(41))
    rescored = Rescorer(kneser_ney(sentences(0), 1), kneser_ney(sentences(0), 2), WORDS)
    assert rescored(lattice).states == 2 + 39 * 3
    monkeypatch.setattr(rescore, "MAX_ARCS", 200)
    with pytest.raises(InputError, match="--beam"):
        rescored(lattice)
